//! Golly patterns on a grid, in Golly's conventions.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{IVec2, IVec3};

use super::area::BLOCK_SHIFT;
use super::layer::Stroke;
use super::node::Node;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Value};
use crate::io::{BoundedGrid, Pattern, PatternFormat, Seam, check_fits, warn};
use crate::topology::{Boundary, CellId, GraphBuilder, Grid, Region, Topology};

/// The length that stands for an axis without an end.
pub(super) const UNBOUNDED: i32 = 1 << 29;

/// The least that the cells of a block take, since they come a tile at a time.
const BYTES_PER_BLOCK: u64 = 1 << 14;

pub(super) fn boundary(pattern: &Pattern) -> Option<Boundary> {
    pattern.heading.bounds.map(|bounds| if bounds.seam == Seam::Plane { Boundary::Fixed } else { Boundary::Wrapped })
}

/// The grid itself, or a graph of its cells if the pattern joins the edges as no grid does and `shape` lets it.
pub(super) fn surface(grid: Grid, shape: Option<&Node>, pattern: Option<&Pattern>) -> Result<Topology> {
    let has_own_edges = shape.is_some_and(|shape| shape.get("boundary").or(shape.get("sides")).is_some());
    let seam = pattern.and_then(|pattern| Some((&pattern.source.name, pattern.heading.bounds?.seam)));
    let Some((name, seam)) = seam.filter(|(_, seam)| seam.needs_graph() && !has_own_edges) else {
        return Ok(grid.into());
    };
    let (bounds, stencil) = (grid.bounds(), grid.influencers());
    let is_flat = grid.dimensions() == 2 && !grid.is_hexagonal() && !grid.is_masked() && !grid.is_endless();
    if !is_flat || grid.margin().max_element() > 1 || (seam == Seam::Sphere && bounds.size.x != bounds.size.y) {
        let cause = "a twisted or shifted grid needs square cells, no holes and a range of 1, and a sphere equal sides";
        return Err(Error::input(cause).help("use a plane or a torus, or give `space.boundary`").in_place(name));
    }
    let edges = bounds.volume().saturating_mul(stencil.offsets.len().max(1) as u64);
    check_fits(
        format_args!("the twisted or shifted grid of {name}"),
        edges.saturating_mul(GraphBuilder::BYTES_PER_EDGE),
    )?;
    let mut graph = GraphBuilder::placed_on(grid.clone());
    for position in bounds.positions() {
        for (&offset, &weight) in stencil.offsets.iter().zip(&stencil.weights) {
            let neighbor = seam.join(bounds.size.truncate(), (position + offset - bounds.min).truncate());
            let [from, to] = [bounds.min + neighbor.extend(0), position].map(|cell| CellId(bounds.index_of(cell)));
            graph.edge(from, to, weight);
        }
    }
    Ok(graph.build()?.into())
}

/// Whether a grid has no end along one axis, so that only its pattern can be recorded.
pub(super) fn is_strip(topology: &Topology) -> bool {
    let bounds = topology.bounds();
    (0..2).any(|axis| bounds.size[axis] == UNBOUNDED && bounds.min[axis] == -UNBOUNDED / 2)
}

/// Where Golly puts the pattern's top left corner. Its origin is the middle of the grid.
pub(super) fn corner(pattern: &Pattern, grid: &Grid) -> IVec3 {
    let bounds = grid.bounds();
    let fits = |size: IVec2| size.min_element() > 0 && size.cmple(bounds.size.truncate()).all();
    let unplaced = match (pattern.heading.bounds, pattern.heading.size) {
        _ if grid.is_endless() => IVec2::ZERO,
        (Some(own), Some(size)) if !fits(size) => -(own.size.min(bounds.size.truncate()) / 2),
        _ => -(pattern.size.min(bounds.size.truncate()) / 2),
    };
    bounds.min + bounds.size / 2 + pattern.heading.position.unwrap_or(unplaced).extend(0)
}

/// The pattern's live cells, gathered in blocks. Those outside a grid that the pattern asks for itself are left out.
pub(super) fn strokes(pattern: &Pattern, corner: IVec3, field: &FieldInfo, bounds: Region) -> Result<Vec<Stroke>> {
    let name = &pattern.source.name;
    let cells: u64 = pattern.runs.iter().map(|run| run.length as u64).sum();
    check_fits(format_args!("the pattern in {name}"), cells.saturating_mul(2))?;
    let mut values = [None; 256];
    let mut blocks: BTreeMap<[i32; 2], Vec<(IVec3, i32, u8)>> = BTreeMap::new();
    let (mut window, mut dropped, mut next_check) = (bounds, 0, 1 << 12);
    let is_own = |own: BoundedGrid| (0..2).all(|axis| [bounds.size[axis], 0].contains(&own.size[axis]));
    let has_own_grid = pattern.heading.bounds.is_some_and(is_own);
    if has_own_grid && pattern.heading.format == PatternFormat::Rle {
        // Golly reads no more rows and columns than the grid has, wherever they begin.
        window = window.intersection(&Region::new(corner, bounds.size));
    }
    for run in &pattern.runs {
        let inside = window.intersection(&Region::new(corner + run.start.extend(0), IVec3::new(run.length, 1, 1)));
        dropped += run.length as u64 - inside.volume();
        if dropped > 0 && !has_own_grid {
            let (size, grid) = (pattern.size, bounds.size);
            let cause =
                format!("the {} x {} pattern has cells outside the {} x {} grid", size.x, size.y, grid.x, grid.y);
            return Err(Error::input(cause).in_place(name));
        }
        if values[usize::from(run.state)].is_none() {
            let value = match field.accept(Value::Int(run.state.into())) {
                // MCell colours the live cells of a rule with two states by their age.
                Err(_) if pattern.heading.format == PatternFormat::MCell => field.accept(Value::Int(1)),
                value => value,
            };
            values[usize::from(run.state)] = Some(value.map_err(|error| error.in_place(name))?);
        }
        let (mut start, end) = (inside.min, inside.min.x + inside.volume() as i32);
        while start.x < end {
            let block = start.truncate() >> BLOCK_SHIFT;
            let length = end.min((block.x + 1) << BLOCK_SHIFT) - start.x;
            blocks.entry([block.y, block.x]).or_default().push((start, length, run.state));
            start.x += length;
        }
        if blocks.len() as u64 >= next_check {
            check_fits(format_args!("the pattern in {name}"), blocks.len() as u64 * BYTES_PER_BLOCK)?;
            next_check *= 2;
        }
    }
    if dropped > 0 {
        warn(format_args!("{dropped} live cells of {name} lie outside its grid, and are left out"));
    }
    let values = Arc::new(values);
    Ok(blocks.into_values().map(|runs| stroke(&runs, values.clone())).collect())
}

fn stroke(runs: &[(IVec3, i32, u8)], values: Arc<[Option<Value>; 256]>) -> Stroke {
    let min = runs.iter().fold(IVec3::MAX, |min, run| min.min(run.0));
    let end = runs.iter().fold(IVec3::MIN, |end, &(start, length, _)| end.max(start + IVec3::new(length, 1, 1)));
    let region = Region::new(min, end - min);
    let mut states = vec![0_u8; region.volume() as usize];
    for &(start, length, state) in runs {
        states[region.index_of(start) as usize..][..length as usize].fill(state);
    }
    Stroke {
        region,
        brush: Arc::new(move |_, position| Ok(values[usize::from(states[region.index_of(position) as usize])])),
    }
}
