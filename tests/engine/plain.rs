//! Sequential simulators with no tiles, agenda or shortcut. The first follows the paper's abstract simulator.

use std::collections::BTreeMap;

use cellspace::{Delay, NEVER};

use crate::scrambler::{Near, Scrambler, mix};
use crate::worlds::{End, World};

pub const PASSIVE: i64 = i64::MAX;

fn units(ticks: i64) -> f64 {
    ticks as f64 / 1e6
}

fn after(now: i64, delay: f64) -> i64 {
    if delay == NEVER { PASSIVE } else { now + (delay * 1e6).round() as i64 }
}

pub fn cells(world: &World) -> impl Iterator<Item = usize> {
    (0..world.ids.len()).filter(|&cell| world.ids[cell].is_some())
}

pub fn around(world: &World, cell: usize, states: &[u64], sides: &[u64; 6]) -> Vec<Near> {
    let near = |(index, &(end, weight)): (usize, &(End, f64))| match end {
        End::Cell(other) => Some(Near { index, state: states[other], weight, elapsed: 0.0 }),
        End::Side(side) => Some(Near { index, state: sides[side], weight, elapsed: 0.0 }),
        End::Nothing => None,
    };
    world.reads[cell].iter().enumerate().filter_map(near).collect()
}

pub struct MultiPdevs<'a> {
    world: &'a World,
    model: Scrambler,
    sides: [u64; 6],
    pub states: Vec<u64>,
    last: Vec<i64>,
    next: Vec<i64>,
    now: i64,
    round: u32,
    /// Internal, external and confluent transitions, and reactions.
    pub counts: [u64; 4],
}

impl<'a> MultiPdevs<'a> {
    pub fn new(world: &'a World, model: Scrambler, states: Vec<u64>, sides: [u64; 6]) -> Self {
        let (last, next) = (vec![0; states.len()], vec![PASSIVE; states.len()]);
        let mut simulator = Self { world, model, sides, states, last, next, now: 0, round: 0, counts: [0; 4] };
        simulator.reschedule(&cells(world).collect::<Vec<_>>());
        simulator
    }

    pub fn next_time(&self) -> i64 {
        self.next.iter().copied().min().unwrap()
    }

    fn influencers(&self, cell: usize) -> Vec<Near> {
        let mut around = around(self.world, cell, &self.states, &self.sides);
        if self.states[cell] != 0 || around.iter().any(|near| near.state != 0) {
            for near in &mut around {
                let last =
                    if let End::Cell(other) = self.world.reads[cell][near.index].0 { self.last[other] } else { 0 };
                near.elapsed = units(self.now - last);
            }
        }
        around
    }

    fn reschedule(&mut self, cells: &[usize]) {
        cells.iter().for_each(|&cell| self.last[cell] = self.now);
        for &cell in cells {
            let around = if self.model.is_local { Vec::new() } else { self.influencers(cell) };
            let remaining = if self.next[cell] == PASSIVE { NEVER } else { units(self.next[cell] - self.now) };
            self.next[cell] = after(self.now, self.model.delay(self.states[cell], &around, remaining, || self.round));
        }
    }

    /// The cells that were `touched`, and those that wake because an influencer differs from `before`.
    fn with_woken(&self, touched: impl Fn(usize) -> bool, before: &[u64]) -> Vec<usize> {
        let changed = |&(end, _): &(End, f64)| matches!(end, End::Cell(other) if self.states[other] != before[other]);
        cells(self.world)
            .filter(|&cell| touched(cell) || (self.model.wakes && self.world.reads[cell].iter().any(changed)))
            .collect()
    }

    pub fn edit(&mut self, cell: usize, state: u64) {
        let before = self.states.clone();
        self.states[cell] = state;
        self.reschedule(&self.with_woken(|other| other == cell, &before));
    }

    /// Runs a round, and returns its output.
    pub fn round(&mut self, now: i64, inputs: &[(Option<usize>, u64)]) -> Vec<(u64, u64)> {
        if now != self.now {
            (self.now, self.round) = (now, 0);
        }
        let (mut outputs, mut bags) = (Vec::new(), vec![BTreeMap::new(); self.states.len()]);
        for cell in cells(self.world) {
            let (state, is_imminent) = (self.states[cell], self.next[cell] == now);
            let mine = inputs.iter().filter(|(to, _)| self.model.hears(state) && to.is_none_or(|to| to == cell));
            let inputs: Vec<u64> = mine.map(|&(_, input)| input).collect();
            let kind = match (is_imminent, inputs.is_empty()) {
                (true, true) => 0,
                (false, false) => 1,
                (true, false) => 2,
                (false, true) => continue,
            };
            self.counts[kind] += 1;
            let seen = self.model.digest(state, &self.influencers(cell));
            outputs.extend(is_imminent.then_some((cell as u64, seen)));
            let digest =
                inputs.into_iter().fold(mix(seen, mix(kind as u64, units(now - self.last[cell]).to_bits())), mix);
            for (along, value) in self.model.suggest(digest, self.world.suggests[cell].len()) {
                let address = along.map_or(Some((cell, None)), |index| {
                    (*self.world.suggests[cell].get(index)?).map(|(to, slot)| (to, Some(slot)))
                });
                if let Some((to, slot)) = address {
                    bags[to].insert(slot, (cell as u64, value));
                }
            }
        }
        let before = self.states.clone();
        for (cell, bag) in bags.iter().enumerate().filter(|(_, bag)| !bag.is_empty()) {
            self.states[cell] = self.model.reacted(before[cell], units(now - self.last[cell]), bag.values().copied());
            self.counts[3] += 1;
        }
        self.reschedule(&self.with_woken(|cell| self.next[cell] == now || !bags[cell].is_empty(), &before));
        self.round += 1;
        outputs
    }
}

pub struct CellDevs<'a> {
    world: &'a World,
    configurations: Vec<(Scrambler, Delay)>,
    sides: [u64; 6],
    pub states: Vec<u64>,
    published: Vec<u64>,
    pending: Vec<BTreeMap<i64, u64>>,
    clock: (i64, u32),
    /// Publications and computations.
    pub counts: [u64; 2],
}

impl<'a> CellDevs<'a> {
    pub fn new(world: &'a World, configurations: Vec<(Scrambler, Delay)>, states: Vec<u64>, sides: [u64; 6]) -> Self {
        let pending =
            states.iter().zip(&world.ids).map(|(&state, id)| id.map(|_| (0, state)).into_iter().collect()).collect();
        Self { world, configurations, sides, published: states.clone(), states, pending, clock: (0, 0), counts: [0; 2] }
    }

    /// Runs the next round if it is no later than `until`, and returns its time.
    pub fn round(&mut self, until: i64) -> Option<i64> {
        let now = self
            .pending
            .iter()
            .filter_map(|pending| pending.keys().next().copied())
            .min()
            .filter(|&now| now <= until)?;
        let round = if self.clock.0 == now { self.clock.1 } else { 0 };
        let fresh: Vec<Option<u64>> = self.pending.iter_mut().map(|pending| pending.remove(&now)).collect();
        for (cell, state) in fresh.iter().enumerate().filter_map(|(cell, state)| Some((cell, (*state)?))) {
            self.published[cell] = state;
            self.counts[0] += 1;
        }
        let is_fresh = |&(end, _): &(End, f64)| matches!(end, End::Cell(other) if fresh[other].is_some());
        for cell in cells(self.world).filter(|&cell| self.world.reads[cell].iter().any(is_fresh)) {
            let (model, delay) = self.configurations[cell];
            let state = model.stepped(self.states[cell], &around(self.world, cell, &self.published, &self.sides));
            self.counts[1] += 1;
            if std::mem::replace(&mut self.states[cell], state) != state {
                let due = after(now, model.delays[state as usize % 3].max(if round > 3 { 0.25 } else { 0.0 }));
                self.pending[cell].retain(|&at, _| delay == Delay::Transport || (delay == Delay::Hybrid && at < due));
                self.pending[cell].insert(due, state);
            }
        }
        self.clock = (now, round + 1);
        Some(now)
    }
}
