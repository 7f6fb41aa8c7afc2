//! Which cells a scenario has, who listens to whom, and which configuration each cell uses.

use rustc_hash::FxHashMap;

use super::grid;
use super::json::{Content, Json, Reader};
use crate::base::error::{Error, Result};
use crate::topology::{CellId, Graph, Topology};

const KEYS: [&str; 9] = ["model", "cell_type", "delay", "state", "config", "neighborhood", "cell_map", "eic", "eoc"];

/// An entry of `cells`, with `default` merged in.
pub(super) struct Configuration {
    pub(super) name: String,
    pub(super) json: Json,
}

pub(super) struct Cells {
    pub(super) topology: Topology,
    /// Those that some cell uses.
    pub(super) configurations: Vec<Configuration>,
    /// The configuration of each cell that does not use the first.
    pub(super) listed: FxHashMap<CellId, u32>,
}

pub(super) fn read(reader: &Reader<'_>, root: &Json) -> Result<Cells> {
    refuse_version_1(reader, root)?;
    let entries = reader.object(reader.required(root, "a Cadmium scenario", "cells")?, "`cells`")?;
    let default = entries.get("default").map_or_else(Json::empty, renamed);
    let mut others = Vec::new();
    for (name, entry) in entries.members() {
        reader.check_keys(reader.object(entry, &format!("`{name}`"))?, &KEYS, "a cell's configuration")?;
        if entry.is_setting() && name != "default" && !is_whole(entry) {
            let in_file = entries.members().filter(|(_, other)| !other.is_setting()).map(|(name, _)| name);
            let error = Error::input(format!("`cells` has no configuration `{name}`"))
                .help("a new one needs its `cell_map` or `neighborhood`, and something that sets it apart");
            return Err(reader.locate(error.suggest(name, in_file), entry));
        }
        if entry.get("eic").or(entry.get("eoc")).is_some() {
            reader.warn("`eic` and `eoc` have no effect, since the scenario runs by itself".to_owned());
        }
        if name != "default" {
            others.push(Configuration { name: name.to_owned(), json: default.patched(&renamed(entry)) });
        }
    }
    // Some asymmetric files have a `scenario` too, for a viewer.
    match root.get("scenario").filter(|_| !others.iter().any(|other| names_its_neighbors(&other.json))) {
        Some(scenario) => grid::read(reader, scenario, Configuration { name: "default".into(), json: default }, others),
        None if others.is_empty() || default.get("neighborhood").is_some_and(is_list) => {
            let error = Error::input("there is no `scenario` with the grid's `shape`");
            Err(reader.locate(error.help("or name each cell in `cells`, for an asymmetric scenario"), root))
        }
        None => {
            let unused = || Error::input("the file names each cell, and its `scenario` has no effect");
            let mut settings =
                root.get("scenario").into_iter().flat_map(Json::members).filter(|(_, it)| it.is_setting());
            settings.try_for_each(|(_, setting)| reader.pass_over(setting, unused()))?;
            asymmetric(reader, others)
        }
    }
}

/// Whether an entry that settings added is a configuration of its own, and not a change to a misspelt one.
fn is_whole(entry: &Json) -> bool {
    entry.get("cell_map").or(entry.get("neighborhood")).is_some() && entry.members().count() > 1
}

/// An entry with `cell_type` spelt `model`, so that either overrides the default's.
fn renamed(entry: &Json) -> Json {
    match (entry.get("model"), entry.get("cell_type")) {
        (old, Some(model)) if old.is_none_or(|old| model.is_setting() && !old.is_setting()) => {
            entry.with("model", model.clone())
        }
        _ => entry.clone(),
    }
}

fn is_list(json: &Json) -> bool {
    matches!(json.content, Content::List(_))
}

fn names_its_neighbors(configuration: &Json) -> bool {
    let is_item = |json: &Json| json.get("type").is_some_and(|kind| matches!(kind.content, Content::Text(_)));
    let neighborhood = configuration.get("neighborhood").filter(|neighborhood| !is_item(neighborhood));
    neighborhood.into_iter().flat_map(Json::members).any(|(_, entry)| !is_item(entry))
}

fn refuse_version_1(reader: &Reader<'_>, root: &Json) -> Result<()> {
    let in_scenario = |key: &str| root.get("scenario")?.get(key);
    let early =
        ["default_state", "default_cell_type", "default_delay", "default_config"].into_iter().find_map(in_scenario);
    let late = root.get("shape").filter(|_| root.get("scenario").is_none());
    let (sign, dialect, remedy) = match (early.or(root.get("cells").filter(|cells| is_list(cells))), late) {
        (Some(sign), _) => (sign, "early", "move the defaults to `cells.default`, and list cells in `cell_map`s"),
        (_, Some(sign)) => {
            (sign, "late", "move `shape` and `wrapped` into `scenario`, and each `cell_map` into `cells`")
        }
        _ => return Ok(()),
    };
    let cause = format!("this is the {dialect} layout of Cadmium v1, and only v2 scenarios are read");
    Err(reader.locate(Error::input(cause).help(remedy), sign))
}

fn asymmetric(reader: &Reader<'_>, configurations: Vec<Configuration>) -> Result<Cells> {
    let mut graph = Graph::builder();
    let cells: FxHashMap<&str, CellId> =
        configurations.iter().map(|cell| (&*cell.name, graph.cell(&cell.name))).collect();
    for Configuration { name, json } in &configurations {
        let neighborhood = reader.required(json, &format!("the cell `{name}`"), "neighborhood")?;
        for (neighbor, vicinity) in reader.object(neighborhood, "without a `scenario`, a `neighborhood`")?.members() {
            let unknown = || {
                let error = Error::input(format!("`{name}` listens to `{neighbor}`, which is not a cell"));
                reader.locate(error.suggest(neighbor, configurations.iter().map(|cell| &cell.name)), vicinity)
            };
            graph.edge(*cells.get(neighbor).ok_or_else(unknown)?, cells[name.as_str()], weight(reader, vicinity)?);
        }
    }
    let listed = (1..configurations.len() as u32).map(|index| (CellId(index.into()), index)).collect();
    Ok(Cells { topology: graph.build()?.into(), configurations, listed })
}

pub(super) fn weight(reader: &Reader<'_>, vicinity: &Json) -> Result<f64> {
    // Cadmium's template for new models has a vicinity with nothing in it.
    if matches!(&vicinity.content, Content::Object(members) if members.is_empty()) {
        return Ok(0.0);
    }
    let remedy = "a vicinity is one weight here; put anything else in the cell's `config`";
    reader.number(vicinity, "a vicinity").map_err(|error| error.help(remedy))
}
