//! Large cell-space simulations with exact DEVS event semantics at array speed.
//!
#![doc = include_str!("../docs/models.md")]

pub mod atomics;
mod blueprint;
mod cadmium;
mod catalog;
pub mod cli;
mod coupled;
mod error;
mod field;
mod formats;
mod geo;
mod job;
pub mod math;
mod memory;
pub mod models;
mod modular;
pub mod pdevs;
mod random;
mod ranks;
mod record;
mod render;
mod run;
mod scenario;
mod script;
mod space;
mod study;
mod sweep;
mod time;
mod topology;

pub use {bevy_ecs, glam};

pub use catalog::{Definition, Setup};
pub use error::{Error, ErrorKind, Result};
pub use field::{Data, Field};
pub use space::{
    Bag, Blueprint, Cell, CellDevs, Cells, Changes, Configurations, Delay, Influencee, Influencer, Model, Rule, Site,
    Space, SpaceBuilder, State, Suggestion, Suggestions, Transitions, View,
};
pub use time::{NEVER, Resolution, Time};
pub use topology::{Boundary, CellId, Graph, GraphBuilder, Grid, GridBuilder, Neighborhood, Region, Topology};

/// For the crate's own tests. Any release may change what is here.
#[doc(hidden)]
pub mod unstable {
    pub use crate::space::{Path, Tuning};
}

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
