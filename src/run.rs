//! Drives a simulation from its start to a finished run folder.
