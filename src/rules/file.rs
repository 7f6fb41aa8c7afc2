//! Rules files: from what they declare and define to models for the catalog.

use std::path::Path;
use std::sync::Arc;

use rhai::{Dynamic, EvalAltResult, Position, Scope};

use super::cells;
use super::check::Role;
use super::data::{from_toml, to_toml};
use super::declare::{Declarations, ModelSpec};
use super::interpreter::functions::register_own_draws;
use super::interpreter::limits::Outcome;
use super::interpreter::{engine, share_constants, with_deep_stack};
use super::scripted::ScriptedModel;
use super::syntax::{Procedure, procedures_of};
use super::text::Script;
use crate::base::error::{Error, ErrorKind, Result, Source};
use crate::io::read_text;
use crate::models::catalog::Definition;

/// The models of a rules file. If the file goes on to a study, that part is not run.
pub(crate) fn load_rules(path: &Path) -> Result<Vec<Definition>> {
    read_rules(read_text(path)?, path, &toml::Table::new())
}

/// The model of a script that a front end has written. Its functions also see `constants`, which need no parsing.
pub(crate) fn generated(source: Source, constants: &toml::Table) -> Result<Definition> {
    let models = read_rules(source, Path::new("generated"), constants)?;
    models.into_iter().next().ok_or_else(|| Error::input("the script declares no model"))
}

fn read_rules(source: Source, path: &Path, given: &toml::Table) -> Result<Vec<Definition>> {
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
        let given: Vec<_> = given.iter().map(|(name, value)| (name.as_str(), from_toml(value))).collect();
        definitions(&script, path, &declarations, constants.chain(given.iter().map(|(name, value)| (*name, value))))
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
    let phases = specs.iter().flat_map(|spec| &spec.phases).map(|phase| (phase.as_str(), Role::Next.parameters()));
    let roles = Role::OF_CELLS.into_iter().chain(specs.iter().any(ModelSpec::has_agents).then_some(Role::Act));
    script.check_unused(&Vec::from_iter(phases.chain(roles.map(|role| (role.name(), role.parameters())))), hint)?;
    let procedures = procedures_of(script);
    let names = || specs.iter().map(|spec| &spec.name);
    for (procedure, owner) in procedures.iter().filter_map(|procedure| Some((procedure, procedure.owner.as_ref()?))) {
        if names().all(|name| name != owner) {
            let unknown = Error::input(format!("this function is for the model `{owner}`, which is not declared"));
            return Err(unknown.suggest(owner, names()).at(&script.source, procedure.span.range()));
        }
    }
    let read = |spec: &ModelSpec| {
        let owned_by = |owner: Option<&String>| -> Vec<Procedure> {
            procedures.iter().filter(|procedure| procedure.owner.as_ref() == owner).cloned().collect()
        };
        let procedures = [owned_by(Some(&spec.name)), owned_by(None)].concat();
        ScriptedModel::new(script, spec, procedures, &constants).map(define)
    };
    specs.iter().map(read).collect()
}

fn define(model: ScriptedModel) -> Definition {
    let ModelSpec { name, about, parameters, globals, neighborhood, boundary, .. } = model.spec.clone();
    let about = if about.is_empty() { format!("from {}", model.script.source.name) } else { about };
    let mut definition = Definition::new(&name, &about, move |setup| with_deep_stack(|| cells::make(&model, setup)));
    (definition.parameters, definition.globals, definition.reads_dials) = (parameters, globals, true);
    definition.neighborhood = neighborhood.unwrap_or(definition.neighborhood);
    definition.boundary = boundary.unwrap_or(definition.boundary);
    definition
}
