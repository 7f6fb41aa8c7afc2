//! The planes of one tile of a grid, each with a margin, in which a neighbour lies at a fixed distance.
//!
//! A column's rows are copied just before a strip needs them, so that they are still in the first cache then.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use smallvec::SmallVec;

use super::rule::{ColumnRule, FieldColumn, Round};
use crate::space::layout::Tile;
use crate::space::strip::{Aligned, CACHE_LINE, LANE_GROUP, Lane, Plane, with_integer};
use crate::space::styles::synchronous::{Halo, Patch, Source};
use crate::topology::Reached;

pub(super) struct Planes<'a> {
    pub(super) bytes: &'a mut [u8],
    /// Each with its first byte.
    held: SmallVec<[(Plane, Lane, usize); 12]>,
    halo: &'a Halo,
    /// The place of each row's first cell.
    rows: &'a [usize],
    width: usize,
    copied_rows: usize,
}

/// Copies a rectangle between two arrays, given each one's first place and the distance between its rows.
fn copy_patch(
    lane: Lane,
    patch: &Patch,
    (from, start, step): (&[u8], usize, usize),
    (to, first, stride): (&mut [u8], usize, usize),
) {
    with_integer!(lane, T => {
        let (from, to) = (&cast_slice::<u8, T>(from)[start..], &mut cast_slice_mut::<u8, T>(to)[first..]);
        match patch.width {
            1 => (0..patch.height).for_each(|row| to[row * stride] = from[row * step]),
            width => (0..patch.height).for_each(|row| to[row * stride..][..width].copy_from_slice(&from[row * step..][..width])),
        }
    });
}

/// Copies a tile's margin out of a whole column, one patch after another.
pub(super) fn gather_margin<R>(
    round: &Round<'_, R>,
    halo: &Halo,
    column: &FieldColumn,
    values: &[u8],
    margin: &mut [u8],
) {
    let (lane, mut done) = (column.lane, 0);
    for patch in &halo.patches {
        let places = done..done + patch.width * patch.height;
        let mut fill = |outside: usize| {
            lane.fill(lane.part_mut(margin, places.clone()), column.of_record(&round.outside[outside]))
        };
        match patch.source {
            Source::Rows { first, stride } => {
                copy_patch(lane, patch, (values, first, stride), (margin, done, patch.width))
            }
            Source::Side(side) => fill(1 + side),
            Source::Background | Source::Nothing => fill(0),
        }
        done = places.end;
    }
}

impl<'a> Planes<'a> {
    /// Makes room for some planes.
    pub(super) fn new(
        room: &'a mut Aligned,
        wanted: impl Iterator<Item = (Plane, Lane)>,
        (halo, rows): (&'a Halo, &'a [usize]),
        width: usize,
    ) -> Self {
        let (mut held, mut end) = (SmallVec::<[(Plane, Lane, usize); 12]>::new(), 0_usize);
        for (plane, lane) in wanted {
            // The first cell starts a cache line, and the last strip may run past the last cell.
            let before = rows[0] * lane.bytes();
            let start = (end + before).next_multiple_of(CACHE_LINE) - before;
            end = start + (halo.padded.volume() as usize + LANE_GROUP) * lane.bytes();
            held.push((plane, lane, start));
        }
        Self { bytes: room.room(end), held, halo, rows, width, copied_rows: 0 }
    }

    fn find(&self, plane: Plane) -> Option<(Lane, Range<usize>)> {
        let &(_, lane, start) = self.held.iter().find(|known| known.0 == plane)?;
        Some((lane, start..start + (self.halo.padded.volume() as usize + LANE_GROUP) * lane.bytes()))
    }

    /// Where a plane is among the bytes.
    pub(super) fn range(&self, plane: Plane) -> Range<usize> {
        self.find(plane).expect("all planes that a program reads are held").1
    }

    pub(super) fn get(&self, plane: Plane) -> Option<&[u8]> {
        self.find(plane).map(|(_, range)| &self.bytes[range])
    }

    /// Fills in the columns' margins, and all planes that are not columns.
    ///
    /// With `has_gaps` all cells count, and otherwise only those that have all their neighbours.
    pub(super) fn prepare<R: ColumnRule>(
        &mut self,
        round: &Round<'_, R>,
        tile: &Tile,
        margins: &[Vec<u64>],
        has_gaps: bool,
    ) {
        let (halo, rows, width, layout) = (self.halo, self.rows, self.width, &round.stage.layout);
        for (plane, lane, _) in self.held.clone() {
            let range = self.range(plane);
            let (values, own_rows) = (&mut self.bytes[range], rows.iter().map(|&first| first..first + width));
            match plane {
                Plane::Column(column) if !margins[column].is_empty() => {
                    let (margin, stride, mut done) = (cast_slice(&margins[column]), halo.padded.size.x as usize, 0);
                    for patch in &halo.patches {
                        copy_patch(lane, patch, (margin, done, patch.width), (values, patch.first, stride));
                        done += patch.width * patch.height;
                    }
                }
                Plane::Column(_) | Plane::Weight => {}
                Plane::Exists => values[..halo.present.len()].copy_from_slice(cast_slice(&halo.present)),
                Plane::Counts if has_gaps => {
                    values.fill(0);
                    own_rows.for_each(|row| values[row.clone()].copy_from_slice(cast_slice(&halo.present[row])));
                }
                Plane::Counts => {
                    values.fill(0);
                    let complete = halo.runs.iter().filter(|run| run.is_complete);
                    complete.for_each(|run| values[run.center..][..run.locals.len()].fill(1));
                }
                Plane::Coordinate(_) | Plane::Id | Plane::DrawKey => {
                    for (row, start) in own_rows.zip(tile.region.row_starts()) {
                        let (first, step) = match plane {
                            Plane::Coordinate(axis) => (start[axis].into(), (axis == 0).into()),
                            _ => (layout.tiling.cell_at(start).index() as i64, 1),
                        };
                        count_along(lane, lane.part_mut(values, row), first, step);
                    }
                }
            }
            if let (Plane::Id, Some(grid)) = (plane, layout.topology.grid()) {
                for (patch, row) in halo.patches.iter().flat_map(|patch| (0..patch.height).map(move |row| (patch, row)))
                {
                    let place = patch.first + row * halo.padded.size.x as usize;
                    let (first, step) = match grid.wrap(halo.padded.position_of(place as u64)) {
                        Reached::Cell(position) => (layout.tiling.cell_at(position).index() as i64, 1),
                        _ => (-1, 0),
                    };
                    count_along(lane, lane.part_mut(values, place..place + patch.width), first, step);
                }
            }
        }
    }

    /// Copies in the rows of the tile's columns that start before the place `end`.
    pub(super) fn copy_rows_before(&mut self, end: usize, columns: &[&mut [u8]]) {
        while let Some(&first) = self.rows.get(self.copied_rows).filter(|&&first| first < end) {
            let locals = self.copied_rows * self.width..(self.copied_rows + 1) * self.width;
            for &(plane, lane, start) in &self.held {
                if let Plane::Column(column) = plane {
                    let row = lane.part(columns[column], locals.clone());
                    self.bytes[start + first * lane.bytes()..][..row.len()].copy_from_slice(row);
                }
            }
            self.copied_rows += 1;
        }
    }

    /// Lends the bytes while a few places do not count: those past a strip's end, whose neighbours it does not have.
    pub(super) fn without_counting(&mut self, places: Range<usize>, work: impl FnOnce(&[u8])) {
        let Some((_, counts)) = self.find(Plane::Counts).filter(|_| !places.is_empty()) else {
            return work(self.bytes);
        };
        let (bytes, kept) =
            (counts.start + places.start..counts.start + places.end, &mut [0; LANE_GROUP][..places.len()]);
        kept.swap_with_slice(&mut self.bytes[bytes.clone()]);
        work(self.bytes);
        kept.swap_with_slice(&mut self.bytes[bytes]);
    }

    /// Whether a column now differs from its copy.
    pub(super) fn differs(&self, column: usize, values: &[u8]) -> bool {
        self.find(Plane::Column(column)).is_some_and(|(lane, range)| {
            let (copy, rows) = (&self.bytes[range], values.chunks_exact(self.width * lane.bytes()));
            rows.zip(self.rows).any(|(row, &first)| row != lane.part(copy, first..first + self.width))
        })
    }
}

/// Fills in numbers from `first` on, at a `step` of 0 or 1.
fn count_along(lane: Lane, values: &mut [u8], first: i64, step: i64) {
    with_integer!(lane, T => {
        let mut next = first as T;
        for value in cast_slice_mut::<u8, T>(values) {
            (*value, next) = (next, next.wrapping_add(step as T));
        }
    });
}
