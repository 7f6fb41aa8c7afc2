//! A tile with a margin of its neighbours' states around it, in which every cell is an interior one.

use std::ops::Range;

use glam::IVec3;

use crate::base::field::Data;
use crate::space::cell::Readable;
use crate::space::layout::{Layout, Tile};
use crate::space::shape::deltas;
use crate::space::simd::CACHE_LINE;
use crate::topology::{Grid, Reached, Region, Topology};

#[derive(Clone, Copy, Debug)]
pub(crate) enum PatchSource {
    Rows {
        first: usize,
        stride: usize,
    },
    Side(usize),
    /// Cells without an entity.
    Background,
    /// Beyond an open edge.
    Nothing,
}

/// A rectangle of the margin that comes from one place.
#[derive(Debug)]
pub(crate) struct Patch {
    pub(crate) source: PatchSource,
    pub(crate) first: usize,
    pub(crate) width: usize,
    pub(crate) height: usize,
}

/// Cells in a row that either all have every neighbour, or are taken one by one.
#[derive(Debug)]
pub(crate) struct CellRun {
    pub(crate) locals: Range<usize>,
    /// The first cell's index in the padded tile.
    pub(crate) center: usize,
    pub(crate) is_odd: bool,
    pub(crate) is_complete: bool,
}

#[derive(Debug)]
pub(crate) struct Halo {
    pub(crate) padded: Region,
    pub(crate) patches: Vec<Patch>,
    /// Whether each position of the padded tile has a state; empty if all have.
    pub(crate) present: Vec<bool>,
    pub(crate) runs: Vec<CellRun>,
    pub(crate) deltas: [Vec<i32>; 2],
}

impl Halo {
    pub(crate) fn new(layout: &Layout, tile: &Tile, state_bytes: usize) -> Self {
        let Topology::Grid(grid) = &layout.topology else { unreachable!("only the tiles of a grid have a halo") };
        let read = tile.region.grown(layout.margin);
        // Rows are lengthened to whole cache lines, so that every one of them starts on one.
        let line = if state_bytes.is_power_of_two() && read.size.y > 1 { (CACHE_LINE / state_bytes).max(1) } else { 1 };
        let padded = Region::new(read.min, read.size.with_x((read.size.x as usize).next_multiple_of(line) as i32));
        let mut halo = Self {
            padded,
            patches: Vec::new(),
            present: Vec::new(),
            runs: Vec::new(),
            deltas: deltas(grid, &layout.reads, padded.size),
        };
        let [xs, ys, zs] = [0, 1, 2].map(|axis| stretches(layout, grid, tile, read, axis));
        let mut has_gaps = grid.is_masked();
        for (z, y, x) in zs
            .iter()
            .cloned()
            .flatten()
            .flat_map(|z| ys.iter().flat_map(|y| xs.iter().map(move |x| (y, x))).map(move |(y, x)| (z, y, x)))
        {
            let corner = IVec3::new(x.start, y.start, z);
            let source = match grid.wrap(corner) {
                _ if tile.region.contains(corner) => continue,
                Reached::Nothing => {
                    has_gaps = true;
                    PatchSource::Nothing
                }
                Reached::Side(side) => PatchSource::Side(side),
                Reached::Cell(position) => {
                    layout.find(layout.tiling.tile_at(position)).map_or(PatchSource::Background, |holder| {
                        let Tile { base, region, .. } = layout.tile(holder);
                        PatchSource::Rows {
                            first: base + region.index_of(position) as usize,
                            stride: region.size.x as usize,
                        }
                    })
                }
            };
            halo.patches.push(Patch {
                source,
                first: padded.index_of(corner) as usize,
                width: x.len(),
                height: y.len(),
            });
        }
        if has_gaps {
            halo.present = padded.positions().map(|position| grid.resolve(position) != Reached::Nothing).collect();
        }
        halo.find_runs(tile, grid.is_hexagonal());
        halo
    }

    fn find_runs(&mut self, tile: &Tile, is_hexagonal: bool) {
        let width = tile.region.size.x as usize;
        for (row, start) in tile.region.row_starts().enumerate() {
            let (first, center, is_odd) =
                (row * width, self.padded.index_of(start) as usize, is_hexagonal && start.y & 1 == 1);
            if self.present.is_empty() {
                self.runs.push(CellRun { locals: first..first + width, center, is_odd, is_complete: true });
                continue;
            }
            for x in (0..width).filter(|x| self.present[center + x]) {
                let is_there = |&delta: &i32| self.present[(center + x).wrapping_add_signed(delta as isize)];
                let is_complete = self.deltas[usize::from(is_odd)].iter().all(is_there);
                match self.runs.last_mut() {
                    Some(run) if x > 0 && run.locals.end == first + x && run.is_complete == is_complete => {
                        run.locals.end += 1
                    }
                    _ => self.runs.push(CellRun {
                        locals: first + x..first + x + 1,
                        center: center + x,
                        is_odd,
                        is_complete,
                    }),
                }
            }
        }
    }

    pub(crate) fn reads_unspawned(&self) -> bool {
        self.patches.iter().any(|patch| matches!(patch.source, PatchSource::Background))
    }

    /// Appends the margin's states to `copied`.
    pub(crate) fn gather<S: Data>(&self, readable: Readable<'_, S>, copied: &mut Vec<S>) {
        for &Patch { source, width, height, .. } in &self.patches {
            match source {
                PatchSource::Rows { first, stride } if width == 1 => {
                    copied.extend((0..height).map(|row| readable.states[first + row * stride].clone()))
                }
                PatchSource::Rows { first, stride } => {
                    (0..height)
                        .for_each(|row| copied.extend_from_slice(&readable.states[first + row * stride..][..width]));
                }
                PatchSource::Side(side) => {
                    copied.resize(copied.len() + width * height, readable.outside.sides[side].clone())
                }
                PatchSource::Background | PatchSource::Nothing => {
                    copied.resize(copied.len() + width * height, readable.outside.background.clone())
                }
            }
        }
    }

    /// Lays out the tile's states and the gathered margin in a part of `buffer`, and returns that part.
    pub(crate) fn assemble<'a, S: Data>(
        &self,
        tile: &Tile,
        states: &[S],
        mut copied: &[S],
        buffer: &'a mut Vec<S>,
    ) -> &'a [S] {
        buffer.resize(buffer.len().max(self.padded.volume() as usize + CACHE_LINE), S::default());
        let skipped = buffer[self.padded.index_of(tile.region.min) as usize..].as_ptr().align_offset(CACHE_LINE);
        let padded = &mut buffer[if skipped < CACHE_LINE { skipped } else { 0 }..];
        for (start, row) in tile.region.row_starts().zip(states.chunks_exact(tile.region.size.x as usize)) {
            padded[self.padded.index_of(start) as usize..][..row.len()].clone_from_slice(row);
        }
        let stride = self.padded.size.x as usize;
        for &Patch { first, width, height, .. } in &self.patches {
            let patch;
            (patch, copied) = copied.split_at(width * height);
            if width == 1 {
                patch.iter().enumerate().for_each(|(row, state)| padded[first + row * stride] = state.clone());
            } else {
                patch
                    .chunks_exact(width)
                    .enumerate()
                    .for_each(|(row, states)| padded[first + row * stride..][..width].clone_from_slice(states));
            }
        }
        padded
    }
}

/// Cuts one axis of the padded tile into stretches that each lie in one tile, or beyond one end of the grid.
fn stretches(layout: &Layout, grid: &Grid, tile: &Tile, padded: Region, axis: usize) -> Vec<Range<i32>> {
    let (bounds, tile_length) = (grid.bounds(), layout.tiling.tile_size()[axis]);
    let starts_stretch = |along: i32| {
        let inside = (along - bounds.min[axis]).rem_euclid(bounds.size[axis]);
        inside % tile_length == 0 || along == tile.region.end()[axis]
    };
    let mut stretches: Vec<Range<i32>> = Vec::new();
    for along in padded.min[axis]..padded.end()[axis] {
        match stretches.last_mut() {
            Some(stretch) if !starts_stretch(along) => stretch.end += 1,
            _ => stretches.push(along..along + 1),
        }
    }
    stretches
}
