//! Gathers the rows of a space's cells: all of them, or those that changed.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::aggregates::Aggregator;
use super::batch::{CellSpan, RowBatch, append_picked, empty_columns, flag_differences};
use super::scattered::ScatteredRows;
use super::selection::Selection;
use super::writer::TableWriter;
use crate::base::error::Result;
use crate::base::field::Column;
use crate::base::time::Time;
use crate::space::{Observable, Touched};
use crate::topology::TileKey;

/// How many cells one thread searches at a time when only some of them get rows.
const CELLS_PER_SEARCH: usize = 1 << 16;

/// Which cells of a tile get a row.
#[derive(Clone, Copy, PartialEq)]
enum Filter {
    All,
    NotBackground,
    Changed,
}

/// A tile to gather, with its values at its previous rows if those are needed and differ from the background.
type Task = (TileKey, Option<Vec<Column>>);

pub(super) struct CellRows {
    selection: Selection,
    skip_background: bool,
    pub(super) writer: TableWriter,
    /// The last recorded values of each tile that has left the background. Only `changes` needs them.
    previous: FxHashMap<TileKey, Vec<Column>>,
    touched: Touched,
    pub(super) scattered: ScatteredRows,
}

impl Selection {
    /// Adds a tile's rows to `batch`. With [`Filter::Changed`], the task is left holding the tile's present values.
    fn gather(
        &self,
        space: &dyn Observable,
        (tile, previous): &mut Task,
        filter: Filter,
        now: Time,
        batch: &mut RowBatch,
    ) {
        let area = space.tiling().region(*tile);
        if filter == Filter::All && self.covers(space, *tile) {
            self.read(space, *tile, None, &mut batch.columns);
            area.row_starts().for_each(|start| batch.add_span(start, area.size.x as u32));
            return batch.add_rows(now, area.volume() as usize);
        }
        let present = self.read_tile(space, *tile);
        let flags = (filter != Filter::All).then(|| {
            let mut flags = vec![false; area.volume() as usize];
            let mut reference = previous.take().unwrap_or_default();
            self.fill_with_background(space, &mut reference, flags.len());
            reference.iter().zip(&present).for_each(|(old, new)| flag_differences(&mut flags, old, new));
            flags
        });
        let mut locals = Vec::new();
        self.for_each_cell(space, *tile, flags.as_deref(), |local, position| {
            locals.push(local);
            match filter {
                // Whether one change adjoins the last is too hard for the processor to guess.
                Filter::Changed => batch.spans.push(CellSpan { start: position, length: 1 }),
                _ => batch.add_span(position, 1),
            }
        });
        batch.add_rows(now, locals.len());
        batch.columns.iter_mut().zip(&present).for_each(|(column, values)| append_picked(column, values, &locals));
        *previous = (filter == Filter::Changed).then_some(present);
    }
}

impl CellRows {
    pub(super) fn new(selection: Selection, skip_background: bool, writer: TableWriter) -> Self {
        let scattered = ScatteredRows::new(&selection, empty_columns(&writer.table().fields));
        let (previous, touched) = Default::default();
        Self { selection, skip_background, writer, previous, touched, scattered }
    }

    /// Gives every cell a row, or every cell that is not in the background state.
    pub(super) fn snapshot(&mut self, space: &dyn Observable, now: Time) -> Result<()> {
        self.writer.learn_names(space.topology());
        if self.skip_background {
            return self.gather(space, self.selection.live_tiles(space).into_iter(), Filter::NotBackground, now);
        }
        let tiles = space.tiling().tiles_in(&self.selection.region).filter(|&tile| space.owns(tile));
        self.gather(space, tiles, Filter::All, now)
    }

    /// Takes the present values as those that [`Self::changes`] compares with.
    pub(super) fn remember(&mut self, space: &mut dyn Observable) {
        space.take_touched(&mut self.touched);
        let (space, selection) = (&*space, &self.selection);
        let tiles = match selection.marks_presence {
            true => space.tiling().tiles_in(&selection.region).collect(),
            false => selection.live_tiles(space),
        };
        self.previous = tiles.into_par_iter().map(|tile| (tile, selection.read_tile(space, tile))).collect();
    }

    /// Gives a row to each cell that differs from its previous row.
    pub(super) fn changes(&mut self, space: &mut dyn Observable, now: Time, aggregator: &mut Aggregator) -> Result<()> {
        let mut touched = std::mem::take(&mut self.touched);
        space.take_touched(&mut touched);
        self.writer.learn_names(space.topology());
        if !touched.tiles.is_empty() {
            touched.tiles.retain(|&tile| self.selection.overlaps(space, tile));
            aggregator.note_swept(&touched.tiles);
            self.gather(space, touched.tiles.iter().copied(), Filter::Changed, now)?;
        }
        self.scattered.read(space, &self.selection, &touched.cells, now);
        self.catch_up(space, aggregator)?;
        touched.released.iter().for_each(|tile| _ = self.previous.remove(tile));
        self.touched = touched;
        Ok(())
    }

    /// Gives rows to the changes in the history.
    pub(super) fn catch_up(&mut self, space: &dyn Observable, aggregator: &mut Aggregator) -> Result<()> {
        self.scattered.write((space, &self.selection), &mut self.previous, aggregator, &mut self.writer)
    }

    /// Gathers whole tiles in parallel, a few batches at a time so that memory stays bounded.
    fn gather(
        &mut self,
        space: &dyn Observable,
        mut tiles: impl Iterator<Item = TileKey>,
        filter: Filter,
        now: Time,
    ) -> Result<()> {
        let cells_per_batch =
            if filter == Filter::All { self.writer.table().rows_per_group() } else { CELLS_PER_SEARCH };
        let tiles_per_batch = (cells_per_batch / space.tiling().region(TileKey(0)).volume() as usize).max(1);
        let tiles_per_wave = tiles_per_batch * 2 * rayon::current_num_threads();
        loop {
            let task = |tile| (tile, self.previous.remove(&tile));
            let mut wave: Vec<Task> = tiles.by_ref().take(tiles_per_wave).map(task).collect();
            if wave.is_empty() {
                return Ok(());
            }
            let (selection, fields) = (&self.selection, &self.writer.table().fields);
            let fill = |tasks: &mut [Task]| {
                let mut batch = RowBatch::new(fields);
                tasks.iter_mut().for_each(|task| selection.gather(space, task, filter, now, &mut batch));
                batch
            };
            let batches: Vec<RowBatch> = wave.par_chunks_mut(tiles_per_batch).map(fill).collect();
            self.previous.extend(wave.into_iter().filter_map(|(tile, values)| Some((tile, values?))));
            batches.into_iter().try_for_each(|batch| self.writer.push_batch(batch))?;
        }
    }
}
