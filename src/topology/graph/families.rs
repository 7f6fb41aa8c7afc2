//! Graphs that a few numbers describe.

use std::fmt::Write;

use rustc_hash::FxHashSet;

use super::{Graph, MOST_ITEMS};
use crate::base::error::{Error, Result};
use crate::base::memory::{available, show_bytes};
use crate::base::random::{Sequence, name_key};
use crate::topology::CellId;

/// The most that a cell, and one direction of an edge, take while a graph is built.
const CELL_BYTES: f64 = 128.0;
const EDGE_BYTES: f64 = 96.0;
/// Below this it is not worth asking how much memory is free.
const SURELY_FITS: f64 = 1e7;

fn refusal(key: &str, cause: String) -> Error {
    Error::input(cause).about_key(key)
}

fn check_size(size: u32, degree: f64) -> Result<()> {
    let (cells, edges) = (f64::from(size), f64::from(size) * degree);
    if size == 0 || cells.max(edges) > MOST_ITEMS as f64 {
        let cause = format!("a graph has 1 to {MOST_ITEMS} cells, and `size` times `degree` is at most as much");
        return Err(refusal("size", cause));
    }
    if !(0.0..=cells - 1.0).contains(&degree) {
        return Err(refusal("degree", format!("the degree must be from 0 to {}, not {degree}", size - 1)));
    }
    let needed = cells * CELL_BYTES + edges * EDGE_BYTES;
    match (needed > SURELY_FITS).then(available).filter(|&free| needed > free as f64) {
        Some(free) => {
            let [needed, free] = [needed as u64, free].map(show_bytes);
            Err(refusal("size", format!("this graph needs {needed} of memory, and {free} is free")))
        }
        None => Ok(()),
    }
}

/// How many edges each cell adds.
fn half_of(size: u32, degree: u32) -> Result<u32> {
    check_size(size, degree.into())?;
    match degree % 2 {
        0 => Ok(degree / 2),
        _ => Err(refusal("degree", format!("the degree of this kind of graph must be even, not {degree}"))),
    }
}

fn draws_for(seed: u64) -> Sequence {
    Sequence::new(seed ^ name_key("graph"))
}

fn ring_edges(size: u32, reach: u32) -> impl Iterator<Item = [u32; 2]> {
    (1..=reach).flat_map(move |distance| (0..size).map(move |cell| [cell, (cell + distance) % size]))
}

fn undirected(size: u32, edges: impl IntoIterator<Item = [u32; 2]>) -> Result<Graph> {
    let (mut builder, mut name) = (Graph::builder(), String::new());
    for cell in 0..size {
        name.clear();
        _ = write!(name, "{cell}");
        builder.cell(&name);
    }
    for [one, other] in edges.into_iter().map(|ends| ends.map(|end| CellId(end.into()))) {
        builder.edge(one, other, 1.0);
        builder.edge(other, one, 1.0);
    }
    builder.build()
}

/// In each of these, `size` cells are named from `0` up and have `degree` neighbours on average. Edges lead both ways
/// with weight 1, and none is repeated or joins a cell to itself. One that would not fit in memory is refused first.
impl Graph {
    /// A circle in which each cell is joined to the nearest on both sides. The degree is even.
    pub fn ring(size: u32, degree: u32) -> Result<Self> {
        undirected(size, ring_edges(size, half_of(size, degree)?))
    }

    /// Watts and Strogatz's graph: a ring in which one end of each edge moves to a random cell with the probability
    /// `rewiring`.
    pub fn small_world(size: u32, degree: u32, rewiring: f64, seed: u64) -> Result<Self> {
        if !(0.0..=1.0).contains(&rewiring) {
            return Err(refusal("rewiring", format!("`rewiring` must be from 0 to 1, not {rewiring}")));
        }
        let mut edges: Vec<_> = ring_edges(size, half_of(size, degree)?).collect();
        let pair = |one: u32, other: u32| (one.min(other), one.max(other));
        let mut joined: FxHashSet<_> = edges.iter().map(|&[one, other]| pair(one, other)).collect();
        let (mut draws, mut degrees) = (draws_for(seed), vec![degree; size as usize]);
        for [kept, moved] in &mut edges {
            if draws.draw().uniform() >= rewiring || degrees[*kept as usize] == size - 1 {
                continue;
            }
            let mut new = *kept;
            while new == *kept || !joined.insert(pair(*kept, new)) {
                new = draws.below(size.into()) as u32;
            }
            joined.remove(&pair(*kept, *moved));
            degrees[std::mem::replace(moved, new) as usize] -= 1;
            degrees[new as usize] += 1;
        }
        undirected(size, edges)
    }

    /// Barabási and Albert's graph. The first `degree + 1` cells are all joined. Each later one joins `degree / 2`
    /// earlier ones, each as likely as it has edges. The degree is even.
    pub fn scale_free(size: u32, degree: u32, seed: u64) -> Result<Self> {
        let (added, mut draws) = (half_of(size, degree)? as usize, draws_for(seed));
        let mut edges: Vec<_> = (0..=degree).flat_map(|cell| (0..cell).map(move |other| [cell, other])).collect();
        let mut last_joined = vec![0; size as usize];
        for cell in degree + 1..size {
            let earlier = edges.len();
            while edges.len() < earlier + added {
                let other = edges.as_flattened()[draws.below(2 * earlier as u64) as usize];
                if std::mem::replace(&mut last_joined[other as usize], cell) != cell {
                    edges.push([cell, other]);
                }
            }
        }
        undirected(size, edges)
    }

    /// Erdős and Rényi's graph: each pair of cells is joined with the probability `degree / (size - 1)`.
    pub fn random(size: u32, degree: f64, seed: u64) -> Result<Self> {
        check_size(size, degree)?;
        let (mut draws, rate) = (draws_for(seed), -libm::log1p(-degree / f64::from(size.max(2) - 1)));
        let mut edges = Vec::new();
        for cell in (1..size).take_while(|_| degree > 0.0) {
            // The number of pairs between two edges is geometric, so those that get none need no draw.
            let mut after = |other: f64| other + 1.0 + (draws.draw().exponential() / rate).floor();
            let others = std::iter::successors(Some(after(-1.0)), |&other| Some(after(other)));
            edges.extend(others.take_while(|&other| other < f64::from(cell)).map(|other| [cell, other as u32]));
        }
        undirected(size, edges)
    }
}
