//! Variables and fields: making, reading and assigning them.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::Checker;
use super::arrays::CONSTANT;
use super::value::{Array, Holder, ListEntry, Location, Permission, Scalar, Term};
use crate::base::error::{Error, Result};
use crate::rules::form::{Address, Area, Operand, Operation, Span, Statement, Type, Variable};
use crate::rules::maths::{Binary, Comparison};
use crate::rules::record::Sort;
use crate::rules::syntax::Phrase;

/// Longer arrays are copied by a loop, which keeps the code for a long state short.
const LONGEST_UNROLLED: usize = 32;
/// The most scalars in a variable that changes.
const MOST_IN_VARIABLE: usize = 256;

/// A key for a part of what `key` stands for.
pub(super) fn part_key(key: u64, part: impl std::hash::Hash) -> u64 {
    FxBuildHasher.hash_one((key, part))
}

impl Checker<'_> {
    /// Binds a name. Only names that the function assigns to need storage.
    pub(super) fn declare(&mut self, name: &str, value: Term, span: Span) -> Result<Term> {
        let value = match self.frame.assigns(name) {
            true => self.stored(part_key(self.frame.key, (span, name)), &value, span)?,
            false => value,
        };
        self.frame.locals.push((name.to_owned(), value));
        Ok(Term::Unit)
    }

    /// A variable of the typed form, which no script names.
    pub(super) fn variable_from(&mut self, of: Type, start: Operand) -> Variable {
        let variable = self.function.new_variable(of);
        self.emit(Statement::Set(variable, start));
        variable
    }

    pub(super) fn scratch(&mut self, bytes: usize) -> u32 {
        let offset = self.function.scratch_bytes;
        self.function.scratch_bytes += bytes.next_multiple_of(8) as u32;
        offset
    }

    /// Makes storage that starts out holding `value`, which has been read.
    pub(super) fn stored(&mut self, key: u64, value: &Term, span: Span) -> Result<Term> {
        if value.size(MOST_IN_VARIABLE) > MOST_IN_VARIABLE {
            let cause = format!("an array that changes holds at most {MOST_IN_VARIABLE} values");
            return Err(self.error(span, cause).help("make a larger one a constant, and index it where it is needed"));
        }
        let variable = self.storage_for(key, value, span)?;
        self.assign(&variable, value, span)?;
        Ok(variable)
    }

    fn storage_for(&mut self, key: u64, value: &Term, span: Span) -> Result<Term> {
        let access = Permission::Local(key);
        Ok(match value {
            Term::Scalar(scalar) => {
                let sort = self.sorts.entry(key).or_insert_with(|| scalar.narrowest_sort()).clone();
                Term::Place(Holder {
                    location: Location::Variable(self.function.new_variable(sort.held_as())),
                    sort,
                    access,
                })
            }
            Term::Array(_) | Term::Tuple(_) => {
                let (shape, sort, _) = self.flatten(value, span)?;
                let sort = self.sorts.entry(key).or_insert(sort).clone();
                let offset = self.scratch(8 * shape.iter().product::<usize>());
                let first = Address { area: Area::Scratch, offset, index: Operand::Int(0), storage: sort.storage() };
                Term::Array(Array { first, sort, access, shape: shape.into() })
            }
            Term::Map(entries) => {
                let part = |(name, value): &(String, Term)| {
                    Ok((name.clone(), self.storage_for(part_key(key, name), value, span)?))
                };
                Term::Map(entries.iter().map(part).collect::<Result<_>>()?)
            }
            Term::Entry(entry) => {
                let position = self.storage_for(key, &entry.position, span)?.into();
                Term::Entry(ListEntry { list: entry.list, position, may_be_absent: true })
            }
            Term::Cell | Term::List(_) => value.clone(),
            _ => return Err(self.error(span, format!("a variable that changes cannot hold {}", value.describe()))),
        })
    }

    /// The value as it is now, with nothing in it that an assignment could change.
    pub(super) fn read(&mut self, value: Term, span: Span) -> Term {
        self.steps += 1;
        match value {
            Term::Place(Holder { location, sort, access }) => {
                let suspect =
                    if let Permission::Local(key) = access { self.suspects.get(&key).copied().flatten() } else { None };
                let operation = match location {
                    Location::Variable(variable) => Operation::Get(variable),
                    Location::Memory(address) => Operation::Load(address),
                };
                Term::of(self.compute(operation, span), if sort == Sort::Zero { Sort::Int } else { sort })
                    .suspected(suspect)
            }
            Term::Array(Array { access: Permission::Frozen(..), .. }) => value,
            Term::Array(array) if array.shape[0] > MOST_IN_VARIABLE => self.snapshot(&array, span),
            Term::Array(array) => {
                let element = |index| {
                    let element = self.element(&array, Operand::Int(index as i64), span);
                    self.read(element, span)
                };
                Term::Tuple((0..array.shape[0]).map(element).collect())
            }
            Term::Map(entries) => {
                Term::Map(entries.iter().map(|(key, value)| (key.clone(), self.read(value.clone(), span))).collect())
            }
            Term::Entry(entry) => {
                Term::Entry(ListEntry { position: self.read(Term::clone(&entry.position), span).into(), ..entry })
            }
            settled => settled,
        }
    }

    /// A copy of a field that is too long to be held an element at a time.
    fn snapshot(&mut self, field: &Array, span: Span) -> Term {
        // The limit on steps is also what keeps the scratch area within a stack.
        self.steps += field.shape[0];
        let offset = self.scratch(field.shape[0] * field.first.storage.bytes() as usize);
        let key = part_key(self.frame.key, (span, offset));
        self.sorts.insert(key, field.sort.clone());
        let first = Address { area: Area::Scratch, offset, ..field.first };
        let copy = Array { first, access: Permission::Local(key), ..field.clone() };
        self.copy_in_loop(&copy, field, span)
            .map_or_else(Term::Clash, |()| Term::Array(Array { access: CONSTANT, ..copy }))
    }

    pub(super) fn assignment(
        &mut self,
        target: &Phrase,
        operator: Option<&str>,
        value: &Phrase,
        span: Span,
    ) -> Result<Term> {
        let mut new = self.value(value)?;
        let place = self.used(target)?;
        if let Some(symbol) = operator {
            new = self.operator(symbol, vec![place.clone(), new], span)?;
        }
        match place {
            Term::Place(_) | Term::Array(_) | Term::Map(_) | Term::Entry(_) => self.assign(&place, &new, target.span),
            Term::Cell => Err(self.error(target.span, "the cell cannot be replaced").help("set its fields one by one")),
            _ => Err(self.unchangeable(target.span)),
        }
        .map(|()| Term::Unit)
    }

    fn unchangeable(&self, span: Span) -> Error {
        self.error(span, "this cannot be changed")
            .help("only variables and the cell's own fields can; copy it with `let`")
    }

    /// Copies `value`, which has been read, into `target`.
    pub(super) fn assign(&mut self, target: &Term, value: &Term, span: Span) -> Result<()> {
        match (target, value) {
            (Term::Place(place), Term::Scalar(scalar)) => self.assign_scalar(place, scalar, span),
            (Term::Array(to), Term::Array(from)) if to.shape == from.shape && to.shape[0] > LONGEST_UNROLLED => {
                self.copy_in_loop(to, from, span)
            }
            (Term::Array(array), _) if value.length() == Some(array.shape[0]) => (0..array.shape[0] as i64)
                .try_for_each(|index| {
                    let (to, from) = (self.element(array, Operand::Int(index), span), self.item(value, index, span));
                    self.assign(&to, &from, span)
                }),
            (Term::Map(parts), Term::Map(given)) if parts.len() == given.len() => {
                parts.iter().try_for_each(|(name, part)| match given.iter().find(|(key, _)| key == name) {
                    Some((_, given)) => self.assign(part, given, span),
                    None => Err(self.misfit(&target.describe(), &value.describe(), span)),
                })
            }
            (Term::Entry(entry), Term::Entry(given)) if entry.list == given.list => {
                self.assign(&entry.position, &given.position, span)
            }
            (Term::Cell, Term::Cell) => Ok(()),
            (Term::List(list), Term::List(given)) if list == given => Ok(()),
            (Term::Scalar(_) | Term::Tuple(_), _) => Err(self.unchangeable(span)),
            _ => Err(self.misfit(&target.describe(), &value.describe(), span)),
        }
    }

    fn copy_in_loop(&mut self, to: &Array, from: &Array, span: Span) -> Result<()> {
        let (counter, length) = (self.variable_from(Type::Int, Operand::Int(0)), Operand::Int(to.shape[0] as i64));
        self.leavable(|checker, exit| {
            let (body, ()) = checker.apart(|checker| {
                let index = checker.compute(Operation::Get(counter), span);
                let goes_on = checker.compute(Operation::Compare(Comparison::Less, index, length), span);
                checker.leave_unless(goes_on, exit);
                let [to, from] = [to, from].map(|array| checker.element(array, index, span));
                let value = checker.read(from, span);
                checker.assign(&to, &value, span)?;
                let next = checker.compute(Operation::Binary(Binary::Add, index, Operand::Int(1)), span);
                checker.emit(Statement::Set(counter, next));
                Ok(())
            })?;
            checker.emit(Statement::Loop(body, span));
            Ok(())
        })
    }

    fn misfit(&self, held: &str, given: &str, span: Span) -> Error {
        self.error(span, format!("{given} cannot take the place of {held}")).help("a compiled value keeps one type")
    }

    fn assign_scalar(&mut self, place: &Holder, scalar: &Scalar, span: Span) -> Result<()> {
        match &place.access {
            Permission::Frozen(cause, help) => return Err(self.error(span, *cause).help(*help)),
            Permission::Field(name, range) => self.admit(name, &place.sort, *range, scalar, span)?,
            Permission::Local(key) => {
                let wider = self.sorts[key].join(&scalar.narrowest_sort());
                let wider = wider.ok_or_else(|| self.misfit(place.sort.describe(), scalar.sort.describe(), span))?;
                self.needs_another_pass |= wider != place.sort;
                self.sorts.insert(*key, wider);
                self.suspects.insert(*key, scalar.suspect);
            }
        }
        let operand = if place.sort.held_as() == Type::Float { self.as_float(scalar, span) } else { scalar.operand };
        self.emit(match place.location {
            Location::Variable(variable) => Statement::Set(variable, operand),
            Location::Memory(address) => Statement::Store(address, operand),
        });
        Ok(())
    }

    /// Makes sure that a field can hold `scalar`.
    fn admit(&mut self, name: &str, sort: &Sort, (low, high): (i64, i64), scalar: &Scalar, span: Span) -> Result<()> {
        self.has_set_field = true;
        match (sort, &scalar.sort) {
            (Sort::Name(known), Sort::Name(given)) => {
                if let Some(&stray) = given.iter().find(|symbol| known.binary_search(symbol).is_err()) {
                    let stray = self.findings.symbols.name(stray);
                    let names = known.iter().map(|&symbol| self.findings.symbols.name(symbol));
                    return Err(self.error(span, format!("`{name}` cannot be \"{stray}\"")).suggest(stray, names));
                }
            }
            (Sort::Int, Sort::Int) if (low, high) != (i64::MIN, i64::MAX) => {
                let fits = self.compute(Operation::Within(scalar.operand, low, high), span);
                self.require(fits, span, format!("`{name}` must be from {low} to {high}, not {{}}"), &[scalar.operand]);
            }
            (Sort::Bool, Sort::Bool) | (Sort::Int, Sort::Int) => {}
            (Sort::Float | Sort::Mixed, given) if given.is_number() => {}
            (_, given) => {
                let error = self.error(span, format!("`{name}` holds {}, not {}", sort.describe(), given.describe()));
                return Err(match (sort, given) {
                    (Sort::Int, Sort::Bool) => error.help("convert it with `to_int()`"),
                    (Sort::Int, Sort::Float | Sort::Mixed) => {
                        error.help("convert it with `to_int()`, or declare the field with a float, such as `0.0`")
                    }
                    _ => error,
                });
            }
        }
        Ok(())
    }
}
