//! Named cells whose every change gets a row in a table of their own, whatever else is recorded.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::batch::empty_columns;
use super::selection::Selection;
use super::writer::TableWriter;
use crate::base::error::Result;
use crate::base::field::{Column, Value};
use crate::base::time::Time;
use crate::space::{History, Observable};
use crate::topology::{CellId, TileKey};

struct Probe {
    name: String,
    tile: TileKey,
    local: u32,
}

pub(super) struct ProbeRows {
    selection: Selection,
    /// Those that this rank records.
    probes: Vec<Probe>,
    by_cell: FxHashMap<(TileKey, u32), SmallVec<[usize; 1]>>,
    /// The values in each probe's last row; none before its first.
    pub(super) last: Vec<Option<Vec<Value>>>,
    present: Vec<Column>,
    pub(super) writer: TableWriter,
}

impl ProbeRows {
    pub(super) fn new(
        space: &dyn Observable,
        selection: Selection,
        probes: &[(String, CellId)],
        writer: TableWriter,
    ) -> Self {
        let place = |(name, cell): &(String, CellId)| {
            let (tile, local) = space.tiling().locate(*cell);
            space.owns(tile).then(|| Probe { name: name.clone(), tile, local })
        };
        let probes = Vec::from_iter(probes.iter().filter_map(place));
        let mut by_cell = FxHashMap::<_, SmallVec<_>>::default();
        for (index, probe) in probes.iter().enumerate() {
            by_cell.entry((probe.tile, probe.local)).or_default().push(index);
        }
        let (last, present) = (vec![None; probes.len()], empty_columns(&writer.table().fields));
        Self { selection, probes, by_cell, last, present, writer }
    }

    /// A column for each field, with a value for each probe.
    fn read(&mut self, space: &dyn Observable) -> Vec<Column> {
        let mut present = std::mem::take(&mut self.present);
        present.iter_mut().for_each(Column::clear);
        self.probes.iter().for_each(|probe| self.selection.read(space, probe.tile, Some(&[probe.local]), &mut present));
        present
    }

    /// Takes the present values for those of the last rows.
    pub(super) fn remember(&mut self, space: &dyn Observable) {
        self.present = self.read(space);
        let values = |probe: usize| Some(self.present.iter().map(|column| column.get(probe)).collect());
        self.last = (0..self.probes.len()).map(values).collect();
    }

    /// Gives a row to each probe that differs from its last.
    pub(super) fn record(&mut self, space: &dyn Observable, now: Time) -> Result<()> {
        let present = self.read(space);
        let outcome = (0..self.probes.len()).try_for_each(|probe| self.offer(now, probe, &present, probe));
        self.present = present;
        outcome
    }

    /// The same for each instant of a history.
    pub(super) fn follow(&mut self, History { touches, columns, .. }: &History) -> Result<()> {
        let mut probed = Vec::new();
        for (place, touch) in touches.iter().enumerate() {
            let probes = self.by_cell.get(&(touch.tile, touch.local)).into_iter().flatten();
            probed.extend(probes.map(|&probe| (touch.time, probe, place)));
        }
        probed.sort_unstable();
        probed.into_iter().try_for_each(|(time, probe, place)| self.offer(time, probe, columns, place))
    }

    /// Gives a probe a row with the values at `place`, unless its last had the same.
    fn offer(&mut self, time: Time, probe: usize, columns: &[Column], place: usize) -> Result<()> {
        let values = || columns.iter().map(|column| column.get(place));
        let is_same = |last: &Vec<Value>| last.iter().zip(values()).all(|(last, value)| last.is_identical(value));
        if self.last[probe].as_ref().is_some_and(is_same) {
            return Ok(());
        }
        self.writer.push_row(time, Some(&self.probes[probe].name), self.last[probe].insert(values().collect()))
    }
}
