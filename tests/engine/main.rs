//! The engine, through its public interface.

mod agents;
mod collisions;
mod ecs;
mod equivalence;
mod families;
mod faults;
mod first_release;
mod lookahead;
mod models;
mod plain;
mod release;
mod scrambler;
mod semantics;
mod structure;
mod warnings;
mod worlds;

/// Runs `work` on a pool of this many threads.
fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}

fn at(units: f64) -> cellspace::Time {
    cellspace::Resolution::default().time(units).unwrap()
}
