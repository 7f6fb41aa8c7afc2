//! What a saved space holds besides its cells.

use serde::{Deserialize, Serialize};

use crate::base::time::Time;
use crate::space::block::Records;
use crate::space::resting::SavedResting;
use crate::space::settings::Transitions;
use crate::space::warnings::Evidence;
use crate::topology::{CellId, Region, SavedGraph};

#[derive(Serialize, Deserialize)]
pub(super) struct Preamble {
    pub(super) cells: u64,
    pub(super) now: Time,
    pub(super) round: u32,
    /// Those of this share alone.
    pub(super) transitions: Transitions,
    pub(super) evidence: Evidence,
    pub(super) resting: SavedResting,
    /// When each of the `inputs` arrives, and where.
    pub(super) addresses: Vec<(Time, Option<CellId>)>,
    pub(super) inputs: Records,
    /// Only if the model changes it.
    pub(super) graph: Option<SavedGraph>,
    /// One for each block that follows. Cells in no box of any share are in the background state.
    pub(super) boxes: Vec<SavedBox>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct SavedBox {
    first: CellId,
    size: [i32; 3],
}

impl SavedBox {
    pub(super) fn new(region: Region, bounds: Region) -> Self {
        Self { first: CellId(bounds.index_of(region.min)), size: region.size.to_array() }
    }

    /// None unless it lies in `bounds`.
    pub(super) fn region(self, bounds: Region) -> Option<Region> {
        let region =
            Region::new((self.first.0 < bounds.volume()).then(|| bounds.position_of(self.first.0))?, self.size);
        (region.intersection(&bounds) == region).then_some(region)
    }
}
