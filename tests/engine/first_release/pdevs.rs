//! The modular kernel and its atomics.

use std::fmt::Debug;
use std::hash::Hash;
use std::io::{Read, Write};
use std::ops::{Index, IndexMut};
use std::path::{Path, PathBuf};

use cellspace::atomics::{
    Adaptor, CellMessage, Crossing, Equations, Generator, InputId, Order, Processor, Qss, QssVariable, Relay, Replay,
    Report, Sink, ThresholdId, Transducer, Values, VariableId,
};
use cellspace::pdevs::{
    Atomic, Component, CoupledModel, Event, Handle, In, Message, Out, Outbox, Port, Ports, Saved, Select, Simulator,
    Structure, Template, Transition,
};
use cellspace::{CellId, Data, Field, Resolution, Result, Space, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;

fields! { [S: Data, I: Data, O: Data] Adaptor<Space<S, I, O>>:
    input: In<CellMessage<I>>,
    output: Out<CellMessage<O>>,
}

methods! { [S: Data, I: Data, O: Data,] Adaptor<Space<S, I, O>>:
    fn new(ports: &mut Ports, space: Space<S, I, O>) -> Adaptor<Space<S, I, O>>;
    fn space(this: &Adaptor<Space<S, I, O>>) -> _;
}

fields! { [T] CellMessage<T>:
    cell: Option<CellId>,
    value: T,
}

methods! { [T,] CellMessage<T>:
    fn new(cell: impl Into<Option<CellId>>, value: T) -> CellMessage<T>;
}

call!([] [T: Default] [cellspace::atomics] read_events (path: impl AsRef<Path>, fields: &[Field<T>]) Result<Vec<(f64, T)>>);
fields! { [J, S] Generator<J, S>:
    stop: In<S>,
    output: Out<J>,
}

methods! { [] Generator:
    fn new(ports: &mut Ports, period: f64) -> Generator;
}

methods! { [J: Message, S: Message,] Generator<J, S>:
    fn of(ports: &mut Ports, period: f64, job: fn(u64) -> J) -> Generator<J, S>;
}

fields! { [J] Processor<J>:
    input: In<J>,
    output: Out<J>,
}

methods! { [J: Message,] Processor<J>:
    fn new(ports: &mut Ports, service_time: f64) -> Processor<J>;
}

variants! { Crossing: Rising, Falling }
implements! { Crossing: Send + Sync + Copy + Debug + Eq }

methods! { [] Equations:
    fn new(order: Order) -> Equations;
    fn variable(this: &mut Equations, name: &str, initial: f64, quantum: f64) -> VariableId;
    fn input(this: &mut Equations, name: &str, initial: f64) -> InputId;
    fn derivative(
        this: &mut Equations,
        variable: VariableId,
        function: impl Fn(Values<'_>) -> f64 + Send + Sync + 'static,
    );
    fn threshold(this: &mut Equations, name: &str, variable: VariableId, crossing: Crossing, level: f64) -> ThresholdId;
    fn reset(
        this: &mut Equations,
        threshold: ThresholdId,
        variable: VariableId,
        to: impl Fn(Values<'_>) -> f64 + Send + Sync + 'static,
    );
}

implements! { Equations: Send + Sync + Clone }
implements! { InputId: Send + Sync + Copy + Debug + Eq + Hash }

variants! { Order: First, Second }
implements! { Order: Send + Sync + Copy + Debug + Eq }

methods! { [] Qss:
    fn new(ports: &mut Ports, equations: Equations) -> Qss;
}

methods! { [M: Message,] Qss<M>:
    fn variable(this: &Qss<M>, variable: VariableId) -> Out<M>;
    fn input(this: &Qss<M>, input: InputId) -> In<M>;
    fn threshold(this: &Qss<M>, threshold: ThresholdId) -> Out<M>;
}

methods! { [] QssVariable:
    fn new(value: f64) -> QssVariable;
    fn value(this: &QssVariable) -> f64;
    fn quantized(this: &QssVariable) -> f64;
    fn quantized_slope(this: &QssVariable) -> f64;
    fn after(this: QssVariable, elapsed: f64) -> QssVariable;
    fn quantize(this: &mut QssVariable, order: Order);
    fn set_derivative(this: &mut QssVariable, slope: f64, curvature: f64);
    fn time_to_quantum(this: &QssVariable, quantum: f64) -> f64;
}

implements! { QssVariable: Send + Sync + Copy + Debug + Default + PartialEq + Serialize + DeserializeOwned }
implements! { ThresholdId: Send + Sync + Copy + Debug + Eq + Hash }
implements! { VariableId: Send + Sync + Copy + Debug + Eq + Hash }

fields! { [I, O] Relay<I, O>:
    input: In<I>,
    output: Out<O>,
}

methods! { [I: Message, O: Message,] Relay<I, O>:
    fn new(ports: &mut Ports, delay: f64, answer: impl Fn(&I) -> Result<O> + Send + Sync + 'static) -> Relay<I, O>;
}

fields! { [T] Replay<T>:
    output: Out<T>,
}

methods! { [T: Message,] Replay<T>:
    fn new(ports: &mut Ports, events: Vec<(f64, T)>) -> Replay<T>;
}

fields! { [T] Sink<T>:
    input: In<T>,
}

methods! { [T: Message,] Sink<T>:
    fn new(ports: &mut Ports, path: impl Into<PathBuf>, fields: Vec<Field<T>>) -> Sink<T>;
}

methods! { [T,] Sink<T>:
    fn close(this: &Sink<T>) -> Result<()>;
}

fields! { [] Report:
    generated: u64,
    processed: u64,
}

methods! { [] Report:
    fn acceptance(this: Report) -> f64;
}

implements! { Report: Send + Sync + Copy + Debug + Default + Eq + Serialize + DeserializeOwned }

fields! { [J, S] Transducer<J, S>:
    generated: In<J>,
    processed: In<J>,
    stop: Out<S>,
}

methods! { [J: Message,] Transducer<J>:
    fn new(ports: &mut Ports, observation_time: f64) -> Transducer<J>;
}

methods! { [J: Message, S: Message,] Transducer<J, S>:
    fn reporting(
        ports: &mut Ports,
        observation_time: f64,
        verdict: impl Fn(Report) -> S + Send + Sync + 'static,
    ) -> Transducer<J, S>;
    fn window(this: &Transducer<J, S>) -> Report;
    fn total(this: &Transducer<J, S>) -> Report;
}

methods! { [T: Atomic,] T:
    fn time_advance(this: &T) -> f64;
    fn output(this: &T, outbox: &mut Outbox) -> Result<()>;
    fn internal(this: &mut T, event: &mut Event<'_>) -> Result<()>;
    fn external(this: &mut T, event: &mut Event<'_>) -> Result<()>;
    fn confluent(this: &mut T, event: &mut Event<'_>) -> Result<()>;
    fn start(this: &mut T, event: &mut Event<'_>) -> Result<()>;
    fn restructure(this: &mut T, structure: &mut Structure<'_>) -> Result<()>;
    fn state(this: &mut T) -> Option<&mut dyn Saved>;
}

methods! { ['a,] Event<'a>:
    fn now(this: &Event<'a>) -> Time;
    fn time(this: &Event<'a>) -> f64;
    fn elapsed(this: &Event<'a>) -> f64;
    fn resolution(this: &Event<'a>) -> Resolution;
    fn after(this: &Event<'a>, delay: f64) -> Result<Option<Time>>;
    fn bag[T: Message](this: &Event<'a>, port: In<T>) -> _;
    fn keep_schedule(this: &mut Event<'a>);
    fn schedule(this: &mut Event<'a>, at: Option<Time>);
    fn restructure(this: &mut Event<'a>);
}

methods! { [T: Saved,] T:
    fn save(this: &mut T) -> Result<Vec<u8>>;
    fn restore(this: &mut T, bytes: &[u8]) -> Result<()>;
}

methods! { [] Outbox:
    fn send[T: Message](this: &mut Outbox, port: Out<T>, message: T);
    fn send_all[T: Message](this: &mut Outbox, port: Out<T>, messages: impl IntoIterator<Item = T>);
}

implements! { Outbox: Send + Sync }
implements! { Component: Send + Sync + Copy + Debug + Ord + Hash + Serialize + DeserializeOwned + From<Handle<Qss>> }

methods! { [] CoupledModel:
    fn couple[P: Port](this: &mut CoupledModel, from: P, to: impl Port<Message = P::Message>) -> Result<()>;
    fn coupling_count(this: &CoupledModel) -> usize;
    fn new() -> CoupledModel;
    fn set_resolution(this: &mut CoupledModel, resolution: Resolution);
    fn set_max_rounds(this: &mut CoupledModel, rounds: u32);
    fn add[A: Atomic](
        this: &mut CoupledModel,
        parent: Component,
        name: &str,
        make: impl FnOnce(&mut Ports) -> A,
    ) -> Result<Handle<A>>;
    fn add_coupled(this: &mut CoupledModel, parent: Component, name: &str) -> Result<Component>;
    fn input[T: Message](this: &mut CoupledModel, coupled: Component, name: &str) -> Result<In<T>>;
    fn output[T: Message](this: &mut CoupledModel, coupled: Component, name: &str) -> Result<Out<T>>;
    fn find(this: &CoupledModel, coupled: Component, name: &str) -> Option<Component>;
    fn handle[A: Atomic](this: &CoupledModel, component: Component) -> Option<Handle<A>>;
    fn path(this: &CoupledModel, component: Component) -> String;
    fn atomic_count(this: &CoupledModel) -> usize;
}

const _: Component = CoupledModel::ROOT;
methods! { [] CoupledModel:
    fn select(this: &mut CoupledModel, coupled: Component, select: Select) -> Result<()>;
    fn template[A: Atomic](
        this: &mut CoupledModel,
        make: impl Fn(&mut Ports) -> A + Send + Sync + 'static,
    ) -> Template<A>;
}

implements! { CoupledModel: Send + Sync + Default + Index<Handle<Qss>> + IndexMut<Handle<Qss>> }

methods! { [] Ports:
    fn input[T: Message](this: &mut Ports, name: &str) -> In<T>;
    fn output[T: Message](this: &mut Ports, name: &str) -> Out<T>;
}

implements! { Ports: Send + Sync }

variants! { Transition: Internal, External, Confluent }
implements! { Transition: Send + Sync + Copy + Debug + Eq + Hash }

methods! { [] Select:
    fn priority(components: impl IntoIterator<Item = Component>) -> Select;
    fn rule(this: Select, imminent: impl IntoIterator<Item = Component>, winner: Component) -> Select;
}

implements! { Select: Send + Sync + Clone + Debug + Default + Serialize + DeserializeOwned }

methods! { [] Simulator:
    fn check_saveable(this: &mut Simulator) -> Result<()>;
    fn save(this: &mut Simulator, to: impl Write) -> Result<()>;
    fn restore(this: &mut Simulator, from: impl Read) -> Result<()>;
    fn new(model: CoupledModel) -> Result<Simulator>;
    fn model(this: &Simulator) -> &CoupledModel;
    fn resolution(this: &Simulator) -> Resolution;
    fn now(this: &Simulator) -> Time;
    fn next_time(this: &Simulator) -> Option<Time>;
    fn step(this: &mut Simulator) -> Result<Option<Time>>;
    fn run_until(this: &mut Simulator, until: Time) -> Result<()>;
    fn run(this: &mut Simulator) -> Result<()>;
    fn inject[T: Message](this: &mut Simulator, at: Time, port: In<T>, message: T) -> Result<()>;
    fn outputs[T: Message](this: &Simulator, port: Out<T>) -> _;
    fn active(this: &Simulator) -> _;
    fn transition_count(this: &Simulator, transition: Transition) -> u64;
    fn observe(this: &mut Simulator, observer: impl FnMut(&Simulator) + Send + Sync + 'static);
    fn halt_when(this: &mut Simulator, condition: impl Fn(&Simulator) -> bool + Send + Sync + 'static);
    fn is_halted(this: &Simulator) -> bool;
}

implements! { Simulator: Send + Sync + Index<Handle<Qss>> }

methods! { [] Structure<'_>:
    fn this(this: &Structure<'_>) -> Component;
    fn parent(this: &Structure<'_>) -> Component;
    fn reschedule(this: &mut Structure<'_>);
    fn add[A: Atomic](
        this: &mut Structure<'_>,
        parent: Component,
        name: &str,
        template: Template<A>,
    ) -> Result<Handle<A>>;
    fn add_coupled(this: &mut Structure<'_>, parent: Component, name: &str) -> Result<Component>;
    fn input[T: Message](this: &mut Structure<'_>, coupled: Component, name: &str) -> Result<In<T>>;
    fn output[T: Message](this: &mut Structure<'_>, coupled: Component, name: &str) -> Result<Out<T>>;
    fn couple[P: Port](this: &mut Structure<'_>, from: P, to: impl Port<Message = P::Message>) -> Result<()>;
    fn decouple[P: Port](this: &mut Structure<'_>, from: P, to: impl Port<Message = P::Message>) -> Result<()>;
    fn remove(this: &mut Structure<'_>, component: impl Into<Component>) -> Result<()>;
}
