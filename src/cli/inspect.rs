//! `cellspace inspect`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde_json::{Value as Json, json};

use super::say;
use crate::base::error::{Error, Result};
use crate::io::aligned;
use crate::io::geo::{Georeference, Raster, ReadOptions};
use crate::run::record::stored::{RUN_FILE, SWEEP_FILE, holds_a_sweep};
use crate::run::record::{RunFolder, SpaceInfo, Status};
use crate::study::sweep::{Identity, count_runs};

/// A raster with no more whole values than this has them counted, as the classes that they probably are.
const MOST_CLASSES: usize = 48;

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  cellspace inspect landscape.tif --band 4 --cell 50,49\n  cellspace inspect runs/fire"
)]
pub(super) struct InspectArgs {
    /// A raster (GeoTIFF, ASCII grid, PNG or matrix), or the folder of a run or a sweep
    file: PathBuf,
    /// The band of a raster, from 1
    #[arg(long, value_name = "N")]
    band: Option<usize>,
    /// Also show the value at this column and row of a raster, from 0
    #[arg(long, value_name = "X,Y", value_parser = column_and_row)]
    cell: Vec<[usize; 2]>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

fn column_and_row(text: &str) -> Result<[usize; 2], String> {
    let parse = || {
        let (x, y) = text.split_once(',')?;
        Some([x.trim().parse().ok()?, y.trim().parse().ok()?])
    };
    parse().ok_or_else(|| "expected a column and a row, such as 50,49".to_owned())
}

pub(super) fn run(args: &InspectArgs) -> Result<()> {
    let is_output = args.file.is_dir() || args.file.ends_with(RUN_FILE) || args.file.ends_with(SWEEP_FILE);
    let facts = match args.file.parent() {
        _ if is_output && (args.band.is_some() || !args.cell.is_empty()) => {
            return Err(
                Error::input("`--band` and `--cell` are for rasters").help("`cellspace export` gives a run's values")
            );
        }
        _ if holds_a_sweep(&args.file) => describe_sweep(&args.file)?,
        Some(folder) if args.file.ends_with(SWEEP_FILE) => describe_sweep(folder)?,
        _ if args.file.is_dir() => describe_run(&args.file)?,
        Some(folder) if args.file.ends_with(RUN_FILE) => describe_run(folder)?,
        _ => describe_raster(args)?,
    };
    if args.json {
        return say(format_args!("{facts:#}"));
    }
    let facts = facts.as_object().into_iter().flatten().filter(|(_, value)| !value.is_null());
    let rows: Vec<[String; 2]> = facts.map(|(name, value)| [name.replace('_', " "), plain(value)]).collect();
    say(format_args!("{}\n{}", args.file.display(), aligned("  ", &rows)))
}

fn plain(value: &Json) -> String {
    let joined = |parts: Vec<String>| parts.join(", ");
    match value {
        Json::Null => "no data".to_owned(),
        Json::String(text) => text.replace(char::is_control, " "),
        Json::Array(parts) => joined(parts.iter().map(plain).collect()),
        Json::Object(parts) => joined(parts.iter().map(|(name, part)| format!("{name}: {}", plain(part))).collect()),
        number => number.to_string().trim_end_matches(".0").to_owned(),
    }
}

fn describe_raster(args: &InspectArgs) -> Result<Json> {
    let read = |band| Raster::read(&args.file, &ReadOptions { band, ..ReadOptions::default() });
    let (raster, colors) = match read(args.band) {
        Err(error) if error.key() == Some("colors") => (read(Some(1))?, Some(error.message().to_owned())),
        raster => (raster?, None),
    };
    let mut probed = serde_json::Map::new();
    for &[x, y] in &args.cell {
        if x >= raster.width || y >= raster.height {
            return Err(Error::input(format!("{}, and none at {x},{y}", raster.describe_extent())));
        }
        probed.insert(format!("{x},{y}"), json!(raster.get(y * raster.width + x)));
    }
    let values = || (0..raster.len()).filter_map(|index| raster.get(index));
    let (valid, sum) = values().fold((0_u64, 0.0), |(count, sum), value| (count + 1, sum + value));
    let place = raster.georeference.as_ref();
    Ok(json!({
        "format": raster.format,
        "width": raster.width,
        "height": raster.height,
        "bands": raster.bands,
        "band": args.band.unwrap_or(1),
        "colors": colors,
        "nodata": raster.nodata.map(|marker| if marker.is_finite() { json!(marker) } else { json!(marker.to_string()) }),
        "valid_cells": valid,
        "min": values().reduce(f64::min),
        "max": values().reduce(f64::max),
        "mean": sum / valid as f64,
        "sum": sum,
        "classes": classes(values()),
        "extent": place.map(|place| place.extent(raster.width, raster.height)),
        "geotransform": place.map(|place| place.geotransform),
        "crs": place.and_then(|place| place.crs.as_ref()),
        "values": Some(probed).filter(|probed| !probed.is_empty()),
    }))
}

fn classes(values: impl Iterator<Item = f64>) -> Option<BTreeMap<i64, u64>> {
    let mut counts = BTreeMap::new();
    for value in values {
        *counts.entry(value as i64).or_default() += 1;
        if value.fract() != 0.0 || counts.len() > MOST_CLASSES {
            return None;
        }
    }
    Some(counts).filter(|counts| !counts.is_empty())
}

fn describe_sweep(folder: &Path) -> Result<Json> {
    let (sweep, [complete, failed]) = (Identity::read(folder)?, count_runs(folder)?);
    let keys: Vec<&String> = sweep.vary.iter().map(|(key, _)| key).collect();
    Ok(
        json!({ "varied": keys, "replicates": sweep.replicates, "runs": sweep.runs, "complete": complete, "failed": failed }),
    )
}

fn describe_run(folder: &Path) -> Result<Json> {
    let run = RunFolder::open(folder)?;
    if run.manifest.status != Status::Running {
        run.verify()?;
    }
    let run = run.manifest;
    let mut facts = json!({
        "status": run.status,
        "error": run.error,
        "warnings": Some(&run.warnings).filter(|warnings| !warnings.is_empty()),
        "version": run.version,
        "inputs": run.inputs.iter().map(|input| &input.path).collect::<Vec<_>>(),
        "seed": run.seed,
        "reached": run.reached.time,
        "until": run.until.map(|until| until.time),
        "checkpoint": run.checkpoint.map(|checkpoint| checkpoint.time),
        "cells": run.cells,
        "rows": run.rows,
        "transitions": run.transitions,
        "seconds": ((run.seconds.setup + run.seconds.simulate) * 1000.0).round() / 1000.0,
        "ports": Some(run.ports.iter().map(|port| &port.name).collect::<Vec<_>>()).filter(|names| !names.is_empty()),
    });
    for space in &run.spaces {
        let prefix = if space.name.is_empty() { String::new() } else { format!("{}.", space.name) };
        describe_space(space).into_iter().for_each(|(name, fact)| facts[format!("{prefix}{name}")] = fact);
    }
    Ok(facts)
}

fn describe_space(space: &SpaceInfo) -> [(&'static str, Json); 7] {
    let shape = space.grid.as_ref().map_or("graph".to_owned(), |grid| match grid.endless {
        true => "endless plane".to_owned(),
        false => grid.bounds.size.to_array().map(|length| length.to_string())[..grid.dimensions].join(" x "),
    });
    let place = Georeference::of_run(space.georeference.as_ref()).zip(space.grid.as_ref().map(|grid| grid.bounds.size));
    let probes = serde_json::Map::from_iter(space.probes.iter().map(|probe| (probe.name.clone(), json!(probe.cell))));
    [
        ("model", json!(space.model)),
        ("space", json!(shape)),
        ("extent", json!(place.map(|(place, size)| place.extent(size.x as usize, size.y as usize)))),
        ("record", json!(space.mode)),
        ("every", json!(space.every.map(|every| every.time))),
        ("fields", space.fields.iter().map(|field| field.name.as_str()).collect()),
        ("probes", json!(Some(probes).filter(|probes| !probes.is_empty()))),
    ]
}
