//! An atomic as a file describes it, before the types of its ports are settled.

use std::sync::Arc;

use super::packet::PacketType;
use super::states::StateDiagram;
use crate::base::error::Result;
use crate::base::field::Kind;
use crate::pdevs::{Atomic, Ports};
use crate::scenario::{Item, Node};

/// What is known of a port's type before it is coupled.
#[derive(Clone, Debug)]
pub(crate) enum Typing {
    Fixed(PacketType),
    /// That of whatever it is coupled to.
    Inferred,
    /// That of whatever it is coupled to, or this if that leaves it open.
    InferredOr(PacketType),
    /// That of the part's port with this index.
    SameAs(usize),
    /// That of whatever it is coupled to, or else that of the part's port with this index, with these fields added.
    /// It names cells as that port does.
    Follows(usize, PacketType),
    /// An input that takes packets of any types, since it does not read their fields.
    Any,
}

#[derive(Clone, Debug)]
pub(crate) struct PortSpec {
    pub(crate) name: String,
    pub(crate) is_input: bool,
    pub(crate) typing: Typing,
}

impl PortSpec {
    pub(crate) fn input(name: &str, typing: Typing) -> Self {
        Self { name: name.to_owned(), is_input: true, typing }
    }

    pub(crate) fn output(name: &str, typing: Typing) -> Self {
        Self { name: name.to_owned(), is_input: false, typing }
    }
}

pub(crate) trait Part: Send + Sync {
    fn ports(&self) -> Vec<PortSpec>;

    /// Makes the atomic, which declares the same ports, by name, for [`Packet`](super::packet::Packet)s.
    ///
    /// `types` has the settled type of each of [`Self::ports`]. The fields of a fixed type may have changed their
    /// order, and its integers may have a wider range. Checking a scenario also calls this, so it must be quick.
    fn build(&self, ports: &mut Ports, types: &[PacketType]) -> Result<Box<dyn Atomic>>;

    /// Whether it can act before it has had input. If not, `check` warns when no input can reach it.
    fn acts_alone(&self) -> bool {
        true
    }

    /// Whether a message at one of its inputs is known to be able to cause one at an output with no delay.
    fn answers_at_once(&self, _input: &str, _output: &str) -> bool {
        false
    }

    /// The state diagram that it runs, if it is one.
    fn diagram(&self) -> Option<Arc<StateDiagram>> {
        None
    }
}

/// The `inputs` and `outputs` of a coupled model or a state diagram, each with where it is written.
pub(super) fn own_ports(table: &Node) -> Result<Vec<(PortSpec, &Node)>> {
    let mut ports = Vec::new();
    for (node, is_input) in
        [("inputs", true), ("outputs", false)].iter().filter_map(|&(key, is_input)| Some((table.get(key)?, is_input)))
    {
        if let Item::Table(typed) = &node.item {
            for port in typed {
                ports.push((PortSpec { name: port.key.clone(), is_input, typing: typing(port)? }, port));
            }
        } else {
            for name in node.one_or_more() {
                ports.push((PortSpec { name: name.text()?.to_owned(), is_input, typing: Typing::Inferred }, name));
            }
        }
    }
    Ok(ports)
}

fn typing(port: &Node) -> Result<Typing> {
    if port.text().is_ok_and(|word| word == "auto") {
        return Ok(Typing::Inferred);
    }
    let fields =
        port.entries().map_err(|error| error.help("write `{ id = \"int\" }`, or \"auto\" for no type of its own"))?;
    let fields = fields.iter().map(|field| Ok((field.key.as_str(), kind(field)?)));
    Ok(Typing::Fixed(PacketType::new(fields.collect::<Result<Vec<_>>>()?)))
}

fn kind(field: &Node) -> Result<Kind> {
    match &field.item {
        Item::List(names) if (1..=256).contains(&names.len()) => {
            names.iter().map(|name| name.text().map(str::to_owned)).collect::<Result<_>>().map(Kind::Category)
        }
        Item::Text(_) => field.choice(&[("int", Kind::INT), ("float", Kind::Float), ("bool", Kind::Bool)]),
        _ => Err(field.expected("\"int\", \"float\", \"bool\" or a list of 1 to 256 names")),
    }
}
