//! Workloads, each on the engine and as the best special-purpose loop that we can write.

pub mod fire;
pub mod stencils;
pub mod tokens;
pub mod wildfire;

use std::time::{Duration, Instant};

use cellspace::{Data, Resolution, Space};

/// One run of a workload, without its set-up.
pub struct Outcome {
    pub time: Duration,
    /// The part of `time` that could be shared among threads.
    pub in_parallel: Duration,
    /// The cell-steps or events done.
    pub units: u64,
    /// Sums up the final state, so that the engine and its loop can be seen to agree.
    #[allow(dead_code, reason = "only the suite reads it")]
    pub checksum: f64,
}

impl Outcome {
    fn of_loop(time: Duration, units: u64, checksum: f64) -> Self {
        Self { time, in_parallel: Duration::ZERO, units, checksum }
    }
}

/// A workload's two forms. Both take the side of the grid.
pub struct Pair {
    pub name: &'static str,
    pub side: usize,
    pub engine: fn(usize) -> Outcome,
    pub plain: fn(usize) -> Outcome,
}

pub const PAIRS: [Pair; 7] = [
    Pair { name: "fire-even", side: 1024, engine: fire::engine::<false>, plain: fire::plain::<false> },
    Pair { name: "fire-rough", side: 1024, engine: fire::engine::<true>, plain: fire::plain::<true> },
    Pair { name: "heat", side: 1024, engine: stencils::heat_engine, plain: stencils::heat_plain },
    Pair { name: "life", side: 1024, engine: stencils::life_engine, plain: stencils::life_plain },
    Pair { name: "wildfire", side: 4096, engine: wildfire::engine, plain: wildfire::plain },
    Pair { name: "tokens", side: 512, engine: tokens::engine::<1>, plain: tokens::plain::<1> },
    Pair { name: "tokens-ahead", side: 512, engine: tokens::engine::<500_000>, plain: tokens::plain::<500_000> },
];

/// Whether the benchmarks are only being checked, as by `cargo test --benches`, and so should be small.
pub fn is_smoke_test() -> bool {
    std::env::args().all(|argument| argument != "--bench") || std::env::args().any(|argument| argument == "--test")
}

pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads can be started").install(work)
}

/// A fixed pseudo-random number from 0 to 1 for each index.
#[inline]
pub fn noise(index: u64) -> f64 {
    (rand_philox::splitmix64(index) >> 11) as f64 / (1_u64 << 53) as f64
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// Times a run to `until`, and sums `value` over the cells of the square grid.
fn run<S: Data, I: Data, O: Data>(
    mut space: Space<S, I, O>,
    side: usize,
    until: f64,
    value: impl Fn(usize, S) -> f64,
) -> Outcome {
    let until = Resolution::default().time(until).expect("the end is a whole number of ticks");
    let before = space.unstable_parallel_time();
    let time = timed(|| space.run_until(until).expect("the run succeeds"));
    let state =
        |index: usize| space.state(space.topology().cell_at([(index % side) as i32, (index / side) as i32, 0])?);
    let checksum = (0..side * side).filter_map(|index| Some(value(index, state(index)?))).sum();
    Outcome {
        time,
        in_parallel: space.unstable_parallel_time() - before,
        units: space.transitions().internal,
        checksum,
    }
}
