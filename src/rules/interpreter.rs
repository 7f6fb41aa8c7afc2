//! Rhai as every kind of script sees it: what it can reach, and its limits.

use std::cell::Cell;
use std::sync::Arc;

use rhai::packages::{Package, StandardPackage};
use rhai::{Dynamic, Engine, EvalAltResult, Module, OptimizationLevel, Position};

use super::functions::mathematics;
use super::limits::Watch;
use super::maths::CONSTANTS;
use crate::base::error::{Error, Result};
use crate::base::monitor::{Monitor, Notice};

pub(super) const MOST_NESTING: usize = 128;
pub(super) const MOST_CALL_LEVELS: usize = 48;
pub(crate) const MOST_ELEMENTS: usize = 1 << 20;
pub(super) const MOST_TEXT_BYTES: usize = 1 << 24;
/// For code that must end soon: the top of a rules file, or one function of an atomic.
pub(super) const MOST_OPERATIONS: u64 = 10_000_000;
/// Enough for the deepest nesting at every call level, in an unoptimised build. Untouched pages cost nothing.
const STACK_BYTES: usize = 256 << 20;
/// How much stack the interpreter may take on any thread; pools have twice as much.
const INTERPRETER_STACK_BYTES: usize = 4 << 20;

pub(crate) type Outcome<T> = Result<T, Box<EvalAltResult>>;

/// Carries one of our errors through the interpreter, which adds the place in the script.
impl From<Error> for Box<EvalAltResult> {
    fn from(error: Error) -> Self {
        EvalAltResult::ErrorRuntime(Dynamic::from(error), Position::NONE).into()
    }
}

/// Runs `work` on a thread whose stack holds whatever the limits allow.
pub(crate) fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let monitor = Monitor::current();
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || monitor.lend(work));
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
        // What is curried escapes the limits on size, and can double with each call.
        .disable_symbol("curry")
        .disable_symbol("eval")
        .disable_symbol("import");
    let monitor = Monitor::current();
    let remark = move |text: &str| monitor.tell(Notice::Remark(text));
    engine.on_print(remark.clone()).on_debug(move |text, _, _| remark(text));
    engine.register_fn("to_string", |error: &mut Error| error.message().to_owned());
    share_constants(&mut engine, rhai::Map::new());
    stop_when(&mut engine, || false);
    engine
}

/// Ends a script when `must_stop` says so, and before it can overflow its stack.
pub(crate) fn stop_when(engine: &mut Engine, must_stop: impl Fn() -> bool + Send + Sync + 'static) {
    thread_local! {
        static STACK_TOP: Cell<usize> = const { Cell::new(0) };
    }
    engine.on_progress(move |operations| {
        let here = std::ptr::from_ref(&operations).addr();
        STACK_TOP.set(STACK_TOP.get().max(here));
        if STACK_TOP.get() - here > INTERPRETER_STACK_BYTES {
            return Some(Dynamic::from(Error::run("calls and expressions nest too deeply")));
        }
        must_stop().then(|| Dynamic::from(Error::run("the script was interrupted")))
    });
}

/// Lets functions see the file's constants by their plain names, as compiled rules do, and also `more`.
///
/// Only here does Rhai show a running function's variables, so this also keeps watch on their nesting.
pub(crate) fn share_constants(engine: &mut Engine, more: rhai::Map) {
    let watch = Watch::new();
    #[expect(deprecated, reason = "Rhai marks this as volatile, and its version is pinned")]
    engine.on_var(move |name, index, context| {
        watch
            .note_use(&context)
            .map_err(|error| EvalAltResult::ErrorTerminated(Dynamic::from(error), Position::NONE))?;
        if index > 0 || context.scope().contains(name) {
            return Ok(None);
        }
        let constants = context.global_runtime_state().constants.as_ref();
        let own = constants.and_then(|constants| constants.read().ok()?.get(name).cloned());
        let built_in = || CONSTANTS.iter().find(|&&(known, _)| known == name).map(|&(_, value)| value.into());
        Ok(own.or_else(|| more.get(name).cloned()).or_else(built_in))
    });
}
