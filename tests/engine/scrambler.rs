//! A family of models whose every decision hashes all that the cell can see, so that any difference spreads.
//!
//! Its functions take plain values, and serve both the plain simulator and the engine.

use cellspace::{Bag, Cell, CellDevs, Influencer, Model, NEVER, Rule, Site, Suggestions, View};
use fastrand::Rng;

/// State 0 is passive among its like, so that the engine can leave it without entities.
#[derive(Clone, Copy, Debug)]
pub struct Scrambler {
    pub salt: u64,
    pub wakes: bool,
    pub is_local: bool,
    pub delays: [f64; 4],
    /// Whether passive cells take input.
    pub listens_at_rest: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Near {
    pub index: usize,
    pub state: u64,
    pub weight: f64,
    pub elapsed: f64,
}

pub type Made = Vec<(Option<usize>, u64)>;

pub fn mix(a: u64, b: u64) -> u64 {
    let mixed = (a.rotate_left(23) ^ b).wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    mixed ^ mixed >> 29
}

impl Scrambler {
    pub fn random(rng: &mut Rng) -> Self {
        let delays =
            rng.choice([[1.0; 4], [1.0, 1.0, 2.0, NEVER], [0.0, 0.5, 1.0, 1.25], [0.1, 0.37, 0.71, NEVER]]).unwrap();
        Self { salt: rng.u64(..), wakes: rng.u8(..3) == 0, is_local: rng.bool(), delays, listens_at_rest: rng.bool() }
    }

    pub fn digest(&self, state: u64, around: &[Near]) -> u64 {
        let of =
            |near: &Near| mix(mix(near.index as u64, near.state), mix(near.weight.to_bits(), near.elapsed.to_bits()));
        around.iter().map(of).fold(mix(self.salt, state), mix)
    }

    pub fn delay(&self, state: u64, around: &[Near], remaining: f64, round: impl Fn() -> u32) -> f64 {
        if state == 0 && around.iter().all(|near| near.state == 0) {
            return NEVER;
        }
        match self.digest(state, around) % 5 {
            4 if remaining > 0.0 => remaining,
            choice => self.delays[choice as usize % 4].max(if round() > 3 { 0.25 } else { 0.0 }),
        }
    }

    /// Sometimes nothing for the cell itself, and sometimes twice along one relation.
    pub fn suggest(&self, digest: u64, influencees: usize) -> Made {
        let own = (!digest.is_multiple_of(8)).then_some((None, digest));
        let others = (0..influencees + 1).map(|index| (Some(index % influencees.max(1)), mix(digest, index as u64)));
        own.into_iter().chain(others.filter(|(_, value)| value % 3 == 0)).collect()
    }

    /// Sometimes the state stays, and sometimes it goes to rest.
    pub fn reacted(&self, state: u64, elapsed: f64, bag: impl Iterator<Item = (u64, u64)>) -> u64 {
        let mixed =
            bag.fold(mix(state, elapsed.to_bits()), |mixed, (producer, value)| mix(mix(mixed, producer), value));
        [0, state, mixed, mixed, mixed][(mixed % 5) as usize]
    }

    pub fn hears(&self, state: u64) -> bool {
        if state == 0 { self.listens_at_rest } else { !state.is_multiple_of(3) }
    }

    pub fn stepped(&self, state: u64, around: &[Near]) -> u64 {
        if state == 0 && around.iter().all(|near| near.state == 0) { 0 } else { self.digest(state, around) % 3 }
    }
}

/// Elapsed times are left out among passive cells, since asking for one keeps the background spawned.
fn seen(cell: &Cell<'_, u64>, with_elapsed: bool) -> Vec<Near> {
    let with_elapsed = with_elapsed && (*cell.state() != 0 || cell.neighbors().any(|&state| state != 0));
    let near = |near: Influencer<'_, u64>| {
        let elapsed = if with_elapsed { near.elapsed() } else { 0.0 };
        Near { index: near.index(), state: *near.state(), weight: near.weight(), elapsed }
    };
    cell.influencers().map(near).collect()
}

impl Scrambler {
    fn act(&self, cell: &Cell<'_, u64>, kind: u64, inputs: &[u64], suggest: &mut Suggestions<'_, u64>) {
        let digest = mix(self.digest(*cell.state(), &seen(cell, true)), mix(kind, cell.elapsed().to_bits()));
        for (to, value) in self.suggest(inputs.iter().copied().fold(digest, mix), cell.influencee_count()) {
            match to {
                Some(index) => suggest.to(index, value),
                None => suggest.to_self(value),
            }
        }
    }
}

impl Model for Scrambler {
    type State = u64;
    type Suggestion = u64;
    type Input = u64;
    type Output = u64;

    fn time_advance(&self, cell: &Cell<'_, u64>) -> f64 {
        let around = if self.is_local { Vec::new() } else { seen(cell, true) };
        self.delay(*cell.state(), &around, cell.remaining(), || cell.round())
    }

    fn internal(&self, cell: &Cell<'_, u64>, suggest: &mut Suggestions<'_, u64>) {
        self.act(cell, 0, &[], suggest);
    }

    fn external(&self, cell: &Cell<'_, u64>, inputs: &[u64], suggest: &mut Suggestions<'_, u64>) {
        self.act(cell, 1, inputs, suggest);
    }

    fn confluent(&self, cell: &Cell<'_, u64>, inputs: &[u64], suggest: &mut Suggestions<'_, u64>) {
        self.act(cell, 2, inputs, suggest);
    }

    fn react(&self, state: &mut u64, site: &Site<'_>, bag: Bag<'_, u64>) {
        *state = self.reacted(*state, site.elapsed(), bag.iter().map(|made| (made.producer().index(), *made.value())));
    }

    fn takes_input(&self, state: &u64) -> bool {
        self.hears(*state)
    }

    fn output(&self, cell: &Cell<'_, u64>, emit: &mut impl FnMut(u64)) {
        emit(self.digest(*cell.state(), &seen(cell, true)));
    }

    fn wakes_on_change(&self) -> bool {
        self.wakes
    }

    fn time_advance_is_local(&self) -> bool {
        self.is_local
    }
}

impl Rule for Scrambler {
    type State = u64;

    fn next(&self, cell: &View<'_, u64>) -> u64 {
        let near = |near: Influencer<'_, u64>| Near {
            index: near.index(),
            state: *near.state(),
            weight: near.weight(),
            elapsed: 0.0,
        };
        self.stepped(*cell.state(), &cell.influencers().map(near).collect::<Vec<_>>())
    }
}

impl CellDevs for Scrambler {
    type State = u64;

    fn compute(&self, cell: &Cell<'_, u64>) -> u64 {
        self.stepped(*cell.state(), &seen(cell, false))
    }

    fn delay(&self, state: &u64, site: &Site<'_>) -> f64 {
        self.delays[*state as usize % 3].max(if site.round() > 3 { 0.25 } else { 0.0 })
    }
}

/// A synchronous rule on the general path: each cell suggests its next state to itself.
pub struct SelfSuggesting<F>(pub F);

impl<F: Fn(&Cell<'_, u64>) -> u64 + Send + Sync + 'static> Model for SelfSuggesting<F> {
    type State = u64;
    type Suggestion = u64;
    type Input = ();
    type Output = ();

    fn time_advance(&self, _: &Cell<'_, u64>) -> f64 {
        1.0
    }

    fn internal(&self, cell: &Cell<'_, u64>, suggest: &mut Suggestions<'_, u64>) {
        suggest.to_self(self.0(cell));
    }

    fn react(&self, state: &mut u64, _: &Site<'_>, bag: Bag<'_, u64>) {
        *state = *bag.own().unwrap();
    }
}

/// The same function on the synchronous path.
pub struct Stepping<F>(pub F);

impl<F: Fn(&Cell<'_, u64>) -> u64 + Send + Sync + 'static> Rule for Stepping<F> {
    type State = u64;

    fn next(&self, cell: &View<'_, u64>) -> u64 {
        self.0(cell)
    }
}
