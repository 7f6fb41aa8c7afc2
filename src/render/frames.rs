//! Some fields of a window, at one time after another.

use super::blocks::Blocks;
use super::layer::FieldLayer;
use super::playback::Playback;
use super::source::RecordedSpace;
use super::window::Window;
use crate::base::error::Result;
use crate::base::monitor::Monitor;
use crate::base::time::Time;
use crate::run::record::Mode;

/// The blocks at one time.
#[derive(Default)]
pub(super) struct PictureFrame {
    /// For each field, a value for each block.
    pub(super) layers: Vec<Vec<f64>>,
    /// Whether each block has any cells.
    pub(super) present: Vec<bool>,
    /// Whether cells in sight also changed at an instant between this frame and the one before.
    pub(super) skips_changes: bool,
}

impl PictureFrame {
    /// Puts a later frame below this one.
    pub(super) fn append(&mut self, later: Self) {
        self.layers.resize(later.layers.len(), Vec::new());
        self.layers.iter_mut().zip(later.layers).for_each(|(all, layer)| all.extend(layer));
        self.present.extend(later.present);
    }
}

pub(super) struct Frames<'a> {
    window: &'a Window,
    blocks: &'a Blocks,
    playback: Playback,
    layers: Vec<FieldLayer>,
    census: Option<Census>,
    starts_afresh: bool,
}

/// Which cells there are, in a space where they come and go.
struct Census {
    by_spot: Vec<bool>,
    by_block: Vec<u64>,
}

impl<'a> Frames<'a> {
    /// No time before `first` will be asked for.
    pub(super) fn new(
        source: &RecordedSpace,
        window: &'a Window,
        blocks: &'a Blocks,
        fields: &[usize],
        first: Time,
    ) -> Result<Self> {
        let layers = fields.iter().map(|&field| FieldLayer::new(source, field, blocks)).collect::<Result<_>>()?;
        let census = source.space.changes_structure.then(|| Census {
            by_spot: vec![false; window.size.x as usize * window.size.y as usize],
            by_block: vec![0; blocks.cells.len()],
        });
        let starts_afresh = source.space.mode == Mode::Snapshots;
        Ok(Self { window, blocks, playback: Playback::new(source, fields, first)?, layers, census, starts_afresh })
    }

    /// The frame for a later time than before.
    pub(super) fn at(&mut self, time: Time) -> Result<PictureFrame> {
        Monitor::current().check_not_stopped()?;
        let Self { window, blocks, playback, layers, census, starts_afresh } = self;
        if *starts_afresh {
            layers.iter_mut().for_each(FieldLayer::clear);
            if let Some(Census { by_spot, by_block }) = census {
                by_spot.fill(false);
                by_block.fill(0);
            }
        }
        let mut skips_changes = false;
        playback.advance(time, |rows, row, is_there| {
            let Some(spot) = window.spot(rows.positions[row]) else { return };
            let block = blocks.holding(spot);
            skips_changes |= rows.times[row] != time;
            for (layer, column) in layers.iter_mut().zip(&rows.columns) {
                layer.set(spot, block, column.get(row).as_f64());
            }
            if let Some(Census { by_spot, by_block }) = census {
                let was_there = std::mem::replace(&mut by_spot[window.place_of(spot)], is_there);
                by_block[block] = by_block[block] + u64::from(is_there) - u64::from(was_there);
            }
        })?;
        let cells = census.as_ref().map_or(&blocks.cells, |census| &census.by_block);
        let present = cells.iter().map(|&cells| cells > 0).collect();
        Ok(PictureFrame { layers: layers.iter().map(|layer| layer.values(cells)).collect(), present, skips_changes })
    }
}
