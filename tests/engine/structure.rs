//! Graphs whose cells and edges are born and removed.

use std::collections::{BTreeMap, BTreeSet};

use cellspace::models::Life;
use cellspace::unstable::{Path, Tuning};
use cellspace::{Bag, Cell, Changes, Graph, Grid, Model, Region, Site, SpaceBuilder, Suggestions};
use fastrand::Rng;

use crate::scrambler::mix;
use crate::{at, on_threads};

fn name([x, y]: [i32; 2]) -> String {
    format!("{x},{y}")
}

fn around([x, y]: [i32; 2]) -> impl Iterator<Item = [i32; 2]> {
    (0..9).filter(|&index| index != 4).map(move |index| [x + index % 3 - 1, y + index / 3 - 1])
}

/// Life in which only live cells and their neighbours exist. A cell is its place and whether it lives.
struct SparseLife;

impl SparseLife {
    fn lives_on(cell: &Cell<'_, ([i32; 2], bool)>) -> bool {
        matches!((cell.neighbors().filter(|near| near.1).count(), cell.state().1), (3, _) | (2, true))
    }
}

impl Model for SparseLife {
    type State = ([i32; 2], bool);
    type Suggestion = bool;
    type Input = ();
    type Output = ();

    fn time_advance(&self, _: &Cell<'_, Self::State>) -> f64 {
        1.0
    }

    fn internal(&self, cell: &Cell<'_, Self::State>, suggest: &mut Suggestions<'_, bool>) {
        suggest.to_self(Self::lives_on(cell));
    }

    fn react(&self, state: &mut Self::State, _: &Site<'_>, bag: Bag<'_, bool>) {
        state.1 = *bag.own().unwrap();
    }

    fn changes_structure(&self) -> bool {
        true
    }

    fn restructure(&self, cell: &Cell<'_, Self::State>, changes: &mut Changes<Self::State>) {
        let place = cell.state().0;
        if !Self::lives_on(cell) {
            // A neighbour that lives on adds it again.
            return changes.remove_cell(name(place));
        }
        for near in around(place) {
            changes.add_cell(name(near), (near, false));
            changes.add_edge(name(place), name(near), 1.0);
        }
    }
}

#[test]
fn life_from_cells_that_come_and_go_equals_the_static_one() {
    let r_pentomino = [[1, 0], [2, 0], [0, 1], [1, 1], [1, 2]];
    for (threads, path) in [(1, Path::Sparse), (2, Path::Dense)] {
        let (mut graph, mut places) = (Graph::builder(), BTreeMap::new());
        for (alive, near) in r_pentomino.into_iter().flat_map(|alive| around(alive).map(move |near| (alive, near))) {
            let [from, to] = [alive, near].map(|place| graph.cell(&name(place)));
            graph.edge(from, to, 1.0);
            places.extend([(from, alive), (to, near)]);
        }
        let builder = SpaceBuilder::model(SparseLife, graph.build().unwrap())
            .fill(move |cell, _, state| *state = (places[&cell], r_pentomino.contains(&places[&cell])));
        let mut dynamic = builder
            .unstable_tuning(Tuning {
                path,
                tile_size: Some([16, 1, 1].into()),
                eager_threads: true,
                ..Tuning::default()
            })
            .build()
            .unwrap();
        let builder =
            SpaceBuilder::rule(Life::default(), Grid::builder(&[40, 40]).origin([-20, -20, 0]).build().unwrap());
        let mut fixed = builder
            .paint(Region::new([0; 3], [3, 3, 1]), move |_, at, state| {
                *state = r_pentomino.contains(&[at.x, at.y]).into()
            })
            .build()
            .unwrap();
        for generation in 1..=30 {
            on_threads(threads, || dynamic.run_until(at(generation.into()))).unwrap();
            fixed.step().unwrap();
            let all = (0..1600).map(|index| [index % 40 - 20, index / 40 - 20]);
            let alive: Vec<_> = all
                .clone()
                .filter(|&[x, y]| fixed.state(fixed.topology().cell_at([x, y, 0]).unwrap()) == Some(1))
                .collect();
            let state = |place| dynamic.state(dynamic.topology().cell_named(&name(place))?);
            assert_eq!(all.filter(|&place| state(place).is_some_and(|state| state.1)).collect::<Vec<_>>(), alive);
            let needed: BTreeSet<_> = alive.iter().flat_map(|&place| around(place).chain([place])).collect();
            assert_eq!(dynamic.topology().cell_count(), needed.len() as u64);
        }
    }
}

/// The cell `boss` follows a list of changes, one for each step. All others list who suggested to them.
struct Rewiring(Vec<(u8, String, String)>);

impl Model for Rewiring {
    type State = Vec<String>;
    type Suggestion = u64;
    type Input = ();
    type Output = ();

    fn time_advance(&self, _: &Cell<'_, Vec<String>>) -> f64 {
        1.0
    }

    fn internal(&self, cell: &Cell<'_, Vec<String>>, suggest: &mut Suggestions<'_, u64>) {
        suggest.to_self(0);
        cell.influencees().for_each(|near| suggest.to(near.index(), mix(cell.id().index(), near.id().index())));
    }

    fn react(&self, producers: &mut Vec<String>, site: &Site<'_>, bag: Bag<'_, u64>) {
        assert!(bag.others().all(|other| *other.value() == mix(other.producer().index(), site.id().index())));
        *producers = bag.others().map(|other| site.name_of(other.producer()).to_owned()).collect();
    }

    fn changes_structure(&self) -> bool {
        true
    }

    fn restructure(&self, cell: &Cell<'_, Vec<String>>, changes: &mut Changes<Vec<String>>) {
        match self.0.get(cell.time() as usize - 1).filter(|_| cell.name_of(cell.id()) == "boss") {
            Some((0, name, _)) => changes.remove_cell(name),
            Some((1 | 2, name, _)) => changes.add_cell(name, Vec::new()),
            Some((3 | 4, from, to)) => changes.remove_edge(from, to),
            Some((_, from, to)) => changes.add_edge(from, to, 1.0),
            None => {}
        }
    }
}

#[test]
fn suggestions_follow_the_edges_through_any_changes() {
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let steps: Vec<_> =
            (0..300).map(|_| (rng.u8(..12), rng.u8(..7).to_string(), rng.u8(..7).to_string())).collect();
        let mut graph = Graph::builder();
        graph.cell("boss");
        let tuning = Tuning {
            path: [Path::Sparse, Path::Dense][seed as usize % 2],
            tile_size: Some([2, 1, 1].into()),
            ..Tuning::default()
        };
        let mut space = SpaceBuilder::model(Rewiring(steps.clone()), graph.build().unwrap())
            .unstable_tuning(tuning)
            .build()
            .unwrap();
        let mut tails = BTreeMap::<String, Vec<String>>::new();
        for (kind, a, b) in steps {
            space.step().unwrap();
            for (name, tails) in tails.iter().filter(|(name, _)| (kind, *name) != (0, &a)) {
                assert_eq!(&space.state(space.topology().cell_named(name).unwrap()).unwrap(), tails, "seed {seed}");
            }
            let has_a = tails.contains_key(&a);
            match (kind, tails.get_mut(&b)) {
                (0, _) => {
                    tails.remove(&a);
                    tails.values_mut().for_each(|tails| tails.retain(|tail| *tail != a));
                }
                (1 | 2, _) => _ = tails.entry(a).or_default(),
                (3 | 4, Some(tails)) => tails.retain(|tail| *tail != a),
                (5.., Some(tails)) if has_a && !tails.contains(&a) => tails.push(a),
                _ => {}
            }
            assert_eq!(space.topology().cell_count(), tails.len() as u64 + 1);
        }
    }
}

#[test]
fn a_grid_cannot_be_restructured() {
    let error = SpaceBuilder::model(SparseLife, Grid::builder(&[3]).build().unwrap()).build().err().unwrap();
    assert!(error.message().contains("needs a graph of named cells"));
}
