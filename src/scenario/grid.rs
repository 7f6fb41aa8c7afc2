//! The `[space]` table of a grid.

use glam::IVec3;

use super::area::whole_position;
use super::node::{Item, Node};
use super::pattern;
use super::rasters::Pictures;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, find_field};
use crate::io::{BoundedGrid, Pattern};
use crate::models::catalog::Definition;
use crate::space::Assignments;
use crate::topology::{Boundary, Grid, GridBuilder, Neighborhood};

const KEYS: [&str; 12] = [
    "size",
    "origin",
    "hexagonal",
    "boundary",
    "sides",
    "neighborhood",
    "range",
    "p",
    "weights",
    "influencees",
    "mask",
    "edges",
];
/// In the order of [`crate::space::Plan::sides`].
const SIDES: [&str; 6] = ["left", "right", "top", "bottom", "front", "back"];
const BOUNDARIES: [(&str, Boundary); 3] =
    [("open", Boundary::Open), ("fixed", Boundary::Fixed), ("wrapped", Boundary::Wrapped)];

/// Reads the grid of the space that `table` describes.
pub(super) fn read(table: &Node, definition: &Definition, pictures: &Pictures<'_>) -> Result<Grid> {
    let unwritten = Node { key: "space".to_owned(), item: Item::Table(Vec::new()), origin: table.origin.clone() };
    let shape = table.get("space").unwrap_or(&unwritten).allow(&KEYS)?;
    let Extent { mut builder, dimensions, boundary } = extent(shape, pictures)?;
    builder = builder.boundaries(boundaries(shape, dimensions, boundary.unwrap_or(definition.boundary))?);
    if let Some(origin) = shape.read("origin", |node| whole_position(node, dimensions))? {
        builder = builder.origin(origin);
    }
    if shape.read("hexagonal", Node::flag)? == Some(true) {
        builder = builder.hexagonal();
    }
    builder =
        builder.neighborhood(neighborhood(shape.get("neighborhood"), shape, &definition.neighborhood, dimensions)?);
    if let Some(node) = shape.get("influencees") {
        builder = builder.influencees(neighborhood(Some(node), node, &definition.neighborhood, dimensions)?);
    }
    if let Some(weights) = shape.read("weights", |node| node.list()?.iter().map(Node::number).collect())? {
        builder = builder.weights(weights);
    }
    let build = |builder: GridBuilder| builder.build().map_err(|error| shape.locate_entry(error));
    let whole = build(builder.clone())?;
    match pictures.mask(&whole)? {
        Some(mask) => build(builder.mask(mask)),
        None => Ok(whole),
    }
}

struct Extent {
    builder: GridBuilder,
    dimensions: usize,
    /// The boundary that comes with the size, in place of the model's usual one.
    boundary: Option<Boundary>,
}

impl Extent {
    fn sized(size: &[u64]) -> Self {
        Self { builder: Grid::builder(size), dimensions: size.len(), boundary: None }
    }

    fn endless() -> Self {
        Self { builder: Grid::endless(), dimensions: 2, boundary: Some(Boundary::Fixed) }
    }

    fn of_pattern(pattern: &Pattern) -> Self {
        let Some(BoundedGrid { size, .. }) = pattern.heading.bounds else { return Self::endless() };
        let lengths = size.map(|length| if length == 0 { pattern::UNBOUNDED } else { length });
        let Self { builder, dimensions, .. } = Self::sized(&lengths.to_array().map(|length| length as u64));
        let builder = builder.origin(((size - lengths) / 2).extend(0));
        Self { builder, dimensions, boundary: pattern::boundary(pattern) }
    }
}

fn extent(shape: &Node, pictures: &Pictures<'_>) -> Result<Extent> {
    let Some(size) = shape.get("size") else {
        let of_raster = pictures.size().map(|size| Extent::sized(&size));
        return of_raster.or_else(|| pictures.pattern().map(Extent::of_pattern)).ok_or_else(|| {
            let remedy = "give `size = [width, height]` in `[space]`, or take a field in `[initial]` from a file";
            shape.locate_key(Error::input("the space has no size").help(remedy))
        });
    };
    match &size.item {
        Item::Text(word) if word == "endless" => {
            shape.one_of(&["size", "origin", "boundary", "sides"]).map(|_| Extent::endless())
        }
        Item::List(lengths) if (1..=3).contains(&lengths.len()) => {
            let lengths: Vec<u64> = lengths.iter().map(|length| length.integer(1..=1 << 29)).collect::<Result<_>>()?;
            Ok(Extent { boundary: pictures.pattern().and_then(pattern::boundary), ..Extent::sized(&lengths) })
        }
        _ => Err(size.expected("a list of 1 to 3 lengths, such as [100, 80], or \"endless\"")),
    }
}

fn boundaries(shape: &Node, dimensions: usize, usual: Boundary) -> Result<[Boundary; 3]> {
    let mut given = [None; 3];
    if let Some(node) = shape.get("boundary") {
        for (axis, name) in ["x", "y", "z"].into_iter().enumerate().take(dimensions) {
            let word = match &node.item {
                Item::Table(_) => node.allow(&["x", "y", "z"][..dimensions])?.get(name),
                Item::List(words) if words.len() == dimensions => words.get(axis),
                Item::List(_) => return Err(node.expected(&format!("one word, or one for each of {dimensions} axes"))),
                _ => Some(node),
            };
            given[axis] = word.map(|word| word.choice(&BOUNDARIES)).transpose()?;
        }
    }
    let Some(sides) = shape.get("sides") else { return Ok(given.map(|boundary| boundary.unwrap_or(usual))) };
    for side in sides.allow(&[&["all"], &SIDES[..2 * dimensions]].concat())?.entries()? {
        let axes = SIDES.iter().position(|&name| name == side.key).map_or(0..dimensions, |side| side / 2..side / 2 + 1);
        given[axes.clone()].iter_mut().for_each(|boundary| *boundary = boundary.or(Some(Boundary::Fixed)));
        if !given[axes].contains(&Some(Boundary::Fixed)) {
            return Err(side.locate_key(Error::input("only a `fixed` boundary has values beyond it")));
        }
    }
    Ok(given.map(|boundary| boundary.unwrap_or(usual)))
}

/// The values beyond each fixed side.
pub(super) fn sides(shape: Option<&Node>, fields: &[FieldInfo]) -> Result<[Assignments; 6]> {
    let mut sides: [Assignments; 6] = Default::default();
    let Some(table) = shape.and_then(|shape| shape.get("sides")) else { return Ok(sides) };
    for (assignments, name) in sides.iter_mut().zip(SIDES) {
        for values in ["all", name].into_iter().filter_map(|key| table.get(key)) {
            for entry in values.entries()? {
                let field = find_field(fields, &entry.key).map_err(|error| entry.locate_key(error))?;
                assignments.push((field, entry.value(&fields[field])?));
            }
        }
    }
    Ok(sides)
}

#[derive(Clone, Copy)]
enum NeighborhoodShape {
    Moore,
    VonNeumann,
    Minkowski,
}

/// Reads a shape's name, a list of offsets, or a table. `sizes` may hold `range` and `p`.
fn neighborhood(node: Option<&Node>, sizes: &Node, usual: &Neighborhood, dimensions: usize) -> Result<Neighborhood> {
    const SHAPES: [(&str, NeighborhoodShape); 3] = [
        ("moore", NeighborhoodShape::Moore),
        ("von_neumann", NeighborhoodShape::VonNeumann),
        ("minkowski", NeighborhoodShape::Minkowski),
    ];
    let size = sizes.get("range").or(sizes.get("p"));
    let shape = match (node, usual, size) {
        (Some(table @ Node { item: Item::Table(_), .. }), _, _) if size.is_none() || std::ptr::eq(table, sizes) => {
            let shape = table.allow(&["shape", "range", "p"])?.require("shape")?;
            return shape.text().and_then(|_| neighborhood(Some(shape), table, usual, dimensions));
        }
        (Some(Node { item: Item::List(offsets), .. }), _, None) => {
            let offsets: Result<Vec<IVec3>> = offsets.iter().map(|offset| whole_position(offset, dimensions)).collect();
            return offsets.map(Neighborhood::Offsets);
        }
        (Some(Node { item: Item::List(_) | Item::Table(_), .. }), _, Some(size))
        | (None, Neighborhood::Offsets(_), Some(size)) => {
            return Err(size.locate_key(Error::input(format!("`{}` goes with the name of a `neighborhood`", size.key))));
        }
        (Some(name), _, _) => name.choice(&SHAPES)?,
        (None, _, None) => return Ok(usual.clone()),
        (None, Neighborhood::Moore(_), _) => NeighborhoodShape::Moore,
        (None, Neighborhood::VonNeumann(_), _) => NeighborhoodShape::VonNeumann,
        (None, Neighborhood::Minkowski { .. }, _) => NeighborhoodShape::Minkowski,
    };
    let steps = || sizes.get("range").map_or(Ok(1), |range| range.integer(1..=u32::MAX));
    match (shape, sizes.get("p")) {
        (NeighborhoodShape::Minkowski, p) => Ok(Neighborhood::Minkowski {
            p: p.map_or(Ok(2.0), Node::parse)?,
            range: sizes.read("range", Node::number)?.unwrap_or(1.0),
        }),
        (_, Some(p)) => Err(p.locate_key(Error::input("only a `minkowski` neighbourhood has a `p`"))),
        (NeighborhoodShape::Moore, _) => steps().map(Neighborhood::Moore),
        (NeighborhoodShape::VonNeumann, _) => steps().map(Neighborhood::VonNeumann),
    }
}

/// A neighbourhood as the lines of `[space]` that ask for it.
pub(crate) fn neighborhood_keys(neighborhood: &Neighborhood) -> Vec<String> {
    let named = |name: &str, range: f64| vec![format!("neighborhood = \"{name}\""), format!("range = {range}")];
    match neighborhood {
        Neighborhood::Moore(range) => named("moore", (*range).into()),
        Neighborhood::VonNeumann(range) => named("von_neumann", (*range).into()),
        Neighborhood::Minkowski { p, range } => [named("minkowski", *range), vec![format!("p = {p}")]].concat(),
        Neighborhood::Offsets(offsets) => {
            let axes = if offsets.iter().any(|offset| offset.z != 0) { 3 } else { 2 };
            let offsets: Vec<_> = offsets.iter().map(|offset| offset.to_array()[..axes].to_vec()).collect();
            vec![format!("neighborhood = {offsets:?}")]
        }
    }
}

pub(crate) fn boundary_name(boundary: Boundary) -> String {
    format!("{boundary:?}").to_lowercase()
}

/// The lengths of a grid's sides, with `between` between them.
pub(super) fn lengths(grid: &Grid, between: &str) -> String {
    grid.bounds().size.to_array().map(|length| length.to_string())[..grid.dimensions()].join(between)
}
