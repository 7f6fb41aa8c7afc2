//! Rhai shows a function's `this` only where a variable is used or made, so code that has no variables is given some.

use std::collections::BTreeSet;

use rhai::{AST, ASTNode, Expr, Position, Stmt};

/// A statement without effect or value.
pub(crate) const PROBE: &str = "{let a=0;}";

/// The bytes of `text` before which a probe belongs, in order: in each function, and in each loop and before each
/// statement with which `this` can grow. `byte` finds a position in the text.
pub(crate) fn places(ast: &AST, text: &str, byte: impl Fn(Position) -> usize) -> Vec<usize> {
    let (mut bodies, mut statements, mut has_this) = (Vec::new(), Vec::new(), false);
    ast.walk(&mut |path: &[ASTNode<'_>]| {
        let Some(ASTNode::Expr(Expr::ThisPtr(position))) = path.last() else { return true };
        has_this = true;
        for node in path {
            match node {
                ASTNode::Stmt(Stmt::While(flow, _) | Stmt::Do(flow, ..)) => bodies.push(flow.body.position()),
                ASTNode::Stmt(Stmt::For(parts, _)) => bodies.push(parts.2.body.position()),
                ASTNode::Stmt(Stmt::Assignment(parts)) if parts.1.lhs.start_position() == *position => {
                    statements.push(*position)
                }
                ASTNode::Stmt(Stmt::Expr(whole)) if whole.start_position() == *position => statements.push(*position),
                _ => {}
            }
        }
        true
    });
    bodies.extend(ast.iter_fn_def().filter(|_| has_this).map(|function| function.body.start_position()));
    // Rhai stops counting columns at the end of 16 bits.
    let bytes = |positions: Vec<Position>| {
        BTreeSet::from_iter(positions)
            .into_iter()
            .filter(|at| at.position().is_some_and(|column| column < u16::MAX.into()))
            .map(&byte)
    };
    // A closure or an arm of a switch may be one statement without braces, and has no room for another.
    let in_bodies = bytes(bodies).filter(|&at| text[at..].starts_with('{')).map(|at| at + 1);
    let before_statements = bytes(statements).filter(|&at| text[..at].trim_end().ends_with([';', '{', '}']));
    let mut places: Vec<usize> = in_bodies.chain(before_statements).collect();
    places.sort_unstable();
    places.dedup();
    places
}

pub(crate) fn inserted(text: &str, places: &[usize]) -> String {
    let ends: Vec<usize> = [&[0], places, &[text.len()]].concat();
    Vec::from_iter(ends.windows(2).map(|part| &text[part[0]..part[1]])).join(PROBE)
}
