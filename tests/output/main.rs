//! Run folders, through the command: what is recorded, how a run ends, and how it is resumed.
#![cfg(unix)]

mod checkpoints;
mod edits;
mod endings;
mod feedback;
mod fixtures;
mod instants;
mod library;
mod modes;
mod probes;
mod releases;
mod reliability;
mod scenarios;
mod support;
