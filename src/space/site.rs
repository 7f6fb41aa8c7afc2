//! Where and when a model's function runs.

use std::cell::Cell as Slot;
use std::ops::RangeInclusive;

use fearless_simd::Level;
use glam::IVec3;

use super::frame::{Frame, Phase};
use super::layout::{Layout, Tile};
use super::settings::Style;
use crate::base::error::Error;
use crate::base::random::{Draw, Roller};
use crate::base::time::{BadDelay, NEVER, Time};
use crate::topology::{CellId, Topology};

/// All that every cell of a round may read, apart from states.
#[derive(Debug)]
pub(crate) struct Stage {
    pub(crate) layout: Layout,
    pub(crate) frame: Frame,
    pub(crate) simd: Level,
    pub(crate) style: Style,
}

impl Stage {
    #[inline(always)]
    pub(crate) fn site<'a>(&'a self, tile: &'a Tile, local: u32, phase: Phase, last: Time, next: Time) -> Site<'a> {
        let flag = || Slot::new(false);
        let Frame { now, round, .. } = self.frame;
        Site {
            stage: self,
            tile,
            local,
            phase,
            now,
            round,
            last,
            next,
            computed_at: None,
            draws: Slot::new(0),
            is_particular: flag(),
            looked_around: flag(),
        }
    }

    /// Takes its arguments by value, so that a hot loop need not keep its [`Site`] in memory.
    #[cold]
    #[inline(never)]
    fn raise(&self, tile: &Tile, local: u32, phase: Phase, now: Time, error: Error) {
        let cell = self.layout.id(tile, local);
        let (label, time) = (self.layout.topology.label(cell), self.frame.resolution.units(now));
        let error = error.context(format_args!("in the {} of cell {label} at time {time}", phase.name()));
        self.frame.raise(phase.precedence(cell), error);
    }
}

pub(crate) type ComputedAt<'a> = dyn Fn(usize) -> Time + Sync + 'a;

/// A cell's place, clock and random draws.
///
/// A draw is a pure function of the seed, the cell, the instant, the round, and how many draws came before it in
/// the same function.
pub struct Site<'a> {
    pub(crate) stage: &'a Stage,
    pub(crate) tile: &'a Tile,
    pub(crate) local: u32,
    phase: Phase,
    pub(crate) now: Time,
    pub(crate) round: u32,
    last: Time,
    next: Time,
    computed_at: Option<&'a ComputedAt<'a>>,
    draws: Slot<u32>,
    /// The function asked for time, place or chance, so its result may not hold for other cells or instants.
    pub(crate) is_particular: Slot<bool>,
    /// The function asked about other cells, so its result may differ near an edge.
    pub(crate) looked_around: Slot<bool>,
}

impl<'a> Site<'a> {
    /// Shows a Cell-DEVS cell when the cell in each table row last computed before this round.
    #[inline(always)]
    pub(crate) fn among(self, computed_at: &'a ComputedAt<'a>) -> Self {
        Self { computed_at: Some(computed_at), ..self }
    }

    /// The same site before its first draw, as it is in a round at this instant with no time elapsed.
    #[inline(always)]
    pub(crate) fn afresh_in(&self, round: u32) -> Self {
        Self { round, ..self.stage.site(self.tile, self.local, self.phase, self.now, self.now) }
    }

    /// Puts the site at an instant and round of a window, where the frame's clock stands still.
    #[inline(always)]
    pub(crate) fn at(self, (now, round): (Time, u32)) -> Self {
        Self { now, round, ..self }
    }

    /// The current time, in the model's units.
    #[inline(always)]
    pub fn time(&self) -> f64 {
        self.is_particular.set(true);
        self.stage.frame.resolution.units(self.now)
    }

    /// How many rounds have already run at this instant.
    #[inline(always)]
    pub fn round(&self) -> u32 {
        self.is_particular.set(true);
        self.round
    }

    /// The time since the cell was last scheduled; for a Cell-DEVS cell, since it last computed.
    #[inline(always)]
    pub fn elapsed(&self) -> f64 {
        self.since(self.last)
    }

    #[inline(always)]
    pub(crate) fn since(&self, earlier: Time) -> f64 {
        self.is_particular.set(true);
        self.stage.frame.resolution.units(Time(self.now.0 - earlier.0))
    }

    /// When an influencer last stepped or computed, in the styles that do not hand that over with its state.
    #[inline(always)]
    pub(crate) fn last_of_influencer(&self, index: usize) -> Time {
        let (layout, tile, local) = (&self.stage.layout, self.tile, self.local);
        match self.computed_at {
            Some(computed_at) => layout.influencer(tile, local, index).row().map_or(Time::ZERO, computed_at),
            None if tile.is_interior(local) || layout.influencer_id(tile, local, index).is_some() => self.last,
            None => Time::ZERO,
        }
    }

    /// The time left until the event that was pending when the round began, or [`NEVER`].
    /// Return it from the time advance to keep that event.
    #[inline(always)]
    pub fn remaining(&self) -> f64 {
        let frame = &self.stage.frame;
        self.next.finite().map_or(NEVER, |next| frame.resolution.units(Time(next.0 - self.now.0)))
    }

    /// Whether the cell's own time had come when the round began.
    #[inline(always)]
    pub fn is_imminent(&self) -> bool {
        self.next == self.now
    }

    /// Whether the cell was waiting for a later event when the round began.
    #[inline(always)]
    pub fn is_pending(&self) -> bool {
        self.next != self.now && self.next != Time::NEVER
    }

    /// The cell's coordinates. The cells of a graph lie along x in the order of their ids.
    #[inline(always)]
    pub fn position(&self) -> IVec3 {
        self.is_particular.set(true);
        self.tile.position(self.local)
    }

    /// The cell's identity.
    #[inline(always)]
    pub fn id(&self) -> CellId {
        self.is_particular.set(true);
        self.stage.layout.id(self.tile, self.local)
    }

    /// The name of a cell of this graph, such as the one that [`Self::id`] gives; empty on a grid.
    pub fn name_of(&self, cell: CellId) -> &str {
        match &self.stage.layout.topology {
            Topology::Graph(graph) => graph.name(cell),
            Topology::Grid(_) => "",
        }
    }

    #[inline(always)]
    pub(crate) fn dice(&self) -> Roller {
        let stream = u64::from(self.round) << 32 | (self.phase as u64) << 29;
        Roller { seed: self.stage.frame.seed, stream, tick: self.now.0 as u64 }
    }

    #[inline(always)]
    pub(crate) fn draw(&self) -> Draw {
        let number = self.draws.replace(self.draws.get().wrapping_add(1));
        self.dice().roll(self.stage.layout.draw_key(self.id()), number)
    }

    /// A draw from 0 up to but not including 1.
    #[inline(always)]
    pub fn uniform(&self) -> f64 {
        self.draw().uniform()
    }

    /// A draw among the integers of `range`. An empty range stops the run.
    #[inline(always)]
    pub fn integer(&self, range: RangeInclusive<i64>) -> i64 {
        let (low, high) = range.into_inner();
        if low > high {
            self.fail(format!("cannot draw from the empty range {low}..={high}"));
            return low;
        }
        self.draw().integer(low, high)
    }

    /// A draw from the normal distribution with mean 0 and standard deviation 1.
    #[inline(always)]
    pub fn normal(&self) -> f64 {
        self.draw().normal()
    }

    /// A draw from the exponential distribution with mean `1 / rate`.
    #[inline(always)]
    pub fn exponential(&self, rate: f64) -> f64 {
        self.draw().exponential() / rate
    }

    /// Stops the run after this round, with an error that names the cell and the time.
    #[inline(always)]
    pub fn fail(&self, cause: impl Into<String>) {
        self.fail_with(Error::run(cause));
    }

    #[inline(always)]
    pub(crate) fn fail_with(&self, error: Error) {
        self.stage.raise(self.tile, self.local, self.phase, self.now, error);
    }

    /// Whether the run has failed already, whatever this call does, so that the call may be skipped.
    #[inline(always)]
    pub(crate) fn has_failed(&self) -> bool {
        let Stage { layout, frame, .. } = self.stage;
        frame.has_fault() && frame.first_fault() <= self.phase.precedence(layout.id(self.tile, self.local))
    }

    /// When something is due that is `delay` from now. A bad delay stops the run.
    #[inline(always)]
    pub(crate) fn due_after(&self, delay: f64) -> Time {
        self.convert(delay).0
    }

    /// Also tells whether the delay has been reported, as bad or as moved much by rounding, or is within the lookahead.
    #[inline(always)]
    fn convert(&self, delay: f64) -> (Time, bool) {
        let frame = &self.stage.frame;
        match frame.resolution.after(self.now, delay) {
            Ok(due) => {
                let ticks = (due.0 - self.now.0).cast_unsigned();
                let is_watched = ticks.wrapping_sub(1) < frame.watched_ticks && due != Time::NEVER;
                let is_short = ticks < frame.lookahead && due != Time::NEVER;
                if is_short && (due != self.next || ticks == 0) && self.phase == Phase::TimeAdvance {
                    self.fail_with(broken_promise(frame, delay));
                }
                (due, (is_watched && frame.rounding.note(frame.resolution, delay, ticks)) | is_short)
            }
            Err(bad) => {
                self.fail_with(bad_delay(bad));
                (Time::NEVER, true)
            }
        }
    }
}

#[cold]
fn bad_delay(bad: BadDelay) -> Error {
    Error::run(bad.to_string())
}

#[cold]
fn broken_promise(frame: &Frame, delay: f64) -> Error {
    let lookahead = frame.resolution.units(Time(frame.lookahead.cast_signed()));
    Error::run(format!("the delay {delay} is shorter than the model's lookahead of {lookahead}"))
        .help("promise a smaller `lookahead`; only an event that was pending already may be nearer")
}

/// Remembers the last conversion of a delay, which in a dense round is mostly the next one too.
pub(crate) struct DueTimes {
    delay: f64,
    due: Time,
}

impl DueTimes {
    pub(crate) const fn new() -> Self {
        Self { delay: NEVER, due: Time::NEVER }
    }

    /// Whether the last conversion was of the delay with these bits, and holds for other cells too.
    pub(crate) fn remembers(&self, bits: u64) -> bool {
        self.delay.to_bits() == bits
    }

    #[inline(always)]
    pub(crate) fn after(&mut self, site: &Site<'_>, delay: f64) -> Time {
        if delay.to_bits() != self.delay.to_bits() {
            let (due, is_reported) = site.convert(delay);
            // Such a delay is not remembered, so that every cell that gives it is reported.
            if is_reported {
                return due;
            }
            *self = Self { delay, due };
        }
        self.due
    }
}
