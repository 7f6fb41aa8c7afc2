//! The inner loops of a dense round, over one tile.

use std::ops::Range;

use fearless_simd::{Level, dispatch};

use crate::base::time::Time;
use crate::space::agenda::Earliest;
use crate::space::cell::{Around, Cell, Readable};
use crate::space::components::Outside;
use crate::space::frame::Phase;
use crate::space::layout::{Spot, Tile};
use crate::space::shape::Shape;
use crate::space::site::{DueTimes, Stage};
use crate::space::suggest::{Letter, MOST_SLOTS, OWN_BIT, OWN_SLOT, Others, Route, sort_letters, take_letters};
use crate::space::{Bag, Model, Suggestions, Transitions};

/// Whether a cell's time advance can be taken straight after its reaction, with the same result as after all.
#[inline(always)]
pub(super) fn schedules_at_once(model: &impl Model) -> bool {
    model.time_advance_is_local() && !model.wakes_on_change()
}

/// A slot for every relation that ends in one tile. Reactions empty it, so one serves tile after tile.
#[derive(Default)]
pub(super) struct TileInbox<T> {
    /// For each cell, a bit for each suggestion that is there.
    filled: Vec<u32>,
    /// For each interior cell, a bit for each suggestion that it made.
    sent: Vec<u32>,
    own: Vec<T>,
    slots: Vec<T>,
    /// In place of `slots`, where those would be too many.
    letters: Vec<Letter<T>>,
}

impl<T: Clone + Default + 'static> TileInbox<T> {
    pub(super) fn receive<'a>(&mut self, tile: &Tile, bundles: impl Iterator<Item = &'a [Letter<T>]>) {
        let stride = if tile.shape.slots > MOST_SLOTS { 0 } else { tile.shape.slots };
        self.filled.resize(self.filled.len().max(tile.len()), 0);
        self.own.resize(self.filled.len(), T::default());
        self.slots.resize(self.slots.len().max(tile.len() * stride), T::default());
        self.letters.clear();
        bundles.flatten().for_each(|letter| {
            let (local, slot) = (letter.to.local() as usize, letter.slot as usize);
            if letter.slot == OWN_SLOT {
                self.filled[local] |= OWN_BIT;
                self.own[local].clone_from(&letter.value);
            } else if slot < stride {
                self.filled[local] |= 1 << slot;
                self.slots[local * stride + slot].clone_from(&letter.value);
            } else {
                self.filled[local] |= 1;
                self.letters.push(letter.clone());
            }
        });
        sort_letters(&mut self.letters);
    }

    /// Turns the bits of those who sent into bits of those who received. Doing that here, for all cells at once,
    /// spares each suggestion a scattered read and write.
    fn note_arrivals(&mut self, shape: &Shape) {
        for (span, odd) in &shape.spans {
            let (start, sent) = (span.start as usize, &self.sent[span.start as usize..span.end as usize]);
            let relations = shape.suggests(*odd).iter().enumerate().map(|(slot, &delta)| (1 << slot, delta));
            for (bit, delta) in relations.chain([(OWN_BIT, 0)]) {
                copy_bit(&mut self.filled[start.wrapping_add_signed(delta as isize)..], sent, bit);
            }
        }
    }
}

fn copy_bit(to: &mut [u32], from: &[u32], bit: u32) {
    #[inline(always)]
    fn copy(to: &mut [u32], from: &[u32], bit: u32) {
        to.iter_mut().zip(from).for_each(|(to, from)| *to |= from & bit);
    }
    dispatch!(Level::new(), _ => copy(to, from, bit));
}

/// One tile's part of the columns.
pub(super) struct MultiSweep<'a, S> {
    pub(super) tile: &'a Tile,
    pub(super) states: &'a mut [S],
    pub(super) lasts: &'a mut [Time],
    pub(super) nexts: &'a mut [Time],
    pub(super) unscheduled: &'a mut [bool],
    pub(super) changed: &'a mut [bool],
    pub(super) counts: Transitions,
    pub(super) earliest: Earliest,
}

impl<S: crate::base::field::Data> MultiSweep<'_, S> {
    /// Runs the internal transitions of the imminent interior cells.
    pub(super) fn transition_interior<M: Model<State = S>>(
        &mut self,
        model: &M,
        stage: &Stage,
        outside: &Outside<S>,
        inbox: &mut TileInbox<M::Suggestion>,
    ) {
        let readable = Readable { states: &*self.states, lasts: &*self.lasts, outside };
        inbox.sent.clear();
        inbox.sent.resize(self.tile.len(), 0);
        let (tile, nexts, TileInbox { sent, own, slots, .. }) = (self.tile, &*self.nexts, &mut *inbox);
        for run in &tile.shape.runs {
            let at = (stage, tile, run.clone());
            // With the number of slots constant, the loops over them unroll.
            self.counts.internal += match tile.shape.slots {
                4 => transition_run::<M, 4>(model, at, readable, nexts, sent, own, slots),
                _ => transition_run::<M, ANY>(model, at, readable, nexts, sent, own, slots),
            };
        }
        inbox.note_arrivals(&self.tile.shape);
    }

    /// Runs the reactions, which empties the inbox. It passes over the cells that have a flag in `done`.
    pub(super) fn react<M: Model<State = S>>(
        &mut self,
        model: &M,
        stage: &Stage,
        inbox: &mut TileInbox<M::Suggestion>,
        done: &[u8],
    ) {
        let TileInbox { filled, own, slots, letters, .. } = inbox;
        let (tile, slots, mut letters) = (self.tile, slots.as_slice(), letters.as_slice());
        self.counts.reaction += match tile.shape.slots {
            4 if done.is_empty() => {
                let others =
                    move |local: usize, filled| Others::Slots { slots: &slots.as_chunks::<4>().0[local], filled };
                react_all(model, stage, self, (filled, |_| false), own, others)
            }
            count => {
                let others = move |local: usize, filled| match count {
                    ..=MOST_SLOTS => Others::Slots { slots: &slots[local * count..][..count], filled },
                    _ => Others::Letters(take_letters(&mut letters, Spot::new(tile.index, local as u32))),
                };
                react_all(model, stage, self, (filled, |local| done.get(local) == Some(&1)), own, others)
            }
        };
    }
}

/// A number of slots that is only known at run time.
const ANY: usize = 0;

#[inline(never)]
fn transition_run<M: Model, const SLOTS: usize>(
    model: &M,
    (stage, tile, (run, odd)): (&Stage, &Tile, (Range<u32>, bool)),
    readable: Readable<'_, M::State>,
    nexts: &[Time],
    sent: &mut [u32],
    own: &mut [M::Suggestion],
    slots: &mut [M::Suggestion],
) -> u64 {
    let (now, mut count, end) = (stage.frame.now, 0, run.end as usize);
    let (reads, deltas) = (tile.shape.reads(odd), tile.shape.suggests(odd));
    let constant: [i32; SLOTS] = std::array::from_fn(|slot| deltas[slot]);
    let deltas = if SLOTS == ANY { deltas } else { &constant };
    let (states, lasts, nexts) = (&readable.states[..end], &readable.lasts[..end], &nexts[..end]);
    let (sent, own) = (&mut sent[..end], &mut own[..end]);
    for local in run.start as usize..end {
        if nexts[local] == now {
            let site = stage.site(tile, local as u32, Phase::Transition, lasts[local], now);
            let cell = Cell { site, state: &states[local], around: readable.interior(local, reads) };
            let mut suggest =
                Suggestions { site: &cell.site, own: None, route: Route::Slots { slots, deltas, sent: 0 } };
            model.internal(&cell, &mut suggest);
            let mut bits = if let Route::Slots { sent, .. } = suggest.route { sent } else { 0 };
            if let Some(suggestion) = suggest.own {
                (own[local], bits) = (suggestion, bits | OWN_BIT);
            }
            sent[local] = bits;
            count += 1;
        }
    }
    count
}

#[inline(never)]
fn react_all<'a, M: Model>(
    model: &M,
    stage: &Stage,
    sweep: &mut MultiSweep<'_, M::State>,
    (filled, is_done): (&mut [u32], impl Fn(usize) -> bool),
    own: &[M::Suggestion],
    mut others: impl FnMut(usize, u32) -> Others<'a, M::Suggestion>,
) -> u64 {
    let (tile, now, len, mut due_times) = (sweep.tile, stage.frame.now, sweep.states.len(), DueTimes::new());
    let (states, lasts, nexts) = (&mut *sweep.states, &mut sweep.lasts[..len], &mut sweep.nexts[..len]);
    let (filled, own) = (&mut filled[..len], &own[..len]);
    let mut finish = {
        #[inline(always)]
        |local: usize, bits: u32, has_own: bool, next: Time| {
            let state = &mut states[local];
            if has_own || bits != 0 {
                let before = model.wakes_on_change().then(|| state.clone());
                let site = stage.site(tile, local as u32, Phase::Reaction, lasts[local], next);
                let own = has_own.then_some(&own[local]);
                model.react(state, &site, Bag { site: &site, own, others: others(local, bits & !OWN_BIT) });
                if before.is_some_and(|before| before != *state) {
                    sweep.changed[local] = true;
                }
            }
            lasts[local] = now;
            if !schedules_at_once(model) {
                sweep.unscheduled[local] = true;
                return next;
            }
            let site = stage.site(tile, local as u32, Phase::TimeAdvance, now, next);
            let cell = Cell { site, state, around: Around::Hidden };
            due_times.after(&cell, model.time_advance(&cell))
        }
    };
    for local in 0..len {
        let (bits, next) = (filled[local], nexts[local]);
        // The usual case gets its own copy of the model, from which the tests for the others fall away.
        if bits & OWN_BIT != 0 && next == now {
            nexts[local] = finish(local, bits, true, now);
        } else if bits != 0 || (next == now && !is_done(local)) {
            nexts[local] = finish(local, bits, bits & OWN_BIT != 0, next);
        }
    }
    let count = filled.iter().map(|&bits| u32::from(bits != 0)).sum::<u32>();
    filled.fill(0);
    count.into()
}
