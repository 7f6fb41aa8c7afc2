//! Which functions can work on two cells at once.

use super::control::{MOST_UNROLLED, size};
use super::memory::MOST_LANES;
use crate::rules::form::{Address, Area, Function, List, Operand, Operation, Statement, Storage, Type};
use crate::rules::maths::{Binary, Unary};

/// Whether a function, for states of one word and this many neighbours, is nothing but arithmetic on floats that
/// cannot fail. Diffusion is, and its cells then take the two halves of a vector.
pub(crate) fn can_pair(function: &Function, neighbors: usize) -> bool {
    let is_short = neighbors <= MOST_LANES && neighbors * size(&function.body) <= MOST_UNROLLED;
    is_short && function.variables.iter().all(|&of| of == Type::Float) && is_arithmetic(&function.body, None)
}

/// `position` is that of the loop around `body`: the one integer that there can be.
fn is_arithmetic(body: &[Statement], position: Option<Operand>) -> bool {
    let is_plain_float = |address: &Address| {
        let is_at_hand = match address.area {
            Area::Entry(_, at) => Some(at) == position,
            area => matches!(area, Area::State | Area::Target),
        };
        is_at_hand && address.storage == Storage::Float && address.index == Operand::Int(0)
    };
    let is_float = |operand: Operand| !matches!(operand, Operand::Int(_)) && Some(operand) != position;
    let is_plain = |operation: &Operation| match *operation {
        Operation::Get(_) => true,
        Operation::Weight(_, at) => Some(at) == position,
        Operation::Load(address) => is_plain_float(&address),
        Operation::Unary(Unary::Negate | Unary::Abs | Unary::Sqrt, operand) => is_float(operand),
        Operation::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, left, _) => is_float(left),
        Operation::Binary(Binary::Divide, _, Operand::Float(divisor)) => divisor != 0.0,
        Operation::Binary(Binary::Power, _, exponent) => exponent == Operand::Float(2.0),
        _ => false,
    };
    body.iter().all(|statement| match statement {
        Statement::Let(_, operation, _) => is_plain(operation),
        Statement::Set(..) => true,
        Statement::Store(address, _) => is_plain_float(address),
        Statement::Each(List::Neighbors, at, body, _) => {
            position.is_none() && is_arithmetic(body, Some(Operand::Temporary(*at)))
        }
        _ => false,
    })
}
