//! Square and hexagonal lattices of one to three dimensions.

use std::sync::Arc;

use glam::IVec3;

use super::{CellId, Neighborhood, Region, Stencil, Vicinities};
use crate::base::error::{Error, Result};

/// The most cells along an axis, and the furthest origin. Positions plus offsets then stay well inside `i32`.
const LONGEST_AXIS: u64 = 1 << 29;
const MOST_CELLS: u128 = 1 << 60;

/// What lies beyond the ends of an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Nothing: cells near the edge have fewer neighbours.
    Open,
    /// A constant state, which can be read but takes no suggestions.
    Fixed,
    /// The other end. Offsets that reach the same cell each count.
    Wrapped,
}

/// What an offset from a cell leads to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reached {
    Cell(IVec3),
    /// The fixed boundary on a side, numbered `2 * axis` for the low end and one more for the high end.
    Side(usize),
    Nothing,
}

/// A lattice of cells. x is the column and y the row; on a hexagonal grid odd rows lie half a cell to the right.
#[derive(Clone, Debug)]
pub struct Grid {
    dimensions: usize,
    bounds: Region,
    hexagonal: bool,
    endless: bool,
    boundaries: [Boundary; 3],
    influencers: Stencil,
    influencees: Stencil,
    /// One flag for each position in reading order; false where there is no cell.
    mask: Option<Arc<[bool]>>,
    cell_count: u64,
    pub(super) vicinities: Option<Arc<Vicinities>>,
}

/// Describes a [`Grid`]. Unless told otherwise it is square, open, and has the Moore neighbourhood of range 1.
#[derive(Clone, Debug)]
#[must_use]
pub struct GridBuilder {
    size: Vec<u64>,
    origin: IVec3,
    hexagonal: bool,
    endless: bool,
    boundaries: [Boundary; 3],
    neighborhood: Neighborhood,
    weights: Option<Vec<f64>>,
    influencees: Option<Neighborhood>,
    mask: Option<Arc<[bool]>>,
}

impl GridBuilder {
    /// Makes the lattice hexagonal. It must have two dimensions.
    pub fn hexagonal(mut self) -> Self {
        self.hexagonal = true;
        self
    }

    /// Sets the coordinates of the first cell.
    pub fn origin(mut self, origin: impl Into<IVec3>) -> Self {
        self.origin = origin.into();
        self
    }

    /// Sets the boundary of every axis.
    pub fn boundary(self, boundary: Boundary) -> Self {
        self.boundaries([boundary; 3])
    }

    /// Sets the boundaries of x, y and z.
    pub fn boundaries(mut self, boundaries: [Boundary; 3]) -> Self {
        self.boundaries = boundaries;
        self
    }

    /// Sets the influencers. Unless [`Self::influencees`] is called, a cell suggests to the cells that read it.
    pub fn neighborhood(mut self, neighborhood: Neighborhood) -> Self {
        self.neighborhood = neighborhood;
        self
    }

    /// Gives each offset of the neighbourhood a weight in place of 1.
    pub fn weights(mut self, weights: Vec<f64>) -> Self {
        self.weights = Some(weights);
        self
    }

    /// Sets the influencees apart from the influencers.
    pub fn influencees(mut self, neighborhood: Neighborhood) -> Self {
        self.influencees = Some(neighborhood);
        self
    }

    /// Keeps only the cells whose flag, in reading order, is true.
    pub fn mask(mut self, present: impl Into<Arc<[bool]>>) -> Self {
        self.mask = Some(present.into());
        self
    }

    /// Checks the description and makes the grid.
    pub fn build(self) -> Result<Grid> {
        let dimensions = self.size.len();
        let bounds = self.bounds()?;
        if self.hexagonal && dimensions != 2 {
            return Err(Error::input("a hexagonal grid has two dimensions").about_key("size"));
        }
        if self.hexagonal && self.boundaries[1] == Boundary::Wrapped && self.size[1] % 2 == 1 {
            return Err(
                Error::input("a hexagonal grid that wraps along y needs an even number of rows").about_key("size")
            );
        }
        let stencil = |shape: &Neighborhood, key: &str| {
            let offsets = shape.offsets(dimensions, self.hexagonal).map_err(|error| error.about_key(key))?;
            Ok::<_, Error>(Stencil { weights: vec![1.0; offsets.len()], offsets })
        };
        let mut influencers = stencil(&self.neighborhood, "neighborhood")?;
        if let Some(weights) = self.weights {
            if weights.len() != influencers.offsets.len() || weights.iter().any(|weight| !weight.is_finite()) {
                let wanted = influencers.offsets.len();
                return Err(Error::input(format!(
                    "the neighbourhood needs {wanted} finite weights, one for each offset"
                ))
                .about_key("weights"));
            }
            influencers.weights = weights;
        }
        let influencees = match &self.influencees {
            Some(shape) => stencil(shape, "influencees")?,
            None => influencers.mirrored(),
        };
        let cell_count = match &self.mask {
            Some(mask) if mask.len() as u64 != bounds.volume() => {
                return Err(Error::input(format!("the mask has {} flags for {} cells", mask.len(), bounds.volume())));
            }
            Some(mask) => mask.iter().filter(|&&present| present).count() as u64,
            None => bounds.volume(),
        };
        let Self { hexagonal, endless, boundaries, mask, .. } = self;
        let mask = mask.filter(|_| cell_count != bounds.volume());
        Ok(Grid {
            dimensions,
            bounds,
            hexagonal,
            endless,
            boundaries,
            influencers,
            influencees,
            mask,
            cell_count,
            vicinities: None,
        })
    }

    fn bounds(&self) -> Result<Region> {
        let refuse = |cause: String| Err(Error::input(cause).about_key("size"));
        if !(1..=3).contains(&self.size.len()) {
            return refuse(format!("a grid has 1 to 3 dimensions, not {}", self.size.len()));
        }
        if let Some(length) = self.size.iter().find(|length| !(1..=LONGEST_AXIS).contains(length)) {
            return refuse(format!("an axis has 1 to {LONGEST_AXIS} cells, not {length}"));
        }
        if self.size.iter().map(|&length| u128::from(length)).product::<u128>() > MOST_CELLS {
            return refuse(format!("a grid has at most {MOST_CELLS} cells"));
        }
        let limit = |axis: usize| if axis < self.size.len() { LONGEST_AXIS } else { 0 };
        if (0..3).any(|axis| u64::from(self.origin[axis].unsigned_abs()) > limit(axis)) {
            let cause = format!("the origin must lie on the grid's axes, within {LONGEST_AXIS} of zero");
            return Err(Error::input(cause).about_key("origin"));
        }
        let size =
            IVec3::from_array(std::array::from_fn(|axis| self.size.get(axis).map_or(1, |&length| length as i32)));
        Ok(Region::new(self.origin, size))
    }
}

impl Grid {
    /// Starts a grid with this many cells along each of one to three axes.
    pub fn builder(size: &[u64]) -> GridBuilder {
        GridBuilder {
            size: size.to_vec(),
            origin: IVec3::ZERO,
            hexagonal: false,
            endless: false,
            boundaries: [Boundary::Open; 3],
            neighborhood: Neighborhood::Moore(1),
            weights: None,
            influencees: None,
            mask: None,
        }
    }

    /// Starts a plane that reaches 2^28 cells each way from (0, 0), in the background state wherever nothing came.
    pub fn endless() -> GridBuilder {
        let corner = -(LONGEST_AXIS as i32) / 2;
        GridBuilder { endless: true, ..Self::builder(&[LONGEST_AXIS; 2]) }
            .origin([corner, corner, 0])
            .boundary(Boundary::Fixed)
    }

    /// The number of axes.
    pub fn dimensions(&self) -> usize {
        self.dimensions
    }

    /// The box that the grid fills.
    pub fn bounds(&self) -> Region {
        self.bounds
    }

    /// Whether the lattice is hexagonal.
    pub fn is_hexagonal(&self) -> bool {
        self.hexagonal
    }

    /// Whether the influencees are the influencers in reverse order, as with every named neighbourhood.
    pub fn is_symmetric(&self) -> bool {
        let offsets = &self.influencers.offsets;
        offsets.iter().eq(self.influencees.offsets.iter().rev()) && !offsets.contains(&IVec3::ZERO)
    }

    pub(crate) fn is_endless(&self) -> bool {
        self.endless
    }

    pub(crate) fn boundaries(&self) -> [Boundary; 3] {
        self.boundaries
    }

    pub(crate) fn cell_count(&self) -> u64 {
        self.cell_count
    }

    pub(crate) fn influencers(&self) -> &Stencil {
        &self.influencers
    }

    pub(crate) fn influencees(&self) -> &Stencil {
        &self.influencees
    }

    pub(crate) fn is_masked(&self) -> bool {
        self.mask.is_some()
    }

    pub(crate) fn contains(&self, cell: CellId) -> bool {
        cell.0 < self.bounds.volume() && self.mask.as_ref().is_none_or(|mask| mask[cell.0 as usize])
    }

    pub(crate) fn cell_at(&self, position: IVec3) -> Option<CellId> {
        self.bounds
            .contains(position)
            .then(|| CellId(self.bounds.index_of(position)))
            .filter(|&cell| self.contains(cell))
    }

    pub(crate) fn position(&self, cell: CellId) -> IVec3 {
        self.bounds.position_of(cell.0)
    }

    pub(crate) fn label(&self, cell: CellId) -> String {
        let coordinates = self.position(cell).to_array().map(|coordinate| coordinate.to_string());
        format!("({})", coordinates[..self.dimensions].join(", "))
    }

    /// How far `offset` moves a cell in row `y`. On a hexagonal grid that depends on the row's parity.
    #[inline]
    pub(crate) fn displacement(&self, y: i32, offset: IVec3) -> IVec3 {
        if self.hexagonal { offset.with_x(offset.x + ((y + offset.y) >> 1) - (y >> 1)) } else { offset }
    }

    /// The furthest that any relation reaches along each axis, in either direction.
    pub(crate) fn margin(&self) -> IVec3 {
        let offsets = self.influencers.offsets.iter().chain(&self.influencees.offsets);
        let moves = offsets.flat_map(|&offset| [0, 1].map(|y| self.displacement(y, offset).abs()));
        moves.fold(IVec3::ZERO, IVec3::max)
    }

    /// What lies at `offset` from `position`.
    #[inline]
    pub(crate) fn reach(&self, position: IVec3, offset: IVec3) -> Reached {
        self.resolve(position + self.displacement(position.y, offset))
    }

    /// What lies at a position that may be beyond the boundaries.
    #[inline]
    pub(crate) fn resolve(&self, position: IVec3) -> Reached {
        match (self.wrap(position), &self.mask) {
            (Reached::Cell(position), Some(mask)) if !mask[self.bounds.index_of(position) as usize] => Reached::Nothing,
            (reached, _) => reached,
        }
    }

    /// Applies the boundaries but not the mask. At a corner, open wins over fixed, and x over y.
    #[inline]
    pub(crate) fn wrap(&self, mut position: IVec3) -> Reached {
        if !self.bounds.contains(position) {
            let mut side = None;
            for axis in 0..3 {
                let (along, length) = (position[axis] - self.bounds.min[axis], self.bounds.size[axis]);
                match self.boundaries[axis] {
                    _ if (0..length).contains(&along) => {}
                    Boundary::Open => return Reached::Nothing,
                    Boundary::Fixed => side = side.or(Some(2 * axis + usize::from(along >= 0))),
                    Boundary::Wrapped => position[axis] = self.bounds.min[axis] + along.rem_euclid(length),
                }
            }
            if let Some(side) = side {
                return Reached::Side(side);
            }
        }
        Reached::Cell(position)
    }

    /// The parts of the grid that `region` covers once it is wrapped or cut off at the boundaries.
    pub(crate) fn covered_by(&self, region: Region) -> impl Iterator<Item = Region> + use<> {
        let (bounds, mut min, mut turns) = (self.bounds, region.min, IVec3::ONE);
        for axis in (0..3).filter(|&axis| self.boundaries[axis] == Boundary::Wrapped) {
            let start = (region.min[axis] - bounds.min[axis]).rem_euclid(bounds.size[axis]);
            min[axis] = bounds.min[axis] + start;
            turns[axis] += i32::from(region.size[axis] > bounds.size[axis] - start);
        }
        let shifted = move |turns: IVec3| Region::new(min - turns * bounds.size, region.size).intersection(&bounds);
        Region::new(IVec3::ZERO, turns).positions().map(shifted).filter(|part| part.volume() > 0)
    }

    pub(super) fn around(&self, cell: CellId, stencil: &Stencil) -> Vec<CellId> {
        let position = self.position(cell);
        let cell_at = |&offset: &IVec3| match self.reach(position, offset) {
            Reached::Cell(position) => self.cell_at(position),
            _ => None,
        };
        stencil.offsets.iter().filter_map(cell_at).collect()
    }
}
