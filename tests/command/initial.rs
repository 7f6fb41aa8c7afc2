//! The ways to give an initial state.

use crate::support::{Folder, column, heat, numbers};

fn painted(space: &str, temperature: &str) -> Vec<String> {
    Folder::new().picture(&heat(space, temperature), 0, "temperature")
}

#[test]
fn layers_are_painted_in_order_over_the_background() {
    let layers = "[9, { value = 1, box = { from = [3, 1], to = [-5, 0] } }, { value = 2, circle = { center = [3, 2], radius = 1 } }, \
                  { value = 3, cells = [[0, 0], [4, 3]] }, { matrix = [[4], [5]], at = [0, 2] }]";
    assert_eq!(painted("size = [5, 4]", layers), ["3 1 1 1 9", "1 1 1 2 9", "4 9 2 2 2", "5 9 9 2 3"]);
}

#[test]
fn a_polygon_includes_its_outline() {
    assert_eq!(
        painted("size = [4, 3]", "{ value = 1, polygon = [[0, 0], [2, 0], [2, 2]] }"),
        ["1 1 1 0", "0 1 1 0", "0 0 1 0"]
    );
}

#[test]
fn a_circle_on_a_hexagonal_grid_is_round() {
    let circle = "{ value = 1, circle = { center = [1, 1], radius = 1 } }";
    assert_eq!(painted("size = [4, 3]\nhexagonal = true", circle), ["0 1 1 0", "1 1 1 0", "0 1 1 0"]);
}

#[test]
fn shapes_and_matrices_work_in_one_and_three_dimensions() {
    assert_eq!(painted("size = [5]\norigin = [-2]", "{ value = 1, cells = [-2, 1] }"), ["1 0 0 1 0"]);
    assert_eq!(painted("size = [2, 1, 2]", "{ matrix = [7, 8], at = [0, 0, 1] }"), ["0 0", "7 8"]);
}

#[test]
fn a_pattern_can_be_written_in_the_scenario() {
    assert_eq!(painted("size = [4, 2]", "{ rle = \"o$b2o!\", at = [1, 0] }"), ["0 1 0 0", "0 0 1 1"]);
}

#[test]
fn random_fills_have_their_distributions_and_follow_the_seed() {
    let folder = Folder::new();
    let drawn = |layer: &str, flags: &str| {
        numbers(
            &folder.write("s.toml", heat("size = [70, 70]", layer)).finals(&format!("s.toml --until 0 {flags}")),
            "temperature",
        )
    };
    for (layer, mean, variance) in [
        ("{ uniform = [2, 8] }", 5.0, 3.0),
        ("{ normal = [-1, 2] }", -1.0, 4.0),
        ("{ value = 10, probability = 0.2 }", 2.0, 16.0),
        ("{ choice = { 0 = 3, 4 = 1, 100 = 0 } }", 1.0, 3.0),
        ("{ choice = [0, 4], probability = 0.5 }", 1.0, 3.0),
    ] {
        let values = drawn(layer, "");
        let moment = |power| values.iter().map(|value| f64::powi(value - mean, power)).sum::<f64>() / 4900.0;
        assert!(moment(1).abs() < 0.2 && (moment(2) / variance - 1.0).abs() < 0.1, "{layer}");
    }
    let uniform = |flags| drawn("{ uniform = [0, 1] }", flags);
    assert_eq!(uniform("--seed 1 --threads 1"), uniform("--seed 1 --threads 3"));
    assert_ne!(uniform("--seed 1"), uniform("--seed 2"));
}

#[test]
fn two_fields_draw_apart() {
    let scenario = "model.name = \"sir\"\nspace.size = [8, 8]\ninitial.s.uniform = [0, 1]\ninitial.r.uniform = [0, 1]";
    let rows = Folder::new().write("s.toml", scenario).finals("s.toml --until 0");
    assert!(column(&rows, "s").iter().zip(column(&rows, "r")).all(|(s, r)| *s != r));
}

#[test]
fn categories_are_given_by_name() {
    let scenario =
        "model.name = \"forest\"\nspace.size = [3]\ninitial.state = [\"tree\", { value = \"burning\", cells = [1] }]";
    assert_eq!(Folder::new().picture(scenario, 0, "state"), ["tree burning tree"]);
}

#[test]
fn the_record_table_chooses_times_and_cells() {
    let folder = Folder::new();
    let record = "[record]\nevery = 2\nregion = { from = [1, 0], to = [2, 0] }";
    folder.write("s.toml", heat("size = [4, 4]", "1") + record).ok("run s.toml --until 3 --out out");
    let rows = folder.table("out/cells");
    assert_eq!([column(&rows, "time"), column(&rows, "x")], [["0", "0", "2", "2"], ["1", "2", "1", "2"]]);
}

#[test]
fn a_polygon_holds_the_cells_that_the_even_odd_rule_gives_one_by_one() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(5));
    for _ in 0..25 {
        // Halves put many centres on edges and corners, and some corners outside the grid.
        let others = (0..random.usize(2..9)).map(|_| [(); 2].map(|()| f64::from(random.i32(-6..24)) / 2.0));
        let corners: Vec<[f64; 2]> = others.chain([[4.0, 4.0]]).collect();
        let is_inside = |x: f64, y: f64| {
            let (mut is_inside, mut is_on_outline) = (false, false);
            for (&[ax, ay], &[bx, by]) in corners.iter().zip(corners.iter().cycle().skip(1)) {
                let side = (bx - ax) * (y - ay) - (by - ay) * (x - ax);
                is_on_outline |= side == 0.0 && (x - ax) * (x - bx) + (y - ay) * (y - by) <= 0.0;
                is_inside ^= (ay > y) != (by > y) && (side > 0.0) == (by > ay);
            }
            if is_inside || is_on_outline { "1" } else { "0" }
        };
        let wanted = (0..8).map(|y| Vec::from_iter((0..9).map(|x| is_inside(x.into(), y.into()))).join(" "));
        let scenario = heat("size = [9, 8]", &format!("[0, {{ value = 1, polygon = {corners:?} }}]"));
        assert_eq!(folder.picture(&scenario, 0, "temperature"), Vec::from_iter(wanted), "{corners:?}");
    }
}
