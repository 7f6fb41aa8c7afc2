//! Time as the processor spends it, which other work on the machine disturbs less than the time on the wall.

use std::time::Instant;

/// The seconds that all threads have run, where the system tells.
fn processor_seconds() -> Option<f64> {
    let of_thread = |thread: std::fs::DirEntry| {
        std::fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').next()?.parse::<f64>().ok()
    };
    std::thread::yield_now();
    Some(std::fs::read_dir("/proc/self/task").ok()?.flatten().filter_map(of_thread).sum::<f64>() / 1e9)
}

/// How long some work takes. No thread may end in the course of it.
pub fn seconds_of(work: impl FnOnce()) -> f64 {
    let (started, before) = (Instant::now(), processor_seconds());
    work();
    let spent = processor_seconds().zip(before).map(|(after, before)| after - before);
    spent.filter(|&spent| spent > 0.0).unwrap_or(started.elapsed().as_secs_f64())
}

pub fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}
