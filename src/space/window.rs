//! Windows: stretches of time whose events are all known at the start, and so can be shared among threads.
//!
//! A model's lookahead gives their length. Without one, a single round with many cells is a window too. A window in which
//! a cell fails, or gets an event that was not known, is undone. Errors thus come only from rounds that run by themselves.

mod attempt;
mod crew;
mod outlook;
mod share;
mod sift;

pub(crate) use attempt::RoundOfCells;
pub(crate) use outlook::Outlook;

use super::agenda::is_worth_sweeping;
use super::books::TableSlice;
use super::core::Core;
use super::history::Chronicler;
use super::rounding::{ChanceTies, Moved};
use super::settings::Path;
use crate::base::field::{Data, Field};
use crate::base::time::Time;
use attempt::Terms;
use crew::Crew;
use outlook::FEWEST_EVENTS;
use share::{Portion, Territory, cut};
use sift::Reach;

/// On one thread, the order of a window is worth its cost only with so many events.
const FEWEST_ALONE: usize = 1536;
/// With so many events for each thread, there are two runs of tiles for each, which evens out their loads.
const PLENTY: usize = 4096;

/// What a window needs to know of a style and its model.
pub(crate) struct Events<'a, S: Data, L> {
    /// How many relations apart two events can be and still affect one another.
    pub(crate) reach: i32,
    pub(crate) guesses_lookahead: bool,
    pub(crate) round: &'a RoundOfCells<'a, S, L>,
}

/// The times of a window. One that lasts a tick is a single round, after which its instant may go on.
#[derive(Clone, Copy)]
struct Bounds {
    start: Time,
    end: Time,
}

impl Bounds {
    fn ticks(self) -> i64 {
        self.end.0 - self.start.0
    }

    fn is_one_round(self) -> bool {
        self.ticks() == 1
    }
}

/// The buffers of a space's windows.
#[derive(Default)]
pub(crate) struct Windows<S: Data, L> {
    /// The tiles that have events in the window.
    busy: Vec<u32>,
    /// How many events the last window had, and how many the larger of the recent ones.
    events: usize,
    usual_events: usize,
    portions: Vec<Portion<S, L>>,
}

impl Core {
    #[inline(always)]
    pub(crate) fn wants_window(&self) -> bool {
        !self.outlook.is_paused(self.transitions.internal)
    }

    /// The longest window that can begin with the next round, and the tiles that have events in it.
    fn bound_window(&mut self, until: Time, guesses: bool, nexts: &[Time], tiles: &mut Vec<u32>) -> Option<Bounds> {
        let (frame, start) = (&self.stage.frame, self.next);
        let guess = if guesses { self.outlook.guess(start, self.transitions.internal) } else { 0 };
        let length = frame.lookahead.max(guess);
        let is_of_use = self.stage.layout.topology.grid().is_some()
            && self.tuning.path != Path::Dense
            && (length > 1 || rayon::current_num_threads() > 1);
        if !is_of_use || !self.outlook.has_begun() || frame.round >= self.max_rounds {
            self.pause_windows(0);
            return None;
        }
        // The instant `until` is left out, since the caller may go on to change cells at it.
        let furthest = if start == frame.now { start } else { until };
        let end = Time(start.0.saturating_add_unsigned(length)).min(furthest).max(Time(start.0 + 1));
        let end = self.agenda.shelve_before(end, &self.stage.layout, nexts, tiles);
        if end <= start {
            self.judge_window(false);
        }
        (end > start).then_some(Bounds { start, end })
    }
}

impl<S: Data, L: Default + Send> Windows<S, L> {
    /// Runs windows that end by `until`, for as long as they are worth it and `budget` has events left.
    /// Returns false if the next round is to run by itself, which is then due by `until`.
    #[inline(never)]
    pub(crate) fn run(
        &mut self,
        core: &mut Core,
        table: &mut TableSlice<'_, S>,
        events: &Events<'_, S, L>,
        chronicler: &mut Chronicler<S>,
        (until, budget): (Time, &mut isize),
    ) -> bool {
        let (members, mut goes_well) = (self.threads_to_use(core), true);
        Crew::gather(members, &mut |crew| {
            while goes_well
                && core.wants_window()
                && core.goes_on(until, *budget)
                && self.threads_to_use(core) <= members
            {
                chronicler.leave_instant(core, table.states);
                chronicler.catch_up(core);
                let bounds = core.bound_window(until, events.guesses_lookahead, table.nexts, &mut self.busy);
                goes_well =
                    bounds.is_some_and(|bounds| self.attempt(core, table, (crew, events, &chronicler.fields), bounds));
                *budget -= if goes_well { self.events as isize } else { 0 };
                core.settle(table.nexts);
            }
        });
        goes_well
    }

    fn threads_to_use(&self, core: &Core) -> usize {
        let wanted = if core.tuning.eager_threads { usize::MAX } else { 2 * self.usual_events / FEWEST_EVENTS };
        wanted.clamp(1, rayon::current_num_threads())
    }

    /// Returns false if the window had to be undone.
    fn attempt(
        &mut self,
        core: &mut Core,
        table: &mut TableSlice<'_, S>,
        (crew, events, fields): (&Crew, &Events<'_, S, L>, &[Field<S>]),
        bounds: Bounds,
    ) -> bool {
        let (Core { stage, agenda, history, .. }, is_one_round) = (&mut *core, bounds.is_one_round());
        let noticed = stage.frame.rounding.noticed();
        if !is_one_round {
            stage.frame.watch_delays(true);
        }
        let terms = Terms {
            stage,
            round: events.round,
            earlier_rounds: if bounds.start == stage.frame.now { stage.frame.round } else { 0 },
            end: bounds.end,
            known_until: if is_one_round { bounds.start } else { bounds.end },
            history: history.as_ref().filter(|_| !is_one_round).map(|history| (history, fields)),
        };
        let reach = Reach { layout: &stage.layout, cells: stage.layout.margin * events.reach };
        let has_plenty = crew.members > 1 && self.usual_events >= PLENTY * crew.members;
        let ends = cut(&self.busy, agenda.of_tiles(), if has_plenty { 2 * crew.members } else { crew.members });
        let whole = Territory {
            tiles: 0..stage.layout.tiles.len() as u32,
            table: table.reborrow(),
            agendas: agenda.of_tiles(),
        };
        let (used, is_sound) = terms.share((crew, reach), whole, (&self.busy, ends), &mut self.portions);
        let portions = &mut self.portions[..used];
        portions.iter_mut().for_each(|portion| agenda.note_stocked(portion.log.stocked.drain(..)));

        let sum = |count: fn(&Portion<S, L>) -> usize| portions.iter().map(count).sum::<usize>();
        let is_dense = is_worth_sweeping(core.tuning.path, sum(|portion| portion.at_once), sum(|portion| portion.area));
        if !is_sound || is_dense {
            let taken = self.busy.iter().map(|&tile| core.agenda.of_tiles()[tile as usize].taken.len() as u64).sum();
            undo(core, portions, table, noticed);
            core.agenda.put_back(&self.busy);
            core.outlook.shorten(bounds.ticks());
            // With a promise, only a failure undoes a window, and single rounds must get as far as that.
            if is_dense || !events.guesses_lookahead {
                core.pause_windows(taken)
            } else {
                core.judge_window(false)
            }
            return false;
        }
        self.events = sum(|portion| portion.log.transitions.internal as usize);
        self.usual_events = self.events.max(self.usual_events / 4 * 3);
        // Neither events that nearly all wait for the last cut, nor few instants on one thread, gain from a window.
        let (portions, last) = (&self.portions[..used], &self.portions[used - 1].log);
        let gains = match used {
            2.. => 2 * last.transitions.internal < self.events as u64,
            _ if self.threads_to_use(core) > crew.members => true,
            _ => self.events >= FEWEST_ALONE && 2 * last.beats.len() > self.events,
        };
        commit(core, portions, bounds, noticed.1);
        let fewest = FEWEST_EVENTS.max(core.agenda.stocked_tiles() / 4);
        core.judge_window(core.tuning.eager_threads || (gains && self.events >= fewest));
        true
    }
}

/// Brings the core to where the window's rounds, one after another, would have left it.
fn commit<S: Data, L>(core: &mut Core, portions: &[Portion<S, L>], bounds: Bounds, had_rounded: bool) {
    let (logs, earlier) = (portions.iter().map(|portion| &portion.log), core.transitions.internal);
    logs.clone().for_each(|log| core.transitions += log.transitions);
    let last = logs.clone().map(|log| log.latest).fold(bounds.start, Time::max);
    match &mut core.history {
        Some(history) if !bounds.is_one_round() => {
            logs.clone().for_each(|log| history.append(&log.history));
            history.reached = Some(last);
        }
        _ => logs.clone().for_each(|log| core.journal.note_cells(log.written_cells())),
    }
    core.stage.frame.move_to(last);
    if bounds.is_one_round() {
        return core.count_round(core.transitions.internal - earlier);
    }
    let may_tie = ChanceTies::may_crowd((core.transitions.internal - earlier) as usize, last.0 - bounds.start.0);
    let beats: Vec<_> = logs.map(|log| log.beats.as_slice()).collect();
    let frame = &mut core.stage.frame;
    core.ties.note_window(&beats, may_tie.then_some((bounds.start, had_rounded)), last, &mut frame.rounding);
    frame.watch_delays(core.ties.is_crowded());
    frame.round = 1;
    core.outlook.lengthen(bounds.ticks());
}

fn undo<S: Data, L>(
    core: &mut Core,
    portions: &mut [Portion<S, L>],
    table: &mut TableSlice<'_, S>,
    noticed: (Moved, bool),
) {
    for portion in portions.iter_mut().rev() {
        portion.log.undo(&core.stage.layout, table, core.agenda.of_tiles());
    }
    let frame = &mut core.stage.frame;
    frame.forgive();
    frame.rounding.go_back_to(noticed);
    frame.watch_delays(core.ties.is_crowded());
}
