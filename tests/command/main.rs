//! The command line, through the built binary.

mod calls;
mod docs;
mod doubts;
mod fire;
mod graphs;
mod initial;
mod landscapes;
mod life;
mod refusals;
mod spaces;
mod support;
mod sweeps;
mod truth;
