//! The engine equals the plain simulators on random models and topologies, on every path and thread count.

use cellspace::unstable::{Path, Tuning};
use cellspace::{Cell, CellDevs, Configurations, Data, Delay, Grid, Neighborhood, Site, Space, SpaceBuilder, Time};
use fastrand::Rng;

use crate::on_threads;
use crate::plain::{self, PASSIVE, around, cells};
use crate::scrambler::{Scrambler, SelfSuggesting, Stepping, mix};
use crate::worlds::{self, World, tunings};

const UNTIL: i64 = 4_000_000;

struct Case {
    world: World,
    model: Scrambler,
    states: Vec<u64>,
    sides: [u64; 6],
    tunings: Vec<(usize, Tuning)>,
    rng: Rng,
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let (world, model) = (worlds::random(&mut rng), Scrambler::random(&mut rng));
        let percent_active = rng.choice([1, 2, 30, 100]).unwrap();
        let mut states: Vec<u64> =
            world.ids.iter().map(|_| if rng.u8(..100) < percent_active { rng.u64(1..3) } else { 0 }).collect();
        states[0] = 1;
        let sides = if rng.bool() { [0; 6] } else { [(); 6].map(|()| rng.u64(..3)) };
        Self { world, model, states, sides, tunings: tunings(&mut rng), rng }
    }

    fn build<I: Data, O: Data>(&self, builder: SpaceBuilder<u64, I, O>, tuning: Tuning) -> Space<u64, I, O> {
        let states = self.states.clone();
        let builder =
            builder.fill(move |cell, _, state| *state = states[cell.index() as usize]).unstable_tuning(tuning);
        (0..3)
            .fold(builder, |builder, axis| {
                builder.boundary_states(axis, self.sides[2 * axis], self.sides[2 * axis + 1])
            })
            .build()
            .unwrap()
    }

    fn states_of<I: Data, O: Data>(&self, space: &Space<u64, I, O>) -> Vec<u64> {
        self.world.ids.iter().flatten().map(|&cell| space.state(cell).unwrap()).collect()
    }

    fn without_holes(&self, states: &[u64]) -> Vec<u64> {
        cells(&self.world).map(|cell| states[cell]).collect()
    }

    fn any_cell(&mut self) -> usize {
        self.rng.choice(cells(&self.world).collect::<Vec<_>>()).unwrap()
    }
}

#[test]
fn multipdevs_equals_the_abstract_simulator() {
    let mut totals = [0; 4];
    for seed in 0..150 {
        let mut case = Case::new(seed);
        let inputs: Vec<_> = (0..case.rng.usize(..6))
            .map(|_| (case.rng.i64(0..8) * 500_000, (case.rng.u8(..4) > 0).then(|| case.any_cell()), case.rng.u64(..)))
            .collect();
        let (edited_after, edited) = (case.rng.usize(..8), case.any_cell());
        let mut simulator = plain::MultiPdevs::new(&case.world, case.model, case.states.clone(), case.sides);
        let (mut rounds, mut waiting) = (Vec::new(), inputs.clone());
        loop {
            let now = waiting.iter().map(|&(time, ..)| time).fold(simulator.next_time(), i64::min);
            if now > UNTIL {
                break;
            }
            let arriving: Vec<_> =
                waiting.extract_if(.., |(time, ..)| *time == now).map(|(_, to, input)| (to, input)).collect();
            rounds.push((now, simulator.round(now, &arriving)));
            if rounds.len() == edited_after + 1 {
                simulator.edit(edited, 77);
            }
        }
        for &(threads, tuning) in &case.tunings {
            let mut space = case.build(SpaceBuilder::model(case.model, case.world.topology.clone()), tuning);
            for &(time, to, input) in &inputs {
                match to {
                    Some(cell) => {
                        space.inject_into(Time::from_ticks(time), case.world.ids[cell].unwrap(), input).unwrap()
                    }
                    None => space.inject(Time::from_ticks(time), input).unwrap(),
                }
            }
            on_threads(threads, || {
                // The first rounds go one by one with their output, and the rest as quickly as the engine likes.
                for (index, (time, outputs)) in rounds.iter().take(12).enumerate() {
                    assert_eq!(space.step().unwrap(), Some(Time::from_ticks(*time)), "seed {seed}, {tuning:?}");
                    let heard: Vec<_> = space.outputs().iter().map(|&(cell, output)| (cell.index(), output)).collect();
                    assert_eq!(&heard, outputs, "seed {seed}, round {index}, {tuning:?}");
                    if index == edited_after {
                        space.edit([(case.world.ids[edited].unwrap(), 77)]).unwrap();
                    }
                }
                space.run_until(Time::from_ticks(UNTIL)).unwrap();
            });
            assert_eq!(case.states_of(&space), case.without_holes(&simulator.states), "seed {seed}, {tuning:?}");
            let counts = space.transitions();
            assert_eq!(
                [counts.internal, counts.external, counts.confluent, counts.reaction],
                simulator.counts,
                "seed {seed}"
            );
            assert_eq!(
                space.next_time().map_or(PASSIVE, Time::ticks),
                simulator.next_time(),
                "seed {seed}, {tuning:?}"
            );
        }
        totals = std::array::from_fn(|kind| totals[kind] + simulator.counts[kind]);
    }
    assert!(totals.iter().all(|&total| total > 200), "every kind of transition is exercised: {totals:?}");
}

#[test]
fn the_synchronous_path_equals_a_plain_loop_and_the_general_path() {
    for seed in 1000..1150 {
        let case = Case::new(seed);
        let mut states = case.states.clone();
        for _ in 0..4 {
            states = (0..states.len())
                .map(|cell| case.model.stepped(states[cell], &around(&case.world, cell, &states, &case.sides)))
                .collect();
        }
        let mut general = case.build(
            SpaceBuilder::model(
                SelfSuggesting(move |cell: &Cell<'_, u64>| case.model.compute(cell)),
                case.world.topology.clone(),
            ),
            case.tunings[2].1,
        );
        general.run_until(Time::from_ticks(UNTIL)).unwrap();
        assert_eq!(case.states_of(&general), case.without_holes(&states), "seed {seed}");
        for &(threads, tuning) in &case.tunings[1..4] {
            let mut space = case.build(SpaceBuilder::rule(case.model, case.world.topology.clone()), tuning);
            on_threads(threads, || space.run_until(Time::from_ticks(UNTIL)).unwrap());
            assert_eq!(case.states_of(&space), case.without_holes(&states), "seed {seed}, {tuning:?}");
            assert_eq!(space.transitions(), general.transitions(), "seed {seed}");
        }
    }
}

#[test]
fn cell_devs_equals_a_plain_simulator() {
    for seed in 2000..2150 {
        let mut case = Case::new(seed);
        let mut delay = || case.rng.choice([Delay::Inertial, Delay::Transport, Delay::Hybrid]).unwrap();
        let (usual, other_delay) = ((case.model, delay()), delay());
        let (other, exceptions) = ((Scrambler::random(&mut case.rng), other_delay), [case.any_cell(), case.any_cell()]);
        let by_cell =
            (0..case.states.len()).map(|cell| if exceptions.contains(&cell) { other } else { usual }).collect();
        let mut simulator = plain::CellDevs::new(&case.world, by_cell, case.states.clone(), case.sides);
        while simulator.round(UNTIL).is_some() {}
        for &(threads, tuning) in &case.tunings {
            let configurations = Configurations::new(usual.0, usual.1).with(
                other.0,
                other.1,
                exceptions.map(|cell| case.world.ids[cell].unwrap()),
            );
            let mut space = case.build(SpaceBuilder::cell_devs(configurations, case.world.topology.clone()), tuning);
            on_threads(threads, || space.run_until(Time::from_ticks(UNTIL)).unwrap());
            assert_eq!(case.states_of(&space), case.without_holes(&simulator.states), "seed {seed}, {tuning:?}");
            assert_eq!(
                [space.transitions().internal, space.transitions().reaction],
                simulator.counts,
                "seed {seed}, {tuning:?}"
            );
        }
    }
}

/// Mixes its clocks into its state and its delay. One computation in `self.0` changes the state.
struct Clocked(u64);

impl CellDevs for Clocked {
    type State = u64;

    fn compute(&self, cell: &Cell<'_, u64>) -> u64 {
        let clocks = mix(cell.elapsed().to_bits(), cell.remaining().to_bits());
        let mixed = cell.neighbors().copied().fold(clocks, mix);
        if mixed.is_multiple_of(self.0) { mixed } else { *cell.state() }
    }

    fn delay(&self, state: &u64, site: &Site<'_>) -> f64 {
        if self.0 == 1 { 1.0 } else { (1 + mix(*state, site.elapsed().to_bits()) % 3) as f64 / 2.0 }
    }
}

#[test]
fn cell_devs_in_blocks_equals_one_cell_at_a_time() {
    let block = (0..9).map(|index| [index % 3 - 1, index / 3 - 1, 0].into());
    for offsets in [block.clone().step_by(2).collect::<Vec<_>>(), block.collect()] {
        let grid = Grid::builder(&[150, 6]).neighborhood(Neighborhood::Offsets(offsets)).build().unwrap();
        for (rarity, delay) in [(1, Delay::Inertial), (2, Delay::Inertial), (2, Delay::Transport), (3, Delay::Hybrid)] {
            let [swept, visited] = [Path::Dense, Path::Sparse].map(|path| {
                let mut space = SpaceBuilder::cell_devs(Configurations::new(Clocked(rarity), delay), grid.clone())
                    .fill(|cell, _, state| *state = cell.index())
                    .unstable_tuning(Tuning { path, ..Tuning::default() })
                    .build()
                    .unwrap();
                space.run_until(Time::from_ticks(UNTIL)).unwrap();
                (space.topology().cells().map(|cell| space.state(cell)).collect::<Vec<_>>(), space.transitions())
            });
            assert_eq!(swept, visited, "{delay:?}");
            assert!(swept.1.reaction > 4 * 900);
        }
    }
}

/// Uses every kind of draw, and `exp`.
fn noise(cell: &Cell<'_, u64>) -> u64 {
    let around = cell.neighbors().map(|&near| (near % 1000) as f64).sum::<f64>();
    (cellspace::math::exp(cell.normal() + cell.uniform() - around / 4000.0) + cell.exponential(2.0)).to_bits()
        ^ cell.integer(0..=9) as u64
}

#[test]
fn draws_do_not_depend_on_path_tiles_or_threads() {
    for seed in 3000..3020 {
        let case = Case::new(seed);
        let run = |builder: SpaceBuilder<u64>, (threads, tuning), draws| {
            let mut space = case.build(builder.seed(draws), tuning);
            on_threads(threads, || space.run_until(Time::from_ticks(UNTIL)).unwrap());
            case.states_of(&space)
        };
        let (rule, general) = (
            || SpaceBuilder::rule(Stepping(noise), case.world.topology.clone()),
            || SpaceBuilder::model(SelfSuggesting(noise), case.world.topology.clone()),
        );
        let expected = run(rule(), case.tunings[0], 5);
        for &tuning in &case.tunings {
            assert_eq!(run(rule(), tuning, 5), expected, "seed {seed}");
            assert_eq!(run(general(), tuning, 5), expected, "seed {seed}");
        }
        assert_ne!(run(rule(), case.tunings[0], 6), expected);
    }
}

/// The hash is a record of the bits, not a derived value: it must hold in every build, on every platform.
#[test]
fn draws_and_exp_keep_their_bits() {
    for plain_simd in [false, true] {
        let grid = Grid::builder(&[70, 9]).boundary(cellspace::Boundary::Wrapped).build().unwrap();
        let mut space = SpaceBuilder::rule(Stepping(noise), grid)
            .seed(42)
            .unstable_tuning(Tuning { plain_simd, ..Tuning::default() })
            .build()
            .unwrap();
        space.run_until(Time::from_ticks(UNTIL)).unwrap();
        let states =
            (0..630).map(|index| space.state(space.topology().cell_at([index % 70, index / 70, 0]).unwrap()).unwrap());
        assert_eq!(states.fold(0, mix), 6_365_902_195_081_558_769);
    }
}
