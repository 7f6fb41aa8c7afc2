//! The mathematics and random draws of interpreted scripts, which mean what they mean in compiled ones.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rhai::{Dynamic, Engine, EvalAltResult, Module, Position};

use super::limits::Outcome;
use crate::base::error::Error;
use crate::base::random::{BAD_BINOMIAL, BAD_GAMMA, BAD_POISSON, BAD_WEIGHTS, Draw, Seed, name_key};
use crate::rules::maths::{self, Binary, COMPARISONS, OF_ONE, OF_TWO};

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
pub(super) fn mathematics() -> Module {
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

fn number(value: Dynamic) -> Outcome<f64> {
    Ok(as_number(&value).ok_or_else(|| Error::input(format!("a number is needed, not {value:?}")))?)
}

fn register_distributions(engine: &mut Engine, draw: impl Fn() -> Draw + Clone + Send + Sync + 'static) {
    let [for_binomial, for_poisson, for_gamma] = [(); 3].map(|()| draw.clone());
    engine.register_fn("binomial", move |trials: i64, probability: Dynamic| -> Outcome<i64> {
        Ok(for_binomial().binomial(trials, number(probability)?).ok_or_else(|| Error::run(BAD_BINOMIAL))?)
    });
    engine.register_fn("poisson", move |mean: Dynamic| -> Outcome<i64> {
        Ok(for_poisson().poisson(number(mean)?).ok_or_else(|| Error::run(BAD_POISSON))?)
    });
    engine.register_fn("gamma", move |shape: Dynamic, scale: Dynamic| -> Outcome<f64> {
        Ok(for_gamma().gamma(number(shape)?, number(scale)?).ok_or_else(|| Error::run(BAD_GAMMA))?)
    });
    let index = move |weights: rhai::Array| -> Outcome<i64> {
        let weights: Vec<f64> = weights.into_iter().map(number).collect::<Outcome<_>>()?;
        Ok(draw().choice(&weights).ok_or_else(|| Error::run(BAD_WEIGHTS))? as i64)
    };
    engine.register_fn("choice", index.clone());
    engine.register_fn("choice", move |weights: rhai::Map| -> Outcome<String> {
        let (names, weights): (Vec<_>, _) = weights.into_iter().unzip();
        Ok(names[index(weights)? as usize].to_string())
    });
}

/// Registers the random draws, each of which takes its bits from one call of `draw`.
pub(crate) fn register_draws(engine: &mut Engine, draw: impl Fn() -> Draw + Clone + Send + Sync + 'static) {
    register_distributions(engine, draw.clone());
    for (name, shape) in [("uniform", Draw::uniform as fn(Draw) -> f64), ("normal", Draw::normal)] {
        let (plain, scaled) = (draw.clone(), draw.clone());
        engine.register_fn(name, move || shape(plain()));
        engine.register_fn(name, move |first: Dynamic, second: Dynamic| -> Outcome<f64> {
            let (shift, second) = (number(first)?, number(second)?);
            Ok(shift + if name == "uniform" { second - shift } else { second } * shape(scaled()))
        });
    }
    let (waiting, tossing) = (draw.clone(), draw.clone());
    engine.register_fn("exponential", move |rate: Dynamic| -> Outcome<f64> {
        Ok(Binary::Divide.of_floats(waiting().exponential(), number(rate)?).unwrap_or(crate::NEVER))
    });
    engine.register_fn("chance", move |probability: Dynamic| -> Outcome<bool> {
        Ok(tossing().uniform() < number(probability)?)
    });
    let between = move |low: i64, high: i64| -> Outcome<i64> {
        let drawn = (low <= high).then(|| draw().integer(low, high));
        Ok(drawn.ok_or_else(|| Error::run(format!("cannot draw from the empty range {low}..={high}")))?)
    };
    let (below, up_to) = (between.clone(), between.clone());
    engine.register_fn("integer", between);
    engine.register_fn("integer", move |range: RangeInclusive<i64>| up_to(*range.start(), *range.end()));
    engine.register_fn("integer", move |range: Range<i64>| {
        below(range.start, range.end.checked_sub(1).ok_or_else(|| Error::run("integer overflow"))?)
    });
}

/// Registers draws for a script's top level, which follow each other.
pub(crate) fn register_own_draws(engine: &mut Engine, seed: u64) {
    let (seed, draws) = (Seed::new(seed), Arc::new(AtomicU64::new(0)));
    register_draws(engine, move || seed.draw(name_key("script"), draws.fetch_add(1, Ordering::Relaxed), 0));
}
