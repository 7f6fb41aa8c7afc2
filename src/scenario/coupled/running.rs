//! A coupled model from a file, as the run driver sees it.

use std::io::{Read, Write};

use super::console::Console;
use super::packet::{ADDRESSED, CellAddress, Packet, PacketType};
use super::space::PacketSpace;
use super::states::DiagramAtomic;
use crate::base::error::{Error, Result};
use crate::base::field::{Kind, Value};
use crate::base::time::Time;
use crate::pdevs::atomics::Adaptor;
use crate::pdevs::{Atomic, Component, Event, Handle, In, Out, Ports, Saved, Simulator, Transition};
use crate::run::record::Places;
use crate::run::{EachMessage, RecordedPort, Simulation};
use crate::space::{Observable, Share, Transitions};

/// A sink that keeps its input until the run takes it for recording.
pub(super) struct Drain {
    pub(super) input: In<Packet>,
    pub(super) arrived: Vec<(Time, Packet)>,
}

impl Drain {
    pub(super) fn new(ports: &mut Ports) -> Self {
        Self { input: ports.input("in"), arrived: Vec::new() }
    }
}

impl Atomic for Drain {
    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.arrived.extend(event.bag(self.input).map(|packet| (event.now(), packet.clone())));
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.arrived)
    }
}

/// A port that is recorded.
pub(super) struct Tap {
    pub(super) name: String,
    pub(super) carries: PacketType,
    pub(super) source: TapSource,
}

pub(super) enum TapSource {
    Sink(Component),
    /// The states of a state diagram.
    Diagram(Component),
    /// An output of the outermost model, and what it has sent since it was drained.
    Output(Out<Packet>, Vec<(Time, Packet)>),
}

pub(super) fn check_columns(carries: &PacketType) -> Result<()> {
    let has_flag = matches!(carries.addressing, Places::Axes(_));
    carries.check_names(&["time", "tick", ADDRESSED][..2 + usize::from(has_flag)])
}

pub(super) struct CoupledSimulation {
    pub(super) simulator: Simulator,
    /// By member of the network.
    pub(super) components: Vec<Component>,
    pub(super) spaces: Vec<Handle<Adaptor<PacketSpace>>>,
    pub(super) taps: Vec<Tap>,
    pub(super) console: Option<Console>,
}

impl CoupledSimulation {
    fn run_instant(&mut self, now: Time) -> Result<()> {
        loop {
            let wants_answer =
                self.console.as_mut().map_or(Ok(false), |console| console.feed(&mut self.simulator, now))?;
            while self.simulator.next_time() == Some(now) {
                self.simulator.step()?;
                self.collect_output()?;
            }
            match &mut self.console {
                Some(console) if wants_answer => console.acknowledge(now)?,
                _ => return self.simulator.run_until(now),
            }
        }
    }

    fn collect_output(&mut self) -> Result<()> {
        for tap in &mut self.taps {
            if let TapSource::Output(port, sent) = &mut tap.source {
                sent.extend(self.simulator.outputs(*port).map(|packet| (self.simulator.now(), packet.clone())));
            }
        }
        self.console.as_mut().map_or(Ok(()), |console| console.print(&self.simulator))
    }

    fn run_instants(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        while let Some(now) = self.next_time().filter(|&time| time <= until) {
            self.run_instant(now)?;
            if self.has_stopped() || pause(now) {
                return Ok(());
            }
        }
        self.simulator.run_until(until)
    }
}

impl Simulation for CoupledSimulation {
    fn now(&self) -> Time {
        self.simulator.now()
    }

    fn next_time(&self) -> Option<Time> {
        self.simulator.next_time().into_iter().chain(self.console.as_ref().and_then(Console::next_time)).min()
    }

    fn run_until(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        let outcome = self.run_instants(until, pause);
        outcome.and(self.console.as_mut().map_or(Ok(()), Console::flush))
    }

    fn take_live_input(&mut self, clock: Time) -> Result<bool> {
        // The present instant may have been recorded already.
        let earliest = Time(self.now().0 + 1);
        self.console.as_mut().map_or(Ok(false), |console| console.take_live_input(earliest, clock))
    }

    fn has_stopped(&self) -> bool {
        self.spaces.iter().any(|&space| self.simulator[space].space().governed.has_stopped())
    }

    /// Those of the atomics, a space among them, and of the cells.
    fn transitions(&self) -> Transitions {
        let [internal, external, confluent] = [Transition::Internal, Transition::External, Transition::Confluent]
            .map(|kind| self.simulator.transition_count(kind));
        let add = |sum: Transitions, cells: Transitions| Transitions {
            internal: sum.internal + cells.internal,
            external: sum.external + cells.external,
            confluent: sum.confluent + cells.confluent,
            reaction: sum.reaction + cells.reaction,
        };
        let of_cells = self.spaces.iter().map(|&space| self.simulator[space].space().governed.space.transitions());
        of_cells.fold(Transitions { internal, external, confluent, reaction: 0 }, add)
    }

    fn warnings(&self) -> Vec<String> {
        self.simulator.warnings()
    }

    fn space(&mut self, index: usize) -> &mut dyn Observable {
        let adaptor = self.simulator.get_mut::<Adaptor<PacketSpace>>(self.spaces[index].into());
        adaptor.expect("a model from a file keeps its spaces").space_mut().governed.space.as_mut()
    }

    fn ports(&self) -> Vec<RecordedPort> {
        let describe = |Tap { name, carries, .. }: &Tap| {
            let mut fields = Vec::new();
            if let Places::Axes(_) = carries.addressing {
                let axes = carries.addressing.columns().iter().map(|&axis| (axis, Kind::INT));
                fields = PacketType::new(axes.chain([(ADDRESSED, Kind::Bool)])).fields;
            }
            fields.extend(carries.fields.iter().cloned());
            RecordedPort { name: name.clone(), names_cells: carries.addressing == Places::Names, fields }
        };
        self.taps.iter().map(describe).collect()
    }

    fn drain_port(&mut self, index: usize, each: &mut EachMessage<'_>) {
        let Tap { carries, source, .. } = &mut self.taps[index];
        let packets = match source {
            TapSource::Output(_, sent) => sent,
            TapSource::Sink(sink) => &mut self.simulator.get_mut::<Drain>(*sink).expect("a sink stays").arrived,
            TapSource::Diagram(diagram) => {
                &mut self.simulator.get_mut::<DiagramAtomic>(*diagram).expect("a diagram stays").rows
            }
        };
        let mut row = Vec::new();
        for (time, Packet { cell, values }) in packets.drain(..) {
            row.clear();
            if let Places::Axes(dimensions) = carries.addressing {
                let position = if let Some(CellAddress::At(position)) = cell { position } else { [0; 3] };
                row.extend(position[..dimensions].iter().map(|&coordinate| Value::Int(coordinate.into())));
                row.push(Value::Int(cell.is_some().into()));
            }
            row.extend(values);
            each(time, if let Some(CellAddress::Named(name)) = &cell { Some(name) } else { None }, &row);
        }
    }

    fn check_saveable(&mut self) -> Result<()> {
        if self.console.as_ref().is_some_and(Console::takes_input) {
            return Err(Error::input(
                "a run that reads JSON Lines cannot be saved, since its input cannot be read again",
            ));
        }
        self.simulator.check_saveable()
    }

    fn save(&mut self, to: &mut dyn Write) -> Result<()> {
        self.simulator.save(to)
    }

    fn restore(&mut self, from: &mut dyn Read, _: Share) -> Result<()> {
        self.simulator.restore(from)
    }
}
