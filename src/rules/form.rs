//! The typed form: one function, with structured control flow, over booleans, integers and floats.
//!
//! It knows no source language. A reader for one writes this form, and [`super::native`] and [`super::lanes`]
//! run it. A back end checks arithmetic and loops, and keeps addresses within their [`Extents`]. It knows nothing of
//! arrays: a reader must put a [`Statement::Require`] before every index and list position that could be out of range.

use std::ops::Range;

use super::maths::{Binary, Comparison, Unary, to_int};
use crate::base::random::Draw;
use crate::space::{Dials, Statistic};

/// The most turns that the loops of one call may take together.
pub(crate) const MOST_TURNS: i64 = 10_000_000;

/// The flag for a cell whose time had come when the round began.
pub(crate) const IS_IMMINENT: u8 = 1;
/// The flag for a cell that was waiting for a later event.
pub(crate) const IS_PENDING: u8 = 2;

/// A range of bytes in the source text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

impl Span {
    pub(crate) fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Type {
    Bool,
    Int,
    Float,
}

impl Type {
    pub(crate) fn zero(self) -> Operand {
        match self {
            Self::Bool => Operand::Bool(false),
            Self::Int => Operand::Int(0),
            Self::Float => Operand::Float(0.0),
        }
    }
}

/// The result of a [`Statement::Let`], which the statements after it in its own body can use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Temporary(pub(crate) u32);

/// An index into [`Function::variables`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Variable(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Label(pub(crate) u32);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operand {
    Bool(bool),
    Int(i64),
    Float(f64),
    Temporary(Temporary),
}

/// What a cell can loop over. Each entry has a record, a weight, and the index of its offset or edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum List {
    Neighbors,
    Influencees,
    /// The bag of a reaction, or the inputs of a transition.
    Messages,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Area {
    /// The record that the function is given, which does not change while it runs.
    State,
    /// The record that it fills in.
    Target,
    Scratch,
    /// [`Function::table`].
    Table,
    /// The record of the entry at a position in a list.
    Entry(List, Operand),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    /// A byte that is 0 or 1.
    Bool,
    /// An integer from 0 to 255.
    Byte,
    Int,
    Float,
}

impl Storage {
    pub(crate) fn bytes(self) -> u32 {
        match self {
            Self::Bool | Self::Byte => 1,
            Self::Int | Self::Float => 8,
        }
    }

    pub(crate) fn held_as(self) -> Type {
        match self {
            Self::Bool => Type::Bool,
            Self::Byte | Self::Int => Type::Int,
            Self::Float => Type::Float,
        }
    }

    /// The integer, or the float's bits, at `offset` bytes into `words`.
    #[inline(always)]
    pub(crate) fn read(self, words: &[u64], offset: u32) -> i64 {
        match self {
            Self::Bool | Self::Byte => bytemuck::cast_slice::<u64, u8>(words)[offset as usize].into(),
            Self::Int | Self::Float => words[offset as usize / 8] as i64,
        }
    }
}

/// Element `index` of the array that starts `offset` bytes into `area`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Address {
    pub(crate) area: Area,
    pub(crate) offset: u32,
    pub(crate) index: Operand,
    pub(crate) storage: Storage,
}

/// What a function can ask of whoever calls it. The comments give the arguments; most have none.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u32)]
pub(crate) enum Request {
    Time,
    Elapsed,
    Round,
    /// The axis.
    Coordinate,
    Id,
    Uniform,
    /// The least and the greatest.
    Integer,
    Normal,
    /// With mean 1.
    Exponential,
    /// The trials and the probability. For bad arguments, this and the next two give -1.
    Binomial,
    /// The mean.
    Poisson,
    /// The shape and the scale.
    Gamma,
    /// The neighbour's index.
    NeighborElapsed,
    /// The neighbour's index. A fixed boundary has the id -1.
    NeighborId,
    /// The neighbour's index.
    NeighborIsBoundary,
    /// The neighbour's index, and the place of a name among those of the space's vicinities.
    NeighborVicinity,
    /// The influencee's index.
    InfluenceeId,
    /// The suggestion's position in the bag.
    Producer,
    /// The influencee's index, and where the record is.
    Suggest,
    /// Nothing, and where the record is.
    Emit,
    /// These are for `after_step`. The first two take the index of a [`Question`], and the value to count.
    MeasureInt,
    MeasureFloat,
    Stop,
    /// Eight times a neighbour's index or -1, plus the number of a move; and the priority. The answer is 1 for a claim
    /// that has won, 0 for one that has not, and -1 while the contest is open.
    Claim,
    /// The same, for a move that needs no neighbour.
    ClaimAnywhere,
}

/// What `after_step` asks about the space: the number of cells, or a statistic of the field with an index.
pub(crate) type Question = Option<(usize, Statistic)>;

impl Request {
    pub(crate) fn answer(self) -> Type {
        use Request::*;
        match self {
            Time | Elapsed | Uniform | Normal | Exponential | Gamma | NeighborElapsed => Type::Float,
            MeasureFloat | NeighborVicinity => Type::Float,
            MeasureInt | Stop => Type::Int,
            Binomial | Poisson | Claim | ClaimAnywhere => Type::Int,
            NeighborIsBoundary => Type::Bool,
            Round | Coordinate | Id | Integer | NeighborId | InfluenceeId | Producer | Suggest | Emit => Type::Int,
        }
    }

    pub(crate) fn is_draw(self) -> bool {
        use Request::*;
        matches!(self, Uniform | Integer | Normal | Exponential | Binomial | Poisson | Gamma)
    }

    /// The bits of the answer to a request for a draw.
    #[inline(always)]
    pub(crate) fn drawn(self, draw: Draw, arguments: [u64; 2]) -> u64 {
        let (ints, floats) = (arguments.map(u64::cast_signed), arguments.map(f64::from_bits));
        match self {
            Self::Integer => draw.integer(ints[0], ints[1]) as u64,
            Self::Normal => draw.normal().to_bits(),
            Self::Exponential => draw.exponential().to_bits(),
            Self::Binomial => draw.binomial(ints[0], floats[1]).unwrap_or(-1) as u64,
            Self::Poisson => draw.poisson(floats[0]).unwrap_or(-1) as u64,
            Self::Gamma => draw.gamma(floats[0], floats[1]).unwrap_or(-1.0).to_bits(),
            _ => draw.uniform().to_bits(),
        }
    }
}

/// The operands of an operation have one type, apart from conditions and positions.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operation {
    Get(Variable),
    Load(Address),
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
    Compare(Comparison, Operand, Operand),
    /// Whether an integer lies in an inclusive range.
    Within(Operand, i64, i64),
    Select(Operand, Operand, Operand),
    Length(List),
    /// The index of the entry at a position; -1 for a cell's suggestion to itself.
    Index(List, Operand),
    Weight(List, Operand),
    /// The position of the entry with an index, or -1.
    Find(List, Operand),
    /// Whether this bit is set in the flags that the function is called with.
    Flag(u8),
    /// The time left until the cell's pending event, which the function is called with.
    Remaining,
    /// Where the scratch area's byte at this offset is, for a request.
    Locate(u32),
    Ask(Request, Operand, Operand),
    /// The present value of one of [`Function::dials`].
    Dial(usize, Type),
}

/// A reason to stop the run. Each `{}` in the message stands for one of at most two integers in `shown`.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub(crate) span: Span,
    pub(crate) message: String,
    pub(crate) shown: Vec<Operand>,
}

#[derive(Clone, Debug)]
pub(crate) enum Statement {
    Let(Temporary, Operation, Span),
    Set(Variable, Operand),
    Store(Address, Operand),
    Require(Operand, Fault),
    If(Operand, Vec<Statement>, Vec<Statement>),
    /// Statements that a [`Self::Leave`] among them can cut short.
    Block(Label, Vec<Statement>),
    Leave(Label),
    /// Repeats until it is left.
    Loop(Vec<Statement>, Span),
    /// Runs once for each position in a list.
    Each(List, Temporary, Vec<Statement>, Span),
}

/// What a function needs from its caller, who can skip preparing the rest.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Needs {
    pub(crate) lists: [bool; 3],
    pub(crate) weights: bool,
    pub(crate) remaining: bool,
    pub(crate) requests: bool,
}

/// How many bytes a function's caller provides in each record.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Extents {
    pub(crate) state: u32,
    pub(crate) target: u32,
    pub(crate) neighbor: u32,
    pub(crate) message: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Function {
    pub(crate) body: Vec<Statement>,
    pub(crate) variables: Vec<Type>,
    pub(crate) temporaries: u32,
    pub(crate) scratch_bytes: u32,
    /// Constant words.
    pub(crate) table: Vec<u64>,
    pub(crate) dials: Dials,
    pub(crate) questions: Vec<Question>,
    pub(crate) needs: Needs,
    pub(crate) extents: Extents,
}

impl Function {
    /// One that does nothing but give a float.
    pub(crate) fn giving(float: f64) -> Self {
        let result = Address { area: Area::Target, offset: 0, index: Operand::Int(0), storage: Storage::Float };
        Self { body: vec![Statement::Store(result, Operand::Float(float))], ..Self::default() }
    }

    pub(crate) fn new_temporary(&mut self) -> Temporary {
        self.temporaries += 1;
        Temporary(self.temporaries - 1)
    }

    pub(crate) fn new_variable(&mut self, of: Type) -> Variable {
        self.variables.push(of);
        Variable(self.variables.len() as u32 - 1)
    }

    /// The result, if the function does nothing but give a constant.
    pub(crate) fn constant(&self) -> Option<Operand> {
        match self.body[..] {
            [Statement::Store(Address { area: Area::Target, .. }, result)] => Some(result),
            _ => None,
        }
    }
}

/// Calls `visit` for each statement, and for those within it.
pub(crate) fn walk<'a>(body: &'a [Statement], visit: &mut impl FnMut(&'a Statement)) {
    for statement in body {
        visit(statement);
        match statement {
            Statement::If(_, yes, no) => [yes, no].into_iter().for_each(|arm| walk(arm, visit)),
            Statement::Block(_, body) | Statement::Loop(body, _) | Statement::Each(_, _, body, _) => walk(body, visit),
            _ => {}
        }
    }
}

impl Needs {
    pub(crate) fn note(&mut self, operation: &Operation) {
        match *operation {
            Operation::Length(list) | Operation::Find(list, _) => self.lists[list as usize] = true,
            Operation::Weight(..) => self.weights = true,
            Operation::Remaining => self.remaining = true,
            Operation::Ask(..) => self.requests = true,
            _ => {}
        }
    }
}

impl Operand {
    /// A constant as it lies in a word of memory.
    pub(crate) fn bits(self) -> Option<u64> {
        match self {
            Self::Bool(flag) => Some(flag.into()),
            Self::Int(int) => Some(int as u64),
            Self::Float(float) => Some(float.to_bits()),
            Self::Temporary(_) => None,
        }
    }
}

/// The result of an operation on constants. One that would be a fault is left to the run, which may never reach it.
pub(crate) fn fold(operation: &Operation) -> Option<Operand> {
    use Operand::{Bool, Float, Int};
    match *operation {
        Operation::Unary(Unary::Not, Bool(flag)) => Some(Bool(!flag)),
        Operation::Unary(Unary::Negate, Int(x)) => x.checked_neg().map(Int),
        Operation::Unary(Unary::ToFloat, Int(x)) => Some(Float(x as f64)),
        Operation::Unary(Unary::ToInt, Float(x)) => to_int(x).map(Int),
        Operation::Unary(unary, Float(x)) => unary.of_float(x).map(Float),
        Operation::Binary(Binary::And, Bool(x), Bool(y)) => Some(Bool(x && y)),
        Operation::Binary(binary, Int(x), Int(y)) => binary.of_ints(x, y).map(Int),
        Operation::Binary(binary, Float(x), Float(y)) => binary.of_floats(x, y).map(Float),
        Operation::Compare(comparison, Int(x), Int(y)) => Some(Bool(comparison.holds(x, y))),
        Operation::Compare(comparison, Float(x), Float(y)) => Some(Bool(comparison.holds(x, y))),
        Operation::Within(Int(x), low, high) => Some(Bool((low..=high).contains(&x))),
        Operation::Select(Bool(flag), yes, no) => Some(if flag { yes } else { no }),
        _ => None,
    }
}
