//! What the driver needs of the thing that it runs.

use std::io::{Read, Write};

use super::governor::Governed;
use super::record::{Places, unused_name};
use crate::base::error::Result;
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::time::Time;
use crate::space::{AnySpace, Observable, Share, Transitions};
use crate::topology::Topology;

const COORDINATE: Kind = Kind::Int { min: i32::MIN as i64, max: i32::MAX as i64 };

/// A port whose messages are recorded.
pub(crate) struct RecordedPort {
    pub(crate) name: String,
    /// Gives the table a text column `cell`, which is empty for a message that names none.
    pub(crate) names_cells: bool,
    pub(crate) fields: Vec<FieldInfo>,
}

/// Takes a message's time, the name of its cell if it has one, and its fields.
pub(crate) type EachMessage<'a> = dyn FnMut(Time, Option<&str>, &[Value]) + 'a;

/// A lone space, or a coupled model with any number of spaces in it.
pub(crate) trait Simulation: Send + std::any::Any {
    fn now(&self) -> Time;

    /// When the next round is due.
    fn next_time(&self) -> Option<Time>;

    /// As [`AnySpace::run_until`].
    fn run_until(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()>;

    /// Whether a model has ended the run at the present instant.
    fn has_stopped(&self) -> bool {
        false
    }

    /// None, unless there is a model that makes them.
    fn transitions(&self) -> Transitions {
        Transitions::default()
    }

    /// What suggests a mistake in the run so far, apart from what its spaces have seen.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The space that the subject with this index describes.
    fn space(&mut self, index: usize) -> &mut dyn Observable;

    /// The space that is the whole simulation, if it is one, for the caller to change.
    fn lone_space(&mut self) -> Option<&mut dyn AnySpace> {
        None
    }

    /// The first instant at which [`Self::lone_space`] must not be run by itself.
    fn next_halt(&self) -> Time {
        Time::ZERO
    }

    /// Makes what the cells of a lone space emit one of [`Self::ports`].
    fn listen(&mut self) {}

    /// The ports whose messages go to `ports/NAME`.
    fn ports(&self) -> Vec<RecordedPort> {
        Vec::new()
    }

    /// Hands over, in time order, the messages that reached one of [`Self::ports`] since the last call.
    fn drain_port(&mut self, _index: usize, _each: &mut EachMessage<'_>) {}

    /// Whether each rank holds its own part of the simulation, rather than all of it.
    fn is_distributed(&self) -> bool {
        false
    }

    /// In real time, queues the input that has come from outside, for `clock` or the first instant after the present.
    /// Says whether more may come.
    fn take_live_input(&mut self, _clock: Time) -> Result<bool> {
        Ok(false)
    }

    /// Says why [`Self::save`] would fail, if it would.
    fn check_saveable(&mut self) -> Result<()> {
        Ok(())
    }

    /// Writes all that changes during a run. It is called between instants, with the ports drained.
    fn save(&mut self, to: &mut dyn Write) -> Result<()>;

    /// Takes up what [`Self::save`] wrote, in a simulation fresh from the same scenario. Only one that is
    /// distributed has more than one share.
    fn restore(&mut self, from: &mut dyn Read, share: Share) -> Result<()>;
}

/// A space that runs by itself.
pub(crate) struct LoneSpace(pub(crate) Governed);

impl Simulation for LoneSpace {
    fn now(&self) -> Time {
        self.0.space.now()
    }

    fn next_time(&self) -> Option<Time> {
        self.0.next_time()
    }

    fn run_until(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        self.0.run_until(until, pause)
    }

    fn has_stopped(&self) -> bool {
        self.0.has_stopped()
    }

    fn transitions(&self) -> Transitions {
        self.0.space.transitions()
    }

    fn space(&mut self, _index: usize) -> &mut dyn Observable {
        self.0.space.as_mut()
    }

    fn lone_space(&mut self) -> Option<&mut dyn AnySpace> {
        Some(self.0.space.as_mut())
    }

    fn next_halt(&self) -> Time {
        self.0.next_halt()
    }

    fn listen(&mut self) {
        self.0.heard = Some(Vec::new());
    }

    fn ports(&self) -> Vec<RecordedPort> {
        let (space, places) = (&self.0.space, Places::of(self.0.space.topology()));
        let mut fields = Vec::from_iter(places.columns().iter().map(|&name| FieldInfo::new(name, COORDINATE)));
        for field in &space.schema().output {
            fields.push(FieldInfo { name: unused_name(field.name.clone(), &fields), ..field.clone() });
        }
        // A cell's name is no field.
        fields.drain(..usize::from(places == Places::Names));
        let port = RecordedPort { name: "out".to_owned(), names_cells: places == Places::Names, fields };
        self.0.heard.as_ref().map_or(Vec::new(), |_| vec![port])
    }

    fn drain_port(&mut self, _index: usize, each: &mut EachMessage<'_>) {
        let (Governed { space, heard, .. }, mut row) = (&mut self.0, Vec::new());
        let topology = space.topology();
        let dimensions = topology.grid().map_or(0, |grid| grid.dimensions());
        for (time, cell, message) in heard.iter_mut().flat_map(|heard| heard.drain(..)) {
            row.clear();
            row.extend(topology.position(cell).to_array()[..dimensions].iter().map(|&along| Value::Int(along.into())));
            row.extend(message);
            each(time, (dimensions == 0).then(|| topology.label(cell)).as_deref(), &row);
        }
    }

    fn is_distributed(&self) -> bool {
        matches!(self.0.space.topology(), Topology::Grid(_))
    }

    fn save(&mut self, to: &mut dyn Write) -> Result<()> {
        self.0.save(to)
    }

    fn restore(&mut self, from: &mut dyn Read, share: Share) -> Result<()> {
        self.0.restore(from, share)
    }
}
