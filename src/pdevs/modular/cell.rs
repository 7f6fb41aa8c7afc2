//! A cell as an atomic. It knows of its neighbours only what their messages have told it.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::base::error::Result;
use crate::base::field::Data;
use crate::base::time::Time;
use crate::pdevs::{Atomic, Event, In, Out, Outbox, Ports, Saved};
use crate::space::{Backlog, CellDevs, Configurations, Detached, Heard, Occasion, Spot};
use crate::topology::CellId;

/// What all cells of a space read, and none changes.
pub(super) struct Commons<C: CellDevs> {
    pub(super) configurations: Arc<Configurations<C>>,
    pub(super) detached: Detached<C::State>,
    /// `0`, `1`, ...: a cell has an input port for each offset or edge, so a message needs no sender to be looked up.
    pub(super) port_names: Vec<String>,
}

#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
struct Memory<S: Data> {
    private: S,
    backlog: Backlog<S>,
    /// When it last computed, and when it next publishes.
    last: Time,
    next: Time,
    heard: Box<[S]>,
}

pub(super) struct CellAtomic<C: CellDevs> {
    commons: Arc<Commons<C>>,
    memory: Memory<C::State>,
    pub(super) output: Out<C::State>,
    pub(super) spot: Spot,
    /// False for each offset that leads to nothing; empty if there is none.
    present: Box<[bool]>,
    /// The offsets by which the cell hears itself, which takes no message.
    own_places: SmallVec<[u32; 2]>,
    /// Whether it computed in its last transition.
    pub(super) has_computed: bool,
}

impl<C: CellDevs> CellAtomic<C> {
    /// Adds to `wanted` each neighbour that is to be coupled to one of the cell's ports.
    pub(super) fn new(
        ports: &mut Ports,
        commons: &Arc<Commons<C>>,
        (cell, private): (CellId, C::State),
        wanted: &mut Vec<(CellId, In<C::State>)>,
    ) -> Self {
        let (output, spot) = (ports.output("out"), commons.detached.spot(cell));
        let (mut present, mut own_places) = (SmallVec::<[bool; 32]>::new(), SmallVec::new());
        let listen = |(place, (neighbor, name)): (u32, (Heard<C::State>, &String))| {
            let port = ports.input(name);
            present.push(!matches!(neighbor, Heard::Nothing));
            match neighbor {
                Heard::Boundary(state) => return state,
                Heard::Cell(neighbor) if neighbor == cell => own_places.push(place),
                Heard::Cell(neighbor) => wanted.push((neighbor, port)),
                Heard::Nothing => {}
            }
            commons.detached.background().clone()
        };
        let heard = (0..).zip(commons.detached.neighborhood(spot).zip(&commons.port_names)).map(listen).collect();
        let backlog = Backlog::new(commons.configurations.number_of(cell));
        let memory = Memory { private, backlog, last: Time::ZERO, next: Time::ZERO, heard };
        let present = if present.contains(&false) { present.into_boxed_slice() } else { Box::default() };
        Self { commons: commons.clone(), memory, output, spot, present, own_places, has_computed: false }
    }

    pub(super) fn private(&self) -> &C::State {
        &self.memory.private
    }

    pub(super) fn show_clock(&self) {
        self.commons.detached.note_computation(self.spot, self.memory.last);
    }

    pub(super) fn next_publication(&self) -> &C::State {
        self.memory.backlog.due(self.memory.next, &self.memory.private)
    }

    /// Sets the private state as if the cell had computed it, and returns when the cell is next due.
    pub(super) fn edit(&mut self, state: C::State, now: Time, round: u32) -> Time {
        let Memory { private, backlog, last, next, .. } = &mut self.memory;
        let (model, delay) = self.commons.configurations.get(backlog.configuration);
        if (now, round) == (Time::ZERO, 0) {
            // Nothing has been published yet, so this is the initial state.
            *private = state;
        } else if !model.is_same(&state, private) {
            let at = Occasion { spot: self.spot, now, round, last: *last, next: *next };
            match self.commons.detached.due_after_edit(model, [private, &state], at) {
                Some(due) => backlog.schedule(delay, std::mem::replace(private, state), due, next),
                None => _ = backlog.withhold(model, private, state, *next),
            }
        }
        *next
    }

    /// Drops the publication that has been sent, and says whether the cell heard it itself.
    #[inline(always)]
    fn publish(&mut self, now: Time) -> bool {
        let Memory { private, backlog, next, heard, .. } = &mut self.memory;
        let Some((&first, others)) = self.own_places.split_first() else {
            *next = backlog.publish(now, private, &mut C::State::default());
            return false;
        };
        *next = backlog.publish(now, private, &mut heard[first as usize]);
        others.iter().for_each(|&place| heard[place as usize] = heard[first as usize].clone());
        true
    }

    #[inline(always)]
    fn listen(&mut self, event: &Event) {
        for (port, states) in event.bags::<C::State>() {
            // The output port comes first, and a neighbour publishes one state in a round.
            self.memory.heard[port - 1].clone_from(&states[0]);
        }
    }

    /// Faults are left with [`Detached`], which knows the one to report.
    fn conclude(&mut self, event: &mut Event, computes: bool) -> Result<()> {
        let Memory { private, backlog, last, next, heard } = &mut self.memory;
        if computes {
            let (model, delay) = self.commons.configurations.get(backlog.configuration);
            let last = std::mem::replace(last, event.now());
            let at = Occasion { spot: self.spot, now: event.now(), round: event.round(), last, next: *next };
            match self.commons.detached.compute(model, at, private, heard, &self.present) {
                (state, Some(due)) => backlog.schedule(delay, std::mem::replace(private, state), due, next),
                (state, None) => _ = backlog.withhold(model, private, state, *next),
            }
        }
        self.has_computed = computes;
        event.schedule(next.finite());
        Ok(())
    }
}

impl<C: CellDevs> Atomic for CellAtomic<C> {
    fn start(&mut self, event: &mut Event) -> Result<()> {
        self.conclude(event, false)
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send(self.output, self.next_publication().clone());
        Ok(())
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        let hears_itself = self.publish(event.now());
        self.conclude(event, hears_itself)
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.listen(event);
        self.conclude(event, true)
    }

    fn confluent(&mut self, event: &mut Event) -> Result<()> {
        self.publish(event.now());
        self.external(event)
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.memory)
    }
}
