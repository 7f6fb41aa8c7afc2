//! Gathers the rows of a space's cells: all of them, or those that changed.

use std::iter::repeat_n;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::batch::{Batch, append_picked, empty_columns, flag_differences, update};
use super::sink::Sink;
use crate::error::Result;
use crate::field::{Column, FieldInfo};
use crate::space::{Observable, Touched};
use crate::time::Time;
use crate::topology::{Region, TileKey, Topology};

/// How many cells one thread searches at a time when only some of them get rows.
const CELLS_PER_SEARCH: usize = 1 << 16;

/// The cells and fields that are recorded.
pub(super) struct Selection {
    pub(super) fields: Vec<usize>,
    pub(super) region: Region,
}

/// Which cells of a tile get a row.
#[derive(Clone, Copy, PartialEq)]
enum Filter {
    All,
    NotBackground,
    Changed,
}

/// A tile to gather, with its values at its previous rows if those are needed and differ from the background.
type Task = (TileKey, Option<Vec<Column>>);

pub(super) struct Cells {
    selection: Selection,
    skip_background: bool,
    pub(super) sink: Sink,
    /// The last recorded values of each tile that has left the background. Only `changes` needs them.
    previous: FxHashMap<TileKey, Vec<Column>>,
    touched: Touched,
    locals: Vec<u32>,
    values: Vec<Column>,
}

impl Selection {
    pub(super) fn new(space: &dyn Observable, fields: Vec<usize>, region: Option<Region>) -> Self {
        let bounds = space.topology().bounds();
        // A graph may outgrow its bounds.
        let whole = if space.topology().grid().is_some() { bounds } else { Region::new([0; 3], [i32::MAX, 1, 1]) };
        Self { fields, region: region.map_or(whole, |region| region.intersection(&bounds)) }
    }

    pub(super) fn infos(&self, space: &dyn Observable) -> Vec<FieldInfo> {
        self.fields.iter().map(|&field| space.schema().fields[field].clone()).collect()
    }

    pub(super) fn live_tiles(&self, space: &dyn Observable) -> Vec<TileKey> {
        let mut tiles = space.live_tiles();
        tiles.retain(|&tile| self.overlaps(space, tile));
        tiles
    }

    fn overlaps(&self, space: &dyn Observable, tile: TileKey) -> bool {
        space.tiling().region(tile).intersection(&self.region).volume() > 0
    }

    /// Whether every position of a tile is a recorded cell.
    pub(super) fn covers(&self, space: &dyn Observable, tile: TileKey) -> bool {
        let area = space.tiling().region(tile);
        area.intersection(&self.region) == area && !space.topology().has_holes()
    }

    /// Calls `each` with the local index and position of the recorded cells of a tile, or of the flagged ones.
    pub(super) fn for_each_cell(
        &self,
        space: &dyn Observable,
        tile: TileKey,
        flags: Option<&[bool]>,
        mut each: impl FnMut(u32, glam::IVec3),
    ) {
        let (topology, tiling) = (space.topology(), space.tiling());
        let (area, has_holes) = (tiling.region(tile), topology.has_holes());
        let inside = area.intersection(&self.region);
        for start in inside.row_starts() {
            let first = area.index_of(start) as usize;
            let flags = flags.map(|flags| &flags[first..first + inside.size.x as usize]);
            if flags.is_some_and(|flags| !flags.iter().fold(false, |any, &flag| any | flag)) {
                continue;
            }
            for along in (0..inside.size.x as usize).filter(|&along| flags.is_none_or(|flags| flags[along])) {
                let position = start.with_x(start.x + along as i32);
                if !has_holes || topology.contains(tiling.cell_at(position)) {
                    each((first + along) as u32, position);
                }
            }
        }
    }

    fn read(&self, space: &dyn Observable, tile: TileKey, locals: Option<&[u32]>, into: &mut [Column]) {
        self.fields.iter().zip(into).for_each(|(&field, column)| space.read(tile, locals, field, column));
    }

    fn read_tile(&self, space: &dyn Observable, tile: TileKey) -> Vec<Column> {
        let mut columns = self.empty_columns(space);
        self.read(space, tile, None, &mut columns);
        columns
    }

    fn empty_columns(&self, space: &dyn Observable) -> Vec<Column> {
        self.fields.iter().map(|&field| space.schema().fields[field].kind.new_column()).collect()
    }

    fn background_tile(&self, space: &dyn Observable, tile: TileKey) -> Vec<Column> {
        let cells = space.tiling().region(tile).volume() as usize;
        let mut columns = self.empty_columns(space);
        for (column, &field) in columns.iter_mut().zip(&self.fields) {
            column.extend(repeat_n(space.background()[field], cells));
        }
        columns
    }

    /// Adds a tile's rows to `batch`. With [`Filter::Changed`], the task is left holding the tile's present values.
    fn gather(
        &self,
        space: &dyn Observable,
        (tile, previous): &mut Task,
        filter: Filter,
        now: Time,
        batch: &mut Batch,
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
            let reference = previous.take().unwrap_or_else(|| self.background_tile(space, *tile));
            reference.iter().zip(&present).for_each(|(old, new)| flag_differences(&mut flags, old, new));
            flags
        });
        let mut locals = Vec::new();
        self.for_each_cell(space, *tile, flags.as_deref(), |local, position| {
            locals.push(local);
            batch.add_span(position, 1);
        });
        batch.add_rows(now, locals.len());
        batch.columns.iter_mut().zip(&present).for_each(|(column, values)| append_picked(column, values, &locals));
        *previous = (filter == Filter::Changed).then_some(present);
    }
}

impl Cells {
    pub(super) fn new(space: &dyn Observable, selection: Selection, skip_background: bool, mut sink: Sink) -> Self {
        if let Topology::Graph(graph) = space.topology() {
            sink.graph = Some(graph.clone());
        }
        let values = empty_columns(&sink.table().fields);
        let (previous, touched, locals) = Default::default();
        Self { selection, skip_background, sink, previous, touched, locals, values }
    }

    /// Gives every cell a row, or every cell that is not in the background state.
    pub(super) fn snapshot(&mut self, space: &dyn Observable, now: Time) -> Result<()> {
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
        let tiles = selection.live_tiles(space).into_par_iter();
        self.previous = tiles.map(|tile| (tile, selection.read_tile(space, tile))).collect();
    }

    /// Gives a row to each cell that differs from its previous row.
    pub(super) fn changes(&mut self, space: &mut dyn Observable, now: Time) -> Result<()> {
        let mut touched = std::mem::take(&mut self.touched);
        space.take_touched(&mut touched);
        if !touched.tiles.is_empty() {
            touched.tiles.retain(|&tile| self.selection.overlaps(space, tile));
            self.gather(space, touched.tiles.iter().copied(), Filter::Changed, now)?;
        }
        for cells in touched.cells.chunk_by(|a, b| a.0 == b.0) {
            self.gather_scattered(space, cells, now);
            self.sink.send_if_full()?;
        }
        self.touched = touched;
        Ok(())
    }

    /// Gathers whole tiles in parallel, a few batches at a time so that memory stays bounded.
    fn gather(
        &mut self,
        space: &dyn Observable,
        mut tiles: impl Iterator<Item = TileKey>,
        filter: Filter,
        now: Time,
    ) -> Result<()> {
        let cells_per_batch = if filter == Filter::All { self.sink.table().rows_per_group() } else { CELLS_PER_SEARCH };
        let tiles_per_batch = (cells_per_batch / space.tiling().region(TileKey(0)).volume() as usize).max(1);
        let tiles_per_wave = tiles_per_batch * 2 * rayon::current_num_threads();
        loop {
            let task = |tile| (tile, self.previous.remove(&tile));
            let mut wave: Vec<Task> = tiles.by_ref().take(tiles_per_wave).map(task).collect();
            if wave.is_empty() {
                return Ok(());
            }
            let (selection, fields) = (&self.selection, &self.sink.table().fields);
            let fill = |tasks: &mut [Task]| {
                let mut batch = Batch::new(fields);
                tasks.iter_mut().for_each(|task| selection.gather(space, task, filter, now, &mut batch));
                batch
            };
            let batches: Vec<Batch> = wave.par_chunks_mut(tiles_per_batch).map(fill).collect();
            self.previous.extend(wave.into_iter().filter_map(|(tile, values)| Some((tile, values?))));
            batches.into_iter().try_for_each(|batch| self.sink.push_batch(batch))?;
        }
    }

    /// Gathers the changes among some cells of one tile, at a cost that does not grow with the tile.
    fn gather_scattered(&mut self, space: &dyn Observable, cells: &[(TileKey, u32)], now: Time) {
        let Self { selection, sink, previous, locals, values, .. } = self;
        let (tile, batch) = (cells[0].0, &mut sink.pending);
        let area = space.tiling().region(tile);
        if area.intersection(&selection.region).volume() == 0 {
            return;
        }
        locals.clear();
        locals.extend(cells.iter().map(|&(_, local)| local));
        values.iter_mut().for_each(Column::clear);
        selection.read(space, tile, Some(locals), values);
        let previous = previous.entry(tile).or_insert_with(|| selection.background_tile(space, tile));
        for (place, &local) in locals.iter().enumerate() {
            let fields = previous.iter_mut().zip(&*values);
            if !fields.fold(false, |changed, (old, new)| update(old, local as usize, new, place) | changed) {
                continue;
            }
            let position = area.position_of(local.into());
            if selection.region.contains(position) {
                batch.add_rows(now, 1);
                batch.add_span(position, 1);
                let columns = batch.columns.iter_mut().zip(&*values);
                columns.for_each(|(column, values)| append_picked(column, values, &[place as u32]));
            }
        }
    }
}
