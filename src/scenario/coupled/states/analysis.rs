//! What is probably a mistake in a state diagram. A guard is taken to hold at times, and at times not.

use super::{Arrow, StateDiagram};
use crate::base::error::Error;
use crate::scenario::Node;

impl StateDiagram {
    /// Each points at its key.
    pub(crate) fn warnings(&self) -> Vec<Error> {
        let mut warnings = Vec::new();
        let mut warn = |place: &Node, warning: String| {
            warnings.push(place.locate_key(Error::input(format!("in `{}`, {warning}", self.place.key))));
        };
        let mut live = Vec::new();
        for (index, arrow) in self.arrows.iter().enumerate() {
            let from = &self.states[arrow.from].name;
            let hides = |other: &Arrow| other.from == arrow.from && other.on == arrow.on && other.guard.is_none();
            let cause = match arrow.on {
                None if self.is_passive(arrow.from) => "the state is passive",
                _ if self.arrows[..index].iter().any(hides) => "an earlier one without a guard always is",
                _ => {
                    live.push(arrow);
                    continue;
                }
            };
            let place = arrow.place.get("from").unwrap_or(&arrow.place);
            warn(place, format!("this transition from `{from}` is never taken: {cause}"));
        }
        let ways = self.ways_from(self.initial, &live);
        for (index, state) in self.states.iter().enumerate() {
            if index != self.initial && ways[index].is_none() {
                warn(&state.place, format!("the state `{}` is unreachable", state.name));
            }
            if !self.is_passive(index) && !live.iter().any(|arrow| arrow.from == index && arrow.on.is_none()) {
                warn(&state.place, format!("the state `{}` has a time, but no internal transition", state.name));
            }
        }
        for (spec, node) in &self.ports {
            let uses = |arrow: &Arrow| match spec.is_input {
                true => arrow.on.as_ref() == Some(&spec.name),
                false => arrow.sends.iter().any(|(port, _)| port.key == spec.name),
            };
            if !self.arrows.iter().any(uses) {
                warn(node, format!("no transition uses the port `{}`", spec.name));
            }
        }
        for cycle in self.instant_cycles(&live) {
            let names: Vec<String> = cycle.iter().map(|&state| format!("`{}`", self.states[state].name)).collect();
            warn(&self.states[cycle[0]].place, format!("the cycle {} takes no time", names.join(" -> ")));
        }
        warnings
    }

    /// For each state that one or more of `arrows` lead to from `start`, the state before it on a shortest way.
    fn ways_from(&self, start: usize, arrows: &[&Arrow]) -> Vec<Option<usize>> {
        let (mut before, mut open) = (vec![None; self.states.len()], std::collections::VecDeque::from([start]));
        while let Some(state) = open.pop_front() {
            for arrow in arrows.iter().filter(|arrow| arrow.from == state) {
                if before[arrow.to].is_none() {
                    before[arrow.to] = Some(state);
                    open.push_back(arrow.to);
                }
            }
        }
        before
    }

    /// Cycles of transient states, each from a state that no earlier one has, and back to it.
    fn instant_cycles(&self, arrows: &[&Arrow]) -> Vec<Vec<usize>> {
        let instant: Vec<&Arrow> = arrows.iter().copied().filter(|arrow| self.is_instant(arrow)).collect();
        let mut cycles: Vec<Vec<usize>> = Vec::new();
        for start in (0..self.states.len()).filter(|&state| self.is_transient(state)) {
            let before = self.ways_from(start, &instant);
            if before[start].is_some() && !cycles.iter().any(|cycle| cycle.contains(&start)) {
                let back = std::iter::successors(before[start], |&state| before[state].filter(|_| state != start));
                let mut cycle: Vec<usize> = [start].into_iter().chain(back).collect();
                cycle.reverse();
                cycles.push(cycle);
            }
        }
        cycles
    }

    /// Whether `input` can lead to transient states that send to `output`.
    pub(super) fn answers_at_once(&self, input: &str, output: &str) -> bool {
        let instant: Vec<&Arrow> = self.arrows.iter().filter(|arrow| self.is_instant(arrow)).collect();
        let sending = || instant.iter().filter(|arrow| arrow.sends.iter().any(|(port, _)| port.key == output));
        self.arrows.iter().filter(|arrow| arrow.on.as_deref() == Some(input) && !arrow.keeps_schedule).any(|entry| {
            let ways = self.ways_from(entry.to, &instant);
            sending().any(|arrow| arrow.from == entry.to || ways[arrow.from].is_some())
        })
    }

    fn is_instant(&self, arrow: &Arrow) -> bool {
        arrow.on.is_none() && self.is_transient(arrow.from)
    }

    fn is_transient(&self, state: usize) -> bool {
        self.states[state].after.as_ref().is_some_and(|after| {
            let constant = self.constants.iter().find(|constant| constant.key == after.text);
            constant.map_or(after.text.parse().ok(), |constant| constant.number().ok()) == Some(0.0)
        })
    }
}
