//! A scripted atomic's state, and the form in which it crosses a checkpoint.

use rhai::Dynamic;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::pdevs::Saved;
use crate::rules::MOST_LEVELS;

pub(super) struct StoredValue {
    /// The map that the script sees as `this`.
    pub(super) this: Dynamic,
    /// What the time advance gave after the last transition.
    pub(super) delay: f64,
    /// When the last transition was, and when the next internal one is due.
    pub(super) time: f64,
    pub(super) due: f64,
    /// How many transitions there have been, which keys the random draws.
    pub(super) transitions: u64,
}

#[derive(Serialize, Deserialize)]
enum Plain {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Char(char),
    Text(String),
    Array(Vec<Plain>),
    Map(Vec<(String, Plain)>),
}

impl Plain {
    fn of(value: &Dynamic, level: usize) -> Result<Self> {
        let unsaveable = |what: String| Error::run(format!("a script's state cannot be saved while it holds {what}"));
        if level > MOST_LEVELS {
            return Err(unsaveable(format!("more than {MOST_LEVELS} levels of arrays and maps")));
        } else if let Ok(items) = value.as_array_ref() {
            return items.iter().map(|item| Self::of(item, level + 1)).collect::<Result<_>>().map(Self::Array);
        } else if let Ok(map) = value.as_map_ref() {
            let entries = map.iter().map(|(key, value)| Ok((key.to_string(), Self::of(value, level + 1)?)));
            return entries.collect::<Result<_>>().map(Self::Map);
        }
        let numeric = value.as_int().map(Self::Int).or(value.as_float().map(Self::Float));
        let simple = numeric.or(value.as_unit().map(|()| Self::Unit)).or(value.as_bool().map(Self::Bool));
        let plain = simple.or(value.as_char().map(Self::Char)).or(value.clone().into_string().map(Self::Text));
        plain.map_err(|name| unsaveable(format!("a value of the type {name}")))
    }

    fn into_dynamic(self) -> Dynamic {
        match self {
            Self::Unit => Dynamic::UNIT,
            Self::Bool(flag) => flag.into(),
            Self::Int(int) => int.into(),
            Self::Float(float) => float.into(),
            Self::Char(letter) => letter.into(),
            Self::Text(text) => text.into(),
            Self::Array(items) => items.into_iter().map(Self::into_dynamic).collect(),
            Self::Map(entries) => {
                Dynamic::from_map(entries.into_iter().map(|(key, value)| (key.into(), value.into_dynamic())).collect())
            }
        }
    }
}

impl Saved for StoredValue {
    fn save(&mut self) -> Result<Vec<u8>> {
        (Plain::of(&self.this, 0)?, [self.delay, self.time, self.due], self.transitions).save()
    }

    fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        let mut saved = (Plain::Unit, [0.0; 3], 0);
        saved.restore(bytes)?;
        let (this, [delay, time, due], transitions) = saved;
        *self = Self { this: this.into_dynamic(), delay, time, due, transitions };
        Ok(())
    }
}
