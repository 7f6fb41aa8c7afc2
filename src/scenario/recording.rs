//! The `[record]` table.

use super::area::{Coordinates, find_cell, name_of, read_box};
use super::context::Context;
use super::node::{Item, Node};
use crate::base::error::Result;
use crate::io::geo::Georeference;
use crate::run::record::{Mode, Recording};
use crate::space::{Schema, Style};
use crate::topology::{CellId, Topology};

const KEYS: [&str; 8] = ["mode", "every", "fields", "region", "skip_background", "aggregate_every", "probes", "output"];
const MODES: [(&str, Mode); 4] =
    [("changes", Mode::Changes), ("snapshots", Mode::Snapshots), ("final", Mode::Final), ("none", Mode::None)];

impl Context<'_> {
    /// How a space is recorded: as its `own` table says, except where the scenario's top-level one says otherwise.
    pub(crate) fn recording(
        &self,
        own: Option<&Node>,
        topology: &Topology,
        schema: &Schema,
        georeference: Option<&Georeference>,
    ) -> Result<Recording> {
        let tables: Vec<&Node> = self.scenario.root.get("record").into_iter().chain(own).collect();
        tables.iter().try_for_each(|table| table.allow(&KEYS).map(drop))?;
        let get = |key: &str| tables.iter().find_map(|table| table.get(key));
        let interval = |key| get(key).map(|node| node.time(self.settings.resolution)).transpose();
        let names = |node: &Node| node.one_or_more().iter().map(|name| name.text().map(str::to_owned)).collect();
        let region = |node: &Node| {
            let system = Coordinates::of(node.allow(&["from", "to", "coordinates"])?, topology, georeference)?;
            read_box(node, &system)
        };
        let every = interval("every")?;
        let usual_mode = if every.is_some() { Mode::Snapshots } else { Mode::default() };
        let mode = get("mode").map_or(Ok(usual_mode), |node| node.choice(&MODES))?;
        let probe = |node: &Node| Ok((node.key.clone(), probed_cell(node, topology, georeference)?));
        let recording = Recording {
            mode,
            every,
            fields: get("fields").map(names).transpose()?,
            region: get("region").map(region).transpose()?,
            skip_background: get("skip_background").map_or(Ok(super::pattern::is_strip(topology)), Node::flag)?,
            aggregate_every: interval("aggregate_every")?,
            probes: get("probes").map_or(Ok(&[][..]), Node::entries)?.iter().map(probe).collect::<Result<_>>()?,
            output: self.records_output(get("output"), schema, mode)?,
        };
        let checked = recording.check(topology, &schema.fields, self.until);
        checked.map_err(|error| error.key().and_then(get).unwrap_or(&self.scenario.root).locate(error))?;
        Ok(recording)
    }

    /// Unasked, it is for a model that emits on purpose. A Cell-DEVS cell's output is just the state that it publishes.
    fn records_output(&self, choice: Option<&Node>, schema: &Schema, mode: Mode) -> Result<bool> {
        let emits = schema.style == Style::Multi && schema.output.iter().any(|field| field.recorded);
        let Some(choice) = choice else { return Ok(emits && mode != Mode::None) };
        match choice.flag()? {
            true if super::coupled::is_described_by(self.scenario) => Err(choice
                .error("`output` is for a space that runs by itself")
                .help("couple the space's `out` to a sink")),
            true if schema.output.is_empty() => Err(choice.error("the model has no output fields")),
            is_wanted => Ok(is_wanted),
        }
    }
}

/// A position, a table with the position `at` and its `coordinates`, or the name of a graph's cell.
fn probed_cell(node: &Node, topology: &Topology, georeference: Option<&Georeference>) -> Result<CellId> {
    if topology.grid().is_none() {
        return find_cell(topology, &name_of(node)?).map_err(|error| node.locate(error));
    }
    let at = match node.item {
        Item::Table(_) => node.allow(&["at", "coordinates"])?.require("at")?,
        _ => node,
    };
    Coordinates::of(node, topology, georeference)?.cell(at, topology)
}
