//! The files of CD++: a model's text with its macros, the sections of that, and the data files that it names.

mod data;
mod macros;
mod sections;

pub(crate) use data::{Band, cell_lines, events, map_values, milliseconds, palette, value};
pub(crate) use macros::{ModelText, find_file};
pub(crate) use sections::{Section, sections, tuple, tuples, words};
