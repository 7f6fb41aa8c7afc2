//! Calls and properties: helper functions and mathematics.

use super::draws::DRAWS;
use super::lists::OVER_LISTS;
use super::operators::named;
use super::value::{Range, Scalar, Term};
use super::{Checker, MOVES};
use crate::base::error::{Error, Result};
use crate::rules::form::{Operand, Operation, Span};
use crate::rules::habits::advice_on_name;
use crate::rules::maths::{Binary, CONSTANTS, Comparison, OF_ONE, OF_TWO, Unary};
use crate::rules::record::Sort;
use crate::rules::syntax::Phrase;

const OTHERS: [&str; 22] = [
    "abs",
    "sign",
    "min",
    "max",
    "clamp",
    "to_int",
    "to_float",
    "is_nan",
    "is_finite",
    "is_infinite",
    "is_even",
    "is_odd",
    "is_zero",
    "len",
    "is_empty",
    "contains",
    "range",
    "hypot",
    "suggest",
    "emit",
    "neighbor",
    "influencee",
];

const ONE_SUGGESTION: &str =
    "give one value, or a map of several; a suggestion arrives at once, so any delay belongs in `time_advance`";

const ZERO: Operand = Operand::Int(0);

impl Checker<'_> {
    pub(super) fn call(&mut self, name: &str, arguments: &[Phrase], is_method: bool, span: Span) -> Result<Term> {
        let mut procedures = self.setting.procedures.iter().copied();
        let own = procedures.find(|known| known.name == name && known.parameters.len() == arguments.len());
        let values = match arguments {
            // To read an array is to load each of its elements.
            [whole] if own.is_none() && matches!(name, "len" | "is_empty") => vec![self.used(whole)?],
            _ => self.values(arguments)?,
        };
        if !name.starts_with(|first: char| first.is_alphabetic() || first == '_') {
            return self.operator(name, values, span);
        }
        match own {
            Some(procedure) if !is_method => self.inline(procedure, values, span),
            _ => {
                self.built_in(name, &values, span)?.ok_or_else(|| self.no_function(name, &values, own.is_some(), span))
            }
        }
    }

    fn no_function(&self, name: &str, values: &[Term], is_own: bool, span: Span) -> Error {
        let own = self.setting.procedures.iter().map(|procedure| procedure.name.as_str());
        let known = || {
            own.clone()
                .chain(OF_ONE.map(|(name, _)| name))
                .chain(DRAWS)
                .chain(OTHERS)
                .chain(MOVES.map(|(name, _)| name))
        };
        let refused = |help: &str| self.error(span, format!("`{name}` cannot be compiled")).help(help);
        match name {
            _ if is_own => self.error(span, format!("`{name}` is not a method")).help(format!("write `{name}(...)`")),
            "range" if values.len() == 1 => self.error(span, "a range needs both ends").help("write `0..n`"),
            _ if known().any(|known| known == name) => {
                let given: Vec<String> = values.iter().map(Term::describe).collect();
                let given = if given.is_empty() { "nothing".to_owned() } else { given.join(", ") };
                let unfit = self.error(span, format!("`{name}` cannot be called with {given}"));
                if name == "suggest" { unfit.help(ONE_SUGGESTION) } else { unfit }
            }
            "print" | "debug" => refused("keep the value in a field and record that, or stop the run with `throw`"),
            "push" | "pop" | "append" | "insert" | "remove" | "pad" | "clear" => {
                refused("an array keeps its length; write it out, as in `[0, 0, 0]`, and assign to its elements")
            }
            "map" | "filter" | "reduce" | "sum" | "all" | "some" | "sort" => refused("write a `for` loop"),
            "count" | "pick" | "best" => refused("it is for neighbours, influencees and bags; write a `for` loop"),
            "call" => refused("write a `for` loop, or call a function by its name"),
            "pow" | "powf" | "powi" => refused("write `base ** exponent`"),
            _ if let Some(help) = advice_on_name(name) => {
                self.error(span, format!("there is no function `{name}`")).help(help)
            }
            _ => self.error(span, format!("there is no function `{name}`")).suggest(name, known()),
        }
    }

    pub(super) fn property(&mut self, owner: Term, name: &str, span: Span) -> Result<Term> {
        let found = match &owner {
            Term::Map(entries) => entries.iter().find(|(key, _)| key == name).map(|(_, value)| value.clone()),
            _ if name == "is_free" && self.setting.state.find(name).is_none() && self.setting.agent.is_some() => {
                self.is_free(&owner, span)?
            }
            Term::Cell => self.of_cell(name, span)?,
            Term::Entry(entry) => self.of_entry(entry, name, span)?,
            _ if name == "len" || name.starts_with("is_") => self.built_in(name, std::slice::from_ref(&owner), span)?,
            _ => None,
        };
        found.ok_or_else(|| {
            let missing = self.error(span, format!("{} has no `{name}`", owner.describe()));
            match &owner {
                Term::Cell if let Some(help) = advice_on_name(name) => missing.help(help),
                Term::Map(entries) => missing.suggest(name, entries.iter().map(|(key, _)| key)),
                Term::Cell | Term::Entry(_) => self.offer_parts(missing, &owner, name),
                Term::List(_) => missing.help("loop over it with `for`"),
                _ if named(&OF_ONE, name).is_some() || OTHERS.contains(&name) => {
                    missing.help(format!("write `{name}()`"))
                }
                _ => missing,
            }
        })
    }

    /// None if there is no such function for these arguments.
    fn built_in(&mut self, name: &str, values: &[Term], span: Span) -> Result<Option<Term>> {
        if let (true, [Term::List(list), closures @ ..]) = (OVER_LISTS.contains(&name), values) {
            return self.over_entries(name, *list, closures, span).map(Some);
        }
        if let Some(drawn) = self.draw(name, if let [Term::Cell, rest @ ..] = values { rest } else { values }, span)? {
            return Ok(Some(drawn));
        }
        Ok(Some(match (name, values) {
            (_, [Term::Cell | Term::Entry(_), ..]) | ("suggest", _) => return self.cell_method(name, values, span),
            ("PI" | "E", []) => return Ok(named(&CONSTANTS, name).map(|value| Term::float(Operand::Float(value)))),
            ("none", [Term::List(list)]) => Term::entry(*list, Operand::Int(-1), true),
            ("len", [Term::List(list)]) => Term::int(self.compute(Operation::Length(*list), span)),
            ("len", [array]) => return Ok(array.length().map(|length| Term::int(Operand::Int(length as i64)))),
            ("is_empty", [_]) => match self.built_in("len", values, span)? {
                Some(length) => Term::bool(self.compare(Comparison::Equal, length, Term::int(ZERO), span)?),
                None => return Ok(None),
            },
            ("contains", [whole, item]) => Term::bool(self.contains(whole, item, span)?),
            ("range", [_, _]) => self.operator("..", values.to_vec(), span)?,
            ("range", [start, end, step]) => self.stepped(start, end, step, span)?,
            ("min", [x, y]) => self.keep_if(Comparison::AtMost, x.clone(), y.clone(), span)?,
            ("max", [x, y]) => self.keep_if(Comparison::AtLeast, x.clone(), y.clone(), span)?,
            ("clamp", [x, low, high]) => {
                let raised = self.keep_if(Comparison::AtLeast, x.clone(), low.clone(), span)?;
                self.keep_if(Comparison::AtMost, raised, high.clone(), span)?
            }
            (_, [x]) if named(&OF_ONE, name).is_some() || OTHERS.contains(&name) => {
                return self.scalar(x.clone(), span).and_then(|x| self.of_one(name, x, span));
            }
            (_, [x, y]) if let Some(function) = named(&OF_TWO, name) => {
                let (x, y) = (self.float(x.clone(), span)?, self.float(y.clone(), span)?);
                Term::float(self.compute(Operation::Binary(Binary::Call(function), x, y), span))
            }
            _ => return Ok(None),
        }))
    }

    fn stepped(&mut self, start: &Term, end: &Term, step: &Term, span: Span) -> Result<Term> {
        let (start, end) = (self.integer(start.clone(), span)?, self.integer(end.clone(), span)?);
        match self.integer(step.clone(), span)? {
            Operand::Int(step) if step != 0 => Ok(Term::Range(Range { start, end, is_inclusive: false, step })),
            _ => {
                Err(self.error(span, "the step of a range must be a constant, and not 0").help("write a `while` loop"))
            }
        }
    }

    /// `x` if it stands in `comparison` to `y`, and otherwise `y`.
    fn keep_if(&mut self, comparison: Comparison, x: Term, y: Term, span: Span) -> Result<Term> {
        let (x, y, sort) = self.promote(x, y, span)?;
        let holds = self.compute(Operation::Compare(comparison, x, y), span);
        Ok(Term::of(self.compute(Operation::Select(holds, x, y), span), sort))
    }

    fn of_one(&mut self, name: &str, x: Scalar, span: Span) -> Result<Option<Term>> {
        let (operand, value) = (x.operand, Term::Scalar(x.clone()));
        // These say that a whole number is meant.
        let value = if ["to_float", "floor", "int"].contains(&name) { value.suspected(None) } else { value };
        Ok(Some(match (name, &x.sort) {
            ("to_int", Sort::Bool) => self.unary(Unary::Count, operand, Sort::Int, span),
            ("to_int", Sort::Int) => value,
            ("to_int", _) => self.float(value, span).map(|x| self.unary(Unary::ToInt, x, Sort::Int, span))?,
            ("to_float", _) => Term::float(self.float(value, span)?),
            ("abs", _) => self.number(value, span).map(|x| self.unary(Unary::Abs, x.operand, x.sort, span))?,
            ("sign", _) => self.sign(value, span)?,
            ("is_zero", _) => Term::bool(self.compare(Comparison::Equal, value, Term::int(ZERO), span)?),
            ("is_even" | "is_odd", _) => {
                let last_bit = self.binary(Binary::And, value, Term::int(Operand::Int(1)), span)?;
                let wanted = Term::int(Operand::Int(i64::from(name == "is_odd")));
                Term::bool(self.compare(Comparison::Equal, last_bit, wanted, span)?)
            }
            ("is_nan", _) => Term::bool(self.compare(Comparison::Unequal, value.clone(), value, span)?),
            ("is_finite" | "is_infinite", _) => {
                let size = self.float(value, span).map(|x| self.unary(Unary::Abs, x, Sort::Float, span))?;
                let comparison = if name == "is_finite" { Comparison::Less } else { Comparison::Equal };
                Term::bool(self.compare(comparison, size, Term::float(Operand::Float(f64::INFINITY)), span)?)
            }
            _ => match named(&OF_ONE, name) {
                Some(unary) => self.float(value, span).map(|x| self.unary(unary, x, Sort::Float, span))?,
                None => return Ok(None),
            },
        }))
    }

    fn sign(&mut self, x: Term, span: Span) -> Result<Term> {
        let is_number = self.compare(Comparison::Equal, x.clone(), x.clone(), span)?;
        self.require(is_number, span, "NaN has no sign", &[]);
        let mut sign = ZERO;
        for (comparison, result) in [(Comparison::Less, -1), (Comparison::Greater, 1)] {
            let holds = self.compare(comparison, x.clone(), Term::int(ZERO), span)?;
            sign = self.compute(Operation::Select(holds, Operand::Int(result), sign), span);
        }
        Ok(Term::int(sign))
    }
}
