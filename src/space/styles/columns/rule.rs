//! What the engine asks of a rule whose fields are columns.

use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use smallvec::SmallVec;

use crate::base::field::{Column, Field, Value};
use crate::base::time::Time;
use crate::space::core::Core;
use crate::space::edits::TileEdit;
use crate::space::frame::Phase;
use crate::space::layout::Tile;
use crate::space::settings::Path;
use crate::space::site::{Site, Stage};
use crate::space::strip::{Aligned, Lane, Machine, Program, with_integer};
use crate::space::styles::synchronous::Pace;
use crate::topology::Topology;

/// One cell's fields as a record, in which they travel outside the columns.
pub(crate) type Packed = SmallVec<[u64; 2]>;

/// How a field is held in its column, and in a record.
#[derive(Clone, Debug)]
pub(crate) struct FieldColumn {
    pub(crate) lane: Lane,
    /// The inclusive limits of what is held, if that is an integer.
    pub(crate) range: (i64, i64),
    /// In a record it takes one byte at this offset if its lane is a byte, and otherwise eight.
    pub(crate) offset: u32,
    /// For a category, the number that is held for each name, unless that is its index.
    pub(crate) symbols: Option<Arc<[i64]>>,
    /// Neighbours may read it, so a tile needs its margin.
    pub(crate) is_shared: bool,
}

impl FieldColumn {
    /// The part of its range that fits in 16 bits, if it is of wider integers.
    pub(crate) fn short_range(&self) -> Option<(i64, i64)> {
        let (low, high) = (self.range.0.max(i16::MIN.into()), self.range.1.min(i16::MAX.into()));
        (matches!(self.lane, Lane::I32 | Lane::I64) && low < high).then_some((low, high))
    }

    #[inline(always)]
    pub(crate) fn of_record(&self, record: &[u64]) -> i64 {
        match self.lane {
            Lane::U8 => cast_slice::<u64, u8>(record)[self.offset as usize].into(),
            _ => record[self.offset as usize / 8] as i64,
        }
    }

    #[inline(always)]
    pub(crate) fn put_in_record(&self, record: &mut [u64], held: i64) {
        match self.lane {
            Lane::U8 => cast_slice_mut::<u64, u8>(record)[self.offset as usize] = held as u8,
            _ => record[self.offset as usize / 8] = held as u64,
        }
    }

    /// What is held for a value of the field.
    #[inline(always)]
    pub(crate) fn held(&self, value: Value) -> i64 {
        match (self.lane, &self.symbols) {
            (Lane::F64, _) => value.as_f64().to_bits() as i64,
            (_, Some(symbols)) => symbols[value.as_i64() as usize],
            (_, None) => value.as_i64(),
        }
    }

    #[inline(always)]
    pub(crate) fn value(&self, held: i64) -> Value {
        match (self.lane, &self.symbols) {
            (Lane::F64, _) => Value::Float(f64::from_bits(held as u64)),
            (_, Some(symbols)) => Value::Int(symbols.iter().position(|&symbol| symbol == held).unwrap_or(0) as i64),
            (_, None) => Value::Int(held),
        }
    }

    /// Takes an edit into a tile's part of the field's column.
    pub(super) fn take(&self, values: &mut [u8], edit: &TileEdit) {
        let (first, flags) = (edit.cells.first, &edit.cells.flags);
        // A choice would become a branch, which the processor cannot guess.
        let blend = |held: &mut [u8], new: &[u8]| {
            with_integer!(self.lane, T => {
                let pairs = cast_slice_mut::<u8, T>(held)[first..].iter_mut().zip(cast_slice::<u8, T>(new));
                for ((held, &new), &flag) in pairs.zip(flags) {
                    *held ^= (*held ^ new) & T::from(flag).wrapping_neg();
                }
            })
        };
        match (&self.symbols, self.lane, &edit.values) {
            (None, Lane::U8, Column::Bytes(new)) => blend(values, new),
            (None, Lane::I64, Column::Ints(new)) => blend(values, cast_slice(new)),
            (_, Lane::F64, Column::Floats(new)) => blend(values, cast_slice(new)),
            _ => edit.for_each(|local, value| self.lane.write(values, local, self.held(value))),
        }
    }

    /// Appends the field's values at these indices of a part of its column, or else all of them.
    pub(super) fn show(&self, values: &[u8], indices: Option<&[u32]>, into: &mut Column) {
        match (indices, &self.symbols, self.lane, into) {
            (Some(indices), .., into) => {
                into.extend(indices.iter().map(|&index| self.value(self.lane.read(values, index as usize))));
            }
            (_, None, Lane::U8, Column::Bytes(into)) => into.extend_from_slice(values),
            (.., Lane::F64, Column::Floats(into)) => into.extend_from_slice(cast_slice(values)),
            (.., lane, into) => {
                with_integer!(lane, T => into.extend(cast_slice::<u8, T>(values).iter().map(|&held| self.value(held as _))))
            }
        }
    }
}

/// A neighbour of a cell that is run on its own.
pub(crate) struct Near<'a> {
    pub(crate) record: &'a [u64],
    /// The place of its offset or edge.
    pub(crate) index: usize,
    pub(crate) weight: f64,
}

/// What a program takes for granted.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Variant {
    /// The number of offsets or edges that lead to neighbours.
    pub(crate) links: usize,
    /// Some of them may lead to nothing, and lanes that do not count must keep their values.
    pub(crate) has_gaps: bool,
    /// It reads wide integers as [`Plane::Short`](crate::space::Plane::Short).
    pub(crate) is_short: bool,
}

impl Variant {
    pub(crate) fn plain(links: usize) -> Self {
        Self { links, has_gaps: false, is_short: false }
    }
}

/// One function of a rule, from a cell and its neighbours to its new state.
pub(crate) trait ColumnPass: Sync {
    /// For cells of one kind, unless those must be run one by one.
    fn program(&self, variant: Variant) -> Option<&Program>;

    fn reads_neighbors(&self) -> bool;

    /// Fills `target` with one cell's next state, or reports its fault. Neighbours need only their shared columns.
    fn next<'a>(&self, site: &Site<'_>, state: &[u64], neighbors: impl Iterator<Item = Near<'a>>, target: &mut [u64]);
}

pub(crate) trait ColumnRule: Send + Sync + 'static {
    type Pass: ColumnPass;

    /// One for each of [`Self::fields`].
    fn columns(&self) -> &[FieldColumn];

    fn fields(&self) -> Vec<Field<Packed>>;

    fn background(&self) -> Packed;

    /// The length of a record.
    fn words(&self) -> usize;

    fn step(&self) -> f64;

    /// One for each phase.
    fn passes(&self) -> &[Self::Pass];

    /// What completes a cell's initial state, if anything does.
    fn init(&self) -> Option<&Self::Pass>;

    /// Whether it was compiled for a topology like this one.
    fn fits(&self, topology: &Topology) -> bool;

    /// What a modeller may want to know about its speed.
    fn remarks(&self) -> Vec<String>;

    /// The record of a row of the columns.
    fn record(&self, columns: &[&[u8]], row: usize) -> Packed {
        let mut record = Packed::from_elem(0, self.words());
        for (column, values) in self.columns().iter().zip(columns) {
            column.put_in_record(&mut record, column.lane.read(values, row));
        }
        record
    }

    #[inline]
    fn put(&self, record: &[u64], columns: &mut [&mut [u8]], row: usize) {
        for (column, values) in self.columns().iter().zip(columns) {
            column.lane.write(values, row, column.of_record(record));
        }
    }
}

/// A thread's buffers, which stay in its cache from tile to tile.
#[derive(Default)]
pub(super) struct ColumnRoom {
    pub(super) planes: Aligned,
    pub(super) gathered: Aligned,
    pub(super) registers: Aligned,
    pub(super) records: Vec<u64>,
}

/// What all tiles share in a phase of a step.
pub(super) struct Stepping<'a, R> {
    pub(super) rule: &'a R,
    pub(super) phase: usize,
    pub(super) stage: &'a Stage,
    /// The time of the step before.
    last: Time,
    /// The background, and then the state beyond each side.
    pub(super) outside: &'a [Packed; 7],
    path: Path,
}

impl<'a, R: ColumnRule> Stepping<'a, R> {
    pub(super) fn new(rule: &'a R, core: &'a Core, pace: &Pace, outside: &'a [Packed; 7]) -> Self {
        let phase = core.stage.frame.round as usize;
        Self { rule, phase, stage: &core.stage, last: pace.last(&core.stage), outside, path: core.tuning.path }
    }

    pub(super) fn pass(&self) -> &'a R::Pass {
        &self.rule.passes()[self.phase]
    }

    /// What all tiles share in each phase of this step.
    pub(super) fn phases(&self) -> impl Iterator<Item = Self> {
        (0..self.rule.passes().len()).map(|phase| Self { phase, ..*self })
    }

    /// As [`ColumnPass::program`]. On the sparse path all cells are run one by one.
    pub(super) fn program(&self, variant: Variant) -> Option<&'a Program> {
        self.pass().program(variant).filter(|_| self.path != Path::Sparse)
    }
}

impl<'a, R> Stepping<'a, R> {
    #[inline(always)]
    pub(super) fn site(&self, tile: &'a Tile, local: usize) -> Site<'a> {
        self.stage.site(tile, local as u32, Phase::Transition, self.last, self.stage.frame.now)
    }

    pub(super) fn start<'p>(&self, program: &'p Program, tile: &'a Tile, registers: &'p mut Aligned) -> Machine<'p> {
        program.start(registers, &self.site(tile, 0))
    }
}
