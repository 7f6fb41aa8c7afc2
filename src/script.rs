//! Rhai scripts and compiled cell rules.
