//! The limit on how deeply an interpreted value nests.
//!
//! Rhai copies, prints and drops values by recursion, and has no such limit, so a long chain would overflow the stack.

use std::sync::atomic::{AtomicUsize, Ordering};

use rhai::{Dynamic, EvalContext, FnPtr};
use rustc_hash::FxHashMap;

use super::interpreter::MOST_CALL_LEVELS;
use crate::base::error::{Error, Result};

pub(crate) const MOST_LEVELS: usize = 64;

/// The bounds on how many uses of variables lie between two surveys. A stack holds what that many can add.
const SHORTEST_INTERVAL: usize = 16;
const LONGEST_INTERVAL: usize = 8192;

/// Refuses arrays, maps and closures that lie more than [`MOST_LEVELS`] deep in each other.
pub(crate) fn check_nesting(value: &Dynamic) -> Result<()> {
    Survey::default().height(value, 0).map(drop)
}

#[derive(Default)]
struct Survey {
    visited: usize,
    /// The heights of captured variables, by address. Many closures may hold one, and it may hold them in turn.
    captured: FxHashMap<usize, usize>,
}

impl Survey {
    /// How many levels there are in a value that lies under `above` others.
    fn height(&mut self, value: &Dynamic, above: usize) -> Result<usize> {
        self.visited += 1;
        if value.is_shared() {
            // One that is being changed is surveyed by the function that holds it.
            let Some(inner) = value.read_lock::<Dynamic>() else { return Ok(0) };
            let address = std::ptr::from_ref::<Dynamic>(&inner).addr();
            if let Some(&height) = self.captured.get(&address) {
                return within_limit(above + height).map(|()| height);
            }
            self.captured.insert(address, 0);
            self.height(&inner, above).inspect(|&height| _ = self.captured.insert(address, height))
        } else if let Some(items) = value.read_lock::<rhai::Array>() {
            self.height_over(items.iter(), above)
        } else if let Some(map) = value.read_lock::<rhai::Map>() {
            self.height_over(map.values(), above)
        } else if let Some(closure) = value.read_lock::<FnPtr>() {
            self.height_over(closure.iter_curry(), above)
        } else {
            Ok(0)
        }
    }

    fn height_over<'a>(&mut self, mut parts: impl Iterator<Item = &'a Dynamic>, above: usize) -> Result<usize> {
        within_limit(above + 1)?;
        parts.try_fold(1, |height, part| Ok(height.max(1 + self.height(part, above + 1)?)))
    }
}

fn within_limit(levels: usize) -> Result<()> {
    match levels {
        ..=MOST_LEVELS => Ok(()),
        _ => Err(Error::run(format!("arrays, maps and closures nest deeper than the limit of {MOST_LEVELS} levels"))
            .help("keep a long chain in one array")),
    }
}

/// Surveys the running function's variables now and then: the more they hold, the less often.
pub(super) struct Watch {
    /// One for each level of calls, so that a function is surveyed however busy its helpers are.
    uses_left: [AtomicUsize; MOST_CALL_LEVELS + 1],
}

impl Watch {
    pub(super) fn new() -> Self {
        Self { uses_left: std::array::from_fn(|_| AtomicUsize::new(SHORTEST_INTERVAL)) }
    }

    pub(super) fn note_use(&self, context: &EvalContext<'_, '_, '_, '_, '_, '_>) -> Result<()> {
        let uses_left = &self.uses_left[context.call_level().min(MOST_CALL_LEVELS)];
        if let Some(fewer) = uses_left.load(Ordering::Relaxed).checked_sub(1) {
            uses_left.store(fewer, Ordering::Relaxed);
            return Ok(());
        }
        let mut survey = Survey::default();
        for value in context.scope().iter_raw().map(|(_, _, value)| value).chain(context.this_ptr()) {
            survey.height(value, 0)?;
        }
        uses_left.store((survey.visited / 4).clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL), Ordering::Relaxed);
        Ok(())
    }
}
