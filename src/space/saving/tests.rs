//! A space that is saved, and taken up under other tiles and on other ranks, equals an unbroken one.

use std::collections::BTreeMap;
use std::sync::{Arc, Barrier, Mutex};

use fastrand::Rng;
use glam::IVec3;

use crate::space::core::Core;
use crate::space::ranks::{Ranks, Transport};
use crate::space::{
    Agent, Bag, Cell, CellDevs, Configurations, Delay, Model, Moving, Rule, Share, Site, SpaceBuilder, Suggestions,
    Transitions, Tuning, Turn, View,
};
use crate::topology::{Boundary, CellId, Grid, Region};
use crate::{Data, NEVER, Time};

/// In each style it rests in the state 0, and otherwise depends on all that it can see.
struct Mixer;

fn mixed(cell: &Cell<'_, u32>, clock: impl FnOnce() -> f64) -> u32 {
    match cell.neighbors().fold(*cell.state(), |sum, near| sum.wrapping_mul(31).wrapping_add(*near)) {
        0 => 0,
        sum => (sum ^ (clock() * 8.0) as u32) % 11,
    }
}

impl Rule for Mixer {
    type State = u32;

    fn next(&self, cell: &View<'_, u32>) -> u32 {
        mixed(cell, || cell.time())
    }
}

impl CellDevs for Mixer {
    type State = u32;

    fn compute(&self, cell: &Cell<'_, u32>) -> u32 {
        mixed(cell, || cell.influencers().map(|near| near.elapsed()).sum::<f64>() + cell.elapsed())
    }

    fn delay(&self, state: &u32, _: &Site<'_>) -> f64 {
        f64::from(1 + state % 4) / 2.0
    }
}

impl Model for Mixer {
    type State = u32;
    type Suggestion = u32;
    type Input = u32;
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, u32>) -> f64 {
        if *cell.state() == 0 { NEVER } else { f64::from(1 + cell.state() % 4) / 2.0 }
    }

    fn internal(&self, cell: &Cell<'_, u32>, suggest: &mut Suggestions<'_, u32>) {
        suggest.to_influencees(mixed(cell, || cell.influencers().map(|near| near.elapsed()).sum()));
    }

    fn react(&self, state: &mut u32, site: &Site<'_>, bag: Bag<'_, u32>) {
        *state = (bag.iter().map(|one| one.value()).sum::<u32>() + (site.elapsed() * 2.0) as u32) % 11;
    }

    fn takes_input(&self, _: &u32) -> bool {
        true
    }

    fn external(&self, _: &Cell<'_, u32>, inputs: &[u32], suggest: &mut Suggestions<'_, u32>) {
        suggest.to_self(inputs[0]);
    }
}

/// Agents that move in every way, and at times that differ.
struct Roamer {
    goes_far: bool,
}

impl Agent for Roamer {
    type State = u32;

    fn act(&self, state: &mut u32, turn: &Turn<'_, u32>) {
        let near = turn.pick(turn.influencers());
        let has_won = match turn.integer(0..=7) {
            0 => turn.move_to(near),
            1 => turn.swap_with(near),
            2 => turn.replace(near),
            3 if self.goes_far => turn.move_anywhere(),
            _ => turn.breed_into(near, 1 + *state % 5),
        };
        *state = 1 + (turn.neighbors().map(|near| **near).sum::<u32>() + *state + u32::from(has_won)) % 11;
    }

    fn delay(&self, _: &u32, site: &Site<'_>) -> f64 {
        site.integer(1..=2) as f64 / 4.0
    }

    fn moves_anywhere(&self) -> bool {
        self.goes_far
    }
}

/// Messages by sender and receiver.
type Pigeonholes = BTreeMap<[usize; 2], Vec<u8>>;

/// Carries messages between threads that stand for ranks.
struct Post {
    rank: usize,
    office: Arc<(Barrier, Mutex<Pigeonholes>)>,
}

impl Transport for Post {
    fn all_to_all(&self, messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
        let ((barrier, boxes), count) = (&*self.office, messages.len());
        boxes.lock().unwrap().extend((0..).map(|to| [self.rank, to]).zip(messages));
        barrier.wait();
        let received = (0..count).map(|from| boxes.lock().unwrap().remove(&[from, self.rank]).unwrap()).collect();
        barrier.wait();
        received
    }
}

/// What a leg of a run leaves.
#[derive(Default)]
struct Leg<S> {
    shares: Vec<Vec<u8>>,
    states: BTreeMap<CellId, S>,
    transitions: Transitions,
}

type Describe<S, I, O> = fn(Grid) -> SpaceBuilder<S, I, O>;

/// Runs from the end of the leg `before`, or from the start, under random tiles on `count` ranks.
fn leg<S: Data + From<u32>, I: Data, O: Data>(
    describe: Describe<S, I, O>,
    seed: u64,
    before: &Leg<S>,
    until: Option<Time>,
    count: usize,
) -> Leg<S> {
    let mut rng = Rng::with_seed(seed);
    let size = [rng.u64(8..24), rng.u64(30..50)];
    let boundary = rng.choice([Boundary::Open, Boundary::Fixed, Boundary::Wrapped]).unwrap();
    let grid = Grid::builder(&size).origin([-3, 2, 0]).boundary(boundary).build().unwrap();
    let [painted, addressed] = [(); 2].map(|()| CellId(rng.u64(..size[0] * size[1])));
    rng.seed(seed + 1000 * until.map_or(0, |until| until.0 as u64));
    let tuning = Tuning { tile_size: Some(IVec3::new(2 << rng.u8(..4), 2 << rng.u8(..3), 1)), ..Tuning::default() };
    let (office, after) = (Arc::new((Barrier::new(count), Mutex::default())), Mutex::new(Leg::default()));
    let run = |rank: usize| {
        let region = Region::new(grid.position(painted), [2, 2, 1]);
        let mut builder = describe(grid.clone()).paint(region, |_, _, state| *state = 3.into()).unstable_tuning(tuning);
        builder.settings.ranks = Ranks::new(rank, count, Box::new(Post { rank, office: office.clone() }));
        builder.settings.memory_limit = Some(u64::MAX);
        let mut space = builder.build().unwrap();
        if space.store.background_takes_input {
            space.inject_into(Time(3_250_000), addressed, crate::space::block::decode(&[7]).unwrap()).unwrap();
        }
        for (index, share) in before.shares.iter().enumerate() {
            space.restore(&mut &share[..], Share { index, count: before.shares.len() }).unwrap();
        }
        until.map_or(Ok(()), |until| space.run_with_pauses(until, &|_| false)).unwrap();
        let (mut share, Core { stage, bands, .. }) = (Vec::new(), space.core());
        space.save(&mut share).unwrap();
        let key = |cell| stage.layout.tiling.locate(cell).0;
        let is_own = |&cell: &CellId| bands.as_ref().is_none_or(|bands| bands.owns(&stage.layout, key(cell)));
        let mut after = after.lock().unwrap();
        after.states.extend(space.topology().cells().filter(is_own).map(|cell| (cell, space.state(cell).unwrap())));
        after.transitions += space.transitions();
        share
    };
    let shares = std::thread::scope(|scope| {
        let ranks: Vec<_> = (0..count).map(|rank| scope.spawn(move || run(rank))).collect();
        ranks.into_iter().map(|rank| rank.join().unwrap()).collect()
    });
    Leg { shares, ..after.into_inner().unwrap() }
}

fn check<S: Data + From<u32>, I: Data, O: Data>(seeds: u64, describe: Describe<S, I, O>) {
    const END: Time = Time(7_000_000);
    for seed in 0..seeds {
        let (whole, mut rng) = (leg(describe, seed, &Leg::default(), Some(END), 1), Rng::with_seed(seed));
        let stops = [None, Some(Time(1_700_000)), Some(Time(4_000_000)), Some(END)];
        let split = stops
            .into_iter()
            .fold(Leg::default(), |before, until| leg(describe, seed, &before, until, rng.usize(1..=3)));
        assert!(whole.states.values().filter(|&state| *state != 0.into()).count() > 4, "seed {seed}");
        assert!(split.states == whole.states, "seed {seed}");
        assert_eq!(split.transitions, whole.transitions, "seed {seed}");
    }
}

#[test]
fn synchronous_cells_go_on_under_any_tiles_and_ranks() {
    check(25, |grid| SpaceBuilder::rule(Mixer, grid));
}

#[test]
fn multipdevs_cells_and_their_input_go_on_under_any_tiles_and_ranks() {
    check(25, |grid| SpaceBuilder::model(Mixer, grid));
}

#[test]
fn cell_devs_cells_and_their_queues_go_on_under_any_tiles_and_ranks() {
    check(25, |grid| SpaceBuilder::cell_devs(Configurations::new(Mixer, Delay::Transport), grid));
}

#[test]
fn agents_and_their_clocks_go_on_under_any_tiles_and_ranks() {
    check(3, |grid| SpaceBuilder::model(Moving(Roamer { goes_far: true }), grid));
    check(5, |grid| SpaceBuilder::model(Moving(Roamer { goes_far: false }), grid));
}
