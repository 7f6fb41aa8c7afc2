//! Follows every path through a function at once. Loops are unrolled, and where paths meet, masks choose the values.

mod memory;

use rustc_hash::FxHashMap;

use super::Obstacle;
use super::arithmetic::Calculator;
use super::flow::{ANY_INT, FALSE, FLAG, Flow, Id, Op, Possible, TRUE};
use super::world::{Duty, Surroundings, World};
use crate::rules::form::{Function, Label, List, Operand, Operation, Request, Span, Statement, Temporary, Type};
use crate::rules::maths::Binary;
use crate::space::{Lane, Plane};

/// The most statements to follow, which bounds the time to compile.
const MOST_WORK: usize = 400_000;
/// Every lane takes all turns of a loop, so one that some cells leave early must be short.
const MOST_UNEVEN_TURNS: usize = 64;

/// What a function leaves behind.
pub(super) struct Flattened {
    /// The planes that it fills, each with its lane and its value.
    pub(super) results: Vec<(Plane, Lane, Id)>,
    /// Pairs of a mask and what must be true in its lanes.
    pub(super) requirements: Vec<[Id; 2]>,
    /// Pairs of a mask and a float that is stored in its lanes.
    pub(super) floats: Vec<[Id; 2]>,
    /// The lanes that asked for time, place or chance.
    pub(super) particular: Id,
}

/// Something that holds different values in the course of a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Keeper {
    Variable(u32),
    Target(u32),
    Scratch(u32),
    DrawCount,
    Suggested(Plane),
}

/// The lanes that come one way, and what they bring.
#[derive(Clone)]
struct Way {
    lanes: Id,
    /// By the numbers of the keepers.
    values: Vec<Option<Id>>,
}

struct Departure {
    label: Label,
    path: Way,
    /// True in its lanes, and false in those that reach the end of the block after them.
    condition: Id,
}

struct Flattener<'a> {
    function: &'a Function,
    flow: Flow,
    world: World<'a>,
    path: Way,
    keepers: FxHashMap<Keeper, usize>,
    temporaries: Vec<Id>,
    /// For each temporary that tests a range, the temporary that it tests and the range.
    tests: FxHashMap<u32, (Temporary, i64, i64)>,
    /// The paths that have left blocks which are still open.
    departed: Vec<Departure>,
    /// The conditions of the branches that lead here, and how many of those there were as each open block began.
    conditions: Vec<Id>,
    blocks: Vec<(Label, usize)>,
    requirements: Vec<[Id; 2]>,
    particular: Id,
    work: usize,
}

pub(super) fn flatten(function: &Function, surroundings: &Surroundings<'_>) -> Result<(Flow, Flattened), Obstacle> {
    let mut flow = Flow::new();
    flow.dials = function.dials.clone();
    let mut flattener = Flattener {
        function,
        world: World::new(&mut flow, surroundings),
        flow,
        path: Way { lanes: TRUE, values: Vec::new() },
        keepers: FxHashMap::default(),
        temporaries: vec![FALSE; function.temporaries as usize],
        tests: FxHashMap::default(),
        departed: Vec::new(),
        conditions: Vec::new(),
        blocks: Vec::new(),
        requirements: Vec::new(),
        particular: FALSE,
        work: 0,
    };
    flattener.open();
    flattener.body(&function.body)?;
    let results = flattener.results();
    let Flattener { mut flow, world, requirements, particular, .. } = flattener;
    // Only a synchronous tile rests when nothing near it changes.
    let particular = if let Duty::Next = surroundings.duty { flow.and(particular, world.counts) } else { FALSE };
    let stored = results.iter().filter(|&&(plane, lane, _)| lane == Lane::F64 && plane != Plane::Delay);
    let floats = stored.map(|&(.., float)| [world.counts, float]).collect();
    Ok((flow, Flattened { results, requirements, floats, particular }))
}

fn unknown(span: Span) -> Obstacle {
    Obstacle { cause: "what this asks about other cells is not at hand for many at once", span: Some(span) }
}

impl Flattener<'_> {
    fn get(&self, keeper: Keeper) -> Option<Id> {
        *self.path.values.get(*self.keepers.get(&keeper)?)?
    }

    fn set(&mut self, keeper: Keeper, value: Id) {
        let count = self.keepers.len();
        let (number, values) = (*self.keepers.entry(keeper).or_insert(count), &mut self.path.values);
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
                self.temporaries[index as usize] = self.operation(operation).ok_or(unknown(span))?;
            }
            Statement::Set(variable, operand) => {
                let value = self.operand(operand);
                self.set(Keeper::Variable(variable.0), value);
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
            Statement::Leave(label) => self.leave(label),
            Statement::Loop(ref body, span) => self.repeat(body, span)?,
            Statement::Each(list, Temporary(position), ref body, span) => {
                let listing = self.world.lists[list as usize].as_ref().ok_or(unknown(span))?;
                for entry in listing.entries.clone() {
                    self.temporaries[position as usize] = entry.position;
                    self.branch(entry.exists, body, &[])?;
                }
            }
        }
        Ok(())
    }

    fn branch(&mut self, condition: Id, yes: &[Statement], no: &[Statement]) -> Result<(), Obstacle> {
        if let Some(known) = self.flow.known_int(condition) {
            return self.body(if known == 1 { yes } else { no });
        }
        let (before, opposite) = (self.path.lanes, self.flow.not(condition));
        let entering = [condition, opposite].map(|holds| self.flow.and(before, holds));
        let other = Way { lanes: entering[1], ..self.path.clone() };
        self.path.lanes = entering[0];
        self.arm(condition, yes)?;
        let taken = std::mem::replace(&mut self.path, other);
        self.arm(opposite, no)?;
        let is_whole = [taken.lanes, self.path.lanes] == entering;
        self.join(condition, taken);
        if is_whole {
            self.path.lanes = before;
        }
        Ok(())
    }

    fn arm(&mut self, condition: Id, body: &[Statement]) -> Result<(), Obstacle> {
        self.conditions.push(condition);
        self.body(body).map(|()| _ = self.conditions.pop())
    }

    fn leave(&mut self, label: Label) {
        let depth = self.blocks.iter().rposition(|open| open.0 == label).expect("only an open block is left");
        let skips_this = |earlier: &Departure| self.blocks[depth + 1..].iter().any(|inner| inner.0 == earlier.label);
        // Lanes that left the block earlier need not be kept out, since their values are chosen last.
        let condition = match self.departed.iter().any(skips_this) {
            true => self.path.lanes,
            false => self.conditions[self.blocks[depth].1..].iter().fold(TRUE, |all, &holds| self.flow.and(all, holds)),
        };
        self.departed.push(Departure { label, path: self.path.clone(), condition });
        self.path.lanes = FALSE;
    }

    /// Adds the lanes of another path, in which `condition` is true as it is false in those of the present one.
    fn join(&mut self, condition: Id, other: Way) {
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
        self.blocks.push((label, self.conditions.len()));
        self.body(body)?;
        self.blocks.pop();
        let arriving: Vec<_> = self.departed.extract_if(earlier.., |left| left.label == label).collect();
        arriving.into_iter().rev().for_each(|left| self.join(left.condition, left.path));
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
            Operation::Get(variable) => match self.get(Keeper::Variable(variable.0)) {
                Some(value) => value,
                None => self.operand(self.function.variables[variable.0 as usize].zero()),
            },
            Operation::Load(address) => self.load(address)?,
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
            Operation::Length(list) => self.world.lists[list as usize].as_ref()?.length,
            Operation::Index(list, position) => {
                // A bag's first slot is the cell's own.
                let (index, first) = (self.index_at(list, position)?, self.flow.int((list == List::Messages).into()));
                self.calculator().binary(Binary::Subtract, index, first)
            }
            Operation::Weight(list, position) => {
                let index = self.index_at(list, position)?;
                self.world.weight(&mut self.flow, list, index)?
            }
            Operation::Find(list, index) => {
                let index = self.operand(index);
                self.world.lists[list as usize].as_ref()?.position(&mut self.flow, index)
            }
            Operation::Flag(bit) => self.world.flag(&mut self.flow, bit),
            Operation::Dial(index, Type::Bool) => self.flow.add(Op::Dial(index), &[], FLAG),
            Operation::Dial(index, Type::Int) => self.flow.add(Op::Dial(index), &[], ANY_INT),
            Operation::Dial(index, Type::Float) => self.flow.add(Op::Dial(index), &[], Possible::Float),
            Operation::Remaining => self.world.remaining(&mut self.flow),
            Operation::Locate(offset) => self.flow.int(offset.into()),
            Operation::Ask(request, first, second) => {
                let arguments = [first, second].map(|operand| self.operand(operand));
                self.ask(request, arguments)?
            }
        })
    }

    fn index_at(&mut self, list: List, position: Operand) -> Option<Id> {
        let position = self.operand(position);
        Some(self.world.lists[list as usize].as_mut()?.index_at(&mut self.flow, position))
    }

    fn ask(&mut self, request: Request, arguments: [Id; 2]) -> Option<Id> {
        if request == Request::Suggest {
            return self.suggest(arguments[0], arguments[1]);
        } else if request != Request::NeighborIsBoundary {
            self.particular = self.flow.or(self.particular, self.path.lanes);
        }
        if !request.is_draw() {
            return self.world.answer(&mut self.flow, request, arguments[0]);
        }
        let (number, mask) = (self.get(Keeper::DrawCount)?, self.calculator().mask);
        let count = self.calculator().binary(Binary::Add, number, TRUE);
        self.set(Keeper::DrawCount, count);
        Some(self.world.draw(&mut self.flow, request, number, arguments, mask))
    }
}
