//! Code that reaches outside the function: records, lists, rows and requests.

use std::mem::offset_of;

use cranelift_codegen::ir::{self, AbiParam, InstBuilder, MemFlagsData, Signature, Value, types};

use super::control::Emitter;
use super::{Entries, Entry, RowArguments, RowCursor, RowShape};
use crate::rules::form::{Address, Area, Extents, List, Operand, Request, Span, Storage, Type};

/// Up to this many neighbours have their addresses worked out once for a row.
pub(super) const MOST_LANES: usize = 32;

/// For memory that is always there and never changes, so that loads can be moved, merged and dropped.
const STEADY: MemFlagsData = IN_PLACE.with_readonly().with_can_move();
/// For memory that is only known to be there after a check.
const IN_PLACE: MemFlagsData = MemFlagsData::new().with_notrap();

extern "C" fn find(entries: &Entries, index: i64) -> i64 {
    // SAFETY: whoever calls a routine vouches for its lists.
    let entries = unsafe { std::slice::from_raw_parts(entries.first, entries.length) };
    entries.binary_search_by_key(&index, |entry| entry.index).map_or(-1, |position| position as i64)
}

impl<'a> Emitter<'a> {
    /// Runs `one_cell` for a cell that has all its neighbours.
    pub(super) fn along_row(&mut self, shape: RowShape<'a>, one_cell: impl FnOnce(&mut Self)) {
        let around = self.bases.around;
        let state_bytes = i64::from(shape.state_bytes);
        let [center, deltas] = [offset_of!(RowArguments, center), offset_of!(RowArguments, deltas)]
            .map(|offset| self.builder.ins().load(types::I64, STEADY, around, offset as i32));
        let lane = |lane: usize| {
            let delta = self.builder.ins().sload32(STEADY, deltas, 4 * lane as i32);
            self.element(center, delta, state_bytes)
        };
        let lanes: Vec<Value> = (0..shape.weights.len().min(MOST_LANES)).map(lane).collect();
        self.row = Some(RowCursor { shape, center, deltas, lanes });
        one_cell(self);
    }

    fn element(&mut self, first: Value, index: Value, bytes: i64) -> Value {
        let distance = self.builder.ins().imul_imm_s(index, bytes);
        self.builder.ins().iadd(first, distance)
    }

    fn entries_member(&mut self, list: List, member: usize) -> Value {
        let offset = list as usize * size_of::<Entries>() + member;
        self.builder.ins().load(types::I64, STEADY, self.bases.around, offset as i32)
    }

    fn entry_member(&mut self, list: List, position: Value, member: usize, of: ir::Type) -> Value {
        let first = self.entries_member(list, offset_of!(Entries, first));
        let entry = self.element(first, position, size_of::<Entry>() as i64);
        self.builder.ins().load(of, IN_PLACE, entry, member as i32)
    }

    fn record(&mut self, list: List, position: Operand) -> (Value, MemFlagsData) {
        let position = self.operand(position);
        let Some(row) = &self.row else {
            return (self.entry_member(list, position, offset_of!(Entry, record), types::I64), IN_PLACE);
        };
        if let Some(&lane) = self.constant(position).and_then(|position| row.lanes.get(position as usize)) {
            return (lane, STEADY);
        }
        let (center, deltas, state_bytes) = (row.center, row.deltas, row.shape.state_bytes.into());
        let delta = self.element(deltas, position, 4);
        let delta = self.builder.ins().sload32(IN_PLACE, delta, 0);
        (self.element(center, delta, state_bytes), IN_PLACE)
    }

    fn locate(&mut self, address: &Address) -> (Value, MemFlagsData) {
        let (base, flags) = match address.area {
            Area::State => (self.bases.state, STEADY),
            Area::Target => (self.bases.target, IN_PLACE),
            Area::Scratch => (self.builder.ins().stack_addr(types::I64, self.bases.scratch, 0), IN_PLACE),
            Area::Table => (self.int(self.bases.table), IN_PLACE),
            Area::Entry(list, position) => self.record(list, position),
        };
        if address.index == Operand::Int(0) {
            return (base, flags);
        }
        let (index, is_inside) =
            (self.operand(address.index), self.within(address.index, 0, Extents::room(self.function, address) - 1));
        if self.constant(is_inside) != Some(1) {
            let is_outside = self.not(is_inside);
            self.fail_if(is_outside, Span::default(), "an index leads outside the memory that the function was given");
        }
        (self.element(base, index, address.storage.bytes().into()), IN_PLACE)
    }

    pub(super) fn load(&mut self, address: &Address) -> Value {
        let ((base, flags), offset) = (self.locate(address), address.offset as i32);
        match address.storage {
            Storage::Bool => self.builder.ins().load(types::I8, flags, base, offset),
            Storage::Int => self.builder.ins().load(types::I64, flags, base, offset),
            Storage::Float => self.builder.ins().load(types::F64, flags, base, offset),
            Storage::Byte => {
                let byte = self.builder.ins().uload8(types::I64, flags, base, offset);
                self.bounded(byte, 0, 255)
            }
        }
    }

    pub(super) fn store(&mut self, address: &Address, operand: Operand) {
        let ((base, _), offset, value) = (self.locate(address), address.offset as i32, self.operand(operand));
        match address.storage {
            Storage::Byte => self.builder.ins().istore8(IN_PLACE, value, base, offset),
            _ => self.builder.ins().store(IN_PLACE, value, base, offset),
        };
    }

    pub(super) fn length(&mut self, list: List) -> Value {
        match &self.row {
            Some(row) => self.int(row.shape.weights.len() as i64),
            None => self.entries_member(list, offset_of!(Entries, length)),
        }
    }

    pub(super) fn index(&mut self, list: List, position: Operand) -> Value {
        let position = self.operand(position);
        if self.row.is_some() {
            return position;
        }
        let index = self.entry_member(list, position, offset_of!(Entry, index), types::I64);
        self.bounded(index, if list == List::Messages { -1 } else { 0 }, u32::MAX.into())
    }

    pub(super) fn weight(&mut self, list: List, position: Operand) -> Value {
        let position = self.operand(position);
        let Some(row) = &self.row else {
            return self.entry_member(list, position, offset_of!(Entry, weight), types::F64);
        };
        if let Some(&weight) = self.constant(position).and_then(|position| row.shape.weights.get(position as usize)) {
            let value = self.float(weight);
            self.one = (weight == 1.0).then_some(value);
            return value;
        }
        let weights = self.int(self.bases.weights);
        let weight = self.element(weights, position, 8);
        self.builder.ins().load(types::F64, IN_PLACE, weight, 0)
    }

    pub(super) fn find(&mut self, list: List, index: Operand) -> Value {
        let Some(row) = &self.row else {
            let offset = list as usize * size_of::<Entries>();
            let arguments = [self.builder.ins().iadd_imm_s(self.bases.around, offset as i64), self.operand(index)];
            return self.call(find as *const u8, &arguments, types::I64);
        };
        let is_there = self.within(index, 0, row.shape.weights.len() as i64 - 1);
        let (index, none) = (self.operand(index), self.int(-1));
        self.select(is_there, index, none)
    }

    pub(super) fn ask(&mut self, request: Request, first: Operand, second: Operand) -> Value {
        let (line, number) = (self.bases.line, self.builder.ins().iconst(types::I32, request as i64));
        let [first, second] = [first, second].map(|operand| match self.operand(operand) {
            float if self.type_of(float) == types::F64 => {
                self.builder.ins().bitcast(types::I64, MemFlagsData::new(), float)
            }
            int => int,
        });
        let arguments = [line, number, first, second];
        let callee = self.builder.ins().load(types::I64, IN_PLACE, line, 0);
        let bits = self.call_at(callee, &arguments, types::I64);
        self.typed(bits, request.answer())
    }

    pub(super) fn dial(&mut self, index: usize, of: Type) -> Value {
        let address = self.int(self.dials.word(index).as_ptr() as i64);
        let bits = self.builder.ins().load(types::I64, STEADY, address, 0);
        self.typed(bits, of)
    }

    fn typed(&mut self, bits: Value, of: Type) -> Value {
        match of {
            Type::Bool => self.builder.ins().ireduce(types::I8, bits),
            Type::Int => bits,
            Type::Float => self.builder.ins().bitcast(types::F64, MemFlagsData::new(), bits),
        }
    }

    /// Calls an `extern "C"` function of this crate.
    pub(super) fn call(&mut self, function: *const u8, arguments: &[Value], result: ir::Type) -> Value {
        let callee = self.int(function as i64);
        self.call_at(callee, arguments, result)
    }

    fn call_at(&mut self, callee: Value, arguments: &[Value], result: ir::Type) -> Value {
        let mut signature = Signature::new(self.builder.func.signature.call_conv);
        signature.params.extend(arguments.iter().map(|&argument| AbiParam::new(self.type_of(argument))));
        signature.returns.push(AbiParam::new(result));
        let signature = self.builder.import_signature(signature);
        let call = self.builder.ins().call_indirect(signature, callee, arguments);
        self.builder.inst_results(call)[0]
    }
}
