//! The parameters of a model that change during its run: globals, and those that follow a series.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use crate::base::field::{FieldInfo, Kind, Value};

#[derive(Debug)]
pub(crate) struct Dial {
    pub(crate) info: FieldInfo,
    pub(crate) is_global: bool,
    /// A cell at rest may have something to do once the value has changed.
    wakes: AtomicBool,
}

/// Clones share their values, which change only between rounds.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dials {
    dials: Arc<[Dial]>,
    /// Each integer, or each float's bits. Compiled rules read them here.
    words: Arc<[AtomicU64]>,
}

impl Dial {
    pub(crate) fn new(info: FieldInfo, is_global: bool) -> Self {
        Self { info, is_global, wakes: AtomicBool::new(false) }
    }

    pub(crate) fn wakes(&self) -> bool {
        self.wakes.load(Relaxed)
    }

    pub(crate) fn make_waking(&self) {
        self.wakes.store(true, Relaxed);
    }
}

impl Dials {
    pub(crate) fn new(dials: Vec<(Dial, Value)>) -> Self {
        let (dials, values): (Vec<_>, Vec<_>) = dials.into_iter().unzip();
        Self { dials: dials.into(), words: values.into_iter().map(|value| AtomicU64::new(value.bits())).collect() }
    }

    pub(crate) fn all(&self) -> &[Dial] {
        &self.dials
    }

    pub(crate) fn find(&self, name: &str) -> Option<usize> {
        self.dials.iter().position(|dial| dial.info.name == name)
    }

    /// The index and description of each global.
    pub(crate) fn globals(&self) -> impl Iterator<Item = (usize, &FieldInfo)> {
        self.dials.iter().enumerate().filter(|(_, dial)| dial.is_global).map(|(index, dial)| (index, &dial.info))
    }

    pub(crate) fn word(&self, index: usize) -> &AtomicU64 {
        &self.words[index]
    }

    pub(crate) fn get(&self, index: usize) -> Value {
        Value::of_bits(&self.dials[index].info.kind, self.words[index].load(Relaxed))
    }

    /// The value must be of the dial's kind.
    pub(crate) fn set(&self, index: usize, value: Value) {
        self.words[index].store(value.bits(), Relaxed);
    }

    pub(crate) fn values(&self) -> Vec<Value> {
        (0..self.dials.len()).map(|index| self.get(index)).collect()
    }

    /// Writes the present values over a model's parameters.
    pub(crate) fn show_in(&self, parameters: &mut toml::Table) {
        for (Dial { info, .. }, value) in self.dials.iter().zip(self.values()) {
            let value = match info.kind {
                Kind::Bool => (value.as_i64() != 0).into(),
                Kind::Float => value.as_f64().into(),
                _ => value.as_i64().into(),
            };
            parameters.insert(info.name.clone(), value);
        }
    }
}
