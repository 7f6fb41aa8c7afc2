//! Atomics written in Rhai. They are interpreted, since they are few and their states may be of any shape.

mod atomic;
mod packets;
mod state;

use std::sync::{Arc, Mutex, PoisonError};

use rhai::{Dynamic, Engine, Map, Scope};

use super::packet::PacketType;
use super::part::{Part, PortSpec, Typing};
use crate::base::error::{Error, ErrorKind, Result, Source};
use crate::base::random::Seed;
use crate::models::catalog::Parameter;
use crate::pdevs::{Atomic, Ports};
use crate::rules::{Outcome, Script, engine, from_toml, register_parameters, with_deep_stack};
use atomic::FUNCTIONS;
pub(super) use atomic::Scripted;

#[derive(Clone, Default)]
struct Declared {
    ports: Vec<PortSpec>,
    parameters: Vec<Parameter>,
    state: Map,
}

#[derive(Clone)]
pub(crate) struct ScriptedPart {
    script: Arc<Script>,
    declared: Declared,
    /// The script's constants and parameters.
    constants: Map,
    seed: Seed,
}

impl ScriptedPart {
    /// Reads an atomic's script. An error's key, if it has one, is the name of the parameter at fault.
    pub(super) fn new(source: Source, parameters: &toml::Table, seed: u64) -> Result<Self> {
        with_deep_stack(|| {
            let (script, declared, mut engine) = (Script::parse(source)?, Arc::default(), engine());
            register_declarations(&mut engine, &declared);
            let mut scope = Scope::new();
            engine
                .run_ast_with_scope(&mut scope, &script.ast)
                .map_err(|error| script.explain(*error, ErrorKind::Input))?;
            let declared = std::mem::take(&mut *declared.lock().unwrap_or_else(PoisonError::into_inner));
            check_functions(&script)?;

            let own = scope.iter_raw().filter(|&(_, is_constant, _)| is_constant);
            let mut constants: Map = own.map(|(name, _, value)| (name.into(), value.clone())).collect();
            let names = || declared.parameters.iter().map(|parameter| &parameter.name);
            if let Some(unknown) = parameters.keys().find(|&key| names().all(|name| name != key)) {
                return Err(Error::input(format!("the script has no parameter `{unknown}`"))
                    .suggest(unknown, names())
                    .about_key(unknown));
            }
            for parameter in &declared.parameters {
                let value = parameter.conform(parameters.get(&parameter.name).unwrap_or(&parameter.default))?;
                if constants.insert(parameter.name.as_str().into(), from_toml(&value)).is_some() {
                    let cause = format!("the parameter `{}` is also a constant", parameter.name);
                    return Err(Error::input(cause).in_place(&script.source.name));
                }
            }
            Ok(Self { script: script.into(), declared, constants, seed: Seed::new(seed) })
        })
    }
}

fn check_functions(script: &Script) -> Result<()> {
    script.check_unused(&FUNCTIONS, "; the state is `this`")?;
    if FUNCTIONS.iter().all(|&(name, parameters)| !script.defines(name, parameters.len())) {
        return Err(Error::input("the script defines none of an atomic's functions")
            .help("define `fn time_advance()`, `fn output()`, `fn internal()` or `fn external(inputs)`")
            .in_place(&script.source.name));
    }
    Ok(())
}

fn register_declarations(engine: &mut Engine, declared: &Arc<Mutex<Declared>>) {
    let declared = declared.clone();
    let change = move |change: &dyn Fn(&mut Declared) -> Result<()>| {
        change(&mut declared.lock().unwrap_or_else(PoisonError::into_inner))
    };
    for (function, is_input) in [("input_port", true), ("output_port", false)] {
        let change = change.clone();
        let add = move |name: &str, typing: Typing| -> Outcome<()> {
            Ok(change(&|declared| {
                if declared.ports.iter().any(|port| port.name == name && port.is_input == is_input) {
                    return Err(Error::input(format!("the port `{name}` is declared twice")));
                }
                declared.ports.push(PortSpec { name: name.to_owned(), is_input, typing: typing.clone() });
                Ok(())
            })?)
        };
        let typed = add.clone();
        engine.register_fn(function, move |name: &str, fields: Map| {
            typed(name, Typing::Fixed(packets::declared_type(&fields)?))
        });
        engine.register_fn(function, move |name: &str| add(name, Typing::Inferred));
    }
    let of_state = change.clone();
    engine.register_fn("state", move |name: &str, initial: Dynamic| -> Outcome<()> {
        Ok(of_state(&|declared| match declared.state.insert(name.into(), initial.clone()) {
            Some(_) => Err(Error::input(format!("the state `{name}` is declared twice"))),
            None => Ok(()),
        })?)
    });
    register_parameters(engine, move |parameter| {
        change(&|declared| {
            if declared.parameters.iter().any(|known| known.name == parameter.name) {
                return Err(Error::input(format!("the parameter `{}` is declared twice", parameter.name)));
            }
            declared.parameters.push(parameter.clone());
            Ok(())
        })
    });
}

impl Part for ScriptedPart {
    fn ports(&self) -> Vec<PortSpec> {
        self.declared.ports.clone()
    }

    fn build(&self, ports: &mut Ports, types: &[PacketType]) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(Scripted::new(self, ports, types)))
    }
}
