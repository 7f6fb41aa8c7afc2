//! The command line, through the built binary.

mod calls;
mod cdpp;
mod chance;
mod docs;
mod doubts;
mod fire;
mod formats;
mod golly;
mod graphs;
mod ground;
mod initial;
mod landscapes;
mod life;
mod mutation;
mod refusals;
mod spaces;
mod support;
mod sweeps;
mod truth;
