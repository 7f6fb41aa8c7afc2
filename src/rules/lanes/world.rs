//! What a cell sees, as values of the flow: its fields, its neighbours, its place and its draws.

use rustc_hash::FxHashMap;

use super::flow::{ANY_INT, Extent, FALSE, FLAG, Flow, Id, Op, TRUE};
use crate::rules::form::Request;
use crate::rules::maths::{Binary, Comparison};
use crate::space::{Clock, Feed, FieldColumn, Lane, Plane};
use crate::topology::Region;

/// What is fixed when a function is compiled for many cells.
#[derive(Clone, Copy)]
pub(in crate::rules) struct Surroundings<'a> {
    pub(in crate::rules) columns: &'a [FieldColumn],
    pub(in crate::rules) bounds: Region,
    /// The number of offsets or edges that lead to neighbours.
    pub(in crate::rules) links: usize,
    /// Their weights, unless those differ from cell to cell.
    pub(in crate::rules) weights: Option<&'a [f64]>,
    /// Some of them may lead to nothing, and some lanes may be holes, which must keep their values.
    pub(in crate::rules) has_gaps: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Neighbor {
    pub(super) exists: Id,
    /// Its place in the list, which leaves out those that do not exist.
    pub(super) position: Id,
}

pub(super) struct World<'a> {
    surroundings: &'a Surroundings<'a>,
    /// The lanes whose results are wanted.
    pub(super) counts: Id,
    pub(super) neighbors: Vec<Neighbor>,
    pub(super) neighbor_count: Id,
    columns_by_offset: FxHashMap<u32, usize>,
    indices_by_position: FxHashMap<Id, Id>,
}

fn feed(flow: &mut Flow, plane: Plane, neighbor: Option<usize>, lane: Lane, extent: Extent) -> Id {
    flow.pure(Op::Feed(Feed { plane, neighbor }, lane), &[], extent)
}

impl<'a> World<'a> {
    pub(super) fn new(flow: &mut Flow, surroundings: &'a Surroundings<'a>) -> Self {
        let mut neighbor_count = FALSE;
        let neighbor = |index: usize| {
            let before = neighbor_count;
            if !surroundings.has_gaps {
                neighbor_count = flow.int(index as i64 + 1);
                return Neighbor { exists: TRUE, position: before };
            }
            let exists = feed(flow, Plane::Exists, Some(index), Lane::U8, FLAG);
            neighbor_count = flow.add(Op::Binary(Binary::Add), &[before, exists], Extent::Int(0, index as i64 + 1));
            Neighbor { exists, position: flow.add(Op::PositionOf(index), &[before], flow[before].extent) }
        };
        Self {
            surroundings,
            neighbors: (0..surroundings.links).map(neighbor).collect(),
            neighbor_count,
            counts: feed(flow, Plane::Counts, None, Lane::U8, FLAG),
            columns_by_offset: surroundings.columns.iter().map(|column| column.offset).zip(0..).collect(),
            indices_by_position: FxHashMap::default(),
        }
    }

    pub(super) fn record_bytes(&self) -> u32 {
        self.surroundings.columns.iter().map(|column| column.offset + 8).max().unwrap_or(0)
    }

    fn column(&self, flow: &mut Flow, column: usize, neighbor: Option<usize>) -> Id {
        let FieldColumn { lane, range: (low, high), .. } = self.surroundings.columns[column];
        let extent = if lane == Lane::F64 { Extent::Float } else { Extent::Int(low, high) };
        feed(flow, Plane::Column(column), neighbor, lane, extent)
    }

    /// What to store in a column that a function sets to `new`, unless that is what it holds.
    pub(super) fn change(&self, flow: &mut Flow, column: usize, new: Id) -> Option<Id> {
        let old = self.column(flow, column, None);
        let changes = if self.surroundings.has_gaps { self.counts } else { TRUE };
        (new != old).then(|| flow.select(changes, new, old))
    }

    /// The part of the record at `offset`, of the cell or of its neighbour with an index.
    pub(super) fn field(&self, flow: &mut Flow, offset: u32, index: Option<Id>) -> Option<Id> {
        let column = *self.columns_by_offset.get(&offset)?;
        match index {
            None => Some(self.column(flow, column, None)),
            Some(index) => self.of_neighbor(flow, index, |flow, index| self.column(flow, column, Some(index))),
        }
    }

    fn of_neighbor(&self, flow: &mut Flow, index: Id, mut value: impl FnMut(&mut Flow, usize) -> Id) -> Option<Id> {
        let (low, high) = flow.range(index);
        let indices = low.max(0)..=high.min(self.neighbors.len() as i64 - 1);
        let candidates: Vec<_> = indices.map(|index| (index, value(flow, index as usize))).collect();
        flow.choose(index, &candidates)
    }

    pub(super) fn weight(&self, flow: &mut Flow, index: Id) -> Id {
        let weight = |flow: &mut Flow, index: usize| match self.surroundings.weights {
            Some(weights) => flow.float(weights[index]),
            None => feed(flow, Plane::Weight, Some(index), Lane::F64, Extent::Float),
        };
        self.of_neighbor(flow, index, weight).unwrap_or_else(|| flow.float(0.0))
    }

    /// The position of the neighbour with an index, or -1.
    pub(super) fn position(&self, flow: &mut Flow, index: Id) -> Id {
        let (none, is_listed) = (flow.int(-1), flow.within(index, 0, self.neighbors.len() as i64 - 1));
        let listed = match self.surroundings.has_gaps {
            false => flow.narrowed(index, 0, self.neighbors.len() as i64 - 1),
            true => {
                let position = |flow: &mut Flow, index: usize| {
                    flow.select(self.neighbors[index].exists, self.neighbors[index].position, none)
                };
                self.of_neighbor(flow, index, position).unwrap_or(none)
            }
        };
        flow.select(is_listed, listed, none)
    }

    /// The index of the neighbour at a position, in the lanes where there is one.
    pub(super) fn index_at(&mut self, flow: &mut Flow, position: Id) -> Id {
        if let Some(&index) = self.indices_by_position.get(&position) {
            return index;
        }
        let index = match (&flow[position].op, &flow[position].arguments[..]) {
            _ if !self.surroundings.has_gaps => flow.narrowed(position, 0, self.neighbors.len() as i64 - 1),
            (&Op::PositionOf(index), _) => flow.int(index as i64),
            (Op::Select, &[_, there, absent] | &[_, absent, there]) if flow.range(absent).1 < 0 => {
                self.index_at(flow, there)
            }
            (Op::Select, &[condition, yes, no]) => {
                let [yes, no] = [yes, no].map(|position| self.index_at(flow, position));
                flow.select(condition, yes, no)
            }
            // One that does not exist shares its position with the next that does, so the last match is right.
            _ => (0..).zip(&self.neighbors).fold(FALSE, |earlier, (index, neighbor)| {
                let (is_it, index) = (flow.compare(Comparison::Equal, neighbor.position, position), flow.int(index));
                flow.select(is_it, index, earlier)
            }),
        };
        self.indices_by_position.insert(position, index);
        index
    }

    pub(super) fn answer(&self, flow: &mut Flow, request: Request, argument: Id) -> Option<Id> {
        let bounds = self.surroundings.bounds;
        let last_id = bounds.volume() as i64 - 1;
        let id_of = |flow: &mut Flow, index| feed(flow, Plane::Id, Some(index), Lane::I64, Extent::Int(-1, last_id));
        Some(match request {
            Request::Time => flow.add(Op::Clock(Clock::Time), &[], Extent::Float),
            Request::Elapsed => flow.add(Op::Clock(Clock::Elapsed), &[], Extent::Float),
            Request::Round => flow.add(Op::Clock(Clock::Round), &[], Extent::Int(0, u32::MAX.into())),
            Request::Coordinate => {
                let axis = flow.known_int(argument)? as usize;
                let (low, high) = (bounds.min[axis].into(), i64::from(bounds.end()[axis]) - 1);
                feed(flow, Plane::Coordinate(axis), None, Lane::holding(low, high), Extent::Int(low, high))
            }
            Request::Id => feed(flow, Plane::Id, None, Lane::I64, Extent::Int(0, last_id)),
            Request::NeighborId => self.of_neighbor(flow, argument, id_of).unwrap_or(FALSE),
            Request::NeighborIsBoundary => {
                let id = self.of_neighbor(flow, argument, id_of).unwrap_or(FALSE);
                flow.compare(Comparison::Less, id, FALSE)
            }
            Request::NeighborElapsed => {
                let is_boundary = self.answer(flow, Request::NeighborIsBoundary, argument)?;
                let [time, step] =
                    [Clock::Time, Clock::Elapsed].map(|clock| flow.add(Op::Clock(clock), &[], Extent::Float));
                flow.select(is_boundary, time, step)
            }
            _ => return None,
        })
    }

    pub(super) fn draw(&self, flow: &mut Flow, request: Request, number: Id, [low, high]: [Id; 2], mask: Id) -> Id {
        let key = feed(flow, Plane::DrawKey, None, Lane::I64, ANY_INT);
        let extent = match request {
            Request::Integer => Extent::Int(flow.range(low).0, flow.range(high).1.max(flow.range(low).0)),
            _ => Extent::Float,
        };
        flow.pure(Op::Draw(request), &[key, number, low, high, mask], extent)
    }
}
