//! Rhai as every kind of script sees it: what it can reach, and how it is kept to its limits.

pub(super) mod functions;
mod guards;
pub(super) mod limits;
pub(super) mod probes;
mod sorting;

use std::sync::{Arc, LazyLock};

use rhai::{Dynamic, Engine, Module, OptimizationLevel};

use super::maths::CONSTANTS;
use crate::base::error::{Error, Result};
use crate::base::monitor::{Monitor, Notice};
use functions::mathematics;
use guards::{STANDARD, guarded};
use limits::{MOST_CALL_LEVELS, MOST_NESTING, MOST_OPERATIONS, Pulse, Watch};
use sorting::sorting;

/// Enough for the deepest nesting at every call level, in an unoptimised build. Untouched pages cost nothing.
const STACK_BYTES: usize = 256 << 20;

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
    static MODULES: LazyLock<[Arc<Module>; 4]> =
        LazyLock::new(|| [STANDARD.clone(), guarded().into(), sorting().into(), mathematics().into()]);
    let mut engine = Engine::new_raw();
    for module in &*MODULES {
        engine.register_global_module(module.clone());
    }
    engine
        .set_optimization_level(OptimizationLevel::None)
        .set_fast_operators(false)
        .set_fail_on_invalid_map_property(true)
        .set_max_expr_depths(MOST_NESTING, MOST_NESTING)
        .set_max_call_levels(MOST_CALL_LEVELS)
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

/// Ends a script when `must_stop` says so, or when it passes a limit. Set the limit on operations first.
pub(crate) fn stop_when(engine: &mut Engine, must_stop: impl Fn() -> bool + Send + Sync + 'static) {
    let pulse = Pulse::new(engine.max_operations() > 0);
    engine.on_progress(move |operations| {
        let interruption = || must_stop().then(|| Error::run("the script was interrupted"));
        pulse.take(operations).or_else(interruption).map(Dynamic::from)
    });
}

/// Lets functions see the file's constants by their plain names, as compiled rules do, and also `more`.
///
/// Only here does Rhai show a running function's variables, so this also keeps watch on what they hold.
pub(crate) fn share_constants(engine: &mut Engine, more: rhai::Map) {
    let watch = Arc::new(Watch::new());
    let at_definitions = watch.clone();
    // The next operation ends the script, and unlike this call it has a place.
    #[expect(deprecated, reason = "Rhai marks this as volatile, and its version is pinned")]
    engine.on_def_var(move |is_running, _, context| {
        _ = is_running.then(|| at_definitions.look(&context, None));
        Ok(true)
    });
    #[expect(deprecated, reason = "Rhai marks this as volatile, and its version is pinned")]
    engine.on_var(move |name, index, context| {
        let variable = context.scope().get(name);
        watch.look(&context, variable)?;
        if index > 0 || variable.is_some() {
            return Ok(None);
        }
        let constants = context.global_runtime_state().constants.as_ref();
        let own = constants.and_then(|constants| constants.read().ok()?.get(name).cloned());
        let built_in = || CONSTANTS.iter().find(|&&(known, _)| known == name).map(|&(_, value)| value.into());
        Ok(own.or_else(|| more.get(name).cloned()).or_else(built_in))
    });
}
