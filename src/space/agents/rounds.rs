//! An agent's act as two multiPDEVS rounds at one instant.
//!
//! In the first, each agent that is due suggests its claim to its own cell and to its target, and each of those keeps
//! the strongest. No state changes. In the second the agent acts again, now reading whether its claim leads at both
//! ends, and suggests the results. A cell has one leader, so it takes part in at most one move.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::turn::{Claim, way_to};
use super::{Agent, Expanse, Move, Moving, Place, Turn};
use crate::base::field::Field;
use crate::base::time::{NEVER, Time};
use crate::space::{Bag, Cell, Model, Site, Suggestions};

/// What the cells of a [`Moving`] model suggest.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub enum Proposal<S> {
    /// To itself: its agent acts in the next round, though it claims nothing.
    #[default]
    Act,
    /// To itself and to the target.
    Claim(Claim),
    /// To itself: its new state, and whether it has won a swap.
    Become(Place<S>, bool),
    /// From the winner to its target.
    Arrive(Place<S>),
    /// To the cell whose swap leads here, in case that has won.
    Offer(Place<S>),
}

type Proposals<'a, S> = Suggestions<'a, Proposal<S>>;

impl<S> Place<S> {
    fn is_settling(&self) -> bool {
        self.is_acting || self.leader.is_some()
    }

    /// Has an agent that would never act asked for its delay again, since something else has changed its cell.
    fn rouse(&mut self) {
        self.due = self.due.and_then(Time::finite);
    }
}

impl<A: Agent> Moving<A> {
    /// The ticks from one call of the synchronous rule to the next, if there is such a rule. `init` refuses a bad step.
    #[inline(always)]
    fn step_ticks(&self, site: &Site<'_>) -> Option<i64> {
        let step = self.0.has_next().then(|| self.0.step())?;
        site.stage.frame.resolution.after(Time::ZERO, step).ok().map(Time::ticks).filter(|&ticks| ticks > 0)
    }

    pub(super) fn receive(&self, guest: &Place<A::State>, place: &mut Place<A::State>) {
        self.0.carry(guest, place);
        place.due = guest.due;
    }

    /// Clears what an agent that is gone has left behind, and gives a time to one that has none.
    pub(super) fn tidy(&self, place: &mut Place<A::State>, site: &Site<'_>) {
        if self.0.is_free(place) {
            self.0.vacate(place);
            (place.due, place.is_leaving) = (None, false);
        } else if place.due.is_none() && !place.is_leaving {
            // With no act in the round after another, the two rounds of all acts at an instant fall together.
            place.due = Some(site.due_after(self.0.delay(place, site)).max(Time(site.now.0 + 1)));
        }
    }

    fn claim(&self, cell: &Cell<'_, Place<A::State>>, suggest: &mut Proposals<'_, A::State>) {
        let (is_free, mut state) = (|state: &A::State| self.0.is_free(state), cell.state.state.clone());
        let turn = Turn::new(cell, &is_free);
        self.0.act(&mut state, &turn);
        match turn.entered.get() {
            Some((Claim { wanted: Move::Anywhere, .. }, _)) if !self.0.moves_anywhere() => {
                cell.fail("it moves anywhere, though the rule's `moves_anywhere` is false");
            }
            Some((claim, way)) => {
                suggest.to_self(Proposal::Claim(claim));
                way.into_iter().for_each(|way| suggest.to(way, Proposal::Claim(claim)));
            }
            None if state == cell.state.state => suggest.to_self(Proposal::Become(state.into(), false)),
            // A change must wait, so that both calls of its neighbours' acts see the same.
            None => suggest.to_self(Proposal::Act),
        }
    }

    fn settle(&self, cell: &Cell<'_, Place<A::State>>, suggest: &mut Proposals<'_, A::State>) {
        let is_free = |state: &A::State| self.0.is_free(state);
        let (turn, mut place) = (Turn::new(cell, &is_free), Place::from(cell.state.state.clone()));
        match cell.state.is_acting {
            true => self.0.act(&mut place, &turn),
            false => place.due = cell.state.due,
        }
        let won = turn.entered.get().filter(|_| turn.has_won.get());
        match (won, cell.state.leader) {
            (Some((_, None)), _) => place.is_leaving = true,
            (Some((_, Some(way))), _) if let Some(child) = turn.child.take() => {
                suggest.to(way, Proposal::Arrive(child.into()));
            }
            (Some((_, Some(way))), _) => {
                suggest.to(way, Proposal::Arrive(place.clone()));
                self.0.vacate(&mut place);
            }
            (None, Some((from, Move::Swap))) if from != cell.id() => {
                way_to(cell, from).into_iter().for_each(|way| suggest.to(way, Proposal::Offer(place.clone())));
            }
            (None, _) => {}
        }
        suggest.to_self(Proposal::Become(place, won.is_some_and(|(claim, _)| claim.wanted == Move::Swap)));
    }
}

impl<A: Agent> Model for Moving<A> {
    type State = Place<A::State>;
    type Suggestion = Proposal<A::State>;
    type Input = ();
    type Output = ();

    #[inline]
    fn time_advance(&self, cell: &Cell<'_, Self::State>) -> f64 {
        let (place, now) = (cell.state, cell.now.0);
        let due = match place.due {
            _ if place.is_settling() => return 0.0,
            Some(due) => due,
            None if self.0.is_free(place) => Time::NEVER,
            // An agent that an edit has brought gets its time in a round of its own.
            None => return 0.0,
        };
        let stepped = self.step_ticks(cell).map_or(Time::NEVER, |step| Time((now - now % step).saturating_add(step)));
        due.min(stepped).finite().map_or(NEVER, |next| cell.stage.frame.resolution.units(Time((next.0 - now).max(0))))
    }

    fn internal(&self, cell: &Cell<'_, Self::State>, suggest: &mut Proposals<'_, A::State>) {
        let (place, now) = (cell.state, cell.now);
        if place.is_settling() {
            self.settle(cell, suggest);
        } else if cell.round == 0 && now > Time::ZERO && self.step_ticks(cell).is_some_and(|step| now.0 % step == 0) {
            let mut stepped = Place { due: place.due, ..self.0.next(cell).into() };
            if stepped != *place {
                stepped.rouse();
            }
            suggest.to_self(Proposal::Become(stepped, false));
        } else if place.due.is_some_and(|due| due <= now) && !self.0.is_free(place) {
            self.claim(cell, suggest);
        } else {
            suggest.to_self(Proposal::Become(place.clone(), false));
        }
    }

    fn react(&self, place: &mut Self::State, site: &Site<'_>, bag: Bag<'_, Self::Suggestion>) {
        let arrives = || bag.others().any(|other| matches!(other.value(), Proposal::Arrive(_)));
        let (mut strongest, mut has_swapped) = (None::<&Claim>, false);
        match bag.own() {
            // An agent that is replaced has not acted.
            Some(_) if matches!(place.leader, Some((_, Move::Replace))) && arrives() => {
                (place.is_acting, place.leader) = (false, None);
            }
            Some(Proposal::Become(new, swaps)) => (*place, has_swapped) = (new.clone(), *swaps),
            Some(_) => place.is_acting = true,
            None => {}
        }
        for proposal in bag.iter().map(|one| one.value()) {
            match proposal {
                Proposal::Claim(claim) if strongest.is_none_or(|other| claim.beats(other)) => strongest = Some(claim),
                Proposal::Arrive(guest) => self.receive(guest, place),
                Proposal::Offer(guest) if has_swapped => self.receive(guest, place),
                _ => {}
            }
        }
        place.leader = strongest.map(|claim| (claim.from, claim.wanted));
        self.tidy(place, site);
    }

    #[inline(always)]
    fn time_advance_is_local(&self) -> bool {
        true
    }

    fn background(&self) -> Self::State {
        self.0.background().into()
    }

    fn init(&self, place: &mut Self::State, cell: &Cell<'_, Self::State>) {
        if self.0.moves_anywhere() {
            // No neighbour announces such an agent, so no cell can do without its entity.
            cell.is_particular.set(true);
        }
        let (step, resolution) = (self.0.step(), cell.stage.frame.resolution);
        if self.0.has_next() && !resolution.time(step).is_ok_and(|step| step > Time::ZERO) {
            cell.fail(format!("the step must be a positive whole number of ticks, not {step}"));
        }
        self.0.init(place, cell);
        self.tidy(place, cell);
    }

    /// They are not marked as a script's, which would leave the agents' clocks out of checkpoints.
    fn fields(&self) -> Vec<Field<Self::State>> {
        let of_places = |Field { info, get, set, .. }: Field<A::State>| {
            let one = Arc::new(get);
            let many = one.clone();
            Field::<Self::State> {
                info,
                get: Box::new(move |place| one(place)),
                read: Box::new(move |places, column| column.extend(places.iter().map(|place| many(place)))),
                set: Box::new(move |place, value| {
                    set(place, value);
                    place.rouse();
                }),
                is_scripted: false,
            }
        };
        self.0.fields().into_iter().map(of_places).collect()
    }

    fn reaches_anywhere(&self) -> bool {
        self.0.moves_anywhere()
    }

    fn after_round(&self, space: &mut Expanse<'_, Self::State>) {
        if let Err(error) = self.relocate(space) {
            space.core.stage.frame.abort(error);
        }
    }
}
