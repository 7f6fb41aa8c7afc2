//! `cellspace bench`.

use crate::command::{Scratch, text};

#[test]
fn bench_prints_a_table_or_json() {
    let (scratch, call) = (Scratch::new(), ["bench", "--sizes=4,12", "--steps=5", "--repeats=1"]);
    let table = text(&scratch.succeed(&call).stdout);
    assert!(table.contains("speed-up") && table.contains("12 x 12"), "{table}");
    let json: serde_json::Value =
        serde_json::from_slice(&scratch.succeed(&[&call[..], &["--json"]].concat()).stdout).unwrap();
    let [small, large] = [0, 1].map(|size| &json["results"][size]);
    assert_eq!(large["multipdevs"]["digest"], large["modular"]["digest"]);
    assert_eq!(large["cell_devs"]["digest"], large["modular"]["digest"]);
    assert_ne!(large["modular"]["digest"], small["modular"]["digest"]);
    assert!(large["speedup"].is_f64());
    scratch.refuse(&["bench", "--sizes=1000000"], "", &["does not fit"]);
}
