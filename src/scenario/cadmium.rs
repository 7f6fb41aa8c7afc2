//! Scenarios in the JSON of Cadmium v1 or v2, grid or asymmetric.

mod cells;
mod grid;
mod json;
mod models;
mod states;
#[cfg(test)]
mod tests;
mod version_1;

use crate::base::error::Result;
use crate::io::read_text;
use crate::run::record::Subject;
use crate::scenario::{Context, Node, RUN_KEYS, SpaceSetup};
use crate::space::Plan;

/// The parts of the file that `--set` can change.
const FILE_KEYS: [&str; 2] = ["scenario", "cells"];

/// Reads the context's main file.
pub(crate) fn read(context: &mut Context<'_>) -> Result<SpaceSetup> {
    let flags = context.scenario.root.allow(&[&RUN_KEYS[..], &FILE_KEYS].concat())?;
    let root = json::parse(read_text(&context.scenario.file)?)?;
    root.entries()?;
    let (mut root, replacing) = version_1::upgraded(root)?;
    let settings: Vec<_> = FILE_KEYS.iter().filter_map(|key| flags.get(key).cloned()).collect();
    if !settings.is_empty() {
        let changed =
            |part: Option<&_>, setting: &Node| part.unwrap_or(&root.emptied(&setting.key)).changed(setting).map(Some);
        root = root.merged(&settings, changed)?;
    }

    let cells = cells::read(&root, replacing)?;
    let (blueprint, model) = models::read(context, &cells)?;
    let schema = blueprint.0.schema();
    let (background, layers) = states::read(&cells, schema)?;
    let topology = cells.topology;
    let recording = context.recording(None, &topology, schema, None)?;
    Ok(SpaceSetup {
        blueprint: context.on_engine(blueprint)?,
        plan: Plan { topology, settings: context.settings.clone(), background, sides: Default::default(), layers },
        subject: Subject { model, recording, ..Subject::default() },
        forcing: Default::default(),
    })
}
