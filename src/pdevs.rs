//! Modular Parallel DEVS: atomic models that exchange bags of messages through typed ports.
//!
//! Write an [`Atomic`], put instances in a [`CoupledModel`], couple their ports, and run it in a [`Simulator`].
//!
//! ```
//! use cellspace::pdevs::{Atomic, Event, In, CoupledModel, Out, Outbox, Simulator};
//! use cellspace::{NEVER, Result};
//!
//! /// Answers a number with its double two time units later, and ignores what comes meanwhile.
//! struct Doubler { input: In<i64>, output: Out<i64>, held: Option<i64> }
//!
//! impl Atomic for Doubler {
//!     fn time_advance(&self) -> f64 {
//!         if self.held.is_some() { 2.0 } else { NEVER }
//!     }
//!
//!     fn output(&self, outbox: &mut Outbox) -> Result<()> {
//!         outbox.send_all(self.output, self.held.map(|number| 2 * number));
//!         Ok(())
//!     }
//!
//!     fn internal(&mut self, _: &mut Event) -> Result<()> {
//!         self.held = None;
//!         Ok(())
//!     }
//!
//!     fn external(&mut self, event: &mut Event) -> Result<()> {
//!         match self.held {
//!             Some(_) => event.keep_schedule(),
//!             None => self.held = event.bag(self.input).next().copied(),
//!         }
//!         Ok(())
//!     }
//! }
//!
//! let mut model = CoupledModel::new();
//! let [first, second] = ["first", "second"].map(|name| {
//!     model.add(CoupledModel::ROOT, name, |ports| {
//!         Doubler { input: ports.input("in"), output: ports.output("out"), held: None }
//!     })
//! });
//! let (first, second) = (first?, second?);
//! model.couple(model[first].output, model[second].input)?;
//!
//! let mut simulator = Simulator::new(model)?;
//! simulator.inject(simulator.now(), simulator[first].input, 5)?;
//! simulator.run()?;
//! assert_eq!(simulator.resolution().units(simulator.now()), 4.0);
//! assert!(simulator.outputs(simulator[second].output).eq([&20]));
//! # Ok::<(), cellspace::Error>(())
//! ```
//!
//! # Order
//! A round collects the output of every imminent atomic, carries it across all levels of nesting, and then runs one
//! transition in each atomic that is imminent or has input. A bag holds injected messages first, then the others by
//! sender, in the order of the senders' [`Component`]s. Nothing depends on the number of threads.

/// Implements the traits of a plain id for a type whose parameter only marks what it stands for. Deriving them would
/// ask the same of that parameter.
macro_rules! typed_id {
    ($name:ident) => {
        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}

        impl<T> PartialEq for $name<T> {
            fn eq(&self, other: &Self) -> bool {
                self.0 == other.0
            }
        }

        impl<T> Eq for $name<T> {}

        impl<T> std::hash::Hash for $name<T> {
            fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
                std::hash::Hash::hash(&self.0, state);
            }
        }

        impl<T> std::fmt::Debug for $name<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_tuple(stringify!($name)).field(&self.0).finish()
            }
        }
    };
}

mod agenda;
mod atomic;
pub(crate) mod atomics;
mod component;
mod mail;
mod model;
pub(crate) mod modular;
mod port;
mod ports;
mod saved;
mod simulator;
mod structure;

pub use atomic::{Atomic, Event};
pub use component::{Component, Handle};
pub use mail::Outbox;
pub use model::{CoupledModel, Select};
pub use port::{In, Message, Out, Port};
pub use ports::Ports;
pub use saved::Saved;
pub use simulator::{Simulator, Transition};
pub use structure::{Structure, Template};
