//! The planes of one tile of a grid, each with a margin, in which a neighbour lies at a fixed distance.
//!
//! A column's rows are copied just before a strip needs them, so that they are still in the first cache then.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::Level;
use smallvec::SmallVec;

use super::rule::{ColumnRule, FieldColumn, Stepping};
use crate::space::layout::Tile;
use crate::space::simd::{Prefetcher, addresses, with_avx2};
use crate::space::strip::{Aligned, CACHE_LINE, LANE_GROUP, Lane, Plane, count_along, with_integer};
use crate::space::styles::synchronous::{Halo, Patch, PatchSource};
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
    /// Some value has not fitted in a short plane.
    pub(super) has_long: bool,
}

/// Cuts integers to 16 bits, and tells whether any did not fit.
fn shorten(simd: Level, lane: Lane, from: &[u8], to: &mut [u8]) -> bool {
    with_integer!(lane, T => with_avx2!(simd, {
        let mut beyond = 0;
        for (to, &from) in cast_slice_mut::<u8, i16>(to).iter_mut().zip(cast_slice::<u8, T>(from)) {
            (*to, beyond) = (from as _, beyond | from.wrapping_sub(i16::MIN as T));
        }
        beyond as u64 > u16::MAX.into()
    }))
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
    round: &Stepping<'_, R>,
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
            PatchSource::Rows { first, stride } => {
                copy_patch(lane, patch, (values, first, stride), (margin, done, patch.width))
            }
            PatchSource::Side(side) => fill(1 + side),
            PatchSource::Background | PatchSource::Nothing => fill(0),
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
        Self { bytes: room.room(end), held, halo, rows, width, copied_rows: 0, has_long: false }
    }

    fn find(&self, plane: Plane) -> Option<(Lane, Range<usize>)> {
        let &(_, lane, start) = self.held.iter().find(|known| known.0 == plane)?;
        Some((lane, start..start + (self.halo.padded.volume() as usize + LANE_GROUP) * lane.bytes()))
    }

    /// Where a plane is among the bytes.
    pub(super) fn range(&self, plane: Plane) -> Range<usize> {
        self.find(plane).expect("all planes that a program reads are held").1
    }

    /// Fills in the columns' margins, and all planes that are not columns.
    ///
    /// With `has_gaps` all cells count, and otherwise only those that have all their neighbours.
    pub(super) fn prepare<R: ColumnRule>(
        &mut self,
        round: &Stepping<'_, R>,
        tile: &Tile,
        margins: &[Vec<u64>],
        has_gaps: bool,
    ) {
        let (halo, rows, width, layout) = (self.halo, self.rows, self.width, &round.stage.layout);
        for (plane, lane, _) in self.held.clone() {
            let range = self.range(plane);
            let (values, own_rows) = (&mut self.bytes[range], rows.iter().map(|&first| first..first + width));
            match plane {
                Plane::Column(column) | Plane::Short(column) if !margins[column].is_empty() => {
                    let (mut margin, stride, mut done) = (cast_slice(&margins[column]), halo.padded.size.x as usize, 0);
                    let mut short = Vec::new();
                    if let Plane::Short(_) = plane {
                        short.resize(margins[column].len(), 0_u32);
                        self.has_long |= shorten(
                            round.stage.simd,
                            round.rule.columns()[column].lane,
                            margin,
                            cast_slice_mut(&mut short),
                        );
                        margin = cast_slice(&short);
                    }
                    for patch in &halo.patches {
                        copy_patch(lane, patch, (margin, done, patch.width), (values, patch.first, stride));
                        done += patch.width * patch.height;
                    }
                }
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
                        count_along(&layout.tiling, plane, lane, start, lane.part_mut(values, row));
                    }
                }
                _ => {}
            }
            if let (Plane::Id, Some(grid)) = (plane, layout.topology.grid()) {
                for (patch, row) in halo.patches.iter().flat_map(|patch| (0..patch.height).map(move |row| (patch, row)))
                {
                    let place = patch.first + row * halo.padded.size.x as usize;
                    let ids = lane.part_mut(values, place..place + patch.width);
                    match grid.wrap(halo.padded.position_of(place as u64)) {
                        Reached::Cell(start) => count_along(&layout.tiling, plane, lane, start, ids),
                        _ => lane.fill(ids, -1),
                    }
                }
            }
        }
    }

    /// Copies in the rows of the tile's columns that start before the place `end`.
    pub(super) fn copy_rows_before(&mut self, end: usize, columns: &[&mut [u8]], simd: Level) {
        while let Some(&first) = self.rows.get(self.copied_rows).filter(|&&first| first < end) {
            let locals = self.copied_rows * self.width..(self.copied_rows + 1) * self.width;
            for &(plane, lane, start) in &self.held {
                if let Plane::Column(column) = plane {
                    let row = lane.part(columns[column], locals.clone());
                    self.bytes[start + first * lane.bytes()..][..row.len()].copy_from_slice(row);
                } else if let Plane::Short(column) = plane {
                    let long =
                        if columns[column].len() == 8 * self.rows.len() * self.width { Lane::I64 } else { Lane::I32 };
                    let row = lane.part_mut(&mut self.bytes[start..], first..first + self.width);
                    self.has_long |= shorten(simd, long, long.part(columns[column], locals.clone()), row);
                }
            }
            self.copied_rows += 1;
        }
    }

    /// The parts of the columns from the cell `first` on that will be copied next, about a strip's worth.
    pub(super) fn upcoming(&self, first: &mut usize, length: usize, columns: &[&mut [u8]], turns: usize) -> Prefetcher {
        let start = (self.copied_rows * self.width).max(*first);
        *first = (start + length).min(self.rows.len() * self.width);
        let part = |&(plane, lane, _): &(Plane, Lane, usize)| Some(lane.part(columns[plane.column()?], start..*first));
        Prefetcher::new(self.held.iter().filter_map(part).map(addresses), turns)
    }

    /// Gives the columns back the values that they had.
    pub(super) fn restore(&self, columns: &mut [&mut [u8]]) {
        for (column, lane, start) in
            self.held.iter().filter_map(|&(plane, lane, start)| Some((plane.column()?, lane, start)))
        {
            for (row, &first) in
                columns[column].chunks_exact_mut(self.width * lane.bytes()).zip(&self.rows[..self.copied_rows])
            {
                row.copy_from_slice(lane.part(&self.bytes[start..], first..first + self.width));
            }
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
