//! Each option of a grid, seen in one step of diffusion at a rate of a quarter.

use crate::support::{Folder, heat};

fn stepped(space: &str, temperature: &str) -> Vec<String> {
    Folder::new().picture(&heat(space, temperature), 1, "temperature")
}

const HOT_CORNER: &str = "{ value = 4, cells = [[0, 0]] }";

#[test]
fn each_axis_has_its_own_boundary() {
    assert_eq!(stepped("size = [3, 3]", HOT_CORNER), ["2 1 0", "1 0 0", "0 0 0"]);
    assert_eq!(stepped("size = [3, 3]\nboundary = [\"wrapped\", \"fixed\"]", HOT_CORNER), ["0 1 1", "1 0 0", "0 0 0"]);
    assert_eq!(stepped("size = [3, 3]\nboundary.y = \"wrapped\"", HOT_CORNER), ["1 1 0", "1 0 0", "1 0 0"]);
}

#[test]
fn each_fixed_side_has_its_own_value() {
    let sides = "size = [3, 3]\n[space.sides]\nleft.temperature = 40\nall.temperature = 4\nbottom.temperature = 400";
    assert_eq!(stepped(sides, "0"), ["11 1 2", "10 0 1", "110 100 101"]);
    assert_eq!(stepped("size = [1, 1, 2]\nsides.back.temperature = 8", "0"), ["0", "2"]);
}

#[test]
fn neighbourhoods_have_their_shapes() {
    let reached = |keys: &str| {
        stepped(&format!("size = [4, 4]\n{keys}"), HOT_CORNER)
            .join(" ")
            .split(' ')
            .skip(1)
            .filter(|&value| value == "1")
            .count()
    };
    assert_eq!(reached("neighborhood = \"moore\""), 3);
    assert_eq!(reached("range = 2"), 5);
    assert_eq!(reached("neighborhood = { shape = \"moore\", range = 2 }"), 8);
    assert_eq!(reached("neighborhood = \"minkowski\"\nrange = 2.5"), 7);
    assert_eq!(reached("neighborhood = \"minkowski\"\nrange = 3\np = inf"), 15);
    assert_eq!(reached("hexagonal = true\nboundary = \"wrapped\""), 6);
}

#[test]
fn offsets_have_their_weights() {
    assert_eq!(stepped("size = [3]\nneighborhood = [-1, -2]\nweights = [2, 3]", "{ matrix = [4, 0, 0] }"), ["4 2 3"]);
}

#[test]
fn influencees_can_differ_from_influencers() {
    let scenario = "model.name = \"fire\"\nmodel.step = 1\nspace.size = [3]\nspace.influencees = [1]\ninitial.temperature.matrix = [300, 400, 300]";
    assert_eq!(Folder::new().picture(scenario, 1, "phase"), ["inactive warming warming"]);
}

#[test]
fn a_mask_leaves_cells_out() {
    assert_eq!(stepped("mask = { matrix = [[1, 0], [1, 1]] }", HOT_CORNER), ["3", "1 0"]);
}

#[test]
fn the_resolution_sets_the_tick() {
    let folder = Folder::new();
    folder.write("s.toml", format!("resolution = 0.5\n{}", heat("size = [1]", "1")));
    assert_eq!(folder.finals("s.toml --until 3")[0]["tick"], "6");
    folder.refuses("run s.toml --until 0.3", &["whole number of ticks"]);
}
