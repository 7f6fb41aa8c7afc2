//! Paints layers over the cells of a running space.

use std::collections::BTreeSet;

use rayon::prelude::*;

use crate::base::error::Result;
use crate::space::{AnySpace, Layer, Observable, TileCells, TileEdit};
use crate::topology::TileKey;

/// Only the cells whose values change are edited.
pub(super) fn repaint(space: &mut dyn AnySpace, layers: &[Layer]) -> Result<()> {
    for field in layers.iter().map(|layer| layer.field).collect::<BTreeSet<_>>() {
        let (layers, cells) = (Vec::from_iter(layers.iter().filter(|layer| layer.field == field)), &*space);
        let tiles: BTreeSet<TileKey> = layers.iter().flat_map(|layer| cells.tiling().tiles_in(&layer.region)).collect();
        let edits: Vec<_> = tiles.into_par_iter().map(|tile| paint_tile(cells, tile, field, &layers)).collect();
        space.edit(field, &edits.into_iter().collect::<Result<Vec<_>>>()?)?;
    }
    Ok(())
}

fn paint_tile(space: &dyn Observable, tile: TileKey, field: usize, layers: &[&Layer]) -> Result<TileEdit> {
    let (mut cells, area) = (TileCells::whole(space.topology(), space.tiling(), tile), space.tiling().region(tile));
    let mut values = cells.read(space, field);
    let old = Vec::from_iter((0..values.len()).map(|local| values.get(local)));
    let mut new = old.clone();
    for Layer { region, paint, .. } in layers {
        for position in region.intersection(&area).positions() {
            let local = area.index_of(position) as usize;
            if cells.flags[local] {
                new[local] = paint(space.tiling().cell_at(position), position)?.unwrap_or(new[local]);
            }
        }
    }
    cells.flags = old.iter().zip(&new).map(|(old, &new)| !old.is_identical(new)).collect();
    values.clear();
    values.extend(new.into_iter());
    Ok(TileEdit { cells, values })
}
