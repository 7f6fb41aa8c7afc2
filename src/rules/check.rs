//! The type checker: from a function's syntax to the typed form.
//!
//! Helper functions are written out where they are called, so they need no declared types. A variable's sort is the
//! widest of what it is given; when a pass finds that it has guessed too narrowly, another pass follows.

mod agents;
mod arrays;
mod cell;
mod control;
mod draws;
mod feedback;
mod library;
mod lists;
mod messages;
mod operators;
mod role;
mod value;
mod variables;

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::form::{Extents, Fault, Function, Label, Operand, Operation, Span, Statement, fold};
use super::habits::advice_on_name;
use super::maths::CONSTANTS;
use super::record::{Record, Sort, Symbols};
use super::syntax::{Phrase, Procedure, Syntax};
use crate::base::error::{Error, Result, Source};
use crate::base::field::FieldInfo;
use crate::space::Dials;
use crate::topology::Grid;
pub(crate) use agents::{AgentFields, MOVES};
pub(crate) use cell::{AXES, RESERVED_NAMES};
use control::Activation;
pub(crate) use role::{Role, Writing};
use value::{Scalar, Suspect, Term};

/// The most steps of checking one function, with its helpers written out.
const MOST_STEPS: usize = 50_000;
/// The deepest nesting, with helpers written out.
const MOST_DEPTH: usize = 512;
const MOST_PASSES: usize = 64;
/// The most scalars in a constant, and in all the constant arrays of a function.
const MOST_CONSTANTS: usize = 1 << 16;

/// All that the functions of one model can refer to.
pub(crate) struct Setting<'a> {
    pub(crate) source: &'a Arc<Source>,
    /// The model's own first.
    pub(crate) procedures: &'a [&'a Procedure],
    pub(crate) constants: &'a toml::Table,
    /// The constants that are not: they change during the run.
    pub(crate) dials: &'a Dials,
    /// The fields that `after_step` can sum up.
    pub(crate) measured: &'a [FieldInfo],
    pub(crate) state: &'a Record,
    pub(crate) input: &'a Record,
    pub(crate) output: &'a Record,
    /// None for a graph.
    pub(crate) grid: Option<&'a Grid>,
    /// The names of the numbers that edges or offsets have besides their weights.
    pub(crate) vicinities: &'a [String],
    pub(crate) agent: Option<&'a AgentFields>,
}

/// What checking finds out, and hands from one function to the next.
#[derive(Clone, Default)]
pub(crate) struct Findings {
    pub(crate) symbols: Symbols,
    /// Holds all that the transitions suggest.
    pub(crate) suggestion: Record,
    /// The sort of the last function's result.
    pub(crate) result: Option<Sort>,
}

struct Checker<'a> {
    setting: &'a Setting<'a>,
    findings: &'a mut Findings,
    role: Role,
    function: Function,
    /// Where statements go at present.
    body: Vec<Statement>,
    /// The call that is being written out, and those around it.
    frame: Activation<'a>,
    callers: Vec<Activation<'a>>,
    /// The cell's fields, in the order of the state's members.
    fields: Vec<Term>,
    has_set_field: bool,
    constants: FxHashMap<String, Term>,
    tables: FxHashMap<Vec<u64>, u32>,
    /// The sorts of variables, kept from pass to pass.
    sorts: &'a mut FxHashMap<u64, Sort>,
    needs_another_pass: bool,
    /// An error that another pass may find to be none.
    doubt: Option<Error>,
    /// What each variable was last given, by the key of its sort.
    suspects: FxHashMap<u64, Option<Suspect>>,
    /// The suspect integers that have been used as floats.
    slips: Vec<Suspect>,
    /// For each label, whether anything leaves by it.
    labels: Vec<bool>,
    /// How many copies of the present statement unrolled loops make.
    copies: usize,
    steps: usize,
    depth: usize,
}

/// Checks the function that plays `role`. Call this within [`super::interpreter::with_deep_stack`].
pub(crate) fn check(setting: &Setting<'_>, findings: &mut Findings, role: Role, main: &Procedure) -> Result<Function> {
    let mut sorts = FxHashMap::default();
    for _ in 0..MOST_PASSES {
        let mut checker = Checker {
            setting,
            findings,
            role,
            function: Function { dials: setting.dials.clone(), ..Function::default() },
            body: Vec::new(),
            frame: Activation::default(),
            callers: Vec::new(),
            fields: Vec::new(),
            has_set_field: false,
            constants: FxHashMap::default(),
            tables: FxHashMap::default(),
            sorts: &mut sorts,
            needs_another_pass: false,
            doubt: None,
            suspects: FxHashMap::default(),
            slips: Vec::new(),
            labels: Vec::new(),
            copies: 1,
            steps: 0,
            depth: 0,
        };
        let outcome = checker.whole_function(main);
        if !checker.needs_another_pass {
            outcome?;
            checker.slips.sort_by_key(|suspect| suspect.span.start);
            checker.slips.dedup_by_key(|suspect| suspect.span);
            checker.slips.iter().for_each(|suspect| suspect.slip.report(setting.source, suspect.span));
            let extents = Extents::of(role, setting, &checker.findings.suggestion);
            return checker.doubt.map_or(Ok(Function { body: checker.body, extents, ..checker.function }), Err);
        }
    }
    let unsettled = Error::input("the types of this function's variables do not settle");
    Err(unsettled
        .help("start variables that hold floats as floats, such as `0.0`")
        .at(setting.source, main.span.range()))
}

impl Checker<'_> {
    fn error(&self, span: Span, message: impl Into<String>) -> Error {
        Error::input(message).at(self.setting.source, span.range())
    }

    fn emit(&mut self, statement: Statement) {
        self.steps += 1;
        self.body.push(statement);
    }

    fn compute(&mut self, operation: Operation, span: Span) -> Operand {
        fold(&operation).unwrap_or_else(|| {
            let temporary = self.function.new_temporary();
            self.function.needs.note(&operation);
            self.emit(Statement::Let(temporary, operation, span));
            Operand::Temporary(temporary)
        })
    }

    fn require(&mut self, holds: Operand, span: Span, message: impl Into<String>, shown: &[Operand]) {
        if holds != Operand::Bool(true) {
            self.emit(Statement::Require(holds, Fault { span, message: message.into(), shown: shown.to_vec() }));
        }
    }

    /// Collects the statements that `build` emits. What it declares ends with it.
    fn apart<T>(&mut self, build: impl FnOnce(&mut Self) -> Result<T>) -> Result<(Vec<Statement>, T)> {
        let (outer, locals) = (std::mem::take(&mut self.body), self.frame.locals.len());
        let result = build(self)?;
        self.frame.locals.truncate(locals);
        Ok((std::mem::replace(&mut self.body, outer), result))
    }

    /// Emits statements that run only if a condition holds.
    fn when(&mut self, holds: Operand, build: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.apart(build).map(|(body, ())| self.emit(Statement::If(holds, body, Vec::new())))
    }

    /// Emits statements that can be left by the label that `build` is given.
    fn leavable<T>(&mut self, build: impl FnOnce(&mut Self, Label) -> Result<T>) -> Result<T> {
        let label = Label(self.labels.len() as u32);
        self.labels.push(false);
        let (body, result) = self.apart(|checker| build(checker, label))?;
        match self.labels[label.0 as usize] {
            true => self.emit(Statement::Block(label, body)),
            false => self.body.extend(body),
        }
        Ok(result)
    }

    fn leave(&mut self, label: Label) {
        self.labels[label.0 as usize] = true;
        self.emit(Statement::Leave(label));
    }

    /// What a node stands for. If that is a variable or a field, it is not read yet.
    fn place(&mut self, node: &Phrase) -> Result<Term> {
        self.steps += 1;
        self.depth += 1;
        if self.steps > MOST_STEPS || self.depth > MOST_DEPTH {
            let limits = format!("{MOST_STEPS} operations or {MOST_DEPTH} levels");
            let cause = format!("with its helpers written out, `{}` passes the limit of {limits}", self.role.name());
            return Err(self.error(node.span, cause).help("use loops in place of repeated calls"));
        }
        let value = self.dispatch(node);
        self.depth -= 1;
        value
    }

    fn dispatch(&mut self, node: &Phrase) -> Result<Term> {
        let span = node.span;
        match &node.form {
            Syntax::Unit => Ok(Term::Unit),
            Syntax::Bool(flag) => Ok(Term::bool(Operand::Bool(*flag))),
            Syntax::Int(int) => Ok(Term::int(Operand::Int(*int))),
            Syntax::Float(float) => Ok(Term::float(Operand::Float(*float))),
            Syntax::Text(text) => Ok(self.symbol(text)),
            Syntax::Name(name) => self.look_up(name, span),
            Syntax::Array(items) => self.values(items).and_then(|items| self.modest(Term::Tuple(items.into()), span)),
            Syntax::Map(entries) => {
                let entries = entries.iter().map(|(key, node)| Ok((key.clone(), self.value(node)?)));
                let map = Term::Map(entries.collect::<Result<_>>()?);
                self.modest(map, span)
            }
            Syntax::Call(name, arguments) => self.call(name, arguments, false, span),
            Syntax::Method(name, arguments) => self.call(name, arguments, true, span),
            Syntax::Property(owner, name) => self.used(owner).and_then(|owner| self.property(owner, name, span)),
            Syntax::Index(array, index) => self.used(array).and_then(|array| self.index(&array, index)),
            Syntax::And(operands) => self.short_circuit(operands, true).map(Term::bool),
            Syntax::Or(operands) => self.short_circuit(operands, false).map(Term::bool),
            Syntax::Block(statements) => self.block(statements),
            Syntax::Let(name, value) => self.value(value).and_then(|value| self.declare(name, value, span)),
            Syntax::Assign(target, operator, value) => self.assignment(target, *operator, value, span),
            Syntax::If(parts) => self.choice(parts, span),
            Syntax::Switch(subject, arms) => self.switch(subject, arms, span),
            Syntax::While(parts) => self.while_loop(parts, span),
            Syntax::For(parts) => self.for_loop(parts, span),
            Syntax::Break(value) => self.break_out(value, span),
            Syntax::Continue => self.continue_loop(span),
            Syntax::Return(value) => self.return_early(value),
            Syntax::Throw(message) => self.throw(message, span),
            Syntax::Closure(name, captured) => self.closure(name, captured),
            Syntax::Refused(what, help) => Err(self.error(span, format!("{what} cannot be compiled")).help(*help)),
        }
    }

    /// Like [`Self::place`], for a node that must have a value.
    fn used(&mut self, node: &Phrase) -> Result<Term> {
        match self.place(node)? {
            Term::Clash(error) => Err(error),
            Term::Unit | Term::Never => Err(self.error(node.span, "this gives no value")),
            value => Ok(value),
        }
    }

    /// The value that a node has now, whatever is assigned later.
    fn value(&mut self, node: &Phrase) -> Result<Term> {
        self.used(node).map(|value| self.read(value, node.span))
    }

    fn values(&mut self, nodes: &[Phrase]) -> Result<Vec<Term>> {
        nodes.iter().map(|node| self.value(node)).collect()
    }

    fn scalar(&mut self, value: Term, span: Span) -> Result<Scalar> {
        match self.read(value, span) {
            Term::Scalar(scalar) => Ok(scalar),
            Term::Clash(error) => Err(error),
            other @ Term::Entry(_) => Err(self
                .error(span, format!("a single value is needed here, not {}", other.describe()))
                .help("take a part of it, as in `suggestion.value` or `neighbor.heat`")),
            other => Err(self.error(span, format!("a single value is needed here, not {}", other.describe()))),
        }
    }

    fn modest(&mut self, value: Term, span: Span) -> Result<Term> {
        match value.size(MOST_CONSTANTS) {
            ..=MOST_CONSTANTS => Ok(value),
            _ => Err(self.error(span, format!("this holds more than the limit of {MOST_CONSTANTS} values"))),
        }
    }

    fn symbol(&mut self, name: &str) -> Term {
        let symbol = self.findings.symbols.number(name);
        Term::of(Operand::Int(symbol), Sort::names([symbol]))
    }

    /// The text of a name that is constant.
    fn name_in(&self, scalar: &Scalar) -> Option<&str> {
        let (Sort::Name(_), Operand::Int(symbol)) = (&scalar.sort, scalar.operand) else { return None };
        Some(self.findings.symbols.name(symbol))
    }

    fn look_up(&mut self, name: &str, span: Span) -> Result<Term> {
        let local = self.frame.locals.iter().rev().find(|(known, _)| known == name).map(|(_, value)| value);
        let name = name.strip_prefix("global::").unwrap_or(name);
        if let Some(value) = local.or_else(|| self.constants.get(name)) {
            return Ok(value.clone());
        }
        if let Some(value) = self.dial(name, span)? {
            return Ok(value);
        }
        if let Some(constant) = self.setting.constants.get(name) {
            let value = match self.long_table(constant, span)? {
                Some(table) => table,
                None => {
                    let value = self.constant(constant);
                    self.modest(value, span)?
                }
            };
            self.constants.insert(name.to_owned(), value.clone());
            return Ok(value);
        }
        if let Some(&(_, value)) = CONSTANTS.iter().find(|&&(known, _)| known == name) {
            return Ok(Term::float(Operand::Float(value)));
        }
        let unknown = self.error(span, format!("there is no variable, parameter or constant `{name}`"));
        let is_of_cell = self.setting.state.find(name).is_some() || cell::OF_CELL.contains(&name);
        if is_of_cell && !matches!(self.role, Role::Formula | Role::InitialValue) {
            return Err(unknown.help(format!("write `cell.{name}`")));
        }
        let at_top =
            |keyword| self.setting.source.text.lines().any(|line| line.starts_with(&format!("{keyword} {name} ")));
        if at_top("let") || at_top("const") {
            let help = "of the top level, functions see only parameters and a `const` of numbers, text, arrays or maps";
            return Err(unknown.help(help));
        }
        if let Some(help) = advice_on_name(name) {
            return Err(unknown.help(help));
        }
        if self.frame.assigns(name) {
            return Err(unknown.help(format!("check its spelling, or make it with `let {name} = ...;`")));
        }
        let known = self.frame.locals.iter().map(|(name, _)| name).chain(self.constants.keys());
        let known = known.chain(self.setting.constants.keys()).map(String::as_str);
        let known: std::collections::BTreeSet<&str> = known.chain(CONSTANTS.map(|(name, _)| name)).collect();
        Err(unknown.suggest(name, known))
    }

    fn constant(&mut self, constant: &toml::Value) -> Term {
        match constant {
            toml::Value::Boolean(flag) => Term::bool(Operand::Bool(*flag)),
            toml::Value::Integer(int) => Term::int(Operand::Int(*int)),
            toml::Value::Float(float) => Term::float(Operand::Float(*float)),
            toml::Value::String(text) => self.symbol(text),
            toml::Value::Datetime(moment) => self.symbol(&moment.to_string()),
            toml::Value::Array(items) => Term::Tuple(items.iter().map(|item| self.constant(item)).collect()),
            toml::Value::Table(table) => {
                Term::Map(table.iter().map(|(key, value)| (key.clone(), self.constant(value))).collect::<Rc<_>>())
            }
        }
    }
}
