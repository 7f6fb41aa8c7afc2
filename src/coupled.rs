//! Coupled models from scenario files.
