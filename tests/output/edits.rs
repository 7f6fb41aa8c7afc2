//! Whole fields that a program writes into a run.

use cellspace::{Region, RunFolder, Scenario};

use crate::support::Scratch;

const RULES: &str = r#"
    field("n", 0); field("depth", 0.0); field("wet", false); field("cover", ["bare", "grass", "tree"]);
    fn next(cell) { cell.depth += cell.n; }
"#;

#[test]
fn every_kind_of_field_takes_a_region_and_gives_rows_to_the_cells_that_changed() {
    let text = "until = 1\nrules = 'plots.rhai'\nmodel.name = 'plots'\nspace.size = [300, 70]";
    let scratch = Scratch::with(&[("plots.rhai", RULES), ("plots.toml", text)]);
    let mut run = Scenario::load(scratch.path("plots.toml")).unwrap().start(scratch.path("run")).unwrap();
    run.run_to(0.5).unwrap();
    let is_inside = |cell: usize| (50..280).contains(&(cell % 300)) && (20..69).contains(&(cell / 300));
    let whole = Vec::from_iter((0..300 * 70).map(|cell| f64::from(is_inside(cell) && cell % 7 == 0)));
    let part = Vec::from_iter((0..whole.len()).filter(|&cell| is_inside(cell)).map(|cell| whole[cell]));
    for field in ["n", "depth", "wet", "cover"] {
        run.write_region(field, Region::new([50, 20, 0], [230, 49, 1]), &part).unwrap();
        assert_eq!(run.read::<f64>(field).unwrap(), whole, "{field}");
    }
    run.complete().unwrap();
    let changed = whole.iter().sum::<f64>() as usize;
    assert_eq!(scratch.table("run/cells").rows.len(), whole.len() + 2 * changed);
    let doubled = Vec::from_iter(whole.iter().map(|depth| 2.0 * depth));
    assert_eq!(RunFolder::open(scratch.path("run")).unwrap().read::<f64>("depth", 1.0).unwrap(), doubled);
}

#[test]
fn the_first_value_that_does_not_fit_is_named_and_nothing_changes() {
    let mut run = Scenario::parse("model.name = 'life'\nspace.size = [5000, 70]").unwrap().trial().unwrap();
    let mut values = vec![1.0; 5000 * 70];
    (values[4999], values[5000]) = (0.5, 256.0);
    let error = run.write("state", &values).unwrap_err();
    assert!(error.message().contains("(4999, 0)") && error.message().contains("not 0.5"), "{error}");
    assert!(!run.read::<u8>("state").unwrap().contains(&1));
}
