//! Single promises of the semantics, each on the smallest model that shows it.

use cellspace::unstable::{Path, Tuning};
use cellspace::{
    Bag, Boundary, Cell, Graph, Grid, Model, NEVER, Neighborhood, Site, SpaceBuilder, Suggestions, Topology,
};
use serde::{Deserialize, Serialize};

use crate::scrambler::{SelfSuggesting, Stepping};
use crate::{at, on_threads};

/// Two kinds of cell in one space.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
enum Part {
    #[default]
    Wall,
    /// Sends its load at time 1.
    Source(f64),
    /// Adds up what it gets, and keeps one load, chosen at random.
    Sink { sum: f64, kept: f64 },
}

struct Delivery;

impl Model for Delivery {
    type State = Part;
    type Suggestion = f64;
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, Part>) -> f64 {
        if matches!(cell.state(), Part::Source(_)) && cell.time() == 0.0 { 1.0 } else { NEVER }
    }

    fn internal(&self, cell: &Cell<'_, Part>, suggest: &mut Suggestions<'_, f64>) {
        if let Part::Source(load) = cell.state() {
            suggest.to_influencees(*load);
        }
    }

    fn react(&self, part: &mut Part, site: &Site<'_>, bag: Bag<'_, f64>) {
        if let Part::Sink { sum, kept } = part {
            let mut loads: Vec<f64> = bag.iter().map(|load| *load.value()).collect();
            *sum = loads.iter().sum();
            loads.sort_by(f64::total_cmp);
            *kept = loads[site.integer(0..=loads.len() as i64 - 1) as usize];
        }
    }
}

const EMPTY_SINK: Part = Part::Sink { sum: 0.0, kept: 0.0 };

#[test]
fn a_bag_is_summed_in_offset_order_across_tiles_on_any_threads() {
    let grid = Grid::builder(&[8, 8]).neighborhood(Neighborhood::VonNeumann(1)).build().unwrap();
    for (threads, path) in [(1, Path::Sparse), (1, Path::Dense), (2, Path::Dense), (8, Path::Dense)].repeat(5) {
        let builder =
            SpaceBuilder::model(Delivery, grid.clone()).fill(|_, position, part| match (position.x, position.y) {
                (4, 3) => *part = Part::Source(1e16),
                (3, 4) => *part = Part::Source(-1e16),
                (5, 4) => *part = Part::Source(1.0),
                (4, 4) => *part = EMPTY_SINK,
                _ => {}
            });
        let mut space = builder
            .unstable_tuning(Tuning {
                path,
                tile_size: Some([4, 4, 1].into()),
                eager_threads: true,
                ..Tuning::default()
            })
            .build()
            .unwrap();
        on_threads(threads, || space.run_until(at(1.0)).unwrap());
        // Any order that adds the 1 earlier loses it.
        assert!(matches!(space.state(space.topology().cell_at([4, 4, 0]).unwrap()), Some(Part::Sink { sum: 1.0, .. })));
    }
}

#[test]
fn a_random_choice_is_fair_and_ignores_the_order_of_the_cells() {
    let kept = |names: [&str; 3], seed| {
        let mut graph = Graph::builder();
        names.iter().for_each(|name| _ = graph.cell(name));
        let [a, b, sink] = ["a", "b", "sink"].map(|name| graph.cell(name));
        graph.edge(a, sink, 1.0);
        graph.edge(b, sink, 1.0);
        let parts = move |cell, _, part: &mut Part| {
            *part = if cell == sink { EMPTY_SINK } else { Part::Source(f64::from(cell == a)) }
        };
        let mut space = SpaceBuilder::model(Delivery, graph.build().unwrap()).fill(parts).seed(seed).build().unwrap();
        space.run_until(at(1.0)).unwrap();
        matches!(space.state(sink), Some(Part::Sink { kept: 1.0, .. }))
    };
    let choices: Vec<bool> = (0..300).map(|seed| kept(["a", "b", "sink"], seed)).collect();
    assert!((120..=180).contains(&choices.iter().filter(|&&is_a| is_a).count()));
    assert!((0..30).all(|seed| kept(["sink", "b", "a"], seed) == choices[seed as usize]));
}

/// Due at 5 whatever happens before; it lists its transitions with their elapsed times.
struct Alarm;

impl Model for Alarm {
    type State = Vec<(String, f64)>;
    type Suggestion = String;
    type Input = u8;
    type Output = f64;

    fn time_advance(&self, cell: &Cell<'_, Self::State>) -> f64 {
        if cell.state().is_empty() {
            5.0
        } else if cell.is_pending() {
            cell.remaining()
        } else {
            NEVER
        }
    }

    fn internal(&self, _: &Cell<'_, Self::State>, suggest: &mut Suggestions<'_, String>) {
        suggest.to_self("internal".into());
    }

    fn external(&self, _: &Cell<'_, Self::State>, inputs: &[u8], suggest: &mut Suggestions<'_, String>) {
        suggest.to_self(format!("external {inputs:?}"));
    }

    fn confluent(&self, _: &Cell<'_, Self::State>, inputs: &[u8], suggest: &mut Suggestions<'_, String>) {
        suggest.to_self(format!("confluent {inputs:?}"));
    }

    fn react(&self, log: &mut Self::State, site: &Site<'_>, bag: Bag<'_, String>) {
        log.push((bag.own().unwrap().clone(), site.elapsed()));
    }

    fn takes_input(&self, _: &Self::State) -> bool {
        true
    }

    fn output(&self, cell: &Cell<'_, Self::State>, emit: &mut impl FnMut(f64)) {
        emit(cell.time());
    }
}

#[test]
fn input_that_meets_a_due_event_gives_one_confluent_transition_and_one_output() {
    let mut space = SpaceBuilder::model(Alarm, Grid::builder(&[1]).build().unwrap()).build().unwrap();
    let cell = space.topology().cell_at([0, 0, 0]).unwrap();
    for (time, input) in [(2.0, 1), (5.0, 2), (5.0, 3), (6.0, 4)] {
        space.inject(at(time), input).unwrap();
    }
    let mut outputs = Vec::new();
    while space.step().unwrap().is_some() {
        outputs.extend_from_slice(space.outputs());
    }
    let expected = [("external [1]", 2.0), ("confluent [2, 3]", 3.0), ("external [4]", 1.0)];
    assert_eq!(space.state(cell).unwrap(), expected.map(|(what, elapsed)| (what.to_owned(), elapsed)));
    assert_eq!(outputs, [(cell, 5.0)]);
    assert!(space.inject(at(1.0), 0).unwrap_err().message().contains("clock is at 6"));
}

fn count_neighbors(cell: &Cell<'_, u64>) -> u64 {
    cell.neighbors().count() as u64
}

#[test]
fn on_a_tiny_torus_every_offset_counts() {
    for (size, range, count) in [([1, 1], 1, 8), ([1, 2], 1, 8), ([2, 2], 1, 8), ([3, 3], 2, 24)] {
        let grid =
            Grid::builder(&size).boundary(Boundary::Wrapped).neighborhood(Neighborhood::Moore(range)).build().unwrap();
        for builder in [
            SpaceBuilder::rule(Stepping(count_neighbors), grid.clone()),
            SpaceBuilder::model(SelfSuggesting(count_neighbors), grid),
        ] {
            let mut space = builder.build().unwrap();
            space.step().unwrap();
            assert_eq!(space.state(space.topology().cell_at([0, 0, 0]).unwrap()), Some(count));
        }
    }
}

#[test]
fn a_hexagonal_torus_has_mutual_links_or_is_refused() {
    let torus = |size: &[u64]| Grid::builder(size).hexagonal().boundary(Boundary::Wrapped).build();
    assert!(torus(&[5, 5]).unwrap_err().message().contains("even number of rows"));
    let topology = Topology::from(torus(&[5, 4]).unwrap());
    for cell in (0..20).map(|index| topology.cell_at([index % 5, index / 5, 0]).unwrap()) {
        assert!(topology.influencers(cell).iter().all(|&near| topology.influencers(near).contains(&cell)));
    }
    let around: Vec<String> = topology
        .influencers(topology.cell_at([2, 1, 0]).unwrap())
        .into_iter()
        .map(|near| topology.label(near))
        .collect();
    assert_eq!(around, ["(2, 0)", "(3, 0)", "(1, 1)", "(3, 1)", "(2, 2)", "(3, 2)"]);
}
