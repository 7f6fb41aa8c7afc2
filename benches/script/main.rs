//! Scripted models beside the built-in ones, through the command, on one thread: `cargo bench --bench script`.
//!
//! Each figure is the best of several runs, taken in turns. With `-- --test`, each case runs once and small.

use std::path::Path;
use std::process::Command;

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

fn main() {
    let has = |flag: &str| std::env::args().any(|argument| argument == flag);
    let is_trial = has("--test") || !has("--bench");
    println!("{:<14} {:>12} {:>12} {:>6} {:>12}", "ns/transition", "built-in", "scripted", "ratio", "compile, ms");
    for case in CASES {
        let (side, repeats) = if is_trial { (16, 1) } else { (case.side, 5) };
        let (mut best, mut compiling) = ([f64::INFINITY; 2], f64::INFINITY);
        for _ in 0..repeats {
            let timings = [false, true].map(|is_scripted| case.run(side, is_scripted));
            assert_eq!(timings[0].transitions, timings[1].transitions, "both must do the same work");
            for (best, timing) in best.iter_mut().zip(timings) {
                *best = best.min(1e9 * timing.simulate / timing.transitions as f64);
            }
            // On a tiny grid, setting up is little but compiling.
            compiling = compiling.min(1e3 * case.run(4, true).setup);
        }
        let [built_in, scripted] = best;
        println!("{:<14} {built_in:>12.2} {scripted:>12.2} {:>6.2} {compiling:>12.1}", case.name, scripted / built_in);
    }
}
