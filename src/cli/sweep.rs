//! `cellspace sweep`.

use std::io::{BufWriter, Write};
use std::num::NonZero;
use std::path::PathBuf;

use serde_json::json;

use super::flags::ScenarioFlags;
use super::signals::catch_signals;
use super::terminal::Terminal;
use super::{say, unless_closed};
use crate::base::error::Result;
use crate::base::memory::available;
use crate::run::{RunOptions, in_pool};
use crate::scenario::Node;
use crate::study::sweep::{Axis, Design, Sweep};

const EXAMPLES: &str = "\
Examples:
  cellspace sweep scenarios/forest.toml --vary model.growth=0.002:0.01:0.002 --replicates 10 --record none
  cellspace sweep scenarios/life.toml --vary model.rule=B3/S23,B36/S23 --statistics state --by model.rule
  cellspace sweep scenarios/burn-probability.toml

The same command goes on with a sweep that was stopped, and skips the runs that are complete.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct SweepArgs {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// Values for a dotted key of the scenario: A,B,C or FROM:TO:STEP, which includes TO
    #[arg(long, value_name = "KEY=VALUES")]
    vary: Vec<String>,
    /// How many runs each combination of values gets, each with a seed of its own
    #[arg(long, value_name = "N")]
    replicates: Option<u64>,
    /// Give every combination of values the same seeds, one for each replicate
    #[arg(long)]
    same_seeds: bool,
    /// Fields of which each cell gets statistics over the runs' final states
    #[arg(long, value_name = "FIELD", value_delimiter = ',')]
    statistics: Vec<String>,
    /// Make the statistics apart for each value of a varied key
    #[arg(long, value_name = "KEY", value_delimiter = ',')]
    by: Vec<String>,
    /// The folder for the output [default: runs/, the file's name and -sweep]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier sweep in that folder, and do not go on with it
    #[arg(long)]
    overwrite: bool,
    /// How many threads to use, and so how many runs to make at once [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// What the cells of all runs under way may take, such as 8GB [default: 80% of what is free]
    #[arg(long, value_name = "SIZE")]
    memory: Option<String>,
    /// Run nothing, but list each run with the arguments that repeat it in `cellspace run`
    #[arg(long)]
    list: bool,
    /// Show no progress bar
    #[arg(long, short)]
    quiet: bool,
}

pub(super) fn run(args: &SweepArgs, options: RunOptions, terminal: &Terminal) -> Result<()> {
    let RunOptions { models, monitor, ranks, .. } = options;
    if ranks.is_first() {
        args.scenario.warn_of_unused();
    }
    let mut default_out = args.scenario.default_out().into_os_string();
    default_out.push("-sweep");
    let sweep = Sweep {
        design: design(args, RunOptions { models, monitor: monitor.without_progress(), ..RunOptions::default() })?,
        out: args.out.clone().unwrap_or(default_out.into()),
        overwrite: args.overwrite,
        threads: args.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get)),
        memory: args
            .memory
            .as_ref()
            .map_or(Ok(available() / 5 * 4), |size| Node::from_flag(size, "--memory").bytes())?,
        monitor,
        ranks: ranks.clone(),
    };
    if args.list {
        in_pool(Some(1), || sweep.check())?;
        return if ranks.is_first() { list(&sweep.design) } else { Ok(()) };
    }
    catch_signals(&sweep.monitor);
    let bar = terminal.show_runs(args.quiet || !ranks.is_first());
    let outcome = sweep.run()?;
    drop(bar);
    outcome.map_or(Ok(()), |outcome| say(&outcome).and(outcome.check()))
}

fn design(args: &SweepArgs, options: RunOptions) -> Result<Design> {
    let mut scenario = args.scenario.scenario(options)?;
    let listed = |names: &Vec<String>| Some(json!(names)).filter(|_| !names.is_empty());
    let flags = [
        ("replicates", args.replicates.map(|count| json!(count))),
        ("same_seeds", args.same_seeds.then_some(json!(true))),
        ("statistics", listed(&args.statistics)),
        ("by", listed(&args.by)),
    ];
    for (key, value) in flags {
        value.map_or(Ok(()), |value| {
            scenario.root.set(&format!("sweep.{key}"), Node::from_json(&value, &format!("--{}", key.replace('_', "-"))))
        })?;
    }
    let axes = args.vary.iter().map(|text| Axis::from_flag(text)).collect::<Result<_>>()?;
    Design::new(scenario, axes, args.scenario.common())
}

fn list(design: &Design) -> Result<()> {
    let mut out = BufWriter::new(std::io::stdout());
    let listed = (0..design.run_count()).try_for_each(|run| writeln!(out, "{run}\t{}", design.arguments_of(run)));
    unless_closed(listed.and_then(|()| out.flush()))
}
