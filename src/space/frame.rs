//! The present round, and the first fault raised in it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use super::rounding::{FEW_TICKS, Rounding};
use super::settings::Settings;
use crate::base::error::{Error, Result};
use crate::base::random::Seed;
use crate::base::time::{Resolution, Time};
use crate::topology::CellId;

/// Which of a model's functions is running. Each has its own random draws.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Phase {
    Init,
    /// A time advance outside any round: at the start, or after an edit.
    Schedule,
    Output,
    Transition,
    Reaction,
    TimeAdvance,
    Restructure,
}

impl Phase {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Init => "initialisation",
            Self::Output => "output function",
            Self::Restructure => "change of structure",
            Self::Transition => "transition",
            Self::Reaction => "reaction",
            Self::Schedule | Self::TimeAdvance => "time advance",
        }
    }

    /// Orders faults, so that the one reported does not depend on which thread got there first.
    pub(crate) fn precedence(self, cell: CellId) -> u64 {
        (self as u64) << 60 | cell.0
    }
}

#[derive(Debug)]
struct Faults {
    first: AtomicU64,
    error: Mutex<Option<Error>>,
}

/// The clock, and all else that is the same for every cell in a round.
#[derive(Debug)]
pub(crate) struct Frame {
    pub(crate) now: Time,
    /// How many rounds have finished at this instant.
    pub(crate) round: u32,
    pub(crate) resolution: Resolution,
    pub(crate) seed: Seed,
    /// Delays from one tick up to this many are shown to `rounding`.
    pub(crate) watched_ticks: u64,
    /// No time advance of a round may give a new event in fewer ticks than this.
    pub(crate) lookahead: u64,
    /// Whether a Cell-DEVS cell has ever kept a state unpublished while an earlier one was pending. This and the next
    /// two are boxed, so that the compiler may treat the fields above as constant inside loops.
    pub(crate) has_withheld: Box<AtomicBool>,
    pub(crate) rounding: Box<Rounding>,
    faults: Box<Faults>,
}

impl Frame {
    pub(crate) fn new(settings: &Settings) -> Self {
        let faults = Box::new(Faults { first: AtomicU64::new(u64::MAX), error: Mutex::new(None) });
        let (resolution, seed) = (settings.resolution, Seed::new(settings.seed));
        let (now, round, lookahead, has_withheld, rounding) = Default::default();
        Self { now, round, resolution, seed, watched_ticks: FEW_TICKS, lookahead, has_withheld, rounding, faults }
    }

    /// Holds the coming rounds to a lookahead, which is rounded as a delay is.
    #[inline]
    pub(crate) fn promise(&mut self, lookahead: f64) {
        if lookahead.is_nan() || lookahead < 0.0 {
            self.abort(Error::input(format!("the model's lookahead must be at least 0, not {lookahead}")));
        }
        self.lookahead = self.resolution.after(Time::ZERO, lookahead.max(0.0)).unwrap_or(Time::NEVER).0.cast_unsigned();
    }

    /// Has all delays watched, or only the short ones.
    #[inline]
    pub(crate) fn watch_delays(&mut self, all: bool) {
        self.watched_ticks = if all { 1 << 40 } else { FEW_TICKS };
    }

    #[inline]
    pub(crate) fn move_to(&mut self, time: Time) {
        if time != self.now {
            (self.now, self.round) = (time, 0);
        }
    }

    #[inline]
    pub(crate) fn time(&self) -> f64 {
        self.resolution.units(self.now)
    }

    /// Keeps `error` unless a fault of lower `precedence` has been raised.
    #[cold]
    pub(crate) fn raise(&self, precedence: u64, error: Error) {
        let mut kept = self.faults.error.lock().unwrap_or_else(PoisonError::into_inner);
        if self.faults.first.fetch_min(precedence, Ordering::Relaxed) > precedence {
            *kept = Some(error);
        }
    }

    /// Raises a fault that belongs to no cell.
    pub(crate) fn abort(&self, error: Error) {
        self.raise(0, error);
    }

    /// The precedence of the fault that is kept.
    #[inline]
    pub(crate) fn first_fault(&self) -> u64 {
        self.faults.first.load(Ordering::Relaxed)
    }

    #[inline]
    pub(crate) fn has_fault(&self) -> bool {
        self.first_fault() != u64::MAX
    }

    /// The fault, if there is one. It stays, since the round that raised it is left half done.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if !self.has_fault() {
            return Ok(());
        }
        self.faults.error.lock().unwrap_or_else(PoisonError::into_inner).clone().map_or(Ok(()), Err)
    }

    /// Drops the fault of a trial that changed nothing, and tells whether there was one.
    pub(crate) fn forgive(&mut self) -> bool {
        *self.faults.first.get_mut() = u64::MAX;
        self.faults.error.get_mut().unwrap_or_else(PoisonError::into_inner).take().is_some()
    }
}
