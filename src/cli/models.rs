//! `cellspace models`.

use std::path::PathBuf;

use super::flags::add_rules;
use super::say;
use crate::base::error::Result;
use crate::base::field::FieldInfo;
use crate::io::aligned;
use crate::models::catalog::{Catalog, Definition};
use crate::run::RunOptions;
use crate::scenario::{Context, Scenario, boundary_name, neighborhood_keys};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cellspace models\n  cellspace models fire\n  cellspace models --rules sandpile.rhai"
)]
pub(super) struct ModelsArgs {
    /// The model to describe [default: all]
    name: Option<String>,
    /// Add a script's cell models to the built-in ones
    #[arg(long, value_name = "FILE.rhai")]
    rules: Vec<PathBuf>,
}

pub(super) fn run(args: &ModelsArgs, options: RunOptions) -> Result<()> {
    let catalog = with_rules(options, &args.rules)?;
    let chosen = match &args.name {
        Some(name) => std::slice::from_ref(catalog.find(name)?),
        None => catalog.definitions(),
    };
    say(chosen.iter().map(describe).collect::<Result<Vec<_>>>()?.join("\n\n"))
}

pub(super) fn with_rules(options: RunOptions, rules: &[PathBuf]) -> Result<Catalog> {
    let mut scenario = Scenario::parse("")?;
    scenario.options = options;
    add_rules(&mut scenario, rules)?;
    Ok(Context::new(&scenario)?.catalog)
}

fn describe(definition: &Definition) -> Result<String> {
    let schema = definition.schema()?;
    let field = |(field, &default): (&FieldInfo, _)| {
        let note = if field.recorded { "" } else { " (recorded only if asked for)" };
        [format!("{} = {}", field.name, field.show(default)), field.wanted(), format!("{}{note}", field.about)]
    };
    let part = |field: &FieldInfo| [field.name.clone(), field.wanted(), field.about.clone()];
    let parameters =
        definition.parameters.iter().map(|known| [format!("{} = {}", known.name, known.default), known.about.clone()]);
    let sections = [
        ("Fields", aligned("    ", &schema.fields.iter().zip(&schema.defaults).map(field).collect::<Vec<_>>())),
        ("Parameters", aligned("    ", &parameters.collect::<Vec<_>>())),
        ("Input", aligned("    ", &schema.input.iter().map(part).collect::<Vec<_>>())),
        ("Output", aligned("    ", &schema.output.iter().map(part).collect::<Vec<_>>())),
    ];
    let mut text = format!("{}: {}", definition.name, definition.about);
    for (title, lines) in sections.iter().filter(|(_, lines)| !lines.is_empty()) {
        text += &format!("\n  {title}\n{lines}");
    }
    let (neighborhood, boundary) = (neighborhood_keys(&definition.neighborhood), boundary_name(definition.boundary));
    Ok(format!("{text}\n  Usual space\n    {}, boundary = \"{boundary}\"", neighborhood.join(", ")))
}
