//! The rule language of CD++: [`parse`] reads it, and [`emit`] writes it in the typed form.

pub(super) mod emit;
mod functions;
mod parse;

use super::form::Span;
use super::maths::Comparison;
pub(crate) use parse::parse_rules;

/// Values that differ by less than this are equal.
pub(super) const TOLERANCE: f64 = 1e-8;

/// The names that the rules of one space can use. A cell is a record of floats in this order: what it has published
/// on each port, the number of its set of rules, its variables, the last value on each input, and the one that came now.
#[derive(Clone, Default)]
pub(crate) struct Vocabulary {
    pub(crate) dimensions: usize,
    pub(crate) offsets: Vec<Vec<i32>>,
    /// The first is the plain value, which has no name.
    pub(crate) ports: Vec<String>,
    /// On a graph the last four are the cell's coordinates.
    pub(crate) variables: Vec<String>,
    pub(crate) inputs: Vec<String>,
    /// The ports that rules `send` to, which the parser adds.
    pub(crate) sends: Vec<String>,
    /// What else the parser has met.
    pub(super) has_chance_or_time: bool,
}

impl Vocabulary {
    pub(crate) fn zone_word(&self) -> usize {
        self.ports.len()
    }

    pub(crate) fn variable_word(&self, variable: usize) -> usize {
        self.zone_word() + 1 + variable
    }

    pub(crate) fn input_word(&self, input: usize) -> usize {
        self.variable_word(self.variables.len()) + input
    }

    pub(super) fn arrival_word(&self) -> usize {
        self.input_word(self.inputs.len())
    }

    pub(crate) fn words(&self) -> usize {
        self.arrival_word() + usize::from(!self.inputs.is_empty())
    }

    pub(super) fn own_offset(&self) -> Option<usize> {
        self.offsets.iter().position(|offset| offset.iter().all(|&along| along == 0))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Infix {
    And,
    Or,
    Compare(Comparison),
    Plus,
    Minus,
    Times,
    Over,
}

#[derive(Clone, PartialEq)]
enum Expression {
    /// NaN stands for `?`.
    Number(f64),
    /// The index of an offset, and a port.
    Neighbor(usize, usize),
    /// An offset that the space does not have, which is a fault only if it is read.
    Stranger(Span),
    /// A word of the cell's own record.
    Word(usize),
    Coordinate(usize),
    /// How many neighbours show a value on a port.
    Count(Box<Self>, usize),
    Send(usize, Box<Self>),
    Call(&'static str, Vec<Self>),
    /// Operators of one level, from left to right.
    Chain(Box<Self>, Vec<(Infix, Self)>),
}

struct Clause {
    /// By port.
    results: Vec<(usize, Expression)>,
    /// By word.
    assignments: Vec<(usize, Expression)>,
    delay: Expression,
    condition: Expression,
}

/// The rules of one section, of which the first true one fires.
pub(crate) struct RuleSet {
    name: String,
    span: Span,
    clauses: Vec<Clause>,
    /// Some condition draws, which excuses a cell for which none is true.
    is_random: bool,
}

impl RuleSet {
    /// What an input without rules of its own does: it becomes the cell's value.
    pub(crate) fn taking_input(vocabulary: &Vocabulary, delay: f64) -> Self {
        let (results, delay) = (vec![(0, Expression::Word(vocabulary.arrival_word()))], Expression::Number(delay));
        let clause = Clause { results, assignments: Vec::new(), delay, condition: Expression::Number(1.0) };
        Self { name: String::new(), span: Span::default(), clauses: vec![clause], is_random: false }
    }
}

/// The one delay after which all changes are published, if the rules depend on published values alone.
///
/// The space is then a cellular automaton: a cell that hears nothing would only work out the value that it has.
pub(super) fn common_step(vocabulary: &Vocabulary, sets: &[RuleSet]) -> Option<f64> {
    let Vocabulary { variables, inputs, sends, has_chance_or_time, .. } = vocabulary;
    let own = vocabulary.own_offset()?;
    let keeps = |(port, result): &(usize, Expression)| *result == Expression::Neighbor(own, *port);
    let changing = sets.iter().flat_map(|set| &set.clauses).filter(|clause| !clause.results.iter().all(keeps));
    let mut delays =
        changing.map(|clause| if let Expression::Number(delay) = clause.delay { delay.trunc() } else { 0.0 });
    let step = delays.next().filter(|step| (1.0..1e12).contains(step))?;
    let is_pure = variables.is_empty() && inputs.is_empty() && sends.is_empty() && !has_chance_or_time;
    (is_pure && delays.all(|delay| delay == step)).then_some(step)
}
