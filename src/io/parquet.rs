//! Parquet: every file is written through `ParquetFile`, and read through `read`.

mod batches;
mod differences;
mod file;
mod pages;
pub(crate) mod read;
mod values;

pub(crate) use batches::write_batches;
pub(crate) use file::{ParquetFile, cannot_write, schema};
pub(crate) use pages::Chunk;
pub(crate) use values::Encoded;
