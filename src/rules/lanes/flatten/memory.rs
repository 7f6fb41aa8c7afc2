//! Loads, stores and suggestions. Each part of a record is a value of its own, and an index chooses among those.

use super::{Flattener, Keeper};
use crate::rules::form::{Address, Area, Operand, Span};
use crate::rules::lanes::flow::{FALSE, Id, TRUE};
use crate::rules::lanes::world::Duty;
use crate::rules::lanes::{Obstacle, RoundShape};
use crate::rules::maths::Comparison;
use crate::space::{Lane, Plane};

/// Each element that an index may pick costs a step, but for those of a table.
const MOST_CHOICES: usize = 64;

/// A transition's target has a flag for the suggestion to the cell itself and one for that to all influencees, and
/// then those two records.
const FLAGS_BYTES: u32 = 16;

fn keeper(area: Area, offset: u32) -> Keeper {
    if area == Area::Target { Keeper::Target(offset) } else { Keeper::Scratch(offset) }
}

impl Flattener<'_> {
    /// The index of an address, and each value that it can have with the offset of that element.
    fn elements(&mut self, address: Address) -> (Id, Vec<(i64, u32)>) {
        let area_bytes = match (address.area, self.world.surroundings.duty) {
            (Area::Scratch, _) => self.function.scratch_bytes,
            (Area::Table, _) => 8 * self.function.table.len() as u32,
            (Area::Target, Duty::Internal(bag)) => FLAGS_BYTES + 16 * bag.words as u32,
            (Area::Entry(list, _), _) => self.world.record_bytes(Some(list)),
            _ => self.world.record_bytes(None),
        };
        let (index, bytes) = (self.operand(address.index), address.storage.bytes());
        let ((low, high), room) = (self.flow.range(index), area_bytes.saturating_sub(address.offset) / bytes);
        let indices = low.max(0)..=high.min(i64::from(room) - 1);
        let elements: Vec<_> = indices.map(|index| (index, address.offset + index as u32 * bytes)).collect();
        self.work += elements.len() / 4;
        (index, elements)
    }

    pub(super) fn check_choices(&mut self, address: Address, span: Span) -> Result<(), Obstacle> {
        let cause = "this picks from a long array, by an index that differs between cells";
        match address.area != Area::Table && self.elements(address).1.len() > MOST_CHOICES {
            true => Err(Obstacle { cause, span: Some(span) }),
            false => Ok(()),
        }
    }

    pub(super) fn load(&mut self, address: Address) -> Option<Id> {
        let ((index, elements), zero) = (self.elements(address), self.operand(address.storage.held_as().zero()));
        let entry = match address.area {
            Area::Entry(list, position) => Some((list, self.index_at(list, position)?)),
            Area::Table => {
                let entries = elements.iter().map(|&(_, at)| address.storage.read(&self.function.table, at)).collect();
                return Some(self.calculator().look_up(
                    index,
                    elements.first().map_or(0, |first| first.0),
                    entries,
                    zero,
                ));
            }
            _ => None,
        };
        let mut candidates = Vec::new();
        for (at, offset) in elements {
            let value = match address.area {
                Area::Target | Area::Scratch => self.get(keeper(address.area, offset)),
                _ => self.world.field(&mut self.flow, offset, entry),
            };
            let is_alike = |value: &Id| self.flow.is_float(*value) == self.flow.is_float(zero);
            candidates.extend(value.filter(is_alike).map(|value| (at, value)));
        }
        Some(self.flow.choose(index, &candidates).unwrap_or(zero))
    }

    pub(super) fn store(&mut self, address: Address, operand: Operand) {
        let ((index, elements), value) = (self.elements(address), self.operand(operand));
        for (at, offset) in elements {
            let (keeper, at) = (keeper(address.area, offset), self.flow.int(at));
            let is_it = self.flow.compare(Comparison::Equal, index, at);
            if is_it == TRUE || self.get(keeper).is_some_and(|old| self.flow.is_float(old) == self.flow.is_float(value))
            {
                self.set_where(is_it, keeper, value);
            }
        }
    }

    fn set_where(&mut self, condition: Id, keeper: Keeper, value: Id) {
        let new = self.get(keeper).map_or(value, |old| self.flow.select(condition, value, old));
        self.set(keeper, new);
    }

    /// Gives the keepers that a function may read before it sets them their first values.
    pub(super) fn open(&mut self) {
        self.set(Keeper::DrawCount, FALSE);
        match self.world.surroundings.duty {
            Duty::Internal(bag) => {
                let flags = (0..bag.slots).map(|slot| Keeper::Suggested(Plane::Suggested(slot, None)));
                flags.chain([0, 8].map(Keeper::Target)).for_each(|flag| self.set(flag, FALSE));
            }
            Duty::React(..) => {
                for (index, column) in self.world.surroundings.columns.iter().enumerate() {
                    let value = self.world.column(&mut self.flow, index);
                    self.set(Keeper::Target(column.offset), value);
                }
            }
            _ => {}
        }
    }

    /// Puts the record whose parts `source` holds in a slot, in the lanes of `condition`.
    fn fill_slot(&mut self, bag: &RoundShape, slot: usize, condition: Id, source: impl Fn(u32) -> Keeper) {
        if condition != FALSE {
            self.set_where(condition, Keeper::Suggested(Plane::Suggested(slot, None)), TRUE);
            for (index, part) in bag.parts.iter().enumerate() {
                if let Some(value) = self.get(source(part.offset)) {
                    self.set_where(condition, Keeper::Suggested(Plane::Suggested(slot, Some(index))), value);
                }
            }
        }
    }

    /// Moves the target's suggestion to the cell itself for 0, or to all influencees for 1, into their slots.
    fn pass_on(&mut self, bag: &RoundShape, which: u32) {
        let (is_made, start) = (self.get(Keeper::Target(8 * which)), FLAGS_BYTES + 8 * which * bag.words as u32);
        for slot in if which == 0 { 0..1 } else { 1..bag.slots } {
            self.fill_slot(bag, slot, is_made.unwrap_or(FALSE), |offset| Keeper::Target(start + offset));
        }
        self.set(Keeper::Target(8 * which), FALSE);
    }

    /// Suggests the record at `start` in the scratch area to the influencee with an index.
    pub(super) fn suggest(&mut self, index: Id, start: Id) -> Option<Id> {
        let (Duty::Internal(bag), Some(start)) = (self.world.surroundings.duty, self.flow.known_int(start)) else {
            return None;
        };
        self.pass_on(bag, 1);
        for slot in 1..bag.slots {
            let own = self.flow.int(slot as i64 - 1);
            let is_it = self.flow.compare(Comparison::Equal, index, own);
            self.fill_slot(bag, slot, is_it, |offset| Keeper::Scratch(start as u32 + offset));
        }
        Some(FALSE)
    }

    /// The planes that the function fills, each with its lane and its values.
    pub(super) fn results(&mut self) -> Vec<(Plane, Lane, Id)> {
        let (mut results, surroundings) = (Vec::new(), self.world.surroundings);
        match surroundings.duty {
            Duty::Internal(bag) => {
                [0, 1].into_iter().for_each(|which| self.pass_on(bag, which));
                for slot in 0..bag.slots {
                    let Some(flag) =
                        self.get(Keeper::Suggested(Plane::Suggested(slot, None))).filter(|&flag| flag != FALSE)
                    else {
                        continue;
                    };
                    results.push((Plane::Suggested(slot, None), Lane::U8, self.flow.and(flag, self.world.counts)));
                    let planes = bag
                        .parts
                        .iter()
                        .enumerate()
                        .map(|(index, part)| (Plane::Suggested(slot, Some(index)), part.lane));
                    results.extend(
                        planes.filter_map(|(plane, lane)| Some((plane, lane, self.get(Keeper::Suggested(plane))?))),
                    );
                }
            }
            Duty::TimeAdvance(_) | Duty::Delay => {
                results.extend(self.get(Keeper::Target(0)).map(|delay| (Plane::Delay, Lane::F64, delay)))
            }
            duty @ (Duty::Compute | Duty::React(..)) => {
                let (counts, mut differs) = (self.world.counts, FALSE);
                for (index, column) in surroundings.columns.iter().enumerate() {
                    let old = self.world.column(&mut self.flow, index);
                    let Some(new) = self.get(Keeper::Target(column.offset)).filter(|&new| new != old) else { continue };
                    let new = self.flow.change(counts, new, old);
                    let is_other = self.flow.differ(old, new);
                    differs = self.flow.or(differs, is_other);
                    results.push((Plane::Changed(index), self.flow[new].extent.lane().min(column.lane), new));
                }
                if let Duty::React(..) = duty {
                    results.push((Plane::Reacts, Lane::U8, counts));
                }
                if !matches!(duty, Duty::React(RoundShape { wakes_on_change: false, .. }, _)) {
                    results.push((Plane::Differs, Lane::U8, self.flow.and(differs, counts)));
                }
            }
            Duty::Next => {
                for (index, column) in surroundings.columns.iter().enumerate() {
                    let new = self
                        .get(Keeper::Target(column.offset))
                        .and_then(|new| self.world.change(&mut self.flow, index, new));
                    results.extend(new.map(|new| (Plane::Column(index), column.lane, new)));
                }
            }
        }
        results
    }
}
