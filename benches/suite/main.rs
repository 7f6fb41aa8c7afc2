//! Speed and memory in one table: `cargo bench --bench suite [-- WORD...]`.
//!
//! Words choose sections by name. The two sides of a ratio run in turns, and the median ratio counts.
//! With `--test`, everything is small and runs once.

mod child;
mod commands;
mod loops;
#[path = "../work/mod.rs"]
mod work;

use std::process::ExitCode;

/// How large and how often.
#[derive(Clone, Copy)]
struct Scale {
    is_small: bool,
}

impl Scale {
    fn side(self, full: usize) -> usize {
        if self.is_small { 64 } else { full }
    }

    /// The medians of the first figure, the second, and their ratio.
    fn compare(self, turns: usize, mut measure: impl FnMut() -> [f64; 2]) -> [f64; 3] {
        let pairs: Vec<[f64; 2]> = (0..if self.is_small { 1 } else { turns }).map(|_| measure()).collect();
        let median = |figure: fn(&[f64; 2]) -> f64| {
            let mut figures: Vec<f64> = pairs.iter().map(figure).collect();
            figures.sort_by(f64::total_cmp);
            figures[figures.len() / 2]
        };
        [median(|pair| pair[0]), median(|pair| pair[1]), median(|pair| pair[0] / pair[1])]
    }
}

fn row(work: &str, figures: &str, result: f64) {
    let digits = if result < 20.0 { 2 } else { 0 };
    println!("| {work} | {figures} | {result:.digits$} |");
}

type Section = (&'static str, fn(Scale));

const SECTIONS: [Section; 9] = [
    ("loops", loops::against_loops),
    ("threads", loops::two_threads),
    ("serial", loops::serial_share),
    ("golly", commands::against_golly),
    ("modular", commands::against_modular),
    ("recording", commands::recording),
    ("outbreak", commands::outbreak),
    ("memory", commands::memory),
    ("growth", commands::growth),
];

fn main() -> ExitCode {
    if let Some(status) = child::serve() {
        return status;
    }
    let words: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    println!("| Work | Measured | Result |\n|---|---|---|");
    for (name, section) in SECTIONS {
        if words.is_empty() || words.iter().any(|word| word == name) {
            section(Scale { is_small: work::is_smoke_test() });
        }
    }
    ExitCode::SUCCESS
}
