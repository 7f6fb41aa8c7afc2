//! One grid split over several processes. Each owns a band of tiles along the last axis, and holds copies of the
//! tiles beside it.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::layout::{Layout, ROUND_REACH, Spot, Tile};
use super::site::Stage;
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::space::ranks::Ranks;
use crate::topology::{Grid, Region, TileKey};

/// A build that cannot have several ranks need not compile their exchanges for every model.
pub(crate) const CAN_SPLIT: bool = cfg!(any(test, feature = "mpi"));

pub(crate) struct Bands {
    ranks: Ranks,
    axis: usize,
    /// An exchange has failed, so the other ranks will come to no more.
    is_broken: AtomicBool,
}

impl Bands {
    pub(crate) fn new(ranks: Ranks, grid: &Grid) -> Self {
        Self { ranks, axis: grid.dimensions() - 1, is_broken: AtomicBool::new(false) }
    }

    pub(crate) fn rank(&self) -> usize {
        self.ranks.rank()
    }

    pub(crate) fn owner(&self, layout: &Layout, key: TileKey) -> usize {
        let (bounds, thickness) = (layout.topology.bounds(), layout.tiling.tile_size()[self.axis] as u64);
        let layer = (layout.tiling.region(key).min - bounds.min)[self.axis] as u64 / thickness;
        (layer * self.ranks.count() as u64 / (bounds.size[self.axis] as u64).div_ceil(thickness)) as usize
    }

    pub(crate) fn owns(&self, layout: &Layout, key: TileKey) -> bool {
        self.owner(layout, key) == self.rank()
    }

    /// The number of cells in this rank's band.
    pub(crate) fn cell_count(&self, layout: &Layout) -> u64 {
        let bounds = layout.topology.bounds();
        let thickness = layout.tiling.tile_size()[self.axis] as u64;
        let layers = (bounds.size[self.axis] as u64).div_ceil(thickness);
        let start = |rank: usize| ((rank as u64 * layers).div_ceil(self.ranks.count() as u64) * thickness) as i32;
        let mut band = bounds;
        band.min[self.axis] += start(self.rank());
        band.size[self.axis] = start(self.rank() + 1) - start(self.rank());
        let band = band.intersection(&bounds);
        match layout.topology.has_holes() {
            true => band.positions().filter(|&position| layout.topology.cell_at(position).is_some()).count() as u64,
            false => band.volume(),
        }
    }

    /// The owners of the tiles within `steps` relations of `region`.
    fn owners_near(&self, layout: &Layout, region: Region, steps: i32) -> Vec<usize> {
        let mut ranks: Vec<usize> =
            layout.keys_near(region, steps).into_iter().map(|key| self.owner(layout, key)).collect();
        ranks.dedup();
        ranks
    }

    /// Whether this rank holds the tile once it is spawned, as its own or as a copy.
    pub(crate) fn holds(&self, layout: &Layout, key: TileKey) -> bool {
        self.owners_near(layout, layout.tiling.region(key), ROUND_REACH).contains(&self.rank())
    }

    fn exchange(&self, stage: &Stage, outgoing: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        if self.is_broken.load(Ordering::Relaxed) {
            return Vec::new();
        }
        self.ranks.exchange(outgoing).unwrap_or_else(|error| {
            self.is_broken.store(true, Ordering::Relaxed);
            stage.frame.abort(error);
            Vec::new()
        })
    }

    /// Sends each item to its rank, and returns what came here.
    pub(crate) fn swap<T: Serialize + DeserializeOwned>(
        &self,
        stage: &Stage,
        items: impl Iterator<Item = (usize, T)>,
    ) -> Vec<T> {
        if !CAN_SPLIT {
            return Vec::new();
        }
        let mut outgoing = vec![Vec::new(); self.ranks.count()];
        let mut received = Vec::new();
        let encoded =
            items.into_iter().try_for_each(|(rank, item)| postcard::to_io(&item, &mut outgoing[rank]).map(drop));
        let decoded = self.exchange(stage, outgoing).iter().try_for_each(|message| {
            let mut rest = message.as_slice();
            while !rest.is_empty() {
                let item;
                (item, rest) = postcard::take_from_bytes(rest)?;
                received.push(item);
            }
            Ok(())
        });
        if let Err(cause) = encoded.and(decoded) {
            stage.frame.abort(Error::run(format!("cannot pass the model's data between ranks: {cause}")));
        }
        received
    }

    /// Tells every rank that holds one of `keys` about it, and returns those that this rank must spawn.
    pub(crate) fn announce(&self, stage: &Stage, keys: &[TileKey]) -> Vec<TileKey> {
        let layout = &stage.layout;
        let holders = |&key: &TileKey| {
            self.owners_near(layout, layout.tiling.region(key), ROUND_REACH).into_iter().map(move |rank| (rank, key))
        };
        self.swap(stage, keys.iter().filter(|&&key| layout.find(key).is_none()).flat_map(holders))
    }

    /// The stretches of a tile that cells of other ranks read, or will read once they have entities.
    fn exports(&self, layout: &Layout, tile: &Tile) -> Vec<(usize, Range<usize>)> {
        if self.owners_near(layout, tile.region, 1) == [self.rank()] {
            return Vec::new();
        }
        let (layers, margin) = (tile.region.size[self.axis], layout.margin[self.axis]);
        let layer_len = tile.len() / layers as usize;
        let mut exports = Vec::new();
        for layer in (0..layers).filter(|&layer| layer < margin || layer >= layers - margin) {
            let mut slab = tile.region;
            (slab.min[self.axis], slab.size[self.axis]) = (slab.min[self.axis] + layer, 1);
            let others = self.owners_near(layout, slab, 1).into_iter().filter(|&rank| rank != self.rank());
            exports.extend(others.map(|rank| (rank, layer as usize * layer_len..(layer as usize + 1) * layer_len)));
        }
        exports
    }

    /// Sends what other ranks read of `tiles`, by row, and returns what this one reads of theirs.
    pub(crate) fn share<T: Serialize + DeserializeOwned>(
        &self,
        stage: &Stage,
        tiles: &[u32],
        of_row: impl Fn(usize) -> T,
    ) -> Vec<(Spot, T)> {
        if !CAN_SPLIT {
            return Vec::new();
        }
        let (layout, of_row) = (&stage.layout, &of_row);
        let stretches = tiles.iter().map(|&tile| layout.tile(tile)).flat_map(|tile| {
            self.exports(layout, tile).into_iter().map(move |(rank, locals)| {
                (
                    rank,
                    (tile.key, locals.start as u32, locals.map(|local| of_row(tile.base + local)).collect::<Vec<T>>()),
                )
            })
        });
        let mut cells = Vec::new();
        for (key, first, values) in self.swap(stage, stretches) {
            if let Some(tile) = layout.find(key) {
                cells.extend((first..).zip(values).map(|(local, value)| (Spot::new(tile, local), value)));
            }
        }
        cells
    }

    /// Every rank's value.
    pub(crate) fn gather<T: Serialize + DeserializeOwned>(&self, value: T) -> Result<Vec<T>> {
        self.ranks.gather(value)
    }

    /// The earliest of all ranks' next times.
    pub(crate) fn earliest(&self, next: Time) -> Result<Time> {
        Ok(self.gather(next)?.into_iter().fold(next, Time::min))
    }
}
