//! Built-in models against independent calculations. The reference cases run through the command, in its tests.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use cellspace::models::{Fire, FireInput, FirePhase, Ground, Heat, Life, Wildfire, WildfireInput};
use cellspace::{Grid, Neighborhood, Region, Space, SpaceBuilder};

use crate::at;

fn one_cell(x: i32, y: i32) -> Region {
    Region::new([x, y, 0], [1; 3])
}

#[test]
fn heat_is_conserved_behind_open_boundaries() {
    let grid = Grid::builder(&[9, 7]).neighborhood(Neighborhood::VonNeumann(1)).build().unwrap();
    let mut space =
        SpaceBuilder::rule(Heat::default(), grid).paint(one_cell(0, 0), |_, _, heat| *heat = 63.0).build().unwrap();
    space.run_until(at(2000.0)).unwrap();
    for index in 0..63 {
        assert!(
            (space.state(space.topology().cell_at([index % 9, index / 9, 0]).unwrap()).unwrap() - 1.0).abs() < 1e-6
        );
    }
}

#[test]
fn a_glider_crosses_the_endless_plane() {
    let glider = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 2]];
    let builder = SpaceBuilder::rule(Life::default(), Grid::endless().build().unwrap());
    let mut space = glider
        .iter()
        .fold(builder, |builder, &[x, y]| builder.paint(one_cell(x, y), |_, _, state| *state = 1))
        .build()
        .unwrap();
    space.run_until(at(4.0 * 70.0)).unwrap();
    for (x, y) in (-2..5).flat_map(|x| (-2..5).map(move |y| (x, y))) {
        let state = space.state(space.topology().cell_at([x - 70, y - 70, 0]).unwrap());
        assert_eq!(state, Some(glider.contains(&[x, y]).into()));
    }
}

#[test]
fn heat_lights_a_fire_and_water_puts_it_out() {
    let grid = Grid::builder(&[3, 3]).neighborhood(Neighborhood::VonNeumann(1)).build().unwrap();
    let mut space = SpaceBuilder::model(<Fire>::default(), grid).build().unwrap();
    let middle = space.topology().cell_at([1, 1, 0]).unwrap();
    space.inject_into(at(1.0), middle, FireInput::heat(500.0)).unwrap();
    space.inject(at(1.105), FireInput::water(900.0)).unwrap();
    space.step().unwrap();
    assert_eq!(space.step().unwrap(), Some(at(1.01)));
    assert_eq!(space.outputs(), [(middle, 800.0)]);
    space.run_until(at(1.105)).unwrap();
    assert_eq!(space.state(middle).unwrap().phase, FirePhase::Burned);
    assert_eq!(space.next_time(), Some(at(1.11)));
}

const SIDE: usize = 40;

fn arrival(space: &Space<Ground, WildfireInput, f64>, x: usize, y: usize) -> Option<f64> {
    space.state(space.topology().cell_at([x as i32, y as i32, 0]).unwrap()).unwrap().arrival()
}

#[test]
fn wildfire_arrives_by_the_shortest_path() {
    let mut rng = fastrand::Rng::with_seed(3);
    let mut land: Vec<(f64, f64)> = (0..SIDE * SIDE)
        .map(|_| (20.0 * rng.f64(), if rng.u8(..5) == 0 { 0.0 } else { 1.0 + 9.0 * rng.f64() }))
        .collect();
    let start = 17 * SIDE + 11;
    land[start].1 = 2.0;
    let (mut model, painted) = (Wildfire::default(), land.clone());
    (model.wind_speed, model.wind_from) = (4.0, 225.0);
    let builder = SpaceBuilder::model(model, Grid::builder(&[SIDE as u64; 2]).build().unwrap());
    let builder = builder.fill(move |cell, _, ground| (ground.elevation, ground.rate) = painted[cell.index() as usize]);
    let mut space = builder.paint(one_cell(11, 17), |_, _, ground| ground.ignition = 0.0).build().unwrap();
    space.run_until(at(1e6)).unwrap();

    let (mut best, mut heap) = (vec![f64::INFINITY; land.len()], BinaryHeap::from([Reverse((0_u64, start))]));
    while let Some(Reverse((bits, cell))) = heap.pop() {
        if best[cell].is_finite() {
            continue;
        }
        best[cell] = f64::from_bits(bits);
        for (dx, dy) in (-1..=1).flat_map(|dx| (-1..=1).map(move |dy| (dx, dy))).filter(|&step| step != (0, 0)) {
            let (x, y) = ((cell % SIDE).wrapping_add_signed(dx), (cell / SIDE).wrapping_add_signed(dy));
            if x < SIDE && y < SIDE && land[y * SIDE + x].1 > 0.0 {
                let ((from_height, from_rate), (height, rate), cells) =
                    (land[cell], land[y * SIDE + x], (dx as f64).hypot(dy as f64));
                // The wind comes from the south-west, so it pushes right and up.
                let tailwind = 4.0 * (dx - dy) as f64 / (cells * 2_f64.sqrt());
                let boost = (3.5 * (height - from_height) / (30.0 * cells) + 0.18 * tailwind).exp();
                heap.push(Reverse((
                    (best[cell] + 15.0 * cells * (1.0 / from_rate + 1.0 / rate) / boost).to_bits(),
                    y * SIDE + x,
                )));
            }
        }
    }
    assert!(best.iter().filter(|time| time.is_finite()).count() > 1000);
    for (cell, &expected) in best.iter().enumerate() {
        let time = arrival(&space, cell % SIDE, cell / SIDE).unwrap_or(f64::INFINITY);
        assert!(time == expected || (time - expected).abs() < 1e-4, "cell {cell}: {time} and {expected}");
    }
}

#[test]
fn a_change_of_wind_turns_the_wildfire() {
    let builder = SpaceBuilder::model(Wildfire::default(), Grid::builder(&[21, 1]).build().unwrap());
    let mut space = builder.paint(one_cell(10, 0), |_, _, ground| ground.ignition = 0.0).build().unwrap();
    space.inject(at(100.0), WildfireInput::wind(5.0, 270.0)).unwrap();
    space.run_until(at(1000.0)).unwrap();
    assert_eq!([arrival(&space, 6, 0), arrival(&space, 14, 0)], [Some(120.0); 2]);
    assert!((arrival(&space, 15, 0).unwrap() - (120.0 + 30.0 / 0.9_f64.exp())).abs() < 1e-4);
    assert!((arrival(&space, 5, 0).unwrap() - (120.0 + 30.0 * 0.9_f64.exp())).abs() < 1e-4);
}
