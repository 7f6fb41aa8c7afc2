//! Keeps the runs that are under way within one amount of memory.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::base::error::{Error, Result};
use crate::base::memory::show_bytes;
use crate::space::Estimate;

/// The bytes to set aside for a run: all that it can need, or for one that can outgrow the budget, a worker's share.
pub(super) fn share(needs: Estimate, budget: u64, workers: usize) -> Result<u64> {
    if needs.at_start > budget {
        let [needed, budget] = [needs.at_start, budget].map(show_bytes);
        return Err(Error::input(format!("a run needs {needed} of memory, and the budget is {budget}"))
            .help("raise `--memory`"));
    }
    Ok(if needs.at_most <= budget {
        needs.at_most
    } else {
        needs.at_start.saturating_mul(2).clamp(budget / workers as u64, budget)
    })
}

pub(super) struct Budget {
    free: Mutex<u64>,
    returned: Condvar,
    /// Held while waiting, so that small runs cannot keep a large one waiting for ever.
    turn: Mutex<()>,
}

/// Gives its bytes back when it is dropped.
pub(super) struct Reservation<'a>(&'a Budget, u64);

impl Budget {
    pub(super) fn new(bytes: u64) -> Self {
        Self { free: Mutex::new(bytes), returned: Condvar::new(), turn: Mutex::new(()) }
    }

    /// Waits until `bytes`, which are no more than the whole budget, are free.
    pub(super) fn reserve(&self, bytes: u64) -> Reservation<'_> {
        let _turn = self.turn.lock();
        let free = self.free.lock().and_then(|free| self.returned.wait_while(free, |free| *free < bytes));
        *free.unwrap_or_else(PoisonError::into_inner) -= bytes;
        Reservation(self, bytes)
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        *self.0.free.lock().unwrap_or_else(PoisonError::into_inner) += self.1;
        self.0.returned.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering};

    use super::*;

    #[test]
    fn reservations_never_pass_the_budget_and_all_are_served() {
        let (budget, in_use, served) = (Budget::new(10), AtomicU64::new(0), AtomicU64::new(0));
        let take = |bytes: u64| {
            let _reservation = budget.reserve(bytes);
            assert!(in_use.fetch_add(bytes, Ordering::SeqCst) + bytes <= 10);
            std::thread::yield_now();
            in_use.fetch_sub(bytes, Ordering::SeqCst);
            served.fetch_add(1, Ordering::SeqCst);
        };
        std::thread::scope(|scope| {
            for bytes in [3, 4, 6, 10] {
                scope.spawn(move || (0..50).for_each(|_| take(bytes)));
            }
        });
        assert_eq!(served.into_inner(), 200);
    }
}
