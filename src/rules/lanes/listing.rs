//! A list of neighbours, influencees or suggestions, in which some entries may be there in some lanes only.

use rustc_hash::FxHashMap;

use super::flow::{FALSE, Flow, Id, Op, Possible, TRUE};
use crate::rules::maths::{Binary, Comparison};

#[derive(Clone, Copy)]
pub(super) struct Listed {
    pub(super) exists: Id,
    /// Its place in the list, which leaves out those that do not exist.
    pub(super) position: Id,
}

pub(super) struct Listing {
    /// One for each index.
    pub(super) entries: Vec<Listed>,
    pub(super) length: Id,
    has_gaps: bool,
    indices_by_position: FxHashMap<Id, Id>,
}

impl Listing {
    /// Takes whether each entry exists.
    pub(super) fn new(flow: &mut Flow, flags: &[Id]) -> Self {
        let (has_gaps, mut length) = (flags.iter().any(|&exists| exists != TRUE), FALSE);
        let entry = |(index, &exists): (usize, &Id)| {
            let (before, (least, most), (fewest, all)) = (length, flow.range(length), flow.range(exists));
            length = flow.pure(Op::Binary(Binary::Add), &[before, exists], Possible::Int(least + fewest, most + all));
            let position =
                if has_gaps { flow.add(Op::PositionOf(index), &[before], flow[before].extent) } else { before };
            Listed { exists, position }
        };
        let entries = flags.iter().enumerate().map(entry).collect();
        Self { entries, length, has_gaps, indices_by_position: FxHashMap::default() }
    }

    fn last(&self) -> i64 {
        self.entries.len() as i64 - 1
    }

    /// What `value` gives for the entry with an index; none if there can be no such entry.
    pub(super) fn pick(&self, flow: &mut Flow, index: Id, mut value: impl FnMut(&mut Flow, usize) -> Id) -> Option<Id> {
        let (low, high) = flow.range(index);
        let indices =
            (low.max(0)..=high.min(self.last())).filter(|&index| self.entries[index as usize].exists != FALSE);
        let candidates: Vec<_> = indices.map(|index| (index, value(flow, index as usize))).collect();
        flow.choose(index, &candidates)
    }

    /// The position of the entry with an index, or -1.
    pub(super) fn position(&self, flow: &mut Flow, index: Id) -> Id {
        let (none, is_listed) = (flow.int(-1), flow.within(index, 0, self.last()));
        let of_entry =
            |flow: &mut Flow, at: usize| flow.select(self.entries[at].exists, self.entries[at].position, none);
        let listed = match self.has_gaps {
            false => flow.narrowed(index, 0, self.last()),
            true => self.pick(flow, index, of_entry).unwrap_or(none),
        };
        flow.select(is_listed, listed, none)
    }

    /// The index of the entry at a position, in the lanes where there is one.
    pub(super) fn index_at(&mut self, flow: &mut Flow, position: Id) -> Id {
        if let Some(&index) = self.indices_by_position.get(&position) {
            return index;
        }
        let index = match (&flow[position].op, &flow[position].arguments[..]) {
            _ if !self.has_gaps => flow.narrowed(position, 0, self.last()),
            (&Op::PositionOf(index), _) => flow.int(index as i64),
            (Op::Select, &[_, there, absent] | &[_, absent, there]) if flow.range(absent).1 < 0 => {
                self.index_at(flow, there)
            }
            (Op::Select, &[condition, yes, no]) => {
                let [yes, no] = [yes, no].map(|position| self.index_at(flow, position));
                flow.select(condition, yes, no)
            }
            // One that does not exist shares its position with the next that does, so the last match is right.
            _ => (0..).zip(&self.entries).fold(FALSE, |earlier, (index, entry)| {
                let (is_it, index) = (flow.compare(Comparison::Equal, entry.position, position), flow.int(index));
                flow.select(is_it, index, earlier)
            }),
        };
        self.indices_by_position.insert(position, index);
        index
    }
}
