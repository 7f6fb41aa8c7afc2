//! Atomics in Rhai, coupled from a scenario.

use crate::command::Scratch;
use crate::support::with_copies;

fn coupled(script: &str, events: &str) -> Scratch {
    let scenario = "until = 12\ncouplings = ['events.out -> it.in', 'it.out -> log.in']\n[components]\n\
        events = { atomic = 'replay', file = 'events.csv' }\nit = { script = 'it.rhai' }\nlog = { atomic = 'sink' }";
    Scratch::with(&[("it.rhai", script), ("events.csv", events), ("s.toml", scenario)])
}

/// Ticks every 5, and reports the transitions that it has had since the last tick, and their elapsed times.
const WITNESS: &str = r#"
    const PERIOD = 5;
    input_port("in"); output_port("out", #{ seen: 0, draw: 0.0 });
    state("seen", []);
    fn note(kind) { this.seen.push(kind * 10 + elapsed().to_int()); }
    fn time_advance() { PERIOD }
    fn output() { for seen in this.seen { send("out", #{ seen: seen, draw: uniform() }); } }
    fn internal() { this.seen = []; this.note(1); }
    fn external(inputs) { this.note(1 + inputs.in.len()); keep_schedule(); }
"#;

#[test]
fn transitions_come_in_order_with_their_elapsed_times() {
    let confluent = "fn confluent(inputs) { this.seen = []; this.note(9); }";
    for (more, expected) in [("", &[13.0, 22.0, 30.0][..]), (confluent, &[22.0, 93.0])] {
        let scratch = coupled(&[WITNESS, more].concat(), "time,n\n2,1\n5,1\n5,2\n");
        scratch.succeeds("run s.toml --out out");
        let log = scratch.table("out/ports/log");
        let mut seen = log.numbers("seen");
        seen.sort_by(f64::total_cmp);
        assert_eq!((log.times(), &seen[..]), (vec![5.0, 10.0], expected));
    }
}

#[test]
fn the_state_and_the_draws_cross_a_checkpoint() {
    let scratch = coupled(WITNESS, "time,n\n2,1\n6,1\n8,1\n");
    scratch.succeeds("run s.toml --out whole");
    scratch.succeeds("run s.toml --out parts --until 7 --checkpoint-every 7");
    scratch.succeeds("resume parts --until 12");
    scratch.assert_same_tables("whole", "parts", &["ports/log"]);
    scratch.succeeds("run s.toml --out other --seed 1");
    assert_ne!(scratch.table("whole/ports/log"), scratch.table("other/ports/log"));
}

#[test]
fn a_scripted_crew_answers_a_fire_as_the_relay_does() {
    let scratch = with_copies(&["scenarios"]);
    scratch.succeeds("run fire-crew.toml --until 4 --out relay --set components.crew.delay=2");
    scratch.succeeds("run fire-crew.toml --until 4 --out script --set components.crew={script='crew.rhai'}");
    assert_eq!(scratch.table("relay/cells"), scratch.table("script/cells"));
}

#[test]
fn mistakes_name_the_script_and_the_time() {
    let ports = "input_port(\"in\"); output_port(\"out\", #{ n: 0 }); fn time_advance() { 3 }\n";
    let cases = [
        ("fn output() { send(\"uot\", 1); }", 2, "did you mean `out`?"),
        ("fn output() { send(\"out\", 0.5); }", 2, "whole number"),
        ("fn output() { send(\"out\", #{ x: 1 }); }", 2, "names a cell"),
        ("fn internal() { send(\"out\", 1); }", 2, "only `output`"),
        ("fn internal() { this.count += 1; }", 2, "count"),
        ("fn internal() { 1 / 0 }", 1, "division by zero"),
    ];
    for (function, code, part) in cases {
        let ended = coupled(&[ports, function].concat(), "time,n\n9,1\n").spawn("run s.toml").wait();
        ended.expect(code, part).expect(code, "it.rhai:2:").expect(code, "time 3");
    }
    coupled(&[ports, "fn internal(state) {}"].concat(), "time,n\n").refuses("run s.toml", "the state is `this`");
    coupled(WITNESS, "time,n\n").refuses("run s.toml --set components.it.parameters.rate=1", "no parameter `rate`");
}

#[test]
fn a_name_is_declared_once() {
    let cases = [
        (r#"state("seen", 0);"#, "`seen` is declared twice"),
        (r#"parameter("rate", 1); parameter("rate", 2);"#, "`rate` is declared twice"),
        (r#"parameter("PERIOD", 1);"#, "also a constant"),
    ];
    for (more, cause) in cases {
        coupled(&[WITNESS, more].concat(), "time,n\n").refuses("run s.toml", cause);
    }
}

#[test]
fn a_state_cannot_deepen_for_ever() {
    let script = r#"input_port("in"); output_port("out", #{ n: 0 }); state("past", []);
        fn time_advance() { 0.1 } fn internal() { this.past = [this.past]; }"#;
    let ended = coupled(script, "time,n\n").spawn("run s.toml").wait();
    ended.expect(1, "the limit of 64 levels").expect(1, "it.rhai").expect(1, "time 6.3");
}
