//! Cells and edges that are born and removed between rounds.

use super::{Round, readable};
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::space::cell::{Around, Cell};
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::Spot;
use crate::space::model::Model;

/// Takes the changes that cells ask for in [`Model::restructure`]. Cells are given by name.
///
/// After the round, edges are removed, then cells are removed, then cells are added, then edges are added; each kind
/// in the order of the asking cells' ids. A change that is already so, or that names a cell which is not there, does
/// nothing, so several cells may ask for the same.
#[derive(Default)]
pub struct Changes<S> {
    removed_edges: Vec<[String; 2]>,
    removed_cells: Vec<String>,
    added_cells: Vec<(String, S)>,
    added_edges: Vec<([String; 2], f64)>,
}

impl<S> Changes<S> {
    /// Adds a cell, which is initialised and scheduled. A name that was removed gets its old id back.
    pub fn add_cell(&mut self, name: impl Into<String>, state: S) {
        self.added_cells.push((name.into(), state));
    }

    /// Removes a cell with its edges and its pending event.
    pub fn remove_cell(&mut self, name: impl Into<String>) {
        self.removed_cells.push(name.into());
    }

    /// Lets `from` influence `to`, or changes the weight if it does already.
    pub fn add_edge(&mut self, from: impl Into<String>, to: impl Into<String>, weight: f64) {
        self.added_edges.push(([from.into(), to.into()], weight));
    }

    /// Removes the edges from one cell to another.
    pub fn remove_edge(&mut self, from: impl Into<String>, to: impl Into<String>) {
        self.removed_edges.push([from.into(), to.into()]);
    }
}

/// What is left to do once the graph has changed, and its new rows have been spawned.
pub(super) struct Aftermath<S> {
    born: Vec<(Spot, S)>,
    /// The cells that gained or lost an influencer.
    disturbed: Vec<Spot>,
}

impl<M: Model> Round<'_, M> {
    /// Asks the cells that are due at `time`, before their round is opened.
    pub(super) fn ask_for_changes(&mut self, time: Time) -> Changes<M::State> {
        let (Core { stage, agenda, .. }, mut changes) = (&mut *self.core, Changes::default());
        stage.frame.move_to(time);
        for spot in agenda.peek(time, &stage.layout, self.nexts) {
            let (tile, row) = (stage.layout.tile(spot.tile()), stage.layout.row(spot));
            let site = stage.site(tile, spot.local(), Phase::Restructure, self.lasts[row], time);
            let (cell, edges_before) = (
                Cell { site, state: &self.states[row], around: Around::Anywhere(readable!(self)) },
                changes.added_edges.len(),
            );
            self.work.model.restructure(&cell, &mut changes);
            if changes.added_edges[edges_before..].iter().any(|(_, weight)| !weight.is_finite()) {
                cell.fail("an edge's weight must be finite");
            }
        }
        changes
    }

    /// Changes the graph and the layout, but not yet the table.
    pub(super) fn change_graph(&mut self, changes: Changes<M::State>) -> Result<Aftermath<M::State>> {
        let Core { stage, agenda, journal, .. } = &mut *self.core;
        let (layout, mut born, mut disturbed) = (&mut stage.layout, Vec::new(), Vec::new());
        for [from, to] in changes.removed_edges {
            let Some((from, to)) = layout.topology.cell_named(&from).zip(layout.topology.cell_named(&to)) else {
                continue;
            };
            disturbed.extend(layout.spot(to).filter(|_| layout.topology.influencers(to).contains(&from)));
            layout.graph_mut().remove_edge(from, to);
        }
        for name in changes.removed_cells {
            let Some((cell, spot)) =
                layout.topology.cell_named(&name).and_then(|cell| Some((cell, layout.spot(cell)?)))
            else {
                continue;
            };
            layout.readers(spot, &mut disturbed);
            layout.graph_mut().remove_cell(cell);
            journal.note_cell(layout.note_cell(cell));
            let was_due = std::mem::replace(&mut self.nexts[layout.row(spot)], Time::NEVER);
            agenda.reschedule(spot, was_due, Time::NEVER, stage.frame.now);
        }
        for (name, state) in changes.added_cells {
            if name.is_empty() {
                return Err(Error::run(format!("at time {} a cell was added without a name", stage.frame.time())));
            }
            born.extend(layout.graph_mut().add_cell(&name)?.map(|cell| (layout.note_cell(cell), state)));
        }
        for ([from, to], weight) in changes.added_edges {
            let Some((from, to)) = layout.topology.cell_named(&from).zip(layout.topology.cell_named(&to)) else {
                continue;
            };
            let count = |layout: &crate::space::layout::Layout| {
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

    /// Starts the newborn cells, and wakes the disturbed ones if the model asks for that.
    pub(super) fn take_up(&mut self, Aftermath { born, disturbed }: Aftermath<M::State>) {
        let (Core { stage, journal, .. }, model) = (&mut *self.core, &*self.work.model);
        let unscheduled = &mut self.work.sparse.unscheduled;
        for (spot, state) in born {
            let site =
                stage.site(stage.layout.tile(spot.tile()), spot.local(), Phase::Init, stage.frame.now, Time::NEVER);
            let started = &mut self.states[stage.layout.row(spot)];
            started.clone_from(&state);
            model.init(started, &Cell { site, state: &state, around: Around::Untouched(self.outside) });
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
