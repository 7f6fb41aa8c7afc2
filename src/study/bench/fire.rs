//! The built-in fire, written again as a Cell-DEVS model.
//!
//! A cell's private state is one step ahead of what it has published: on hearing step n it computes step n + 1, which
//! it publishes a step later. It hears itself, and that keeps it going.

use serde::{Deserialize, Serialize};

use crate::base::math::exp;
use crate::models::Fire;
use crate::models::FirePhase::{self, Burned, Burning, Inactive, Warming};
use crate::{Cell, CellDevs, Field, Neighborhood, Site};

/// The fire's four neighbours in its order of summation, then the cell itself.
const OFFSETS: [[i32; 3]; 5] = [[0, -1, 0], [-1, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 0]];

pub(super) struct CellDevsFire(pub(super) Fire);

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Plot {
    phase: FirePhase,
    temperature: f64,
    /// The temperature that neighbours reckon with.
    announced: f64,
    /// Steps since ignition.
    age: u32,
}

impl CellDevsFire {
    pub(super) fn neighborhood() -> Neighborhood {
        Neighborhood::Offsets(OFFSETS.map(Into::into).to_vec())
    }

    #[inline(always)]
    fn announces(&self, plot: &Plot) -> bool {
        matches!(plot.phase, Warming | Burning) && (plot.temperature - plot.announced).abs() > self.0.threshold
    }
}

impl CellDevs for CellDevsFire {
    type State = Plot;

    #[inline(always)]
    fn compute(&self, cell: &Cell<'_, Plot>) -> Plot {
        let (fire, mut plot) = (&self.0, cell.state().clone());
        match plot.phase {
            Inactive if cell.neighbors().any(|neighbor| self.announces(neighbor)) => {
                return Plot { phase: Warming, ..plot };
            }
            Inactive | Burned => return plot,
            Warming | Burning => {}
        }
        let heard = |index| cell.influencer(index).map_or(fire.edge, |neighbor| neighbor.state().announced);
        let mut temperature =
            fire.retention * plot.temperature + fire.conduction * (0..4).fold(0.0, |sum, index| sum + heard(index));
        if self.announces(&plot) {
            plot.announced = plot.temperature;
        }
        if plot.phase == Burning {
            plot.age = plot.age.saturating_add(1);
            temperature += fire.combustion * exp(-fire.decay * (f64::from(plot.age) * fire.step));
        }
        plot.temperature = temperature + fire.source;
        match plot.phase {
            Warming if plot.temperature > fire.ignite => plot.phase = Burning,
            Burning if plot.temperature < fire.extinct => plot.phase = Burned,
            _ => {}
        }
        plot
    }

    #[inline(always)]
    fn delay(&self, _: &Plot, _: &Site<'_>) -> f64 {
        self.0.step
    }

    fn background(&self) -> Plot {
        Plot { temperature: self.0.ambient, announced: self.0.ambient, ..Plot::default() }
    }

    fn fields(&self) -> Vec<Field<Plot>> {
        let set_phase =
            |plot: &mut Plot, phase: u8| plot.phase = [Inactive, Warming, Burning, Burned][usize::from(phase)];
        vec![
            Field::category(
                "phase",
                &["inactive", "warming", "burning", "burned"],
                |plot: &Plot| plot.phase as u8,
                set_phase,
            ),
            Field::float(
                "temperature",
                |plot: &Plot| plot.temperature,
                |plot, temperature| plot.temperature = temperature,
            ),
        ]
    }
}
