//! Dense rounds of the event styles in lanes. States stay records, which suit sparse rounds, and a tile's are laid out
//! as planes for one round. Nothing is written back until every program has run without a fault.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::columns::FieldColumn;
use crate::base::time::{NEVER, Time};
use crate::space::frame::Phase;
use crate::space::layout::Tile;
use crate::space::settings::Path;
use crate::space::site::Stage;
use crate::space::strip::{
    Aligned, CACHE_LINE, Feed, LANE_GROUP, Lane, Plane, Program, Strip, count_along, with_integer,
};

/// So many records stay in the first cache while one field after another is taken from them.
const RECORDS_TOGETHER: usize = 256;

/// What a model that is compiled at run time offers for dense rounds.
pub struct InLanes<S, P> {
    /// None if its cells must be run one by one.
    pub(crate) programs: Option<P>,
    /// Which functions run one cell at a time, and why.
    pub(crate) remarks: Vec<String>,
    pub(crate) columns: Vec<FieldColumn>,
    /// States as records, one after another.
    pub(crate) words: fn(&[S]) -> &[u64],
    pub(crate) words_mut: fn(&mut [S]) -> &mut [u64],
}

/// Whether enough of a tile's cells act for lanes, which cost the same for all, to be quicker than single cells.
pub(super) fn is_crowded(acting: usize, tile: &Tile, path: Path) -> bool {
    path == Path::Dense || 4 * acting >= 3 * tile.len()
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct SheetRoom {
    planes: Aligned,
    registers: Aligned,
}

/// The planes of one tile, without a margin.
pub(super) struct Sheet<'a> {
    stage: &'a Stage,
    tile: &'a Tile,
    room: &'a mut SheetRoom,
    /// Each with its bytes, which go on a little past the last cell.
    held: Vec<(Plane, Range<usize>)>,
    end: usize,
}

impl<'a> Sheet<'a> {
    pub(super) fn new(stage: &'a Stage, tile: &'a Tile, room: &'a mut SheetRoom) -> Self {
        Self { stage, tile, room, held: Vec::new(), end: 0 }
    }

    fn find(&self, plane: Plane) -> Option<Range<usize>> {
        self.held.iter().find(|held| held.0 == plane).map(|(_, bytes)| bytes.clone())
    }

    /// Where a plane is. A new one of bytes is zero, and any other holds whatever was left there.
    pub(super) fn place(&mut self, plane: Plane, lane: Lane) -> Range<usize> {
        self.find(plane).unwrap_or_else(|| {
            let bytes = self.end..self.end + (self.tile.len() + LANE_GROUP) * lane.bytes();
            self.end = bytes.end.next_multiple_of(CACHE_LINE);
            let values = &mut self.room.planes.room(self.end)[bytes.clone()];
            if lane == Lane::U8 {
                values.fill(0);
            }
            self.held.push((plane, bytes.clone()));
            bytes
        })
    }

    /// All planes, in their places.
    pub(super) fn bytes(&mut self) -> &mut [u8] {
        self.room.planes.room(self.end)
    }

    /// A plane's value for each cell.
    fn plane(&mut self, plane: Plane, lane: Lane) -> &mut [u8] {
        let start = self.place(plane, lane).start;
        &mut self.room.planes.room(self.end)[start..][..self.tile.len() * lane.bytes()]
    }

    /// Takes from the tile's records the columns that any of `programs` reads and that are not there yet.
    pub(super) fn load<'p>(
        &mut self,
        programs: impl Iterator<Item = &'p Program> + Clone,
        plane: fn(usize) -> Plane,
        columns: &[FieldColumn],
        records: &[u64],
    ) {
        let wanted = columns
            .iter()
            .enumerate()
            .filter(|&(index, _)| programs.clone().any(|program| program.reads(plane(index))));
        let missing: Vec<_> = wanted.filter(|&(index, _)| self.find(plane(index)).is_none()).collect();
        let places: Vec<_> =
            missing.iter().map(|&(index, column)| (self.place(plane(index), column.lane), column)).collect();
        let (words, planes) = (records.len() / self.tile.len(), self.room.planes.room(self.end));
        for (first, records) in (0..).step_by(RECORDS_TOGETHER).zip(records.chunks(RECORDS_TOGETHER * words)) {
            for (bytes, column) in &places {
                column.take_from(records, words, &mut planes[bytes.clone()][first * column.lane.bytes()..]);
            }
        }
    }

    /// The values that `program` has given each column that it may change.
    pub(super) fn changes<'c>(&self, program: &Program, columns: &'c [FieldColumn]) -> Vec<(&'c FieldColumn, &[u8])> {
        let changed = columns.iter().enumerate().filter(|&(index, _)| program.changes(index));
        changed
            .filter_map(|(index, column)| Some((column, &self.room.planes.bytes()[self.find(Plane::Column(index))?])))
            .collect()
    }

    /// Puts those values in the records of the cells that count, and flags the ones that then differ.
    pub(super) fn store(&self, program: &Program, columns: &[FieldColumn], records: &mut [u64], differs: &mut [bool]) {
        let (words, changes) = (records.len() / self.tile.len(), self.changes(program, columns));
        for (first, records) in (0..).step_by(RECORDS_TOGETHER).zip(records.chunks_mut(RECORDS_TOGETHER * words)) {
            let locals = first..first + records.len() / words;
            self.store_part(&changes, locals, records, differs.get_mut(first..).unwrap_or_default());
        }
    }

    /// The same for some cells, with whose records and flags the slices start. `differs` may be empty.
    pub(super) fn store_part(
        &self,
        changes: &[(&FieldColumn, &[u8])],
        locals: Range<usize>,
        records: &mut [u64],
        differs: &mut [bool],
    ) {
        let (words, counts) = (records.len() / locals.len(), &self.get(Plane::Counts)[locals.clone()]);
        let is_for_all = differs.is_empty() && counts.iter().fold(1, |all, counts| all & counts) == 1;
        let counts = if is_for_all { &[] } else { counts };
        for &(column, values) in changes {
            column.give_to(records, words, column.lane.part(values, locals.clone()), (counts, differs));
        }
    }

    /// The bytes of a plane, or none if it is not there.
    pub(super) fn get(&self, plane: Plane) -> &[u8] {
        self.find(plane).map_or(&[], |bytes| &self.room.planes.bytes()[bytes])
    }

    /// Lets the interior cells count for which `acts` holds, and tells how many those are.
    pub(super) fn count_interior<T>(&mut self, values: &[T], acts: impl Fn(&T) -> bool) -> usize {
        let (tile, counts) = (self.tile, self.plane(Plane::Counts, Lane::U8));
        for run in tile.shape.runs.iter().map(|(run, _)| run.start as usize..run.end as usize) {
            counts[run.clone()].iter_mut().zip(&values[run]).for_each(|(counts, value)| *counts = acts(value).into());
        }
        counts.iter().map(|&counts| u32::from(counts)).sum::<u32>() as usize
    }

    /// Lets the cells count that have a flag in any of these planes, and tells how many those are.
    pub(super) fn count_flagged(&mut self, flags: impl Iterator<Item = Plane>) -> usize {
        let mut counts = vec![0; self.tile.len()];
        for plane in flags {
            counts.iter_mut().zip(self.get(plane)).for_each(|(counts, flag)| *counts |= flag);
        }
        self.plane(Plane::Counts, Lane::U8).copy_from_slice(&counts);
        counts.iter().map(|&counts| u32::from(counts)).sum::<u32>() as usize
    }

    /// Fills the planes of place and time that `program` reads, from when each cell was last scheduled and is next due.
    fn prepare(&mut self, program: &Program, lasts: &[Time], nexts: &[Time]) {
        let (Stage { layout, frame, .. }, tile) = (self.stage, self.tile);
        for &(Feed { plane, .. }, lane) in &program.feeds {
            if self.find(plane).is_some() {
                continue;
            }
            let values = self.plane(plane, lane);
            let units =
                |ticks| if ticks == Time::NEVER.0 - frame.now.0 { NEVER } else { frame.resolution.units(Time(ticks)) };
            let flag = |values: &mut [u8], holds: fn(Time, Time) -> bool| {
                values.iter_mut().zip(nexts).for_each(|(flag, &next)| *flag = holds(next, frame.now).into());
            };
            match plane {
                Plane::IsImminent => flag(values, |next, now| next == now),
                Plane::IsPending => flag(values, |next, now| next != now && next != Time::NEVER),
                Plane::Elapsed => fill_spans(values, lasts, |last| frame.resolution.units(Time(frame.now.0 - last.0))),
                Plane::Remaining => fill_spans(values, nexts, |next| units(next.0 - frame.now.0)),
                Plane::Coordinate(_) | Plane::Id | Plane::DrawKey => {
                    let rows = values.chunks_exact_mut(tile.region.size.x as usize * lane.bytes());
                    rows.zip(tile.region.row_starts())
                        .for_each(|(row, start)| count_along(&layout.tiling, plane, lane, start, row));
                }
                _ => {}
            }
        }
    }

    /// Runs a program for the cells that count, and tells whether none of them has a fault.
    ///
    /// Unless `is_for_all`, those are interior cells. `shift` gives the distance to the cells that get a result,
    /// from its plane and the parity of the row.
    pub(super) fn run(
        &mut self,
        (program, phase): (&Program, Phase),
        (lasts, nexts): (&[Time], &[Time]),
        is_for_all: bool,
        shift: impl Fn(Plane, bool) -> i32,
    ) -> bool {
        self.prepare(program, lasts, nexts);
        let (stage, tile, runs) = (self.stage, self.tile, &self.tile.shape.runs);
        let spans = match (runs.first(), runs.last()) {
            _ if is_for_all => vec![(0..tile.len() as u32, false)],
            (Some(first), Some(last)) if runs.iter().all(|run| run.1 == first.1) => {
                vec![(first.0.start..last.0.end, first.1)]
            }
            _ => runs.clone(),
        };
        let feeds: Vec<_> = program.feeds.iter().map(|&(feed, lane)| self.place(feed.plane, lane).start).collect();
        let results: Vec<_> = program.results.iter().map(|&(plane, lane, _)| self.place(plane, lane)).collect();
        let planes = self.room.planes.room(self.end);
        let mut machine =
            program.start(&mut self.room.registers, &stage.site(tile, 0, phase, stage.frame.now, Time::NEVER));
        for (span, is_odd) in spans {
            let (origin, length) = (span.start as usize, span.len());
            let start = |(&(feed, lane), first): (&(Feed, Lane), &usize)| {
                let delta = feed.neighbor.map_or(0, |index| tile.shape.reads(is_odd)[index]);
                first + origin.wrapping_add_signed(delta as isize) * lane.bytes()
            };
            let starts: Vec<_> = program.feeds.iter().zip(&feeds).map(start).collect();
            for first in (0..length).step_by(program.length) {
                let cells = program.length.min(length - first);
                machine.run(&Strip { planes, starts: &starts, first, length: cells.next_multiple_of(LANE_GROUP) }, &[]);
                for ((plane, lane, values), bytes) in machine.results().zip(&results) {
                    let to = (origin + first).wrapping_add_signed(shift(plane, is_odd) as isize);
                    lane.part_mut(&mut planes[bytes.clone()], to..to + cells)
                        .copy_from_slice(lane.part(values, 0..cells));
                }
            }
        }
        !machine.report.has_fault
    }
}

/// Fills in a length of time for each instant. Most cells of a dense round share theirs with the one before.
fn fill_spans(values: &mut [u8], times: &[Time], span: impl Fn(Time) -> f64) {
    let mut known = (Time(-1), 0.0);
    for (value, &time) in cast_slice_mut::<u8, f64>(values).iter_mut().zip(times) {
        if time != known.0 {
            known = (time, span(time));
        }
        *value = known.1;
    }
}

impl FieldColumn {
    /// Copies this field of each record, of `words` words, to a plane.
    fn take_from(&self, records: &[u64], words: usize, values: &mut [u8]) {
        #[inline(always)]
        fn take<A: Copy, T>(from: &[A], step: usize, to: &mut [T], convert: impl Fn(A) -> T) {
            to.iter_mut().enumerate().for_each(|(index, to)| *to = convert(from[index * step]));
        }
        let (offset, count) = (self.offset as usize, records.len() / words);
        match self.lane {
            Lane::U8 => take(&cast_slice(records)[offset..], 8 * words, &mut values[..count], |byte| byte),
            lane => with_integer!(lane, T => {
                take(&records[offset / 8..], words, &mut cast_slice_mut(values)[..count], |word| word as T);
            }),
        }
    }

    /// The reverse, for the cells that count, or for all if `counts` is empty. `differs` may be empty too.
    fn give_to(&self, records: &mut [u64], words: usize, values: &[u8], flags: (&[u8], &mut [bool])) {
        #[inline(always)]
        fn give<A: Copy + PartialEq>(
            to: &mut [A],
            step: usize,
            from: impl Iterator<Item = A>,
            flags: (&[u8], &mut [bool]),
        ) {
            let cells = from.enumerate().map(|(index, new)| (index * step, new));
            match flags {
                ([], []) => cells.for_each(|(at, new)| to[at] = new),
                (counts, []) => cells.zip(counts).for_each(|((at, new), &counts)| {
                    to[at] = select_unpredictable(counts != 0, new, to[at]);
                }),
                (counts, differs) => cells.zip(counts).zip(differs).for_each(|(((at, new), &counts), differs)| {
                    *differs |= (counts != 0) & (new != to[at]);
                    to[at] = select_unpredictable(counts != 0, new, to[at]);
                }),
            }
        }
        let offset = self.offset as usize;
        match self.lane {
            Lane::U8 => give(&mut cast_slice_mut(records)[offset..], 8 * words, values.iter().copied(), flags),
            lane => with_integer!(lane, T => {
                give(&mut records[offset / 8..], words, cast_slice::<u8, T>(values).iter().map(|&value| value as u64), flags);
            }),
        }
    }
}
