//! Warnings that many runs give with other numbers. The first run's is passed on, and the others are counted.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::base::monitor::{Monitor, Notice};

const QUOTED_WORDS: usize = 6;

/// By the words of the warning that are not numbers.
#[derive(Clone, Default)]
pub(super) struct Echoes(Arc<Mutex<BTreeMap<String, Echo>>>);

struct Echo {
    first_run: u64,
    first_text: String,
    /// The other runs that gave it with other numbers.
    runs: BTreeSet<u64>,
}

impl Echoes {
    fn lock(&self) -> MutexGuard<'_, BTreeMap<String, Echo>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The monitor for one run.
    pub(super) fn muffle(&self, monitor: &Monitor, run: u64) -> Monitor {
        let echoes = self.clone();
        monitor.filtered(move |notice| if let Notice::Warning(text) = notice { echoes.note(run, text) } else { true })
    }

    /// Says whether the warning is news.
    fn note(&self, run: u64, text: &str) -> bool {
        let is_number =
            |word: &&str| word.trim_start_matches(['(', '-']).starts_with(|first: char| first.is_ascii_digit());
        let words = text.split(' ').filter(|word| !is_number(word)).collect();
        let mut echoes = self.lock();
        let first = || Echo { first_run: run, first_text: text.to_owned(), runs: BTreeSet::new() };
        let echo = echoes.entry(words).or_insert_with(first);
        if text != echo.first_text && run != echo.first_run {
            echo.runs.insert(run);
        }
        run == echo.first_run
    }

    /// A line for each warning that was held back with other numbers.
    pub(super) fn counts(&self) -> Vec<String> {
        let line = |Echo { first_run, first_text, runs }: &Echo| {
            let (count, start) = (runs.len(), Vec::from_iter(first_text.split(' ').take(QUOTED_WORDS)).join(" "));
            format!("{count} more run(s) gave run {first_run}'s warning \"{start} ...\", with other numbers")
        };
        self.lock().values().filter(|echo| !echo.runs.is_empty()).map(line).collect()
    }
}
