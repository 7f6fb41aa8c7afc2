//! `cellspace resume`.

use std::path::PathBuf;

use super::say;
use super::signals::catch_signals;
use super::terminal::Terminal;
use crate::base::error::Result;
use crate::run::{Resumption, RunOptions, in_pool};
use crate::scenario::Scenario;

const EXAMPLES: &str = "\
Examples:
  cellspace resume runs/fire                go on after Ctrl-C, a kill or a full disk
  cellspace resume runs/fire --until 200    extend a run that was made with --checkpoint-every";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ResumeArgs {
    /// The folder of the run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Run up to and including this time [default: the run's own end]
    #[arg(long, value_name = "T", allow_negative_numbers = true, value_parser = super::flags::end_time)]
    until: Option<f64>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Show no progress bar
    #[arg(long, short)]
    quiet: bool,
}

pub(super) fn run(args: &ResumeArgs, options: &RunOptions, terminal: &Terminal) -> Result<()> {
    let ranks = &options.ranks;
    ranks.launch_warning(args.threads)?.into_iter().for_each(|warning| options.monitor.warn(warning));
    let report = in_pool(args.threads.or(ranks.usual_threads()), || {
        let resumption = Resumption::open(&args.folder, args.until, ranks)?;
        if resumption.is_complete() {
            let reached = resumption.manifest.reached.time;
            return Ok(format!("The run in {} is already complete, at time {reached}.", args.folder.display()));
        }
        catch_signals(&options.monitor);
        let job = Scenario::of_resumption(&resumption, options).job()?;
        let _bar = terminal.show_time(args.quiet || !ranks.is_first());
        Ok(resumption.resume(job)?.complete()?.to_string())
    })?;
    if ranks.is_first() { say(report) } else { Ok(()) }
}
