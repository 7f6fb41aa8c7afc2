//! Runs that are not one finished space from one process.

use std::fs;

use serde_json::{Value as Json, json};

use crate::support::{BLUE_RED, SOUP, Studio, frames};

fn edit_manifest(studio: &Studio, run: &str, edit: impl FnOnce(&mut Json)) {
    let path = format!("{run}/run.json");
    let mut manifest = serde_json::from_str(&studio.read(&path)).unwrap();
    edit(&mut manifest);
    studio.write(&path, &manifest.to_string());
}

#[test]
fn the_files_of_several_ranks_are_merged() {
    let studio = Studio::new();
    for flags in ["", "--every 2"] {
        studio.record("run", SOUP, flags);
        let whole = (studio.gif("run --size 40"), studio.page("run"), studio.matrix("run --time 6"));
        for (rank, (top, bottom)) in [(0, 9), (10, 31)].into_iter().enumerate() {
            studio.record(
                "part",
                &format!("{SOUP}[record]\nregion = {{ from = [0, {top}], to = [39, {bottom}] }}"),
                flags,
            );
            let to = studio.path(&format!("run/cells/part-000{rank}-000000.parquet"));
            fs::rename(studio.path("part/cells/part-0000-000000.parquet"), to).unwrap();
        }
        assert!(whole == (studio.gif("run --size 40"), studio.page("run"), studio.matrix("run --time 6")));
    }
}

#[test]
fn an_unfinished_run_is_shown_as_far_as_it_came_and_says_so() {
    let studio = Studio::new();
    studio.record("run", SOUP, "--until 5");
    let wanted = studio.matrix("run");
    for (status, reached, warning) in [("interrupted", 5, "interrupted at time 5"), ("running", 0, "time 5 may be")] {
        edit_manifest(&studio, "run", |manifest| {
            manifest["status"] = json!(status);
            manifest["until"] = json!({ "time": 12, "tick": 12_000_000 });
            manifest["reached"] = json!({ "time": reached, "tick": reached * 1_000_000 });
        });
        assert_eq!(studio.gif(&format!("run --size 40 {BLUE_RED}")).last().unwrap().reds(1), wanted);
        assert!(studio.call("export run -o a.csv").contains(warning));
        assert!(studio.page("run")[0]["warnings"][0].as_str().unwrap().contains(warning));
    }
}

#[test]
fn each_space_of_a_coupled_run_can_be_chosen() {
    let studio = Studio::new();
    let space = |name: &str, value: u8, mode: &str| {
        format!(
            "[components.{name}]\nmodel.name = 'heat'\nspace.size = [2, 1]\ninitial.temperature = {value}\nrecord.mode = '{mode}'\n"
        )
    };
    let spaces = [space("attic", 1, "none"), space("hall", 2, "changes"), space("shed", 3, "final")];
    studio.record("run", &format!("until = 1\n{}", spaces.concat()), "");
    assert_eq!([studio.matrix("run"), studio.matrix("run --space shed")], [[[2.0; 2]], [[3.0; 2]]]);
    let page = studio.page("run");
    assert_eq!((&page[0]["title"], &page[1]["title"]), (&json!("hall (heat)"), &json!("shed (heat)")));
    assert_eq!(frames(&page[1], 0), [[3.0; 2]]);
    assert!(studio.exits(2, "render run --space hal -o a.png").contains("did you mean `hall`?"));
    assert!(studio.exits(2, "render run --space attic -o a.png").contains("recorded no cells"));
}

#[test]
fn the_statistics_of_a_sweep_are_a_run() {
    let studio = Studio::new();
    studio.write("soup.toml", SOUP);
    studio.call("sweep soup.toml --until 0 --replicates 2 --statistics state --out sweep");
    let means = studio.matrix("sweep/statistics --field state_mean");
    assert!([0.0, 0.5, 1.0].iter().all(|mean| means.concat().contains(mean)));
    let certain: Vec<Vec<f64>> = means.iter().map(|row| row.iter().map(|mean| mean.floor()).collect()).collect();
    assert_eq!(studio.png(&format!("sweep --field state_mean --size 40 {BLUE_RED}")).reds(1), certain);
}

/// A field called `present` stands in for births and removals, which only models in Rust can make.
#[test]
fn cells_that_do_not_exist_yet_or_any_more_are_left_out() {
    let studio = Studio::new();
    studio.write(
        "pass.rhai",
        "field(\"n\", 0);\nfield(\"present\", false);\nfn next(cell) { cell.present = !cell.present; }",
    );
    let scenario = "rules = 'pass.rhai'\nmodel.name = 'pass'\nspace.edges = [['a', 'b']]\n\
        initial.n = 7\ninitial.present = { value = true, cells = ['a'] }";
    studio.record("run", scenario, "--until 1");
    edit_manifest(&studio, "run", |manifest| manifest["spaces"][0]["changes_structure"] = json!(true));
    for (time, table) in [(0, "cell,n\na,7\n"), (1, "cell,n\nb,7\n")] {
        studio.call(&format!("export run --field n --time {time} -o out.csv"));
        assert_eq!(studio.read("out.csv"), table);
    }
    let shown = frames(&studio.page("run")[0], 0);
    assert_eq!(format!("{shown:?}"), "[[7.0, NaN], [NaN, 7.0]]");
}

#[test]
fn the_default_field_is_one_that_changes() {
    let studio = Studio::new();
    studio.call("run scenarios/sir.toml --until 2 --out run");
    assert!(studio.call("export run -o a.csv").contains("a.csv: s at time 2"));
}

#[test]
fn a_vast_space_shows_the_part_that_was_reached() {
    let studio = Studio::new();
    studio.call("run scenarios/fire-vast.toml --until 0.05 --every 0.05 --out run");
    let space = &studio.page("run --field phase")[0];
    assert!(space["place"].as_str().unwrap().ends_with("the part that was reached"));
    assert!(space["count"][0].as_u64().unwrap() < 100 && space["each"] == json!([1, 1]));
    let burning = |values: &[f64]| values.iter().filter(|&&phase| phase == 2.0).count() as f64;
    let counted = &space["curves"]["charts"][0][0]["series"][2]["values"][1];
    assert!(counted == burning(&frames(space, 0)[1]) && counted != 0.0);
    assert_eq!(counted, burning(&studio.matrix("run --field phase").concat()));
}
