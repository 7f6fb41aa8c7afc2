//! Cells and edges that are born and removed between rounds.

use super::{MultiRound, readable};
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::space::cell::{Around, Cell};
use crate::space::changes::{Changes, GraphChanges};
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::{Layout, Spot};
use crate::space::model::Model;

/// What is left to do once the graph has changed, and its new rows have been spawned.
pub(super) struct Aftermath {
    /// Each with its place among the cells that were asked for.
    born: Vec<(Spot, usize)>,
    /// The cells that gained or lost an influencer.
    disturbed: Vec<Spot>,
}

/// Changes the graph and the layout, but not yet the table.
pub(super) fn change_graph(core: &mut Core, nexts: &mut [Time], changes: GraphChanges) -> Result<Aftermath> {
    let Core { stage, agenda, journal, .. } = core;
    let (layout, mut born, mut disturbed) = (&mut stage.layout, Vec::new(), Vec::new());
    for [from, to] in changes.removed_edges {
        let Some((from, to)) = layout.topology.cell_named(&from).zip(layout.topology.cell_named(&to)) else {
            continue;
        };
        disturbed.extend(layout.spot(to).filter(|_| layout.topology.influencers(to).contains(&from)));
        layout.graph_mut().remove_edge(from, to);
    }
    for name in changes.removed_cells {
        let Some((cell, spot)) = layout.topology.cell_named(&name).and_then(|cell| Some((cell, layout.spot(cell)?)))
        else {
            continue;
        };
        layout.readers(spot, &mut disturbed);
        layout.graph_mut().remove_cell(cell);
        journal.note_cell(layout.note_cell(cell));
        let was_due = std::mem::replace(&mut nexts[layout.row(spot)], Time::NEVER);
        agenda.reschedule(spot, was_due, Time::NEVER, stage.frame.now);
    }
    for (index, name) in changes.added_cells.into_iter().enumerate() {
        if name.is_empty() {
            return Err(Error::run(format!("at time {} a cell was added without a name", stage.frame.time())));
        }
        born.extend(layout.graph_mut().add_cell(&name)?.map(|cell| (layout.note_cell(cell), index)));
    }
    for ([from, to], weight) in changes.added_edges {
        let Some((from, to)) = layout.topology.cell_named(&from).zip(layout.topology.cell_named(&to)) else {
            continue;
        };
        let count = |layout: &Layout| {
            layout.spot(to).map(|spot| layout.influencer_count(layout.tile(spot.tile()), spot.local()))
        };
        let before = count(layout);
        layout.graph_mut().add_edge(from, to, weight);
        layout.note_edge(from, to);
        disturbed.extend(layout.spot(to).filter(|_| count(layout) != before));
    }
    agenda.add_tiles(layout);
    Ok(Aftermath { born, disturbed })
}

fn has_bad_weight((_, weight): &([String; 2], f64)) -> bool {
    !weight.is_finite()
}

impl<M: Model> MultiRound<'_, M> {
    /// Asks the cells that are due at `time`, before their round is opened.
    pub(super) fn ask_for_changes(&mut self, time: Time) -> Changes<M::State> {
        let (Core { stage, agenda, .. }, mut changes) = (&mut *self.core, Changes::default());
        stage.frame.move_to(time);
        for spot in agenda.peek(time, &stage.layout, self.nexts) {
            let (tile, row) = (stage.layout.tile(spot.tile()), stage.layout.row(spot));
            let site = stage.site(tile, spot.local(), Phase::Restructure, self.lasts[row], time);
            let (cell, edges_before) = (
                Cell { site, state: &self.states[row], around: Around::Anywhere(readable!(self)) },
                changes.graph.added_edges.len(),
            );
            self.work.model.restructure(&cell, &mut changes);
            if changes.graph.added_edges[edges_before..].iter().any(has_bad_weight) {
                cell.fail("an edge's weight must be finite");
            }
        }
        changes
    }

    /// Starts the newborn cells, and wakes the disturbed ones if the model asks for that.
    pub(super) fn take_up(&mut self, Aftermath { born, disturbed }: Aftermath, states: &[M::State]) {
        let (Core { stage, journal, .. }, model) = (&mut *self.core, &*self.work.model);
        let unscheduled = &mut self.work.sparse.unscheduled;
        for (spot, index) in born {
            let site =
                stage.site(stage.layout.tile(spot.tile()), spot.local(), Phase::Init, stage.frame.now, Time::NEVER);
            let started = &mut self.states[stage.layout.row(spot)];
            started.clone_from(&states[index]);
            model.init(started, &Cell { site, state: &states[index], around: Around::Untouched(self.outside) });
            journal.note_cell(spot);
            unscheduled.push(spot);
        }
        let is_there = |&spot: &Spot| stage.layout.topology.contains(stage.layout.id_of(spot));
        unscheduled.extend(disturbed.into_iter().filter(|spot| model.wakes_on_change() && is_there(spot)));
        unscheduled.sort_unstable();
        unscheduled.dedup();
        unscheduled.iter().for_each(|&spot| self.lasts[stage.layout.row(spot)] = stage.frame.now);
        self.reschedule_listed(Phase::Schedule);
        self.core.settle(self.nexts);
    }
}
