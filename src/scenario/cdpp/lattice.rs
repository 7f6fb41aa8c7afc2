//! The cells of a space and their neighbourhood. Four dimensions make a graph.

use glam::IVec3;

use super::CdppFile;
use crate::base::error::Result;
use crate::io::cdpp::{Section, tuple, tuples};
use crate::io::check_fits;
use crate::topology::{Boundary, CellId, Graph, Grid, Neighborhood, Topology};

pub(super) const AXES: [&str; 4] = ["x", "y", "z", "w"];
const MOST_OFFSETS: usize = 4096;
/// What a cell of a graph takes, and each of its edges.
const CELL_BYTES: u64 = 100;
const EDGE_BYTES: u64 = 64;

#[derive(Clone)]
pub(super) struct Lattice {
    pub(super) size: Vec<i32>,
}

impl Lattice {
    pub(super) fn read<'a>(file: &CdppFile<'a>, section: &Section<'a>) -> Result<Self> {
        let size = match (section.word("dim"), section.word("height"), section.word("width")) {
            (Some(dim), ..) => tuple(dim),
            (_, Some(height), Some(width)) => [height, width].iter().map(|length| length.parse().ok()).collect(),
            _ => None,
        };
        let is_sound = |size: &Vec<i32>| size.len() <= AXES.len() && size.iter().all(|&length| length > 0);
        let (place, wanted) = (section.word("dim").unwrap_or(section.name), "a size, as in `dim : (20, 30)`");
        let wrong = || file.text.error(place, format!("a space needs {wanted}, of up to {} dimensions", AXES.len()));
        let lattice = Self { size: size.filter(is_sound).ok_or_else(wrong)? };
        check_fits("this space", lattice.count().saturating_mul(CELL_BYTES))
            .map_err(|error| file.text.locate(place, error))?;
        Ok(lattice)
    }

    pub(super) fn count(&self) -> u64 {
        self.size.iter().fold(1, |count: u64, &length| count.saturating_mul(length as u64))
    }

    /// None if there is no cell there.
    pub(super) fn cell(&self, coordinates: &[i32]) -> Option<CellId> {
        let step = |id: u64, (along, &length): (&i32, &i32)| {
            (0..length).contains(along).then(|| id * length as u64 + *along as u64)
        };
        coordinates
            .iter()
            .zip(&self.size)
            .rev()
            .try_fold(0, step)
            .filter(|_| coordinates.len() == self.size.len())
            .map(CellId)
    }

    pub(super) fn coordinates(&self, CellId(mut id): CellId) -> Vec<i32> {
        let along = |&length: &i32| {
            let along = id % length as u64;
            id /= length as u64;
            along as i32
        };
        self.size.iter().map(along).collect()
    }

    /// Each offset once, in the order of their first mention.
    pub(super) fn offsets<'a>(&self, file: &CdppFile<'a>, section: &Section<'a>) -> Result<Vec<Vec<i32>>> {
        let mut offsets = Vec::new();
        for (_, written) in section.all("neighbors").flat_map(tuples) {
            let wrong = || file.text.error(written, format!("an offset is {} whole numbers", self.size.len()));
            let offset = tuple(written).filter(|offset| offset.len() == self.size.len()).ok_or_else(wrong)?;
            if offsets.len() == MOST_OFFSETS {
                return Err(file.text.error(written, format!("a cell has at most {MOST_OFFSETS} neighbours")));
            }
            offsets.extend(Some(offset).filter(|offset| !offsets.contains(offset)));
        }
        if offsets.is_empty() {
            Err(file.text.error(section.name, "this space has no `neighbors`"))
        } else {
            Ok(offsets)
        }
    }

    pub(super) fn topology(&self, offsets: &[Vec<i32>], is_wrapped: bool) -> Result<Topology> {
        if self.size.len() == AXES.len() {
            return self.graph(offsets, is_wrapped).map(Into::into);
        }
        let in_space =
            |offset: &Vec<i32>| IVec3::from_array(std::array::from_fn(|axis| offset.get(axis).copied().unwrap_or(0)));
        let grid = Grid::builder(&Vec::from_iter(self.size.iter().map(|&length| length as u64)))
            .neighborhood(Neighborhood::Offsets(offsets.iter().map(in_space).collect()))
            .boundary(if is_wrapped { Boundary::Wrapped } else { Boundary::Fixed });
        grid.build().map(Into::into)
    }

    fn graph(&self, offsets: &[Vec<i32>], is_wrapped: bool) -> Result<Graph> {
        check_fits("this space", self.count().saturating_mul(EDGE_BYTES * offsets.len() as u64))?;
        let mut graph = Graph::builder();
        for cell in (0..self.count()).map(CellId) {
            let own = self.coordinates(cell);
            graph.cell(&format!("({})", Vec::from_iter(own.iter().map(i32::to_string)).join(",")));
            for (index, offset) in offsets.iter().enumerate() {
                let reached = |axis: usize| match own[axis].saturating_add(offset[axis]) {
                    along if is_wrapped => along.rem_euclid(self.size[axis]),
                    along => along,
                };
                self.cell(&[0, 1, 2, 3].map(reached)).into_iter().for_each(|near| graph.edge(near, cell, index as f64));
            }
        }
        graph.build()
    }
}
