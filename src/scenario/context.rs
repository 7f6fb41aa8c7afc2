//! What all parts of a scenario share: the run's settings, the known models, and the files that have been read.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use super::golly::RULE_EXTENSIONS;
use super::node::{Node, Origin};
use super::{Scenario, scripted};
use crate::base::error::{Error, Result};
use crate::base::field::FieldInfo;
use crate::base::time::{Resolution, Time};
use crate::io::{extension, from_folder};
use crate::models::catalog::Catalog;
use crate::run::{Built, Job};
use crate::space::{Blueprint, Settings};

/// The top-level keys that every kind of scenario has.
pub(crate) const RUN_KEYS: [&str; 9] =
    ["until", "seed", "resolution", "max_rounds", "memory_limit", "rules", "engine", "record", "sweep"];

/// How Cell-DEVS models are run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum EngineChoice {
    #[default]
    Ecs,
    Modular,
}

pub(crate) struct Context<'a> {
    pub(crate) scenario: &'a Scenario,
    /// With the models of the scenario's rules files.
    pub(crate) catalog: Catalog,
    /// The folders and files among its `rules` in which Golly's rules are looked for.
    pub(super) golly_rules: Vec<PathBuf>,
    pub(crate) settings: Settings,
    pub(crate) until: Option<Time>,
    pub(crate) engine: EngineChoice,
    /// Every file that has been read, the main one first.
    pub(crate) inputs: Vec<PathBuf>,
    /// The name and fields of each space whose model has been made, for the editor.
    pub(crate) fields: Vec<(String, Vec<FieldInfo>)>,
    /// What [`Self::resolved`] has in place of some nodes, by their address.
    replacements: FxHashMap<usize, Json>,
}

impl<'a> Context<'a> {
    /// Reads the [`RUN_KEYS`]. Refusing unknown keys is left to the caller, which knows the others.
    pub(crate) fn new(scenario: &'a Scenario) -> Result<Self> {
        let (root, defaults) = (&scenario.root, Settings::default());
        let resolution =
            root.read("resolution", |node| Resolution::new(node.number()?).map_err(|error| node.locate(error)))?;
        let settings = Settings {
            seed: root.read("seed", |node| node.integer(0..=u64::MAX))?.unwrap_or(defaults.seed),
            resolution: resolution.unwrap_or(defaults.resolution),
            max_rounds: root.read("max_rounds", |node| node.integer(1..=u32::MAX))?.unwrap_or(defaults.max_rounds),
            memory_limit: root.read("memory_limit", Node::bytes)?,
            ranks: scenario.options.ranks.clone(),
            ..defaults
        };
        let engines = [("ecs", EngineChoice::Ecs), ("modular", EngineChoice::Modular)];
        let mut context = Self {
            scenario,
            catalog: scenario.options.catalog(),
            golly_rules: Vec::new(),
            until: root.read("until", |node| node.time(settings.resolution))?,
            engine: root.read("engine", |node| node.choice(&engines))?.unwrap_or_default(),
            settings,
            inputs: scenario.has_file().then(|| scenario.file.clone()).into_iter().collect(),
            fields: Vec::new(),
            replacements: FxHashMap::default(),
        };
        for node in root.all_of("rules") {
            if let Some(folder) = context.folder(node)? {
                context.golly_rules.push(folder);
                continue;
            }
            let path = context.path(node)?;
            match RULE_EXTENSIONS.contains(&extension(&path).as_str()) {
                true => context.golly_rules.push(path),
                false => scripted::add_rules(&mut context.catalog, &path).map_err(|error| node.locate(error))?,
            }
        }
        Ok(context)
    }

    /// The folder that a node names, if it names one. The resolved scenario finds it from any working folder.
    fn folder(&mut self, node: &'a Node) -> Result<Option<PathBuf>> {
        let written = node.text()?;
        let in_home = written.strip_prefix("~/").and_then(|way| Some(std::env::home_dir()?.join(way)));
        let from_here = matches!(node.origin, Origin::Flag(_)) || !self.scenario.has_file();
        if let Some(folder) = Path::new(written).canonicalize().ok().filter(|found| from_here && found.is_dir()) {
            self.replace(node, json!(folder.to_string_lossy()));
            return Ok(Some(folder));
        }
        Ok(Some(in_home.unwrap_or_else(|| self.scenario.folder().join(written))).filter(|folder| folder.is_dir()))
    }

    /// The existing file that a node names, which is added to the inputs.
    pub(crate) fn path(&mut self, node: &'a Node) -> Result<PathBuf> {
        let (written, folder) = (node.text()?, self.scenario.folder());
        // A shell leaves the tilde alone in `--set key=~/file`.
        let in_home = || Some(std::env::home_dir()?.join(written.strip_prefix("~/")?));
        let in_run = written.strip_prefix("$run/").map(|kept| self.scenario.run_folder.join(kept));
        let mut path = in_run.clone().or_else(in_home).unwrap_or_else(|| folder.join(written));
        if !path.exists() && folder.join(written.replace('\\', "/")).exists() {
            path = folder.join(written.replace('\\', "/"));
        }
        if matches!(node.origin, Origin::Flag(_))
            && is_in_working_folder(written, &path).map_err(|error| node.locate(error))?
        {
            path = written.into();
            let stored = from_folder(folder, &path).map_err(|cause| node.locate(Error::cannot_read(&path, cause)))?;
            self.replace(node, json!(stored.to_string_lossy()));
        } else if let (false, None, Ok(whole)) = (self.scenario.has_file(), in_run, std::path::absolute(&path)) {
            // The run may be resumed from another working folder.
            self.replace(node, json!(whole.to_string_lossy()));
        }
        match std::fs::metadata(&path) {
            Ok(found) if found.is_dir() => return Err(node.locate(Error::cannot_read(&path, "it is a folder"))),
            Ok(_) => {}
            Err(cause) => {
                let error = Error::cannot_read(&path, cause);
                return Err(node.locate(match node.origin {
                    _ if Path::new(written).is_absolute() => error,
                    Origin::Flag(_) => {
                        error.help("a path in a flag starts from the working folder or from the scenario's")
                    }
                    _ => error.help("a path in a scenario starts from the scenario's folder"),
                }));
            }
        }
        self.add_input(&path);
        Ok(path)
    }

    pub(crate) fn add_input(&mut self, path: &Path) {
        if !self.inputs.iter().any(|known| known == path) {
            self.inputs.push(path.to_owned());
        }
    }

    /// A model for the engine that the scenario asks for.
    pub(crate) fn on_engine(&self, blueprint: Blueprint) -> Result<Blueprint> {
        match self.engine {
            EngineChoice::Ecs => Ok(blueprint),
            EngineChoice::Modular => blueprint.modular(),
        }
    }

    /// Has the resolved scenario hold `resolved` in place of a node.
    pub(crate) fn replace(&mut self, node: &'a Node, resolved: Json) {
        self.replacements.insert(std::ptr::from_ref(node).addr(), resolved);
    }

    /// A job with no memory estimate, description or fields yet, for when the whole scenario has been read.
    pub(crate) fn into_job(self, build: impl FnOnce() -> Result<Built> + 'static) -> Job {
        Job {
            until: self.until,
            resolution: self.settings.resolution,
            seed: self.settings.seed,
            scenario: self.resolved(),
            has_main_file: self.scenario.has_file(),
            inputs: self.inputs,
            ..Job::new(build)
        }
    }

    /// A node as the resolved scenario holds it.
    pub(super) fn resolve(&self, node: &Node) -> Json {
        node.to_json_with(&|node| self.replacements.get(&std::ptr::from_ref(node).addr()).cloned())
    }

    /// The scenario with its flags and defaults written in, from which the same run can be made again.
    fn resolved(&self) -> Json {
        let mut resolved = self.resolve(&self.scenario.root);
        resolved["seed"] = json!(self.settings.seed);
        resolved["resolution"] = json!(self.settings.resolution.tick());
        resolved["max_rounds"] = json!(self.settings.max_rounds);
        resolved
    }
}

/// Whether a path in a flag means a file in the working folder, and not the one `beside` the scenario.
fn is_in_working_folder(written: &str, beside: &Path) -> Result<bool> {
    let here = Path::new(written);
    if here.is_absolute() || !here.is_file() {
        return Ok(false);
    }
    let is_the_same = || {
        here.canonicalize().ok() == beside.canonicalize().ok() || std::fs::read(here).ok() == std::fs::read(beside).ok()
    };
    if !beside.is_file() || written.starts_with('.') || is_the_same() {
        return Ok(true);
    }
    Err(Error::input(format!("there is one {written} in the working folder, and another beside the scenario"))
        .help(format!("write ./{written} or {}", beside.display())))
}
