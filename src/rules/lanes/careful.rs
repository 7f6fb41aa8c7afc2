//! The steps that can fail or cost much, and so heed a mask, which is their last operand.
//!
//! Most try a quick form in all lanes, which tells when it may be wrong. Only then do they go lane by lane.

use bytemuck::{Pod, cast_slice_mut};

use super::kernels::with_lanes;
use crate::base::math::{EXP_REACH, exp, exp_within_reach};
use crate::rules::maths::{self, Binary, Unary};
use crate::space::{Kernel, Operands, with_avx2};

/// Added to a whole float of less than 2^51, this leaves the integer in the low bits.
const SHIFTER: f64 = 1.5 * (1_u64 << 52) as f64;

#[inline(always)]
fn small_to_float(int: i64) -> f64 {
    f64::from_bits(SHIFTER.to_bits().wrapping_add(int as u64)) - SHIFTER
}

#[inline(always)]
fn small_to_int(whole: f64) -> i64 {
    (whole + SHIFTER).to_bits().wrapping_sub(SHIFTER.to_bits()) as i64
}

/// Zero if an integer fits in so many bits with its sign.
#[inline(always)]
fn beyond(int: i64, bits: u32) -> u64 {
    (int as u64).wrapping_add(1 << (bits - 1)) >> bits
}

/// An operand's value in a lane, whether it has one for each or one for all.
#[inline(always)]
pub(super) fn at<T: Copy>(values: &[T], lane: usize) -> T {
    values[lane.min(values.len() - 1)]
}

/// Does an operation in the lanes of the mask, and tells whether it failed in any.
#[inline(always)]
fn lane_by_lane<A: Pod, R: Pod>(
    operands: &Operands<'_>,
    result: &mut [R],
    mut exact: impl FnMut(A, A) -> Option<R>,
) -> bool {
    let (x, y, mask) = (operands.get::<A>(0), operands.get::<A>(1), operands.get::<u8>(2));
    let mut has_failed = false;
    for (lane, result) in result.iter_mut().enumerate() {
        let value = if mask[lane] == 0 { Some(R::zeroed()) } else { exact(x[lane], at(y, lane)) };
        has_failed |= value.is_none();
        *result = value.unwrap_or(R::zeroed());
    }
    has_failed
}

/// `quick` gives a result, and a doubt that is zero if the result is right.
fn guessing<A: Pod, R: Pod>(
    quick: impl Fn(A, A) -> (R, u64) + Copy + Send + Sync + 'static,
    exact: impl Fn(A, A) -> Option<R> + Copy + Send + Sync + 'static,
) -> Kernel {
    #[inline(always)]
    fn guess<R>(result: &mut [R], mask: &[u8], value: impl Fn(usize) -> (R, u64)) -> u64 {
        let mut doubts = 0;
        for lane in 0..result.len() {
            let doubt;
            (result[lane], doubt) = value(lane);
            doubts |= doubt & u64::from(mask[lane]).wrapping_neg();
        }
        doubts
    }
    Box::new(move |operands, result| {
        let (result, x, y) = (cast_slice_mut(result), operands.get::<A>(0), operands.get::<A>(1));
        let mask = operands.get::<u8>(2);
        let doubts = with_avx2!(operands.simd, {
            let (x, mask) = (&x[..result.len()], &mask[..result.len()]);
            with_lanes!(y = y, result.len() => guess(result, mask, #[inline(always)] |lane| quick(x[lane], y(lane))))
        });
        doubts != 0 && lane_by_lane(operands, result, exact)
    })
}

/// Calls a function for each lane of the mask. Neighbouring lanes often have the same arguments, and share a call.
fn calling(function: impl Fn(f64, f64) -> f64 + Send + Sync + 'static) -> Kernel {
    Box::new(move |operands, result| {
        let mut last = None;
        lane_by_lane(operands, cast_slice_mut(result), |x: u64, y| {
            let known = last.filter(|&(arguments, _)| arguments == (x, y));
            last = known.or_else(|| Some(((x, y), function(f64::from_bits(x), f64::from_bits(y)))));
            last.map(|(_, value)| value)
        })
    })
}

/// Takes its operand twice. Integers are of 64 bits.
pub(super) fn unary(unary: Unary) -> Kernel {
    match unary {
        Unary::ToFloat => guessing(|x: i64, _| (small_to_float(x), beyond(x, 52)), |x, _| Some(x as f64)),
        Unary::ToInt => guessing(
            |x: f64, _| (small_to_int(x.trunc()), u64::from(x.is_nan() | (x.abs() >= (1_u64 << 51) as f64))),
            |x, _| maths::to_int(x),
        ),
        Unary::Exp => guessing(
            #[inline(always)]
            |x: f64, _| (exp_within_reach(x), u64::from(x.abs() > EXP_REACH)),
            |x, _| Some(exp(x)),
        ),
        Unary::Call(function) => calling(move |x, _| function(x)),
        _ => unreachable!("the others need no mask"),
    }
}

pub(super) fn of_floats(binary: Binary) -> Kernel {
    // A divisor is checked in a step of its own.
    calling(move |x, y| binary.of_floats(x, y).unwrap_or(0.0))
}

/// For integers of 64 bits.
pub(super) fn of_ints(binary: Binary) -> Kernel {
    /// For integers this small, a rounded quotient never reaches the next whole number.
    #[inline(always)]
    fn divide(x: i64, y: i64, finish: impl Fn(f64, f64, f64) -> f64) -> (i64, u64) {
        let (dividend, divisor) = (small_to_float(x), small_to_float(y));
        (small_to_int(finish(dividend, divisor, (dividend / divisor).trunc())), beyond(x, 51) | beyond(y, 51))
    }
    let exact = move |x, y| binary.of_ints(x, y);
    match binary {
        Binary::Add => guessing(
            |x: i64, y| (x.wrapping_add(y), ((x ^ x.wrapping_add(y)) & (y ^ x.wrapping_add(y))) as u64 >> 63),
            exact,
        ),
        Binary::Subtract => {
            guessing(|x: i64, y| (x.wrapping_sub(y), ((x ^ y) & (x ^ x.wrapping_sub(y))) as u64 >> 63), exact)
        }
        Binary::Multiply => {
            guessing(|x: i64, y| (i64::from(x as i32) * i64::from(y as i32), beyond(x, 32) | beyond(y, 32)), exact)
        }
        Binary::Divide => guessing(|x, y| divide(x, y, |_, _, quotient| quotient), exact),
        Binary::Remainder => guessing(|x, y| divide(x, y, |x, y, quotient| x - quotient * y), exact),
        Binary::ShiftLeft => guessing(|x: i64, y| (x.wrapping_shl(y as u32), y as u64 >> 6), exact),
        Binary::ShiftRight => guessing(|x: i64, y| (x.wrapping_shr(y as u32), y as u64 >> 6), exact),
        _ => Box::new(move |operands, result| lane_by_lane(operands, cast_slice_mut(result), exact)),
    }
}
