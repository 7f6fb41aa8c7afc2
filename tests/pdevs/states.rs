//! State diagrams.

use crate::command::{Scratch, shipped, text};

const PROCESSOR: &str = r#"
inputs = ["in"]
outputs.out = { id = "int" }
variables = { job = -1 }
states = { idle = {}, busy = { after = 5 } }
record = true
transitions = [
    { from = "idle", to = "busy", on = "in", set.job = "message.id" },
    { from = "busy", to = "idle", send.out = "job" },
]
"#;

/// A generator that feeds the component `d`, whose output goes to `log`.
fn fed(period: f64, component: &str) -> Scratch {
    let scratch = Scratch::new();
    let frame = "until = 12\ncouplings = ['jobs.out -> d.in', 'd.out -> log.in']\ncomponents.log.atomic = 'sink'";
    let jobs = format!("components.jobs = {{ atomic = 'generator', period = {period} }}");
    scratch.write("m.toml", &format!("{frame}\n{jobs}\n[components.d]\n{component}"));
    scratch
}

fn log(scratch: &Scratch) -> Vec<String> {
    scratch.run("m.toml", &[]);
    scratch.rows("out/ports/log", &["time", "id"])
}

#[test]
fn a_processor_drawn_as_states_is_the_library_s() {
    for period in [2.0, 2.5, 5.0, 7.0] {
        assert_eq!(log(&fed(period, PROCESSOR)), log(&fed(period, "atomic = 'processor'\nservice_time = 5")));
    }
    let scratch = fed(2.0, PROCESSOR);
    assert_eq!(log(&scratch), ["5,0", "11,3"]);
    let states = scratch.rows("out/ports/d", &["time", "state", "job"]);
    assert_eq!(states, ["0,idle,-1", "0,busy,0", "5,idle,0", "6,busy,3", "11,idle,3", "12,busy,6"]);
}

#[test]
fn input_keeps_or_restarts_the_time_and_meets_it_in_the_chosen_order() {
    let with = |arrow: &str| PROCESSOR.replace("},\n]", &format!("}},\n{{ from = 'busy', on = 'in', {arrow} }}]"));
    assert_eq!(log(&fed(2.0, &with("set.job = 'message.id', keep = true"))), ["5,2", "11,5"]);
    assert_eq!(log(&fed(2.0, &with("set.job = 'message.id', guard = 'message.id < 3'"))), ["9,2"]);
    assert_eq!(log(&fed(5.0, PROCESSOR)), ["5,0", "10,1"]);
    assert_eq!(log(&fed(5.0, &format!("confluent = 'external_first'{PROCESSOR}"))), ["5,0"]);
}

const GAMBLER: &str = r#"
inputs = ["in"]
outputs.out = { id = "int", side = ["a \"b\"", "c"] }
constants = { limits = { most = 9 } }
variables = { a = 1, b = 2, lucky = false, seen = [] }
states = { wait = { after = "exponential(2.0) // by chance" }, tell = { after = 0 } }
transitions = [
    { from = "wait", to = "tell", set = { a = "b", b = "a", lucky = "chance(0.5)" } },
    { from = "wait", on = "in", keep = true, set.seen = "seen.filter(|id| id > a) + [message.id]" },
    { from = "tell", to = "wait", guard = "lucky", send.out = { id = "a * 100 + integer(0, limits.most)" } },
    { from = "tell", to = "wait", send.out = '#{ id: b * 100 + seen.len(), side: "c" }' },
]
"#;

#[test]
fn the_generated_script_gives_the_same_rows() {
    let scratch = fed(1.0, GAMBLER);
    let drawn = log(&scratch);
    assert!(drawn.len() > 12 && [",10", ",20"].iter().all(|id| drawn.iter().any(|row| row.contains(id))), "{drawn:?}");
    scratch.succeed(&["generate", "m.toml", "-o", "d.rhai"]);
    scratch.run("m.toml", &["--set", "components.d={ script = 'd.rhai' }"]);
    assert_eq!(scratch.rows("out/ports/log", &["time", "id"]), drawn);
    scratch.refuse(&["generate", "m.toml", "e"], "", &["no state diagram `e`", "`d`"]);
}

#[test]
fn the_crossing_stops_its_cars_and_resumes_to_the_same_rows() {
    let (scratch, file) = (Scratch::new(), shipped("scenarios/crossing.toml"));
    assert_eq!(text(&scratch.succeed(&["check", &file]).stderr), "");
    let rows = |table: &str, columns: &[&str]| scratch.rows(&format!("out/{table}"), columns);
    let tables =
        || (rows("ports/light", &["time", "state", "called"]), rows("cells", &["time", "x", "speed", "signal"]));
    scratch.run(&file, &["--until", "150"]);
    let whole = tables();
    let red: u32 = whole.0.iter().find(|row| row.contains("red")).unwrap().split(',').next().unwrap().parse().unwrap();
    assert!(whole.0.contains(&format!("{},green,false", red + 15)));
    assert!(whole.1.iter().any(|row| row.starts_with(&format!("{red},120,")) && row.ends_with("red")));
    assert!(whole.1.iter().any(|row| row.ends_with(",119,0,none")));
    scratch.run(&file, &["--until", &(red + 3).to_string(), "--checkpoint-every", "20"]);
    scratch.succeed(&["resume", "out", "--until", "150"]);
    assert_eq!(tables(), whole);
    for out in ["a.svg", "a.dot"] {
        scratch.succeed(&["diagram", &file, "-o", out]);
        assert!(
            ["after red_time", "button? [!called]", "signal! stop: true"]
                .iter()
                .all(|part| scratch.read(out).contains(part))
        );
    }
}

#[test]
fn check_finds_what_cannot_happen_and_what_takes_no_time() {
    let diagram = "inputs = ['in', 'spare']\noutputs = ['out']\nconstants.now = 0
        states = { idle = {}, ping = { after = 0 }, pong = { after = 'now' }, lost = { after = 1 } }
        transitions = [{ from = 'idle', to = 'ping', on = 'in' }, { from = 'idle', to = 'lost', on = 'in' },
            { from = 'idle', to = 'lost' }, { from = 'ping', to = 'pong' }, { from = 'pong', to = 'ping' }]";
    let warnings = text(&fed(1.0, diagram).succeed(&["check", "m.toml"]).stderr);
    for expected in [
        "`lost` is unreachable",
        "`lost` has a time, but no internal transition",
        "uses the port `spare`",
        "uses the port `out`",
        "`ping` -> `pong` -> `ping` takes no time",
        "the state is passive",
        "an earlier one without a guard",
    ] {
        assert_eq!(warnings.matches(expected).count(), 1, "{expected}: {warnings}");
    }
    assert_eq!(text(&fed(1.0, PROCESSOR).succeed(&["check", "m.toml"]).stderr).matches("in `d`").count(), 0);
}

#[test]
fn check_finds_a_loop_of_couplings_that_takes_no_time() {
    for (after, delay, warnings) in [(0, 0, 1), (0, 1, 0), (1, 0, 0)] {
        let (scratch, diagram) = (Scratch::new(), PROCESSOR.replace("after = 5", &format!("after = {after}")));
        let frame = format!(
            "couplings = ['d.out -> r.in', 'r.out -> d.in']\ncomponents.r = {{ atomic = 'relay', delay = {delay} }}"
        );
        scratch.write("m.toml", &format!("{frame}\n[components.d]{diagram}"));
        let said = text(&scratch.succeed(&["check", "m.toml"]).stderr);
        assert_eq!(
            said.matches("`d.in` -> `d.out` -> `r.in` -> `r.out` -> `d.in` may take no time").count(),
            warnings,
            "{said}"
        );
    }
}

#[test]
fn faults_point_at_their_line_of_the_scenario() {
    for (right, wrong, cause, line) in [
        ("to = \"busy\"", "to = \"bussy\"", "did you mean `busy`?", 13),
        ("on = \"in\"", "on = \"out\"", "no input port `out`", 13),
        ("set.job", "set.jobs", "no variable `jobs`", 13),
        ("message.id", "mesage.id", "did you mean `message`?", 13),
        ("message.id", "1) + (2", "", 13),
        ("message.id", "job = 1", "cannot assign", 13),
        ("on = \"in\"", "on = \"in\", send.out = 1", "cannot send", 13),
        ("out = \"job\"", "out = \"message\"", "only an external", 14),
        ("out = \"job\"", "out = { di = 1 }", "no field `di`", 14),
        ("send.out", "guard = \"chance(0.5)\", send.out", "cannot call `chance`", 14),
        ("after = 5", "after = -5", "0 or more", 10),
        ("job = -1", "job = -1, state = 0", "taken already", 9),
        ("{ id = \"int\" }", "\"auto\"", "has no fields", 14),
    ] {
        let scratch = fed(2.0, &PROCESSOR.replace(right, wrong));
        scratch.refuse(&["check", "m.toml"], "", &[cause, &format!("m.toml:{line}:")]);
    }
    for (right, wrong, cause, line) in [
        ("message.id", "10 / (message.id - 3)", "`d` at time 6", 13),
        ("send.out", "guard = \"job > 0\", send.out", "no internal transition applies", 5),
        ("message.id", "0.5", "keeps the type", 9),
    ] {
        let output = fed(2.0, &PROCESSOR.replace(right, wrong)).call(&["run", "m.toml"], "");
        let message = text(&output.stderr);
        assert!(message.contains(cause) && message.contains(&format!("m.toml:{line}:")), "{message}");
    }
}
