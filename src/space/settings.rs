//! What a run is told, and what it counts.

use fearless_simd::Level;
use glam::IVec3;
use serde::{Deserialize, Serialize};

use super::dials::Dials;
use crate::base::time::Resolution;
use crate::space::ranks::Ranks;

/// How many transitions of each kind have run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transitions {
    /// Internal transitions.
    pub internal: u64,
    /// External transitions.
    pub external: u64,
    /// Confluent transitions.
    pub confluent: u64,
    /// Reactions.
    pub reaction: u64,
}

impl Transitions {
    pub(crate) fn of_imminent_cells(&self) -> u64 {
        self.internal.saturating_add(self.confluent)
    }
}

impl std::ops::AddAssign for Transitions {
    fn add_assign(&mut self, more: Self) {
        self.internal += more.internal;
        self.external += more.external;
        self.confluent += more.confluent;
        self.reaction += more.reaction;
    }
}

/// What a run needs besides its model, topology and initial state.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) seed: u64,
    pub(crate) resolution: Resolution,
    /// The most rounds at one instant before the run is stopped as endless.
    pub(crate) max_rounds: u32,
    /// The most bytes that cells may take; what the machine has free if none.
    pub(crate) memory_limit: Option<u64>,
    /// The processes over which the grid is split.
    pub(crate) ranks: Ranks,
    pub(crate) tuning: Tuning,
    pub(crate) dials: Dials,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            seed: 0,
            resolution: Resolution::default(),
            max_rounds: 100_000,
            memory_limit: None,
            ranks: Ranks::default(),
            tuning: Tuning::default(),
            dials: Dials::default(),
        }
    }
}

/// The three ways to write a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Style {
    #[default]
    Multi,
    CellDevs,
    Synchronous,
}

/// Which of the ranks that saved a space wrote a stream, and how many they were.
#[derive(Clone, Copy)]
pub(crate) struct Share {
    pub(crate) index: usize,
    pub(crate) count: usize,
}

impl Share {
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };
}

/// How rounds are run.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Path {
    #[default]
    Best,
    Dense,
    Sparse,
}

/// Choices that must never change a result, which the engine's own tests vary.
#[allow(missing_docs)]
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    pub path: Path,
    pub tile_size: Option<IVec3>,
    /// Keeps to the SIMD instructions that the build assumes.
    pub plain_simd: bool,
    /// Uses threads however little work there is.
    pub eager_threads: bool,
}

impl Tuning {
    pub(crate) fn level(&self) -> Level {
        if self.plain_simd { Level::baseline() } else { Level::new() }
    }
}
