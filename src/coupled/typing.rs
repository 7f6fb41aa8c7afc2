//! Settles the types of ports: those that are coupled, directly or not, share one.

use super::packet::{Addressing, PacketType};
use super::part::{PortSpec, Typing};

/// A union-find over ports.
#[derive(Default)]
pub(super) struct Types {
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
        let (source, target) = (self.leader(from), self.leader(to));
        self.known[source] = match (self.known[source].take(), self.known[target].clone()) {
            (Some(sent), Some(taken)) => Some(sent.joined(&taken).ok_or([sent, taken])?),
            (sent, taken) => sent.or(taken),
        };
        for port in [target, from, to] {
            self.leaders[port] = source;
        }
        Ok(())
    }

    /// Fills in the types that the couplings left open.
    pub(super) fn settle(&mut self) {
        self.propagate();
        // What follows a port that nothing feeds has only its added fields.
        for port in 0..self.leaders.len() {
            if let (Typing::Follows(_, added), leader) = (&self.typings[port].0, self.leader(port))
                && self.known[leader].is_none()
            {
                self.known[leader] = Some(added.clone());
                self.propagate();
            }
        }
    }

    fn propagate(&mut self) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for port in 0..self.leaders.len() {
                let leader = self.leader(port);
                self.leaders[port] = leader;
                if let Some(better) = self.improved(port, self.known[leader].as_ref()) {
                    self.known[leader] = Some(better);
                    has_changed = true;
                }
            }
        }
    }

    pub(super) fn takes_any(&self, port: usize) -> bool {
        matches!(self.typings[port].0, Typing::Any)
    }

    /// A port's type; one without fields if nothing says more.
    pub(super) fn of(&self, port: usize) -> PacketType {
        self.known[self.leader(port)].clone().unwrap_or_default()
    }

    fn improved(&self, port: usize, known: Option<&PacketType>) -> Option<PacketType> {
        let (typing, first) = &self.typings[port];
        let own = match typing {
            Typing::InferredOr(fallback) => fallback.clone(),
            Typing::Follows(other, added) => match self.known[self.leader(first + other)].clone() {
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
        let gains_cells = known.addressing == Addressing::None
            && own.addressing != Addressing::None
            && !own.addressing.columns().iter().any(is_field);
        gains_cells.then(|| PacketType { addressing: own.addressing, ..known.clone() })
    }

    fn leader(&self, mut port: usize) -> usize {
        while self.leaders[port] != port {
            port = self.leaders[port];
        }
        port
    }
}
