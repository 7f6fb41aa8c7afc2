//! Models by name: their parameters and defaults, and how to make one from a scenario's settings.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::time::Resolution;
use crate::space::{Blueprint, Dial, Dials, Schema};
use crate::topology::{Boundary, Graph, Grid, Neighborhood, Topology};

/// The key of the error of a model that runs only on cells without coordinates.
pub(crate) const NEEDS_NAMED_CELLS: &str = "named cells";

type Make = dyn Fn(&Setup<'_>) -> Result<Blueprint> + Send + Sync;

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub(crate) name: String,
    pub(crate) default: toml::Value,
    pub(crate) about: String,
}

impl Parameter {
    /// Its type and default, if it is a number or a boolean and so can change during a run.
    pub(crate) fn as_field(&self) -> Option<(FieldInfo, Value)> {
        let kind = match self.default {
            toml::Value::Boolean(_) => Kind::Bool,
            toml::Value::Integer(_) => Kind::INT,
            _ => Kind::Float,
        };
        Some((FieldInfo { about: self.about.clone(), ..FieldInfo::new(&self.name, kind) }, number(&self.default)?))
    }
}

fn number(given: &toml::Value) -> Option<Value> {
    let whole = given.as_integer().or(given.as_bool().map(i64::from));
    whole.map(Value::Int).or(given.as_float().map(Value::Float))
}

/// The end, and the layers of some fields, with which `cellspace new` shows a model.
#[derive(Clone)]
pub(crate) struct Example {
    pub(crate) until: f64,
    pub(crate) initial: Vec<(String, String)>,
}

/// A model as scenarios know it: a name, parameters with defaults, and a way to make it.
#[derive(Clone)]
#[must_use]
pub struct Definition {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) parameters: Vec<Parameter>,
    /// The names of the parameters that the model changes itself.
    pub(crate) globals: Vec<String>,
    /// Its models read their [`Dials`]. Any other is made again when one of those has changed.
    pub(crate) reads_dials: bool,
    pub(crate) is_built_in: bool,
    pub(crate) neighborhood: Neighborhood,
    pub(crate) boundary: Boundary,
    pub(crate) example: Option<Example>,
    make: Arc<Make>,
}

impl Definition {
    /// Defines the model `name`. `make` reads the parameters and wraps the model in a [`Blueprint`].
    pub fn new(
        name: &str,
        about: &str,
        make: impl Fn(&Setup<'_>) -> Result<Blueprint> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name: name.to_owned(),
            about: about.to_owned(),
            parameters: Vec::new(),
            globals: Vec::new(),
            reads_dials: false,
            is_built_in: false,
            neighborhood: Neighborhood::Moore(1),
            boundary: Boundary::Open,
            example: None,
            make: Arc::new(make),
        }
    }

    /// Declares a parameter.
    ///
    /// # Panics
    /// If `default` cannot be written in TOML.
    pub fn parameter(mut self, name: &str, default: impl Serialize, about: &str) -> Self {
        let default = toml::Value::try_from(default).expect("a parameter's default can be written in TOML");
        self.parameters.push(Parameter { name: name.to_owned(), default, about: about.to_owned() });
        self
    }

    /// Declares a parameter that [`Blueprint::after_step`] may change. The model is then made again with the new value,
    /// and takes over from the old one. Each global is a column of the run's aggregates.
    ///
    /// # Panics
    /// Unless `default` is a number or a boolean.
    pub fn global(mut self, name: &str, default: impl Serialize, about: &str) -> Self {
        self.globals.push(name.to_owned());
        self = self.parameter(name, default, about);
        assert!(
            self.parameters.last().and_then(Parameter::as_field).is_some(),
            "`{name}` must be a number or a boolean"
        );
        self
    }

    /// Sets the neighbourhood for scenarios that give none, in place of Moore's of range 1.
    pub fn neighborhood(mut self, neighborhood: Neighborhood) -> Self {
        self.neighborhood = neighborhood;
        self
    }

    /// Sets the boundary for scenarios that give none, in place of an open one.
    pub fn boundary(mut self, boundary: Boundary) -> Self {
        self.boundary = boundary;
        self
    }

    /// Sets what `cellspace new` writes: the last time, and fields with their layers as TOML for a grid of 64 by 64,
    /// such as `("state", "{ value = 1, cells = [[32, 32]] }")`. Without one, it tries simple starts.
    pub fn example(mut self, until: f64, initial: &[(&str, &str)]) -> Self {
        let initial = initial.iter().map(|&(field, layers)| (field.to_owned(), layers.to_owned())).collect();
        self.example = Some(Example { until, initial });
        self
    }

    /// Every parameter's value, given or default. An error's key is the parameter's name.
    pub(crate) fn resolve(&self, given: &toml::Table) -> Result<toml::Table> {
        let names = || self.parameters.iter().map(|parameter| &parameter.name);
        if let Some(unknown) = given.keys().find(|&key| names().all(|name| name != key)) {
            let cause = format!("the model `{}` has no parameter `{unknown}`", self.name);
            return Err(Error::input(cause).suggest(unknown, names()).about_key(unknown));
        }
        let value = |parameter: &Parameter| given.get(&parameter.name).unwrap_or(&parameter.default).clone();
        Ok(self.parameters.iter().map(|parameter| (parameter.name.clone(), value(parameter))).collect())
    }

    /// A dial for each global, at its first value.
    pub(crate) fn globals(&self, given: &toml::Table) -> Result<Vec<(Dial, Value)>> {
        let globals = self.parameters.iter().filter(|parameter| self.globals.contains(&parameter.name));
        let dial = |(info, default): (FieldInfo, Value)| {
            let Some(given) = given.get(&info.name) else { return Ok((Dial::new(info, true), default)) };
            let cause = format!("the global `{}` must start as {}, not {given}", info.name, info.kind);
            let first = number(given).and_then(|first| info.accept(first).ok().or((first == default).then_some(first)));
            let first = first.ok_or_else(|| Error::input(cause).about_key(&info.name))?;
            Ok((Dial::new(info, true), first))
        };
        globals.filter_map(Parameter::as_field).map(dial).collect()
    }

    /// Makes the model for a topology, with the present values of `dials` in place of those `given`. An error's key,
    /// if it has one, is the name of the parameter at fault.
    pub(crate) fn make_with(
        &self,
        (given, dials): (&toml::Table, &Dials),
        topology: &Topology,
        resolution: Resolution,
    ) -> Result<Blueprint> {
        let mut parameters = self.resolve(given)?;
        dials.show_in(&mut parameters);
        (self.make)(&Setup { parameters: &parameters, dials, topology, resolution })
    }

    /// The same for a run in which parameters stay as they are.
    pub(crate) fn make(&self, given: &toml::Table, topology: &Topology, resolution: Resolution) -> Result<Blueprint> {
        match self.make_with((given, &Dials::new(self.globals(given)?)), topology, resolution)? {
            Blueprint(_, Some(_)) => {
                Err(Error::input(format!("the model `{}` has an `after_step`, which needs a TOML scenario", self.name)))
            }
            blueprint => Ok(blueprint),
        }
    }

    /// What the model is like with its default parameters, for which it is made on a few cells.
    pub(crate) fn schema(&self) -> Result<Schema> {
        let (given, resolution) = (&toml::Table::new(), Resolution::default());
        let plane =
            |neighborhood: &Neighborhood, size: &[u64]| Grid::builder(size).neighborhood(neighborhood.clone()).build();
        let grid = plane(&self.neighborhood, &[4, 4]).or_else(|_| plane(&self.neighborhood, &[4, 4, 4]))?;
        let dials = Dials::new(self.globals(given)?);
        let blueprint = match self.make_with((given, &dials), &grid.into(), resolution) {
            Err(error) if error.key() == Some(NEEDS_NAMED_CELLS) => {
                self.make_with((given, &dials), &Graph::ring(4, 2)?.into(), resolution)
            }
            made => made,
        };
        Ok(blueprint?.0.schema().clone())
    }
}

/// What a scenario says about its model.
pub struct Setup<'a> {
    pub(crate) parameters: &'a toml::Table,
    pub(crate) dials: &'a Dials,
    pub(crate) topology: &'a Topology,
    pub(crate) resolution: Resolution,
}

impl Setup<'_> {
    /// A parameter's value.
    pub fn get<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let value = self.parameters.get(name).ok_or_else(|| self.invalid(name, "is not declared by the model"))?;
        if value.as_float().is_some_and(f64::is_nan) {
            return Err(self.invalid(name, "must be a number, not NaN"));
        }
        value
            .clone()
            .try_into()
            .map_err(|cause: toml::de::Error| self.invalid(name, &format!("has an {}", cause.message())))
    }

    /// A numeric parameter that must lie in `range`.
    pub fn number(&self, name: &str, range: std::ops::RangeInclusive<f64>) -> Result<f64> {
        let (number, (low, high)) = (self.get(name)?, range.into_inner());
        let wanted = match () {
            () if (low..=high).contains(&number) && number.is_finite() => return Ok(number),
            () if high.is_finite() => format!("between {low} and {high}"),
            () if low.is_finite() => format!("finite and at least {low}"),
            () => "finite".to_owned(),
        };
        Err(self.invalid(name, &format!("must be {wanted}, not {number}")))
    }

    /// A parameter that is a positive length of time, and a whole number of ticks.
    pub fn duration(&self, name: &str) -> Result<f64> {
        let units: f64 = self.get(name)?;
        if units <= 0.0 {
            return Err(self.invalid(name, &format!("must be positive, not {units}")));
        }
        self.resolution
            .time(units)
            .map_err(|error| error.context(format_args!("the parameter `{name}`")).about_key(name))?;
        Ok(units)
    }

    /// An error that points at a parameter. `cause` continues the sentence "the parameter `name` ...".
    pub fn invalid(&self, name: &str, cause: &str) -> Error {
        Error::input(format!("the parameter `{name}` {cause}")).about_key(name)
    }

    /// The cells that the model will run on.
    pub fn topology(&self) -> &Topology {
        self.topology
    }
}

/// The models that scenarios can name.
#[derive(Clone, Default)]
pub(crate) struct Catalog {
    definitions: Vec<Definition>,
}

impl Catalog {
    /// Adds a model, in place of any that has its name.
    pub(crate) fn add(&mut self, definition: Definition) {
        self.definitions.retain(|known| known.name != definition.name);
        self.definitions.push(definition);
    }

    pub(crate) fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    pub(crate) fn find(&self, name: &str) -> Result<&Definition> {
        let names = self.definitions.iter().map(|definition| &definition.name);
        let found = self.definitions.iter().find(|definition| definition.name == name);
        found.ok_or_else(|| Error::input(format!("there is no model `{name}`")).suggest(name, names))
    }
}
