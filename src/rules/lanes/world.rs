//! What a cell sees, as values of the flow: its fields, its lists, its place, its clock and its draws.

use std::collections::BTreeMap;
use std::ops::Range;

use super::events::{Arrivals, RoundShape};
use super::flow::{ANY_INT, FALSE, FLAG, Flow, Id, Op, Possible, TRUE};
use super::listing::Listing;
use crate::rules::form::{IS_IMMINENT, List, Request};
use crate::rules::maths::Comparison;
use crate::space::{Clock, Feed, FieldColumn, Lane, Plane, Toward};
use crate::topology::Region;

/// Which of a model's functions is compiled, with what it sees besides neighbours.
#[derive(Clone, Copy)]
pub(in crate::rules) enum Duty<'a> {
    Next,
    Compute,
    Delay,
    Internal(&'a RoundShape),
    React(&'a RoundShape, &'a Arrivals),
    TimeAdvance(&'a RoundShape),
}

impl<'a> Duty<'a> {
    fn round(self) -> Option<&'a RoundShape> {
        match self {
            Self::Internal(shape) | Self::React(shape, _) | Self::TimeAdvance(shape) => Some(shape),
            Self::Next | Self::Compute | Self::Delay => None,
        }
    }
}

/// What is fixed when a function is compiled for many cells.
#[derive(Clone, Copy)]
pub(in crate::rules) struct Surroundings<'a> {
    pub(in crate::rules) duty: Duty<'a>,
    pub(in crate::rules) columns: &'a [FieldColumn],
    pub(in crate::rules) bounds: Region,
    /// The number of offsets or edges that lead to neighbours.
    pub(in crate::rules) links: usize,
    /// Their weights, unless those differ from cell to cell.
    pub(in crate::rules) weights: Option<&'a [f64]>,
    /// Some of them may lead to nothing, and some lanes may be holes, which must keep their values.
    pub(in crate::rules) has_gaps: bool,
    /// The integers of all columns fit in 16 bits, as they mostly do whatever their fields allow.
    pub(in crate::rules) is_short: bool,
}

pub(super) struct World<'a> {
    pub(super) surroundings: &'a Surroundings<'a>,
    /// The lanes whose results are wanted.
    pub(super) counts: Id,
    /// None for a list that is not known in lanes.
    pub(super) lists: [Option<Listing>; 3],
    /// The index of each column by its offset: of the state, and of a suggestion.
    by_offset: [BTreeMap<u32, usize>; 2],
    /// The number of each, with its first result and that one's mask.
    uniform_draws: Vec<(Id, [Id; 2])>,
}

impl Surroundings<'_> {
    /// The relation, as a [`Feed`] counts them, that leads to whoever fills a slot of the bag; none for the cell's own.
    fn producer(&self, slot: usize) -> Option<usize> {
        Some(self.links + self.duty.round()?.slots - 1 + slot.checked_sub(1)?)
    }

    /// On a graph, the edges among which a relation is.
    fn toward(&self, relation: usize) -> Option<Toward> {
        self.weights.is_none().then(|| Toward::ALL[relation / self.links])
    }
}

fn feed(flow: &mut Flow, plane: Plane, neighbor: Option<usize>, lane: Lane, extent: Possible) -> Id {
    flow.pure(Op::Feed(Feed { plane, neighbor }, lane), &[], extent)
}

impl<'a> World<'a> {
    pub(super) fn new(flow: &mut Flow, surroundings: &'a Surroundings<'a>) -> Self {
        let Surroundings { duty, links, has_gaps, .. } = *surroundings;
        let mut flag = |plane, neighbor| feed(flow, plane, neighbor, Lane::U8, FLAG);
        let mut counts = match duty {
            Duty::Internal(_) => flag(Plane::IsImminent, None),
            Duty::Delay => flag(Plane::Differs, None),
            _ => flag(Plane::Counts, None),
        };
        let mut there = |plane, indices: Range<usize>| {
            indices.map(|index| if has_gaps { flag(plane, Some(index)) } else { TRUE }).collect::<Vec<Id>>()
        };
        let neighbors = there(Plane::Exists, 0..links);
        let influencees = duty.round().map(|shape| there(Plane::IsCell, links..links + shape.slots - 1));
        let mut messages = Vec::new();
        if let Duty::React(shape, arrivals) = duty {
            let is_filled = |slot| arrivals.get(flow, Plane::Suggested(slot, None), surroundings.producer(slot));
            messages.extend((0..shape.slots).map(is_filled).map(|flag| flag.unwrap_or(FALSE)));
            let reacts = messages.iter().fold(FALSE, |any, &is_filled| flow.or(any, is_filled));
            counts = flow.and(counts, reacts);
        }
        let flags = [Some(neighbors), influencees, Some(messages)];
        let parts = if let Duty::React(shape, _) = duty { &shape.parts[..] } else { &[] };
        let by_offset = |columns: &[FieldColumn]| columns.iter().map(|column| column.offset).zip(0..).collect();
        Self {
            surroundings,
            counts,
            by_offset: [surroundings.columns, parts].map(by_offset),
            uniform_draws: Vec::new(),
            lists: flags.map(|flags| flags.map(|flags| Listing::new(flow, &flags))),
        }
    }

    /// No offset in the state, or in an entry of a list, is as large as this.
    pub(super) fn record_bytes(&self, list: Option<List>) -> u32 {
        self.columns_of(list).1.last_key_value().map_or(0, |(offset, _)| offset + 8)
    }

    fn columns_of(&self, list: Option<List>) -> (&'a [FieldColumn], &BTreeMap<u32, usize>) {
        match (list, self.surroundings.duty) {
            (Some(List::Messages), Duty::React(shape, _)) => (&shape.parts, &self.by_offset[1]),
            _ => (self.surroundings.columns, &self.by_offset[0]),
        }
    }

    pub(super) fn column(&self, flow: &mut Flow, column: usize) -> Id {
        self.column_at(flow, column, None)
    }

    fn column_at(&self, flow: &mut Flow, index: usize, neighbor: Option<usize>) -> Id {
        let column = &self.surroundings.columns[index];
        let is_published = neighbor.is_some() && matches!(self.surroundings.duty, Duty::Compute);
        let [long, short] =
            if is_published { [Plane::Published(index); 2] } else { [Plane::Column(index), Plane::Short(index)] };
        match (column.short_range().filter(|_| self.surroundings.is_short), column.lane, column.range) {
            (Some((low, high)), ..) => feed(flow, short, neighbor, Lane::I16, Possible::Int(low, high)),
            (None, Lane::F64, _) => feed(flow, long, neighbor, Lane::F64, Possible::Float),
            (None, lane, (low, high)) => feed(flow, long, neighbor, lane, Possible::Int(low, high)),
        }
    }

    /// What to store in a column that a function sets to `new`, unless that is what it holds.
    pub(super) fn change(&self, flow: &mut Flow, column: usize, new: Id) -> Option<Id> {
        let old = self.column(flow, column);
        let changes = if self.surroundings.has_gaps { self.counts } else { TRUE };
        (new != old).then(|| flow.change(changes, new, old))
    }

    /// The part of a record at `offset`: of the cell's, or of that of the entry with an index in a list.
    pub(super) fn field(&self, flow: &mut Flow, offset: u32, entry: Option<(List, Id)>) -> Option<Id> {
        let (columns, by_offset) = self.columns_of(entry.map(|(list, _)| list));
        let at = *by_offset.get(&offset)?;
        let Some((list, index)) = entry else { return Some(self.column(flow, at)) };
        self.lists[list as usize].as_ref()?.pick(flow, index, |flow, index| match self.surroundings.duty {
            Duty::React(_, arrivals) => {
                let part = arrivals.get(flow, Plane::Suggested(index, Some(at)), self.surroundings.producer(index));
                part.unwrap_or_else(|| if columns[at].lane == Lane::F64 { flow.float(0.0) } else { FALSE })
            }
            _ => self.column_at(flow, at, Some(index)),
        })
    }

    pub(super) fn weight(&self, flow: &mut Flow, list: List, index: Id) -> Option<Id> {
        let surroundings = self.surroundings;
        let of_slots = surroundings.duty.round().and_then(|shape| shape.weights.as_deref());
        let weight = |flow: &mut Flow, index: usize| {
            let (known, relation) = match list {
                List::Neighbors => (surroundings.weights.map(|weights| weights[index]), Some(index)),
                List::Influencees => (of_slots.map(|weights| weights[1 + index]), Some(surroundings.links + index)),
                List::Messages => (of_slots.map(|weights| weights[index]), surroundings.producer(index)),
            };
            match relation.and_then(|relation| surroundings.toward(relation)) {
                Some(toward) => feed(flow, Plane::Weight(toward), relation, Lane::F64, Possible::Float),
                None => flow.float(known.unwrap_or(1.0)),
            }
        };
        Some(self.lists[list as usize].as_ref()?.pick(flow, index, weight).unwrap_or_else(|| flow.float(0.0)))
    }

    pub(super) fn flag(&self, flow: &mut Flow, bit: u8) -> Id {
        match self.surroundings.duty {
            Duty::Internal(_) => Id((bit == IS_IMMINENT).into()),
            _ => {
                feed(flow, if bit == IS_IMMINENT { Plane::IsImminent } else { Plane::IsPending }, None, Lane::U8, FLAG)
            }
        }
    }

    pub(super) fn remaining(&self, flow: &mut Flow) -> Id {
        match self.surroundings.duty {
            Duty::Internal(_) => flow.float(0.0),
            _ => feed(flow, Plane::Remaining, None, Lane::F64, Possible::Float),
        }
    }

    pub(super) fn answer(&mut self, flow: &mut Flow, request: Request, argument: Id) -> Option<Id> {
        let surroundings @ Surroundings { bounds, duty, links, .. } = *self.surroundings;
        let id_along = |flow: &mut Flow, relation: Option<usize>, least| {
            let plane = relation.and_then(|relation| surroundings.toward(relation)).map_or(Plane::Id, Plane::EdgeEnd);
            feed(flow, plane, relation, Lane::I64, Possible::Int(least, bounds.volume() as i64 - 1))
        };
        Some(match (request, duty) {
            (Request::Time, _) => flow.add(Op::Clock(Clock::Time), &[], Possible::Float),
            (Request::Elapsed, Duty::Next) => flow.add(Op::Clock(Clock::Elapsed), &[], Possible::Float),
            (Request::Elapsed, Duty::TimeAdvance(_)) => flow.float(0.0),
            (Request::Elapsed, _) => feed(flow, Plane::Elapsed, None, Lane::F64, Possible::Float),
            (Request::Round, _) => flow.add(Op::Clock(Clock::Round), &[], Possible::Int(0, u32::MAX.into())),
            (Request::Coordinate, _) => {
                let axis = flow.known_int(argument)? as usize;
                let (low, high) = (bounds.min[axis].into(), i64::from(bounds.end()[axis]) - 1);
                feed(flow, Plane::Coordinate(axis), None, Lane::holding(low, high), Possible::Int(low, high))
            }
            (Request::Id, _) => id_along(flow, None, 0),
            (Request::NeighborId, _) => {
                let id = |flow: &mut Flow, index| id_along(flow, Some(index), -1);
                self.lists[List::Neighbors as usize].as_ref()?.pick(flow, argument, id).unwrap_or(FALSE)
            }
            (Request::InfluenceeId, _) => {
                let id = |flow: &mut Flow, index| id_along(flow, Some(links + index), 0);
                self.lists[List::Influencees as usize].as_ref()?.pick(flow, argument, id).unwrap_or(FALSE)
            }
            (Request::Producer, _) => {
                let bag = self.lists[List::Messages as usize].as_mut()?;
                let slot = bag.index_at(flow, argument);
                bag.pick(flow, slot, |flow, slot| id_along(flow, self.surroundings.producer(slot), 0)).unwrap_or(FALSE)
            }
            (Request::NeighborIsBoundary, _) => {
                let id = self.answer(flow, Request::NeighborId, argument)?;
                flow.compare(Comparison::Less, id, FALSE)
            }
            (Request::NeighborElapsed, Duty::Next) => {
                let is_boundary = self.answer(flow, Request::NeighborIsBoundary, argument)?;
                let [time, step] =
                    [Clock::Time, Clock::Elapsed].map(|clock| flow.add(Op::Clock(clock), &[], Possible::Float));
                flow.select(is_boundary, time, step)
            }
            (Request::NeighborElapsed, _) => {
                let elapsed =
                    |flow: &mut Flow, index| feed(flow, Plane::Elapsed, Some(index), Lane::F64, Possible::Float);
                self.lists[List::Neighbors as usize]
                    .as_ref()?
                    .pick(flow, argument, elapsed)
                    .unwrap_or_else(|| flow.float(0.0))
            }
            _ => return None,
        })
    }

    pub(super) fn draw(&mut self, flow: &mut Flow, request: Request, number: Id, [low, high]: [Id; 2], mask: Id) -> Id {
        let key = feed(flow, Plane::DrawKey, None, Lane::I64, ANY_INT);
        let extent = match request {
            Request::Integer => Possible::Int(flow.range(low).0, flow.range(high).1.max(flow.range(low).0)),
            Request::Binomial => Possible::Int(-1, flow.range(low).1.max(0)),
            Request::Poisson => Possible::Int(-1, 1 << 51),
            _ => Possible::Float,
        };
        let twin = self.uniform_draws.iter().find(|drawn| request == Request::Uniform && drawn.0 == number);
        let (own, twin) = ([key, number, low, high, mask], twin.map(|&(_, twin)| twin));
        let drawn = flow.pure(Op::Draw(request), &[&own[..], twin.as_slice().as_flattened()].concat(), extent);
        self.uniform_draws.extend((request == Request::Uniform && twin.is_none()).then_some((number, [drawn, mask])));
        drawn
    }
}
