//! Tokens that hop to a random neighbour of a torus after random delays; 10,000 of them on 512 x 512.
//!
//! A cell that holds tokens sends one on after a delay, and an arrival does not disturb a pending hop. Chance
//! travels with the tokens, so that the loop can make exactly the same hops. `LEAST` is the shortest delay in ticks,
//! which the model promises as its lookahead.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cellspace::{Bag, Boundary, Cell, Grid, Model, NEVER, Neighborhood, Site, SpaceBuilder, Suggestions};
use rand_philox::splitmix64;
use serde::{Deserialize, Serialize};

use super::{Outcome, noise, run, timed};

const UNTIL: f64 = 300.0;

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Pile {
    tokens: u32,
    /// The sum of what arrivals brought, from which the next delay and direction follow.
    luck: u64,
}

impl Pile {
    fn initial(cell: u64) -> Self {
        if cell % 131 < 5 { Self { tokens: 1, luck: splitmix64(cell) } } else { Self::default() }
    }

    /// Spread evenly round 1 time unit.
    fn delay_ticks(self, least: u64) -> u64 {
        least + (((self.luck >> 32) * 2 * (1_000_001 - least)) >> 32)
    }

    fn direction(self) -> usize {
        self.luck as usize % 4
    }
}

struct Tokens<const LEAST: u64>;

impl<const LEAST: u64> Model for Tokens<LEAST> {
    type State = Pile;
    type Suggestion = u64;
    type Input = ();
    type Output = ();

    #[inline]
    fn time_advance(&self, cell: &Cell<'_, Pile>) -> f64 {
        match cell.state() {
            Pile { tokens: 0, .. } => NEVER,
            _ if cell.is_pending() => cell.remaining(),
            pile => pile.delay_ticks(LEAST) as f64 * 1e-6,
        }
    }

    #[inline]
    fn internal(&self, cell: &Cell<'_, Pile>, suggest: &mut Suggestions<'_, u64>) {
        suggest.to_self(0);
        suggest.to(cell.state().direction(), splitmix64(cell.state().luck));
    }

    #[inline]
    fn react(&self, pile: &mut Pile, _: &Site<'_>, bag: Bag<'_, u64>) {
        pile.tokens -= u32::from(bag.own().is_some());
        for arrival in bag.others() {
            *pile = Pile { tokens: pile.tokens + 1, luck: pile.luck.wrapping_add(*arrival.value()) };
        }
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }

    fn lookahead(&self) -> f64 {
        LEAST as f64 * 1e-6
    }
}

pub fn engine<const LEAST: u64>(side: usize) -> Outcome {
    let grid = Grid::builder(&[side as u64; 2]).boundary(Boundary::Wrapped).neighborhood(Neighborhood::VonNeumann(1));
    let builder = SpaceBuilder::model(Tokens::<LEAST>, grid.build().expect("the grid is valid"))
        .fill(|cell, _, pile| *pile = Pile::initial(cell.index()));
    run(builder.build().expect("the space fits"), side, UNTIL, |index, pile| {
        f64::from(pile.tokens) * noise(index as u64)
    })
}

pub fn plain<const LEAST: u64>(side: usize) -> Outcome {
    assert!(side.is_power_of_two());
    let (mask, shift, mut hops) = (side - 1, side.trailing_zeros(), 0);
    let mut piles: Vec<Pile> = (0..(side * side) as u64).map(Pile::initial).collect();
    let entry = |now: u64, cell: usize, pile: Pile| Reverse((now + pile.delay_ticks(LEAST)) << 32 | cell as u64);
    let mut heap: BinaryHeap<_> = piles
        .iter()
        .enumerate()
        .filter(|(_, pile)| pile.tokens > 0)
        .map(|(cell, &pile)| entry(0, cell, pile))
        .collect();
    let (mut moves, mut idle) = (Vec::new(), Vec::new());
    let time = timed(|| {
        while let Some(now) = heap.peek().map(|Reverse(first)| first >> 32).filter(|&now| now as f64 <= UNTIL * 1e6) {
            // Hops at the same tick all read the piles from before it.
            while let Some(&Reverse(first)) = heap.peek().filter(|Reverse(first)| first >> 32 == now) {
                heap.pop();
                let cell = first as u32 as usize;
                let [dx, dy] = [[0, 1], [1, 0], [mask, 0], [0, mask]][piles[cell].direction()];
                moves.push((
                    cell,
                    (((cell >> shift) + dy) & mask) << shift | ((cell + dx) & mask),
                    splitmix64(piles[cell].luck),
                ));
                idle.push(cell);
            }
            hops += moves.len() as u64;
            for &(_, to, luck) in &moves {
                idle.extend((piles[to].tokens == 0).then_some(to));
                piles[to] = Pile { tokens: piles[to].tokens + 1, luck: piles[to].luck.wrapping_add(luck) };
            }
            moves.drain(..).for_each(|(from, ..)| piles[from].tokens -= 1);
            idle.drain(..)
                .filter(|&cell| piles[cell].tokens > 0)
                .for_each(|cell| heap.push(entry(now, cell, piles[cell])));
        }
    });
    Outcome::of_loop(time, hops, piles.iter().zip(0..).map(|(pile, index)| f64::from(pile.tokens) * noise(index)).sum())
}
