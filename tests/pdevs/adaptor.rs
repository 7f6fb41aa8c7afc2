//! A wrapped space against a bare one.

use cellspace::atomics::{Adaptor, CellMessage, Replay};
use cellspace::pdevs::{CoupledModel, Handle, Select, Simulator, Transition};
use cellspace::{
    Bag, Boundary, Cell, CellId, Grid, Model, NEVER, Resolution, Result, Site, Space, SpaceBuilder, Suggestions,
};

use crate::support::{Probe, at, resumed, watch};

const END: f64 = 6.0;

/// Mixes all that happens to it into its state, from which its delays follow.
struct Mixer;

type Mixers = Space<u32, u32, u32>;

fn mix(state: u32, word: u32) -> u32 {
    (state ^ word).wrapping_mul(0x9e37_79b1).rotate_left(13)
}

impl Model for Mixer {
    type State = u32;
    type Suggestion = u32;
    type Input = u32;
    type Output = u32;

    fn time_advance(&self, cell: &Cell<'_, u32>) -> f64 {
        [NEVER, 0.0, 0.5, 1.0, 1.0, 2.0, NEVER][*cell.state() as usize % 7]
    }

    fn internal(&self, cell: &Cell<'_, u32>, suggest: &mut Suggestions<'_, u32>) {
        suggest.to_self(cell.integer(0..=999) as u32 + 1);
        suggest.to(*cell.state() as usize % cell.influencee_count(), *cell.state());
    }

    fn takes_input(&self, state: &u32) -> bool {
        state % 5 != 4
    }

    fn external(&self, cell: &Cell<'_, u32>, inputs: &[u32], suggest: &mut Suggestions<'_, u32>) {
        suggest.to_self(inputs.iter().copied().fold((2.0 * cell.elapsed()) as u32, mix));
    }

    fn confluent(&self, _: &Cell<'_, u32>, inputs: &[u32], suggest: &mut Suggestions<'_, u32>) {
        suggest.to_self(inputs.iter().copied().fold(12_345, mix));
    }

    fn react(&self, state: &mut u32, site: &Site<'_>, bag: Bag<'_, u32>) {
        *state = bag.iter().map(|suggestion| *suggestion.value()).fold(mix(*state, site.round()), mix);
    }

    fn output(&self, cell: &Cell<'_, u32>, emit: &mut impl FnMut(u32)) {
        (0..cell.state() % 3).for_each(|number| emit(cell.state() ^ number));
    }
}

fn space(seed: u64) -> Mixers {
    let boundary = [Boundary::Open, Boundary::Wrapped][seed as usize % 2];
    let grid = Grid::builder(&[1 + seed % 5, 1 + seed % 7]).boundary(boundary).build().unwrap();
    let paint = move |cell: CellId, _, state: &mut u32| *state = mix(seed as u32, cell.index() as u32);
    SpaceBuilder::model(Mixer, grid).seed(seed).fill(paint).build().unwrap()
}

fn cells(space: &Mixers) -> Vec<CellId> {
    (0..35).filter_map(|index| space.topology().cell_at([index % 5, index / 5, 0])).collect()
}

fn states(space: &Mixers) -> Vec<Option<u32>> {
    cells(space).into_iter().map(|cell| space.state(cell)).collect()
}

fn inputs(seed: u64) -> Vec<(f64, CellMessage<u32>)> {
    let (mut random, cells) = (fastrand::Rng::with_seed(seed), cells(&space(seed)));
    let mut input = |_| {
        let cell = random.bool().then(|| cells[random.usize(..cells.len())]);
        (f64::from(random.u8(..24)) / 4.0, CellMessage::new(cell, random.u32(..)))
    };
    (0..10).map(&mut input).collect()
}

/// With `is_classic`, the source goes before the space when both are due.
fn wrapped(seed: u64, is_classic: bool) -> Result<(Simulator, Handle<Adaptor<Mixers>>)> {
    let mut model = CoupledModel::new();
    let source = model.add(CoupledModel::ROOT, "source", |ports| Replay::new(ports, inputs(seed)))?;
    let adaptor = model.add(CoupledModel::ROOT, "space", |ports| Adaptor::new(ports, space(seed)))?;
    model.couple(model[source].output, model[adaptor].input)?;
    if is_classic {
        model.select(CoupledModel::ROOT, Select::priority([source.into()]))?;
    }
    Ok((Simulator::new(model)?, adaptor))
}

#[test]
fn a_wrapped_space_behaves_as_a_bare_one() -> Result<()> {
    let (mut confluent, mut zero_delays) = (0, 0);
    for seed in 0..120 {
        let (mut bare, mut expected) = (space(seed), Vec::new());
        for (time, CellMessage { cell, value, .. }) in inputs(seed) {
            match cell {
                Some(cell) => bare.inject_into(at(time), cell, value)?,
                None => bare.inject(at(time), value)?,
            }
        }
        while let Some(time) = bare.next_time().filter(|&time| time <= at(END)) {
            zero_delays += usize::from(time == bare.now());
            bare.step()?;
            let message =
                |&(cell, value): &(CellId, u32)| (bare.resolution().units(time), CellMessage::new(cell, value));
            expected.extend(bare.outputs().iter().map(message));
        }

        let is_classic = seed % 3 == 0;
        let ((mut simulator, adaptor), mut output) = (wrapped(seed, is_classic)?, Vec::new());
        for until in [END / 2.0, END] {
            simulator = resumed(&mut simulator, || wrapped(seed, is_classic).unwrap().0);
            let port = simulator[adaptor].output;
            let seen = watch(&mut simulator, port);
            simulator.run_until(at(until))?;
            output.extend(seen.try_iter());
        }
        assert_eq!(output, expected, "seed {seed}");
        let inside = simulator[adaptor].space();
        assert_eq!((states(&inside), inside.transitions()), (states(&bare), bare.transitions()), "seed {seed}");
        confluent += simulator.transition_count(Transition::Confluent).min(inside.transitions().confluent);
    }
    assert!(confluent > 100 && zero_delays > 100, "{confluent} and {zero_delays}");
    Ok(())
}

#[test]
fn addressed_input_reaches_one_cell_of_a_space_too_large_to_visit() -> Result<()> {
    let vast = SpaceBuilder::model(Mixer, Grid::builder(&[1_000_000; 2]).build()?).build()?;
    let cell = vast.topology().cell_at([654_321, 123_456, 0]);
    let mut model = CoupledModel::new();
    let adaptor = model.add(CoupledModel::ROOT, "space", |ports| Adaptor::new(ports, vast))?;
    let mut simulator = Simulator::new(model)?;
    simulator.inject(at(1.0), simulator[adaptor].input, CellMessage::new(cell, 9))?;
    simulator.step()?;
    let space = simulator[adaptor].space();
    assert_eq!((space.transitions().external, space.state(cell.unwrap())), (1, Some(mix(0, mix(2, 9)))));
    Ok(())
}

#[test]
fn a_space_with_another_tick_is_refused() -> Result<()> {
    let mut model = CoupledModel::new();
    model.set_resolution(Resolution::new(0.5)?);
    Probe::add(&mut model, CoupledModel::ROOT, "probe", 1.0);
    model.add(CoupledModel::ROOT, "space", |ports| Adaptor::new(ports, space(1)))?;
    assert!(Simulator::new(model).is_err_and(|error| error.message().contains("`space` at time 0: its tick")));
    Ok(())
}
