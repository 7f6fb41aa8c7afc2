//! Diffusion by explicit steps.

use crate::{Blueprint, Definition, Field, Neighborhood, Rule, View};

/// In each step a cell gains `rate` times the weighted sum of its neighbours' differences from it.
/// An open boundary insulates, and a fixed one holds its temperature.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Heat {
    /// Stable up to 1 divided by the sum of a cell's weights.
    pub rate: f64,
    /// The time between steps.
    pub step: f64,
}

impl Default for Heat {
    fn default() -> Self {
        Self { rate: 0.1, step: 1.0 }
    }
}

impl Rule for Heat {
    type State = f64;

    #[inline(always)]
    fn next(&self, cell: &View<'_, f64>) -> f64 {
        let own = *cell.state();
        own + self.rate * cell.influencers().fold(0.0, |flow, near| flow + near.weight() * (near.state() - own))
    }

    fn step(&self) -> f64 {
        self.step
    }

    fn fields(&self) -> Vec<Field<f64>> {
        vec![Field::float("temperature", |&temperature| temperature, |state, temperature| *state = temperature)]
    }
}

pub(super) fn definition() -> Definition {
    Definition::new("heat", "diffusion by explicit steps", |setup| {
        Ok(Blueprint::rule(Heat { rate: setup.number("rate", 0.0..=f64::INFINITY)?, step: setup.duration("step")? }))
    })
    .neighborhood(Neighborhood::VonNeumann(1))
    .parameter(
        "rate",
        Heat::default().rate,
        "share of each difference that flows in a step; stable up to 1 / neighbours",
    )
    .parameter("step", Heat::default().step, "time between steps")
}
