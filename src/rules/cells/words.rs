//! States and messages as arrays of words, and their fields.

use std::sync::Arc;

use bytemuck::TransparentWrapper;
use rustc_hash::FxHashSet;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use smallvec::SmallVec;

use crate::base::error::{Error, Result};
use crate::base::field::{Field, FieldInfo, Kind};
use crate::rules::declare::{FieldSpec, Length};
use crate::rules::form::Storage;
use crate::rules::record::{MOST_WORDS, Member, Record, Sort, Symbols};
use crate::rules::text::Script;
use crate::space::{FieldColumn, Lane};

/// A record, padded with zeros. The engine is compiled for each `N`, so there are few.
#[derive(Clone, Copy, PartialEq, TransparentWrapper)]
#[repr(transparent)]
pub(super) struct Words<const N: usize>(pub(super) [u64; N]);

impl<const N: usize> Default for Words<N> {
    #[inline(always)]
    fn default() -> Self {
        Self([0; N])
    }
}

impl<const N: usize> Words<N> {
    pub(super) fn padded(words: &[u64]) -> Self {
        Self(std::array::from_fn(|index| words.get(index).copied().unwrap_or(0)))
    }

    /// Copies a record that compiled code has just written, a word at a time as it was stored.
    ///
    /// # Safety
    /// There must be `count` words at `first`.
    #[inline(always)]
    pub(super) unsafe fn fetch(first: *const u64, count: usize) -> Self {
        // SAFETY: the caller vouches for these words.
        Self(std::array::from_fn(|index| if index < count { unsafe { first.add(index).read_volatile() } } else { 0 }))
    }

    #[inline(always)]
    pub(super) fn address(&self) -> *const u8 {
        self.0.as_ptr().cast()
    }
}

impl<const N: usize> AsRef<[u64]> for Words<N> {
    #[inline(always)]
    fn as_ref(&self) -> &[u64] {
        &self.0
    }
}

impl<const N: usize> AsMut<[u64]> for Words<N> {
    #[inline(always)]
    fn as_mut(&mut self) -> &mut [u64] {
        &mut self.0
    }
}

/// Without the zeros at the end, so that what is saved does not depend on `N`.
impl<const N: usize> Serialize for Words<N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0[..self.0.iter().rposition(|&word| word != 0).map_or(0, |last| last + 1)].serialize(serializer)
    }
}

impl<'de, const N: usize> Deserialize<'de> for Words<N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let words = SmallVec::<[u64; MOST_WORDS]>::deserialize(deserializer)?;
        if words.len() <= N { Ok(Self::padded(&words)) } else { Err(D::Error::custom("a state is too long")) }
    }
}

/// A declared record as compiled code sees it, and as the engine does.
pub(super) struct RecordLayout {
    pub(super) record: Record,
    pub(super) defaults: Vec<u64>,
    /// The engine's fields: each member, or each element of one.
    parts: Vec<(FieldInfo, FieldColumn)>,
}

fn member(field: &FieldSpec, most_links: usize, symbols: &mut Symbols) -> Member {
    let sort = match &field.info.kind {
        Kind::Bool => Sort::Bool,
        Kind::Int { .. } => Sort::Int,
        Kind::Float => Sort::Float,
        Kind::Category(names) => Sort::names(names.iter().map(|name| symbols.number(name))),
    };
    let length = match field.length {
        Length::Single => None,
        Length::Fixed => Some(field.defaults.len()),
        Length::PerNeighbor => Some(most_links),
    };
    let member = Member::new(&field.info.name, sort, length);
    if let Kind::Int { min, max } = field.info.kind { Member { range: (min, max), ..member } } else { member }
}

/// How a member, or each of its elements, is held.
pub(super) fn columns_of(member: &Member) -> impl Iterator<Item = FieldColumn> {
    let range = match &member.sort {
        Sort::Bool => (0, 1),
        Sort::Name(symbols) => (symbols[0], symbols[symbols.len() - 1]),
        _ => member.range,
    };
    let lane = if member.storage == Storage::Float { Lane::F64 } else { Lane::holding(range.0, range.1) };
    let offsets = (member.offset..member.end()).step_by(member.storage.bytes() as usize);
    offsets.map(move |offset| FieldColumn { lane, range, offset, symbols: None, is_shared: false })
}

impl RecordLayout {
    pub(super) fn new(
        script: &Script,
        fields: &[FieldSpec],
        most_links: usize,
        most_words: usize,
        symbols: &mut Symbols,
    ) -> Result<Self> {
        let record = Record::packed(fields.iter().map(|field| member(field, most_links, symbols)).collect());
        if let Some(last) = fields.last().filter(|_| record.words > most_words) {
            let cause = format!("the fields take {} bytes, and the limit is {}", 8 * record.words, 8 * most_words);
            let mut help =
                "a number takes 8; a boolean, a category, or an integer with `min: 0, max: 255` takes 1".to_owned();
            if let Some(FieldSpec { info, .. }) =
                fields.iter().find(|field| matches!(field.length, Length::PerNeighbor))
            {
                help += &format!(
                    "; `{}` has {most_links} elements in every cell, since some cell has so many neighbours",
                    info.name
                );
            }
            return Err(script.locate(Error::input(cause).help(help), last.position));
        }
        let (mut defaults, mut parts) = (vec![0; record.words], Vec::<(FieldInfo, FieldColumn)>::new());
        let mut taken = FxHashSet::default();
        for (field, member) in fields.iter().zip(&record.members) {
            let names: &[String] = if let Kind::Category(names) = &field.info.kind { names } else { &[] };
            let symbols: Arc<[i64]> = names.iter().map(|name| symbols.number(name)).collect();
            let symbols = (!symbols.iter().copied().eq(0..names.len() as i64)).then_some(symbols);
            for ((index, part), &default) in columns_of(member).enumerate().zip(field.defaults.iter().cycle()) {
                let name = member.length.map_or(member.name.clone(), |_| format!("{}_{index}", member.name));
                if !taken.insert(name.to_ascii_lowercase()) {
                    let twice = Error::input(format!("the output would have two columns `{name}`, ignoring case"));
                    return Err(script.locate(twice.help("rename this field"), field.position));
                }
                let part = FieldColumn { symbols: symbols.clone(), ..part };
                part.put_in_record(&mut defaults, part.held(default));
                parts.push((FieldInfo { name, ..field.info.clone() }, part));
            }
        }
        Ok(Self { record, defaults, parts })
    }

    /// A record that no script has declared.
    pub(super) fn of_floats(fields: Vec<FieldInfo>) -> Self {
        let record = Record::packed(fields.iter().map(|field| Member::new(&field.name, Sort::Float, None)).collect());
        let parts = fields.into_iter().zip(record.members.iter().flat_map(columns_of)).collect();
        Self { defaults: vec![0; record.words], record, parts }
    }

    pub(super) fn columns(&self) -> Vec<FieldColumn> {
        self.parts.iter().map(|(_, column)| column.clone()).collect()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.record.members.is_empty()
    }

    pub(super) fn fields<S: AsRef<[u64]> + AsMut<[u64]>>(&self) -> Vec<Field<S>> {
        let field = |(info, part): &(FieldInfo, FieldColumn)| {
            let [one, many, written] = [(); 3].map(|()| part.clone());
            Field {
                info: info.clone(),
                get: Box::new(move |state: &S| one.value(one.of_record(state.as_ref()))),
                read: Box::new(move |states, column| {
                    column.extend(states.iter().map(|state| many.value(many.of_record(state.as_ref()))))
                }),
                set: Box::new(move |state, value| written.put_in_record(state.as_mut(), written.held(value))),
                is_scripted: true,
            }
        };
        self.parts.iter().map(field).collect()
    }
}
