//! Particles that walk at random and never share a cell, as in Figure 8 of the multiPDEVS paper.
//!
//! A particle is sent to a neighbour, which keeps one and sends the others back in a zero-delay round. A cell that
//! has sent its particle takes none in that round, so a returned particle always finds its place free.

use serde::{Deserialize, Serialize};

use crate::{Bag, Blueprint, Cell, CellId, Definition, Field, Model, NEVER, Neighborhood, Site, Suggestions};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Berth {
    occupied: bool,
    /// The senders whose particles must go back.
    refused: Vec<CellId>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Hop {
    /// To a neighbour: a particle wants in. To itself: the particle has left.
    #[default]
    Go,
    /// To a neighbour: here is your particle. To itself: all have been returned.
    Return,
}

struct Particles {
    step: f64,
}

impl Model for Particles {
    type State = Berth;
    type Suggestion = Hop;
    type Input = ();
    type Output = ();

    #[inline]
    fn time_advance(&self, cell: &Cell<'_, Berth>) -> f64 {
        match cell.state() {
            Berth { refused, .. } if !refused.is_empty() => 0.0,
            Berth { occupied: true, .. } => self.step,
            _ => NEVER,
        }
    }

    #[inline]
    fn internal(&self, cell: &Cell<'_, Berth>, suggest: &mut Suggestions<'_, Hop>) {
        if cell.state().refused.is_empty() {
            let choice = cell.integer(0..=cell.influencee_count().max(1) as i64 - 1) as usize;
            // Towards a wall, the particle stays.
            if cell.influencee(choice).is_some() {
                suggest.to(choice, Hop::Go);
                suggest.to_self(Hop::Go);
            }
            return;
        }
        suggest.to_self(Hop::Return);
        for &sender in &cell.state().refused {
            match cell.influencees().find(|near| near.id() == sender) {
                Some(near) => suggest.to(near.index(), Hop::Return),
                None => cell.fail("a particle cannot be sent back, because the relation to its sender is one-way"),
            }
        }
    }

    #[inline]
    fn react(&self, place: &mut Berth, site: &Site<'_>, bag: Bag<'_, Hop>) {
        let was_free = !place.occupied;
        match bag.own() {
            Some(Hop::Go) => place.occupied = false,
            Some(Hop::Return) => place.refused.clear(),
            None => {}
        }
        place.occupied |= bag.others().any(|other| *other.value() == Hop::Return);
        let arrivals = bag.others().filter(|other| *other.value() == Hop::Go);
        let count = arrivals.clone().count() as i64;
        let winner = (was_free && count > 0).then(|| site.integer(0..=count - 1) as usize);
        place.occupied |= winner.is_some();
        place.refused.extend(
            arrivals.enumerate().filter(|&(index, _)| Some(index) != winner).map(|(_, loser)| loser.producer()),
        );
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }

    fn fields(&self) -> Vec<Field<Berth>> {
        vec![Field::bool("occupied", |place: &Berth| place.occupied, |place, occupied| place.occupied = occupied)]
    }
}

pub(super) fn definition() -> Definition {
    Definition::new("particles", "random walkers whose contested moves are settled in zero-delay rounds", |setup| {
        Ok(Blueprint::model(Particles { step: setup.duration("step")? }))
    })
    .neighborhood(Neighborhood::VonNeumann(1))
    .parameter("step", 1.0, "time between moves")
    .example(100.0, &[("occupied", "{ value = true, circle = { center = [32, 32], radius = 12 } }")])
}
