//! A plain syntax tree for the checker. Only [`convert`] knows Rhai's own, whose shape changes between versions.

mod convert;

use super::form::Span;
pub(crate) use convert::{functions, top_level};

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) form: Syntax,
    pub(crate) span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Syntax {
    Unit,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    Name(String),
    Array(Vec<Node>),
    Map(Vec<(String, Node)>),
    /// Operators are calls too.
    Call(String, Vec<Node>),
    /// The first argument is the one before the dot.
    Method(String, Vec<Node>),
    Property(Box<Node>, String),
    Index(Box<Node>, Box<Node>),
    And(Vec<Node>),
    Or(Vec<Node>),
    Block(Vec<Node>),
    Let(String, Box<Node>),
    /// The target, the operator of `+=` and its like, and the value.
    Assign(Box<Node>, Option<&'static str>, Box<Node>),
    /// The condition and both branches.
    If(Box<[Node; 3]>),
    Switch(Box<Node>, Vec<Arm>),
    While(Box<While>),
    For(Box<For>),
    Break(Box<Node>),
    Continue,
    Return(Box<Node>),
    Throw(Box<Node>),
    /// Something that cannot be compiled, and what to write in its place.
    Refused(&'static str, &'static str),
}

#[derive(Clone, Debug)]
pub(crate) struct Arm {
    /// Literals and ranges; none for the default.
    pub(crate) patterns: Vec<Node>,
    pub(crate) guard: Node,
    pub(crate) body: Node,
}

#[derive(Clone, Debug)]
pub(crate) struct While {
    pub(crate) condition: Node,
    pub(crate) body: Node,
    pub(crate) tests_first: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct For {
    pub(crate) item: String,
    pub(crate) counter: Option<String>,
    pub(crate) over: Node,
    pub(crate) body: Node,
}

#[derive(Clone, Debug)]
pub(crate) struct Procedure {
    pub(crate) name: String,
    /// The model that it is for, as in `fn life.next(cell)`; none if it is for all.
    pub(crate) owner: Option<String>,
    pub(crate) parameters: Vec<String>,
    pub(crate) body: Node,
    /// Its name in the text.
    pub(crate) span: Span,
    /// The variables that it assigns to, in whole or in part.
    pub(crate) assigned: Vec<String>,
}
