//! What a script may well not mean: it runs as it is written, with a warning at the line.

use std::cell::Cell;

use rhai::{ASTNode, Expr, FnCallExpr, Position, Stmt};

use super::form::Span;
use crate::base::error::Source;
use crate::io::{excerpt, warn};

/// How many places of a kind are looked at in one script; each costs a pass over the text.
const MOST_PLACES: usize = 100;

#[derive(Clone, Copy, Debug)]
pub(super) enum Slip {
    /// An integer that is likely meant to be a float.
    WholeQuotient,
    /// `x ^ 2`.
    ExclusiveOr,
}

impl Slip {
    /// `operator` is where it was written.
    pub(super) fn report(self, source: &Source, operator: Span) {
        let cause = match self {
            Self::WholeQuotient => {
                "this `/` divides integers and drops the remainder, so that 3 / 8 is 0; write a float on one side, \
                 as in `n / 8.0`, or say that it is meant with `to_float(n / 8)`"
            }
            Self::ExclusiveOr => "`^` is exclusive or; a power is `x ** 2`",
        };
        warn_at(source, operator.range().start, cause);
    }
}

fn warn_at(source: &Source, byte: usize, cause: impl std::fmt::Display) {
    let before = &source.text[..byte];
    let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
    warn(format_args!("{}:{}:{column}: {cause}", source.name, before.matches('\n').count() + 1));
}

/// Warns of the slips that show without knowing any types. `span` finds a position in the text.
pub(super) fn look_through(ast: &rhai::AST, source: &Source, span: impl Fn(Position) -> Span) {
    let places = Cell::new(0);
    let span = |position| {
        places.update(|places| places + 1);
        span(position)
    };
    ast.walk(&mut |path: &[ASTNode<'_>]| {
        if let Some(ASTNode::Stmt(Stmt::FnCall(call, position)) | ASTNode::Expr(Expr::FnCall(call, position))) =
            path.last()
        {
            match (call.name.as_str(), &call.args[..]) {
                ("/", [Expr::IntegerConstant(over, _), Expr::IntegerConstant(under, _)])
                    if (1..*under).contains(over) =>
                {
                    Slip::WholeQuotient.report(source, span(*position));
                }
                // An odd power keeps the sign either way.
                ("**", [_, Expr::IntegerConstant(power, _)]) if power % 2 != 0 => {}
                ("**", [base, _]) if is_negated(base) => negated_power(source, span(base.position()), span(*position)),
                _ => {}
            }
        }
        places.get() < MOST_PLACES
    });
    for code in source.text.lines().filter_map(before_floor_division).take(MOST_PLACES) {
        warn_at(source, source.span_of(code).end, "`//` begins a comment; `/` divides, and rounds between integers");
    }
}

/// The code of a line whose statement seems to end in its comment, as `half = n // 2;` does.
fn before_floor_division(line: &str) -> Option<&str> {
    let (code, comment) = line.split_once("//")?;
    let is_unended = code.trim_end().ends_with(|last: char| last.is_alphanumeric() || last == ')');
    (code.contains('=') && !code.contains(['"', '`']) && is_unended && comment.trim_end().ends_with(';'))
        .then_some(code)
}

fn is_negated(base: &Expr) -> bool {
    let is_minus = |call: &FnCallExpr| call.name == "-" && call.args.len() == 1;
    match base {
        Expr::IntegerConstant(int, _) => *int < 0,
        Expr::FloatConstant(float, _) => **float < 0.0,
        Expr::FnCall(call, _) => is_minus(call),
        _ => false,
    }
}

fn negated_power(source: &Source, start: Span, operator: Span) {
    // Rhai places a negated literal at its digits, if anything parts them from the minus.
    let minus = source.text.get(..=start.range().start).and_then(|before| before.rfind('-'));
    let Some((minus, written)) = minus.and_then(|at| Some((at, source.text.get(at + 1..operator.range().start)?)))
    else {
        return;
    };
    if written.matches(')').count() <= written.matches('(').count() {
        let base = excerpt(written.trim()).replace('`', "");
        let cause =
            format!("in Rhai `-{base} ** n` is `(-{base}) ** n`; write that, or `-({base} ** n)` as in mathematics");
        warn_at(source, minus, cause);
    }
}
