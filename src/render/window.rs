//! The part of a space that is shown, laid flat: each of its cells has a spot in a rectangle.

use glam::{IVec2, IVec3, Vec2};

use super::arrange;
use super::source::{RecordedSpace, RunChoice};
use crate::base::error::{Error, Result};
use crate::run::record::GridInfo;
use crate::topology::Region;

const AXES: [&str; 3] = ["x", "y", "z"];
/// A grid that leaves out its background is cropped to what was reached if a side is longer than this.
const LONGEST_UNCROPPED: i32 = 512;
/// Larger graphs are shown as a mosaic, since their edges would hide everything else.
const MOST_NODES_DRAWN: usize = 1000;

pub(super) struct Window {
    pub(super) size: IVec2,
    pub(super) form: WindowForm,
}

pub(super) enum WindowForm {
    Grid(CrossSection),
    /// A small graph, whose cells have spots along one row and are drawn at `points`, between 0 and 1.
    Network {
        names: Vec<String>,
        edges: Vec<[u32; 2]>,
        points: Vec<Vec2>,
    },
    /// A large graph, whose cells fill the rectangle in reading order with neighbours close together.
    Mosaic {
        names: Vec<String>,
        spots: Vec<IVec2>,
    },
}

/// A box of a grid that is one cell thick.
pub(super) struct CrossSection {
    pub(super) region: Region,
    /// The axes that run across and down.
    pub(super) axes: [usize; 2],
    pub(super) dimensions: usize,
    pub(super) hexagonal: bool,
    /// Whether it holds only the part of the space that was reached.
    pub(super) cropped: bool,
}

impl Window {
    pub(super) fn new(source: &RecordedSpace, choice: &RunChoice) -> Result<Self> {
        if let Some(grid) = &source.space.grid {
            let is_large = |region: Region| region.size.max_element() > LONGEST_UNCROPPED;
            return CrossSection::new(source, grid, choice, is_large, true).map(Self::of_plane);
        }
        refuse_coordinates(choice)?;
        let (names, links) = (source.run.names(source.space)?, source.run.edges(source.space)?);
        let pairs = links.iter().map(|link| [link.from.min(link.to) as u32, link.from.max(link.to) as u32]);
        let mut edges: Vec<[u32; 2]> = pairs.filter(|[from, to]| from != to).collect();
        edges.sort_unstable();
        edges.dedup();
        if names.is_empty() {
            return Err(Error::cannot_read(&source.run.path, "its graph has no cells"));
        }
        if names.len() <= MOST_NODES_DRAWN {
            let (size, points) = (IVec2::new(names.len() as i32, 1), arrange::network(names.len(), &edges));
            return Ok(Self { size, form: WindowForm::Network { names, edges, points } });
        }
        let (size, spots) = arrange::mosaic(names.len(), &edges);
        Ok(Self { size, form: WindowForm::Mosaic { names, spots } })
    }

    pub(super) fn of_plane(plane: CrossSection) -> Self {
        Self { size: plane.flat(plane.region.size), form: WindowForm::Grid(plane) }
    }

    pub(super) fn plane(&self) -> Option<&CrossSection> {
        if let WindowForm::Grid(plane) = &self.form { Some(plane) } else { None }
    }

    /// Whether it is a 1-D grid, which is shown with time running down.
    pub(super) fn is_line(&self) -> bool {
        self.plane().is_some_and(|plane| plane.dimensions == 1)
    }

    /// The spot of the cell in a row of the recording, unless it is out of sight.
    #[inline]
    pub(super) fn spot(&self, position: IVec3) -> Option<IVec2> {
        match &self.form {
            WindowForm::Grid(plane) => plane.region.contains(position).then(|| plane.flat(position - plane.region.min)),
            WindowForm::Network { .. } => Some(IVec2::new(position.x, 0)),
            WindowForm::Mosaic { spots, .. } => spots.get(position.x as usize).copied(),
        }
    }

    /// A spot's place in reading order.
    pub(super) fn place_of(&self, spot: IVec2) -> usize {
        spot.y as usize * self.size.x as usize + spot.x as usize
    }

    /// Calls `visit` with each spot that holds no cell.
    pub(super) fn for_each_hole(&self, source: &RecordedSpace, mut visit: impl FnMut(IVec2)) -> Result<()> {
        if let WindowForm::Mosaic { names, .. } = &self.form {
            let filled = names.len() as i32 - self.size.x * (self.size.y - 1);
            (filled..self.size.x).for_each(|x| visit(IVec2::new(x, self.size.y - 1)));
        }
        if let Some(grid) = &source.space.grid {
            let holes = source.run.holes(source.space)?.into_iter().flatten();
            holes.filter_map(|id| self.spot(grid.bounds.position_of(id))).for_each(visit);
        }
        Ok(())
    }

    /// What is in sight, in words.
    pub(super) fn describe(&self, source: &RecordedSpace) -> String {
        let what = match &self.form {
            WindowForm::Grid(plane) => plane.describe(),
            WindowForm::Network { names, edges, .. } => format!("{} cells, {} links", names.len(), edges.len()),
            WindowForm::Mosaic { names, .. } => format!("a graph of {} cells, as a mosaic", names.len()),
        };
        what + if source.space.changes_structure { "; a cell is blank while it does not exist" } else { "" }
    }
}

pub(super) fn refuse_coordinates(choice: &RunChoice) -> Result<()> {
    match [("--region", &choice.region), ("--slice", &choice.slice)].iter().find(|(_, text)| text.is_some()) {
        Some((flag, _)) => Err(Error::input("the cells of a graph have no coordinates").in_place(flag)),
        None => Ok(()),
    }
}

impl CrossSection {
    /// A region that `is_large` is cropped to the part that was reached, with a `margin` if one is wanted.
    pub(super) fn new(
        source: &RecordedSpace,
        grid: &GridInfo,
        choice: &RunChoice,
        is_large: impl Fn(Region) -> bool,
        margin: bool,
    ) -> Result<Self> {
        let cropped = choice.region.is_none() && source.space.skip_background && is_large(grid.region);
        let mut region = match &choice.region {
            Some(text) => parse_region(text, grid).map_err(|error| error.in_place("--region"))?,
            None if cropped => reached(source, grid, margin)?,
            None => grid.region,
        };
        let (axis, level) = match &choice.slice {
            Some(text) => {
                let within = if cropped { grid.region } else { region };
                parse_slice(text, grid, within).map_err(|error| error.in_place("--slice"))?
            }
            None => (2, region.min.z + region.size.z / 2),
        };
        (region.min[axis], region.size[axis]) = (level, 1);
        if region.volume() == 0 {
            return Err(Error::input(format!("the region that {} recorded is empty", source.run.path.display())));
        }
        let axes = [[1, 2], [0, 2], [0, 1]][axis];
        Ok(Self { region, axes, dimensions: grid.dimensions, hexagonal: grid.hexagonal, cropped })
    }

    #[inline]
    pub(super) fn flat(&self, vector: IVec3) -> IVec2 {
        IVec2::new(vector[self.axes[0]], vector[self.axes[1]])
    }

    pub(super) fn describe(&self) -> String {
        describe(self.region, self.dimensions) + if self.cropped { ": the part that was reached" } else { "" }
    }
}

fn describe(region: Region, dimensions: usize) -> String {
    let span = |axis: usize| match (region.min[axis], region.end()[axis] - 1) {
        (first, last) if first == last => format!("{} = {first}", AXES[axis]),
        (first, last) => format!("{} {first} to {last}", AXES[axis]),
    };
    (0..dimensions).map(span).collect::<Vec<_>>().join(", ")
}

fn reached(source: &RecordedSpace, grid: &GridInfo, margin: bool) -> Result<Region> {
    let middle = Region::new(grid.region.min + grid.region.size / 2, IVec3::ONE);
    let extent = source.run.extent(source.space)?.unwrap_or(middle);
    let width = if margin { 2 + extent.size.max_element() / 32 } else { 0 };
    Ok(extent.grown(IVec3::splat(width)).intersection(&grid.region))
}

fn parse_region(text: &str, grid: &GridInfo) -> Result<Region> {
    let corner = |text: &str| {
        let numbers: Vec<i32> = text.split(',').map(|number| number.trim().parse().ok()).collect::<Option<_>>()?;
        let along = |axis| numbers.get(axis).copied().unwrap_or(0);
        (numbers.len() == grid.dimensions).then(|| IVec3::from_array(std::array::from_fn(along)))
    };
    let Some((a, b)) = text.split_once(':').and_then(|(a, b)| corner(a).zip(corner(b))) else {
        let [from, to] = ["0", "9"].map(|number| vec![number; grid.dimensions].join(","));
        return Err(Error::input(format!("`{text}` is not two corners such as {from}:{to}")));
    };
    let (min, max) = (a.min(b).max(grid.region.min), a.max(b).min(grid.region.end() - 1));
    if min.cmpgt(max).any() {
        let recorded = describe(grid.region, grid.dimensions);
        return Err(Error::input(format!("`{text}` lies outside the recorded cells, {recorded}")));
    }
    Ok(Region::new(min, max - min + 1))
}

fn parse_slice(text: &str, grid: &GridInfo, within: Region) -> Result<(usize, i32)> {
    if grid.dimensions != 3 {
        return Err(Error::input(format!("only a 3-D grid has slices, and this one is {}-D", grid.dimensions)));
    }
    let (name, number) = text.split_once('=').unwrap_or(("z", text));
    let axis = AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name.trim()));
    let (axis, level) = axis
        .zip(number.trim().parse().ok())
        .ok_or_else(|| Error::input(format!("`{text}` is not an axis and a coordinate, such as z=0")))?;
    if !(within.min[axis]..within.end()[axis]).contains(&level) {
        return Err(Error::input(format!("`{text}` lies outside the cells, {}", describe(within, 3))));
    }
    Ok((axis, level))
}
