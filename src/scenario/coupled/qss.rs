//! The `qss` atomic of files.

use std::sync::Arc;

use smallvec::SmallVec;

use super::packet::{Packet, PacketType};
use super::part::{Part, PortSpec, Typing};
use crate::base::error::{Error, Result};
use crate::base::field::{Kind, Value};
use crate::pdevs::atomics::{Crossing, Equations, OfVariables, Order, Qss, VariableId};
use crate::pdevs::{Atomic, Ports};
use crate::rules::Formula;
use crate::scenario::Node;

const KEYS: [&str; 7] = ["atomic", "order", "quantum", "constants", "inputs", "variables", "thresholds"];

pub(super) struct QssPart {
    equations: Equations,
    ports: Vec<PortSpec>,
}

/// What formulas may name: the variables, then the inputs, then the constants.
struct Scope<'a> {
    names: Vec<&'a str>,
    /// Those of the first names, once they are in the equations.
    variables: Vec<VariableId>,
    constants: Arc<[f64]>,
}

impl QssPart {
    /// Also returns its caption.
    pub(super) fn read(table: &Node) -> Result<(Self, Vec<String>)> {
        let variables = table.allow(&KEYS)?.require("variables")?.entries()?;
        let (inputs, constants, thresholds) =
            (table.entries_of("inputs")?, table.entries_of("constants")?, table.entries_of("thresholds")?);
        let mut scope = Scope::new(variables, inputs, constants)?;
        let order = table.read("order", |node| node.integer(1..=2))?.unwrap_or(2);
        let mut equations = Equations::new(if order == 1 { Order::First } else { Order::Second });
        let mut caption = vec![format!("QSS{order}")];
        for variable in variables {
            let derivative = variable.allow(&["initial", "derivative", "quantum"])?.require("derivative")?;
            let quantum = variable.get("quantum").map_or_else(|| table.require("quantum"), Ok)?.positive()?;
            let initial = variable.read("initial", Node::number)?.unwrap_or(0.0);
            let id = equations.variable(&variable.key, initial, quantum);
            equations.set_derivative(id, scope.function(derivative)?);
            scope.variables.push(id);
            caption.push(format!("{}' = {}", variable.key, formula_text(derivative)?));
        }
        for input in inputs {
            equations.input(&input.key, input.number()?);
        }
        thresholds.iter().try_for_each(|threshold| add_threshold(&mut equations, threshold, &scope))?;

        let value = || Typing::Fixed(PacketType::new([("value", Kind::Float)]));
        let outputs = variables.iter().chain(thresholds).map(|node| PortSpec::output(&node.key, value()));
        let ports = inputs.iter().map(|node| PortSpec::input(&node.key, value())).chain(outputs).collect();
        Ok((Self { equations, ports }, caption))
    }
}

fn add_threshold(equations: &mut Equations, table: &Node, scope: &Scope<'_>) -> Result<()> {
    let variable = table.allow(&["variable", "rising", "falling", "set"])?.require("variable")?;
    let variable = scope.variable(variable.text()?).map_err(|error| variable.locate(error))?;
    let level = table.one_of(&["rising", "falling"])?;
    let level =
        level.ok_or_else(|| table.locate_key(Error::input("a threshold needs a level, as `rising` or `falling`")))?;
    let crossing = if level.key == "rising" { Crossing::Rising } else { Crossing::Falling };
    let threshold = equations.threshold(&table.key, variable, crossing, level.number()?);
    for reset in table.entries_of("set")? {
        let variable = scope.variable(&reset.key).map_err(|error| reset.locate_key(error))?;
        equations.add_reset(threshold, variable, scope.function(reset)?);
    }
    Ok(())
}

fn formula_text(node: &Node) -> Result<String> {
    let text = node.text().map(str::to_owned).or_else(|_| node.number().map(|number| format!("{number:?}")));
    text.map_err(|_| node.expected("a formula or a number"))
}

impl<'a> Scope<'a> {
    fn new(variables: &'a [Node], inputs: &'a [Node], constants: &'a [Node]) -> Result<Self> {
        let mut names = Vec::new();
        for node in variables.iter().chain(inputs).chain(constants) {
            if names.contains(&node.key.as_str()) {
                return Err(node.locate_key(Error::input(format!("the name `{}` is taken already", node.key))));
            }
            names.push(&node.key);
        }
        Ok(Self { names, variables: Vec::new(), constants: constants.iter().map(Node::number).collect::<Result<_>>()? })
    }

    fn variable(&self, name: &str) -> Result<VariableId> {
        let names = &self.names[..self.variables.len()];
        let missing = || Error::input(format!("there is no variable `{name}`")).suggest(name, names);
        names.iter().position(|&known| known == name).map(|place| self.variables[place]).ok_or_else(missing)
    }

    fn function(&self, node: &Node) -> Result<OfVariables> {
        let formula =
            Formula::compile(&formula_text(node)?, &self.names).map_err(|error| node.error(error.message()))?;
        let constants = self.constants.clone();
        Ok(Arc::new(move |values| {
            formula.eval(&SmallVec::<[f64; 16]>::from_iter(values.iter().chain(&*constants).copied()))
        }))
    }
}

impl Part for QssPart {
    fn ports(&self) -> Vec<PortSpec> {
        self.ports.clone()
    }

    fn build(&self, ports: &mut Ports, _: &[PacketType]) -> Result<Box<dyn Atomic>> {
        let pack = |value| Packet::of([Value::Float(value)]);
        Ok(Box::new(Qss::carrying(ports, self.equations.clone(), pack, |packet| packet.values[0].as_f64())))
    }
}
