//! Large cell-space simulations with exact DEVS event semantics at array speed.
//!
#![doc = include_str!("../docs/models.md")]

// Each layer uses only those above it.
mod base;

mod topology;

mod space;

pub mod pdevs;

pub mod models;

mod io;

mod rules;

mod run;

mod scenario;

mod study;

mod render;

pub mod cli;

/// Ready-made atomic models for the [`pdevs`] kernel. Their ports are public fields.
pub mod atomics {
    pub use crate::io::read_events;
    pub use crate::pdevs::atomics::*;
    pub use crate::run::record::Sink;
}

pub use {bevy_ecs, glam};

pub use base::error::{Error, ErrorKind, Result};
pub use base::field::{Data, Field};
pub use base::math;
pub use base::monitor::{Monitor, Notice};
pub use base::time::{NEVER, Resolution, Time};
pub use models::catalog::{Definition, Setup};
pub use run::record::RunFolder;
pub use run::{FieldValue, Run, RunOptions, Summary};
pub use scenario::Scenario;
pub use space::{
    Bag, Blueprint, Cell, CellDevs, Cells, Changes, Configurations, Delay, Influencee, Influencer, Model, Rule, Site,
    Space, SpaceBuilder, State, Suggestion, Suggestions, Transitions, View,
};
pub use topology::{Boundary, CellId, Graph, GraphBuilder, Grid, GridBuilder, Neighborhood, Region, Topology};

/// For the crate's own tests. Any release may change what is here.
#[doc(hidden)]
pub mod unstable {
    pub use crate::space::{Path, Tuning};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
