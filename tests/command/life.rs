//! Golly's patterns, against Golly.

use std::fs;

use crate::support::{Folder, Row, column, in_repository, read_csv};

fn check(case: &str) {
    let (folder, source) = (Folder::new(), format!("tests/reference/life/{case}"));
    folder.copy(&source, ".");
    let matrix = |name: &str| fs::read_to_string(folder.path(name)).unwrap().split([',', '\n']).collect::<String>();
    let states = |arguments: &str| column(&folder.finals(arguments), "state").concat();
    let populations = read_csv(&in_repository(&format!("{source}/population.csv")));
    let last = populations.len() - 1;

    assert_eq!(states("input.rle --until 0"), matrix("initial.csv"));
    assert_eq!(states("final.rle --until 0"), matrix("final.csv"));
    assert_eq!(states(&format!("input.rle --until {last} --set record.aggregate_every=1")), matrix("final.csv"));
    let counted = match case {
        // A sum counts a dying cell twice.
        "brians-brain-torus" => {
            folder.ok(&format!("run input.rle --until {last} --every 1 --set record.skip_background=true --out live"));
            folder
                .table("live/cells")
                .chunk_by(|a, b| a["tick"] == b["tick"])
                .map(|live| live.len().to_string())
                .collect()
        }
        _ => folder.table("out/aggregates").iter().map(|row| row["state_sum"].clone()).collect::<Vec<_>>(),
    };
    assert_eq!(counted, column(&populations, "population"));
}

#[test]
fn bounded_planes_match() {
    ["gun-plane", "r-pentomino-plane", "soup-plane"].into_iter().for_each(check);
}

#[test]
fn tori_match() {
    ["acorn-torus", "soup-torus"].into_iter().for_each(check);
}

#[test]
fn other_rules_match() {
    ["highlife-torus", "brians-brain-torus"].into_iter().for_each(check);
}

fn live(rows: &[Row]) -> Vec<[i32; 2]> {
    rows.iter().filter(|row| row["state"] == "1").map(|row| ["x", "y"].map(|axis| row[axis].parse().unwrap())).collect()
}

/// A glider that flies up and to the left, a cell in four generations.
const GLIDER: [[i32; 2]; 5] = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 2]];

#[test]
fn a_pattern_without_bounds_has_an_endless_plane_in_gollys_coordinates() {
    let folder = Folder::new();
    folder
        .write("g.rle", "x = 3, y = 3, rule = B3/S23\n3o$o$bo!")
        .write("p.RLE", "#CXRLE Pos=-1000,255\r\nx = 3, y = 3\r\n3o$o$bo!");
    let rows = folder.finals("g.rle");
    assert_eq!((rows.len(), live(&rows)), (5, GLIDER.map(|[x, y]| [x - 25, y - 25]).to_vec()));
    assert_eq!(live(&folder.finals("p.RLE --until 8")), GLIDER.map(|[x, y]| [x - 1002, y + 253]));
}

#[test]
fn an_axis_of_length_zero_has_no_end() {
    let folder = Folder::new();
    folder.write("tube.rle", "x = 3, y = 3, rule = B3/S23:T0,8\n3o$o$bo!");
    assert_eq!(live(&folder.finals("tube.rle --until 32")), GLIDER.map(|[x, y]| [x - 9, y + 3]));
}

#[test]
fn cells_far_apart_cost_nothing_between_them() {
    let folder = Folder::new();
    folder.write("far.rle", "x = 0, y = 0\n2o$2o50000000$50000000b2o$50000000b2o!");
    assert_eq!(live(&folder.finals("far.rle --until 2"))[7], [50_000_001, 50_000_002]);
}

#[test]
fn what_cannot_be_run_is_named() {
    let folder = Folder::new();
    folder.write("w.rle", "#C wires\nx = 1, y = 1, rule = Wires\nA!").refuses("run w.rle", &["Wires", "w.rle:2:22"]);
    folder
        .write("b.rle", "x = 9, y = 1, rule = B3/S23\n9o!")
        .refuses("run b.rle --set space.size=[4,4]", &["outside the 4 x 4 grid", "b.rle"]);
    folder.write("s.rle", "x = 1, y = 1, rule = B3/S23\nC!").refuses("run s.rle", &["from 0 to 1, not 3", "s.rle"]);
    assert!(!folder.path("runs").exists());
}
