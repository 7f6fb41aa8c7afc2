//! The step for a random draw. Where many lanes want one, all get one; otherwise those few are put side by side.

use bytemuck::cast_slice_mut;

use super::careful::at;
use super::kernels::{fill, with_lanes};
use crate::base::random::Draw;
use crate::rules::form::Request;
use crate::space::{Kernel, Operands, with_avx2};

/// How many lanes draw together.
const BATCH: usize = 128;

/// Whether a uniform draw is quicker for all lanes than for those of the mask alone.
fn is_dense(mask: &[u8]) -> bool {
    3 * usize::from(mask.iter().fold(0, |count: u8, &flag| count.wrapping_add(flag))) > mask.len()
}

/// Takes the cell's key, the draw's number and its two arguments, all of 64 bits, and a mask for each lane.
///
/// If `has_twin`, the result and the mask of the same uniform draw on another path follow.
pub(super) fn draw(request: Request, has_twin: bool) -> Kernel {
    Box::new(move |operands, result| {
        let ([keys, numbers], mask) = ([0, 1].map(|at| operands.get::<u64>(at)), operands.get::<u8>(4));
        let arguments = [2, 3].map(|at| operands.get::<u64>(at));
        for (first, result) in (0..).step_by(BATCH).zip(cast_slice_mut::<u8, u64>(result).chunks_mut(BATCH)) {
            let lanes = first..first + result.len();
            let (keys, mask) = (&keys[lanes.clone()], &mask[lanes.clone()]);
            let numbers = if numbers.len() == 1 { numbers } else { &numbers[lanes.clone()] };
            if has_twin && is_dense(&operands.get(6)[lanes.clone()]) {
                result.copy_from_slice(&operands.get(5)[lanes]);
            } else if request == Request::Uniform && is_dense(mask) {
                roll(operands, keys, numbers, result, |draw| draw.uniform_in_lanes().to_bits());
            } else {
                result.fill(0);
                for_some(operands, (keys, numbers), mask, |place, draw| {
                    result[place] = request.drawn(draw, arguments.map(|values| at(values, first + place)));
                });
            }
        }
        false
    })
}

/// Calls `take` with the place and the draw of each lane of a batch's mask.
#[inline(always)]
fn for_some(
    operands: &Operands<'_>,
    (keys, numbers): (&[u64], &[u64]),
    mask: &[u8],
    mut take: impl FnMut(usize, Draw),
) {
    const GROUP: usize = 16;
    // The multiplication gathers the low bits of eight bytes into the top one.
    let byte = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    let mut wanted = mask.as_chunks().0.iter().rev().fold(0_u128, |bits, eight| bits << 8 | u128::from(byte(eight)));
    while wanted != 0 {
        let (mut places, mut packed, mut count) = ([0; GROUP], [[0; GROUP]; 2], 0);
        while wanted != 0 && count < GROUP {
            let place = wanted.trailing_zeros() as usize;
            (places[count], packed[0][count], packed[1][count]) = (place, keys[place], at(numbers, place));
            (wanted, count) = (wanted & (wanted - 1), count + 1);
        }
        let mut draws = [Draw::default(); GROUP];
        roll(operands, &packed[0], &packed[1], &mut draws[..count.next_multiple_of(4)], |draw| draw);
        places[..count].iter().zip(&draws).for_each(|(&place, &draw)| take(place, draw));
    }
}

#[inline(always)]
fn roll<R>(operands: &Operands<'_>, keys: &[u64], numbers: &[u64], result: &mut [R], shape: impl Fn(Draw) -> R) {
    let dice = *operands.dice;
    with_avx2!(operands.simd, {
        let keys = &keys[..result.len()];
        with_lanes!(numbers = numbers, result.len() => fill(
            result,
            #[inline(always)]
            |lane| shape(dice.roll_in_lanes(keys[lane], numbers(lane) as u32))
        ));
    });
}
