//! Golly's families of rules, its grids and its formats.

use std::io::Write;

use crate::support::{Folder, in_repository, read_csv};

/// The x, y and state of the live cells at the end of a run.
fn live(folder: &Folder, arguments: &str) -> Vec<[i64; 3]> {
    let cells =
        folder.finals(arguments).into_iter().map(|row| ["x", "y", "state"].map(|key| row[key].parse().unwrap()));
    cells.filter(|&[.., state]| state != 0).collect()
}

fn match_golly(is_chosen: impl Fn(&str) -> bool) {
    let (folder, cases) = (Folder::new(), read_csv(&in_repository("tests/reference/golly/expected.csv")));
    folder.copy("tests/reference/golly", ".");
    let cases: Vec<_> = cases.iter().filter(|case| is_chosen(&case["file"])).collect();
    assert!(cases.len() > 3);
    for case in cases {
        let cells = live(&folder, &format!("{} --until 6", case["file"]));
        let sum: i64 =
            cells.iter().map(|[x, y, state]| (31 * x * x + 17 * y * y * y + x * y + x + 7 * y) * state).sum();
        assert_eq!([&cells.len().to_string(), &sum.to_string()], [&case["population"], &case["checksum"]], "{case:?}");
    }
}

#[test]
fn the_first_soups_match() {
    match_golly(|file| file < "g");
}

#[test]
fn the_middle_soups_match() {
    match_golly(|file| ("g".."s").contains(&file));
}

#[test]
fn the_last_soups_match() {
    match_golly(|file| file >= "s");
}

#[test]
fn a_pattern_lies_where_golly_puts_it() {
    let folder = Folder::new();
    let start = |text: &str| live(folder.write("p.rle", text), "p.rle --until 0");
    assert_eq!(start("x = 2, y = 1, rule = B3/S23:T8,6\nbo!"), [[4, 3, 1]]);
    assert_eq!(start("x = 0, y = 0, rule = B3/S23:T8,6\nbo!"), [[1, 0, 1]]);
    assert_eq!(start("x = 9, y = 1, rule = B3/S23:T8,6\nbo!"), [[1, 0, 1]]);
    assert_eq!(start("#CXRLE Pos=1,1\n#C note\nx = 2, y = 1, rule = B3/S23:T8,6\nbo!"), [[6, 4, 1]]);
    assert_eq!(start("#C note\n#CXRLE Pos=1,1\nx = 2, y = 1, rule = B3/S23:T8,6\nbo!"), [[4, 3, 1]]);
}

#[test]
fn what_golly_forgives_is_read_with_a_warning() {
    let folder = Folder::new();
    folder.write("p.rle", "x = 4, y = 3, rule = B3/S23:P2,2,\nb3o2$o");
    assert_eq!(live(&folder, "p.rle --until 0"), [[1, 0, 1]]);
    let [_, warnings] = folder.ends_with(0, "check p.rle");
    assert!(warnings.contains("does not end with `!`") && warnings.contains("3 live cells of p.rle"), "{warnings}");
}

#[test]
fn plain_text_and_packed_files_are_patterns() {
    let (folder, mut packed) = (Folder::new(), flate2::write::GzEncoder::new(Vec::new(), Default::default()));
    packed.write_all(b"[M2]\n#R 345/2/4\n1 0 3 0 0\n2 0 0 0 1\n").unwrap();
    folder.write("a.mc.gz", packed.finish().unwrap()).write("a.cells", "!Name: two\r\n.O\r\n\r\nO\r\n");
    assert_eq!(live(&folder, "a.mc.gz --until 0"), [[1, 1, 3]]);
    assert_eq!(live(&folder, "a.cells --until 0"), [[1, 0, 1], [0, 2, 1]]);
}

#[test]
fn a_wide_square_leaves_the_endless_plane_at_rest() {
    let folder = Folder::new();
    folder.write("p.rle", "x = 1, y = 1, rule = R75,C0,M1,S1..1,B1..1,NM\no!");
    assert_eq!(live(&folder, "p.rle --until 1").len(), 151 * 151);
}

#[test]
fn a_flashing_background_goes_on_from_an_odd_generation() {
    let folder = Folder::new();
    let after = |generation: u32| {
        live(
            folder.write("p.rle", format!("#CXRLE Gen={generation}\nx = 1, y = 1, rule = B01/S\no!")),
            "p.rle --until 1",
        )
    };
    assert_eq!((after(0), after(1)), (vec![[0, 0, 1]], vec![]));
}

/// Every live cell moves one step to the right.
const DRIFT: &str = "@RULE Drift\n@TABLE\nn_states:2\nneighborhood:oneDimensional\nsymmetries:none\n\
    var a={0,1}\nvar b={a}\nvar c={a}\na,b,c,b\n@COLORS\n1 255 0 0\n";

#[test]
fn a_rule_file_is_found_in_a_named_folder_and_again_on_resuming() {
    let folder = Folder::new();
    folder.write("patterns/p.rle", "x = 1, y = 1, rule = Drift\no!").write("mine/Drift.rule", DRIFT);
    folder.refuses("run patterns/p.rle", &["rule `Drift`", "p.rle:1:22", "--rules"]);
    assert_eq!(live(&folder, "patterns/p.rle --until 3 --rules mine/Drift.rule"), [[3, 0, 1]]);
    folder.ok("run patterns/p.rle --until 3 --rules mine --checkpoint-every 3 --out long");
    folder.ok("resume long --until 5");
    assert!(folder.table("long/cells").iter().any(|row| row["x"] == "5" && row["state"] == "1"));
    folder.write("mine/Drift.rule", DRIFT.replace("c,b", "c,c")).refuses("resume long --until 7", &["Drift.rule"]);
}

#[test]
fn a_scenario_reaches_every_family_on_its_own_space() {
    let folder = Folder::new();
    let scenario = |rule: &str, space: &str| {
        format!(
            "model = {{ name = 'life', rule = '{rule}' }}\nspace = {{ {space} }}\ninitial.state.matrix = [[1, 1, 0], [0, 0, 0]]"
        )
    };
    assert_eq!(folder.picture(&scenario("B2a/S", "boundary = 'open'"), 1, "state"), ["0 0 0", "1 1 0"]);
    folder
        .write("n.toml", scenario("B2a/S", "neighborhood = 'von_neumann'"))
        .refuses("run n.toml", &["offset (1, -1)"]);
    folder
        .write("h.toml", scenario("B2/S3H", "hexagonal = true"))
        .refuses("run h.toml", &["a square grid", "h.toml:1"]);
}

#[test]
fn a_wide_square_counts_the_same_in_one_pass_and_in_two() {
    let folder = Folder::new();
    let [two, one] = ["", ", hexagonal = false"].map(|unusual| {
        let model = "model = { name = 'life', rule = 'R3,C3,M0,S10..20,B12..18,NM' }\ninitial.state.choice = [0, 0, 1]";
        folder.picture(&format!("{model}\nspace = {{ size = [14, 11], boundary = 'open'{unusual} }}"), 3, "state")
    });
    assert!(one == two && one.concat().contains('1'));
}

#[test]
fn a_tree_may_be_larger_than_a_tuple_of_constants() {
    let node = |depth: u32, branch: &dyn Fn(u32) -> u32| {
        format!("{depth} {}\n", (0..256).map(|state| branch(state).to_string()).collect::<Vec<_>>().join(" "))
    };
    // The next state is the cell's own plus that of the cell below.
    let mut tree: String = (0..260).map(|below| node(1, &|own| (own + below) % 256)).collect();
    tree += &[node(2, &|below| below), node(3, &|_| 260), node(4, &|_| 261), node(5, &|_| 262)].concat();
    let folder = Folder::new();
    folder.write("Sum.tree", format!("num_states=256\nnum_neighbors=4\nnum_nodes=264\n{tree}"));
    folder.write("p.rle", "x = 1, y = 2, rule = Sum:P1,2\nC$yA!");
    assert_eq!(live(&folder, "p.rle --until 1"), [[0, 0, 244], [0, 1, 241]]);
}

#[test]
fn faults_and_excess_are_refused_at_their_place() {
    let folder = Folder::new();
    for (rule, cause) in [
        ("B2z/S", "`z` is not one of Hensel's letters"),
        ("B5/S2V", "from 0 to 4"),
        ("W31", "even number"),
        ("MAPabc", "base 64"),
        ("/03/4", "two states"),
        ("R501,C0,M1,S1..2,B1..2,NM", "range from 1 to 500"),
        ("JvN29", "JvN family"),
    ] {
        folder
            .write("p.rle", format!("x = 1, y = 1, rule = {rule}\no!"))
            .refuses("check p.rle", &[cause, "p.rle:1:22"]);
    }
    folder.write("p.rle", "x = 1, y = 1, rule = Drift\no!");
    for (written, slip, place) in
        [("a,b,c,b", "a,b,d,b", "9:5"), ("a,b,c,b", "a,a,0,c", "9:7"), ("{0,1}", "{0,2}", "6:10")]
    {
        folder
            .write("Drift.rule", DRIFT.replace(written, slip))
            .refuses("check p.rle", &[&format!("Drift.rule:{place}")]);
    }
    let full: String = (2..=40).map(|level| format!("{level}{}\n", format!(" {}", level - 1).repeat(4))).collect();
    folder.write("full.mc", format!("[M2]\n1 1 1 1 1\n{full}")).refuses("check full.mc", &["live cells", "full.mc:41"]);
    let far: String = (2..=40).map(|level| format!("{level} {} 0 0 0\n", level - 1)).collect();
    folder.write("far.mc", format!("[M2]\n1 1 0 0 0\n{far}")).refuses("check far.mc", &["further than", "far.mc:41"]);
}
