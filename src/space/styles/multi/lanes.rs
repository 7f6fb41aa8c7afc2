//! A tile's share of a dense round in lanes. Each slot of a bag is a plane of flags and a plane for each part of a
//! suggestion, which the reaction reads at the distance of the slot's producer.
//!
//! Such a tile takes no letters. It repeats the transitions of the cells around it, from a copy made before the round.

use super::mail::RoundInput;
use super::sweep::{MultiSweep, schedules_at_once};
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::cell::{Around, Cell, Readable};
use crate::space::flags::count_set;
use crate::space::frame::Phase;
use crate::space::layout::{Spot, Tile};
use crate::space::settings::Path;
use crate::space::simd::addresses;
use crate::space::site::{DueTimes, Stage};
use crate::space::strip::{Plane, Program};
use crate::space::styles::sheet::{Cut, InLanes, Margin, Sheet, SheetRoom, Sources, Variants};
use crate::space::suggest::{Letter, OWN_SLOT, Route};
use crate::space::{Model, Suggestions};
use crate::topology::Boundary;

/// Neither kind of edge has an influencee beyond it.
const ENDS: [Boundary; 2] = [Boundary::Open, Boundary::Fixed];

/// What lay around a tile before the round.
pub(super) struct Snapshot<S> {
    margin: Margin<S>,
    /// For the cells that are near enough to suggest to the tile.
    nexts: Vec<Time>,
}

/// About how many cells are due now. Counting all would fetch the tile's clocks from memory a second time.
pub(super) fn estimate_imminent(nexts: &[Time], now: Time) -> usize {
    const SAMPLES: usize = 32;
    // The golden ratio spreads the samples evenly, and in step with no row.
    let sample =
        |index: usize| ((u64::from((index as u32).wrapping_mul(0x9E37_79B9)) * nexts.len() as u64) >> 32) as usize;
    (0..SAMPLES).filter(|&index| nexts[sample(index)] == now).count() * nexts.len() / SAMPLES
}

impl<S: Data> Snapshot<S> {
    /// None if the tile is to be run cell by cell.
    pub(super) fn take<I: Clone, T>(
        lanes: &InLanes<S, T>,
        (stage, tile, path): (&Stage, &Tile, Path),
        mail: &RoundInput<I>,
        (readable, nexts): (Readable<'_, S>, &[Time]),
    ) -> Option<Self> {
        let (layout, has_gaps) = (&stage.layout, Cut::has_gaps(&stage.layout, tile, 2, &ENDS));
        let looks_around = |program: &Program| program.feeds.iter().any(|(feed, _)| feed.neighbor.is_some());
        let is_deep = lanes.looks_around || lanes.transition[usize::from(has_gaps)].iter().flatten().any(looks_around);
        let (cut, imminent) =
            (Cut { has_gaps, depth: 1 + i32::from(is_deep) }, estimate_imminent(&nexts[tile.rows()], stage.frame.now));
        let can_be_repeated = |&near: &u32| layout.tile(near).is_owned && !mail.reaches_tile(near);
        if !cut.pays(&lanes.transition, (layout, tile), imminent, path) || !tile.readers.iter().all(can_be_repeated) {
            return None;
        }
        let outline = layout.outline(tile, cut.depth);
        let near = outline.links[..outline.near].iter();
        Some(Self {
            margin: Margin::gather(outline, cut, &lanes.transition, readable),
            nexts: near.map(|link| link.of(nexts).copied().unwrap_or(Time::NEVER)).collect(),
        })
    }
}

impl<S: Data> MultiSweep<'_, S> {
    /// Runs the tile's transitions and reactions. If some cell may have a fault, nothing has changed.
    pub(super) fn in_lanes<M: Model<State = S>>(
        &mut self,
        (model, lanes): (&M, &InLanes<S, M::Suggestion>),
        stage: &Stage,
        Snapshot { margin, nexts }: &Snapshot<S>,
        room: &mut SheetRoom,
    ) -> bool {
        let sheet = Sheet::new((stage, self.tile), margin.cut, &lanes.columns, room);
        let functions = [(&lanes.transition, Phase::Transition), (&lanes.reaction, Phase::Reaction)];
        self.on_sheet((model, lanes), stage, (sheet, &functions), (margin, nexts))
    }

    /// Runs `functions`, of which the reaction is the last, and the time advances that need no neighbours.
    pub(super) fn on_sheet<M: Model<State = S>>(
        &mut self,
        (model, lanes): (&M, &InLanes<S, M::Suggestion>),
        stage: &Stage,
        (mut sheet, functions): (Sheet<'_>, &[(&Variants, Phase)]),
        (margin, nexts): (&Margin<S>, &[Time]),
    ) -> bool {
        let clocks = Sources { lasts: [self.lasts, &margin.lasts], nexts: [self.nexts, nexts], ..Sources::default() };
        let sources = Sources { states: [self.states, &margin.states[..]].map(lanes.words), ..clocks };
        sheet.expect_next([
            addresses(if lanes.reads_elapsed { self.lasts } else { &[] }),
            addresses(self.states),
            addresses(self.nexts),
        ]);
        sheet.find_imminent(sources);
        sheet.set_counts(None);
        let Some(reaction) = sheet.run(functions, sources) else { return false };
        sheet.store(reaction, (lanes.words_mut)(self.states));
        (self.counts.internal, self.counts.reaction) = (sheet.count(Plane::IsImminent), sheet.count(Plane::Reacts));
        if model.wakes_on_change() {
            sheet.mark(Plane::Differs, self.changed);
        }
        sheet.keep_counts([Plane::IsImminent, Plane::Reacts]);
        let sources = Sources { states: [(lanes.words)(self.states), &[]], ..clocks };
        if !schedules_at_once(model) {
            sheet.mark(Plane::Counts, self.unscheduled);
        } else if sheet.run(&[(&lanes.delay, Phase::TimeAdvance)], sources).is_some() {
            sheet.schedule(Plane::Counts, Phase::TimeAdvance, self.nexts);
        } else {
            let mut due_times = DueTimes::new();
            for local in sheet.flagged(Plane::Counts) {
                let site = stage.site(self.tile, local as u32, Phase::TimeAdvance, stage.frame.now, self.nexts[local]);
                let cell = Cell { site, state: &self.states[local], around: Around::Hidden };
                self.nexts[local] = due_times.after(&cell, model.time_advance(&cell));
            }
        }
        if lanes.reads_elapsed {
            sheet.stamp(Plane::Counts, self.lasts);
        }
        true
    }

    /// The letters that the tile would have got from its own cells of `senders` and from other tiles, were it not in lanes.
    #[cold]
    pub(super) fn make_up_letters<M: Model<State = S>>(
        &mut self,
        model: &M,
        stage: &Stage,
        Snapshot { margin, nexts }: &Snapshot<S>,
        senders: impl Iterator<Item = u32>,
    ) -> Vec<Letter<M::Suggestion>> {
        let (layout, now, outline) =
            (&stage.layout, stage.frame.now, stage.layout.outline(self.tile, margin.cut.depth));
        let mut states = vec![S::default(); outline.places];
        let (mut lasts, mut present) = (vec![Time::ZERO; outline.places], vec![false; outline.places]);
        for local in self.tile.shape.cells() {
            let (place, local) = (outline.place(local), local as usize);
            (states[place], lasts[place], present[place]) = (self.states[local].clone(), self.lasts[local], true);
        }
        for (index, (&place, state)) in outline.margin.iter().zip(&margin.states).enumerate() {
            let (place, last) = (place as usize, margin.lasts.get(index).copied().unwrap_or_default());
            (states[place], lasts[place], present[place]) = (state.clone(), last, true);
        }
        let own = senders.filter(|&local| self.nexts[local as usize] == now);
        let own = own.map(|local| (Spot::new(self.tile.index, local), outline.place(local), true));
        let near = outline.links.iter().zip(&outline.margin).zip(nexts).filter(|&(_, &next)| next == now);
        let near =
            near.filter_map(|((link, &place), _)| Some((layout.spot_of_row(link.row()?), place as usize, false)));
        let (deltas, mut letters) = (&outline.deltas[..layout.reads.offsets.len()], Vec::new());
        for (spot, center, is_own) in own.chain(near) {
            let site = stage.site(layout.tile(spot.tile()), spot.local(), Phase::Transition, lasts[center], now);
            let around = Around::Offsets { states: &states, lasts: &lasts, present: &present, center, deltas };
            let cell = Cell { site, state: &states[center], around };
            let mut suggest = Suggestions { site: &cell.site, own: None, route: Route::Letters(&mut letters) };
            model.internal(&cell, &mut suggest);
            let to_itself = suggest.own.filter(|_| is_own);
            letters.extend(to_itself.map(|value| Letter { to: spot, slot: OWN_SLOT, value }));
            self.counts.internal += u64::from(is_own);
        }
        letters.retain(|letter| letter.to.tile() == self.tile.index);
        letters
    }
}

/// Takes the time advances of a tile's flagged cells, which may read their neighbours, and clears the flags.
/// Returns false if some stay: those of hubs, or all if lanes are not worth it or some cell may have a fault.
pub(super) fn reschedule_in_lanes<S: Data, T>(
    lanes: &InLanes<S, T>,
    (stage, tile, path, phase): (&Stage, &Tile, Path, Phase),
    readable: Readable<'_, S>,
    (nexts, unscheduled): (&mut [Time], &mut [bool]),
    room: &mut SheetRoom,
) -> bool {
    let (layout, cut) = (&stage.layout, Cut { has_gaps: Cut::has_gaps(&stage.layout, tile, 1, &ENDS), depth: 1 });
    if !cut.pays(&lanes.delay, (layout, tile), count_set(unscheduled), path) {
        return false;
    }
    let outline = layout.outline(tile, cut.depth);
    let (margin, mut sheet) =
        (Margin::gather(outline, cut, &lanes.delay, readable), Sheet::new((stage, tile), cut, &lanes.columns, room));
    let sources = Sources {
        states: [&readable.states[tile.rows()], &margin.states].map(lanes.words),
        lasts: [&readable.lasts[tile.rows()], &margin.lasts],
        nexts: [nexts, &[]],
        ..Sources::default()
    };
    sheet.expect_next([addresses(nexts), addresses(sources.states[0])]);
    sheet.set_counts(Some(unscheduled));
    if sheet.run(&[(&lanes.delay, phase)], sources).is_none() {
        return false;
    }
    sheet.schedule(Plane::Counts, phase, nexts);
    let hubs = Vec::from_iter(outline.hubs.iter().filter(|&&hub| unscheduled[hub as usize]));
    unscheduled.fill(false);
    hubs.iter().for_each(|&&hub| unscheduled[hub as usize] = true);
    hubs.is_empty()
}
