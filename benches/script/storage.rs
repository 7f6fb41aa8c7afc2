//! Why the event styles keep records: scattered events on cells of five floats, held as records and as columns.
//!
//! An event reads its cell and four neighbours, and writes its cell. Events do not wait for one another, which gives
//! columns their best case.

use std::hint::black_box;

use rand_philox::splitmix64;

use crate::clock::{median, seconds_of};

const FIELDS: usize = 5;

/// `place` gives the index of a cell's field. Returns the seconds that the events took.
fn run(side: usize, events: u64, place: impl Fn(usize, usize) -> usize) -> f64 {
    let mut values = vec![1.0_f64; FIELDS * (side * side + side)];
    let seconds = seconds_of(|| {
        for event in 0..events {
            let cell = side + (splitmix64(event) as u32 % (side * (side - 2)) as u32) as usize;
            for field in 0..FIELDS {
                let around: f64 =
                    [cell - side, cell - 1, cell + 1, cell + side].map(|near| values[place(near, field)]).iter().sum();
                values[place(cell, field)] += 0.01 * around;
            }
        }
    });
    black_box(values);
    seconds
}

pub fn compare(is_trial: bool) {
    let (side, events, turns) = if is_trial { (10, 99, 1) } else { (1000, 2_000_000, 5) };
    let turn = |_| {
        let records = run(side, events, |cell, field| cell * FIELDS + field);
        let columns = run(side, events, |cell, field| field * (side * side + side) + cell);
        [1e9 * records / events as f64, 1e9 * columns / events as f64, columns / records]
    };
    let turns: Vec<[f64; 3]> = (0..turns).map(turn).collect();
    let [records, columns, ratio] = [0, 1, 2].map(|at| median(turns.iter().map(|turn| turn[at]).collect()));
    println!(
        "\nA scattered event takes {records:.0} ns on records and {columns:.0} ns on columns: {ratio:.2} times as long."
    );
}
