//! `run.set` on many cells.

use crate::support::{attempt, printed};

const PLOTS: &str = r#"
    field("n", 0); field("depth", 0.5); field("wet", false); field("cover", ["bare", "grass", "tree"]);
    fn next(cell) { cell.n += 1; }
    fn twice(v) { 2 * v }
    let plots = scenario(#{ space: #{ size: [70, 60] }, initial: #{
        n: #{ uniform: [0, 9] }, wet: #{ value: true, probability: 0.5 }, cover: #{ value: "tree", probability: 0.3 },
    } });
    let run = plots.trial();
"#;

/// `map` is always interpreted, so it is the yardstick for what `set` compiles.
#[test]
fn a_function_gives_each_cell_what_the_interpreter_does() {
    let cases = [
        ("n", "|c| twice(c.x) - c.y * step + c.n / 2"),
        ("depth", "|c| if c.wet { sin(c.x * 0.1) } else if c.cover == \"tree\" { levels[c.n % 2] }"),
        ("cover", "|c| if c.x > c.y { \"grass\" } else { c.cover }"),
        ("wet", "|c| { if c.x < 5 { return false; } if c.y < 9 { true } }"),
        ("n", "|c| `${c.x}`.len()"),
    ];
    let check = |(field, function)| {
        format!(
            "let f = {function};
            let expected = run.cells().map(|c| f.call(c) ?? c.{field});
            let before = run.values(\"{field}\");
            run.set(\"{field}\", f);
            print(run.values(\"{field}\") == expected && expected != before);"
        )
    };
    let script = format!("{PLOTS} let step = 3; let levels = [1.5, 2.5]; {}", cases.map(check).concat());
    assert_eq!(printed(&script), ["true"; 5]);
}

#[test]
fn a_function_that_draws_or_counts_is_called_for_each_cell_in_reading_order() {
    let study = r#"
        let calls = 0;
        run.set("n", |c| { calls += 1; calls });
        print([calls, run.get("n", 3, 2)]);
        run.set("depth", |c| uniform());
        print(run.max("depth") > 0.99 && run.min("depth") < 0.01);
    "#;
    assert_eq!(printed(&[PLOTS, study].concat()), ["[4200, 144]", "true"]);
}

#[test]
fn an_array_or_a_value_reaches_just_the_cells_of_the_place() {
    let study = r#"
        run.set("n", 0);
        run.set("n", [1, 2, 3], [[69, 59], [0, 0], [64, 1]]);
        print([run.get("n", 0, 0), run.get("n", 64, 1), run.get("n", 69, 59), run.sum("n")]);
        run.set("n", 10, #{ box: #{ from: [60, 30], to: [69, 39] } });
        run.set("depth", run.values("n"));
        run.run_to(1);
        print([run.sum("depth"), run.sum("n")]);
    "#;
    assert_eq!(printed(&[PLOTS, study].concat()), ["[1, 2, 3, 6]", "[1006.0, 5206]"]);
}

#[test]
fn a_value_that_the_field_cannot_hold_is_refused() {
    for (call, complaint) in [
        (r#"run.set("n", |c| c.x / 2.0)"#, "`n` must be a whole number, not 0.5"),
        (r#"run.set("n", |c| c.wet)"#, "`n` must be a whole number, not `"),
        (r#"run.set("n", |c| 1 / (c.y - 59))"#, "by zero"),
        (r#"run.set("n", [1, 2])"#, "`n` needs 4200 values here, not 2"),
    ] {
        let ended = attempt(&format!("{PLOTS} {call};"), "");
        assert!(ended.stderr.contains(complaint), "{call}: {}", ended.stderr);
    }
}
