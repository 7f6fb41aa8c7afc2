//! Random starts: distributions, exact counts, graphs by name, and sweeps with shared seeds.

use crate::support::{Folder, column, heat, numbers};

fn start(space: &str, layers: &str, flags: &str) -> Vec<f64> {
    let rows = Folder::new().write("s.toml", heat(space, layers)).finals(&format!("s.toml --until 0 {flags}"));
    numbers(&rows, "temperature")
}

fn count(values: &[f64], wanted: f64) -> usize {
    values.iter().filter(|&&value| value == wanted).count()
}

#[test]
fn layers_and_expressions_draw_with_the_right_moments() {
    let cases = [
        ("binomial = [40, 0.25]", 10.0, 7.5),
        ("poisson = 3", 3.0, 3.0),
        ("gamma = [2, 1.5]", 3.0, 4.5),
        ("expression = 'binomial(40, 0.25) + poisson(3) + gamma(2, 1.5) + choice([1, 0, 1])'", 17.0, 16.0),
    ];
    for (layer, mean, variance) in cases {
        let values = start("size = [80, 80]", &format!("{{ {layer} }}"), "");
        let moment = |power| values.iter().map(|value| (value - mean).powi(power)).sum::<f64>() / 6400.0;
        assert!(moment(1).abs() < 0.05 * f64::sqrt(variance) && (moment(2) / variance - 1.0).abs() < 0.1, "{layer}");
    }
}

#[test]
fn counts_are_exact_and_do_not_overlap() {
    let layers = "[{ value = 1, count = 30 }, { value = 2, count = 69 }]";
    for space in ["size = [10, 10]", "size = [5, 5, 4]", "graph = 'ring'\nsize = 100\ndegree = 2"] {
        let [one, same, other] = ["--threads 1", "--threads 3", "--seed 1"].map(|flags| start(space, layers, flags));
        assert_eq!([0.0, 1.0, 2.0].map(|value| count(&one, value)), [1, 30, 69]);
        assert!(one == same && one != other);
    }
    let disc = start("size = [9, 9]", "{ value = 1, count = 5, circle = { center = [4, 4], radius = 1 } }", "");
    assert_eq!([31, 39, 40, 41, 49].map(|cell| disc[cell]), [1.0; 5]);
}

#[test]
fn counted_cells_are_spread_evenly_and_cost_nothing_for_a_vast_space() {
    for chosen in [1000, 3600] {
        let values = start("size = [400, 10]", &format!("{{ value = 1, count = {chosen} }}"), "");
        assert!(values.chunks(1000).all(|part| count(part, 1.0).abs_diff(chosen / 4) < 45));
    }
    let folder = Folder::new();
    let vast = "model.name = 'life'\nspace.size = [1e8, 1e8]\ninitial.state = { value = 1, count = 7 }";
    folder.write("s.toml", vast).ok("run s.toml --until 0 --record none --out out");
    assert_eq!(numbers(&folder.table("out/aggregates"), "state_sum"), [7.0]);
}

#[test]
fn a_graph_follows_the_seed_unless_it_has_its_own() {
    let spread = |flags: &str| {
        let scenario = heat("graph = 'scale-free'\nsize = 40\ndegree = 2", "{ value = 1, cells = [39] }");
        numbers(&Folder::new().write("s.toml", scenario).finals(&format!("s.toml --until 3 {flags}")), "temperature")
    };
    assert_ne!(spread("--seed 1"), spread("--seed 2"));
    assert_eq!(spread("--seed 1"), spread("--seed 2 --set space.seed=1"));
}

#[test]
fn bad_arguments_are_refused_at_their_place() {
    let (folder, plain) = (Folder::new(), "size = [4, 4]");
    let cases = [
        (plain, "{ binomial = [5, 1.5] }", "a probability from 0 to 1"),
        (plain, "{ binomial = 5 }", "[trials, probability]"),
        (plain, "{ poisson = -1 }", "a mean from 0"),
        (plain, "{ gamma = [-1, 1] }", "at least 0"),
        (plain, "{ value = 1, count = 17 }", "from 0 to 16"),
        (plain, "{ value = 1, count = 2, probability = 0.5 }", "cannot go with `count`"),
        (plain, "[{ value = 1, count = 9 }, { value = 2, count = 9 }]", "only 7 cells"),
        ("size = [1e8, 1e8]", "{ value = 1, count = 1e15 }\n[record]\nmode = 'none'", "of memory"),
        ("graph = 'rign'", "0", "did you mean `ring`?"),
        ("graph = 'ring'\nsize = 9\ndegree = 3", "0", "must be even"),
        ("graph = 'ring'\nsize = 9\ndegree = 2\nrewiring = 0.1", "0", "no key `rewiring`"),
        ("graph = 'random'\nsize = 9\ndegree = 8.5", "0", "from 0 to 8"),
        ("graph = 'random'\nsize = 2e9\ndegree = 50", "0", "`size` times `degree`"),
        ("graph = 'small_world'\nsize = 9\ndegree = 2\nrewiring = 2", "0", "from 0 to 1"),
    ];
    for (space, layers, part) in cases {
        folder.write("s.toml", heat(space, layers)).refuses("check s.toml", &["s.toml:", part]);
    }
}

#[test]
fn a_sweep_can_give_each_point_the_same_seeds() {
    let (folder, sweep) = (Folder::new(), "sweep s.toml --until 0 --vary model.rate=0.1,0.2 --replicates 2 --out out");
    folder.write("s.toml", heat("size = [3, 3]", "{ uniform = [0, 1] }")).ok(&format!("{sweep} --same-seeds"));
    let runs = folder.table("out/runs.parquet");
    for name in ["seed", "temperature_sum"] {
        let values = column(&runs, name);
        assert!(values[0] == values[1] && values[2] == values[3] && values[0] != values[2], "{values:?}");
    }
    folder.refuses(sweep, &["same_seeds"]);
}
