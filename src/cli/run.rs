//! `cellspace run`.

use std::io::Write;
use std::path::PathBuf;
use std::time::Instant;

use super::flags::ScenarioFlags;
use super::load::{load, load_settings};
use super::say;
use crate::base::error::{Error, Result};
use crate::io::extension;
use crate::models::catalog::Catalog;
use crate::run::{RunOptions, catch_signals, in_pool};
use crate::space::ranks::Ranks;
use crate::study::script::{self, Launch};

const EXAMPLES: &str = "\
Examples:
  cellspace run scenarios/fire.toml
  cellspace run scenarios/fire.toml --set initial.temperature=bed.csv --until 30 --out runs/bed
  cellspace run scenarios/forest.toml --seed 7 --record snapshots --every 10
  cellspace run gun.rle --until 1000 --record final
  cellspace run scenarios/lockdown.rhai threshold=0.02";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// The folder for the output [default: runs/ and the file's name]
    #[arg(long, short, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace an earlier run in that folder
    #[arg(long)]
    overwrite: bool,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Save the state at each multiple of this time, for `cellspace resume`
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    checkpoint_every: Option<f64>,
    /// Keep pace with the clock, at this many time units to the second
    #[arg(long, value_name = "SCALE", allow_negative_numbers = true)]
    realtime: Option<f64>,
    /// Read a coupled model's input ports from stdin and print its output ports, as JSON Lines
    #[arg(long)]
    json_lines: bool,
    /// Show no progress bar
    #[arg(long, short)]
    quiet: bool,
    /// Arguments for a script, as NAME=VALUE; put `--` before any that begin with a dash
    #[arg(value_name = "ARGUMENT")]
    arguments: Vec<String>,
}

pub(super) fn run(args: &Args, catalog: &Catalog, ranks: &Ranks) -> Result<()> {
    if ranks.is_first() {
        args.scenario.warn_of_unused();
    }
    let run = if extension(&args.scenario.file) == "rhai" { run_script } else { run_scenario };
    in_pool(args.threads.or(ranks.usual_threads()), || run(args, catalog, ranks))
}

fn run_script(args: &Args, catalog: &Catalog, ranks: &Ranks) -> Result<()> {
    let unfit = [
        (ranks.count() > 1, "be split over MPI ranks"),
        (args.checkpoint_every.is_some(), "be checkpointed"),
        (args.json_lines, "take `--json-lines`"),
    ];
    if let Some((_, what)) = unfit.into_iter().find(|&(applies, _)| applies) {
        let help = "put the run in a scenario file, which can name this script in `rules`";
        return Err(Error::input(format!("a scenario script cannot {what}")).help(help));
    }
    let flags = args.scenario.clone();
    catch_signals();
    script::run(Launch {
        file: flags.file.clone(),
        arguments: args.arguments.clone(),
        catalog: catalog.clone(),
        out: args.out.clone().unwrap_or_else(|| flags.default_out()),
        overwrite: args.overwrite,
        quiet: args.quiet,
        realtime: args.realtime,
        flags: Box::new(move |scenario| flags.apply(scenario)),
        load: |scenario, catalog| load_settings(scenario, catalog, false, &Ranks::default()),
    })
}

fn run_scenario(args: &Args, catalog: &Catalog, ranks: &Ranks) -> Result<()> {
    let started = Instant::now();
    if let Some(stray) = args.arguments.first() {
        return Err(Error::input(format!("only a script takes arguments such as `{stray}`"))
            .help("change a scenario with `--set KEY=VALUE`, in quotes if it has spaces"));
    }
    let mut job = load(&args.scenario.scenario()?, catalog, args.json_lines, ranks)?;
    if ranks.is_first() {
        job.warn_before_running();
    }
    let interval = |every| job.options.resolution.time(every).map_err(|error| error.in_place("--checkpoint-every"));
    job.options = RunOptions {
        out: Some(args.out.clone().unwrap_or_else(|| args.scenario.default_out())),
        overwrite: args.overwrite,
        checkpoint_every: args.checkpoint_every.map(interval).transpose()?,
        realtime: args.realtime,
        quiet: args.quiet,
        started,
        ..job.options
    };
    catch_signals();
    let summary = job.start()?.complete()?;
    if args.json_lines {
        _ = writeln!(std::io::stderr(), "{summary}");
        return Ok(());
    }
    if ranks.is_first() { say(summary) } else { Ok(()) }
}
