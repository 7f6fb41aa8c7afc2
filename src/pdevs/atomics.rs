//! The library of atomics, and the adaptor that makes a space one.

mod adaptor;
mod generator;
mod processor;
mod qss;
mod relay;
mod replay;
mod transducer;

pub(crate) use adaptor::Wrapped;
pub use adaptor::{Adaptor, CellMessage};
pub use generator::Generator;
pub use processor::Processor;
pub(crate) use qss::OfVariables;
pub use qss::{Crossing, Equations, InputId, Order, Qss, QssVariable, ThresholdId, Values, VariableId};
pub use relay::Relay;
pub use replay::Replay;
pub use transducer::{Report, Transducer};
