//! Coupled models from scenario files.

mod diagram;
mod network;
mod packet;
mod part;
mod typing;
