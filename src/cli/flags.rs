//! The flags that change a scenario, which every command that reads one has.

use std::path::{Path, PathBuf};

use serde_json::json;

use crate::base::error::Result;
use crate::io::warn;
use crate::run::RunOptions;
use crate::run::record::Mode;
use crate::scenario::{Node, Scenario};
use crate::study::sweep::Common;

const MODE_KEY: &str = "record.mode";

#[derive(clap::Args, Clone, Debug, Default)]
pub(crate) struct ScenarioFlags {
    /// A scenario (.toml), a script (.rhai), a Golly pattern (.rle), a Cadmium scenario (.json) or a CD++ model (.ma)
    pub(crate) file: PathBuf,
    /// The last time to simulate, inclusive, in the model's units; for CD++ that is milliseconds, or hh:mm:ss:ms
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = end_time)]
    until: Option<f64>,
    /// The seed of all random draws
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Set a dotted key of the scenario; a value that is not TOML is text
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// When cells get a row of output
    #[arg(long, value_name = "MODE")]
    record: Option<Mode>,
    /// The time between snapshots; without --record, it asks for them
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    every: Option<f64>,
    /// Add a script's cell models to the built-in ones, or name a folder of Golly's .rule files
    #[arg(long, value_name = "FILE.rhai")]
    rules: Vec<PathBuf>,
    /// Run Cell-DEVS models on the ECS engine, or as one atomic model for each cell
    #[arg(long, value_parser = ["ecs", "modular"])]
    engine: Option<String>,
}

impl ScenarioFlags {
    /// The file's scenario with the flags applied.
    pub(crate) fn scenario(&self, options: RunOptions) -> Result<Scenario> {
        let mut scenario = Scenario::load(&self.file)?;
        scenario.options = options;
        self.apply(&mut scenario)?;
        Ok(scenario)
    }

    pub(crate) fn apply(&self, scenario: &mut Scenario) -> Result<()> {
        self.set.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        // An interval alone asks for snapshots, whatever the file says.
        if self.every.is_some() && self.assigned(MODE_KEY).is_none() {
            scenario.root.set(MODE_KEY, Node::from_flag("snapshots", "--every"))?;
        }
        for (flag, key, value) in self.named() {
            scenario.root.set(key, Node::from_flag(&value, flag))?;
        }
        add_rules(scenario, &self.rules)
    }

    /// The flags that stand for one key each, with that key and the value.
    fn named(&self) -> impl Iterator<Item = (&'static str, &'static str, String)> {
        let time = |time: f64| format!("{time:?}").trim_end_matches(".0").to_lowercase();
        let flags = [
            ("--until", "until", self.until.map(time)),
            ("--seed", "seed", self.seed.map(|seed| seed.to_string())),
            ("--record", MODE_KEY, self.record.map(|mode| mode.to_string())),
            ("--every", "record.every", self.every.map(time)),
            ("--engine", "engine", self.engine.clone()),
        ];
        flags.into_iter().filter_map(|(flag, key, value)| Some((flag, key, value?)))
    }

    /// The value that `--set` gives a key.
    fn assigned(&self, key: &str) -> Option<&str> {
        self.set.iter().rev().find_map(|assignment| value_for(key, assignment))
    }

    /// Tells the user of flags that have no effect.
    pub(crate) fn warn_of_unused(&self) {
        for (flag, key, _) in self.named().filter(|(_, key, _)| self.assigned(key).is_some()) {
            warn(format_args!("`--set {key}` has no effect beside `{flag}`"));
        }
        let mode = self.record.map(|mode| mode.to_string()).or(self.assigned(MODE_KEY).map(str::to_lowercase));
        if let Some(mode) = mode.filter(|mode| self.every.is_some() && !mode.contains("snapshots")) {
            warn(format_args!(
                "`--every` spaces snapshots, and has no effect on the mode `{mode}`; \
                 `--set record.aggregate_every=T` spaces the aggregates"
            ));
        }
    }

    /// What these flags give every run of a sweep.
    pub(crate) fn common(&self) -> Common {
        let key_of = |assignment: &str| assignment.split('=').next().unwrap_or_default().to_owned();
        let sets = self.set.iter().filter(|assignment| value_for("seed", assignment).is_none());
        let sets = sets.map(|assignment| ("--set", key_of(assignment), assignment.clone()));
        let named =
            self.named().filter(|&(_, key, _)| key != "seed").map(|(flag, key, value)| (flag, key.into(), value));
        let rules = self.rules.iter().map(|file| ("--rules", "rules".to_owned(), file.display().to_string()));
        let mut common = Common { words: vec![self.file.display().to_string()], keys: Vec::new() };
        for (flag, key, value) in sets.chain(named).chain(rules) {
            common.keys.push((key, format!("{flag} {value}")));
            common.words.extend([flag.to_owned(), value]);
        }
        common
    }

    /// Where output goes unless `--out` says otherwise.
    pub(crate) fn default_out(&self) -> PathBuf {
        Path::new("runs").join(self.file.file_stem().unwrap_or_default())
    }
}

fn value_for<'a>(key: &str, assignment: &'a str) -> Option<&'a str> {
    assignment.split_once('=').filter(|(assigned, _)| assigned.trim() == key).map(|(_, value)| value)
}

/// Adds rules files after the scenario's own, so that their models win.
pub(super) fn add_rules(scenario: &mut Scenario, files: &[PathBuf]) -> Result<()> {
    let named = |file: &PathBuf| Node::from_typed_flag(&json!(file.to_string_lossy()), "--rules");
    files.iter().try_for_each(|file| scenario.root.push("rules", named(file)))
}

pub(super) fn end_time(text: &str) -> Result<f64, std::num::ParseFloatError> {
    crate::io::cdpp::milliseconds(text).map_or_else(|| text.parse(), Ok)
}
