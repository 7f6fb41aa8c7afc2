//! Turns the transitions of a table into a tree, so that a cell's step costs the same however many there are.
//!
//! Once some cells have been asked, what a transition still demands of the others is a *remainder*. A node of the tree
//! stands for the remainders that are left at that point.

use std::rc::Rc;

use glam::IVec2;
use rustc_hash::FxHashMap;

use super::tree::{MOST_BRANCHES, RuleTree};
use crate::base::error::{Error, Result};

const MOST_REMAINDERS: usize = 1 << 20;
/// How often remainders may be looked at, and how many may be kept in lists, while the tree is built.
const MOST_VISITS: usize = 1 << 27;
const MOST_KEPT: usize = 1 << 25;

pub(super) type StateSet = Rc<[u8]>;

/// The orders of its neighbours in which a transition applies.
pub(super) enum Symmetry {
    Orders(Vec<Vec<usize>>),
    AnyOrder,
}

struct Remainder {
    /// The states of the next cell that keep it alive, each set with the remainder that is then left.
    steps: Vec<(StateSet, u32)>,
    /// It matches whatever the other cells are.
    is_certain: bool,
    next_state: u8,
}

pub(super) struct Transitions {
    states: u16,
    symmetry: Rc<Symmetry>,
    /// Those of an earlier transition have lower numbers.
    remainders: Vec<Remainder>,
    /// The remainder of each transition before any cell is asked.
    starts: Vec<u32>,
}

impl Transitions {
    pub(super) fn new(states: u16, symmetry: Symmetry) -> Self {
        Self { states, symmetry: Rc::new(symmetry), remainders: Vec::new(), starts: Vec::new() }
    }

    /// Adds a transition from the cell's states and then those of each neighbour.
    pub(super) fn add(&mut self, inputs: &[StateSet], next_state: u8) -> Result<()> {
        let (mut known, neighbors) = (FxHashMap::default(), &inputs[1..]);
        let orders: Vec<Vec<StateSet>> = match &*self.symmetry.clone() {
            Symmetry::Orders(orders) => {
                orders.iter().map(|order| order.iter().map(|&place| neighbors[place].clone()).collect()).collect()
            }
            Symmetry::AnyOrder => {
                let mut sorted = neighbors.to_vec();
                sorted.sort_unstable();
                vec![sorted]
            }
        };
        let step = |order: Vec<StateSet>| (inputs[0].clone(), self.remainder(order, next_state, &mut known));
        let steps = orders.into_iter().map(step).collect();
        self.starts.push(self.remainders.len() as u32);
        self.remainders.push(Remainder { steps, is_certain: false, next_state });
        if self.remainders.len() > MOST_REMAINDERS {
            return Err(too_large("its variables and symmetries make too many transitions"));
        }
        Ok(())
    }

    /// The remainder of the transition that is being added which demands `sets`. It has those that are `known`.
    fn remainder(&mut self, sets: Vec<StateSet>, next_state: u8, known: &mut FxHashMap<Vec<StateSet>, u32>) -> u32 {
        if let Some(&number) = known.get(&sets) {
            return number;
        }
        let choices = if matches!(*self.symmetry, Symmetry::AnyOrder) { sets.len() } else { sets.len().min(1) };
        let step = |index: usize| {
            let mut others = sets.clone();
            (others.remove(index), self.remainder(others, next_state, known))
        };
        let steps = (0..choices).filter(|&index| index == 0 || sets[index] != sets[index - 1]).map(step).collect();
        let is_certain = sets.iter().all(|set| set.len() == usize::from(self.states));
        known.insert(sets, self.remainders.len() as u32);
        self.remainders.push(Remainder { steps, is_certain, next_state });
        self.remainders.len() as u32 - 1
    }

    /// `order` has the cell itself, and then its neighbours.
    pub(super) fn into_tree(mut self, order: Vec<IVec2>) -> Result<RuleTree> {
        // A cell that no transition matches keeps its state.
        let all: StateSet = (0..self.states).map(|state| state as u8).collect();
        for &state in all.iter() {
            let mut inputs = vec![all.clone(); order.len()];
            inputs[0] = Rc::new([state]);
            self.add(&inputs, state)?;
        }
        let mut grower = TreeGrower {
            transitions: &self,
            levels: vec![Vec::new(); order.len()],
            by_remainders: FxHashMap::default(),
            by_branches: FxHashMap::default(),
            visits: 0,
            kept: 0,
        };
        grower.node(0, self.starts.clone())?;
        Ok(RuleTree { states: self.states, order, levels: grower.levels })
    }
}

fn too_large(why: &str) -> Error {
    Error::input(format!("the table is beyond the limits: {why}"))
}

struct TreeGrower<'a> {
    transitions: &'a Transitions,
    levels: Vec<Vec<u32>>,
    by_remainders: FxHashMap<Vec<u32>, u32>,
    /// Different remainders often come to the same.
    by_branches: FxHashMap<(usize, Vec<u32>), u32>,
    visits: usize,
    kept: usize,
}

impl TreeGrower<'_> {
    /// The number of the node for the remainders that are `left`, or below the last level the next state.
    fn node(&mut self, level: usize, mut left: Vec<u32>) -> Result<u32> {
        let (remainders, states) = (&self.transitions.remainders, usize::from(self.transitions.states));
        left.sort_unstable();
        left.dedup();
        let certain = left.iter().position(|&number| remainders[number as usize].is_certain);
        left.truncate(certain.map_or(left.len(), |first| first + 1));
        if level == self.levels.len() {
            return Ok(remainders[left[0] as usize].next_state.into());
        } else if let Some(&node) = self.by_remainders.get(&left) {
            return Ok(node);
        }
        let steps = || left.iter().flat_map(|&number| &remainders[number as usize].steps);
        self.visits += 8 * states + steps().map(|(set, _)| set.len()).sum::<usize>();
        self.kept += 16 + left.len();
        if self.visits > MOST_VISITS || self.kept > MOST_KEPT {
            return Err(too_large("its transitions overlap in too many ways"));
        }
        let mut after = vec![Vec::new(); states];
        for (set, remainder) in steps() {
            set.iter().for_each(|&state| after[usize::from(state)].push(*remainder));
        }
        let branches: Vec<u32> = after.into_iter().map(|left| self.node(level + 1, left)).collect::<Result<_>>()?;
        let nodes = &mut self.levels[level];
        let node = *self.by_branches.entry((level, branches)).or_insert_with_key(|(_, branches)| {
            nodes.extend(branches);
            (nodes.len() / states - 1) as u32
        });
        if self.by_branches.len() * states > MOST_BRANCHES {
            return Err(too_large(&format!("its tree has more than {MOST_BRANCHES} branches")));
        }
        left.shrink_to_fit();
        self.by_remainders.insert(left, node);
        Ok(node)
    }
}
