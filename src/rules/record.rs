//! How states and messages lie in memory, and the numbers that stand for names.

use std::sync::Arc;

use super::form::{Storage, Type};
use crate::base::field::Kind;

/// The most words of 8 bytes in a suggestion, or in a state that is held in place.
pub(crate) const MOST_WORDS: usize = 32;
/// The most words in the state of a Cell-DEVS or synchronous cell.
pub(crate) const MOST_LONG_WORDS: usize = 1 << 13;
/// The most words in an input or output message.
pub(crate) const MESSAGE_WORDS: usize = 16;

/// The type of a single value.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Sort {
    Bool,
    Int,
    Float,
    /// The symbols that it can be, ascending.
    Name(Arc<[i64]>),
    /// A variable that is only ever the integer 0, which may as well be the start of a sum of floats.
    Zero,
    /// A float that Rhai would sometimes hold as an integer, and then divide differently.
    Mixed,
}

impl Sort {
    pub(crate) fn names(symbols: impl IntoIterator<Item = i64>) -> Self {
        let mut symbols: Vec<i64> = symbols.into_iter().collect();
        symbols.sort_unstable();
        symbols.dedup();
        Self::Name(symbols.into())
    }

    /// A category counts as its index.
    pub(crate) fn of_number(kind: &Kind) -> Self {
        match kind {
            Kind::Bool => Self::Bool,
            Kind::Float => Self::Float,
            Kind::Int { .. } | Kind::Category(_) => Self::Int,
        }
    }

    /// The sort that holds the values of both.
    pub(crate) fn join(&self, other: &Self) -> Option<Self> {
        match (self, other) {
            (Self::Name(some), Self::Name(others)) => Some(Self::names(some.iter().chain(others.iter()).copied())),
            _ if self == other => Some(self.clone()),
            _ if !self.is_number() || !other.is_number() => None,
            (Self::Zero, number) | (number, Self::Zero) => Some(number.clone()),
            _ => Some(Self::Mixed),
        }
    }

    pub(crate) fn is_number(&self) -> bool {
        !matches!(self, Self::Bool | Self::Name(_))
    }

    pub(crate) fn held_as(&self) -> Type {
        match self {
            Self::Bool => Type::Bool,
            Self::Int | Self::Zero | Self::Name(_) => Type::Int,
            Self::Float | Self::Mixed => Type::Float,
        }
    }

    pub(crate) fn storage(&self) -> Storage {
        match self.held_as() {
            Type::Bool => Storage::Bool,
            Type::Int => Storage::Int,
            Type::Float => Storage::Float,
        }
    }

    pub(crate) fn describe(&self) -> &'static str {
        match self {
            Self::Bool => "a boolean",
            Self::Int | Self::Zero => "an integer",
            Self::Float | Self::Mixed => "a float",
            Self::Name(_) => "a name",
        }
    }
}

/// Gives each name a number, in the order of first use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    names: Vec<String>,
    numbers: rustc_hash::FxHashMap<String, i64>,
}

impl Symbols {
    pub(crate) fn number(&mut self, name: &str) -> i64 {
        *self.numbers.entry(name.to_owned()).or_insert_with(|| {
            self.names.push(name.to_owned());
            self.names.len() as i64 - 1
        })
    }

    pub(crate) fn name(&self, symbol: i64) -> &str {
        &self.names[symbol as usize]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Member {
    pub(crate) name: String,
    pub(crate) sort: Sort,
    /// For an array.
    pub(crate) length: Option<usize>,
    /// The inclusive limits of an integer.
    pub(crate) range: (i64, i64),
    pub(crate) storage: Storage,
    pub(crate) offset: u32,
}

impl Member {
    pub(crate) fn new(name: &str, sort: Sort, length: Option<usize>) -> Self {
        Self { name: name.to_owned(), storage: sort.storage(), sort, length, range: (i64::MIN, i64::MAX), offset: 0 }
    }

    pub(crate) fn count(&self) -> usize {
        self.length.unwrap_or(1)
    }

    /// The offset of the byte after it.
    pub(crate) fn end(&self) -> u32 {
        self.offset + self.count() as u32 * self.storage.bytes()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Record {
    pub(crate) members: Vec<Member>,
    pub(crate) words: usize,
}

impl Record {
    /// Packs members that fit in a byte behind the others.
    pub(crate) fn packed(mut members: Vec<Member>) -> Self {
        for member in &mut members {
            member.storage = match &member.sort {
                Sort::Name(symbols) if symbols.iter().all(|&symbol| symbol < 256) => Storage::Byte,
                Sort::Int if matches!(member.range, (0.., ..256)) => Storage::Byte,
                sort => sort.storage(),
            };
        }
        let mut bytes = 0;
        for width in [8, 1] {
            for member in members.iter_mut().filter(|member| member.storage.bytes() == width) {
                member.offset = bytes as u32;
                bytes += width as usize * member.count();
            }
        }
        Self { members, words: bytes.div_ceil(8) }
    }

    pub(crate) fn find(&self, name: &str) -> Option<&Member> {
        self.members.iter().find(|member| member.name == name)
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        self.members.iter().map(|member| member.name.as_str())
    }
}
