//! A wildfire from the middle of rough ground with mixed fuel, until all has burned.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cellspace::glam::IVec3;
use cellspace::models::{Ground, Wildfire};
use cellspace::{Grid, Model, SpaceBuilder};

use super::{Outcome, noise, run, timed};

fn model() -> Wildfire {
    let mut model = Wildfire::default();
    model.wind_speed = 3.0;
    model
}

fn shape(side: usize, cell: u64, ground: &mut Ground) {
    (ground.elevation, ground.rate) = (10.0 * noise(2 * cell), 1.0 + 9.0 * noise(2 * cell + 1));
    if cell as usize == side / 2 * (side + 1) {
        ground.ignition = 0.0;
    }
}

pub fn engine(side: usize) -> Outcome {
    let grid = Grid::builder(&[side as u64; 2]).build().expect("the grid is valid");
    let builder = SpaceBuilder::model(model(), grid).fill(move |cell, _, ground| shape(side, cell.index(), ground));
    let outcome = run(builder.build().expect("the space fits"), side, 1e9, |_, ground| ground.ignition);
    Outcome { units: (side * side) as u64, ..outcome }
}

/// Dijkstra's algorithm, with the model's own travel time. It leaves out the second event in which a cell burns out,
/// since that can be worked out afterwards.
pub fn plain(side: usize) -> Outcome {
    let (model, wide) = (model(), side + 2);
    let place = |index: usize| (index / side + 1) * wide + index % side + 1;
    let (mut land, mut is_done) = (vec![model.background(); wide * wide], vec![true; wide * wide]);
    for index in 0..side * side {
        shape(side, index as u64, &mut land[place(index)]);
        is_done[place(index)] = false;
    }
    let offsets = [[-1, -1], [0, -1], [1, -1], [-1, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];
    let mut heap = BinaryHeap::from([Reverse((0_u64, place(side / 2 * (side + 1))))]);
    let time = timed(|| {
        while let Some(Reverse((bits, cell))) = heap.pop() {
            if std::mem::replace(&mut is_done[cell], true) {
                continue;
            }
            for [dx, dy] in offsets {
                let near = cell.wrapping_add_signed((dy * wide as i32 + dx) as isize);
                if is_done[near] {
                    continue;
                }
                let arrival = f64::from_bits(bits) + model.travel_time(&land[cell], &land[near], IVec3::new(dx, dy, 0));
                if land[near].ignition < 0.0 || arrival < land[near].ignition {
                    land[near].ignition = arrival;
                    heap.push(Reverse((arrival.to_bits(), near)));
                }
            }
        }
    });
    Outcome::of_loop(time, (side * side) as u64, (0..side * side).map(|index| land[place(index)].ignition).sum())
}
