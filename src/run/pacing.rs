//! Holds a run back so that simulated time keeps step with a clock.

use std::time::{Duration, Instant};

/// The longest wait between looks at signals and live input.
const LONGEST_NAP: Duration = Duration::from_millis(2);
/// Lateness up to this is the operating system's and goes unreported.
const TOLERANCE: Duration = Duration::from_millis(100);

/// Wall time, or a stand-in for it.
pub(super) trait Timepiece: Send {
    /// The time since some fixed moment.
    fn now(&self) -> Duration;

    fn sleep(&mut self, duration: Duration);
}

pub(super) struct WallClock(pub(super) Instant);

impl Timepiece for WallClock {
    fn now(&self) -> Duration {
        self.0.elapsed()
    }

    fn sleep(&mut self, duration: Duration) {
        std::thread::sleep(duration);
    }
}

/// Every deadline is reckoned from one origin, so that late wake-ups and slow rounds do not add up.
pub(super) struct Pacer {
    clock: Box<dyn Timepiece>,
    units_per_second: f64,
    /// A reading of the clock and the simulated time that goes with it.
    origin: (Duration, f64),
    /// The furthest that the run has been behind.
    pub(super) worst_lag: Duration,
    reported_lag: Duration,
}

impl Pacer {
    pub(super) fn new(clock: Box<dyn Timepiece>, units_per_second: f64, now: f64) -> Self {
        let origin = (clock.now(), now);
        Self { clock, units_per_second, origin, worst_lag: Duration::ZERO, reported_lag: Duration::ZERO }
    }

    fn deadline(&self, time: f64) -> Duration {
        let after_origin = Duration::try_from_secs_f64((time - self.origin.1) / self.units_per_second);
        self.origin.0.saturating_add(after_origin.unwrap_or(Duration::MAX))
    }

    /// The simulated time at which the clock stands.
    pub(super) fn time(&self) -> f64 {
        self.origin.1 + self.clock.now().saturating_sub(self.origin.0).as_secs_f64() * self.units_per_second
    }

    /// Says whether `time` has come. If it has not, sleeps towards it, but only briefly.
    pub(super) fn has_reached(&mut self, time: f64) -> bool {
        let (deadline, now) = (self.deadline(time), self.clock.now());
        if now < deadline {
            self.clock.sleep((deadline - now).min(LONGEST_NAP));
            return false;
        }
        self.worst_lag = self.worst_lag.max(now - deadline);
        true
    }

    /// A warning when the run first falls behind, and again each time that its lag doubles.
    pub(super) fn warning(&mut self, time: f64) -> Option<String> {
        (self.worst_lag > TOLERANCE.max(2 * self.reported_lag)).then(|| {
            self.reported_lag = self.worst_lag;
            format!("the run is {:.2} s behind real time at time {time}", self.worst_lag.as_secs_f64())
        })
    }
}
