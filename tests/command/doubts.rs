//! Input that could be read in a way that its author did not mean is refused, or gets a warning.

use crate::support::{Folder, in_repository};

#[test]
fn a_row_or_column_that_may_number_the_others_is_refused_or_gets_a_warning() {
    let folder = Folder::new();
    folder.write("s.toml", "model.name = 'heat'\ninitial.temperature = 'm.csv'");
    for (matrix, what) in [
        ("0,1,2\n5.0,6.0,7.0\n", "first row"),
        ("0,1\n5.0,6.0\n", "first row"),
        ("Bed\n0;1;2\n5,0;6,0;7,0\n", "first row"),
        ("0,5.0\n1,6.0\n2,7.0\n", "first column"),
        ("row,a\n1,5.0\n2,6.0\n3,7.0\n", "first column"),
    ] {
        folder.write("m.csv", matrix).refuses("check s.toml", &["m.csv:", what, ".0`"]);
    }
    for (matrix, what) in
        [("0,1,2\n5,6,7\n", "first row"), ("0,1\n5,6\n", "first row"), ("0,5\n1,6\n2,7", "first column")]
    {
        let [_, warning] = folder.write("m.csv", matrix).ends_with(0, "check s.toml");
        assert!(warning.contains(&format!("the {what} of m.csv")), "{matrix}: {warning}");
    }
    for matrix in ["0.0,1,2\n5.0,6.0,7.0\n", "0,1\n1,0\n", "0,1,2\n", "0\n1\n2\n", "1,2,3\n4,5,6", ",0,1\n0,0,1\n1,5,6"]
    {
        assert_eq!(folder.write("m.csv", matrix).ends_with(0, "check s.toml")[1], "", "{matrix}");
    }
}

#[test]
fn a_header_of_two_rows_gets_a_warning() {
    let folder = Folder::new();
    folder.write("s.toml", "model.name = 'heat'\nspace.cells = 'a.csv'");
    folder.write("a.csv", "Details,Values\nname,temperature\nArles,5\n");
    assert!(folder.ends_with(0, "check s.toml")[1].contains("`temperature` is in the second row of a.csv"));
}

#[test]
fn a_long_table_is_not_a_matrix_and_a_matrix_is_not_a_list_of_edges() {
    let folder = Folder::new();
    folder
        .write("s.toml", "model.name = 'heat'\ninitial.temperature = 'm.csv'")
        .write("m.csv", "x,y,t\n0,0,5\n1,0,6\n");
    folder.refuses("check s.toml", &["m.csv", "not a matrix"]);
    folder
        .write("g.toml", "model.name = 'sir'\nspace.edges = 'e.csv'")
        .write("e.csv", ",a,b,c\na,0,1,0\nb,1,0,1\nc,0,1,0\n");
    folder.refuses("check g.toml", &["e.csv", "adjacency matrix"]);
}

#[test]
fn a_function_or_configuration_without_effect_gets_a_warning() {
    let folder = Folder::new();
    folder
        .write("t.rhai", "field(\"state\", 0);\nfn compute(cell) { cell.state += 1; }\nfn output_delay(cell) { 3 }\n");
    assert!(folder.ends_with(0, "check t.rhai")[1].contains("nothing calls `output_delay`"));
    folder.refuses("diagram t.rhai -o t.svg", &["is a script", "draw the scenario"]);
    let cadmium =
        std::fs::read_to_string(in_repository("tests/reference/cell-devs/01_sir_grid/scenario.json")).unwrap();
    folder.write("c.json", cadmium.replacen("\"default\"", "\"spare\": {}, \"default\"", 1));
    assert!(folder.ends_with(0, "check c.json")[1].contains("`spare` lists no cell"));
}

#[test]
fn an_atomic_on_its_own_is_sent_to_its_model() {
    Folder::new().copy("scenarios", "scenarios").refuses("check scenarios/crew.rhai", &["is an atomic", "`script =`"]);
}

#[test]
fn a_percentage_is_not_a_share() {
    let folder = Folder::new();
    folder.write("m.csv", "0.5,0\n0,25\n");
    for layer in ["25", "'m.csv'", "{ uniform = [0, 25] }", "{ normal = [25, 1] }"] {
        folder.write("s.toml", format!("model.name = 'sir'\nspace.size = [2, 2]\ninitial.i = {layer}"));
        folder.refuses("run s.toml --until 1", &["`i` must be a number from 0 to 1, not 25"]);
    }
}

#[test]
fn a_scenario_is_not_a_rules_file() {
    let folder = Folder::new();
    folder.write("s.toml", "rules = 's.toml'\nmodel.name = 'sir'\nspace.size = [2, 2]");
    folder.refuses("check s.toml", &["s.toml is not a script"]);
}

#[test]
fn a_setting_in_the_wrong_place_or_order_is_told_the_right_one() {
    let folder = Folder::new();
    folder.write("s.toml", "model.name = 'heat'\ninitial.temperature.matrix = [[1, 2, 3], [4, 5, 6]]");
    folder.refuses("check s.toml --set rate=0.2", &["did you mean `model.rate`?"]);
    folder.refuses("check s.toml --set model.temperature=5", &["set `initial.temperature`"]);
    folder.refuses("check s.toml --set space.size=[2,3]", &["[columns, rows]"]);
    folder.write("own.rhai", "field(\"v\", 0); fn next(cell) {}").write("s.toml", "rules = 'own.rhai'");
    folder.refuses("check s.toml", &["`name = \"own\"`"]);
}
