//! A layer's `count`: exactly so many of its cells, chosen at random.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::area::{BLOCK_SHIFT, Footprint};
use super::layer::Stroke;
use super::node::Node;
use crate::base::error::Result;
use crate::base::random::Sequence;
use crate::io::check_fits;
use crate::topology::{CellId, Topology};

/// The most positions that are tried in vain, or gone through one by one.
const MOST_VISITS: u64 = 1 << 28;
/// For a chosen cell's place in two sets, and for the layer of a block that has any.
const CELL_BYTES: u64 = 64;
const BLOCK_BYTES: u64 = 320;

/// Chooses the cells for the layers of one field, and never the same one twice.
pub(super) struct Sampler<'a> {
    topology: &'a Topology,
    taken: FxHashSet<CellId>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(topology: &'a Topology) -> Self {
        Self { topology, taken: FxHashSet::default() }
    }

    /// The cell at an index into a stroke, if the stroke paints it and it can still be chosen.
    fn candidate(&self, stroke: &Stroke, index: u64) -> Result<Option<CellId>> {
        let position = stroke.region.position_of(index);
        let cell = CellId(self.topology.bounds().index_of(position));
        if !self.topology.contains(cell) || self.taken.contains(&cell) {
            return Ok(None);
        }
        Ok((stroke.brush)(cell, position)?.map(|_| cell))
    }

    /// Keeps `strokes`, which do not overlap, to `count` of the cells that they paint.
    pub(super) fn choose(&mut self, strokes: Vec<Stroke>, count: &Node, seed: u64) -> Result<Vec<Stroke>> {
        let wanted = count.integer(0..=self.topology.cell_count())?;
        let (mut starts, mut volume) = (Vec::new(), 0);
        for stroke in &strokes {
            starts.push(volume);
            volume += stroke.region.volume();
        }
        let blocks = wanted.min(volume >> BLOCK_SHIFT);
        let bytes = wanted.saturating_mul(CELL_BYTES).saturating_add(blocks.saturating_mul(BLOCK_BYTES));
        check_fits("choosing so many cells", bytes).map_err(|error| count.locate(error))?;
        let locate = |index: u64| {
            let stroke = starts.partition_point(|&start| start <= index) - 1;
            (stroke, index - starts[stroke])
        };
        let mut chosen = vec![FxHashSet::default(); strokes.len()];
        let (mut draws, mut missing, mut misses) = (Sequence::new(seed), wanted, 0);
        // Trying positions costs nothing for the size of the space. Once it misses too often, the rest are listed.
        let mut listed: Option<Vec<u64>> = None;
        while missing > 0 {
            if listed.is_none() && misses >= volume.min(MOST_VISITS) / 4 {
                if volume > MOST_VISITS {
                    return Err(count.error(format!("too few of this layer's {volume} positions can be chosen")));
                }
                let mut rest = Vec::new();
                for (index, (stroke, within)) in (0..volume).map(|index| (index, locate(index))) {
                    rest.extend(self.candidate(&strokes[stroke], within)?.map(|_| index));
                }
                if (rest.len() as u64) < missing {
                    let there = wanted - missing + rest.len() as u64;
                    return Err(count.error(format!("this layer has only {there} cells to choose from, not {wanted}")));
                }
                listed = Some(rest);
            }
            let (stroke, within) = locate(match &mut listed {
                Some(rest) => rest.swap_remove(draws.below(rest.len() as u64) as usize),
                None => draws.below(volume),
            });
            match self.candidate(&strokes[stroke], within)? {
                Some(cell) => {
                    self.taken.insert(cell);
                    chosen[stroke].insert(cell);
                    missing -= 1;
                }
                None => misses += 1,
            }
        }
        Ok(strokes.into_iter().zip(chosen).flat_map(|(stroke, cells)| self.kept_to(stroke, cells)).collect())
    }

    fn kept_to(&self, stroke: Stroke, cells: FxHashSet<CellId>) -> Vec<Stroke> {
        let Footprint { boxes, test } = Footprint::scattered(cells, self.topology);
        let is_chosen = move |cell, position| test.as_ref().is_some_and(|test| test(cell, position));
        let brush = Arc::new(
            move |cell, position| if is_chosen(cell, position) { (stroke.brush)(cell, position) } else { Ok(None) },
        );
        boxes.into_iter().map(|region| Stroke { region, brush: brush.clone() }).collect()
    }
}
