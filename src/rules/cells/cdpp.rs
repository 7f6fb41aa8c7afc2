//! A CD++ cell as a multiPDEVS one. Its ports have queues of their own, which our Cell-DEVS style does not offer.
//!
//! Each round of CD++ takes two. In the first, cells publish what is due and tell their readers. In the second, those
//! evaluate their rules on the new values.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::calls::{Room, answer_for_site, run};
use super::synchronous;
use crate::base::error::{Result, Source};
use crate::base::field::{Field, FieldInfo, Kind, Value};
use crate::base::time::NEVER;
use crate::rules::cdpp::{RuleSet, TOLERANCE, Vocabulary, common_step, emit};
use crate::rules::native::{Entries, Entry, Routine, Vicinity};
use crate::space::{Bag, Blueprint, Cell, Model, Site, Suggestions};
use crate::topology::{CellId, Topology};

/// Marks a result that the rule has not set. No arithmetic gives this NaN.
const UNSET: u64 = u64::MAX;

/// The bits of floats, so that `?` equals itself.
type Floats = SmallVec<[u64; 4]>;

/// A value that travels between the parts of a model, with the index of the port that it left by.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Signal {
    port: u8,
    value: f64,
    is_undefined: bool,
}

/// Where a signal enters a cell: the index of the cell's input, and that of the rules which it runs.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Inlet {
    pub(crate) signal: u8,
    pub(crate) input: usize,
    pub(crate) rules: usize,
}

/// All about the cells of one space but their initial values.
pub(crate) struct CdppCells {
    pub(crate) vocabulary: Vocabulary,
    /// A cell's zone is an index into these.
    pub(crate) sets: Vec<RuleSet>,
    /// One for each word of a record up to the inputs.
    pub(crate) fields: Vec<FieldInfo>,
    pub(crate) is_inertial: bool,
    pub(crate) quantum: Option<f64>,
    pub(crate) signals: Vec<String>,
    pub(crate) inlets: FxHashMap<CellId, Vec<Inlet>>,
    /// The signal that a cell gives for a port, or for a `send`, which count on after the ports.
    pub(crate) outlets: FxHashMap<CellId, Vec<(usize, u8)>>,
}

impl CdppCells {
    /// A grid must have no open edges. On a graph, an edge's weight is the index of its offset. A synchronous rule
    /// never says that nothing more is due, so it serves only a run that `has_end`.
    pub(crate) fn blueprint(self, source: &Arc<Source>, topology: &Topology, has_end: bool) -> Result<Blueprint> {
        let is_plain = has_end && self.quantum.is_none() && self.outlets.is_empty();
        if let Some(step) = common_step(&self.vocabulary, &self.sets).filter(|_| is_plain) {
            return synchronous::of_floats(
                self.fields,
                &emit::step(&self.vocabulary, &self.sets),
                source,
                topology,
                step,
            );
        }
        Ok(Blueprint::model(CdppModel {
            routine: Routine::compile(&emit::evaluation(&self.vocabulary, &self.sets), source, Vicinity::Lists)?,
            undefined: Floats::from_elem(f64::NAN.to_bits(), self.vocabulary.words()),
            hears_itself: self.vocabulary.own_offset().is_some(),
            cells: self,
        }))
    }
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Stint {
    #[default]
    Evaluate,
    /// It sits out the round in which others evaluate.
    Pause,
    /// It publishes when its queue says so.
    Wait,
    /// It has been given a value from outside, which its readers must hear of.
    Announce,
}

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Queued {
    due: f64,
    port: usize,
    bits: u64,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct CdppState {
    record: Floats,
    stint: Stint,
    /// Ascending by time, and then in the order in which they were queued.
    queue: SmallVec<[Queued; 1]>,
    /// A cell takes one in a round.
    arrivals: Vec<(Inlet, u64)>,
}

/// What a cell tells itself. To its readers it says only that it has published.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Deed {
    /// What its rules have left in their target.
    outcome: Floats,
    arrivals: Vec<(Inlet, u64)>,
}

struct CdppModel {
    cells: CdppCells,
    routine: Routine,
    undefined: Floats,
    hears_itself: bool,
}

impl CdppModel {
    /// The places in the queue of each port's first value that is due.
    fn due(&self, queue: &[Queued]) -> SmallVec<[usize; 4]> {
        let Vocabulary { ports, sends, .. } = &self.cells.vocabulary;
        let places = (0..queue.len()).take_while(|&place| queue[place].due == queue[0].due);
        let is_first = |&place: &usize| queue[..place].iter().all(|earlier| earlier.port != queue[place].port);
        places.filter(is_first).take(ports.len() + sends.len()).collect()
    }

    fn evaluate(&self, cell: &Cell<'_, CdppState>) -> Floats {
        let (vocabulary, mut record) = (&self.cells.vocabulary, cell.state().record.clone());
        if let Some(&(Inlet { input, rules, .. }, bits)) = cell.state().arrivals.first() {
            record[vocabulary.zone_word()] = (rules as f64).to_bits();
            (record[vocabulary.input_word(input)], record[vocabulary.arrival_word()]) = (bits, bits);
        }
        let (mut target, words, mut room) = (record.clone(), vocabulary.words(), Room::new());
        target.resize(words + vocabulary.ports.len() + vocabulary.sends.len() + 1, UNSET);
        let mut around = SmallVec::<[&Floats; 32]>::from_elem(&self.undefined, vocabulary.offsets.len());
        for near in cell.influencers() {
            around[if vocabulary.dimensions > 3 { near.weight() as usize } else { near.index() }] =
                &near.state().record;
        }
        let entry = |record: &&Floats| Entry { record: record[..words].as_ptr().cast(), weight: 1.0, index: 0 };
        let lists = [room.gather(around.len(), around.iter(), entry), Entries::NONE, Entries::NONE];
        let records = (record[..words].as_ptr().cast(), target.as_mut_ptr().cast());
        // SAFETY: the state and a neighbour for every offset are whole records, and the target has its further words.
        unsafe {
            run(&self.routine, cell, records, &lists, |request, arguments| answer_for_site(cell, request, arguments))
        };
        target
    }

    fn differ(&self, one: f64, other: f64) -> bool {
        match self.cells.quantum {
            _ if one.is_nan() || other.is_nan() => one.is_nan() != other.is_nan(),
            Some(quantum) => (one / quantum).trunc() != (other / quantum).trunc(),
            None => (one - other).abs() >= TOLERANCE,
        }
    }

    fn take_outcome(&self, state: &mut CdppState, site: &Site<'_>, outcome: &[u64]) {
        let vocabulary = &self.cells.vocabulary;
        let (record, results) = outcome[..outcome.len() - 1].split_at(vocabulary.words());
        let (private, delay) = (vocabulary.variable_word(0).., f64::from_bits(outcome[outcome.len() - 1]).trunc());
        state.record[private.clone()].copy_from_slice(&record[private]);
        state.arrivals.drain(..state.arrivals.len().min(1));
        for (port, &bits) in results.iter().enumerate().filter(|&(_, &bits)| bits != UNSET) {
            let result = Some(f64::from_bits(bits)).filter(|result| !result.is_nan()).unwrap_or(f64::NAN);
            let mut due = site.time();
            if port < vocabulary.ports.len() {
                let pending = state.queue.iter().position(|queued| self.cells.is_inertial && queued.port == port);
                if !self.differ(result, f64::from_bits(pending.map_or(state.record[port], |at| state.queue[at].bits))) {
                    continue;
                } else if delay.is_nan() || delay < 0.0 {
                    return site
                        .fail(format!("the rule's delay is {}", if delay < 0.0 { "negative" } else { "undefined" }));
                }
                pending.map(|place| state.queue.remove(place));
                due += delay;
            }
            let place = state.queue.partition_point(|queued| queued.due <= due);
            state.queue.insert(place, Queued { due, port, bits: result.to_bits() });
        }
    }

    fn publishes(&self, state: &CdppState) -> bool {
        let is_for_readers = |place: usize| state.queue[place].port < self.cells.vocabulary.ports.len();
        state.stint == Stint::Announce
            || (state.stint == Stint::Wait && self.due(&state.queue).into_iter().any(is_for_readers))
    }

    fn deed(&self, cell: &Cell<'_, CdppState>, suggest: &mut Suggestions<'_, Deed>) -> Deed {
        if self.publishes(cell.state()) {
            suggest.to_influencees(Deed::default());
        }
        let outcome = if cell.state().stint == Stint::Evaluate { self.evaluate(cell) } else { Floats::new() };
        Deed { outcome, arrivals: Vec::new() }
    }

    fn arrivals(&self, cell: &Cell<'_, CdppState>, signals: &[Signal]) -> Vec<(Inlet, u64)> {
        let inlets = self.cells.inlets.get(&cell.id()).map_or(&[][..], Vec::as_slice);
        let arriving = |&Signal { port, value, is_undefined }: &Signal| {
            let bits = if is_undefined { f64::NAN } else { value }.to_bits();
            inlets.iter().filter(move |inlet| inlet.signal == port).map(move |&inlet| (inlet, bits))
        };
        signals.iter().flat_map(arriving).collect()
    }

    fn signal_fields(&self, are_used: bool) -> Vec<Field<Signal>> {
        if !are_used {
            return Vec::new();
        }
        let names = Vec::from_iter(self.cells.signals.iter().map(String::as_str));
        vec![
            Field::category("port", &names, |signal: &Signal| signal.port, |signal, port| signal.port = port),
            Field::float("value", |signal: &Signal| signal.value, |signal, value| signal.value = value),
            Field::bool("undefined", |signal: &Signal| signal.is_undefined, |signal, flag| signal.is_undefined = flag),
        ]
    }
}

impl Model for CdppModel {
    type State = CdppState;
    type Suggestion = Deed;
    type Input = Signal;
    type Output = Signal;

    fn time_advance(&self, cell: &Cell<'_, CdppState>) -> f64 {
        match cell.state() {
            CdppState { stint: Stint::Wait, queue, .. } => {
                queue.first().map_or(NEVER, |first| (first.due - cell.time()).max(0.0))
            }
            _ => 0.0,
        }
    }

    fn internal(&self, cell: &Cell<'_, CdppState>, suggest: &mut Suggestions<'_, Deed>) {
        let deed = self.deed(cell, suggest);
        suggest.to_self(deed);
    }

    fn takes_input(&self, _: &CdppState) -> bool {
        !self.cells.inlets.is_empty()
    }

    fn external(&self, cell: &Cell<'_, CdppState>, signals: &[Signal], suggest: &mut Suggestions<'_, Deed>) {
        let arrivals = self.arrivals(cell, signals);
        if !arrivals.is_empty() {
            suggest.to_self(Deed { arrivals, ..Deed::default() });
        }
    }

    fn confluent(&self, cell: &Cell<'_, CdppState>, signals: &[Signal], suggest: &mut Suggestions<'_, Deed>) {
        let deed = self.deed(cell, suggest);
        suggest.to_self(Deed { arrivals: self.arrivals(cell, signals), ..deed });
    }

    fn react(&self, state: &mut CdppState, site: &Site<'_>, bag: Bag<'_, Deed>) {
        let mut has_heard = bag.others().len() > 0;
        if let Some(deed) = bag.own().filter(|_| site.is_imminent()) {
            has_heard |= self.hears_itself && self.publishes(state);
            match std::mem::replace(&mut state.stint, Stint::Wait) {
                Stint::Evaluate => self.take_outcome(state, site, &deed.outcome),
                Stint::Wait => {
                    for place in self.due(&state.queue).into_iter().rev() {
                        let Queued { port, bits, .. } = state.queue.remove(place);
                        state.record[..self.cells.vocabulary.ports.len()]
                            .get_mut(port)
                            .into_iter()
                            .for_each(|word| *word = bits);
                    }
                    state.stint = Stint::Pause;
                }
                Stint::Pause | Stint::Announce => {}
            }
        }
        state.arrivals.extend(bag.own().into_iter().flat_map(|deed| &deed.arrivals));
        if has_heard || !state.arrivals.is_empty() {
            state.stint = Stint::Evaluate;
        }
    }

    fn output(&self, cell: &Cell<'_, CdppState>, emit: &mut impl FnMut(Signal)) {
        let state = cell.state();
        let Some(outlets) = self.cells.outlets.get(&cell.id()).filter(|_| state.stint == Stint::Wait) else { return };
        for Queued { port, bits, .. } in self.due(&state.queue).into_iter().map(|place| state.queue[place]) {
            let value = Some(f64::from_bits(bits)).filter(|value| value.is_finite());
            for &(_, port) in outlets.iter().filter(|outlet| outlet.0 == port) {
                emit(Signal { port, value: value.unwrap_or(0.0), is_undefined: value.is_none() });
            }
        }
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }

    fn background(&self) -> CdppState {
        CdppState { record: self.undefined.clone(), ..CdppState::default() }
    }

    fn fields(&self) -> Vec<Field<CdppState>> {
        let field = |(word, info): (usize, &FieldInfo)| {
            let (is_float, is_port) = (info.kind == Kind::Float, word < self.cells.vocabulary.ports.len());
            let get = move |state: &CdppState| match f64::from_bits(state.record[word]) {
                value if is_float => Value::Float(value),
                whole => Value::Int(whole as i64),
            };
            let set = move |state: &mut CdppState, value: Value| {
                state.record[word] = value.as_f64().to_bits();
                if is_port && state.stint == Stint::Wait {
                    state.stint = Stint::Announce;
                }
            };
            Field { info: info.clone(), ..Field::new("", Kind::Float, get, set) }
        };
        self.cells.fields.iter().enumerate().map(field).collect()
    }

    fn input_fields(&self) -> Vec<Field<Signal>> {
        self.signal_fields(!self.cells.inlets.is_empty())
    }

    fn output_fields(&self) -> Vec<Field<Signal>> {
        self.signal_fields(!self.cells.outlets.is_empty())
    }
}
