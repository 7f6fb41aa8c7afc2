//! Data over time: series and repaints.

use crate::command::Scratch;
use crate::support::{run_every_way, with_model};

const BUCKET: &str = r#"field("v", 0.0); parameter("rain", 100.0); fn next(cell) { cell.v = rain; }"#;

fn readings(table: &str, options: &str) -> Vec<f64> {
    let scratch = with_model(BUCKET, &format!("space.size = [3]\nmodel.rain = {{ series = 'r.csv'{options} }}"));
    scratch.write("r.csv", table);
    run_every_way(&scratch, 3.0, 6.0);
    scratch.table("out/aggregates").numbers("v_max")[1..].to_vec()
}

#[test]
fn the_step_that_ends_at_a_time_reads_the_series_at_that_time() {
    let table = "time,mm\n2,0\n2.5,8\n4.5,4\n";
    assert_eq!(readings(table, ""), [100.0, 0.0, 8.0, 8.0, 4.0, 4.0]);
    assert_eq!(readings(table, ", interpolate = true"), [100.0, 0.0, 7.0, 5.0, 4.0, 4.0]);
    assert_eq!(readings(table, ", interpolate = true, every = 2"), [100.0, 0.0, 0.0, 5.0, 5.0, 4.0]);
    let saved = "\u{feff}Hour;Wind;MM\r\n4,5;1;4\r\n-1;1;100\r\n2;1;0\r\n2,5;1;8\r\n";
    assert_eq!(readings(saved, ", time = 'hour', column = 'mm'"), [100.0, 0.0, 8.0, 8.0, 4.0, 4.0]);
}

#[test]
fn events_read_a_series_at_their_own_times() {
    let rules = r#"
        field("v", -1.0); parameter("rain", 0.0);
        fn time_advance(cell) { if rain > 0 && cell.v < 0 { 0.25 + cell.x } else { NEVER } }
        fn internal(cell) { cell.suggest(rain); }
        fn react(cell, bag) { for suggestion in bag { cell.v = suggestion.value; } }
    "#;
    let keys = "space.size = [3]\nmodel.rain = { series = 'r.csv', interpolate = true }\nrecord.mode = 'final'";
    let scratch = with_model(rules, keys);
    scratch.write("r.csv", "time,rain\n2,1\n10,9\n");
    run_every_way(&scratch, 3.0, 6.0);
    assert_eq!(scratch.table("out/cells").numbers("v"), [1.25, 2.25, 3.25]);
}

#[test]
fn built_in_models_follow_a_series_as_their_scripted_twins_do() {
    let root = env!("CARGO_MANIFEST_DIR");
    for (model, parameter, rules, table) in [
        ("heat", "rate", "benches/rules/heat.rhai", "0,0\n2,0.2\n4,0.05"),
        ("sir", "vir", "benches/rules/sir.rhai", "0,0\n2,0.9\n4,0.1"),
        ("fire", "ignite", "scenarios/fire.rhai", "0,573\n0.1,400\n4,900"),
    ] {
        let initial = [
            ("heat", "temperature = { value = 90"),
            ("sir", "i = { value = 0.1"),
            ("fire", "temperature = { value = 560"),
        ];
        let initial = initial.iter().find(|(name, _)| *name == model).unwrap().1;
        let scenario = format!(
            "space.size = [9, 7]\nmodel = {{ name = '{model}', {parameter}.series = 'r.csv' }}\ninitial.{initial}, cells = [[4, 3]] }}"
        );
        let scratch = Scratch::with(&[("s.toml", &scenario), ("r.csv", &format!("time,value\n{table}"))]);
        run_every_way(&scratch, 3.0, 6.0);
        let run = "run s.toml --until 6 --set record.aggregate_every=1";
        scratch.succeeds(&format!("{run} --rules {root}/{rules} --out twin"));
        assert!(scratch.table("out/cells") == scratch.table("twin/cells"), "{model}");
        scratch.succeeds(&format!("{run} --set model.{parameter}={} --out fixed", table[2..].lines().next().unwrap()));
        assert!(scratch.table("out/cells") != scratch.table("fixed/cells"), "{model}");
    }
}

#[test]
fn a_wildfire_takes_the_wind_of_the_moment() {
    let scenario = "space.size = [6, 1]\ninitial.phase = { value = 'burning', cells = [[0, 0]] }\nrecord.mode = 'final'
        model = { name = 'wildfire', cell_size = 1, wind_effect = 0.5, wind_speed.series = 'r.csv' }";
    let scratch = Scratch::with(&[("s.toml", scenario), ("r.csv", "time,speed\n0,0\n2,2\n")]);
    run_every_way(&scratch, 1.0, 9.0);
    let expected = [0.0, 1.0, 2.0].into_iter().chain([1.0, 2.0, 3.0].map(|hops| 2.0 + hops * f64::exp(-1.0)));
    let found = scratch.table("out/cells").numbers("arrival");
    assert!(found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 1e-5), "{found:?}");
}

#[test]
fn a_series_is_checked_before_the_run_and_is_one_of_its_inputs() {
    let scenario = "until = 4\nspace.size = [4, 4]\nmodel = { name = 'heat', rate.series = 'r.csv' }";
    let scratch = Scratch::with(&[("s.toml", scenario)]);
    for (table, flags, cause) in [
        ("time,a\n0,0.1\n7,-1\n", "", "for time 7: the parameter `rate` must be"),
        ("time,a\n0,0.1\n1,\n", "", "r.csv:3"),
        ("time,a,b\n0,0.1,2\n", "", "say which to take"),
        ("day,a\n0,0.1\n", "", "no column `time`"),
        ("time,a\n", "", "has no rows"),
        ("time,a\n0,1\n2,2\n", "--set model.step.series=r.csv", "step of a synchronous rule cannot change"),
        ("time,a\n0,1\n", "--set model.rate.colum=a", "did you mean `column`"),
    ] {
        scratch.write("r.csv", table);
        scratch.refuses(&format!("check s.toml {flags}"), cause);
    }
    scratch.succeeds("run s.toml --checkpoint-every 2 --out out");
    scratch.write("r.csv", "time,a\n0,0.2\n");
    scratch.refuses("resume out --until 8", "r.csv");
}

#[test]
fn a_field_is_repainted_after_the_rounds_of_its_time() {
    let keys = "space.size = [3, 1]
        [[repaint]]\ntime = 4\nfeed = 0\nv = { value = -5, cells = [[2, 0]] }
        [[repaint]]\ntime = 2\nfeed = { file = 'feed.csv', nodata = -1 }";
    let common = r#"field("v", 0.0); field("feed", 0.0);"#;
    let styles = [
        "fn next(cell) { cell.v += cell.feed; }",
        "fn time_advance(cell) { if cell.feed > 0 { 1.0 } else { NEVER } }
         fn internal(cell) { cell.suggest(1); }
         fn react(cell, bag) { cell.v += cell.feed; }",
    ];
    for style in styles {
        let scratch = with_model(&format!("{common}{style}"), keys);
        scratch.write("feed.csv", "1,-1,10\n");
        run_every_way(&scratch, 3.0, 6.0);
        assert_eq!(scratch.table("out/aggregates").numbers("v_sum"), [0.0, 0.0, 0.0, 11.0, -3.0, -3.0, -3.0]);
        scratch.write("feed.csv", "1,2\n");
        scratch.refuses("check s.toml", "has 2 x 1 cells, but the space has 3 x 1");
    }
}
