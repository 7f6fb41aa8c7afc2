//! The local computations and delays of a tile's cells in lanes.

use super::sweep::{CellDevsSweep, Private};
use crate::base::time::Time;
use crate::space::cell::{Around, Readable};
use crate::space::flags::count_set;
use crate::space::frame::Phase;
use crate::space::model::{CellDevs, Delay};
use crate::space::settings::Path;
use crate::space::simd::addresses;
use crate::space::site::DueTimes;
use crate::space::strip::Plane;
use crate::space::styles::sheet::{Cut, InLanes, Margin, Sheet, SheetRoom, Sources};
use crate::topology::Boundary;

impl<C: CellDevs> CellDevsSweep<'_, C> {
    /// For cells of one configuration. If that is not worth lanes, or some cell may have a fault, nothing has changed.
    pub(super) fn in_lanes(
        &self,
        (model, delay, lanes): (&C, Delay, &InLanes<C::State>),
        cells: &mut Private<'_, C::State>,
        path: Path,
        room: &mut SheetRoom,
    ) -> bool {
        let Self { stage, tile, readable, lasts, heard, .. } = *self;
        let (layout, cut) =
            (&stage.layout, Cut { has_gaps: Cut::has_gaps(&stage.layout, tile, 1, &[Boundary::Open]), depth: 1 });
        if !cut.pays(&lanes.transition, (layout, tile), count_set(heard), path) {
            return false;
        }
        let margin =
            Margin::gather(layout.outline(tile, cut.depth), cut, &lanes.transition, Readable { lasts, ..readable });
        let mut sheet = Sheet::new((stage, tile), cut, &lanes.columns, room);
        let clocks = Sources { lasts: [cells.lasts, &margin.lasts], nexts: [cells.nexts, &[]], ..Sources::default() };
        let published = [&readable.states[tile.rows()], &margin.states].map(lanes.words);
        sheet.expect_next([addresses(cells.nexts), addresses(published[0]), addresses(cells.states)]);
        sheet.set_counts(Some(heard));
        let sources = Sources { states: [(lanes.words)(cells.states), &[]], published, ..clocks };
        let Some(compute) = sheet.run(&[(&lanes.transition, Phase::Transition)], sources) else { return false };
        // Only a state that is still waiting to be published can be overtaken, and an inertial delay forgets it.
        let may_overtake =
            delay != Delay::Inertial && cells.nexts.iter().fold(false, |any, &next| any | (next != Time::NEVER));
        let is_plain = !may_overtake && !lanes.has_publishes;
        let mut previous = if is_plain { Vec::new() } else { cells.states.to_vec() };
        sheet.store(compute, (lanes.words_mut)(cells.states));
        let sources = Sources { states: [(lanes.words)(cells.states), &[]], ..clocks };
        let mut due_times = DueTimes::new();
        if is_plain && sheet.run(&[(&lanes.delay, Phase::TimeAdvance)], sources).is_some() {
            sheet.schedule(Plane::Differs, Phase::TimeAdvance, cells.nexts);
        } else {
            for local in sheet.flagged(if lanes.has_publishes { Plane::Counts } else { Plane::Differs }) {
                let site = stage.site(tile, local as u32, Phase::TimeAdvance, cells.lasts[local], cells.nexts[local]);
                match previous.get_mut(local) {
                    Some(previous) => {
                        let state = std::mem::replace(&mut cells.states[local], std::mem::take(previous));
                        cells.adopt(local, state, (model, delay), &site, &mut due_times);
                    }
                    None => cells.nexts[local] = due_times.after(&site, model.delay(&cells.states[local], &site)),
                }
            }
        }
        for &hub in sheet.outline.hubs.iter().filter(|&&hub| heard[hub as usize]) {
            let at = (stage, self.computed_at, tile, hub);
            cells.compute(hub as usize, (model, delay), at, Around::Anywhere(readable), &mut due_times);
        }
        true
    }
}
