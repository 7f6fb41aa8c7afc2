//! The flags that change a scenario, which every command that reads one has.

use std::path::{Path, PathBuf};

use serde_json::json;

use crate::error::Result;
use crate::record::Mode;
use crate::scenario::{Node, Scenario};

#[derive(clap::Args, Clone, Debug, Default)]
pub(crate) struct ScenarioFlags {
    /// A scenario (.toml), a script (.rhai), a Golly pattern (.rle) or a Cadmium scenario (.json)
    pub(crate) file: PathBuf,
    /// The last time to simulate, inclusive, in the model's units
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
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
    /// The time between snapshots
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    every: Option<f64>,
    /// Add a script's cell models to the built-in ones
    #[arg(long, value_name = "FILE.rhai")]
    rules: Vec<PathBuf>,
    /// Run Cell-DEVS models on the ECS engine, or as one atomic model for each cell
    #[arg(long, value_parser = ["ecs", "modular"])]
    engine: Option<String>,
}

impl ScenarioFlags {
    /// The file's scenario with the flags applied.
    pub(crate) fn scenario(&self) -> Result<Scenario> {
        let mut scenario = Scenario::open(&self.file)?;
        self.apply(&mut scenario)?;
        Ok(scenario)
    }

    pub(crate) fn apply(&self, scenario: &mut Scenario) -> Result<()> {
        self.set.iter().try_for_each(|assignment| scenario.assign(assignment))?;
        let time = |time: f64| format!("{time:?}").to_lowercase();
        // An interval alone asks for snapshots, whatever the file says.
        let mode = self.record.or(self.every.map(|_| Mode::Snapshots));
        let flags = [
            ("--until", "until", self.until.map(time)),
            ("--seed", "seed", self.seed.map(|seed| seed.to_string())),
            ("--record", "record.mode", mode.map(|mode| json!(mode).to_string())),
            ("--every", "record.every", self.every.map(time)),
            ("--engine", "engine", self.engine.clone()),
        ];
        for (flag, key, value) in flags {
            value.map_or(Ok(()), |value| scenario.root.set(key, Node::from_flag(&value, flag)))?;
        }
        add_rules(scenario, &self.rules)
    }

    /// Where output goes unless `--out` says otherwise.
    pub(crate) fn default_out(&self) -> PathBuf {
        Path::new("runs").join(self.file.file_stem().unwrap_or_default())
    }
}

/// Adds rules files after the scenario's own, so that their models win.
pub(super) fn add_rules(scenario: &mut Scenario, files: &[PathBuf]) -> Result<()> {
    if files.is_empty() {
        return Ok(());
    }
    let mut rules = scenario.root.get("rules").map_or(Vec::new(), |rules| rules.one_or_more().to_vec());
    rules.extend(files.iter().map(|file| Node::from_typed_flag(&json!(file.to_string_lossy()), "--rules")));
    let mut list = Node::empty_table("--rules");
    list.item = crate::scenario::Item::List(rules);
    scenario.root.set("rules", list)
}
