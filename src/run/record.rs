//! Run folders: trajectories as Parquet.
//!
//! Rows are gathered from a space a tile at a time (`cells`), queued in batches (`writer`), turned into row groups on
//! other threads (`encode`) and appended to numbered files (`parts`). `reader` brings a folder back.

mod aggregates;
mod arrears;
mod batch;
mod cells;
mod encode;
mod exact;
mod footers;
mod gauge;
mod layout;
mod manifest;
mod parts;
mod probes;
mod reader;
mod recorder;
mod rows;
mod scattered;
mod selection;
mod settings;
mod sink;
pub(crate) mod stored;
mod table;
mod writer;

pub(crate) use aggregates::{Aggregates, aggregate};
pub(crate) use gauge::Gauge;
pub(crate) use manifest::{GridInfo, InputFile, Manifest, PortTable, Seconds, SpaceInfo, Status, Timestamp};
pub(crate) use parts::{Destination, Written, remove_parts, remove_table};
pub use reader::RunFolder;
pub(crate) use recorder::{Recorder, next_multiple, round_interval};
pub(crate) use rows::{RowStream, StoredRows};
pub(crate) use selection::unused_name;
pub(crate) use settings::{Mode, Recording, Subject};
pub use sink::Sink;
pub(crate) use table::{Places, TableShape};
pub(crate) use writer::TableWriter;
