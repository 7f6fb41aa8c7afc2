//! One space of a scenario: its model, topology, initial state and recording.

use serde_json::json;

use super::context::{Context, RUN_KEYS};
use super::convert::toml_to_json;
use super::initial::InitialState;
use super::node::Node;
use super::rasters::Pictures;
use super::{cadmium, describe, graph, grid};
use crate::base::error::{Error, Result};
use crate::io::extension;
use crate::models::catalog::Definition;
use crate::run::record::Subject;
use crate::run::{Job, LoneSpace};
use crate::space::{Blueprint, Plan};
use crate::topology::Topology;

/// The keys of a table that describes a space.
pub(crate) const SPACE_KEYS: [&str; 5] = ["model", "space", "initial", "lookup", "record"];

/// A space that has been read and checked, but takes no memory for cells yet.
pub(crate) struct SpaceSetup {
    pub(crate) blueprint: Blueprint,
    pub(crate) plan: Plan,
    pub(crate) subject: Subject,
}

impl<'a> Context<'a> {
    /// The space of a scenario that is not a coupled model.
    pub(super) fn lone_space(&mut self) -> Result<SpaceSetup> {
        if extension(&self.scenario.file) == "json" {
            return cadmium::read(self);
        }
        self.space("", self.scenario.root.allow(&[&RUN_KEYS[..], &SPACE_KEYS[..4]].concat())?)
    }

    pub(super) fn job_of_lone_space(mut self) -> Result<Job> {
        let setup = self.lone_space()?;
        let (memory, description) = (describe::memory(&setup), describe::describe(&setup));
        let SpaceSetup { blueprint, plan, subject } = setup;
        let fields = vec![(subject.name.clone(), blueprint.0.schema().fields.clone())];
        let job = self.into_job(|| Ok((Box::new(LoneSpace(blueprint.0.build(plan)?)), vec![subject])));
        Ok(Job { memory, description, fields, ..job })
    }

    /// Reads the [`SPACE_KEYS`] of `table`. A space that runs alone has an empty name.
    pub(crate) fn space(&mut self, name: &str, table: &'a Node) -> Result<SpaceSetup> {
        let model = table
            .require("model")
            .map_err(|error| error.help("add `[model]` with a `name` from `cellspace models`"))?;
        let model_name =
            model.require("name").map_err(|error| error.help("write `[model]`, and `name = \"...\"` below it"))?;
        let definition = self.catalog.find(model_name.text()?).map_err(|error| model_name.locate(error))?.clone();

        let shape = table.get("space");
        let mut pictures = Pictures::default();
        let (topology, attributes) = match shape.filter(|shape| graph::is_described_by(shape)) {
            Some(shape) => graph::read(self, shape)?,
            None => {
                pictures = Pictures::read(self, table, &definition)?;
                (grid::read(table, &definition, &pictures)?.into(), None)
            }
        };
        let blueprint = self.make_model(model, &definition, &topology, &pictures)?;
        let fields = &blueprint.0.schema().fields;
        let georeference = pictures.georeference();
        let recording = self.recording(table.get("record"), &topology, fields, georeference)?;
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
        let georeference = georeference.map(|georeference| json!(georeference));
        Ok(SpaceSetup {
            blueprint: self.on_engine(blueprint)?,
            plan: Plan { topology, settings: self.settings.clone(), background, sides, layers },
            subject: Subject { name: name.to_owned(), model: definition.name, recording, georeference },
        })
    }

    fn make_model(
        &mut self,
        model: &'a Node,
        definition: &Definition,
        topology: &Topology,
        pictures: &Pictures<'_>,
    ) -> Result<Blueprint> {
        let entries = model.entries()?.iter().filter(|entry| entry.key != "name");
        let mut given: toml::Table = entries.map(|entry| (entry.key.clone(), entry.to_toml())).collect();
        let is_open =
            |name: &str| model.get(name).is_none() && definition.parameters.iter().any(|known| known.name == name);
        let rule = pictures
            .pattern()
            .and_then(|pattern| Some((&pattern.source, pattern.rule.clone()?)))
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
        resolved.extend(definition.resolve(&given).map_err(at_key)?);
        self.replace(model, toml_to_json(&resolved.into()));
        definition.make(&given, topology, self.settings.resolution).map_err(|error| match rule {
            Some((source, span)) if error.key() == Some("rule") => error.at(source, span),
            _ => model.locate_entry(error),
        })
    }
}
