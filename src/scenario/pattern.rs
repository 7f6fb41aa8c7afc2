//! Golly patterns on a grid, in Golly's conventions.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{IVec2, IVec3};

use super::area::BLOCK_SHIFT;
use super::layer::Stroke;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Value};
use crate::io::{Pattern, check_fits};
use crate::topology::{Boundary, Grid, Region, Topology};

/// The length that stands for an axis without an end.
pub(super) const UNBOUNDED: i32 = 1 << 29;

pub(super) fn boundary(pattern: &Pattern) -> Option<Boundary> {
    pattern.bounds.map(|bounds| if bounds.wraps { Boundary::Wrapped } else { Boundary::Fixed })
}

/// Whether a grid has no end along one axis, so that only its pattern can be recorded.
pub(super) fn is_strip(topology: &Topology) -> bool {
    let bounds = topology.bounds();
    (0..2).any(|axis| bounds.size[axis] == UNBOUNDED && bounds.min[axis] == -UNBOUNDED / 2)
}

/// Where Golly puts the pattern's top left corner. Its origin is the middle of the grid.
pub(super) fn corner(pattern: &Pattern, grid: &Grid) -> IVec3 {
    let bounds = grid.bounds();
    let centred = -(pattern.size.min(bounds.size.truncate()) / 2);
    let unplaced = if grid.is_endless() { IVec2::ZERO } else { centred };
    bounds.min + bounds.size / 2 + pattern.position.unwrap_or(unplaced).extend(0)
}

/// The pattern's live cells, gathered in blocks.
pub(super) fn patches(pattern: &Pattern, corner: IVec3, field: &FieldInfo, bounds: Region) -> Result<Vec<Stroke>> {
    let name = &pattern.source.name;
    let cells: u64 = pattern.runs.iter().map(|run| run.length as u64).sum();
    check_fits(format_args!("the pattern in {name}"), cells.saturating_mul(2))?;
    let mut values = [None; 256];
    let mut blocks: BTreeMap<[i32; 2], Vec<(IVec3, i32, u8)>> = BTreeMap::new();
    for run in &pattern.runs {
        let mut start = corner + run.start.extend(0);
        let end = start.x + run.length;
        if !bounds.contains(start) || end > bounds.end().x {
            let (size, grid) = (pattern.size, bounds.size);
            let cause =
                format!("the {} x {} pattern has cells outside the {} x {} grid", size.x, size.y, grid.x, grid.y);
            return Err(Error::input(cause).in_place(name));
        }
        if values[usize::from(run.state)].is_none() {
            let value = field.accept(Value::Int(run.state.into())).map_err(|error| error.in_place(name))?;
            values[usize::from(run.state)] = Some(value);
        }
        while start.x < end {
            let block = start.truncate() >> BLOCK_SHIFT;
            let length = end.min((block.x + 1) << BLOCK_SHIFT) - start.x;
            blocks.entry([block.y, block.x]).or_default().push((start, length, run.state));
            start.x += length;
        }
    }
    let values = Arc::new(values);
    Ok(blocks.into_values().map(|runs| patch(&runs, values.clone())).collect())
}

fn patch(runs: &[(IVec3, i32, u8)], values: Arc<[Option<Value>; 256]>) -> Stroke {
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
