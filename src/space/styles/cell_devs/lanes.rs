//! The local computations of a tile's interior in lanes.

use super::sweep::{CellDevsSweep, Private};
use crate::space::frame::Phase;
use crate::space::model::{CellDevs, Delay};
use crate::space::settings::Path;
use crate::space::site::DueTimes;
use crate::space::strip::{Plane, Program};
use crate::space::styles::sheet::{InLanes, Sheet, SheetRoom, is_crowded};

/// So many cells get their new states together, and are then scheduled.
const BLOCK: usize = 256;

impl<C: CellDevs> CellDevsSweep<'_, C> {
    /// For cells of one configuration. If that cannot be done in lanes, nothing has changed.
    pub(super) fn interior_in_lanes(
        &self,
        cells: &mut Private<'_, C::State>,
        path: Path,
        room: &mut SheetRoom,
    ) -> bool {
        let Self { configurations, stage, tile, readable, heard, .. } = *self;
        let (model, delay) = configurations.get(cells.backlogs[0].configuration);
        let Some(InLanes { programs: Some(LocalProgram(program)), columns, words, words_mut, .. }) = model.in_lanes()
        else {
            return false;
        };
        let mut sheet = Sheet::new(stage, tile, room);
        if !is_crowded(sheet.count_interior(heard, |&heard| heard), tile, path) {
            return false;
        }
        sheet.load([program].into_iter(), Plane::Column, columns, words(cells.states));
        sheet.load([program].into_iter(), Plane::Published, columns, words(&readable.states[tile.rows()]));
        if !sheet.run((program, Phase::Transition), (cells.lasts, cells.nexts), false, |_, _| 0) {
            return false;
        }
        let (changes, mut previous, mut due_times) = (sheet.changes(program, columns), Vec::new(), DueTimes::new());
        for first in (0..tile.len()).step_by(BLOCK) {
            let (locals, mut differs) = (first..tile.len().min(first + BLOCK), [false; BLOCK]);
            // An inertial delay forgets the state before.
            if delay != Delay::Inertial {
                cells.states[locals.clone()].clone_into(&mut previous);
            }
            sheet.store_part(&changes, locals.clone(), words_mut(&mut cells.states[locals.clone()]), &mut differs);
            for local in locals.filter(|local| differs[local - first]) {
                let site = stage.site(tile, local as u32, Phase::TimeAdvance, cells.lasts[local], cells.nexts[local]);
                let due = due_times.after(&site, model.delay(&cells.states[local], &site));
                match previous.get(local - first) {
                    Some(previous) => {
                        cells.backlogs[local].schedule(delay, previous.clone(), due, &mut cells.nexts[local])
                    }
                    None => cells.nexts[local] = due,
                }
            }
        }
        true
    }
}

/// A model's local computation, for cells that have all their neighbours.
pub struct LocalProgram(pub(crate) Program);
