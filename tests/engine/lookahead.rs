//! Windows of lookahead give what single rounds give, on any number of threads.

use std::time::Duration;

use cellspace::glam::IVec3;
use cellspace::unstable::{Path, Tuning};
use cellspace::{
    Bag, Boundary, Cell, CellDevs, Configurations, Data, Delay, Grid, Model, NEVER, Resolution, Site, Space,
    SpaceBuilder, Suggestions, Time,
};
use fastrand::Rng;

use crate::plain::{self, PASSIVE, cells};
use crate::scrambler::Scrambler;
use crate::worlds::{self, World};
use crate::{at, on_threads};

const UNTIL: i64 = 2_500_000;

/// A model with a promise or a guess added.
#[derive(Clone, Copy)]
struct Ahead<M> {
    model: M,
    promise: f64,
    guesses: bool,
}

impl<M: Model<State = u64, Suggestion = u64>> Model for Ahead<M> {
    type State = u64;
    type Suggestion = u64;
    type Input = M::Input;
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, u64>) -> f64 {
        self.model.time_advance(cell)
    }

    fn internal(&self, cell: &Cell<'_, u64>, suggest: &mut Suggestions<'_, u64>) {
        self.model.internal(cell, suggest);
    }

    fn external(&self, cell: &Cell<'_, u64>, inputs: &[M::Input], suggest: &mut Suggestions<'_, u64>) {
        self.model.external(cell, inputs, suggest);
    }

    fn confluent(&self, cell: &Cell<'_, u64>, inputs: &[M::Input], suggest: &mut Suggestions<'_, u64>) {
        self.model.confluent(cell, inputs, suggest);
    }

    fn react(&self, state: &mut u64, site: &Site<'_>, bag: Bag<'_, u64>) {
        self.model.react(state, site, bag);
    }

    fn takes_input(&self, state: &u64) -> bool {
        self.model.takes_input(state)
    }

    fn wakes_on_change(&self) -> bool {
        self.model.wakes_on_change()
    }

    fn time_advance_is_local(&self) -> bool {
        self.model.time_advance_is_local()
    }

    fn lookahead(&self) -> f64 {
        self.promise
    }

    fn guesses_lookahead(&self) -> bool {
        self.guesses
    }
}

impl CellDevs for Ahead<Scrambler> {
    type State = u64;

    fn compute(&self, cell: &Cell<'_, u64>) -> u64 {
        self.model.compute(cell)
    }

    fn delay(&self, state: &u64, site: &Site<'_>) -> f64 {
        CellDevs::delay(&self.model, state, site)
    }

    fn lookahead(&self) -> f64 {
        self.promise
    }
}

/// A promise that holds, a guess, or neither.
fn random_model(rng: &mut Rng) -> Ahead<Scrambler> {
    let delays = [[0.5, 0.55, 0.8, 1.15], [0.3, 0.35, 0.95, NEVER], [0.45, 0.5, 1.0, NEVER], [0.0, 0.5, 0.65, NEVER]];
    let model = Scrambler { delays: rng.choice(delays).unwrap(), listens_at_rest: false, ..Scrambler::random(rng) };
    let guesses = rng.u8(..4) == 0;
    Ahead { model, promise: if guesses { 0.0 } else { model.delays[0] }, guesses }
}

fn random_states(rng: &mut Rng, world: &World) -> Vec<u64> {
    let rarity = rng.choice([15, 40, 150]).unwrap();
    world.ids.iter().map(|_| if rng.u8(..rarity) == 0 { rng.u64(1..3) } else { 0 }).collect()
}

fn tunings(rng: &mut Rng) -> [(usize, Tuning); 3] {
    [(1, Path::Sparse), (2, Path::Best), (5, Path::Sparse)].map(|(threads, path)| {
        let tile_size = Some(IVec3::from_array([(); 3].map(|()| 1 << rng.u8(2..6))));
        (threads, Tuning { path, tile_size, eager_threads: true, ..Tuning::default() })
    })
}

/// Runs to a time at random and on to the end. Returns the states, and whether threads shared any sparse round.
fn run<I: Data, O: Data>(
    space: &mut Space<u64, I, O>,
    (threads, tuning): (usize, Tuning),
    rng: &mut Rng,
) -> (Vec<u64>, bool) {
    let stop = Time::from_ticks(rng.i64(12..50) * 50_000);
    let shared = on_threads(threads, || {
        space.run_until(Time::ZERO).unwrap();
        let before = space.unstable_parallel_time();
        space.run_until(stop).unwrap();
        assert!(space.now() == stop && space.next_time().is_none_or(|next| next > stop));
        space.run_until(Time::from_ticks(UNTIL)).unwrap();
        space.unstable_parallel_time() - before
    });
    (states_of(space), tuning.path == Path::Sparse && shared > Duration::ZERO)
}

fn states_of<I: Data, O: Data>(space: &Space<u64, I, O>) -> Vec<u64> {
    space.topology().cells().map(|cell| space.state(cell).unwrap()).collect()
}

fn filled<I: Data, O: Data>(builder: SpaceBuilder<u64, I, O>, states: &[u64], tuning: Tuning) -> Space<u64, I, O> {
    let states = states.to_vec();
    builder.fill(move |cell, _, state| *state = states[cell.index() as usize]).unstable_tuning(tuning).build().unwrap()
}

fn seeds(first: u64) -> std::ops::Range<u64> {
    first..first + 20
}

#[test]
fn multipdevs_in_windows_equals_the_abstract_simulator() {
    let mut shared = 0;
    for seed in seeds(4000) {
        let rng = &mut Rng::with_seed(seed);
        let (world, ahead) = (worlds::wide(rng), random_model(rng));
        let (states, input_at) = (random_states(rng, &world), rng.i64(0..80) * 50_000);
        let mut simulator = plain::MultiPdevs::new(&world, ahead.model, states.clone(), [0; 6]);
        let mut input = Some(input_at);
        while let now @ ..=UNTIL = simulator.next_time().min(input.unwrap_or(PASSIVE)) {
            simulator.round(now, input.take_if(|at| *at == now).map(|_| (None, 9)).as_slice());
        }
        let expected: Vec<u64> = cells(&world).map(|cell| simulator.states[cell]).collect();
        for tuning in tunings(rng) {
            let mut space = filled(SpaceBuilder::model(ahead, world.topology.clone()), &states, tuning.1);
            space.inject(Time::from_ticks(input_at), 9).unwrap();
            let (found, has_shared) = run(&mut space, tuning, rng);
            let counts = space.transitions();
            assert!(found == expected, "seed {seed}, {tuning:?}");
            assert_eq!([counts.internal, counts.external, counts.confluent, counts.reaction], simulator.counts);
            let next = simulator.next_time().min(input.unwrap_or(PASSIVE));
            assert_eq!(space.next_time().map_or(PASSIVE, Time::ticks), next, "seed {seed}, {tuning:?}");
            shared += usize::from(has_shared);
        }
    }
    assert!(shared >= 10, "only {shared} runs had windows on several threads");
}

#[test]
fn cell_devs_in_windows_equals_a_plain_simulator() {
    let mut shared = 0;
    for seed in seeds(5000) {
        let rng = &mut Rng::with_seed(seed);
        let (world, ahead) = (worlds::wide(rng), random_model(rng));
        let states = random_states(rng, &world);
        let delay = rng.choice([Delay::Inertial, Delay::Transport, Delay::Hybrid]).unwrap();
        let mut simulator =
            plain::CellDevs::new(&world, vec![(ahead.model, delay); states.len()], states.clone(), [0; 6]);
        while simulator.round(UNTIL).is_some() {}
        let expected: Vec<u64> = cells(&world).map(|cell| simulator.states[cell]).collect();
        for tuning in tunings(rng) {
            let builder = SpaceBuilder::cell_devs(Configurations::new(ahead, delay), world.topology.clone());
            let mut space = filled(builder, &states, tuning.1);
            let (found, has_shared) = run(&mut space, tuning, rng);
            assert!(found == expected, "seed {seed}, {tuning:?}");
            assert_eq!([space.transitions().internal, space.transitions().reaction], simulator.counts, "seed {seed}");
            shared += usize::from(has_shared);
        }
    }
    assert!(shared >= 10, "only {shared} runs had windows on several threads");
}

/// Tokens that hop after random delays from 1 to 2, or after `late` once the time is past 5.
#[derive(Clone, Copy)]
struct Hopping {
    late: f64,
}

impl Model for Hopping {
    type State = u64;
    type Suggestion = u64;
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, u64>) -> f64 {
        match *cell.state() {
            0 => NEVER,
            _ if cell.is_pending() => cell.remaining(),
            _ if cell.time() > 5.0 && cell.uniform() < 0.02 => self.late,
            _ => 1.0 + cell.uniform(),
        }
    }

    fn internal(&self, cell: &Cell<'_, u64>, suggest: &mut Suggestions<'_, u64>) {
        suggest.to_self(0);
        suggest.to(cell.integer(0..=7) as usize, 1);
    }

    fn react(&self, tokens: &mut u64, _: &Site<'_>, bag: Bag<'_, u64>) {
        *tokens = *tokens + bag.others().len() as u64 - u64::from(bag.own().is_some());
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }
}

/// All that can be seen of a run, in ticks so coarse that events tie by chance.
fn outcome(ahead: Ahead<Hopping>, threads: usize, path: Path) -> (String, Vec<u64>) {
    let grid = Grid::builder(&[96, 64]).boundary(Boundary::Wrapped).build().unwrap();
    let resolution = Resolution::new(1e-3).unwrap();
    let mut space = SpaceBuilder::model(ahead, grid)
        .resolution(resolution)
        .fill(|cell, _, tokens| *tokens = u64::from(cell.index() % 13 == 0))
        .unstable_tuning(Tuning {
            path,
            tile_size: Some(IVec3::new(16, 16, 1)),
            eager_threads: threads > 1,
            ..Tuning::default()
        })
        .build()
        .unwrap();
    let result = on_threads(threads, || space.run_until(resolution.time(9.0).unwrap()));
    let result = result.map_err(|error| error.message().to_owned());
    (format!("{result:?} {:?} {:?} {:?}", space.now(), space.transitions(), space.warnings()), states_of(&space))
}

#[test]
fn draws_warnings_and_errors_are_those_of_single_rounds() {
    for (late, promise, said) in [(1.0, 1.0, "shared their instant"), (-1.0, 1.0, "negative"), (0.0004, 0.0, "Ok")] {
        let (model, guesses) = (Hopping { late }, promise == 0.0);
        let expected = outcome(Ahead { model, promise: 0.0, guesses: false }, 1, Path::Sparse);
        assert!(expected.0.contains(said), "{}", expected.0);
        for threads in [1, 2, 5] {
            let found = outcome(Ahead { model, promise, guesses }, threads, Path::Sparse);
            assert_eq!(found.0, expected.0, "{threads} threads");
            assert!(found.1 == expected.1, "{threads} threads");
        }
    }
}

#[test]
fn a_broken_promise_names_the_same_cell_and_time_on_every_path() {
    let ahead = Ahead { model: Hopping { late: 0.999 }, promise: 1.0, guesses: false };
    let (expected, _) = outcome(ahead, 1, Path::Dense);
    assert!(expected.contains("the delay 0.999 is shorter than the model's lookahead of 1"), "{expected}");
    assert!(expected.contains("in the time advance of cell (") && expected.contains("at time 5."), "{expected}");
    for threads in [1, 2, 5] {
        assert_eq!(outcome(ahead, threads, Path::Sparse).0, expected);
    }
}

#[test]
fn a_model_that_takes_over_is_held_to_its_own_promise() {
    let (model, grid) = (Hopping { late: 0.5 }, Grid::builder(&[40, 40]).boundary(Boundary::Wrapped).build().unwrap());
    let builder = |promise| SpaceBuilder::model(Ahead { model, promise, guesses: false }, grid.clone());
    for (first, second, holds) in [(1.0, 0.5, true), (0.5, 1.0, false)] {
        let mut space = builder(first).fill(|_, _, tokens| *tokens = 1).build().unwrap();
        space.run_until(at(4.0)).unwrap();
        space.set_model(Ahead { model, promise: second, guesses: false }).unwrap();
        assert_eq!(space.run_until(at(7.0)).is_ok(), holds);
    }
    assert!(builder(f64::NAN).build().is_err_and(|error| error.message().contains("must be at least 0")));
}
