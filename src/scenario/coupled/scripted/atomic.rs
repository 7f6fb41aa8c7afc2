//! A scripted atomic at run time.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rhai::{CallFnOptions, Dynamic, Engine, Map, Scope};

use super::ScriptedPart;
use super::packets::{from_message, to_map};
use super::state::StoredValue;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::random::{Draw, Seed};
use crate::base::time::NEVER;
use crate::pdevs::{Atomic, Event, In, Out, Outbox, Ports, Saved};
use crate::rules::{Outcome, Script, as_number, check_nesting, engine, share_constants};
use crate::scenario::coupled::packet::{Packet, PacketType};

/// What the kernel calls, with the parameters of each.
pub(super) const FUNCTIONS: [(&str, &[&str]); 6] = [
    ("start", &[]),
    ("time_advance", &[]),
    ("output", &[]),
    ("internal", &[]),
    ("external", &["inputs"]),
    ("confluent", &["inputs"]),
];

#[derive(Clone, Copy, Default, PartialEq)]
enum AtomicFunction {
    #[default]
    Start,
    TimeAdvance,
    Output,
    Internal,
    External,
    Confluent,
}

/// What the running function is told, and what it has done.
#[derive(Default)]
struct AtomicCall {
    function: AtomicFunction,
    time: f64,
    elapsed: f64,
    transitions: u64,
    draws: u64,
    keeps_schedule: bool,
    sent: Vec<(Out<Packet>, Packet)>,
}

#[derive(Clone, Default)]
struct SharedCall(Arc<Mutex<AtomicCall>>);

impl SharedCall {
    fn lock(&self) -> MutexGuard<'_, AtomicCall> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct ScriptedPort<P> {
    name: String,
    handle: P,
    carries: PacketType,
}

pub(crate) struct Scripted {
    script: Arc<Script>,
    engine: Engine,
    /// Which of [`FUNCTIONS`] the script has.
    defined: [bool; FUNCTIONS.len()],
    inputs: Vec<ScriptedPort<In<Packet>>>,
    call: SharedCall,
    state: StoredValue,
}

impl Scripted {
    pub(crate) fn new(part: &ScriptedPart, ports: &mut Ports, types: &[PacketType]) -> Self {
        let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
        for (spec, carries) in part.declared.ports.iter().zip(types) {
            let (name, carries) = (spec.name.clone(), carries.clone());
            match spec.is_input {
                true => inputs.push(ScriptedPort { handle: ports.input(&name), name, carries }),
                false => outputs.push(ScriptedPort { handle: ports.output(&name), name, carries }),
            }
        }
        let (mut engine, call) = (engine(), SharedCall::default());
        share_constants(&mut engine, part.constants.clone());
        register_event(&mut engine, &call, outputs);
        register_draws(&mut engine, &call, part.seed);
        let state = StoredValue {
            this: part.declared.state.clone().into(),
            delay: NEVER,
            transitions: 0,
            time: 0.0,
            due: NEVER,
        };
        let defined = FUNCTIONS.map(|(name, parameters)| part.script.defines(name, parameters.len()));
        Self { script: part.script.clone(), engine, defined, inputs, call, state }
    }

    /// The state, as the script sees it.
    pub(crate) fn this(&self) -> &Dynamic {
        &self.state.this
    }

    /// Runs one of the script's functions on `this`, if it has it.
    fn run(&self, call: AtomicCall, this: &mut Dynamic, inputs: Option<Map>) -> Result<(Dynamic, AtomicCall)> {
        let function = call.function as usize;
        if !self.defined[function] {
            return Ok((Dynamic::UNIT, call));
        }
        *self.call.lock() = AtomicCall { transitions: self.state.transitions, ..call };
        let options = CallFnOptions::new().eval_ast(false).bind_this_ptr(this);
        let (name, arguments) = (FUNCTIONS[function].0, Vec::from_iter(inputs));
        let outcome = self.engine.call_fn_with_options(options, &mut Scope::new(), &self.script.ast, name, arguments);
        let result = outcome.map_err(|error| self.script.explain(*error, ErrorKind::Run))?;
        Ok((result, std::mem::take(&mut *self.call.lock())))
    }

    fn transition(&mut self, function: AtomicFunction, event: &mut Event) -> Result<()> {
        if !self.transition_after(function, event, event.elapsed())? {
            event.keep_schedule();
        }
        Ok(())
    }

    /// Runs a transition and then the time advance, which the kernel asks for in a way that cannot fail.
    /// Says whether the schedule is a new one.
    fn transition_after(&mut self, function: AtomicFunction, event: &Event, elapsed: f64) -> Result<bool> {
        let bag = |port: &ScriptedPort<In<Packet>>| {
            event.bag(port.handle).map(|packet| to_map(packet, &port.carries)).collect()
        };
        let inputs = || self.inputs.iter().map(|port| (port.name.as_str().into(), bag(port))).collect();
        let inputs = matches!(function, AtomicFunction::External | AtomicFunction::Confluent).then(inputs);
        let (time, mut this) = (event.time(), self.state.this.take());
        self.state.transitions += 1;
        let (_, done) = self.run(AtomicCall { function, time, elapsed, ..AtomicCall::default() }, &mut this, inputs)?;
        let reschedules =
            !done.keeps_schedule && (function != AtomicFunction::External || self.defined[function as usize]);
        if reschedules {
            let (delay, _) = self.run(
                AtomicCall { function: AtomicFunction::TimeAdvance, time, ..AtomicCall::default() },
                &mut this,
                None,
            )?;
            let wrong = || {
                Error::run(format!("`time_advance` must give a number or NEVER, not {delay:?}"))
                    .in_place(&self.script.source.name)
            };
            self.state.delay = if self.defined[AtomicFunction::TimeAdvance as usize] {
                as_number(&delay).ok_or_else(wrong)?
            } else {
                NEVER
            };
            self.state.due =
                event.after_time_advance(self.state.delay)?.map_or(NEVER, |due| event.resolution().units(due));
        }
        check_nesting(&this).map_err(|error| error.context("in the state").in_place(&self.script.source.name))?;
        (self.state.this, self.state.time) = (this, time);
        Ok(reschedules)
    }
}

impl Atomic for Scripted {
    fn time_advance(&self) -> f64 {
        self.state.delay
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        let StoredValue { due, time, .. } = self.state;
        let call =
            AtomicCall { function: AtomicFunction::Output, time: due, elapsed: due - time, ..AtomicCall::default() };
        let (_, done) = self.run(call, &mut self.state.this.clone(), None)?;
        done.sent.into_iter().for_each(|(port, packet)| outbox.send(port, packet));
        Ok(())
    }

    fn start(&mut self, event: &mut Event) -> Result<()> {
        self.transition(AtomicFunction::Start, event)
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        self.transition(AtomicFunction::Internal, event)
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.transition(AtomicFunction::External, event)
    }

    fn confluent(&mut self, event: &mut Event) -> Result<()> {
        if self.defined[AtomicFunction::Confluent as usize] {
            return self.transition(AtomicFunction::Confluent, event);
        }
        self.internal(event)?;
        let after_internal = event.after_time_advance(self.state.delay)?;
        if !self.transition_after(AtomicFunction::External, event, 0.0)? {
            event.schedule(after_internal);
        }
        Ok(())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.state)
    }
}

fn register_event(engine: &mut Engine, call: &SharedCall, outputs: Vec<ScriptedPort<Out<Packet>>>) {
    let [clock, timer, keeper, sender] = [(); 4].map(|()| call.clone());
    engine.register_fn("time", move || clock.lock().time);
    engine.register_fn("elapsed", move || timer.lock().elapsed);
    engine.register_fn("keep_schedule", move || -> Outcome<()> {
        let mut call = keeper.lock();
        call.keeps_schedule = call.function == AtomicFunction::External;
        Ok(call.keeps_schedule.then_some(()).ok_or_else(|| Error::input("only `external` has a schedule to keep"))?)
    });
    let send = Arc::new(move |name: &str, message: Dynamic| -> Outcome<()> {
        let mut call = sender.lock();
        if call.function != AtomicFunction::Output {
            return Err(Error::input("only `output` can send")
                .help("keep the message in the state, with a time advance of 0")
                .into());
        }
        let missing = || {
            Error::input(format!("there is no output port `{name}`"))
                .suggest(name, outputs.iter().map(|port| &port.name))
        };
        let port = outputs.iter().find(|port| port.name == name).ok_or_else(missing)?;
        call.sent.push((port.handle, from_message(&message, &port.carries)?));
        Ok(())
    });
    let send_blank = send.clone();
    engine.register_fn("send", move |name: &str, message: Dynamic| send(name, message));
    engine.register_fn("send", move |name: &str| send_blank(name, Map::new().into()));
}

fn register_draws(engine: &mut Engine, call: &SharedCall, seed: Seed) {
    let call = call.clone();
    crate::rules::register_draws(engine, move || -> Draw {
        let mut call = call.lock();
        call.draws += 1;
        seed.draw(call.function as u64, call.transitions, call.draws)
    });
}
