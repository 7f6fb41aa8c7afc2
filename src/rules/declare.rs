//! The calls with which a script declares models, fields and parameters.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::IVec3;
use rhai::{Dynamic, Engine, NativeCallContext, Position};

use super::check::{AXES, RESERVED_NAMES};
use super::data::{conform, describe, to_field, to_toml};
use super::interpreter::limits::Outcome;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::models::catalog::Parameter;
use crate::space::Delay;
use crate::topology::{Boundary, Neighborhood};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Length {
    Single,
    Fixed,
    PerNeighbor,
}

/// A field of a state or a message.
#[derive(Clone, Debug)]
pub(crate) struct FieldSpec {
    pub(crate) info: FieldInfo,
    /// One, or one for each element of a fixed array.
    pub(crate) defaults: Vec<Value>,
    pub(super) length: Length,
    pub(super) position: Position,
}

#[derive(Clone)]
struct PerNeighbor(Dynamic);

#[derive(Clone, Debug, Default)]
pub(super) struct ModelSpec {
    pub(super) name: String,
    pub(super) about: String,
    pub(super) position: Position,
    /// Those of the state, of input and of output.
    pub(super) fields: [Vec<FieldSpec>; 3],
    /// The fields of the state that travel with an agent.
    pub(super) agent_fields: Vec<String>,
    pub(super) parameters: Vec<Parameter>,
    /// The names of the parameters that `after_step` may change.
    pub(super) globals: Vec<String>,
    /// The functions that take the place of `next`.
    pub(super) phases: Vec<String>,
    pub(super) neighborhood: Option<Neighborhood>,
    pub(super) boundary: Option<Boundary>,
    pub(super) delay: Delay,
}

impl ModelSpec {
    pub(super) fn has_agents(&self) -> bool {
        !self.agent_fields.is_empty()
    }

    fn give_last_to_agent(&mut self) -> Result<()> {
        let field = self.fields[0].last().expect("it has just been declared");
        if !self.has_agents() && (field.info.kind == Kind::Float || !field.is_single()) {
            let cause = "the first agent field tells whether a cell has an agent, so it cannot be a float or an array";
            return Err(Error::input(cause).help("declare one such as `agent_field(\"occupied\", false);` before it"));
        }
        self.agent_fields.push(field.info.name.clone());
        Ok(())
    }
}

#[derive(Default)]
struct DeclaredModels {
    /// What comes before the first `model`, and so belongs to all.
    common: ModelSpec,
    models: Vec<ModelSpec>,
}

/// Collects what a running script declares.
#[derive(Clone, Default)]
pub(crate) struct Declarations(Arc<Mutex<DeclaredModels>>);

fn choice<T: Clone>(what: &str, word: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(name, _)| *name == word).map(|(_, choice)| choice.clone());
    found.ok_or_else(|| {
        Error::input(format!("there is no {what} \"{word}\"")).suggest(word, choices.iter().map(|choice| choice.0))
    })
}

fn check_name(what: &str, name: &str) -> Result<()> {
    let is_reserved = rhai::Token::lookup_symbol_from_syntax(name).is_some();
    if rhai::is_valid_identifier(name) && !is_reserved {
        return Ok(());
    }
    Err(Error::input(format!("a {what} cannot be called \"{name}\""))
        .help("use letters, digits and `_`, start with a letter, and avoid Rhai's keywords"))
}

impl FieldSpec {
    pub(crate) fn is_single(&self) -> bool {
        self.length == Length::Single
    }

    /// Reads a field from its default. `options` is nothing, a description, or a map.
    pub(crate) fn read(name: &str, default: &Dynamic, options: &Dynamic, position: Position) -> Result<Self> {
        check_name("field", name)?;
        let (mut elements, mut length) = match (default.read_lock::<PerNeighbor>(), default.as_array_ref()) {
            (Some(each), _) => (vec![each.0.clone()], Length::PerNeighbor),
            (_, Ok(elements)) => (elements.clone(), Length::Fixed),
            _ => (vec![default.clone()], Length::Single),
        };
        let all = |is_it: fn(&Dynamic) -> bool| !elements.is_empty() && elements.iter().all(is_it);
        let kind = match () {
            () if all(Dynamic::is_bool) => Kind::Bool,
            () if all(Dynamic::is_int) => Kind::INT,
            () if all(|element| element.is_int() || element.is_float()) => Kind::Float,
            () if all(Dynamic::is_string) && length == Length::Fixed => {
                let names: Vec<String> = elements.iter().map(ToString::to_string).collect();
                if names.len() > 256 || (1..names.len()).any(|at| names[..at].contains(&names[at])) {
                    return Err(Error::input(format!("the categories of `{name}` must differ, and be at most 256")));
                }
                elements.truncate(1);
                length = Length::Single;
                Kind::Category(names.into())
            }
            () => {
                return Err(Error::input(format!("the default of `{name}` cannot be {}", describe(default)))
                    .help("give 0, 0.0, false, an array of one of those, or categories such as [\"off\", \"on\"]"));
            }
        };
        let mut info = FieldInfo::new(name, kind);
        apply_options(&mut info, options)?;
        let default = |element: &Dynamic| match element.as_float() {
            Ok(infinite) if infinite.is_infinite() => Ok(Value::Float(infinite)),
            _ => to_field(&info, element),
        };
        Ok(Self { defaults: elements.iter().map(default).collect::<Result<_>>()?, info, length, position })
    }
}

fn apply_options(field: &mut FieldInfo, options: &Dynamic) -> Result<()> {
    let options = match (options.is_unit(), options.is_string(), options.as_map_ref()) {
        (true, ..) => return Ok(()),
        (_, true, _) => rhai::Map::from([("about".into(), options.clone())]),
        (.., Ok(map)) => map.clone(),
        _ => {
            return Err(Error::input(format!(
                "a field takes a description or a map of options, not {}",
                describe(options)
            )));
        }
    };
    for (key, value) in &options {
        let wrong = |wanted: &str| Error::input(format!("`{key}` must be {wanted}, not {}", describe(value)));
        match (key.as_str(), &mut field.kind) {
            ("about", _) => field.about = value.clone().into_string().map_err(|_| wrong("text"))?,
            ("recorded", _) => field.recorded = value.as_bool().map_err(|_| wrong("true or false"))?,
            ("min", Kind::Int { min: limit, .. }) | ("max", Kind::Int { max: limit, .. }) => {
                *limit = value.as_int().map_err(|_| wrong("an integer"))?;
            }
            ("min" | "max", _) => return Err(Error::input(format!("only an integer field has a `{key}`"))),
            _ => {
                let unknown = Error::input(format!("a field has no option `{key}`"));
                return Err(unknown.suggest(key, ["about", "recorded", "min", "max"]));
            }
        }
    }
    Ok(())
}

/// Registers `parameter`, which hands what it declares to `declare`.
pub(crate) fn register_parameters(
    engine: &mut Engine,
    declare: impl Fn(Parameter) -> Result<()> + Clone + Send + Sync + 'static,
) {
    register_with_default(engine, "parameter", declare);
}

fn register_with_default(
    engine: &mut Engine,
    call: &'static str,
    declare: impl Fn(Parameter) -> Result<()> + Clone + Send + Sync + 'static,
) {
    let with_about = move |name: &str, default: Dynamic, about: &str| -> Outcome<()> {
        check_name(call, name)?;
        let default = to_toml(&default)?;
        let uneven = |wanted| Error::input(format!("the default of `{name}` must be {wanted}"));
        let default = conform(&default, &default).map_err(uneven)?;
        Ok(declare(Parameter { name: name.to_owned(), default, about: about.to_owned() })?)
    };
    engine.register_fn(call, with_about.clone());
    engine.register_fn(call, move |name: &str, default: Dynamic| with_about(name, default, ""));
}

impl Parameter {
    /// The value that a scenario gives, in the type of the default. An error's key is the parameter's name.
    pub(crate) fn conform(&self, given: &toml::Value) -> Result<toml::Value> {
        let wrong = |wanted| Error::input(format!("the parameter `{}` must be {wanted}, not {given}", self.name));
        conform(given, &self.default).map_err(|wanted| wrong(wanted).about_key(&self.name))
    }
}

fn offsets(list: &Dynamic) -> Result<Neighborhood> {
    let wrong = || Error::input("a neighbourhood is \"moore\", \"von_neumann\", or offsets such as [[-1, 0], [1, 0]]");
    let offset = |offset: &toml::Value| {
        let along = offset.as_array().map_or(std::slice::from_ref(offset), Vec::as_slice);
        let mut whole = IVec3::ZERO;
        for (axis, along) in along.iter().enumerate() {
            *whole.as_mut().get_mut(axis)? = along.as_integer()?.try_into().ok()?;
        }
        Some(whole)
    };
    let offsets = to_toml(list)?.as_array().and_then(|list| list.iter().map(offset).collect());
    offsets.map(Neighborhood::Offsets).ok_or_else(wrong)
}

impl Declarations {
    fn lock(&self) -> MutexGuard<'_, DeclaredModels> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the model that was named last.
    fn change(&self, change: impl FnOnce(&mut ModelSpec) -> Result<()>) -> Result<()> {
        let DeclaredModels { common, models } = &mut *self.lock();
        change(models.last_mut().unwrap_or(common))
    }

    /// The models so far. A script that names none has one, called `unnamed`, if it declares anything.
    pub(super) fn models(&self, unnamed: &str) -> Vec<ModelSpec> {
        let DeclaredModels { common, models } = &*self.lock();
        match models.is_empty() && !common.fields[0].is_empty() {
            true => vec![ModelSpec { name: unnamed.to_owned(), ..common.clone() }],
            false => models.clone(),
        }
    }

    fn begin_model(&self, name: &str, about: &str, position: Position) -> Outcome<()> {
        let DeclaredModels { common, models } = &mut *self.lock();
        if name.is_empty() || models.iter().any(|model| model.name == name) {
            return Err(Error::input("each model of a file needs a name of its own").into());
        }
        models.push(ModelSpec { name: name.to_owned(), about: about.to_owned(), position, ..common.clone() });
        Ok(())
    }

    fn add_field(&self, record: usize, field: FieldSpec) -> Result<()> {
        let name = field.info.name.clone();
        let reserved = if record == 0 { RESERVED_NAMES.concat() } else { vec!["time", "tick", "cell", "x", "y", "z"] };
        // Whether the cells have coordinates is not known yet.
        if reserved.contains(&name.as_str()) && !(record == 0 && AXES.contains(&name.as_str())) {
            let taken = Error::input(format!("a field cannot be called `{name}`, which has a meaning already"));
            return Err(taken.help(format!("the names to avoid are {}", reserved.join(", "))));
        }
        self.change(|model| match model.fields[record].iter().any(|known| known.info.name == name) {
            true => Err(Error::input(format!("the field `{name}` is declared twice"))),
            false => {
                model.fields[record].push(field);
                Ok(())
            }
        })
    }

    fn add_parameter(&self, parameter: Parameter) -> Result<()> {
        let name = parameter.name.clone();
        self.change(|model| {
            if name == "name" || model.parameters.iter().any(|known| known.name == name) {
                return Err(Error::input(format!("the model has a `{name}` already")));
            }
            model.parameters.push(parameter);
            Ok(())
        })
    }

    fn add_global(&self, global: Parameter) -> Result<()> {
        let name = global.name.clone();
        if ["time", "tick"].contains(&name.as_str()) {
            return Err(Error::input(format!("a global cannot be called `{name}`, which has a meaning already")));
        } else if global.as_field().is_none() {
            return Err(Error::input(format!("the global `{name}` must start as a number or a boolean")));
        }
        self.add_parameter(global)?;
        self.change(|model| {
            model.globals.push(name);
            Ok(())
        })
    }

    fn set_phases(&self, names: &Dynamic) -> Result<()> {
        let names = to_toml(names)?.try_into().ok().filter(|names: &Vec<String>| !names.is_empty());
        let wrong = || Error::input("`phases` takes the names of functions, as in `phases([\"flow\", \"settle\"])`");
        self.change(|model| names.map(|names| model.phases = names).ok_or_else(wrong))
    }

    /// Gives `engine` the calls that declare.
    pub(crate) fn register(&self, engine: &mut Engine) {
        let this = self.clone();
        let model = move |call: NativeCallContext<'_>, name: &str, about: &str| {
            this.begin_model(name, about, call.call_position())
        };
        engine.register_fn("model", model.clone());
        engine.register_fn("model", move |call: NativeCallContext<'_>, name: &str| model(call, name, ""));

        for (record, function) in [(0, "field"), (0, "agent_field"), (1, "input_field"), (2, "output_field")] {
            let this = self.clone();
            let field =
                move |call: NativeCallContext<'_>, name: &str, default: Dynamic, options: Dynamic| -> Outcome<()> {
                    this.add_field(record, FieldSpec::read(name, &default, &options, call.call_position())?)?;
                    Ok(if function == "agent_field" { this.change(ModelSpec::give_last_to_agent) } else { Ok(()) }?)
                };
            engine.register_fn(function, field.clone());
            engine.register_fn(function, move |call: NativeCallContext<'_>, name: &str, default: Dynamic| {
                field(call, name, default, Dynamic::UNIT)
            });
        }
        engine.register_fn("field", |name: &str| -> Outcome<()> {
            let help = format!("write `field(\"{name}\", 0.0)`, or with `0`, `false` or `[\"off\", \"on\"]`");
            Err(Error::input("a field needs a default, which gives its type").help(help).into())
        });
        for call in ["state", "input_port", "output_port"] {
            let refuse = move || -> Outcome<()> {
                let help =
                    "name it with `script =` in a coupled scenario; cells have `field` and `input_field` instead";
                Err(Error::input(format!("a script with `{call}` is an atomic, which is checked and run in its model"))
                    .help(help)
                    .into())
            };
            engine.register_fn(call, move |_: Dynamic| refuse());
            engine.register_fn(call, move |_: Dynamic, _: Dynamic| refuse());
        }
        engine.register_fn("per_neighbor", |default: Dynamic| -> Outcome<PerNeighbor> {
            if !(default.is_bool() || default.is_int() || default.is_float()) {
                let given = describe(&default);
                return Err(Error::input(format!("`per_neighbor` takes a number or a boolean, not {given}")).into());
            }
            Ok(PerNeighbor(default))
        });
        let this = self.clone();
        register_parameters(engine, move |parameter| this.add_parameter(parameter));
        let this = self.clone();
        register_with_default(engine, "global", move |global| this.add_global(global));
        let this = self.clone();
        engine.register_fn("phases", move |names: Dynamic| -> Outcome<()> { Ok(this.set_phases(&names)?) });
        self.register_space(engine);
    }

    fn register_space(&self, engine: &mut Engine) {
        let this = self.clone();
        let set = move |set: &dyn Fn(&mut ModelSpec) -> Result<()>| -> Outcome<()> { Ok(this.change(set)?) };
        let shaped = {
            let set = set.clone();
            move |shape: &str, range: i64| {
                let range = u32::try_from(range).unwrap_or(0);
                let shapes = [("moore", Neighborhood::Moore(range)), ("von_neumann", Neighborhood::VonNeumann(range))];
                set(&|model| choice("neighbourhood", shape, &shapes).map(|shape| model.neighborhood = Some(shape)))
            }
        };
        engine.register_fn("neighborhood", shaped.clone());
        engine.register_fn("neighborhood", move |shape: &str| shaped(shape, 1));
        let [listed, bounded, delayed] = [(); 3].map(|()| set.clone());
        engine.register_fn("neighborhood", move |list: rhai::Array| {
            listed(&|model| offsets(&list.clone().into()).map(|offsets| model.neighborhood = Some(offsets)))
        });
        engine.register_fn("boundary", move |word: &str| {
            let kinds = [("open", Boundary::Open), ("fixed", Boundary::Fixed), ("wrapped", Boundary::Wrapped)];
            bounded(&|model| choice("boundary", word, &kinds).map(|kind| model.boundary = Some(kind)))
        });
        engine.register_fn("delay_type", move |word: &str| {
            let kinds = [("inertial", Delay::Inertial), ("transport", Delay::Transport), ("hybrid", Delay::Hybrid)];
            delayed(&|model| choice("type of delay", word, &kinds).map(|kind| model.delay = kind))
        });
    }
}
