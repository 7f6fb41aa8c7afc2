//! Rounds with many cells: threads sweep whole tiles.
//!
//! Only border cells read or suggest across tiles, so only their transitions must come before every reaction.
//! Their suggestions travel as letters. The interior's transitions run just before their tile's reactions, while
//! the tile is in cache, and their suggestions go through slots that never leave it. A tile that runs
//! [in lanes](super::lanes) takes no letters, and writes them only for tiles that do. A crowded round
//! [on a graph](super::graph) has none at all.

use std::ops::Range;

use super::lanes::{Snapshot, reschedule_in_lanes};
use super::mail::RoundInput;
use super::mailbox::Mailbox;
use super::sweep::{MultiSweep, TileInbox, schedules_at_once};
use super::{MultiRound, readable};
use crate::base::time::Time;
use crate::space::agenda::Earliest;
use crate::space::bands::CAN_SPLIT;
use crate::space::cell::{Around, Cell};
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::{MOST_ROWS, Spot, Tile};
use crate::space::parallel::{PerThread, carve, each};
use crate::space::simd::with_avx2;
use crate::space::site::{DueTimes, Stage};
use crate::space::styles::sheet::SheetRoom;
use crate::space::suggest::{Letter, MOST_SLOTS, OWN_SLOT, Route};
use crate::space::visit::{mark_readers, reading_tiles};
use crate::space::{Model, Suggestions, Transitions};

/// Rough nanoseconds for a cell's share of a sweep, and of a pass over the border.
pub(super) const SWEEP_COST: f32 = 5.0;
const BORDER_COST: f32 = 1.0;

/// Whether a tile's interior must take the border's slower way: input and wide neighbourhoods are rare enough to be
/// kept out of the interior's loop.
fn is_all_border<I: Clone>(tile: &Tile, mail: &RoundInput<I>) -> bool {
    mail.reaches_tile(tile.index) || tile.shape.slots > MOST_SLOTS
}

const HOME: usize = 0;
const AWAY: usize = 1;

/// The letters from one tile, or from other ranks.
#[derive(Default)]
struct TileOutbox<T> {
    /// Those for the tile itself, and those for others.
    letters: [Vec<Letter<T>>; 2],
    /// The stretches of the latter for each tile.
    bundles: Vec<(u32, Range<usize>)>,
    counts: Transitions,
}

impl<T> TileOutbox<T> {
    fn bundle(&mut self) {
        self.letters[AWAY].sort_by_key(|letter| letter.to.tile());
        self.bundles.clear();
        for letters in self.letters[AWAY].chunk_by(|a, b| a.to.tile() == b.to.tile()) {
            let start = self.bundles.last().map_or(0, |(_, before)| before.end);
            self.bundles.push((letters[0].to.tile(), start..start + letters.len()));
        }
    }
}

#[derive(Default)]
pub(super) struct Buffers<S, T: Default> {
    /// For each due tile that runs in lanes. It is empty for a model that has none.
    snapshots: Vec<Option<Snapshot<S>>>,
    outboxes: Vec<TileOutbox<T>>,
    /// Each bundle's tile, outbox and letters, by tile.
    deliveries: Vec<(u32, usize, Range<usize>)>,
    inboxes: PerThread<TileInbox<T>>,
    pub(super) sheets: PerThread<SheetRoom>,
    /// Made when a graph first needs it, and whether this round's suggestions are there.
    pub(super) mailbox: Option<Mailbox>,
    is_posted: bool,
    /// The tiles that were due or got letters, ascending.
    swept: Vec<u32>,
    /// By row, and all false between rounds. They are empty for models that need neither.
    unscheduled: Vec<bool>,
    changed: Vec<bool>,
}

fn snapshot_of<'a, S>(tile: u32, due: &[u32], snapshots: &'a [Option<Snapshot<S>>]) -> Option<&'a Snapshot<S>> {
    snapshots.get(due[..snapshots.len()].binary_search(&tile).ok()?)?.as_ref()
}

/// Sorts the deliveries by tile, and lists the tiles that get any or are due.
fn list_swept(deliveries: &mut [(u32, usize, Range<usize>)], due: &[u32], swept: &mut Vec<u32>) {
    deliveries.sort_by_key(|&(tile, ..)| tile);
    swept.clear();
    swept.extend(deliveries.iter().map(|&(tile, ..)| tile).chain(due.iter().copied()));
    swept.sort();
    swept.dedup();
}

/// Flags the readers of changed cells in `tiles`, and lists the tiles that were looked at.
fn wake_by_tile(
    stage: &Stage,
    tiles: &[u32],
    changed: &[bool],
    (lasts, reads_elapsed): (&mut [Time], bool),
    unscheduled: &mut [bool],
) -> Vec<u32> {
    let Stage { layout, frame, .. } = stage;
    let readers = reading_tiles(layout, tiles.iter().copied());
    let mut jobs: Vec<_> =
        readers.iter().zip(carve(lasts, layout, &readers).zip(carve(unscheduled, layout, &readers))).collect();
    each(&mut jobs, layout, BORDER_COST, |(tile, (lasts, unscheduled))| {
        let mut woken = Vec::new();
        mark_readers(layout, layout.tile(**tile), changed, false, &mut woken);
        with_avx2!(stage.simd, {
            unscheduled.iter_mut().zip(&woken).for_each(|(unscheduled, is_woken)| *unscheduled |= is_woken);
            for (last, &is_woken) in lasts.iter_mut().zip(if reads_elapsed { &woken[..] } else { &[] }) {
                last.0 ^= (last.0 ^ frame.now.0) & -i64::from(is_woken);
            }
        });
    });
    drop(jobs);
    readers
}

impl<M: Model> MultiRound<'_, M> {
    /// Chooses the tiles that run in lanes, and copies what lies around them.
    fn take_snapshots(&mut self) {
        let Some((lanes, _)) = self.work.model.in_lanes().zip(self.core.stage.layout.topology.grid()) else { return };
        let (Core { stage, due, .. }, path, mail) = (&*self.core, self.core.asked_path(), &self.work.mail);
        let (cells, snapshots) = ((readable!(self), &*self.nexts), &mut self.work.dense.snapshots);
        snapshots.resize_with(due.tiles.len(), || None);
        let mut jobs: Vec<_> = due.tiles.iter().map(|&tile| stage.layout.tile(tile)).zip(snapshots).collect();
        each(&mut jobs, &stage.layout, BORDER_COST, |(tile, snapshot)| {
            **snapshot = Snapshot::take(lanes, (stage, tile, path), mail, cells);
        });
    }

    pub(super) fn transition_at_borders(&mut self) {
        self.work.dense.is_posted = self.transition_into_mailbox();
        if self.work.dense.is_posted {
            return self.work.dense.swept = self.core.owned_tiles();
        }
        self.take_snapshots();
        let Core { stage, due, transitions, .. } = &mut *self.core;
        let (model, mail, Buffers { snapshots, outboxes, .. }) =
            (&*self.work.model, &self.work.mail, &mut self.work.dense);
        let is_in_lanes = |tile: &u32| snapshot_of(*tile, &due.tiles, snapshots).is_some();
        let (stage, readable, nexts) = (&*stage, readable!(self), &*self.nexts);
        outboxes.resize_with(due.tiles.len(), TileOutbox::default);
        let mut jobs: Vec<_> = due.tiles.iter().map(|&tile| stage.layout.tile(tile)).zip(outboxes.iter_mut()).collect();
        each(&mut jobs, &stage.layout, BORDER_COST, |(tile, outbox)| {
            let has_input = mail.reaches_tile(tile.index);
            let (letters, mut counts) = (&mut outbox.letters, Transitions::default());
            letters.iter_mut().for_each(Vec::clear);
            if is_in_lanes(&tile.index) && tile.readers.iter().all(is_in_lanes) {
                outbox.counts = counts;
                return outbox.bundle();
            }
            let mut act = {
                #[inline(always)]
                |local: u32, around: Around<'_, M::State>, targets: Option<&[Spot]>| {
                    let row = tile.base + local as usize;
                    let is_imminent = nexts[row] == stage.frame.now;
                    if is_imminent || has_input {
                        let site = stage.site(tile, local, Phase::Transition, readable.lasts[row], nexts[row]);
                        let cell = Cell { site, state: &readable.states[row], around };
                        let mut suggest =
                            Suggestions { site: &cell.site, own: None, route: Route::Border { letters, targets } };
                        mail.transition(model, &cell, is_imminent, &mut suggest, &mut counts);
                        if let Some(value) = suggest.own {
                            letters[HOME].push(Letter { to: Spot::new(tile.index, local), slot: OWN_SLOT, value });
                        }
                    }
                }
            };
            let (links, targets) = (stage.layout.border_links(tile), stage.layout.border_targets(tile));
            if is_all_border(tile, mail) || links.len() == 0 || targets.len() == 0 {
                let is_whole = is_all_border(tile, mail);
                let is_border = |&local: &u32| is_whole || !tile.is_interior(local);
                tile.shape.cells().filter(is_border).for_each(|local| act(local, readable.around(tile, local), None));
            } else {
                for (&local, (links, targets)) in tile.shape.border.iter().zip(links.zip(targets)) {
                    act(local, Around::Linked(readable, links), Some(targets));
                }
            }
            outbox.counts = if is_in_lanes(&tile.index) { Transitions::default() } else { counts };
            outbox.bundle();
        });
        outboxes.iter().for_each(|outbox| *transitions += outbox.counts);
        self.post_letters();
    }

    /// Passes letters between ranks, and lists for each tile where its letters are.
    fn post_letters(&mut self) {
        let Core { stage, due, bands, .. } = &*self.core;
        let (layout, Buffers { outboxes, deliveries, swept, .. }) = (&stage.layout, &mut self.work.dense);
        if CAN_SPLIT && let Some(bands) = bands {
            let bundles = outboxes.iter().flat_map(|outbox| {
                outbox.bundles.iter().map(|(tile, range)| (layout.tile(*tile), &outbox.letters[AWAY][range.clone()]))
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
            let mut outbox = TileOutbox { letters: [Vec::new(), letters.collect()], ..TileOutbox::default() };
            outbox.bundle();
            outboxes.push(outbox);
        }
        deliveries.clear();
        for (index, outbox) in outboxes.iter().enumerate() {
            for (tile, range) in &outbox.bundles {
                deliveries.extend(layout.tile(*tile).is_owned.then_some((*tile, index, range.clone())));
            }
        }
        list_swept(deliveries, &due.tiles, swept);
    }

    pub(super) fn react_by_tile(&mut self) {
        let Core { stage, due, agenda, transitions, journal, .. } = &mut *self.core;
        let (model, mail, stage, outside) = (&*self.work.model, &self.work.mail, &*stage, self.outside);
        let Buffers {
            snapshots,
            outboxes,
            deliveries,
            inboxes,
            sheets,
            mailbox,
            is_posted,
            swept,
            unscheduled,
            changed,
        } = &mut self.work.dense;
        // Untouched zeroed pages cost nothing, so models that need no flags do not pay for them.
        for flags in [&mut *unscheduled, &mut *changed].into_iter().filter(|flags| flags.len() < self.states.len()) {
            *flags = vec![false; self.states.len().next_power_of_two().min(MOST_ROWS)];
        }
        let layout = &stage.layout;
        let clocks = carve(self.lasts, layout, swept).zip(carve(self.nexts, layout, swept));
        let flags = carve(unscheduled, layout, swept).zip(carve(changed, layout, swept));
        let parts = swept.iter().zip(carve(self.states, layout, swept)).zip(clocks.zip(flags));
        let mut sweeps: Vec<_> = parts
            .map(|((&tile, states), ((lasts, nexts), (unscheduled, changed)))| {
                let (counts, earliest) = (Transitions::default(), Earliest::NEVER);
                MultiSweep { tile: layout.tile(tile), states, lasts, nexts, unscheduled, changed, counts, earliest }
            })
            .collect();
        each(&mut sweeps, layout, SWEEP_COST, |sweep| {
            let (tile, inbox) = (sweep.tile, &mut *inboxes.get());
            let own_outbox = due.tiles.binary_search(&tile.index).ok();
            let has_interior = own_outbox.is_some() && !tile.shape.runs.is_empty() && !is_all_border(tile, mail);
            // What is left to single cells: all but those with a flag, or nothing.
            let done: Option<&[u8]> = match (model.in_lanes(), snapshot_of(tile.index, &due.tiles, snapshots)) {
                (Some(lanes), _) if let (Some(mailbox), true) = (&*mailbox, *is_posted) => {
                    sweep.react_to_mailbox((model, lanes), stage, (mailbox, inbox), &mut sheets.get())
                }
                (Some(lanes), Some(snapshot)) if sweep.in_lanes((model, lanes), stage, snapshot, &mut sheets.get()) => {
                    None
                }
                (Some(_), Some(snapshot)) => {
                    let senders = tile.shape.cells().filter(|&local| !(has_interior && tile.is_interior(local)));
                    inbox.receive(tile, [&sweep.make_up_letters(model, stage, snapshot, senders)[..]].into_iter());
                    Some(&[])
                }
                _ => {
                    let first = deliveries.partition_point(|&(to, ..)| to < tile.index);
                    let bundles = deliveries[first..].iter().take_while(|&&(to, ..)| to == tile.index);
                    let letters = bundles.map(|(_, outbox, range)| &outboxes[*outbox].letters[AWAY][range.clone()]);
                    inbox.receive(tile, letters.chain(own_outbox.map(|index| &outboxes[index].letters[HOME][..])));
                    Some(&[])
                }
            };
            if let Some(done) = done {
                if has_interior {
                    sweep.transition_interior(model, stage, outside, inbox);
                }
                sweep.react(model, stage, inbox, done);
            }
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
            let Buffers { unscheduled, changed, .. } = &mut self.work.dense;
            let reads_elapsed = self.work.model.in_lanes().is_none_or(|lanes| lanes.reads_elapsed);
            let woken = wake_by_tile(&self.core.stage, &tiles, changed, (self.lasts, reads_elapsed), unscheduled);
            self.share_borders(&woken);
            for &tile in &tiles {
                self.work.dense.changed[self.core.stage.layout.tile(tile).rows()].fill(false);
            }
            tiles = woken;
        }
        if !schedules_at_once(&*self.work.model) {
            self.reschedule_flagged(&tiles, Phase::TimeAdvance);
        }
    }

    /// Brings the copies of other ranks' cells up to date, and lists their tiles.
    fn share_borders(&mut self, tiles: &[u32]) -> Vec<u32> {
        if !CAN_SPLIT {
            return Vec::new();
        }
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

    /// Takes the time advance of every cell of `tiles`.
    pub(super) fn schedule_all(&mut self, tiles: &[u32]) {
        self.work.dense.unscheduled = vec![true; self.states.len()];
        self.reschedule_flagged(tiles, Phase::Schedule);
        self.work.dense.unscheduled = Vec::new();
    }

    fn reschedule_flagged(&mut self, tiles: &[u32], phase: Phase) {
        let (path, Core { stage, agenda, .. }) = (self.core.asked_path(), &mut *self.core);
        let (model, stage, readable, sheets) = (&*self.work.model, &*stage, readable!(self), &self.work.dense.sheets);
        let columns =
            carve(self.nexts, &stage.layout, tiles).zip(carve(&mut self.work.dense.unscheduled, &stage.layout, tiles));
        let mut jobs: Vec<_> = tiles
            .iter()
            .zip(columns)
            .map(|(&tile, columns)| (stage.layout.tile(tile), columns, Earliest::NEVER))
            .collect();
        each(&mut jobs, &stage.layout, SWEEP_COST, |(tile, (nexts, unscheduled), earliest)| {
            if let Some(lanes) = model.in_lanes()
                && reschedule_in_lanes(
                    lanes,
                    (stage, tile, path, phase),
                    readable,
                    (nexts, unscheduled),
                    &mut sheets.get(),
                )
            {
                return *earliest = Earliest::of(nexts);
            }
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
