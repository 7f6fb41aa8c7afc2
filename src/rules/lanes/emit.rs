//! From the flow to a program: which values are needed, in which lanes, by which steps and in which registers.

use rustc_hash::FxHashMap;

use super::flatten::Flattened;
use super::flow::{FALSE, Flow, FlowNode, Id, Op, Possible, TRUE};
use super::sums::Sum;
use super::{careful, draws, fusion, kernels, nans};
use crate::rules::maths::{Binary, Comparison, Unary};
use crate::space::{Alerts, CACHE_LINE, CLOCK_VALUES, Kernel, Lane, Program, Slot, Step};

/// The bytes of a strip's widest values. Longer strips share the cost of starting each step; shorter ones keep more
/// registers in the first cache.
const STRIP_BYTES: usize = 4096;

const FAULT: Alerts = Alerts { has_fault: true, is_particular: false, has_nan: false };
const PARTICULAR: Alerts = Alerts { has_fault: false, is_particular: true, has_nan: false };
const NAN: Alerts = Alerts { has_fault: false, is_particular: false, has_nan: true };

struct Assembler<'a> {
    flow: &'a Flow,
    /// Until the end, each of its steps has a register to itself.
    program: Program,
    /// Where each node's own step leaves it.
    homes: Vec<Option<(Slot, Lane)>>,
    /// Where a node is in a lane, and whether it had to have a value for each.
    copies: FxHashMap<(Id, Lane, bool), Slot>,
}

/// How often each node is an argument or a result. One that can fail is needed even if its value is not.
fn count_uses(flow: &Flow, outcome: &Flattened) -> Vec<u32> {
    let mut uses = vec![0; flow.nodes.len()];
    let results = outcome.results.iter().map(|&(.., id)| id).chain([outcome.particular]);
    results.chain(outcome.requirements.iter().flatten().copied()).for_each(|id| uses[id.0 as usize] += 1);
    for (index, node) in flow.nodes.iter().enumerate().rev() {
        uses[index] += u32::from(can_fail(node));
        if uses[index] > 0 {
            node.arguments.iter().for_each(|argument| uses[argument.0 as usize] += 1);
        }
    }
    uses
}

pub(super) fn emit(mut flow: Flow, outcome: &Flattened) -> Program {
    let (suspects, has_made_nan) = nans::suspects(&mut flow, &outcome.floats);
    let unfused = count_uses(&flow, outcome);
    fusion::fuse_comparisons(&mut flow, &unfused);
    let (mut uses, mut sums) = (count_uses(&flow, outcome), FxHashMap::default());
    for id in flow.ids().rev() {
        if let Some(sum) = (uses[id.0 as usize] > 0).then(|| Sum::ending_in(&flow, &uses, id)).flatten() {
            sum.absorbed.iter().for_each(|absorbed| uses[absorbed.0 as usize] = 0);
            sums.insert(id, sum);
        }
    }
    fusion::fuse_arithmetic(&mut flow, &mut uses, |id| sums.contains_key(&id));
    let flow = &flow;
    // Each is checked as soon as it can be, which frees its registers.
    let mut requirements = outcome.requirements.clone();
    requirements.sort_by_key(|&[mask, holds]| (mask.max(holds), mask, holds));
    requirements.dedup();
    let mut requirements = requirements.into_iter().peekable();

    let (program, copies) = Default::default();
    let mut assembler = Assembler { flow, program, homes: vec![None; flow.nodes.len()], copies };
    for id in flow.ids().filter(|id| uses[id.0 as usize] > 0) {
        assembler.homes[id.0 as usize] = match sums.get(&id) {
            Some(sum) => Some(assembler.sum(sum, flow[id].extent.lane())),
            None => assembler.node(id),
        };
        while let Some([mask, holds]) = requirements.next_if(|&[mask, holds]| mask.max(holds) <= id) {
            assembler.report_unless(mask, holds, FAULT);
        }
    }
    assembler.report_unless(outcome.particular, FALSE, PARTICULAR);
    for &(plane, lane, id) in &outcome.results {
        let slot = match assembler.in_each_lane(id, lane) {
            register @ Slot::Register(_) => register,
            other => assembler.step(kernels::convert(lane, lane.min(Lane::I64)), vec![other], lane),
        };
        assembler.program.results.push((plane, lane, slot));
    }
    for suspect in suspects {
        let operands = vec![assembler.in_each_lane(suspect, Lane::F64)];
        assembler.program.steps.push(Step { kernel: nans::any_nan(), operands, result: None, report: NAN });
    }
    assembler.program.usual_steps = assembler.program.steps.len();
    assembler.catch_up(has_made_nan);
    assembler.report_unless(has_made_nan, FALSE, FAULT);
    share_registers(assembler.program)
}

fn can_fail(node: &FlowNode) -> bool {
    matches!(node.op, Op::MaskedUnary(_) | Op::MaskedBinary(_)) && node.extent != Possible::Float
}

impl Assembler<'_> {
    fn single(&mut self, lane: Lane, value: i64) -> Slot {
        let mut word = 0_u64;
        lane.write(bytemuck::bytes_of_mut(&mut word), 0, value);
        self.program.singles.push(word.to_ne_bytes());
        Slot::Single((CLOCK_VALUES + self.program.singles.len() - 1) as u32)
    }

    fn step(&mut self, kernel: Kernel, operands: Vec<Slot>, lane: Lane) -> Slot {
        let is_single = operands.iter().all(|operand| matches!(operand, Slot::Single(_)));
        let slot = if is_single { self.single(lane, 0) } else { Slot::Register(self.program.steps.len() as u32) };
        let steps = if is_single { &mut self.program.prelude } else { &mut self.program.steps };
        steps.push(Step { kernel, operands, result: Some((slot, lane)), report: FAULT });
        slot
    }

    fn report_unless(&mut self, mask: Id, holds: Id, report: Alerts) {
        if mask != FALSE {
            let operands = vec![self.in_each_lane(mask, Lane::U8), self.value(holds, Lane::U8)];
            self.program.steps.push(Step { kernel: kernels::any_fails(), operands, result: None, report });
        }
    }

    /// Gives steps to a node that nothing has needed so far, and to all that it needs.
    fn catch_up(&mut self, id: Id) {
        if self.homes[id.0 as usize].is_none() {
            self.flow[id].arguments.iter().for_each(|&argument| self.catch_up(argument));
            self.homes[id.0 as usize] = self.node(id);
        }
    }

    /// A node in a lane. If that is too narrow for it, only its low bits are kept.
    fn value(&mut self, id: Id, lane: Lane) -> Slot {
        if let Some(&slot) = self.copies.get(&(id, lane, false)) {
            return slot;
        }
        let slot = match (self.homes[id.0 as usize], &self.flow[id].op) {
            (Some((slot, held)), _) if held == lane => slot,
            (Some((slot, held)), _) => self.step(kernels::convert(held, lane), vec![slot], lane),
            (None, &Op::Constant(value)) => self.single(lane, value),
            (None, _) => self.value(self.flow[id].arguments[0], lane),
        };
        self.copies.insert((id, lane, false), slot);
        slot
    }

    /// As [`Self::value`], but never one value for all lanes.
    fn in_each_lane(&mut self, id: Id, lane: Lane) -> Slot {
        match (self.value(id, lane), self.copies.get(&(id, lane, true))) {
            (_, Some(&slot)) => slot,
            (single @ Slot::Single(_), None) => {
                let slot = Slot::Spread(self.program.spreads.len() as u32);
                self.program.spreads.push((single, lane));
                self.copies.insert((id, lane, true), slot);
                slot
            }
            (slot, None) => slot,
        }
    }

    fn sum(&mut self, sum: &Sum, lane: Lane) -> (Slot, Lane) {
        let mut operands = vec![self.value(sum.start, lane)];
        operands.extend(sum.terms.iter().flatten().map(|&id| self.value(id, sum.operand_lane(lane))));
        (self.step(sum.kernel(lane), operands, lane), lane)
    }

    /// Gives a node its step. A constant and another name for a node need none, and have no home.
    fn node(&mut self, id: Id) -> Option<(Slot, Lane)> {
        let (flow, node) = (self.flow, &self.flow[id]);
        let (own, lane_of) = (node.extent.lane(), |id: Id| flow[id].extent.lane());
        let widest = node.arguments.iter().map(|&argument| lane_of(argument)).max().unwrap_or(own);
        let full = |id: Id| lane_of(id).max(Lane::I64);
        let (kernel, operands, lane) = match (&node.op, &node.arguments[..]) {
            (Op::Constant(_) | Op::Narrowed | Op::PositionOf(_), _) => return None,
            (&Op::Feed(feed, lane), _) => {
                self.program.feeds.push((feed, lane));
                return Some((Slot::Feed(self.program.feeds.len() as u32 - 1), lane));
            }
            (&Op::Clock(clock), _) => return Some((Slot::Single(clock as u32), own.max(Lane::I64))),
            (&Op::Dial(index), _) => {
                let dials = flow.dials.clone();
                let read: Kernel = Box::new(move |_, result| {
                    own.write(result, 0, dials.get(index).bits() as i64);
                    false
                });
                (read, Vec::new(), own)
            }
            (Op::Unary(Unary::ToFloat), &[x]) if widest == Lane::I64 => {
                (careful::unary(Unary::ToFloat), vec![(x, widest), (x, widest), (TRUE, Lane::U8)], own)
            }
            (Op::Unary(Unary::ToFloat), &[x]) => (kernels::convert(widest, own), vec![(x, widest)], own),
            (&Op::Unary(unary), &[x]) => (kernels::unary(unary), vec![(x, own)], own),
            (&Op::Binary(binary @ (Binary::ShiftLeft | Binary::ShiftRight)), &[x, y]) => {
                let lane = own.max(widest).max(Lane::holding(0, (1_u64 << flow.range(y).1.min(62)) as i64));
                (kernels::binary(binary, lane, false), vec![(x, lane), (y, lane)], lane)
            }
            // The low bits of these depend on the operands' low bits alone.
            (&Op::Binary(binary), &[x, y]) => {
                let is_swapped = flow[x].is_single;
                let operands = if is_swapped { vec![(y, own), (x, own)] } else { vec![(x, own), (y, own)] };
                (kernels::binary(binary, own, is_swapped), operands, own)
            }
            (&Op::MaskedUnary(unary), &[x, mask]) => {
                (careful::unary(unary), vec![(x, widest), (x, widest), (mask, Lane::U8)], full(id))
            }
            (&Op::MaskedBinary(binary), &[x, y, mask]) => {
                let kernel = if own == Lane::F64 { careful::of_floats(binary) } else { careful::of_ints(binary) };
                (kernel, vec![(x, full(x)), (y, full(y)), (mask, Lane::U8)], full(id))
            }
            (&Op::Compare(comparison), &[x, y]) => {
                (kernels::compare(comparison, widest), vec![(x, widest), (y, widest)], Lane::U8)
            }
            (Op::OtherBits, &[x, y]) => {
                (kernels::compare(Comparison::Unequal, Lane::I64), vec![(x, widest), (y, widest)], Lane::U8)
            }
            (&Op::Keep(comparison), &[x, y]) => {
                let (x, y) = if own != Lane::F64 && flow[x].is_single { (y, x) } else { (x, y) };
                (kernels::keep(comparison, widest), vec![(x, widest), (y, widest)], widest)
            }
            (Op::Select, &[condition, yes, no]) => {
                (kernels::select(own), vec![(condition, Lane::U8), (yes, own), (no, own)], own)
            }
            (&Op::SelectBy(comparison), arguments) => {
                (fusion::select_by(comparison, own), arguments.iter().map(|&id| (id, own)).collect(), own)
            }
            (&Op::Chain(first, second), &[x, y, z]) => {
                (fusion::chain(first, second), vec![(x, own), (y, own), (z, own)], own)
            }
            (Op::LookUp(entries), &[place]) => (kernels::look_up(entries, own), vec![(place, Lane::I32)], own),
            (&Op::Draw(request), arguments) => {
                let slot = |(index, &argument)| match index {
                    4 | 6 => self.in_each_lane(argument, Lane::U8),
                    _ => self.value(argument, full(argument)),
                };
                let operands = arguments.iter().enumerate().map(slot).collect();
                return Some((self.step(draws::draw(request, arguments.len() > 5), operands, full(id)), full(id)));
            }
            _ => unreachable!("each operation has its own number of arguments"),
        };
        // The first operand and a mask have a value for each lane.
        let slot = |(index, (argument, lane))| match (index, &node.op) {
            (1, _) | (2, Op::Select | Op::Chain(..)) => self.value(argument, lane),
            _ if node.is_single => self.value(argument, lane),
            _ => self.in_each_lane(argument, lane),
        };
        let operands = operands.into_iter().enumerate().map(slot).collect();
        Some((self.step(kernel, operands, lane), lane))
    }
}

/// Lets steps use the registers of values that are no longer needed, the most recent first since those are in cache.
fn share_registers(mut program: Program) -> Program {
    let mut last_uses: Vec<usize> = (0..program.steps.len()).collect();
    let operands =
        program.steps.iter().enumerate().flat_map(|(at, step)| step.operands.iter().map(move |slot| (at, slot)));
    for (at, slot) in operands.chain(program.results.iter().map(|(.., slot)| (usize::MAX, slot))) {
        if let Slot::Register(own) = *slot {
            last_uses[own as usize] = at;
        }
    }
    let (mut shared, mut free, mut widest) = (vec![0; last_uses.len()], Vec::new(), 1);
    for (at, step) in program.steps.iter_mut().enumerate() {
        if let Some((_, lane)) = step.result {
            shared[at] = free.pop().unwrap_or(program.registers as u32);
            program.registers = program.registers.max(shared[at] as usize + 1);
            widest = widest.max(lane.bytes());
        }
        for slot in step.operands.iter_mut().chain(step.result.as_mut().map(|(slot, _)| slot)) {
            if let Slot::Register(own) = *slot {
                *slot = Slot::Register(shared[own as usize]);
                if last_uses[own as usize] == at {
                    last_uses[own as usize] = usize::MAX;
                    free.push(shared[own as usize]);
                }
            }
        }
    }
    for (.., slot) in &mut program.results {
        if let Slot::Register(own) = slot {
            *own = shared[*own as usize];
        }
    }
    // The extra line keeps the same lane of different registers out of one set of the cache.
    let widest = program.spreads.iter().map(|(_, lane)| lane.bytes()).fold(widest, usize::max);
    Program { length: STRIP_BYTES / widest, register_bytes: STRIP_BYTES + CACHE_LINE, ..program }
}
