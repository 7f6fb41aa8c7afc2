//! The bits that earlier releases gave, from the start and from their checkpoints. `fixtures/make.py` stored them.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value, json};

use crate::fixtures::{copy, fixture};
use crate::support::{Datum, Scratch};

#[path = "fixtures/simulator/model.rs"]
mod model;

fn digests() -> Map<String, Value> {
    serde_json::from_str(include_str!("fixtures/digests.json")).unwrap()
}

fn checksum(row: &[Datum]) -> u64 {
    let mut hasher = crc32fast::Hasher::new();
    for datum in row {
        match datum {
            Datum::Int(int) => hasher.update(&int.to_le_bytes()),
            Datum::Float(bits) => hasher.update(&bits.to_le_bytes()),
            Datum::Bool(is) => hasher.update(&i64::from(*is).to_le_bytes()),
            Datum::Text(text) => hasher.update(&[text.as_bytes(), &[0]].concat()),
        }
    }
    hasher.finalize().into()
}

#[track_caller]
fn assert_gives(scratch: &Scratch, out: &str, digest: &Value) {
    for (name, expected) in digest.as_object().unwrap() {
        let path = format!("{out}/{name}");
        let found = if name == "run.json" {
            scratch.manifest(out)["transitions"].clone()
        } else if name.ends_with(".csv") {
            json!({ "text": fs::read_to_string(scratch.path(&path)).unwrap() })
        } else {
            let table = scratch.table(&path);
            let sum: u64 = table.rows.iter().map(|row| checksum(row)).sum();
            json!({ "columns": table.columns.join(" "), "rows": table.rows.len(), "sum": sum })
        };
        assert_eq!(&found, expected, "{path}");
    }
}

#[test]
fn each_shipped_scenario_gives_the_rows_that_it_gave_and_no_warning() {
    let scratch = Scratch::with(&[]);
    for folder in ["scenarios", "data"] {
        copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join(folder), &scratch.path(folder));
    }
    let shipped: Vec<_> = digests().into_iter().filter(|(call, _)| call.contains("scenarios/")).collect();
    assert_eq!(shipped.len(), 20);
    for (index, (call, digest)) in shipped.iter().enumerate() {
        let out = format!("{index}-{}", call.split([' ', '/']).nth(2).unwrap());
        let stderr = scratch.succeeds(&format!("{call} --out {out}")).stderr;
        assert!(!stderr.contains("warning"), "{call}: {stderr}");
        assert_gives(&scratch, &out, digest);
    }
}

/// Extends each run in a folder to twice its length, by way of a checkpoint in the present format.
fn resumes(scratch: &Scratch, folder: &str, digests: &Map<String, Value>, count: usize) {
    let runs = scratch.files(folder);
    assert_eq!(runs.len(), count);
    for name in runs.iter().map(|path| path.file_name().unwrap().to_str().unwrap()) {
        let out = format!("{folder}/{name}");
        let half = scratch.manifest(&out)["reached"]["time"].as_f64().unwrap();
        for (until, threads) in [(half + 0.01, 3), (2.0 * half, 1)] {
            // A warning would mean that the checkpoint was passed over.
            assert_eq!(scratch.succeeds(&format!("resume {out} --until {until} --threads {threads}")).stderr, "");
        }
        assert_gives(scratch, &out, &digests[name]);
    }
}

#[test]
fn checkpoints_of_format_1_resume_to_the_same_bits() {
    resumes(&fixture("tiled"), "format-1", &digests(), 14);
}

#[test]
fn checkpoints_of_format_2_resume_to_the_same_bits() {
    resumes(&fixture("tiled"), "format-2", &digests(), 5);
}

#[test]
fn runs_of_the_second_release_resume_to_the_same_bits() {
    let digests = serde_json::from_str(include_str!("fixtures/release-2/digests.json")).unwrap();
    resumes(&fixture("release-2"), "runs", &digests, 6);
}

#[test]
fn a_simulator_that_was_saved_with_a_grown_graph_and_waiting_input_goes_on() {
    let (mut simulator, vine) = model::fresh();
    simulator.restore(&include_bytes!("fixtures/simulator/format-1.saved")[..]).unwrap();
    assert_eq!(simulator.now(), model::at(7.0));
    let (mut saved, (mut again, vine_again)) = (Vec::new(), model::fresh());
    simulator.save(&mut saved).unwrap();
    again.restore(&saved[..]).unwrap();
    for (simulator, vine) in [(simulator, vine), (again, vine_again)] {
        assert_eq!(model::outcome(simulator, vine), include_str!("fixtures/simulator/outcome.txt"));
    }
}
