//! Damaged files are run or refused, and never cause a panic.

use crate::cadmium_models::{EARLY_GRID, LATE_GRID, SUM};
use crate::command::{Scratch, shipped, text};

const WORDS: [&str; 14] = [
    "0",
    "-1",
    "0.5",
    "1e300",
    "4000000000",
    "null",
    "true",
    "[]",
    "{}",
    "[[]]",
    "\"\"",
    "\"in\"",
    "\"default\"",
    "\"é\"",
];

/// Puts another value, or another of the file's own words, in place of one word, or drops a line.
fn mutate(file: &str, random: &mut fastrand::Rng) -> String {
    let words: Vec<&str> = file
        .split([' ', '\n', ',', ':', '[', ']', '{', '}'])
        .filter(|word| word.len() > 1 || word.parse::<u8>().is_ok())
        .collect();
    let lines: Vec<&str> = file.lines().collect();
    let (old, new) = match random.u8(..4) {
        0 => (lines[random.usize(..lines.len())], ""),
        1 => (words[random.usize(..words.len())], words[random.usize(..words.len())]),
        _ => (words[random.usize(..words.len())], WORDS[random.usize(..WORDS.len())]),
    };
    let start = old.as_ptr().addr() - file.as_ptr().addr();
    [&file[..start], new, &file[start + old.len()..]].concat()
}

#[test]
fn mutated_files_never_panic() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(1));
    for (path, name) in [
        ("scenarios/efp.toml", "a.toml"),
        ("scenarios/classic.toml", "a.toml"),
        ("scenarios/ball.toml", "a.toml"),
        ("tests/reference/cell-devs/01_sir_grid/scenario.json", "a.json"),
        ("tests/reference/cell-devs/02_sir_graph/scenario.json", "a.json"),
    ] {
        let file = std::fs::read_to_string(shipped(path)).unwrap();
        let file: String = file.split_inclusive('\n').filter(|line| !line.starts_with('#')).collect();
        let mut refused = 0;
        for _ in 0..40 {
            let mutant = mutate(&file, &mut random);
            let output = scratch.write(name, &mutant).call(&["run", name, "--until=0.001", "--overwrite"], "");
            assert!(matches!(output.status.code(), Some(0..=2)), "{mutant}\n{}", text(&output.stderr));
            refused += usize::from(!output.status.success());
        }
        assert!((1..40).contains(&refused), "{path}");
    }
}

#[test]
fn mutated_files_of_cadmium_v1_never_panic() {
    let (scratch, mut random) = (Scratch::new(), fastrand::Rng::with_seed(2));
    scratch.write("a.rhai", SUM);
    for file in [EARLY_GRID, LATE_GRID] {
        let is_refused = |_: &u8| {
            let mutant = mutate(file, &mut random);
            let output = scratch.write("a.json", &mutant).call(&["check", "a.json", "--rules=a.rhai"], "");
            assert!(matches!(output.status.code(), Some(0 | 2)), "{mutant}\n{}", text(&output.stderr));
            !output.status.success()
        };
        assert!((1..30).contains(&(0..30).filter(is_refused).count()));
    }
}
