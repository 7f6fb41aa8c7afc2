//! Counting the entries of a list and picking one, with closures for the test, the score and the weight.

use super::Checker;
use super::value::Term;
use crate::base::error::Result;
use crate::rules::form::{List, Operand, Operation, Request, Span, Statement, Type, Variable};
use crate::rules::maths::{Binary, Comparison, Unary};
use crate::rules::syntax::Phrase;
use crate::space::BAD_SCORE;

pub(super) const OVER_LISTS: [&str; 4] = ["count", "pick", "best", "choice"];

const NOTHING: Operand = Operand::Float(0.0);

/// A choice under way. Each entry takes the place of the chosen one by its share of the weight so far.
#[derive(Clone, Copy)]
struct Reservoir {
    chosen: Variable,
    total: Variable,
}

impl Checker<'_> {
    /// What it captures is not read yet, since Rhai's closures share their variables.
    pub(super) fn closure(&mut self, name: &str, captured: &[Phrase]) -> Result<Term> {
        let procedures = self.setting.procedures;
        let index = procedures.iter().position(|known| known.name == name).expect("Rhai lists every closure");
        let shared = captured.iter().zip(&procedures[index].parameters).map(|(node, name)| match self.used(node)? {
            term if matches!(term, Term::Cell) || !procedures[index].assigned.contains(name) => Ok(term),
            _ => Err(self.error(node.span, format!("a closure cannot change `{name}`")).help("write a `for` loop")),
        });
        Ok(Term::Closure(index, shared.collect::<Result<_>>()?))
    }

    fn apply(&mut self, closure: &Term, entry: &Term, span: Span) -> Result<Term> {
        let procedures = self.setting.procedures;
        match closure {
            &Term::Closure(index, ref captured) if procedures[index].parameters.len() == captured.len() + 1 => {
                let arguments = captured.iter().chain([entry]).cloned().collect();
                self.inline(procedures[index], arguments, procedures[index].span)
            }
            _ => Err(self.error(span, "a closure of one argument is needed here").help("write `|n| n.heat > 0`")),
        }
    }

    fn add_to(&mut self, variable: Variable, more: Operand, span: Span) -> Operand {
        let before = self.compute(Operation::Get(variable), span);
        let sum = self.compute(Operation::Binary(Binary::Add, before, more), span);
        self.emit(Statement::Set(variable, sum));
        sum
    }

    /// Emits a loop that gives `build` each entry, its position, and whether it passes `test`.
    fn each_entry(
        &mut self,
        (list, test): (List, Option<&Term>),
        span: Span,
        build: impl FnOnce(&mut Self, &Term, Operand, Operand) -> Result<()>,
    ) -> Result<()> {
        let position = self.function.new_temporary();
        let entry = Term::entry(list, Operand::Temporary(position), false);
        let (body, ()) = self.apart(|checker| {
            let passes = match test {
                Some(test) => checker.apply(test, &entry, span).and_then(|passes| checker.boolean(passes, span))?,
                None => Operand::Bool(true),
            };
            build(checker, &entry, Operand::Temporary(position), passes)
        })?;
        self.function.needs.lists[list as usize] = true;
        self.emit(Statement::Each(list, position, body, span));
        Ok(())
    }

    pub(super) fn over_entries(&mut self, name: &str, list: List, closures: &[Term], span: Span) -> Result<Term> {
        match (name, closures) {
            ("count", [test]) => {
                let count = self.variable_from(Type::Int, Operand::Int(0));
                self.each_entry((list, Some(test)), span, |checker, _, _, passes| {
                    let step = checker.compute(Operation::Unary(Unary::Count, passes), span);
                    checker.add_to(count, step, span);
                    Ok(())
                })?;
                Ok(Term::int(self.compute(Operation::Get(count), span)))
            }
            ("pick", [] | [_]) => self.one_entry((list, closures.first()), span, |_, _, _| Ok(Operand::Float(1.0))),
            ("choice", [weight]) => self.one_entry((list, None), span, |checker, entry, _| {
                let weight = checker.apply(weight, entry, span).and_then(|weight| checker.float(weight, span))?;
                checker.require_weight(weight, Comparison::AtLeast, span);
                Ok(weight)
            }),
            ("best", [score] | [score, _]) => {
                let top = self.variable_from(Type::Float, Operand::Float(f64::NEG_INFINITY));
                self.one_entry((list, closures.get(1)), span, |checker, entry, reservoir| {
                    let score = checker.apply(score, entry, span).and_then(|score| checker.float(score, span))?;
                    checker.weigh_score(score, top, reservoir, span)
                })
            }
            _ => Err(self
                .error(span, format!("`{name}` cannot be called with {} arguments after the list", closures.len()))
                .help(
                    "write `count(|n| test)`, `pick(|n| test)`, `best(|n| score, |n| test)` or `choice(|n| weight)`",
                )),
        }
    }

    /// 1 for a score that is the highest so far, and otherwise 0. One that beats all others starts the choice afresh.
    fn weigh_score(&mut self, score: Operand, top: Variable, reservoir: Reservoir, span: Span) -> Result<Operand> {
        let highest = self.compute(Operation::Get(top), span);
        let [is_number, is_better, is_as_good] =
            [(Comparison::Equal, score), (Comparison::Greater, highest), (Comparison::AtLeast, highest)]
                .map(|(comparison, other)| self.compute(Operation::Compare(comparison, score, other), span));
        self.require(is_number, span, BAD_SCORE, &[]);
        let afresh = vec![Statement::Set(top, score), Statement::Set(reservoir.total, NOTHING)];
        self.emit(Statement::If(is_better, afresh, Vec::new()));
        Ok(self.compute(Operation::Select(is_as_good, Operand::Float(1.0), NOTHING), span))
    }

    /// One of the entries that pass a test, each as likely as the weight that `weigh` gives it.
    fn one_entry(
        &mut self,
        among: (List, Option<&Term>),
        span: Span,
        weigh: impl FnOnce(&mut Self, &Term, Reservoir) -> Result<Operand>,
    ) -> Result<Term> {
        let chosen = self.variable_from(Type::Int, Operand::Int(-1));
        let reservoir = Reservoir { chosen, total: self.variable_from(Type::Float, NOTHING) };
        self.each_entry(among, span, |checker, entry, position, passes| {
            checker.when(passes, |checker| {
                let weight = weigh(checker, entry, reservoir)?;
                let counts = checker.compute(Operation::Compare(Comparison::Greater, weight, NOTHING), span);
                checker.when(counts, |checker| checker.offer(reservoir, position, weight, span))
            })
        })?;
        Ok(Term::entry(among.0, self.compute(Operation::Get(chosen), span), true))
    }

    /// The first entry needs no draw.
    fn offer(&mut self, reservoir: Reservoir, position: Operand, weight: Operand, span: Span) -> Result<()> {
        let total = self.add_to(reservoir.total, weight, span);
        let take = || vec![Statement::Set(reservoir.chosen, position)];
        let (by_chance, ()) = self.apart(|checker| {
            let drawn = checker.ask(Request::Uniform, Operand::Int(0), Operand::Int(0), span)?;
            let scaled = checker.binary(Binary::Multiply, drawn, Term::float(total), span)?;
            let is_hit = checker.compare(Comparison::Less, scaled, Term::float(weight), span)?;
            checker.emit(Statement::If(is_hit, take(), Vec::new()));
            Ok(())
        })?;
        let is_first = self.compute(Operation::Compare(Comparison::Equal, total, weight), span);
        self.emit(Statement::If(is_first, take(), by_chance));
        Ok(())
    }
}
