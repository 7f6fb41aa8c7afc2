//! The shared vocabulary: errors, time, fields, draws and maths.

pub(crate) mod error;
pub(crate) mod field;
pub mod math;
pub(crate) mod memory;
pub(crate) mod monitor;
pub(crate) mod random;
pub(crate) mod time;
