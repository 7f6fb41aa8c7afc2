//! What leaves a function: its result, its suggestions and its output.

use super::Checker;
use super::cell::{as_field, member_at};
use super::role::{Role, Writing};
use super::value::{Permission, Term};
use crate::base::error::Result;
use crate::rules::form::{Address, Area, List, Operand, Operation, Request, Span, Statement, Storage};
use crate::rules::record::{MOST_WORDS, Member, Record, Sort};
use crate::rules::syntax::Procedure;

/// The start of the target, where a result goes.
const fn first_word(storage: Storage) -> Address {
    Address { area: Area::Target, offset: 0, index: Operand::Int(0), storage }
}

impl<'a> Checker<'a> {
    pub(super) fn whole_function(&mut self, main: &'a Procedure) -> Result<()> {
        let span = main.body.span;
        if matches!(self.role, Role::Formula | Role::InitialValue) {
            for member in &self.setting.state.members {
                let access = Permission::Frozen("this cannot be changed", "copy it with `let`");
                self.constants.insert(member.name.clone(), member_at(member, Area::State, 0, access));
            }
        } else {
            self.open_fields(main.span)?;
        }
        let arguments = match self.role {
            Role::Publishes => vec![Term::entry(List::Messages, Operand::Int(0), false), Term::Cell],
            _ => vec![Term::Cell, Term::List(List::Messages)],
        };
        let result = self.inline(main, arguments, main.span)?;
        let gives_value = !matches!(result, Term::Unit | Term::Never | Term::Cell);
        match self.role {
            Role::TimeAdvance | Role::Delay | Role::Step | Role::Lookahead | Role::Formula => {
                self.give(result, Some(Sort::Float), main)
            }
            Role::TakesInput | Role::WakesOnChange | Role::Publishes => self.give(result, Some(Sort::Bool), main),
            Role::InitialValue => {
                let is_for_float = self.setting.output.members.iter().any(|field| field.sort == Sort::Float);
                self.slips.extend(result.suspect().filter(|_| is_for_float));
                self.give(result, None, main)
            }
            role if role.writing() == Writing::Copy => {
                if gives_value {
                    self.adopt(result, span)?;
                }
                self.close_fields(span)
            }
            // The outcome of a last move need not be used.
            Role::Act if matches!(result, Term::Clash(_)) || result.is_bool() => Ok(()),
            role if gives_value => {
                let help = match role {
                    Role::Output => "pass it to `cell.emit(..)`",
                    _ if role.suggests() => "pass it to `cell.suggest(..)`",
                    _ => "assign it to a field of the cell",
                };
                Err(self.error(span, format!("the value that `{}` gives would be lost", role.name())).help(help))
            }
            _ => Ok(()),
        }
    }

    fn give(&mut self, result: Term, wanted: Option<Sort>, main: &Procedure) -> Result<()> {
        let span = main.body.span;
        let (operand, sort) = match (result, wanted) {
            (Term::Never, _) => return Ok(()),
            (Term::Unit, _) => return Err(self.error(main.span, format!("`{}` gives no value", self.role.name()))),
            (result, Some(Sort::Bool)) => (self.boolean(result, span)?, Sort::Bool),
            (result, Some(_)) => (self.float(result, span)?, Sort::Float),
            (result, None) => self.scalar(result, span).map(|scalar| (scalar.operand, scalar.sort))?,
        };
        self.emit(Statement::Store(first_word(sort.storage()), operand));
        self.findings.result = Some(sort);
        Ok(())
    }

    /// Takes a function's result as the cell's new state.
    fn adopt(&mut self, result: Term, span: Span) -> Result<()> {
        if self.has_set_field {
            let both = self.error(span, format!("`{}` sets fields and also gives a value", self.role.name()));
            return Err(both.help("do one or the other"));
        }
        for (name, value) in self.parts(self.setting.state, result, "field", span)? {
            let field = self.property(Term::Cell, &name, span)?;
            self.assign(&field, &value, span)?;
        }
        Ok(())
    }

    /// The members of `record` that a value gives: those that a map names, or else the only one.
    fn parts(&self, record: &Record, value: Term, what: &str, span: Span) -> Result<Vec<(String, Term)>> {
        match (value, &record.members[..]) {
            (Term::Clash(error), _) => Err(error),
            (Term::Map(entries), _) => match entries.iter().find(|(name, _)| record.find(name).is_none()) {
                Some((name, _)) => {
                    Err(self.error(span, format!("there is no {what} `{name}`")).suggest(name, record.names()))
                }
                None => Ok(entries.to_vec()),
            },
            (value, [only]) => Ok(vec![(only.name.clone(), value)]),
            (_, _) => Err(self
                .error(span, format!("it is not clear which {what} this is for"))
                .help("give a map, as in `#{ name: value }`")),
        }
    }

    /// Fills a record in memory. Members that `parts` leaves out are zero, or as near to it as they can be.
    fn fill(&mut self, record: &Record, parts: &[(String, Term)], area: Area, start: u32, span: Span) -> Result<()> {
        for member in &record.members {
            let zero = match &member.sort {
                Sort::Bool => Term::bool(Operand::Bool(false)),
                Sort::Name(symbols) => Term::of(Operand::Int(symbols[0]), member.sort.clone()),
                _ => Term::int(Operand::Int(0.clamp(member.range.0, member.range.1))),
            };
            let zero = member.length.map_or(zero.clone(), |length| Term::Tuple(vec![zero; length].into()));
            let given = parts.iter().find(|(name, _)| *name == member.name).map_or(&zero, |(_, value)| value);
            self.assign(&member_at(member, area, start, as_field(member)), given, span)?;
        }
        Ok(())
    }

    pub(super) fn send(
        &mut self,
        request: Request,
        to: Operand,
        record: &Record,
        parts: &[(String, Term)],
        span: Span,
    ) -> Result<Term> {
        let start = self.scratch(8 * record.words);
        // The host reads whole words, so bytes between members must be set too.
        if record.members.iter().any(|member| member.storage.bytes() == 1) {
            for word in 0..record.words as u32 {
                let address = Address { area: Area::Scratch, offset: start + 8 * word, ..first_word(Storage::Int) };
                self.emit(Statement::Store(address, Operand::Int(0)));
            }
        }
        self.fill(record, parts, Area::Scratch, start, span)?;
        let place = self.compute(Operation::Locate(start), span);
        self.ask(request, to, place, span).map(|_| Term::Unit)
    }

    /// Suggests to the influencee with an index, to all of them for -1, or else to the cell itself.
    pub(super) fn suggest(&mut self, to: Option<Operand>, value: Option<&Term>, span: Span) -> Result<Term> {
        if !self.role.suggests() {
            let cause = format!("`{}` cannot suggest", self.role.name());
            return Err(self.error(span, cause).help("only `internal`, `external` and `confluent` can"));
        }
        let parts = match value {
            Some(Term::Map(entries)) => entries.to_vec(),
            Some(value) => vec![("value".to_owned(), value.clone())],
            None => Vec::new(),
        };
        parts.iter().try_for_each(|(name, value)| self.widen_suggestion(name, value, span))?;
        let record = self.findings.suggestion.clone();
        // A transition's target is two flags and then two records: for the cell itself, and for all influencees.
        let which = match to {
            None => 0,
            Some(Operand::Int(-1)) => 1,
            Some(index) => return self.send(Request::Suggest, index, &record, &parts, span),
        };
        self.emit(Statement::Store(Address { offset: 8 * which, ..first_word(Storage::Int) }, Operand::Int(1)));
        self.fill(&record, &parts, Area::Target, 16 + 8 * which * record.words as u32, span).map(|()| Term::Unit)
    }

    /// Makes room in all suggestions for one part of this one.
    fn widen_suggestion(&mut self, name: &str, value: &Term, span: Span) -> Result<()> {
        if value.length().is_none() && !matches!(value, Term::Scalar(_)) {
            let cause = format!("{} cannot be suggested", value.describe());
            return Err(self
                .error(span, cause)
                .help("suggest a number, a boolean, a name, an array, or a map of those"));
        }
        let (_, sort, _) = self.flatten(value, span)?;
        let mut members = self.findings.suggestion.members.clone();
        let index = members.iter().position(|member| member.name == name).unwrap_or_else(|| {
            members.push(Member::new(name, if sort == Sort::Zero { Sort::Int } else { sort.clone() }, value.length()));
            members.len() - 1
        });
        members[index].sort = match members[index].sort.join(&sort).filter(|_| members[index].length == value.length())
        {
            Some(Sort::Mixed) => Sort::Float,
            Some(sort) => sort,
            None => {
                let cause = format!("`{name}` is {} here, but not in another suggestion", value.describe());
                return Err(self.error(span, cause).help("suggest maps, with another key for each meaning"));
            }
        };
        let record = Record::packed(members);
        if record.words > MOST_WORDS {
            return Err(self.error(span, format!("the suggestions hold more than the limit of {MOST_WORDS} numbers")));
        }
        self.needs_another_pass |= record != self.findings.suggestion;
        self.findings.suggestion = record;
        Ok(())
    }

    pub(super) fn emit_output(&mut self, value: &Term, span: Span) -> Result<Term> {
        let record = self.setting.output;
        if self.role != Role::Output {
            return Err(self
                .error(span, format!("`{}` cannot emit", self.role.name()))
                .help("only `fn output(cell)` can"));
        }
        if record.members.is_empty() {
            return Err(self
                .error(span, "the model has no output")
                .help("declare it, as in `output_field(\"heat\", 0.0);`"));
        }
        let parts = self.parts(record, value.clone(), "output field", span)?;
        self.send(Request::Emit, Operand::Int(0), record, &parts, span)
    }
}
