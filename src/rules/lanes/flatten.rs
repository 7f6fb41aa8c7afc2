//! Follows every path through a function at once. Loops are unrolled, and where paths meet, masks choose the values.

use rustc_hash::FxHashMap;

use super::Obstacle;
use super::arithmetic::Calculator;
use super::flow::{FALSE, Flow, Id, TRUE};
use super::world::{Surroundings, World};
use crate::rules::form::{
    Address, Area, Function, Label, List, Operand, Operation, Request, Span, Statement, Temporary,
};
use crate::rules::maths::{Binary, Comparison};
use crate::space::{FieldColumn, Lane};

/// The most statements to follow, which bounds the time to compile.
const MOST_WORK: usize = 400_000;
/// Every lane takes all turns of a loop, so one that some cells leave early must be short.
const MOST_UNEVEN_TURNS: usize = 64;
const MOST_CHOICES: usize = 64;

/// What a function leaves behind.
pub(super) struct Outcome {
    /// The columns that may change, each with its lane and its new value.
    pub(super) columns: Vec<(usize, Lane, Id)>,
    /// Pairs of a mask and what must be true in its lanes.
    pub(super) requirements: Vec<[Id; 2]>,
    /// The lanes that asked for time, place or chance.
    pub(super) particular: Id,
}

/// Something that holds different values in the course of a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    Variable(u32),
    Target(u32),
    Scratch(u32),
    DrawCount,
}

/// The lanes that come one way, and what they bring.
#[derive(Clone)]
struct Path {
    lanes: Id,
    /// By the numbers of the holders.
    values: Vec<Option<Id>>,
}

struct Flattener<'a> {
    function: &'a Function,
    flow: Flow,
    world: World<'a>,
    path: Path,
    holders: FxHashMap<Holder, usize>,
    temporaries: Vec<Id>,
    /// For each temporary that tests a range, the temporary that it tests and the range.
    tests: FxHashMap<u32, (Temporary, i64, i64)>,
    /// The paths that have left blocks which are still open.
    departed: Vec<(Label, Path)>,
    requirements: Vec<[Id; 2]>,
    particular: Id,
    work: usize,
}

pub(super) fn flatten(function: &Function, surroundings: &Surroundings<'_>) -> Result<(Flow, Outcome), Obstacle> {
    let mut flow = Flow::new();
    let mut flattener = Flattener {
        function,
        world: World::new(&mut flow, surroundings),
        flow,
        path: Path { lanes: TRUE, values: Vec::new() },
        holders: FxHashMap::default(),
        temporaries: vec![FALSE; function.temporaries as usize],
        tests: FxHashMap::default(),
        departed: Vec::new(),
        requirements: Vec::new(),
        particular: FALSE,
        work: 0,
    };
    flattener.set(Holder::DrawCount, FALSE);
    flattener.body(&function.body)?;
    let changed = surroundings.columns.iter().enumerate().filter_map(|(column, &FieldColumn { offset, lane, .. })| {
        let new = flattener.get(Holder::Target(offset))?;
        flattener.world.change(&mut flattener.flow, column, new).map(|new| (column, lane, new))
    });
    let columns = changed.collect();
    let Flattener { mut flow, world, requirements, particular, .. } = flattener;
    let particular = flow.and(particular, world.counts);
    Ok((flow, Outcome { columns, requirements, particular }))
}

impl Flattener<'_> {
    fn get(&self, holder: Holder) -> Option<Id> {
        *self.path.values.get(*self.holders.get(&holder)?)?
    }

    fn set(&mut self, holder: Holder, value: Id) {
        let count = self.holders.len();
        let (number, values) = (*self.holders.entry(holder).or_insert(count), &mut self.path.values);
        values.resize(values.len().max(number + 1), None);
        values[number] = Some(value);
    }

    fn operand(&mut self, operand: Operand) -> Id {
        match operand {
            Operand::Bool(flag) => self.flow.int(flag.into()),
            Operand::Int(int) => self.flow.int(int),
            Operand::Float(float) => self.flow.float(float),
            Operand::Temporary(Temporary(index)) => self.temporaries[index as usize],
        }
    }

    fn calculator(&mut self) -> Calculator<'_> {
        let mask = self.flow.and(self.path.lanes, self.world.counts);
        Calculator { flow: &mut self.flow, mask, requirements: &mut self.requirements }
    }

    fn body(&mut self, body: &[Statement]) -> Result<(), Obstacle> {
        // What a requirement shows of a temporary holds only until the end of its body.
        let mut narrowed = Vec::new();
        for statement in body {
            self.work += 1;
            if self.path.lanes == FALSE {
                break;
            } else if self.work > MOST_WORK {
                return Err(Obstacle { cause: "it is too long once its loops are written out", span: None });
            }
            self.statement(statement)?;
            if let Statement::Require(Operand::Temporary(test), _) = statement
                && let Some(&(Temporary(tested), low, high)) = self.tests.get(&test.0)
            {
                let value = &mut self.temporaries[tested as usize];
                narrowed.push((tested, std::mem::replace(value, self.flow.narrowed(*value, low, high))));
            }
        }
        narrowed.into_iter().rev().for_each(|(tested, value)| self.temporaries[tested as usize] = value);
        Ok(())
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), Obstacle> {
        match *statement {
            Statement::Let(Temporary(index), ref operation, span) => {
                if let Operation::Within(Operand::Temporary(tested), low, high) = *operation {
                    self.tests.insert(index, (tested, low, high));
                }
                if let Operation::Load(address) = *operation {
                    self.check_choices(address, span)?;
                }
                let unknown = Obstacle { cause: "this has no form for many cells", span: Some(span) };
                self.temporaries[index as usize] = self.operation(operation).ok_or(unknown)?;
            }
            Statement::Set(variable, operand) => {
                let value = self.operand(operand);
                self.set(Holder::Variable(variable.0), value);
            }
            Statement::Store(address, operand) => self.store(address, operand),
            Statement::Require(holds, _) => {
                let holds = self.operand(holds);
                self.calculator().require(holds);
                if holds == FALSE {
                    self.path.lanes = FALSE;
                }
            }
            Statement::If(condition, ref yes, ref no) => {
                let condition = self.operand(condition);
                self.branch(condition, yes, no)?;
            }
            Statement::Block(label, ref body) => self.block(label, body)?,
            Statement::Leave(label) => {
                self.departed.push((label, self.path.clone()));
                self.path.lanes = FALSE;
            }
            Statement::Loop(ref body, span) => self.repeat(body, span)?,
            Statement::Each(List::Neighbors, Temporary(position), ref body, _) => {
                for index in 0..self.world.neighbors.len() {
                    let neighbor = self.world.neighbors[index];
                    self.temporaries[position as usize] = neighbor.position;
                    self.branch(neighbor.exists, body, &[])?;
                }
            }
            Statement::Each(.., span) => return Err(Obstacle { cause: "it loops over messages", span: Some(span) }),
        }
        Ok(())
    }

    fn branch(&mut self, condition: Id, yes: &[Statement], no: &[Statement]) -> Result<(), Obstacle> {
        if let Some(known) = self.flow.known_int(condition) {
            return self.body(if known == 1 { yes } else { no });
        }
        let (before, opposite) = (self.path.lanes, self.flow.not(condition));
        let entering = [condition, opposite].map(|holds| self.flow.and(before, holds));
        let other = Path { lanes: entering[1], ..self.path.clone() };
        self.path.lanes = entering[0];
        self.body(yes)?;
        let taken = std::mem::replace(&mut self.path, other);
        self.body(no)?;
        let is_whole = [taken.lanes, self.path.lanes] == entering;
        self.join(condition, taken);
        if is_whole {
            self.path.lanes = before;
        }
        Ok(())
    }

    /// Adds the lanes of another path, in which `condition` is true as it is false in those of the present one.
    fn join(&mut self, condition: Id, other: Path) {
        if self.path.lanes == FALSE {
            self.path = other;
        } else if other.lanes != FALSE {
            let values = &mut self.path.values;
            self.work += values.len() / 16;
            values.resize(values.len().max(other.values.len()), None);
            for (ours, theirs) in values.iter_mut().zip(other.values) {
                *ours = ours.zip(theirs).map(|(no, yes)| self.flow.select(condition, yes, no)).or(*ours).or(theirs);
            }
            self.path.lanes = self.flow.or(self.path.lanes, other.lanes);
        }
    }

    fn block(&mut self, label: Label, body: &[Statement]) -> Result<(), Obstacle> {
        let (before, earlier) = (self.path.lanes, self.departed.len());
        self.body(body)?;
        let arriving: Vec<_> = self.departed.extract_if(earlier.., |(left, _)| *left == label).collect();
        arriving.into_iter().rev().for_each(|(_, path)| self.join(path.lanes, path));
        if self.departed.len() == earlier && self.path.lanes != FALSE {
            self.path.lanes = before;
        }
        Ok(())
    }

    fn repeat(&mut self, body: &[Statement], span: Span) -> Result<(), Obstacle> {
        let mut uneven_turns = 0;
        while self.path.lanes != FALSE {
            let earlier = self.departed.len();
            self.body(body)?;
            self.work += 1;
            uneven_turns += usize::from(self.departed.len() > earlier && self.path.lanes != FALSE);
            if uneven_turns > MOST_UNEVEN_TURNS {
                let cause = "the number of turns of this loop differs between cells, and may be large";
                return Err(Obstacle { cause, span: Some(span) });
            } else if self.work > MOST_WORK {
                return Err(Obstacle { cause: "this loop takes too many turns to write out", span: Some(span) });
            }
        }
        Ok(())
    }

    fn operation(&mut self, operation: &Operation) -> Option<Id> {
        Some(match *operation {
            Operation::Get(variable) => match self.get(Holder::Variable(variable.0)) {
                Some(value) => value,
                None => self.operand(self.function.variables[variable.0 as usize].zero()),
            },
            Operation::Load(address) => self.load(address),
            Operation::Unary(unary, x) => {
                let x = self.operand(x);
                self.calculator().unary(unary, x)
            }
            Operation::Binary(binary, x, y) => {
                let [x, y] = [x, y].map(|operand| self.operand(operand));
                self.calculator().binary(binary, x, y)
            }
            Operation::Compare(comparison, x, y) => {
                let [x, y] = [x, y].map(|operand| self.operand(operand));
                self.flow.compare(comparison, x, y)
            }
            Operation::Within(x, low, high) => {
                let x = self.operand(x);
                self.flow.within(x, low, high)
            }
            Operation::Select(condition, yes, no) => {
                let [condition, yes, no] = [condition, yes, no].map(|operand| self.operand(operand));
                self.flow.select(condition, yes, no)
            }
            Operation::Length(List::Neighbors) => self.world.neighbor_count,
            Operation::Index(List::Neighbors, position) => self.index_at(position),
            Operation::Weight(List::Neighbors, position) => {
                let index = self.index_at(position);
                self.world.weight(&mut self.flow, index)
            }
            Operation::Find(List::Neighbors, index) => {
                let index = self.operand(index);
                self.world.position(&mut self.flow, index)
            }
            Operation::Ask(request, first, second) => {
                let arguments = [first, second].map(|operand| self.operand(operand));
                self.ask(request, arguments)?
            }
            _ => return None,
        })
    }

    fn index_at(&mut self, position: Operand) -> Id {
        let position = self.operand(position);
        self.world.index_at(&mut self.flow, position)
    }

    fn ask(&mut self, request: Request, arguments: [Id; 2]) -> Option<Id> {
        if request != Request::NeighborIsBoundary {
            self.particular = self.flow.or(self.particular, self.path.lanes);
        }
        if !matches!(request, Request::Uniform | Request::Integer | Request::Normal | Request::Exponential) {
            return self.world.answer(&mut self.flow, request, arguments[0]);
        }
        let (number, mask) = (self.get(Holder::DrawCount)?, self.calculator().mask);
        let count = self.calculator().binary(Binary::Add, number, TRUE);
        self.set(Holder::DrawCount, count);
        Some(self.world.draw(&mut self.flow, request, number, arguments, mask))
    }

    /// The index of an address, and each value that it can have with the offset of that element.
    fn elements(&mut self, address: Address) -> (Id, Vec<(i64, u32)>) {
        let area_bytes = match address.area {
            Area::Scratch => self.function.scratch_bytes,
            Area::Table => 8 * self.function.table.len() as u32,
            _ => self.world.record_bytes(),
        };
        let (index, bytes) = (self.operand(address.index), address.storage.bytes());
        let ((low, high), room) = (self.flow.range(index), area_bytes.saturating_sub(address.offset) / bytes);
        let indices = low.max(0)..=high.min(i64::from(room) - 1);
        let elements: Vec<_> = indices.map(|index| (index, address.offset + index as u32 * bytes)).collect();
        self.work += elements.len() / 4;
        (index, elements)
    }

    /// Each element that an index may pick costs a step, but for those of a table.
    fn check_choices(&mut self, address: Address, span: Span) -> Result<(), Obstacle> {
        let cause = "this picks from a long array, by an index that differs between cells";
        match address.area != Area::Table && self.elements(address).1.len() > MOST_CHOICES {
            true => Err(Obstacle { cause, span: Some(span) }),
            false => Ok(()),
        }
    }

    fn holder(area: Area, offset: u32) -> Holder {
        if area == Area::Target { Holder::Target(offset) } else { Holder::Scratch(offset) }
    }

    fn load(&mut self, address: Address) -> Id {
        let ((index, elements), zero) = (self.elements(address), self.operand(address.storage.held_as().zero()));
        if address.area == Area::Table {
            let entry = |&(_, offset): &(i64, u32)| address.storage.read(&self.function.table, offset);
            let (first, entries) = (elements.first().map_or(0, |first| first.0), elements.iter().map(entry).collect());
            return self.calculator().look_up(index, first, entries, zero);
        }
        let neighbor = if let Area::Entry(_, position) = address.area { Some(self.index_at(position)) } else { None };
        let mut candidates = Vec::new();
        for (at, offset) in elements {
            let value = match address.area {
                Area::Target | Area::Scratch => self.get(Self::holder(address.area, offset)),
                _ => self.world.field(&mut self.flow, offset, neighbor),
            };
            let is_alike = |value: &Id| self.flow.is_float(*value) == self.flow.is_float(zero);
            candidates.extend(value.filter(is_alike).map(|value| (at, value)));
        }
        self.flow.choose(index, &candidates).unwrap_or(zero)
    }

    fn store(&mut self, address: Address, operand: Operand) {
        let ((index, elements), value) = (self.elements(address), self.operand(operand));
        for (at, offset) in elements {
            let (holder, at) = (Self::holder(address.area, offset), self.flow.int(at));
            let is_it = self.flow.compare(Comparison::Equal, index, at);
            match self.get(holder) {
                _ if is_it == TRUE => self.set(holder, value),
                Some(old) if self.flow.is_float(old) == self.flow.is_float(value) => {
                    let new = self.flow.select(is_it, value, old);
                    self.set(holder, new);
                }
                _ => {}
            }
        }
    }
}
