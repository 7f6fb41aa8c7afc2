//! A ball falls from 10 m and bounces, integrated by QSS2: `cargo run --example bouncing_ball`.

use cellspace::Result;
use cellspace::atomics::{Crossing, Equations, Order, Qss};
use cellspace::pdevs::{CoupledModel, Simulator};

pub(crate) const HEIGHT: f64 = 10.0;
pub(crate) const GRAVITY: f64 = 9.81;
/// The share of its speed that the ball keeps in a bounce.
pub(crate) const RESTITUTION: f64 = 0.8;

/// The times of the first `count` bounces.
pub(crate) fn bounces(order: Order, quantum: f64, count: usize) -> Result<Vec<f64>> {
    let mut ball = Equations::new(order);
    let height = ball.variable("height", HEIGHT, quantum);
    let speed = ball.variable("speed", 0.0, quantum);
    ball.derivative(height, move |values| values[speed]);
    ball.derivative(speed, |_| -GRAVITY);
    let bounce = ball.threshold("bounce", height, Crossing::Falling, 0.0);
    ball.reset(bounce, speed, move |values| -RESTITUTION * values[speed]);

    let mut model = CoupledModel::new();
    let ball = model.add(CoupledModel::ROOT, "ball", |ports| Qss::new(ports, ball))?;
    let port = model[ball].threshold(bounce);
    let mut simulator = Simulator::new(model)?;
    let mut times = Vec::new();
    while times.len() < count
        && let Some(time) = simulator.step()?
    {
        times.extend(simulator.outputs(port).map(|_| simulator.resolution().units(time)));
    }
    Ok(times)
}

pub(crate) fn main() -> Result<()> {
    for time in bounces(Order::Second, 1e-3, 8)? {
        println!("bounce at {time:.4} s");
    }
    Ok(())
}
