//! Programs that work on a strip of cells at once: each step runs one vectorised loop over all lanes of the strip.
//!
//! A step gets its operands as slices, which [`Operands::get`] alone cuts from the planes and the registers. So no
//! program, however wrong, can reach outside them.

use std::ops::Range;

use bytemuck::Pod;
use fearless_simd::Level;
use glam::IVec3;

pub(crate) use super::simd::CACHE_LINE;
use super::simd::Prefetcher;
use super::site::Site;
use crate::base::random::Roller;
use crate::topology::{CellId, EdgeEnd, Graph, Tiling};

/// Every strip is a multiple of this many lanes long, so that no loop has a scalar end.
pub(crate) const LANE_GROUP: usize = 32;

/// How one cell's value is held. Each integer lane holds all that those before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Lane {
    U8,
    I16,
    I32,
    I64,
    F64,
}

/// Evaluates an expression with a type name standing for an integer lane. Floats are taken as their bits.
macro_rules! with_integer {
    ($lane:expr, $name:ident => $body:expr) => {
        match $lane {
            Lane::U8 => with_integer!(@u8, $name => $body),
            Lane::I16 => with_integer!(@i16, $name => $body),
            Lane::I32 => with_integer!(@i32, $name => $body),
            Lane::I64 | Lane::F64 => with_integer!(@i64, $name => $body),
        }
    };
    (@$of:ty, $name:ident => $body:expr) => {{
        type $name = $of;
        $body
    }};
}
pub(crate) use with_integer;

impl Lane {
    /// The narrowest that holds an inclusive range of integers.
    pub(crate) fn holding(low: i64, high: i64) -> Self {
        let holds = |lane: &Self| lane.range().0 <= low && high <= lane.range().1;
        [Self::U8, Self::I16, Self::I32].into_iter().find(holds).unwrap_or(Self::I64)
    }

    pub(crate) fn range(self) -> (i64, i64) {
        with_integer!(self, T => (T::MIN as _, T::MAX as _))
    }

    #[inline(always)]
    pub(crate) fn bytes(self) -> usize {
        with_integer!(self, T => size_of::<T>())
    }

    /// The value at `index` among values of this lane, as an integer or as a float's bits.
    #[inline(always)]
    pub(crate) fn read(self, values: &[u8], index: usize) -> i64 {
        with_integer!(self, T => bytemuck::cast_slice::<u8, T>(values)[index] as _)
    }

    #[inline(always)]
    pub(crate) fn write(self, values: &mut [u8], index: usize, value: i64) {
        with_integer!(self, T => bytemuck::cast_slice_mut::<u8, T>(values)[index] = value as T);
    }

    /// The bytes of the values at some indices.
    #[inline(always)]
    pub(crate) fn part(self, values: &[u8], indices: Range<usize>) -> &[u8] {
        &values[indices.start * self.bytes()..indices.end * self.bytes()]
    }

    #[inline(always)]
    pub(crate) fn part_mut(self, values: &mut [u8], indices: Range<usize>) -> &mut [u8] {
        &mut values[indices.start * self.bytes()..indices.end * self.bytes()]
    }

    #[inline]
    pub(crate) fn fill(self, values: &mut [u8], value: i64) {
        with_integer!(self, T => bytemuck::cast_slice_mut::<u8, T>(values).fill(value as T));
    }
}

/// Something that has a value at every place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Plane {
    /// A column of the state, by its index.
    Column(usize),
    /// The same cut to 16 bits.
    Short(usize),
    /// Whether the lane stands for a cell whose result is wanted.
    Counts,
    /// Whether a cell or a fixed boundary is there.
    Exists,
    /// Whether a cell is.
    IsCell,
    Coordinate(usize),
    /// A fixed boundary has the id -1.
    Id,
    /// What stands for the cell in its draws.
    DrawKey,
    /// The weight of an edge of a graph, and the id of the cell at its other end.
    Weight(Toward),
    EdgeEnd(Toward),
    /// A column of what Cell-DEVS cells last published.
    Published(usize),
    /// A slot of a bag: whether it is filled, or else a part of the suggestion in it.
    Suggested(usize, Option<usize>),
    /// Whether any slot of the cell's bag is filled.
    Reacts,
    /// A column's new values in the event styles, in the narrowest lane that holds them.
    Changed(usize),
    /// Whether any of those differs from the old.
    Differs,
    /// The cell's own clock, in the event styles.
    Elapsed,
    Remaining,
    IsImminent,
    IsPending,
    /// The result of a time advance.
    Delay,
}

/// Which of a cell's edges are meant, in the order in which a [`Feed`] counts them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Toward {
    Influencers,
    Influencees,
    Producers,
}

impl Toward {
    pub(crate) const ALL: [Self; 3] = [Self::Influencers, Self::Influencees, Self::Producers];

    pub(crate) fn edges(self, graph: &Graph, cell: CellId) -> &[EdgeEnd] {
        match self {
            Self::Influencers => graph.reads().incoming.of(cell),
            Self::Influencees => graph.suggests().outgoing.of(cell),
            Self::Producers => graph.suggests().incoming.of(cell),
        }
    }
}

/// Fills a row of a grid, from the position `start` on, with a plane of coordinates or ids.
pub(crate) fn count_along(tiling: &Tiling, plane: Plane, lane: Lane, start: IVec3, values: &mut [u8]) {
    let (first, step) = match plane {
        Plane::Coordinate(axis) => (start[axis].into(), axis == 0),
        _ => (tiling.cell_at(start).index() as i64, true),
    };
    with_integer!(lane, T => {
        let mut next = first as T;
        for value in bytemuck::cast_slice_mut::<u8, T>(values) {
            (*value, next) = (next, next.wrapping_add(step.into()));
        }
    });
}

impl Plane {
    pub(crate) fn is_of_a_state(self) -> bool {
        matches!(self, Self::Column(_) | Self::Short(_) | Self::Published(_))
    }

    pub(crate) fn column(self) -> Option<usize> {
        if let Self::Column(column) = self { Some(column) } else { None }
    }
}

/// A plane as seen at each cell itself, or at its neighbour with an index. The indices go on with the cell's influencees,
/// and then with the producer of each slot of its bag.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Feed {
    pub(crate) plane: Plane,
    pub(crate) neighbor: Option<usize>,
}

/// What is the same for all cells in a round. These are a program's first single values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Clock {
    Time,
    Elapsed,
    Round,
}

/// How many single values come before a program's own.
pub(crate) const CLOCK_VALUES: usize = 3;

/// Where a value is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Slot {
    /// An index into [`Program::feeds`].
    Feed(u32),
    Register(u32),
    /// One value for all lanes.
    Single(u32),
    /// An index into [`Program::spreads`].
    Spread(u32),
}

/// Fills the bytes of a result from the operands, and tells whether any lane has something to report.
pub(crate) type Kernel = Box<dyn Fn(&Operands<'_>, &mut [u8]) -> bool + Send + Sync>;

pub(crate) struct Step {
    pub(crate) kernel: Kernel,
    pub(crate) operands: Vec<Slot>,
    /// A register or a single value that no operand is in. A step that only reports has none.
    pub(crate) result: Option<(Slot, Lane)>,
    /// What its report means.
    pub(crate) report: Alerts,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Alerts {
    /// Some cell may have a fault. The results are then void, and the cells must be run one by one.
    pub(crate) has_fault: bool,
    /// Some cell asked for time, place or chance.
    pub(crate) is_particular: bool,
    /// Some lane of a result is NaN, so the strip needs the steps after [`Program::usual_steps`].
    pub(crate) has_nan: bool,
}

impl std::ops::BitOrAssign for Alerts {
    fn bitor_assign(&mut self, more: Self) {
        self.has_fault |= more.has_fault;
        self.is_particular |= more.is_particular;
        self.has_nan |= more.has_nan;
    }
}

#[derive(Default)]
pub(crate) struct Program {
    pub(crate) feeds: Vec<(Feed, Lane)>,
    /// The bytes that each single value after the clock's starts with.
    pub(crate) singles: Vec<[u8; 8]>,
    /// Steps on single values alone, which need not be repeated for each strip.
    pub(crate) prelude: Vec<Step>,
    /// Single values that are copied to each lane after those.
    pub(crate) spreads: Vec<(Slot, Lane)>,
    pub(crate) steps: Vec<Step>,
    /// How many of them every strip takes.
    pub(crate) usual_steps: usize,
    /// The planes that it fills, each with its lane and the register of its new values.
    pub(crate) results: Vec<(Plane, Lane, Slot)>,
    pub(crate) registers: usize,
    /// The most lanes in a strip, a multiple of [`LANE_GROUP`].
    pub(crate) length: usize,
    pub(crate) register_bytes: usize,
}

/// Bytes that start on a cache line.
#[derive(Default)]
pub(crate) struct Aligned(Vec<CacheLine>);

#[derive(Clone, Copy, Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct CacheLine([u8; CACHE_LINE]);

impl Aligned {
    pub(crate) fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }

    /// The first `count` bytes, which hold whatever was left there.
    #[inline]
    pub(crate) fn room(&mut self, count: usize) -> &mut [u8] {
        self.0.resize(self.0.len().max(count.div_ceil(CACHE_LINE)), CacheLine([0; CACHE_LINE]));
        &mut bytemuck::cast_slice_mut(&mut self.0)[..count]
    }
}

/// The lanes that a program is to work on.
#[derive(Clone, Copy)]
pub(crate) struct Strip<'a> {
    pub(crate) planes: &'a [u8],
    /// For each feed, the byte of `planes` at which it has lane 0.
    pub(crate) starts: &'a [usize],
    pub(crate) first: usize,
    pub(crate) length: usize,
}

/// A program in the course of one round.
pub(crate) struct Machine<'a> {
    pub(crate) program: &'a Program,
    /// The registers, the spread values, and then the single ones.
    memory: &'a mut [u8],
    dice: Roller,
    simd: Level,
    pub(crate) report: Alerts,
}

/// What a step can read.
pub(crate) struct Operands<'a> {
    slots: &'a [Slot],
    program: &'a Program,
    strip: &'a Strip<'a>,
    /// The machine's memory before the result, and from the byte `resumes_at` on.
    before: &'a [u8],
    after: &'a [u8],
    resumes_at: usize,
    pub(crate) dice: &'a Roller,
    pub(crate) simd: Level,
}

impl Program {
    pub(crate) fn changes(&self, column: usize) -> bool {
        self.results.iter().any(|result| result.0 == Plane::Column(column))
    }

    pub(crate) fn reads(&self, plane: Plane) -> bool {
        self.feeds.iter().any(|(feed, _)| feed.plane == plane)
    }

    /// Where a register or a single value starts in a machine's memory.
    #[inline(always)]
    fn start_of(&self, slot: Slot) -> usize {
        match slot {
            Slot::Register(index) => index as usize * self.register_bytes,
            Slot::Spread(index) => (self.registers + index as usize) * self.register_bytes,
            Slot::Single(index) => (self.registers + self.spreads.len()) * self.register_bytes + 8 * index as usize,
            Slot::Feed(_) => unreachable!("a feed is in the planes"),
        }
    }

    /// Runs the prelude, with the clock and the draws of the function in which `site` is.
    pub(crate) fn start<'a>(&'a self, room: &'a mut Aligned, site: &Site<'_>) -> Machine<'a> {
        let clock: [u64; CLOCK_VALUES] = [site.time().to_bits(), site.elapsed().to_bits(), site.round().into()];
        let (dice, simd) = (site.dice(), site.stage.simd);
        let singles = self.start_of(Slot::Single(0));
        let memory = room.room(singles + 8 * (CLOCK_VALUES + self.singles.len()));
        let (of_clock, own) = memory[singles..].split_at_mut(8 * CLOCK_VALUES);
        of_clock.copy_from_slice(bytemuck::bytes_of(&clock));
        own.copy_from_slice(self.singles.as_flattened());
        let mut machine = Machine { program: self, memory, dice, simd, report: Alerts::default() };
        machine.take(
            &self.prelude,
            &Strip { planes: &[], starts: &[], first: 0, length: 1 },
            &mut Prefetcher::default(),
        );
        for (index, &(single, lane)) in (0..).zip(&self.spreads) {
            let value = lane.read(&machine.memory[self.start_of(single)..][..8], 0);
            lane.fill(&mut machine.memory[self.start_of(Slot::Spread(index))..][..self.length * lane.bytes()], value);
        }
        machine
    }
}

impl Machine<'_> {
    /// Each step gives `upcoming` a turn.
    pub(crate) fn run(&mut self, strip: &Strip<'_>, upcoming: &mut Prefetcher) {
        assert!(strip.length <= self.program.length && strip.length.is_multiple_of(LANE_GROUP));
        let (usual, for_nans) = self.program.steps.split_at(self.program.usual_steps);
        self.take(usual, strip, upcoming);
        if std::mem::take(&mut self.report.has_nan) {
            self.take(for_nans, strip, upcoming);
        }
    }

    fn take(&mut self, steps: &[Step], strip: &Strip<'_>, upcoming: &mut Prefetcher) {
        let Self { program, simd, ref dice, .. } = *self;
        for step in steps {
            upcoming.take_turn();
            let (start, bytes) =
                step.result.map_or((0, 0), |(slot, lane)| (program.start_of(slot), strip.length * lane.bytes()));
            let (before, rest) = self.memory.split_at_mut(start);
            let (result, after) = rest.split_at_mut(bytes);
            let operands = Operands {
                slots: &step.operands,
                program,
                strip,
                before,
                after,
                resumes_at: start + bytes,
                dice,
                simd,
            };
            if (step.kernel)(&operands, result) {
                self.report |= step.report;
            }
        }
    }

    /// Each plane that the program fills, with its lane and its values from the last run.
    #[inline]
    pub(crate) fn results(&self) -> impl Iterator<Item = (Plane, Lane, &[u8])> {
        let register = |slot| &self.memory[self.program.start_of(slot)..][..self.program.register_bytes];
        self.program.results.iter().map(move |&(plane, lane, slot)| (plane, lane, register(slot)))
    }

    /// The same for columns, by their indices.
    #[inline]
    pub(crate) fn columns(&self) -> impl Iterator<Item = (usize, Lane, &[u8])> {
        self.results().filter_map(|(plane, lane, values)| Some((plane.column()?, lane, values)))
    }
}

impl<'a> Operands<'a> {
    /// An operand's value in each lane, or its one value for all.
    #[inline(always)]
    pub(crate) fn get<T: Pod>(&self, index: usize) -> &'a [T] {
        let (slot, Strip { planes, starts, first, length }) = (self.slots[index], *self.strip);
        let (bytes, start) = match slot {
            Slot::Feed(feed) => (planes, starts[feed as usize] + first * size_of::<T>()),
            _ => match self.program.start_of(slot) {
                start if start < self.resumes_at => (self.before, start),
                start => (self.after, start - self.resumes_at),
            },
        };
        let length = if let Slot::Single(_) = slot { 1 } else { length };
        bytemuck::cast_slice(&bytes[start..][..length * size_of::<T>()])
    }
}
