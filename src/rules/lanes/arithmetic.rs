//! Arithmetic in the flow. The ranges of integers decide which operations can fail, and how narrow the others can be.

use super::flow::{ANY_INT, FALSE, Flow, Id, Op, Possible, TRUE};
use crate::rules::maths::{self, Binary, Comparison, Unary};
use crate::space::{Clock, Lane};

/// Limits on the functions that become tables: their number of entries, and the depth of their formulas.
const LONGEST_TABLE: u64 = 512;
const MOST_LEVELS: u32 = 6;

/// Whether a result that is worked out beforehand has the bits that the code for one cell would give it.
fn is_settled(result: &f64) -> bool {
    !result.is_nan()
}

/// Does arithmetic for the lanes of a mask.
pub(super) struct Calculator<'a> {
    pub(super) flow: &'a mut Flow,
    pub(super) mask: Id,
    /// Pairs of a mask and what must be true in its lanes.
    pub(super) requirements: &'a mut Vec<[Id; 2]>,
}

impl Calculator<'_> {
    pub(super) fn require(&mut self, holds: Id) {
        if holds != TRUE {
            self.requirements.push([self.mask, holds]);
        }
    }

    pub(super) fn unary(&mut self, unary: Unary, x: Id) -> Id {
        let (flow, mask) = (&mut *self.flow, self.mask);
        if let Some(result) = flow.known_float(x).and_then(|x| unary.of_float(x)).filter(is_settled) {
            return flow.float(result);
        }
        match unary {
            Unary::Not => flow.not(x),
            Unary::Count => x,
            Unary::ToFloat => match flow.known_int(x) {
                Some(int) => flow.float(int as f64),
                None => flow.add(Op::Unary(unary), &[x], Possible::Float),
            },
            Unary::ToInt => match flow.known_float(x).and_then(maths::to_int) {
                Some(int) => flow.int(int),
                None if flow[x].op == Op::Clock(Clock::Time) => {
                    flow.masked(Op::MaskedUnary(unary), &[x], mask, Possible::Int(0, i64::MAX))
                }
                None => flow.masked(Op::MaskedUnary(unary), &[x], mask, ANY_INT),
            },
            Unary::Exp | Unary::Call(_) => self.costly(Op::MaskedUnary(unary), &[x]),
            _ if flow.is_float(x) => flow.add(Op::Unary(unary), &[x], Possible::Float),
            Unary::Abs => {
                let negated = self.binary(Binary::Subtract, FALSE, x);
                let size = self.flow.keep(Comparison::AtLeast, x, negated);
                self.flow.narrowed(size, 0, i64::MAX)
            }
            _ => self.binary(Binary::Subtract, FALSE, x),
        }
    }

    pub(super) fn binary(&mut self, binary: Binary, x: Id, y: Id) -> Id {
        if self.flow.is_float(x) {
            return self.of_floats(binary, x, y);
        }
        let known = self.flow.known_int(x).zip(self.flow.known_int(y));
        if let Some(result) = known.and_then(|(x, y)| binary.of_ints(x, y)) {
            return self.flow.int(result);
        }
        let (least, most) = self.flow.range(y);
        match (binary, x, y) {
            (Binary::Add, FALSE, other) | (Binary::Add | Binary::Subtract, other, FALSE) => other,
            (Binary::Multiply, TRUE, other) | (Binary::Multiply | Binary::Divide, other, TRUE) => other,
            (Binary::Add | Binary::Subtract | Binary::Multiply, ..) => self.monotonic(binary, x, y),
            (Binary::And | Binary::Or | Binary::Xor, ..) => self.bitwise(binary, x, y),
            (Binary::Divide | Binary::Remainder, ..) => self.divide(binary, x, y),
            (Binary::Power, ..) if (least, most) == (2, 2) => self.monotonic(Binary::Multiply, x, x),
            (Binary::ShiftLeft | Binary::ShiftRight, ..) if least >= 0 && most < 64 => self.shift(binary, x, y),
            _ => self.flow.masked(Op::MaskedBinary(binary), &[x, y], self.mask, ANY_INT),
        }
    }

    /// The entry for `index` in a table whose first is for `first`. `zero` is of the entries' type.
    pub(super) fn look_up(&mut self, index: Id, first: i64, entries: Vec<i64>, zero: Id) -> Id {
        let is_float = self.flow.is_float(zero);
        let (low, high) = entries.iter().fold((i64::MAX, i64::MIN), |(low, high), &at| (low.min(at), high.max(at)));
        let extent = if is_float { Possible::Float } else { Possible::Int(low, high) };
        // A selection takes many narrow lanes at once, where a table is read for one at a time.
        let most_runs = (16 / extent.lane().max(self.flow[index].extent.lane()).bytes()).max(3);
        if entries.chunk_by(|one, next| one == next).count() > most_runs {
            let first = self.flow.int(first);
            let place = self.binary(Binary::Subtract, index, first);
            return self.flow.add(Op::LookUp(entries.into()), &[place], extent);
        }
        let constant = |(at, bits)| {
            (at, if is_float { self.flow.float(f64::from_bits(bits as u64)) } else { self.flow.int(bits) })
        };
        let candidates: Vec<_> = (first..).zip(entries).map(constant).collect();
        self.flow.choose(index, &candidates).unwrap_or(zero)
    }

    fn of_floats(&mut self, binary: Binary, x: Id, y: Id) -> Id {
        const FRACTION: u64 = (1 << 52) - 1;
        let known = [x, y].map(|id| self.flow.known_float(id));
        if let Some(result) = known[0].zip(known[1]).and_then(|(x, y)| binary.of_floats(x, y)).filter(is_settled) {
            return self.flow.float(result);
        }
        if matches!(binary, Binary::Divide | Binary::Remainder) {
            let zero = self.flow.float(0.0);
            let can_divide = self.flow.compare(Comparison::Unequal, y, zero);
            self.require(can_divide);
        }
        match (binary, known) {
            (Binary::Multiply, [Some(1.0), _]) => y,
            (Binary::Multiply, [_, Some(1.0)]) => x,
            (Binary::Power, [_, Some(2.0)]) => self.of_floats(Binary::Multiply, x, x),
            // The inverse of a power of two is exact.
            (Binary::Divide, [_, Some(divisor)]) if divisor.is_normal() && divisor.to_bits() & FRACTION == 0 => {
                let inverse = self.flow.float(1.0 / divisor);
                self.of_floats(Binary::Multiply, x, inverse)
            }
            (Binary::Add | Binary::Subtract | Binary::Multiply | Binary::Divide, _) => {
                self.flow.add(Op::Binary(binary), &[x, y], Possible::Float)
            }
            _ => self.costly(Op::MaskedBinary(binary), &[x, y]),
        }
    }

    /// A function of floats, as a table if all that it depends on is one small integer.
    fn costly(&mut self, op: Op, arguments: &[Id]) -> Id {
        let (id, mut source) = (self.flow.masked(op, arguments, self.mask, Possible::Float), None);
        let range =
            self.value_if(id, 0, &mut source, MOST_LEVELS).and(source).map(|source| (source, self.flow.range(source)));
        let Some((source, (low, high))) = range.filter(|(_, (low, high))| high.abs_diff(*low) < LONGEST_TABLE) else {
            return id;
        };
        let entry = |int| {
            let value = self.value_if(id, int, &mut Some(source), MOST_LEVELS).unwrap_or(0.0);
            is_settled(&value).then_some(value.to_bits() as i64)
        };
        let (entries, zero): (Option<_>, _) = ((low..=high).map(entry).collect(), self.flow.float(0.0));
        entries.map_or(id, |entries| self.look_up(source, low, entries, zero))
    }

    /// A float's value if `source` is `int`, unless it depends on more. The first integer met becomes the source.
    fn value_if(&self, id: Id, int: i64, source: &mut Option<Id>, levels: u32) -> Option<f64> {
        let mut value = |id| self.value_if(id, int, source, levels.checked_sub(1)?);
        match (&self.flow[id].op, &self.flow[id].arguments[..]) {
            (Op::Unary(Unary::ToFloat), &[x]) => (*source.get_or_insert(x) == x).then_some(int as f64),
            (Op::Unary(unary) | Op::MaskedUnary(unary), &[x, ..]) => unary.of_float(value(x)?),
            // A divisor is checked in a step of its own.
            (Op::Binary(binary) | Op::MaskedBinary(binary), &[x, y, ..]) => {
                binary.of_floats(value(x)?, value(y)?).or(Some(0.0))
            }
            _ => self.flow.known_float(id),
        }
    }

    /// The least and the greatest result of an operation that has them where its operands have theirs.
    fn corners(&self, x: Id, y: Id, apply: impl Fn(i128, i128) -> i128) -> (i128, i128) {
        let ((low, high), (least, most)) = (self.flow.range(x), self.flow.range(y));
        let corners = [(low, least), (low, most), (high, least), (high, most)].map(|(x, y)| apply(x.into(), y.into()));
        corners.into_iter().fold((i128::MAX, i128::MIN), |(low, high), corner| (low.min(corner), high.max(corner)))
    }

    fn monotonic(&mut self, binary: Binary, x: Id, y: Id) -> Id {
        let (low, high) = self.corners(x, y, |x, y| match binary {
            Binary::Add => x + y,
            Binary::Subtract => x - y,
            _ => x * y,
        });
        match (i64::try_from(low), i64::try_from(high)) {
            (Ok(low), Ok(high)) => self.flow.pure(Op::Binary(binary), &[x, y], Possible::Int(low, high)),
            (low, high) => {
                let extent = Possible::Int(low.unwrap_or(i64::MIN), high.unwrap_or(i64::MAX));
                self.flow.masked(Op::MaskedBinary(binary), &[x, y], self.mask, extent)
            }
        }
    }

    fn bitwise(&mut self, binary: Binary, x: Id, y: Id) -> Id {
        let extent = match (binary, self.flow.range(x), self.flow.range(y)) {
            (_, (0.., ..=1), (0.., ..=1)) => return self.flow.logic(binary, x, y),
            (Binary::And, (0.., high), (0.., most)) => Possible::Int(0, high.min(most)),
            (Binary::And, (0.., high), _) | (Binary::And, _, (0.., high)) => Possible::Int(0, high),
            (_, (0.., high), (0.., most)) => Possible::Int(0, i64::MAX >> (high.max(most).leading_zeros() - 1)),
            (_, (low, high), (least, most)) => {
                let (low, high) = Lane::holding(low.min(least), high.max(most)).range();
                Possible::Int(low, high)
            }
        };
        self.flow.pure(Op::Binary(binary), &[x, y], extent)
    }

    /// For a distance from 0 to 63. Bits that leave on the left are lost without a fault.
    fn shift(&mut self, binary: Binary, x: Id, y: Id) -> Id {
        let (low, high) = self.corners(x, y, |x, y| if binary == Binary::ShiftLeft { x << y } else { x >> y });
        let fits = i64::try_from(low).ok().zip(i64::try_from(high).ok());
        self.flow.pure(Op::Binary(binary), &[x, y], fits.map_or(ANY_INT, |(low, high)| Possible::Int(low, high)))
    }

    fn divide(&mut self, binary: Binary, x: Id, y: Id) -> Id {
        let ((low, high), (least, most)) = (self.flow.range(x), self.flow.range(y));
        if let Some(divisor @ 1..) = self.flow.known_int(y)
            && let Some(result) = self.divide_by_constant(binary, x, divisor)
        {
            return result;
        }
        let can_divide = self.flow.compare(Comparison::Unequal, y, FALSE);
        self.require(can_divide);
        // Lanes that a test has kept from dividing by zero would otherwise send the whole strip the slow way.
        let divisor = self.flow.select(can_divide, y, TRUE);
        let extent = match binary {
            Binary::Divide if least >= 0 => Possible::Int(low.min(0) / least.max(1), high.max(0) / least.max(1)),
            Binary::Divide => Possible::Int(low.min(high.saturating_neg()), high.max(low.saturating_neg())),
            _ => {
                let largest = (least.unsigned_abs().max(most.unsigned_abs()).max(1) - 1) as i64;
                Possible::Int(low.clamp(-largest, 0), high.clamp(0, largest))
            }
        };
        self.flow.masked(Op::MaskedBinary(binary), &[x, divisor], self.mask, extent)
    }

    /// Divides by shifting, after a multiplication unless the divisor is a power of two.
    fn divide_by_constant(&mut self, binary: Binary, x: Id, divisor: i64) -> Option<Id> {
        let (low, high) = self.flow.range(x);
        let (last, is_power) = (self.flow.int(divisor - 1), divisor.count_ones() == 1);
        if is_power {
            // A negative number is rounded towards zero.
            let is_negative = self.flow.compare(Comparison::Less, x, FALSE);
            let bias = self.flow.select(is_negative, last, FALSE);
            let biased = match bias {
                FALSE => x,
                _ => self.flow.add(Op::Binary(Binary::Add), &[x, bias], Possible::Int(low, high.max(divisor - 1))),
            };
            let distance = self.flow.int(divisor.trailing_zeros().into());
            return Some(match binary {
                Binary::Divide => self.shift(Binary::ShiftRight, biased, distance),
                _ => {
                    let rest = self.binary(Binary::And, biased, last);
                    self.binary(Binary::Subtract, rest, bias)
                }
            });
        }
        if low < 0 || high.max(divisor) > i32::MAX.into() {
            return None;
        }
        // The factor's excess must stay below one part in the divisor for the greatest dividend.
        let factor = |distance: i64| (1_i64 << distance) / divisor + 1;
        let distance =
            (0..63).find(|&distance| (factor(distance) * divisor - (1 << distance)) * high < 1 << distance)?;
        let [factor, distance, divisor_id] = [factor(distance), distance, divisor].map(|int| self.flow.int(int));
        let scaled = self.binary(Binary::Multiply, x, factor);
        let quotient = self.shift(Binary::ShiftRight, scaled, distance);
        if binary == Binary::Divide {
            return Some(quotient);
        }
        let whole = self.binary(Binary::Multiply, quotient, divisor_id);
        Some(self.flow.pure(Op::Binary(Binary::Subtract), &[x, whole], Possible::Int(0, high.min(divisor - 1))))
    }
}
