//! What a modeller writes: an atomic model, and what it is told at each transition.

use std::any::Any;

use super::mail::{Mail, Outbox};
use super::{In, Message, Saved, Structure};
use crate::base::error::{Error, Result};
use crate::base::time::{NEVER, Resolution, Time};
use crate::space::rounding::{FEW_TICKS, Rounding};

/// An atomic Parallel DEVS model. Every function has a default, and together they make a model that does nothing.
///
/// An error from any of them stops the run, and is reported with the component's name and the time.
pub trait Atomic: Any + Send + Sync {
    /// The time units from a transition to the next internal one; [`NEVER`] for a passive state.
    fn time_advance(&self) -> f64 {
        NEVER
    }

    /// Sends messages, just before an internal or confluent transition.
    fn output(&self, _outbox: &mut Outbox) -> Result<()> {
        Ok(())
    }

    /// The time advance has run out.
    fn internal(&mut self, _event: &mut Event) -> Result<()> {
        Ok(())
    }

    /// Input has arrived. By default it is ignored, and the schedule stays.
    fn external(&mut self, event: &mut Event) -> Result<()> {
        event.keep_schedule();
        Ok(())
    }

    /// Input has arrived just as the time advance ran out.
    ///
    /// By default this is the internal transition, then the external one with no time elapsed.
    fn confluent(&mut self, event: &mut Event) -> Result<()> {
        self.internal(event)?;
        event.due = Some(event.next_due(|| self.time_advance())?);
        event.last = event.now;
        self.external(event)
    }

    /// The atomic joins a run, at its start or later. This comes before its first time advance.
    fn start(&mut self, _event: &mut Event) -> Result<()> {
        Ok(())
    }

    /// Changes the structure of the model, after a round in which the atomic called [`Event::restructure`].
    fn restructure(&mut self, _structure: &mut Structure) -> Result<()> {
        Ok(())
    }

    /// All that changes during a run, for checkpoints: any value that serde can write and read.
    ///
    /// Without it the model cannot be saved. Whether there is one must not change during a run.
    fn state(&mut self) -> Option<&mut dyn Saved> {
        None
    }
}

/// The clock and the input of one transition.
pub struct Event<'a> {
    pub(super) mail: &'a Mail,
    pub(super) receiver: u32,
    pub(super) resolution: Resolution,
    pub(super) rounding: &'a Rounding,
    pub(super) now: Time,
    pub(super) round: u32,
    pub(super) last: Time,
    /// When the pending internal event is due; none if it is the one being handled.
    pub(super) due: Option<Time>,
    /// A due time that takes the place of the time advance.
    pub(super) chosen: Option<Time>,
    pub(super) restructures: bool,
}

impl<'a> Event<'a> {
    /// The current instant.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The current instant in time units.
    pub fn time(&self) -> f64 {
        self.resolution.units(self.now)
    }

    /// The time units since the atomic's previous transition.
    pub fn elapsed(&self) -> f64 {
        self.resolution.units(Time(self.now.0 - self.last.0))
    }

    /// How many rounds have run at this instant, since the last one that had injected input.
    pub(crate) fn round(&self) -> u32 {
        self.round
    }

    /// How long a tick is.
    pub fn resolution(&self) -> Resolution {
        self.resolution
    }

    /// The instant `delay` time units from now, rounded as a time advance is; none for [`NEVER`].
    pub fn after(&self, delay: f64) -> Result<Option<Time>> {
        self.due_after(delay).map(Time::finite)
    }

    /// The same for a delay that is a time advance too, whose rounding would otherwise be counted twice.
    pub(crate) fn after_time_advance(&self, delay: f64) -> Result<Option<Time>> {
        due_after(self.resolution, self.now, delay).map(Time::finite)
    }

    /// The messages that have arrived at one of the atomic's own ports.
    ///
    /// # Panics
    /// If the port is another component's.
    #[inline]
    pub fn bag<T: Message>(&self, port: In<T>) -> impl Iterator<Item = &'a T> + use<'a, T> {
        assert!(port.0.component.index == self.receiver, "an atomic can only read its own ports");
        self.mail.bag(port.0.id())
    }

    /// The messages at all ports of one type, each with its port's place in the order of declaration.
    #[inline]
    pub(crate) fn bags<T: Message>(&self) -> impl Iterator<Item = (usize, &'a [T])> + use<'a, T> {
        self.mail.bags(self.receiver)
    }

    /// Leaves the pending internal event where it is, in place of asking for a new time advance.
    ///
    /// It has no effect where none is pending: in an internal transition, or a confluent one of the atomic's own.
    pub fn keep_schedule(&mut self) {
        self.chosen = self.due;
    }

    /// Schedules the next internal event for an exact instant, or for never, in place of asking for a time advance.
    pub fn schedule(&mut self, at: Option<Time>) {
        self.chosen = Some(at.unwrap_or(Time::NEVER));
    }

    /// Asks for a call of [`Atomic::restructure`] after this round.
    pub fn restructure(&mut self) {
        self.restructures = true;
    }

    #[inline]
    pub(super) fn next_due(&mut self, time_advance: impl FnOnce() -> f64) -> Result<Time> {
        match self.chosen.take() {
            Some(due) if due < self.now => {
                Err(Error::run(format!("it is scheduled for {}, in the past", self.resolution.units(due))))
            }
            Some(due) => Ok(due),
            None => self.due_after(time_advance()),
        }
    }

    #[inline]
    fn due_after(&self, delay: f64) -> Result<Time> {
        let due = due_after(self.resolution, self.now, delay)?;
        let ticks = (due.0 - self.now.0).cast_unsigned();
        if (1..=FEW_TICKS).contains(&ticks) && due != Time::NEVER {
            self.rounding.note(self.resolution, delay, ticks);
        }
        Ok(due)
    }
}

#[inline]
pub(super) fn due_after(resolution: Resolution, now: Time, delay: f64) -> Result<Time> {
    resolution.after(now, delay).map_err(|cause| Error::run(cause.to_string()))
}
