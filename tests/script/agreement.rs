//! Random rules: one function is run by the engine, compiled, and called by a script, interpreted.

use crate::support::printed;

/// Steps the run, and the same function by hand on maps that look like cells. Prints how many cells agreed.
const CHECK: &str = r#"
let width = 9;
let initial = #{ k: #{ uniform: [0, 9] }, f: #{ uniform: [-1, 1] }, kind: #{ choice: ["a", "b", "c"] } };
let space = #{ size: [width, 4], boundary: boundary, neighborhood: OFFSETS, weights: WEIGHTS };
let run = scenario(#{ space: space, initial: initial }).trial();
let agreed = 0;
for step in 1..=2 {
    let before = run.cells();
    run.run_to(step);
    for (after, id) in run.cells() {
        let cell = before[id];
        cell.neighbors = [];
        for (offset, index) in OFFSETS {
            let x = cell.x + offset[0];
            let y = cell.y + offset[1];
            if boundary == "open" && !(x in 0..width && y in 0..4) { continue; }
            let about = #{ dx: offset[0], dy: offset[1], index: index, weight: WEIGHTS[index] };
            cell.neighbors.push(before[(x + width) % width + (y + 4) % 4 * width] + about);
        }
        cell.time = run.time;
        let expected = next(cell);
        if before[id] + expected != after { throw `${cell} gave ${after}, not ${expected}`; }
        agreed += 1;
    }
}
print(agreed);
"#;

fn rule(random: &mut fastrand::Rng) -> String {
    const INTS: [&str; 7] = ["n.k", "cell.k", "n.dx", "n.dy * cell.x", "n.index", "count", "cell.neighbors[-1].k"];
    const FLOATS: [&str; 6] =
        ["n.f", "n.weight * n.f", "sum / 3", "exp(n.f) - cell.f", "cell.time", "min(n.f, cell.y)"];
    const TESTS: [&str; 6] =
        ["n.kind == cell.kind", "n.f > sum", "n.k.is_odd", "n.kind in [\"a\", \"c\"]", "count > 2", "true"];
    let mut statement = || {
        let [int, float, test] = [&INTS[..], &FLOATS, &TESTS].map(|choices| choices[random.usize(..choices.len())]);
        match random.u8(..7) {
            0 => format!("if {test} {{ count += {int}; }} else {{ sum -= {float}; }}"),
            1 => format!("if {test} && {int} > 3 {{ {} }}", ["break;", "continue;"][random.usize(..2)]),
            2 => format!("switch n.kind {{ \"a\" if {test} => {{ sum += {float}; }} \"b\" => {{ kind = n.kind; }} }}"),
            3 => format!("tally[abs({int}) % 3] += at;"),
            4 => format!("for other in cell.neighbors {{ if other.k < {int} {{ sum += other.f * other.weight; }} }}"),
            5 => format!("if {test} {{ kind = n.kind; }}"),
            _ => format!("sum += {float};"),
        }
    };
    let body = [statement(), statement(), statement(), statement()].join("\n");
    let offsets: Vec<[i32; 2]> = (0..random.usize(1..7)).map(|_| [random.i32(-2..=2), random.i32(-1..=1)]).collect();
    let weights: Vec<f64> = offsets.iter().map(|_| [1.0, 0.5, -2.0][random.usize(..3)]).collect();
    format!(
        "field(\"k\", 0); field(\"f\", 0.0); field(\"kind\", [\"a\", \"b\", \"c\"]);
        const OFFSETS = {offsets:?}; const WEIGHTS = {weights:?}; let boundary = {:?};
        fn next(cell) {{
            let count = 0; let sum = 0.0; let kind = cell.kind; let tally = [0, 0, 0];
            for (n, at) in cell.neighbors {{ {body} }}
            #{{ k: (count + tally[cell.k % 3] + cell.neighbors.len) % 10, f: sin(sum), kind: kind }}
        }}",
        ["open", "wrapped"][random.usize(..2)]
    )
}

#[test]
fn random_rules_agree_with_the_interpreter() {
    let mut random = fastrand::Rng::with_seed(9);
    for _ in 0..20 {
        assert_eq!(printed(&[&rule(&mut random), CHECK].concat()), ["72"]);
    }
}
