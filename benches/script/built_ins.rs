//! Scripted models beside the built-in ones, through the command.

use std::path::Path;
use std::process::Command;

use crate::clock::median;

struct Case {
    name: &'static str,
    model: &'static str,
    rules: &'static str,
    side: u32,
    until: f64,
    initial: &'static str,
}

const CASES: [Case; 4] = [
    Case {
        name: "fire, warming",
        model: "fire",
        rules: "scenarios/fire.rhai",
        side: 1024,
        until: 0.4,
        initial: "temperature = { uniform = [310, 500] }",
    },
    Case {
        name: "fire, burning",
        model: "fire",
        rules: "scenarios/fire.rhai",
        side: 1024,
        until: 0.2,
        initial: "temperature = { uniform = [600, 800] }",
    },
    Case {
        name: "SIR",
        model: "sir",
        rules: "benches/rules/sir.rhai",
        side: 512,
        until: 30.0,
        initial: "s = 0.9\ni = { uniform = [0, 0.1] }",
    },
    Case {
        name: "heat",
        model: "heat",
        rules: "benches/rules/heat.rhai",
        side: 1024,
        until: 200.0,
        initial: "temperature = { uniform = [0, 100] }",
    },
];

struct Timing {
    setup: f64,
    simulate: f64,
    transitions: u64,
}

impl Case {
    fn run(&self, side: u32, is_scripted: bool) -> Timing {
        let Self { model, until, initial, .. } = self;
        let folder = tempfile::tempdir().unwrap();
        let scenario =
            format!("until = {until}\nmodel.name = '{model}'\nspace.size = [{side}, {side}]\n[initial]\n{initial}");
        std::fs::write(folder.path().join("case.toml"), scenario).unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_cellspace"));
        command.current_dir(&folder).args("run case.toml --threads 1 --record none --out out".split(' '));
        if is_scripted {
            command.arg("--rules").arg(Path::new(env!("CARGO_MANIFEST_DIR")).join(self.rules));
        }
        let ended = command.output().unwrap();
        assert!(ended.status.success(), "{}", String::from_utf8_lossy(&ended.stderr));
        let run: serde_json::Value =
            serde_json::from_slice(&std::fs::read(folder.path().join("out/run.json")).unwrap()).unwrap();
        let [setup, simulate] = ["setup", "simulate"].map(|part| run["seconds"][part].as_f64().unwrap());
        Timing { setup, simulate, transitions: run["transitions"]["internal"].as_u64().unwrap() }
    }
}

pub fn compare(is_trial: bool, is_chosen: impl Fn(&str) -> bool) {
    println!("\n| Model | Script, ns | Built-in, ns | Ratio | Compiling, ms |\n|---|---|---|---|---|");
    for case in CASES.iter().filter(|case| is_chosen(case.model)) {
        let (side, turns) = if is_trial { (16, 1) } else { (case.side, 5) };
        let turn = |_| {
            let timings = [true, false].map(|is_scripted| case.run(side, is_scripted));
            assert_eq!(timings[0].transitions, timings[1].transitions, "both must do the same work");
            let [scripted, built_in] = timings.map(|timing| 1e9 * timing.simulate / timing.transitions as f64);
            // On a tiny grid, setting up is little but compiling.
            [scripted, built_in, scripted / built_in, 1e3 * case.run(4, true).setup]
        };
        let turns: Vec<[f64; 4]> = (0..turns).map(turn).collect();
        let [scripted, built_in, ratio, compiling] =
            [0, 1, 2, 3].map(|at| median(turns.iter().map(|turn| turn[at]).collect()));
        println!("| {} | {scripted:.2} | {built_in:.2} | {ratio:.2} | {compiling:.1} |", case.name);
    }
}
