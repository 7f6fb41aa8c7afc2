//! Which runs a sweep has: each one's values and seed follow from its number.

use serde_json::json;

use super::axis::{Axis, label};
use crate::base::error::{Error, Result};
use crate::base::random::{Seed, name_key};
use crate::scenario::{Item, Node, Scenario, split_key};

const MOST_RUNS: u64 = 1 << 40;
/// The columns that the table of runs and the dataset have anyway.
const TAKEN: [&str; 7] = ["run", "replicate", "seed", "status", "error", "time", "seconds"];

/// What the command line gives every run.
pub(crate) struct Common {
    /// The file and the flags, as `cellspace run` takes them, without the seed.
    pub(crate) words: Vec<String>,
    /// Each dotted key that a flag sets, with that flag.
    pub(crate) keys: Vec<(String, String)>,
}

/// Run `n` is replicate `n / points` of point `n % points`, so more replicates can be added to a finished sweep.
pub(crate) struct Design {
    /// Without its `[sweep]` table.
    pub(super) scenario: Scenario,
    /// The last changes fastest.
    pub(super) axes: Vec<Axis>,
    pub(super) replicates: u64,
    pub(super) seed: u64,
    /// Whether each replicate has one seed for all points.
    pub(super) same_seeds: bool,
    /// The names of the fields that get statistics.
    pub(super) statistics: Vec<Node>,
    /// The axes for each of whose values statistics are made apart.
    pub(super) groups: Vec<usize>,
    common_words: Vec<String>,
}

impl Design {
    /// Reads the scenario's `[sweep]` table. An axis there gives way to one of `more`, or a flag, with its key.
    pub(crate) fn new(mut scenario: Scenario, more: Vec<Axis>, common: Common) -> Result<Self> {
        let table = scenario.root.remove("sweep").unwrap_or_else(|| Node::empty_table("the command line"));
        table.allow(&["vary", "replicates", "same_seeds", "statistics", "by"])?;
        let mut axes = Vec::new();
        table.read("vary", |vary| Axis::read_all(vary, "", &mut axes))?;
        let given = || more.iter().map(|axis| &axis.key).chain(common.keys.iter().map(|(key, _)| key));
        axes.retain(|axis| !given().any(|key| holds(key, &axis.key) && holds(&axis.key, key)));
        axes.extend(more);
        check_keys(&axes, &common.keys)?;
        let group = |node: &Node| {
            let (key, keys) = (node.text()?, || axes.iter().map(|axis| &axis.key));
            let unknown = || node.locate(Error::input(format!("`{key}` is not varied")).suggest(key, keys()));
            keys().position(|known| known == key).ok_or_else(unknown)
        };
        let design = Self {
            replicates: table.read("replicates", |node| node.integer(1..=MOST_RUNS))?.unwrap_or(1),
            seed: scenario.root.read("seed", |node| node.integer(0..=u64::MAX))?.unwrap_or(0),
            same_seeds: table.read("same_seeds", Node::flag)?.unwrap_or(false),
            statistics: table.all_of("statistics").to_vec(),
            groups: table.all_of("by").iter().map(group).collect::<Result<_>>()?,
            scenario,
            axes,
            common_words: common.words,
        };
        if design.axes.is_empty() && table.get("replicates").is_none() {
            return Err(Error::input("there is nothing to sweep over")
                .help("give `--vary KEY=VALUES`, `--replicates N`, or both"));
        }
        if design.run_count() > MOST_RUNS {
            return Err(Error::input(format!("a sweep has at most {MOST_RUNS} runs")));
        }
        Ok(design)
    }

    pub(super) fn point_count(&self) -> u64 {
        self.axes.iter().fold(1, |count, axis| count.saturating_mul(axis.len()))
    }

    pub(crate) fn run_count(&self) -> u64 {
        self.point_count().saturating_mul(self.replicates)
    }

    pub(super) fn replicate(&self, run: u64) -> u64 {
        run / self.point_count()
    }

    /// A run's value on each axis.
    pub(super) fn values(&self, run: u64) -> Vec<Node> {
        let mut stride = self.point_count();
        let value = |axis: &Axis| {
            stride /= axis.len();
            axis.value(run / stride % axis.len())
        };
        self.axes.iter().map(value).collect()
    }

    /// Depends on the sweep's seed, the run's values and its replicate, and not on what else is in the sweep.
    /// It has 53 bits, so that programs which hold every number as a float keep it exact.
    pub(super) fn seed_of(&self, run: u64) -> u64 {
        let values = if self.same_seeds { Vec::new() } else { self.assignments(run) };
        let point = values.iter().fold(0, |point, assignment| point ^ name_key(assignment));
        Seed::new(self.seed).draw(name_key("sweep"), point, self.replicate(run)).bits() >> 11
    }

    fn assignments(&self, run: u64) -> Vec<String> {
        self.axes.iter().zip(self.values(run)).map(|(axis, value)| format!("{}={}", axis.key, label(&value))).collect()
    }

    pub(super) fn scenario_of(&self, run: u64) -> Result<Scenario> {
        let mut scenario = self.scenario.clone();
        for (axis, value) in self.axes.iter().zip(self.values(run)) {
            scenario.root.set(&axis.key, value)?;
        }
        scenario.root.set("seed", Node::from_json(&json!(self.seed_of(run)), "the sweep"))?;
        Ok(scenario)
    }

    /// The arguments with which `cellspace run` repeats a run, quoted for a POSIX shell.
    pub(crate) fn arguments_of(&self, run: u64) -> String {
        let set = |(axis, value): (&Axis, Node)| {
            let reads_back = !matches!(value.item, Item::Text(_)) || Node::from_flag(&label(&value), "").text().is_ok();
            let value = if reads_back { label(&value) } else { value.to_toml().to_string() };
            ["--set".to_owned(), format!("{}={value}", axis.key)]
        };
        let quoted =
            |word: String| match word.chars().all(|letter| letter.is_alphanumeric() || "=._-/+".contains(letter)) {
                true => word,
                false => format!("'{}'", word.replace('\'', r"'\''")),
            };
        let words = self.common_words.iter().cloned().chain(["--seed".to_owned(), self.seed_of(run).to_string()]);
        words.chain(self.axes.iter().zip(self.values(run)).flat_map(set)).map(quoted).collect::<Vec<_>>().join(" ")
    }
}

/// Whether setting the dotted key `outer` also replaces `inner`.
fn holds(outer: &str, inner: &str) -> bool {
    matches!((split_key(outer), split_key(inner)), (Ok(outer), Ok(inner)) if inner.starts_with(&outer))
}

fn check_keys(axes: &[Axis], set_by_flags: &[(String, String)]) -> Result<()> {
    for (index, axis) in axes.iter().enumerate() {
        let column = axis.column().to_lowercase();
        let repeats = |earlier: &Axis| earlier.column().to_lowercase() == column || holds(&axis.key, &earlier.key);
        let error = match set_by_flags.iter().find(|(key, _)| holds(&axis.key, key)) {
            _ if axis.key == "seed" => {
                Error::input("each run's seed is derived").help("use `--replicates`, and `--seed` to change all")
            }
            _ if axes[..index].iter().any(repeats) => Error::input(format!("`{}` is varied twice", axis.key)),
            _ if TAKEN.contains(&column.as_str()) => Error::input(format!("`{}` cannot be varied", axis.key)),
            Some((_, flag)) => Error::input(format!("`{}` is varied, so `{flag}` would have no effect", axis.key))
                .help("leave out one of the two"),
            None => continue,
        };
        return Err(axis.place.locate_key(error));
    }
    Ok(())
}
