//! Many runs from one call: sweeps and scenario scripts.

pub(crate) mod script;
pub(crate) mod sweep;
