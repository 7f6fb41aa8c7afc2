//! `render`, `view` and `export`, through the command.

mod docs;
mod exports;
mod images;
mod overlays;
mod pages;
mod refusals;
mod runs;
mod support;
