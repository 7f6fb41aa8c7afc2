//! The library against special-purpose loops, and against itself on two threads.

use crate::work::{Outcome, PAIRS, Pair, on_threads};
use crate::{Scale, row};

fn nanoseconds(outcome: &Outcome) -> f64 {
    outcome.time.as_nanos() as f64 / outcome.units as f64
}

fn pair(name: &str) -> &'static Pair {
    PAIRS.iter().find(|pair| pair.name == name).expect("the workload exists")
}

pub fn against_loops(scale: Scale) {
    for Pair { name, side, engine, plain } in PAIRS {
        let side = scale.side(side);
        let [ours, theirs, ratio] = scale.compare(if side > 1024 { 3 } else { 5 }, || {
            let outcomes = on_threads(1, || [engine(side), plain(side)]);
            let [ours, theirs] = outcomes.each_ref().map(|outcome| outcome.checksum);
            assert!((ours - theirs).abs() <= 1e-6 * theirs, "{name}: the engine gives {ours} and the loop {theirs}");
            outcomes.each_ref().map(nanoseconds)
        });
        row(&format!("{name}, {side}²: time against the loop's"), &format!("{ours:.2} ns, {theirs:.2} ns"), ratio);
    }
}

pub fn two_threads(scale: Scale) {
    let dense = [("fire-rough", 1024), ("heat", 1024), ("life", 1024), ("life", 2048)].map(|work| (work, 5));
    let light = [("fire-rough", 64), ("life", 256), ("tokens", 256)].map(|work| (work, 15));
    for ((name, side), turns) in dense.into_iter().chain(light) {
        let (engine, side) = (pair(name).engine, scale.side(side));
        let [one, two, ratio] =
            scale.compare(turns, || [1, 2].map(|threads| nanoseconds(&on_threads(threads, || engine(side)))));
        row(&format!("{name}, {side}²: speed on two threads against one"), &format!("{two:.2} ns, {one:.2} ns"), ratio);
    }
}

pub fn serial_share(scale: Scale) {
    for name in ["fire-rough", "heat", "life"] {
        // Smaller spaces have too little work to be offered to threads at all.
        let side = if scale.is_small { 256 } else { 2048 };
        let Outcome { time, in_parallel, .. } = on_threads(1, || (pair(name).engine)(side));
        let share = 1.0 - in_parallel.as_secs_f64() / time.as_secs_f64();
        let projected = 1.0 / (share + (1.0 - share) / 64.0);
        row(
            &format!("{name}, {side}²: serial share, %"),
            &format!("projects to {projected:.0} times on 64 cores"),
            100.0 * share,
        );
    }
}
