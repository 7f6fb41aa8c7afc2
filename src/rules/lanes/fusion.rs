//! Pairs of operations that one step does together, since a step costs about as much as storing its result.

use bytemuck::{Pod, cast_slice_mut};

use super::flow::{FALSE, Flow, Id, Op, Operator, TRUE};
use super::kernels::{fill, with_lanes};
use crate::rules::maths::{Binary, Comparison};
use crate::space::{Kernel, Lane, with_avx2, with_integer};

/// Lets selections make their own comparisons, which spares the mask in between.
pub(super) fn fuse_comparisons(flow: &mut Flow, uses: &[u32]) {
    for id in flow.ids() {
        let is_private = |id: Id| uses[id.0 as usize] == 1;
        let is_test = |id: Id| matches!(flow[id].op, Op::Compare(_));
        let (condition, yes, no) = match (&flow[id].op, &flow[id].arguments[..]) {
            (Op::Select, &[condition, yes, no]) => (condition, yes, no),
            (Op::Binary(Binary::And), &[test, flag] | &[flag, test])
                if is_test(test) && is_private(test) && flow[flag].is_flag =>
            {
                (test, flag, FALSE)
            }
            (Op::Binary(Binary::Or), &[test, flag] | &[flag, test])
                if is_test(test) && is_private(test) && flow[flag].is_flag =>
            {
                (test, TRUE, flag)
            }
            _ => continue,
        };
        let (&Op::Compare(comparison), &[x, y]) = (&flow[condition].op, &flow[condition].arguments[..]) else {
            continue;
        };
        let lane = flow[id].extent.lane();
        if !flow[x].is_single && flow[x].extent.lane().max(flow[y].extent.lane()) == lane {
            // The opposite of a comparison of floats is true for NaN.
            let (comparison, yes, no) = match comparison {
                Comparison::Unequal => (Comparison::Equal, no, yes),
                Comparison::AtMost if lane != Lane::F64 => (Comparison::Greater, no, yes),
                Comparison::AtLeast if lane != Lane::F64 => (Comparison::Less, no, yes),
                _ => (comparison, yes, no),
            };
            flow.replace(id, Op::SelectBy(comparison), &[x, y, yes, no]);
        }
    }
}

/// Joins arithmetic on floats with that which makes one of its operands. `is_taken` tells what is part of a sum.
pub(super) fn fuse_arithmetic(flow: &mut Flow, uses: &mut [u32], is_taken: impl Fn(Id) -> bool) {
    for id in flow.ids().rev() {
        let is_free = |id: Id, most_uses| (1..=most_uses).contains(&uses[id.0 as usize]) && !is_taken(id);
        let fused = links(flow, id).filter(|_| is_free(id, u32::MAX)).find_map(|(outer, inner, z)| {
            let (first, x, y) = links(flow, inner).next().filter(|_| is_free(inner, 1))?;
            Some((inner, Op::Chain(first, outer), [x, y, z]))
        });
        if let Some((inner, op, arguments)) = fused {
            uses[inner.0 as usize] = 0;
            flow.replace(id, op, &arguments);
        }
    }
}

/// Each way to see a node as a link from a value in each lane to another operand.
fn links(flow: &Flow, id: Id) -> impl Iterator<Item = (Operator, Id, Id)> {
    let both = match (&flow[id].op, &flow[id].arguments[..]) {
        _ if !flow.is_float(id) => None,
        (Op::Binary(Binary::Add), &[x, y]) => Some([(Operator::Plus, x, y), (Operator::Plus, y, x)]),
        (Op::Binary(Binary::Multiply), &[x, y]) => Some([(Operator::Times, x, y), (Operator::Times, y, x)]),
        (Op::Binary(Binary::Subtract), &[x, y]) => Some([(Operator::Minus, x, y), (Operator::From, y, x)]),
        _ => None,
    };
    both.into_iter().flatten().filter(|&(_, value, _)| !flow[value].is_single)
}

macro_rules! with_link {
    ($link:expr, $name:ident => $body:expr) => {
        match $link {
            Operator::Plus => with_link!(@|x: f64, y: f64| x + y, $name => $body),
            Operator::Times => with_link!(@|x: f64, y: f64| x * y, $name => $body),
            Operator::Minus => with_link!(@|x: f64, y: f64| x - y, $name => $body),
            Operator::From => with_link!(@|x: f64, y: f64| y - x, $name => $body),
        }
    };
    (@$apply:expr, $name:ident => $body:expr) => {{
        let $name = $apply;
        $body
    }};
}

pub(super) fn chain(first: Operator, second: Operator) -> Kernel {
    fn of_three(apply: impl Fn(f64, f64, f64) -> f64 + Copy + Send + Sync + 'static) -> Kernel {
        Box::new(move |operands, result| {
            let (result, x, y, z) =
                (cast_slice_mut(result), operands.get::<f64>(0), operands.get::<f64>(1), operands.get::<f64>(2));
            with_avx2!(operands.simd, {
                let x = &x[..result.len()];
                with_lanes!(y = y, result.len() => with_lanes!(z = z, result.len() => {
                    fill(result, |lane| apply(x[lane], y(lane), z(lane)));
                }));
            });
            false
        })
    }
    with_link!(first, first => with_link!(second, second => of_three(move |x, y, z| second(first(x, y), z))))
}

/// Takes the two sides of the comparison, and then a value for each lane where it holds and where it does not.
pub(super) fn select_by(comparison: Comparison, lane: Lane) -> Kernel {
    fn by<T: Pod>(holds: impl Fn(T, T) -> bool + Copy + Send + Sync + 'static) -> Kernel {
        Box::new(move |operands, result| {
            let (result, x, y) = (cast_slice_mut::<u8, T>(result), operands.get::<T>(0), operands.get::<T>(1));
            let (yes, no) = (operands.get::<T>(2), operands.get::<T>(3));
            with_avx2!(operands.simd, {
                let (x, yes, no) = (&x[..result.len()], &yes[..result.len()], &no[..result.len()]);
                with_lanes!(y = y, result.len() => fill(result, |lane| {
                    std::hint::select_unpredictable(holds(x[lane], y(lane)), yes[lane], no[lane])
                }));
            });
            false
        })
    }
    let float = |bits: i64| f64::from_bits(bits as u64);
    match (lane, comparison) {
        (Lane::F64, Comparison::Less) => by(move |x, y| float(x) < float(y)),
        (Lane::F64, Comparison::AtMost) => by(move |x, y| float(x) <= float(y)),
        (Lane::F64, Comparison::Greater) => by(move |x, y| float(x) > float(y)),
        (Lane::F64, Comparison::AtLeast) => by(move |x, y| float(x) >= float(y)),
        (Lane::F64, _) => by(move |x, y| float(x) == float(y)),
        (_, Comparison::Less) => with_integer!(lane, T => by(|x: T, y| x < y)),
        (_, Comparison::Greater) => with_integer!(lane, T => by(|x: T, y| x > y)),
        _ => with_integer!(lane, T => by(|x: T, y| x == y)),
    }
}
