//! Random topologies, each with its relations worked out independently of the engine.

use cellspace::glam::IVec3;
use cellspace::unstable::{Path, Tuning};
use cellspace::{Boundary, CellId, Graph, Grid, Neighborhood, Topology};
use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Cell(usize),
    Side(usize),
    Nothing,
}

#[derive(Clone, Debug)]
pub struct World {
    pub topology: Topology,
    /// None for a hole.
    pub ids: Vec<Option<CellId>>,
    /// What each cell reads, with the weight.
    pub reads: Vec<Vec<(End, f64)>>,
    /// To whom each cell suggests, and the place of that relation in the receiver's bag.
    pub suggests: Vec<Vec<Option<(usize, usize)>>>,
}

pub fn random(rng: &mut Rng) -> World {
    if rng.u8(..5) == 0 { graph(rng) } else { grid(rng, [1..=70, 1..=20, 1..=8]) }
}

/// A grid with room for events that cannot affect one another.
pub fn wide(rng: &mut Rng) -> World {
    grid(rng, [200..=400, 24..=44, 6..=12])
}

/// A thread count and tuning for each path through the engine.
pub fn tunings(rng: &mut Rng) -> Vec<(usize, Tuning)> {
    let paths = [(1, Path::Sparse), (1, Path::Best), (2, Path::Dense), (7, Path::Dense), (2, Path::Best)];
    let mut tuned = |path| {
        let tile_size = (rng.u8(..6) > 0).then(|| IVec3::from_array([(); 3].map(|()| 1 << rng.u8(1..4))));
        Tuning { path, tile_size, plain_simd: rng.bool(), eager_threads: true }
    };
    paths.into_iter().map(|(threads, path)| (threads, tuned(path))).collect()
}

fn graph(rng: &mut Rng) -> World {
    let (mut builder, count) = (Graph::builder(), rng.usize(1..40));
    let ids: Vec<CellId> = (0..count).map(|index| builder.cell(&format!("cell {index}"))).collect();
    let (mut reads, mut suggests, mut entering) = (vec![Vec::new(); count], vec![Vec::new(); count], vec![0; count]);
    for _ in 0..rng.usize(..4 * count) {
        let (from, to, weight, kind) = (rng.usize(..count), rng.usize(..count), f64::from(rng.u8(1..5)), rng.u8(..4));
        match kind {
            0 => builder.read_edge(ids[from], ids[to], weight),
            1 => builder.suggest_edge(ids[from], ids[to], weight),
            _ => builder.edge(ids[from], ids[to], weight),
        }
        if kind != 1 {
            reads[to].push((End::Cell(from), weight));
        }
        if kind != 0 {
            suggests[from].push(Some((to, entering[to])));
            entering[to] += 1;
        }
    }
    World { topology: builder.build().unwrap().into(), ids: ids.into_iter().map(Some).collect(), reads, suggests }
}

struct Lattice {
    size: [i32; 3],
    origin: [i32; 3],
    boundaries: [Boundary; 3],
    hexagonal: bool,
    present: Vec<bool>,
}

impl Lattice {
    fn position(&self, index: usize) -> [i32; 3] {
        let ([width, height, _], [x, y, z], index) = (self.size, self.origin, index as i32);
        [x + index % width, y + index / width % height, z + index / width / height]
    }

    fn step(&self, index: usize, offset: IVec3) -> End {
        let [x, y, z] = self.position(index);
        let mut to = [x + offset.x, y + offset.y, z + offset.z];
        if self.hexagonal {
            let axial = x - y.div_euclid(2) + offset.x;
            to[0] = axial + to[1].div_euclid(2);
        }
        let mut sides = Vec::new();
        for (axis, along) in to.iter_mut().enumerate() {
            *along -= self.origin[axis];
            match self.boundaries[axis] {
                _ if (0..self.size[axis]).contains(along) => {}
                Boundary::Wrapped => *along = along.rem_euclid(self.size[axis]),
                Boundary::Fixed => sides.push(2 * axis + usize::from(*along > 0)),
                _ => return End::Nothing,
            }
        }
        let index = (to[0] + self.size[0] * (to[1] + self.size[1] * to[2])) as usize;
        match sides.first() {
            Some(&side) => End::Side(side),
            None if self.present[index] => End::Cell(index),
            None => End::Nothing,
        }
    }
}

/// `lengths` are for one, two and three dimensions.
fn grid(rng: &mut Rng, lengths: [std::ops::RangeInclusive<i32>; 3]) -> World {
    let dimensions = rng.choice([1, 2, 2, 2, 3]).unwrap();
    let lengths = lengths[dimensions - 1].clone();
    let on_axes = |rng: &mut Rng, range: std::ops::RangeInclusive<i32>, otherwise| -> [i32; 3] {
        std::array::from_fn(|axis| if axis < dimensions { rng.i32(range.clone()) } else { otherwise })
    };
    let (mut size, origin, hexagonal) =
        (on_axes(rng, lengths, 1), on_axes(rng, -3..=3, 0), dimensions == 2 && rng.u8(..3) == 0);
    let boundaries = [(); 3].map(|()| rng.choice([Boundary::Open, Boundary::Fixed, Boundary::Wrapped]).unwrap());
    size[1] += i32::from(hexagonal && boundaries[1] == Boundary::Wrapped && size[1] % 2 == 1);
    let (count, holes) = (size.iter().product::<i32>() as usize, rng.choice([0, 0, 0, 8]).unwrap());
    let present: Vec<bool> = (0..count).map(|index| index == 0 || rng.u8(..100) >= holes).collect();
    let offsets = |rng: &mut Rng| -> Vec<IVec3> {
        let range = rng.choice([1, 1, 2]).unwrap();
        (0..rng.choice([0, 1, 2, 3, 4, 4, 6, 8, 9]).unwrap()).map(|_| on_axes(rng, -range..=range, 0).into()).collect()
    };
    let influencers = offsets(rng);
    let weights: Vec<f64> = influencers.iter().map(|_| rng.u8(1..5).into()).collect();
    let apart = rng.bool().then(|| offsets(rng));
    let lengths: Vec<u64> = size[..dimensions].iter().map(|&length| length as u64).collect();
    let mut builder = Grid::builder(&lengths).origin(origin).boundaries(boundaries).mask(present.clone());
    builder = builder.neighborhood(Neighborhood::Offsets(influencers.clone())).weights(weights.clone());
    if hexagonal {
        builder = builder.hexagonal();
    }
    if let Some(offsets) = &apart {
        builder = builder.influencees(Neighborhood::Offsets(offsets.clone()));
    }
    let influencees = apart.unwrap_or_else(|| influencers.iter().map(|&offset| -offset).collect());
    let (topology, lattice) =
        (Topology::from(builder.build().unwrap()), Lattice { size, origin, boundaries, hexagonal, present });
    let target =
        |cell, (slot, &offset)| if let End::Cell(to) = lattice.step(cell, offset) { Some((to, slot)) } else { None };
    World {
        ids: (0..count).map(|cell| topology.cell_at(lattice.position(cell))).collect(),
        reads: (0..count)
            .map(|cell| {
                influencers
                    .iter()
                    .zip(&weights)
                    .map(|(&offset, &weight)| (lattice.step(cell, offset), weight))
                    .collect()
            })
            .collect(),
        suggests: (0..count)
            .map(|cell| influencees.iter().enumerate().map(|offset| target(cell, offset)).collect())
            .collect(),
        topology,
    }
}
