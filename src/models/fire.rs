//! The semi-physical fire of the multiPDEVS paper, in push form: a cell announces its temperature when it has moved.

use serde::{Deserialize, Serialize};

use crate::math::exp;
use crate::{
    Bag, Blueprint, Cell, Data, Definition, Error, Field, Model, NEVER, Neighborhood, Result, Setup, Site, Suggestions,
};

/// How far a cell has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum FirePhase {
    /// No heat has reached it.
    #[default]
    Inactive,
    /// It exchanges heat.
    Warming,
    /// It also gives off the heat of combustion.
    Burning,
    /// Its fuel is gone.
    Burned,
}

use FirePhase::{Burned, Burning, Inactive, Warming};

/// A cell of [`Fire`]. `Slots` is an array with a number for each neighbour.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FireCell<Slots> {
    /// How far it has come.
    pub phase: FirePhase,
    /// Its temperature.
    pub temperature: f64,
    announced: f64,
    /// Steps since ignition, once it burns.
    age: u32,
    /// What each neighbour last announced.
    heard: Slots,
}

/// What is done to a cell from outside.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FireInput {
    /// Degrees added.
    pub heat: f64,
    /// Degrees taken away, down to the ambient temperature.
    pub water: f64,
}

impl FireInput {
    /// Adds so many degrees.
    pub fn heat(degrees: f64) -> Self {
        Self { heat: degrees, water: 0.0 }
    }

    /// Takes so many degrees away.
    pub fn water(degrees: f64) -> Self {
        Self { heat: 0.0, water: degrees }
    }
}

/// The fire's coefficients; `cellspace models fire` describes each.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[allow(missing_docs)]
pub struct Fire<Slots = [f64; 4]> {
    pub step: f64,
    pub retention: f64,
    pub conduction: f64,
    pub source: f64,
    pub combustion: f64,
    pub decay: f64,
    pub ambient: f64,
    pub edge: f64,
    pub ignite: f64,
    pub extinct: f64,
    pub threshold: f64,
    slots: std::marker::PhantomData<Slots>,
}

impl<Slots> Default for Fire<Slots> {
    fn default() -> Self {
        Self {
            step: 0.01,
            retention: 0.98689,
            conduction: 0.0031,
            source: 0.213,
            combustion: 2.74,
            decay: 0.19,
            ambient: 300.0,
            edge: 300.0,
            ignite: 573.0,
            extinct: 333.0,
            threshold: 1.0,
            slots: std::marker::PhantomData,
        }
    }
}

impl<Slots: AsRef<[f64]>> Fire<Slots> {
    #[inline(always)]
    fn announces(&self, cell: &FireCell<Slots>) -> bool {
        (cell.temperature - cell.announced).abs() > self.threshold
    }

    #[inline(always)]
    fn next_temperature(&self, cell: &FireCell<Slots>) -> f64 {
        let around = cell.heard.as_ref().iter().fold(0.0, |sum, heard| sum + heard);
        let mut temperature = self.retention * cell.temperature + self.conduction * around;
        if cell.phase == Burning {
            temperature += self.combustion * exp(-self.decay * ((f64::from(cell.age) + 1.0) * self.step));
        }
        temperature + self.source
    }

    /// A cell that is put out takes no further step, so it must tell its neighbours now that it has cooled.
    fn settle_at(&self, temperature: f64, cell: &FireCell<Slots>, suggest: &mut Suggestions<'_, f64>) {
        if cell.phase == Burning && temperature < self.extinct {
            suggest.to_influencees(temperature);
        }
        suggest.to_self(temperature);
    }

    fn disturbed(&self, temperature: f64, inputs: &[FireInput]) -> f64 {
        inputs
            .iter()
            .fold(temperature, |before, input| (before + input.heat - input.water).max(before.min(self.ambient)))
    }
}

/// Every suggestion is a temperature: to itself the cell's next one, to a neighbour its present one.
impl<Slots: Data + AsRef<[f64]> + AsMut<[f64]>> Model for Fire<Slots> {
    type State = FireCell<Slots>;
    type Suggestion = f64;
    type Input = FireInput;
    /// The temperature of a cell that has just ignited.
    type Output = f64;

    #[inline(always)]
    fn time_advance(&self, cell: &Cell<'_, Self::State>) -> f64 {
        match (cell.state().phase, cell.is_pending()) {
            (Inactive | Burned, _) => NEVER,
            // Input or an edit between two steps must not shift the next one.
            (_, true) => cell.remaining(),
            (_, false) => self.step,
        }
    }

    #[inline(always)]
    fn internal(&self, cell: &Cell<'_, Self::State>, suggest: &mut Suggestions<'_, f64>) {
        if self.announces(cell.state()) {
            suggest.to_influencees(cell.state().temperature);
        }
        suggest.to_self(self.next_temperature(cell.state()));
    }

    #[inline(always)]
    fn react(&self, cell: &mut Self::State, site: &Site<'_>, bag: Bag<'_, f64>) {
        if cell.phase == Inactive {
            cell.phase = Warming;
        }
        if let Some(&temperature) = bag.own() {
            if site.is_imminent() {
                cell.announced = if self.announces(cell) { cell.temperature } else { cell.announced };
                cell.age = cell.age.wrapping_add(1);
            }
            cell.temperature = temperature;
            match cell.phase {
                Warming if temperature > self.ignite => (cell.phase, cell.age) = (Burning, 0),
                Burning if temperature < self.extinct => cell.phase = Burned,
                _ => {}
            }
        }
        if bag.others().next().is_some() {
            for (index, heard) in cell.heard.as_mut().iter_mut().enumerate() {
                *heard = *bag.along(index).unwrap_or(heard);
            }
        }
    }

    fn takes_input(&self, cell: &Self::State) -> bool {
        cell.phase != Burned
    }

    fn external(&self, cell: &Cell<'_, Self::State>, inputs: &[FireInput], suggest: &mut Suggestions<'_, f64>) {
        let temperature = self.disturbed(cell.state().temperature, inputs);
        if temperature != cell.state().temperature {
            self.settle_at(temperature, cell.state(), suggest);
        }
    }

    fn confluent(&self, cell: &Cell<'_, Self::State>, inputs: &[FireInput], suggest: &mut Suggestions<'_, f64>) {
        self.internal(cell, suggest);
        self.settle_at(self.disturbed(self.next_temperature(cell.state()), inputs), cell.state(), suggest);
    }

    fn output(&self, cell: &Cell<'_, Self::State>, emit: &mut impl FnMut(f64)) {
        if cell.state().phase == Burning && cell.state().age == 0 {
            emit(cell.state().temperature);
        }
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }

    fn lookahead(&self) -> f64 {
        self.step
    }

    fn background(&self) -> Self::State {
        FireCell { temperature: self.ambient, ..FireCell::default() }
    }

    fn init(&self, state: &mut Self::State, cell: &Cell<'_, Self::State>) {
        if cell.influencer_count() > state.heard.as_ref().len() {
            return cell.fail("it has more neighbours than the fire has slots");
        }
        state.announced = self.ambient;
        // Spare slots stay at zero, and add nothing to the sum.
        for (index, heard) in state.heard.as_mut().iter_mut().enumerate().take(cell.influencer_count()) {
            *heard = cell
                .influencer(index)
                .map_or(self.edge, |near| if near.is_boundary() { near.state().temperature } else { self.ambient });
        }
        state.phase = match state.phase {
            Inactive if state.temperature > self.ignite => Burning,
            Inactive if state.temperature > self.ambient => Warming,
            given => given,
        };
    }

    fn fields(&self) -> Vec<Field<Self::State>> {
        let set_phase =
            |cell: &mut Self::State, phase: u8| cell.phase = [Inactive, Warming, Burning, Burned][usize::from(phase)];
        vec![
            Field::category(
                "phase",
                &["inactive", "warming", "burning", "burned"],
                |cell: &Self::State| cell.phase as u8,
                set_phase,
            )
            .about("follows from the initial temperature; set `burned` for a cell without fuel"),
            Field::float(
                "temperature",
                |cell: &Self::State| cell.temperature,
                |cell, temperature| cell.temperature = temperature,
            )
            .about("in the unit of the thresholds, kelvin by default"),
        ]
    }

    fn input_fields(&self) -> Vec<Field<FireInput>> {
        vec![
            Field::float("heat", |input: &FireInput| input.heat, |input, heat| input.heat = heat)
                .about("degrees added"),
            Field::float("water", |input: &FireInput| input.water, |input, water| input.water = water)
                .about("degrees taken away"),
        ]
    }

    fn output_fields(&self) -> Vec<Field<f64>> {
        vec![
            Field::float("temperature", |&temperature| temperature, |output, temperature| *output = temperature)
                .about("of a cell that has just ignited")
                .unrecorded(),
        ]
    }
}

fn make<Slots: Data + AsRef<[f64]> + AsMut<[f64]>>(setup: &Setup<'_>) -> Result<Blueprint> {
    let number = |name| setup.number(name, f64::NEG_INFINITY..=f64::INFINITY);
    Ok(Blueprint::model(Fire::<Slots> {
        step: setup.duration("step")?,
        retention: number("retention")?,
        conduction: number("conduction")?,
        source: number("source")?,
        combustion: number("combustion")?,
        decay: number("decay")?,
        ambient: number("ambient")?,
        edge: number("edge")?,
        ignite: number("ignite")?,
        extinct: number("extinct")?,
        threshold: setup.number("threshold", 0.0..=f64::INFINITY)?,
        ..Fire::default()
    }))
}

pub(super) fn definition() -> Definition {
    let fire = <Fire>::default();
    Definition::new("fire", "semi-physical fire spread, as in the multiPDEVS paper", |setup| {
        match setup.topology().most_influencers() {
            0..=4 => make::<[f64; 4]>(setup),
            5..=8 => make::<[f64; 8]>(setup),
            9..=32 => make::<[f64; 32]>(setup),
            count => Err(Error::input(format!("a cell of the fire has at most 32 neighbours, not {count}"))),
        }
    })
    .neighborhood(Neighborhood::VonNeumann(1))
    .parameter("step", fire.step, "time between updates")
    .parameter("retention", fire.retention, "share of its own temperature that a cell keeps in a step")
    .parameter("conduction", fire.conduction, "share of each neighbour's temperature that it gains")
    .parameter("source", fire.source, "degrees gained in every step")
    .parameter("combustion", fire.combustion, "degrees gained in a step on ignition")
    .parameter("decay", fire.decay, "rate at which combustion dies down, for each time unit")
    .parameter("ambient", fire.ambient, "temperature of an undisturbed cell")
    .parameter("edge", fire.edge, "temperature counted for a missing neighbour")
    .parameter("ignite", fire.ignite, "a warming cell ignites above this")
    .parameter("extinct", fire.extinct, "a burning cell goes out below this")
    .parameter(
        "threshold",
        fire.threshold,
        "a cell tells its neighbours when its temperature has moved further than this",
    )
}
