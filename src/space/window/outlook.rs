//! When to try a window, and how long to make it. None of this can change a result.

use crate::base::time::Time;
use crate::space::core::Core;

/// A window with fewer events than this costs more than it gains.
pub(super) const FEWEST_EVENTS: usize = 384;
/// After so many such windows in a row, rounds run by themselves for a number of events.
const PATIENCE: u8 = 6;
const PAUSE: u64 = 50_000;
const FIRST_PAUSE: u64 = 2_000;

#[derive(Default)]
pub(crate) struct Outlook {
    /// The time, and the count of events, at which the last pause began.
    paused_at: (Time, u64),
    /// The count of events at which it ends.
    resumes_at: u64,
    poor_streak: u8,
    /// The length in ticks for a model that promises none, and whether one has proved too long.
    guess: Option<(f64, bool)>,
}

impl Outlook {
    #[inline(always)]
    pub(super) fn is_paused(&self, events: u64) -> bool {
        events < self.resumes_at
    }

    pub(super) fn has_begun(&self) -> bool {
        self.resumes_at > 0
    }

    /// A first guess is a length that would have held enough events during the pause.
    pub(super) fn guess(&mut self, now: Time, events: u64) -> u64 {
        let (since, earlier) = self.paused_at;
        let ticks_between_events = (now.0 - since.0) as f64 / events.saturating_sub(earlier).max(1) as f64;
        self.guess.get_or_insert((1.0 + 2.0 * FEWEST_EVENTS as f64 * ticks_between_events, false)).0 as u64
    }

    /// Lets the guess grow: quickly at first, and then so slowly that few windows are undone. `ticks` is the length that
    /// the window had, which says nothing of the guess if something cut it short.
    pub(super) fn lengthen(&mut self, ticks: i64) {
        if let Some((length, has_failed)) = self.guess.as_mut().filter(|&&mut (length, _)| ticks >= length as i64) {
            *length *= if *has_failed { 1.01 } else { 1.25 };
        }
    }

    pub(super) fn shorten(&mut self, ticks: i64) {
        self.guess = self.guess.map(|_| (0.75 * ticks as f64, true));
    }
}

impl Core {
    pub(super) fn judge_window(&mut self, is_worthwhile: bool) {
        let outlook = &mut self.outlook;
        outlook.poor_streak = if is_worthwhile { 0 } else { outlook.poor_streak + 1 };
        if outlook.poor_streak >= PATIENCE {
            self.pause_windows(0);
        }
    }

    /// Lets rounds run by themselves for `more` events beyond the usual number.
    pub(super) fn pause_windows(&mut self, more: u64) {
        let events = self.transitions.internal;
        let pause = match self.outlook.has_begun() {
            _ if self.tuning.eager_threads => 3,
            true => PAUSE,
            false => FIRST_PAUSE,
        };
        self.outlook =
            Outlook { paused_at: (self.next, events), resumes_at: events + pause + more, ..Outlook::default() };
    }
}
