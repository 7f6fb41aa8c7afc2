//! A tile's share of a dense round in lanes. Each slot of a bag is a plane of flags, and a plane for each part of a
//! suggestion. The interior's transitions fill those at a fixed distance, and letters are written in after them.

use bytemuck::cast_slice;

use super::sweep::{MultiSweep, schedules_at_once};
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::Model;
use crate::space::cell::{Around, Cell};
use crate::space::frame::Phase;
use crate::space::layout::Tile;
use crate::space::settings::Path;
use crate::space::site::{DueTimes, Stage};
use crate::space::strip::{Lane, Plane, Program};
use crate::space::styles::columns::FieldColumn;
use crate::space::styles::sheet::{InLanes, Sheet, SheetRoom, is_crowded};
use crate::space::suggest::{Letter, OWN_SLOT};

/// The slots of a bag: first the cell's own, and then one for each offset.
#[derive(Clone)]
pub(crate) struct BagShape {
    /// For each slot, its weight and whether the interior ever fills it.
    pub(crate) weights: Vec<f64>,
    pub(crate) is_used: Vec<bool>,
    /// The parts of a suggestion, in the lanes and ranges that the interior needs.
    pub(crate) parts: Vec<FieldColumn>,
    /// The length of a suggestion's record.
    pub(crate) words: usize,
}

/// The programs of a model whose suggestions are of type `T`.
pub struct RoundPrograms<T> {
    pub(crate) internal: Program,
    pub(crate) react: Program,
    pub(crate) time_advance: Option<Program>,
    pub(crate) bag: BagShape,
    /// The parts of a suggestion as its record holds them.
    pub(crate) stored: Vec<FieldColumn>,
    pub(crate) record: fn(&T) -> &[u64],
}

impl<T> RoundPrograms<T> {
    /// Writes letters into their slots, unless one is of a kind that the reaction was not compiled for.
    fn deliver<'l>(&self, sheet: &mut Sheet<'_>, mut letters: impl Iterator<Item = &'l Letter<T>>) -> bool
    where
        T: 'l,
    {
        let BagShape { is_used, parts, .. } = &self.bag;
        let mut starts = Vec::new();
        for slot in 0..is_used.len() {
            let planes = parts.iter().enumerate().map(|(index, part)| (Some(index), part.lane));
            starts.extend(
                [(None, Lane::U8)]
                    .into_iter()
                    .chain(planes)
                    .map(|(part, lane)| sheet.place(Plane::Suggested(slot, part), lane).start),
            );
        }
        let planes = sheet.bytes();
        letters.all(|Letter { to, slot, value }| {
            let (slot, local) = (if *slot == OWN_SLOT { 0 } else { *slot as usize + 1 }, to.local() as usize);
            let (starts, record) = (&starts[slot * (1 + parts.len())..], (self.record)(value));
            planes[starts[0] + local] = 1;
            let fits = |((part, stored), &start): ((&FieldColumn, &FieldColumn), &usize)| {
                let value = stored.of_record(record);
                part.lane.write(part.lane.part_mut(&mut planes[start..], local..local + 1), 0, value);
                part.lane == Lane::F64 || (part.range.0..=part.range.1).contains(&value)
            };
            is_used[slot] && parts.iter().zip(&self.stored).zip(&starts[1..]).all(fits)
        })
    }
}

impl<S: Data> MultiSweep<'_, S> {
    /// Runs the interior's transitions and all reactions. If that cannot be done in lanes, nothing has changed.
    pub(super) fn in_lanes<'l, M: Model<State = S>>(
        &mut self,
        model: &M,
        (stage, path): (&Stage, Path),
        letters: impl Iterator<Item = &'l Letter<M::Suggestion>>,
        room: &mut SheetRoom,
    ) -> bool {
        let Some(InLanes { programs: Some(programs), columns, words, words_mut, .. }) = model.in_lanes() else {
            return false;
        };
        let (tile, now, clocks) = (self.tile, stage.frame.now, (&*self.lasts, &*self.nexts));
        let mut sheet = Sheet::new(stage, tile, room);
        let imminent = sheet.count_interior(self.nexts, |&next| next == now);
        if !is_crowded(imminent, tile, path) {
            return false;
        }
        let to_influencee = |plane, is_odd| match plane {
            Plane::Suggested(slot @ 1.., _) => tile.shape.suggests(is_odd)[slot - 1],
            _ => 0,
        };
        let at_once = programs.time_advance.as_ref().filter(|_| schedules_at_once(model));
        let all = [&programs.internal, &programs.react].into_iter().chain(at_once);
        sheet.load(all, Plane::Column, columns, words(self.states));
        if !sheet.run((&programs.internal, Phase::Transition), clocks, false, to_influencee)
            || !programs.deliver(&mut sheet, letters)
        {
            return false;
        }
        let reacting = sheet.count_flagged((0..programs.bag.weights.len()).map(|slot| Plane::Suggested(slot, None)));
        if !sheet.run((&programs.react, Phase::Reaction), clocks, true, |_, _| 0) {
            return false;
        }
        let differs = if model.wakes_on_change() { &mut *self.changed } else { &mut [] };
        sheet.store(&programs.react, columns, words_mut(self.states), differs);
        (self.counts.internal, self.counts.reaction) = (self.counts.internal + imminent as u64, reacting as u64);
        let has_delays =
            at_once.is_some_and(|program| sheet.run((program, Phase::TimeAdvance), clocks, true, |_, _| 0));
        let delays = if has_delays { cast_slice(sheet.get(Plane::Delay)) } else { &[][..] };
        self.move_clocks(model, stage, sheet.get(Plane::Counts), delays);
        true
    }

    /// Reschedules the cells that were imminent or have reacted. The latter may have their delays worked out.
    fn move_clocks<M: Model<State = S>>(&mut self, model: &M, stage: &Stage, has_reacted: &[u8], delays: &[f64]) {
        let (tile, now, is_at_once, mut due_times) =
            (self.tile, stage.frame.now, schedules_at_once(model), DueTimes::new());
        for (local, ((last, next), &has_reacted)) in
            self.lasts.iter_mut().zip(&mut *self.nexts).zip(has_reacted).enumerate()
        {
            if has_reacted == 0 && *next != now {
                continue;
            }
            *last = now;
            if !is_at_once {
                self.unscheduled[local] = true;
                continue;
            }
            let delay = match delays.get(local) {
                Some(&delay) if has_reacted != 0 => delay,
                _ => time_advance(model, (stage, tile, local), &self.states[local], *next),
            };
            *next = due_times.after(&stage.site(tile, local as u32, Phase::TimeAdvance, now, *next), delay);
        }
    }
}

#[inline(never)]
fn time_advance<M: Model>(
    model: &M,
    (stage, tile, local): (&Stage, &Tile, usize),
    state: &M::State,
    next: Time,
) -> f64 {
    let site = stage.site(tile, local as u32, Phase::TimeAdvance, stage.frame.now, next);
    model.time_advance(&Cell { site, state, around: Around::Hidden })
}
