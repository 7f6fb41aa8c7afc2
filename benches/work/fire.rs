//! The fire with every cell active. In the rough one, temperatures start at random between 301 and 900 K, and cells
//! keep announcing them; in the even one all start at 800 K, and announce together every few steps.

use cellspace::math::exp;
use cellspace::models::Fire;
use cellspace::{Grid, Neighborhood, SpaceBuilder};

use super::{Outcome, noise, run, timed};

pub const STEPS: usize = 100;

fn initial<const IS_ROUGH: bool>(cell: u64) -> f64 {
    if IS_ROUGH { 301.0 + 599.0 * noise(cell) } else { 800.0 }
}

pub fn engine<const IS_ROUGH: bool>(side: usize) -> Outcome {
    let grid =
        Grid::builder(&[side as u64; 2]).neighborhood(Neighborhood::VonNeumann(1)).build().expect("the grid is valid");
    let builder = SpaceBuilder::model(<Fire>::default(), grid)
        .fill(|cell, _, state| state.temperature = initial::<IS_ROUGH>(cell.index()));
    run(builder.build().expect("the space fits"), side, STEPS as f64 * 0.01, |_, cell| cell.temperature)
}

/// It sends nothing: all who heard a cell heard the same, so one padded array holds the announced temperatures.
pub fn plain<const IS_ROUGH: bool>(side: usize) -> Outcome {
    const WARMING: u32 = 0;
    const BURNED: u32 = u32::MAX;
    let wide = side + 2;
    let mut temperatures: Vec<f64> = (0..(side * side) as u64).map(initial::<IS_ROUGH>).collect();
    // Between those two, the number of the cell's next step of burning.
    let mut ages: Vec<u32> = temperatures.iter().map(|&temperature| u32::from(temperature > 573.0)).collect();
    let (mut heard, mut announced) = (vec![300.0; wide * wide], vec![300.0; wide * wide]);
    let time = timed(|| {
        for _ in 0..STEPS {
            for (y, (temperatures, ages)) in
                temperatures.chunks_exact_mut(side).zip(ages.chunks_exact_mut(side)).enumerate()
            {
                let (above, below) = (&heard[y * wide + 1..][..side], &heard[(y + 2) * wide + 1..][..side]);
                let (level, announced) =
                    (&heard[(y + 1) * wide..][..wide], &mut announced[(y + 1) * wide + 1..][..side]);
                for x in 0..side {
                    let (temperature, age) = (temperatures[x], ages[x]);
                    if age == BURNED {
                        announced[x] = level[x + 1];
                        continue;
                    }
                    announced[x] = if f64::abs(temperature - level[x + 1]) > 1.0 { temperature } else { level[x + 1] };
                    let next = 0.98689 * temperature + 0.0031 * (above[x] + level[x] + level[x + 2] + below[x]);
                    (temperatures[x], ages[x]) = if age == WARMING {
                        (next + 0.213, u32::from(next + 0.213 > 573.0))
                    } else {
                        let next = next + 2.74 * exp(-0.19 * (f64::from(age) * 0.01)) + 0.213;
                        (next, if next < 333.0 { BURNED } else { age + 1 })
                    };
                }
            }
            std::mem::swap(&mut heard, &mut announced);
        }
    });
    Outcome::of_loop(time, (side * side * STEPS) as u64, temperatures.iter().sum())
}
