//! The multiPDEVS round: four phases, one system each.

mod dense;
mod graph;
mod lanes;
mod mail;
mod mailbox;
mod running;
mod sparse;
mod structure;
mod sweep;
mod waking;

use std::sync::Arc;

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use crate::base::time::Time;
use crate::space::cell::Readable;
use crate::space::components::{Last, Next, Outside, State, column};
use crate::space::core::Core;
use crate::space::model::Model;
use crate::topology::CellId;
use mail::RoundInput;
pub(crate) use running::Multi;

/// Imminent cells add to the space's output. This changes no state, so it runs only when someone listens.
fn output<M: Model>(mut cells: MultiAccess<M>) {
    cells.round().output();
}

/// Imminent cells, and cells with input, read the states from before the round and suggest.
fn transition<M: Model>(mut cells: MultiAccess<M>) {
    let mut round = cells.round();
    if round.core.due.is_dense { round.transition_at_borders() } else { round.transition_listed() }
}

/// Each cell with suggestions reacts, once.
fn reaction<M: Model>(mut cells: MultiAccess<M>) {
    let mut round = cells.round();
    if round.core.due.is_dense { round.react_by_tile() } else { round.react_listed() }
}

/// With all reactions done, the cells that were imminent, reacted or were woken are rescheduled.
fn time_advance<M: Model>(mut cells: MultiAccess<M>) {
    let mut round = cells.round();
    if round.core.due.is_dense {
        round.reschedule_by_tile()
    } else {
        round.reschedule_listed(crate::space::frame::Phase::TimeAdvance)
    }
    round.close();
}

/// The schedules for output, and for the rest of a round.
fn schedules<M: Model>() -> [Schedule; 2] {
    let [mut listening, mut acting] = [Schedule::default(), Schedule::default()];
    listening.add_systems(output::<M>);
    acting.add_systems((transition::<M>, reaction::<M>, time_advance::<M>).chain());
    [listening, acting]
}

/// What the phases hand to each other.
#[derive(Resource)]
struct MultiWork<M: Model> {
    model: Arc<M>,
    mail: RoundInput<M::Input>,
    outputs: Vec<(CellId, M::Output)>,
    sparse: sparse::Lists<M::Suggestion>,
    dense: dense::Buffers<M::State, M::Suggestion>,
}

type MultiColumns<S> = (&'static mut State<S>, &'static mut Last, &'static mut Next);

#[derive(SystemParam)]
struct MultiAccess<'w, 's, M: Model> {
    core: ResMut<'w, Core>,
    work: ResMut<'w, MultiWork<M>>,
    outside: Res<'w, Outside<<M as Model>::State>>,
    cells: Query<'w, 's, MultiColumns<<M as Model>::State>>,
}

impl<M: Model> MultiAccess<'_, '_, M> {
    fn round(&mut self) -> MultiRound<'_, M> {
        let table = self.cells.contiguous_iter_mut().ok().and_then(|mut tables| tables.next());
        let (states, lasts, nexts) =
            table.map(|(states, lasts, nexts)| (column(states), column(lasts), column(nexts))).unwrap_or_default();
        MultiRound { core: &mut self.core, work: &mut self.work, outside: &self.outside, states, lasts, nexts }
    }
}

/// The cells' columns as slices, with all else that a phase needs.
struct MultiRound<'a, M: Model> {
    core: &'a mut Core,
    work: &'a mut MultiWork<M>,
    outside: &'a Outside<M::State>,
    states: &'a mut [M::State],
    lasts: &'a mut [Time],
    nexts: &'a mut [Time],
}

impl<M: Model> MultiRound<'_, M> {
    #[inline]
    fn close(&mut self) {
        self.work.mail.clear();
        self.core.close(self.nexts);
    }
}

/// Borrows the readable columns of a [`MultiRound`] and leaves its other fields free.
macro_rules! readable {
    ($round:expr) => {
        $crate::space::styles::multi::Readable {
            states: &*$round.states,
            lasts: &*$round.lasts,
            outside: $round.outside,
        }
    };
}
use readable;
