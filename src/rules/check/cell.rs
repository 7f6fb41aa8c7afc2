//! What a rule sees of the world: its cell, and the entries of the cell's lists.

use super::role::{Role, Writing};
use super::value::{Array, Holder, ListEntry, Location, Permission, Scalar, Term};
use super::{Checker, MOVES};
use crate::base::error::{Error, Result};
use crate::rules::form::{Address, Area, IS_IMMINENT, IS_PENDING, List, Operand, Operation, Request, Span, Type};
use crate::rules::maths::{Binary, Comparison};
use crate::rules::record::{Member, Record, Sort};
use crate::topology::{Grid, Stencil};

pub(super) const OF_CELL: [&str; 13] = [
    "neighbors",
    "influencers",
    "influencees",
    "time",
    "elapsed",
    "remaining",
    "round",
    "is_imminent",
    "is_pending",
    "x",
    "y",
    "z",
    "id",
];
const OF_LINK: [&str; 7] = ["weight", "index", "dx", "dy", "dz", "id", "exists"];
const OF_NEIGHBOR: [&str; 2] = ["elapsed", "is_boundary"];
const OF_SUGGESTION: [&str; 8] = ["value", "is_own", "producer", "weight", "index", "dx", "dy", "dz"];
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

/// What fields cannot be called: properties of cells and neighbours, and columns of the output.
pub(crate) const RESERVED_NAMES: [&[&str]; 4] = [&OF_CELL, &OF_LINK, &OF_NEIGHBOR, &["tick", "cell"]];

const ZERO: Operand = Operand::Int(0);

/// A member of a record that starts `start` bytes into `area`.
pub(super) fn member_at(member: &Member, area: Area, start: u32, access: Permission) -> Term {
    let first = Address { area, offset: start + member.offset, index: ZERO, storage: member.storage };
    let sort = member.sort.clone();
    match member.length {
        Some(length) => Term::Array(Array { first, sort, access, shape: [length].into() }),
        None => Term::Place(Holder { location: Location::Memory(first), sort, access }),
    }
}

pub(super) fn as_field(member: &Member) -> Permission {
    Permission::Field(member.name.as_str().into(), member.range)
}

impl<'a> Checker<'a> {
    fn unavailable(&self, what: &str, span: Span) -> Error {
        let place = match self.role {
            Role::Formula | Role::InitialValue => "this expression".to_owned(),
            role => format!("`{}`", role.name()),
        };
        self.error(span, format!("{place} cannot use {what}"))
    }

    pub(super) fn ask(&mut self, request: Request, first: Operand, second: Operand, span: Span) -> Result<Term> {
        if !self.role.has_site() {
            return Err(self.unavailable("time, position or random draws", span));
        }
        if self.setting.agent.is_some() && matches!(request, Request::Elapsed | Request::NeighborElapsed) {
            return Err(self.error(span, "a model with agents has no `elapsed`").help("keep `cell.time` in a field"));
        }
        let sort = match request.answer() {
            Type::Bool => Sort::Bool,
            Type::Int => Sort::Int,
            Type::Float => Sort::Float,
        };
        Ok(Term::of(self.compute(Operation::Ask(request, first, second), span), sort))
    }

    fn list(&self, list: List, span: Span) -> Result<List> {
        match list {
            List::Neighbors if !self.role.reads_neighbors() => {
                Err(self.unavailable("neighbours", span).help(if self.role == Role::React {
                    "read them in a transition, and suggest the result"
                } else {
                    "keep what it needs in a field"
                }))
            }
            List::Influencees if !self.role.is_scheduled() => {
                Err(self.unavailable("influencees", span).help("only multiPDEVS cells have them; use `cell.neighbors`"))
            }
            _ => Ok(list),
        }
    }

    pub(super) fn of_cell(&mut self, name: &str, span: Span) -> Result<Option<Term>> {
        if let Some(index) = self.setting.state.names().position(|known| known == name) {
            return Ok(Some(self.fields[index].clone()));
        }
        if self.role == Role::AfterStep {
            return self.of_space(name, span).map(Some);
        }
        let mut plain = |request| self.ask(request, ZERO, ZERO, span);
        Ok(Some(match name {
            "time" => plain(Request::Time)?,
            "elapsed" => plain(Request::Elapsed)?,
            "round" => plain(Request::Round)?,
            "id" => plain(Request::Id)?,
            "remaining" | "is_imminent" | "is_pending" if !self.role.is_scheduled() => {
                return Err(self.unavailable(&format!("`{name}`"), span).help("only multiPDEVS cells schedule events"));
            }
            "remaining" => Term::float(self.compute(Operation::Remaining, span)),
            "is_imminent" => Term::bool(self.compute(Operation::Flag(IS_IMMINENT), span)),
            "is_pending" => Term::bool(self.compute(Operation::Flag(IS_PENDING), span)),
            "neighbors" | "influencers" => Term::List(self.list(List::Neighbors, span)?),
            "influencees" => Term::List(self.list(List::Influencees, span)?),
            _ => match AXES.iter().position(|&axis| axis == name) {
                Some(_) if self.setting.grid.is_none() => {
                    return Err(self.error(span, "the cells of a graph have no coordinates").help("use `cell.id`"));
                }
                Some(axis) => self.ask(Request::Coordinate, Operand::Int(axis as i64), ZERO, span)?,
                None => return Ok(None),
            },
        }))
    }

    fn record_of(&self, list: List) -> Option<&Record> {
        match list {
            List::Neighbors => Some(self.setting.state),
            List::Influencees => None,
            List::Messages if self.role == Role::React => Some(&self.findings.suggestion),
            List::Messages if self.role == Role::Publishes => Some(self.setting.state),
            List::Messages => Some(self.setting.input),
        }
    }

    fn properties_of(&self, list: List) -> Vec<&'static str> {
        match list {
            List::Neighbors => [&OF_LINK[..], &OF_NEIGHBOR].concat(),
            List::Influencees => OF_LINK.to_vec(),
            List::Messages if self.role == Role::React => OF_SUGGESTION.to_vec(),
            List::Messages => Vec::new(),
        }
    }

    /// Adds to the error for a part that `owner` does not have.
    pub(super) fn offer_parts(&self, missing: Error, owner: &Term, name: &str) -> Error {
        let Term::Entry(ListEntry { list, .. }) = *owner else {
            return missing.suggest(name, self.setting.state.names().chain(OF_CELL));
        };
        match self.record_of(list) {
            None if self.setting.state.find(name).is_some() => missing.help("states are read from `cell.neighbors`"),
            Some(_) if list == List::Neighbors && AXES.contains(&name) => {
                missing.help(format!("its offset is `d{name}`"))
            }
            record => missing.suggest(name, record.into_iter().flat_map(Record::names).chain(self.properties_of(list))),
        }
    }

    /// An entry's position, which may be -1, and whether it is not.
    pub(super) fn position(&mut self, entry: &ListEntry, span: Span) -> Result<(Operand, Operand)> {
        let position = self.integer(Term::clone(&entry.position), span)?;
        let exists = match entry.may_be_absent {
            true => self.compute(Operation::Compare(Comparison::AtLeast, position, ZERO), span),
            false => Operand::Bool(true),
        };
        Ok((position, exists))
    }

    pub(super) fn of_entry(&mut self, entry: &ListEntry, name: &str, span: Span) -> Result<Option<Term>> {
        let (list, member) = (entry.list, self.record_of(entry.list).and_then(|record| record.find(name)).cloned());
        if member.is_none() && !self.properties_of(list).contains(&name) {
            return Ok(None);
        }
        let (position, exists) = self.position(entry, span)?;
        if member.is_none() && name == "exists" {
            return Ok(Some(Term::bool(exists)));
        }
        let absent = "there is no cell at that offset: test `exists` first, or give the space another boundary";
        self.require(exists, span, absent, &[]);
        if let Some(member) = member {
            let access =
                Permission::Frozen("a cell can only change its own fields", "copy the value with `let`, or suggest it");
            return Ok(Some(member_at(&member, Area::Entry(list, position), 0, access)));
        }
        if name == "weight" {
            return Ok(Some(Term::float(self.compute(Operation::Weight(list, position), span))));
        }
        let index = self.compute(Operation::Index(list, position), span);
        Ok(Some(match (name, list) {
            ("value", _) => Term::Entry(entry.clone()),
            ("is_own", _) => Term::bool(self.compute(Operation::Compare(Comparison::Less, index, ZERO), span)),
            ("producer", _) => self.ask(Request::Producer, position, ZERO, span)?,
            ("elapsed", _) => self.ask(Request::NeighborElapsed, index, ZERO, span)?,
            ("is_boundary", _) => self.ask(Request::NeighborIsBoundary, index, ZERO, span)?,
            ("id", List::Neighbors) => self.ask(Request::NeighborId, index, ZERO, span)?,
            ("id", _) => self.ask(Request::InfluenceeId, index, ZERO, span)?,
            ("index", List::Messages) => {
                let has_one = self.compute(Operation::Compare(Comparison::AtLeast, index, ZERO), span);
                self.require(has_one, span, "a cell's own suggestion has no index: test `is_own` first", &[]);
                Term::int(index)
            }
            ("index", _) => Term::int(index),
            _ => self.offset(list, index, usize::from(name.as_bytes()[1] - b'x'), span)?,
        }))
    }

    /// `neighbor.vicinity("name")`.
    fn vicinity(&mut self, entry: &ListEntry, name: &Scalar, span: Span) -> Result<Term> {
        let name = self.name_in(name).ok_or_else(|| self.error(span, "`vicinity` takes a name in quotes"))?;
        let known = self.setting.vicinities;
        let (place, missing) = (known.iter().position(|known| known == name), format!("no vicinity has a `{name}`"));
        if place.is_none() && !known.is_empty() {
            return Err(self.error(span, missing).suggest(name, known));
        }
        // A script that is checked by itself has no vicinities, so the lack of all of them stops only a run.
        self.require(Operand::Bool(place.is_some()), span, missing, &[]);
        let index = self.property(Term::Entry(entry.clone()), "index", span)?;
        let index = self.integer(index, span)?;
        self.ask(Request::NeighborVicinity, index, Operand::Int(place.unwrap_or(0) as i64), span)
    }

    fn stencil(&self, list: List, span: Span) -> Result<&'a Stencil> {
        let no_grid = || self.error(span, "the cells of a graph have no offsets").help("use `index` or `weight`");
        let grid: &Grid = self.setting.grid.ok_or_else(no_grid)?;
        Ok(if list == List::Neighbors { grid.influencers() } else { grid.influencees() })
    }

    /// The offset along an axis of the entry with `index`, which is -1 for a cell's own suggestion.
    fn offset(&mut self, list: List, index: Operand, axis: usize, span: Span) -> Result<Term> {
        let sign = if list == List::Messages { -1 } else { 1 };
        let offsets = self.stencil(list, span)?.offsets.iter().map(|offset| sign * i64::from(offset[axis]));
        let table = std::iter::once(0).chain(offsets).map(|along| Term::int(Operand::Int(along))).collect();
        let place = self.compute(Operation::Binary(Binary::Add, index, Operand::Int(1)), span);
        self.unchecked_item(&Term::Tuple(table), place, span).map(|offset| self.read(offset, span))
    }

    /// `cell.neighbor(dx, dy)` or `cell.influencee(dx, dy)`.
    fn at_offset(&mut self, list: List, offset: &[Term], span: Span) -> Result<Term> {
        let (mut wanted, stencil) = ([ZERO; 3], self.stencil(self.list(list, span)?, span)?);
        for (wanted, along) in wanted.iter_mut().zip(offset) {
            *wanted = self.integer(along.clone(), span)?;
        }
        let mut index = Operand::Int(-1);
        for (at, offset) in stencil.offsets.iter().enumerate().rev() {
            let along = offset.to_array().map(|along| Operand::Int(along.into()));
            if wanted.iter().zip(&along).any(|(wanted, along)| wanted.bits().is_some() && wanted != along) {
                continue;
            }
            let mut is_it = Operand::Bool(true);
            for (wanted, along) in wanted.into_iter().zip(along) {
                let agrees = self.compute(Operation::Compare(Comparison::Equal, wanted, along), span);
                is_it = self.compute(Operation::Binary(Binary::And, is_it, agrees), span);
            }
            index = self.compute(Operation::Select(is_it, Operand::Int(at as i64), index), span);
        }
        // Taking this for a missing cell would hide a neighbourhood that is too small for the rule.
        let is_listed = self.compute(Operation::Compare(Comparison::AtLeast, index, ZERO), span);
        let key = if list == List::Neighbors { "neighborhood" } else { "influencees" };
        let (which, shown) = match offset.len() {
            1 => ("the offset ({})", &wanted[..1]),
            2 => ("the offset ({}, {})", &wanted[..2]),
            _ => ("this offset", &wanted[..0]),
        };
        self.require(is_listed, span, format!("{which} is not in `space.{key}`"), shown);
        Ok(Term::entry(list, self.compute(Operation::Find(list, index), span), true))
    }

    /// A call whose first argument is the cell or an entry.
    pub(super) fn cell_method(&mut self, name: &str, values: &[Term], span: Span) -> Result<Option<Term>> {
        match (name, values) {
            (_, [Term::Cell, arguments @ ..]) if self.role == Role::AfterStep => {
                self.space_method(name, arguments, span)
            }
            ("suggest", [Term::Cell, value @ ..]) if value.len() < 2 => self.suggest(None, value.first(), span),
            ("suggest", [Term::Entry(entry), value @ ..]) if value.len() < 2 => {
                if entry.list != List::Influencees {
                    let help = "loop over `cell.influencees`, or take `cell.influencee(dx, dy)`";
                    return Err(self.error(span, "only the cell and its influencees take suggestions").help(help));
                }
                let (position, exists) = self.position(entry, span)?;
                self.when(exists, |checker| {
                    let index = checker.compute(Operation::Index(List::Influencees, position), span);
                    checker.suggest(Some(index), value.first(), span).map(drop)
                })?;
                Ok(Term::Unit)
            }
            ("suggest", [Term::List(List::Influencees), value @ ..]) if value.len() < 2 => {
                self.suggest(Some(Operand::Int(-1)), value.first(), span)
            }
            (_, [Term::Cell]) if self.setting.state.find(name).is_some() => return self.of_cell(name, span),
            (_, [Term::Cell, rest @ ..]) if let Some(which) = MOVES.iter().position(|known| known.0 == name) => {
                self.claim(which, rest, span)
            }
            ("vicinity", [Term::Entry(entry), Term::Scalar(name)]) if entry.list == List::Neighbors => {
                self.vicinity(entry, name, span)
            }
            ("emit", [Term::Cell, value]) => self.emit_output(value, span),
            ("neighbor", [Term::Cell, offset @ ..]) if (1..=3).contains(&offset.len()) => {
                self.at_offset(List::Neighbors, offset, span)
            }
            ("influencee", [Term::Cell, offset @ ..]) if (1..=3).contains(&offset.len()) => {
                self.at_offset(List::Influencees, offset, span)
            }
            ("is_free", [owner]) if self.setting.state.find(name).is_none() => return self.is_free(owner, span),
            (_, [Term::Cell]) => return self.of_cell(name, span),
            (_, [Term::Entry(entry)]) => return self.of_entry(entry, name, span),
            _ => return Ok(None),
        }
        .map(Some)
    }

    /// Makes the cell's fields, which in a function that copies its state start out as that.
    pub(super) fn open_fields(&mut self, span: Span) -> Result<()> {
        let frozen = match self.role.suggests() {
            true => Permission::Frozen(
                "a transition cannot change its cell",
                "use `cell.suggest(..)`, and change it in `react`",
            ),
            false => Permission::Frozen("this function cannot change its cell", "copy the value with `let`"),
        };
        for member in &self.setting.state.members {
            let (given, target) = (
                member_at(member, Area::State, 0, frozen.clone()),
                member_at(member, Area::Target, 0, as_field(member)),
            );
            let field = match (self.role.writing(), target) {
                (Writing::Not, _) => given.clone(),
                (Writing::Copy, Term::Place(place)) => {
                    let location = Location::Variable(self.function.new_variable(place.sort.held_as()));
                    Term::Place(Holder { location, ..place })
                }
                (_, target) => target,
            };
            if self.role.writing() == Writing::Copy {
                self.copy_field(&field, given, span)?;
            }
            self.fields.push(field);
        }
        self.has_set_field = false;
        Ok(())
    }

    /// Puts the fields that were kept in variables into the target.
    pub(super) fn close_fields(&mut self, span: Span) -> Result<()> {
        for (member, field) in self.setting.state.members.iter().zip(std::mem::take(&mut self.fields)) {
            if member.length.is_none() {
                self.copy_field(&member_at(member, Area::Target, 0, as_field(member)), field, span)?;
            }
        }
        Ok(())
    }

    /// An assignment of what is known to be in range.
    fn copy_field(&mut self, to: &Term, from: Term, span: Span) -> Result<()> {
        let (mut to, from) = (to.clone(), self.read(from, span));
        if let Term::Place(Holder { access, .. }) | Term::Array(Array { access, .. }) = &mut to {
            *access = Permission::Field("".into(), (i64::MIN, i64::MAX));
        }
        self.assign(&to, &from, span)
    }
}
