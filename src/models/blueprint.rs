//! Wraps a model of any style for the command line and for scenario files.

use std::any::Any;
use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::pdevs::modular;
use crate::space::{
    AnySpace, Blueprint, Buildable, CellDevs, Configurable, Configurations, Delay, Estimate, Feedback, Model, Overview,
    Plan, Recipe, Rule, Schema,
};
use crate::topology::CellId;

impl Blueprint {
    /// A multiPDEVS model.
    pub fn model(model: impl Model) -> Self {
        Self::of(Recipe::model(model))
    }

    /// A synchronous rule.
    pub fn rule(rule: impl Rule) -> Self {
        Self::of(Recipe::rule(rule))
    }

    /// A Cell-DEVS model, with the same kind of delay in every cell.
    pub fn cell_devs(model: impl CellDevs, delay: Delay) -> Self {
        Self::of(CellDevsRecipe::new(Configurations::new(model, delay)))
    }

    /// Calls `after_step` once time 0 has ended, and again after each multiple of `step`. It can sum up the cells, set
    /// [globals](crate::Definition::global) and stop the run. All that it remembers must be in globals.
    #[must_use]
    pub fn after_step(
        self,
        step: f64,
        after_step: impl Fn(&mut Overview<'_>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self(self.0, Some(Feedback { step, after_step: Arc::new(after_step) }))
    }

    /// The same model for the modular engine.
    pub(crate) fn modular(self) -> Result<Self> {
        let refusal =
            || Error::input("the modular engine runs Cell-DEVS models only").help("leave out `--engine modular`");
        self.0.into_cell_devs().map(Configurable::modular).ok_or_else(refusal)
    }
}

/// A Cell-DEVS model, which either engine can run.
struct CellDevsRecipe<C: CellDevs> {
    configurations: Arc<Configurations<C>>,
    recipe: Recipe<C::State, (), C::State>,
    is_modular: bool,
}

impl<C: CellDevs> CellDevsRecipe<C> {
    fn new(configurations: Configurations<C>) -> Self {
        let configurations = Arc::new(configurations);
        Self { recipe: Recipe::cell_devs(configurations.clone()), configurations, is_modular: false }
    }

    fn into_model(self) -> C {
        drop(self.recipe);
        Arc::into_inner(self.configurations).expect("no space has been built from it").into_default().0
    }
}

impl<C: CellDevs> Buildable for CellDevsRecipe<C> {
    fn schema(&self) -> &Schema {
        self.recipe.schema()
    }

    fn estimate(&self, plan: &Plan) -> Estimate {
        if self.is_modular { modular::estimate::<C>(&plan.topology) } else { self.recipe.estimate(plan) }
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }

    fn engine(&self) -> &dyn Any {
        self.recipe.engine()
    }

    fn into_cell_devs(self: Box<Self>) -> Option<Box<dyn Configurable>> {
        Some(self)
    }

    fn build(self: Box<Self>, plan: Plan) -> Result<Box<dyn AnySpace>> {
        if self.is_modular {
            return modular::build(self.configurations, &self.recipe, plan);
        }
        Box::new(self.recipe).build(plan)
    }
}

impl<C: CellDevs> Configurable for CellDevsRecipe<C> {
    fn modular(mut self: Box<Self>) -> Blueprint {
        self.is_modular = true;
        Blueprint::of(*self)
    }

    fn configured(
        self: Box<Self>,
        delay: Delay,
        others: Vec<(Blueprint, Delay, Vec<CellId>)>,
    ) -> Result<Blueprint, usize> {
        let fields = self.schema().fields.clone();
        let mut configurations = Configurations::new(self.into_model(), delay);
        for (index, (other, delay, cells)) in others.into_iter().enumerate() {
            let theirs = other.0.schema().fields.iter().map(|field| (&field.name, &field.kind));
            if !theirs.eq(fields.iter().map(|field| (&field.name, &field.kind))) {
                return Err(index);
            }
            let other = other.0.into_any().downcast::<Self>().map_err(|_| index)?;
            configurations = configurations.with(other.into_model(), delay, cells);
        }
        Ok(Blueprint::of(Self::new(configurations)))
    }
}
