//! What a rule for agents can ask: whether a cell is free, and moves.

use super::Checker;
use super::role::Role;
use super::value::Term;
use crate::base::error::Result;
use crate::rules::form::{List, Operand, Operation, Request, Span, Statement, Type};
use crate::rules::maths::{Binary, Comparison};
use crate::space::Move;

pub(crate) const MOVES: [(&str, Move); 5] = [
    ("move_to", Move::Enter),
    ("swap_with", Move::Swap),
    ("replace", Move::Replace),
    ("breed_into", Move::Breed),
    ("move_anywhere", Move::Anywhere),
];

/// The fields that travel with an agent.
pub(crate) struct AgentFields {
    /// A cell is free while the first has the value `absent`.
    pub(crate) names: Vec<String>,
    pub(crate) absent: i64,
}

impl Checker<'_> {
    /// None unless the model has agents, and `owner` is a cell or a neighbour.
    pub(super) fn is_free(&mut self, owner: &Term, span: Span) -> Result<Option<Term>> {
        let is_cell =
            matches!(owner, Term::Cell) || matches!(owner, Term::Entry(entry) if entry.list == List::Neighbors);
        let Some(AgentFields { names, absent }) = self.setting.agent.filter(|_| is_cell) else { return Ok(None) };
        let value = self.property(owner.clone(), &names[0], span).and_then(|field| self.scalar(field, span))?;
        let absent =
            if value.sort.held_as() == Type::Bool { Operand::Bool(*absent != 0) } else { Operand::Int(*absent) };
        Ok(Some(Term::bool(self.compute(Operation::Compare(Comparison::Equal, value.operand, absent), span))))
    }

    /// A call of the move with this place in [`MOVES`]. The arguments are those after the cell.
    pub(super) fn claim(&mut self, which: usize, arguments: &[Term], span: Span) -> Result<Term> {
        let (name, wanted) = MOVES[which];
        if self.role != Role::Act {
            let help = "declare an `agent_field`, and move in `fn act(cell)`";
            return Err(self.error(span, format!("`{}` cannot use `{name}`", self.role.name())).help(help));
        }
        let neighbor = self.variable_from(Type::Int, Operand::Int(-1));
        let rest = match arguments {
            _ if wanted == Move::Anywhere => arguments,
            [Term::Entry(target), rest @ ..] if target.list == List::Neighbors => {
                let (position, exists) = self.position(target, span)?;
                self.when(exists, |checker| {
                    let index = checker.compute(Operation::Index(List::Neighbors, position), span);
                    checker.emit(Statement::Set(neighbor, index));
                    Ok(())
                })?;
                rest
            }
            _ => {
                let help = format!("write `cell.{name}(cell.neighbor(1, 0))`, or take one of `cell.neighbors`");
                return Err(self.error(span, format!("`{name}` needs a neighbour")).help(help));
            }
        };
        let (changes, rest) = match rest {
            [Term::Map(changes), rest @ ..] if wanted == Move::Breed => (&changes[..], rest),
            _ => (&[][..], rest),
        };
        let priority = match rest {
            [] => Operand::Float(0.0),
            [priority] => self.float(priority.clone(), span)?,
            _ => return Err(self.error(span, format!("the priority is the last argument of `{name}`"))),
        };
        if wanted == Move::Breed {
            self.conceive(changes, span)?;
        }
        let neighbor = self.compute(Operation::Get(neighbor), span);
        let shifted = self.compute(Operation::Binary(Binary::Multiply, neighbor, Operand::Int(8)), span);
        let code = self.compute(Operation::Binary(Binary::Add, shifted, Operand::Int(which as i64)), span);
        let request = if wanted == Move::Anywhere { Request::ClaimAnywhere } else { Request::Claim };
        let outcome = self.ask(request, code, priority, span)?;
        let is_decided = self.compare(Comparison::AtLeast, outcome.clone(), Term::int(Operand::Int(0)), span)?;
        // The caller expects this fault, which ends the call that only looks for the claim.
        self.require(is_decided, span, "the contest is still open", &[]);
        self.compare(Comparison::Greater, outcome, Term::int(Operand::Int(0)), span).map(Term::bool)
    }

    /// Hands over the state of a child, which is the cell's own but for `changes`.
    fn conceive(&mut self, changes: &[(String, Term)], span: Span) -> Result<()> {
        let names = self.setting.agent.map_or(&[][..], |agent| &agent.names);
        if let Some((stray, _)) = changes.iter().find(|(name, _)| !names.contains(name)) {
            return Err(self.error(span, format!("there is no agent field `{stray}`")).suggest(stray, names));
        }
        let mut parts = changes.to_vec();
        for name in names {
            let own = self.property(Term::Cell, name, span)?;
            parts.push((name.clone(), self.read(own, span)));
        }
        self.send(Request::Emit, Operand::Int(0), self.setting.state, &parts, span).map(drop)
    }
}
