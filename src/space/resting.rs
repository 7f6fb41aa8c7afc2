//! What a space remembers of the tiles that it has released, and when it next looks for more.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::layout::Layout;
use crate::base::time::Time;
use crate::topology::{CellId, TileKey};

/// Fewer tiles than this are not worth a new world.
pub(super) const FEWEST_RELEASED: usize = 8;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct NextLook {
    rows: usize,
    time: Time,
}

impl NextLook {
    /// When the space or its age has doubled, so that all looks together cost about as much as the last.
    pub(super) fn after(layout: &Layout, now: Time) -> Self {
        Self { rows: 2 * layout.row_count(), time: Time(now.0.saturating_mul(2).saturating_add(1)) }
    }

    #[inline]
    pub(super) fn has_come(self, layout: &Layout, now: Time) -> bool {
        layout.tiles.len() >= FEWEST_RELEASED && (layout.row_count() >= self.rows || now >= self.time)
    }
}

#[derive(Default)]
pub(crate) struct Resting {
    pub(super) next_look: NextLook,
    /// Tiles that were painted may then be gone.
    pub(super) has_released: bool,
    /// When the cells of released tiles were last scheduled or last computed, unless that was at the start.
    /// Their elapsed times go on from there.
    pub(super) clocks: BTreeMap<TileKey, Vec<(CellId, Time)>>,
}

/// The same, whatever the tiles are.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct SavedResting {
    pub(super) next_look: NextLook,
    pub(super) has_released: bool,
    pub(super) clocks: Vec<(CellId, Time)>,
}
