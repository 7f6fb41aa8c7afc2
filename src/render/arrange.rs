//! Places the cells of a graph, which have no coordinates, so that neighbours lie close together.

use glam::{IVec2, Vec2};

const FAR: i32 = i32::MAX;
const RELAXATIONS: i32 = 24;

/// Each cell's neighbours, whichever way the edges point.
struct Neighbors {
    starts: Vec<usize>,
    all: Vec<u32>,
}

impl Neighbors {
    fn new(cells: usize, edges: &[[u32; 2]]) -> Self {
        let mut starts = vec![0; cells + 1];
        edges.as_flattened().iter().for_each(|&cell| starts[cell as usize] += 1);
        (1..=cells).for_each(|cell| starts[cell] += starts[cell - 1]);
        let mut all = vec![0; 2 * edges.len()];
        for (from, to) in edges.iter().flat_map(|&[a, b]| [(a as usize, b), (b as usize, a)]) {
            starts[from] -= 1;
            all[starts[from]] = to;
        }
        Self { starts, all }
    }

    /// Writes the number of steps from `start` over each [`FAR`] that it reaches. Returns those cells, nearest first.
    fn walk(&self, start: usize, steps: &mut [i32]) -> Vec<usize> {
        let (mut order, mut next) = (vec![start], 0);
        steps[start] = 0;
        while let Some(&cell) = order.get(next) {
            for other in self.all[self.starts[cell]..self.starts[cell + 1]].iter().map(|&other| other as usize) {
                if steps[other] == FAR {
                    steps[other] = steps[cell] + 1;
                    order.push(other);
                }
            }
            next += 1;
        }
        order
    }

    /// Each cell's component, and rough coordinates in it from its distances to four outlying cells. Takes linear time.
    fn sketch(&self) -> Vec<(u32, IVec2)> {
        let cells = self.starts.len() - 1;
        let [mut seen, mut a, mut b, mut from_middle, mut c, mut d] = std::array::from_fn(|_| vec![FAR; cells]);
        let mut sketch = vec![(0, IVec2::ZERO); cells];
        for start in 0..cells {
            if seen[start] != FAR {
                continue;
            }
            let members = self.walk(start, &mut seen);
            let from_a = self.walk(members[members.len() - 1], &mut a);
            self.walk(from_a[from_a.len() - 1], &mut b);
            let halfway = |order: Vec<usize>| order.into_iter().rfind(|&cell| (a[cell] - b[cell]).abs() <= 1);
            let middle = halfway(from_a).unwrap_or(start);
            let side = halfway(self.walk(middle, &mut from_middle)).unwrap_or(start);
            let other_side = halfway(self.walk(side, &mut c)).unwrap_or(start);
            self.walk(other_side, &mut d);
            for cell in members {
                // The outlying cells go to the corners.
                let (along, across) = (a[cell] - b[cell], c[cell] - d[cell]);
                sketch[cell] = (start as u32, IVec2::new(along + across, along - across));
            }
        }
        sketch
    }
}

/// The size of a rectangle, and a spot for each cell. The spots are the first ones in reading order.
pub(super) fn mosaic(cells: usize, edges: &[[u32; 2]]) -> (IVec2, Vec<IVec2>) {
    let width = (cells - 1).isqrt() + 1;
    let mut sketch: Vec<_> = Neighbors::new(cells, edges).sketch().into_iter().zip(0_u32..).collect();
    let mut free: Vec<IVec2> = (0..cells).map(|at| IVec2::new((at % width) as i32, (at / width) as i32)).collect();
    pair_up(&mut sketch, &mut free);
    let mut spots = vec![IVec2::ZERO; cells];
    sketch.iter().zip(free).for_each(|(&(_, cell), spot)| spots[cell as usize] = spot);
    (IVec2::new(width as i32, cells.div_ceil(width) as i32), spots)
}

/// Orders both lists alike, by halving them along the longer side of the spots again and again.
fn pair_up(cells: &mut [((u32, IVec2), u32)], spots: &mut [IVec2]) {
    if cells.len() < 2 {
        return;
    }
    let (min, max) = spots.iter().fold((IVec2::MAX, IVec2::MIN), |(min, max), &spot| (min.min(spot), max.max(spot)));
    let (axis, half) = ((max - min).max_position(), cells.len() / 2);
    spots.select_nth_unstable_by_key(half, |spot| (spot[axis], spot[1 - axis]));
    cells.select_nth_unstable_by_key(half, |&((component, at), cell)| (component, at[axis], at[1 - axis], cell));
    pair_up(&mut cells[..half], &mut spots[..half]);
    pair_up(&mut cells[half..], &mut spots[half..]);
}

/// A point for each cell, at distances like those along the edges. The drawing is 1 wide, and at most as high.
pub(super) fn network(cells: usize, edges: &[[u32; 2]]) -> Vec<Vec2> {
    let neighbors = Neighbors::new(cells, edges);
    let mut steps = vec![FAR; cells * cells];
    steps.chunks_mut(cells).enumerate().for_each(|(cell, row)| drop(neighbors.walk(cell, row)));
    let longest = steps.iter().filter(|&&steps| steps != FAR).max().map_or(1.0, |&steps| steps as f32);
    let apart = (0.6 * longest).max(2.0);

    // The nudge keeps three cells from starting on one line, which they would never leave.
    let nudged = |(cell, spot): (usize, &IVec2)| spot.as_vec2() + 0.2 * Vec2::from_angle(cell as f32 * 2.4);
    let mut points: Vec<Vec2> = mosaic(cells, edges).1.iter().enumerate().map(nudged).collect();
    for round in 0..RELAXATIONS {
        let eagerness = apart * apart * (0.02 / (apart * apart)).powf(round as f32 / (RELAXATIONS - 1) as f32);
        // Going by a large prime visits the pairs in a scattered order.
        for pair in (0..steps.len() as u64).map(|pair| (pair * 2_654_435_761 % steps.len() as u64) as usize) {
            let (a, b) = (pair / cells, pair % cells);
            if a < b {
                let wanted = if steps[pair] == FAR { apart } else { steps[pair] as f32 };
                let (direction, length) = (points[b] - points[a]).normalize_and_length();
                let pull = direction * (length - wanted) * 0.5 * (eagerness / (wanted * wanted)).min(1.0);
                points[a] += pull;
                points[b] -= pull;
            }
        }
    }
    laid_level(points)
}

/// Turns a drawing so that it is widest from left to right, and scales it to a width of 1.
fn laid_level(points: Vec<Vec2>) -> Vec<Vec2> {
    let centre = points.iter().sum::<Vec2>() / points.len() as f32;
    let doubled_angles: Vec2 = points.iter().map(|&point| (point - centre).rotate(point - centre)).sum();
    let turn = Vec2::from_angle(-doubled_angles.to_angle() / 2.0);
    let turned = || points.iter().map(|&point| turn.rotate(point - centre));
    let (min, max) = (turned().fold(Vec2::MAX, Vec2::min), turned().fold(Vec2::MIN, Vec2::max));
    turned().map(|point| (point - min) / (max - min).max_element().max(1e-6)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A square lattice whose cells are numbered at random.
    fn lattice(side: usize) -> Vec<[u32; 2]> {
        let mut ids: Vec<u32> = (0..(side * side) as u32).collect();
        fastrand::Rng::with_seed(5).shuffle(&mut ids);
        let across = (0..ids.len()).filter(|at| at % side > 0).map(|at| [ids[at - 1], ids[at]]);
        across.chain((side..ids.len()).map(|at| [ids[at - side], ids[at]])).collect()
    }

    #[test]
    fn a_mosaic_gives_each_cell_its_own_spot_near_its_neighbours() {
        let edges = lattice(40);
        let (size, spots) = mosaic(1603, &edges);
        let mut places: Vec<i32> = spots.iter().map(|spot| spot.y * size.x + spot.x).collect();
        places.sort_unstable();
        assert!(places.into_iter().eq(0..1603) && size == IVec2::new(41, 40));
        let length = |&[a, b]: &[u32; 2]| (spots[a as usize] - spots[b as usize]).as_vec2().length();
        assert!(edges.iter().map(length).sum::<f32>() < 2.0 * edges.len() as f32);
    }

    #[test]
    fn a_drawn_lattice_has_even_edges() {
        let edges = lattice(8);
        let points = network(64, &edges);
        let lengths: Vec<f32> = edges.iter().map(|&[a, b]| points[a as usize].distance(points[b as usize])).collect();
        assert!(lengths.iter().all(|length| (0.7..1.4).contains(&(length / lengths[0]))), "{lengths:?}");
    }

    #[test]
    fn cells_without_edges_lie_apart() {
        for cells in 1..12 {
            let points = network(cells, &[]);
            assert!(points.iter().all(|point| point.min_element() >= 0.0 && point.max_element() <= 1.0));
            assert!((0..cells).all(|a| (0..a).all(|b| points[a].distance(points[b]) > 0.1)), "{points:?}");
        }
    }
}
