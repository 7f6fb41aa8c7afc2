//! Distributions, and picking among the entries of a list.

use crate::support::{attempt, printed};

/// The values of `v` after one step of `rule` on a torus, where `k` is the column modulo 3.
fn after_a_step(rule: &str) -> Vec<f64> {
    let script = format!(
        r#"boundary("wrapped"); field("k", 0); field("v", 0.0); parameter("two", 2);
        fn next(cell) {{ {rule} }}
        let keys = #{{ until: 1, space: #{{ size: [60, 60] }}, initial: #{{ k: #{{ expression: "x % 3" }} }} }};
        for value in scenario(keys).trial().complete().values("v") {{ print(value); }}"#
    );
    printed(&script).iter().map(|line| line.parse().unwrap()).collect()
}

/// Checks the share of the cells in which `v` is 0, 1, 2 and so on.
#[track_caller]
fn assert_shares(rule: &str, weights: &[f64]) {
    let (values, total) = (after_a_step(rule), weights.iter().sum::<f64>());
    for (value, weight) in weights.iter().enumerate() {
        let (seen, expected) = (values.iter().filter(|&&v| v == value as f64).count(), 3600.0 * weight / total);
        assert!((seen as f64 - expected).abs() <= 4.0 * expected.sqrt(), "{rule}: {seen} of {value}");
    }
}

#[test]
fn neighbours_are_picked_evenly_or_by_weight_or_by_score() {
    assert_shares("cell.v = cell.neighbors.pick().index;", &[1.0; 8]);
    assert_shares("cell.v = cell.neighbors.pick(|n| n.dx == 1).index;", &[0., 0., 1., 0., 1., 0., 0., 1.]);
    assert_shares("cell.v = cell.neighbors.choice(|n| n.index % 4).index;", &[0., 1., 2., 3., 0., 1., 2., 3.]);
    assert_shares("cell.v = cell.neighbors.best(|n| n.dy).index;", &[0., 0., 0., 0., 0., 1., 1., 1.]);
    assert_shares("cell.v = cell.neighbors.best(|n| -n.dx, |n| n.dy != 0).index;", &[1., 0., 0., 0., 0., 1., 0., 0.]);
    assert_shares("cell.v = cell.neighbors.best(|n| -NEVER).index;", &[1.0; 8]);
    assert_shares("cell.v = to_int(cell.neighbors.pick(|n| n.k > two).exists);", &[1.0, 0.0]);
    assert_shares("cell.v = to_int(cell.neighbors.choice(|n| 0).exists);", &[1.0, 0.0]);
}

#[test]
fn closures_share_what_they_capture() {
    assert_shares("cell.v = cell.neighbors.count(|n| n.k == cell.k);", &[0.0, 0.0, 1.0]);
    assert_shares("let d = 5; let at = |n| n.dx == d; d = 1; cell.v = cell.neighbors.count(at);", &[0., 0., 0., 1.]);
    let nested = "cell.v = cell.neighbors.count(|n| cell.neighbors.count(|m| m.k == n.k) == two);";
    assert_shares(nested, &[0.0, 0.0, 1.0]);
}

#[test]
fn rules_draw_counts_and_choices() {
    assert_shares("cell.v = binomial(3, 0.5);", &[1.0, 3.0, 3.0, 1.0]);
    assert_shares("cell.v = binomial(cell.k, 1);", &[1.0; 3]);
    assert_shares("cell.v = min(poisson(ln(2)), 1);", &[1.0, 1.0]);
    assert_shares("cell.v = to_int(gamma(1, two) > 2 * ln(4));", &[3.0, 1.0]);
    assert_shares("cell.v = choice([1, 0, cell.k * 0 + 2.5, 0]);", &[1.0, 0.0, 2.5, 0.0]);
    assert_shares("cell.v = to_int(choice(#{ wet: 3, dry: 1 }) == \"wet\");", &[1.0, 3.0]);
}

#[test]
fn interpreted_scripts_have_the_same_draws() {
    let script = "print([binomial(9, 1), poisson(0), gamma(0, 1), choice([0, 2, 0]), choice(#{ b: 1, a: 0 })]);";
    assert_eq!(printed(script), [r#"[9, 0, 0.0, 1, "b"]"#]);
    attempt("poisson(-1);", "").expect(1, "a mean from 0");
}

#[test]
fn bad_arguments_stop_the_run_and_bad_calls_are_refused() {
    let cases = [
        ("binomial(cell.x - 1, 0.5)", 1, "cell (0, 0)"),
        ("binomial(4, 0.6 * cell.x)", 1, "cell (2, 0)"),
        ("poisson(sqrt(-1.0 - cell.x))", 1, "a mean from 0"),
        ("gamma(1, -cell.x)", 1, "at least 0"),
        ("choice([cell.x, 0])", 1, "above 0"),
        ("cell.neighbors.choice(|n| n.dx).index", 1, "at least 0"),
        ("cell.neighbors.best(|n| sqrt(n.dx)).index", 1, "NaN"),
        ("cell.neighbors.pick(|n| false).v", 1, "test `exists` first"),
        ("binomial(2.5, 0.5)", 2, "to_int()"),
        ("choice([])", 2, "needs weights"),
        ("cell.neighbors.pick(true).v", 2, "a closure of one argument"),
        ("cell.neighbors.pick(|n| n.v).v", 2, "true or false"),
        ("cell.neighbors.best().v", 2, "best(|n| score"),
        ("{ let sum = 0; cell.neighbors.count(|n| { sum += 1; true }) }", 2, "cannot change `sum`"),
    ];
    for (value, status, part) in cases {
        let rule = format!("field(\"v\", 0.0);\nfn next(cell) {{ cell.v = {value}; }}\n");
        let study = "scenario(#{ until: 1, space: #{ size: [40, 40] } }).trial().complete();";
        attempt(&(rule + study), "").expect(status, "model.rhai:2:").expect(status, part);
    }
}
