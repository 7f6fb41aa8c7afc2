//! Arrays: putting them in memory, and indexing them.

use super::value::{Array, Holder, Location, Permission, Scalar, Term};
use super::{Checker, MOST_CONSTANTS};
use crate::base::error::Result;
use crate::rules::form::{Address, Area, Operand, Operation, Span, Statement, Type};
use crate::rules::maths::{Binary, Comparison};
use crate::rules::record::Sort;
use crate::rules::syntax::{Phrase, Syntax};

pub(super) const CONSTANT: Permission =
    Permission::Frozen("this array cannot be changed", "copy it to a variable with `let`");

impl Checker<'_> {
    /// An element, or a row, at an index that is known to be in range.
    pub(super) fn element(&mut self, array: &Array, index: Operand, span: Span) -> Term {
        let (mut first, sort, access) = (array.first, array.sort.clone(), array.access.clone());
        let stride = array.shape[1..].iter().product::<usize>() as i64;
        if let Operand::Int(index) = index {
            first.offset += (index * stride) as u32 * first.storage.bytes();
        } else if stride == 1 && first.index == Operand::Int(0) {
            first.index = index;
        } else {
            let further = self.compute(Operation::Binary(Binary::Multiply, index, Operand::Int(stride)), span);
            first.index = self.compute(Operation::Binary(Binary::Add, first.index, further), span);
        }
        match &array.shape[1..] {
            [] => Term::Place(Holder { location: Location::Memory(first), sort, access }),
            shape => Term::Array(Array { first, sort, access, shape: shape.into() }),
        }
    }

    /// Reads an array at a constant index that is in range.
    pub(super) fn item(&mut self, array: &Term, index: i64, span: Span) -> Term {
        let item = match array {
            Term::Array(array) => self.element(array, Operand::Int(index), span),
            Term::Tuple(items) => items[index as usize].clone(),
            _ => Term::Unit,
        };
        self.read(item, span)
    }

    /// The shape of nested arrays, the sort that holds all of their elements, and those in order.
    pub(super) fn flatten(&mut self, value: &Term, span: Span) -> Result<(Vec<usize>, Sort, Vec<Scalar>)> {
        let Some(length) = value.length() else {
            let Term::Scalar(scalar) = value else {
                let cause = format!("{} cannot be an element of this array", value.describe());
                return Err(self.error(span, cause).help("keep numbers, booleans or names in it"));
            };
            return Ok((Vec::new(), scalar.narrowest_sort(), vec![scalar.clone()]));
        };
        let (mut whole, mut leaves) = (None::<(Vec<usize>, Sort)>, Vec::new());
        for index in 0..length as i64 {
            let item = match value {
                Term::Tuple(items) => items[index as usize].clone(),
                _ => self.item(value, index, span),
            };
            let (shape, sort, more) = self.flatten(&item, span)?;
            let joined = match &whole {
                Some((known, before)) => before.join(&sort).filter(|_| *known == shape),
                None => Some(sort),
            };
            let uneven = || self.error(span, "the elements of this array differ in type or length");
            whole = Some((shape, joined.ok_or_else(uneven)?));
            leaves.extend(more);
        }
        let (inner, sort) = whole.unwrap_or((Vec::new(), Sort::Zero));
        Ok((std::iter::once(length).chain(inner).collect(), sort, leaves))
    }

    /// Puts a tuple in memory: in the table if it is constant.
    pub(super) fn lay_out(&mut self, tuple: &Term, span: Span) -> Result<Array> {
        let (shape, sort, leaves) = self.flatten(tuple, span)?;
        let is_float = sort.held_as() == Type::Float;
        let operands: Vec<Operand> =
            leaves.iter().map(|leaf| if is_float { self.as_float(leaf, span) } else { leaf.operand }).collect();
        let storage = sort.storage();
        let at = |area, offset| Address { area, offset, index: Operand::Int(0), storage };
        let first = match operands.iter().map(|operand| operand.bits()).collect::<Option<Vec<u64>>>() {
            Some(words) if storage.bytes() == 8 => at(Area::Table, self.tabulate(words, span)?),
            Some(flags) => {
                let word = |flags: &[u64]| std::array::from_fn(|at| flags.get(at).map_or(0, |&flag| flag as u8));
                at(Area::Table, self.tabulate(flags.chunks(8).map(word).map(u64::from_ne_bytes).collect(), span)?)
            }
            None => {
                let offset = self.scratch(8 * operands.len());
                for (index, operand) in (0..).zip(operands) {
                    self.emit(Statement::Store(at(Area::Scratch, offset + index * storage.bytes()), operand));
                }
                at(Area::Scratch, offset)
            }
        };
        Ok(Array { first, sort, access: CONSTANT, shape: shape.into() })
    }

    /// A constant list of integers that is too long for a tuple goes straight to the table.
    pub(super) fn long_table(&mut self, constant: &toml::Value, span: Span) -> Result<Option<Term>> {
        let items = constant.as_array().filter(|items| items.len() > MOST_CONSTANTS);
        let words = items.and_then(|items| items.iter().map(|item| Some(item.as_integer()? as u64)).collect());
        let Some(words): Option<Vec<u64>> = words else { return Ok(None) };
        let (shape, offset) = ([words.len()].into(), self.tabulate(words, span)?);
        let first = Address { area: Area::Table, offset, index: Operand::Int(0), storage: Sort::Int.storage() };
        Ok(Some(Term::Array(Array { first, sort: Sort::Int, access: CONSTANT, shape })))
    }

    fn tabulate(&mut self, words: Vec<u64>, span: Span) -> Result<u32> {
        self.steps += words.len() / 64;
        let table = &mut self.function.table;
        let offset = *self.tables.entry(words).or_insert_with_key(|words| {
            table.extend(words);
            8 * (table.len() - words.len()) as u32
        });
        match table.len() / MOST_CONSTANTS {
            ..16 => Ok(offset),
            _ => Err(self.error(span, format!("the constant arrays hold more than {} values", 16 * MOST_CONSTANTS))),
        }
    }

    /// An element of any array, at an index that is known to be in range.
    pub(super) fn unchecked_item(&mut self, array: &Term, index: Operand, span: Span) -> Result<Term> {
        match (array, index) {
            (Term::Array(array), _) => Ok(self.element(array, index, span)),
            (Term::Tuple(items), Operand::Int(index)) if !items.is_empty() => Ok(items[index as usize].clone()),
            // An array of maps is indexed as a map of arrays.
            (Term::Tuple(items), _) if let Some(Term::Map(first)) = items.first() => {
                let column = |(name, _): &(String, Term)| {
                    let column = items.iter().map(|item| self.property(item.clone(), name, span));
                    let column = Term::Tuple(column.collect::<Result<_>>()?);
                    Ok((name.clone(), self.unchecked_item(&column, index, span)?))
                };
                first.iter().map(column).collect::<Result<_>>().map(Term::Map)
            }
            _ => self.lay_out(array, span).map(|array| self.element(&array, index, span)),
        }
    }

    pub(super) fn index(&mut self, indexed: &Term, index: &Phrase) -> Result<Term> {
        let span = index.span;
        if let (Term::Map(_) | Term::Cell | Term::Entry(_), Syntax::Text(name)) = (indexed, &index.form) {
            return self.property(indexed.clone(), name, span);
        }
        let index = self.value(index)?;
        if let Term::Map(entries) = indexed {
            return self.keyed(entries, index, span);
        }
        let length = match (indexed, indexed.length()) {
            (Term::List(list), _) => self.compute(Operation::Length(*list), span),
            (_, Some(length)) => Operand::Int(length as i64),
            _ => return Err(self.error(span, format!("{} has no elements to index", indexed.describe()))),
        };
        let index = self.integer(index, span)?;
        let index = self.checked_index(index, length, span);
        match indexed {
            Term::List(list) => Ok(Term::entry(*list, index, false)),
            _ => self.unchecked_item(indexed, index, span),
        }
    }

    /// Looks a name up in a map, as in `RATES[cell.phase]`.
    fn keyed(&mut self, entries: &[(String, Term)], key: Term, span: Span) -> Result<Term> {
        let Term::Scalar(Scalar { operand, sort: Sort::Name(symbols), .. }) = key else {
            return Err(self.error(span, format!("a map is indexed by a name, not {}", key.describe())));
        };
        let (map, mut values, mut position) = (Term::Map(entries.into()), Vec::new(), Operand::Int(0));
        for (at, &symbol) in (0..).zip(symbols.iter()) {
            let name = self.findings.symbols.name(symbol).to_owned();
            let value = self.property(map.clone(), &name, span)?;
            if symbols.len() == 1 {
                return Ok(value);
            }
            values.push(self.read(value, span));
            let is_it = self.compute(Operation::Compare(Comparison::Equal, operand, Operand::Int(symbol)), span);
            position = self.compute(Operation::Select(is_it, Operand::Int(at), position), span);
        }
        self.unchecked_item(&Term::Tuple(values.into()), position, span)
    }

    /// A negative index counts from the end, as it does in Rhai.
    fn checked_index(&mut self, index: Operand, length: Operand, span: Span) -> Operand {
        let is_negative = self.compute(Operation::Compare(Comparison::Less, index, Operand::Int(0)), span);
        let shift = self.compute(Operation::Select(is_negative, length, Operand::Int(0)), span);
        let position = self.compute(Operation::Binary(Binary::Add, index, shift), span);
        let is_inside = match length {
            Operand::Int(length) => self.compute(Operation::Within(position, 0, length - 1), span),
            _ => self.is_between(position, Operand::Int(0), Comparison::Less, length, span),
        };
        self.require(is_inside, span, "the index {} is out of range: there are {} elements", &[index, length]);
        // What follows a certain fault never runs, but it must still be well formed.
        if is_inside == Operand::Bool(false) { Operand::Int(0) } else { position }
    }
}
