//! `cellspace run`.

use std::path::{Path, PathBuf};

use super::flags::ScenarioFlags;
use super::say;
use super::signals::catch_signals;
use super::terminal::Terminal;
use crate::base::error::{Error, Result};
use crate::base::monitor::Notice;
use crate::io::extension;
use crate::run::{RunOptions, in_pool};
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
pub(super) struct RunArgs {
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

pub(super) fn run(args: &RunArgs, options: RunOptions, terminal: &Terminal) -> Result<()> {
    let RunArgs { overwrite, checkpoint_every, realtime, json_lines, .. } = *args;
    let options = RunOptions { overwrite, checkpoint_every, realtime, json_lines, ..options };
    if options.ranks.is_first() {
        args.scenario.warn_of_unused();
    }
    options.ranks.launch_warning(args.threads)?.into_iter().for_each(|warning| options.monitor.warn(warning));
    let out = args.out.clone().unwrap_or_else(|| args.scenario.default_out());
    let run = if extension(&args.scenario.file) == "rhai" { run_script } else { run_scenario };
    in_pool(args.threads.or(options.ranks.usual_threads()), || run(args, options, &out, terminal))
}

fn run_script(args: &RunArgs, options: RunOptions, out: &Path, terminal: &Terminal) -> Result<()> {
    let unfit = [
        (options.ranks.count() > 1, "be split over MPI ranks"),
        (args.checkpoint_every.is_some(), "be checkpointed"),
        (args.json_lines, "take `--json-lines`"),
    ];
    if let Some((_, what)) = unfit.into_iter().find(|&(applies, _)| applies) {
        let help = "put the run in a scenario file, which can name this script in `rules`";
        return Err(Error::input(format!("a scenario script cannot {what}")).help(help));
    }
    let flags = args.scenario.clone();
    catch_signals(&options.monitor);
    let _bar = terminal.show_time(args.quiet);
    script::run(Launch {
        file: flags.file.clone(),
        arguments: args.arguments.clone(),
        options,
        out: out.to_owned(),
        quiet: args.quiet,
        flags: Box::new(move |scenario| flags.apply(scenario)),
    })
}

fn run_scenario(args: &RunArgs, options: RunOptions, out: &Path, terminal: &Terminal) -> Result<()> {
    if let Some(stray) = args.arguments.first() {
        return Err(Error::input(format!("only a script takes arguments such as `{stray}`"))
            .help("change a scenario with `--set KEY=VALUE`, in quotes if it has spaces"));
    }
    let (is_first, monitor) = (options.ranks.is_first(), options.monitor.clone());
    let job = args.scenario.scenario(options)?.job()?;
    job.warn_if_endless();
    // Until now there was nothing to close, and a signal could end the process at once.
    catch_signals(&monitor);
    let bar = terminal.show_time(args.quiet || !is_first);
    let summary = job.start(Some(out))?.complete()?;
    drop(bar);
    if args.json_lines {
        monitor.tell(Notice::Remark(&summary.to_string()));
        return Ok(());
    }
    if is_first { say(summary) } else { Ok(()) }
}
