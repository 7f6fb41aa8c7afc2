//! Continuous systems by quantised-state integration.

mod equations;
mod solver;
mod variable;

pub(crate) use equations::OfVariables;
pub use equations::{Crossing, Equations, InputId, ThresholdId, Values, VariableId};
use solver::Solver;
pub use variable::{Order, QssVariable};

use crate::base::error::Result;
use crate::pdevs::{Atomic, Event, In, Message, Out, Outbox, Ports, Saved};

const FOREIGN_ID: &str = "the id belongs to other equations";

/// Integrates a small system of [`Equations`]. Each variable, input and threshold has a port of its own name.
///
/// A variable's port sends its value at the start, at each of its quantisations and after a reset. A threshold's port
/// sends its level when it is crossed.
///
/// ```
/// use cellspace::atomics::{Equations, Order, Qss};
/// use cellspace::pdevs::{CoupledModel, Simulator};
///
/// let mut decay = Equations::new(Order::Second);
/// let x = decay.variable("x", 1.0, 1e-4);
/// decay.derivative(x, move |values| -values[x]);
/// let mut model = CoupledModel::new();
/// let qss = model.add(CoupledModel::ROOT, "decay", |ports| Qss::new(ports, decay))?;
///
/// let mut simulator = Simulator::new(model)?;
/// for _ in 0..50 {
///     simulator.step()?;
/// }
/// let time = simulator.resolution().units(simulator.now());
/// let value = simulator.outputs(simulator[qss].variable(x)).next().unwrap();
/// assert!((value - (-time).exp()).abs() <= 1e-4);
/// # Ok::<(), cellspace::Error>(())
/// ```
pub struct Qss<M = f64> {
    equations: Equations,
    ports: Vec<QuantityPort<M>>,
    thresholds: Vec<Out<M>>,
    pack: fn(f64) -> M,
    unpack: fn(&M) -> f64,
    solver: Solver,
}

enum QuantityPort<M> {
    Variable(Out<M>),
    Input(In<M>),
}

impl Qss {
    /// An integrator whose ports carry plain numbers.
    pub fn new(ports: &mut Ports, equations: Equations) -> Self {
        Self::carrying(ports, equations, |value| value, |&value| value)
    }
}

impl<M: Message> Qss<M> {
    pub(crate) fn carrying(ports: &mut Ports, equations: Equations, pack: fn(f64) -> M, unpack: fn(&M) -> f64) -> Self {
        let thresholds = equations.thresholds.iter().map(|threshold| ports.output(&threshold.name)).collect();
        let ports = equations.quantities.iter().map(|quantity| match quantity.quantum {
            Some(_) => QuantityPort::Variable(ports.output(&quantity.name)),
            None => QuantityPort::Input(ports.input(&quantity.name)),
        });
        Self { ports: ports.collect(), thresholds, pack, unpack, solver: Solver::new(&equations), equations }
    }

    /// The port of a variable.
    pub fn variable(&self, variable: VariableId) -> Out<M> {
        let QuantityPort::Variable(port) = self.ports[variable.0] else { panic!("{FOREIGN_ID}") };
        port
    }

    /// The port of an input. Of several values that arrive at once, the last holds.
    pub fn input(&self, input: InputId) -> In<M> {
        let QuantityPort::Input(port) = self.ports[input.0] else { panic!("{FOREIGN_ID}") };
        port
    }

    /// The port of a threshold.
    pub fn threshold(&self, threshold: ThresholdId) -> Out<M> {
        self.thresholds[threshold.0]
    }
}

impl<M: Message> Atomic for Qss<M> {
    fn start(&mut self, event: &mut Event) -> Result<()> {
        self.equations.check()?;
        self.solver.plan(&self.equations, event.resolution())
    }

    fn time_advance(&self) -> f64 {
        self.solver.step
    }

    fn output(&self, outbox: &mut Outbox) -> Result<()> {
        for &variable in &self.solver.due {
            outbox.send(self.variable(VariableId(variable)), (self.pack)(self.solver.value_at_event(variable)));
        }
        for &threshold in &self.solver.crossed {
            outbox.send(self.thresholds[threshold], (self.pack)(self.equations.thresholds[threshold].level));
        }
        Ok(())
    }

    fn internal(&mut self, event: &mut Event) -> Result<()> {
        self.solver.fire(&self.equations)?;
        self.solver.plan(&self.equations, event.resolution())
    }

    fn external(&mut self, event: &mut Event) -> Result<()> {
        self.solver.advance(event.elapsed());
        for (input, port) in self.ports.iter().enumerate() {
            if let QuantityPort::Input(port) = *port
                && let Some(message) = event.bag(port).last()
            {
                self.solver.set_input(input, (self.unpack)(message));
            }
        }
        self.solver.plan(&self.equations, event.resolution())
    }

    fn state(&mut self) -> Option<&mut dyn Saved> {
        Some(&mut self.solver)
    }
}
