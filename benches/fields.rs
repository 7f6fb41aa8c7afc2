//! Reading and writing a whole field of a `Run`, against copying as many values into a new vector.

use std::hint::black_box;
use std::time::Instant;

use cellspace::{FieldValue, Scenario};

const SIDE: usize = 1024;
const TURNS: usize = 15;

fn nanoseconds_a_cell<T>(work: impl FnOnce() -> T) -> f64 {
    let start = Instant::now();
    black_box(work());
    start.elapsed().as_nanos() as f64 / (SIDE * SIDE) as f64
}

/// Each write changes half of the cells, which are chosen at random.
fn measure<T: FieldValue>(model: &str, field: &str, values: [T; 2]) {
    let mut scenario = Scenario::parse(&format!("space.size = [{SIDE}, {SIDE}]\n{model}")).unwrap();
    scenario.options.threads = Some(1);
    let (mut run, mut random) = (scenario.trial().unwrap(), fastrand::Rng::with_seed(1));
    let mut turns = [const { Vec::new() }; 3];
    for _ in 0..TURNS {
        let new = Vec::from_iter((0..SIDE * SIDE).map(|_| values[usize::from(random.bool())]));
        turns[0].push(nanoseconds_a_cell(|| new.clone()));
        turns[1].push(nanoseconds_a_cell(|| run.write(field, &new).unwrap()));
        turns[2].push(nanoseconds_a_cell(|| run.read::<T>(field).unwrap()));
    }
    let [copy, write, read] = turns.map(|mut times| *times.select_nth_unstable_by(TURNS / 2, f64::total_cmp).1);
    println!(
        "{:32} {field:12} copy {copy:5.2}  read {read:5.2}  write {write:5.2} ns a cell",
        model.replace('\n', " ")
    );
}

fn main() {
    measure("model.name = 'life'", "state", [0_u8, 1]);
    measure("model.name = 'heat'", "temperature", [1.0, 2.0]);
    measure("model.name = 'life'\nrules = 'benches/rules/life.rhai'", "alive", [false, true]);
    measure("model.name = 'heat'\nrules = 'benches/rules/heat.rhai'", "temperature", [1.0, 2.0]);
    measure("model.name = 'fire'", "temperature", [400.0, 500.0]);
}
