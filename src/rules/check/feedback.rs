//! Parameters that change during a run, and the whole space as `after_step` sees it.

use super::Checker;
use super::role::Role;
use super::value::{Scalar, Term};
use crate::base::error::Result;
use crate::base::field::{FieldInfo, Kind, Value, find_field};
use crate::rules::form::{Operand, Operation, Question, Request, Span};
use crate::rules::record::Sort;
use crate::space::Statistic;

const ZERO: Operand = Operand::Int(0);
const SIDES: [&str; 3] = ["width", "height", "depth"];

impl Checker<'_> {
    /// None if the name is not that of a dial, or if the function sees its first value, as a constant.
    pub(super) fn dial(&mut self, name: &str, span: Span) -> Result<Option<Term>> {
        let Some(index) = self.setting.dials.find(name) else { return Ok(None) };
        let dial = &self.setting.dials.all()[index];
        match self.role {
            Role::Init | Role::Prepare | Role::Background => return Ok(None),
            Role::AfterStep if dial.is_global => return self.of_cell(name, span),
            Role::Next | Role::Compute | Role::TimeAdvance => dial.make_waking(),
            role if role.parameters().is_empty() => {
                let cause = format!("`{}` is asked only once, and `{name}` changes during the run", role.name());
                return Err(self.error(span, cause).help("give it a constant, or a parameter that stays as it is"));
            }
            _ => {}
        }
        let sort = Sort::of_number(&dial.info.kind);
        Ok(Some(Term::of(self.compute(Operation::Dial(index, sort.held_as()), span), sort)))
    }

    fn measure(&mut self, question: Question, counted: Operand, sort: Sort, span: Span) -> Term {
        let request = if sort == Sort::Float { Request::MeasureFloat } else { Request::MeasureInt };
        let number = Operand::Int(self.function.questions.len() as i64);
        self.function.questions.push(question);
        Term::of(self.compute(Operation::Ask(request, number, counted), span), sort)
    }

    /// A property of the space that is not a global.
    pub(super) fn of_space(&mut self, name: &str, span: Span) -> Result<Term> {
        let side = SIDES.iter().position(|&side| side == name).zip(self.setting.grid);
        match (name, side) {
            ("time", _) => Ok(Term::float(self.compute(Operation::Ask(Request::Time, ZERO, ZERO), span))),
            ("cell_count", _) => Ok(self.measure(None, ZERO, Sort::Int, span)),
            (_, Some((axis, grid))) => Ok(Term::int(Operand::Int(grid.bounds().size[axis].into()))),
            _ => {
                let missing = self.error(span, format!("the space has no global `{name}`"));
                Err(match name {
                    _ if find_field(self.setting.measured, name).is_ok() => {
                        missing.help(format!("it is a field; sum it up, as in `space.mean(\"{name}\")`"))
                    }
                    _ if self.setting.constants.contains_key(name) || self.setting.state.members.is_empty() => {
                        missing.help(format!("declare it with `global(\"{name}\", 0.0);`"))
                    }
                    _ => missing.suggest(name, self.setting.state.names().chain(["time", "cell_count"])),
                })
            }
        }
    }

    pub(super) fn space_method(&mut self, name: &str, arguments: &[Term], span: Span) -> Result<Term> {
        let statistic = Statistic::NAMED.into_iter().find(|&(known, _)| known == name);
        match (name, statistic, arguments) {
            ("stop", _, []) => {
                self.compute(Operation::Ask(Request::Stop, ZERO, ZERO), span);
                Ok(Term::Unit)
            }
            ("count", _, [field, Term::Scalar(value)]) => {
                let field = self.measured_field(field, span)?;
                let counted = self.counted(&self.setting.measured[field], value, span)?;
                Ok(self.measure(Some((field, Statistic::Count(Value::Int(0)))), counted, Sort::Int, span))
            }
            (_, Some((_, statistic)), [field]) => {
                let field = self.measured_field(field, span)?;
                let info = &self.setting.measured[field];
                statistic.check(info).map_err(|error| error.at(self.setting.source, span.range()))?;
                let sort = if statistic == Statistic::Mean { Sort::Float } else { Sort::of_number(&info.kind) };
                Ok(self.measure(Some((field, statistic)), ZERO, sort, span))
            }
            _ => Err(self
                .error(span, format!("the space has no `{name}` that takes these arguments"))
                .help("it has `sum`, `mean`, `min` and `max` of a field, `count(field, value)` and `stop()`")),
        }
    }

    fn measured_field(&self, field: &Term, span: Span) -> Result<usize> {
        let name = if let Term::Scalar(scalar) = field { self.name_in(scalar) } else { None };
        let name = name.ok_or_else(|| self.error(span, "the first argument is a field's name, in quotes"))?;
        find_field(self.setting.measured, name).map_err(|error| error.at(self.setting.source, span.range()))
    }

    /// The bits of a value of a field.
    fn counted(&self, field: &FieldInfo, value: &Scalar, span: Span) -> Result<Operand> {
        let constant = match (self.name_in(value), value.operand) {
            (Some(name), _) => field.accept_word(name),
            (_, Operand::Bool(flag)) => field.accept_word(&flag.to_string()),
            (_, Operand::Int(int)) => field.accept(Value::Int(int)),
            (_, Operand::Float(float)) => field.accept(Value::Float(float)),
            _ if value.sort == Sort::Int && matches!(field.kind, Kind::Int { .. }) => return Ok(value.operand),
            _ => return Err(self.error(span, "the value to count must be a constant, unless it is an integer")),
        };
        constant
            .map(|value| Operand::Int(value.bits() as i64))
            .map_err(|error| error.at(self.setting.source, span.range()))
    }
}
