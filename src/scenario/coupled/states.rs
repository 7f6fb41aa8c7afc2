//! State diagrams: atomics that a scenario gives as named states and the arrows between them.
//!
//! A diagram runs as the atomic script that `script` writes for it, so the two cannot differ.

mod analysis;
mod atomic;
mod expression;
mod script;

use super::packet::PacketType;
use super::part::{PortSpec, own_ports};
use crate::base::error::{Error, Result};
use crate::base::field::Kind;
use crate::rules::with_deep_stack;
use crate::scenario::{Item, Node};
pub(super) use atomic::{DiagramAtomic, DiagramPart};
use expression::{DeclaredNames, RhaiExpression};

const KEYS: [&str; 10] = [
    "states",
    "initial",
    "transitions",
    "inputs",
    "outputs",
    "variables",
    "constants",
    "confluent",
    "record",
    "layout",
];
/// As many as a column of categories can name.
const MOST_STATES: usize = 256;

#[derive(Debug)]
pub(crate) struct StateDiagram {
    pub(crate) states: Vec<DiagramState>,
    pub(crate) initial: usize,
    /// Of those that could be taken, the first is.
    pub(crate) arrows: Vec<Arrow>,
    ports: Vec<(PortSpec, Node)>,
    variables: Vec<Node>,
    constants: Vec<Node>,
    is_external_first: bool,
    pub(super) is_recorded: bool,
    /// The component's key, for errors that have no better place.
    place: Node,
}

#[derive(Debug)]
pub(crate) struct DiagramState {
    pub(crate) name: String,
    /// None for a passive state.
    after: Option<RhaiExpression>,
    place: Node,
}

/// A transition.
#[derive(Debug)]
pub(crate) struct Arrow {
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// The input port of an external transition.
    pub(crate) on: Option<String>,
    guard: Option<RhaiExpression>,
    sends: Vec<(Node, Payload)>,
    sets: Vec<RhaiExpression>,
    keeps_schedule: bool,
    place: Node,
}

/// What an arrow sends to one port.
#[derive(Debug)]
enum Payload {
    Whole(RhaiExpression),
    Fields(Vec<RhaiExpression>),
}

impl StateDiagram {
    fn read(table: &Node) -> Result<Self> {
        let states = table.allow(&KEYS)?.require("states")?;
        if !(1..=MOST_STATES).contains(&states.entries()?.len()) {
            return Err(states.locate_key(Error::input(format!("a state diagram has 1 to {MOST_STATES} states"))));
        }
        let (variables, constants) = (table.entries_of("variables")?, table.entries_of("constants")?);
        let declared = DeclaredNames::new(variables.iter().chain(constants))?;
        let orders = [("internal_first", false), ("external_first", true)];
        with_deep_stack(|| {
            let mut diagram = Self {
                states: table
                    .entries_of("states")?
                    .iter()
                    .map(|state| read_state(state, &declared))
                    .collect::<Result<_>>()?,
                initial: 0,
                arrows: Vec::new(),
                ports: own_ports(table)?.into_iter().map(|(spec, node)| (spec, node.clone())).collect(),
                variables: variables.to_vec(),
                constants: constants.to_vec(),
                is_external_first: table.read("confluent", |node| node.choice(&orders))?.unwrap_or(false),
                is_recorded: table.read("record", Node::flag)?.unwrap_or(false),
                place: table.clone(),
            };
            diagram.initial = table.read("initial", |name| diagram.state(name))?.unwrap_or(0);
            for arrow in table.all_of("transitions") {
                diagram.arrows.push(diagram.read_arrow(arrow, &declared)?);
            }
            Ok(diagram)
        })
    }

    fn read_arrow(&self, table: &Node, declared: &DeclaredNames<'_>) -> Result<Arrow> {
        let from = self.state(table.allow(&["from", "to", "on", "guard", "send", "set", "keep"])?.require("from")?)?;
        let to = table.read("to", |name| self.state(name))?.unwrap_or(from);
        let on = table.read("on", |name| self.port(name.text()?, true).map_err(|error| name.locate(error)))?;
        let expression = |node: &Node| declared.expression(node, on.is_some());
        let send = |node: &Node| {
            self.port(&node.key, false).map_err(|error| node.locate_key(error))?;
            let payload = match &node.item {
                Item::Table(fields) => Payload::Fields(fields.iter().map(expression).collect::<Result<_>>()?),
                _ => Payload::Whole(expression(node)?),
            };
            Ok((node.clone(), payload))
        };
        let set = |node: &Node| {
            let names = || self.variables.iter().map(|variable| &variable.key);
            if names().all(|name| *name != node.key) {
                let error = Error::input(format!("there is no variable `{}`", node.key));
                return Err(node.locate_key(error.help("declare it under `variables`").suggest(&node.key, names())));
            }
            expression(node)
        };
        let arrow = Arrow {
            from,
            to,
            guard: table.read("guard", expression)?,
            sends: table.entries_of("send")?.iter().map(send).collect::<Result<_>>()?,
            sets: table.entries_of("set")?.iter().map(set).collect::<Result<_>>()?,
            keeps_schedule: table.read("keep", Node::flag)?.unwrap_or(false),
            on,
            place: table.clone(),
        };
        self.check_arrow(&arrow).map(|()| arrow)
    }

    /// Refuses the parts that do not go with the arrow's kind.
    fn check_arrow(&self, arrow: &Arrow) -> Result<()> {
        let refuse = |key: &str, cause: &str, help: &str| {
            Err(arrow.place.get(key).unwrap_or(&arrow.place).locate_key(Error::input(cause).help(help)))
        };
        match (&arrow.on, &arrow.guard) {
            (Some(_), _) if !arrow.sends.is_empty() => refuse(
                "send",
                "an external transition cannot send",
                "lead it to a state with `after = 0`, and send from there",
            ),
            (None, _) if arrow.keeps_schedule => {
                refuse("keep", "an internal transition has no pending event to keep", "name an input port with `on`")
            }
            (None, Some(guard)) => guard.check_repeatable(),
            _ if arrow.keeps_schedule && !self.is_passive(arrow.from) && self.is_passive(arrow.to) => {
                refuse("keep", "a passive state cannot take over a pending event", "give the state an `after`")
            }
            _ => Ok(()),
        }
    }

    fn state(&self, name: &Node) -> Result<usize> {
        let (word, names) = (name.text()?, || self.states.iter().map(|state| &state.name));
        let missing = || name.locate(Error::input(format!("there is no state `{word}`")).suggest(word, names()));
        names().position(|known| known == word).ok_or_else(missing)
    }

    fn port(&self, name: &str, is_input: bool) -> Result<String> {
        let names = || self.ports.iter().filter(|(spec, _)| spec.is_input == is_input).map(|(spec, _)| &spec.name);
        let direction = if is_input { "input" } else { "output" };
        let missing = || Error::input(format!("there is no {direction} port `{name}`")).suggest(name, names());
        names().find(|known| *known == name).cloned().ok_or_else(missing)
    }

    fn is_passive(&self, state: usize) -> bool {
        self.states[state].after.is_none()
    }

    /// What a recorded row has: the state, then each variable that starts as a number or a boolean.
    pub(super) fn columns(&self) -> PacketType {
        let names = Kind::Category(self.states.iter().map(|state| state.name.clone()).collect());
        let variables = self.variables.iter().filter_map(|variable| match variable.item {
            Item::Bool(_) => Some((variable.key.as_str(), Kind::Bool)),
            Item::Int(_) => Some((variable.key.as_str(), Kind::INT)),
            Item::Float(_) => Some((variable.key.as_str(), Kind::Float)),
            _ => None,
        });
        PacketType::new([("state", names)].into_iter().chain(variables))
    }
}

fn read_state(table: &Node, declared: &DeclaredNames<'_>) -> Result<DiagramState> {
    super::network::check_name(&table.key, "state").map_err(|error| table.locate_key(error))?;
    let after = table.allow(&["after"])?.get("after");
    if let Some(negative) = after.filter(|after| after.number().is_ok_and(|time| time < 0.0)) {
        return Err(negative.expected("0 or more"));
    }
    let after = after.filter(|after| !matches!(after.item, Item::Float(f64::INFINITY)));
    let after = after.map(|after| declared.expression(after, false)).transpose()?;
    Ok(DiagramState { name: table.key.clone(), after, place: table.clone() })
}

impl DiagramState {
    /// How long it lasts, for a drawing.
    pub(crate) fn label(&self) -> String {
        match &self.after {
            None => "passive".to_owned(),
            Some(after) if after.node.number().is_ok_and(|time| time == 0.0) => "transient".to_owned(),
            Some(after) => format!("after {}", after.text),
        }
    }
}

impl Arrow {
    /// What it waits for and does, for a drawing: `port?`, `[guard]`, `port!` and the assignments.
    pub(crate) fn label(&self) -> Vec<String> {
        let cause = self.on.iter().map(|port| format!("{port}?"));
        let cause = cause.chain(self.guard.iter().map(|guard| format!("[{}]", guard.text)));
        let cause = cause.chain(self.keeps_schedule.then(|| "keep".to_owned())).collect::<Vec<_>>().join(" ");
        let sends = self.sends.iter().map(|(port, payload)| match payload {
            Payload::Whole(message) => format!("{}! {}", port.key, message.text),
            Payload::Fields(fields) => {
                let fields = fields.iter().map(|field| format!("{}: {}", field.node.key, field.text));
                format!("{}! {}", port.key, fields.collect::<Vec<_>>().join(", "))
            }
        });
        let sets = self.sets.iter().map(|set| format!("{} = {}", set.node.key, set.text));
        [cause].into_iter().filter(|line| !line.is_empty()).chain(sends).chain(sets).collect()
    }
}
