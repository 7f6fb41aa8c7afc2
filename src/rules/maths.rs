//! What the operators and mathematical functions mean, for compiled and interpreted code alike.

use crate::base::math;

pub(crate) type OfOne = extern "C" fn(f64) -> f64;
pub(crate) type OfTwo = extern "C" fn(f64, f64) -> f64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(unpredictable_function_pointer_comparisons, reason = "equal addresses do mean equal results")]
pub(crate) enum Unary {
    Not,
    Negate,
    Abs,
    ToFloat,
    /// Towards zero; a fault if the result does not fit.
    ToInt,
    /// From a boolean to 0 or 1.
    Count,
    Sqrt,
    Floor,
    Ceiling,
    Truncate,
    /// Halves away from zero.
    Round,
    Exp,
    Call(OfOne),
}

/// Integer overflow is a fault, and so is any division by zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(unpredictable_function_pointer_comparisons, reason = "equal addresses do mean equal results")]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Call(OfTwo),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

pub(crate) const COMPARISONS: [(&str, Comparison); 6] = [
    ("==", Comparison::Equal),
    ("!=", Comparison::Unequal),
    ("<", Comparison::Less),
    ("<=", Comparison::AtMost),
    (">", Comparison::Greater),
    (">=", Comparison::AtLeast),
];

/// Gives a closure the calling convention of compiled code.
macro_rules! callable {
    (|$($name:ident),+| $value:expr) => {{
        extern "C" fn callable($($name: f64),+) -> f64 {
            $value
        }
        callable
    }};
}

/// The functions from one float to another. All give the same bits on every platform.
pub(crate) const OF_ONE: [(&str, Unary); 31] = [
    ("sqrt", Unary::Sqrt),
    ("floor", Unary::Floor),
    ("ceiling", Unary::Ceiling),
    ("ceil", Unary::Ceiling),
    ("int", Unary::Truncate),
    ("round", Unary::Round),
    ("fraction", Unary::Call(callable!(|x| x.fract()))),
    ("exp", Unary::Exp),
    ("ln", Unary::Call(callable!(|x| math::ln(x)))),
    ("log", Unary::Call(callable!(|x| libm::log10(x)))),
    ("sin", Unary::Call(callable!(|x| math::sin(x)))),
    ("cos", Unary::Call(callable!(|x| math::cos(x)))),
    ("tan", Unary::Call(callable!(|x| math::tan(x)))),
    ("asin", Unary::Call(callable!(|x| libm::asin(x)))),
    ("acos", Unary::Call(callable!(|x| libm::acos(x)))),
    ("atan", Unary::Call(callable!(|x| libm::atan(x)))),
    ("sinh", Unary::Call(callable!(|x| libm::sinh(x)))),
    ("cosh", Unary::Call(callable!(|x| libm::cosh(x)))),
    ("tanh", Unary::Call(callable!(|x| libm::tanh(x)))),
    ("asinh", Unary::Call(callable!(|x| libm::asinh(x)))),
    ("acosh", Unary::Call(callable!(|x| libm::acosh(x)))),
    ("atanh", Unary::Call(callable!(|x| libm::atanh(x)))),
    ("log2", Unary::Call(callable!(|x| libm::log2(x)))),
    ("log1p", Unary::Call(callable!(|x| libm::log1p(x)))),
    ("expm1", Unary::Call(callable!(|x| libm::expm1(x)))),
    ("cbrt", Unary::Call(callable!(|x| libm::cbrt(x)))),
    ("erf", Unary::Call(callable!(|x| libm::erf(x)))),
    ("erfc", Unary::Call(callable!(|x| libm::erfc(x)))),
    ("lgamma", Unary::Call(callable!(|x| libm::lgamma(x)))),
    ("to_radians", Unary::Call(callable!(|x| x.to_radians()))),
    ("to_degrees", Unary::Call(callable!(|x| x.to_degrees()))),
];

pub(crate) const OF_TWO: [(&str, OfTwo); 3] = [
    ("atan", callable!(|y, x| math::atan2(y, x))),
    ("hypot", callable!(|x, y| libm::hypot(x, y))),
    ("log", callable!(|x, base| math::ln(x) / math::ln(base))),
];

pub(crate) const CONSTANTS: [(&str, f64); 3] =
    [("NEVER", crate::NEVER), ("PI", std::f64::consts::PI), ("E", std::f64::consts::E)];

/// Floats convert to integers from minus this, up to but not including it.
pub(crate) const INT_LIMIT: f64 = -(i64::MIN as f64);

pub(crate) fn to_int(float: f64) -> Option<i64> {
    (-INT_LIMIT..INT_LIMIT).contains(&float).then_some(float as i64)
}

pub(crate) extern "C" fn exp(x: f64) -> f64 {
    math::exp(x)
}

pub(crate) extern "C" fn float_power(base: f64, exponent: f64) -> f64 {
    if exponent == 2.0 { base * base } else { math::pow(base, exponent) }
}

pub(crate) extern "C" fn float_remainder(dividend: f64, divisor: f64) -> f64 {
    dividend % divisor
}

pub(crate) fn int_power(base: i64, exponent: i64) -> Option<i64> {
    base.checked_pow(exponent.try_into().ok()?)
}

/// A negative distance shifts the other way, and a long one shifts every bit out.
pub(crate) extern "C" fn shift_left(int: i64, distance: i64) -> i64 {
    match distance {
        0..64 => int << distance,
        64.. => 0,
        _ => int >> distance.unsigned_abs().min(63),
    }
}

pub(crate) extern "C" fn shift_right(int: i64, distance: i64) -> i64 {
    shift_left(int, distance.saturating_neg())
}

impl Comparison {
    /// The same with its sides swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Greater => Self::Less,
            Self::AtLeast => Self::AtMost,
            Self::Equal | Self::Unequal => self,
        }
    }

    pub(crate) fn orders(self) -> bool {
        self.mirrored() != self
    }

    pub(crate) fn holds<T: PartialOrd>(self, left: T, right: T) -> bool {
        match self {
            Self::Equal => left == right,
            Self::Unequal => left != right,
            Self::Less => left < right,
            Self::AtMost => left <= right,
            Self::Greater => left > right,
            Self::AtLeast => left >= right,
        }
    }
}

impl Unary {
    pub(crate) fn of_float(self, x: f64) -> Option<f64> {
        Some(match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Floor => x.floor(),
            Self::Ceiling => x.ceil(),
            Self::Truncate => x.trunc(),
            Self::Round => x.round(),
            Self::Exp => exp(x),
            Self::Call(function) => function(x),
            Self::Not | Self::ToFloat | Self::ToInt | Self::Count => return None,
        })
    }
}

impl Binary {
    pub(crate) fn of_floats(self, x: f64, y: f64) -> Option<f64> {
        match self {
            Self::Add => Some(x + y),
            Self::Subtract => Some(x - y),
            Self::Multiply => Some(x * y),
            Self::Divide => (y != 0.0).then(|| x / y),
            Self::Remainder => (y != 0.0).then(|| x % y),
            Self::Power => Some(float_power(x, y)),
            Self::Call(function) => Some(function(x, y)),
            Self::And | Self::Or | Self::Xor | Self::ShiftLeft | Self::ShiftRight => None,
        }
    }

    pub(crate) fn of_ints(self, x: i64, y: i64) -> Option<i64> {
        match self {
            Self::Add => x.checked_add(y),
            Self::Subtract => x.checked_sub(y),
            Self::Multiply => x.checked_mul(y),
            Self::Divide => x.checked_div(y),
            Self::Remainder => x.checked_rem(y),
            Self::Power => int_power(x, y),
            Self::And => Some(x & y),
            Self::Or => Some(x | y),
            Self::Xor => Some(x ^ y),
            Self::ShiftLeft => Some(shift_left(x, y)),
            Self::ShiftRight => Some(shift_right(x, y)),
            Self::Call(_) => None,
        }
    }
}
