//! The inner loops of a Cell-DEVS round.

use std::hint::select_unpredictable;
use std::sync::atomic::Ordering;

use super::{Backlog, Configurations};
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::cell::{Around, Cell, Readable};
use crate::space::flags::{first_word, for_each_bit, for_each_set};
use crate::space::frame::Phase;
use crate::space::layout::Tile;
use crate::space::model::{CellDevs, Delay};
use crate::space::settings::Path;
use crate::space::simd::with_avx2;
use crate::space::site::{ComputedAt, DueTimes, Site, Stage};
use crate::space::styles::sheet::SheetRoom;

/// Larger states are read where they are, since copying them out would cost more than it saves.
const LARGEST_GATHERED_STATE: usize = 32;
/// So many cells' flags make one word.
const BLOCK: usize = 64;

/// Sets the clocks whose bit is set.
pub(super) fn stamp(clocks: &mut [Time], bits: &[u64], now: Time) {
    for (clocks, &bits) in clocks.chunks_mut(BLOCK).zip(bits) {
        if bits == u64::MAX { clocks.fill(now) } else { for_each_bit(bits, |index| clocks[index] = now) }
    }
}

/// Lets the cells that are due publish, flags them in `fresh`, and counts them.
#[inline(always)]
pub(super) fn publish_due<S: Data>(
    now: Time,
    states: &[S],
    published: &mut [S],
    mut backlogs: Option<&mut [Backlog<S>]>,
    nexts: &mut [Time],
    fresh: &mut [bool],
) -> u64 {
    let (published, nexts, mut count) = (&mut published[..states.len()], &mut nexts[..states.len()], 0);
    fresh.iter_mut().zip(nexts.iter()).for_each(|(fresh, &next)| *fresh = next == now);
    for (first, fresh) in (0..).step_by(BLOCK).zip(fresh.chunks(BLOCK)) {
        let due = first_word(fresh);
        count += u64::from(due.count_ones());
        match &mut backlogs {
            Some(backlogs) => for_each_bit(
                due,
                #[inline(always)]
                |index| {
                    let local = first + index;
                    nexts[local] = backlogs[local].publish(now, &states[local], &mut published[local]);
                },
            ),
            None if due == u64::MAX => {
                published[first..][..BLOCK].clone_from_slice(&states[first..][..BLOCK]);
                nexts[first..][..BLOCK].fill(Time::NEVER);
            }
            // A choice between two words is vectorised, which beats looking for the cells unless they are few.
            None if size_of::<S>() <= 8 && !std::mem::needs_drop::<S>() && due.count_ones() >= 6 => {
                let cells = published[first..].iter_mut().zip(&states[first..]).zip(&mut nexts[first..]);
                for ((published, state), next) in cells.take(BLOCK) {
                    *published = select_unpredictable(*next == now, state.clone(), published.clone());
                    *next = select_unpredictable(*next == now, Time::NEVER, *next);
                }
            }
            None => for_each_bit(
                due,
                #[inline(always)]
                |index| {
                    published[first + index].clone_from(&states[first + index]);
                    nexts[first + index] = Time::NEVER;
                },
            ),
        }
    }
    count
}

/// The parts of some cells that only they touch.
pub(super) struct Private<'a, S: Data> {
    pub(super) states: &'a mut [S],
    pub(super) backlogs: &'a mut [Backlog<S>],
    pub(super) nexts: &'a mut [Time],
    /// Neighbours may read these too, so they move only when every cell has computed.
    pub(super) lasts: &'a [Time],
}

impl<S: Data> Private<'_, S> {
    #[inline(always)]
    fn part(&mut self, start: usize, len: usize) -> Private<'_, S> {
        Private {
            states: &mut self.states[start..][..len],
            backlogs: &mut self.backlogs[start..][..len],
            lasts: &self.lasts[start..][..len],
            nexts: &mut self.nexts[start..][..len],
        }
    }

    /// Runs one cell's local computation, and adopts the result.
    #[inline(always)]
    pub(super) fn compute<C: CellDevs<State = S>>(
        &mut self,
        index: usize,
        (model, delay): (&C, Delay),
        (stage, computed_at, tile, local): (&Stage, &ComputedAt<'_>, &Tile, u32),
        around: Around<'_, S>,
        due_times: &mut DueTimes,
    ) {
        let (last, next) = (self.lasts[index], self.nexts[index]);
        let site = |phase| stage.site(tile, local, phase, last, next).among(computed_at);
        let state = model.compute(&Cell { site: site(Phase::Transition), state: &self.states[index], around });
        self.adopt(index, state, (model, delay), &site(Phase::TimeAdvance), due_times);
    }

    /// Makes `state` the private one, and schedules it if the model publishes it.
    #[inline(always)]
    pub(super) fn adopt<C: CellDevs<State = S>>(
        &mut self,
        index: usize,
        state: S,
        (model, delay): (&C, Delay),
        site: &Site<'_>,
        due_times: &mut DueTimes,
    ) {
        match model.publishes_at(&self.states[index], &state, site) {
            true => self.change(index, state, (model, delay), site, due_times),
            false => self.withhold(index, state, model, site.stage),
        }
    }

    #[inline(always)]
    fn withhold(&mut self, index: usize, state: S, model: &impl CellDevs<State = S>, stage: &Stage) {
        if self.backlogs[index].withhold(model, &mut self.states[index], state, self.nexts[index]) {
            stage.frame.has_withheld.store(true, Ordering::Relaxed);
        }
    }

    #[inline(always)]
    fn change<C: CellDevs<State = S>>(
        &mut self,
        index: usize,
        state: S,
        (model, delay): (&C, Delay),
        site: &Site<'_>,
        due_times: &mut DueTimes,
    ) {
        let due = due_times.after(site, model.delay(&state, site));
        let previous = std::mem::replace(&mut self.states[index], state);
        self.backlogs[index].schedule(delay, previous, due, &mut self.nexts[index]);
    }
}

pub(super) struct CellDevsSweep<'a, C: CellDevs> {
    pub(super) configurations: &'a Configurations<C>,
    pub(super) stage: &'a Stage,
    pub(super) tile: &'a Tile,
    pub(super) readable: Readable<'a, C::State>,
    /// When the cell in each row last computed, as a column and as models are shown it.
    pub(super) lasts: &'a [Time],
    pub(super) computed_at: &'a ComputedAt<'a>,
    /// For each cell, whether it heard anything.
    pub(super) heard: &'a [bool],
}

impl<C: CellDevs> CellDevsSweep<'_, C> {
    /// Runs the local computation of a tile's cells that heard something.
    pub(super) fn compute(&self, cells: &mut Private<'_, C::State>, path: Path, room: &mut SheetRoom) {
        let simd = self.stage.simd;
        let is_small = const { size_of::<C::State>() <= LARGEST_GATHERED_STATE && !std::mem::needs_drop::<C::State>() };
        let is_alike = |cells: &Private<'_, C::State>| {
            self.configurations.count() == 1
                || cells.backlogs.iter().all(|backlog| backlog.configuration == cells.backlogs[0].configuration)
        };
        let (model, delay) = self.configurations.get(cells.backlogs[0].configuration);
        match self.stage.layout.reads.offsets.len() {
            _ if let Some(lanes) = model.in_lanes() => {
                if is_alike(cells) && self.in_lanes((model, delay, lanes), cells, path, room) {
                    return;
                }
                with_avx2!(simd, self.interior(cells));
            }
            5 if is_small && is_alike(cells) => with_avx2!(simd, self.interior_in_blocks::<5>(cells)),
            9 if is_small && is_alike(cells) => with_avx2!(simd, self.interior_in_blocks::<9>(cells)),
            _ => with_avx2!(simd, self.interior(cells)),
        }
        with_avx2!(simd, self.border(cells));
    }

    /// For cells of one configuration with `N` neighbours, so that the model's loop over those unrolls. A block first
    /// computes and then schedules: neither loop branches on the result, and the first can be vectorised.
    #[inline(always)]
    fn interior_in_blocks<const N: usize>(&self, cells: &mut Private<'_, C::State>) {
        let Self { configurations, stage, tile, readable, computed_at, heard, .. } = *self;
        let (model, delay) = configurations.get(cells.backlogs[0].configuration);
        let weights: [f64; N] = std::array::from_fn(|index| stage.layout.reads.weights[index]);
        let mut computed: [C::State; BLOCK] = std::array::from_fn(|_| C::State::default());
        let mut due_times = DueTimes::new();
        for (run, odd) in &tile.shape.runs {
            for start in (run.start as usize..run.end as usize).step_by(BLOCK) {
                let (len, deltas) = (BLOCK.min(run.end as usize - start), &tile.shape.reads(*odd)[..N]);
                let mut block = cells.part(start, len);
                let listeners = first_word(&heard[start..]) & u64::MAX >> (BLOCK - len);
                if listeners == 0 {
                    continue;
                }
                let lanes: [_; N] = std::array::from_fn(
                    #[inline(always)]
                    |lane| &readable.states[(tile.base + start).wrapping_add_signed(deltas[lane] as isize)..][..len],
                );
                let mut is_changed = [false; BLOCK];
                let mut compute = {
                    #[inline(always)]
                    |index: usize| {
                        let gathered: [_; N] = std::array::from_fn(
                            #[inline(always)]
                            |lane| lanes[lane][index].clone(),
                        );
                        let (local, state) = ((start + index) as u32, &block.states[index]);
                        let site = stage.site(tile, local, Phase::Transition, block.lasts[index], block.nexts[index]);
                        let around = Around::Gathered { states: &gathered, weights: &weights };
                        let new = model.compute(&Cell { site: site.among(computed_at), state, around });
                        let site = stage.site(tile, local, Phase::TimeAdvance, block.lasts[index], block.nexts[index]);
                        (is_changed[index], computed[index]) = (model.publishes_at(state, &new, &site), new);
                    }
                };
                let is_whole = listeners.count_ones() as usize == len;
                if is_whole {
                    for index in 0..len {
                        compute(index);
                    }
                } else {
                    for_each_bit(listeners, compute);
                }
                for_each_bit(
                    listeners & !first_word(&is_changed),
                    #[inline(always)]
                    |index| block.withhold(index, computed[index].clone(), model, stage),
                );
                for_each_bit(
                    first_word(&is_changed),
                    #[inline(always)]
                    |index| {
                        let local = (start + index) as u32;
                        let site = stage.site(tile, local, Phase::TimeAdvance, block.lasts[index], block.nexts[index]);
                        block.change(index, computed[index].clone(), (model, delay), &site, &mut due_times);
                    },
                );
            }
        }
    }

    #[inline(always)]
    fn interior(&self, cells: &mut Private<'_, C::State>) {
        let Self { configurations, stage, tile, readable, computed_at, heard, .. } = *self;
        let mut due_times = DueTimes::new();
        for (run, odd) in &tile.shape.runs {
            let (heard, deltas) = (&heard[run.start as usize..run.end as usize], tile.shape.reads(*odd));
            for_each_set(
                heard,
                #[inline(always)]
                |index| {
                    let local = run.start as usize + index;
                    let configuration = configurations.get(cells.backlogs[local].configuration);
                    let (at, around) =
                        ((stage, computed_at, tile, local as u32), readable.interior(tile.base + local, deltas));
                    cells.compute(local, configuration, at, around, &mut due_times);
                },
            );
        }
    }

    #[inline(always)]
    fn border(&self, cells: &mut Private<'_, C::State>) {
        let Self { configurations, stage, tile, readable, computed_at, heard, .. } = *self;
        let (is_alone, mut due_times) = (configurations.count() == 1, DueTimes::new());
        readable.visit_border(
            &stage.layout,
            tile,
            #[inline(always)]
            |local, around| {
                let index = local as usize;
                if heard[index] {
                    let configuration =
                        configurations.get(if is_alone { 0 } else { cells.backlogs[index].configuration });
                    cells.compute(index, configuration, (stage, computed_at, tile, local), around, &mut due_times);
                }
            },
        );
    }
}
