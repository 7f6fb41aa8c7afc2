//! Those of Rhai's functions that could pass a limit within one operation, checked before they start.

use std::any::TypeId;
use std::sync::{Arc, LazyLock};

use rhai::packages::{Package, StandardPackage};
use rhai::{Array, Blob, Dynamic, Engine, EvalAltResult, FuncRegistration, ImmutableString, Map, Module};
use rhai::{NativeCallContext, Position, RhaiFunc};

use super::limits::{Holdings, Outcome, breach};
use crate::base::error::{Error, Result};

/// Rhai's own library.
pub(super) static STANDARD: LazyLock<Arc<Module>> = LazyLock::new(|| StandardPackage::new().as_shared_module());

/// Tells from a call's arguments what it would make.
type Forecast = fn(&[&mut Dynamic]) -> Result<Holdings>;

/// Calls the method of Rhai's own library that one of ours hides.
pub(super) fn call_original(
    call: &NativeCallContext<'_>,
    name: &str,
    arguments: &mut [&mut Dynamic],
) -> Outcome<Dynamic> {
    static PLAIN: LazyLock<Engine> = LazyLock::new(|| {
        let mut engine = Engine::new_raw();
        engine.register_global_module(STANDARD.clone());
        engine
    });
    NativeCallContext::new_with_all_fields(&PLAIN, name, None, call.global_runtime_state(), call.call_position())
        .call_native_fn_raw(name, true, arguments)
}

/// Puts a forecast in front of the function of this name and these types in Rhai's own library.
fn guard(module: &mut Module, name: &'static str, types: &[TypeId], forecast: Forecast) {
    // The interpreter does the printing itself, with the text that these two give.
    let original = if matches!(name, "print" | "debug") { "to_string" } else { name };
    let call = move |call: Option<NativeCallContext<'_>>, arguments: &mut [&mut Dynamic]| -> Outcome<Dynamic> {
        let call = call.expect("it is registered with a context");
        match forecast(arguments).and_then(Holdings::check).map_err(breach) {
            // On an error, text with `${}` would print the value by other means. The next operation ends the script.
            Err(_) if matches!(name, "to_string" | "to_debug") => Ok("".into()),
            Err(error) => Err(error),
            Ok(()) => call_original(&call, original, arguments),
        }
    };
    let is_pure = !matches!(name, "pad" | "replace");
    let function = RhaiFunc::Method { func: Arc::new(call), has_context: true, is_pure, is_volatile: false };
    FuncRegistration::new(name).set_into_module_raw(module, types, function);
}

fn length(argument: &Dynamic) -> usize {
    argument.as_int().map_or(0, |length| length.try_into().unwrap_or(0))
}

fn elements(elements: usize) -> Holdings {
    Holdings { elements, ..Holdings::default() }
}

fn padded_array(arguments: &[&mut Dynamic]) -> Result<Holdings> {
    let more = length(arguments[1]).saturating_sub(arguments[0].as_array_ref().map_or(0, |items| items.len()));
    Ok(elements(length(arguments[1])).with(more, Holdings::of(arguments[2])?))
}

fn padded_text(arguments: &[&mut Dynamic]) -> Result<Holdings> {
    if arguments[2].to_string().is_empty() && arguments[0].to_string().chars().count() < length(arguments[1]) {
        return Err(Error::run("padding with empty text would never end"));
    }
    Ok(Holdings { text_bytes: length(arguments[1]), ..Holdings::default() })
}

fn replaced(arguments: &[&mut Dynamic]) -> Result<Holdings> {
    let [text, old, new] = [0, 1, 2].map(|index| arguments[index].to_string());
    let count = text.matches(&old).count();
    Ok(Holdings { text_bytes: text.len() - count * old.len() + count * new.len(), ..Holdings::default() })
}

fn pieces(arguments: &[&mut Dynamic]) -> Result<Holdings> {
    let text = arguments[0].to_string();
    let count =
        arguments.get(1).map_or_else(|| text.split_whitespace().count(), |mark| text.split(&mark.to_string()).count());
    Ok(elements(arguments.get(2).map_or(count, |most| count.min(length(most)))))
}

/// The integers of `range(from, to, step)`. Rhai's own leaves out the last if the one after it would overflow.
#[derive(Clone)]
struct SteppedRange {
    next: Option<i64>,
    end: i64,
    step: i64,
}

impl Iterator for SteppedRange {
    type Item = i64;

    fn next(&mut self) -> Option<i64> {
        let now = self.next.filter(|&now| self.end.cmp(&now) == self.step.cmp(&0))?;
        self.next = now.checked_add(self.step);
        Some(now)
    }
}

fn stepped(start: i64, end: i64, step: i64) -> Outcome<SteppedRange> {
    match step {
        0 => Err(EvalAltResult::ErrorArithmetic("the step of a range cannot be 0".into(), Position::NONE).into()),
        _ => Ok(SteppedRange { next: Some(start), end, step }),
    }
}

pub(super) fn guarded() -> Module {
    let (int, any, letter) = (TypeId::of::<i64>(), TypeId::of::<Dynamic>(), TypeId::of::<char>());
    let (array, map, text) = (TypeId::of::<Array>(), TypeId::of::<Map>(), TypeId::of::<ImmutableString>());
    let mut module = Module::new();
    let mut add = |name, types: &[TypeId], forecast| guard(&mut module, name, types, forecast);
    add("pad", &[array, int, any], padded_array);
    add("pad", &[TypeId::of::<Blob>(), int, int], |arguments| Ok(elements(length(arguments[1]))));
    add("to_chars", &[text], |arguments| Ok(elements(arguments[0].to_string().chars().count())));
    add("split", &[text], pieces);
    for types in [&[int][..], &[int, int]] {
        add("blob", types, |arguments| Ok(elements(length(arguments[0]))));
    }
    for part in [text, letter] {
        add("pad", &[text, int, part], padded_text);
        add("replace", &[text, part, text], replaced);
        for name in ["split", "split_rev"] {
            add(name, &[text, part], pieces);
            add(name, &[text, part, int], pieces);
        }
    }
    // Copies of a text share it, until they are printed.
    for name in ["print", "debug", "to_string", "to_debug"] {
        [array, map].into_iter().for_each(|whole| add(name, &[whole], |arguments| Holdings::of(arguments[0])));
    }
    add("to_json", &[map], |arguments| Holdings::of(arguments[0]));

    module.set_custom_type::<SteppedRange>("range").set_iterable::<SteppedRange>().set_native_fn("range", stepped);
    module.set_native_fn("range", |range: std::ops::Range<i64>, step: i64| stepped(range.start, range.end, step));
    module
}
