//! A space together with what acts on it as a whole. An instant has these parts, in this order:
//!
//! 1. Series give their parameters new values.
//! 2. The cells' rounds run.
//! 3. Fields are repainted, which may lead to more rounds.
//! 4. The model's `after_step` runs.

use std::io::{Read, Write};

use serde::{Deserialize, Serialize};

use super::record::{Gauge, next_multiple};
use super::repaint::repaint;
use super::series::{TimeSeries, round_up};
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::field::Value;
use crate::base::time::Time;
use crate::models::catalog::Definition;
use crate::space::ranks::Ranks;
use crate::space::{Alarm, AnySpace, Blueprint, Dials, Feedback, Layer, Overview, Plan, Share, Style};
use crate::topology::CellId;

const FORMAT_VERSION: u32 = 1;

/// What a scenario does to a space in the course of its run.
#[derive(Default)]
pub(crate) struct Forcing {
    pub(crate) series: Vec<TimeSeries>,
    /// Ascending by time.
    pub(crate) repaints: Vec<(Time, Vec<Layer>)>,
    /// A model that must be made again for new parameters, with those that it was given.
    pub(crate) remade: Option<(Definition, toml::Table)>,
}

/// What a checkpoint holds, besides the values of the dials.
#[derive(Default, Serialize, Deserialize)]
struct Course {
    /// The instant at which the series were last read.
    read_at: Time,
    /// When Cell-DEVS cells are to compute with what `after_step` has changed.
    alarm: Option<Time>,
    repaints_done: usize,
    next_feedback: Time,
    has_stopped: bool,
}

pub(crate) struct Governed {
    /// For reading, input and edits. Its clock must be moved through the methods here.
    pub(crate) space: Box<dyn AnySpace>,
    forcing: Forcing,
    feedback: Option<Feedback>,
    dials: Dials,
    ranks: Ranks,
    course: Course,
    /// When a series is next due. A synchronous rule can see that only at a step.
    next_change: Time,
    is_smooth: bool,
    /// What cells have emitted, and when, if anybody listens.
    pub(super) heard: Option<Vec<(Time, CellId, Vec<Value>)>>,
}

impl Governed {
    pub(crate) fn build(Blueprint(model, feedback): Blueprint, plan: Plan, forcing: Forcing) -> Result<Self> {
        let (dials, ranks) = (plan.settings.dials.clone(), plan.settings.ranks.clone());
        let course =
            Course { next_feedback: feedback.as_ref().map_or(Time::NEVER, |_| Time::ZERO), ..Course::default() };
        let (space, is_smooth) = (model.build(plan)?, forcing.series.iter().any(TimeSeries::is_smooth));
        let mut governed =
            Self { space, forcing, feedback, dials, ranks, course, next_change: Time::NEVER, is_smooth, heard: None };
        governed.find_next_change();
        Ok(governed)
    }

    fn find_next_change(&mut self) {
        let resolution = self.space.resolution();
        let changes = self.forcing.series.iter().map(|series| series.next_change(self.course.read_at, resolution));
        let step = self.space.schema().step.and_then(|step| resolution.time(step).ok());
        self.next_change = round_up(changes.min().unwrap_or(Time::NEVER), step);
    }

    pub(crate) fn has_stopped(&self) -> bool {
        self.course.has_stopped
    }

    /// The next instant that has a first part.
    fn next_opening(&self) -> Time {
        self.next_change.min(self.course.alarm.unwrap_or(Time::NEVER))
    }

    /// The next instant that needs more than the cells' rounds, apart from smooth series.
    fn next_duty(&self) -> Time {
        let repaint = self.forcing.repaints.get(self.course.repaints_done).map_or(Time::NEVER, |&(time, _)| time);
        self.next_opening().min(repaint).min(self.course.next_feedback)
    }

    /// The first instant that the space cannot run by itself.
    pub(crate) fn next_halt(&self) -> Time {
        if self.is_smooth || self.heard.is_some() { self.next_time().unwrap_or(Time::NEVER) } else { self.next_duty() }
    }

    pub(crate) fn next_time(&self) -> Option<Time> {
        let next = self.space.next_time().unwrap_or(Time::NEVER).min(self.next_duty());
        next.finite().filter(|_| !self.has_stopped())
    }

    fn is_unopened(&self, time: Time) -> bool {
        time > self.course.read_at && (self.is_smooth || time == self.next_opening())
    }

    /// As [`AnySpace::next_output`], for the next [`Self::step`].
    pub(crate) fn next_output(&mut self) -> Result<Vec<(CellId, Vec<Value>)>> {
        match self.next_time() {
            Some(time) if self.space.next_time() == Some(time) && !self.is_unopened(time) => self.space.next_output(),
            _ => Ok(Vec::new()),
        }
    }

    /// Runs the first part of the next instant or else one round, and the parts after the last round with that.
    pub(crate) fn step(&mut self) -> Result<()> {
        let Some(time) = self.next_time() else { return Ok(()) };
        if self.is_unopened(time) {
            self.open(time).map_err(|error| self.dated(error, "with the parameters", time))?;
        } else if self.space.next_time() == Some(time) {
            if let Some(heard) = &mut self.heard {
                heard.extend(self.space.next_output()?.into_iter().map(|(cell, message)| (time, cell, message)));
            }
            self.space.step()?;
        }
        while self.next_duty() == time && self.space.next_time() != Some(time) {
            self.space.run_until(time, &|_| false)?;
            match self.forcing.repaints.get(self.course.repaints_done).filter(|repaint| repaint.0 == time) {
                Some((_, layers)) => {
                    repaint(self.space.as_mut(), layers).map_err(|error| self.dated(error, "in the repaint", time))?;
                    self.course.repaints_done += 1;
                }
                None => self.feed_back(time).map_err(|error| self.dated(error, "in `after_step`", time))?,
            }
        }
        Ok(())
    }

    fn dated(&self, error: Error, place: &str, time: Time) -> Error {
        let error = error.context(format_args!("{place} at time {}", self.space.resolution().units(time)));
        error.of_kind(ErrorKind::Run)
    }

    /// As [`AnySpace::run_until`], but the clock stays at an instant whose `after_step` has stopped the run.
    pub(crate) fn run_until(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        while !self.has_stopped() {
            let duty = self.next_halt();
            if duty > until.min(Time::MAX) {
                return self.space.run_until(until, pause);
            }
            let has_rounds_before = |space: &dyn AnySpace| space.next_time().is_some_and(|next| next < duty);
            if has_rounds_before(&*self.space) {
                self.space.run_until(Time(duty.0 - 1), pause)?;
                if has_rounds_before(&*self.space) {
                    break;
                }
            }
            while self.next_time() == Some(duty) {
                self.step()?;
            }
            self.space.run_until(duty, &|_| false)?;
            if duty < until && pause(duty) {
                break;
            }
        }
        Ok(())
    }

    fn open(&mut self, time: Time) -> Result<()> {
        let (before, resolution) = (self.dials.values(), self.space.resolution());
        self.forcing.series.iter().for_each(|series| self.dials.set(series.dial, series.at(time, resolution)));
        let has_changed = self.take_up_changes(&before)?;
        // Events are woken only at the rows of a smooth series, which may have reached such a value a little earlier.
        let is_waking = |series: &TimeSeries| series.is_smooth() && self.is_waking(series.dial);
        let wakes = match self.space.schema().style {
            Style::Synchronous => has_changed,
            _ => time == self.next_change && (has_changed || self.forcing.series.iter().any(is_waking)),
        };
        if self.course.alarm.take_if(|alarm| *alarm == time).is_some() || wakes {
            self.space.wake(Alarm { at: time, is_over: false })?;
        }
        self.course.read_at = time;
        self.find_next_change();
        Ok(())
    }

    fn is_waking(&self, dial: usize) -> bool {
        self.forcing.remade.is_some() || self.dials.all()[dial].wakes()
    }

    /// Tells whether the dials have changed in a way that may concern cells at rest.
    fn take_up_changes(&mut self, before: &[Value]) -> Result<bool> {
        let changed: Vec<usize> =
            (0..before.len()).filter(|&dial| !self.dials.get(dial).is_identical(before[dial])).collect();
        if changed.is_empty() {
            return Ok(false);
        }
        let (topology, resolution) = (self.space.topology(), self.space.resolution());
        let remake = |(model, given): &(Definition, _)| model.make_with((given, &self.dials), topology, resolution);
        let remade = self.forcing.remade.as_ref().map(remake).transpose()?;
        if let (Some(feedback), Some(Blueprint(_, Some(new)))) = (&mut self.feedback, &remade) {
            feedback.after_step = new.after_step.clone();
        }
        self.space.retune(remade)?;
        Ok(changed.into_iter().any(|dial| self.is_waking(dial)))
    }

    fn feed_back(&mut self, time: Time) -> Result<()> {
        let Feedback { step, after_step } =
            self.feedback.clone().expect("only a model with feedback has a time for it");
        let (before, space) = (self.dials.values(), &*self.space);
        let mut gauge = Gauge::new(space, &self.ranks);
        let mut overview = Overview {
            time: space.resolution().units(time),
            cell_count: space.topology().cell_count(),
            fields: &space.schema().fields,
            dials: &self.dials,
            measure: &mut |field, statistic| gauge.measure(field, statistic),
            has_stopped: false,
        };
        after_step(&mut overview)?;
        self.course.has_stopped = overview.has_stopped;
        self.course.next_feedback = next_multiple(space.resolution().time(step)?, time);
        match (!self.has_stopped() && self.take_up_changes(&before)?, self.space.schema().style) {
            (false, _) => {}
            // Computing now would be a second time in this instant for the cells that are not at rest.
            (true, Style::CellDevs) => self.course.alarm = self.course.next_feedback.finite(),
            (true, _) => self.space.wake(Alarm { at: time, is_over: true })?,
        }
        Ok(())
    }

    /// A space on which nothing acts is saved as it is alone.
    fn has_course(&self) -> bool {
        self.feedback.is_some() || !self.dials.all().is_empty() || !self.forcing.repaints.is_empty()
    }

    pub(crate) fn save(&self, to: &mut dyn Write) -> Result<()> {
        if self.has_course() {
            postcard::to_io(&(FORMAT_VERSION, &self.course, self.dials.values()), &mut *to)
                .map_err(|cause| Error::run(format!("cannot save the space: {cause}")))?;
        }
        self.space.save(to)
    }

    /// As [`AnySpace::restore_share`].
    pub(crate) fn restore(&mut self, from: &mut dyn Read, share: Share) -> Result<()> {
        if !self.has_course() {
            return self.space.restore_share(from, share);
        }
        let before = self.dials.values();
        let (course, values) = read_course(from, before.len())?;
        self.space.restore_share(from, share)?;
        if share.index + 1 == share.count {
            self.course = course;
            values.into_iter().enumerate().for_each(|(dial, value)| self.dials.set(dial, value));
            self.find_next_change();
            if !self.has_stopped() {
                self.take_up_changes(&before)?;
            }
        }
        Ok(())
    }
}

/// Reads what [`Governed::save`] puts before the space. The version comes alone, since a later one may have any shape.
fn read_course(from: &mut dyn Read, dials: usize) -> Result<(Course, Vec<Value>)> {
    let unfit = || Error::input("the saved globals do not fit the model");
    let mut buffer = vec![0; size_of::<f64>() * dials];
    let (version, _) = postcard::from_io::<u32, _>((&mut *from, &mut buffer)).map_err(|_| unfit())?;
    if version != FORMAT_VERSION {
        let cause = format!("the saved globals have format {version}, and this version reads up to {FORMAT_VERSION}");
        return Err(Error::input(cause).help("install a later cellspace"));
    }
    let saved = postcard::from_io::<(Course, Vec<Value>), _>((from, &mut buffer)).ok();
    saved.map(|(saved, _)| saved).filter(|(_, values)| values.len() == dials).ok_or_else(unfit)
}

#[test]
fn saved_globals_of_a_later_format_are_refused_as_such() {
    let error = read_course(&mut &[2, 255][..], 1).err().unwrap();
    assert!(error.message().contains("have format 2"), "{error}");
}
