//! The back end for many cells at once: from the typed form to a [`Program`] of vectorised steps.
//!
//! [`flatten`] unrolls loops and turns branches into masks, which leaves a [`flow`] of values with known ranges.
//! [`emit`] gives each value the narrowest lane that holds it, and a step from [`kernels`] or [`careful`].

mod arithmetic;
mod careful;
mod draws;
mod emit;
mod events;
mod flatten;
mod flow;
mod fusion;
mod kernels;
mod listing;
mod nans;
mod sums;
mod world;

use super::form::{Function, Span};
use crate::space::Program;
pub(super) use events::{RoundShape, compile_round};
pub(super) use world::{Duty, Surroundings};

/// Why a function must be run one cell at a time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Obstacle {
    /// Completes "because ...".
    pub(super) cause: &'static str,
    pub(super) span: Option<Span>,
}

/// Call this within [`super::interpreter::with_deep_stack`].
pub(super) fn compile(function: &Function, surroundings: &Surroundings<'_>) -> Result<Program, Obstacle> {
    flatten::flatten(function, surroundings).map(|(flow, outcome)| emit::emit(flow, &outcome))
}
