//! `cellspace new`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::models::{neighborhood_keys, schema, with_rules};
use super::{aligned, say};
use crate::catalog::{Catalog, Definition};
use crate::error::{Error, Result};
use crate::field::{FieldInfo, Kind, Value};
use crate::formats::extension;
use crate::space::Schema;

/// A lively start for the built-in models that a spot in one field does not set going: model, field and layers.
const STARTS: [(&str, &str, &str); 4] = [
    ("forest", "state", r#"[{ value = "tree", probability = 0.7 }, { value = "burning", cells = [[32, 32]] }]"#),
    ("sir", "s", "[1, { value = 0.75, cells = [[32, 32]] }]"),
    ("sir", "i", "[0, { value = 0.25, cells = [[32, 32]] }]"),
    ("wildfire", "phase", r#"{ value = "burning", cells = [[32, 32]] }"#),
];

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cellspace new fire\n  cellspace new life soup.toml")]
pub(super) struct Args {
    /// The model, from `cellspace models`
    #[arg(default_value = "fire")]
    model: String,
    /// The file to write, or - for stdout [default: MODEL.toml]
    file: Option<PathBuf>,
    /// Add a script's cell models to the built-in ones
    #[arg(long, value_name = "FILE.rhai")]
    rules: Vec<PathBuf>,
}

pub(super) fn run(args: &Args, catalog: &Catalog) -> Result<()> {
    let (model, file) = match &args.file {
        None if extension(args.model.as_ref()) == "toml" => ("fire", PathBuf::from(&args.model)),
        file => (args.model.as_str(), file.clone().unwrap_or_else(|| format!("{}.toml", args.model).into())),
    };
    let catalog = with_rules(catalog, &args.rules)?;
    let rules = args.rules.iter().map(|rules| from_folder_of(&file, rules)).collect::<Result<Vec<_>>>()?;
    let text = scenario(catalog.find(model)?, &rules)?;
    if file == Path::new("-") {
        return say(text.trim_end());
    }
    let file = if file.extension().is_none() { file.with_extension("toml") } else { file };
    File::create_new(&file).and_then(|mut new| new.write_all(text.as_bytes())).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => Error::input(format!("{} already exists", file.display()))
            .help(format!("name another file, as in `cellspace new {model} other.toml`")),
        _ => Error::cannot_write(&file, cause),
    })?;
    say(format_args!("Wrote {0}. Run it with `cellspace run {0}`.", file.display()))
}

fn from_folder_of(scenario: &Path, rules: &Path) -> Result<String> {
    let way = crate::formats::from_folder(scenario.parent().unwrap_or(Path::new("")), rules);
    Ok(way.map_err(|cause| Error::cannot_write(scenario, cause))?.to_string_lossy().into_owned())
}

fn scenario(definition: &Definition, rules: &[String]) -> Result<String> {
    let comment =
        |about: &str| if about.is_empty() { String::new() } else { format!("# {}", about.replace('\n', " ")) };
    let parameters = definition.parameters.iter().map(|known| {
        let is_from_files = ["rule", "cell_size"].contains(&known.name.as_str());
        [format!("{}{} = {}", if is_from_files { "# " } else { "" }, known.name, known.default), comment(&known.about)]
    });
    Ok(format!(
        r#"{about}

until = 100   # the last time that is simulated
seed = 0      # decides every random draw
{rules}
[model]
name = {name}
{parameters}

[space]
size = [64, 64]   # one to three lengths; leave it out to take the size from a file in [initial]
boundary = "{boundary}"   # "open", "fixed" or "wrapped"
{neighborhood}

# A field is a value, a file (CSV matrix, ASCII grid, GeoTIFF, PNG, RLE), or a list of layers such as
#   {{ value = 1, box = {{ from = [0, 0], to = [9, 9] }} }}
#   {{ value = 1, cells = [[3, 4], [5, 6]] }}
#   {{ value = 1, probability = 0.3 }}
#   {{ uniform = [0, 1] }}
[initial]
{initial}

[record]
mode = "snapshots"   # "changes", "snapshots", "final" or "none"
every = 1
"#,
        about = comment(&definition.about),
        rules =
            if rules.is_empty() { String::new() } else { format!("rules = {}\n", toml::Value::from(rules.to_vec())) },
        name = toml::Value::from(definition.name.as_str()),
        parameters = aligned("", &parameters.collect::<Vec<_>>()),
        boundary = format!("{:?}", definition.boundary).to_lowercase(),
        neighborhood = neighborhood_keys(&definition.neighborhood).join("\n"),
        initial = initial(&definition.name, &schema(definition)?),
    ))
}

/// Every field with its default in a comment, but for those that give the run something to show.
fn initial(model: &str, schema: &Schema) -> String {
    let fields = || schema.fields.iter().zip(schema.defaults.iter().copied());
    let start = |field: &FieldInfo| STARTS.iter().find(|start| (start.0, start.1) == (model, &field.name));
    let spotted = (schema.fields.iter().filter(|field| field.recorded))
        .min_by_key(|field| field.kind != Kind::Float)
        .filter(|_| schema.fields.iter().all(|field| start(field).is_none()));
    let line = |(field, default)| match start(field) {
        Some((_, name, layers)) => format!("{name} = {layers}"),
        None if spotted == Some(field) => format!("{} = {}", field.name, spot(field, default)),
        None => format!("# {} = {}   # {}", field.name, written(field, default), field.kind),
    };
    fields().map(line).collect::<Vec<_>>().join("\n")
}

fn written(field: &FieldInfo, value: Value) -> String {
    match field.kind {
        Kind::Category(_) => toml::Value::from(field.show(value)).to_string(),
        _ => field.show(value),
    }
}

/// Layers that give some cells another value than the default.
fn spot(field: &FieldInfo, default: Value) -> String {
    let (other, shape) = match field.kind.range() {
        None => (Value::Float((3.0 * default.as_f64()).max(1.0)), "circle = { center = [32, 32], radius = 5 }"),
        Some((min, max)) => {
            (Value::Int(if default.as_i64() < max { default.as_i64() + 1 } else { min }), "probability = 0.3")
        }
    };
    format!("[{}, {{ value = {}, {shape} }}]", written(field, default), written(field, other))
}
