//! Branches, loops and calls of helper functions.

use super::Checker;
use super::value::{Range, Term};
use super::variables::part_key;
use crate::base::error::{Error, Result};
use crate::rules::form::{Label, List, Operand, Operation, Span, Statement, Type};
use crate::rules::maths::{Binary, Comparison};
use crate::rules::syntax::{Arm, For, Phrase, Procedure, Syntax, While};

/// Loops of a constant length are written out while that makes at most this many copies of a statement.
const MOST_COPIES: usize = 9;

/// One call of a function.
#[derive(Default)]
pub(super) struct Activation<'a> {
    procedure: Option<&'a Procedure>,
    pub(super) locals: Vec<(String, Term)>,
    /// Stands for the chain of calls that led here.
    pub(super) key: u64,
    exit: Option<(Label, Junction)>,
    loops: Vec<Loop>,
}

impl Activation<'_> {
    pub(super) fn assigns(&self, name: &str) -> bool {
        self.procedure.is_some_and(|procedure| procedure.assigned.iter().any(|assigned| assigned == name))
    }
}

struct Loop {
    exit: Label,
    /// The end of the present turn. A `do` loop has none, for there Rhai's `continue` skips the condition.
    next: Option<Label>,
    junction: Junction,
}

/// Where paths meet, each with a value or with none.
struct Junction {
    key: u64,
    span: Span,
    /// Holds the value of whichever path was taken.
    result: Option<Term>,
    has_empty_path: bool,
    clash: Option<Error>,
}

/// Gives the value for one turn of a loop from its number.
type TurnItem<'i, 'a> = &'i dyn Fn(&mut Checker<'a>, Operand) -> Result<Term>;

impl<'a> Checker<'a> {
    fn junction(&self, span: Span) -> Junction {
        Junction { key: part_key(self.frame.key, span), span, result: None, has_empty_path: false, clash: None }
    }

    fn arrive(&mut self, junction: &mut Junction, value: Term, span: Span) {
        let outcome = match (value, &junction.result) {
            (Term::Never, _) => Ok(()),
            (Term::Unit, _) => {
                junction.has_empty_path = true;
                Ok(())
            }
            (Term::Clash(error), _) => Err(error),
            (value, Some(result)) => self.assign(result, &value, span),
            (value, None) => self.stored(junction.key, &value, span).map(|new| junction.result = Some(new)),
        };
        junction.clash = junction.clash.take().or(outcome.err());
    }

    fn depart(&mut self, junction: Junction) -> Term {
        match (junction.clash, junction.result, junction.has_empty_path) {
            (Some(error), ..) => Term::Clash(error),
            (_, None, false) => Term::Never,
            (_, None | Some(Term::Cell), true) => Term::Unit,
            (_, Some(result), false) => self.read(result, junction.span),
            (_, Some(_), true) => Term::Clash(
                self.error(junction.span, "this gives a value on some paths and none on others")
                    .help("give one on every path: an `if` needs its `else`, and a `switch` its `_ =>`"),
            ),
        }
    }

    /// The value of a node that may have none.
    fn outcome(&mut self, node: &Phrase) -> Result<Term> {
        self.place(node).map(|value| self.read(value, node.span))
    }

    fn path(&mut self, junction: &mut Junction, node: &Phrase) -> Result<()> {
        self.outcome(node).map(|value| self.arrive(junction, value, node.span))
    }

    pub(super) fn block(&mut self, statements: &[Phrase]) -> Result<Term> {
        let (locals, mut last, mut is_left) = (self.frame.locals.len(), Term::Unit, false);
        for statement in statements {
            last = self.outcome(statement)?;
            is_left |= matches!(last, Term::Never);
        }
        self.frame.locals.truncate(locals);
        Ok(if is_left { Term::Never } else { last })
    }

    pub(super) fn choice(&mut self, [condition, yes, no]: &[Phrase; 3], span: Span) -> Result<Term> {
        let (condition, mut junction) = (self.condition(condition)?, self.junction(span));
        let (yes, ()) = self.apart(|checker| checker.path(&mut junction, yes))?;
        let (no, ()) = self.apart(|checker| checker.path(&mut junction, no))?;
        self.emit(Statement::If(condition, yes, no));
        Ok(self.depart(junction))
    }

    /// `&&` if `goes_on_if` is true, and otherwise `||`.
    pub(super) fn short_circuit(&mut self, operands: &[Phrase], goes_on_if: bool) -> Result<Operand> {
        let mut so_far = self.condition(&operands[0])?;
        for operand in &operands[1..] {
            let (mut rest, next) = self.apart(|checker| checker.condition(operand))?;
            let variable = self.variable_from(Type::Bool, so_far);
            rest.push(Statement::Set(variable, next));
            let (yes, no) = if goes_on_if { (rest, Vec::new()) } else { (Vec::new(), rest) };
            self.emit(Statement::If(so_far, yes, no));
            so_far = self.compute(Operation::Get(variable), operand.span);
        }
        Ok(so_far)
    }

    pub(super) fn switch(&mut self, subject: &Phrase, arms: &[Arm], span: Span) -> Result<Term> {
        let (subject, mut junction) = (self.value(subject)?, self.junction(span));
        // As in Rhai, single values are tried before ranges.
        let is_range = |pattern: &&Phrase| matches!(pattern.form, Syntax::Call(..));
        let mut cases: Vec<(Vec<&Phrase>, &Arm)> = Vec::new();
        for ranges in [false, true] {
            let of_kind = |arm: &'_ Arm| arm.patterns.iter().any(|pattern| is_range(&pattern) == ranges);
            for arm in arms.iter().filter(|arm| of_kind(arm)) {
                cases.push((arm.patterns.iter().filter(|pattern| is_range(pattern) == ranges).collect(), arm));
            }
        }
        let is_exhaustive = self.covers(&subject, arms);
        self.leavable(|checker, exit| {
            for (patterns, arm) in cases {
                let matches = checker.matches_any(&subject, &patterns)?;
                checker.when(matches, |checker| {
                    let holds = checker.condition(&arm.guard)?;
                    checker.when(holds, |checker| checker.path(&mut junction, &arm.body).map(|()| checker.leave(exit)))
                })?;
            }
            match arms.iter().find(|arm| arm.patterns.is_empty()) {
                Some(default) => checker.path(&mut junction, &default.body)?,
                None => junction.has_empty_path |= !is_exhaustive,
            }
            Ok(())
        })?;
        Ok(self.depart(junction))
    }

    pub(super) fn leave_unless(&mut self, condition: Operand, exit: Label) {
        if condition != Operand::Bool(true) {
            self.labels[exit.0 as usize] = true;
            self.emit(Statement::If(condition, Vec::new(), vec![Statement::Leave(exit)]));
        }
    }

    /// Emits a loop that `break` can leave. `build` tells whether it can also end without one.
    fn breakable(&mut self, span: Span, build: impl FnOnce(&mut Self, Label) -> Result<bool>) -> Result<Term> {
        let can_end = self.leavable(|checker, exit| {
            checker.frame.loops.push(Loop { exit, next: None, junction: checker.junction(span) });
            build(checker, exit)
        })?;
        let mut junction = self.frame.loops.pop().expect("pushed above").junction;
        junction.has_empty_path |= can_end;
        Ok(self.depart(junction))
    }

    /// One turn of the innermost loop.
    fn turn(&mut self, body: &Phrase, declare: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let level = self.frame.loops.len() - 1;
        self.leavable(|checker, next| {
            checker.frame.loops[level].next = Some(next);
            declare(checker)?;
            checker.place(body)
        })?;
        self.frame.loops[level].next = None;
        Ok(())
    }

    pub(super) fn while_loop(&mut self, parts: &While, span: Span) -> Result<Term> {
        self.breakable(span, |checker, exit| {
            let (body, can_end) = checker.apart(|checker| {
                if !parts.tests_first {
                    checker.place(&parts.body)?;
                }
                let goes_on = checker.condition(&parts.condition)?;
                checker.leave_unless(goes_on, exit);
                if parts.tests_first {
                    checker.turn(&parts.body, |_| Ok(()))?;
                }
                Ok(goes_on != Operand::Bool(true))
            })?;
            checker.emit(Statement::Loop(body, span));
            Ok(can_end)
        })
    }

    pub(super) fn for_loop(&mut self, parts: &For, span: Span) -> Result<Term> {
        let over = match self.value(&parts.over)? {
            // Otherwise each turn would put all of it in memory again. Maps are taken apart first.
            Term::Tuple(items) if items.len() > MOST_COPIES && !matches!(items[0], Term::Map(_)) => {
                Term::Array(self.lay_out(&Term::Tuple(items), span)?)
            }
            over => over,
        };
        self.breakable(span, |checker, exit| {
            match (&over, over.length()) {
                (&Term::List(list), _) => checker.over_list(parts, list, span),
                (&Term::Range(range), _) => checker.over_range(parts, range, &|_, at| Ok(Term::int(at)), exit, span),
                (_, Some(length)) => {
                    let end = Operand::Int(length as i64);
                    let range = Range { start: Operand::Int(0), end, is_inclusive: false, step: 1 };
                    checker.over_range(parts, range, &|checker, at| checker.unchecked_item(&over, at, span), exit, span)
                }
                _ => Err(checker
                    .error(parts.over.span, format!("cannot loop over {}", over.describe()))
                    .help("loop over a range, an array, the neighbours, the influencees or a bag")),
            }
            .map(|()| true)
        })
    }

    fn for_turn(&mut self, parts: &For, item: Term, count: Operand, span: Span) -> Result<()> {
        self.turn(&parts.body, |checker| {
            let item = checker.read(item, span);
            checker.declare(&parts.item, item, span)?;
            parts.counter.iter().try_for_each(|counter| checker.declare(counter, Term::int(count), span).map(drop))
        })
    }

    fn over_list(&mut self, parts: &For, list: List, span: Span) -> Result<()> {
        let position = self.function.new_temporary();
        let at = Operand::Temporary(position);
        let (body, ()) = self.apart(|checker| checker.for_turn(parts, Term::entry(list, at, false), at, span))?;
        self.function.needs.lists[list as usize] = true;
        self.emit(Statement::Each(list, position, body, span));
        Ok(())
    }

    fn over_range(&mut self, parts: &For, range: Range, item: TurnItem<'_, 'a>, exit: Label, span: Span) -> Result<()> {
        let comparison = match (range.step < 0, range.is_inclusive) {
            (true, _) => Comparison::Greater,
            (false, true) => Comparison::AtMost,
            (false, false) => Comparison::Less,
        };
        if let (Operand::Int(start), Operand::Int(end)) = (range.start, range.end) {
            let all = std::iter::successors(Some(start), |at| at.checked_add(range.step));
            let all: Vec<i64> = all.take_while(|&at| comparison.holds(at, end)).take(MOST_COPIES + 1).collect();
            if (1..=MOST_COPIES).contains(&(all.len() * self.copies)) {
                self.copies *= all.len();
                for (count, &at) in (0..).zip(&all) {
                    let item = item(self, Operand::Int(at))?;
                    self.for_turn(parts, item, Operand::Int(count), span)?;
                }
                self.copies /= all.len();
                return Ok(());
            }
        }
        let counters = [(range.start, range.step), (Operand::Int(0), 1)]
            .map(|(start, step)| (self.variable_from(Type::Int, start), Operand::Int(step)));
        let (body, ()) = self.apart(|checker| {
            let [at, count] = counters.map(|(variable, _)| checker.compute(Operation::Get(variable), span));
            let goes_on = checker.compute(Operation::Compare(comparison, at, range.end), span);
            checker.leave_unless(goes_on, exit);
            let item = item(checker, at)?;
            checker.for_turn(parts, item, count, span)?;
            // A range that ends near the last integer ends before its counter would overflow.
            let reach = range.step - if range.is_inclusive { 0 } else { range.step.signum() };
            if reach != 0 && !matches!(range.end, Operand::Int(end) if end.checked_add(reach).is_some()) {
                let (low, high) = (i64::MIN - range.step.min(0), i64::MAX - range.step.max(0));
                let has_room = checker.compute(Operation::Within(at, low, high), span);
                checker.leave_unless(has_room, exit);
            }
            let used = 1 + usize::from(parts.counter.is_some());
            for ((variable, step), now) in counters.into_iter().zip([at, count]).take(used) {
                let next = checker.compute(Operation::Binary(Binary::Add, now, step), span);
                checker.emit(Statement::Set(variable, next));
            }
            Ok(())
        })?;
        self.emit(Statement::Loop(body, span));
        Ok(())
    }

    pub(super) fn break_out(&mut self, value: &Phrase, span: Span) -> Result<Term> {
        let result = self.outcome(value)?;
        let mut innermost = self.frame.loops.pop().ok_or_else(|| self.error(span, "this `break` is in no loop"))?;
        self.arrive(&mut innermost.junction, result, value.span);
        self.leave(innermost.exit);
        self.frame.loops.push(innermost);
        Ok(Term::Never)
    }

    pub(super) fn continue_loop(&mut self, span: Span) -> Result<Term> {
        let next = self.frame.loops.last().and_then(|innermost| innermost.next);
        self.leave(next.ok_or_else(|| {
            self.error(span, "this `continue` cannot be compiled")
                .help("use it in the body of `for`, `while` or `loop`")
        })?);
        Ok(Term::Never)
    }

    pub(super) fn return_early(&mut self, value: &Phrase) -> Result<Term> {
        let result = self.outcome(value)?;
        let (exit, mut junction) = self.frame.exit.take().expect("every statement is in a function");
        self.arrive(&mut junction, result, value.span);
        self.leave(exit);
        self.frame.exit = Some((exit, junction));
        Ok(Term::Never)
    }

    pub(super) fn throw(&mut self, message: &Phrase, span: Span) -> Result<Term> {
        let message = match &message.form {
            Syntax::Text(text) => text,
            Syntax::Unit => "the script gave up",
            _ => {
                return Err(self.error(message.span, "a rule can only throw plain text").help("write `throw \"why\"`"));
            }
        };
        self.require(Operand::Bool(false), span, message, &[]);
        Ok(Term::Never)
    }

    /// Writes a function out in place. The arguments have been read.
    pub(super) fn inline(&mut self, procedure: &'a Procedure, arguments: Vec<Term>, span: Span) -> Result<Term> {
        let is_it = |frame: &Activation<'_>| frame.procedure.is_some_and(|open| std::ptr::eq(open, procedure));
        if self.callers.iter().chain([&self.frame]).any(is_it) {
            let cause = format!("`{}` calls itself, and recursion cannot be compiled", procedure.name);
            return Err(self.error(span, cause).help("write a `for` or `while` loop"));
        }
        let frame =
            Activation { procedure: Some(procedure), key: part_key(self.frame.key, span), ..Activation::default() };
        self.callers.push(std::mem::replace(&mut self.frame, frame));
        let result = self.leavable(|checker, exit| {
            checker.frame.exit = Some((exit, checker.junction(procedure.span)));
            for (name, value) in procedure.parameters.iter().zip(arguments) {
                checker.declare(name, value, procedure.span)?;
            }
            let last = checker.outcome(&procedure.body)?;
            let (_, mut junction) = checker.frame.exit.take().expect("set above");
            if !checker.labels[exit.0 as usize] {
                return Ok(Ok(last));
            }
            checker.arrive(&mut junction, last, procedure.body.span);
            Ok(Err(junction))
        })?;
        self.frame = self.callers.pop().expect("pushed above");
        Ok(result.unwrap_or_else(|junction| self.depart(junction)))
    }
}
