//! `cellspace new`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::models::{neighborhood_keys, schema, with_rules};
use super::{aligned, say};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::io::{extension, warn};
use crate::models::catalog::Definition;
use crate::run::{Run, RunOptions, in_pool};
use crate::scenario::Scenario;
use crate::space::Schema;
use crate::topology::Neighborhood;

/// How many starts are tried, and for how long.
const MOST_STARTS: usize = 24;
const TRIAL_INSTANTS: usize = 20;

/// Fields and their layers.
type Start = Vec<(String, String)>;

/// A lively start for the built-in models that a spot in one field does not set going: model, field and layers.
const STARTS: [(&str, &str, &str); 5] = [
    ("forest", "state", r#"[{ value = "tree", probability = 0.7 }, { value = "burning", cells = [[32, 32]] }]"#),
    ("sir", "s", "[1, { value = 0.75, cells = [[32, 32]] }]"),
    ("sir", "i", "[0, { value = 0.25, cells = [[32, 32]] }]"),
    ("wildfire", "phase", r#"{ value = "burning", cells = [[32, 32]] }"#),
    ("wildfire", "rate", "{ uniform = [1, 15] }"),
];
/// The built-in models whose front would have left the grid by the usual end.
const BRIEF: [&str; 2] = ["forest", "sir"];

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cellspace new fire\n  cellspace new life soup.toml")]
pub(super) struct NewArgs {
    /// The model, from `cellspace models`
    #[arg(default_value = "fire")]
    model: String,
    /// The file to write, or - for stdout [default: MODEL.toml]
    file: Option<PathBuf>,
    /// Add a script's cell models to the built-in ones
    #[arg(long, value_name = "FILE.rhai")]
    rules: Vec<PathBuf>,
}

pub(super) fn run(args: &NewArgs, options: RunOptions) -> Result<()> {
    let (model, file) = match &args.file {
        None if extension(args.model.as_ref()) == "toml" => ("fire", PathBuf::from(&args.model)),
        file => (args.model.as_str(), file.clone().unwrap_or_else(|| format!("{}.toml", args.model).into())),
    };
    let catalog = with_rules(options, &args.rules)?;
    let rules = args.rules.iter().map(|rules| from_folder_of(&file, rules)).collect::<Result<Vec<_>>>()?;
    let definition = catalog.find(model)?;
    let schema = schema(definition)?;
    let starts: Vec<String> = starts(definition, &schema).iter().map(|start| initial(&schema, start)).collect();
    // A start that makes the model fail is no better than one that leaves it still.
    let lively =
        in_pool(Some(1), || Ok(starts.iter().find(|start| is_lively(definition, &schema, start).unwrap_or(false))))?;
    if lively.is_none() {
        warn(format_args!("no simple start sets `{model}` going: give it one in [initial]"));
    }
    let text = scenario(definition, &rules, lively.unwrap_or(&starts[0]));
    if file == Path::new("-") {
        return say(text.trim_end());
    }
    let file = if file.extension().is_none() { file.with_extension("toml") } else { file };
    let write = |mut new: File| new.write_all(text.as_bytes()).inspect_err(|_| _ = std::fs::remove_file(&file));
    File::create_new(&file).and_then(write).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => Error::input(format!("{} already exists", file.display()))
            .help(format!("name another file, as in `cellspace new {model} other.toml`")),
        _ => Error::cannot_write(&file, cause),
    })?;
    say(format_args!("Wrote {0}. Run it with `cellspace run {0}`.", file.display()))
}

fn from_folder_of(scenario: &Path, rules: &Path) -> Result<String> {
    let way = crate::io::from_folder(scenario.parent().unwrap_or(Path::new("")), rules);
    Ok(way.map_err(|cause| Error::cannot_write(scenario, cause))?.to_string_lossy().into_owned())
}

fn scenario(definition: &Definition, rules: &[String], initial: &str) -> String {
    let comment =
        |about: &str| if about.is_empty() { String::new() } else { format!("# {}", about.replace('\n', " ")) };
    let parameters = definition.parameters.iter().map(|known| {
        let is_from_files = ["rule", "cell_size"].contains(&known.name.as_str());
        [format!("{}{} = {}", if is_from_files { "# " } else { "" }, known.name, known.default), comment(&known.about)]
    });
    format!(
        r#"{about}

until = {until}   # the last time that is simulated
seed = 0      # decides every random draw
{rules}
[model]
name = {name}
{parameters}

[space]
size = {size}   # one to three lengths; leave it out to take the size from a file in [initial]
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
        until = if BRIEF.contains(&definition.name.as_str()) { 25 } else { 100 },
        rules =
            if rules.is_empty() { String::new() } else { format!("rules = {}\n", toml::Value::from(rules.to_vec())) },
        name = toml::Value::from(definition.name.as_str()),
        parameters = aligned("", &parameters.collect::<Vec<_>>()),
        boundary = format!("{:?}", definition.boundary).to_lowercase(),
        neighborhood = neighborhood_keys(&definition.neighborhood).join("\n"),
        size = size_and_center(definition).0,
    )
}

/// The size of the grid, and the cell in its middle.
fn size_and_center(definition: &Definition) -> (&'static str, &'static str) {
    match &definition.neighborhood {
        Neighborhood::Offsets(offsets) if offsets.iter().any(|offset| offset.z != 0) => ("[16, 16, 16]", "[8, 8, 8]"),
        _ => ("[64, 64]", "[32, 32]"),
    }
}

/// Every field with its default in a comment, but for those that `start` paints.
fn initial(schema: &Schema, start: &Start) -> String {
    let line = |(field, &default): (&FieldInfo, _)| match start.iter().find(|(name, _)| *name == field.name) {
        Some((name, layers)) => format!("{name} = {layers}"),
        None => format!("# {} = {}   # {}", field.name, written(field, default), field.wanted()),
    };
    schema.fields.iter().zip(&schema.defaults).map(line).collect::<Vec<_>>().join("\n")
}

fn written(field: &FieldInfo, value: Value) -> String {
    match field.kind {
        Kind::Category(_) => toml::Value::from(field.show(value)).to_string(),
        _ => field.show(value),
    }
}

/// The starts that may give a run something to show, the likeliest first. There is at least one.
fn starts(definition: &Definition, schema: &Schema) -> Vec<Start> {
    let is_for_model = |start: &&(&str, &str, &str)| start.0 == definition.name;
    let known: Start = STARTS.iter().filter(is_for_model).map(|start| (start.1.into(), start.2.into())).collect();
    let mut fields: Vec<_> = schema.fields.iter().zip(&schema.defaults).collect();
    fields.sort_by_key(|(field, _)| (!field.recorded, field.kind != Kind::Float));
    let spotted = fields.into_iter().flat_map(|(field, &default)| {
        let spots = spots(field, default, size_and_center(definition).1);
        spots.into_iter().map(|layers| vec![(field.name.clone(), layers)])
    });
    let starts = (!known.is_empty()).then_some(known).into_iter().chain(spotted);
    starts.take(MOST_STARTS).chain([Start::new()]).collect()
}

/// Ways to give some cells another value than the default, each as a list of layers.
fn spots(field: &FieldInfo, default: Value, center: &str) -> Vec<String> {
    let (disc, scatter) = (&format!("circle = {{ center = {center}, radius = 5 }}")[..], "probability = 0.3");
    let others = match (&field.kind, field.kind.range()) {
        (_, None) => {
            let [_, highest] = field.float_limits();
            [1.0, 1000.0].map(|least| (Value::Float((3.0 * default.as_f64()).max(least).min(highest)), disc)).to_vec()
        }
        (Kind::Int { .. }, Some((min, max))) => {
            let next = if default.as_i64() < max { default.as_i64() + 1 } else { min };
            vec![(Value::Int(next), scatter), (Value::Int(default.as_i64().saturating_add(100).min(max)), disc)]
        }
        (_, Some((min, max))) => (min..=max).map(|other| (Value::Int(other), scatter)).collect(),
    };
    let layers =
        |(other, shape)| format!("[{}, {{ value = {}, {shape} }}]", written(field, default), written(field, other));
    others.into_iter().filter(|&(other, _)| other != default).map(layers).collect()
}

/// Whether a recorded field of any cell changes in the first instants after a start.
fn is_lively(definition: &Definition, schema: &Schema, start: &str) -> Result<bool> {
    let mut scenario = Scenario::parse(&scenario(definition, &[], start))?;
    scenario.options.models.push(definition.clone());
    let recorded = |run: &mut Run| -> Result<Vec<Vec<f64>>> {
        schema.fields.iter().filter(|field| field.recorded).map(|field| run.read(&field.name)).collect()
    };
    let mut run = scenario.trial()?;
    let before = recorded(&mut run)?;
    for _ in 0..TRIAL_INSTANTS {
        if run.step()? && recorded(&mut run)? != before {
            return Ok(true);
        }
    }
    Ok(false)
}
