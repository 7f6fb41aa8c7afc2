//! Classic DEVS: a coupled model that lets only one of its imminent components act in a round.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::pdevs::model::NodeRole;
use crate::pdevs::{Component, CoupledModel};

/// Breaks ties among the components of a coupled model.
///
/// A rule for exactly the imminent set decides first, then the priority list, then the components' own order.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[must_use]
pub struct Select {
    priority: Vec<Component>,
    rules: Vec<(Vec<Component>, Component)>,
}

impl Select {
    /// Chooses the first imminent component of a list, which may be partial or empty.
    pub fn priority(components: impl IntoIterator<Item = Component>) -> Self {
        Self { priority: components.into_iter().collect(), rules: Vec::new() }
    }

    /// Chooses `winner` when exactly these components are imminent.
    pub fn rule(mut self, imminent: impl IntoIterator<Item = Component>, winner: Component) -> Self {
        let mut imminent: Vec<Component> = imminent.into_iter().collect();
        imminent.sort_unstable();
        imminent.dedup();
        self.rules.push((imminent, winner));
        self
    }

    /// `imminent` ascends and is not empty.
    fn choose(&self, imminent: &[Component]) -> Component {
        let by_rule = self.rules.iter().find(|(set, _)| set == imminent).map(|(_, winner)| winner);
        let by_priority = || self.priority.iter().find(|component| imminent.binary_search(component).is_ok());
        *by_rule.or_else(by_priority).unwrap_or(&imminent[0])
    }
}

impl CoupledModel {
    /// Gives a coupled model classic semantics: of its imminent components, only the one selected acts in a round.
    ///
    /// The others stay imminent. Input reaches them by an external transition, with their whole time advance
    /// elapsed. A coupled model nested in this one is classic only if it has a `select` of its own.
    pub fn select(&mut self, coupled: Component, select: Select) -> Result<()> {
        for &component in select.priority.iter().chain(select.rules.iter().flat_map(|(set, _)| set)) {
            if self.node(component)?.parent != coupled.index || component == Self::ROOT {
                let cause = format!("`select` names `{}`, which is not one of its components", self.path(component));
                return Err(Error::input(cause));
            }
        }
        for (place, (set, winner)) in select.rules.iter().enumerate() {
            if !set.contains(winner) {
                let winner = self.path(*winner);
                return Err(Error::input(format!("a `select` rule chooses `{winner}`, which is not in its set")));
            }
            if select.rules[..place].iter().any(|(earlier, _)| earlier == set) {
                return Err(Error::input("two `select` rules are for the same set of components"));
            }
        }
        self.coupled_mut(coupled)?.select = Some(select);
        self.has_select = true;
        Ok(())
    }

    /// Takes out of `imminent`, and returns, the atomics that some `select` passes over.
    pub(in crate::pdevs) fn break_ties(&self, imminent: &mut Vec<u32>) -> Vec<u32> {
        let parent = |node: u32| self.nodes[node as usize].parent;
        let mut contests: FxHashMap<u32, (&Select, Vec<Component>)> = FxHashMap::default();
        for node in imminent.iter().flat_map(|&atomic| self.lineage(atomic)) {
            if let NodeRole::Coupled(coupled) = &self.nodes[parent(node) as usize].role
                && let Some(select) = &coupled.select
            {
                contests.entry(parent(node)).or_insert((select, Vec::new())).1.push(self.component(node));
            }
        }
        let decide = |(coupled, (select, mut rivals)): (u32, (&Select, Vec<Component>))| {
            rivals.sort_unstable();
            rivals.dedup();
            (coupled, select.choose(&rivals).index)
        };
        let winners: FxHashMap<u32, u32> = contests.into_iter().map(decide).collect();
        let loses = |node: u32| winners.get(&parent(node)).is_some_and(|&winner| winner != node);
        imminent.extract_if(.., |&mut atomic| self.lineage(atomic).any(loses)).collect()
    }
}
