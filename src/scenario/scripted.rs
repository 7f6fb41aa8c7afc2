//! The parts of a scenario that are written in Rhai.

use std::path::Path;
use std::sync::Arc;

use super::layer::Brush;
use crate::catalog::Catalog;
use crate::error::{Error, Result};
use crate::field::FieldInfo;
use crate::script::{InitialValue, load_rules};
use crate::topology::Topology;

/// Adds the cell models of a rules file.
pub(super) fn add_rules(catalog: &mut Catalog, path: &Path) -> Result<()> {
    load_rules(path)?.into_iter().for_each(|definition| catalog.add(definition));
    Ok(())
}

/// Compiles an expression of position. The caller places its errors.
pub(super) fn expression(text: &str, field: &FieldInfo, topology: &Topology, seed: u64) -> Result<Brush> {
    let value = InitialValue::compile(text, field, topology, seed)?;
    let as_input = |error: Error| Error::input(error.message());
    Ok(Arc::new(move |cell, position| value.of(cell, position).map(Some).map_err(as_input)))
}
