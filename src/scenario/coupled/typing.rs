//! Settles the types of ports: those that are coupled, directly or not, share one.

use std::collections::VecDeque;

use super::packet::PacketType;
use super::part::{PortSpec, Typing};
use crate::run::record::Places;

/// A union-find over ports.
#[derive(Default)]
pub(crate) struct Types {
    leaders: Vec<usize>,
    /// What is known of each leader's type.
    known: Vec<Option<PacketType>>,
    /// Each port's typing, and the index of its part's first port.
    typings: Vec<(Typing, usize)>,
}

impl Types {
    pub(super) fn add(&mut self, specs: &[PortSpec]) {
        let first = self.leaders.len();
        for PortSpec { typing, .. } in specs {
            self.leaders.push(if let Typing::SameAs(other) = typing { first + other } else { self.leaders.len() });
            self.known.push(if let Typing::Fixed(fixed) = typing { Some(fixed.clone()) } else { None });
            self.typings.push((typing.clone(), first));
        }
    }

    /// Gives two ports one type, or returns the two that do not fit.
    pub(super) fn unify(&mut self, from: usize, to: usize) -> Result<(), [PacketType; 2]> {
        if self.takes_any(to) {
            return Ok(());
        }
        let (source, target) = (self.find(from), self.find(to));
        self.known[source] = match (self.known[source].clone(), self.known[target].clone()) {
            (Some(sent), Some(taken)) => Some(sent.joined(&taken).ok_or([sent, taken])?),
            (sent, taken) => sent.or(taken),
        };
        self.leaders[target] = source;
        Ok(())
    }

    /// Fills in the types that the couplings left open.
    pub(crate) fn settle(&mut self) {
        let ports = 0..self.leaders.len();
        ports.clone().for_each(|port| self.leaders[port] = self.find(port));
        let mut followers = vec![Vec::new(); ports.len()];
        for (port, (typing, first)) in self.typings.iter().enumerate() {
            if let Typing::Follows(other, _) = typing {
                followers[self.leaders[first + other]].push(port);
            }
        }
        self.propagate(ports.clone().collect(), &followers);
        // What follows a port that nothing feeds has only its added fields.
        for port in ports {
            if let (Typing::Follows(_, added), leader) = (&self.typings[port].0, self.leaders[port])
                && self.known[leader].is_none()
            {
                self.known[leader] = Some(added.clone());
                self.propagate(followers[leader].clone().into(), &followers);
            }
        }
    }

    fn propagate(&mut self, mut open: VecDeque<usize>, followers: &[Vec<usize>]) {
        while let Some(port) = open.pop_front() {
            let leader = self.leaders[port];
            if let Some(better) = self.improved(port, self.known[leader].as_ref()) {
                self.known[leader] = Some(better);
                open.extend(&followers[leader]);
            }
        }
    }

    pub(crate) fn takes_any(&self, port: usize) -> bool {
        matches!(self.typings[port].0, Typing::Any)
    }

    /// A port's type, once they are settled; one without fields if nothing says more.
    pub(crate) fn of(&self, port: usize) -> PacketType {
        self.known[self.leaders[port]].clone().unwrap_or_default()
    }

    fn improved(&self, port: usize, known: Option<&PacketType>) -> Option<PacketType> {
        let (typing, first) = &self.typings[port];
        let own = match typing {
            Typing::InferredOr(fallback) => fallback.clone(),
            Typing::Follows(other, added) => match self.known[self.leaders[first + other]].clone() {
                Some(mut followed) => {
                    followed.fields.retain(|field| added.position(&field.name).is_none());
                    followed.fields.extend(added.fields.iter().cloned());
                    followed
                }
                None => return None,
            },
            _ => return None,
        };
        let Some(known) = known else { return Some(own) };
        let is_field = |column: &&str| known.position(column).is_some();
        let gains_cells = known.addressing == Places::None
            && own.addressing != Places::None
            && !own.addressing.columns().iter().any(is_field);
        gains_cells.then(|| PacketType { addressing: own.addressing, ..known.clone() })
    }

    /// A port's leader. The way there is halved for the next time.
    fn find(&mut self, mut port: usize) -> usize {
        while self.leaders[port] != port {
            self.leaders[port] = self.leaders[self.leaders[port]];
            port = self.leaders[port];
        }
        port
    }
}
