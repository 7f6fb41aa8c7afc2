//! The inside of a tile: which of its cells can reach all their relations by adding a constant to their index.

use std::ops::Range;

use glam::IVec3;

use crate::topology::{Graph, Grid, Region, Stencil};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    /// Every relation stays inside the tile. The flag marks odd rows of a hexagonal grid.
    Interior(bool),
    Border,
    /// No cell is here; the row is only a placeholder.
    Hole,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LocalPlace {
    pub(crate) coordinates: [u16; 3],
    pub(crate) class: Class,
}

/// What all tiles of one size have in common.
#[derive(Clone, Debug, Default)]
pub(crate) struct Shape {
    pub(crate) places: Vec<LocalPlace>,
    /// The stretches of interior cells, each with its class's flag.
    pub(crate) runs: Vec<(Range<u32>, bool)>,
    /// The runs, joined into one across the border cells between them where that is safe: a vectorised pass
    /// over it is quicker than many short ones.
    pub(crate) spans: Vec<(Range<u32>, bool)>,
    pub(crate) border: Vec<u32>,
    /// Index distances to influencers, for even and odd rows.
    reads: [Vec<i32>; 2],
    /// Index distances to influencees, for even and odd rows.
    suggests: [Vec<i32>; 2],
    /// The most relations along which one of its cells can get suggestions.
    pub(crate) slots: usize,
}

/// The index distances of a stencil's offsets in a box of `size`, for even and odd rows.
pub(crate) fn deltas(grid: &Grid, stencil: &Stencil, size: IVec3) -> [Vec<i32>; 2] {
    let delta =
        |step: IVec3| step.x.wrapping_add(size.x.wrapping_mul(step.y.wrapping_add(size.y.wrapping_mul(step.z))));
    [0, 1].map(|y| stencil.offsets.iter().map(|&offset| delta(grid.displacement(y, offset))).collect())
}

impl Shape {
    pub(crate) fn of_grid(grid: &Grid, region: Region, margin: IVec3, has_holes: bool) -> Self {
        let inner = region.grown(-margin);
        let is_near_hole = |position: IVec3| {
            let around = Region::new(position, IVec3::ONE).grown(margin);
            has_holes && around.positions().any(|near| grid.cell_at(near).is_none())
        };
        let class = |position: IVec3| match grid.cell_at(position) {
            None => Class::Hole,
            Some(_) if !inner.contains(position) || is_near_hole(position) => Class::Border,
            Some(_) => Class::Interior(grid.is_hexagonal() && position.y & 1 == 1),
        };
        let slots = grid.influencees().offsets.len();
        Self {
            reads: deltas(grid, grid.influencers(), region.size),
            suggests: deltas(grid, grid.influencees(), region.size),
            ..Self::classify(region, class, |_| slots)
        }
    }

    pub(crate) fn of_graph(graph: &Graph, region: Region) -> Self {
        let bounds = graph.bounds();
        let id = |position| crate::topology::CellId(bounds.index_of(position));
        let class = |position| if graph.contains(id(position)) { Class::Border } else { Class::Hole };
        Self::classify(region, class, |position| graph.suggests().incoming.of(id(position)).len())
    }

    fn classify(region: Region, class: impl Fn(IVec3) -> Class, slots: impl Fn(IVec3) -> usize) -> Self {
        let mut shape = Self::default();
        for (local, position) in (0..).zip(region.positions()) {
            let class = class(position);
            shape
                .places
                .push(LocalPlace { coordinates: (position - region.min).to_array().map(|along| along as u16), class });
            shape.slots = shape.slots.max(slots(position));
            match (class, shape.runs.last_mut()) {
                (Class::Interior(odd), Some((run, run_is_odd))) if run.end == local && odd == *run_is_odd => {
                    run.end += 1
                }
                (Class::Interior(odd), _) => shape.runs.push((local..local + 1, odd)),
                (Class::Border, _) => shape.border.push(local),
                (Class::Hole, _) => {}
            }
        }
        let is_plain = shape.places.iter().all(|place| !matches!(place.class, Class::Hole | Class::Interior(true)));
        shape.spans = match (shape.runs.first(), shape.runs.last()) {
            (Some((first, _)), Some((last, _))) if is_plain => vec![(first.start..last.end, false)],
            _ => shape.runs.clone(),
        };
        shape
    }

    /// Puts a cell or a hole at a local index of a graph's tile, which may be the next one.
    pub(crate) fn set_graph_cell(&mut self, local: u32, is_present: bool) {
        let place = LocalPlace {
            coordinates: [local as u16, 0, 0],
            class: if is_present { Class::Border } else { Class::Hole },
        };
        self.places.resize(self.places.len().max(local as usize + 1), place);
        self.places[local as usize] = place;
        match (self.border.binary_search(&local), is_present) {
            (Err(index), true) => self.border.insert(index, local),
            (Ok(index), false) => _ = self.border.remove(index),
            _ => {}
        }
    }

    #[inline(always)]
    pub(crate) fn reads(&self, odd: bool) -> &[i32] {
        &self.reads[usize::from(odd)]
    }

    #[inline(always)]
    pub(crate) fn suggests(&self, odd: bool) -> &[i32] {
        &self.suggests[usize::from(odd)]
    }

    /// The local indices that hold a cell.
    pub(crate) fn cells(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.places).filter(|(_, place)| place.class != Class::Hole).map(|(local, _)| local)
    }

    pub(crate) fn cell_count(&self) -> u64 {
        (self.border.len() + self.runs.iter().map(|(run, _)| run.len()).sum::<usize>()) as u64
    }
}
