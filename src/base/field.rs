//! Named, typed parts of a state or a message: how files, scripts and recordings reach into a model's types.

use std::fmt;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};

/// Plain data: what states, suggestions and messages are made of. Serde lets them cross checkpoints and ranks.
pub trait Data: Clone + PartialEq + Default + Send + Sync + Serialize + DeserializeOwned + 'static {}

impl<T: Clone + PartialEq + Default + Send + Sync + Serialize + DeserializeOwned + 'static> Data for T {}

/// The type of a field.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    Bool,
    /// Whole numbers in an inclusive range.
    Int {
        min: i64,
        max: i64,
    },
    Float,
    /// One of at most 256 names, held as its index.
    Category(Arc<[String]>),
}

/// One field's value. Booleans and categories are held as the integers 0, 1, ...
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Value {
    Int(i64),
    Float(f64),
}

/// One field's values for many cells, in the narrowest form that its [`Kind`] allows.
///
/// Checkpoints hold these by the variant's place, so a new one goes last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Column {
    Bytes(Vec<u8>),
    Ints(Vec<i64>),
    Floats(Vec<f64>),
}

/// What is known of a field without knowing the type that holds it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FieldInfo {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    pub(crate) about: String,
    /// Whether it is recorded when the scenario does not list fields.
    pub(crate) recorded: bool,
    /// The lowest and highest number that a user may give a float. The model's own values are not held to them.
    #[serde(skip)]
    pub(crate) limits: Option<[f64; 2]>,
}

impl Value {
    pub(crate) fn as_f64(self) -> f64 {
        match self {
            Self::Int(int) => int as f64,
            Self::Float(float) => float,
        }
    }

    pub(crate) fn as_i64(self) -> i64 {
        match self {
            Self::Int(int) => int,
            Self::Float(float) => float as i64,
        }
    }

    /// A whole number's or a float's bits.
    #[inline]
    pub(crate) fn bits(self) -> u64 {
        match self {
            Self::Int(int) => int as u64,
            Self::Float(float) => float.to_bits(),
        }
    }

    pub(crate) fn of_bits(kind: &Kind, bits: u64) -> Self {
        if *kind == Kind::Float { Self::Float(f64::from_bits(bits)) } else { Self::Int(bits as i64) }
    }

    /// Equality by bits, under which NaN equals itself.
    pub(crate) fn is_identical(self, other: Self) -> bool {
        match (self, other) {
            (Self::Float(a), Self::Float(b)) => a.to_bits() == b.to_bits(),
            _ => self == other,
        }
    }
}

impl Kind {
    pub(crate) const INT: Self = Self::Int { min: i64::MIN, max: i64::MAX };

    /// The inclusive range of the integers that stand for values of this kind; none for floats.
    pub(crate) fn range(&self) -> Option<(i64, i64)> {
        match self {
            Self::Bool => Some((0, 1)),
            Self::Int { min, max } => Some((*min, *max)),
            Self::Float => None,
            Self::Category(names) => Some((0, names.len() as i64 - 1)),
        }
    }

    pub(crate) fn new_column(&self) -> Column {
        match self.range() {
            None => Column::Floats(Vec::new()),
            Some((0.., ..=255)) => Column::Bytes(Vec::new()),
            Some(_) => Column::Ints(Vec::new()),
        }
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool => f.write_str("true or false"),
            Self::Int { min: i64::MIN, max: i64::MAX } => f.write_str("a whole number"),
            Self::Int { min, max: i64::MAX } => write!(f, "a whole number from {min}"),
            Self::Int { min, max } => write!(f, "a whole number from {min} to {max}"),
            Self::Float => f.write_str("a number"),
            Self::Category(names) => write!(f, "one of {}", names.join(", ")),
        }
    }
}

impl FieldInfo {
    pub(crate) fn new(name: impl Into<String>, kind: Kind) -> Self {
        Self { name: name.into(), kind, about: String::new(), recorded: true, limits: None }
    }

    /// The lowest and highest number that a user may give it, if it is a float.
    pub(crate) fn float_limits(&self) -> [f64; 2] {
        self.limits.unwrap_or([f64::MIN, f64::MAX])
    }

    /// What a user may give it, in words.
    pub(crate) fn wanted(&self) -> String {
        match self.limits {
            Some([low, f64::INFINITY]) => format!("a number from {low}"),
            Some([low, high]) => format!("a number from {low} to {high}"),
            None => self.kind.to_string(),
        }
    }

    /// The value that a user's number stands for, if the field can hold it exactly.
    #[inline]
    pub(crate) fn accept(&self, number: Value) -> Result<Value> {
        let accepted = match (self.kind.range(), number) {
            (None, _) => {
                let (float, [low, high]) = (number.as_f64(), self.float_limits());
                (float.is_finite() && (low..=high).contains(&float)).then_some(Value::Float(float))
            }
            (Some(_), Value::Float(float)) if float.fract() != 0.0 || float.abs() >= 9.2e18 => None,
            (Some((min, max)), _) => (min..=max).contains(&number.as_i64()).then(|| Value::Int(number.as_i64())),
        };
        accepted.ok_or_else(|| self.refusal(number.as_f64()))
    }

    /// The value that a user's word stands for: a category's name, `true` or `false`.
    pub(crate) fn accept_word(&self, word: &str) -> Result<Value> {
        let refusal = || self.refusal(format_args!("`{word}`"));
        let index = match &self.kind {
            Kind::Category(names) => {
                let exact = names.iter().position(|name| name == word);
                let any_case = || names.iter().position(|name| name.eq_ignore_ascii_case(word));
                exact.or_else(any_case).ok_or_else(|| refusal().suggest(word, names.iter()))?
            }
            Kind::Bool => {
                ["false", "true"].iter().position(|name| name.eq_ignore_ascii_case(word)).ok_or_else(refusal)?
            }
            _ => return Err(refusal()),
        };
        Ok(Value::Int(index as i64))
    }

    #[cold]
    fn refusal(&self, given: impl fmt::Display) -> Error {
        Error::input(format!("`{}` must be {}, not {given}", self.name, self.wanted()))
    }

    /// A value as users write it.
    pub(crate) fn show(&self, value: Value) -> String {
        match (&self.kind, value) {
            (Kind::Bool, _) => (value.as_i64() != 0).to_string(),
            (Kind::Category(names), Value::Int(index)) => {
                names.get(index as usize).cloned().unwrap_or_else(|| index.to_string())
            }
            (_, Value::Int(int)) => int.to_string(),
            (_, Value::Float(float)) => format!("{float:?}"),
        }
    }
}

/// The index of the field called `name`, or an error that offers the closest one.
pub(crate) fn find_field(fields: &[FieldInfo], name: &str) -> Result<usize> {
    let names = || fields.iter().map(|field| &field.name);
    names()
        .position(|known| known == name)
        .ok_or_else(|| Error::input(format!("there is no field `{name}`")).suggest(name, names()))
}

impl Column {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Bytes(values) => values.len(),
            Self::Ints(values) => values.len(),
            Self::Floats(values) => values.len(),
        }
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> Value {
        match self {
            Self::Bytes(values) => Value::Int(values[index].into()),
            Self::Ints(values) => Value::Int(values[index]),
            Self::Floats(values) => Value::Float(values[index]),
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, index: usize, value: Value) {
        match self {
            Self::Bytes(values) => values[index] = value.as_i64() as u8,
            Self::Ints(values) => values[index] = value.as_i64(),
            Self::Floats(values) => values[index] = value.as_f64(),
        }
    }

    pub(crate) fn clear(&mut self) {
        match self {
            Self::Bytes(values) => values.clear(),
            Self::Ints(values) => values.clear(),
            Self::Floats(values) => values.clear(),
        }
    }

    #[inline]
    pub(crate) fn extend(&mut self, more: impl Iterator<Item = Value>) {
        match self {
            Self::Bytes(values) => values.extend(more.map(|value| value.as_i64() as u8)),
            Self::Ints(values) => values.extend(more.map(Value::as_i64)),
            Self::Floats(values) => values.extend(more.map(Value::as_f64)),
        }
    }
}

type ReadOne<S> = dyn Fn(&S) -> Value + Send + Sync;
type ReadMany<S> = dyn Fn(&[S], &mut Column) + Send + Sync;
type Write<S> = dyn Fn(&mut S, Value) + Send + Sync;

/// A named part of a state or message of type `S`, which scenarios can set and runs can record.
///
/// ```
/// # use cellspace::Field;
/// struct Plot { water: f64 }
/// let water = Field::float("water", |plot: &Plot| plot.water, |plot, water| plot.water = water);
/// ```
pub struct Field<S> {
    pub(crate) info: FieldInfo,
    pub(crate) get: Box<ReadOne<S>>,
    /// Appends to the column. The loop is inside the box, so that the getter is inlined.
    pub(crate) read: Box<ReadMany<S>>,
    pub(crate) set: Box<Write<S>>,
    /// A script's state is its fields and nothing else, so it is saved as those.
    pub(crate) is_scripted: bool,
}

// Plain loops, since each adaptor of an iterator would be compiled again for each model.
pub(crate) fn infos<S>(fields: &[Field<S>]) -> Vec<FieldInfo> {
    let mut infos = Vec::with_capacity(fields.len());
    for field in fields {
        infos.push(field.info.clone());
    }
    infos
}

pub(crate) fn values<S>(fields: &[Field<S>], of: &S) -> Vec<Value> {
    let mut values = Vec::with_capacity(fields.len());
    for field in fields {
        values.push((field.get)(of));
    }
    values
}

impl<S> Field<S> {
    pub(crate) fn new(
        name: &str,
        kind: Kind,
        get: impl Fn(&S) -> Value + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, Value) + Send + Sync + 'static,
    ) -> Self {
        Self {
            info: FieldInfo::new(name, kind),
            get: Box::new(get),
            read: Box::new(move |states, column| column.extend(states.iter().map(get))),
            set: Box::new(set),
            is_scripted: false,
        }
    }

    /// A floating-point field.
    pub fn float(
        name: &str,
        get: impl Fn(&S) -> f64 + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, f64) + Send + Sync + 'static,
    ) -> Self {
        Self::new(
            name,
            Kind::Float,
            move |state| Value::Float(get(state)),
            move |state, value| set(state, value.as_f64()),
        )
    }

    /// An integer field. `set` only gets values in `range`, and `get` must stay in it.
    pub fn int(
        name: &str,
        range: std::ops::RangeInclusive<i64>,
        get: impl Fn(&S) -> i64 + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, i64) + Send + Sync + 'static,
    ) -> Self {
        let kind = Kind::Int { min: *range.start(), max: *range.end() };
        Self::new(name, kind, move |state| Value::Int(get(state)), move |state, value| set(state, value.as_i64()))
    }

    /// A true-or-false field.
    pub fn bool(
        name: &str,
        get: impl Fn(&S) -> bool + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, bool) + Send + Sync + 'static,
    ) -> Self {
        Self::new(
            name,
            Kind::Bool,
            move |state| Value::Int(get(state).into()),
            move |state, value| set(state, value.as_i64() != 0),
        )
    }

    /// A field that holds one of `names`, passed to `get` and `set` as its index and recorded as text.
    ///
    /// # Panics
    /// If there are no names or more than 256.
    pub fn category(
        name: &str,
        names: &[&str],
        get: impl Fn(&S) -> u8 + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, u8) + Send + Sync + 'static,
    ) -> Self {
        assert!((1..=256).contains(&names.len()), "the category `{name}` needs 1 to 256 names");
        let kind = Kind::Category(names.iter().map(|&name| name.to_owned()).collect());
        Self::new(
            name,
            kind,
            move |state| Value::Int(get(state).into()),
            move |state, value| set(state, value.as_i64() as u8),
        )
    }

    /// Describes the field, for `cellspace models`.
    #[must_use]
    pub fn about(mut self, about: &str) -> Self {
        about.clone_into(&mut self.info.about);
        self
    }

    /// Makes files and scripts give a floating-point field only numbers in `range`.
    ///
    /// # Panics
    /// If the field is of another kind.
    #[must_use]
    pub fn accepting(mut self, range: std::ops::RangeInclusive<f64>) -> Self {
        assert!(self.info.kind == Kind::Float, "`{}` is not a floating-point field", self.info.name);
        self.info.limits = Some(range.into_inner().into());
        self
    }

    /// Leaves the field out of recordings that do not ask for it by name.
    #[must_use]
    pub fn unrecorded(mut self) -> Self {
        self.info.recorded = false;
        self
    }
}
