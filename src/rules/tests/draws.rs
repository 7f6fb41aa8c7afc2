//! Distributions and picks stay in lanes, and give there what they give one cell at a time.

use super::lanes::Experiment;
use crate::base::field::Value;
use crate::topology::{Graph, Grid, Topology};

#[test]
fn distributions_and_picks_run_in_lanes() {
    let text = r#"
        field("n", 0, #{ min: 0, max: 200 }); field("count", 0); field("level", 0.0); field("sky", ["dry", "wet"]);
        fn next(cell) {
            if cell.n > 0 { cell.count = binomial(cell.n, 1.0 / cell.n) + poisson(cell.level); }
            cell.n = binomial(cell.n, 0.9);
            cell.level = gamma(cell.n / 8.0, 2) + choice([1, cell.level, 3]);
            cell.sky = choice(#{ wet: cell.count, dry: 2 });
            let best = cell.neighbors.best(|n| n.count, |n| n.sky != cell.sky);
            let heavy = cell.neighbors.choice(|n| n.level);
            if best.exists && heavy.exists { cell.level += best.n - heavy.n + 200; }
            cell.count += cell.neighbors.count(|n| n.n > cell.n) + cell.neighbors.pick().n;
        }"#;
    let topologies: [Topology; 2] =
        [Grid::builder(&[23, 11]).build().unwrap().into(), Graph::small_world(150, 4, 0.3, 1).unwrap().into()];
    for topology in topologies {
        let initial = vec![[0, 1, 7, 200, 90].map(Value::Int).to_vec()];
        let (result, is_in_lanes) = Experiment { text: text.to_owned(), topology, initial, steps: 3.0 }.run(None);
        assert!(result.is_ok() && is_in_lanes, "{result:?}");
    }
}
