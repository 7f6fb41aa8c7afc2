//! `cellspace._native`, which the Python package wraps. Settings and descriptions cross as JSON, and fields as buffers.

mod arrays;
mod calls;
mod run;
mod scenario;
mod stored;

use std::ffi::OsString;

use pyo3::prelude::*;

use crate::base::error::{Error, Result};
use crate::scenario::Node;

/// Settings that were given in the call `place`.
fn setting(json: &str, place: &str) -> Result<Node> {
    let json = serde_json::from_str(json).map_err(|cause| Error::input(cause.to_string()).in_place(place))?;
    Ok(Node::from_json(&json, place))
}

/// Runs the command line, and gives its exit status.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> PyResult<u8> {
    let python: Option<OsString> = py.import("sys")?.getattr("executable")?.extract()?;
    let program = python.map_or(Vec::new(), |python| vec![python, "-m".into(), "cellspace".into()]);
    Ok(py.detach(|| crate::cli::exit_status_of(&program, words, Vec::new())))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    crate::cli::hide_expected_panics();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(command, module)?)?;
    module.add_class::<calls::Caller>()?;
    module.add_class::<run::HeldRun>()?;
    module.add_class::<scenario::HeldScenario>()?;
    module.add_class::<stored::HeldFolder>()?;
    module.add_class::<stored::StoredTable>()
}
