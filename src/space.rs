//! The multiPDEVS engine.

mod erased;

pub use erased::Blueprint;
pub(crate) use erased::{AnySpace, Assignments, Estimate, Layer, Observable, Plan, Schema, Touched};

use crate::time::Resolution;

/// How many transitions of each kind have run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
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

/// What a run needs besides its model, topology and initial state.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) seed: u64,
    pub(crate) resolution: Resolution,
    /// The most rounds at one instant before the run is stopped as endless.
    pub(crate) max_rounds: u32,
    /// The most bytes that cells may take; what the machine has free if none.
    pub(crate) memory_limit: Option<u64>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { seed: 0, resolution: Resolution::default(), max_rounds: 100_000, memory_limit: None }
    }
}
