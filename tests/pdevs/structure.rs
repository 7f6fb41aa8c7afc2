//! Dynamic structure.

use std::collections::BTreeSet;

use cellspace::atomics::Generator;
use cellspace::pdevs::{Atomic, CoupledModel, Event, In, Out, Outbox, Ports, Saved, Simulator, Structure, Template};
use cellspace::{NEVER, Result};

use crate::server_pool;
use crate::support::{Probe, at, resumed};

#[test]
fn the_server_pool_grows_serves_every_job_and_shrinks() -> Result<()> {
    let history = |resumes: bool| {
        let (mut simulator, pool) = server_pool::build().unwrap();
        let mut history = Vec::new();
        while let Some(time) = simulator.step().unwrap() {
            history.push((time, simulator.model().atomic_count() - 3, simulator[pool].state.finished));
            if resumes {
                simulator = resumed(&mut simulator, || server_pool::build().unwrap().0);
            }
        }
        history
    };
    let unbroken = history(false);
    // A job a time unit, at 4.5 units each, needs five servers.
    assert!(unbroken.iter().any(|&(_, servers, _)| servers >= 5));
    assert_eq!(unbroken.last().map(|&(_, servers, finished)| (servers, finished)), Some((0, 41)));
    assert_eq!(history(true), unbroken);
    server_pool::main()
}

type Place = (i32, i32);

fn around((x, y): Place) -> impl Iterator<Item = Place> {
    (0..9).filter(|&index| index != 4).map(move |index| (x + index % 3 - 1, y + index / 3 - 1))
}

/// A cell of Life that exists only while it or a neighbour lives. The living greet their neighbours once a time unit.
struct LifeCell {
    input: In<()>,
    output: Out<()>,
    state: LifeState,
}

#[derive(Default, serde::Serialize, serde::Deserialize)]
struct LifeState {
    place: Place,
    is_alive: bool,
    template: Option<Template<LifeCell>>,
}

impl LifeCell {
    fn new(ports: &mut Ports) -> Self {
        Self { input: ports.input("in"), output: ports.output("out"), state: LifeState::default() }
    }

    fn live_on(&mut self, event: &mut Event) -> Result<()> {
        let greetings = event.bag(self.input).count();
        let was_alive = self.state.is_alive;
        self.state.is_alive = greetings == 3 || (greetings == 2 && was_alive);
        if !was_alive && (self.state.is_alive || greetings == 0) {
            event.restructure();
        }
        Ok(())
    }
}

impl Atomic for LifeCell {
    fn start(&mut self, event: &mut Event) -> Result<()> {
        if self.state.is_alive {
            event.restructure();
        }
        Ok(())
    }

    fn time_advance(&self) -> f64 {
        1.0
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        outbox.send_all(self.output, self.state.is_alive.then_some(()));
        Ok(())
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        self.live_on(event)
    }

    fn confluent(&mut self, event: &mut Event) -> Result<()> {
        self.live_on(event)
    }

    fn restructure(&mut self, structure: &mut Structure) -> Result<()> {
        let find = |structure: &Structure, place: Place| {
            structure.find(CoupledModel::ROOT, &format!("{place:?}")).and_then(|cell| structure.handle::<Self>(cell))
        };
        let LifeState { place, is_alive, template } = self.state;
        if !is_alive {
            let mut neighbors = around(place).filter_map(|place| find(structure, place));
            let is_needed = neighbors.any(|neighbor| structure[neighbor].state.is_alive);
            drop(neighbors);
            return if is_needed { Ok(()) } else { structure.remove(structure.this()) };
        }
        for place in around(place) {
            let neighbor = match find(structure, place) {
                Some(neighbor) => neighbor,
                None => structure.add(CoupledModel::ROOT, &format!("{place:?}"), template.unwrap())?,
            };
            structure[neighbor].state = LifeState { place, template, ..structure[neighbor].state };
            // It may still be there from an earlier life.
            _ = structure.decouple(self.output, structure[neighbor].input);
            structure.couple(self.output, structure[neighbor].input)?;
        }
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.state)
    }
}

#[test]
fn life_from_atomics_that_come_and_go_equals_life() -> Result<()> {
    let start: BTreeSet<Place> = [(1, 0), (2, 0), (0, 1), (1, 1), (1, 2)].into();
    let build = || {
        let mut model = CoupledModel::new();
        let template = Some(model.template(LifeCell::new));
        for &place in &start {
            let cell = model.add(CoupledModel::ROOT, &format!("{place:?}"), LifeCell::new).unwrap();
            model[cell].state = LifeState { place, is_alive: true, template };
        }
        Simulator::new(model).unwrap()
    };
    let (mut simulator, mut alive) = (build(), start.clone());
    for generation in 1..=60 {
        let lives = |place: &Place| match around(*place).filter(|place| alive.contains(place)).count() {
            2 => alive.contains(place),
            count => count == 3,
        };
        let reached: BTreeSet<Place> = alive.iter().flat_map(|&place| around(place).chain([place])).collect();
        alive = reached.iter().copied().filter(lives).collect();
        simulator.step()?;
        let cells = simulator.active().filter_map(|(cell, _)| simulator.model().handle::<LifeCell>(cell));
        let states = cells.map(|cell| &simulator[cell].state);
        assert_eq!(states.filter(|state| state.is_alive).map(|state| state.place).collect::<BTreeSet<_>>(), alive);
        let needed = alive.iter().flat_map(|&place| around(place)).chain(reached).collect::<BTreeSet<_>>();
        assert_eq!(simulator.model().atomic_count(), needed.len(), "generation {generation}");
        if generation % 7 == 0 {
            simulator = resumed(&mut simulator, build);
        }
    }
    Ok(())
}

/// Makes one change of structure at time 1.
struct Once<F>(F, f64);

impl<F: FnMut(&mut Structure) -> Result<()> + Send + Sync + 'static> Atomic for Once<F> {
    fn time_advance(&self) -> f64 {
        self.1
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        self.1 = NEVER;
        event.restructure();
        Ok(())
    }

    fn restructure(&mut self, structure: &mut Structure) -> Result<()> {
        self.0(structure)
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.1)
    }
}

fn once(
    model: &mut CoupledModel,
    name: &str,
    change: impl FnMut(&mut Structure) -> Result<()> + Send + Sync + 'static,
) {
    model.add(CoupledModel::ROOT, name, |_| Once(change, 1.0)).unwrap();
}

#[test]
fn a_removed_coupled_model_takes_its_events_and_input_with_it() -> Result<()> {
    let mut model = CoupledModel::new();
    let group = model.add_coupled(CoupledModel::ROOT, "group")?;
    let member = Probe::add(&mut model, group, "member", 2.0);
    once(&mut model, "remover", move |structure| structure.remove(group));
    let mut simulator = Simulator::new(model)?;
    let port = simulator[member].input;
    simulator.inject(at(3.0), port, "late".to_owned())?;
    simulator.run()?;
    assert_eq!((simulator.now(), simulator.model().atomic_count()), (at(1.0), 1));
    assert!(simulator.inject(at(3.0), port, String::new()).is_err());
    Ok(())
}

#[test]
fn changes_apply_in_order_and_a_stale_handle_is_refused() -> Result<()> {
    let mut model = CoupledModel::new();
    let old = model.add_coupled(CoupledModel::ROOT, "old")?;
    once(&mut model, "first", move |structure| structure.remove(old));
    once(&mut model, "second", |structure| structure.add_coupled(CoupledModel::ROOT, "old").map(drop));
    once(&mut model, "third", move |structure| structure.remove(old));
    let error = Simulator::new(model)?.run().unwrap_err().to_string();
    assert!(error.starts_with("`third` at time 1: the component has been removed"), "{error}");
    Ok(())
}

#[test]
fn a_coupled_model_that_was_added_during_the_run_is_restored() -> Result<()> {
    let build = || {
        let mut model = CoupledModel::new();
        let output = model.output::<u64>(CoupledModel::ROOT, "out").unwrap();
        let generator = model.template(|ports| Generator::new(ports, 2.0));
        once(&mut model, "founder", move |structure| {
            let group = structure.add_coupled(CoupledModel::ROOT, "group")?;
            let (generator, port) = (structure.add(group, "generator", generator)?, structure.output(group, "out")?);
            structure.couple(structure[generator].output, port)?;
            structure.couple(port, output)
        });
        (Simulator::new(model).unwrap(), output)
    };
    let (mut simulator, output) = build();
    simulator.run_until(at(4.0))?;
    let mut simulator = resumed(&mut simulator, || build().0);
    assert_eq!(simulator.step()?, Some(at(5.0)));
    assert!(simulator.outputs(output).eq([&2]));
    Ok(())
}

#[test]
fn a_template_that_cannot_be_saved_is_known_at_the_start() -> Result<()> {
    struct Stateless;
    impl Atomic for Stateless {}
    let mut model = CoupledModel::new();
    model.template(|_| Stateless);
    assert!(Simulator::new(model)?.check_saveable().is_err());
    Ok(())
}
