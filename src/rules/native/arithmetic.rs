//! Code for operators. Integers carry their bounds, so that checks which cannot fail are left out.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{self, InstBuilder, Value, types};

use super::control::Emitter;
use crate::rules::form::{Operand, Span};
use crate::rules::maths::{self, Binary, Comparison, INT_LIMIT, Unary};

const OVERFLOW: &str = "integer overflow";
const BY_ZERO: &str = "division by zero";

extern "C" fn has_power(base: i64, exponent: i64) -> bool {
    maths::int_power(base, exponent).is_some()
}

extern "C" fn power(base: i64, exponent: i64) -> i64 {
    maths::int_power(base, exponent).unwrap_or(0)
}

impl Emitter<'_> {
    pub(super) fn type_of(&self, value: Value) -> ir::Type {
        self.builder.func.dfg.value_type(value)
    }

    pub(super) fn bounded(&mut self, value: Value, low: i64, high: i64) -> Value {
        self.bounds.insert(value, (low, high));
        value
    }

    fn bounds_of(&self, value: Value) -> (i64, i64) {
        self.bounds.get(&value).copied().unwrap_or((i64::MIN, i64::MAX))
    }

    fn may_be(&self, value: Value, int: i64) -> bool {
        let (low, high) = self.bounds_of(value);
        (low..=high).contains(&int)
    }

    /// An integer's or a boolean's value, if it is known.
    pub(super) fn constant(&self, value: Value) -> Option<i64> {
        let (low, high) = self.bounds_of(value);
        (low == high).then_some(low)
    }

    pub(super) fn int(&mut self, int: i64) -> Value {
        let value = self.builder.ins().iconst(types::I64, int);
        self.bounded(value, int, int)
    }

    pub(super) fn float(&mut self, float: f64) -> Value {
        self.builder.ins().f64const(float)
    }

    pub(super) fn flag(&mut self, flag: bool) -> Value {
        let value = self.builder.ins().iconst(types::I8, i64::from(flag));
        self.bounded(value, flag.into(), flag.into())
    }

    pub(super) fn not(&mut self, flag: Value) -> Value {
        match self.constant(flag) {
            Some(known) => self.flag(known == 0),
            None => self.builder.ins().icmp_imm_s(IntCC::Equal, flag, 0),
        }
    }

    pub(super) fn select(&mut self, condition: Value, yes: Value, no: Value) -> Value {
        if let Some(known) = self.constant(condition) {
            return if known == 1 { yes } else { no };
        }
        let ((yes_low, yes_high), (no_low, no_high)) = (self.bounds_of(yes), self.bounds_of(no));
        let chosen = self.builder.ins().select(condition, yes, no);
        self.bounded(chosen, yes_low.min(no_low), yes_high.max(no_high))
    }

    pub(super) fn within(&mut self, operand: Operand, low: i64, high: i64) -> Value {
        let value = self.operand(operand);
        let (least, most) = self.bounds_of(value);
        if low > high || most < low || high < least {
            return self.flag(false);
        }
        if low <= least && most <= high {
            return self.flag(true);
        }
        let above = self.builder.ins().iadd_imm_s(value, low.wrapping_neg());
        self.builder.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, above, high.wrapping_sub(low))
    }

    pub(super) fn compare(&mut self, comparison: Comparison, left: Operand, right: Operand) -> Value {
        let (left, right) = (self.operand(left), self.operand(right));
        if let (Some(left), Some(right)) = (self.constant(left), self.constant(right)) {
            return self.flag(comparison.holds(left, right));
        }
        if comparison == Comparison::Less && self.constant(right) == Some(0) && self.bounds_of(left).0 >= 0 {
            return self.flag(false);
        }
        let (of_ints, of_floats) = match comparison {
            Comparison::Equal => (IntCC::Equal, FloatCC::Equal),
            Comparison::Unequal => (IntCC::NotEqual, FloatCC::NotEqual),
            Comparison::Less => (IntCC::SignedLessThan, FloatCC::LessThan),
            Comparison::AtMost => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
            Comparison::Greater => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
            Comparison::AtLeast => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        };
        match self.type_of(left) {
            types::F64 => self.builder.ins().fcmp(of_floats, left, right),
            _ => self.builder.ins().icmp(of_ints, left, right),
        }
    }

    pub(super) fn unary(&mut self, unary: Unary, operand: Operand, span: Span) -> Value {
        let x = self.operand(operand);
        let is_float = self.type_of(x) == types::F64;
        if !is_float && matches!(unary, Unary::Negate | Unary::Abs) && self.may_be(x, i64::MIN) {
            let overflows = self.builder.ins().icmp_imm_s(IntCC::Equal, x, i64::MIN);
            self.fail_if(overflows, span, OVERFLOW);
        }
        match unary {
            Unary::Not => self.not(x),
            Unary::Negate if is_float => self.builder.ins().fneg(x),
            Unary::Negate => self.builder.ins().ineg(x),
            Unary::Abs if is_float => self.builder.ins().fabs(x),
            Unary::Abs => self.builder.ins().iabs(x),
            Unary::ToFloat => self.builder.ins().fcvt_from_sint(types::F64, x),
            Unary::ToInt => self.truncate_to_int(x, span),
            Unary::Count => {
                let count = self.builder.ins().uextend(types::I64, x);
                self.bounded(count, 0, 1)
            }
            Unary::Sqrt => self.builder.ins().sqrt(x),
            Unary::Floor => self.builder.ins().floor(x),
            Unary::Ceiling => self.builder.ins().ceil(x),
            Unary::Truncate => self.builder.ins().trunc(x),
            Unary::Round => {
                // A full half would round the float just below 0.5 up.
                let nearly_half = self.builder.ins().f64const(0.5_f64.next_down());
                let outwards = self.builder.ins().fcopysign(nearly_half, x);
                let pushed = self.builder.ins().fadd(x, outwards);
                self.builder.ins().trunc(pushed)
            }
            Unary::Exp => self.call(maths::exp as *const u8, &[x], types::F64),
            Unary::Call(function) => self.call(function as *const u8, &[x], types::F64),
        }
    }

    fn truncate_to_int(&mut self, x: Value, span: Span) -> Value {
        let [low, high] = [-INT_LIMIT, INT_LIMIT].map(|limit| self.builder.ins().f64const(limit));
        let is_below = self.builder.ins().fcmp(FloatCC::UnorderedOrLessThan, x, low);
        let is_above = self.builder.ins().fcmp(FloatCC::GreaterThanOrEqual, x, high);
        let is_outside = self.builder.ins().bor(is_below, is_above);
        self.fail_if(is_outside, span, "integer overflow: the float is too large for an integer, or is NaN");
        self.builder.ins().fcvt_to_sint_sat(types::I64, x)
    }

    pub(super) fn binary(&mut self, binary: Binary, left: Operand, right: Operand, span: Span) -> Value {
        let (x, y) = (self.operand(left), self.operand(right));
        let is_float = self.type_of(x) == types::F64;
        match binary {
            Binary::Add if is_float => self.builder.ins().fadd(x, y),
            Binary::Subtract if is_float => self.builder.ins().fsub(x, y),
            // Most weights are 1, which a row knows.
            Binary::Multiply if self.one == Some(x) => y,
            Binary::Multiply if self.one == Some(y) => x,
            Binary::Multiply if is_float => self.builder.ins().fmul(x, y),
            Binary::Add | Binary::Subtract | Binary::Multiply => self.checked(binary, x, y, span),
            Binary::Divide | Binary::Remainder if is_float => {
                if !matches!(right, Operand::Float(divisor) if divisor != 0.0) {
                    let is_zero = self.compare(Comparison::Equal, right, Operand::Float(0.0));
                    self.fail_if(is_zero, span, BY_ZERO);
                }
                match binary {
                    Binary::Divide => self.builder.ins().fdiv(x, y),
                    _ => self.call(maths::float_remainder as *const u8, &[x, y], types::F64),
                }
            }
            Binary::Divide | Binary::Remainder => self.divide(binary, x, y, span),
            Binary::Power if right == Operand::Float(2.0) => self.builder.ins().fmul(x, x),
            Binary::Power if is_float => self.call(maths::float_power as *const u8, &[x, y], types::F64),
            Binary::Power if right == Operand::Int(2) => self.checked(Binary::Multiply, x, x, span),
            Binary::Power => {
                let exists = self.call(has_power as *const u8, &[x, y], types::I8);
                let fails = self.not(exists);
                self.fail_if(fails, span, "integer overflow, or an integer raised to a negative power");
                self.call(power as *const u8, &[x, y], types::I64)
            }
            Binary::And => self.builder.ins().band(x, y),
            Binary::Or => self.builder.ins().bor(x, y),
            Binary::Xor => self.builder.ins().bxor(x, y),
            Binary::ShiftLeft if matches!(self.bounds_of(y), (0.., ..64)) => self.builder.ins().ishl(x, y),
            Binary::ShiftRight if matches!(self.bounds_of(y), (0.., ..64)) => self.builder.ins().sshr(x, y),
            Binary::ShiftLeft => self.call(maths::shift_left as *const u8, &[x, y], types::I64),
            Binary::ShiftRight => self.call(maths::shift_right as *const u8, &[x, y], types::I64),
            Binary::Call(function) => self.call(function as *const u8, &[x, y], types::F64),
        }
    }

    /// Adds, subtracts or multiplies integers.
    fn checked(&mut self, binary: Binary, x: Value, y: Value, span: Span) -> Value {
        let ((x_low, x_high), (y_low, y_high)) = (self.bounds_of(x), self.bounds_of(y));
        let corners = [(x_low, y_low), (x_low, y_high), (x_high, y_low), (x_high, y_high)];
        let ins = self.builder.ins();
        if let [Some(a), Some(b), Some(c), Some(d)] = corners.map(|(x, y)| binary.of_ints(x, y)) {
            let result = match binary {
                Binary::Add => ins.iadd(x, y),
                Binary::Subtract => ins.isub(x, y),
                _ => ins.imul(x, y),
            };
            return self.bounded(result, a.min(b).min(c).min(d), a.max(b).max(c).max(d));
        }
        let (result, overflows) = match binary {
            Binary::Add => ins.sadd_overflow(x, y),
            Binary::Subtract => ins.ssub_overflow(x, y),
            _ => ins.smul_overflow(x, y),
        };
        self.fail_if(overflows, span, OVERFLOW);
        result
    }

    fn divide(&mut self, binary: Binary, x: Value, y: Value, span: Span) -> Value {
        if self.may_be(y, 0) {
            let is_zero = self.builder.ins().icmp_imm_s(IntCC::Equal, y, 0);
            self.fail_if(is_zero, span, BY_ZERO);
        }
        if self.may_be(y, -1) && self.may_be(x, i64::MIN) {
            let is_least = self.builder.ins().icmp_imm_s(IntCC::Equal, x, i64::MIN);
            let negates = self.builder.ins().icmp_imm_s(IntCC::Equal, y, -1);
            let overflows = self.builder.ins().band(is_least, negates);
            self.fail_if(overflows, span, OVERFLOW);
        }
        match binary {
            Binary::Divide => self.builder.ins().sdiv(x, y),
            _ => self.builder.ins().srem(x, y),
        }
    }
}
