//! `cellspace resume`.

use std::path::PathBuf;

use super::load::load;
use super::say;
use crate::base::error::Result;
use crate::models::catalog::Catalog;
use crate::run::{Resumption, catch_signals, in_pool};
use crate::scenario::Scenario;
use crate::space::ranks::Ranks;

const EXAMPLES: &str = "\
Examples:
  cellspace resume runs/fire                go on after Ctrl-C, a kill or a full disk
  cellspace resume runs/fire --until 200    extend a run that was made with --checkpoint-every";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The folder of the run
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Run up to and including this time [default: the run's own end]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    until: Option<f64>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Show no progress bar
    #[arg(long, short)]
    quiet: bool,
}

pub(super) fn run(args: &Args, catalog: &Catalog, ranks: &Ranks) -> Result<()> {
    let report = in_pool(args.threads.or(ranks.usual_threads()), || {
        let resumption = Resumption::open(&args.folder, args.until, ranks)?;
        if resumption.is_complete() {
            let reached = resumption.manifest.reached.time;
            return Ok(format!("The run in {} is already complete, at time {reached}.", args.folder.display()));
        }
        catch_signals();
        let mut run = resumption.resume(args.quiet, |manifest, file| {
            (load(&Scenario::restore(&manifest.scenario, file), catalog, false, ranks)?.build)()
        })?;
        Ok(run.complete()?.to_string())
    })?;
    if ranks.is_first() { say(report) } else { Ok(()) }
}
