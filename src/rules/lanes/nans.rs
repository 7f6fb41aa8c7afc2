//! Keeps the bits of every NaN those of the code for one cell.
//!
//! Of two NaNs the processor passes on the first, and vectorised arithmetic may take its operands in either order. So
//! a cell that would store a NaN that it has computed is treated as if it might have a fault. One that it only copies,
//! such as a mark for missing data, costs little.

use rustc_hash::FxHashMap;

use super::flow::{FALSE, Flow, Id, Op};
use crate::rules::maths::Comparison;
use crate::space::{Kernel, with_avx2};

/// Takes pairs of a mask and a float that is stored in its lanes. Gives the floats that arithmetic may have made, and
/// a flag for the lanes in which it has made one of them NaN.
pub(super) fn suspects(flow: &mut Flow, floats: &[[Id; 2]]) -> (Vec<Id>, Id) {
    let (mut known, mut suspects, mut any) = (FxHashMap::default(), Vec::new(), FALSE);
    for &[mask, float] in floats {
        let is_made = is_made(flow, float, &mut known);
        suspects.extend((is_made != FALSE && !suspects.contains(&float)).then_some(float));
        let counts = flow.and(mask, is_made);
        any = flow.or(any, counts);
    }
    (suspects, any)
}

/// Whether a float is a NaN that arithmetic has made.
fn is_made(flow: &mut Flow, float: Id, known: &mut FxHashMap<Id, Id>) -> Id {
    if let Some(&flag) = known.get(&float) {
        return flag;
    }
    let flag = match (&flow[float].op, &flow[float].arguments[..]) {
        (Op::Constant(_) | Op::Feed(..) | Op::Clock(_) | Op::Dial(_) | Op::LookUp(_) | Op::Draw(_), _) => FALSE,
        (Op::Select, &[condition, yes, no]) => {
            let [yes, no] = [yes, no].map(|arm| is_made(flow, arm, known));
            flow.select(condition, yes, no)
        }
        (&Op::Keep(comparison), &[one, other]) => {
            let [condition, yes, no] =
                [flow.compare(comparison, one, other), is_made(flow, one, known), is_made(flow, other, known)];
            flow.select(condition, yes, no)
        }
        _ => flow.compare(Comparison::Unequal, float, float),
    };
    known.insert(float, flag);
    flag
}

/// Reports whether a float is NaN in any lane.
pub(super) fn any_nan() -> Kernel {
    Box::new(|operands, _| {
        let floats = operands.get::<f64>(0);
        // One comparison tests a value from each half.
        let (front, back) = floats.split_at(floats.len() / 2);
        with_avx2!(
            operands.simd,
            front.iter().zip(back).fold(0, |any, (one, other)| any | -i64::from(one.is_nan() | other.is_nan()))
        ) != 0
    })
}
