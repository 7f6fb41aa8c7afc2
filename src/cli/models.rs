//! `cellspace models`.

use std::path::PathBuf;

use super::flags::add_rules;
use super::{aligned, say};
use crate::base::error::Result;
use crate::base::field::FieldInfo;
use crate::base::time::Resolution;
use crate::models::catalog::{Catalog, Definition};
use crate::run::RunOptions;
use crate::scenario::{Context, Scenario};
use crate::space::Schema;
use crate::topology::Neighborhood;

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

/// The fields that a model has with its default parameters.
pub(super) fn schema(definition: &Definition) -> Result<Schema> {
    Ok(definition.sample(&toml::Table::new(), Resolution::default())?.0.schema().clone())
}

/// A neighbourhood as the lines of `[space]` that ask for it.
pub(super) fn neighborhood_keys(neighborhood: &Neighborhood) -> Vec<String> {
    let named = |name: &str, range: f64| vec![format!("neighborhood = \"{name}\""), format!("range = {range}")];
    match neighborhood {
        Neighborhood::Moore(range) => named("moore", (*range).into()),
        Neighborhood::VonNeumann(range) => named("von_neumann", (*range).into()),
        Neighborhood::Minkowski { p, range } => [named("minkowski", *range), vec![format!("p = {p}")]].concat(),
        Neighborhood::Offsets(offsets) => {
            let axes = if offsets.iter().any(|offset| offset.z != 0) { 3 } else { 2 };
            let offsets: Vec<_> = offsets.iter().map(|offset| offset.to_array()[..axes].to_vec()).collect();
            vec![format!("neighborhood = {offsets:?}")]
        }
    }
}

fn describe(definition: &Definition) -> Result<String> {
    let schema = schema(definition)?;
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
    let boundary = format!("{:?}", definition.boundary).to_lowercase();
    Ok(format!(
        "{text}\n  Usual space\n    {}, boundary = \"{boundary}\"",
        neighborhood_keys(&definition.neighborhood).join(", ")
    ))
}
