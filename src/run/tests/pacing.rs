use std::sync::{Arc, Mutex};
use std::time::Duration;

use glam::IVec3;

use super::replay::{Assignment, Replay};
use crate::base::field::Value;
use crate::base::time::Time;
use crate::run::pacing::{Pacer, Timepiece};
use crate::run::{Job, Run};
use crate::topology::{CellId, Grid};

const MILLISECOND: Duration = Duration::from_millis(1);

/// A clock that moves only when told to, and always oversleeps by a millisecond.
#[derive(Clone, Default)]
struct Pretend(Arc<Mutex<Duration>>);

impl Pretend {
    fn pass(&self, duration: Duration) {
        *self.0.lock().unwrap() += duration;
    }
}

impl Timepiece for Pretend {
    fn now(&self) -> Duration {
        *self.0.lock().unwrap()
    }

    fn sleep(&mut self, duration: Duration) {
        self.pass(duration + MILLISECOND);
    }
}

/// An event at every time unit, at ten units to the second.
fn paced_run(clock: &Pretend, events: i64) -> Run {
    let mut replay = Replay::new(Grid::builder(&[1]).build().unwrap().into(), IVec3::ONE);
    let event = |unit| Assignment { time: at(unit), cell: CellId(0), field: 6, value: Value::Int(unit) };
    replay.assignments = (1..=events).map(event).collect();
    let mut run = Job::new(|| Ok((Box::new(replay), Vec::new()))).start(None).unwrap();
    run.pace(Box::new(clock.clone()), 10.0);
    run
}

fn at(unit: i64) -> Time {
    Time(unit * 1_000_000)
}

#[track_caller]
fn assert_on_time(clock: &Pretend, unit: i64) {
    let late = clock.now().as_secs_f64() - unit as f64 / 10.0;
    assert!((-1e-9..=0.00101).contains(&late), "{late} s late at {unit}");
}

#[test]
fn slow_rounds_and_late_wake_ups_do_not_add_up() {
    let clock = Pretend::default();
    let mut run = paced_run(&clock, 500);
    for unit in 1..=500 {
        clock.pass(37 * MILLISECOND);
        run.run_to_tick(at(unit)).unwrap();
        assert_on_time(&clock, unit);
    }
    // The stretch after the last event takes its time too.
    run.run_to_tick(at(600)).unwrap();
    assert_on_time(&clock, 600);
    assert!(run.finish().unwrap().manifest.seconds.behind.unwrap() < 0.0011);
}

#[test]
fn a_run_that_fell_behind_catches_up_and_records_how_far() {
    let clock = Pretend::default();
    let mut run = paced_run(&clock, 50);
    clock.pass(2000 * MILLISECOND);
    run.run_to_tick(at(15)).unwrap();
    assert_eq!(clock.now(), 2000 * MILLISECOND);
    let summary = run.complete().unwrap();
    assert_on_time(&clock, 50);
    assert!((summary.manifest.seconds.behind.unwrap() - 1.9).abs() < 1e-6);
}

#[test]
fn lag_is_reported_when_it_starts_and_whenever_it_doubles() {
    let clock = Pretend::default();
    let mut pacer = Pacer::new(Box::new(clock.clone()), 1.0, 0.0);
    let step = |unit| {
        clock.pass(1060 * MILLISECOND);
        assert!(pacer.has_reached(f64::from(unit)));
        pacer.warning(f64::from(unit))
    };
    let expected = [(0.12, 2), (0.30, 5), (0.66, 11)];
    let expected = expected.map(|(lag, time)| format!("the run is {lag:.2} s behind real time at time {time}"));
    assert_eq!((1..=20).filter_map(step).collect::<Vec<_>>(), expected);
}
