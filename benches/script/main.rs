//! Scripted rules on one thread, beside loops and built-in models: `cargo bench --bench script [-- NAME...]`.
//!
//! The two sides of a ratio run in turns, and medians count. With `-- --test`, each case runs once and small.

mod board;
mod built_ins;
mod case;
mod clock;
mod events;
mod graph;
mod loops;
mod storage;
mod synchronous;

fn main() {
    let has = |flag: &str| std::env::args().any(|argument| argument == flag);
    let is_trial = has("--test") || !has("--bench");
    let names: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_chosen = |name: &str| names.is_empty() || names.iter().any(|chosen| chosen == name);
    case::compare(&synchronous::CASES, is_trial, is_chosen);
    case::compare(&events::CASES, is_trial, is_chosen);
    for rules in ["heat", "heat-suggested", "heat-published"].into_iter().filter(|_| is_chosen("graph")) {
        graph::compare(rules, is_trial).unwrap_or_else(|error| panic!("{error}"));
    }
    built_ins::compare(is_trial, is_chosen);
    if is_chosen("storage") {
        storage::compare(is_trial);
    }
}
