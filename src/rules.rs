//! Rhai for cell rules and formulas, which are compiled, and the interpreter that other scripts share.
//!
//! The path of a scripted cell:
//!
//! 1. [`mod@file`] parses the [`text`], and has the [`interpreter`] run its top level, whose calls [`declare`] the fields.
//! 2. [`scripted`] finds the style from the functions that the script defines.
//! 3. Each function goes from Rhai's tree to our [`syntax`], and through [`check`] to the typed [`form`].
//! 4. That becomes [`native`] code for one cell, or steps in [`lanes`] for many.
//! 5. [`cells`] hands those to the engine as a model like any other.
//!
//! [`golly`] joins this path by writing a script, and [`cdpp`] by writing the typed form.

mod cdpp;
mod cells;
mod check;
mod closure;
mod data;
mod declare;
mod file;
mod form;
mod formula;
mod golly;
mod habits;
mod interpreter;
mod lanes;
mod maths;
mod native;
mod record;
mod scripted;
mod slips;
mod syntax;
#[cfg(test)]
mod tests;
mod text;

pub(crate) use cdpp::{RuleSet, Vocabulary, parse_rules};
pub(crate) use cells::{CdppCells, Inlet};
pub(crate) use closure::CellFunction;
pub(crate) use data::{from_field, from_toml, to_field, to_toml};
pub(crate) use declare::{Declarations, FieldSpec, register_parameters};
pub(crate) use file::{definitions, load_rules};
pub(crate) use formula::{Formula, InitialValue};
pub(crate) use golly::{GollyRule, GollySetting};
pub(crate) use interpreter::functions::{as_number, register_draws, register_own_draws};
pub(crate) use interpreter::limits::{MOST_ELEMENTS, MOST_LEVELS, Outcome, check_nesting};
pub(crate) use interpreter::{engine, share_constants, stop_when, with_deep_stack};
pub(crate) use text::Script;
