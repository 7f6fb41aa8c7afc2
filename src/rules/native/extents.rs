//! The one place where a function's addresses are held against the storage that it is given.
//!
//! A fixed address is verified before any code is made. An index that is known only at run time is tested against the
//! [room](Extents::room) that is left, whatever the function itself requires of it.

use crate::rules::check::{Role, Setting, Writing};
use crate::rules::form::{Address, Area, Extents, Function, List, Operand, Operation, Statement};
use crate::rules::record::Record;

impl Extents {
    /// What the caller of a function in this role provides.
    pub(crate) fn of(role: Role, setting: &Setting<'_>, suggestion: &Record) -> Self {
        let [state, input, suggestion] =
            [setting.state, setting.input, suggestion].map(|record| 8 * record.words as u32);
        let target = match role.writing() {
            Writing::Copy | Writing::InPlace => state,
            // Two flags and two suggestions.
            Writing::Not if role.suggests() => 16 + 2 * suggestion,
            Writing::Not if role == Role::Output => 0,
            Writing::Not => 8,
        };
        Self {
            state: if role.writing() == Writing::InPlace { 0 } else { state },
            target,
            neighbor: state,
            message: match role {
                Role::React => suggestion,
                Role::Publishes => state,
                _ => input,
            },
        }
    }

    /// How many elements there can be from an address's offset on.
    pub(super) fn room(function: &Function, address: &Address) -> i64 {
        let bytes = match address.area {
            Area::State => function.extents.state,
            Area::Target => function.extents.target,
            Area::Scratch => function.scratch_bytes,
            Area::Table => 8 * function.table.len() as u32,
            Area::Entry(List::Neighbors, _) => function.extents.neighbor,
            Area::Entry(List::Messages, _) => function.extents.message,
            Area::Entry(List::Influencees, _) => 0,
        };
        (bytes.saturating_sub(address.offset) / address.storage.bytes()).into()
    }
}

/// The first address that lies outside its area, or is stored to though it may only be read.
pub(super) fn find_stray(function: &Function, body: &[Statement]) -> Option<Address> {
    let is_outside = |address: &Address| matches!(address.index, Operand::Int(index) if !(0..Extents::room(function, address)).contains(&index));
    let mut reached =
        body.iter().take_while(|statement| !matches!(statement, Statement::Require(Operand::Bool(false), _)));
    reached.find_map(|statement| match statement {
        Statement::Let(_, Operation::Load(address), _) => is_outside(address).then_some(*address),
        Statement::Store(address, _) => {
            (is_outside(address) || !matches!(address.area, Area::Target | Area::Scratch)).then_some(*address)
        }
        Statement::If(_, yes, no) => find_stray(function, yes).or_else(|| find_stray(function, no)),
        Statement::Block(_, body) | Statement::Loop(body, _) | Statement::Each(_, _, body, _) => {
            find_stray(function, body)
        }
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::{Result, Source};
    use crate::rules::form::{Span, Storage, Temporary};
    use crate::rules::native::{Routine, Vicinity};

    /// Runs a function that reads the state's first word, and then copies the element at `index` to `to`.
    fn copy(offset: u32, index: Operand, to: Area, state: [u64; 3]) -> Result<u64> {
        let word = |area, offset, index| Address { area, offset, index, storage: Storage::Int };
        let load = |into, address| Statement::Let(Temporary(into), Operation::Load(address), Span::default());
        let body = vec![
            load(0, word(Area::State, 0, Operand::Int(0))),
            load(1, word(Area::State, offset, index)),
            Statement::Store(word(to, 0, Operand::Int(0)), Operand::Temporary(Temporary(1))),
        ];
        let extents = Extents { state: 24, target: 8, ..Extents::default() };
        let source = Source { name: "test".to_owned(), text: "text".to_owned() }.into();
        let function = Function { body, temporaries: 2, extents, ..Function::default() };
        // SAFETY: the state and the target are as long as the extents say.
        unsafe { Routine::compile(&function, &source, Vicinity::Lists)?.evaluate(&state, |_, _| 0) }
    }

    #[test]
    fn a_fixed_address_outside_its_area_is_refused_before_it_runs() {
        assert_eq!(copy(8, Operand::Int(1), Area::Target, [0, 5, 7]).unwrap(), 7);
        for (offset, index, to) in [
            (8, 2, Area::Target),
            (17, 0, Area::Target),
            (0, -1, Area::Target),
            (0, 0, Area::State),
            (0, 0, Area::Scratch),
        ] {
            let error = copy(offset, Operand::Int(index), to, [0; 3]).unwrap_err().to_string();
            assert!(error.contains("cannot make machine code"), "{error}");
        }
    }

    #[test]
    fn an_index_that_nothing_has_required_cannot_leave_its_area() {
        let read = |index: i64| copy(8, Operand::Temporary(Temporary(0)), Area::Target, [index as u64, 5, 7]).ok();
        assert_eq!([-1, 0, 1, 2].map(read), [None, Some(5), Some(7), None]);
    }
}
