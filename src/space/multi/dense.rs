//! Rounds with many cells: threads sweep whole tiles.
//!
//! Only border cells read or suggest across tiles, so only their transitions must come before every reaction.
//! Their suggestions travel as letters. The interior's transitions run just before their tile's reactions, while
//! the tile is in cache, and their suggestions go through slots that never leave it.

use std::ops::Range;

use super::{Round, readable};
use crate::space::agenda::Earliest;
use crate::space::cell::{Around, Cell, Readable};
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::{Spot, Tile};
use crate::space::parallel::{PerThread, carve, each};
use crate::space::site::{DueTimes, Stage};
use crate::space::suggest::{Inbox, Letter, OWN_SLOT, Route};
use crate::space::visit::{mark_readers, reading_tiles};
use crate::space::{Bag, Model, Suggestions, Transitions};
use crate::time::Time;

/// Rough nanoseconds for a cell's share of a sweep, and of a pass over the border.
const SWEEP_COST: f32 = 5.0;
const BORDER_COST: f32 = 1.0;

/// Whether a cell's time advance can be taken straight after its reaction, with the same result as after all.
#[inline(always)]
pub(super) fn schedules_at_once(model: &impl Model) -> bool {
    model.time_advance_is_local() && !model.wakes_on_change()
}

/// The letters from one tile, or from other ranks.
#[derive(Default)]
struct Outbox<T> {
    letters: Vec<Letter<T>>,
    /// The stretches of `letters` for each tile.
    bundles: Vec<(u32, Range<usize>)>,
    counts: Transitions,
}

impl<T> Outbox<T> {
    fn bundle(&mut self) {
        self.letters.sort_by_key(|letter| letter.to.tile());
        self.bundles.clear();
        for letters in self.letters.chunk_by(|a, b| a.to.tile() == b.to.tile()) {
            let start = self.bundles.last().map_or(0, |(_, before)| before.end);
            self.bundles.push((letters[0].to.tile(), start..start + letters.len()));
        }
    }
}

#[derive(Default)]
pub(super) struct Buffers<T: Default> {
    outboxes: Vec<Outbox<T>>,
    /// Each bundle's tile, outbox and letters, by tile.
    deliveries: Vec<(u32, usize, Range<usize>)>,
    inboxes: PerThread<Inbox<T>>,
    /// The tiles that were due or got letters, ascending.
    swept: Vec<u32>,
    /// By row, and all false between rounds. They are empty for models that need neither.
    unscheduled: Vec<bool>,
    changed: Vec<bool>,
}

/// One tile's part of the columns.
struct Sweep<'a, S> {
    tile: &'a Tile,
    states: &'a mut [S],
    lasts: &'a mut [Time],
    nexts: &'a mut [Time],
    unscheduled: &'a mut [bool],
    changed: &'a mut [bool],
    counts: Transitions,
    earliest: Earliest,
}

impl<M: Model> Round<'_, M> {
    pub(super) fn transition_at_borders(&mut self) {
        let Core { stage, due, transitions, .. } = &mut *self.core;
        let (model, mail, outboxes) = (&*self.work.model, &self.work.mail, &mut self.work.dense.outboxes);
        let (stage, readable, nexts) = (&*stage, readable!(self), &*self.nexts);
        outboxes.resize_with(due.tiles.len(), Outbox::default);
        let mut jobs: Vec<_> = due.tiles.iter().map(|&tile| stage.layout.tile(tile)).zip(outboxes.iter_mut()).collect();
        each(&mut jobs, &stage.layout, BORDER_COST, |(tile, outbox)| {
            let has_input = mail.reaches_tile(tile.index);
            let (letters, mut counts) = (&mut outbox.letters, Transitions::default());
            letters.clear();
            let mut act = |local: u32, around: Around<'_, M::State>| {
                let row = tile.base + local as usize;
                let is_imminent = nexts[row] == stage.frame.now;
                if is_imminent || has_input {
                    let site = stage.site(tile, local, Phase::Transition, readable.lasts[row], nexts[row]);
                    let cell = Cell { site, state: &readable.states[row], around };
                    let mut suggest = Suggestions { site: &cell.site, own: None, route: Route::Letters(letters) };
                    mail.transition(model, &cell, is_imminent, &mut suggest, &mut counts);
                    if let Some(value) = suggest.own {
                        letters.push(Letter { to: Spot::new(tile.index, local), slot: OWN_SLOT, value });
                    }
                }
            };
            // Input is rare enough to send its whole tile this slower way, which keeps it out of the interior's loop.
            if has_input {
                readable.visit_tile(&stage.layout, tile, &mut act)
            } else {
                readable.visit_border(&stage.layout, tile, &mut act)
            }
            outbox.counts = counts;
            outbox.bundle();
        });
        outboxes.iter().for_each(|outbox| *transitions += outbox.counts);
        self.post_letters();
    }

    /// Passes letters between ranks, and lists for each tile where its letters are.
    fn post_letters(&mut self) {
        let Core { stage, due, bands, .. } = &*self.core;
        let (layout, Buffers { outboxes, deliveries, swept, .. }) = (&stage.layout, &mut self.work.dense);
        if let Some(bands) = bands {
            let bundles = outboxes.iter().flat_map(|outbox| {
                outbox.bundles.iter().map(|(tile, range)| (layout.tile(*tile), &outbox.letters[range.clone()]))
            });
            let foreign = bundles.filter(|(tile, _)| !tile.is_owned).flat_map(|(tile, letters)| {
                let owner = bands.owner(layout, tile.key);
                letters
                    .iter()
                    .map(move |letter| (owner, (tile.key, letter.to.local(), letter.slot, letter.value.clone())))
            });
            let arrived = bands.swap(stage, foreign).into_iter();
            let letters = arrived.filter_map(|(key, local, slot, value)| {
                Some(Letter { to: Spot::new(layout.find(key)?, local), slot, value })
            });
            let mut outbox = Outbox { letters: letters.collect(), ..Outbox::default() };
            outbox.bundle();
            outboxes.push(outbox);
        }
        deliveries.clear();
        for (index, outbox) in outboxes.iter().enumerate() {
            let owned = outbox.bundles.iter().filter(|(tile, _)| layout.tile(*tile).is_owned);
            deliveries.extend(owned.map(|(tile, range)| (*tile, index, range.clone())));
        }
        deliveries.sort_by_key(|&(tile, ..)| tile);
        swept.clear();
        swept.extend(deliveries.iter().map(|&(tile, ..)| tile).chain(due.tiles.iter().copied()));
        swept.sort();
        swept.dedup();
    }

    pub(super) fn react_by_tile(&mut self) {
        let Core { stage, due, agenda, transitions, journal, .. } = &mut *self.core;
        let (model, mail, stage, outside) = (&*self.work.model, &self.work.mail, &*stage, self.outside);
        let Buffers { outboxes, deliveries, inboxes, swept, unscheduled, changed } = &mut self.work.dense;
        // Untouched zeroed pages cost nothing, so models that need no flags do not pay for them.
        for flags in [&mut *unscheduled, &mut *changed].into_iter().filter(|flags| flags.len() < self.states.len()) {
            *flags = vec![false; self.states.len().next_power_of_two()];
        }
        let layout = &stage.layout;
        let clocks = carve(self.lasts, layout, swept).zip(carve(self.nexts, layout, swept));
        let flags = carve(unscheduled, layout, swept).zip(carve(changed, layout, swept));
        let parts = swept.iter().zip(carve(self.states, layout, swept)).zip(clocks.zip(flags));
        let mut sweeps: Vec<_> = parts
            .map(|((&tile, states), ((lasts, nexts), (unscheduled, changed)))| {
                let (counts, earliest) = (Transitions::default(), Earliest::NEVER);
                Sweep { tile: layout.tile(tile), states, lasts, nexts, unscheduled, changed, counts, earliest }
            })
            .collect();
        each(&mut sweeps, layout, SWEEP_COST, |sweep| {
            let (tile, inbox) = (sweep.tile, &mut *inboxes.get());
            let first = deliveries.partition_point(|&(to, ..)| to < tile.index);
            let bundles = deliveries[first..].iter().take_while(|&&(to, ..)| to == tile.index);
            inbox.receive(tile, bundles.flat_map(|(_, outbox, range)| &outboxes[*outbox].letters[range.clone()]));
            if due.tiles.binary_search(&tile.index).is_ok() && !mail.reaches_tile(tile.index) {
                let readable = Readable { states: &*sweep.states, lasts: &*sweep.lasts, outside };
                let Inbox { own, has_mail, slots, .. } = inbox;
                sweep.counts.internal =
                    transition_interior(model, stage, tile, readable, sweep.nexts, (own, has_mail, slots));
            }
            sweep.counts.reaction = react(model, stage, sweep, inbox);
            if schedules_at_once(model) {
                sweep.earliest = Earliest::of(sweep.nexts);
            }
        });
        for sweep in sweeps {
            *transitions += sweep.counts;
            if schedules_at_once(model) {
                agenda.reschedule_tile(sweep.tile.index, sweep.earliest);
            }
        }
        journal.note_tiles(swept);
    }

    pub(super) fn reschedule_by_tile(&mut self) {
        let mut tiles = std::mem::take(&mut self.work.dense.swept);
        let copies = self.share_borders(&tiles);
        if self.work.model.wakes_on_change() {
            tiles.extend(copies);
            let woken = self.wake_by_tile(&tiles);
            self.share_borders(&woken);
            tiles
                .iter()
                .for_each(|&tile| self.work.dense.changed[self.core.stage.layout.tile(tile).rows()].fill(false));
            tiles = woken;
        }
        if !schedules_at_once(&*self.work.model) {
            self.reschedule_flagged(&tiles, Phase::TimeAdvance);
        }
    }

    /// Brings the copies of other ranks' cells up to date, and lists their tiles.
    fn share_borders(&mut self, tiles: &[u32]) -> Vec<u32> {
        let (Core { stage, bands: Some(bands), .. }, changed) = (&*self.core, &mut self.work.dense.changed) else {
            return Vec::new();
        };
        let copies = bands.share(stage, tiles, |row| (self.states[row].clone(), self.lasts[row], changed[row]));
        let mut tiles: Vec<u32> = copies.iter().map(|(spot, _)| spot.tile()).collect();
        tiles.dedup();
        for (spot, copy) in copies {
            let row = stage.layout.row(spot);
            let has_changed;
            (self.states[row], self.lasts[row], has_changed) = copy;
            changed[row] |= has_changed;
        }
        tiles
    }

    /// Flags the readers of changed cells in `tiles`, and lists the tiles that were looked at.
    fn wake_by_tile(&mut self, tiles: &[u32]) -> Vec<u32> {
        let (Stage { layout, frame }, Buffers { unscheduled, changed, .. }) = (&self.core.stage, &mut self.work.dense);
        let readers = reading_tiles(layout, tiles.iter().copied());
        let mut jobs: Vec<_> =
            readers.iter().zip(carve(self.lasts, layout, &readers).zip(carve(unscheduled, layout, &readers))).collect();
        each(&mut jobs, layout, BORDER_COST, |(tile, (lasts, unscheduled))| {
            let mut woken = Vec::new();
            mark_readers(layout, layout.tile(**tile), changed, false, &mut woken);
            for local in (0..woken.len()).filter(|&local| woken[local]) {
                (lasts[local], unscheduled[local]) = (frame.now, true);
            }
        });
        drop(jobs);
        readers
    }

    /// Takes the time advance of every cell of `tiles`.
    pub(super) fn schedule_all(&mut self, tiles: &[u32]) {
        self.work.dense.unscheduled = vec![true; self.states.len()];
        self.reschedule_flagged(tiles, Phase::Schedule);
        self.work.dense.unscheduled = Vec::new();
    }

    fn reschedule_flagged(&mut self, tiles: &[u32], phase: Phase) {
        let Core { stage, agenda, .. } = &mut *self.core;
        let (model, stage, readable) = (&*self.work.model, &*stage, readable!(self));
        let columns =
            carve(self.nexts, &stage.layout, tiles).zip(carve(&mut self.work.dense.unscheduled, &stage.layout, tiles));
        let mut jobs: Vec<_> = tiles
            .iter()
            .zip(columns)
            .map(|(&tile, columns)| (stage.layout.tile(tile), columns, Earliest::NEVER))
            .collect();
        each(&mut jobs, &stage.layout, SWEEP_COST, |(tile, (nexts, unscheduled), earliest)| {
            let mut due_times = DueTimes::new();
            readable.visit_tile(
                &stage.layout,
                tile,
                #[inline(always)]
                |local, around| {
                    let index = local as usize;
                    if std::mem::take(&mut unscheduled[index]) {
                        let site = stage.site(tile, local, phase, stage.frame.now, nexts[index]);
                        let around = if model.time_advance_is_local() { Around::Hidden } else { around };
                        let cell = Cell { site, state: &readable.states[tile.base + index], around };
                        nexts[index] = due_times.after(&cell, model.time_advance(&cell));
                    }
                },
            );
            *earliest = Earliest::of(nexts);
        });
        jobs.iter().for_each(|(tile, _, earliest)| agenda.reschedule_tile(tile.index, *earliest));
    }
}

impl<T: Clone> Inbox<T> {
    fn receive<'a>(&mut self, tile: &Tile, letters: impl Iterator<Item = &'a Letter<T>>)
    where
        T: 'a,
    {
        let starts = &tile.shape.slot_starts;
        self.own.resize(self.own.len().max(tile.len()), None);
        self.has_mail.resize(self.own.len(), false);
        self.slots.resize(self.slots.len().max(starts[tile.len()] as usize), None);
        for Letter { to, slot, value } in letters {
            let local = to.local() as usize;
            if *slot == OWN_SLOT {
                self.own[local] = Some(value.clone());
            } else {
                self.has_mail[local] = true;
                self.slots[(starts[local] + slot) as usize] = Some(value.clone());
            }
        }
    }
}

type Slots<'a, T> = (&'a mut [Option<T>], &'a mut [bool], &'a mut [Option<T>]);

/// Runs the internal transitions of a tile's imminent interior cells, and counts them.
#[inline(never)]
fn transition_interior<M: Model>(
    model: &M,
    stage: &Stage,
    tile: &Tile,
    readable: Readable<'_, M::State>,
    nexts: &[Time],
    (own, has_mail, slots): Slots<'_, M::Suggestion>,
) -> u64 {
    let (now, mut count) = (stage.frame.now, 0);
    for (run, odd) in &tile.shape.runs {
        let (reads, deltas) = (tile.shape.reads(*odd), tile.shape.suggests(*odd));
        let rows = run.start as usize..run.end as usize;
        let clocks = readable.lasts[rows.clone()].iter().zip(&nexts[rows.clone()]);
        let cells = readable.states[rows.clone()].iter().zip(clocks).zip(&mut own[rows]);
        for (local, ((state, (&last, &next)), own)) in run.clone().zip(cells) {
            if next == now {
                let site = stage.site(tile, local, Phase::Transition, last, now);
                let cell = Cell { site, state, around: readable.interior(local as usize, reads) };
                let mut suggest =
                    Suggestions { site: &cell.site, own: None, route: Route::Slots { slots, has_mail, deltas } };
                model.internal(&cell, &mut suggest);
                *own = suggest.own;
                count += 1;
            }
        }
    }
    count
}

/// Runs a tile's reactions, which empties the inbox, and counts them.
#[inline(never)]
fn react<M: Model>(model: &M, stage: &Stage, sweep: &mut Sweep<'_, M::State>, inbox: &mut Inbox<M::Suggestion>) -> u64 {
    let (tile, now, mut count, mut due_times) = (sweep.tile, stage.frame.now, 0, DueTimes::new());
    let Inbox { own, has_mail, slots, bag } = inbox;
    let clocks = sweep.lasts.iter_mut().zip(sweep.nexts.iter_mut());
    let cells = sweep.states.iter_mut().zip(clocks).zip(own.iter_mut().zip(has_mail.iter_mut()));
    for (index, ((state, (last, next)), (own, has_mail))) in cells.enumerate() {
        let (local, own) = (index as u32, own.take());
        let mut react = {
            #[inline(always)]
            |state: &mut M::State, others: &[Letter<M::Suggestion>]| {
                let before = model.wakes_on_change().then(|| state.clone());
                let site = stage.site(tile, local, Phase::Reaction, *last, *next);
                model.react(state, &site, Bag { site: &site, own: own.as_ref(), others });
                count += 1;
                if before.is_some_and(|before| before != *state) {
                    sweep.changed[index] = true;
                }
            }
        };
        if *has_mail {
            *has_mail = false;
            let starts = &tile.shape.slot_starts;
            bag.clear();
            for (slot, value) in (0..).zip(&mut slots[starts[index] as usize..starts[index + 1] as usize]) {
                if let Some(value) = value.take() {
                    bag.push(Letter { to: Spot::default(), slot, value });
                }
            }
            react(state, bag);
        } else if own.is_some() {
            react(state, &[]);
        } else if *next != now {
            continue;
        }
        *last = now;
        if schedules_at_once(model) {
            let cell =
                Cell { site: stage.site(tile, local, Phase::TimeAdvance, now, *next), state, around: Around::Hidden };
            *next = due_times.after(&cell, model.time_advance(&cell));
        } else {
            sweep.unscheduled[index] = true;
        }
    }
    count
}
