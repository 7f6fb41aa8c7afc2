//! Operators, and the conversions that they need.

use super::Checker;
use super::value::{Range, Scalar, Suspect, Term};
use crate::base::error::{Error, Result};
use crate::rules::form::{Operand, Operation, Span, Type};
use crate::rules::maths::{Binary, COMPARISONS, Comparison, Unary};
use crate::rules::record::Sort;
use crate::rules::slips::Slip;
use crate::rules::syntax::{Arm, Phrase, Syntax};

const BINARY: [(&str, Binary); 11] = [
    ("+", Binary::Add),
    ("-", Binary::Subtract),
    ("*", Binary::Multiply),
    ("/", Binary::Divide),
    ("%", Binary::Remainder),
    ("**", Binary::Power),
    ("&", Binary::And),
    ("|", Binary::Or),
    ("^", Binary::Xor),
    ("<<", Binary::ShiftLeft),
    (">>", Binary::ShiftRight),
];

pub(super) fn named<T: Copy>(table: &[(&str, T)], name: &str) -> Option<T> {
    table.iter().find(|&&(known, _)| known == name).map(|&(_, meaning)| meaning)
}

impl Checker<'_> {
    /// Converts a scalar that is a number.
    pub(super) fn as_float(&mut self, scalar: &Scalar, span: Span) -> Operand {
        self.slips.extend(scalar.suspect);
        match scalar.sort {
            Sort::Int => self.compute(Operation::Unary(Unary::ToFloat, scalar.operand), span),
            _ => scalar.operand,
        }
    }

    pub(super) fn number(&mut self, value: Term, span: Span) -> Result<Scalar> {
        let scalar = self.scalar(value, span)?;
        let error = || self.error(span, format!("a number is needed here, not {}", scalar.sort.describe()));
        match scalar.sort {
            Sort::Bool => Err(error().help("`to_int()` makes 1 of true and 0 of false")),
            Sort::Name(_) => Err(error()),
            _ => Ok(scalar),
        }
    }

    pub(super) fn float(&mut self, value: Term, span: Span) -> Result<Operand> {
        self.number(value, span).map(|number| self.as_float(&number, span))
    }

    pub(super) fn integer(&mut self, value: Term, span: Span) -> Result<Operand> {
        match self.number(value, span)? {
            Scalar { operand, sort: Sort::Int, .. } => Ok(operand),
            _ => Err(self.error(span, "an integer is needed here, not a float").help("convert it with `to_int()`")),
        }
    }

    pub(super) fn boolean(&mut self, value: Term, span: Span) -> Result<Operand> {
        match self.scalar(value, span)? {
            Scalar { operand, sort: Sort::Bool, .. } => Ok(operand),
            other => Err(self
                .error(span, format!("true or false is needed here, not {}", other.sort.describe()))
                .help("compare it, as in `count > 0`")),
        }
    }

    pub(super) fn condition(&mut self, node: &Phrase) -> Result<Operand> {
        self.value(node).and_then(|value| self.boolean(value, node.span))
    }

    pub(super) fn operator(&mut self, symbol: &str, operands: Vec<Term>, span: Span) -> Result<Term> {
        let mut operands = operands.into_iter();
        let (first, second) = (operands.next().unwrap_or(Term::Unit), operands.next());
        let Some(second) = second else {
            return match symbol {
                "!" => self.boolean(first, span).map(|flag| self.unary(Unary::Not, flag, Sort::Bool, span)),
                "-" => self
                    .number(first, span)
                    .map(|x| self.unary(Unary::Negate, x.operand, x.sort, span).suspected(x.suspect)),
                _ => self.number(first, span).map(Term::Scalar),
            };
        };
        if let Some(comparison) = named(&COMPARISONS, symbol) {
            return self.compare(comparison, first, second, span).map(Term::bool);
        }
        if let Some(binary) = named(&BINARY, symbol) {
            return self.binary(binary, first, second, span);
        }
        let (start, end) = (self.integer(first, span)?, self.integer(second, span)?);
        Ok(Term::Range(Range { start, end, is_inclusive: symbol == "..=", step: 1 }))
    }

    pub(super) fn unary(&mut self, unary: Unary, operand: Operand, sort: Sort, span: Span) -> Term {
        Term::of(self.compute(Operation::Unary(unary, operand), span), sort)
    }

    /// Two numbers in one type, and the sort of what Rhai would make of them.
    pub(super) fn promote(&mut self, left: Term, right: Term, span: Span) -> Result<(Operand, Operand, Sort)> {
        let (left, right) = (self.number(left, span)?, self.number(right, span)?);
        let sort = match (&left.sort, &right.sort) {
            (Sort::Int, Sort::Int) => return Ok((left.operand, right.operand, Sort::Int)),
            (Sort::Float, _) | (_, Sort::Float) => Sort::Float,
            _ => Sort::Mixed,
        };
        Ok((self.as_float(&left, span), self.as_float(&right, span), sort))
    }

    pub(super) fn binary(&mut self, binary: Binary, left: Term, right: Term, span: Span) -> Result<Term> {
        let left = self.read(left, span);
        let is_logical = left.is_bool();
        let is_float = |value: &Term| matches!(value, Term::Scalar(scalar) if scalar.sort.held_as() == Type::Float);
        let factor = left.suspect().or(right.suspect());
        let (left, right, sort) = match binary {
            Binary::Xor if is_float(&left) || is_float(&right) => {
                return Err(self
                    .error(span, "`^` is exclusive or, which floats do not have")
                    .help("a power is `x ** 2`"));
            }
            Binary::And | Binary::Or | Binary::Xor if is_logical => {
                (self.boolean(left, span)?, self.boolean(right, span)?, Sort::Bool)
            }
            Binary::And | Binary::Or | Binary::Xor | Binary::ShiftLeft | Binary::ShiftRight => {
                (self.integer(left, span)?, self.integer(right, span)?, Sort::Int)
            }
            _ => self.promote(left, right, span)?,
        };
        if matches!((binary, &sort), (Binary::Divide, Sort::Mixed)) {
            let unclear = self.error(span, "this divides integers on some paths and floats on others");
            self.doubt.get_or_insert(unclear.help("write floats throughout, such as `1.0` for `1`"));
        }
        let suspect = match (binary, left, right) {
            (Binary::Divide, Operand::Int(over), Operand::Int(under)) if over.checked_rem(under) == Some(0) => None,
            (Binary::Divide, ..) => Some(Suspect { slip: Slip::WholeQuotient, span, by: right }),
            (Binary::Xor, _, Operand::Int(2)) => Some(Suspect { slip: Slip::ExclusiveOr, span, by: right }),
            // `x / 10 * 10` rounds on purpose.
            (Binary::Multiply, ..) => factor.filter(|factor| factor.by != left && factor.by != right),
            _ => None,
        };
        Ok(Term::of(self.compute(Operation::Binary(binary, left, right), span), sort).suspected(suspect))
    }

    pub(super) fn compare(&mut self, comparison: Comparison, left: Term, right: Term, span: Span) -> Result<Operand> {
        let (left, right) = (self.scalar(left, span)?, self.scalar(right, span)?);
        let is_equality = matches!(comparison, Comparison::Equal | Comparison::Unequal);
        let (first, second) = match (&left.sort, &right.sort) {
            (Sort::Bool, Sort::Bool) => (left.operand, right.operand),
            (Sort::Name(_), Sort::Name(_)) if is_equality => {
                let stray = self.stray_name(&left, &right, span).or_else(|| self.stray_name(&right, &left, span));
                self.doubt = self.doubt.take().or(stray);
                (left.operand, right.operand)
            }
            (Sort::Name(_), Sort::Name(_)) => {
                return Err(self.error(span, "names have no order").help("compare them with `==` or `!=`"));
            }
            (one, other) if one.is_number() && other.is_number() => {
                let (first, second, _) = self.promote(Term::Scalar(left), Term::Scalar(right), span)?;
                (first, second)
            }
            (one, other) => {
                let error = self.error(span, format!("cannot compare {} with {}", one.describe(), other.describe()));
                let is_chain = *one == Sort::Bool && !is_equality;
                return Err(if is_chain {
                    error.help("comparisons do not chain; write `a < x && x < b`")
                } else {
                    error
                });
            }
        };
        Ok(self.compute(Operation::Compare(comparison, first, second), span))
    }

    /// A comparison with a name that `subject` can never be, and that nothing else is either, is a slip of the pen.
    fn stray_name(&self, subject: &Scalar, constant: &Scalar, span: Span) -> Option<Error> {
        let (Sort::Name(known), Operand::Int(symbol)) = (&subject.sort, constant.operand) else { return None };
        if subject.is_constant() || known.contains(&symbol) {
            return None;
        }
        let is_field = self.setting.state.members.iter().any(|field| field.sort == subject.sort);
        let is_category = |sort: &Sort| matches!(sort, Sort::Name(symbols) if symbols.contains(&symbol));
        if !is_field && self.setting.state.members.iter().any(|field| is_category(&field.sort)) {
            return None;
        }
        let name = |symbol| self.findings.symbols.name(symbol);
        let never = self.error(span, format!("this is never \"{}\"", name(symbol)));
        Some(never.suggest(name(symbol), known.iter().copied().map(name)))
    }

    /// Whether `low <= x`, and `x` stands in `upper` to `high`.
    pub(super) fn is_between(
        &mut self,
        x: Operand,
        low: Operand,
        upper: Comparison,
        high: Operand,
        span: Span,
    ) -> Operand {
        let is_above = self.compute(Operation::Compare(Comparison::AtLeast, x, low), span);
        let is_below = self.compute(Operation::Compare(upper, x, high), span);
        self.compute(Operation::Binary(Binary::And, is_above, is_below), span)
    }

    /// `item in whole`.
    pub(super) fn contains(&mut self, whole: &Term, item: &Term, span: Span) -> Result<Operand> {
        match (whole, whole.length()) {
            (&Term::Range(Range { start, end, is_inclusive, step: 1 }), _) => {
                let (item, upper) = (self.integer(item.clone(), span)?, [Comparison::Less, Comparison::AtMost]);
                Ok(self.is_between(item, start, upper[usize::from(is_inclusive)], end, span))
            }
            (_, Some(length)) => (0..length as i64).try_fold(Operand::Bool(false), |so_far, index| {
                let element = self.item(whole, index, span);
                let is_it = self.compare(Comparison::Equal, element, item.clone(), span)?;
                Ok(self.either(so_far, is_it, span))
            }),
            _ => Err(self.error(span, format!("`in` needs a range or an array, not {}", whole.describe()))),
        }
    }

    fn either(&mut self, so_far: Operand, next: Operand, span: Span) -> Operand {
        match so_far {
            Operand::Bool(false) => next,
            _ => self.compute(Operation::Binary(Binary::Or, so_far, next), span),
        }
    }

    pub(super) fn matches_any(&mut self, subject: &Term, patterns: &[&Phrase]) -> Result<Operand> {
        patterns.iter().try_fold(Operand::Bool(false), |so_far, node| {
            let matches = match (self.value(node)?, subject) {
                (_, Term::Scalar(Scalar { sort: Sort::Float | Sort::Mixed, .. })) => {
                    return Err(self.error(node.span, "a `switch` on a float cannot be compiled").help("use `if`"));
                }
                (range @ Term::Range(_), _) => self.contains(&range, subject, node.span)?,
                (literal, _) => self.compare(Comparison::Equal, subject.clone(), literal, node.span)?,
            };
            Ok(self.either(so_far, matches, node.span))
        })
    }

    /// Whether a switch has an arm without a condition for everything that its subject can be.
    pub(super) fn covers(&self, subject: &Term, arms: &[Arm]) -> bool {
        let certain = || arms.iter().filter(|arm| matches!(arm.guard.form, Syntax::Bool(true)));
        let has =
            |is_it: &dyn Fn(&Syntax) -> bool| certain().flat_map(|arm| &arm.patterns).any(|case| is_it(&case.form));
        match subject {
            Term::Scalar(Scalar { sort: Sort::Name(symbols), .. }) => symbols.iter().all(|&symbol| {
                has(&|case| matches!(case, Syntax::Text(text) if text == self.findings.symbols.name(symbol)))
            }),
            Term::Scalar(Scalar { sort: Sort::Bool, .. }) => {
                [false, true].iter().all(|flag| has(&|case| matches!(case, Syntax::Bool(known) if known == flag)))
            }
            _ => false,
        }
    }
}
