//! Many runs from one call: sweeps, scenario scripts and the experiment of the multiPDEVS paper.

pub(crate) mod bench;
pub(crate) mod script;
pub(crate) mod sweep;
