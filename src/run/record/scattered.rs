//! Turns a history of single cells into rows, at a cost that grows with neither its instants nor their tiles.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::aggregates::Aggregator;
use super::batch::{append_picked, append_range, exchange, flag_differences};
use super::selection::Selection;
use super::writer::TableWriter;
use crate::base::error::Result;
use crate::base::field::Column;
use crate::base::time::Time;
use crate::space::{History, Observable, Touch};
use crate::topology::TileKey;

pub(super) struct ScatteredRows {
    pub(super) history: History,
    /// For each touch, the cell's values before it, and whether they differ from those after.
    before: Vec<Column>,
    is_changed: Vec<bool>,
    /// The touches that get rows.
    picks: Vec<u32>,
    locals: Vec<u32>,
}

impl ScatteredRows {
    /// `columns` has an empty one for each that is recorded.
    pub(super) fn new(selection: &Selection, columns: Vec<Column>) -> Self {
        let (history, (is_changed, picks, locals)) =
            (History::new(selection.fields.clone(), columns.clone()), Default::default());
        Self { history, before: columns, is_changed, picks, locals }
    }

    /// Adds these cells to the history, as they are `now`.
    pub(super) fn read(&mut self, space: &dyn Observable, selection: &Selection, cells: &[(TileKey, u32)], now: Time) {
        for cells in cells.chunk_by(|a, b| a.0 == b.0) {
            let (tile, area) = (cells[0].0, space.tiling().region(cells[0].0));
            self.locals.clear();
            self.locals.extend(cells.iter().map(|&(_, local)| local));
            selection.read(space, tile, Some(&self.locals), &mut self.history.columns);
            let touch = |&local: &u32| Touch { time: now, tile, local, position: area.position_of(local.into()) };
            self.history.touches.extend(self.locals.iter().map(touch));
        }
    }

    /// Empties the history, and gives a row to each of its touches that differs from the cell's `previous` row.
    pub(super) fn write(
        &mut self,
        (space, selection): (&dyn Observable, &Selection),
        previous: &mut FxHashMap<TileKey, Vec<Column>>,
        aggregator: &mut Aggregator,
        writer: &mut TableWriter,
    ) -> Result<()> {
        self.pick_changes(space, selection, previous, aggregator);
        let History { touches, columns, .. } = &self.history;
        sort_as_rows(&mut self.picks, touches);
        aggregator.note_rows(&self.before, columns, &self.picks);
        let batch = &mut writer.pending;
        for &pick in &self.picks {
            batch.add_rows(touches[pick as usize].time, 1);
            batch.add_span(touches[pick as usize].position, 1);
        }
        batch.columns.iter_mut().zip(columns).for_each(|(into, from)| append_picked(into, from, &self.picks));
        self.history.clear();
        writer.send_if_full()
    }

    fn pick_changes(
        &mut self,
        space: &dyn Observable,
        selection: &Selection,
        previous: &mut FxHashMap<TileKey, Vec<Column>>,
        aggregator: &mut Aggregator,
    ) {
        let Self { history: History { touches, columns, .. }, before, is_changed, picks, .. } = self;
        before.iter_mut().for_each(Column::clear);
        for touches in touches.chunk_by(|a, b| a.tile == b.tile) {
            let (tile, locals) = (touches[0].tile, touches.iter().map(|touch| touch.local as usize));
            let previous = match previous.entry(tile) {
                Entry::Vacant(_) if !selection.overlaps(space, tile) => {
                    for (before, after) in before.iter_mut().zip(&*columns) {
                        append_range(before, after, before.len()..before.len() + touches.len());
                    }
                    continue;
                }
                entry => entry.or_default(),
            };
            if previous.is_empty() || selection.marks_presence {
                selection.fill_with_background(space, previous, space.tiling().region(tile).volume() as usize);
            }
            for ((previous, before), after) in previous.iter_mut().zip(&mut *before).zip(&*columns) {
                exchange(previous, locals.clone(), after, before);
            }
            aggregator.note_tile(tile);
        }
        is_changed.clear();
        is_changed.resize(touches.len(), false);
        before.iter().zip(&*columns).for_each(|(before, after)| flag_differences(is_changed, before, after));
        // Which touches are changes is too hard for the processor to guess, so this does not branch.
        let mut count = 0;
        picks.resize(touches.len(), 0);
        for ((index, touch), &is_changed) in (0..).zip(&*touches).zip(&*is_changed) {
            picks[count] = index;
            count += usize::from(is_changed & selection.region.contains(touch.position));
        }
        picks.truncate(count);
    }
}

/// Orders picked touches by time, tile and place in the tile.
fn sort_as_rows(picks: &mut [u32], touches: &[Touch]) {
    let time = |&pick: &u32| touches[pick as usize].time.ticks();
    if !picks.is_sorted_by_key(time) {
        sort_by_number(picks, time);
    }
    for instant in picks.chunk_by_mut(|a, b| time(a) == time(b)).filter(|instant| instant.len() > 1) {
        instant.sort_unstable_by_key(|&pick| (touches[pick as usize].tile, touches[pick as usize].local));
    }
}

/// Times are spread about evenly, so counting them into as many bins as there are picks leaves little to compare.
fn sort_by_number(picks: &mut [u32], number: impl Fn(&u32) -> i64) {
    let keyed: Vec<(i64, u32)> = picks.iter().map(|pick| (number(pick), *pick)).collect();
    let (least, most) =
        keyed.iter().fold((i64::MAX, 0), |(least, most), &(number, _)| (least.min(number), most.max(number)));
    let shift = ((most - least) / (4 * picks.len() as i64)).checked_ilog2().map_or(0, |bits| bits + 1);
    let bin = |number: i64| ((number - least) >> shift) as usize;
    let mut starts = vec![0_u32; bin(most) + 1];
    keyed.iter().for_each(|&(number, _)| starts[bin(number)] += 1);
    starts.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
    let mut sorted = vec![(0, 0); keyed.len()];
    for &(number, pick) in &keyed {
        let start = &mut starts[bin(number)];
        sorted[*start as usize] = (number, pick);
        *start += 1;
    }
    for crowd in sorted.chunk_by_mut(|a, b| bin(a.0) == bin(b.0)).filter(|crowd| crowd.len() > 1) {
        crowd.sort_unstable_by_key(|&(number, _)| number);
    }
    picks.iter_mut().zip(sorted).for_each(|(pick, (_, sorted))| *pick = sorted);
}
