//! A function as values that flow from one operation to the next, without branches or loops.
//!
//! Equal operations are made once, and those whose result is known are not made at all. A boolean is 0 or 1.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::rules::form::Request;
use crate::rules::maths::{Binary, Comparison, Unary};
use crate::space::{Clock, Dials, Feed, Lane};

/// An index into [`Flow::nodes`]. A node's arguments come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Id(pub(super) u32);

pub(super) const FALSE: Id = Id(0);
pub(super) const TRUE: Id = Id(1);

/// A *mask* is a last argument that says in which lanes the result matters and a fault counts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    /// An integer, or a float's bits.
    Constant(i64),
    Feed(Feed, Lane),
    Clock(Clock),
    /// One of [`Flow::dials`].
    Dial(usize),
    /// Its argument, of which a narrower range is known in the lanes where it is used.
    Narrowed,
    /// Its argument, which is the position in the list of neighbours of the one with this index.
    PositionOf(usize),
    /// These two cannot fail, and cost too little to need a mask.
    Unary(Unary),
    Binary(Binary),
    /// These two have a mask.
    MaskedUnary(Unary),
    MaskedBinary(Binary),
    Compare(Comparison),
    /// Whether two floats differ in any bit.
    OtherBits,
    /// The first argument if it stands in the comparison to the second, and otherwise the second.
    Keep(Comparison),
    Select,
    /// These two are made only by [`super::fusion`].
    SelectBy(Comparison),
    Chain(Operator, Operator),
    /// The entry of a table, counting from 0.
    LookUp(Rc<[i64]>),
    /// Takes the cell's key, the draw's number, the limits of an integer, and a mask; and may go on with the
    /// same draw on another path, and its mask.
    Draw(Request),
}

/// Arithmetic on floats between a value in each lane and another operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operator {
    Plus,
    Times,
    Minus,
    /// The value is taken from the other operand.
    From,
}

/// What a value can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Possible {
    Float,
    /// An integer in an inclusive range.
    Int(i64, i64),
}

pub(super) const ANY_INT: Possible = Possible::Int(i64::MIN, i64::MAX);
pub(super) const FLAG: Possible = Possible::Int(0, 1);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct FlowNode {
    pub(super) op: Op,
    pub(super) arguments: SmallVec<[Id; 3]>,
    pub(super) extent: Possible,
    /// It is 0 or 1 even in the lanes where it is not used, so that it can be part of a mask.
    pub(super) is_flag: bool,
    /// It is the same in all lanes.
    pub(super) is_single: bool,
}

pub(super) struct Flow {
    pub(super) nodes: Vec<FlowNode>,
    pub(super) dials: Dials,
    known: FxHashMap<FlowNode, Id>,
}

impl Possible {
    pub(super) fn lane(self) -> Lane {
        match self {
            Self::Float => Lane::F64,
            Self::Int(low, high) => Lane::holding(low, high),
        }
    }

    pub(super) fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Int(low, high), Self::Int(least, most)) => Self::Int(low.min(least), high.max(most)),
            _ => Self::Float,
        }
    }
}

impl std::ops::Index<Id> for Flow {
    type Output = FlowNode;

    fn index(&self, id: Id) -> &FlowNode {
        &self.nodes[id.0 as usize]
    }
}

impl Flow {
    pub(super) fn new() -> Self {
        let mut flow = Self { nodes: Vec::new(), dials: Dials::default(), known: FxHashMap::default() };
        assert_eq!([0, 1].map(|int| flow.int(int)), [FALSE, TRUE]);
        flow
    }

    pub(super) fn add(&mut self, op: Op, arguments: &[Id], extent: Possible) -> Id {
        let are_flags = |arguments: &[Id]| arguments.iter().all(|&argument| self[argument].is_flag);
        let is_flag = matches!(extent, Possible::Int(0.., ..=1))
            && match op {
                Op::Constant(_) | Op::Feed(..) | Op::Dial(_) | Op::Compare(_) | Op::OtherBits | Op::LookUp(_) => true,
                Op::Binary(Binary::And | Binary::Or | Binary::Xor) | Op::Select => are_flags(arguments),
                _ => false,
            };
        let is_single = !matches!(op, Op::Feed(..)) && arguments.iter().all(|&argument| self[argument].is_single);
        let (node, nodes) = (FlowNode { op, arguments: arguments.into(), extent, is_flag, is_single }, &mut self.nodes);
        *self.known.entry(node).or_insert_with_key(|node| {
            nodes.push(node.clone());
            Id(nodes.len() as u32 - 1)
        })
    }

    /// As [`Self::add`], for an operation that cannot fail and so is not needed if it has just one result.
    pub(super) fn pure(&mut self, op: Op, arguments: &[Id], extent: Possible) -> Id {
        match extent {
            Possible::Int(low, high) if low == high => self.int(low),
            _ => self.add(op, arguments, extent),
        }
    }

    /// Adds an operation with a mask. On single values it is done once, whichever lanes want it.
    pub(super) fn masked(&mut self, op: Op, arguments: &[Id], mask: Id, extent: Possible) -> Id {
        let mask = if arguments.iter().all(|&argument| self[argument].is_single) { TRUE } else { mask };
        self.add(op, &[arguments, &[mask]].concat(), extent)
    }

    pub(super) fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + use<> {
        (0..self.nodes.len() as u32).map(Id)
    }

    /// Works a node out in another way. No node may be added after this.
    pub(super) fn replace(&mut self, id: Id, op: Op, arguments: &[Id]) {
        let node = &mut self.nodes[id.0 as usize];
        (node.op, node.arguments) = (op, arguments.into());
    }

    pub(super) fn int(&mut self, int: i64) -> Id {
        self.add(Op::Constant(int), &[], Possible::Int(int, int))
    }

    pub(super) fn float(&mut self, float: f64) -> Id {
        self.add(Op::Constant(float.to_bits() as i64), &[], Possible::Float)
    }

    pub(super) fn is_float(&self, id: Id) -> bool {
        self[id].extent == Possible::Float
    }

    pub(super) fn range(&self, id: Id) -> (i64, i64) {
        if let Possible::Int(low, high) = self[id].extent { (low, high) } else { (i64::MIN, i64::MAX) }
    }

    pub(super) fn known_int(&self, id: Id) -> Option<i64> {
        Some(self.range(id)).filter(|(low, high)| low == high).map(|(int, _)| int)
    }

    pub(super) fn known_float(&self, id: Id) -> Option<f64> {
        match self[id] {
            FlowNode { op: Op::Constant(bits), extent: Possible::Float, .. } => Some(f64::from_bits(bits as u64)),
            _ => None,
        }
    }

    /// An integer that lies in a range in all lanes where the result is used.
    pub(super) fn narrowed(&mut self, id: Id, low: i64, high: i64) -> Id {
        let (least, most) = self.range(id);
        match (least.max(low), most.min(high)) {
            (low, high) if (low, high) == (least, most) || low > high => id,
            (low, high) => self.pure(Op::Narrowed, &[id], Possible::Int(low, high)),
        }
    }

    pub(super) fn not(&mut self, flag: Id) -> Id {
        match self[flag] {
            FlowNode { op: Op::Binary(Binary::Xor), ref arguments, .. } if arguments[1] == TRUE => arguments[0],
            _ => self.logic(Binary::Xor, flag, TRUE),
        }
    }

    pub(super) fn and(&mut self, one: Id, other: Id) -> Id {
        self.logic(Binary::And, one, other)
    }

    pub(super) fn or(&mut self, one: Id, other: Id) -> Id {
        self.logic(Binary::Or, one, other)
    }

    /// `And`, `Or` or `Xor`, on values that are 0 or 1.
    pub(super) fn logic(&mut self, binary: Binary, one: Id, other: Id) -> Id {
        match (binary, one.max(other), one.min(other)) {
            (Binary::And, _, FALSE) => FALSE,
            (Binary::Or, _, TRUE) => TRUE,
            (Binary::And, flag, TRUE) | (_, flag, FALSE) => flag,
            (Binary::Xor, one, other) if one == other => FALSE,
            (_, one, other) if one == other => one,
            (_, one, other) => self.add(Op::Binary(binary), &[one, other], FLAG),
        }
    }

    pub(super) fn compare(&mut self, comparison: Comparison, left: Id, right: Id) -> Id {
        if let Some(known) = self.foresee(comparison, left, right) {
            return if known { TRUE } else { FALSE };
        }
        if self[left].is_single && !self[right].is_single {
            return self.compare(comparison.mirrored(), right, left);
        }
        // Whether a neighbour exists is asked in this way.
        if let (Op::Select, &[condition, yes, no]) = (&self[left].op, &self[left].arguments[..])
            && let [Some(yes), Some(no)] = [yes, no].map(|arm| self.foresee(comparison, arm, right))
        {
            return self.select(condition, Id(yes.into()), Id(no.into()));
        }
        match (comparison, right) {
            (Comparison::Equal, TRUE) | (Comparison::Unequal | Comparison::Greater, FALSE) if self[left].is_flag => {
                left
            }
            _ => self.add(Op::Compare(comparison), &[left, right], FLAG),
        }
    }

    /// The result of a comparison, if it is the same for all values that the sides can have.
    fn foresee(&self, comparison: Comparison, left: Id, right: Id) -> Option<bool> {
        if self.is_float(left) {
            return Some(comparison.holds(self.known_float(left)?, self.known_float(right)?));
        }
        let ((low, high), (least, most)) = (self.range(left), self.range(right));
        let possible = [(low < most, -1), (low <= most && least <= high, 0), (high > least, 1)];
        let mut results = possible.into_iter().filter(|order| order.0).map(|order| comparison.holds(order.1, 0));
        let first = results.next()?;
        results.all(|result| result == first).then_some(first)
    }

    pub(super) fn within(&mut self, id: Id, low: i64, high: i64) -> Id {
        let [above, below] = [(Comparison::AtLeast, low), (Comparison::AtMost, high)].map(|(comparison, limit)| {
            let limit = self.int(limit);
            self.compare(comparison, id, limit)
        });
        self.and(above, below)
    }

    pub(super) fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        if condition == TRUE || yes == no {
            return yes;
        }
        if condition == FALSE {
            return no;
        }
        match (&self[condition].op, &self[condition].arguments[..]) {
            (Op::Binary(Binary::Xor), &[opposite, TRUE]) => return self.select(opposite, no, yes),
            (&Op::Compare(comparison), &[left, right]) if comparison.orders() && (left, right) == (yes, no) => {
                return self.keep(comparison, yes, no);
            }
            (&Op::Compare(comparison), &[left, right]) if comparison.orders() && (left, right) == (no, yes) => {
                return self.keep(comparison.mirrored(), yes, no);
            }
            _ => {}
        }
        if self[yes].is_flag && (no == FALSE || no == condition) {
            return self.and(condition, yes);
        }
        if self[no].is_flag && (yes == TRUE || yes == condition) {
            return self.or(condition, no);
        }
        let extent = self[yes].extent.join(self[no].extent);
        match self.term_added(no, yes) {
            // A sum that some lanes skip stays one sum, which is done in fewer steps.
            Some(term) => {
                let nothing = if self.is_float(no) { self.float(-0.0) } else { FALSE };
                let term = self.select(condition, term, nothing);
                self.add(Op::Binary(Binary::Add), &[no, term], extent)
            }
            None => self.add(Op::Select, &[condition, yes, no], extent),
        }
    }

    /// `new` in the lanes of a mask, and exactly the bits of `old` in the others.
    pub(super) fn change(&mut self, mask: Id, new: Id, old: Id) -> Id {
        match (&self[new].op, &self[new].arguments[..]) {
            (Op::Select, &[condition, yes, no]) if no == old => {
                let mask = self.and(mask, condition);
                self.change(mask, yes, old)
            }
            _ if self.is_float(new) && self.known_int(mask).is_none() => {
                self.add(Op::Select, &[mask, new, old], Possible::Float)
            }
            _ => self.select(mask, new, old),
        }
    }

    /// Whether two values are stored differently.
    pub(super) fn differ(&mut self, old: Id, new: Id) -> Id {
        if self.is_float(old) {
            self.add(Op::OtherBits, &[old, new], FLAG)
        } else {
            self.compare(Comparison::Unequal, old, new)
        }
    }

    fn term_added(&self, before: Id, after: Id) -> Option<Id> {
        match (&self[after].op, &self[after].arguments[..]) {
            (Op::Binary(Binary::Add), &[sum, term] | &[term, sum]) if sum == before => Some(term),
            _ => None,
        }
    }

    pub(super) fn keep(&mut self, comparison: Comparison, one: Id, other: Id) -> Id {
        if let Some(holds) = self.foresee(comparison, one, other) {
            return if holds { one } else { other };
        }
        if self.is_float(one) {
            return self.add(Op::Keep(comparison), &[one, other], Possible::Float);
        }
        let ((low, high), (least, most)) = (self.range(one), self.range(other));
        let (comparison, extent) = match comparison.holds(0, 1) {
            true => (Comparison::Less, Possible::Int(low.min(least), high.min(most))),
            false => (Comparison::Greater, Possible::Int(low.max(least), high.max(most))),
        };
        self.pure(Op::Keep(comparison), &[one, other], extent)
    }

    /// The candidate for the value of `index`, among candidates that ascend by their indices.
    pub(super) fn choose(&mut self, index: Id, candidates: &[(i64, Id)]) -> Option<Id> {
        let mut runs = candidates.chunk_by(|one, next| one.1 == next.1).map(|run| run[run.len() - 1]).rev();
        let (_, last) = runs.next()?;
        Some(runs.fold(last, |later, (end, candidate)| {
            let end = self.int(end);
            let is_it = self.compare(Comparison::AtMost, index, end);
            self.select(is_it, candidate, later)
        }))
    }
}
