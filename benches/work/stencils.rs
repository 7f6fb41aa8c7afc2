//! Heat and Life on a torus. The loops get the same run-time choice of SIMD as the engine.

use cellspace::models::{Heat, Life};
use cellspace::{Boundary, Grid, Neighborhood, SpaceBuilder};
use fearless_simd::{Level, dispatch};

use super::{Outcome, noise, run, timed};

const HEAT_STEPS: usize = 200;
const LIFE_STEPS: usize = 1000;

pub fn soup(cell: u64) -> u8 {
    (noise(cell) < 0.35).into()
}

fn torus(side: usize, neighborhood: Neighborhood) -> Grid {
    Grid::builder(&[side as u64; 2])
        .boundary(Boundary::Wrapped)
        .neighborhood(neighborhood)
        .build()
        .expect("the grid is valid")
}

pub fn heat_engine(side: usize) -> Outcome {
    let builder = SpaceBuilder::rule(Heat::default(), torus(side, Neighborhood::VonNeumann(1)))
        .fill(|cell, _, heat| *heat = noise(cell.index()));
    run(builder.build().expect("the space fits"), side, HEAT_STEPS as f64, |index, heat| heat * noise(index as u64))
}

pub fn life_engine(side: usize) -> Outcome {
    let builder = SpaceBuilder::rule(Life::default(), torus(side, Neighborhood::Moore(1)))
        .fill(|cell, _, state| *state = soup(cell.index()));
    run(builder.build().expect("the space fits"), side, LIFE_STEPS as f64, |index, state| {
        f64::from(state) * noise(index as u64)
    })
}

pub fn heat_plain(side: usize) -> Outcome {
    #[inline(always)]
    fn row([above, level, below]: [&[f64]; 3], next: &mut [f64]) {
        let len = next.len();
        let [up, left, own, right, down] =
            [&above[1..][..len], &level[..len], &level[1..][..len], &level[2..][..len], &below[1..][..len]];
        for x in 0..len {
            next[x] = own[x] + 0.1 * ((up[x] - own[x]) + (left[x] - own[x]) + (right[x] - own[x]) + (down[x] - own[x]));
        }
    }
    double_buffered(side, HEAT_STEPS, noise, |rows, next| dispatch!(Level::new(), _ => row(rows, next)))
}

pub fn life_plain(side: usize) -> Outcome {
    #[inline(always)]
    fn row([above, level, below]: [&[u8]; 3], next: &mut [u8]) {
        // With slices of one length no bound is checked, which would leave the end of each row to a scalar loop.
        let len = next.len();
        let [a, b, c] = [&above[..len], &above[1..][..len], &above[2..][..len]];
        let [d, own, e] = [&level[..len], &level[1..][..len], &level[2..][..len]];
        let [f, g, h] = [&below[..len], &below[1..][..len], &below[2..][..len]];
        for x in 0..len {
            next[x] = ((a[x] + b[x] + c[x] + d[x] + e[x] + f[x] + g[x] + h[x]) | own[x] == 3).into();
        }
    }
    double_buffered(side, LIFE_STEPS, soup, |rows, next| dispatch!(Level::new(), _ => row(rows, next)))
}

/// Two arrays with a margin of one cell, which is filled from the far side before each step.
fn double_buffered<T: Copy + Default + Into<f64>>(
    side: usize,
    steps: usize,
    initial: fn(u64) -> T,
    row: impl Fn([&[T]; 3], &mut [T]),
) -> Outcome {
    let wide = side + 2;
    let place = |index: usize| (index / side + 1) * wide + index % side + 1;
    let (mut now, mut next) = (vec![T::default(); wide * wide], vec![T::default(); wide * wide]);
    (0..side * side).for_each(|index| now[place(index)] = initial(index as u64));
    let time = timed(|| {
        for _ in 0..steps {
            now.chunks_exact_mut(wide).for_each(|row| (row[0], row[side + 1]) = (row[side], row[1]));
            now.copy_within(side * wide..(side + 1) * wide, 0);
            now.copy_within(wide..2 * wide, (side + 1) * wide);
            for y in 0..side {
                row([y, y + 1, y + 2].map(|y| &now[y * wide..]), &mut next[(y + 1) * wide + 1..][..side]);
            }
            std::mem::swap(&mut now, &mut next);
        }
    });
    let checksum = (0..side * side).map(|index| now[place(index)].into() * noise(index as u64)).sum();
    Outcome::of_loop(time, (side * side * steps) as u64, checksum)
}
