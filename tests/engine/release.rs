//! Tiles that go back to the background give up their entities, and nothing else changes.

use cellspace::atomics::Adaptor;
use cellspace::models::Life;
use cellspace::pdevs::{CoupledModel, Simulator};
use cellspace::unstable::Tuning;
use cellspace::{
    Bag, Boundary, Cell, CellDevs, Configurations, Data, Delay, Grid, Model, NEVER, Neighborhood, Region, Site, Space,
    SpaceBuilder, Suggestions,
};
use serde::{Deserialize, Serialize};

use crate::scrambler::mix;
use crate::{at, worlds};

fn entities<S: Data, I: Data, O: Data>(space: &Space<S, I, O>) -> u32 {
    space.world().entities().count_spawned()
}

fn tiles_of(side: i32) -> Tuning {
    Tuning { tile_size: Some([side, side, 1].into()), ..Tuning::default() }
}

#[test]
fn a_glider_flies_on_in_constant_memory() {
    const GLIDER: [[i32; 2]; 5] = [[1, 0], [2, 1], [0, 2], [1, 2], [2, 2]];
    let mut space = SpaceBuilder::rule(Life::default(), Grid::endless().build().unwrap())
        .paint(Region::new([0; 3], [3, 3, 1]), |_, at, state| *state = GLIDER.contains(&[at.x, at.y]).into())
        .unstable_tuning(tiles_of(8))
        .build()
        .unwrap();
    for moved in (100..=1000).step_by(100) {
        space.run_until(at(4.0 * f64::from(moved))).unwrap();
        let state = |[x, y]: [i32; 2]| space.state(space.topology().cell_at([x + moved, y + moved, 0]).unwrap());
        assert_eq!(GLIDER.map(state), [Some(1); 5]);
        assert!(entities(&space) < 40 * 64, "{} entities after {moved} cells", entities(&space));
    }
}

/// What it has seen is no part of its serialised form.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Token {
    is_here: bool,
    hash: u64,
    #[serde(skip)]
    hops: u32,
}

/// A token goes round and round a torus, and mixes the clocks that it passes into its hash.
struct Runner;

fn with_clocks(hash: u64, cell: &Cell<'_, Token>) -> u64 {
    cell.influencers().map(|near| near.elapsed().to_bits()).fold(mix(hash, cell.elapsed().to_bits()), mix)
}

impl Model for Runner {
    type State = Token;
    type Suggestion = Token;
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, Token>) -> f64 {
        if cell.state().is_here { 0.5 + (with_clocks(0, cell) % 2) as f64 } else { NEVER }
    }

    fn internal(&self, cell: &Cell<'_, Token>, suggest: &mut Suggestions<'_, Token>) {
        let Token { hash, hops, .. } = *cell.state();
        suggest.to_self(Token::default());
        suggest.to(0, Token { is_here: true, hash: with_clocks(hash, cell), hops: hops + 1 });
    }

    fn react(&self, token: &mut Token, site: &Site<'_>, bag: Bag<'_, Token>) {
        token.clone_from(bag.iter().last().unwrap().value());
        token.hash = if token.is_here { mix(token.hash, site.elapsed().to_bits()) } else { 0 };
    }
}

impl CellDevs for Runner {
    type State = Token;

    fn compute(&self, cell: &Cell<'_, Token>) -> Token {
        match cell.neighbors().next() {
            Some(&Token { is_here: true, hash, hops }) => {
                Token { is_here: true, hash: with_clocks(hash, cell), hops: hops + 1 }
            }
            _ => Token::default(),
        }
    }

    fn delay(&self, _: &Token, _: &Site<'_>) -> f64 {
        1.0
    }
}

fn runner<O: Data>(describe: fn(Grid) -> SpaceBuilder<Token, (), O>, tuning: Tuning) -> SpaceBuilder<Token, (), O> {
    let offsets = Neighborhood::Offsets(vec![[-1, 0, 0].into(), [0, 0, 0].into(), [1, 0, 0].into()]);
    let grid = Grid::builder(&[300, 2]).boundary(Boundary::Wrapped).neighborhood(offsets).build().unwrap();
    describe(grid).paint(Region::new([5, 1, 0], [1; 3]), |_, _, token| token.is_here = true).unstable_tuning(tuning)
}

fn states<O: Data>(space: &Space<Token, (), O>) -> Vec<Token> {
    space.topology().cells().map(|cell| space.state(cell).unwrap()).collect()
}

fn check_runner<O: Data>(describe: fn(Grid) -> SpaceBuilder<Token, (), O>) {
    let mut whole = runner(describe, Tuning::default()).spawn_all().build().unwrap();
    whole.run_until(at(800.0)).unwrap();
    assert!(states(&whole).iter().any(|token| token.hops > 500), "it comes back to the cells that it has left");
    for (_, tuning) in worlds::tunings(&mut fastrand::Rng::with_seed(1)) {
        let tuning = Tuning { tile_size: tuning.tile_size.or(tiles_of(4).tile_size), ..tuning };
        let mut space = runner(describe, tuning).build().unwrap();
        space.run_until(at(800.0)).unwrap();
        assert!(states(&space) == states(&whole) && space.transitions() == whole.transitions(), "{tuning:?}");
        assert!(entities(&space) < 400, "{} entities, {tuning:?}", entities(&space));
    }
}

#[test]
fn multipdevs_cells_keep_their_clocks_while_they_have_no_entity() {
    check_runner(|grid| SpaceBuilder::model(Runner, grid));
}

#[test]
fn cell_devs_cells_keep_their_clocks_while_they_have_no_entity() {
    check_runner(|grid| SpaceBuilder::cell_devs(Configurations::new(Runner, Delay::Transport), grid));
}

#[test]
fn a_checkpoint_keeps_those_clocks_and_brings_back_no_painted_tile() {
    let fresh = |side, has_systems| {
        let mut space = runner(|grid| SpaceBuilder::model(Runner, grid), tiles_of(side)).build().unwrap();
        if has_systems {
            space.add_systems(|| {});
        }
        let mut model = CoupledModel::new();
        let handle = model.add(CoupledModel::ROOT, "ring", |ports| Adaptor::new(ports, space)).unwrap();
        (Simulator::new(model).unwrap(), handle)
    };
    let ((mut first, ring), mut saved) = (fresh(2, false), Vec::new());
    first.run_until(at(200.0)).unwrap();
    assert!(entities(&first[ring].space()) < 150);
    first.save(&mut saved).unwrap();
    let [same, coarser, keeping] = [(2, false), (8, false), (4, true)].map(|(side, has_systems)| {
        let mut simulator = fresh(side, has_systems).0;
        simulator.restore(&saved[..]).unwrap();
        simulator
    });
    assert!(entities(&same[ring].space()) <= entities(&first[ring].space()));
    let [first, others @ ..] = [first, same, coarser, keeping].map(|mut simulator| {
        simulator.run_until(at(700.0)).unwrap();
        states(&simulator[ring].space()).iter().map(|token| (token.is_here, token.hash)).collect::<Vec<_>>()
    });
    assert!(others.iter().all(|other| *other == first));
}
