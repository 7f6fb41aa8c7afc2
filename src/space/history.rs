//! What cells became at the instants that a space has left, so that it need not stop at each to be recorded.

use glam::IVec3;

use super::core::Core;
use super::layout::Tile;
use crate::base::field::{Column, Data, Field};
use crate::base::time::Time;
use crate::topology::TileKey;

/// So many states are copied before their fields are read, which keeps them in cache.
const READ_TOGETHER: usize = 256;

/// A cell whose state may have changed at an instant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Touch {
    pub(crate) time: Time,
    pub(crate) tile: TileKey,
    pub(crate) local: u32,
    pub(crate) position: IVec3,
}

/// Touched cells, with their fields as each instant left them. A touch may be repeated. One cell's touches are in the
/// order of time, but those of different cells may be in any order.
#[derive(Debug, Default)]
pub(crate) struct History {
    /// The fields that `columns` hold.
    pub(crate) fields: Vec<usize>,
    pub(crate) touches: Vec<Touch>,
    pub(crate) columns: Vec<Column>,
    /// The last of the instants that it covers.
    pub(crate) reached: Option<Time>,
}

impl History {
    /// `columns` has an empty one for each of `fields`.
    pub(crate) fn new(fields: Vec<usize>, columns: Vec<Column>) -> Self {
        Self { fields, columns, ..Self::default() }
    }

    /// Gives an empty history the fields of `other`.
    pub(crate) fn take_shape_of(&mut self, other: &Self) {
        if self.fields != other.fields {
            let empty = |column: &Column| match column {
                Column::Bytes(_) => Column::Bytes(Vec::new()),
                Column::Ints(_) => Column::Ints(Vec::new()),
                Column::Floats(_) => Column::Floats(Vec::new()),
            };
            *self = Self::new(other.fields.clone(), other.columns.iter().map(empty).collect());
        }
    }

    pub(crate) fn append(&mut self, later: &Self) {
        self.touches.extend_from_slice(&later.touches);
        for columns in self.columns.iter_mut().zip(&later.columns) {
            match columns {
                (Column::Bytes(values), Column::Bytes(more)) => values.extend_from_slice(more),
                (Column::Ints(values), Column::Ints(more)) => values.extend_from_slice(more),
                (Column::Floats(values), Column::Floats(more)) => values.extend_from_slice(more),
                _ => unreachable!("the columns of a field have one type"),
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.touches.clear();
        self.columns.iter_mut().for_each(Column::clear);
        self.reached = None;
    }
}

/// The states of a history's last touches, whose fields are yet to be read.
#[derive(Default)]
pub(crate) struct Unread<S>(Vec<S>);

impl<S: Data> Unread<S> {
    #[inline]
    pub(crate) fn push(&mut self, history: &mut History, time: Time, tile: &Tile, local: u32, state: &S) {
        history.touches.push(Touch { time, tile: tile.key, local, position: tile.position(local) });
        self.0.push(state.clone());
    }

    #[inline]
    pub(crate) fn read_if_many(&mut self, history: &mut History, fields: &[Field<S>]) {
        if self.0.len() >= READ_TOGETHER {
            self.read(history, fields);
        }
    }

    pub(crate) fn read(&mut self, history: &mut History, fields: &[Field<S>]) {
        for (&field, column) in history.fields.iter().zip(&mut history.columns) {
            (fields[field].read)(&self.0, column);
        }
        self.0.clear();
    }
}

/// Writes the history of a space whose states are `S`, while its core has one.
pub(crate) struct Chronicler<S> {
    pub(crate) fields: Vec<Field<S>>,
    unread: Unread<S>,
}

impl<S: Data> Chronicler<S> {
    pub(crate) fn new(fields: Vec<Field<S>>) -> Self {
        Self { fields, unread: Unread::default() }
    }

    /// Call it before a round is opened. If that will leave the present instant, it moves the instant's touches from
    /// the journal to the history.
    #[inline(always)]
    pub(crate) fn leave_instant(&mut self, core: &mut Core, states: &[S]) {
        let Core { history: Some(history), journal, stage, next, .. } = core else { return };
        let now = stage.frame.now;
        if *next == now {
            return;
        }
        for spot in journal.drain_cells() {
            let tile = stage.layout.tile(spot.tile());
            self.unread.push(history, now, tile, spot.local(), &states[tile.base + spot.local() as usize]);
        }
        history.reached = Some(now);
        self.unread.read_if_many(history, &self.fields);
    }

    /// Completes the history's columns.
    pub(crate) fn catch_up(&mut self, core: &mut Core) {
        if let Some(history) = &mut core.history {
            self.unread.read(history, &self.fields);
        }
    }
}
