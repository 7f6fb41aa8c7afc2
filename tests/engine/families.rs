//! Graphs by name, against what is known of each family.

use std::collections::BTreeSet;

use cellspace::{Graph, Result, Topology};

/// Each cell's neighbours, once the graph is seen to be simple and undirected.
fn neighbors(graph: Result<Graph>) -> Vec<BTreeSet<usize>> {
    let topology = Topology::from(graph.unwrap());
    let of_cell = |cell| {
        let listed: Vec<usize> = topology.influencers(cell).iter().map(|other| other.index() as usize).collect();
        let distinct = BTreeSet::from_iter(listed.iter().copied());
        assert_eq!(distinct.len(), listed.len());
        distinct
    };
    let all: Vec<_> = topology.cells().map(of_cell).collect();
    for (cell, others) in all.iter().enumerate() {
        assert!(others.iter().all(|&other| other != cell && all[other].contains(&cell)));
    }
    all
}

fn mean(all: &[BTreeSet<usize>], of: impl Fn(&BTreeSet<usize>) -> f64) -> f64 {
    all.iter().map(of).sum::<f64>() / all.len() as f64
}

/// The share of the pairs of a cell's neighbours that are joined.
fn clustering(all: &[BTreeSet<usize>]) -> f64 {
    let joined = |near: &BTreeSet<usize>| near.iter().map(|&one| all[one].intersection(near).count() as f64).sum();
    mean(all, joined) / mean(all, |near| (near.len() * (near.len() - 1)) as f64)
}

#[test]
fn a_ring_joins_the_nearest() {
    let ring = neighbors(Graph::ring(10, 4));
    assert_eq!([&ring[0], &ring[5]], [&BTreeSet::from([1, 2, 8, 9]), &BTreeSet::from([3, 4, 6, 7])]);
}

#[test]
fn a_small_world_keeps_its_edges_and_loses_its_triangles_as_barrat_and_weigt_found() {
    for rewiring in [0.0, 0.2, 1.0] {
        let world = neighbors(Graph::small_world(3000, 6, rewiring, 1));
        assert_eq!(mean(&world, |near| near.len() as f64), 6.0);
        let expected = 6.0 / (10.0 + 4.0 * rewiring - 2.0 * rewiring * rewiring) * f64::powi(1.0 - rewiring, 3);
        assert!((clustering(&world) - expected).abs() < 0.015, "{rewiring}");
    }
}

#[test]
fn a_scale_free_graph_has_its_law_of_degrees() {
    let graph = neighbors(Graph::scale_free(8000, 4, 1));
    assert_eq!(mean(&graph, |near| near.len() as f64), 4.0);
    for degree in [2, 3, 5, 10, 30] {
        let share = mean(&graph, |near| f64::from(near.len() >= degree));
        let expected = 6.0 / (degree * (degree + 1)) as f64;
        assert!((share - expected).abs() < 4.0 * (expected / 8000.0).sqrt(), "{degree}: {share}");
    }
}

#[test]
fn a_random_graph_has_poisson_degrees() {
    let (graph, mut expected) = (neighbors(Graph::random(8000, 2.5, 1)), f64::exp(-2.5));
    for degree in 0..8 {
        let share = mean(&graph, |near| f64::from(near.len() == degree));
        assert!((share - expected).abs() < 4.0 * (expected / 8000.0).sqrt(), "{degree}: {share}");
        expected *= 2.5 / (degree + 1) as f64;
    }
}

#[test]
fn the_emptiest_and_fullest_graphs_can_be_made_and_seeds_decide_the_rest() {
    type Family = fn(u32, u32, u64) -> Result<Graph>;
    let families: [Family; 3] = [
        |size, degree, seed| Graph::small_world(size, degree, 1.0, seed),
        Graph::scale_free,
        |size, degree, seed| Graph::random(size, degree.into(), seed),
    ];
    for family in families {
        for (size, degree) in [(1, 0), (5, 0), (3, 2), (7, 6)] {
            assert!(neighbors(family(size, degree, 3)).iter().all(|near| near.len() == degree as usize));
        }
        (0..20).for_each(|seed| assert_eq!(neighbors(family(6, 4, seed)).len(), 6));
        let [one, same, other] = [1, 1, 2].map(|seed| neighbors(family(50, 4, seed)));
        assert!(one == same && one != other);
        assert!([(0, 0), (4, 4), (u32::MAX, 2), (1 << 30, 1 << 20)].iter().all(|bad| family(bad.0, bad.1, 0).is_err()));
    }
}
