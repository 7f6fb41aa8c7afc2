//! Probes, and the messages of a space that runs by itself.

use cellspace::{RunFolder, Scenario};

use crate::support::{Datum, Scratch};

const WILDFIRE: &str = "until = 40\nmodel = { name = 'wildfire', cell_size = 1 }\nspace.size = [70, 40]\n\
    initial = { rate = { uniform = [0.5, 1.5] }, phase = { value = 'burning', cells = [[60, 30]] } }\n\
    record.probes = { near = [62, 31], far = [45, 12], again = [62, 31], never = [0, 0] }";
const SOUP: &str = "until = 40\nmodel.name = 'life'\nspace = { size = [70, 40], boundary = 'wrapped' }\n\
    initial.state = { value = 1, probability = 0.4 }\n\
    record.probes = { near = [62, 31], far = [45, 12], again = [62, 31], never = [0, 0] }";
const COUNTDOWN: &str = r#"
    field("left", 2); output_field("n", 0);
    fn time_advance(cell) { if cell.left > 0 { 1.0 } else { NEVER } }
    fn output(cell) { cell.emit(10 * cell.left); }
    fn internal(cell) { cell.suggest(1); }
    fn react(cell, bag) { cell.left -= 1; }
"#;

fn text(name: &str) -> Datum {
    Datum::Text(name.to_owned())
}

fn shown(scratch: &Scratch, table: &str) -> Vec<String> {
    let show = |datum: &Datum| if let Datum::Text(text) = datum { text.clone() } else { datum.number().to_string() };
    let row = |row: &Vec<Datum>| Vec::from_iter(row[..1].iter().chain(&row[2..]).map(show)).join(" ");
    scratch.table(table).rows.iter().map(row).collect()
}

#[test]
fn a_probe_has_its_cells_changes_in_every_mode_and_across_a_resume() {
    for scenario in [WILDFIRE, SOUP] {
        let scratch = Scratch::with(&[("s.toml", scenario)]);
        scratch.succeeds("run s.toml --out changes");
        let (cells, probes) = (scratch.table("changes/cells").rows, scratch.table("changes/probes").rows);
        for (name, x, y) in [("near", 62.0, 31.0), ("far", 45.0, 12.0), ("again", 62.0, 31.0), ("never", 0.0, 0.0)] {
            let of_cell = cells.iter().filter(|row| (row[2].number(), row[3].number()) == (x, y));
            let wanted = Vec::from_iter(of_cell.map(|row| [&row[..2], &[text(name)], &row[4..]].concat()));
            assert_eq!(Vec::from_iter(probes.iter().filter(|row| row[2] == text(name)).cloned()), wanted);
        }
        assert!(probes.len() >= 6);
        for (out, flags) in [("none", "--record none"), ("final", "--record final"), ("snapshots", "--every 7")] {
            scratch.succeeds(&format!("run s.toml --out {out} {flags} --until 2 --checkpoint-every 9"));
            scratch.succeeds(&format!("resume {out} --until 40"));
            assert_eq!(scratch.table(&format!("{out}/probes")).rows, probes, "{flags}");
        }
        assert!(scratch.succeeds("inspect none").stdout.contains("near: (62, 31), far: (45, 12)"));
    }
}

#[test]
fn a_graphs_cells_are_probed_by_name_in_coupled_models_and_sweeps() {
    let space = "model.name = 'down'\nspace.edges = [['mill', 'farm']]\nrecord.probes = { gauge = 'farm' }";
    let lone = format!("until = 3\nrules = 'down.rhai'\n{space}");
    let coupled = format!("until = 3\nrules = 'down.rhai'\n[components.a]\n{space}\n[components.b]\n{space}");
    let scratch = Scratch::with(&[("down.rhai", COUNTDOWN), ("lone.toml", &lone), ("coupled.toml", &coupled)]);
    scratch.succeeds("run lone.toml --out lone");
    scratch.succeeds("run coupled.toml --out coupled --record none");
    scratch.succeeds("sweep lone.toml --out sweep --replicates 2");
    for table in ["lone/probes", "coupled/spaces/b/probes", "sweep/probes/run=1"] {
        assert_eq!(shown(&scratch, table), ["0 gauge 2", "1 gauge 1", "2 gauge 0"], "{table}");
    }
    let stored = RunFolder::open(scratch.path("coupled")).unwrap();
    assert_eq!(stored.read_probe::<i64>("a.left", "gauge").unwrap(), [(0.0, 2), (1.0, 1), (2.0, 0)]);
    assert!(stored.read_probe::<i64>("a.left", "gage").unwrap_err().to_string().contains("did you mean `gauge`?"));
    assert_eq!(shown(&scratch, "lone/ports/out"), ["1 farm 20", "1 mill 20", "2 farm 10", "2 mill 10"]);
    scratch.succeeds("run lone.toml --out lone --overwrite --set record.probes={} --set record.output=false");
    assert!(!scratch.path("lone/probes").exists() && !scratch.path("lone/ports").exists());
}

#[test]
fn what_a_lone_space_emits_is_a_table() {
    let scenario = "rules = 'down.rhai'\nmodel.name = 'down'\nspace.size = [2]";
    let scratch = Scratch::with(&[("down.rhai", COUNTDOWN), ("s.toml", scenario), ("wild.toml", WILDFIRE)]);
    scratch.succeeds("run s.toml --out run --until 1 --checkpoint-every 1");
    scratch.succeeds("resume run --until 5");
    assert_eq!(shown(&scratch, "run/ports/out"), ["1 0 20", "1 1 20", "2 0 10", "2 1 10"]);
    assert_eq!(scratch.table("run/ports/out").numbers("n"), [20.0, 20.0, 10.0, 10.0]);

    scratch.succeeds("run wild.toml --out quiet");
    scratch.succeeds("run wild.toml --out heard --set record.output=true");
    scratch.assert_same_tables("quiet", "heard", &["cells", "aggregates", "probes"]);
    let (ignitions, aggregates) = (scratch.table("heard/ports/out"), scratch.table("heard/aggregates"));
    let unburned = aggregates.numbers("phase_unburned");
    assert_eq!(ignitions.rows.len() as f64, 70.0 * 40.0 - unburned[unburned.len() - 1]);
    assert!(!scratch.path("quiet/ports").exists());
}

#[test]
fn a_probe_that_is_no_cell_is_refused() {
    let scratch = Scratch::with(&[("s.toml", SOUP)]);
    for (setting, cause) in [
        ("probes.far=[70,0]", "this point lies outside the bounds"),
        ("probes.far=[1,2,3]", "[x, y]"),
        ("probes.far={at=[1,2],coordinates='map'}", "map coordinates need"),
        ("probes=[1,2]", "a table"),
        ("output=true", "the model has no output fields"),
    ] {
        scratch.refuses(&format!("check s.toml --set record.{setting}"), cause);
    }
}

#[test]
fn a_second_checkpoint_of_an_instant_holds_what_was_written_since_the_first() {
    for (scenario, field) in [(SOUP, "state"), (WILDFIRE, "phase")] {
        let scratch = Scratch::with(&[]);
        let steered = |folder: &str| {
            let mut run = Scenario::parse(scenario).unwrap().start(scratch.path(folder)).unwrap();
            run.run_to(3.0).unwrap();
            run.checkpoint().unwrap();
            let mut values = run.read::<u8>(field).unwrap();
            [0, 1, 70, 71, 12 * 70 + 45].into_iter().for_each(|cell| values[cell] ^= 1);
            run.write(field, &values).unwrap();
            run.checkpoint().unwrap();
            (run, values)
        };
        steered("whole").0.complete().unwrap();
        let written = steered("cut").1;
        let mut resumed = cellspace::Run::resume(scratch.path("cut"), None, &Default::default()).unwrap();
        assert_eq!((resumed.time(), resumed.read::<u8>(field).unwrap()), (3.0, written));
        resumed.complete().unwrap();
        scratch.assert_same_tables("whole", "cut", &["cells", "aggregates", "probes"]);
    }
}
