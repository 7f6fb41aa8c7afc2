//! Scenarios: a tree of settings that remembers where each was written, and the spaces that it describes.
//!
//! A [`Scenario`] is read from a file and changed by flags or scripts. A [`Context`] then reads it into the
//! blueprints and plans that the engine builds.

mod area;
mod attributes;
pub(crate) mod cadmium;
mod context;
mod convert;
pub(crate) mod coupled;
mod graph;
mod grid;
mod initial;
pub(crate) mod job;
mod layer;
mod lookup;
#[cfg(test)]
mod mutation;
mod node;
mod pattern;
mod rasters;
mod recording;
mod scripted;
mod space;

use std::path::{Path, PathBuf};

pub(crate) use context::{Context, RUN_KEYS};
pub(crate) use node::{Item, Node, element, split_key};
pub(crate) use scripted::cells_in;
pub(crate) use space::{SPACE_KEYS, SpaceSetup};

use crate::base::error::{Error, Result};
use crate::io::{extension, read_text};

/// How long a Golly pattern runs when no end is given; most never come to rest.
const GENERATIONS: u32 = 100;

#[derive(Clone, Debug)]
pub(crate) struct Scenario {
    /// The main file. Paths in the scenario start from its folder.
    pub(crate) file: PathBuf,
    pub(crate) root: Node,
}

impl Scenario {
    /// Reads a TOML scenario, or makes one that runs a Golly pattern.
    /// Scripts and Cadmium files have readers of their own, and their tree starts empty.
    pub(crate) fn open(file: &Path) -> Result<Self> {
        std::fs::metadata(file).map_err(|cause| Error::cannot_read(file, cause))?;
        let name = file.display().to_string();
        let root = match extension(file).as_str() {
            "toml" => Node::parse_document(read_text(file)?)?,
            "rle" => {
                let pattern = file.file_name().unwrap_or_default().to_string_lossy();
                let settings = serde_json::json!({ "until": GENERATIONS, "model": { "name": "life" }, "initial": { "state": pattern } });
                Node::from_json(&settings, &name)
            }
            "json" | "rhai" => Node::empty_table(&name),
            _ => {
                return Err(Error::input(format!("{name} is not a kind of file that can be run")).help(
                    "give a scenario (.toml), a script (.rhai), a Golly pattern (.rle) or a Cadmium scenario (.json)",
                ));
            }
        };
        Ok(Self { file: file.to_owned(), root })
    }

    /// Takes up what [`Context::resolved`] gave, with the main file where it is now.
    pub(crate) fn restore(resolved: &serde_json::Value, file: &Path) -> Self {
        Self { file: file.to_owned(), root: Node::from_json(resolved, "the scenario in run.json") }
    }

    /// Applies the `KEY=VALUE` of a `--set` flag.
    pub(crate) fn assign(&mut self, assignment: &str) -> Result<()> {
        let flag = format!("--set {assignment}");
        let (key, value) = assignment.split_once('=').ok_or_else(|| {
            Error::input("expected KEY=VALUE").help("for example, `--set model.threshold=2`").in_place(&flag)
        })?;
        self.root.set(key, Node::from_flag(value, &flag))
    }

    /// The folder from which the scenario's paths start.
    pub(crate) fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }
}
