//! The `[[repaint]]` tables: layers, written as in `[initial]`, that are painted at a later time.

use super::context::Context;
use super::initial::InitialState;
use super::node::Node;
use super::rasters::Pictures;
use crate::base::error::Result;
use crate::base::field::FieldInfo;
use crate::base::time::Time;
use crate::io::check_fits;
use crate::models::catalog::Definition;
use crate::space::Layer;
use crate::topology::Topology;

/// An edit holds a flag and a value for each.
const BYTES_A_CELL: u64 = 9;

impl<'a> Context<'a> {
    /// The layers of each repaint of the space that `table` describes, ascending by time.
    pub(super) fn repaints(
        &mut self,
        table: &'a Node,
        (space, model): (&str, &Definition),
        (topology, fields): (&Topology, &[FieldInfo]),
        initial: &Pictures<'a>,
    ) -> Result<Vec<(Time, Vec<Layer>)>> {
        let mut repaints = Vec::new();
        for (index, repaint) in table.all_of("repaint").iter().enumerate() {
            let time = repaint.require("time")?.time(self.settings.resolution)?;
            let entries: Vec<&Node> = repaint.entries()?.iter().filter(|entry| entry.key != "time").collect();
            if entries.is_empty() {
                return Err(repaint.error("this repaints no field").help("add one, as in `rate = \"june.tif\"`"));
            }
            let pictures = match topology.grid() {
                Some(grid) => initial.later(self, &entries, model, grid)?,
                None => Pictures::default(),
            };
            // With a name of its own, each repaint has its own draws.
            let (space, model) = (&format!("{space} repaint {index}"), &model.name);
            let (background, layers) = (Vec::new(), Vec::new());
            let mut painter =
                InitialState { context: self, space, model, topology, fields, pictures: &pictures, background, layers };
            painter.paint_entries(&entries, table)?;
            let everywhere = |(field, value)| Layer {
                field,
                region: topology.bounds(),
                paint: Box::new(move |_, _| Ok(Some(value))),
            };
            let layers: Vec<Layer> = painter.background.into_iter().map(everywhere).chain(painter.layers).collect();
            let cells = layers.iter().map(|layer| layer.region.volume()).max().unwrap_or(0);
            check_fits("this repaint", cells.saturating_mul(BYTES_A_CELL))
                .map_err(|error| repaint.locate(error.help("keep it to a shape, such as a `box`")))?;
            repaints.push((time, layers));
        }
        repaints.sort_by_key(|&(time, _)| time);
        Ok(repaints)
    }
}
