//! Code for statements: branches, loops and faults.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData, StackSlotData, StackSlotKind, Value, types};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, Variable};
use rustc_hash::FxHashMap;

use super::{Bases, RowCursor, Vicinity};
use crate::rules::form::{
    Fault, Function, Label, List, MOST_TURNS, Operand, Operation, Span, Statement, Temporary, Type, walk,
};
use crate::rules::maths::{Binary, Unary};
use crate::space::Dials;

/// A branch is replaced by selections if its arms have at most this many statements.
const MOST_SPECULATED: usize = 12;
/// A row's loop over neighbours is written out if that takes at most this many statements.
const MOST_UNROLLED: usize = 600;

pub(super) struct Emitter<'a> {
    pub(super) builder: FunctionBuilder<'a>,
    pub(super) function: &'a Function,
    pub(super) bases: Bases,
    pub(super) dials: Dials,
    pub(super) row: Option<RowCursor<'a>>,
    /// What is known of integers: bounds that they cannot leave.
    pub(super) bounds: FxHashMap<Value, (i64, i64)>,
    /// The weight of 1 that was made last.
    pub(super) one: Option<Value>,
    variables: Vec<Variable>,
    temporaries: Vec<Option<Value>>,
    exits: FxHashMap<Label, Block>,
    /// In an arm that runs whatever its condition, whether the arm counts.
    guard: Option<Value>,
    turns_left: Variable,
    is_in_loop: bool,
    may_spin: bool,
    faults: Vec<Fault>,
}

/// Builds the function. Returns its faults in the order of their numbers, and whether it counts turns.
pub(super) fn emit<'a>(
    mut builder: FunctionBuilder<'a>,
    config: TargetFrontendConfig,
    function: &'a Function,
    table: &[u64],
    shape: Vicinity<'a>,
) -> (Vec<Fault>, bool) {
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let scratch = StackSlotData::new(StackSlotKind::ExplicitSlot, function.scratch_bytes, 3);
    let [state, target, line, around, report, flags, remaining] =
        std::array::from_fn(|index| builder.block_params(entry)[index]);
    let (table, weights) = (table.as_ptr() as i64, table[function.table.len()..].as_ptr() as i64);
    let scratch = builder.create_sized_stack_slot(scratch);
    let machine_type = |of: Type| match of {
        Type::Bool => types::I8,
        Type::Int => types::I64,
        Type::Float => types::F64,
    };
    let mut emitter = Emitter {
        function,
        one: None,
        dials: function.dials.clone(),
        bases: Bases { state, target, line, around, report, flags, remaining, scratch, table, weights },
        variables: function.variables.iter().map(|&of| builder.declare_var(machine_type(of))).collect(),
        turns_left: builder.declare_var(types::I64),
        builder,
        row: None,
        bounds: FxHashMap::default(),
        temporaries: vec![None; function.temporaries as usize],
        exits: FxHashMap::default(),
        guard: None,
        is_in_loop: false,
        may_spin: false,
        faults: Vec::new(),
    };
    match shape {
        Vicinity::Row(shape) => emitter.along_row(shape, |emitter| emitter.one_call(&function.body)),
        Vicinity::Lists => emitter.one_call(&function.body),
    }
    let fine = emitter.builder.ins().iconst(types::I32, 0);
    emitter.builder.ins().return_(&[fine]);
    emitter.builder.finalize(config);
    (emitter.faults, emitter.may_spin)
}

fn size(body: &[Statement]) -> usize {
    let mut count = 0;
    walk(body, &mut |_| count += 1);
    count
}

/// Whether statements are quick, and harmless to run when they should not.
fn can_speculate(body: &[Statement]) -> bool {
    use Binary::{Add, And, Multiply, Or, Subtract, Xor};
    body.iter().all(|statement| match statement {
        Statement::Let(_, Operation::Binary(binary, ..), _) => {
            matches!(binary, Add | Subtract | Multiply | And | Or | Xor)
        }
        Statement::Let(_, Operation::Unary(unary, _), _) => !matches!(unary, Unary::Call(_) | Unary::Exp | Unary::Sqrt),
        Statement::Let(_, operation, _) => !matches!(operation, Operation::Ask(..) | Operation::Find(..)),
        Statement::Set(..) => true,
        Statement::If(_, yes, no) => can_speculate(yes) && can_speculate(no),
        _ => false,
    })
}

impl Emitter<'_> {
    fn one_call(&mut self, body: &[Statement]) {
        let turns = self.int(MOST_TURNS);
        self.builder.def_var(self.turns_left, turns);
        self.body(body);
    }

    pub(super) fn operand(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Bool(flag) => self.flag(flag),
            Operand::Int(int) => self.int(int),
            Operand::Float(float) => self.float(float),
            Operand::Temporary(Temporary(index)) => self.temporaries[index as usize].expect("set before its use"),
        }
    }

    fn body(&mut self, body: &[Statement]) {
        body.iter().for_each(|statement| self.statement(statement));
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Let(Temporary(index), operation, span) => {
                self.temporaries[*index as usize] = Some(self.operation(operation, *span));
            }
            Statement::Set(variable, operand) => {
                let (variable, mut value) = (self.variables[variable.0 as usize], self.operand(*operand));
                if let Some(guard) = self.guard {
                    let old = self.builder.use_var(variable);
                    value = self.select(guard, value, old);
                }
                self.builder.def_var(variable, value);
            }
            Statement::Store(address, operand) => self.store(address, *operand),
            Statement::Require(holds, fault) => {
                let holds = self.operand(*holds);
                if self.constant(holds) != Some(1) {
                    self.raise_unless(holds, fault.clone());
                }
            }
            Statement::If(condition, yes, no) => self.branch(*condition, yes, no),
            Statement::Block(label, body) => {
                let exit = self.builder.create_block();
                self.exits.insert(*label, exit);
                self.body(body);
                self.builder.ins().jump(exit, &[]);
                self.enter(exit);
            }
            Statement::Leave(label) => self.jump_away(self.exits[label]),
            Statement::Loop(body, span) => self.repeat(body, *span),
            Statement::Each(list, position, body, span) => self.each(*list, *position, body, *span),
        }
    }

    fn operation(&mut self, operation: &Operation, span: Span) -> Value {
        match *operation {
            Operation::Get(variable) => self.builder.use_var(self.variables[variable.0 as usize]),
            Operation::Load(address) => self.load(&address),
            Operation::Unary(unary, operand) => self.unary(unary, operand, span),
            Operation::Binary(binary, left, right) => self.binary(binary, left, right, span),
            Operation::Compare(comparison, left, right) => self.compare(comparison, left, right),
            Operation::Within(operand, low, high) => self.within(operand, low, high),
            Operation::Select(condition, yes, no) => {
                let [condition, yes, no] = [condition, yes, no].map(|operand| self.operand(operand));
                self.select(condition, yes, no)
            }
            Operation::Length(list) => self.length(list),
            Operation::Index(list, position) => self.index(list, position),
            Operation::Weight(list, position) => self.weight(list, position),
            Operation::Find(list, index) => self.find(list, index),
            Operation::Flag(bit) => {
                let masked = self.builder.ins().band_imm_u(self.bases.flags, i64::from(bit));
                self.builder.ins().icmp_imm_s(IntCC::NotEqual, masked, 0)
            }
            Operation::Dial(index, of) => self.dial(index, of),
            Operation::Remaining => self.bases.remaining,
            Operation::Locate(offset) => self.builder.ins().stack_addr(types::I64, self.bases.scratch, offset as i32),
            Operation::Ask(request, first, second) => self.ask(request, first, second),
        }
    }

    /// Goes on in a block, all of whose predecessors are known.
    pub(super) fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    /// Jumps, and lets any further statements go to a block that nothing reaches.
    fn jump_away(&mut self, to: Block) {
        self.builder.ins().jump(to, &[]);
        let unreached = self.builder.create_block();
        self.enter(unreached);
    }

    fn branch(&mut self, condition: Operand, yes: &[Statement], no: &[Statement]) {
        let condition = self.operand(condition);
        if let Some(known) = self.constant(condition) {
            return self.body(if known == 1 { yes } else { no });
        }
        // Conditions on cells' states are hard to predict, so short arms are both run.
        if size(yes) + size(no) <= MOST_SPECULATED && can_speculate(yes) && can_speculate(no) {
            let outer = self.guard;
            for (counts, arm) in [(condition, yes), (self.not(condition), no)] {
                self.guard = Some(outer.map_or(counts, |outer| self.builder.ins().band(outer, counts)));
                self.body(arm);
            }
            self.guard = outer;
            return;
        }
        let [yes_block, no_block, after] = [(); 3].map(|()| self.builder.create_block());
        self.builder.ins().brif(condition, yes_block, &[], no_block, &[]);
        for (block, arm) in [(yes_block, yes), (no_block, no)] {
            self.enter(block);
            self.body(arm);
            self.builder.ins().jump(after, &[]);
        }
        self.enter(after);
    }

    fn loop_body(&mut self, body: &[Statement]) {
        let was_in_loop = std::mem::replace(&mut self.is_in_loop, true);
        self.body(body);
        self.is_in_loop = was_in_loop;
    }

    fn repeat(&mut self, body: &[Statement], span: Span) {
        let start = self.builder.create_block();
        self.builder.ins().jump(start, &[]);
        self.builder.switch_to_block(start);
        self.loop_body(body);
        self.count_turn(span);
        self.jump_away(start);
        self.builder.seal_block(start);
    }

    fn each(&mut self, list: List, position: Temporary, body: &[Statement], span: Span) {
        let is_nested = self.is_in_loop;
        let turn = |emitter: &mut Self, at: Value| {
            emitter.temporaries[position.0 as usize] = Some(at);
            emitter.loop_body(body);
            // One pass over a list ends soon, but passes within passes may not.
            if is_nested {
                emitter.count_turn(span);
            }
        };
        let length = self.length(list);
        match self.constant(length).filter(|&length| !is_nested && length as usize * size(body) <= MOST_UNROLLED) {
            Some(length) => (0..length).for_each(|at| {
                let at = self.int(at);
                turn(self, at);
            }),
            None => self.count_up(length, turn),
        }
    }

    /// Runs `turn` for each integer from 0 up to but not including `end`.
    pub(super) fn count_up(&mut self, end: Value, turn: impl FnOnce(&mut Self, Value)) {
        let [start, after] = [(); 2].map(|()| self.builder.create_block());
        let (at, zero) = (self.builder.append_block_param(start, types::I64), self.int(0));
        self.builder.ins().brif(end, start, &[zero.into()], after, &[]);
        self.builder.switch_to_block(start);
        self.bounds.insert(at, (0, u32::MAX.into()));
        turn(self, at);
        let next = self.builder.ins().iadd_imm_s(at, 1);
        let goes_on = self.builder.ins().icmp(IntCC::UnsignedLessThan, next, end);
        self.builder.ins().brif(goes_on, start, &[next.into()], after, &[]);
        self.builder.seal_block(start);
        self.enter(after);
    }

    fn count_turn(&mut self, span: Span) {
        self.may_spin = true;
        let left = self.builder.use_var(self.turns_left);
        let left = self.builder.ins().iadd_imm_s(left, -1);
        self.builder.def_var(self.turns_left, left);
        let is_spent = self.builder.ins().icmp_imm_s(IntCC::SignedLessThan, left, 0);
        self.fail_if(is_spent, span, &format!("this loop seems endless: it passed the limit of {MOST_TURNS} turns"));
    }

    pub(super) fn fail_if(&mut self, fails: Value, span: Span, message: &str) {
        let fails = self.guard.map_or(fails, |guard| self.builder.ins().band(guard, fails));
        let [raise, go_on] = [(); 2].map(|()| self.builder.create_block());
        self.builder.ins().brif(fails, raise, &[], go_on, &[]);
        self.raise(raise, go_on, Fault { span, message: message.to_owned(), shown: Vec::new() });
    }

    fn raise_unless(&mut self, holds: Value, fault: Fault) {
        let [raise, go_on] = [(); 2].map(|()| self.builder.create_block());
        self.builder.ins().brif(holds, go_on, &[], raise, &[]);
        self.raise(raise, go_on, fault);
    }

    /// Fills the block that reports a fault, and goes on in the other.
    fn raise(&mut self, raise: Block, go_on: Block, fault: Fault) {
        self.builder.set_cold_block(raise);
        self.enter(raise);
        let [first, second] = [0, 1].map(|at| self.operand(fault.shown.get(at).copied().unwrap_or(Operand::Int(0))));
        for (offset, value) in [(0, first), (8, second)] {
            self.builder.ins().store(MemFlagsData::trusted(), value, self.bases.report, offset);
        }
        self.faults.push(fault);
        let number = self.builder.ins().iconst(types::I32, self.faults.len() as i64);
        self.builder.ins().return_(&[number]);
        self.enter(go_on);
    }
}
