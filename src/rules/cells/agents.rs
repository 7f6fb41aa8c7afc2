//! Models of moving agents.

use std::sync::Arc;

use super::calls::{Room, answer_for_cell, answer_for_site, run};
use super::words::{RecordLayout, Words};
use super::{Compiler, Layouts, asks};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::models::catalog::Setup;
use crate::rules::check::{AgentFields, MOVES, Role};
use crate::rules::form::{List, Request};
use crate::rules::native::{Entries, Entry, NO_LISTS, Routine, Vicinity};
use crate::rules::record::{MOST_WORDS, Member};
use crate::rules::scripted::ScriptedModel;
use crate::space::{Agent, Blueprint, Cell, Influencer, Move, Moving, Place, Recipe, Site, Turn};

struct AgentRoutines {
    layouts: Arc<Layouts>,
    step: f64,
    act: Routine,
    moves_anywhere: bool,
    delay: Option<Routine>,
    next: Option<Routine>,
    init: Option<Routine>,
}

/// For states of at most `N` words.
struct ScriptedAgent<const N: usize> {
    routines: AgentRoutines,
    /// Has the bits set that belong to the agent.
    travelling: Words<N>,
    /// The field that tells whether there is an agent, and its value if there is none.
    presence: (Member, i64),
}

/// None if the model has no agents.
pub(super) fn fields(model: &ScriptedModel, state: &RecordLayout) -> Option<AgentFields> {
    let names = model.spec.agent_fields.clone();
    let first = state.record.find(names.first()?)?;
    Some(AgentFields { absent: first.storage.read(&state.defaults, first.offset), names })
}

pub(super) fn make(
    mut compiler: Compiler<'_>,
    layouts: Arc<Layouts>,
    agent: &AgentFields,
    setup: &Setup<'_>,
) -> Result<Blueprint> {
    let act = compiler.check(Role::Act)?.expect("a model with agents has this function");
    let routines = AgentRoutines {
        layouts,
        step: compiler.step(setup)?,
        act: compiler.native(&act, Vicinity::Lists)?,
        moves_anywhere: asks(&act, Request::ClaimAnywhere),
        delay: compiler.compile(Role::Delay)?,
        next: compiler.compile(Role::Next)?,
        init: compiler.compile(Role::Init)?,
    };
    Ok(match routines.layouts.state.record.words {
        ..=5 => ScriptedAgent::<5>::blueprint(routines, agent),
        _ => ScriptedAgent::<MOST_WORDS>::blueprint(routines, agent),
    })
}

impl<const N: usize> ScriptedAgent<N> {
    fn blueprint(routines: AgentRoutines, agent: &AgentFields) -> Blueprint {
        let (record, mut travelling) = (&routines.layouts.state.record, Words::default());
        let members: Vec<&Member> = agent.names.iter().filter_map(|name| record.find(name)).collect();
        for member in &members {
            bytemuck::cast_slice_mut::<u64, u8>(&mut travelling.0)[member.offset as usize..member.end() as usize]
                .fill(!0);
        }
        let presence = (members[0].clone(), agent.absent);
        let recipe = Recipe::model(Moving(Self { routines, travelling, presence }));
        Blueprint::of(recipe.remarking("the functions of a model with agents run one cell at a time"))
    }

    /// Calls `work` with the lists that a routine needs of a cell.
    #[inline(always)]
    fn with_lists<R>(routine: &Routine, cell: &Cell<'_, Place<Words<N>>>, work: impl FnOnce(&[Entries; 3]) -> R) -> R {
        let (mut near, mut far) = (Room::new(), Room::new());
        let entry = |near: Influencer<'_, Place<Words<N>>>| Entry {
            record: near.state().address(),
            weight: if routine.needs.weights { near.weight() } else { 0.0 },
            index: near.index() as i64,
        };
        let neighbors = match routine.needs.lists[List::Neighbors as usize] {
            true => near.gather(cell.influencer_count(), cell.influencers(), entry),
            false => Entries::NONE,
        };
        work(&[neighbors, far.influencees(routine, cell), Entries::NONE])
    }

    /// Runs a function that sets the fields of `target`, if there is one.
    fn change(routine: &Option<Routine>, cell: &Cell<'_, Place<Words<N>>>, target: &mut Words<N>) {
        let Some(routine) = routine else { return };
        let host = |request, arguments| answer_for_cell(cell, request, arguments);
        let records = (cell.state().address(), target.0.as_mut_ptr().cast());
        // SAFETY: the state, the target and the neighbours are whole states.
        Self::with_lists(routine, cell, |lists| unsafe { run(routine, cell, records, lists, host) });
    }
}

impl<const N: usize> Agent for ScriptedAgent<N> {
    type State = Words<N>;

    fn act(&self, state: &mut Words<N>, turn: &Turn<'_, Words<N>>) {
        let (AgentRoutines { act, layouts, .. }, mut child) = (&self.routines, Words::default());
        if act.may_spin && turn.has_failed() {
            return;
        }
        let host = |request, [first, second]: [u64; 2]| match request {
            Request::Emit => {
                // SAFETY: with this request comes the address of a whole state.
                child = unsafe { Words::fetch(second as *const u64, layouts.state.record.words) };
                0
            }
            Request::Claim | Request::ClaimAnywhere => {
                let neighbor = usize::try_from(first.cast_signed() >> 3).ok();
                let has_won = match (MOVES[first as usize % 8].1, turn.with_priority(f64::from_bits(second))) {
                    (Move::Breed, turn) => turn.breed_at(neighbor, child),
                    (wanted, turn) => turn.ask_for(wanted, neighbor),
                };
                if turn.is_undecided() { u64::MAX } else { has_won.into() }
            }
            _ => answer_for_cell(turn, request, [first, second]),
        };
        let (given, target) = (turn.state().address(), state.0.as_mut_ptr().cast());
        // SAFETY: the state, the target and the neighbours are whole states.
        let outcome = Self::with_lists(act, turn, |lists| unsafe { act.call(given, target, host, lists, (0, 0.0)) });
        if let (Err(raised), false) = (outcome, turn.is_undecided()) {
            turn.fail_with(act.explain(raised));
        }
    }

    #[inline(always)]
    fn is_free(&self, state: &Words<N>) -> bool {
        let (member, absent) = &self.presence;
        member.storage.read(&state.0, member.offset) == *absent
    }

    #[inline(always)]
    fn carry(&self, from: &Words<N>, to: &mut Words<N>) {
        for ((to, from), travels) in to.0.iter_mut().zip(from.0).zip(self.travelling.0) {
            *to = *to & !travels | from & travels;
        }
    }

    #[inline(always)]
    fn vacate(&self, state: &mut Words<N>) {
        self.carry(&Words::padded(&self.routines.layouts.state.defaults), state);
    }

    fn delay(&self, state: &Words<N>, site: &Site<'_>) -> f64 {
        let mut delay = self.routines.step;
        if let Some(routine) = &self.routines.delay {
            let host = |request, arguments| answer_for_site(site, request, arguments);
            // SAFETY: the function reads a state and stores one float.
            unsafe { run(routine, site, (state.address(), (&raw mut delay).cast()), &NO_LISTS, host) };
        }
        delay
    }

    fn step(&self) -> f64 {
        self.routines.step
    }

    fn has_next(&self) -> bool {
        self.routines.next.is_some()
    }

    fn next(&self, cell: &Cell<'_, Place<Words<N>>>) -> Words<N> {
        let mut next = **cell.state();
        Self::change(&self.routines.next, cell, &mut next);
        next
    }

    fn moves_anywhere(&self) -> bool {
        self.routines.moves_anywhere
    }

    fn background(&self) -> Words<N> {
        Words::padded(&self.routines.layouts.background)
    }

    fn init(&self, state: &mut Words<N>, cell: &Cell<'_, Place<Words<N>>>) {
        Self::change(&self.routines.init, cell, state);
    }

    fn fields(&self) -> Vec<Field<Words<N>>> {
        self.routines.layouts.state.fields()
    }
}
