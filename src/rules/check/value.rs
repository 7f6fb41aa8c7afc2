//! What an expression stands for while it is checked. Only scalars and memory are left at run time.

use std::rc::Rc;

use crate::base::error::Error;
use crate::rules::form::{Address, List, Operand, Span, Variable};
use crate::rules::record::Sort;
use crate::rules::slips::Slip;

#[derive(Clone, Debug)]
pub(super) struct Scalar {
    pub(super) operand: Operand,
    pub(super) sort: Sort,
    pub(super) suspect: Option<Suspect>,
}

/// The operation that made an integer, if it would be a slip to use that as a float.
#[derive(Clone, Copy, Debug)]
pub(super) struct Suspect {
    pub(super) slip: Slip,
    pub(super) span: Span,
    /// Its right side.
    pub(super) by: Operand,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Location {
    Variable(Variable),
    Memory(Address),
}

/// What may be put in a place.
#[derive(Clone, Debug)]
pub(super) enum Permission {
    /// Nothing: why not, and what to do.
    Frozen(&'static str, &'static str),
    /// Values of its declared sort, and integers only within limits.
    Field(Rc<str>, (i64, i64)),
    /// Anything that its sort can be widened to hold. The key finds that sort again in the next pass.
    Local(u64),
}

/// Where a scalar is kept.
#[derive(Clone, Debug)]
pub(super) struct Holder {
    pub(super) location: Location,
    pub(super) sort: Sort,
    pub(super) access: Permission,
}

/// Elements of one sort in memory. The shape has a length for each level of nesting.
#[derive(Clone, Debug)]
pub(super) struct Array {
    pub(super) first: Address,
    pub(super) sort: Sort,
    pub(super) access: Permission,
    pub(super) shape: Rc<[usize]>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Range {
    pub(super) start: Operand,
    pub(super) end: Operand,
    pub(super) is_inclusive: bool,
    pub(super) step: i64,
}

/// A neighbour, an influencee or a message.
#[derive(Clone, Debug)]
pub(super) struct ListEntry {
    pub(super) list: List,
    /// An integer, or a place that holds one.
    pub(super) position: Rc<Term>,
    /// Whether the position may be -1, for an offset that leads nowhere.
    pub(super) may_be_absent: bool,
}

#[derive(Clone, Debug)]
pub(super) enum Term {
    Unit,
    /// Control does not come back from it.
    Never,
    /// Branches that disagree, which is only an error if their value is used.
    Clash(Error),
    Scalar(Scalar),
    Place(Holder),
    Array(Array),
    /// An array that is not in memory.
    Tuple(Rc<[Term]>),
    Map(Rc<[(String, Term)]>),
    Range(Range),
    Cell,
    List(List),
    Entry(ListEntry),
    /// Its place among the procedures, and what it has captured.
    Closure(usize, Rc<[Term]>),
}

impl Scalar {
    pub(super) fn is_constant(&self) -> bool {
        self.operand.bits().is_some()
    }

    /// The narrowest sort for a variable that is given this.
    pub(super) fn narrowest_sort(&self) -> Sort {
        if self.sort == Sort::Int && self.operand == Operand::Int(0) { Sort::Zero } else { self.sort.clone() }
    }
}

impl Term {
    pub(super) fn of(operand: Operand, sort: Sort) -> Self {
        Self::Scalar(Scalar { operand, sort, suspect: None })
    }

    pub(super) fn suspected(self, suspect: Option<Suspect>) -> Self {
        match self {
            Self::Scalar(scalar) if scalar.sort == Sort::Int => Self::Scalar(Scalar { suspect, ..scalar }),
            other => other,
        }
    }

    pub(super) fn suspect(&self) -> Option<Suspect> {
        if let Self::Scalar(scalar) = self { scalar.suspect } else { None }
    }

    pub(super) fn bool(operand: Operand) -> Self {
        Self::of(operand, Sort::Bool)
    }

    pub(super) fn int(operand: Operand) -> Self {
        Self::of(operand, Sort::Int)
    }

    pub(super) fn float(operand: Operand) -> Self {
        Self::of(operand, Sort::Float)
    }

    pub(super) fn entry(list: List, position: Operand, may_be_absent: bool) -> Self {
        Self::Entry(ListEntry { list, position: Self::int(position).into(), may_be_absent })
    }

    pub(super) fn is_bool(&self) -> bool {
        matches!(self, Self::Scalar(Scalar { sort: Sort::Bool, .. }))
    }

    /// The number of elements, if it is an array.
    pub(super) fn length(&self) -> Option<usize> {
        match self {
            Self::Array(array) => Some(array.shape[0]),
            Self::Tuple(items) => Some(items.len()),
            _ => None,
        }
    }

    /// How many scalars it holds, counting no further than just past `limit`.
    pub(super) fn size(&self, limit: usize) -> usize {
        let add = |sum: usize, part: &Self| if sum > limit { sum } else { sum + part.size(limit - sum) };
        match self {
            Self::Array(array) => array.shape.iter().product::<usize>().max(1),
            Self::Tuple(items) => items.iter().fold(0, add).max(1),
            Self::Map(entries) => entries.iter().map(|(_, value)| value).fold(0, add).max(1),
            _ => 1,
        }
    }

    pub(super) fn describe(&self) -> String {
        match self {
            Self::Unit | Self::Never | Self::Clash(_) => "nothing",
            Self::Scalar(Scalar { sort, .. }) | Self::Place(Holder { sort, .. }) => sort.describe(),
            Self::Array(_) | Self::Tuple(_) => return format!("an array of {}", self.length().unwrap_or(0)),
            Self::Map(entries) => {
                return format!("a map of {}", entries.iter().map(|(key, _)| &**key).collect::<Vec<_>>().join(", "));
            }
            Self::Range(_) => "a range",
            Self::Closure(..) => "a closure",
            Self::Cell => "the cell",
            Self::List(List::Neighbors) => "the list of neighbours",
            Self::List(List::Influencees) => "the list of influencees",
            Self::List(List::Messages) => "a bag",
            Self::Entry(ListEntry { list: List::Neighbors, .. }) => "a neighbour",
            Self::Entry(ListEntry { list: List::Influencees, .. }) => "an influencee",
            Self::Entry(ListEntry { list: List::Messages, .. }) => "a message",
        }
        .to_owned()
    }
}
