//! A [`Run`]: a simulation on its way from a checked scenario to a finished run folder.

mod checkpoint;
mod doubts;
mod driver;
mod fields;
mod folder;
mod governor;
mod inputs;
mod job;
mod options;
mod output;
mod pacing;
pub(crate) mod record;
mod repaint;
mod resume;
mod series;
mod simulation;
mod steering;
mod summary;
#[cfg(test)]
mod tests;

pub use driver::Run;
pub use fields::FieldValue;
pub(crate) use folder::remove_run;
pub(crate) use governor::{Forcing, Governed};
pub(crate) use inputs::checksum;
pub(crate) use job::{Built, Job};
pub use options::RunOptions;
pub(crate) use options::{Pool, in_pool};
pub(crate) use resume::Resumption;
pub(crate) use series::TimeSeries;
pub(crate) use simulation::{EachMessage, LoneSpace, RecordedPort, Simulation};
pub use summary::Summary;
