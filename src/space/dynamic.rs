//! Implements the traits of [`erased`](super::erased) for every typed space, through the model's fields.

use std::io::{Read, Write};
use std::sync::Arc;

use super::core::Core;
use super::engine::Engine;
use super::erased::{AnySpace, Assignments, Buildable, Estimate, Layer, Observable, Plan, Schema};
use super::styles::cell_devs::{Configurations, Publishing};
use super::styles::columns::{ColumnRule, Columnar, Packed};
use super::styles::multi::Multi;
use super::styles::synchronous::Synchronous;
use super::{
    Alarm, Blueprint, CellDevs, Dials, History, Model, Rule, Share, Space, SpaceBuilder, TileEdit, Touched, Transitions,
};
use crate::base::error::{Error, Result};
use crate::base::field::{Column, Data, Field, FieldInfo, Value, infos, values};
use crate::base::time::{Resolution, Time};
use crate::topology::{CellId, TileKey, Tiling, Topology};

/// A model of one of the three styles, with its fields.
pub(crate) struct Recipe<S: Data, I, O> {
    engine: Arc<dyn Engine<S, I, O>>,
    schema: Schema,
    fields: Arc<[Field<S>]>,
    input: Vec<Field<I>>,
    output: Vec<Field<O>>,
}

impl<S: Data> Recipe<S, (), ()> {
    pub(crate) fn rule(rule: impl Rule<State = S>) -> Self {
        Self::new(Arc::new(Synchronous(Arc::new(rule))), Vec::new(), Vec::new())
    }
}

impl Recipe<Packed, (), ()> {
    pub(crate) fn columns(rule: impl ColumnRule) -> Self {
        Self::new(Arc::new(Columnar(Arc::new(rule))), Vec::new(), Vec::new())
    }
}

impl<S: Data> Recipe<S, (), S> {
    pub(crate) fn cell_devs<C: CellDevs<State = S>>(configurations: Arc<Configurations<C>>) -> Self {
        let output = configurations.get(0).0.fields();
        Self::new(Arc::new(Publishing(configurations)), Vec::new(), output)
    }
}

/// A state that is published is the model's own, whatever users may give.
fn without_limits(infos: Vec<FieldInfo>) -> Vec<FieldInfo> {
    infos.into_iter().map(|info| FieldInfo { limits: None, ..info }).collect()
}

/// Layers that cover the same, and paint nothing.
fn outlines(layers: &[Layer]) -> Vec<Layer> {
    layers
        .iter()
        .map(|&Layer { field, region, .. }| Layer { field, region, paint: Box::new(|_, _| Ok(None)) })
        .collect()
}

impl<S: Data, I: Data, O: Data> Recipe<S, I, O> {
    pub(crate) fn model(model: impl Model<State = S, Input = I, Output = O>) -> Self {
        let (input, output) = (model.input_fields(), model.output_fields());
        Self::new(Arc::new(Multi(Arc::new(model))), input, output)
    }

    fn new(engine: Arc<dyn Engine<S, I, O>>, input: Vec<Field<I>>, output: Vec<Field<O>>) -> Self {
        let fields = engine.fields();
        let defaults = values(&fields, &engine.background());
        let schema = Schema {
            fields: infos(&fields),
            defaults,
            input: infos(&input),
            output: without_limits(infos(&output)),
            changes_structure: engine.changes_structure(),
            remarks: engine.remarks(),
            style: engine.style(),
            step: engine.steps().map(|(step, _)| step),
            dials: Dials::default(),
        };
        Self { engine, schema, fields: fields.into(), input, output }
    }

    /// Adds a note on the model's speed.
    pub(crate) fn remarking(mut self, remark: &str) -> Self {
        self.schema.remarks.push(remark.to_owned());
        self
    }

    /// The typed description of the space that `plan` asks for, with these layers in place of its own.
    fn describe(&self, plan: &Plan, layers: Vec<Layer>) -> SpaceBuilder<S, I, O> {
        let assigned = |mut state: S, assignments: &Assignments| {
            for &(field, value) in assignments {
                (self.fields[field].set)(&mut state, value);
            }
            state
        };
        let mut builder = SpaceBuilder::new(self.engine.clone(), plan.topology.clone());
        builder.settings = plan.settings.clone();
        builder.background = assigned(builder.background, &plan.background);
        for (side, assignments) in plan.sides.iter().enumerate() {
            builder.sides[side] = Some(assigned(builder.background.clone(), assignments));
        }
        for Layer { field, region, paint } in layers {
            let fields = self.fields.clone();
            let brush = move |cell, position, state: &mut S| {
                paint(cell, position).map(|value| value.map_or((), |value| (fields[field].set)(state, value)))
            };
            builder.add_brush(region, Box::new(brush));
        }
        builder
    }

    pub(crate) fn builder(&self, mut plan: Plan) -> SpaceBuilder<S, I, O> {
        let layers = std::mem::take(&mut plan.layers);
        self.describe(&plan, layers)
    }
}

impl<S: Data, I: Data, O: Data> Buildable for Recipe<S, I, O> {
    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn estimate(&self, plan: &Plan) -> Estimate {
        self.describe(plan, outlines(&plan.layers)).groundwork().estimate()
    }

    fn into_any(self: Box<Self>) -> Box<dyn std::any::Any> {
        self
    }

    fn engine(&self) -> &dyn std::any::Any {
        &self.engine
    }

    fn build(mut self: Box<Self>, plan: Plan) -> Result<Box<dyn AnySpace>> {
        self.schema.dials = plan.settings.dials.clone();
        let builder = self.builder(plan);
        let background = values(&self.fields, &builder.background);
        Ok(Box::new(Erased { space: builder.build()?, recipe: *self, background }))
    }
}

fn read_picked(locals: &[u32], value: &dyn Fn(usize) -> Value, into: &mut Column) {
    into.extend(locals.iter().map(|&local| value(local as usize)));
}

struct Erased<S: Data, I: Data, O: Data> {
    space: Space<S, I, O>,
    recipe: Recipe<S, I, O>,
    background: Vec<Value>,
}

impl<S: Data, I: Data, O: Data> Observable for Erased<S, I, O> {
    fn topology(&self) -> &Topology {
        self.space.topology()
    }

    fn schema(&self) -> &Schema {
        &self.recipe.schema
    }

    fn resolution(&self) -> Resolution {
        self.space.resolution()
    }

    fn tiling(&self) -> &Tiling {
        &self.space.core().stage.layout.tiling
    }

    fn owns(&self, tile: TileKey) -> bool {
        self.space.core().owns(tile)
    }

    fn live_tiles(&self) -> Vec<TileKey> {
        self.space.core().stage.layout.owned_keys()
    }

    fn background(&self) -> &[Value] {
        &self.background
    }

    fn read(&self, tile: TileKey, locals: Option<&[u32]>, field: usize, into: &mut Column) {
        let (store, Field { get, read, .. }) = (&self.space.store, &self.recipe.fields[field]);
        let layout = &store.core().stage.layout;
        match (layout.find(tile).map(|tile| layout.tile(tile).rows()), locals) {
            (Some(rows), _) if let Some(apart) = store.running.fields_apart() => {
                apart.read(&store.world, field, rows, locals, into);
            }
            (Some(rows), None) => read(&store.states()[rows], into),
            (Some(rows), Some(locals)) => {
                let states = &store.states()[rows];
                read_picked(locals, &|local| get(&states[local]), into);
            }
            (None, _) => {
                let count = locals.map_or_else(|| layout.tiling.region(tile).volume() as usize, <[u32]>::len);
                into.extend(std::iter::repeat_n(self.background[field], count));
            }
        }
    }

    fn take_touched(&mut self, touched: &mut Touched) {
        let Core { journal, stage, .. } = self.space.store.core_mut();
        journal.take(&stage.layout, touched);
    }

    fn warnings(&self) -> Vec<String> {
        self.space.warnings()
    }
}

impl<S: Data, I: Data, O: Data> AnySpace for Erased<S, I, O> {
    fn now(&self) -> Time {
        self.space.now()
    }

    fn next_time(&self) -> Option<Time> {
        self.space.next_time()
    }

    fn step(&mut self) -> Result<Option<Time>> {
        self.space.step_unheard()
    }

    fn run_until(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        self.space.run_with_pauses(until, pause)
    }

    fn run_spell(&mut self, until: Time, history: Option<&mut History>) -> Result<()> {
        self.space.run_spell(until, history)
    }

    fn transitions(&self) -> Transitions {
        self.space.transitions()
    }

    fn inject(&mut self, at: Time, cell: Option<CellId>, message: &[Value]) -> Result<()> {
        if self.recipe.input.is_empty() {
            return Err(Error::input("the model takes no input"));
        }
        let mut input = I::default();
        self.recipe.input.iter().zip(message).for_each(|(field, &value)| (field.set)(&mut input, value));
        self.space.queue_input(at, cell, input)
    }

    fn next_output(&mut self) -> Result<Vec<(CellId, Vec<Value>)>> {
        if self.recipe.output.is_empty() {
            return Ok(Vec::new());
        }
        let mut outputs = Vec::new();
        for (cell, output) in &self.space.next_output()? {
            outputs.push((*cell, values(&self.recipe.output, output)));
        }
        Ok(outputs)
    }

    fn edit(&mut self, field: usize, edits: &[TileEdit]) -> Result<()> {
        self.space.edit_field(field, &self.recipe.fields[field], edits)
    }

    fn retune(&mut self, remade: Option<Blueprint>) -> Result<()> {
        let unlike = || Error::input("with these parameters the model is one of another type");
        let engine = |remade: Blueprint| remade.0.engine().downcast_ref().cloned().ok_or_else(unlike);
        self.space.retune(remade.map(engine).transpose()?)
    }

    fn wake(&mut self, alarm: Alarm) -> Result<()> {
        self.space.wake(alarm)
    }

    fn save(&self, to: &mut dyn Write) -> Result<()> {
        self.space.save(to)
    }

    fn restore_share(&mut self, from: &mut dyn Read, share: Share) -> Result<()> {
        self.space.restore(from, share)
    }
}
