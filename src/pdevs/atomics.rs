//! Ready-made atomic models for the [`pdevs`](crate::pdevs) kernel. Their ports are public fields.

mod adaptor;
mod events;
mod generator;
mod processor;
mod qss;
mod relay;
mod replay;
mod sink;
mod transducer;

pub(crate) use adaptor::Wrapped;
pub use adaptor::{Adaptor, CellMessage};
pub(crate) use events::EventColumns;
pub use events::read_events;
pub use generator::Generator;
pub use processor::Processor;
pub(crate) use qss::Function;
pub use qss::{Crossing, Equations, InputId, Order, Qss, QssVariable, ThresholdId, Values, VariableId};
pub use relay::Relay;
pub use replay::Replay;
pub use sink::Sink;
pub use transducer::{Report, Transducer};
