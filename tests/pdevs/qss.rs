//! Quantised-state integration against analytic solutions.

use cellspace::atomics::{Crossing, Equations, Order, Qss, VariableId};
use cellspace::pdevs::{CoupledModel, Handle, Simulator};
use cellspace::{Resolution, Result};

use crate::bouncing_ball::{self, GRAVITY, HEIGHT, RESTITUTION};
use crate::qss_diffusion;
use crate::support::{resumed, watch};

const ORDERS: [Order; 2] = [Order::First, Order::Second];

fn simulator(equations: &Equations) -> (Simulator, Handle<Qss>) {
    let mut model = CoupledModel::new();
    model.set_resolution(Resolution::new(1e-9).unwrap());
    let qss = model.add(CoupledModel::ROOT, "system", |ports| Qss::new(ports, equations.clone())).unwrap();
    (Simulator::new(model).unwrap(), qss)
}

fn run_to(simulator: &mut Simulator, end: f64) -> Result<()> {
    simulator.run_until(simulator.resolution().time(end)?)
}

/// The times and values of the events of a variable.
fn trajectory((equations, variable): &(Equations, VariableId), end: f64) -> Vec<(f64, f64)> {
    let (mut simulator, qss) = simulator(equations);
    let port = simulator[qss].variable(*variable);
    let seen = watch(&mut simulator, port);
    run_to(&mut simulator, end).unwrap();
    seen.try_iter().collect()
}

fn scalar(order: Order, initial: f64, quantum: f64, derivative: fn(f64) -> f64) -> (Equations, VariableId) {
    let mut equations = Equations::new(order);
    let x = equations.variable("x", initial, quantum);
    equations.derivative(x, move |values| derivative(values[x]));
    (equations, x)
}

fn worst_error(trajectory: &[(f64, f64)], exact: impl Fn(f64) -> f64) -> f64 {
    assert!(trajectory.len() > 5);
    trajectory.iter().map(|&(time, value)| (value - exact(time)).abs()).fold(0.0, f64::max)
}

#[test]
fn decay_stays_within_a_quantum() {
    for (order, quantum) in ORDERS.into_iter().flat_map(|order| [1e-2, 1e-3, 1e-4].map(|quantum| (order, quantum))) {
        let error = worst_error(&trajectory(&scalar(order, 1.0, quantum, |x| -x), 10.0), |time| (-time).exp());
        assert!(error <= quantum, "{order:?}: {error} for a quantum of {quantum}");
    }
}

#[test]
fn a_damped_oscillator_stays_within_the_bound_for_linear_systems() {
    // For x'' = -x - x', the bound |V| |Re(L)^-1 L| |V^-1| q on each variable is 8 / sqrt(3) quanta.
    let (quantum, omega) = (1e-3, 0.75_f64.sqrt());
    for order in ORDERS {
        let mut equations = Equations::new(order);
        let (x, v) = (equations.variable("x", 1.0, quantum), equations.variable("v", 0.0, quantum));
        equations.derivative(x, move |values| values[v]);
        equations.derivative(v, move |values| -values[x] - values[v]);
        let exact = |t: f64| (-t / 2.0).exp() * ((omega * t).cos() + (omega * t).sin() / (2.0 * omega));
        assert!(worst_error(&trajectory(&(equations, x), 20.0), exact) <= 8.0 / 3.0_f64.sqrt() * quantum, "{order:?}");
    }
}

#[test]
fn events_scale_with_the_quantum_as_each_order_predicts() {
    for (order, predicted) in [(Order::First, 100.0), (Order::Second, 10.0)] {
        let events = |quantum| trajectory(&scalar(order, 1.0, quantum, |x| -x), 2.0).len() as f64;
        let ratio = events(1e-5) / events(1e-3);
        assert!((ratio / predicted - 1.0).abs() < 0.05, "{order:?}: {ratio}");
    }
}

#[test]
fn qss2_does_not_leave_along_a_tangent() {
    let error = worst_error(&trajectory(&scalar(Order::Second, 0.0, 1e-4, |x| 1.0 - x * x), 5.0), f64::tanh);
    assert!(error < 1e-3, "{error}");
}

#[test]
fn the_ball_bounces_when_it_should() -> Result<()> {
    let fall = (2.0 * HEIGHT / GRAVITY).sqrt();
    let exact = |bounce: i32| fall * (1.0 + 2.0 * (1..=bounce).map(|n| RESTITUTION.powi(n)).sum::<f64>());
    for (order, tolerance) in [(Order::First, 2e-2), (Order::Second, 1e-4)] {
        let times = bouncing_ball::bounces(order, 1e-3, 6)?;
        assert_eq!(times.len(), 6);
        for (bounce, time) in (0..).zip(times) {
            assert!((time - exact(bounce)).abs() < tolerance, "{order:?}: {time} for {}", exact(bounce));
        }
    }
    bouncing_ball::main()
}

#[test]
fn an_input_drives_a_tank_over_its_thresholds_across_a_checkpoint() -> Result<()> {
    for order in ORDERS {
        let mut tank = Equations::new(order);
        let (level, flow) = (tank.variable("level", 0.0, 0.3), tank.input("flow", 1.0));
        tank.derivative(level, move |values| values[flow]);
        let full = tank.threshold("full", level, Crossing::Rising, 4.0);
        let low = tank.threshold("low", level, Crossing::Falling, 1.0);
        let (mut first, qss) = simulator(&tank);
        for (time, value) in [(2.0, 4.0), (3.0, -1.0)] {
            first.inject(first.resolution().time(time)?, first[qss].input(flow), value)?;
        }
        run_to(&mut first, 2.25)?;
        let mut second = resumed(&mut first, || simulator(&tank).0);
        let seen = [full, low].map(|threshold| watch(&mut second, first[qss].threshold(threshold)));
        run_to(&mut second, 20.0)?;
        for (seen, expected) in seen.iter().zip([2.5, 8.0]) {
            let times: Vec<f64> = seen.try_iter().map(|(time, _)| time).collect();
            assert!(times.len() == 1 && (times[0] - expected).abs() < 1e-8, "{order:?}: {times:?}");
        }
    }
    Ok(())
}

#[test]
fn a_derivative_that_is_no_number_stops_the_run() {
    let (mut simulator, _) = simulator(&scalar(Order::First, 1.0, 0.3, |x| -1.0 - x.sqrt()).0);
    let error = simulator.run().unwrap_err().to_string();
    assert!(error.contains("`system` at time") && error.contains("the derivative of `x`"), "{error}");
}

#[test]
fn diffusion_in_cells_keeps_its_error_and_its_events_to_the_quantum() -> Result<()> {
    // The system is symmetric and stable, so the root mean square error is at most one quantum.
    for (order, predicted) in [(Order::First, 16.0), (Order::Second, 4.0)] {
        let mut events = Vec::new();
        for quantum in [4e-3, 2.5e-4] {
            let (error, count) = qss_diffusion::decay(order, quantum, 7, 4.0)?;
            assert!(error <= quantum, "{order:?}: {error} for a quantum of {quantum}");
            // Every cell has one event at the start.
            events.push(count as f64 - 49.0);
        }
        assert!((events[1] / events[0] / predicted - 1.0).abs() < 0.25, "{order:?}: {events:?}");
    }
    qss_diffusion::table(3, 0.1)
}
