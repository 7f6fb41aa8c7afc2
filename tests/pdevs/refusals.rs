//! Wrong coupled files are refused with the place and the cause.

use crate::command::{Scratch, text};

const COMPONENTS: &str = "
[components]
clock = { atomic = 'generator', period = 1 }
server = { atomic = 'processor', service_time = 1 }
forest = { model.name = 'fire', space.size = [3, 3] }
crew = { atomic = 'relay', set.water = 1 }
";

#[test]
fn wrong_couplings_and_selects() {
    let scratch = Scratch::new();
    for (top, cause) in [
        (
            "couplings = ['clock.out -> forest.in']",
            "`clock.out` carries {id: int}, but `forest.in` carries {heat: float, water: float} at x, y",
        ),
        ("couplings = ['clock.out -> server.in', 'server.out -> forest.in']", "`server.out` carries {id: int}"),
        ("couplings = ['clock.uot -> server.in']", "did you mean `out`?"),
        ("couplings = ['clok.out -> server.in']", "did you mean `clock`?"),
        ("couplings = ['server.in -> clock.stop']", "`in` is an input port"),
        ("couplings = ['clock -> server']", "`clock` is a component"),
        ("couplings = ['server.out -> server.in']", "directly to itself"),
        ("couplings = ['clock.out -> server.in', 'clock.out->server.in']", "listed twice"),
        ("couplings = ['clock.out server.in']", "`->`"),
        ("couplings = [['clock.out', 'server.in']]", "component.port -> component.port"),
        ("couplings = ['a -> b']\ninputs = ['a']\noutputs = ['b']", "straight to an output"),
        ("coupling = []", "did you mean `couplings`?"),
        ("inputs.a = { n = 'integer' }", "`n` cannot be"),
        ("select = ['clock', 'clock']", "listed twice"),
        ("select.rules = [{ imminent = ['clock', 'crew'], choose = 'server' }]", "one of its imminent"),
    ] {
        scratch.write("bad.toml", &format!("{top}{COMPONENTS}")).refuse(
            &["check", "bad.toml"],
            "",
            &["bad.toml:1:", cause],
        );
    }
}

#[test]
fn wrong_components() {
    let scratch = Scratch::new();
    for (line, cause) in [
        ("clock = { atomic = 'sink' }", "duplicate"),
        ("Clock = { atomic = 'sink' }", "apart from case"),
        ("'../up' = { atomic = 'sink' }", "cannot be the name"),
        ("x = { atomic = 'generater' }", "did you mean `generator`?"),
        ("x = { atomic = 'generator' }", "needs `period`"),
        ("x = { atomic = 'generator', period = 0 }", "must be positive"),
        ("x = { atomic = 'relay', delay = -1 }", "not between 0"),
        ("x = { period = 1 }", "does not say what it is"),
        ("x = { inputs = ['p'], outputs = ['p'], components = {} }", "two ports called `p`"),
        ("couplings = ['clock.out -> server.in']", "move it up"),
        ("x = { atomic = 'qss', variables.v.derivative = '1' }", "needs `quantum`"),
        ("x = { atomic = 'qss', quantum = 1, variables.v.derivative = 'w' }", "`w`"),
    ] {
        scratch.write("bad.toml", &format!("{COMPONENTS}{line}")).refuse(
            &["check", "bad.toml"],
            "",
            &["bad.toml:", cause],
        );
    }
    let file = format!("couplings = ['crew.out -> forest.in']{}", COMPONENTS.replace("water", "watre"));
    scratch.write("bad.toml", &file).refuse(&["run", "bad.toml"], "", &["bad.toml:6:", "did you mean `water`?"]);
    scratch.write("ok.toml", COMPONENTS).refuse(
        &["run", "ok.toml", "--engine=modular"],
        "",
        &["Cell-DEVS models only"],
    );
    assert!(!scratch.path("runs").exists());
}

#[test]
fn faults_of_a_run_name_the_components() {
    let scratch = Scratch::new();
    scratch.write("far.csv", "time,x,y,heat\n2,7,1,900\n");
    let source = "couplings = ['far.out -> forest.in']\nuntil = 3".to_owned()
        + COMPONENTS
        + "far = { atomic = 'replay', file = 'far.csv' }";
    let endless = "max_rounds = 30\ncouplings = ['clock.out -> a.in', 'a.out -> b.in', 'b.out -> a.in']".to_owned()
        + COMPONENTS
        + "a.atomic = 'relay'\nb.atomic = 'relay'";
    for (file, parts) in [(source, ["`forest` at time 2", "(7, 1)"]), (endless, ["`a`", "`b`"])] {
        let output = scratch.write("bad.toml", &file).call(&["run", "bad.toml", "--overwrite"], "");
        let message = text(&output.stderr);
        assert!(output.status.code() == Some(1) && parts.iter().all(|part| message.contains(part)), "{message}");
    }
}
