//! Large cell-space simulations with exact DEVS event semantics at array speed.
//!
#![cfg_attr(feature = "full", doc = include_str!("../docs/how-to/library.md"))]
//!
#![doc = include_str!("../docs/how-to/models.md")]
// Without the rest, the engine has no callers for what it offers to files and runs.
#![cfg_attr(not(feature = "full"), allow(dead_code, unused_imports))]

// Each layer uses only those above it.
mod base;

mod topology;

mod space;

pub mod pdevs;

pub mod models;

#[cfg(feature = "full")]
mod io;

#[cfg(feature = "full")]
mod rules;

#[cfg(feature = "full")]
mod run;

#[cfg(feature = "full")]
mod scenario;

#[cfg(feature = "full")]
mod study;

#[cfg(feature = "full")]
mod render;

#[cfg(feature = "full")]
mod editor;

#[cfg(feature = "full")]
pub mod cli;

#[cfg(feature = "python")]
#[path = "../python/native/mod.rs"]
mod python;

/// Ready-made atomic models for the [`pdevs`] kernel. Their ports are public fields.
pub mod atomics {
    pub use crate::pdevs::atomics::*;
    #[cfg(feature = "full")]
    pub use crate::{io::read_events, run::record::Sink};
}

pub use {bevy_ecs, glam};

pub use base::error::{Error, ErrorKind, Result};
pub use base::field::{Data, Field};
pub use base::math;
pub use base::time::{NEVER, Resolution, Time};
pub use models::catalog::{Definition, Setup};
pub use space::{
    Agent, Bag, Blueprint, Cell, CellDevs, Cells, Changes, Configurations, Delay, Influencee, Influencer, Model,
    Moving, Overview, Place, Rule, Site, Space, SpaceBuilder, State, Suggestion, Suggestions, Transitions, Turn, View,
};
pub use topology::{Boundary, CellId, Graph, GraphBuilder, Grid, GridBuilder, Neighborhood, Region, Topology};
#[cfg(feature = "full")]
pub use {
    base::monitor::{Monitor, Notice},
    run::{FieldValue, Run, RunOptions, Summary, record::RunFolder},
    scenario::Scenario,
};

/// For the crate's own tests. Any release may change what is here.
#[doc(hidden)]
pub mod unstable {
    pub use crate::space::{Path, Tuning};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
