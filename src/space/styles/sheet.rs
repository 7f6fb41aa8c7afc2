//! Dense rounds of the event styles in lanes. States stay records, which suit sparse rounds, and a tile's are laid out
//! with their margin as planes for one round. Nothing is written back unless a program has run without a fault.

mod clocks;
mod fill;
mod records;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use super::columns::FieldColumn;
use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::cell::Readable;
use crate::space::flags::count_set;
use crate::space::frame::Phase;
use crate::space::layout::{Layout, Link, Outline, Tile};
use crate::space::settings::Path;
use crate::space::simd::Prefetcher;
use crate::space::site::Stage;
use crate::space::strip::{Aligned, CACHE_LINE, Feed, LANE_GROUP, Lane, Plane, Program, Strip};
use crate::topology::Boundary;

/// Lanes cost the same whether they count or not. They are quicker than single cells if one in so many does.
const SPARSEST_SHEET: u64 = 8;
/// The most places in a tile with its margin.
const MOST_PLACES: u64 = 1 << 18;
/// How many rounds a tile waits before it tries short integers again.
const LONG_ROUNDS: u8 = 64;

/// One function's programs, by whether relations may lead to nothing, and then by whether integers are short.
pub(crate) type Variants = [[Option<Program>; 2]; 2];

/// What a model that is compiled at run time offers for dense rounds. A function without programs runs cell by cell.
pub struct InLanes<S, T = S> {
    /// The internal transition or the local computation, the reaction, and the time advance or the delay.
    pub(crate) transition: Variants,
    pub(crate) reaction: Variants,
    pub(crate) delay: Variants,
    /// Whether the internal transition reads neighbours.
    pub(crate) looks_around: bool,
    /// Whether any function asks for an elapsed time. If none does, dense rounds need not move the clocks behind it.
    pub(crate) reads_elapsed: bool,
    /// Whether the model has its own say in what a Cell-DEVS cell publishes.
    pub(crate) has_publishes: bool,
    /// Which functions run one cell at a time, and why.
    pub(crate) remarks: Vec<String>,
    pub(crate) columns: Vec<FieldColumn>,
    /// States as records, one after another.
    pub(crate) words: fn(&[S]) -> &[u64],
    pub(crate) words_mut: fn(&mut [S]) -> &mut [u64],
    /// The parts of a suggestion, and its record.
    pub(crate) parts: Vec<FieldColumn>,
    pub(crate) suggestion: fn(&mut T) -> &mut [u64],
}

impl<S, T> InLanes<S, T> {
    /// For a model all of whose functions run cell by cell.
    pub(crate) fn without_programs(remarks: Vec<String>) -> Self {
        let (transition, reaction, delay, columns, parts) = Default::default();
        Self {
            transition,
            reaction,
            delay,
            looks_around: false,
            reads_elapsed: true,
            has_publishes: false,
            remarks,
            columns,
            words: |_| &[],
            words_mut: |_| &mut [],
            parts,
            suggestion: |_| &mut [],
        }
    }
}

/// Which of a function's programs a tile takes, and how many relations wide its margin is.
#[derive(Clone, Copy)]
pub(super) struct Cut {
    pub(super) has_gaps: bool,
    pub(super) depth: i32,
}

impl Cut {
    pub(super) const OF_A_GRAPH: Self = Self { has_gaps: true, depth: 1 };

    /// For cells that look `reach` relations far, and find no cell beyond an edge of one of the kinds `ends`.
    pub(super) fn has_gaps(layout: &Layout, tile: &Tile, reach: i32, ends: &[Boundary]) -> bool {
        let Some(grid) = layout.topology.grid() else { return true };
        let (seen, bounds) = (tile.region.grown(layout.margin * reach), grid.bounds());
        let sticks_out = seen.min.cmplt(bounds.min) | seen.end().cmpgt(bounds.end());
        grid.is_masked() || (0..3).any(|axis| sticks_out.test(axis) && ends.contains(&grid.boundaries()[axis]))
    }

    /// Whether lanes are the quicker way to run `variants` for so many of a tile's cells.
    pub(super) fn pays(self, variants: &Variants, (layout, tile): (&Layout, &Tile), acting: usize, path: Path) -> bool {
        let places = tile.region.grown(layout.margin * self.depth).volume();
        places <= MOST_PLACES && self.pays_for(variants, places, acting, path)
    }

    /// The same for so many places in any tiles.
    pub(super) fn pays_for(self, variants: &Variants, places: u64, acting: usize, path: Path) -> bool {
        let is_crowded = path == Path::Dense || acting as u64 * SPARSEST_SHEET >= places;
        variants[usize::from(self.has_gaps)][0].is_some() && is_crowded
    }
}

/// What lies around a tile, in the order of its outline's margin.
pub(super) struct Margin<S> {
    pub(super) cut: Cut,
    pub(super) states: Vec<S>,
    /// Empty if no program asks.
    pub(super) lasts: Vec<Time>,
}

impl<S: Data> Margin<S> {
    pub(super) fn gather(outline: &Outline, cut: Cut, variants: &Variants, readable: Readable<'_, S>) -> Self {
        let state = |link: &Link| link.of(readable.states).or_else(|| link.outside(readable.outside));
        // Cells of the margin that take part, which are the near ones of a grid, also read their own planes.
        let links_for = |is_it: fn(Plane) -> bool| {
            let mut feeds = variants.iter().flatten().flatten().flat_map(|program| &program.feeds);
            let is_read = feeds.any(|(feed, _)| is_it(feed.plane) && (feed.neighbor.is_some() || outline.near > 0));
            if is_read { &outline.links[..] } else { &[] }
        };
        let links = if outline.near > 0 { &outline.links[..] } else { links_for(Plane::is_of_a_state) };
        let states = links.iter().map(|link| state(link).unwrap_or(&readable.outside.background).clone());
        let lasts = links_for(|plane| plane == Plane::Elapsed).iter();
        let lasts = lasts.map(|link| link.of(readable.lasts).copied().unwrap_or_default());
        Self { cut, states: states.collect(), lasts: lasts.collect() }
    }
}

/// What planes are made from. Each has the tile's own values, and then those of its margin as far as they are needed.
#[derive(Clone, Copy, Default)]
pub(super) struct Sources<'a> {
    pub(super) states: [&'a [u64]; 2],
    pub(super) published: [&'a [u64]; 2],
    pub(super) lasts: [&'a [Time]; 2],
    pub(super) nexts: [&'a [Time]; 2],
}

/// A thread's buffers.
#[derive(Default)]
pub(super) struct SheetRoom {
    planes: Aligned,
    registers: Aligned,
    /// How many turns the last tile gave its prefetcher.
    turns: usize,
}

/// The planes of one tile.
pub(super) struct Sheet<'a> {
    stage: &'a Stage,
    tile: &'a Tile,
    pub(super) outline: &'a Outline,
    has_gaps: bool,
    columns: &'a [FieldColumn],
    room: &'a mut SheetRoom,
    /// Each with its first byte, and whether it has been filled.
    held: Vec<(Plane, Lane, usize, bool)>,
    end: usize,
    upcoming: RefCell<Prefetcher>,
}

impl Drop for Sheet<'_> {
    fn drop(&mut self) {
        self.room.turns = self.upcoming.get_mut().turns;
    }
}

impl<'a> Sheet<'a> {
    pub(super) fn new(
        (stage, tile): (&'a Stage, &'a Tile),
        cut: Cut,
        columns: &'a [FieldColumn],
        room: &'a mut SheetRoom,
    ) -> Self {
        let outline = stage.layout.outline(tile, cut.depth);
        outline.long_rounds.store(outline.long_rounds.load(Relaxed).saturating_sub(1), Relaxed);
        let (held, upcoming) = (Vec::with_capacity(32), RefCell::default());
        Self { stage, tile, outline, has_gaps: cut.has_gaps, columns, room, held, end: 0, upcoming }
    }

    /// Has the tile after this one fetched meanwhile. It takes the addresses of this one's parts of some columns.
    pub(super) fn expect_next(&mut self, parts: impl IntoIterator<Item = Range<usize>>) {
        let following = parts.into_iter().map(|part| part.end..part.end + part.len());
        self.upcoming = Prefetcher::new(following, self.room.turns).into();
    }

    fn find(&self, plane: Plane, lane: Lane) -> Option<usize> {
        self.held.iter().position(|held| (held.0, held.1) == (plane, lane))
    }

    /// The bytes of a plane, and whether the caller must fill them. A new plane of bytes is zero, unless it is a result.
    fn claim(&mut self, plane: Plane, lane: Lane) -> (Range<usize>, bool) {
        let bytes = self.outline.places * lane.bytes();
        let index = self.find(plane, lane).unwrap_or_else(|| {
            let start = self.end;
            // An odd number of lines keeps the same place of different planes out of one set of the cache.
            self.end += (bytes.div_ceil(CACHE_LINE) | 1) * CACHE_LINE;
            let values = &mut self.room.planes.room(self.end)[start..];
            if lane == Lane::U8 && !matches!(plane, Plane::Suggested(..) | Plane::Changed(_) | Plane::Reacts) {
                values.fill(0);
            }
            self.held.push((plane, lane, start, false));
            self.held.len() - 1
        });
        let (.., start, is_filled) = &mut self.held[index];
        (*start..*start + bytes, !std::mem::replace(is_filled, true))
    }

    /// Has the planes of the state filled again when they are next read.
    fn forget_states(&mut self) {
        for (plane, .., is_filled) in &mut self.held {
            *is_filled &= !plane.is_of_a_state();
        }
    }

    pub(super) fn get(&self, plane: Plane, lane: Lane) -> &[u8] {
        let start = self.held[self.find(plane, lane).expect("only a plane that has been filled is read")].2;
        &self.room.planes.bytes()[start..][..self.outline.places * lane.bytes()]
    }

    /// A plane that the caller fills.
    pub(super) fn get_mut(&mut self, plane: Plane, lane: Lane) -> &mut [u8] {
        let bytes = self.claim(plane, lane).0;
        &mut self.room.planes.room(self.end)[bytes]
    }

    /// The local indices of each row, with its part of a plane of flags.
    pub(super) fn flags(&self, plane: Plane) -> impl Iterator<Item = (Range<usize>, &[u8])> {
        let flags = self.get(plane, Lane::U8);
        self.outline.rows().map(|(locals, places)| (locals, &flags[places]))
    }

    /// The local indices of the cells that have a flag.
    pub(super) fn flagged(&self, plane: Plane) -> impl Iterator<Item = usize> {
        self.flags(plane).flat_map(|(locals, flags)| locals.zip(flags).filter(|cell| *cell.1 != 0).map(|cell| cell.0))
    }

    /// Sets the flags of the tile's cells that have one in a plane.
    pub(super) fn mark(&self, plane: Plane, marks: &mut [bool]) {
        for (locals, flags) in self.flags(plane) {
            marks[locals].iter_mut().zip(flags).for_each(|(mark, &flag)| *mark |= flag != 0);
        }
    }

    /// How many of the tile's cells have a flag.
    pub(super) fn count(&self, plane: Plane) -> u64 {
        self.flags(plane).map(|(_, flags)| count_set(flags)).sum::<usize>() as u64
    }

    /// Lets the cells count that have these flags, or else all of the tile's. Holes and hubs never do.
    pub(super) fn set_counts(&mut self, flags: Option<&[bool]>) {
        let (outline, counts) = (self.outline, self.get_mut(Plane::Counts, Lane::U8));
        fill::own_flags(outline, bytemuck::cast_slice(flags.unwrap_or_default()), counts);
        fill::keep_lanes(outline, counts);
    }

    /// Of the cells that count, keeps those that have a flag in either plane.
    pub(super) fn keep_counts(&mut self, either: [Plane; 2]) {
        let [counts, one, other] = [Plane::Counts, either[0], either[1]].map(|plane| self.claim(plane, Lane::U8).0);
        let planes = self.room.planes.room(self.end).get_disjoint_mut([counts, one, other]);
        let [counts, one, other] = planes.expect("planes lie apart");
        counts.iter_mut().zip(one.iter().zip(&*other)).for_each(|(counts, (one, other))| *counts &= one | other);
    }

    /// Runs functions one after another, and gives the last one's program unless any cell may have a fault.
    ///
    /// The cells of the margin that are near the tile take part in a transition that a reaction follows.
    pub(super) fn run<'p>(&mut self, functions: &[(&'p Variants, Phase)], sources: Sources<'_>) -> Option<&'p Program> {
        'widths: for is_short in [true, false] {
            let has_gaps = usize::from(self.has_gaps);
            let programs =
                functions.iter().map(|&(variants, phase)| (&variants[has_gaps][usize::from(is_short)], phase));
            if is_short && self.outline.long_rounds.load(Relaxed) > 0 {
                continue;
            }
            for (index, (program, phase)) in programs.enumerate() {
                let (Some(program), is_last) = (program, index + 1 == functions.len()) else { continue 'widths };
                if !self.fill(program, sources) {
                    self.outline.long_rounds.store(LONG_ROUNDS, Relaxed);
                    self.forget_states();
                    continue 'widths;
                } else if !self.sweep(program, phase, self.outline.spans[usize::from(!is_last)].clone()) {
                    return None;
                } else if is_last {
                    return Some(program);
                }
            }
        }
        None
    }

    fn sweep(&mut self, program: &Program, phase: Phase, span: Range<usize>) -> bool {
        let (stage, origin) = (self.stage, span.start - span.start % LANE_GROUP);
        let start = |&(Feed { plane, neighbor }, lane): &(Feed, Lane)| {
            let delta = neighbor.map_or(0, |index| self.outline.deltas[index]);
            self.claim(plane, lane).0.start + origin.wrapping_add_signed(delta as isize) * lane.bytes()
        };
        let starts: Vec<_> = program.feeds.iter().map(start).collect();
        let result = |&(plane, lane, _): &(Plane, Lane, _)| match plane {
            // On a graph one plane holds all slots, each in the row of its edge.
            Plane::Suggested(slot @ 1.., part) if stage.layout.topology.grid().is_none() => {
                let bytes = self.claim(Plane::Suggested(0, part), lane).0;
                bytes.start + self.outline.deltas[slot - 1] as usize * lane.bytes()..bytes.end
            }
            _ => self.claim(plane, lane).0,
        };
        let results: Vec<_> = program.results.iter().map(result).collect();
        let (planes, site) =
            (self.room.planes.room(self.end), stage.site(self.tile, 0, phase, stage.frame.now, Time::NEVER));
        let mut machine = program.start(&mut self.room.registers, &site);
        for place in (origin..span.end).step_by(program.length) {
            let length = program.length.min(span.end - place).next_multiple_of(LANE_GROUP);
            machine.run(&Strip { planes, starts: &starts, first: place - origin, length }, self.upcoming.get_mut());
            for ((_, lane, values), bytes) in machine.results().zip(&results) {
                let to = lane.part_mut(&mut planes[bytes.clone()], place..place + length);
                to.copy_from_slice(lane.part(values, 0..length));
            }
        }
        !machine.report.has_fault
    }
}
