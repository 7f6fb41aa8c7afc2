//! Wrong calls and damaged runs.

use std::fs;

use crate::support::{GLIDER, SOUP, Studio, heat};

#[test]
fn wrong_calls_are_refused_with_their_cause_and_write_nothing() {
    let studio = Studio::new();
    studio.record("soup", SOUP, "--until 2");
    studio.record("last", SOUP, "--until 2 --record final");
    studio.record("none", SOUP, "--until 2 --record none");
    studio.record("cube", &heat("size = [2, 2, 2]", "1"), "");
    studio.record("graph", &heat("edges = [['a', 'b']]", "1"), "");
    studio.write("glider.rle", GLIDER);
    studio.call("run glider.rle --out endless");
    let cases = [
        ("render missing -o new/a.png", "run.json"),
        ("render soup -o new/a.jpg", ".png or .gif"),
        ("view soup -o new/a.png", ".html"),
        ("export soup -o new/a.png", ".tif, .asc or .csv"),
        ("render soup -o new/a.png --field stat", "did you mean `state`?"),
        ("view soup -o new/a.html --field stat", "did you mean `state`?"),
        ("render none -o new/a.png", "recorded no cells"),
        ("render soup -o new/a.png --time 3", "reached time 2, not 3"),
        ("render soup -o new/a.png --time -1", "not between 0"),
        ("export soup -o new/a.csv --time NaN", "not between 0"),
        ("export last -o new/a.csv --time 1", "only its final state"),
        ("render soup -o new/a.gif --from 2 --until 1", "after the last"),
        ("render soup -o new/a.png --frames 5", "one time"),
        ("render soup -o new/a.gif --frames 1", "--frames"),
        ("render soup -o new/a.png --size 99999", "8192"),
        ("render soup -o new/a.png --region 1:2", "0,0:9,9"),
        ("render soup -o new/a.png --region 50,0:2147483647,1", "outside the recorded cells, x 0 to 39"),
        ("render soup -o new/a.png --slice z=0", "only a 3-D grid"),
        ("render cube -o new/a.png --slice y=2", "outside"),
        ("render cube -o new/a.png --slice w=0", "such as z=0"),
        ("render cube -o new/a.png --range 2:1", "a greater one"),
        ("render cube -o new/a.png --colors viridi", "did you mean `viridis`?"),
        ("render cube -o new/a.png --colors #000,red", "`red` is not a colour"),
        ("render soup -o new/a.png --colors #000,#111,#222", "2 colours are needed"),
        ("render soup -o new/a.png --range 0:1", "classes"),
        ("render graph -o new/a.png --region 0:1", "no coordinates"),
        ("render graph -o new/a.png --relief temperature", "needs a grid"),
        ("export graph -o new/a.tif", ".csv"),
        ("export endless -o new/a.tif --region 0,0:999999,999999", "over the limit"),
        ("view endless -o new/a.html --region 0,0:9999,9999 --size 8000 --frames 99", "over the limit"),
    ];
    for (call, cause) in cases {
        let said = studio.exits(2, call);
        assert!(said.contains(cause) && !studio.path("new").exists(), "{call}: {said}");
    }
}

#[test]
fn a_damaged_run_is_named_and_leaves_an_earlier_picture_as_it_was() {
    let studio = Studio::new();
    studio.record("run", SOUP, "");
    studio.record("other", SOUP, "--set space.size=[50,50]");
    let part = "cells/part-0000-000000.parquet";
    let [own, foreign] = ["run", "other"].map(|run| fs::read(studio.path(run).join(part)).unwrap());
    fs::create_dir(studio.path("out")).unwrap();
    for (damaged, named) in [(&own[..own.len() / 2], part), (&foreign, "cells: its files hold")] {
        fs::write(studio.path("run").join(part), damaged).unwrap();
        for (command, file) in [("render", "out/a.gif"), ("view", "out/a.html"), ("export", "out/a.csv")] {
            studio.write(file, "earlier");
            assert!(studio.exits(2, &format!("{command} run -o {file}")).contains(named));
            assert_eq!(studio.read(file), "earlier");
        }
    }
    assert_eq!(fs::read_dir(studio.path("out")).unwrap().count(), 3);
}

#[test]
fn whole_numbers_that_a_raster_would_round_are_refused() {
    let studio = Studio::new();
    studio.write("count.rhai", "field(\"n\", 0);\nfn next(cell) { cell.n += 1; }");
    let scenario = "rules = 'count.rhai'\nmodel.name = 'count'\nspace.size = [1]\ninitial.n = 9007199254740992";
    studio.record("run", scenario, "--until 1");
    studio.call("export run --time 0 -o a.csv");
    assert_eq!(studio.read("a.csv"), "9007199254740992\n");
    assert!(studio.exits(2, "export run -o a.csv").contains("beyond 2^53"));
}

#[test]
fn damage_that_makes_the_parquet_library_panic_gets_only_our_message() {
    let studio = Studio::new();
    studio.record("run", SOUP, "--until 1");
    let part = studio.path("run/cells/part-0000-000000.parquet");
    let sound = fs::read(&part).unwrap();
    let damage = |place: usize| {
        let mut bytes = sound.clone();
        bytes[place] ^= 1;
        fs::write(&part, bytes).unwrap();
        studio.attempt("export run -o a.csv").1
    };
    let said = (0..sound.len()).rev().map(damage).find(|said| said.contains("it is damaged")).unwrap();
    assert!(said.starts_with("error: cannot read") && said.lines().count() == 1, "{said}");
}

#[test]
fn nothing_is_written_over_an_input_or_among_the_tables_of_a_run() {
    let studio = Studio::new();
    studio.write("bed.csv", "1,2");
    studio.record("run", &heat("", "'bed.csv'"), "");
    studio.record("other", SOUP, "--until 0");
    assert!(studio.exits(2, "export run -o run/../bed.csv").contains("is an input of the run"));
    assert_eq!(studio.read("bed.csv"), "1,2");
    for call in
        ["export run -o run/cells/a.csv", "render run -o other/aggregates/new/a.png", "view run -o run/cells/a.html"]
    {
        assert!(studio.exits(2, call).contains("among the files of a run"), "{call}");
    }
    studio.call("render run -o run/a.png");
    studio.call("render run -o cells/a.png");
}
