//! Scenarios: a tree of settings that remembers where each was written, and the spaces that it describes.
//!
//! A [`Scenario`] is read from a file and changed by flags, scripts or programs. A `Context` then reads it into a job,
//! which starts a run.

mod area;
mod attributes;
mod cadmium;
mod cdpp;
mod context;
mod convert;
pub(crate) mod coupled;
mod describe;
mod golly;
mod graph;
mod grid;
mod initial;
mod layer;
mod lookup;
mod node;
mod pattern;
mod rasters;
mod recording;
mod repaint;
mod sample;
mod scripted;
mod series;
mod space;
mod start;
mod template;

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use context::{Context, RUN_KEYS};
pub(crate) use grid::{boundary_name, neighborhood_keys};
pub(crate) use node::{Item, Node, split_key};
pub(crate) use scripted::cells_in;
pub(crate) use space::{SPACE_KEYS, SpaceSetup};
pub(crate) use template::template;

use crate::base::error::{Error, Result, Source};
use crate::base::monitor::{Log, Monitor};
use crate::io::{Pattern, extension, read_text};
use crate::run::RunOptions;

/// How long a Golly pattern runs when no end is given; most never come to rest.
const GENERATIONS: u32 = 100;

/// What to simulate: a model, its space and initial state, and what to record. It has the keys of a scenario file.
///
/// ```
/// # fn main() -> cellspace::Result<()> {
/// let mut scenario = cellspace::Scenario::load("scenarios/life.toml")?;
/// scenario.set("space.size", [64, 32])?.set("until", 10)?;
/// let mut run = scenario.trial()?;
/// run.complete()?;
/// assert_eq!(run.read::<u8>("state")?.len(), 64 * 32);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Scenario {
    /// How its runs are made.
    pub options: RunOptions,
    /// The main file, or an empty path. Paths in the scenario start from its folder.
    pub(crate) file: PathBuf,
    /// The folder from which paths that are written as `$run/...` start: the inputs that a run keeps with it.
    pub(crate) run_folder: PathBuf,
    pub(crate) root: Node,
    /// What came up when the main file was read.
    log: Log,
}

impl Scenario {
    /// Reads a scenario (`.toml`), a Golly pattern (`.rle` and others), a Cadmium scenario (`.json`) or a CD++ model
    /// (`.ma`). Its keys are checked, and the files that it names are read, each time that a run starts.
    pub fn load(file: impl AsRef<Path>) -> Result<Self> {
        let (file, monitor) = (file.as_ref(), Monitor::default());
        let root = monitor.lend(|| Self::read_root(file))?;
        let log = monitor.log().clone();
        Ok(Self { log, ..Self::new(file, root) })
    }

    /// Makes a scenario from TOML text, which may be empty. Its paths start from the working folder.
    pub fn parse(toml: &str) -> Result<Self> {
        let source = Source { name: "the scenario".to_owned(), text: toml.trim_start_matches('\u{feff}').to_owned() };
        Ok(Self::new(Path::new(""), Node::parse_document(source)?))
    }

    /// Sets a dotted key, such as `model.threshold`, to anything that TOML can hold.
    pub fn set(&mut self, key: &str, value: impl Serialize) -> Result<&mut Self> {
        self.root.set(key, Node::from_program(value, &format!("set(\"{key}\", ...)"))?).map(|()| self)
    }

    /// The value of a dotted key, if the scenario sets it.
    pub fn get<T: DeserializeOwned>(&self, key: &str) -> Result<Option<T>> {
        self.root.find(key).map(Node::parse).transpose()
    }

    pub(crate) fn new(file: &Path, root: Node) -> Self {
        let (options, run_folder) = (RunOptions::default(), PathBuf::new());
        Self { options, file: file.to_owned(), run_folder, root, log: Log::default() }
    }

    /// A file of Cadmium or CD++ has a reader of its own, and its tree holds only what is changed.
    fn read_root(file: &Path) -> Result<Node> {
        std::fs::metadata(file).map_err(|cause| Error::cannot_read(file, cause))?;
        let name = file.display().to_string();
        Ok(match extension(file).as_str() {
            "toml" => Node::parse_document(read_text(file)?)?,
            _ if Pattern::is_named_by(file) => {
                let pattern = file.file_name().unwrap_or_default().to_string_lossy();
                let settings = serde_json::json!({ "until": GENERATIONS, "model": { "name": "life" }, "initial": { "state": pattern } });
                Node::from_json(&settings, &name)
            }
            "json" | "ma" => Node::empty_table(&name),
            "rhai" => return Err(Error::input(format!("{name} is a script, which only `run` and `check` take"))),
            _ => {
                return Err(Error::input(format!("{name} is not a kind of file that can be run")).help(
                    "give a scenario (.toml), a script (.rhai), a Golly pattern (.rle), a Cadmium scenario (.json) or a CD++ model (.ma)",
                ));
            }
        })
    }

    /// Applies the `KEY=VALUE` of a `--set` flag.
    pub(crate) fn assign(&mut self, assignment: &str) -> Result<()> {
        let flag = format!("--set {assignment}");
        let (key, value) = assignment.split_once('=').ok_or_else(|| {
            Error::input("expected KEY=VALUE").help("for example, `--set model.threshold=2`").in_place(&flag)
        })?;
        self.root.set(key, Node::from_flag(value, &flag))
    }

    fn has_file(&self) -> bool {
        !self.file.as_os_str().is_empty()
    }

    /// The folder from which the scenario's paths start.
    pub(crate) fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }
}
