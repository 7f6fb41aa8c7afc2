//! Scenarios in the JSON of Cadmium v2, grid or asymmetric.

mod cells;
mod grid;
mod json;
mod models;
mod states;
#[cfg(test)]
mod tests;

use cells::Cells;
use json::{Json, Reader};

use crate::base::error::Result;
use crate::io::read_text;
use crate::run::record::Subject;
use crate::scenario::{Context, RUN_KEYS, SpaceSetup};
use crate::space::Plan;

/// The parts of the file that `--set` can change.
const FILE_KEYS: [&str; 2] = ["scenario", "cells"];

/// Reads the context's main file.
pub(crate) fn read(context: &mut Context<'_>) -> Result<SpaceSetup> {
    let flags = context.scenario.root.allow(&[&RUN_KEYS[..], &FILE_KEYS].concat())?;
    let source = read_text(&context.scenario.file)?;
    let reader = Reader::new(&source);
    let mut root = reader.parse()?;
    for setting in FILE_KEYS.iter().filter_map(|key| flags.get(key)) {
        let part = reader.object(&root, "a Cadmium scenario")?.get(&setting.key);
        root = root.with(&setting.key, part.unwrap_or(&Json::empty()).changed(setting)?);
    }

    let cells = cells::read(&reader, &root)?;
    let (blueprint, model) = models::read(&reader, context, &cells)?;
    let schema = blueprint.0.schema();
    let (background, layers) = states::read(&reader, &cells, schema)?;
    let Cells { topology, .. } = cells;
    let recording = context.recording(None, &topology, &schema.fields, None)?;
    context.warnings.extend(reader.into_warnings());
    Ok(SpaceSetup {
        blueprint: context.on_engine(blueprint)?,
        plan: Plan { topology, settings: context.settings.clone(), background, sides: Default::default(), layers },
        subject: Subject { model, recording, ..Subject::default() },
    })
}
