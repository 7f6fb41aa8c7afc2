//! Rhai: cell rules, expressions, scenario scripts and atomics, from the command line.

mod agents;
mod agreement;
mod atomics;
mod draws;
mod edits;
mod faults;
mod feedback;
mod forcing;
mod gallery;
mod language;
mod lattices;
mod limits;
mod phases;
mod refusals;
mod shipped;
mod slips;
mod speed;
mod studies;
mod support;

#[expect(missing_docs, reason = "it is shared with the tests of output, which use more of it")]
#[path = "../output/support.rs"]
pub mod command;
