//! What the operators and functions of CD++ mean. Any of them may meet `?`, which is NaN.

use super::emit::{RuleWriter, Truth, Worth};
use super::{Infix, TOLERANCE};
use crate::rules::form::{Operand, Operation, Request};
use crate::rules::maths::{Binary, Comparison, OF_ONE, Unary, float_power, float_remainder};

/// Each with its number of arguments.
pub(super) const FUNCTIONS: [(&str, usize); 30] = [
    ("time", 0),
    ("if", 3),
    ("ifu", 4),
    ("min", 2),
    ("max", 2),
    ("power", 2),
    ("remainder", 2),
    ("abs", 1),
    ("round", 1),
    ("trunc", 1),
    ("truncupper", 1),
    ("fractional", 1),
    ("sign", 1),
    ("odd", 1),
    ("even", 1),
    ("isint", 1),
    ("isundefined", 1),
    ("sqrt", 1),
    ("exp", 1),
    ("ln", 1),
    ("log", 1),
    ("sin", 1),
    ("cos", 1),
    ("tan", 1),
    ("asin", 1),
    ("acos", 1),
    ("atan", 1),
    ("sinh", 1),
    ("cosh", 1),
    ("tanh", 1),
];
pub(super) const CHANCE: [(&str, usize); 6] =
    [("random", 0), ("randomsign", 0), ("uniform", 2), ("randint", 1), ("normal", 2), ("exponential", 1)];

const UNDEFINED: Operand = Operand::Float(f64::NAN);
const ZERO: Operand = Operand::Float(0.0);

extern "C" fn round_to_even(x: f64) -> f64 {
    x.round_ties_even()
}

extern "C" fn power(base: f64, exponent: f64) -> f64 {
    if base >= 0.0 && exponent.fract() == 0.0 { float_power(base, exponent) } else { f64::NAN }
}

impl RuleWriter<'_> {
    pub(super) fn is_undefined(&mut self, x: Operand) -> Operand {
        self.compare(Comparison::Unequal, x, x)
    }

    fn are_both_undefined(&mut self, x: Operand, y: Operand) -> Operand {
        let [x, y] = [x, y].map(|side| self.is_undefined(side));
        self.both(x, y)
    }

    /// `?` equals itself and nothing else.
    pub(super) fn equal(&mut self, x: Operand, y: Operand) -> Operand {
        let (difference, undefined) = (self.binary(Binary::Subtract, x, y), self.are_both_undefined(x, y));
        let distance = self.unary(Unary::Abs, difference);
        let is_near = self.compare(Comparison::Less, distance, Operand::Float(TOLERANCE));
        self.either(is_near, undefined)
    }

    fn certain(&mut self, yes: Operand) -> Worth {
        Worth::Truth(Truth { yes, no: self.unary(Unary::Not, yes) })
    }

    fn divide(&mut self, x: Operand, y: Operand) -> Operand {
        let is_zero = self.compare(Comparison::Equal, y, ZERO);
        let divisor = self.select(is_zero, UNDEFINED, y);
        self.binary(Binary::Divide, x, divisor)
    }

    pub(super) fn infix(&mut self, infix: Infix, left: Worth, right: Worth) -> Worth {
        if matches!(infix, Infix::And | Infix::Or) {
            let [x, y] = [left, right].map(|side| self.truth(side));
            return Worth::Truth(match infix {
                Infix::And => Truth { yes: self.both(x.yes, y.yes), no: self.either(x.no, y.no) },
                _ => Truth { yes: self.either(x.yes, y.yes), no: self.both(x.no, y.no) },
            });
        }
        let [x, y] = [left, right].map(|side| self.number(side));
        let (strict, loose) = match infix {
            Infix::Plus => return Worth::Number(self.binary(Binary::Add, x, y)),
            Infix::Minus => return Worth::Number(self.binary(Binary::Subtract, x, y)),
            Infix::Times => return Worth::Number(self.binary(Binary::Multiply, x, y)),
            Infix::Over => return Worth::Number(self.divide(x, y)),
            Infix::Compare(Comparison::Less | Comparison::AtLeast) => (Comparison::Less, Comparison::AtLeast),
            Infix::Compare(Comparison::Greater | Comparison::AtMost) => (Comparison::Greater, Comparison::AtMost),
            _ => {
                let equal = self.equal(x, y);
                let holds =
                    if infix == Infix::Compare(Comparison::Equal) { equal } else { self.unary(Unary::Not, equal) };
                return self.certain(holds);
            }
        };
        let is_strict = infix == Infix::Compare(strict);
        let (strict, loose, undefined) =
            (self.compare(strict, x, y), self.compare(loose, x, y), self.are_both_undefined(x, y));
        let loose = self.either(loose, undefined);
        let (yes, no) = if is_strict { (strict, loose) } else { (loose, strict) };
        Worth::Truth(Truth { yes, no })
    }

    pub(super) fn call(&mut self, name: &str, arguments: &[Worth]) -> Worth {
        if let ("not" | "if" | "ifu", [condition, branches @ ..]) = (name, arguments) {
            let Truth { yes, no } = self.truth(*condition);
            return match Vec::from_iter(branches.iter().map(|&branch| self.number(branch)))[..] {
                [then, otherwise] => Worth::Number(self.select(yes, then, otherwise)),
                [then, otherwise, undefined] => {
                    let otherwise = self.select(no, otherwise, undefined);
                    Worth::Number(self.select(yes, then, otherwise))
                }
                _ => Worth::Truth(Truth { yes: no, no: yes }),
            };
        }
        match (name, &Vec::from_iter(arguments.iter().map(|&argument| self.number(argument)))[..]) {
            ("isundefined", &[x]) => {
                let yes = self.is_undefined(x);
                self.certain(yes)
            }
            ("odd" | "even" | "isint", &[x]) => {
                let modulus = Operand::Float(if name == "isint" { 1.0 } else { 2.0 });
                let (size, wanted) = (self.unary(Unary::Abs, x), Operand::Float(f64::from(name == "odd")));
                let rest = self.binary(Binary::Call(float_remainder), size, modulus);
                let yes = self.compare(Comparison::Equal, rest, wanted);
                self.certain(yes)
            }
            (_, numbers) => Worth::Number(self.numeric(name, numbers)),
        }
    }

    fn ask(&mut self, request: Request) -> Operand {
        self.compute(Operation::Ask(request, Operand::Int(0), Operand::Int(0)))
    }

    /// `shift` and a draw times `scale`.
    fn drawn(&mut self, request: Request, shift: Operand, scale: Operand) -> Operand {
        let draw = self.ask(request);
        let scaled = self.binary(Binary::Multiply, draw, scale);
        self.binary(Binary::Add, shift, scaled)
    }

    fn numeric(&mut self, name: &str, arguments: &[Operand]) -> Operand {
        match (name, arguments) {
            ("time", _) => self.ask(Request::Time),
            ("random", _) => self.ask(Request::Uniform),
            ("randomsign", _) => {
                let centred = self.drawn(Request::Uniform, Operand::Float(-0.5), Operand::Float(1.0));
                let is_low = self.compare(Comparison::Less, centred, ZERO);
                self.select(is_low, Operand::Float(-1.0), Operand::Float(1.0))
            }
            ("uniform", &[low, high]) => {
                let width = self.binary(Binary::Subtract, high, low);
                self.drawn(Request::Uniform, low, width)
            }
            ("normal", &[mean, deviation]) => self.drawn(Request::Normal, mean, deviation),
            ("exponential", &[mean]) => self.drawn(Request::Exponential, ZERO, mean),
            ("randint", &[most]) => {
                let drawn = self.drawn(Request::Uniform, ZERO, most);
                self.unary(Unary::Round, drawn)
            }
            ("min" | "max", &[x, y]) => {
                let is_beyond = self.compare(if name == "min" { Comparison::Less } else { Comparison::Greater }, x, y);
                let is_undefined = self.is_undefined(x);
                let takes_first = self.either(is_beyond, is_undefined);
                self.select(takes_first, x, y)
            }
            ("power", &[x, y]) => self.binary(Binary::Call(power), x, y),
            ("remainder", &[x, y]) => self.binary(Binary::Call(float_remainder), x, y),
            ("round", &[x]) => self.unary(Unary::Call(round_to_even), x),
            ("abs", &[x]) => self.unary(Unary::Abs, x),
            ("sign", &[x]) => {
                [(Comparison::Less, -1.0), (Comparison::Greater, 1.0)].into_iter().fold(x, |rest, (side, sign)| {
                    let is_there = self.compare(side, x, ZERO);
                    self.select(is_there, Operand::Float(sign), rest)
                })
            }
            (_, arguments) => {
                let renamed = [("trunc", "floor"), ("truncupper", "ceiling"), ("fractional", "fraction")];
                let name = renamed.into_iter().find(|pair| pair.0 == name).map_or(name, |pair| pair.1);
                let (_, unary) =
                    OF_ONE.into_iter().find(|known| known.0 == name).expect("the parser knows the functions");
                let mut x = arguments[0];
                if matches!(name, "ln" | "log") {
                    let is_positive = self.compare(Comparison::Greater, x, ZERO);
                    x = self.select(is_positive, x, UNDEFINED);
                }
                self.unary(unary, x)
            }
        }
    }
}
