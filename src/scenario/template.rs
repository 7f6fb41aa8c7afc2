//! A commented scenario to start from, for any model.

use super::Scenario;
use super::grid::{boundary_name, neighborhood_keys};
use crate::base::error::Result;
use crate::base::field::{FieldInfo, Kind, Value, find_field};
use crate::io::{aligned, warn};
use crate::models::catalog::Definition;
use crate::run::Run;
use crate::space::Schema;
use crate::topology::Neighborhood;

const USUAL_END: f64 = 100.0;
/// How many starts are tried, and for how long.
const MOST_STARTS: usize = 24;
const TRIAL_INSTANTS: usize = 20;
/// The parameters that a pattern or a raster gives, unless the scenario sets them.
const FROM_FILES: [&str; 2] = ["rule", "cell_size"];

/// The text of a scenario in which the model does something. `rules` are the files that it must name.
pub(crate) fn template(definition: &Definition, rules: &[String]) -> Result<String> {
    let schema = definition.schema()?;
    if let Some(example) = &definition.example {
        example.initial.iter().try_for_each(|(name, _)| find_field(&schema.fields, name).map(drop))?;
        let text = scenario(definition, rules, &initial(&schema, &example.initial));
        return Scenario::parse(&text).map(|_| text);
    }
    let starts = starts(definition, &schema);
    // A start that makes the model fail is no better than one that leaves it still.
    let lively = starts.iter().find(|start| is_lively(definition, &schema, start).unwrap_or(false));
    if lively.is_none() {
        warn(format_args!("no simple start sets `{}` going: give it one in [initial]", definition.name));
    }
    Ok(scenario(definition, rules, lively.unwrap_or(&starts[0])))
}

fn scenario(definition: &Definition, rules: &[String], initial: &str) -> String {
    let comment =
        |about: &str| if about.is_empty() { String::new() } else { format!("# {}", about.replace('\n', " ")) };
    let parameters = definition.parameters.iter().map(|known| {
        let is_from_files = FROM_FILES.contains(&known.name.as_str());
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
        until = definition.example.as_ref().map_or(USUAL_END, |example| example.until),
        rules =
            if rules.is_empty() { String::new() } else { format!("rules = {}\n", toml::Value::from(rules.to_vec())) },
        name = toml::Value::from(definition.name.as_str()),
        parameters = aligned("", &parameters.collect::<Vec<_>>()),
        boundary = boundary_name(definition.boundary),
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
fn initial(schema: &Schema, start: &[(String, String)]) -> String {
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

/// The tables `[initial]` that may give a run something to show, the likeliest first. There is at least one.
fn starts(definition: &Definition, schema: &Schema) -> Vec<String> {
    let mut fields: Vec<_> = schema.fields.iter().zip(&schema.defaults).collect();
    fields.sort_by_key(|(field, _)| (!field.recorded, field.kind != Kind::Float));
    let spotted = fields.into_iter().flat_map(|(field, &default)| {
        let spots = spots(field, default, size_and_center(definition).1);
        spots.into_iter().map(|layers| initial(schema, &[(field.name.clone(), layers)]))
    });
    spotted.take(MOST_STARTS).chain([initial(schema, &[])]).collect()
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
