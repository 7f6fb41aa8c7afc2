//! A script's model before it is compiled: which of its functions play which part, and so which style it has.

use std::sync::Arc;

use super::check::Role;
use super::declare::ModelSpec;
use super::syntax::Procedure;
use super::text::Script;
use crate::base::error::{Error, Result};
use crate::io::warn;
use crate::space::Style;

impl Style {
    const ALL: [Self; 3] = [Self::Multi, Self::CellDevs, Self::Synchronous];

    /// The functions that the engine calls. The first is the one that a model of this style must have.
    pub(super) fn roles(self) -> &'static [Role] {
        use Role::*;
        match self {
            Self::Multi => &[
                React,
                TimeAdvance,
                Internal,
                External,
                Confluent,
                Output,
                TakesInput,
                Init,
                WakesOnChange,
                Background,
            ],
            Self::CellDevs => &[Compute, Delay, Background],
            Self::Synchronous => &[Next, Step, Background],
        }
    }
}

/// A model of a script, before its parameters and its topology are known.
pub(super) struct ScriptedModel {
    pub(super) script: Arc<Script>,
    pub(super) spec: ModelSpec,
    pub(super) style: Style,
    /// Its own first, then those that all of the file's models share.
    pub(super) procedures: Vec<Procedure>,
    pub(super) constants: toml::Table,
}

impl ScriptedModel {
    pub(super) fn new(
        script: &Arc<Script>,
        spec: &ModelSpec,
        procedures: Vec<Procedure>,
        constants: &toml::Table,
    ) -> Result<Self> {
        let (script, spec, constants) = (script.clone(), spec.clone(), constants.clone());
        let mut model = Self { script, spec, style: Style::Synchronous, procedures, constants };
        if let Some(twice) =
            model.spec.parameters.iter().find(|parameter| model.constants.contains_key(&parameter.name))
        {
            return Err(model.error(format!("has a parameter `{}`, which is also a constant", twice.name)));
        }
        if model.spec.fields[0].is_empty() {
            return Err(model.error("has no fields").help("declare one, as in `field(\"alive\", false);`"));
        }
        model.style = model.find_style()?;
        model.warn_of_idle_functions();
        Ok(model)
    }

    /// An error about the model as a whole. `cause` continues "the model `name` ...".
    pub(super) fn error(&self, cause: impl std::fmt::Display) -> Error {
        self.script.locate(Error::input(format!("the model `{}` {cause}", self.spec.name)), self.spec.position)
    }

    pub(super) fn error_in(&self, procedure: &Procedure, cause: impl Into<String>) -> Error {
        Error::input(cause).at(&self.script.source, procedure.span.range())
    }

    pub(super) fn playing(&self, role: Role) -> Option<&Procedure> {
        let fits = |procedure: &&Procedure| {
            procedure.name == role.name() && procedure.parameters.len() == role.parameters().len()
        };
        self.procedures.iter().find(fits)
    }

    fn is_helper(&self, procedure: &Procedure) -> bool {
        self.script.calls(&procedure.name)
    }

    fn find_style(&self) -> Result<Style> {
        let is_own = |style: &Style| self.playing(style.roles()[0]).is_some_and(|main| main.owner.is_some());
        let is_defined = |style: &Style| self.playing(style.roles()[0]).is_some();
        let style = Style::ALL.into_iter().find(is_own).or_else(|| Style::ALL.into_iter().find(is_defined));
        if let (None, Some(transition)) = (style, self.playing(Role::Internal).or(self.playing(Role::External))) {
            let cause =
                format!("`{}` only suggests changes, and the model has no `react` to make them", transition.name);
            return Err(self
                .error_in(transition, cause)
                .help("define `fn react(cell, bag)`, or write a synchronous `fn next(cell)`"));
        }
        let style = style.ok_or_else(|| {
            self.error("has no function that changes a cell")
                .help("define `fn next(cell)` (synchronous), `fn compute(cell)` (Cell-DEVS) or `fn react(cell, bag)` (multiPDEVS)")
        })?;
        let others = Role::OF_CELLS.into_iter().filter(|role| !style.roles().contains(role));
        // A shared function may be meant for another of the file's models.
        let is_stray =
            |procedure: &&Procedure| !self.is_helper(procedure) && (procedure.owner.is_some() || !is_own(&style));
        match others.filter_map(|role| self.playing(role)).find(is_stray) {
            None => Ok(style),
            Some(stray) => {
                let names: Vec<&str> = style.roles().iter().map(|role| role.name()).collect();
                let cause = format!("a model with `{}` never calls `{}`", names[0], stray.name);
                Err(self.error_in(stray, cause).help(format!("the functions of its style are {}", names.join(", "))))
            }
        }
    }

    /// Of the parts of a multiPDEVS model, those that are nothing without another.
    fn warn_of_idle_functions(&self) {
        let has = |role| self.playing(role).is_some();
        let cause = match (has(Role::TimeAdvance), has(Role::Internal)) {
            _ if self.style.roles()[0] != Role::React => return,
            (false, true) => "has `internal`, but no `time_advance` to say when it runs",
            (true, false) if !has(Role::Output) && !has(Role::External) => {
                "has no `internal` to suggest anything, so `react` never runs"
            }
            _ => return,
        };
        warn(format_args!("the model `{}` in {} {cause}", self.spec.name, self.script.source.name));
    }
}
