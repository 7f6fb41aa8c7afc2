//! Coupled models from scenario files.

mod packet;
mod part;
