//! Diffusion on a torus whose cells integrate by QSS: `cargo run --release --example qss_diffusion`.
//!
//! There is no time step. A cell has an event only when it has moved by a quantum, and then tells its neighbours how
//! its quantised value jumped. The program compares a decaying wave with the exact solution.

use std::f64::consts::TAU;

use cellspace::atomics::{Order, QssVariable};
use cellspace::{Bag, Boundary, Cell, Grid, Model, Neighborhood, Resolution, Result, Site, SpaceBuilder, Suggestions};
use serde::{Deserialize, Serialize};

/// The rate at which a cell approaches each neighbour's value.
const RATE: f64 = 0.25;

struct Diffusion {
    order: Order,
    quantum: f64,
}

/// A value and its slope.
type Line = [f64; 2];

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Patch {
    variable: QssVariable,
    /// The sum of the neighbours' quantised values.
    around: Line,
    /// When the two above held; none before the first event, at which the neighbours learn of the cell.
    updated: Option<f64>,
}

impl Patch {
    fn at(&self, time: f64) -> Self {
        let (elapsed, [sum, slope]) = (time - self.updated.unwrap_or(time), self.around);
        Self { variable: self.variable.after(elapsed), around: [sum + slope * elapsed, slope], updated: Some(time) }
    }
}

fn quantized(variable: &QssVariable) -> Line {
    [variable.quantized(), variable.quantized_slope()]
}

impl Model for Diffusion {
    type State = Patch;
    /// The jump of a quantised value.
    type Suggestion = Line;
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, Patch>) -> f64 {
        cell.state().updated.map_or(0.0, |_| cell.state().variable.time_to_quantum(self.quantum))
    }

    fn internal(&self, cell: &Cell<'_, Patch>, suggest: &mut Suggestions<'_, Line>) {
        let mut variable = cell.state().at(cell.time()).variable;
        let old = cell.state().updated.map_or([0.0; 2], |_| quantized(&variable));
        variable.quantize(self.order);
        let jump = [0, 1].map(|part| quantized(&variable)[part] - old[part]);
        suggest.to_influencees(jump);
        suggest.to_self(jump);
    }

    fn react(&self, patch: &mut Patch, site: &Site<'_>, bag: Bag<'_, Line>) {
        *patch = patch.at(site.time());
        if bag.own().is_some() {
            patch.variable.quantize(self.order);
        }
        for jump in bag.others() {
            patch.around = [0, 1].map(|part| patch.around[part] + jump.value()[part]);
        }
        let (own, count) = (quantized(&patch.variable), site.influencee_count() as f64);
        let [slope, curvature] = [0, 1].map(|part| RATE * (patch.around[part] - count * own[part]));
        patch.variable.set_derivative(slope, curvature);
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }
}

/// Runs a wave on `side` x `side` cells until `end`. Returns the root mean square error, and the number of events.
pub fn decay(order: Order, quantum: f64, side: i32, end: f64) -> Result<(f64, u64)> {
    let angle = TAU / f64::from(side);
    let wave = move |x: i32, y: i32| (angle * f64::from(x) + 0.3).cos() * (angle * f64::from(y) + 0.7).cos();
    let grid = Grid::builder(&[side as u64; 2]).neighborhood(Neighborhood::VonNeumann(1)).boundary(Boundary::Wrapped);
    let mut space = SpaceBuilder::model(Diffusion { order, quantum }, grid.build()?)
        .resolution(Resolution::new(1e-9)?)
        .fill(move |_, at, patch| patch.variable = QssVariable::new(wave(at.x, at.y)))
        .build()?;
    space.run_until(space.resolution().time(end)?)?;

    let amplitude = (-4.0 * RATE * (1.0 - angle.cos()) * end).exp();
    let squared_error = |index: i32| {
        let (x, y) = (index % side, index / side);
        let patch = space.state(space.topology().cell_at([x, y, 0])?)?;
        Some((patch.at(end).variable.value() - amplitude * wave(x, y)).powi(2))
    };
    let sum: f64 = (0..side * side).filter_map(squared_error).sum();
    Ok((sum.sqrt() / f64::from(side), space.transitions().internal))
}

/// Prints the error and the number of events for each order and quantum.
pub fn table(side: i32, end: f64) -> Result<()> {
    println!("order   quantum    error     events");
    for (name, order) in [("QSS1", Order::First), ("QSS2", Order::Second)] {
        for quantum in [1e-2, 1e-3, 1e-4] {
            let (error, events) = decay(order, quantum, side, end)?;
            println!("{name}  {quantum:9.0e}  {error:7.1e}  {events:9}");
        }
    }
    Ok(())
}

#[cfg(not(test))]
fn main() -> Result<()> {
    table(32, 50.0)
}
