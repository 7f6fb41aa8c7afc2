//! Ready-made atomic models for the [`pdevs`](crate::pdevs) kernel. Their ports are public fields.

mod generator;
mod processor;
mod qss;
mod relay;
mod transducer;

pub use generator::Generator;
pub use processor::Processor;
pub(crate) use qss::Function;
pub use qss::{Crossing, Equations, Order, Qss, QssVariable};
pub use relay::Relay;
pub use transducer::{Report, Transducer};
