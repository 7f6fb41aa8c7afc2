//! Parquet: every file is written through `ParquetFile`, and read through `read`.

mod batches;
mod file;
pub(crate) mod pages;
pub(crate) mod read;

pub(crate) use batches::write_batches;
pub(crate) use file::{ParquetFile, cannot_write, schema};
