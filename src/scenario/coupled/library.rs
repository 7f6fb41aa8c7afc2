//! The library's atomics, as files name them.

use super::packet::{Packet, PacketType};
use super::part::{Part, PortSpec, Typing};
use crate::base::error::Result;
use crate::base::field::{Kind, Value};
use crate::base::time::Resolution;
use crate::pdevs::atomics::{Generator, Processor, Relay, Report, Transducer};
use crate::pdevs::{Atomic, Ports};
use crate::scenario::{Item, Node};

const REPORT: [&str; 4] = ["generated", "processed", "acceptance", "throughput"];

pub(super) struct GeneratorPart(f64);
pub(super) struct ProcessorPart(f64);
pub(super) struct TransducerPart(f64);
#[derive(Default)]
pub(in crate::scenario) struct RelayPart {
    delay: f64,
    set: Vec<Node>,
}

fn duration(node: &Node, resolution: Resolution) -> Result<f64> {
    node.time(resolution).map(|time| resolution.units(time))
}

/// The one parameter of an atomic, which is a length of time.
fn sole_duration(table: &Node, key: &str, may_be_zero: bool, resolution: Resolution) -> Result<f64> {
    let node = table.allow(&["atomic", key])?.require(key)?;
    let length = duration(node, resolution)?;
    if length > 0.0 || may_be_zero { Ok(length) } else { Err(node.expected("positive")) }
}

impl GeneratorPart {
    pub(super) fn read(table: &Node, resolution: Resolution) -> Result<Self> {
        sole_duration(table, "period", false, resolution).map(Self)
    }
}

impl Part for GeneratorPart {
    fn ports(&self) -> Vec<PortSpec> {
        let job = PacketType::new([("id", Kind::INT)]);
        vec![PortSpec::input("stop", Typing::Any), PortSpec::output("out", Typing::Fixed(job))]
    }

    fn build(&self, ports: &mut Ports, _: &[PacketType]) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(Generator::<Packet, Packet>::of(ports, self.0, |id| Packet::of([Value::Int(id as i64)]))))
    }
}

impl ProcessorPart {
    pub(super) fn read(table: &Node, resolution: Resolution) -> Result<Self> {
        sole_duration(table, "service_time", true, resolution).map(Self)
    }
}

impl Part for ProcessorPart {
    fn ports(&self) -> Vec<PortSpec> {
        vec![PortSpec::input("in", Typing::Inferred), PortSpec::output("out", Typing::SameAs(0))]
    }

    fn build(&self, ports: &mut Ports, _: &[PacketType]) -> Result<Box<dyn Atomic>> {
        Ok(Box::new(Processor::<Packet>::new(ports, self.0)))
    }

    fn acts_alone(&self) -> bool {
        false
    }

    fn answers_at_once(&self, _: &str, _: &str) -> bool {
        self.0 == 0.0
    }
}

impl TransducerPart {
    pub(super) fn read(table: &Node, resolution: Resolution) -> Result<Self> {
        sole_duration(table, "observation_time", false, resolution).map(Self)
    }
}

impl Part for TransducerPart {
    fn ports(&self) -> Vec<PortSpec> {
        let report = PacketType::new(REPORT.into_iter().zip([Kind::INT, Kind::INT, Kind::Float, Kind::Float]));
        let inputs = ["generated", "processed"].map(|name| PortSpec::input(name, Typing::Any));
        inputs.into_iter().chain([PortSpec::output("stop", Typing::Fixed(report))]).collect()
    }

    fn build(&self, ports: &mut Ports, types: &[PacketType]) -> Result<Box<dyn Atomic>> {
        let (time, order) = (self.0, Vec::from_iter(types[2].fields.iter().map(|field| field.name.clone())));
        let verdict = move |report: Report| {
            let counts = [report.generated, report.processed].map(|count| Value::Int(count as i64));
            let ratios = [report.acceptance(), report.processed as f64 / time].map(Value::Float);
            let values = [counts, ratios].concat();
            Packet::of(order.iter().filter_map(|name| Some(values[REPORT.iter().position(|known| known == name)?])))
        };
        Ok(Box::new(Transducer::<Packet, Packet>::reporting(ports, time, verdict)))
    }
}

impl RelayPart {
    pub(super) fn read(table: &Node, resolution: Resolution) -> Result<Self> {
        let delay = table.allow(&["atomic", "delay", "set"])?.read("delay", |node| duration(node, resolution))?;
        Ok(Self { delay: delay.unwrap_or(0.0), set: table.entries_of("set")?.to_vec() })
    }
}

impl Part for RelayPart {
    fn ports(&self) -> Vec<PortSpec> {
        let kind = |node: &Node| match &node.item {
            Item::Bool(_) => Kind::Bool,
            Item::Int(_) => Kind::INT,
            Item::Text(word) => Kind::Category([word.clone()].into()),
            _ => Kind::Float,
        };
        let added = PacketType::new(self.set.iter().map(|node| (node.key.as_str(), kind(node))));
        vec![PortSpec::input("in", Typing::Inferred), PortSpec::output("out", Typing::Follows(0, added))]
    }

    fn build(&self, ports: &mut Ports, types: &[PacketType]) -> Result<Box<dyn Atomic>> {
        let (input, output) = (&types[0], &types[1]);
        let mut blank = output.blank();
        for node in &self.set {
            let place = output.find(&node.key).map_err(|error| node.locate_key(error))?;
            blank.values[place] = node.value(&output.fields[place])?;
        }
        let unset =
            output.fields.iter().enumerate().filter(|(_, field)| self.set.iter().all(|node| node.key != field.name));
        let copied = unset.filter_map(|(to, field)| {
            let from = input.position(&field.name)?;
            Some((from, input.fields[from].clone(), to, field.clone()))
        });
        let copied: Vec<_> = copied.collect();
        // Coordinates mean nothing to a graph, nor names to a grid: such an answer is for all cells.
        let keeps_cell = input.addressing == output.addressing;
        let answer = move |packet: &Packet| {
            let mut answer = Packet { cell: packet.cell.clone().filter(|_| keeps_cell), ..blank.clone() };
            for (from, source, to, target) in &copied {
                answer.values[*to] = match (&source.kind, packet.values[*from]) {
                    (kind, value) if *kind == target.kind => value,
                    (Kind::Category(_), value) => target.accept_word(&source.show(value))?,
                    (_, value) => target.accept(value)?,
                };
            }
            Ok(answer)
        };
        Ok(Box::new(Relay::new(ports, self.delay, answer)))
    }

    fn acts_alone(&self) -> bool {
        false
    }

    fn answers_at_once(&self, _: &str, _: &str) -> bool {
        self.delay == 0.0
    }
}
