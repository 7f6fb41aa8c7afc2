//! Sorting arrays. Rhai's own functions take a comparison that fails or gives a float for a tie, and panic on NaN.

use std::cmp::Ordering;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rhai::{Array, Dynamic, FnPtr, FuncRegistration, Module, NativeCallContext};

use super::functions::as_number;
use super::guards::call_original;
use super::limits::Outcome;
use crate::base::error::{Error, expecting_panic};
use crate::rules::data::describe;

const ADVICE: &str = "give a number below 0 if `a` comes first and above 0 if `b` does, as in `|a, b| a.time - b.time`";

/// The order that a comparison's result stands for.
fn ordering(result: &Dynamic) -> Outcome<Ordering> {
    let order = match result.as_bool() {
        Ok(comes_first) => Some(if comes_first { Ordering::Less } else { Ordering::Greater }),
        // An `if` without its `else` gives nothing for a tie, and a difference of infinities gives NaN.
        _ if result.is_unit() => Some(Ordering::Equal),
        _ => as_number(result).map(|number| number.partial_cmp(&0.0).unwrap_or(Ordering::Equal)),
    };
    let unfit = || Error::input(format!("the comparison of a sort cannot give {}", describe(result))).help(ADVICE);
    Ok(order.ok_or_else(unfit)?)
}

fn sort_by(call: NativeCallContext<'_>, items: &mut Array, comparer: FnPtr) -> Outcome<()> {
    let mut failure = None;
    let compare = |one: &Dynamic, other: &Dynamic| {
        if failure.is_some() {
            return Ordering::Equal;
        }
        let result = comparer.call_raw(&call, None, [one.clone(), other.clone()]);
        result.and_then(|result| ordering(&result)).unwrap_or_else(|error| {
            failure = Some(error);
            Ordering::Equal
        })
    };
    // A panic is how the standard library says that it has met a contradiction.
    let sorted = expecting_panic(|| catch_unwind(AssertUnwindSafe(|| items.sort_by(compare))));
    match (failure, sorted) {
        (Some(error), _) => Err(error),
        (None, Err(_)) => Err(Error::run("the comparisons of this sort contradict each other").help(ADVICE).into()),
        (None, Ok(())) => Ok(()),
    }
}

fn order_by(call: NativeCallContext<'_>, mut items: Array, comparer: FnPtr) -> Outcome<Array> {
    sort_by(call, &mut items, comparer).map(|()| items)
}

/// Rhai's `sort` or `sort_desc`, with any NaN last.
fn sort_plainly(call: &NativeCallContext<'_>, name: &str, items: &mut Array) -> Outcome<()> {
    let is_nan = |item: &Dynamic| item.as_float().is_ok_and(f64::is_nan);
    let (nans, others): (Array, Array) = items.iter().cloned().partition(is_nan);
    let mut others = Dynamic::from_array(others);
    _ = call_original(call, name, &mut [&mut others])?;
    *items = others.cast();
    items.extend(nans);
    Ok(())
}

pub(super) fn sorting() -> Module {
    let (mut module, in_place) = (Module::new(), |name: &str| FuncRegistration::new(name).with_purity(false));
    for (sort, order) in [("sort", "order"), ("sort_by", "order_by")] {
        in_place(sort).set_into_module(&mut module, sort_by);
        module.set_native_fn(order, order_by);
    }
    let by_name = |call: NativeCallContext<'_>, items: &mut Array, name: &str| sort_by(call, items, FnPtr::new(name)?);
    in_place("sort").set_into_module(&mut module, by_name);
    for (sort, order) in [("sort", "order"), ("sort_desc", "order_desc")] {
        let plainly = move |call: NativeCallContext<'_>, items: &mut Array| sort_plainly(&call, sort, items);
        in_place(sort).set_into_module(&mut module, plainly);
        module.set_native_fn(order, move |call: NativeCallContext<'_>, mut items: Array| {
            plainly(call, &mut items).map(|()| items)
        });
    }
    module
}
