//! A plain syntax tree for the checker. Only [`convert`] knows Rhai's own, whose shape changes between versions.

mod convert;

use super::form::Span;
pub(crate) use convert::{procedures_of, top_level};

#[derive(Clone, Debug)]
pub(crate) struct Phrase {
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
    Array(Vec<Phrase>),
    Map(Vec<(String, Phrase)>),
    /// Operators are calls too.
    Call(String, Vec<Phrase>),
    /// The first argument is the one before the dot.
    Method(String, Vec<Phrase>),
    Property(Box<Phrase>, String),
    Index(Box<Phrase>, Box<Phrase>),
    And(Vec<Phrase>),
    Or(Vec<Phrase>),
    Block(Vec<Phrase>),
    Let(String, Box<Phrase>),
    /// The target, the operator of `+=` and its like, and the value.
    Assign(Box<Phrase>, Option<&'static str>, Box<Phrase>),
    /// The condition and both branches.
    If(Box<[Phrase; 3]>),
    Switch(Box<Phrase>, Vec<Arm>),
    While(Box<While>),
    For(Box<For>),
    Break(Box<Phrase>),
    Continue,
    Return(Box<Phrase>),
    Throw(Box<Phrase>),
    /// The name of its procedure, and the variables that it captures, which are the first parameters of that.
    Closure(String, Vec<Phrase>),
    /// Something that cannot be compiled, and what to write in its place.
    Refused(&'static str, &'static str),
}

#[derive(Clone, Debug)]
pub(crate) struct Arm {
    /// Literals and ranges; none for the default.
    pub(crate) patterns: Vec<Phrase>,
    pub(crate) guard: Phrase,
    pub(crate) body: Phrase,
}

#[derive(Clone, Debug)]
pub(crate) struct While {
    pub(crate) condition: Phrase,
    pub(crate) body: Phrase,
    pub(crate) tests_first: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct For {
    pub(crate) item: String,
    pub(crate) counter: Option<String>,
    pub(crate) over: Phrase,
    pub(crate) body: Phrase,
}

#[derive(Clone, Debug)]
pub(crate) struct Procedure {
    pub(crate) name: String,
    /// The model that it is for, as in `fn life.next(cell)`; none if it is for all.
    pub(crate) owner: Option<String>,
    pub(crate) parameters: Vec<String>,
    pub(crate) body: Phrase,
    /// Its name in the text.
    pub(crate) span: Span,
    /// The variables that it assigns to, in whole or in part.
    pub(crate) assigned: Vec<String>,
}
