//! The `[record]` table.

use super::area::{Coordinates, read_box};
use super::context::Context;
use super::node::Node;
use crate::base::error::Result;
use crate::base::field::FieldInfo;
use crate::io::geo::Georeference;
use crate::run::record::{Mode, Recording};
use crate::topology::Topology;

const KEYS: [&str; 6] = ["mode", "every", "fields", "region", "skip_background", "aggregate_every"];
const MODES: [(&str, Mode); 4] =
    [("changes", Mode::Changes), ("snapshots", Mode::Snapshots), ("final", Mode::Final), ("none", Mode::None)];

impl Context<'_> {
    /// How a space is recorded: as its `own` table says, except where the scenario's top-level one says otherwise.
    pub(crate) fn recording(
        &self,
        own: Option<&Node>,
        topology: &Topology,
        fields: &[FieldInfo],
        georeference: Option<&Georeference>,
    ) -> Result<Recording> {
        let tables: Vec<&Node> = self.scenario.root.get("record").into_iter().chain(own).collect();
        tables.iter().try_for_each(|table| table.allow(&KEYS).map(drop))?;
        let get = |key: &str| tables.iter().find_map(|table| table.get(key));
        let interval = |key| get(key).map(|node| node.time(self.settings.resolution)).transpose();
        let names = |node: &Node| node.one_or_more().iter().map(|name| name.text().map(str::to_owned)).collect();
        let region = |node: &Node| {
            let frame = Coordinates::of(node.allow(&["from", "to", "coordinates"])?, topology, georeference)?;
            read_box(node, &frame)
        };
        let every = interval("every")?;
        let usual_mode = if every.is_some() { Mode::Snapshots } else { Mode::default() };
        let recording = Recording {
            mode: get("mode").map_or(Ok(usual_mode), |node| node.choice(&MODES))?,
            every,
            fields: get("fields").map(names).transpose()?,
            region: get("region").map(region).transpose()?,
            skip_background: get("skip_background").map_or(Ok(super::pattern::is_strip(topology)), Node::flag)?,
            aggregate_every: interval("aggregate_every")?,
        };
        let checked = recording.check(topology, fields, self.until);
        checked.map_err(|error| error.key().and_then(get).unwrap_or(&self.scenario.root).locate(error))?;
        Ok(recording)
    }
}
