//! Passive cells after a change of parameters.

use super::{MultiRound, readable};
use crate::base::time::Time;
use crate::space::bands::CAN_SPLIT;
use crate::space::cell::{Around, Cell};
use crate::space::core::Core;
use crate::space::frame::Phase;
use crate::space::layout::Spot;
use crate::space::parallel::each;
use crate::space::{Alarm, Model};

impl<M: Model> MultiRound<'_, M> {
    /// Asks each for its time advance again. Those that stay passive keep their elapsed time.
    pub(super) fn wake_passive(&mut self, Alarm { at: now, is_over }: Alarm) {
        let owned = self.core.owned_tiles();
        let Core { stage, agenda, bands, .. } = &mut *self.core;
        let (stage, model, readable, nexts) = (&*stage, &*self.work.model, readable!(self), &*self.nexts);
        let mut jobs: Vec<_> = owned.iter().map(|&tile| (stage.layout.tile(tile), Vec::new())).collect();
        each(&mut jobs, &stage.layout, 2.0, |(tile, woken)| {
            for local in tile.shape.cells().filter(|&local| nexts[tile.base + local as usize] == Time::NEVER) {
                let cell = Cell {
                    site: stage.site(tile, local, Phase::Schedule, now, Time::NEVER),
                    state: &readable.states[tile.base + local as usize],
                    around: if model.time_advance_is_local() { Around::Hidden } else { readable.around(tile, local) },
                };
                let due = cell.due_after(model.time_advance(&cell)).max(Time(now.0 + i64::from(is_over)));
                woken.extend(due.finite().map(|due| (Spot::new(tile.index, local), due)));
            }
        });
        for (spot, due) in jobs.into_iter().flat_map(|(_, woken)| woken) {
            let row = stage.layout.row(spot);
            (self.lasts[row], self.nexts[row]) = (now, due);
            agenda.reschedule(spot, Time::NEVER, due, now);
        }
        if CAN_SPLIT && let Some(bands) = bands {
            for (spot, last) in bands.share(stage, &owned, |row| self.lasts[row]) {
                self.lasts[stage.layout.row(spot)] = last;
            }
        }
        self.core.settle(self.nexts);
    }
}
