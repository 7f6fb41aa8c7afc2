//! Phases, `init`, and the shipped scenarios that use them.

use crate::command::Scratch;
use crate::support::{printed, run_every_way, with_model};

#[test]
fn each_phase_sees_what_the_one_before_wrote() {
    let script = r#"
        neighborhood([[-1]]);
        boundary("wrapped");
        field("n", 0);
        phases(["shift", "react", "shift"]);
        fn init(cell) { cell.n = cell.x; }
        fn shift(cell) { cell.neighbor(-1).n }
        fn react(cell) { cell.n *= 10; }
        print(scenario(#{ until: 1, space: #{ size: [4] } }).run().values("n"));
    "#;
    assert_eq!(printed(script), ["[20, 30, 0, 10]"]);
}

/// Most phases change nothing in a tile, which must still take the one that does.
#[test]
fn a_particle_crosses_resting_tiles_in_one_phase_of_three() {
    let rules = r#"
        neighborhood([[0, -1]]);
        field("on", false); field("mark", false);
        phases(["idle", "look", "go_on"]);
        fn idle(cell) { }
        fn look(cell) { cell.mark = cell.neighbor(0, -1).on; }
        fn go_on(cell) { cell.on = cell.mark; cell.mark = false; }
    "#;
    let keys =
        "space = { size = [100000, 100000], boundary = 'fixed' }\ninitial.on = { value = true, cells = [[5, 5]] }
        record = { mode = 'final', skip_background = true }";
    let scratch = with_model(rules, keys);
    run_every_way(&scratch, 70.0, 140.0);
    assert_eq!(scratch.table("out/cells").numbers("y"), [145.0]);
}

#[test]
fn phases_run_on_graphs_with_draws_of_their_own() {
    let script = r#"
        field("a", 0.0); field("b", 0.0); field("seen", 0.0);
        phases(["first", "second"]);
        fn first(cell) { cell.a = uniform(); }
        fn second(cell) { cell.b = uniform(); for n in cell.neighbors { cell.seen += n.a; } }
        let run = scenario(#{ until: 1, space: #{ graph: "ring", size: 50, degree: 2 } }).run();
        print([abs(run.sum("seen") - 2 * run.sum("a")) < 1e-9, run.sum("a") != run.sum("b"), run.min("b") > 0]);
    "#;
    assert_eq!(printed(script), ["[true, true, true]"]);
}

#[test]
fn init_completes_the_painted_state_in_every_style_and_engine() {
    let init = r#"field("n", 1); fn init(cell) { cell.n = 2 * cell.n + cell.x; }"#;
    for (rule, engine) in
        [("next(cell)", "ecs"), ("compute(cell)", "ecs"), ("compute(cell)", "modular"), ("react(cell, bag)", "ecs")]
    {
        let scratch =
            with_model(&format!("{init} fn {rule} {{ }}"), "space.size = [3]\ninitial.n = { value = 5, cells = [1] }");
        scratch.succeeds(&format!("run s.toml --until 2 --engine {engine} --out out"));
        assert_eq!(scratch.table("out/cells").numbers("n"), [2.0, 11.0, 4.0], "{rule} on {engine}");
    }
}

#[test]
fn phases_must_be_defined_and_leave_no_next() {
    for (rules, cause) in [
        ("phases([\"flow\"]);", "no `fn flow(cell)`"),
        ("phases([]); fn next(cell) { }", "takes the names of functions"),
        ("phases([\"flow\"]); fn flow(cell) { } fn next(cell) { }", "a model with `phases` never calls `next`"),
    ] {
        with_model(&format!("field(\"n\", 0); {rules}"), "space.size = [3]").refuses("check s.toml", cause);
    }
}

fn shipped(name: &str) -> String {
    format!("{}/scenarios/{name}", env!("CARGO_MANIFEST_DIR"))
}

#[test]
fn the_magnet_has_onsagers_magnetisation() {
    let scratch = Scratch::with(&[]);
    let flags =
        "--set space.size=[32,32] --set initial.spin=1 --until 500 --record none --set record.aggregate_every=1";
    for temperature in [1.8, 2.0, 3.0] {
        let ising = shipped("ising.toml");
        scratch.succeeds(&format!("run {ising} {flags} --set model.temperature={temperature} --out out --overwrite"));
        let found = scratch.table("out/aggregates").numbers("magnetisation")[101..].iter().sum::<f64>() / 400.0;
        let exact = (1.0 - f64::sinh(2.0 / temperature).powi(-4)).max(0.0).powf(0.125);
        assert!(
            (found - exact).abs() < if exact > 0.0 { 0.008 } else { 0.04 },
            "{found} at {temperature}, not {exact}"
        );
    }
}

#[test]
fn all_of_the_storm_is_on_the_ground_or_has_drained() {
    let scratch = Scratch::with(&[]);
    let valley = "--set space.size=[30,20] --set initial.elevation={expression='0.4*x+abs(y-10)*0.3'}";
    scratch.succeeds(&format!(
        "run {} {valley} --set record.probes.gauge=[1,10] --until 240 --out out",
        shipped("rain.toml")
    ));
    let aggregates = scratch.table("out/aggregates");
    let [times, stored, drained, discharge] =
        ["time", "water_sum", "drained", "discharge"].map(|name| aggregates.numbers(name));
    for (row, time) in times.iter().enumerate() {
        let fallen: f64 = [(0.0, 10.0), (30.0, 50.0), (60.0, 30.0)]
            .iter()
            .map(|(start, rate)| (time - start).clamp(0.0, 30.0) * rate / 60.0)
            .sum();
        assert!((1000.0 * stored[row] / 600.0 + drained[row] - fallen).abs() < 1e-9, "at {time}");
    }
    let peak = (0..times.len()).max_by(|&a, &b| discharge[a].total_cmp(&discharge[b])).unwrap();
    assert!(
        (60.0..=120.0).contains(&times[peak]) && discharge[times.len() - 1] < discharge[peak] / 2.0,
        "{discharge:?}"
    );
    assert!(aggregates.numbers("water_min").iter().all(|&depth| depth >= 0.0));
}
