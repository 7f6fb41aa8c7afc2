//! Rhai as every kind of script sees it: its limits, its mathematics, and its errors in our form.

use std::sync::Arc;

use rhai::packages::{Package, StandardPackage};
use rhai::{AST, ASTNode, Dynamic, Engine, EvalAltResult, Expr, Module, OptimizationLevel, ParseError, Position, Stmt};

use super::form::Span;
use super::maths::{self, Binary, COMPARISONS, CONSTANTS, OF_ONE, OF_TWO};
use crate::error::{Error, ErrorKind, Result, Source};

const MOST_BYTES: usize = 1 << 20;
/// Rhai counts lines and columns in 16 bits.
const MOST_LINES: usize = u16::MAX as usize - 1;
const MOST_NESTING: usize = 128;
const MOST_CALL_LEVELS: usize = 48;
const MOST_ELEMENTS: usize = 1 << 20;
const MOST_TEXT_BYTES: usize = 1 << 24;
/// For code that must end soon: the top of a rules file, or one function of an atomic.
pub(crate) const MOST_OPERATIONS: u64 = 10_000_000;
/// Enough for the deepest nesting at every call level, in an unoptimised build. Untouched pages cost nothing.
const STACK_BYTES: usize = 256 << 20;

pub(crate) type Outcome<T> = Result<T, Box<EvalAltResult>>;

/// Carries one of our errors through the interpreter, which adds the place in the script.
impl From<Error> for Box<EvalAltResult> {
    fn from(error: Error) -> Self {
        EvalAltResult::ErrorRuntime(Dynamic::from(error), Position::NONE).into()
    }
}

/// Runs `work` on a thread whose stack holds whatever the limits allow.
pub(crate) fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|cause| Error::run(format!("cannot start a thread: {cause}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// An interpreter that reaches no file, process or network, and computes what compiled rules compute.
pub(crate) fn engine() -> Engine {
    static MODULES: std::sync::OnceLock<[Arc<Module>; 2]> = std::sync::OnceLock::new();
    let mut engine = Engine::new_raw();
    for module in MODULES.get_or_init(|| [StandardPackage::new().as_shared_module(), mathematics().into()]) {
        engine.register_global_module(module.clone());
    }
    engine
        .set_optimization_level(OptimizationLevel::None)
        .set_fast_operators(false)
        .set_fail_on_invalid_map_property(true)
        .set_max_expr_depths(MOST_NESTING, MOST_NESTING)
        .set_max_call_levels(MOST_CALL_LEVELS)
        .set_max_array_size(MOST_ELEMENTS)
        .set_max_map_size(MOST_ELEMENTS)
        .set_max_string_size(MOST_TEXT_BYTES)
        .set_max_operations(MOST_OPERATIONS)
        .disable_symbol("eval")
        .disable_symbol("import");
    engine.on_print(|text| eprintln!("{text}")).on_debug(|text, _, _| eprintln!("{text}"));
    engine.register_fn("to_string", |error: &mut Error| error.message().to_owned());
    share_constants(&mut engine, rhai::Map::new());
    engine
}

/// Lets functions see the file's constants by their plain names, as compiled rules do, and also `more`.
pub(crate) fn share_constants(engine: &mut Engine, more: rhai::Map) {
    #[expect(deprecated, reason = "Rhai marks this as volatile, and its version is pinned")]
    engine.on_var(move |name, index, context| {
        if index > 0 || context.scope().contains(name) {
            return Ok(None);
        }
        let constants = context.global_runtime_state().constants.as_ref();
        let own = constants.and_then(|constants| constants.read().ok()?.get(name).cloned());
        let built_in = || CONSTANTS.iter().find(|&&(known, _)| known == name).map(|&(_, value)| value.into());
        Ok(own.or_else(|| more.get(name).cloned()).or_else(built_in))
    });
}

/// Registers a function of two floats, of which either may be given as an integer.
fn for_two<T: Clone + Send + Sync + 'static>(
    module: &mut Module,
    name: &str,
    function: impl Fn(f64, f64) -> Outcome<T> + Copy + Send + Sync + 'static,
) {
    module.set_native_fn(name, move |x: f64, y: f64| function(x, y));
    module.set_native_fn(name, move |x: i64, y: f64| function(x as f64, y));
    module.set_native_fn(name, move |x: f64, y: i64| function(x, y as f64));
}

/// Replaces Rhai's float comparisons, which are approximate, and its functions, which differ between platforms.
fn mathematics() -> Module {
    let arithmetic = |message: &str| Box::new(EvalAltResult::ErrorArithmetic(message.to_owned(), Position::NONE));
    let mut module = Module::new();
    for (symbol, comparison) in COMPARISONS {
        for_two(&mut module, symbol, move |x, y| Ok(comparison.holds(x, y)));
    }
    for (symbol, binary) in [("/", Binary::Divide), ("%", Binary::Remainder), ("**", Binary::Power)] {
        let apply = move |x, y| binary.of_floats(x, y).ok_or_else(|| arithmetic("division by zero"));
        for_two(&mut module, symbol, apply);
        module.set_native_fn(format!("{symbol}="), move |x: &mut f64, y: f64| apply(*x, y).map(|new| *x = new));
        module.set_native_fn(format!("{symbol}="), move |x: &mut f64, y: i64| apply(*x, y as f64).map(|new| *x = new));
    }
    for (name, unary) in OF_ONE {
        let apply = move |x: f64| Ok(unary.of_float(x).unwrap_or(x));
        module.set_native_fn(name, apply);
        module.set_native_fn(name, move |x: i64| apply(x as f64));
    }
    for (name, function) in OF_TWO {
        for_two(&mut module, name, move |x, y| Ok(function(x, y)));
        module.set_native_fn(name, move |x: i64, y: i64| Ok(function(x as f64, y as f64)));
    }
    module.set_native_fn("to_int", move |x: f64| maths::to_int(x).ok_or_else(|| arithmetic("integer overflow")));
    module.set_native_fn("to_int", |flag: bool| Ok(i64::from(flag)));
    module.set_native_fn("clamp", move |x: Dynamic, low: Dynamic, high: Dynamic| {
        fn clamp<T: PartialOrd + Into<Dynamic>>(x: T, low: T, high: T) -> Dynamic {
            let raised = if x >= low { x } else { low };
            if raised <= high { raised } else { high }.into()
        }
        match ([&x, &low, &high].map(|number| number.as_int()), [&x, &low, &high].map(as_number)) {
            ([Ok(x), Ok(low), Ok(high)], _) => Ok(clamp(x, low, high)),
            (_, [Some(x), Some(low), Some(high)]) => Ok(clamp(x, low, high)),
            _ => Err(arithmetic("`clamp` takes three numbers")),
        }
    });
    module.set_native_fn("sleep", |_: i64| -> Outcome<()> { Err(Error::input("scripts cannot sleep").into()) });
    module.set_native_fn("sleep", |_: f64| -> Outcome<()> { Err(Error::input("scripts cannot sleep").into()) });
    module
}

pub(crate) fn as_number(value: &Dynamic) -> Option<f64> {
    value.as_float().ok().or_else(|| Some(value.as_int().ok()? as f64))
}

/// A script's text and its tree.
pub(crate) struct Script {
    pub(crate) source: Arc<Source>,
    pub(crate) ast: AST,
    line_starts: Vec<usize>,
}

impl Script {
    /// Call this within [`with_deep_stack`].
    pub(crate) fn parse(source: Source) -> Result<Self> {
        let newlines = source.text.match_indices('\n').map(|(at, _)| at + 1);
        let line_starts: Vec<usize> = std::iter::once(0).chain(newlines).collect();
        if source.text.len() > MOST_BYTES || line_starts.len() > MOST_LINES {
            let cause = format!("the script is longer than the limit of {MOST_BYTES} bytes or {MOST_LINES} lines");
            return Err(Error::input(cause).in_place(&source.name));
        }
        let mut script = Self { source: Arc::new(source), ast: AST::empty(), line_starts };
        script.ast = engine().compile(&script.source.text).map_err(|error| script.explain_syntax(&error))?;
        Ok(script)
    }

    /// The word or symbol that starts at `position`.
    pub(crate) fn span(&self, position: Position) -> Span {
        let text = &self.source.text;
        let line = position.line().and_then(|line| self.line_starts.get(line - 1)).copied().unwrap_or(text.len());
        let column = position.position().unwrap_or(1) - 1;
        let start = text[line..].char_indices().nth(column).map_or(text.trim_end().len(), |(at, _)| line + at);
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

    /// Whether there is a call of a function with this name anywhere.
    pub(crate) fn calls(&self, name: &str) -> bool {
        !self.ast.walk(&mut |path: &[ASTNode<'_>]| match path.last() {
            Some(
                ASTNode::Stmt(Stmt::FnCall(call, _)) | ASTNode::Expr(Expr::FnCall(call, _) | Expr::MethodCall(call, _)),
            ) => call.name != name,
            _ => true,
        })
    }

    pub(crate) fn locate(&self, error: Error, position: Position) -> Error {
        match position.is_none() {
            true => error.in_place(&self.source.name),
            false => error.at(&self.source, self.span(position).range()),
        }
    }

    fn explain_syntax(&self, error: &ParseError) -> Error {
        let cause = match error.err_type() {
            rhai::ParseErrorType::ExprTooDeep => {
                Error::input(format!("the script nests deeper than the limit of {MOST_NESTING} levels"))
                    .help("split it up with `let` or helper functions")
            }
            rhai::ParseErrorType::Reserved(word) if ["eval", "import"].contains(&word.as_str()) => {
                Error::input(format!("scripts cannot use `{word}`")).help("put all of the code in this file")
            }
            other => Error::input(as_clause(&other.to_string())),
        };
        self.locate(cause, error.position())
    }

    /// An error of the interpreter. Those that a correct script can meet, such as `throw`, are of kind `mishap`.
    pub(crate) fn explain(&self, mut error: EvalAltResult, mishap: ErrorKind) -> Error {
        use EvalAltResult::*;
        let mut position = error.take_position();
        while let ErrorInFunctionCall(_, _, inner, _) = error {
            error = *inner;
            position = Some(error.take_position()).filter(|inner| !inner.is_none()).unwrap_or(position);
        }
        let met = |message: String| if mishap == ErrorKind::Run { Error::run(message) } else { Error::input(message) };
        let cause = match error {
            ErrorRuntime(thrown, _) => thrown.clone().try_cast::<Error>().unwrap_or_else(|| met(thrown.to_string())),
            ErrorTerminated(token, _) => token.try_cast::<Error>().unwrap_or_else(|| Error::run("interrupted")),
            ErrorTooManyOperations(_) => {
                met(format!("this seems endless: it passed the limit of {MOST_OPERATIONS} operations"))
            }
            ErrorStackOverflow(_) => met(format!("calls nest deeper than the limit of {MOST_CALL_LEVELS} levels")),
            ErrorDataTooLarge(what, _) => met(format!(
                "{} passes the limit of {MOST_ELEMENTS} elements or {MOST_TEXT_BYTES} bytes",
                as_clause(&what)
            )),
            ErrorArithmetic(..) | ErrorArrayBounds(..) | ErrorStringBounds(..) => met(as_clause(&error.to_string())),
            ErrorFunctionNotFound(signature, _) => {
                let signature = signature.replace("&str | ImmutableString | String", "text");
                let signature = signature.replace("i64", "int").replace("f64", "float");
                Error::input(format!("there is no function `{signature}`"))
                    .help("check the name, and the number and types of the arguments")
            }
            other => Error::input(as_clause(&other.to_string())),
        };
        self.locate(cause, position)
    }
}

/// Rhai's sentences start with a capital, and ours do not.
fn as_clause(sentence: &str) -> String {
    let mut letters = sentence.chars();
    letters.next().into_iter().flat_map(char::to_lowercase).chain(letters).collect()
}
