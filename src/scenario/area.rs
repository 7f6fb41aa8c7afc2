//! Cells by name, and points and shapes in cells or in map coordinates.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use glam::{DVec3, IVec3};
use rustc_hash::FxHashSet;

use super::node::{Item, Node};
use crate::base::error::{Error, Result};
use crate::io::check_fits;
use crate::io::geo::Georeference;
use crate::topology::{CellId, Grid, Region, Topology};

pub(super) const SHAPES: [&str; 4] = ["box", "circle", "polygon", "cells"];
/// Scattered cells are gathered in blocks `1 << BLOCK_SHIFT` long, so that the space between them costs nothing.
pub(super) const BLOCK_SHIFT: i32 = 8;
const FURTHEST: i32 = 1 << 30;

type Test = dyn Fn(CellId, IVec3) -> bool + Send + Sync;

/// Some of a space's cells: those inside one of the boxes that pass the test.
pub(super) struct Footprint {
    pub(super) boxes: Vec<Region>,
    pub(super) test: Option<Arc<Test>>,
}

/// A cell's name. Codes such as 37009 need no quotes.
pub(super) fn name_of(node: &Node) -> Result<String> {
    match &node.item {
        Item::Int(code) => Ok(code.to_string()),
        Item::Text(name) if !name.is_empty() => Ok(name.clone()),
        _ => Err(node.expected("a cell's name")),
    }
}

pub(super) fn find_cell(topology: &Topology, name: &str) -> Result<CellId> {
    topology.cell_named(name).ok_or_else(|| {
        let error = Error::input(format!("the space has no cell `{name}`"));
        let Topology::Graph(graph) = topology else { return error };
        error.suggest(name, (0..graph.cell_count()).map(|index| graph.name(CellId(index))))
    })
}

fn coordinates(node: &Node, dimensions: usize) -> Result<&[Node]> {
    let form = ["[x]", "[x, y]", "[x, y, z]"][dimensions - 1];
    Some(node.one_or_more()).filter(|list| list.len() == dimensions).ok_or_else(|| node.expected(form))
}

pub(super) fn whole_position(node: &Node, dimensions: usize) -> Result<IVec3> {
    let mut position = IVec3::ZERO;
    for (axis, coordinate) in coordinates(node, dimensions)?.iter().enumerate() {
        position[axis] = coordinate.integer(-FURTHEST + 1..=FURTHEST - 1)?;
    }
    Ok(position)
}

/// The coordinates in which a table's points are written.
#[derive(Clone)]
pub(super) struct Coordinates {
    bounds: Region,
    dimensions: usize,
    hexagonal: bool,
    map: Option<Georeference>,
}

impl Coordinates {
    pub(super) fn of(table: &Node, topology: &Topology, georeference: Option<&Georeference>) -> Result<Self> {
        let grid: &Grid = topology.grid().ok_or_else(|| table.error("named cells have no coordinates"))?;
        let map = match table.get("coordinates") {
            Some(node) if node.choice(&[("cells", false), ("map", true)])? => {
                Some(georeference.cloned().ok_or_else(|| {
                    node.error(
                        "map coordinates need a field that comes from a GeoTIFF or an ASCII grid with a position",
                    )
                })?)
            }
            _ => None,
        };
        Ok(Self { bounds: grid.bounds(), dimensions: grid.dimensions(), hexagonal: grid.is_hexagonal(), map })
    }

    /// A point as written.
    fn point(&self, node: &Node) -> Result<DVec3> {
        let mut point = DVec3::ZERO;
        for (axis, coordinate) in coordinates(node, self.dimensions)?.iter().enumerate() {
            point[axis] = coordinate.number()?;
        }
        Ok(point)
    }

    /// A written point in cells, with each cell's centre at its whole coordinates.
    fn in_cells(&self, point: DVec3) -> DVec3 {
        self.map
            .as_ref()
            .map_or(point, |map| (map.to_cells(point.truncate()) - 0.5).extend(0.0) + self.bounds.min.as_dvec3())
    }

    /// A cell's centre in the written coordinates.
    fn center(&self, position: IVec3) -> DVec3 {
        let on_map =
            |map: &Georeference| map.to_map((position - self.bounds.min).truncate().as_dvec2() + 0.5).extend(0.0);
        self.map.as_ref().map_or(position.as_dvec3(), on_map)
    }

    /// The position of the cell that a point lies in.
    pub(super) fn position(&self, node: &Node) -> Result<IVec3> {
        match self.map {
            Some(_) => Ok(clamped((self.in_cells(self.point(node)?) + 0.5).floor())),
            None => whole_position(node, self.dimensions),
        }
    }

    /// The cell that a point lies in.
    pub(super) fn cell(&self, node: &Node, topology: &Topology) -> Result<CellId> {
        let position = self.position(node)?;
        topology.cell_at(position).ok_or_else(|| match self.bounds.contains(position) {
            true => node.error("this point lies on a cell with no data, which is not part of the space"),
            false => self.outside(node, "this point lies outside the bounds"),
        })
    }

    /// The cells whose centres lie between two written corners.
    fn between(&self, corners: [DVec3; 2]) -> Region {
        const SLACK: f64 = 1e-6;
        let [a, b] = corners.map(|corner| self.in_cells(corner));
        let (min, max) = (clamped((a.min(b) - SLACK).ceil()), clamped((a.max(b) + SLACK).floor()));
        Region::new(min, max - min + 1).intersection(&self.bounds)
    }

    fn outside(&self, node: &Node, what: &str) -> Error {
        let (first, last) = (self.bounds.min, self.bounds.end() - 1);
        let show = |position: IVec3| format!("{:?}", &position.to_array()[..self.dimensions]);
        let extent = match &self.map {
            Some(map) => map.extent(self.bounds.size.x as usize, self.bounds.size.y as usize),
            None => format!("{} to {}", show(first), show(last)),
        };
        node.locate(Error::input(format!("{what} of the space, which covers {extent}")))
    }

    /// A point in a plane in which neighbouring cells are 1 apart, on a hexagonal grid too.
    fn unskewed(&self, point: DVec3) -> DVec3 {
        match self.hexagonal && self.map.is_none() {
            true => DVec3::new(point.x + 0.5 * point.y.round().rem_euclid(2.0), point.y * 0.75_f64.sqrt(), 0.0),
            false => point,
        }
    }
}

fn clamped(point: DVec3) -> IVec3 {
    point.as_ivec3().clamp(IVec3::splat(1 - FURTHEST), IVec3::splat(FURTHEST - 1))
}

/// The box between the corners `from` and `to`, both inside it, as far as it lies in the space.
pub(super) fn read_box(table: &Node, system: &Coordinates) -> Result<Region> {
    Ok(system.between([system.point(table.require("from")?)?, system.point(table.require("to")?)?]))
}

impl Footprint {
    /// The shape in a layer's table, or else the whole space.
    pub(super) fn read(layer: &Node, topology: &Topology, georeference: Option<&Georeference>) -> Result<Self> {
        let Some(shape) = layer.one_of(&SHAPES)? else {
            return Ok(Self { boxes: vec![topology.bounds()], test: None });
        };
        if shape.key == "cells" && topology.grid().is_none() {
            let named = |node: &Node| find_cell(topology, &name_of(node)?).map_err(|error| node.locate(error));
            return Ok(Self::scattered(shape.one_or_more().iter().map(named).collect::<Result<_>>()?, topology));
        }
        let system = Coordinates::of(layer, topology, georeference)?;
        let area = match shape.key.as_str() {
            "box" => Self { boxes: vec![read_box(shape.allow(&["from", "to"])?, &system)?], test: None },
            "circle" => Self::circle(shape, system.clone())?,
            "polygon" => Self::polygon(shape, system.clone())?,
            _ => return Self::points(shape, &system, topology),
        };
        if area.boxes[0].volume() == 0 {
            return Err(system.outside(shape, &format!("this {} holds no cell", shape.key)));
        }
        Ok(area)
    }

    fn points(list: &Node, system: &Coordinates, topology: &Topology) -> Result<Self> {
        let cell = |node| system.cell(node, topology);
        let is_one_point = system.dimensions > 1
            && list.list()?.first().is_some_and(|first| matches!(first.item, Item::Int(_) | Item::Float(_)));
        let points = if is_one_point { std::slice::from_ref(list) } else { list.one_or_more() };
        Ok(Self::scattered(points.iter().map(cell).collect::<Result<_>>()?, topology))
    }

    pub(super) fn scattered(cells: FxHashSet<CellId>, topology: &Topology) -> Self {
        let mut blocks = BTreeMap::new();
        for position in cells.iter().map(|&cell| topology.position(cell)) {
            let (min, max) = blocks.entry((position >> BLOCK_SHIFT).to_array()).or_insert((position, position));
            (*min, *max) = (position.min(*min), position.max(*max));
        }
        let boxes = blocks.into_values().map(|(min, max)| Region::new(min, max - min + 1)).collect();
        Self { boxes, test: Some(Arc::new(move |cell, _| cells.contains(&cell))) }
    }

    fn circle(table: &Node, system: Coordinates) -> Result<Self> {
        let center = system.point(table.allow(&["center", "radius"])?.require("center")?)?;
        let node = table.require("radius")?;
        let radius = Some(node.number()?).filter(|&radius| radius >= 0.0).ok_or_else(|| node.expected("at least 0"))?;
        let reach = if system.hexagonal { 1.2 * radius + 0.5 } else { radius };
        let (region, center) = (system.between([center - reach, center + reach]), system.unskewed(center));
        let limit = radius * radius * (1.0 + 1e-12);
        let test = move |_, position| system.unskewed(system.center(position)).distance_squared(center) <= limit;
        Ok(Self { boxes: vec![region], test: Some(Arc::new(test)) })
    }

    fn polygon(list: &Node, system: Coordinates) -> Result<Self> {
        let corners: Vec<DVec3> = list.list()?.iter().map(|corner| system.point(corner)).collect::<Result<_>>()?;
        if system.dimensions != 2 || corners.len() < 3 {
            return Err(list.error("a polygon has at least three corners, on a grid of two dimensions"));
        }
        let region =
            system.between([DVec3::min, DVec3::max].map(|pick| corners.iter().copied().fold(corners[0], pick)));
        // Each edge comes with the cells of the rows that it spans.
        let [left, right] = [region.min, region.end() - 1].map(|position| system.center(position).x);
        let edge = |(&a, &b): (&DVec3, &DVec3)| ([a, b], system.between([a.with_x(left), b.with_x(right)]));
        let edges: Vec<_> = corners.iter().zip(corners.iter().cycle().skip(1)).map(edge).collect();
        let crossings: u64 = edges.iter().map(|(_, rows)| rows.size.y as u64).sum();
        check_fits("this polygon", 32 * crossings).map_err(|error| list.locate(error))?;
        let scan = LazyLock::new(move || Scan::new(&edges, &system));
        Ok(Self { boxes: vec![region], test: Some(Arc::new(move |_, position| scan.contains(position))) })
    }
}

/// A polygon's cells by the even-odd rule, row by row. Points on the outline are inside, as they are for a box.
#[derive(Default)]
struct Scan {
    /// In order, the row and column of each cell that lies on the other side of an edge than the cell before it.
    changes: Vec<[i32; 2]>,
    outline: FxHashSet<IVec3>,
}

impl Scan {
    fn new(edges: &[([DVec3; 2], Region)], system: &Coordinates) -> Self {
        let mut scan = Self::default();
        for &(ends, rows) in edges.iter().filter(|(_, rows)| rows.volume() > 0) {
            let [a, b] = ends.map(DVec3::truncate);
            let side = |position| (b - a).perp_dot(system.center(position).truncate() - a);
            let is_on_edge = |position: &IVec3| {
                let point = system.center(*position).truncate();
                side(*position) == 0.0 && (point - a).dot(point - b) <= 0.0
            };
            if a.y == b.y {
                scan.outline.extend(system.between(ends).positions().filter(is_on_edge));
                continue;
            }
            for y in rows.min.y..rows.end().y {
                let (first, end) = (rows.min.with_y(y), rows.end().x);
                let is_before = |x| (side(first.with_x(x)) > 0.0) == (b.y > a.y);
                let change = first_change(first.x..end, is_before);
                scan.outline
                    .extend([first.x, change - 1, change].map(|x| first.with_x(x)).into_iter().filter(is_on_edge));
                if (a.y > system.center(first).y) != (b.y > system.center(first).y) {
                    scan.changes.extend([[y, if is_before(first.x) { first.x } else { end }], [y, change]]);
                }
            }
        }
        scan.changes.sort_unstable();
        scan
    }

    /// Changes come in pairs within a row, so those of earlier rows cancel.
    fn contains(&self, position: IVec3) -> bool {
        self.changes.partition_point(|&change| change <= [position.y, position.x]) % 2 == 1
            || self.outline.contains(&position)
    }
}

/// The first column at which a test that changes at most once differs from the start, or else the end.
fn first_change(Range { mut start, mut end }: Range<i32>, test: impl Fn(i32) -> bool) -> i32 {
    let at_start = test(start);
    while start < end {
        let middle = start + (end - start) / 2;
        (start, end) = if test(middle) == at_start { (middle + 1, end) } else { (start, middle) };
    }
    start
}
