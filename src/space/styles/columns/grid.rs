//! A step for a tile of a grid. Strips run along its padded planes, across the ends of rows where those are short.

use std::ops::Range;

use bytemuck::cast_slice_mut;

use super::gathered::{self, gather};
use super::planes::{Planes, gather_margin};
use super::rule::{ColumnPass, ColumnRoom, ColumnRule, FieldColumn, Near, Stepping, Variant};
use crate::space::layout::Tile;
use crate::space::shape::Class;
use crate::space::strip::{Alerts, Aligned, Feed, LANE_GROUP, Lane, Machine, Plane, Program, Strip};
use crate::space::styles::synchronous::Halo;

/// If at most one cell in so many lacks a neighbour, those are run apart, and the others as if none did.
const CELLS_FOR_EACH_AT_AN_EDGE: usize = 24;

/// How many steps a tile waits before it tries short integers again.
const LONG_STEPS: u8 = 64;

/// Cells that lack neighbours, in the even or the odd rows.
#[derive(Default)]
struct Fringe {
    locals: Vec<u32>,
    /// In the padded tile.
    places: Vec<u32>,
    /// For one offset after another, whether each cell has that neighbour.
    exists: Vec<u8>,
}

type PlaneList = Vec<(Plane, Lane)>;

pub(super) struct GridTile {
    halo: Halo,
    /// The place of each row's first cell in the padded tile.
    rows: Vec<usize>,
    /// If it has gaps, every strip heeds which cells exist. Otherwise only those of the fringes do.
    variant: Variant,
    fringes: [Fringe; 2],
    /// For each shared column, what lies around the tile.
    margins: Vec<Vec<u64>>,
    /// The planes that each phase needs in lanes, with long integers and with short ones; none if it cannot run so.
    planes: Vec<[Option<PlaneList>; 2]>,
    /// For so many more steps its integers are taken to be long.
    long_steps: u8,
}

/// The planes for a sweep and for the fringes. A column that is changed is also copied as it is.
fn planes_of([swept, fringe]: [&Program; 2], has_gaps: bool) -> PlaneList {
    let (mut planes, is_counted) = (Vec::new(), has_gaps || swept.reads(Plane::Counts));
    for program in [swept, fringe] {
        let fed = program.feeds.iter().map(|&(feed, lane)| (feed.plane, lane));
        for plane in fed.chain(program.results.iter().map(|&(plane, lane, _)| (plane, lane))) {
            let is_needed = match plane.0 {
                Plane::Counts => is_counted,
                Plane::Exists => has_gaps,
                _ => true,
            };
            planes.extend(Some(plane).filter(|plane| is_needed && !planes.contains(plane)));
        }
    }
    planes
}

impl GridTile {
    pub(super) fn new(round: &Stepping<'_, impl ColumnRule>, tile: &Tile) -> Self {
        let (rule, layout) = (round.rule, &round.stage.layout);
        // Rows of bytes start on half a cache line, since a whole one would lengthen short rows by much.
        let halo = Halo::new(layout, tile, rule.columns().iter().map(|column| column.lane.bytes()).fold(2, usize::max));
        let incomplete = || halo.runs.iter().filter(|run| !run.is_complete);
        let has_gaps = tile.shape.places.iter().any(|place| place.class == Class::Hole)
            || incomplete().map(|run| run.locals.len()).sum::<usize>() * CELLS_FOR_EACH_AT_AN_EDGE > tile.len();
        let mut fringes: [Fringe; 2] = Default::default();
        for run in incomplete().filter(|_| !has_gaps) {
            let Fringe { locals, places, .. } = &mut fringes[usize::from(run.is_odd)];
            locals.extend(run.locals.clone().map(|local| local as u32));
            places.extend((run.center as u32..).take(run.locals.len()));
        }
        for (Fringe { places, exists, .. }, deltas) in fringes.iter_mut().zip(&halo.deltas) {
            let beside =
                deltas.iter().flat_map(|&delta| places.iter().map(move |place| place.wrapping_add_signed(delta)));
            exists.extend(beside.map(|place| u8::from(halo.present[place as usize])));
        }
        let variant = Variant { has_gaps, ..Variant::plain(layout.reads.offsets.len()) };
        let has_fringe = fringes.iter().any(|fringe| !fringe.locals.is_empty());
        let planes = round
            .phases()
            .map(|round| {
                [false, true].map(|is_short| {
                    let variants =
                        [has_gaps, has_gaps || has_fringe].map(|has_gaps| Variant { has_gaps, is_short, ..variant });
                    Some(planes_of([round.program(variants[0])?, round.program(variants[1])?], has_gaps))
                })
            })
            .collect();
        let places: usize = halo.patches.iter().map(|patch| patch.width * patch.height).sum();
        let margin =
            |column: &FieldColumn| vec![0; (places * column.lane.bytes()).div_ceil(8) * usize::from(column.is_shared)];
        let rows = tile.region.row_starts().map(|start| halo.padded.index_of(start) as usize).collect();
        Self {
            rows,
            halo,
            variant,
            long_steps: 0,
            fringes,
            margins: rule.columns().iter().map(margin).collect(),
            planes,
        }
    }

    pub(super) fn reads_unspawned(&self) -> bool {
        self.halo.reads_unspawned()
    }

    /// Copies what the tile reads of others, before any of them changes.
    pub(super) fn gather(&mut self, round: &Stepping<'_, impl ColumnRule>, columns: &[&[u8]]) {
        for ((column, values), margin) in round.rule.columns().iter().zip(columns).zip(&mut self.margins) {
            if column.is_shared {
                gather_margin(round, &self.halo, column, values, cast_slice_mut(margin));
            }
        }
    }

    /// Writes the tile's next states, and tells whether the step after could differ from this one.
    pub(super) fn advance<R: ColumnRule>(
        &mut self,
        round: &Stepping<'_, R>,
        tile: &Tile,
        columns: &mut [&mut [u8]],
        ColumnRoom { planes: room, gathered, registers, records }: &mut ColumnRoom,
    ) -> bool {
        self.long_steps = self.long_steps.saturating_sub(1);
        for is_short in [true, false] {
            let Some(wanted) =
                self.planes[round.phase][usize::from(is_short)].as_ref().filter(|_| !is_short || self.long_steps == 0)
            else {
                continue;
            };
            let mut planes =
                Planes::new(room, wanted.iter().copied(), (&self.halo, &self.rows), tile.region.size.x as usize);
            planes.prepare(round, tile, &self.margins, self.variant.has_gaps);
            let report = self.in_lanes(round, (tile, is_short), (&mut planes, columns), (gathered, registers));
            if let Some((report, programs)) = report.filter(|(report, _)| !report.has_fault && !planes.has_long) {
                let may_change = |column: usize| programs.iter().any(|program| program.changes(column));
                let is_changed =
                    |(column, values): (usize, &&mut [u8])| may_change(column) && planes.differs(column, values);
                return report.is_particular || columns.iter().enumerate().any(is_changed);
            }
            planes.restore(columns);
            self.long_steps = LONG_STEPS;
        }
        self.make_records(round, columns, records);
        self.one_by_one(round, tile, records, columns)
    }

    fn delta(&self, feed: Feed, is_odd: usize) -> i32 {
        feed.neighbor.map_or(0, |index| self.halo.deltas[is_odd][index])
    }

    /// Also gives the programs for most cells and for the fringes.
    fn in_lanes<'r, R: ColumnRule>(
        &self,
        round: &Stepping<'r, R>,
        (tile, is_short): (&'r Tile, bool),
        (planes, columns): (&mut Planes<'_>, &mut [&mut [u8]]),
        (room, registers): (&mut Aligned, &mut Aligned),
    ) -> Option<(Alerts, [&'r Program; 2])> {
        let swept = round.program(Variant { is_short, ..self.variant })?;
        let program = round.program(Variant { is_short, has_gaps: true, ..self.variant }).unwrap_or(swept);
        let mut machine = round.start(swept, tile, registers);
        self.sweep(&mut machine, round, tile, planes, columns);
        let mut report = machine.report;
        for (is_odd, Fringe { locals, places, exists }) in
            self.fringes.iter().enumerate().filter(|(_, fringe)| !fringe.locals.is_empty())
        {
            self.undo(swept, program, planes, (locals, places), columns);
            let fill = |index: usize, cells: Range<usize>, to: &mut [u8]| {
                let (feed, lane) = program.feeds[index];
                match (feed.plane, feed.neighbor) {
                    (Plane::Exists, Some(offset)) => to.copy_from_slice(&exists[offset * places.len()..][cells]),
                    _ => gather(
                        lane,
                        &planes.bytes[planes.range(feed.plane)],
                        &places[cells],
                        self.delta(feed, is_odd),
                        to,
                    ),
                }
            };
            let mut machine = round.start(program, tile, registers);
            gathered::run(&mut machine, locals, room, fill, columns);
            report |= machine.report;
        }
        Some((report, [swept, program]))
    }

    /// Takes back what the sweep wrote to cells of a fringe, in the columns that their own program leaves alone.
    fn undo(
        &self,
        swept: &Program,
        own: &Program,
        planes: &Planes<'_>,
        (locals, places): (&[u32], &[u32]),
        columns: &mut [&mut [u8]],
    ) {
        let swept = swept.results.iter().filter_map(|&(plane, lane, _)| Some((plane.column()?, lane)));
        for (column, lane) in swept.filter(|&(column, _)| !own.changes(column)) {
            let copy = &planes.bytes[planes.range(Plane::Column(column))];
            for (&local, &place) in locals.iter().zip(places) {
                lane.write(columns[column], local as usize, lane.read(copy, place as usize));
            }
        }
    }

    fn sweep<R>(
        &self,
        machine: &mut Machine<'_>,
        round: &Stepping<'_, R>,
        tile: &Tile,
        planes: &mut Planes<'_>,
        columns: &mut [&mut [u8]],
    ) {
        let (program, rows, width) = (machine.program, &self.rows[..], tile.region.size.x as usize);
        let is_hexagonal = round.stage.layout.topology.grid().is_some_and(|grid| grid.is_hexagonal());
        // Lane 0 is the first cell, since places before it have no neighbours in the planes.
        let starts = [0, 1].map(|is_odd| {
            let start = |&(feed, lane): &(Feed, Lane)| {
                planes.range(feed.plane).start
                    + rows[0].wrapping_add_signed(self.delta(feed, is_odd) as isize) * lane.bytes()
            };
            program.feeds.iter().filter(|_| is_odd == 0 || is_hexagonal).map(start).collect::<Vec<_>>()
        });
        let reach = self.halo.deltas.iter().flatten().fold(0, |reach, &delta| reach.max(delta)) as usize;
        let (mut row, mut first, mut fetched) = (0, rows[0], 0);
        while row < rows.len() {
            let reached = rows[row..].iter().take_while(|&&start| start < first + program.length);
            let last_row = if is_hexagonal { row } else { row + reached.count() - 1 };
            let end = (rows[last_row] + width).min(first + program.length);
            planes.copy_rows_before(end + reach, columns, round.stage.simd);
            let is_odd = is_hexagonal && (tile.region.min.y + row as i32) & 1 == 1;
            let (starts, length) = (&starts[usize::from(is_odd)], (end - first).next_multiple_of(LANE_GROUP));
            let mut upcoming = planes.upcoming(&mut fetched, length, columns, program.usual_steps);
            planes.without_counting(end..first + length, |planes| {
                machine.run(&Strip { planes, starts, first: first - rows[0], length }, &mut upcoming)
            });
            for (column, lane, values) in machine.columns() {
                for (row, &start) in (row..).zip(&rows[row..=last_row]) {
                    let (from, to) = (start.max(first), end.min(start + width));
                    let locals = row * width + from - start..row * width + to - start;
                    lane.part_mut(columns[column], locals).copy_from_slice(lane.part(values, from - first..to - first));
                }
            }
            row = last_row + usize::from(end == rows[last_row] + width);
            first = rows.get(row).map_or(end, |&start| start.max(end));
        }
    }

    /// Lays the padded tile out as a record for each place.
    fn make_records<R: ColumnRule>(&self, round: &Stepping<'_, R>, columns: &[&mut [u8]], records: &mut Vec<u64>) {
        let (words, stride) = (round.rule.words(), self.halo.padded.size.x as usize);
        records.clear();
        records.resize(self.halo.padded.volume() as usize * words, 0);
        for (index, column) in round.rule.columns().iter().enumerate() {
            let mut copy = |values: &[u8], first: usize| {
                for (at, record) in records[first * words..]
                    .chunks_exact_mut(words)
                    .take(values.len() / column.lane.bytes())
                    .enumerate()
                {
                    column.put_in_record(record, column.lane.read(values, at));
                }
            };
            let rows = columns[index].chunks_exact(columns[index].len() / self.rows.len());
            rows.zip(&self.rows).for_each(|(row, &first)| copy(row, first));
            let mut margin: &[u8] = bytemuck::cast_slice(&self.margins[index]);
            for patch in self.halo.patches.iter().filter(|_| column.is_shared) {
                for row in 0..patch.height {
                    let values;
                    (values, margin) = margin.split_at(patch.width * column.lane.bytes());
                    copy(values, patch.first + row * stride);
                }
            }
        }
    }

    fn one_by_one<R: ColumnRule>(
        &self,
        round: &Stepping<'_, R>,
        tile: &Tile,
        records: &[u64],
        columns: &mut [&mut [u8]],
    ) -> bool {
        let (rule, words, Halo { runs, deltas, present, .. }) = (round.rule, round.rule.words(), &self.halo);
        let (record, mut target) = (|place: usize| &records[place * words..][..words], vec![0; words]);
        let mut is_restless = false;
        for run in runs {
            let links = deltas[usize::from(run.is_odd)].iter().zip(&round.stage.layout.reads.weights).enumerate();
            for (local, center) in run.locals.clone().zip(run.center..) {
                let neighbors = links.clone().filter_map(|(index, (&delta, &weight))| {
                    let place = center.wrapping_add_signed(delta as isize);
                    (run.is_complete || present[place]).then(|| Near { record: record(place), index, weight })
                });
                let site = round.site(tile, local);
                round.pass().next(&site, record(center), neighbors, &mut target);
                is_restless = is_restless || site.is_particular.get() || target != record(center);
                rule.put(&target, columns, local);
            }
        }
        is_restless
    }
}
