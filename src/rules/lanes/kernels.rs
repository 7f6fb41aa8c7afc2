//! The steps that treat all lanes alike: plain loops, which the compiler vectorises for each level of SIMD.
//!
//! The first operand has a value for each lane. Later ones may have one for all.

use bytemuck::{Pod, cast_slice_mut};

use crate::rules::maths::{Binary, Comparison, Unary};
use crate::space::{Kernel, Lane, with_avx2, with_integer};

/// Evaluates an expression with `$name` as a function from a lane to an operand's value, once for each kind of operand.
macro_rules! with_lanes {
    ($name:ident = $values:expr, $length:expr => $body:expr) => {
        match *$values {
            [single] => {
                let $name = |_: usize| single;
                $body
            }
            ref values => {
                let values = &values[..$length];
                let $name = |lane: usize| values[lane];
                $body
            }
        }
    };
}
pub(super) use with_lanes;

/// Apart from its caller, so that the compiler knows that the result overlaps no operand.
#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "with an iterator the operands' bounds are checked in every turn")]
pub(super) fn fill<R>(result: &mut [R], value: impl Fn(usize) -> R) {
    for lane in 0..result.len() {
        result[lane] = value(lane);
    }
}

fn of_one<A: Pod, R: Pod>(apply: impl Fn(A) -> R + Copy + Send + Sync + 'static) -> Kernel {
    Box::new(move |operands, result| {
        let (result, x) = (cast_slice_mut(result), operands.get::<A>(0));
        with_avx2!(operands.simd, {
            let x = &x[..result.len()];
            fill(result, |lane| apply(x[lane]));
        });
        false
    })
}

fn of_two<A: Pod, R: Pod>(apply: impl Fn(A, A) -> R + Copy + Send + Sync + 'static) -> Kernel {
    Box::new(move |operands, result| {
        let (result, x, y) = (cast_slice_mut(result), operands.get::<A>(0), operands.get::<A>(1));
        with_avx2!(operands.simd, {
            let x = &x[..result.len()];
            with_lanes!(y = y, result.len() => fill(result, |lane| apply(x[lane], y(lane))));
        });
        false
    })
}

/// Between integer lanes, where what does not fit is cut off; or from a lane of at most 32 bits to a float.
pub(super) fn convert(from: Lane, to: Lane) -> Kernel {
    match to {
        Lane::F64 => with_integer!(from, A => of_one(|x: A| x as f64)),
        _ => with_integer!(from, A => with_integer!(to, R => of_one(|x: A| x as R))),
    }
}

pub(super) fn unary(unary: Unary) -> Kernel {
    match unary {
        Unary::Negate => of_one(|x: f64| -x),
        Unary::Abs => of_one(f64::abs),
        Unary::Sqrt => of_one(f64::sqrt),
        Unary::Floor => of_one(f64::floor),
        Unary::Ceiling => of_one(f64::ceil),
        Unary::Truncate => of_one(f64::trunc),
        Unary::Round => of_one(f64::round),
        _ => unreachable!("the others are made of these, or have a mask"),
    }
}

/// Takes its operands in the other order if `is_swapped`, which a shift must not be. Integers wrap around.
pub(super) fn binary(binary: Binary, lane: Lane, is_swapped: bool) -> Kernel {
    match (lane, binary) {
        (Lane::F64, Binary::Add) => of_two(|x: f64, y| x + y),
        (Lane::F64, Binary::Multiply) => of_two(|x: f64, y| x * y),
        (Lane::F64, Binary::Subtract) if is_swapped => of_two(|x: f64, y| y - x),
        (Lane::F64, Binary::Subtract) => of_two(|x: f64, y| x - y),
        (Lane::F64, Binary::Divide) if is_swapped => of_two(|x: f64, y| y / x),
        (Lane::F64, Binary::Divide) => of_two(|x: f64, y| x / y),
        _ => with_integer!(lane, T => match binary {
            Binary::Add => of_two(T::wrapping_add),
            Binary::Multiply => of_two(T::wrapping_mul),
            Binary::Subtract if is_swapped => of_two(|x: T, y| y.wrapping_sub(x)),
            Binary::Subtract => of_two(T::wrapping_sub),
            Binary::And => of_two(|x: T, y| x & y),
            Binary::Or => of_two(|x: T, y| x | y),
            Binary::Xor => of_two(|x: T, y| x ^ y),
            Binary::ShiftLeft => of_two(|x: T, y| x.wrapping_shl(y as u32)),
            Binary::ShiftRight => of_two(|x: T, y| x.wrapping_shr(y as u32)),
            _ => unreachable!("the others have a mask"),
        }),
    }
}

pub(super) fn compare(comparison: Comparison, lane: Lane) -> Kernel {
    fn of<T: Pod + PartialOrd>(comparison: Comparison) -> Kernel {
        match comparison {
            Comparison::Equal => of_two(|x: T, y| u8::from(x == y)),
            Comparison::Unequal => of_two(|x: T, y| u8::from(x != y)),
            Comparison::Less => of_two(|x: T, y| u8::from(x < y)),
            Comparison::AtMost => of_two(|x: T, y| u8::from(x <= y)),
            Comparison::Greater => of_two(|x: T, y| u8::from(x > y)),
            Comparison::AtLeast => of_two(|x: T, y| u8::from(x >= y)),
        }
    }
    if lane == Lane::F64 { of::<f64>(comparison) } else { with_integer!(lane, T => of::<T>(comparison)) }
}

pub(super) fn keep(comparison: Comparison, lane: Lane) -> Kernel {
    match (lane, comparison) {
        (Lane::F64, Comparison::Less) => of_two(|x: f64, y| if x < y { x } else { y }),
        (Lane::F64, Comparison::AtMost) => of_two(|x: f64, y| if x <= y { x } else { y }),
        (Lane::F64, Comparison::Greater) => of_two(|x: f64, y| if x > y { x } else { y }),
        (Lane::F64, _) => of_two(|x: f64, y| if x >= y { x } else { y }),
        (_, Comparison::Less) => with_integer!(lane, T => of_two(T::min)),
        _ => with_integer!(lane, T => of_two(T::max)),
    }
}

pub(super) fn select(lane: Lane) -> Kernel {
    with_integer!(lane, T => Box::new(|operands, result| {
        let (result, flags) = (cast_slice_mut::<u8, T>(result), operands.get::<u8>(0));
        let (yes, no) = (operands.get::<T>(1), operands.get::<T>(2));
        with_avx2!(operands.simd, {
            let flags = &flags[..result.len()];
            // Both are read whatever the flag, since a choice between addresses would not be vectorised.
            with_lanes!(yes = yes, result.len() => with_lanes!(no = no, result.len() => fill(result, |lane| {
                let (yes, no) = (yes(lane), no(lane));
                no ^ ((yes ^ no) & T::from(flags[lane] != 0).wrapping_neg())
            })));
        });
        false
    }))
}

/// Takes places of 32 bits. Those outside the table give its last entry.
pub(super) fn look_up(entries: &[i64], lane: Lane) -> Kernel {
    with_integer!(lane, T => {
        let entries: Vec<T> = entries.iter().map(|&entry| entry as T).collect();
        Box::new(move |operands, result| {
            let (entries, last) = (&entries[..], entries.len() - 1);
            let places = cast_slice_mut::<u8, T>(result).iter_mut().zip(operands.get::<u32>(0));
            places.for_each(|(result, &place)| *result = entries[(place as usize).min(last)]);
            false
        })
    })
}

/// Reports whether a flag is false in any lane of a mask. It takes the mask first.
pub(super) fn any_fails() -> Kernel {
    Box::new(|operands, _| {
        let (mask, holds) = (operands.get::<u8>(0), operands.get::<u8>(1));
        with_avx2!(
            operands.simd,
            with_lanes!(holds = holds, mask.len() => (0..mask.len()).fold(0, |any, lane| any | (mask[lane] & !holds(lane))))
        ) != 0
    })
}
