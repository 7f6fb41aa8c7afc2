//! One space of a scenario: its model, topology, initial state and recording.

use serde_json::json;

use super::context::{Context, EngineChoice, RUN_KEYS};
use super::convert::toml_to_json;
use super::initial::InitialState;
use super::node::{Item, Node};
use super::rasters::Pictures;
use super::series::try_extremes;
use super::{cadmium, describe, graph, grid, pattern};
use crate::base::error::{Error, Result};
use crate::base::field::FieldInfo;
use crate::base::time::Time;
use crate::io::extension;
use crate::models::catalog::Definition;
use crate::run::record::Subject;
use crate::run::{Forcing, Governed, Job, LoneSpace};
use crate::space::{Blueprint, Dial, Dials, Plan, Settings};
use crate::topology::Topology;

/// The keys of a table that describes a space.
pub(crate) const SPACE_KEYS: [&str; 6] = ["model", "space", "initial", "lookup", "repaint", "record"];

/// A space that has been read and checked, but takes no memory for cells yet.
pub(crate) struct SpaceSetup {
    pub(crate) blueprint: Blueprint,
    pub(crate) plan: Plan,
    pub(crate) subject: Subject,
    pub(crate) forcing: Forcing,
}

impl SpaceSetup {
    pub(super) fn named_fields(&self) -> (String, Vec<FieldInfo>) {
        (self.subject.name.clone(), self.blueprint.0.schema().fields.clone())
    }
}

impl<'a> Context<'a> {
    /// The space of a scenario that is not a coupled model.
    pub(super) fn lone_space(&mut self) -> Result<SpaceSetup> {
        if extension(&self.scenario.file) == "json" {
            return cadmium::read(self);
        }
        // `record` is the last of the space's keys, and also one of the run's.
        self.space("", self.allow_beside_model(&self.scenario.root, &[&RUN_KEYS[..], &SPACE_KEYS[..5]].concat())?)
    }

    /// As [`Node::allow`], with the remedy for a parameter that stands outside `model`.
    pub(super) fn allow_beside_model(&self, table: &'a Node, known: &[&str]) -> Result<&'a Node> {
        table.allow(known).map_err(|error| {
            let parameter = || {
                let stray = table.entries().ok()?.iter().find(|entry| !known.contains(&entry.key.as_str()))?;
                let definition = self.catalog.find(table.find("model.name")?.text().ok()?).ok()?;
                definition.parameters.iter().find(|parameter| parameter.name == stray.key)
            };
            match parameter() {
                Some(parameter) => error.help(format!("did you mean `model.{}`?", parameter.name)),
                None => error,
            }
        })
    }

    pub(super) fn job_of_space(self, mut setup: SpaceSetup) -> Job {
        setup.subject.name.clear();
        let (memory, description) = (describe::memory(&setup), describe::describe(&setup));
        let fields = vec![setup.named_fields()];
        let SpaceSetup { blueprint, plan, subject, forcing } = setup;
        let job =
            self.into_job(|| Ok((Box::new(LoneSpace(Governed::build(blueprint, plan, forcing)?)), vec![subject])));
        Job { memory, description, fields, ..job }
    }

    /// Reads the [`SPACE_KEYS`] of `table`. A space that runs alone has an empty name.
    pub(crate) fn space(&mut self, name: &str, table: &'a Node) -> Result<SpaceSetup> {
        let unnamed = |error: Error| {
            let own = self.catalog.definitions().iter().rfind(|definition| !definition.is_built_in);
            let name = own.map_or("...", |definition| &definition.name);
            error.help(format!("write `[model]`, and `name = \"{name}\"` below it; `cellspace models` lists the names"))
        };
        let model = table.require("model").map_err(unnamed)?;
        let model_name = model.require("name").map_err(unnamed)?;
        let definition = self.catalog.find(model_name.text()?).map_err(|error| model_name.locate(error))?.clone();

        let shape = table.get("space");
        let graph = shape.filter(|shape| graph::is_described_by(shape));
        let pictures = if graph.is_some() { Pictures::default() } else { Pictures::read(self, table, &definition)? };
        let definition = self.with_golly_rule(definition, table, &pictures)?;
        let (topology, attributes) = match graph {
            Some(shape) => graph::read(self, shape)?,
            None => (pattern::surface(grid::read(table, &definition, &pictures)?, shape, pictures.pattern())?, None),
        };
        let (blueprint, dials, mut forcing) = self.make_model(model, &definition, &topology, &pictures)?;
        let fields = &blueprint.0.schema().fields;
        let georeference = pictures.georeference();
        let recording = self.recording(table.get("record"), &topology, blueprint.0.schema(), georeference)?;
        self.fields.push((name.to_owned(), fields.clone()));
        let sides = grid::sides(shape, fields)?;

        let painter = InitialState {
            context: self,
            space: name,
            model: &definition.name,
            topology: &topology,
            fields,
            pictures: &pictures,
            background: Vec::new(),
            layers: Vec::new(),
        };
        let (background, layers) = painter.paint(table, attributes)?;
        forcing.repaints = self.repaints(table, (name, &definition), (&topology, fields), &pictures)?;
        if self.engine == EngineChoice::Modular && (blueprint.1.is_some() || !dials.all().is_empty()) {
            let refusal = model.error("the modular engine runs no model with globals, a series or `after_step`");
            return Err(refusal.help("leave out `--engine modular`"));
        }
        let georeference = georeference.map(|georeference| json!(georeference));
        Ok(SpaceSetup {
            blueprint: self.on_engine(blueprint)?,
            plan: Plan { topology, settings: Settings { dials, ..self.settings.clone() }, background, sides, layers },
            subject: Subject {
                name: name.to_owned(),
                model: definition.name,
                recording,
                georeference,
                ..Subject::default()
            },
            forcing,
        })
    }

    fn make_model(
        &mut self,
        model: &'a Node,
        definition: &Definition,
        topology: &Topology,
        pictures: &Pictures<'_>,
    ) -> Result<(Blueprint, Dials, Forcing)> {
        let entries = model.entries()?.iter().filter(|entry| entry.key != "name");
        let mut given: toml::Table = entries.map(|entry| (entry.key.clone(), entry.to_toml())).collect();
        let is_open =
            |name: &str| model.get(name).is_none() && definition.parameters.iter().any(|known| known.name == name);
        let rule = pictures
            .pattern()
            .and_then(|pattern| Some((&pattern.source, pattern.heading.rule.clone()?)))
            .filter(|_| is_open("rule"));
        if let Some((source, span)) = &rule {
            given.insert("rule".into(), source.text[span.clone()].into());
        }
        if let Some(size) = is_open("cell_size").then(|| pictures.cell_metres()).flatten() {
            let size = size.map_err(|error| model.locate_key(error.help("set `model.cell_size`, in metres")))?;
            given.insert("cell_size".into(), size.into());
        }

        let at_key = |error: Error| error.key().and_then(|key| model.get(key)).unwrap_or(model).locate_key(error);
        let mut resolved = toml::Table::from_iter([("name".to_owned(), definition.name.as_str().into())]);
        resolved.extend(definition.resolve(&given).map_err(|error| at_key(told_of_field(definition, error)))?);
        let (mut resolved, resolution) = (toml_to_json(&resolved.into()), self.settings.resolution);
        let (mut dials, mut series) =
            (definition.globals(&given).map_err(|error| model.locate_entry(error))?, Vec::new());
        for (info, default) in definition.parameters.iter().filter_map(|parameter| parameter.as_field()) {
            if let Some(node @ Node { item: Item::Table(_), .. }) = model.get(&info.name) {
                let read = self.series(node, dials.len(), &info, default)?;
                resolved[&info.name] = self.resolve(node);
                dials.push((Dial::new(info, false), read.at(Time::ZERO, resolution)));
                series.push(read);
            }
        }
        self.replace(model, resolved);
        let dials = Dials::new(dials);
        let make = || definition.make_with((&given, &dials), topology, resolution);
        let blueprint = make().map_err(|error| match rule {
            Some((source, span)) if error.key() == Some("rule") => error.at(source, span),
            _ => model.locate_entry(error),
        })?;
        if let Some(feedback) = &blueprint.1
            && resolution.time(feedback.step).ok().is_none_or(|step| step == Time::ZERO)
        {
            return Err(model.error(format!("`after_step` cannot run every {} time units", feedback.step)));
        }
        if definition.reads_dials || dials.all().is_empty() {
            return Ok((blueprint, dials, Forcing { series, ..Forcing::default() }));
        }
        for series in &series {
            try_extremes(series, &dials, || make().and_then(|other| check_step(&blueprint, &other)))
                .map_err(|error| model.get(&dials.all()[series.dial].info.name).unwrap_or(model).locate(error))?;
        }
        Ok((blueprint, dials, Forcing { series, remade: Some((definition.clone(), given)), ..Forcing::default() }))
    }
}

/// Adds the remedy to the error of an unknown parameter, if the model has a field of that name.
fn told_of_field(definition: &Definition, error: Error) -> Error {
    let fields = definition.schema().map(|schema| schema.fields).unwrap_or_default();
    match fields.iter().find(|field| error.key() == Some(&field.name)) {
        Some(FieldInfo { name, .. }) => {
            error.help(format!("`{name}` is a field of each cell: set `initial.{name}`, or declare it as a parameter"))
        }
        None => error,
    }
}

fn check_step(first: &Blueprint, later: &Blueprint) -> Result<()> {
    match first.0.schema().step == later.0.schema().step {
        true => Ok(()),
        false => Err(Error::input("the step of a synchronous rule cannot change during a run")),
    }
}
