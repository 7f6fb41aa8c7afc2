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
            Self::CellDevs => &[Compute, Delay, Init, Background],
            Self::Synchronous => &[Next, Step, Init, Background],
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
        if let Some(missing) = model.spec.phases.iter().find(|phase| model.find(phase, 1).is_none()) {
            let missing = model.error(format!("has a phase `{missing}`, but no `fn {missing}(cell)`"));
            return Err(missing.help("define it, or take it out of `phases`"));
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

    fn find(&self, name: &str, parameters: usize) -> Option<&Procedure> {
        self.procedures.iter().find(|procedure| procedure.name == name && procedure.parameters.len() == parameters)
    }

    pub(super) fn playing(&self, role: Role) -> Option<&Procedure> {
        let found = self.find(role.name(), role.parameters().len())?;
        let is_for_another_use = match role {
            _ if found.parameters.len() == 1 && self.spec.phases.contains(&found.name) => true,
            // Release 1 gave these names no meaning, so a script may call them as helpers.
            Role::AfterStep | Role::Lookahead | Role::Publishes => self.is_helper(found),
            Role::Prepare => self.is_helper(found) || self.is_meant_for_others(found),
            _ => false,
        };
        (!is_for_another_use).then_some(found)
    }

    /// Whether a function is shared, while the model's main one is its own.
    fn is_meant_for_others(&self, procedure: &Procedure) -> bool {
        procedure.owner.is_none() && self.playing(self.style.roles()[0]).is_some_and(|main| main.owner.is_some())
    }

    /// The functions that make up a step of a synchronous model.
    pub(super) fn phases(&self) -> Vec<&Procedure> {
        self.spec
            .phases
            .iter()
            .filter_map(|phase| self.find(phase, 1))
            .chain(self.playing(Role::Next).filter(|_| self.spec.phases.is_empty()))
            .collect()
    }

    /// Whether the script calls a function that would otherwise play `role`.
    pub(super) fn has_helper(&self, role: Role) -> bool {
        self.find(role.name(), role.parameters().len()).is_some_and(|found| self.is_helper(found))
    }

    fn is_helper(&self, procedure: &Procedure) -> bool {
        self.script.calls(&procedure.name)
    }

    /// Agents add their own functions to those of the synchronous style, which moves their ground.
    fn roles_in(&self, style: Style) -> &'static [Role] {
        use Role::*;
        if self.spec.has_agents() { &[Act, Delay, Next, Step, Init, Background] } else { style.roles() }
    }

    fn find_style(&self) -> Result<Style> {
        if self.spec.has_agents() && self.playing(Role::Act).is_none() {
            return Err(self.error("has agent fields, but its agents do nothing").help("define `fn act(cell)`"));
        }
        if self.spec.has_agents() && !self.spec.phases.is_empty() {
            return Err(self
                .error("has agents, so it cannot have phases")
                .help("`next` runs before `act` in each step"));
        }
        let is_own = |style: &Style| self.playing(self.roles_in(*style)[0]).is_some_and(|main| main.owner.is_some());
        let is_defined = |style: &Style| self.playing(style.roles()[0]).is_some();
        let style = Style::ALL.into_iter().find(is_own).or_else(|| Style::ALL.into_iter().find(is_defined));
        let style =
            if self.spec.phases.is_empty() && !self.spec.has_agents() { style } else { Some(Style::Synchronous) };
        if let (None, Some(transition)) = (style, self.playing(Role::Internal).or(self.playing(Role::External))) {
            let cause =
                format!("`{}` only suggests changes, and the model has no `react` to make them", transition.name);
            return Err(self
                .error_in(transition, cause)
                .help("define `fn react(cell, bag)`, or write a synchronous `fn next(cell)`"));
        }
        if let (None, Some(act)) = (style, self.playing(Role::Act)) {
            let help = "declare what travels, as in `agent_field(\"occupied\", false);`";
            return Err(self.error_in(act, "the model has no agents to act").help(help));
        }
        let style = style.ok_or_else(|| {
            self.error("has no function that changes a cell")
                .help("define `fn next(cell)` (synchronous), `fn compute(cell)` (Cell-DEVS) or `fn react(cell, bag)` (multiPDEVS)")
        })?;
        let is_called = |role: &Role| match role {
            Role::Step if self.playing(Role::AfterStep).is_some() => true,
            Role::Next if !self.spec.phases.is_empty() => false,
            _ => self.roles_in(style).contains(role),
        };
        let others = Role::OF_CELLS.into_iter().filter(|role| !is_called(role));
        let is_own = |style: &Style| {
            is_own(style) || self.phases().iter().any(|phase| phase.owner.is_some() && !self.spec.phases.is_empty())
        };
        // A shared function may be meant for another of the file's models.
        let is_stray =
            |procedure: &&Procedure| !self.is_helper(procedure) && (procedure.owner.is_some() || !is_own(&style));
        match others.filter_map(|role| self.playing(role)).find(is_stray) {
            None => Ok(style),
            Some(stray) => {
                let names: Vec<&str> = self.roles_in(style).iter().map(|role| role.name()).collect();
                let main = if self.spec.phases.is_empty() { names[0] } else { "phases" };
                let cause = format!("a model with `{main}` never calls `{}`", stray.name);
                Err(self.error_in(stray, cause).help(format!("the functions of its style are {}", names.join(", "))))
            }
        }
    }

    fn is_init_passed_over(&self) -> bool {
        let is_idle = |init: &Procedure| !self.is_helper(init) && self.is_meant_for_others(init);
        !self.script.defines("react", 2) && !self.spec.has_agents() && self.playing(Role::Init).is_some_and(is_idle)
    }

    /// Of the parts of a model, those that are nothing without another.
    fn warn_of_idle_functions(&self) {
        let has = |role| self.playing(role).is_some();
        let cause = match (has(Role::TimeAdvance), has(Role::Internal)) {
            _ if !self.spec.globals.is_empty() && !has(Role::AfterStep) => {
                "has a global, but no `fn after_step(space)` to change it"
            }
            _ if self.is_init_passed_over() => "does not run a shared `init`; put the model's name and a dot before it",
            _ if self.style != Style::Multi => return,
            (false, true) => "has `internal`, but no `time_advance` to say when it runs",
            (true, false) if !has(Role::Output) && !has(Role::External) => {
                "has no `internal` to suggest anything, so `react` never runs"
            }
            _ => return,
        };
        warn(format_args!("the model `{}` in {} {cause}", self.spec.name, self.script.source.name));
    }
}
