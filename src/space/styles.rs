//! The three ways to write cells, each with the systems that run its rounds.

pub(super) mod cell_devs;
pub(super) mod columns;
pub(super) mod multi;
pub(super) mod sheet;
pub(super) mod synchronous;
