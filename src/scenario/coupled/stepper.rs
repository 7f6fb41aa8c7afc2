//! A coupled model that runs one round at a time and records nothing, for a person to watch.

use std::collections::BTreeMap;

use serde::Serialize;

use super::network::{MemberKind, Network};
use super::packet::{CellAddress, Packet, PacketType};
use super::running::CoupledSimulation;
use super::scripted::Scripted;
use super::states::DiagramAtomic;
use super::{assemble, read};
use crate::base::error::Result;
use crate::base::time::Time;
use crate::run::Simulation;
use crate::scenario::{Context, Scenario};

/// How many of a port's messages in one round are spelt out, and how much of a variable's value.
const MOST_SHOWN: usize = 3;
const LONGEST_VALUE: usize = 200;

pub(crate) struct SteppedModel {
    network: Network,
    simulation: CoupledSimulation,
    until: Time,
}

/// The model after a round. Components and ports go by their paths.
#[derive(Default, Serialize)]
pub(crate) struct RoundReport {
    time: f64,
    /// None if the run is over.
    next: Option<f64>,
    /// The kind of transition of each atomic that made one.
    active: BTreeMap<String, String>,
    /// What passed through each port.
    messages: BTreeMap<String, Vec<String>>,
    /// The state and variables of each state diagram and script.
    values: BTreeMap<String, BTreeMap<String, String>>,
}

impl SteppedModel {
    pub(crate) fn new(scenario: &Scenario) -> Result<Self> {
        let mut context = Context::new(scenario)?;
        let (network, bodies) = read::read(&mut context)?;
        let (simulation, _) = assemble::assemble(&network, bodies, &context.settings, context.until, false)?;
        Ok(Self { network, simulation, until: context.until.unwrap_or(Time::MAX) })
    }

    fn next_time(&self) -> Option<Time> {
        let is_cut_off = |time: Time| self.simulation.has_stopped() && time > self.simulation.now();
        self.simulation.next_time().filter(|&time| time <= self.until && !is_cut_off(time))
    }

    pub(crate) fn step(&mut self) -> Result<()> {
        if self.next_time().is_some() {
            self.simulation.simulator.step()?;
        }
        (0..self.simulation.taps.len()).for_each(|tap| self.simulation.drain_port(tap, &mut |_, _, _| {}));
        Ok(())
    }

    pub(crate) fn report(&mut self) -> Result<RoundReport> {
        let (resolution, next) = (self.simulation.simulator.resolution(), self.next_time());
        let Self { network, simulation: CoupledSimulation { simulator, components, .. }, .. } = self;
        let (time, next) = (resolution.units(simulator.now()), next.map(|next| resolution.units(next)));
        let mut report = RoundReport { time, next, ..RoundReport::default() };
        let (transitions, mut passing) = (BTreeMap::from_iter(simulator.active()), Vec::new());
        for (member, &component) in components.iter().enumerate() {
            let this = match network.members[member].diagram {
                Some(_) => simulator.get_mut::<DiagramAtomic>(component).map(|diagram| diagram.scripted.this()),
                None => simulator.get_mut::<Scripted>(component).map(|script| script.this()),
            };
            if let Some(this) = this.and_then(|this| this.as_map_ref().ok()) {
                let show = |value: &rhai::Dynamic| value.to_string().chars().take(LONGEST_VALUE).collect();
                let values = this.iter().map(|(name, value)| (name.to_string(), show(value)));
                report.values.insert(network.path(member), values.collect());
            }
            let is_atomic = network.members[member].role != MemberKind::Coupled;
            let Some(transition) = transitions.get(&component).filter(|_| is_atomic) else { continue };
            report.active.insert(network.path(member), format!("{transition:?}").to_lowercase());
            for port in network.ports_of(member, false) {
                let output = simulator.model().output_named::<Packet>(component, &network.ports[port].spec.name)?;
                passing.push((port, show_bag(simulator.outputs(output), &network.types.of(port))));
            }
        }
        while let Some((port, bag)) = passing.pop() {
            if !bag.is_empty() {
                let onward = network.couplings().filter(|coupling| coupling.from == port);
                passing.extend(onward.map(|coupling| (coupling.to, bag.clone())));
                report.messages.entry(network.port_path(port)).or_default().extend(bag);
            }
        }
        Ok(report)
    }
}

fn show_bag<'a>(mut bag: impl Iterator<Item = &'a Packet>, carries: &PacketType) -> Vec<String> {
    let show = |packet: &Packet| {
        let mut parts = match &packet.cell {
            Some(CellAddress::At(position)) => {
                carries.addressing.columns().iter().zip(position).map(|(axis, at)| format!("{axis}: {at}")).collect()
            }
            Some(CellAddress::Named(name)) => vec![format!("cell: {name}")],
            None => Vec::new(),
        };
        let fields = carries.fields.iter().zip(&packet.values);
        parts.extend(fields.map(|(field, &value)| format!("{}: {}", field.name, field.show(value))));
        format!("{{{}}}", parts.join(", "))
    };
    let mut shown: Vec<String> = bag.by_ref().take(MOST_SHOWN).map(show).collect();
    shown.extend(Some(bag.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")));
    shown
}
