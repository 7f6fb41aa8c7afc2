//! Sums over neighbours, which are most of a rule's work. One step adds several terms, in their order, so that
//! neither the terms nor the partial sums are stored.

use bytemuck::{Pod, cast_slice_mut};
use smallvec::{SmallVec, smallvec};

use super::flow::{Flow, Id, Op};
use super::kernels::{fill, with_lanes};
use crate::rules::maths::{Binary, Comparison};
use crate::space::{Kernel, Lane, with_avx2, with_integer};

const MOST_TERMS: usize = 4;

/// What a term is made of. All but the second operand of `Scaled` and `Match` have a value for each lane.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum TermKind {
    Plain,
    /// A byte in a sum of 16 bits.
    Byte,
    /// These two are 1 if two bytes are equal.
    Match,
    Agreement,
    /// Floats from here on.
    Scaled,
    Product,
    Difference,
}

pub(super) struct Sum {
    pub(super) start: Id,
    pub(super) kind: TermKind,
    /// The operands of each term, from the first that is added.
    pub(super) terms: Vec<SmallVec<[Id; 2]>>,
    /// The nodes that need no step of their own.
    pub(super) absorbed: Vec<Id>,
}

impl Sum {
    /// The longest sum that ends in `last`. `uses` counts how often each node is an argument or a result.
    pub(super) fn ending_in(flow: &Flow, uses: &[u32], last: Id) -> Option<Self> {
        let lane = flow[last].extent.lane();
        let is_sum = |id: Id| flow[id].op == Op::Binary(Binary::Add) && flow[id].extent.lane() == lane;
        let is_private = |id: Id| uses[id.0 as usize] == 1;
        let mut sum = Self { start: last, kind: TermKind::Plain, terms: Vec::new(), absorbed: Vec::new() };
        while is_sum(sum.start) && (sum.start == last || is_private(sum.start)) && sum.terms.len() < MOST_TERMS {
            let [left, right] = [0, 1].map(|side| flow[sum.start].arguments[side]);
            let is_swapped = flow[right].is_single || (is_sum(right) && !is_sum(left));
            let (rest, term) = if is_swapped { (right, left) } else { (left, right) };
            let (kind, operands) = take_apart(flow, term, lane, is_private(term));
            if flow[term].is_single || (kind != sum.kind && sum.start != last) {
                break;
            }
            sum.absorbed.extend((sum.start != last).then_some(sum.start));
            sum.absorbed.extend((operands[0] != term).then_some(term));
            sum.terms.insert(0, operands);
            (sum.start, sum.kind) = (rest, kind);
        }
        // One term of floats is left to the steps for any two operations.
        (sum.terms.len() > usize::from(lane == Lane::F64)).then_some(sum)
    }

    /// The lane of the terms' operands in a sum of this lane.
    pub(super) fn operand_lane(&self, lane: Lane) -> Lane {
        if matches!(self.kind, TermKind::Byte | TermKind::Match | TermKind::Agreement) { Lane::U8 } else { lane }
    }

    /// Takes the start, and then the operands of each term.
    pub(super) fn kernel(&self, lane: Lane) -> Kernel {
        let count = self.terms.len();
        match (self.kind, lane) {
            (TermKind::Plain, Lane::F64) => adding::<_, _, 1, false>(count, |sum: f64, x: f64, _| sum + x),
            (TermKind::Plain, _) => {
                with_integer!(lane, T => adding::<_, _, 1, false>(count, |sum: T, x, _| sum.wrapping_add(x)))
            }
            (TermKind::Byte, _) => adding::<_, _, 1, false>(count, |sum: i16, x: u8, _| sum.wrapping_add(x.into())),
            (TermKind::Match, _) => {
                adding::<_, _, 2, true>(count, |sum: u8, x: u8, y| sum.wrapping_add((x == y).into()))
            }
            (TermKind::Agreement, _) => {
                adding::<_, _, 2, false>(count, |sum: u8, x: u8, y| sum.wrapping_add((x == y).into()))
            }
            (TermKind::Scaled, _) => adding::<_, _, 2, true>(count, |sum: f64, x: f64, y| sum + x * y),
            (TermKind::Product, _) => adding::<_, _, 2, false>(count, |sum: f64, x: f64, y| sum + x * y),
            (TermKind::Difference, _) => adding::<_, _, 2, false>(count, |sum: f64, x: f64, y| sum + (x - y)),
        }
    }
}

fn take_apart(flow: &Flow, term: Id, lane: Lane, is_private: bool) -> (TermKind, SmallVec<[Id; 2]>) {
    let is_byte = |id: Id| flow[id].extent.lane() == Lane::U8;
    if let (&[x, y], true) = (&flow[term].arguments[..], is_private) {
        match (&flow[term].op, lane, flow[x].is_single, flow[y].is_single) {
            (Op::Binary(Binary::Multiply), Lane::F64, false, true) => return (TermKind::Scaled, smallvec![x, y]),
            (Op::Binary(Binary::Multiply), Lane::F64, true, false) => return (TermKind::Scaled, smallvec![y, x]),
            (Op::Binary(Binary::Multiply), Lane::F64, false, false) => return (TermKind::Product, smallvec![x, y]),
            (Op::Binary(Binary::Subtract), Lane::F64, false, false) => return (TermKind::Difference, smallvec![x, y]),
            (Op::Compare(Comparison::Equal), Lane::U8, false, is_single) if is_byte(x) && is_byte(y) => {
                return (if is_single { TermKind::Match } else { TermKind::Agreement }, smallvec![x, y]);
            }
            _ => {}
        }
    }
    (if lane == Lane::I16 && is_byte(term) { TermKind::Byte } else { TermKind::Plain }, smallvec![term])
}

fn adding<S: Pod, A: Pod, const OPERANDS: usize, const IS_LAST_SINGLE: bool>(
    count: usize,
    add: impl Fn(S, A, A) -> S + Copy + Send + Sync + 'static,
) -> Kernel {
    macro_rules! of_terms {
        ($($term:literal),+) => {
            Box::new(move |operands, result| {
                let (result, start) = (cast_slice_mut::<u8, S>(result), operands.get::<S>(0));
                let terms = [$((operands.get::<A>(1 + $term * OPERANDS), operands.get::<A>(($term + 1) * OPERANDS))),+];
                with_avx2!(operands.simd, {
                    let length = result.len();
                    let singles = [$(terms[$term].1[0]),+];
                    let xs = [$(&terms[$term].0[..length]),+];
                    let ys = if IS_LAST_SINGLE || OPERANDS == 1 { xs } else { [$(&terms[$term].1[..length]),+] };
                    with_lanes!(start = start, length => fill(result, #[inline(always)] |lane| {
                        let mut sum = start(lane);
                        $(sum = add(sum, xs[$term][lane], if IS_LAST_SINGLE { singles[$term] } else { ys[$term][lane] });)+
                        sum
                    }));
                });
                false
            })
        };
    }
    match count {
        1 => of_terms!(0),
        2 => of_terms!(0, 1),
        3 => of_terms!(0, 1, 2),
        _ => of_terms!(0, 1, 2, 3),
    }
}
