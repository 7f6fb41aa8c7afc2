//! Agents under heavy contention: nothing is lost or doubled, each is told the truth, and contests are fair.

use std::collections::BTreeSet;

use cellspace::glam::IVec3;
use cellspace::unstable::{Path, Tuning};
use cellspace::{Agent, Boundary, Cell, Graph, Grid, Moving, Neighborhood, Place, Site, SpaceBuilder, Topology, Turn};
use fastrand::Rng;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Trader {
    /// Its coins, a bit for each. A cell with none has no agent.
    coins: u128,
    /// The cell in which it believes that it is, unless it cannot know.
    believed: Option<u64>,
    acts: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Stall {
    trader: Trader,
    number: u64,
    steps: u32,
}

/// Traders who take the coins of those that they replace, and give one to each child.
#[derive(Clone)]
struct Market {
    moves: Vec<u8>,
    is_uneven: bool,
    has_next: bool,
}

const SWAP: u8 = 1;
const REPLACE: u8 = 2;
const BREED: u8 = 3;
const ANYWHERE: u8 = 4;

impl Agent for Market {
    type State = Stall;

    fn act(&self, Stall { trader, .. }: &mut Stall, turn: &Turn<'_, Stall>) {
        trader.acts += 1;
        // The second try must fail if the first has entered a contest.
        for _ in 0..2 {
            let near = turn.pick(turn.influencers());
            let (turn, coin) = (turn.with_priority(turn.integer(0..=1) as f64), 1 << trader.coins.trailing_zeros());
            let there = near.and_then(|near| near.id()).map(|id| id.index());
            match turn.pick(&self.moves).copied() {
                Some(0) if turn.move_to(near) => trader.believed = there,
                Some(SWAP) if turn.swap_with(near) => trader.believed = there,
                Some(REPLACE) if turn.replace(near) => {
                    (trader.believed, trader.coins) = (there, trader.coins | near.unwrap().state().trader.coins);
                }
                Some(BREED) if trader.coins != coin => {
                    let child = Trader { coins: coin, believed: there, ..*trader };
                    trader.coins ^=
                        coin * u128::from(turn.breed_into(near, Stall { trader: child, ..Stall::default() }));
                }
                Some(ANYWHERE) if turn.move_anywhere() => trader.believed = None,
                _ => {}
            }
        }
    }

    fn is_free(&self, stall: &Stall) -> bool {
        stall.trader.coins == 0
    }

    fn carry(&self, from: &Stall, to: &mut Stall) {
        to.trader = from.trader;
    }

    fn delay(&self, _: &Stall, site: &Site<'_>) -> f64 {
        if self.is_uneven { site.integer(1..=3) as f64 / 2.0 } else { 1.0 }
    }

    fn has_next(&self) -> bool {
        self.has_next
    }

    fn next(&self, cell: &Cell<'_, Place<Stall>>) -> Stall {
        Stall { steps: cell.state().steps + 1, ..**cell.state() }
    }

    fn moves_anywhere(&self) -> bool {
        self.moves.contains(&ANYWHERE)
    }
}

/// Of at most 64 cells, and often so small that a cell is its own neighbour, or another's twice.
fn topology(rng: &mut Rng) -> Topology {
    if rng.u8(..4) == 0 {
        return Graph::scale_free(rng.u32(5..64), 2 * rng.u32(1..3), rng.u64(..)).unwrap().into();
    }
    let size = [(); 2].map(|()| if rng.bool() { rng.u64(1..=3) } else { rng.u64(4..=8) });
    let boundary = rng.choice([Boundary::Open, Boundary::Fixed, Boundary::Wrapped, Boundary::Wrapped]).unwrap();
    let neighborhood = rng.choice([Neighborhood::VonNeumann(1), Neighborhood::Moore(1), Neighborhood::Moore(2)]);
    let grid = Grid::builder(&size).boundary(boundary).neighborhood(neighborhood.unwrap());
    let grid = match rng.u8(..4) {
        0 => grid.mask(Vec::from_iter((0..size[0] * size[1]).map(|cell| cell == 0 || rng.u8(..4) > 0))),
        _ => grid,
    };
    if size[1] % 2 == 0 && rng.u8(..3) == 0 { grid.hexagonal() } else { grid }.build().unwrap().into()
}

/// The stalls at the times 0 to 6.
fn history(market: &Market, topology: &Topology, seed: u64, tuning: Tuning) -> Vec<Vec<Stall>> {
    let crowding = [0.3, 0.8, 1.0][seed as usize % 3];
    let builder = SpaceBuilder::model(Moving(market.clone()), topology.clone()).seed(seed).unstable_tuning(tuning);
    let filled = builder.fill(move |cell, _, place| {
        place.number = cell.index();
        if Rng::with_seed(seed << 8 | cell.index()).f64() < crowding {
            place.trader = Trader { coins: 3 << (2 * cell.index()), believed: Some(cell.index()), acts: 0 };
        }
    });
    let mut space = filled.build().unwrap();
    let at = |time: u8| {
        space.run_until(space.resolution().time(time.into()).unwrap()).unwrap();
        topology.cells().map(|cell| Stall::clone(&space.state(cell).unwrap())).collect()
    };
    (0..=6).map(at).collect()
}

fn coins(stalls: &[Stall]) -> u128 {
    stalls.iter().fold(0, |all, stall| {
        assert_eq!(all & stall.trader.coins, 0, "a coin is doubled");
        all | stall.trader.coins
    })
}

#[test]
fn contests_conserve_everything_and_tell_the_truth_on_any_path() {
    let mut changed = 0;
    for seed in 0..60 {
        let mut rng = Rng::with_seed(seed);
        let moves: Vec<u8> = (0..5).filter(|_| rng.bool()).collect();
        let (topology, market) = (topology(&mut rng), Market { moves, is_uneven: rng.bool(), has_next: rng.bool() });
        let sparse = history(&market, &topology, seed, Tuning { path: Path::Sparse, ..Tuning::default() });
        let tile_size = Some(IVec3::new(4, if topology.grid().is_some() { 2 } else { 1 }, 1));
        let tiled = Tuning { path: Path::Dense, tile_size, eager_threads: true, ..Tuning::default() };
        for tuning in [tiled, Tuning { path: Path::Dense, ..Tuning::default() }] {
            assert!(crate::on_threads(3, || history(&market, &topology, seed, tuning)) == sparse, "seed {seed}");
        }
        let purses = |stalls: &[Stall]| stalls.iter().map(|stall| stall.trader.coins).collect::<Vec<_>>();
        for (time, stalls) in (0..).zip(&sparse) {
            assert_eq!(coins(stalls), coins(&sparse[0]), "seed {seed}");
            if !market.moves.contains(&REPLACE) && !market.moves.contains(&BREED) {
                assert_eq!(BTreeSet::from_iter(purses(stalls)), BTreeSet::from_iter(purses(&sparse[0])), "seed {seed}");
            }
            for (cell, Stall { trader, number, steps }) in topology.cells().map(|cell| cell.index()).zip(stalls) {
                assert_eq!((*number, *steps), (cell, if market.has_next { time } else { 0 }), "seed {seed}");
                assert!(trader.coins != 0 || *trader == Trader::default(), "seed {seed}");
                assert!(trader.coins == 0 || market.is_uneven || trader.acts == time, "seed {seed}");
                let is_right = trader.believed.is_none_or(|believed| believed == cell);
                assert!(is_right || market.moves.contains(&SWAP), "seed {seed}");
            }
        }
        changed += usize::from(purses(&sparse[6]) != purses(&sparse[0]));
    }
    assert!(changed > 30, "{changed}");
}

/// An agent is a number. It acts once, and adds 100 if it is told that it has lost.
struct Once(fn(u32, &Turn<'_, u32>) -> bool);

impl Agent for Once {
    type State = u32;

    fn act(&self, state: &mut u32, turn: &Turn<'_, u32>) {
        *state += 100 * u32::from(!self.0(*state, turn));
    }

    fn moves_anywhere(&self) -> bool {
        true
    }
}

/// A row of cells after one step.
fn after<const N: usize>(row: [u32; N], seed: u64, rule: fn(u32, &Turn<'_, u32>) -> bool) -> [u32; N] {
    let builder = SpaceBuilder::model(Moving(Once(rule)), Grid::builder(&[N as u64]).build().unwrap()).seed(seed);
    let mut space = builder.fill(move |_, at, place| **place = row[at.x as usize]).build().unwrap();
    space.run_until(space.resolution().time(1.0).unwrap()).unwrap();
    std::array::from_fn(|x| *space.state(space.topology().cell_at([x as i32, 0, 0]).unwrap()).unwrap())
}

#[test]
fn a_priority_settles_a_contest_and_a_fair_draw_settles_a_tie() {
    let mut firsts = 0;
    for seed in 0..200 {
        let ranked =
            after([1, 0, 2], seed, |own, turn| turn.with_priority(own.into()).move_to(turn.influencers().next()));
        assert_eq!(ranked, [101, 2, 0]);
        let drawn = after([1, 0, 2], seed, |_, turn| turn.move_to(turn.influencers().next()));
        assert!([[101, 2, 0], [0, 1, 102]].contains(&drawn));
        firsts += u32::from(drawn[1] == 1);
    }
    assert!((75..=125).contains(&firsts), "{firsts}");
}

#[test]
fn an_agent_takes_part_in_one_move() {
    let rightwards = |own: u32, turn: &Turn<'_, u32>| turn.with_priority(own.into()).replace(turn.influencer(1));
    assert_eq!([after([2, 1, 0], 0, rightwards), after([1, 2, 0], 0, rightwards)], [[0, 2, 0], [101, 0, 2]]);
    let swapping = |own: u32, turn: &Turn<'_, u32>| turn.with_priority(own.into()).swap_with(turn.influencer(1));
    assert_eq!([after([2, 1, 0], 0, swapping), after([1, 2, 3], 0, swapping)], [[101, 2, 0], [101, 103, 2]]);
}

#[test]
fn a_move_to_anywhere_takes_each_free_cell_as_often_and_fails_in_a_full_space() {
    let first_leaves = |own: u32, turn: &Turn<'_, u32>| own != 1 || turn.move_anywhere();
    assert_eq!(after([1, 2, 3], 0, first_leaves), [101, 2, 3]);
    let (mut row, mut arrivals) = ([2; 64], [0; 64]);
    (row[0], row[1], row[20], row[21], row[63]) = (1, 0, 0, 0, 0);
    for seed in 0..240 {
        arrivals[after(row, seed, first_leaves).iter().position(|&agent| agent == 1).unwrap()] += 1;
    }
    assert!((0..64).all(|x| if row[x] == 0 { (35..=85).contains(&arrivals[x]) } else { arrivals[x] == 0 }));
}

#[test]
fn a_site_draws_counts_and_picks_the_best() {
    let is_right = |_, turn: &Turn<'_, u32>| {
        let counts = [turn.binomial(9, 1.0), turn.poisson(0.0), turn.choice(&[0.0, 2.0]) as i64];
        counts == [9, 0, 1] && turn.gamma(2.0, 1.0) > 0.0 && turn.best([3.0, 7.0, 5.0], |&score| score) == Some(7.0)
    };
    assert_eq!(after([1], 0, is_right), [1]);
    let rule = Moving(Once(|_, turn| turn.binomial(3, 1.5) > 0));
    let mut space = SpaceBuilder::model(rule, Graph::ring(3, 2).unwrap()).background(1.into()).build().unwrap();
    assert!(space.step().unwrap_err().to_string().contains("a probability from 0 to 1"));
}
