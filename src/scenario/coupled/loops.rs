//! Loops of couplings round which a message could go with no time passing.

use std::collections::{BTreeSet, VecDeque};

use rustc_hash::FxHashMap;

use super::network::Network;

impl Network {
    /// A warning for each such loop through a state diagram, after that member. `leads_to` has each port's couplings.
    pub(super) fn instant_loops(&self, leads_to: &[Vec<usize>]) -> Vec<(usize, String)> {
        let (mut warnings, mut reported) = (Vec::new(), BTreeSet::new());
        for (input, socket) in self.ports.iter().enumerate() {
            if self.members[socket.member].diagram.is_none() || !socket.spec.is_input || reported.contains(&input) {
                continue;
            }
            let Some(ports) = self.instant_way_back(input, leads_to) else { continue };
            let mut names: Vec<String> = ports.iter().map(|&port| format!("`{}`", self.port_path(port))).collect();
            names.push(names[0].clone());
            warnings.push((socket.member, format!("the cycle {} may take no time", names.join(" -> "))));
            reported.extend(ports);
        }
        warnings
    }

    /// The ports on a shortest way from `start` back to it.
    fn instant_way_back(&self, start: usize, leads_to: &[Vec<usize>]) -> Option<Vec<usize>> {
        let (mut before, mut open) = (FxHashMap::default(), VecDeque::from([start]));
        while let Some(port) = open.pop_front() {
            for &next in leads_to[port].iter().chain(&self.ports[port].answers) {
                if *before.entry(next).or_insert(port) == port && next != start {
                    open.push_back(next);
                }
            }
        }
        let back = std::iter::successors(Some(*before.get(&start)?), |port| (*port != start).then(|| before[port]));
        Some(back.collect::<Vec<_>>().into_iter().rev().collect())
    }
}
