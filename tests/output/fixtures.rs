//! Runs and a sweep from the first release, which every later version must open and extend. Never make them again.

use std::fs;
use std::path::Path;

use crate::support::Scratch;

pub fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for path in fs::read_dir(from).unwrap().map(|entry| entry.unwrap().path()) {
        let target = to.join(path.file_name().unwrap());
        if path.is_dir() { copy(&path, &target) } else { _ = fs::copy(path, target).unwrap() }
    }
}

pub fn fixture(name: &str) -> Scratch {
    let scratch = Scratch::with(&[]);
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/output/fixtures").join(name), &scratch.path(""));
    scratch
}

fn extends(name: &str, until: f64, tables: &[&str]) {
    let scratch = fixture(name);
    let before = scratch.manifest("run");
    assert_eq!((&before["format_version"], &before["version"]), (&1.into(), &"0.1.0".into()));
    assert!(scratch.succeeds("inspect run").stdout.contains("complete"));
    // A warning would mean that the checkpoint was passed over.
    assert_eq!(scratch.succeeds(&format!("resume run --until {until}")).stderr, "");
    scratch.succeeds(&format!("run scenario.toml --until {until} --out unbroken"));
    scratch.assert_same_tables("unbroken", "run", tables);
    assert_ne!(scratch.manifest("run")["transitions"], before["transitions"]);
}

#[test]
fn a_synchronous_run() {
    extends("forest", 12.0, &["cells", "aggregates"]);
}

#[test]
fn a_scripted_multipdevs_run() {
    extends("pile", 20.0, &["cells", "aggregates"]);
}

#[test]
fn a_cell_devs_run_with_pending_delays() {
    extends("tide", 6.0, &["cells", "aggregates"]);
}

#[test]
fn a_run_on_a_graph() {
    extends("sir", 9.0, &["cells", "aggregates"]);
}

#[test]
fn a_coupled_run() {
    extends("coupled", 2.0, &["spaces/wood/cells", "spaces/pond/cells", "ports/reports"]);
}

#[test]
fn a_sweep_with_statistics() {
    let scratch = fixture("sweep");
    let sweep = "sweep scenario.toml --replicates 3";
    assert!(scratch.succeeds(&format!("{sweep} --out sweep")).stdout.contains("(2 were done before)"));
    scratch.succeeds(&format!("{sweep} --out unbroken"));
    scratch.assert_same_tables("unbroken/statistics", "sweep/statistics", &["cells"]);
    scratch.write("bed.csv", "1");
    scratch.refuses(&format!("{sweep} --out sweep"), "bed.csv has changed");
}

#[test]
fn a_later_format_is_refused_and_left_as_it_is() {
    let later = r#"{ "format_version": 2, "status": [] }"#;
    let scratch = fixture("sweep");
    scratch.write("sweep/sweep.json", later);
    for call in ["inspect sweep", "sweep scenario.toml --out sweep", "sweep scenario.toml --out sweep --overwrite"] {
        scratch.refuses(call, "it has format 2");
    }

    let scratch = fixture("forest");
    let (path, before) = (scratch.files("run/checkpoints").remove(0), scratch.manifest("run"));
    let mut bytes = fs::read(&path).unwrap();
    bytes.truncate(bytes.len() - 4);
    bytes[12] = 3;
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    fs::write(&path, bytes).unwrap();
    scratch.refuses("resume run --until 9", "it has format 3");
    assert_eq!(scratch.manifest("run"), before);

    scratch.write("run/run.json", later);
    for call in ["inspect run", "resume run", "render run -o a.png"] {
        scratch.refuses(call, "it has format 2");
    }
}
