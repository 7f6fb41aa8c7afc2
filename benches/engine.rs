//! Each workload on the engine and as a special-purpose loop, on one thread: `cargo bench --bench engine`.
//! With `-- windows`, only what a second thread gains among events at different times.

mod work;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group};
use work::{PAIRS, is_smoke_test, on_threads};

fn workloads(criterion: &mut Criterion) {
    for pair in PAIRS {
        let side = if is_smoke_test() { 64 } else { pair.side.min(1024) };
        let mut group = criterion.benchmark_group(format!("{}-{side}", pair.name));
        group.sampling_mode(SamplingMode::Flat).sample_size(10).warm_up_time(Duration::from_millis(100));
        group.throughput(Throughput::Elements((pair.plain)(side).units));
        for (name, run) in [("engine", pair.engine), ("loop", pair.plain)] {
            group.bench_function(name, |bencher| {
                bencher.iter_custom(|runs| on_threads(1, || (0..runs).map(|_| run(side).time).sum()))
            });
        }
    }
}

fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let mut figures: Vec<f64> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// What a second thread gains in windows of lookahead. One thread and two take turns, and medians count.
fn windows() {
    println!("| Work | One thread | Two threads | Gain | Serial share | On 64 cores |\n|---|---|---|---|---|---|");
    let works = [("wildfire", 2048), ("wildfire", 1024), ("wildfire", 128)];
    for (name, side) in works.into_iter().chain([1024, 512, 64].map(|side| ("tokens-ahead", side))) {
        let engine = PAIRS.iter().find(|pair| pair.name == name).expect("the workload exists").engine;
        let (side, turns) = if is_smoke_test() { (64, 1) } else { (side, if side > 512 { 3 } else { 9 }) };
        let turns: Vec<_> = (0..turns).map(|_| [1, 2].map(|threads| on_threads(threads, || engine(side)))).collect();
        let [one, two] = [0, 1]
            .map(|run| median(turns.iter().map(|turn| turn[run].time.as_nanos() as f64 / turn[run].units as f64)));
        let gain = median(turns.iter().map(|[one, two]| one.time.div_duration_f64(two.time)));
        let serial = median(turns.iter().map(|[one, two]| (two.time - two.in_parallel).div_duration_f64(one.time)));
        let (percent, projected) = (100.0 * serial, 1.0 / (serial + (1.0 - serial) / 64.0));
        println!("| {name}, {side}² | {one:.0} ns | {two:.0} ns | {gain:.2} | {percent:.1}% | {projected:.0} times |");
    }
}

criterion_group!(benches, workloads);

fn main() {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if words.is_empty() || words == ["windows"] {
        windows();
    }
    if words != ["windows"] {
        benches();
    }
}
