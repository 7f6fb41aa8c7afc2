//! Reactions that read their bag where the engine keeps it: in a slot for each offset.
//!
//! The loop over the bag is written out for each slot, so a suggestion's index is a constant and its checks fall away.

use cranelift_codegen::ir::{InstBuilder, Value};

use super::SlotCursor;
use super::control::{Emitter, MOST_UNROLLED, size};
use crate::rules::form::{Address, Area, Function, List, Operand, Operation, Statement};

/// The flag for the cell's own suggestion. Those for the slots follow it.
const HAS_OWN: u64 = 1 << 8;

/// Such a routine takes the cell's own suggestion in place of a state, the slots in place of lists, and
/// [`slot_flags`] among its flags. It reads only the suggestions that those flags name.
#[derive(Clone, Copy)]
pub(crate) struct SlotShape {
    pub(crate) slots: usize,
    pub(crate) suggestion_bytes: u32,
}

/// The flags for a bag in which `filled` has a bit for each slot that holds a suggestion.
#[inline(always)]
pub(crate) fn slot_flags(has_own: bool, filled: u32) -> u64 {
    HAS_OWN * (u64::from(has_own) | u64::from(filled) << 1)
}

/// Whether a reaction only goes through its bag, or counts it, and is short enough to be written out for each slot.
pub(crate) fn can_read_slots(function: &Function, slots: usize) -> bool {
    let is_short = slots < u32::BITS as usize && (1 + slots) * size(&function.body) <= MOST_UNROLLED;
    is_short && goes_in_order(&function.body, None, false)
}

/// `position` is that of the loop over the bag around `body`.
fn goes_in_order(body: &[Statement], position: Option<Operand>, is_in_loop: bool) -> bool {
    body.iter().all(|statement| match statement {
        Statement::Let(_, operation, _) => match *operation {
            Operation::Load(Address { area: Area::Entry(_, at), .. }) | Operation::Index(_, at) => Some(at) == position,
            Operation::Length(list) => list == List::Messages,
            Operation::Weight(..) | Operation::Find(..) | Operation::Ask(..) => false,
            _ => true,
        },
        Statement::If(_, yes, no) => [yes, no].iter().all(|arm| goes_in_order(arm, position, is_in_loop)),
        Statement::Block(_, body) => goes_in_order(body, position, is_in_loop),
        Statement::Loop(body, _) => goes_in_order(body, position, true),
        Statement::Each(list, at, body, _) => {
            *list == List::Messages && !is_in_loop && goes_in_order(body, Some(Operand::Temporary(*at)), true)
        }
        Statement::Set(..) | Statement::Store(..) | Statement::Require(..) | Statement::Leave(_) => true,
    })
}

impl Emitter<'_> {
    /// How many suggestions there are before the slot `index`.
    pub(super) fn suggestions_before(&mut self, index: i64) -> Value {
        let earlier = (HAS_OWN << (index + 1)) - HAS_OWN;
        let flags = self.builder.ins().band_imm_u(self.bases.flags, earlier as i64);
        let count = self.builder.ins().popcnt(flags);
        self.bounded(count, 0, index + 1)
    }

    pub(super) fn suggestion_in_slot(&mut self, shape: SlotShape, index: i64) -> Value {
        match index {
            -1 => self.bases.state,
            _ => self.builder.ins().iadd_imm_s(self.bases.around, index * i64::from(shape.suggestion_bytes)),
        }
    }

    /// Runs `turn` with the position of each suggestion that is there.
    pub(super) fn each_slot(&mut self, shape: SlotShape, turn: impl Fn(&mut Self, Value)) {
        for index in -1..shape.slots as i64 {
            let [filled, after] = [(); 2].map(|()| self.builder.create_block());
            let is_filled = self.builder.ins().band_imm_u(self.bases.flags, (HAS_OWN << (index + 1)) as i64);
            self.builder.ins().brif(is_filled, filled, &[], after, &[]);
            self.enter(filled);
            self.bag = Some(SlotCursor { shape, index });
            let position = self.suggestions_before(index);
            turn(self, position);
            self.builder.ins().jump(after, &[]);
            self.enter(after);
        }
    }
}
