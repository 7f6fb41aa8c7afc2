//! Random draws.

use super::Checker;
use super::value::{Range, Term};
use crate::base::error::Result;
use crate::base::random::{BAD_BINOMIAL, BAD_GAMMA, BAD_POISSON, BAD_WEIGHTS};
use crate::rules::form::{Operand, Operation, Request, Span};
use crate::rules::maths::{Binary, Comparison, Unary};

pub(super) const DRAWS: [&str; 9] =
    ["uniform", "integer", "normal", "exponential", "chance", "binomial", "poisson", "gamma", "choice"];

const ZERO: Operand = Operand::Int(0);

impl Checker<'_> {
    /// None if there is no such draw for these arguments.
    pub(super) fn draw(&mut self, name: &str, values: &[Term], span: Span) -> Result<Option<Term>> {
        let plain = |checker: &mut Self, request| checker.ask(request, ZERO, ZERO, span);
        let scaled = |checker: &mut Self, request, shift: &Term, scale: Term| {
            let drawn = plain(checker, request)?;
            let stretched = checker.binary(Binary::Multiply, scale, drawn, span)?;
            checker.binary(Binary::Add, shift.clone(), stretched, span)
        };
        Ok(Some(match (name, values) {
            ("uniform", []) => plain(self, Request::Uniform)?,
            ("uniform", [low, high]) => {
                let width = self.binary(Binary::Subtract, high.clone(), low.clone(), span)?;
                scaled(self, Request::Uniform, low, width)?
            }
            ("normal", []) => plain(self, Request::Normal)?,
            ("normal", [mean, deviation]) => scaled(self, Request::Normal, mean, deviation.clone())?,
            ("exponential", [rate]) => {
                // A rate of 0 gives an infinite wait, which is `NEVER`.
                let (rate, drawn) = (self.float(rate.clone(), span)?, plain(self, Request::Exponential)?);
                let is_zero = self.compute(Operation::Compare(Comparison::Equal, rate, Operand::Float(0.0)), span);
                let divisor = self.compute(Operation::Select(is_zero, Operand::Float(1.0), rate), span);
                let wait = self.binary(Binary::Divide, drawn, Term::float(divisor), span)?;
                let wait = self.float(wait, span)?;
                Term::float(self.compute(Operation::Select(is_zero, Operand::Float(crate::NEVER), wait), span))
            }
            ("chance", [probability]) => {
                let drawn = plain(self, Request::Uniform)?;
                Term::bool(self.compare(Comparison::Less, drawn, probability.clone(), span)?)
            }
            ("integer", [low, high]) => {
                let (low, high) = (self.integer(low.clone(), span)?, self.integer(high.clone(), span)?);
                let has_room = self.compute(Operation::Compare(Comparison::AtMost, low, high), span);
                self.require(has_room, span, "cannot draw from the empty range {}..={}", &[low, high]);
                self.ask(Request::Integer, low, high, span)?
            }
            ("integer", &[Term::Range(Range { start, end, is_inclusive, step: 1 })]) => {
                let short = Operand::Int(i64::from(!is_inclusive));
                let last = self.compute(Operation::Binary(Binary::Subtract, end, short), span);
                return self.draw(name, &[Term::int(start), Term::int(last)], span);
            }
            ("binomial", [trials, probability]) => {
                let arguments = [self.integer(trials.clone(), span)?, self.float(probability.clone(), span)?];
                self.shaped(Request::Binomial, arguments, BAD_BINOMIAL, span)?
            }
            ("poisson", [mean]) => {
                let mean = self.float(mean.clone(), span)?;
                self.shaped(Request::Poisson, [mean, ZERO], BAD_POISSON, span)?
            }
            ("gamma", [shape, scale]) => {
                let arguments = [self.float(shape.clone(), span)?, self.float(scale.clone(), span)?];
                self.shaped(Request::Gamma, arguments, BAD_GAMMA, span)?
            }
            ("choice", [Term::Map(entries)]) => {
                // The interpreter's maps are in the order of their keys.
                let mut entries = entries.to_vec();
                entries.sort_by(|one, other| one.0.cmp(&other.0));
                let names = Term::Tuple(entries.iter().map(|(name, _)| self.symbol(name)).collect());
                let index = self.weighted_index(entries.into_iter().map(|(_, weight)| weight).collect(), span)?;
                self.unchecked_item(&names, index, span).map(|name| self.read(name, span))?
            }
            ("choice", [array]) if let Some(length) = array.length() => {
                let weights = (0..length as i64).map(|index| self.item(array, index, span)).collect();
                Term::int(self.weighted_index(weights, span)?)
            }
            _ => return Ok(None),
        }))
    }

    /// A draw whose answer is negative if its arguments are bad.
    fn shaped(&mut self, request: Request, [first, second]: [Operand; 2], cause: &str, span: Span) -> Result<Term> {
        let drawn = self.ask(request, first, second, span)?;
        let is_sound = self.compare(Comparison::AtLeast, drawn.clone(), Term::int(ZERO), span)?;
        self.require(is_sound, span, cause, &[]);
        Ok(drawn)
    }

    /// Stops the run unless a weight, or a sum of them, stands in `comparison` to 0 and is finite.
    pub(super) fn require_weight(&mut self, weight: Operand, comparison: Comparison, span: Span) {
        for (comparison, limit) in [(comparison, 0.0), (Comparison::Less, f64::INFINITY)] {
            let holds = self.compute(Operation::Compare(comparison, weight, Operand::Float(limit)), span);
            self.require(holds, span, BAD_WEIGHTS, &[]);
        }
    }

    /// The arithmetic of `Draw::choice`, without its branches.
    fn weighted_index(&mut self, weights: Vec<Term>, span: Span) -> Result<Operand> {
        if weights.is_empty() {
            return Err(self.error(span, BAD_WEIGHTS));
        }
        let (mut total, mut sums) = (Operand::Float(0.0), Vec::new());
        for weight in weights {
            let weight = self.float(weight, span)?;
            self.require_weight(weight, Comparison::AtLeast, span);
            total = self.compute(Operation::Binary(Binary::Add, total, weight), span);
            sums.push(total);
        }
        self.require_weight(total, Comparison::Greater, span);
        let drawn = self.ask(Request::Uniform, ZERO, ZERO, span).and_then(|drawn| self.float(drawn, span))?;
        let target = self.compute(Operation::Binary(Binary::Multiply, drawn, total), span);
        Ok(sums[..sums.len() - 1].iter().fold(ZERO, |index, &sum| {
            let is_passed = self.compute(Operation::Compare(Comparison::AtMost, sum, target), span);
            let step = self.compute(Operation::Unary(Unary::Count, is_passed), span);
            self.compute(Operation::Binary(Binary::Add, index, step), span)
        }))
    }
}
