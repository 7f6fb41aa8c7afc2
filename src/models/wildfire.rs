//! A fire front that travels from cell to cell at a speed set by fuel, slope and wind. It is not calibrated.

use glam::{DVec2, IVec3};
use serde::{Deserialize, Serialize};

use crate::math::{cos, exp, sin};
use crate::{Bag, Blueprint, Cell, Definition, Error, Field, Model, NEVER, Site, Suggestions};

const UNBURNED: u8 = 0;
const BURNING: u8 = 1;
/// The arrival time of a cell that the fire has not reached.
const NOT_YET: f64 = -1.0;
/// The wind of a cell that input has not given one of its own.
const PREVAILING: [f32; 2] = [f32::INFINITY; 2];

/// A cell of [`Wildfire`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ground {
    /// In the unit of the cell size.
    pub elevation: f64,
    /// The speed of the front on level ground in still air; 0 where nothing burns.
    pub rate: f64,
    /// When the cell ignites: -1 if nothing is on its way, or else the earliest time suggested so far.
    pub ignition: f64,
    /// The wind's push towards growing x and y.
    wind: [f32; 2],
    phase: u8,
}

impl Default for Ground {
    fn default() -> Self {
        Self { elevation: 0.0, rate: 1.0, ignition: NOT_YET, wind: [0.0; 2], phase: UNBURNED }
    }
}

impl Ground {
    /// When the fire came, if it has.
    pub fn arrival(&self) -> Option<f64> {
        (self.phase != UNBURNED).then_some(self.ignition)
    }
}

/// A change in the weather, or a new fire.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct WildfireInput {
    /// The new wind's speed.
    pub wind_speed: f64,
    /// Where it comes from, in degrees clockwise from north, which is up.
    pub wind_from: f64,
    /// Lights the cell, and leaves the wind as it is.
    pub ignite: bool,
}

impl WildfireInput {
    /// A new wind.
    pub fn wind(speed: f64, from_degrees: f64) -> Self {
        Self { wind_speed: speed, wind_from: from_degrees, ignite: false }
    }

    /// A new fire.
    pub fn ignite() -> Self {
        Self { ignite: true, ..Self::default() }
    }
}

/// What a cell of [`Wildfire`] is told.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Spread {
    /// When the front will arrive.
    arrival: Option<f64>,
    /// From the cell itself only.
    wind: Option<[f32; 2]>,
}

/// The model's parameters; `cellspace models wildfire` describes each.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Wildfire {
    pub cell_size: f64,
    pub wind_speed: f64,
    pub wind_from: f64,
    pub wind_effect: f64,
    pub slope_effect: f64,
    pub burn_time: f64,
    /// The push of the model's wind, where that may change during a run. Otherwise every cell starts with a copy.
    prevailing: Option<[f32; 2]>,
}

impl Default for Wildfire {
    fn default() -> Self {
        Self {
            cell_size: 30.0,
            wind_speed: 0.0,
            wind_from: 270.0,
            wind_effect: 0.18,
            slope_effect: 3.5,
            burn_time: 60.0,
            prevailing: None,
        }
    }
}

impl Wildfire {
    fn push(&self, speed: f64, from_degrees: f64) -> [f32; 2] {
        let from = from_degrees.to_radians();
        [-sin(from), cos(from)].map(|along| (along * speed * self.wind_effect) as f32)
    }

    /// The time that the front takes from one cell to the one at `offset`: half the way at each one's rate.
    #[inline(always)]
    pub fn travel_time(&self, from: &Ground, to: &Ground, offset: IVec3) -> f64 {
        let way = DVec2::new(offset.x.into(), offset.y.into());
        let cells = way.length();
        let distance = cells * self.cell_size;
        let slope = ((to.elevation - from.elevation) / distance).clamp(-1.0, 1.0);
        let wind = self.prevailing.filter(|_| from.wind == PREVAILING).unwrap_or(from.wind);
        let tailwind = way.dot(DVec2::from_array(wind.map(f64::from))) / cells;
        0.5 * distance * (1.0 / from.rate + 1.0 / to.rate) * exp(-(self.slope_effect * slope + tailwind))
    }
}

impl Model for Wildfire {
    type State = Ground;
    type Suggestion = Spread;
    type Input = WildfireInput;
    /// The time at which a cell ignites.
    type Output = f64;

    #[inline(always)]
    fn time_advance(&self, cell: &Cell<'_, Ground>) -> f64 {
        let ground = cell.state();
        let due = match ground.phase {
            UNBURNED if ground.ignition >= 0.0 && ground.rate > 0.0 => ground.ignition,
            BURNING => ground.ignition + self.burn_time,
            _ => return NEVER,
        };
        (due - cell.time()).max(0.0)
    }

    #[inline(always)]
    fn internal(&self, cell: &Cell<'_, Ground>, suggest: &mut Suggestions<'_, Spread>) {
        suggest.to_self(Spread::default());
        if cell.state().phase != UNBURNED {
            return;
        }
        // The neighbourhood is symmetric, and its offsets are listed from one end to the other.
        let last = cell.influencer_count().saturating_sub(1);
        for index in 0..=last {
            let Some(near) =
                cell.influencer(index).filter(|near| near.state().phase == UNBURNED && near.state().rate > 0.0)
            else {
                continue;
            };
            let arrival = cell.time() + self.travel_time(cell.state(), near.state(), near.offset());
            if near.state().ignition < 0.0 || arrival < near.state().ignition {
                suggest.to(last - index, Spread { arrival: Some(arrival), wind: None });
            }
        }
    }

    #[inline(always)]
    fn react(&self, ground: &mut Ground, site: &Site<'_>, bag: Bag<'_, Spread>) {
        if site.is_imminent() {
            ground.ignition = if ground.phase == UNBURNED { site.time() } else { ground.ignition };
            ground.phase += 1;
        }
        for spread in bag.iter().map(|suggestion| suggestion.value()) {
            ground.wind = spread.wind.unwrap_or(ground.wind);
            if let Some(arrival) = spread
                .arrival
                .filter(|&arrival| ground.phase == UNBURNED && (ground.ignition < 0.0 || arrival < ground.ignition))
            {
                ground.ignition = arrival;
            }
        }
    }

    fn takes_input(&self, ground: &Ground) -> bool {
        ground.phase == UNBURNED && ground.rate > 0.0
    }

    fn external(&self, cell: &Cell<'_, Ground>, inputs: &[WildfireInput], suggest: &mut Suggestions<'_, Spread>) {
        let wind = inputs.iter().rfind(|input| !input.ignite).map(|input| self.push(input.wind_speed, input.wind_from));
        suggest.to_self(Spread { arrival: inputs.iter().any(|input| input.ignite).then(|| cell.time()), wind });
    }

    fn output(&self, cell: &Cell<'_, Ground>, emit: &mut impl FnMut(f64)) {
        if cell.state().phase == UNBURNED {
            emit(cell.time());
        }
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }

    /// The shortest travel time depends on the ground, and on winds and edits that are yet to come.
    fn guesses_lookahead(&self) -> bool {
        true
    }

    fn background(&self) -> Ground {
        let wind = if self.prevailing.is_some() { PREVAILING } else { self.push(self.wind_speed, self.wind_from) };
        Ground { wind, ..Ground::default() }
    }

    fn fields(&self) -> Vec<Field<Ground>> {
        // A cell that is lit must still take its own transition, to pass the fire on.
        let set_phase = |ground: &mut Ground, phase: u8| match phase {
            BURNING if ground.phase == UNBURNED => ground.ignition = 0.0,
            _ => ground.phase = phase,
        };
        vec![
            Field::category("phase", &["unburned", "burning", "burned"], |ground: &Ground| ground.phase, set_phase)
                .about("set `burning` to light a cell"),
            Field::float(
                "arrival",
                |ground: &Ground| ground.arrival().unwrap_or(NOT_YET),
                |ground, time| ground.ignition = time,
            )
            .about("when the fire came, or -1; set it to light a cell at that time"),
            Field::float("elevation", |ground: &Ground| ground.elevation, |ground, height| ground.elevation = height)
                .about("in the unit of `cell_size`")
                .unrecorded(),
            Field::float("rate", |ground: &Ground| ground.rate, |ground, rate| ground.rate = rate)
                .about("speed of the front on level ground in still air; 0 does not burn")
                .unrecorded(),
        ]
    }

    fn input_fields(&self) -> Vec<Field<WildfireInput>> {
        vec![
            Field::float(
                "wind_speed",
                |input: &WildfireInput| input.wind_speed,
                |input, speed| input.wind_speed = speed,
            ),
            Field::float("wind_from", |input: &WildfireInput| input.wind_from, |input, from| input.wind_from = from),
            Field::bool("ignite", |input: &WildfireInput| input.ignite, |input, ignite| input.ignite = ignite)
                .about("lights the cell and leaves the wind"),
        ]
    }

    fn output_fields(&self) -> Vec<Field<f64>> {
        vec![
            Field::float("arrival", |&time| time, |output, time| *output = time)
                .about("the time at which the cell ignites")
                .unrecorded(),
        ]
    }
}

pub(super) fn definition() -> Definition {
    let defaults = Wildfire::default();
    Definition::new("wildfire", "a front that travels by fuel, slope and wind (not calibrated)", |setup| {
        if !setup
            .topology()
            .grid()
            .is_some_and(|grid| grid.dimensions() == 2 && !grid.is_hexagonal() && grid.is_symmetric())
        {
            return Err(Error::input(
                "the wildfire needs a square grid of two dimensions with a symmetric neighbourhood",
            ));
        }
        let at_least_zero = |name| setup.number(name, 0.0..=f64::INFINITY);
        let model = Wildfire {
            cell_size: setup.number("cell_size", 1e-6..=f64::INFINITY)?,
            wind_speed: at_least_zero("wind_speed")?,
            wind_from: setup.number("wind_from", 0.0..=360.0)?,
            wind_effect: at_least_zero("wind_effect")?,
            slope_effect: at_least_zero("slope_effect")?,
            burn_time: at_least_zero("burn_time")?,
            prevailing: None,
        };
        Ok(Blueprint::model(Wildfire { prevailing: Some(model.push(model.wind_speed, model.wind_from)), ..model }))
    })
    .parameter("cell_size", defaults.cell_size, "the side of a cell, in metres")
    .parameter("wind_speed", defaults.wind_speed, "in metres a second")
    .parameter("wind_from", defaults.wind_from, "degrees clockwise from north, which is up")
    .parameter("wind_effect", defaults.wind_effect, "the speed is multiplied by exp(this * tailwind)")
    .parameter(
        "slope_effect",
        defaults.slope_effect,
        "the speed is multiplied by exp(this * rise / run), up to 45 degrees",
    )
    .parameter(
        "burn_time",
        defaults.burn_time,
        "how long a cell burns; time is in minutes if `rate` is in metres a minute",
    )
    .example(100.0, &[("phase", r#"{ value = "burning", cells = [[32, 32]] }"#), ("rate", "{ uniform = [1, 15] }")])
}
