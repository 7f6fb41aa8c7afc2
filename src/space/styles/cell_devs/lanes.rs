//! The local computations and delays of a tile's cells in lanes.

use super::sweep::{CellDevsSweep, Private};
use crate::base::time::Time;
use crate::space::cell::Readable;
use crate::space::frame::Phase;
use crate::space::model::{CellDevs, Delay};
use crate::space::settings::Path;
use crate::space::simd::addresses;
use crate::space::site::DueTimes;
use crate::space::strip::Plane;
use crate::space::styles::sheet::{Cut, InLanes, Margin, Sheet, SheetRoom, Sources, count_flags};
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
        if !cut.pays(&lanes.transition, (layout, tile), count_flags(bytemuck::cast_slice(heard)), path) {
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
        let previous = if may_overtake { cells.states.to_vec() } else { Vec::new() };
        sheet.store(compute, (lanes.words_mut)(cells.states));
        let sources = Sources { states: [(lanes.words)(cells.states), &[]], ..clocks };
        if !may_overtake && sheet.run(&[(&lanes.delay, Phase::TimeAdvance)], sources).is_some() {
            sheet.schedule(Plane::Differs, Phase::TimeAdvance, cells.nexts);
            return true;
        }
        let mut due_times = DueTimes::new();
        for local in sheet.flagged(Plane::Differs) {
            let site = stage.site(tile, local as u32, Phase::TimeAdvance, cells.lasts[local], cells.nexts[local]);
            let (due, next) =
                (due_times.after(&site, model.delay(&cells.states[local], &site)), &mut cells.nexts[local]);
            match previous.get(local) {
                Some(previous) => cells.backlogs[local].schedule(delay, previous.clone(), due, next),
                None => *next = due,
            }
        }
        true
    }
}
