//! The inner loops of a dense Cell-DEVS round, over one tile.

use super::{Configurations, Pending, Private};
use crate::field::Data;
use crate::space::cell::{Around, Readable};
use crate::space::layout::Tile;
use crate::space::model::CellDevs;
use crate::space::simd::with_avx2;
use crate::space::site::{DueTimes, Stage};
use crate::time::Time;

/// Larger states are read where they are, since copying them out would cost more than it saves.
const LARGEST_GATHERED_STATE: usize = 32;

/// Calls `visit` with the index of each flag that is set, and counts them. No branch depends on a single flag.
#[inline(always)]
fn for_each_set(flags: &[bool], mut visit: impl FnMut(usize)) -> u64 {
    let mut count = 0;
    for (block, flags) in flags.chunks(64).enumerate() {
        let mut bytes = [0_u8; 64];
        bytes.iter_mut().zip(flags).for_each(|(byte, &flag)| *byte = flag.into());
        // The multiplication gathers the low bits of eight bytes into the top one.
        let packed = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        let mut bits = bytes.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | packed(eight));
        count += u64::from(bits.count_ones());
        while bits != 0 {
            visit(block * 64 + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    count
}

/// Lets the cells that are due publish, flags them in `fresh`, and counts them.
#[inline(always)]
pub(super) fn publish_due<S: Data>(
    now: Time,
    states: &[S],
    published: &mut [S],
    pending: &mut [Pending<S>],
    nexts: &mut [Time],
    fresh: &mut [bool],
) -> u64 {
    let len = states.len();
    let (published, pending, nexts) = (&mut published[..len], &mut pending[..len], &mut nexts[..len]);
    fresh.iter_mut().zip(nexts.iter()).for_each(|(fresh, &next)| *fresh = next == now);
    for_each_set(
        fresh,
        #[inline(always)]
        |local| nexts[local] = pending[local].publish(now, &states[local], &mut published[local]),
    )
}

pub(super) struct Sweep<'a, C: CellDevs> {
    pub(super) configurations: &'a Configurations<C>,
    pub(super) stage: &'a Stage,
    pub(super) tile: &'a Tile,
    pub(super) readable: Readable<'a, C::State>,
    /// For each cell, whether it heard anything.
    pub(super) heard: &'a [bool],
}

impl<C: CellDevs> Sweep<'_, C> {
    /// Runs the local computation of the cells that heard something, and counts them.
    pub(super) fn compute(
        &self,
        states: &mut [C::State],
        pending: &mut [Pending<C::State>],
        nexts: &mut [Time],
    ) -> u64 {
        let (simd, is_small) = (
            self.stage.simd,
            const { size_of::<C::State>() <= LARGEST_GATHERED_STATE && !std::mem::needs_drop::<C::State>() },
        );
        let interior = match self.stage.layout.reads.offsets.len() {
            5 if is_small => with_avx2!(simd, self.interior::<5>(states, pending, nexts)),
            9 if is_small => with_avx2!(simd, self.interior::<9>(states, pending, nexts)),
            _ => with_avx2!(simd, self.interior::<0>(states, pending, nexts)),
        };
        interior + with_avx2!(simd, self.border(states, pending, nexts))
    }

    /// With `N` above 0 the cells have that many neighbours, and the model's loop over them unrolls.
    #[inline(always)]
    fn interior<const N: usize>(
        &self,
        states: &mut [C::State],
        pending: &mut [Pending<C::State>],
        nexts: &mut [Time],
    ) -> u64 {
        let Self { configurations, stage, tile, readable, heard } = *self;
        let (mut count, mut due_times) = (0, DueTimes::new());
        let weights: [f64; N] = std::array::from_fn(|index| stage.layout.reads.weights[index]);
        for (run, odd) in &tile.shape.runs {
            let (start, len, deltas) = (run.start as usize, run.len(), tile.shape.reads(*odd));
            let (states, pending, nexts) =
                (&mut states[start..][..len], &mut pending[start..][..len], &mut nexts[start..][..len]);
            let lanes: [_; N] = std::array::from_fn(
                #[inline(always)]
                |lane| &readable.states[(tile.base + start).wrapping_add_signed(deltas[lane] as isize)..][..len],
            );
            count += for_each_set(
                &heard[start..][..len],
                #[inline(always)]
                |index| {
                    let private =
                        Private { state: &mut states[index], pending: &mut pending[index], next: &mut nexts[index] };
                    let gathered: [_; N] = std::array::from_fn(
                        #[inline(always)]
                        |lane| lanes[lane][index].clone(),
                    );
                    let around = match N {
                        0 => readable.interior(tile.base + start + index, deltas),
                        _ => Around::Gathered { states: &gathered, weights: &weights },
                    };
                    let configuration = configurations.get(private.pending.configuration);
                    private.compute(configuration, (stage, tile, (start + index) as u32), around, &mut due_times);
                },
            );
        }
        count
    }

    #[inline(always)]
    fn border(&self, states: &mut [C::State], pending: &mut [Pending<C::State>], nexts: &mut [Time]) -> u64 {
        let Self { configurations, stage, tile, readable, heard } = *self;
        let (mut count, mut due_times) = (0, DueTimes::new());
        readable.visit_border(
            &stage.layout,
            tile,
            #[inline(always)]
            |local, around| {
                let index = local as usize;
                if heard[index] {
                    let private =
                        Private { state: &mut states[index], pending: &mut pending[index], next: &mut nexts[index] };
                    let configuration = configurations.get(private.pending.configuration);
                    private.compute(configuration, (stage, tile, local), around, &mut due_times);
                    count += 1;
                }
            },
        );
        count
    }
}
