//! Shares a window's events among threads.
//!
//! The tiles are cut into runs with about equally many events, and each run takes its tiles in turn. Then runs are joined
//! in pairs, again and again, for the events that waited at the cuts between them. So no two threads ever have the same
//! row, and only the events along the last cut run alone.

use std::ops::Range;
use std::time::Instant;

use super::attempt::{AttemptLog, Terms};
use super::crew::Crew;
use super::sift::{Reach, Sieve};
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::agenda::TileAgenda;
use crate::space::books::TableSlice;
use crate::space::layout::Layout;

/// The buffers for one run of tiles. Threads must not share their cache lines.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Portion<S: Data, L> {
    sieve: Sieve,
    lists: L,
    pub(super) log: AttemptLog<S>,
    /// Of the tiles whose events it took: how many cells they have, and the sum of their most events at an instant.
    pub(super) area: usize,
    pub(super) at_once: usize,
    is_sound: bool,
}

/// Consecutive tiles, with their rows and agendas.
pub(super) struct Territory<'a, S: Data> {
    pub(super) tiles: Range<u32>,
    pub(super) table: TableSlice<'a, S>,
    pub(super) agendas: &'a mut [TileAgenda],
}

impl<S: Data> Territory<'_, S> {
    /// Its parts, which end where `ends` say.
    fn divide(&mut self, layout: &Layout, ends: &[u32]) -> impl Iterator<Item = Territory<'_, S>> {
        let (mut start, mut table, mut agendas) = (self.tiles.start, self.table.reborrow(), &mut *self.agendas);
        ends.iter().map(move |&end| {
            let tiles = std::mem::replace(&mut start, end)..end;
            let agendas = agendas.split_off_mut(..tiles.len()).unwrap_or_default();
            Territory { tiles, table: table.split_off(layout.tile(end - 1).rows().end), agendas }
        })
    }
}

/// Where to end at most `runs` runs of tiles. The last window's events stand for this one's.
pub(super) fn cut(busy: &[u32], agendas: &[TileAgenda], runs: usize) -> Vec<u32> {
    let weight = |tile: u32| agendas[tile as usize].taken.len() + 1;
    let (total, mut so_far, mut ends) = (busy.iter().map(|&tile| weight(tile)).sum::<usize>(), 0, Vec::new());
    for &tile in busy {
        if so_far > 0 && (so_far + weight(tile) / 2) * runs >= total * (ends.len() + 1) {
            ends.push(tile);
        }
        so_far += weight(tile);
    }
    ends.push(agendas.len() as u32);
    ends
}

impl<S: Data, L: Default + Send> Terms<'_, S, L> {
    /// Runs the events that the `busy` tiles have in the window. Returns how many portions it has used, which are in the
    /// order of their turns, and whether all went well.
    pub(super) fn share(
        &self,
        (crew, reach): (&Crew, Reach<'_>),
        mut whole: Territory<'_, S>,
        (busy, mut ends): (&[u32], Vec<u32>),
        portions: &mut Vec<Portion<S, L>>,
    ) -> (usize, bool) {
        let (mut earlier, mut used) = (0, 0);
        loop {
            portions.resize_with(portions.len().max(used + ends.len()), Portion::default);
            let ((done, fresh), start) = (portions.split_at_mut(used), Instant::now());
            let waiting: Vec<_> = done[earlier..].iter().map(|portion| &portion.sieve.waiting).collect();
            let jobs = whole.divide(reach.layout, &ends).zip(fresh).enumerate();
            crew.each(jobs, |(index, (mut territory, portion))| {
                portion.clear();
                match waiting.chunks(2).nth(index) {
                    Some(halves) => halves.iter().for_each(|half| portion.sieve.waiting.extend_from_slice(half)),
                    None => portion.take_events(reach, &mut territory, busy, self.end),
                }
                portion.sieve.sift_waiting(reach, &territory.tiles);
                portion.is_sound = self.attempt(&portion.sieve.order, territory, &mut portion.lists, &mut portion.log);
            });
            (earlier, used) = (used, used + ends.len());
            let is_sound = portions[earlier..used].iter().all(|portion| portion.is_sound);
            if ends.len() == 1 {
                return (used, is_sound);
            }
            reach.layout.count_parallel_time(start);
            if !is_sound {
                return (used, false);
            }
            ends = ends.chunks(2).map(|pair| pair[pair.len() - 1]).collect();
        }
    }
}

impl<S: Data, L> Portion<S, L> {
    fn clear(&mut self) {
        self.sieve.clear();
        self.log.clear();
        (self.area, self.at_once, self.is_sound) = Default::default();
    }

    /// Takes the events before `end` off the shelves, and sifts each tile's.
    fn take_events(&mut self, reach: Reach<'_>, territory: &mut Territory<'_, S>, busy: &[u32], end: Time) {
        let Territory { tiles, table, agendas } = territory;
        let busy =
            &busy[busy.partition_point(|&tile| tile < tiles.start)..busy.partition_point(|&tile| tile < tiles.end)];
        let place = |tile: u32| (tile - tiles.start) as usize;
        let mut events = 0;
        for tile in busy.iter().map(|&tile| reach.layout.tile(tile)) {
            let (agenda, first) = (&mut agendas[place(tile.index)], tile.base - table.first);
            agenda.take_before(end, &table.nexts[first..][..tile.len()]);
            if !table.backlogs.is_empty() {
                add_later_publications(agenda, table, first, end);
            }
            if let Some(most) = agenda.taken.chunk_by(|a, b| a.0 == b.0).map(<[_]>::len).max() {
                (self.area, self.at_once) = (self.area + tile.len(), self.at_once + most);
            }
            events += agenda.taken.len();
        }
        self.sieve.expect(events);
        busy.iter().for_each(|&tile| self.sieve.sift_tile(reach, reach.layout.tile(tile), &agendas[place(tile)].taken));
    }
}

/// Adds to a Cell-DEVS tile's events those that are pending behind them. The tile begins at `first` in the columns.
fn add_later_publications<S: Data>(agenda: &mut TileAgenda, table: &TableSlice<'_, S>, first: usize, end: Time) {
    let firsts = agenda.taken.len();
    for index in 0..firsts {
        let (next, spot) = agenda.taken[index];
        let later = table.backlogs[first + spot.local() as usize].times().filter(|&time| time > next && time < end);
        agenda.taken.extend(later.map(|time| (time, spot)));
    }
    if agenda.taken.len() > firsts {
        agenda.taken.sort_unstable();
    }
}
