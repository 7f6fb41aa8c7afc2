//! What a page holds. How it behaves in a browser is checked by `.ci/checks/view.sh`.

use serde_json::json;

use crate::support::{SOUP, Studio, frames, heat};

#[test]
fn a_small_run_is_held_whole() {
    let studio = Studio::new();
    studio.record("run", SOUP, "");
    let space = &studio.page("run")[0];
    assert_eq!((&space["warnings"], &space["count"]), (&json!([]), &json!([40, 32])));
    let (frames, sums) = (frames(space, 0), &space["curves"]["charts"][0][0]["series"][0]["values"]);
    assert_eq!(frames.len(), 13);
    assert_eq!(frames[7], studio.matrix("run --time 7").concat());
    let seventh = space["curves"]["times"].as_array().unwrap().iter().position(|time| time == 7.0).unwrap();
    assert_eq!(sums[seventh], frames[7].iter().sum::<f64>());
}

#[test]
fn blocks_hold_the_mean_of_their_cells_and_the_page_says_so() {
    let studio = Studio::new();
    let row = |y: usize| (0..50).map(|x| if x < 5 && y < 7 { "0" } else { "1" }).collect::<Vec<_>>().join(",") + "\n";
    studio.write("mask.csv", &(0..49).map(row).collect::<String>());
    let scenario = heat("mask = 'mask.csv'\nsize = [50, 49]", "[20, { uniform = [0, 99], probability = 0.01 }]");
    for flags in ["", "--every 1", "--every 1 --set record.skip_background=true"] {
        studio.record("run", &scenario, flags);
        let space = &studio.page("run --size 16 --frames 3")[0];
        let notes = ["thinned in space: scaled down to blocks of 4 × 4 cells", "thinned in time: 3 frames, 2 apart"];
        assert_eq!(space["warnings"], json!(notes));
        let cells = studio.matrix("run");
        for (block, shown) in frames(space, 0)[2].iter().enumerate() {
            let inside =
                cells.iter().skip(block / 13 * 4).take(4).flat_map(|row| row.iter().skip(block % 13 * 4).take(4));
            let inside: Vec<f64> = inside.copied().filter(|&value| value != -9999.0).collect();
            let mean = inside.iter().sum::<f64>() / inside.len() as f64;
            assert!((shown - mean).abs() < 1e-5 || (shown.is_nan() && inside.is_empty()), "{shown} for {mean}");
        }
    }
}

#[test]
fn an_instant_between_frames_is_owned_up_to_however_late_it_comes() {
    let studio = Studio::new();
    let rules = "field(\"n\", 0);\nfn time_advance(cell) { if cell.n == 2100 { 0.5 } else { 1.0 } }\n\
        fn internal(cell) { cell.suggest(1); }\nfn react(cell, bag) { cell.n += 1; }";
    studio.write("late.rhai", rules);
    let scenario = "rules = 'late.rhai'\nmodel.name = 'late'\nspace.size = [16]";
    for (until, warnings) in [(2100, json!([])), (2102, json!(["thinned in time: 2103 frames, 1 apart"]))] {
        studio.record("run", scenario, &format!("--until {until}"));
        assert_eq!(studio.page("run --frames 3000")[0]["warnings"], warnings);
    }
}

#[test]
fn markup_in_names_cannot_end_the_data() {
    let (studio, name) = (Studio::new(), "</script><!--<script>/*SCRIPT*/&amp;");
    studio.record("run", &heat(&format!("edges = [['{name}', 'b']]"), "1"), "");
    assert_eq!(studio.page("run")[0]["form"]["names"], json!([name, "b"]));
    let page = studio.read("out.html");
    assert_eq!((page.matches("<script").count(), page.matches("<!--").count()), (2, 0));
    assert!(!page.contains("://"));
}

#[test]
fn long_curves_are_thinned_and_keep_their_end() {
    let studio = Studio::new();
    studio.record("run", &heat("size = [2]", "1"), "--until 4501 --record final --set record.aggregate_every=1");
    let curves = &studio.page("run")[0]["curves"];
    let wanted: Vec<f64> = (0..=4500).step_by(4).chain([4501]).map(f64::from).collect();
    assert_eq!((&curves["stride"], &curves["times"]), (&json!(4), &json!(wanted)));
}

#[test]
fn globals_and_probes_are_charted() {
    let studio = Studio::new();
    let rules = "field(\"n\", 0); field(\"odd\", false); global(\"most\", 0);\n\
        fn next(cell) { if cell.x == 1 && cell.n < 2 { cell.n += 1; cell.odd = !cell.odd; } }\n\
        fn after_step(space) { space.most = space.max(\"n\"); }";
    studio.write("count.rhai", rules);
    let scenario = "until = 4\nrules = 'count.rhai'\nmodel.name = 'count'\nspace.size = [2, 2]\n\
        record.probes = { still = [0, 0], busy = [1, 1] }";
    studio.record("run", scenario, "--every 1");
    let space = &studio.page("run")[0];
    let (global, probes) = (&space["curves"]["globals"][0], &space["probes"]);
    assert_eq!((&global["title"], &global["series"][0]["values"]), (&json!("most"), &json!([0.0, 1.0, 2.0, 2.0, 2.0])));
    assert_eq!(probes["times"], json!([0.0, 1.0, 2.0, 4.0]));
    assert_eq!(probes["charts"][0][0]["series"][1]["values"], json!([0.0, 1.0, 2.0, 2.0]));
    let band = &probes["charts"][1][1];
    assert_eq!((&band["title"], &band["series"][0]["values"]), (&json!("odd at busy"), &json!([0.0, 1.0, 0.0, 0.0])));
}
