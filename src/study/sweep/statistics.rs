//! Statistics of each cell's final state, over many runs.

use std::collections::BTreeMap;

use super::final_state::{FinalState, Measure, StateShape};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, find_field};
use crate::scenario::Node;

/// The fields that get statistics, all of one space.
pub(super) struct Chosen {
    pub(super) space: usize,
    pub(super) fields: Vec<usize>,
}

/// Finds `FIELD` or `SPACE.FIELD` among the named spaces' fields.
pub(super) fn choose(names: &[Node], spaces: &[(String, Vec<FieldInfo>)]) -> Result<Option<Chosen>> {
    let mut chosen: Option<Chosen> = None;
    for node in names {
        let name = node.text()?;
        let in_space =
            |space: usize| name.strip_prefix(&spaces[space].0).and_then(|rest| rest.strip_prefix('.')).unwrap_or(name);
        let find = |space: usize| find_field(&spaces[space].1, in_space(space)).map(|field| (space, field));
        let none = || Err(Error::input("statistics need a cell space"));
        let (space, field) = (0..spaces.len())
            .map(find)
            .min_by_key(Result::is_err)
            .unwrap_or_else(none)
            .map_err(|error| node.locate(error))?;
        let chosen = chosen.get_or_insert(Chosen { space, fields: Vec::new() });
        if chosen.space != space || chosen.fields.contains(&field) {
            return Err(node.error("statistics are made for different fields of one space"));
        }
        chosen.fields.push(field);
    }
    Ok(chosen)
}

impl Measure {
    /// Categories and booleans have the share of runs that ended in each.
    fn names(&self) -> Vec<&str> {
        match self {
            Self::Categories(names) => names.iter().map(String::as_str).collect(),
            Self::Truth => vec!["true"],
            Self::Number => vec!["mean", "sd", "min", "max"],
        }
    }

    /// Adds the `nth` value to a cell's running statistics. Mean and spread follow Welford's method.
    #[inline]
    fn add(&self, running: &mut [f64], value: f64, nth: f64) {
        match (self, running) {
            (Self::Categories(_), counts) => counts.get_mut(value as usize).into_iter().for_each(|count| *count += 1.0),
            (_, [mean, squares, min, max]) => {
                let from_mean = value - *mean;
                *mean += from_mean / nth;
                *squares += from_mean * (value - *mean);
                (*min, *max) = if nth == 1.0 { (value, value) } else { (min.min(value), max.max(value)) };
            }
            (_, count) => count[0] += value,
        }
    }
}

/// Running statistics. Each cell has a number for each of [`Self::fields`], next to one another.
pub(super) struct Statistics {
    shape: StateShape,
    runs: f64,
    /// Of the cells that no run has reached.
    pub(super) background: Vec<f64>,
    /// Cut as a [`FinalState`] is.
    pub(super) tiles: BTreeMap<u64, Vec<f64>>,
}

impl Statistics {
    pub(super) fn like(state: &FinalState) -> Self {
        let width = state.shape.fields.iter().map(|(_, measure)| measure.names().len()).sum();
        Self { shape: state.shape.clone(), runs: 0.0, background: vec![0.0; width], tiles: BTreeMap::new() }
    }

    pub(super) fn fields(&self) -> Vec<FieldInfo> {
        let describe = |field: &str, statistic: &str| FieldInfo {
            about: format!("over {} runs", self.runs),
            ..FieldInfo::new(format!("{field}_{statistic}"), Kind::Float)
        };
        let fields = self.shape.fields.iter();
        fields.flat_map(|(field, measure)| measure.names().into_iter().map(move |name| describe(field, name))).collect()
    }

    pub(super) fn add(&mut self, state: &FinalState) -> Result<()> {
        if state.shape != self.shape {
            return Err(Error::input("statistics cannot be made over runs with different cells or fields")
                .help("give the same command with `--by KEY`, for the key that changes them"));
        }
        self.runs += 1.0;
        let (fields, width, mut start) = (self.shape.fields.len(), self.background.len(), 0);
        for (&tile, values) in &state.tiles {
            self.tiles.entry(tile).or_insert_with(|| self.background.repeat(values.len() / fields));
        }
        for (index, (_, measure)) in self.shape.fields.iter().enumerate() {
            let own = start..start + measure.names().len();
            for (tile, running) in &mut self.tiles {
                let values = state.tiles.get(tile);
                for (cell, running) in running.chunks_exact_mut(width).enumerate() {
                    let value = values.map_or(state.background[index], |values| values[cell * fields + index]);
                    measure.add(&mut running[own.clone()], value, self.runs);
                }
            }
            measure.add(&mut self.background[own.clone()], state.background[index], self.runs);
            start = own.end;
        }
        Ok(())
    }

    /// Turns counts into shares, and sums of squares into the sample's standard deviation.
    pub(super) fn finish(&mut self) {
        let (runs, width) = (self.runs, self.background.len());
        let measures = self.shape.fields.iter().map(|(_, measure)| measure);
        let columns = measures.flat_map(|measure| measure.names().into_iter().map(move |name| (measure, name)));
        for (column, statistic) in columns.enumerate() {
            let all = self.tiles.values_mut().chain([&mut self.background]);
            let numbers = all.flat_map(|running| running.iter_mut().skip(column).step_by(width));
            match statistic {
                (Measure::Number, "sd") => {
                    numbers.for_each(|squares| *squares = (*squares / (runs - 1.0).max(1.0)).sqrt())
                }
                (Measure::Number, _) => {}
                _ => numbers.for_each(|count| *count /= runs),
            }
        }
    }
}
