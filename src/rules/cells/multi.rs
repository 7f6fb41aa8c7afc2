//! multiPDEVS models.

use std::mem::MaybeUninit;
use std::sync::Arc;

use smallvec::SmallVec;

use super::calls::{Room, SHORT_LIST, answer_for_cell, answer_for_site, aside, run, run_plain};
use super::words::Words;
use super::{Compiler, Layouts};
use crate::base::error::Result;
use crate::base::field::Field;
use crate::base::time::NEVER;
use crate::rules::check::Role;
use crate::rules::form::{Function, List, Operand, Request};
use crate::rules::native::{Entries, Entry, Host, NO_LISTS, Routine, Vicinity};
use crate::rules::record::{MESSAGE_WORDS, MOST_WORDS};
use crate::space::{Bag, Blueprint, Cell, InLanes, Model, Site, Suggestion, Suggestions};

type MessageWords = Words<MESSAGE_WORDS>;

struct Routines {
    layouts: Arc<Layouts>,
    suggestion_words: usize,
    react: Routine,
    time_advance: Option<Routine>,
    internal: Option<Routine>,
    external: Option<Routine>,
    confluent: Option<Routine>,
    output: Option<Routine>,
    takes_input: Option<Routine>,
    init: Option<Routine>,
    wakes_on_change: bool,
    lookahead: f64,
    /// The script calls its `lookahead` itself, so that it may not be meant as a promise.
    guesses_lookahead: bool,
}

/// For states of at most `N` words and suggestions of at most `M`.
struct ScriptedMulti<const N: usize, const M: usize>(Routines, Option<InLanes<Words<N>, Words<M>>>);

/// The functions that a dense round calls.
struct Checked {
    internal: Option<Function>,
    react: Function,
    time_advance: Option<Function>,
}

/// A transition's target: what it suggests to the cell itself, and to all influencees.
#[repr(C)]
struct Suggested<const M: usize> {
    flags: [u64; 2],
    /// The two suggestions, with no padding between them.
    words: [Words<M>; 2],
}

/// Suggestions to influencees in the order in which they were made, each with its index or else for all.
type Sent<const M: usize> = SmallVec<[(Option<usize>, Words<M>); 8]>;

impl<const M: usize> Suggested<M> {
    #[inline(always)]
    fn new() -> Self {
        Self { flags: [0; 2], words: [Words::default(); 2] }
    }

    /// Takes the suggestion to the cell itself for 0, or to all influencees for 1.
    #[inline(always)]
    fn take(&mut self, which: usize, length: usize) -> Option<Words<M>> {
        let length = if M == 1 { 1 } else { length.min(M) };
        // SAFETY: two records of at most `M` words fit.
        let fetch = || unsafe { Words::fetch(self.words.as_ptr().cast::<u64>().add(which * length), length) };
        (std::mem::take(&mut self.flags[which]) != 0).then(fetch)
    }
}

pub(super) fn make(mut compiler: Compiler<'_>, layouts: Arc<Layouts>) -> Result<Blueprint> {
    let transitions = [Role::Internal, Role::External, Role::Confluent];
    // The first round of checks learns all that is suggested, so that the second can lay it out the same everywhere.
    transitions.into_iter().try_for_each(|role| compiler.check(role).map(drop))?;
    let model = compiler.model;
    if let Some(taker) =
        model.playing(Role::External).or(model.playing(Role::Confluent)).filter(|_| layouts.input.is_empty())
    {
        let help = "declare what a message holds, as in `input_field(\"amount\", 0.0);`";
        return Err(model.error_in(taker, "the model has no input").help(help));
    }
    if !layouts.input.is_empty() && model.playing(Role::External).is_none() {
        return Err(model.error("has input fields, but nothing takes them").help("define `fn external(cell, inputs)`"));
    }
    let internal = compiler.check(Role::Internal)?;
    let external = compiler.compile(Role::External)?;
    let confluent = compiler.compile(Role::Confluent)?;
    let react = compiler.check(Role::React)?.expect("this function decides the style");
    let time_advance = compiler.check(Role::TimeAdvance)?;
    let native = |function: &Option<Function>| {
        function.as_ref().map(|function| compiler.native(function, Vicinity::Lists)).transpose()
    };
    let routines = Routines {
        internal: native(&internal)?,
        external,
        confluent,
        react: compiler.native(&react, Vicinity::Lists)?,
        time_advance: native(&time_advance)?,
        output: compiler.compile(Role::Output)?,
        takes_input: compiler.compile(Role::TakesInput)?,
        init: compiler.compile(Role::Init)?,
        wakes_on_change: compiler.evaluate(Role::WakesOnChange, Operand::Bool(false))? != 0,
        lookahead: compiler.lookahead()?.unwrap_or(0.0),
        guesses_lookahead: model.has_helper(Role::Lookahead),
        suggestion_words: compiler.findings.suggestion.words,
        layouts,
    };
    let checked = Checked { internal, react, time_advance };
    match (routines.layouts.state.record.words, routines.suggestion_words) {
        (..=1, ..=1) => ScriptedMulti::<1, 1>::blueprint(&compiler, &checked, routines),
        (..=3, ..=2) => ScriptedMulti::<3, 2>::blueprint(&compiler, &checked, routines),
        (..=8, ..=1) => ScriptedMulti::<8, 1>::blueprint(&compiler, &checked, routines),
        (..=12, ..=4) => ScriptedMulti::<12, 4>::blueprint(&compiler, &checked, routines),
        _ => ScriptedMulti::<MOST_WORDS, MOST_WORDS>::blueprint(&compiler, &checked, routines),
    }
}

/// Runs a routine that may look around the cell.
///
/// # Safety
/// `target` and the records of `messages` must hold all that the routine addresses in them.
#[inline(never)]
unsafe fn run_around<const N: usize>(
    routine: &Routine,
    cell: &Cell<'_, Words<N>>,
    target: *mut u8,
    messages: Entries,
    host: impl Host,
) {
    let (mut near, mut far) = (Room::new(), Room::new());
    let lists = [near.neighbors(routine, cell, N), far.influencees(routine, cell), messages];
    // SAFETY: the state and the neighbours are whole states, and the caller vouches for the rest.
    unsafe { run(routine, cell, (cell.state().address(), target), &lists, host) }
}

impl<const N: usize, const M: usize> ScriptedMulti<N, M> {
    fn blueprint(compiler: &Compiler<'_>, checked: &Checked, routines: Routines) -> Result<Blueprint> {
        let Checked { internal, react, time_advance } = checked;
        let never = Function::giving(NEVER);
        let in_lanes = internal.as_ref().map(|internal| {
            let functions = [internal, react, time_advance.as_ref().unwrap_or(&never)];
            compiler.round_in_lanes(&routines.layouts, functions, routines.wakes_on_change)
        });
        Ok(Blueprint::model(Self(routines, in_lanes)))
    }

    fn any_transition(
        &self,
        routine: &Routine,
        cell: &Cell<'_, Words<N>>,
        inputs: Entries,
        target: *mut Suggested<M>,
    ) -> Sent<M> {
        let (mut sent, length) = (Sent::new(), self.0.suggestion_words);
        let host = |request, [to, record]: [u64; 2]| {
            if request != Request::Suggest {
                return answer_for_cell(cell, request, [to, record]);
            }
            // SAFETY: the routine leaves its target alone while it asks, and gives the address of a whole suggestion.
            let (earlier, suggestion) =
                unsafe { ((*target).take(1, length), Words::fetch(record as *const u64, length)) };
            if let Some(for_all) = earlier {
                sent.push((None, for_all));
            }
            sent.push((Some(to as usize), suggestion));
            0
        };
        // SAFETY: the target has two flags and room for two suggestions, and the inputs are whole messages.
        unsafe { run_around(routine, cell, target.cast(), inputs, host) };
        sent
    }

    #[inline(always)]
    fn pass_on(
        &self,
        sent: &[(Option<usize>, Words<M>)],
        target: &mut Suggested<M>,
        suggest: &mut Suggestions<'_, Words<M>>,
    ) {
        for &(to, suggestion) in sent {
            match to {
                Some(index) => suggest.to(index, suggestion),
                None => suggest.to_influencees(suggestion),
            }
        }
        if let Some(own) = target.take(0, self.0.suggestion_words) {
            suggest.to_self(own);
        }
        if let Some(for_all) = target.take(1, self.0.suggestion_words) {
            suggest.to_influencees(for_all);
        }
    }

    #[inline(never)]
    fn with_inputs(
        &self,
        routine: &Routine,
        cell: &Cell<'_, Words<N>>,
        inputs: &[MessageWords],
        suggest: &mut Suggestions<'_, Words<M>>,
    ) {
        // Here a fault in the test, which had no cell to blame, can be reported.
        if let Some(Err(error)) = self.tests_for_input(cell.state()) {
            return cell.fail_with(error);
        }
        let (mut room, mut target) = (Room::new(), Suggested::new());
        let inputs =
            room.gather(inputs.len(), inputs.iter(), |input| Entry { record: input.address(), weight: 1.0, index: 0 });
        let sent = self.any_transition(routine, cell, inputs, &raw mut target);
        self.pass_on(&sent, &mut target, suggest);
    }

    #[inline(never)]
    fn any_reaction(&self, state: &mut Words<N>, site: &Site<'_>, bag: Bag<'_, Words<M>>) {
        let (routine, mut near, mut far) = (&self.0.react, Room::new(), Room::new());
        let weighed = |one: Suggestion<'_, Words<M>>| Entry {
            record: one.value().address(),
            weight: if routine.needs.weights { one.weight() } else { 0.0 },
            index: one.index().map_or(-1, |index| index as i64),
        };
        let lists =
            [Entries::NONE, far.influencees(routine, site), near.gather(1 + bag.others().len(), bag.iter(), weighed)];
        let host = |request, arguments: [u64; 2]| match request {
            Request::Producer => bag.iter().nth(arguments[0] as usize).map_or(0, |found| found.producer().index()),
            _ => answer_for_site(site, request, arguments),
        };
        // SAFETY: the function changes a state in its target, and the bag holds whole suggestions.
        unsafe { run(routine, site, (std::ptr::null(), state.0.as_mut_ptr().cast()), &lists, host) };
    }

    fn tests_for_input(&self, state: &Words<N>) -> Option<Result<bool>> {
        // SAFETY: the function reads a state and stores one boolean.
        self.0.takes_input.as_ref().map(|routine| unsafe { routine.evaluate(&state.0, |_, _| 0) }.map(|bits| bits != 0))
    }
}

impl<const N: usize, const M: usize> Model for ScriptedMulti<N, M> {
    type State = Words<N>;
    type Suggestion = Words<M>;
    type Input = MessageWords;
    type Output = MessageWords;

    #[inline(always)]
    fn time_advance(&self, cell: &Cell<'_, Words<N>>) -> f64 {
        let (mut delay, Some(routine)) = (NEVER, &self.0.time_advance) else { return NEVER };
        let target = (&raw mut delay).cast();
        if routine.is_plain {
            // SAFETY: the function stores one float.
            unsafe { run_plain(routine, cell, (cell.state().address(), target), &NO_LISTS) };
        } else {
            aside(
                cell,
                #[inline(always)]
                |cell| {
                    let host = |request, arguments| answer_for_cell(cell, request, arguments);
                    // SAFETY: as above.
                    unsafe { run_around(routine, cell, target, Entries::NONE, host) };
                },
            );
        }
        delay
    }

    #[inline(always)]
    fn internal(&self, cell: &Cell<'_, Words<N>>, suggest: &mut Suggestions<'_, Words<M>>) {
        let (mut target, Some(routine)) = (Suggested::new(), &self.0.internal) else { return };
        let address = &raw mut target;
        if routine.is_plain {
            // SAFETY: the target has two flags and room for two suggestions.
            unsafe { run_plain(routine, cell, (cell.state().address(), address.cast()), &NO_LISTS) };
            self.pass_on(&[], &mut target, suggest);
        } else {
            let sent = aside(
                cell,
                #[inline(always)]
                |cell| self.any_transition(routine, cell, Entries::NONE, address),
            );
            self.pass_on(&sent, &mut target, suggest);
        }
    }

    #[inline(always)]
    fn react(&self, state: &mut Words<N>, site: &Site<'_>, bag: Bag<'_, Words<M>>) {
        let (routine, Bag { own, others, .. }) = (&self.0.react, bag);
        if !routine.is_plain || matches!(others.size_hint(), (SHORT_LIST.., _)) {
            return aside(
                site,
                #[inline(always)]
                |site| self.any_reaction(state, site, Bag { site, own, others }),
            );
        }
        let (mut entries, mut length) = ([const { MaybeUninit::<Entry>::uninit() }; SHORT_LIST], 0);
        if let Some(own) = own {
            entries[0].write(Entry { record: own.address(), weight: 0.0, index: -1 });
            length = 1;
        }
        for (slot, suggestion) in others {
            entries[length].write(Entry { record: suggestion.address(), weight: 0.0, index: slot.into() });
            length += 1;
        }
        let lists = [Entries::NONE, Entries::NONE, Entries::new(entries.as_ptr().cast(), length)];
        // SAFETY: the function changes a state in its target, and the bag holds whole suggestions.
        unsafe { run_plain(routine, site, (std::ptr::null(), state.0.as_mut_ptr().cast()), &lists) };
    }

    fn takes_input(&self, state: &Words<N>) -> bool {
        self.0.external.is_some() && !matches!(self.tests_for_input(state), Some(Ok(false)))
    }

    fn external(&self, cell: &Cell<'_, Words<N>>, inputs: &[MessageWords], suggest: &mut Suggestions<'_, Words<M>>) {
        if let Some(routine) = &self.0.external {
            self.with_inputs(routine, cell, inputs, suggest);
        }
    }

    fn confluent(&self, cell: &Cell<'_, Words<N>>, inputs: &[MessageWords], suggest: &mut Suggestions<'_, Words<M>>) {
        let Routines { confluent, internal, external, .. } = &self.0;
        let steps = if confluent.is_some() { [confluent, &None] } else { [internal, external] };
        steps.into_iter().flatten().for_each(|routine| self.with_inputs(routine, cell, inputs, suggest));
    }

    fn output(&self, cell: &Cell<'_, Words<N>>, emit: &mut impl FnMut(MessageWords)) {
        let Some(routine) = &self.0.output else { return };
        let host = |request, arguments: [u64; 2]| {
            if request != Request::Emit {
                return answer_for_cell(cell, request, arguments);
            }
            // SAFETY: with this request comes the address of a whole message.
            emit(unsafe { Words::fetch(arguments[1] as *const u64, self.0.layouts.output.record.words) });
            0
        };
        // SAFETY: the function has no target.
        unsafe { run_around(routine, cell, std::ptr::null_mut(), Entries::NONE, host) };
    }

    #[inline(always)]
    fn wakes_on_change(&self) -> bool {
        self.0.wakes_on_change
    }

    #[inline(always)]
    fn time_advance_is_local(&self) -> bool {
        self.0.time_advance.as_ref().is_none_or(|routine| !routine.needs.lists[List::Neighbors as usize])
    }

    fn lookahead(&self) -> f64 {
        self.0.lookahead
    }

    fn guesses_lookahead(&self) -> bool {
        self.0.guesses_lookahead
    }

    fn in_lanes(&self) -> Option<&InLanes<Words<N>, Words<M>>> {
        self.1.as_ref()
    }

    fn background(&self) -> Words<N> {
        Words::padded(&self.0.layouts.background)
    }

    fn init(&self, state: &mut Words<N>, cell: &Cell<'_, Words<N>>) {
        if let Some(routine) = &self.0.init {
            let host = |request, arguments| answer_for_cell(cell, request, arguments);
            // SAFETY: the function changes a state in its target.
            unsafe { run_around(routine, cell, state.0.as_mut_ptr().cast(), Entries::NONE, host) };
        }
    }

    fn fields(&self) -> Vec<Field<Words<N>>> {
        self.0.layouts.state.fields()
    }

    fn input_fields(&self) -> Vec<Field<MessageWords>> {
        self.0.layouts.input.fields()
    }

    fn output_fields(&self) -> Vec<Field<MessageWords>> {
        self.0.layouts.output.fields()
    }
}
