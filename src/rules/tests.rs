//! Random programs give the same values compiled as interpreted, and damaged ones never panic.

mod draws;
mod events;
mod lanes;
mod programs;

use rhai::{Dynamic, Engine, Scope};

use super::check::Role;
use super::file::load_rules;
use super::form::Type;
use super::formula::compile;
use super::interpreter::{engine, with_deep_stack};
use super::record::{Member, Sort};
use crate::base::error::ErrorKind;
use crate::base::monitor::Monitor;
use programs::Programs;

const INTS: [i64; 12] = [0, 1, -1, 2, 3, 5, -7, 63, 64, 1 << 40, i64::MAX, i64::MIN];
const FLOATS: [f64; 12] =
    [0.0, -0.0, 0.5, -2.5, 0.499_999_999_999_999_94, 1.0, 3.75, 1e-3, -41.2, 1e19, 1e300, f64::INFINITY];

/// Runs `text` both ways on several inputs, and counts the values and the faults that agreed.
fn compare(interpreter: &Engine, text: &str, random: &mut fastrand::Rng) -> [usize; 2] {
    let sorts = [("i", Sort::Int), ("j", Sort::Int), ("u", Sort::Float), ("v", Sort::Float)];
    let variables = sorts.map(|(name, sort)| Member::new(name, sort, None)).to_vec();
    let (routine, findings) = compile(text, Role::InitialValue, variables, Sort::Int, &toml::Table::new())
        .unwrap_or_else(|error| panic!("{text}\n{error}"));
    let (tree, mut agreed) = (interpreter.compile(text).unwrap(), [0; 2]);
    for reach in [6, 6, 6, 8, 8, 12] {
        let ([i, j], [u, v]) =
            ([(); 2].map(|()| INTS[random.usize(..reach)]), [(); 2].map(|()| FLOATS[random.usize(..reach)]));
        let mut scope = Scope::new();
        scope.push("i", i).push("j", j).push("u", u).push("v", v);
        let interpreted = interpreter.eval_ast_with_scope::<Dynamic>(&mut scope, &tree);
        // SAFETY: the state is these four numbers, and the function stores one value.
        let bits = unsafe { routine.evaluate(&[i as u64, j as u64, u.to_bits(), v.to_bits()], |_, _| 0) };
        let compiled = bits.map(|bits| match findings.result.as_ref().map(Sort::held_as) {
            Some(Type::Bool) => Dynamic::from(bits != 0),
            Some(Type::Float) => f64::from_bits(bits).into(),
            _ => (bits as i64).into(),
        });
        match (&interpreted, &compiled) {
            // The shortest text of a float tells all its bits, apart from those of a NaN.
            (Ok(one), Ok(other)) if exactly(one) == exactly(other) => agreed[0] += 1,
            (Err(_), Err(_)) => agreed[1] += 1,
            _ => panic!("{text}\ni={i} j={j} u={u:?} v={v:?}\ninterpreted {interpreted:?}\ncompiled {compiled:?}"),
        }
    }
    agreed
}

fn exactly(value: &Dynamic) -> String {
    value.as_float().map_or_else(|_| value.to_string(), |float| format!("{float:?}"))
}

fn compare_many(interpreter: &Engine, has_floats: bool, write: fn(&mut Programs) -> String, count: u64) {
    let run = || {
        let mut agreed = [0; 2];
        for seed in 0..count {
            let more =
                compare(interpreter, &write(&mut Programs::new(seed, has_floats)), &mut fastrand::Rng::with_seed(seed));
            agreed = [agreed[0] + more[0], agreed[1] + more[1]];
        }
        Ok(agreed)
    };
    let [values, faults] = with_deep_stack(run).unwrap();
    assert!(values > faults && faults > 0, "{values} values and {faults} faults make a poor sample");
}

/// `CELLSPACE_EFFORT=10` tries ten times as many cases.
fn effort() -> u64 {
    std::env::var("CELLSPACE_EFFORT").map_or(1, |factor| factor.parse().unwrap())
}

#[test]
fn random_expressions_agree_with_the_interpreter() {
    compare_many(&engine(), true, Programs::expression, 400 * effort());
}

#[test]
fn random_programs_agree_with_the_interpreter() {
    compare_many(&engine(), true, Programs::program, 100 * effort());
}

#[test]
fn programs_without_floats_agree_with_rhai_as_it_comes() {
    let mut unchanged = Engine::new();
    unchanged.set_max_expr_depths(0, 0).set_optimization_level(rhai::OptimizationLevel::None);
    compare_many(&unchanged, false, Programs::expression, 200 * effort());
    compare_many(&unchanged, false, Programs::program, 100 * effort());
}

/// Swaps, drops, repeats or replaces a few of the script's words and symbols.
fn mutated(text: &str, random: &mut fastrand::Rng) -> String {
    const STRAYS: [&str; 24] = [
        "cell",
        "()",
        "[]",
        "#{}",
        "\"é\"",
        "-1",
        "9223372036854775807",
        "1e999",
        "0",
        "[0]",
        "{ return; }",
        "break",
        "throw",
        "cell.neighbors",
        "cell.influencees[0]",
        "bag",
        "0..3",
        "|x| x",
        "`${1}`",
        "[[1], [2.0]]",
        "true",
        "loop {}",
        "cell.neighbor(1, 0)",
        "\u{0}",
    ];
    let is_in_word = |letter: char| letter.is_alphanumeric() || "_\"".contains(letter);
    let letters: Vec<char> =
        text.lines().filter(|line| !line.starts_with("//")).flat_map(|line| line.chars().chain(['\n'])).collect();
    let mut pieces: Vec<String> =
        letters.chunk_by(|&one, &next| is_in_word(one) && is_in_word(next)).map(String::from_iter).collect();
    let first_function = pieces.iter().position(|piece| piece == "fn").unwrap();
    let words: Vec<usize> = (first_function..pieces.len()).filter(|&at| pieces[at].starts_with(is_in_word)).collect();
    for _ in 0..random.usize(1..3) {
        let ([word, other], anywhere) =
            ([(); 2].map(|()| words[random.usize(..words.len())]), random.usize(..pieces.len()));
        match random.u8(..6) {
            0 => pieces[anywhere].clear(),
            1 => pieces[anywhere] = pieces[anywhere].repeat(random.usize(2..600)),
            2 => pieces.swap(word, other),
            3 => pieces[word] = pieces[other].clone(),
            _ => STRAYS[random.usize(..STRAYS.len())].clone_into(&mut pieces[word]),
        }
    }
    pieces.concat()
}

#[test]
fn mutated_rules_compile_or_are_refused_with_their_place() {
    let originals = [
        include_str!("../../scenarios/fire.rhai"),
        include_str!("../../scenarios/sandpile.rhai"),
        include_str!("../../scenarios/traffic.rhai"),
        include_str!("../../scenarios/gray-scott.rhai"),
        include_str!("../../scenarios/predator-prey.rhai"),
        include_str!("../../scenarios/evacuation.rhai"),
        include_str!("../../tests/reference/cell-devs/rules.rhai"),
    ];
    let (folder, mut random, mut compiled) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(4), 0);
    let path = folder.path().join("mutant.rhai");
    for original in originals.iter().cycle().take(600 * effort() as usize) {
        let rules = original.split("\nlet ").next().unwrap();
        let text = mutated(rules, &mut random);
        std::fs::write(&path, &text).unwrap();
        let sample = |definition: &crate::Definition| definition.schema().map(drop);
        let outcome = std::panic::catch_unwind(|| {
            Monitor::default().lend(|| load_rules(&path)).and_then(|models| models.iter().try_for_each(sample))
        });
        match outcome.unwrap_or_else(|_| panic!("{text}")) {
            Ok(()) => compiled += 1,
            Err(error) => assert!(
                error.kind() == ErrorKind::Input && error.to_string().contains("mutant.rhai"),
                "{text}\n{error}"
            ),
        }
    }
    assert!(compiled > 20, "only {compiled} mutants reached the code generator");
}
