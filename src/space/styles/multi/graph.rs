//! A crowded round on a graph, in lanes. No tile can repeat the transitions of all its neighbours, so suggestions go
//! through a [`Mailbox`]. Hubs, and tiles in which some cell may have a fault, use it one cell at a time.

use super::dense::SWEEP_COST;
use super::lanes::estimate_imminent;
use super::mailbox::Mailbox;
use super::sweep::{MultiSweep, TileInbox};
use super::{MultiRound, readable};
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::cell::{Cell, Readable};
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::{Spot, Tile};
use crate::space::parallel::each;
use crate::space::site::Stage;
use crate::space::strip::Plane;
use crate::space::styles::sheet::{Cut, InLanes, Margin, Sheet, SheetRoom, Sources};
use crate::space::suggest::{Letter, OWN_SLOT, Route};
use crate::space::{Model, Suggestions};
use crate::topology::Topology;

impl<M: Model> MultiRound<'_, M> {
    /// Runs all transitions, unless this is no crowded round on a graph.
    pub(super) fn transition_into_mailbox(&mut self) -> bool {
        let (path, Core { stage, due, transitions, .. }) = (self.core.asked_path(), &mut *self.core);
        let (model, stage, cells, dense) =
            (&*self.work.model, &*stage, (readable!(self), &*self.nexts), &mut self.work.dense);
        let (Some(lanes), Topology::Graph(graph)) = (model.in_lanes(), &stage.layout.topology) else { return false };
        let mut jobs: Vec<_> = due.tiles.iter().map(|&tile| (stage.layout.tile(tile), 0)).collect();
        let imminent = jobs.iter().map(|(tile, _)| estimate_imminent(&self.nexts[tile.rows()], stage.frame.now)).sum();
        let pays = Cut::OF_A_GRAPH.pays_for(&lanes.transition, self.nexts.len() as u64, imminent, path);
        if !pays || self.work.mail.is_full() {
            return false;
        }
        let mailbox = &*dense.mailbox.get_or_insert_with(|| Mailbox::new(&stage.layout, graph, &lanes.parts));
        each(&mut jobs, &stage.layout, SWEEP_COST, |(tile, count)| {
            *count = transition((model, lanes), (stage, tile), cells, mailbox, &mut dense.sheets.get());
        });
        transitions.internal += jobs.iter().map(|(_, count)| count).sum::<u64>();
        true
    }
}

/// The cells of a tile that are left to be run one at a time.
fn left<'a>(tile: &'a Tile, hubs: &'a [u32], are_lanes_done: bool) -> impl Iterator<Item = u32> {
    if are_lanes_done { hubs } else { &tile.shape.border }.iter().copied()
}

/// Runs and counts the transitions of one tile.
fn transition<M: Model>(
    (model, lanes): (&M, &InLanes<M::State, M::Suggestion>),
    (stage, tile): (&Stage, &Tile),
    (readable, nexts): (Readable<'_, M::State>, &[Time]),
    mailbox: &Mailbox,
    room: &mut SheetRoom,
) -> u64 {
    let mut sheet = Sheet::new((stage, tile), Cut::OF_A_GRAPH, &lanes.columns, room);
    let margin = Margin::gather(sheet.outline, Cut::OF_A_GRAPH, &lanes.transition, readable);
    let sources = Sources {
        states: [&readable.states[tile.rows()], &margin.states].map(lanes.words),
        lasts: [&readable.lasts[tile.rows()], &margin.lasts],
        nexts: [&nexts[tile.rows()], &[]],
        ..Sources::default()
    };
    sheet.find_imminent(sources);
    let (is_done, mut count) = (sheet.run(&[(&lanes.transition, Phase::Transition)], sources).is_some(), 0);
    if is_done {
        mailbox.post_planes(tile, &sheet);
        count = sheet.count(Plane::IsImminent);
    }
    let (now, mut letters) = (stage.frame.now, Vec::new());
    for local in left(tile, &sheet.outline.hubs, is_done).filter(|&local| nexts[tile.base + local as usize] == now) {
        let row = tile.base + local as usize;
        let site = stage.site(tile, local, Phase::Transition, readable.lasts[row], now);
        let cell = Cell { site, state: &readable.states[row], around: readable.around(tile, local) };
        let mut suggest = Suggestions { site: &cell.site, own: None, route: Route::Letters(&mut letters) };
        model.internal(&cell, &mut suggest);
        let own = suggest.own.map(|value| Letter { to: Spot::new(tile.index, local), slot: OWN_SLOT, value });
        for Letter { to, slot, mut value } in letters.drain(..).chain(own) {
            mailbox.post(&stage.layout, (to, slot), (lanes.suggestion)(&mut value));
        }
        count += 1;
    }
    count
}

impl<S: Data> MultiSweep<'_, S> {
    /// Runs the reactions that lanes can. If any cells are left, it puts their suggestions in `inbox`, and gives the
    /// flags of those that are done.
    pub(super) fn react_to_mailbox<'a, M: Model<State = S>>(
        &mut self,
        (model, lanes): (&M, &InLanes<S, M::Suggestion>),
        stage: &'a Stage,
        (mailbox, inbox): (&Mailbox, &mut TileInbox<M::Suggestion>),
        room: &mut SheetRoom,
    ) -> Option<&'a [u8]> {
        let (tile, outline) = (self.tile, stage.layout.outline(self.tile, 1));
        let mut sheet = Sheet::new((stage, tile), Cut::OF_A_GRAPH, &lanes.columns, room);
        mailbox.fill_planes(tile, &mut sheet);
        let unread = Margin { cut: Cut::OF_A_GRAPH, states: Vec::new(), lasts: Vec::new() };
        let is_done =
            self.on_sheet((model, lanes), stage, (sheet, &[(&lanes.reaction, Phase::Reaction)]), (&unread, &[]));
        // The transitions have been counted.
        self.counts.internal = 0;
        let mut letters = Vec::new();
        for local in left(tile, &outline.hubs, is_done) {
            for (slot, copy) in mailbox.read(tile.base + local as usize) {
                let mut value = M::Suggestion::default();
                copy((lanes.suggestion)(&mut value));
                letters.push(Letter { to: Spot::new(tile.index, local), slot, value });
            }
        }
        mailbox.clear(tile);
        if is_done && outline.hubs.is_empty() {
            return None;
        }
        inbox.receive(tile, [&letters[..]].into_iter());
        Some(if is_done { &outline.is_in_lanes } else { &[] })
    }
}
