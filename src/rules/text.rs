//! A parsed script, and errors that point into it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rhai::{
    AST, ASTNode, Engine, EvalAltResult, Expr, FnCallExpr, ImmutableString, ParseError, Position, ScriptFuncDef, Stmt,
    Token,
};

use super::form::Span;
use super::habits::{advice_on_name, diagnose};
use super::interpreter::engine;
use super::interpreter::limits::{MOST_CALL_LEVELS, MOST_NESTING, MOST_OPERATIONS, check_nesting};
use super::interpreter::probes::{self, PROBE};
use super::slips;
use crate::base::error::{Error, ErrorKind, Result, Source};
use crate::io::warn;

const MOST_BYTES: usize = 1 << 20;
/// Rhai counts lines and columns in 16 bits.
const MOST_LINES: usize = u16::MAX as usize - 1;

/// Scenarios have a key `until` and ports are often called `in`, so after a dot and in maps these are not keywords.
fn parser() -> Engine {
    let (mut engine, expects_key) = (engine(), AtomicBool::new(false));
    #[expect(deprecated, reason = "Rhai marks this as volatile, and its version is pinned")]
    engine.on_parse_token(move |token, _, _| {
        let leads_to_key = matches!(token, Token::Period | Token::MapStart | Token::Comma);
        match (expects_key.swap(leads_to_key, Ordering::Relaxed), token) {
            (true, word @ (Token::Until | Token::In)) => Token::Identifier(Box::new(word.literal_syntax().into())),
            (_, token) => token,
        }
    });
    engine
}

/// A script's text and its tree.
pub(crate) struct Script {
    pub(crate) source: Arc<Source>,
    pub(crate) ast: AST,
    line_starts: Vec<usize>,
    /// Where the tree has a probe that the text does not.
    probes: Vec<usize>,
}

impl Script {
    /// Call this within [`super::with_deep_stack`].
    pub(crate) fn parse(source: Source) -> Result<Self> {
        let newlines = source.text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts: Vec<usize> = std::iter::once(0).chain(newlines).collect();
        if source.text.len() > MOST_BYTES || line_starts.len() > MOST_LINES {
            let cause = format!("the script is longer than the limit of {MOST_BYTES} bytes or {MOST_LINES} lines");
            return Err(Error::input(cause).in_place(&source.name));
        }
        let mut script = Self { source: Arc::new(source), ast: AST::empty(), line_starts, probes: Vec::new() };
        script.ast = parser().compile(&script.source.text).map_err(|error| script.explain_syntax(&error))?;
        let text = &script.source.text;
        slips::look_through(&script.ast, &script.source, |position| script.span(position));
        let places = probes::places(&script.ast, text, |position| script.span(position).range().start);
        // A probe is one level more, which a script at the limit of nesting has no room for.
        if !places.is_empty()
            && let Ok(probed) = parser().compile(probes::inserted(text, &places))
        {
            (script.ast, script.probes) = (probed, places);
        }
        script.ast.set_source(&script.source.name);
        Ok(script)
    }

    /// The word or symbol that starts at `position`.
    pub(crate) fn span(&self, position: Position) -> Span {
        let text = &self.source.text;
        let line = position.line().and_then(|line| self.line_starts.get(line - 1)).copied().unwrap_or(text.len());
        let (column, mut reached) = (position.position().unwrap_or(1), 0);
        let is_there = |at: &usize| {
            reached += 1 + self.probes.binary_search(at).map_or(0, |_| PROBE.len());
            reached >= column
        };
        let start =
            text[line..].char_indices().map(|(at, _)| line + at).find(is_there).unwrap_or(text.trim_end().len());
        let rest = &text[start..];
        let is_in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        let length = match rest.chars().next() {
            Some('"') => rest[1..].find(['"', '\n']).map(|length| length + 2),
            Some('0'..='9') => rest.find(|letter| !is_in_word(letter) && letter != '.'),
            Some(first) if is_in_word(first) => rest.find(|letter| !is_in_word(letter)),
            first => rest.find(|letter| !"+-*/%<>=!&|^".contains(letter)).max(first.map(char::len_utf8)),
        };
        Span { start: start as u32, end: (start + length.unwrap_or(rest.len())) as u32 }
    }

    /// Whether `wanted` holds for any call of a function with this name.
    fn any_call(&self, name: &str, mut wanted: impl FnMut(&FnCallExpr) -> bool) -> bool {
        !self.ast.walk(&mut |path: &[ASTNode<'_>]| match path.last() {
            Some(
                ASTNode::Stmt(Stmt::FnCall(call, _)) | ASTNode::Expr(Expr::FnCall(call, _) | Expr::MethodCall(call, _)),
            ) => !(call.name == name && wanted(call)),
            _ => true,
        })
    }

    pub(crate) fn calls(&self, name: &str) -> bool {
        self.any_call(name, |_| true)
    }

    /// The first arguments of all calls of a function, unless one of them is not plain text.
    pub(crate) fn first_arguments(&self, name: &str) -> Option<Vec<String>> {
        let mut texts = Vec::new();
        let is_computed = |call: &FnCallExpr| match call.args.first() {
            Some(Expr::StringConstant(text, _)) => {
                texts.push(text.to_string());
                false
            }
            _ => true,
        };
        (!self.any_call(name, is_computed)).then_some(texts)
    }

    pub(crate) fn defines(&self, name: &str, parameters: usize) -> bool {
        self.ast.iter_functions().any(|function| function.name == name && function.params.len() == parameters)
    }

    /// Where a function's name stands in its definition.
    pub(super) fn name_span(&self, function: &ScriptFuncDef) -> Span {
        let head = &self.source.text[..self.span(function.body.start_position()).range().start];
        let start = head.rfind('(').and_then(|bracket| head[..bracket].rfind(function.name.as_str())).unwrap_or(0);
        Span { start: start as u32, end: (start + function.name.len()) as u32 }
    }

    /// Refuses a function that nothing calls and that is nearly one of `expected`: it would be ignored without a word.
    /// Any other that takes a cell and is never named again gets a warning.
    pub(crate) fn check_unused(&self, expected: &[(&str, &[&str])], hint: &str) -> Result<()> {
        let mut functions: Vec<_> = self.ast.iter_fn_def().collect();
        functions.sort_by_key(|function| function.body.start_position());
        for function in functions {
            let name = function.name.to_lowercase();
            let distance = |(known, _): &&(&str, &[&str])| strsim::damerau_levenshtein(&name, known);
            let closest = expected.iter().min_by_key(distance).filter(|closest| distance(closest) <= name.len() / 4);
            if let Some(&(known, parameters)) = closest
                && !self.defines(known, parameters.len())
                && !self.calls(&function.name)
            {
                return Err(Error::input(format!("nothing would call this `{}`", function.name))
                    .help(format!("write `fn {known}({})`{hint}", parameters.join(", ")))
                    .at(&self.source, self.name_span(function).range()));
            }
            let words = self.source.text.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
            if function.params.first().is_some_and(|first| first == "cell")
                && expected.iter().all(|(known, _)| name != *known)
                && words.filter(|&word| word == function.name.as_str()).count() == 1
            {
                let known: Vec<&str> = expected.iter().map(|&(known, _)| known).collect();
                let (file, known) = (&self.source.name, known.join(", "));
                warn(format_args!("nothing calls `{}` in {file}; the engine calls {known}", function.name));
            }
        }
        Ok(())
    }

    pub(crate) fn locate(&self, error: Error, position: Position) -> Error {
        match position.is_none() {
            true => error.in_place(&self.source.name),
            false => error.at(&self.source, self.span(position).range()),
        }
    }

    fn explain_syntax(&self, error: &ParseError) -> Error {
        let found = self.span(error.position()).range();
        if let Some((cause, span)) = diagnose(&self.source.text, found.clone(), error.err_type()) {
            return cause.at(&self.source, span);
        }
        let word = &self.source.text[found];
        let cause = match error.err_type() {
            rhai::ParseErrorType::ExprTooDeep => {
                Error::input(format!("the script nests deeper than the limit of {MOST_NESTING} levels"))
                    .help("a parenthesis counts as two and a square bracket as three; split it up with `let`")
            }
            _ if word == "curry" => {
                Error::input("scripts cannot use `curry`").help("write a closure, as in `|x| add(1, x)`")
            }
            rhai::ParseErrorType::Reserved(word) if ["eval", "import"].contains(&word.as_str()) => {
                Error::input(format!("scripts cannot use `{word}`"))
                    .help("put all of the code in this file; functions such as `exp` and `uniform` need no import")
            }
            _ if let Some(stray) = word.chars().next()
                && !stray.is_ascii()
                && !stray.is_alphanumeric() =>
            {
                Error::input(format!("the character U+{:04X} has no meaning here", u32::from(stray)))
                    .help("pasted text can hold such spaces, quotes and dashes; type plain ones")
            }
            _ if word == "go" => {
                Error::input("Rhai reserves the word `go`").help("the rule that runs at each step is `fn next(cell)`")
            }
            other => Error::input(as_clause(&other.to_string())),
        };
        self.locate(cause, error.position())
    }

    /// The call to blame for a variable that is in use twice, which Rhai reports with a function's name and no place.
    ///
    /// That is a method of this name on a variable that a closure captures, at best a closure among its arguments.
    fn contested_call(&self, report: &str) -> Option<Position> {
        let (mut calls, mut captures) = (Vec::new(), Vec::new());
        self.ast.walk(&mut |path: &[ASTNode<'_>]| {
            match path.last() {
                Some(ASTNode::Stmt(Stmt::Share(names))) => {
                    captures.extend(names.iter().map(|(captured, _)| (captured.name.clone(), method_calls(path))));
                }
                Some(node) => calls.extend(method_calls(std::slice::from_ref(node))),
                None => {}
            }
            true
        });
        calls.retain(|call| report.ends_with(&format!("'{}'", call.method)));
        calls.retain(|call| captures.iter().any(|(name, _)| *name == call.receiver));
        let encloses_capture =
            |call: &&MethodCall| captures.iter().any(|(name, around)| *name == call.receiver && around.contains(call));
        calls.iter().find(encloses_capture).or(calls.first()).map(|call| call.position)
    }

    /// An error of the interpreter. Those that a correct script can meet, such as `throw`, are of kind `mishap`.
    pub(crate) fn explain(&self, mut error: EvalAltResult, mishap: ErrorKind) -> Error {
        use EvalAltResult::*;
        let mut position = error.take_position();
        while let ErrorInFunctionCall(_, _, inner, _) = error {
            error = *inner;
            position = Some(error.take_position()).filter(|inner| !inner.is_none()).unwrap_or(position);
        }
        let met = |message: String| Error::run(message).of_kind(mishap);
        let cause = match error {
            ErrorRuntime(thrown, _) if let Err(error) = check_nesting(&thrown) => error.of_kind(mishap),
            ErrorRuntime(thrown, _) => thrown.clone().try_cast::<Error>().unwrap_or_else(|| met(thrown.to_string())),
            ErrorTerminated(token, _) => {
                token.try_cast::<Error>().unwrap_or_else(|| Error::run("interrupted")).of_kind(mishap)
            }
            ErrorTooManyOperations(_) => {
                met(format!("this seems endless: it passed the limit of {MOST_OPERATIONS} operations"))
            }
            ErrorStackOverflow(_) => met(format!("calls nest deeper than the limit of {MOST_CALL_LEVELS} levels")),
            ErrorVariableNotFound(name, _) => {
                let usual = format!("make it with `let {name} = ...;`, or write \"{name}\" in quotes if it is a name");
                Error::input(format!("there is no variable `{name}`"))
                    .help(advice_on_name(&name).map_or(usual, Into::into))
            }
            ErrorDataRace(what, _) => {
                position = self.contested_call(&what).unwrap_or(position);
                Error::input("a method's closure cannot use the variable before the dot").help(
                    "use a copy of it; a condition takes the run as its argument, as in `run_until(|run| run.time > 5)`",
                )
            }
            ErrorArithmetic(..) | ErrorArrayBounds(..) | ErrorStringBounds(..) => met(as_clause(&error.to_string())),
            ErrorFunctionNotFound(signature, _) if signature.starts_with("anon$") => {
                Error::input("the closure does not take the arguments that it is given")
                    .help("a condition takes the run, as in `|run| run.time > 5`, and a value for `set` takes the cell")
            }
            ErrorFunctionNotFound(signature, _) => {
                let signature = signature.replace("&str | ImmutableString | String", "text");
                let signature = signature.replace("i64", "int").replace("f64", "float");
                let help = advice_on_name(signature.split(' ').next().unwrap_or_default());
                Error::input(format!("there is no function `{signature}`"))
                    .help(help.unwrap_or("check the name, and the number and types of the arguments"))
            }
            other => Error::input(as_clause(&other.to_string())),
        };
        self.locate(cause, position)
    }
}

#[derive(PartialEq)]
struct MethodCall {
    receiver: ImmutableString,
    method: ImmutableString,
    position: Position,
}

/// Those of the nodes that call a method on a variable.
fn method_calls(nodes: &[ASTNode<'_>]) -> Vec<MethodCall> {
    let call = |node: &ASTNode<'_>| {
        let ASTNode::Expr(Expr::Dot(sides, ..)) = node else { return None };
        let first_link = match &sides.rhs {
            Expr::Dot(chain, ..) | Expr::Index(chain, ..) => &chain.lhs,
            only => only,
        };
        let (Expr::Variable(variable, ..), Expr::MethodCall(call, position)) = (&sides.lhs, first_link) else {
            return None;
        };
        Some(MethodCall { receiver: variable.1.clone(), method: call.name.clone(), position: *position })
    };
    nodes.iter().filter_map(call).collect()
}

/// Rhai's sentences start with a capital, and ours do not.
fn as_clause(sentence: &str) -> String {
    let mut letters = sentence.chars();
    letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect()
}
