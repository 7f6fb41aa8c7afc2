//! Signs of a mistake in a model, and the clocks that neighbours show.

use cellspace::unstable::{Path, Tuning};
use cellspace::{
    Bag, Boundary, Cell, CellDevs, Configurations, Delay, Grid, Model, NEVER, Neighborhood, Resolution, Rule, Site,
    Space, SpaceBuilder, Suggestions, View,
};

use crate::scrambler::mix;
use crate::{at, on_threads, plain, worlds};

/// Counts its events, which are so far apart. It has an external transition, which only a cell in the state `takes` gets.
struct Ticker {
    delay: fn(&Site<'_>) -> f64,
    takes: u32,
}

impl Model for Ticker {
    type State = u32;
    type Suggestion = ();
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, u32>) -> f64 {
        (self.delay)(cell)
    }

    fn internal(&self, _: &Cell<'_, u32>, suggest: &mut Suggestions<'_, ()>) {
        suggest.to_self(());
    }

    fn react(&self, events: &mut u32, _: &Site<'_>, _: Bag<'_, ()>) {
        *events += 1;
    }

    fn takes_input(&self, events: &u32) -> bool {
        *events == self.takes
    }

    fn external(&self, _: &Cell<'_, u32>, _: &[()], suggest: &mut Suggestions<'_, ()>) {
        suggest.to_self(());
    }
}

/// The warnings of 20 by 20 tickers, which must be the same on every path.
fn warnings(delay: fn(&Site<'_>) -> f64, tick: f64, until: f64) -> Vec<String> {
    let [first, others @ ..] = [(1, Path::Sparse), (3, Path::Dense), (2, Path::Best)].map(|(threads, path)| {
        let (grid, resolution) = (Grid::builder(&[20, 20]).build().unwrap(), Resolution::new(tick).unwrap());
        let tuning = Tuning { path, tile_size: Some([8, 4, 1].into()), eager_threads: true, ..Tuning::default() };
        let builder = SpaceBuilder::model(Ticker { delay, takes: 0 }, grid).resolution(resolution);
        on_threads(threads, || {
            let mut space = builder.unstable_tuning(tuning).build().unwrap();
            space.run_until(resolution.time(until).unwrap()).unwrap();
            space.warnings()
        })
    });
    assert!(others.iter().all(|other| *other == first), "{first:?} and {others:?}");
    first
}

#[track_caller]
fn assert_one(warnings: &[String], parts: &[&str]) {
    assert!(warnings.len() == 1 && parts.iter().all(|part| warnings[0].contains(part)), "{warnings:?}");
}

#[test]
fn delays_that_rounding_moves_are_counted_and_the_offered_tick_mends_them() {
    // Each of the 400 cells is scheduled at the start, and after each of its events.
    assert_one(&warnings(|_| 1e-8, 1e-6, 2e-5), &[" 8400 delay", "1.0e-8", "`resolution = 1e-9`", "deadline"]);
    assert_eq!(warnings(|_| 1e-8, 1e-9, 5e-8), [""; 0]);
    assert_one(&warnings(|_| 2.4, 1.0, 6.0), &[" 1600 delay", "`resolution = 1e-1`"]);
    assert_eq!(warnings(|_| 2.4, 0.1, 6.0), [""; 0]);
}

#[test]
fn events_that_tie_by_chance_are_reported_and_the_offered_tick_parts_them() {
    let poisson: fn(&Site<'_>) -> f64 = |site| site.exponential(1.0);
    assert_one(&warnings(poisson, 1e-3, 3.0), &["shared their instant", "`resolution = 1e-6`"]);
    assert_eq!(warnings(poisson, 1e-6, 3.0), [""; 0]);
}

#[test]
fn ties_by_design_get_no_warning() {
    assert_eq!(warnings(|_| 1.0, 1.0, 20.0), [""; 0]);
    assert_eq!(warnings(|site| site.integer(1..=30) as f64 / 10.0, 0.1, 9.0), [""; 0]);
    assert_eq!(warnings(|site| [1.0 / 3.0, 2_f64.sqrt(), 1.0][site.integer(0..=2) as usize], 1e-6, 6.0), [""; 0]);
}

#[test]
fn input_is_reported_only_if_no_cell_at_all_takes_it() {
    for (takes, is_reported) in [(0, false), (1, false), (2, true)] {
        let grid = Grid::builder(&[4]).build().unwrap();
        let builder = SpaceBuilder::model(Ticker { delay: |_| NEVER, takes }, grid);
        let mut space = builder.fill(|cell, _, events| *events = u32::from(cell.index() == 3)).build().unwrap();
        space.inject_into(at(1.0), space.topology().cell_at([0, 0, 0]).unwrap(), ()).unwrap();
        assert_eq!(space.warnings(), [""; 0]);
        space.run_until(at(2.0)).unwrap();
        assert_eq!(space.warnings().iter().any(|warning| warning.contains("`takes_input`")), is_reported, "{takes}");
    }
}

/// Keeps its influencers' elapsed times.
struct Watcher;

impl Rule for Watcher {
    type State = Vec<f64>;

    fn next(&self, cell: &View<'_, Vec<f64>>) -> Vec<f64> {
        cell.influencers().map(|near| near.elapsed()).collect()
    }

    fn step(&self) -> f64 {
        0.5
    }
}

#[test]
fn a_synchronous_neighbour_was_last_stepped_a_step_ago() {
    let grid = Grid::builder(&[5]).boundary(Boundary::Fixed).neighborhood(Neighborhood::Moore(1)).build().unwrap();
    let mut space = SpaceBuilder::rule(Watcher, grid).build().unwrap();
    space.run_until(at(3.0)).unwrap();
    let seen = |x| space.state(space.topology().cell_at([x, 0, 0]).unwrap()).unwrap();
    assert_eq!([seen(0), seen(2), seen(4)], [[3.0, 0.5], [0.5, 0.5], [0.5, 3.0]]);
}

/// Holds a hash of its influencers' elapsed times, and changes at each computation.
struct Listener;

impl CellDevs for Listener {
    type State = (u64, u32);

    fn compute(&self, cell: &Cell<'_, (u64, u32)>) -> (u64, u32) {
        (cell.influencers().map(|near| near.elapsed().to_bits()).fold(0, mix), cell.state().1 + 1)
    }

    fn delay(&self, _: &(u64, u32), site: &Site<'_>) -> f64 {
        site.integer(1..=9) as f64 / 4.0
    }
}

#[test]
fn a_cell_devs_neighbour_shows_when_it_last_computed_before_the_round() {
    for seed in 0..40 {
        let rng = &mut fastrand::Rng::with_seed(seed);
        let world = worlds::random(rng);
        let states = |space: &Space<_, (), _>| -> Vec<(u64, u32)> {
            world.ids.iter().map(|id| id.and_then(|id| space.state(id)).unwrap_or_default()).collect()
        };
        for (threads, tuning) in worlds::tunings(rng) {
            let builder =
                SpaceBuilder::cell_devs(Configurations::new(Listener, Delay::Transport), world.topology.clone());
            let (mut space, mut lasts) = (builder.unstable_tuning(tuning).build().unwrap(), vec![0.0; world.ids.len()]);
            on_threads(threads, || {
                for _ in 0..6 {
                    let (before, earlier) = (states(&space), lasts.clone());
                    let Some(now) = space.step().unwrap().map(|now| space.resolution().units(now)) else { break };
                    let after = states(&space);
                    for cell in plain::cells(&world).filter(|&cell| after[cell] != before[cell]) {
                        let elapsed = world.reads[cell].iter().filter_map(|&(end, _)| match end {
                            worlds::End::Cell(near) => Some(now - earlier[near]),
                            worlds::End::Side(_) => Some(now),
                            worlds::End::Nothing => None,
                        });
                        assert_eq!(after[cell].0, elapsed.map(f64::to_bits).fold(0, mix), "seed {seed}, {tuning:?}");
                        lasts[cell] = now;
                    }
                }
            });
        }
    }
}
