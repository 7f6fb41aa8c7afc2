//! Rules files: from what they declare and define to models for the catalog.

use std::path::Path;
use std::sync::Arc;

use rhai::{Dynamic, EvalAltResult, Position, Scope};

use super::cells::{self, Style};
use super::check::Role;
use super::data::to_toml;
use super::declare::{Declarations, ModelSpec};
use super::functions::register_own_draws;
use super::interpreter::{engine, share_constants, with_deep_stack};
use super::limits::Outcome;
use super::syntax::{Procedure, functions};
use super::text::Script;
use crate::base::error::{Error, ErrorKind, Result};
use crate::io::{read_text, warn};
use crate::models::catalog::Definition;

/// A model of a script, before its parameters and its topology are known.
pub(super) struct ScriptedModel {
    pub(super) script: Arc<Script>,
    pub(super) spec: ModelSpec,
    pub(super) style: Style,
    /// Its own first, then those that all of the file's models share.
    pub(super) procedures: Vec<Procedure>,
    pub(super) constants: toml::Table,
}

/// The models of a rules file. If the file goes on to a study, that part is not run.
pub(crate) fn load_rules(path: &Path) -> Result<Vec<Definition>> {
    let source = read_text(path)?;
    with_deep_stack(|| {
        let (script, declarations, mut engine) = (Arc::new(Script::parse(source)?), Declarations::default(), engine());
        declarations.register(&mut engine);
        for opening in ["scenario", "load", "read_table"] {
            engine.register_fn(opening, |_: Dynamic| -> Outcome<()> {
                Err(EvalAltResult::Exit(Dynamic::UNIT, Position::NONE).into())
            });
        }
        engine.register_fn("save_table", |_: Dynamic, _: Dynamic| ());
        engine.register_fn("save_table", |_: Dynamic, _: Dynamic, _: Dynamic| ());
        register_own_draws(&mut engine, 0);
        engine.register_fn("argument", |_: Dynamic, default: Dynamic| default);
        share_constants(&mut engine, rhai::Map::from([("ARGUMENTS".into(), rhai::Array::new().into())]));
        let mut scope = Scope::new();
        engine.run_ast_with_scope(&mut scope, &script.ast).map_err(|error| script.explain(*error, ErrorKind::Input))?;
        let constants =
            scope.iter_raw().filter(|&(_, is_constant, _)| is_constant).map(|(name, _, value)| (name, value));
        definitions(&script, path, &declarations, constants)
    })
}

/// The models that a script has declared so far. Call this within [`with_deep_stack`].
pub(crate) fn definitions<'a>(
    script: &Arc<Script>,
    path: &Path,
    declarations: &Declarations,
    constants: impl Iterator<Item = (&'a str, &'a Dynamic)>,
) -> Result<Vec<Definition>> {
    let specs = declarations.models(&path.file_stem().unwrap_or_default().to_string_lossy());
    if specs.is_empty() {
        return Ok(Vec::new());
    }
    // A study may keep other things in constants, which rules then cannot see.
    let constants: toml::Table =
        constants.filter_map(|(name, value)| Some((name.into(), to_toml(value).ok()?))).collect();
    let hint = if script.defines("step", 1) { " for a step's length, or `fn next(cell)` for the rule" } else { "" };
    script.check_unused(&Role::OF_CELLS.map(|role| (role.name(), role.parameters())), hint)?;
    let procedures = functions(script);
    let names = || specs.iter().map(|spec| &spec.name);
    for (procedure, owner) in procedures.iter().filter_map(|procedure| Some((procedure, procedure.owner.as_ref()?))) {
        if names().all(|name| name != owner) {
            let unknown = Error::input(format!("this function is for the model `{owner}`, which is not declared"));
            return Err(unknown.suggest(owner, names()).at(&script.source, procedure.span.range()));
        }
    }
    let define = |spec: &ModelSpec| {
        let owned_by = |owner: Option<&String>| -> Vec<Procedure> {
            procedures.iter().filter(|procedure| procedure.owner.as_ref() == owner).cloned().collect()
        };
        let procedures = [owned_by(Some(&spec.name)), owned_by(None)].concat();
        ScriptedModel::new(script, spec, procedures, &constants).map(ScriptedModel::define)
    };
    specs.iter().map(define).collect()
}

impl ScriptedModel {
    fn new(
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

    fn define(self) -> Definition {
        let ModelSpec { name, about, parameters, neighborhood, boundary, .. } = self.spec.clone();
        let about = if about.is_empty() { format!("from {}", self.script.source.name) } else { about };
        let mut definition = Definition::new(&name, &about, move |setup| with_deep_stack(|| cells::make(&self, setup)));
        definition.parameters = parameters;
        definition.neighborhood = neighborhood.unwrap_or(definition.neighborhood);
        definition.boundary = boundary.unwrap_or(definition.boundary);
        definition
    }
}
