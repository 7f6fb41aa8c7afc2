//! Spaces, topologies and the built-in models.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{AddAssign, RangeInclusive};
use std::process::ExitCode;
use std::slice::Iter;
use std::sync::Arc;

use cellspace::bevy_ecs::prelude::{Entity, IntoScheduleConfigs, IntoSystem, Resource, World};
use cellspace::bevy_ecs::system::ScheduleSystem;
use cellspace::glam::IVec3;
use cellspace::math::{atan2, cos, exp, ln, pow, sin, tan};
use cellspace::models::{
    Fire, FireCell, FireInput, FirePhase, Ground, Heat, Life, Sir, SirCell, Wildfire, WildfireInput,
};
use cellspace::{
    Bag, Blueprint, Boundary, Cell, CellDevs, CellId, Cells, Changes, Configurations, Data, Definition, Delay, Error,
    ErrorKind, Field, Graph, GraphBuilder, Grid, GridBuilder, Influencee, Influencer, Model, NEVER, Neighborhood,
    Region, Resolution, Result, Rule, Setup, Site, Space, SpaceBuilder, State, Suggestion, Suggestions, Time, Topology,
    Transitions, View,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

const _: f64 = NEVER;
const _: [fn(f64) -> f64; 5] = [cos, exp, ln, sin, tan];
const _: [fn(f64, f64) -> f64; 2] = [atan2, pow];
call!([] [] [cellspace::cli] main (models: impl IntoIterator<Item = Definition>) ExitCode);
implements! { State<u8>: cellspace::bevy_ecs::component::Component + std::ops::Deref<Target = u8> }
implements! { Cell<'static, u8>: std::ops::Deref<Target = Site<'static>> }
implements! { View<'static, u8>: std::ops::Deref<Target = Cell<'static, u8>> }
implements! { Space<u8>: Send + Sync }
implements! { Fire: Default + Model<State = FireCell<[f64; 4]>, Input = FireInput> }
fields! { [Slots] Fire<Slots>:
    step: f64,
    retention: f64,
    conduction: f64,
    source: f64,
    combustion: f64,
    decay: f64,
    ambient: f64,
    edge: f64,
    ignite: f64,
    extinct: f64,
    threshold: f64,
}

fields! { [Slots] FireCell<Slots>:
    phase: FirePhase,
    temperature: f64,
}

fields! { [] FireInput:
    heat: f64,
    water: f64,
}

methods! { [] FireInput:
    fn heat(degrees: f64) -> FireInput;
    fn water(degrees: f64) -> FireInput;
}

implements! { FireInput: Send + Sync + Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned }

variants! { FirePhase: Inactive, Warming, Burning, Burned }
implements! { FirePhase: Send + Sync + Copy + Debug + Default + Eq + Serialize + DeserializeOwned }

fields! { [] Heat:
    rate: f64,
    step: f64,
}

implements! { Heat: Send + Sync + Clone + Debug + Default + Rule }
implements! { Life: Send + Sync + Clone + Debug + Default + Rule }

fields! { [] Sir:
    rec: f64,
    susc: f64,
    vir: f64,
}

implements! { Sir: Send + Sync + Clone + Debug + Default + CellDevs }

fields! { [] SirCell:
    p: i64,
    s: f64,
    i: f64,
    r: f64,
}

implements! { SirCell: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned + Default }

fields! { [] Ground:
    elevation: f64,
    rate: f64,
    ignition: f64,
}

methods! { [] Ground:
    fn arrival(this: &Ground) -> Option<f64>;
}

implements! { Ground: Send + Sync + Clone + Debug + PartialEq + Serialize + DeserializeOwned + Default }

fields! { [] Wildfire:
    cell_size: f64,
    wind_speed: f64,
    wind_from: f64,
    wind_effect: f64,
    slope_effect: f64,
    burn_time: f64,
}

methods! { [] Wildfire:
    fn travel_time(this: &Wildfire, from: &Ground, to: &Ground, offset: IVec3) -> f64;
}

implements! { Wildfire: Send + Sync + Clone + Debug + Default + Model }

fields! { [] WildfireInput:
    wind_speed: f64,
    wind_from: f64,
    ignite: bool,
}

methods! { [] WildfireInput:
    fn wind(speed: f64, from_degrees: f64) -> WildfireInput;
    fn ignite() -> WildfireInput;
}

implements! { WildfireInput: Send + Sync + Clone + Debug + Default + PartialEq + Serialize + DeserializeOwned }

methods! { [] Definition:
    fn new(
        name: &str,
        about: &str,
        make: impl Fn(&Setup<'_>) -> Result<Blueprint> + Send + Sync + 'static,
    ) -> Definition;
    fn parameter(this: Definition, name: &str, default: impl Serialize, about: &str) -> Definition;
    fn neighborhood(this: Definition, neighborhood: Neighborhood) -> Definition;
    fn boundary(this: Definition, boundary: Boundary) -> Definition;
}

implements! { Definition: Send + Sync + Clone }

methods! { [] Setup<'_>:
    fn get[T: DeserializeOwned](this: &Setup<'_>, name: &str) -> Result<T>;
    fn number(this: &Setup<'_>, name: &str, range: RangeInclusive<f64>) -> Result<f64>;
    fn duration(this: &Setup<'_>, name: &str) -> Result<f64>;
    fn invalid(this: &Setup<'_>, name: &str, cause: &str) -> Error;
    fn topology(this: &Setup<'_>) -> &Topology;
}

methods! { [] Error:
    fn input(message: impl Into<String>) -> Error;
    fn run(message: impl Into<String>) -> Error;
    fn help(this: Error, help: impl Into<String>) -> Error;
    fn kind(this: &Error) -> ErrorKind;
    fn message(this: &Error) -> &str;
}

implements! { Error: Send + Sync + Clone + Display + Debug + std::error::Error }

variants! { ErrorKind: Input, Run }
implements! { ErrorKind: Send + Sync + Copy + Debug + Eq }

methods! { [S,] Field<S>:
    fn float(
        name: &str,
        get: impl Fn(&S) -> f64 + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, f64) + Send + Sync + 'static,
    ) -> Field<S>;
    fn int(
        name: &str,
        range: RangeInclusive<i64>,
        get: impl Fn(&S) -> i64 + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, i64) + Send + Sync + 'static,
    ) -> Field<S>;
    fn bool(
        name: &str,
        get: impl Fn(&S) -> bool + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, bool) + Send + Sync + 'static,
    ) -> Field<S>;
    fn category(
        name: &str,
        names: &[&str],
        get: impl Fn(&S) -> u8 + Copy + Send + Sync + 'static,
        set: impl Fn(&mut S, u8) + Send + Sync + 'static,
    ) -> Field<S>;
    fn about(this: Field<S>, about: &str) -> Field<S>;
    fn accepting(this: Field<S>, range: RangeInclusive<f64>) -> Field<S>;
    fn unrecorded(this: Field<S>) -> Field<S>;
}

methods! { ['a, T,] Bag<'a, T>:
    fn own(this: Bag<'a, T>) -> Option<&'a T>;
    fn others(this: Bag<'a, T>) -> _;
    fn along(this: Bag<'a, T>, index: usize) -> Option<&'a T>;
    fn iter(this: Bag<'a, T>) -> _;
}

methods! { [] Blueprint:
    fn model(model: impl Model) -> Blueprint;
    fn rule(rule: impl Rule) -> Blueprint;
    fn cell_devs(model: impl CellDevs, delay: Delay) -> Blueprint;
}

implements! { Blueprint: Send + Sync }

methods! { ['a, S: Data,] Cell<'a, S>:
    fn state(this: &Cell<'a, S>) -> &'a S;
    fn influencer_count(this: &Cell<'a, S>) -> usize;
    fn influencer(this: &Cell<'a, S>, index: usize) -> Option<Influencer<'_, S>>;
    fn influencers(this: &Cell<'a, S>) -> _;
    fn neighbors(this: &Cell<'a, S>) -> _;
}

methods! { [T: CellDevs,] T:
    fn compute(this: &T, cell: &Cell<'_, T::State>) -> T::State;
    fn delay(this: &T, state: &T::State, site: &Site<'_>) -> f64;
    fn background(this: &T) -> T::State;
    fn fields(this: &T) -> Vec<Field<T::State>>;
}

methods! { [S: Data,] Cells<'_, '_, S>:
    fn time(this: &Cells<'_, '_, S>) -> f64;
    fn id(this: &Cells<'_, '_, S>, entity: Entity) -> Option<CellId>;
    fn entity(this: &Cells<'_, '_, S>, cell: CellId) -> Option<Entity>;
    fn position(this: &Cells<'_, '_, S>, entity: Entity) -> Option<IVec3>;
    fn influencers(this: &Cells<'_, '_, S>, entity: Entity) -> _;
    fn influencees(this: &Cells<'_, '_, S>, entity: Entity) -> _;
}

methods! { [S,] Changes<S>:
    fn add_cell(this: &mut Changes<S>, name: impl Into<String>, state: S);
    fn remove_cell(this: &mut Changes<S>, name: impl Into<String>);
    fn add_edge(this: &mut Changes<S>, from: impl Into<String>, to: impl Into<String>, weight: f64);
    fn remove_edge(this: &mut Changes<S>, from: impl Into<String>, to: impl Into<String>);
}

methods! { [C,] Configurations<C>:
    fn new(model: C, delay: Delay) -> Configurations<C>;
    fn with(
        this: Configurations<C>,
        model: C,
        delay: Delay,
        cells: impl IntoIterator<Item = CellId>,
    ) -> Configurations<C>;
}

variants! { Delay: Inertial, Transport, Hybrid }
implements! { Delay: Send + Sync + Copy + Debug + Default + Eq + Serialize + DeserializeOwned }

methods! { [] Influencee<'_>:
    fn index(this: Influencee<'_>) -> usize;
    fn weight(this: Influencee<'_>) -> f64;
    fn offset(this: Influencee<'_>) -> IVec3;
    fn id(this: Influencee<'_>) -> CellId;
}

methods! { ['a, S,] Influencer<'a, S>:
    fn state(this: Influencer<'a, S>) -> &'a S;
    fn index(this: Influencer<'a, S>) -> usize;
    fn weight(this: Influencer<'a, S>) -> f64;
    fn offset(this: Influencer<'a, S>) -> IVec3;
    fn elapsed(this: Influencer<'a, S>) -> f64;
    fn is_boundary(this: Influencer<'a, S>) -> bool;
    fn id(this: Influencer<'a, S>) -> Option<CellId>;
}

methods! { [T: Model,] T:
    fn time_advance(this: &T, cell: &Cell<'_, T::State>) -> f64;
    fn internal(this: &T, cell: &Cell<'_, T::State>, suggest: &mut Suggestions<'_, T::Suggestion>);
    fn react(this: &T, state: &mut T::State, site: &Site<'_>, bag: Bag<'_, T::Suggestion>);
    fn takes_input(this: &T, state: &T::State) -> bool;
    fn external(this: &T, cell: &Cell<'_, T::State>, inputs: &[T::Input], suggest: &mut Suggestions<'_, T::Suggestion>);
    fn confluent(
        this: &T,
        cell: &Cell<'_, T::State>,
        inputs: &[T::Input],
        suggest: &mut Suggestions<'_, T::Suggestion>,
    );
    fn output(this: &T, cell: &Cell<'_, T::State>, emit: &mut impl FnMut(T::Output));
    fn changes_structure(this: &T) -> bool;
    fn restructure(this: &T, cell: &Cell<'_, T::State>, changes: &mut Changes<T::State>);
    fn wakes_on_change(this: &T) -> bool;
    fn time_advance_is_local(this: &T) -> bool;
    fn background(this: &T) -> T::State;
    fn init(this: &T, state: &mut T::State, cell: &Cell<'_, T::State>);
    fn fields(this: &T) -> Vec<Field<T::State>>;
    fn input_fields(this: &T) -> Vec<Field<T::Input>>;
    fn output_fields(this: &T) -> Vec<Field<T::Output>>;
}

methods! { [T: Rule,] T:
    fn next(this: &T, cell: &View<'_, T::State>) -> T::State;
    fn step(this: &T) -> f64;
    fn background(this: &T) -> T::State;
    fn fields(this: &T) -> Vec<Field<T::State>>;
}

methods! { [] Site<'_>:
    fn influencee_count(this: &Site<'_>) -> usize;
    fn influencee(this: &Site<'_>, index: usize) -> Option<Influencee<'_>>;
    fn influencees(this: &Site<'_>) -> _;
    fn time(this: &Site<'_>) -> f64;
    fn round(this: &Site<'_>) -> u32;
    fn elapsed(this: &Site<'_>) -> f64;
    fn remaining(this: &Site<'_>) -> f64;
    fn is_imminent(this: &Site<'_>) -> bool;
    fn is_pending(this: &Site<'_>) -> bool;
    fn position(this: &Site<'_>) -> IVec3;
    fn id(this: &Site<'_>) -> CellId;
    fn name_of(this: &Site<'_>, cell: CellId) -> &str;
    fn uniform(this: &Site<'_>) -> f64;
    fn integer(this: &Site<'_>, range: RangeInclusive<i64>) -> i64;
    fn normal(this: &Site<'_>) -> f64;
    fn exponential(this: &Site<'_>, rate: f64) -> f64;
    fn fail(this: &Site<'_>, cause: impl Into<String>);
}

methods! { [S: Data, I: Data, O: Data,] Space<S, I, O>:
    fn topology(this: &Space<S, I, O>) -> &Topology;
    fn resolution(this: &Space<S, I, O>) -> Resolution;
    fn now(this: &Space<S, I, O>) -> Time;
    fn next_time(this: &Space<S, I, O>) -> Option<Time>;
    fn transitions(this: &Space<S, I, O>) -> Transitions;
    fn state(this: &Space<S, I, O>, cell: CellId) -> Option<S>;
    fn step(this: &mut Space<S, I, O>) -> Result<Option<Time>>;
    fn outputs(this: &Space<S, I, O>) -> &[(CellId, O)];
    fn run_until(this: &mut Space<S, I, O>, until: Time) -> Result<()>;
    fn inject(this: &mut Space<S, I, O>, at: Time, input: I) -> Result<()>;
    fn inject_into(this: &mut Space<S, I, O>, at: Time, cell: CellId, input: I) -> Result<()>;
    fn edit(this: &mut Space<S, I, O>, states: impl IntoIterator<Item = (CellId, S)>) -> Result<()>;
    fn world(this: &Space<S, I, O>) -> &World;
    fn insert_resource(this: &mut Space<S, I, O>, resource: impl Resource);
    fn add_systems[Marker](this: &mut Space<S, I, O>, systems: impl IntoScheduleConfigs<ScheduleSystem, Marker>);
    fn run_system[Out, Marker](this: &mut Space<S, I, O>, system: impl IntoSystem<(), Out, Marker>) -> Result<Out>;
}

methods! { [S: Data,] SpaceBuilder<S>:
    fn rule(rule: impl Rule<State = S>, topology: impl Into<Topology>) -> SpaceBuilder<S>;
}

methods! { [S: Data,] SpaceBuilder<S, (), S>:
    fn cell_devs[C: CellDevs<State = S>](
        configurations: Configurations<C>,
        topology: impl Into<Topology>,
    ) -> SpaceBuilder<S, (), S>;
}

methods! { [S: Data, I: Data, O: Data,] SpaceBuilder<S, I, O>:
    fn model(
        model: impl Model<State = S, Input = I, Output = O>,
        topology: impl Into<Topology>,
    ) -> SpaceBuilder<S, I, O>;
    fn seed(this: SpaceBuilder<S, I, O>, seed: u64) -> SpaceBuilder<S, I, O>;
    fn resolution(this: SpaceBuilder<S, I, O>, resolution: Resolution) -> SpaceBuilder<S, I, O>;
    fn max_rounds(this: SpaceBuilder<S, I, O>, rounds: u32) -> SpaceBuilder<S, I, O>;
    fn background(this: SpaceBuilder<S, I, O>, state: S) -> SpaceBuilder<S, I, O>;
    fn boundary_states(this: SpaceBuilder<S, I, O>, axis: usize, low: S, high: S) -> SpaceBuilder<S, I, O>;
    fn fill(
        this: SpaceBuilder<S, I, O>,
        brush: impl Fn(CellId, IVec3, &mut S) + Send + Sync + 'static,
    ) -> SpaceBuilder<S, I, O>;
    fn paint(
        this: SpaceBuilder<S, I, O>,
        region: Region,
        brush: impl Fn(CellId, IVec3, &mut S) + Send + Sync + 'static,
    ) -> SpaceBuilder<S, I, O>;
    fn spawn_all(this: SpaceBuilder<S, I, O>) -> SpaceBuilder<S, I, O>;
    fn build(this: SpaceBuilder<S, I, O>) -> Result<Space<S, I, O>>;
}

methods! { ['a, T,] Suggestion<'a, T>:
    fn value(this: &Suggestion<'a, T>) -> &'a T;
    fn index(this: &Suggestion<'a, T>) -> Option<usize>;
    fn producer(this: &Suggestion<'a, T>) -> CellId;
    fn weight(this: &Suggestion<'a, T>) -> f64;
    fn offset(this: &Suggestion<'a, T>) -> IVec3;
}

methods! { [T: Clone,] Suggestions<'_, T>:
    fn to_self(this: &mut Suggestions<'_, T>, suggestion: T);
    fn to(this: &mut Suggestions<'_, T>, index: usize, suggestion: T);
    fn to_influencees(this: &mut Suggestions<'_, T>, suggestion: T);
}

fields! { [] Transitions:
    internal: u64,
    external: u64,
    confluent: u64,
    reaction: u64,
}

implements! { Transitions: Send + Sync + Copy + Debug + Default + Eq + Serialize + DeserializeOwned + AddAssign }

methods! { [S: Data,] View<'_, S>:
    fn neighbors(this: &View<'_, S>) -> Iter<'_, S>;
    fn influencers(this: &View<'_, S>) -> _;
}

methods! { [] Resolution:
    fn new(tick: f64) -> Result<Resolution>;
    fn tick(this: Resolution) -> f64;
    fn time(this: Resolution, units: f64) -> Result<Time>;
    fn units(this: Resolution, time: Time) -> f64;
}

implements! { Resolution: Send + Sync + Copy + Debug + PartialEq + Serialize + DeserializeOwned + Default }

methods! { [] Time:
    fn from_ticks(ticks: i64) -> Time;
    fn ticks(this: Time) -> i64;
}

const _: Time = Time::ZERO;
const _: Time = Time::MAX;
implements! { Time: Send + Sync + Copy + Debug + Default + Ord + Hash + Serialize + DeserializeOwned }

variants! { Boundary: Open, Fixed, Wrapped }
implements! { Boundary: Send + Sync + Copy + Debug + Eq }

methods! { [] CellId:
    fn index(this: CellId) -> u64;
}

implements! { CellId: Send + Sync + Copy + Debug + Default + Ord + Hash + Serialize + DeserializeOwned }

methods! { [] Graph:
    fn builder() -> GraphBuilder;
    fn name(this: &Graph, cell: CellId) -> &str;
}

implements! { Graph: Send + Sync + Clone + Debug }

methods! { [] GraphBuilder:
    fn cell(this: &mut GraphBuilder, name: &str) -> CellId;
    fn edge(this: &mut GraphBuilder, from: CellId, to: CellId, weight: f64);
    fn read_edge(this: &mut GraphBuilder, from: CellId, to: CellId, weight: f64);
    fn suggest_edge(this: &mut GraphBuilder, from: CellId, to: CellId, weight: f64);
    fn build(this: GraphBuilder) -> Result<Graph>;
}

implements! { GraphBuilder: Send + Sync + Clone + Debug + Default }

methods! { [] Grid:
    fn builder(size: &[u64]) -> GridBuilder;
    fn endless() -> GridBuilder;
    fn dimensions(this: &Grid) -> usize;
    fn bounds(this: &Grid) -> Region;
    fn is_hexagonal(this: &Grid) -> bool;
    fn is_symmetric(this: &Grid) -> bool;
}

implements! { Grid: Send + Sync + Clone + Debug }

methods! { [] GridBuilder:
    fn hexagonal(this: GridBuilder) -> GridBuilder;
    fn origin(this: GridBuilder, origin: impl Into<IVec3>) -> GridBuilder;
    fn boundary(this: GridBuilder, boundary: Boundary) -> GridBuilder;
    fn boundaries(this: GridBuilder, boundaries: [Boundary; 3]) -> GridBuilder;
    fn neighborhood(this: GridBuilder, neighborhood: Neighborhood) -> GridBuilder;
    fn weights(this: GridBuilder, weights: Vec<f64>) -> GridBuilder;
    fn influencees(this: GridBuilder, neighborhood: Neighborhood) -> GridBuilder;
    fn mask(this: GridBuilder, present: impl Into<Arc<[bool]>>) -> GridBuilder;
    fn build(this: GridBuilder) -> Result<Grid>;
}

implements! { GridBuilder: Send + Sync + Clone + Debug }

variants! { Neighborhood: Moore(_), VonNeumann(_), Minkowski { p: _, range: _ }, Offsets(_) }
implements! { Neighborhood: Send + Sync + Clone + Debug + PartialEq }

fields! { [] Region:
    min: IVec3,
    size: IVec3,
}

methods! { [] Region:
    fn new(min: impl Into<IVec3>, size: impl Into<IVec3>) -> Region;
}

implements! { Region: Send + Sync + Copy + Debug + Eq + Hash }

variants! { Topology: Grid(_), Graph(_) }
methods! { [] Topology:
    fn cell_count(this: &Topology) -> u64;
    fn cells(this: &Topology) -> _;
    fn grid(this: &Topology) -> Option<&Grid>;
    fn cell_at(this: &Topology, position: impl Into<IVec3>) -> Option<CellId>;
    fn cell_named(this: &Topology, name: &str) -> Option<CellId>;
    fn position(this: &Topology, cell: CellId) -> IVec3;
    fn contains(this: &Topology, cell: CellId) -> bool;
    fn label(this: &Topology, cell: CellId) -> String;
    fn influencers(this: &Topology, cell: CellId) -> Vec<CellId>;
    fn influencees(this: &Topology, cell: CellId) -> Vec<CellId>;
    fn most_influencers(this: &Topology) -> usize;
}

implements! { Topology: Send + Sync + Clone + Debug + From<Grid> + From<Graph> }
