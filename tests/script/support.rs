//! Short ways to run a script.

use std::path::Path;

use crate::command::{Ended, Scratch};

/// Runs `script` as a scenario script.
pub fn attempt(script: &str, flags: &str) -> Ended {
    Scratch::with(&[("model.rhai", script)]).spawn(&format!("run model.rhai {flags}")).wait()
}

/// The lines that a scenario script prints.
#[track_caller]
pub fn printed(script: &str) -> Vec<String> {
    attempt(script, "").expect(0, "").stdout.lines().map(str::to_owned).collect()
}

/// A scratch folder with copies of the files of some of the repository's folders.
pub fn with_copies(folders: &[&str]) -> Scratch {
    let scratch = Scratch::with(&[]);
    let files =
        folders.iter().flat_map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap());
    for file in files.map(Result::unwrap).filter(|file| file.path().is_file()) {
        std::fs::copy(file.path(), scratch.path(file.file_name().to_str().unwrap())).unwrap();
    }
    scratch
}

/// A scratch folder with `m.rhai`, and a scenario `s.toml` that runs its model with these keys.
pub fn with_model(rules: &str, keys: &str) -> Scratch {
    Scratch::with(&[("m.rhai", rules), ("s.toml", &format!("rules = 'm.rhai'\nmodel.name = 'm'\n{keys}"))])
}

/// Runs `s.toml` to `until` into `out`, and checks that more threads and a resume from `half` give the same.
#[track_caller]
pub fn run_every_way(scratch: &Scratch, half: f64, until: f64) {
    let run = "run s.toml --set record.aggregate_every=1 --overwrite";
    scratch.succeeds(&format!("{run} --until {until} --threads 1 --out out"));
    scratch.succeeds(&format!("{run} --until {half} --threads 3 --checkpoint-every {half} --out parts"));
    scratch.succeeds(&format!("resume parts --until {until}"));
    scratch.assert_same_tables("out", "parts", &["cells", "aggregates"]);
}
