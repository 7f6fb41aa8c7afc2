//! The three layouts of Cadmium v1, each rewritten as that of v2.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use crate::base::error::Result;
use crate::scenario::area::name_of;
use crate::scenario::{Item, Node};

const EARLY_KEYS: [&str; 8] = [
    "shape",
    "wrapped",
    "neighborhood",
    "default_cell_type",
    "default_delay",
    "default_state",
    "default_config",
    "default_vicinity",
];
const EARLY_CELL_KEYS: [&str; 7] =
    ["cell_id", "cell_type", "delay", "state", "config", "neighborhood", "default_vicinity"];

/// A file in the layout of v2, and the keys of a configuration that replace the default's where v2 merges the two.
pub(super) fn upgraded(root: Node) -> Result<(Node, &'static [&'static str])> {
    let (scenario, cells) = (root.get("scenario"), root.get("cells"));
    let has_defaults = scenario.is_some_and(|scenario| EARLY_KEYS[3..].iter().any(|key| scenario.get(key).is_some()));
    if has_defaults || matches!(cells, Some(Node { item: Item::List(_), .. })) {
        return Ok((early(&root)?, &["config", "neighborhood", "state"]));
    } else if scenario.is_none() && root.get("shape").is_some() {
        return Ok((late(&root)?, &["neighborhood"]));
    }
    // Nothing but this key tells a file of named cells from one of v2.
    let entries = cells.map_or(&[][..], Node::members);
    let has = |key: &str| entries.iter().any(|entry| entry.get(key).is_some());
    if scenario.is_some() || !has("cell_type") || has("model") {
        return Ok((root, &[]));
    }
    let Some(cells) = cells else { return Ok((root, &[])) };
    let default = cells.get("default").cloned().unwrap_or_else(|| cells.emptied("default"));
    let neighbors = default.get("neighborhood").cloned().unwrap_or_else(|| default.emptied("neighborhood"));
    if !neighbors.members().is_empty() {
        root.warn(
            "`cell_type` marks it as Cadmium v1, where a cell's neighbours replace the default's; v2 has `model`",
        );
    }
    Ok((root.with([cells.with([default.with([neighbors])?])?])?, &["neighborhood"]))
}

/// The grid at the top, and one `cell_map` for all configurations.
fn late(root: &Node) -> Result<Node> {
    let (cells, mut taken, mut mapped) = (root.require("cells")?, FxHashSet::default(), Vec::new());
    // Of two maps that have a cell, the later one counts.
    for map in root.entries_of("cell_map")?.iter().rev() {
        let places = map.list()?.iter().filter(|place| taken.insert(label(place))).cloned().collect();
        let configuration = cells.require(&map.key).map_err(|error| map.locate(error.unplaced()))?;
        if map.key != "default" {
            mapped.push(configuration.with([Node { item: Item::List(places), ..map.emptied("cell_map") }])?);
        }
    }
    root.with([root.picked("scenario", &[("shape", "shape"), ("wrapped", "wrapped")])?, cells.with(mapped)?])
}

/// The defaults in `scenario`, and a list of cells. Those are named if there is no `shape`.
fn early(root: &Node) -> Result<Node> {
    let scenario = root.require("scenario")?;
    scenario.pass_over_others(&EARLY_KEYS, "`scenario`")?;
    let (is_grid, usual_model) = (scenario.get("shape").is_some(), scenario.get("default_cell_type"));
    let config_of = |model: &Node| {
        let listed = model.text().ok().and_then(|name| scenario.get("default_config")?.get(name));
        listed.map_or_else(|| model.emptied("config"), |config| config.named("config"))
    };
    let keys = [("default_cell_type", "model"), ("default_delay", "delay"), ("default_state", "state")];
    let mut default = scenario.picked("default", &keys)?.with(usual_model.map(config_of))?;
    if let Some(shapes) = scenario.get("neighborhood").filter(|_| is_grid) {
        let shape = |shape: &Node| {
            let kept = shape.picked(&shape.key, &["type", "range", "neighbors"].map(|key| (key, key)))?;
            kept.with([vicinity(shape, scenario.get("default_vicinity")).named("vicinity")])
        };
        let item = Item::List(shapes.list()?.iter().map(shape).collect::<Result<_>>()?);
        default = default.with([Node { item, ..shapes.emptied("neighborhood") }])?;
    }
    let mut cells = BTreeMap::from([("default".to_owned(), default)]);
    for cell in root.read("cells", Node::list)?.unwrap_or_default() {
        cell.pass_over_others(&EARLY_CELL_KEYS[..if is_grid { 5 } else { 7 }], "a cell")?;
        let id = cell.require("cell_id")?;
        let name = if is_grid { label(id) } else { name_of(id)? };
        let other_model = cell.get("cell_type").filter(|model| usual_model.map(label) != Some(label(model)));
        let config = cell.get("config").cloned().or(other_model.map(config_of));
        let place = match is_grid {
            true => Node { item: Item::List(vec![id.clone()]), ..id.emptied("cell_map") },
            false => named_neighbors(cell, cell.get("default_vicinity").or(scenario.get("default_vicinity")))?,
        };
        let keys = [("cell_type", "model"), ("delay", "delay"), ("state", "state")];
        let configuration = cell.picked(&name, &keys)?.with(config.into_iter().chain([place]))?;
        match cells.contains_key(&name) {
            false => drop(cells.insert(name, configuration)),
            true if is_grid => id.warn(&format!("the cell {name} is listed twice; the first entry counts")),
            true => return Err(id.error(format!("the name `{name}` is taken"))),
        }
    }
    let grid = scenario.picked("scenario", &[("shape", "shape"), ("wrapped", "wrapped")])?;
    root.emptied("").with(is_grid.then_some(grid).into_iter().chain([root.emptied("cells").with(cells.into_values())?]))
}

fn named_neighbors(cell: &Node, usual: Option<&Node>) -> Result<Node> {
    let mut neighbors = BTreeMap::new();
    for neighbor in cell.read("neighborhood", Node::list)?.unwrap_or_default() {
        let name = name_of(neighbor.require("cell_id")?)?;
        // The entry's place, so that an unknown name is pointed at.
        neighbors.insert(name.clone(), Node { item: vicinity(neighbor, usual).item, ..neighbor.emptied(&name) });
    }
    cell.emptied("neighborhood").with(neighbors.into_values())
}

fn vicinity(entry: &Node, usual: Option<&Node>) -> Node {
    entry.get("vicinities").or(entry.get("vicinity")).or(usual).cloned().unwrap_or_else(|| entry.emptied("vicinity"))
}

/// A value as JSON, which is the same for equal coordinates.
fn label(value: &Node) -> String {
    value.to_json_with(&|_| None).to_string()
}

impl Node {
    /// This table with `entries` in place of any that have their keys.
    fn with(&self, entries: impl IntoIterator<Item = Self>) -> Result<Self> {
        self.merged(&Vec::from_iter(entries), |_, entry| Ok(Some(entry.clone())))
    }

    fn named(&self, key: &str) -> Self {
        Self { key: key.to_owned(), ..self.clone() }
    }

    /// A table called `key` of some of this one's entries, each given by its old key and its new one.
    fn picked(&self, key: &str, keys: &[(&str, &str)]) -> Result<Self> {
        self.emptied(key).with(keys.iter().filter_map(|(old, new)| Some(self.get(old)?.named(new))))
    }
}
