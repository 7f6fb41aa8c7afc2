//! Each workload on the engine and as a special-purpose loop, on one thread: `cargo bench --bench engine`.

mod work;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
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

criterion_group!(benches, workloads);
criterion_main!(benches);
