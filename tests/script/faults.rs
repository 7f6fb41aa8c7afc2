//! What goes wrong in a running rule stops the run, with the script's line, the cell and the time.

use crate::command::Scratch;
use crate::support::attempt;

const FAULTS: [(&str, &str); 14] = [
    ("cell.v = 1 / zero;", "division by zero"),
    ("cell.v = 1 % zero;", "division by zero"),
    ("cell.v = to_int(1.5 / zero);", "division by zero"),
    ("cell.v = 9223372036854775807 - zero + 1;", "overflow"),
    ("cell.v = (-9223372036854775807 - 1) / (zero - 1);", "overflow"),
    ("cell.v = 10 ** (zero + 19);", "overflow"),
    ("cell.v = to_int(1e19 + zero);", "overflow"),
    ("cell.v = [1, 2, 3][zero + 3];", "the index 3 is out of range: there are 3 elements"),
    ("cell.a[zero - 3] = 1;", "the index -3 is out of range"),
    ("cell.small = zero + 256;", "`small` must be from 0 to 255, not 256"),
    ("while zero == 0 { cell.v = 1; }", "endless"),
    ("for k in 0..9223372036854775807 { cell.v = k; }", "endless"),
    ("cell.v = cell.integer(1, zero);", "the empty range 1..=0"),
    ("throw \"too {} hot\";", "too {} hot"),
];

fn script(functions: &str, statement: &str, space: &str) -> String {
    format!(
        "field(\"v\", 0); field(\"a\", [0, 0]); field(\"small\", 0, #{{ min: 0, max: 255 }});
        fn work(cell) {{ let zero = cell.v * 0; if cell.time < 2 || cell.x < 5 || cell.y < 3 {{ cell.v += 1; return; }}
        {statement}
        }} {functions} scenario(#{{ until: 5, space: #{{ {space} }} }}).run();"
    )
}

#[test]
fn each_fault_names_its_line_cell_and_time_in_each_style() {
    let styles = [
        "fn next(cell) { work(cell); }",
        "fn compute(cell) { work(cell); }",
        "fn time_advance(cell) { 1 } fn internal(cell) { cell.suggest(1); } fn react(cell, bag) { work(cell); }",
    ];
    for ((statement, cause), functions) in FAULTS.into_iter().flat_map(|fault| styles.map(|style| (fault, style))) {
        let ended = attempt(&script(functions, statement, "size: [8, 5]"), "");
        ended.expect(1, cause).expect(1, "model.rhai:3:").expect(1, "cell (5, 3) at time 2");
    }
}

#[test]
fn an_endless_loop_is_not_paid_for_in_every_cell() {
    let scratch =
        Scratch::with(&[("model.rhai", &script("fn next(cell) { work(cell); }", "loop {}", "size: [400, 400]"))]);
    scratch.spawn("run model.rhai --threads 2 --record none").wait().expect(1, "cell (5, 3) at time 2");
    assert_eq!(scratch.manifest("runs/model")["status"], "failed");
}

#[test]
fn passes_within_passes_count_as_turns() {
    let nested = format!("{} cell.v += 1; {}", "for n in cell.neighbors { ".repeat(14), "}".repeat(14));
    attempt(&script("fn next(cell) { work(cell); }", &nested, "size: [8, 5]"), "").expect(1, "endless");
}

#[test]
fn reading_a_missing_neighbour_is_a_fault() {
    attempt(&script("fn next(cell) { work(cell); }", "cell.v = cell.neighbor(1, 0).v;", "size: [8, 5]"), "")
        .expect(1, "test `exists` first");
}

#[test]
fn an_offset_outside_the_neighbourhood_is_not_taken_for_a_missing_cell() {
    let cases = [
        ("if cell.neighbor(2, 0).exists { cell.v = 1; }", "the offset (2, 0) is not in `space.neighborhood`"),
        ("if cell.neighbor(zero).exists { cell.v = 1; }", "the offset (0) is not in `space.neighborhood`"),
        ("cell.v = cell.neighbor(0, 0, 1).v;", "this offset is not in `space.neighborhood`"),
    ];
    for (statement, cause) in cases {
        let ended = attempt(&script("fn next(cell) { work(cell); }", statement, "size: [8, 5]"), "");
        ended.expect(1, cause).expect(1, "model.rhai:3:");
    }
    let too_far =
        "fn time_advance(cell) { 1 } fn internal(cell) { cell.influencee(0, -2).suggest(); } fn react(cell, bag) {}";
    attempt(&script(too_far, "", "size: [8, 5]"), "").expect(1, "the offset (0, -2) is not in `space.influencees`");
}

#[test]
fn a_fault_in_an_arm_that_is_not_taken_is_none() {
    let statement =
        "if zero > 0 { cell.v = zero + 9223372036854775807 + 1; } else if zero < 0 { cell.v = [1][5] / 0; }";
    attempt(&script("fn next(cell) { work(cell); }", statement, "size: [8, 5]"), "").expect(0, "");
}

#[test]
fn a_negative_time_advance_names_the_cell() {
    let functions = "fn time_advance(cell) { 3 - cell.x } fn react(cell, bag) {}";
    attempt(&script(functions, "", "size: [5]"), "").expect(1, "negative").expect(1, "cell (4)");
}
