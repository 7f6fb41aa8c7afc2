//! An epidemic of susceptible, infected and recovered shares of a population, as a Cell-DEVS model.

use serde::{Deserialize, Serialize};

use crate::{Blueprint, Cell, CellDevs, Definition, Delay, Field, Neighborhood, Site};

/// A population and its shares.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SirCell {
    /// The number of people.
    pub p: i64,
    /// The share that is susceptible.
    pub s: f64,
    /// The share that is infected.
    pub i: f64,
    /// The share that has recovered.
    pub r: f64,
}

impl Default for SirCell {
    fn default() -> Self {
        Self { p: 120, s: 1.0, i: 0.0, r: 0.0 }
    }
}

/// The epidemic's rates. A cell infects itself only if it is in its own neighbourhood.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sir {
    /// The share of the infected that recovers in a step.
    pub rec: f64,
    /// The chance that an exposed person is infected.
    pub susc: f64,
    /// How many people an infected one exposes in a step.
    pub vir: f64,
}

impl Default for Sir {
    fn default() -> Self {
        Self { rec: 0.1937, susc: 0.8713, vir: 0.6129 }
    }
}

#[inline(always)]
fn to_thousandths(share: f64) -> f64 {
    (share * 1000.0).round() / 1000.0
}

impl CellDevs for Sir {
    type State = SirCell;

    #[inline(always)]
    fn compute(&self, cell: &Cell<'_, SirCell>) -> SirCell {
        let SirCell { p, s, i, r } = *cell.state();
        let load =
            cell.influencers().fold(0.0, |load, near| load + near.state().i * near.state().p as f64 * near.weight());
        let exposure = self.vir * load / p as f64;
        let caught = s * self.susc * if p == 0 { 0.0 } else { exposure.min(1.0) };
        let cured = i * self.rec;
        let (r, i) = (to_thousandths(r + cured), to_thousandths(i + caught - cured));
        SirCell { p, s: 1.0 - i - r, i, r }
    }

    #[inline(always)]
    fn delay(&self, _: &SirCell, _: &Site<'_>) -> f64 {
        1.0
    }

    fn lookahead(&self) -> f64 {
        1.0
    }

    fn fields(&self) -> Vec<Field<SirCell>> {
        vec![
            Field::int("p", 0..=i64::MAX, |cell: &SirCell| cell.p, |cell, p| cell.p = p).about("population"),
            Field::float("s", |cell: &SirCell| cell.s, |cell, s| cell.s = s)
                .about("susceptible share")
                .accepting(0.0..=1.0),
            Field::float("i", |cell: &SirCell| cell.i, |cell, i| cell.i = i)
                .about("infected share")
                .accepting(0.0..=1.0),
            Field::float("r", |cell: &SirCell| cell.r, |cell, r| cell.r = r)
                .about("recovered share")
                .accepting(0.0..=1.0),
        ]
    }
}

pub(super) fn definition() -> Definition {
    let sir = Sir::default();
    let cross = [[0, -1, 0], [-1, 0, 0], [0, 0, 0], [1, 0, 0], [0, 1, 0]];
    Definition::new("sir", "an epidemic among the populations of cells, as Cell-DEVS", |setup| {
        let (rec, susc) = (setup.number("rec", 0.0..=1.0)?, setup.number("susc", 0.0..=1.0)?);
        Ok(Blueprint::cell_devs(Sir { rec, susc, vir: setup.number("vir", 0.0..=f64::INFINITY)? }, Delay::Inertial))
    })
    .neighborhood(Neighborhood::Offsets(cross.map(Into::into).to_vec()))
    .parameter("rec", sir.rec, "share of the infected that recovers in a step")
    .parameter("susc", sir.susc, "chance that an exposed person is infected")
    .parameter("vir", sir.vir, "people that an infected one exposes in a step")
    .example(
        25.0,
        &[("s", "[1, { value = 0.75, cells = [[32, 32]] }]"), ("i", "[0, { value = 0.25, cells = [[32, 32]] }]")],
    )
}
