//! The parts of a scenario that are written in Rhai.

use std::path::Path;

use super::layer::Brush;
use crate::catalog::Catalog;
use crate::error::{Error, Result};
use crate::topology::Topology;

/// Adds the cell models of a rules file.
pub(super) fn add_rules(_catalog: &mut Catalog, path: &Path) -> Result<()> {
    Err(Error::cannot_read(path, "rules files are not supported yet"))
}

/// Compiles an expression of position. The caller checks its values against the field, and places its errors.
pub(super) fn expression(_text: &str, _topology: &Topology, _seed: u64) -> Result<Brush> {
    Err(Error::input("expressions are not supported yet"))
}
