//! Gathers the rows of a space's cells: all of them, or those that changed.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::aggregates::Aggregator;
use super::batch::{CellSpan, RowBatch, append_picked, append_range, empty_columns, flag_differences};
use super::scattered::ScatteredRows;
use super::selection::Selection;
use super::writer::TableWriter;
use crate::base::error::Result;
use crate::base::field::Column;
use crate::base::time::Time;
use crate::space::{Observable, Touched, as_words, count_set, push_set, with_avx2};
use crate::topology::{Region, TileKey};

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

/// The recorded values of tiles, with a column for each field.
pub(super) type TileValues = FxHashMap<TileKey, Vec<Column>>;

/// What a thread uses again from tile to tile.
struct TileRoom {
    present: Vec<Column>,
    /// Which cells get a row, and their local indices.
    flags: Vec<bool>,
    locals: Vec<u32>,
}

pub(super) struct CellRows {
    pub(super) selection: Selection,
    skip_background: bool,
    pub(super) writer: TableWriter,
    /// The last recorded values of each tile that has left the background. Only `changes` needs them.
    pub(super) previous: TileValues,
    touched: Touched,
    /// Tiles that were touched before the checkpoint from which the run goes on, and after their last rows.
    pub(super) overdue: Vec<TileKey>,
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
        (batch, room): (&mut RowBatch, &mut TileRoom),
    ) {
        let area = space.tiling().region(*tile);
        if filter == Filter::All && self.covers(space, *tile) {
            self.read(space, *tile, None, &mut batch.columns);
            area.row_starts().for_each(|start| batch.add_span(start, area.size.x as u32));
            return batch.add_rows(now, area.volume() as usize);
        }
        let TileRoom { present, flags, .. } = room;
        present.iter_mut().for_each(Column::clear);
        self.read(space, *tile, None, present);
        flags.clear();
        flags.resize(area.volume() as usize, filter == Filter::All);
        let mut reference = previous.take().unwrap_or_default();
        if filter != Filter::All {
            self.fill_with_background(space, &mut reference, flags.len());
            reference.iter().zip(&*present).for_each(|(old, new)| with_avx2!(flag_differences(flags, old, new)));
        }
        if !self.covers(space, *tile) {
            self.unflag_unrecorded(space, *tile, flags, self.marks_presence && filter != Filter::All);
        }
        with_avx2!(room.add_flagged(area, now, batch));
        *previous = (filter == Filter::Changed).then(|| std::mem::replace(&mut room.present, reference));
    }
}

impl TileRoom {
    #[inline(always)]
    fn add_flagged(&mut self, area: Region, now: Time, batch: &mut RowBatch) {
        let (count, width) = (count_set(&self.flags), area.size.x as usize);
        if count == 0 {
            return;
        }
        let is_whole = count == self.flags.len();
        self.locals.clear();
        for (row, start) in area.row_starts().enumerate() {
            for (word, cells) in as_words(&self.flags[row * width..][..width]).enumerate() {
                if cells != 0 {
                    batch.spans.push(CellSpan { start: start.with_x(start.x + 64 * word as i32), cells });
                    if !is_whole {
                        push_set(&mut self.locals, (row * width + 64 * word) as u32, cells);
                    }
                }
            }
        }
        batch.add_rows(now, count);
        for (column, values) in batch.columns.iter_mut().zip(&self.present) {
            if is_whole { append_range(column, values, 0..count) } else { append_picked(column, values, &self.locals) }
        }
    }
}

impl CellRows {
    pub(super) fn new(selection: Selection, skip_background: bool, writer: TableWriter) -> Self {
        let scattered = ScatteredRows::new(&selection, empty_columns(&writer.table().fields));
        let (previous, touched, overdue) = Default::default();
        Self { selection, skip_background, writer, previous, touched, overdue, scattered }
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
        if !self.overdue.is_empty() {
            touched.tiles.append(&mut self.overdue);
            touched.tiles.sort_unstable();
            touched.tiles.dedup();
            touched.cells.retain(|(tile, _)| touched.tiles.binary_search(tile).is_err());
        }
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

    /// Has the space go on tracking what is touched, for a history that gives no rows to cells.
    pub(super) fn pass_over(&mut self, space: &mut dyn Observable) {
        space.take_touched(&mut self.touched);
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
                let mut room = TileRoom { present: empty_columns(fields), flags: Vec::new(), locals: Vec::new() };
                tasks.iter_mut().for_each(|task| selection.gather(space, task, filter, now, (&mut batch, &mut room)));
                batch
            };
            let batches: Vec<RowBatch> = wave.par_chunks_mut(tiles_per_batch).map(fill).collect();
            self.previous.extend(wave.into_iter().filter_map(|(tile, values)| Some((tile, values?))));
            batches.into_iter().try_for_each(|batch| self.writer.push_batch(batch))?;
        }
    }
}
