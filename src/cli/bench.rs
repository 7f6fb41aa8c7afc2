//! `cellspace bench`: the experiment of the multiPDEVS paper.

use std::ffi::OsString;
use std::process::{Command, Stdio};

use serde::Serialize;

use super::say;
use crate::base::error::{Error, Result};
use crate::base::memory::show_bytes;
use crate::io::aligned;
use crate::run::in_pool;
use crate::study::bench::{FireForm, Measurement, measure};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace bench --sizes 64,256,512 --steps 100 --json")]
pub(super) struct BenchArgs {
    /// The sides of the square grids
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "32,64,128,256", value_parser = clap::value_parser!(u32).range(1..))]
    sizes: Vec<u32>,
    /// How many steps of the fire to run
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..))]
    steps: u32,
    /// How often to run each form; the median run counts
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u32).range(1..))]
    repeats: u32,
    /// How many threads the forms may use
    #[arg(long, value_name = "N", default_value_t = 1)]
    threads: usize,
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
    /// Each trial is a process of its own, so that none inherits another's memory.
    #[arg(long, hide = true)]
    trial: Option<FireForm>,
}

#[derive(Serialize)]
struct FormsCompared {
    size: u32,
    multipdevs: Measurement,
    cell_devs: Measurement,
    modular: Measurement,
    speedup: f64,
}

/// `program` has the words that start this command.
pub(super) fn run(args: &BenchArgs, program: &[OsString]) -> Result<()> {
    if let Some(form) = args.trial {
        let trial = in_pool(Some(args.threads), || measure(form, args.sizes[0], args.steps))?;
        return say(serde_json::json!(trial));
    }
    let comparisons = args.sizes.iter().map(|&size| compare(args, program, size)).collect::<Result<Vec<_>>>()?;
    if args.json {
        let (steps, threads) = (args.steps, args.threads);
        return say(format_args!(
            "{:#}",
            serde_json::json!({ "format_version": 1, "steps": steps, "threads": threads, "results": comparisons })
        ));
    }
    let row = |FormsCompared { size, multipdevs, cell_devs, modular, speedup }: &FormsCompared| {
        let seconds = |trial: &Measurement| format!("{:.4} s", trial.seconds);
        let (grid, speedup) = (format!("{size} x {size}"), format!("{speedup:.1}"));
        [
            grid,
            seconds(multipdevs),
            show_bytes(multipdevs.bytes),
            seconds(cell_devs),
            show_bytes(cell_devs.bytes),
            seconds(modular),
            show_bytes(modular.bytes),
            speedup,
        ]
    };
    let heading = ["grid", "multiPDEVS", "memory", "Cell-DEVS", "memory", "modular Cell-DEVS", "memory", "speed-up"]
        .map(str::to_owned);
    let rows: Vec<_> = [heading].into_iter().chain(comparisons.iter().map(row)).collect();
    say(format_args!(
        "The fire with every cell active, for {} steps, with --threads {}. All forms ended in the same state.\n\n{}",
        args.steps,
        args.threads,
        aligned("", &rows)
    ))
}

fn compare(args: &BenchArgs, program: &[OsString], size: u32) -> Result<FormsCompared> {
    let median = |form: &str| -> Result<Measurement> {
        let mut trials = (0..args.repeats).map(|_| spawn(args, program, form, size)).collect::<Result<Vec<_>>>()?;
        trials.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        Ok(trials.swap_remove(trials.len() / 2))
    };
    // The largest one first, so that a size that does not fit is refused at once.
    let (modular, cell_devs, multipdevs) = (median("modular")?, median("cell-devs")?, median("multi")?);
    if multipdevs.digest != modular.digest || cell_devs.digest != modular.digest {
        return Err(Error::run(format!("the forms of the fire end in different states at {size} x {size}")));
    }
    Ok(FormsCompared { size, speedup: modular.seconds / multipdevs.seconds, multipdevs, cell_devs, modular })
}

fn spawn(args: &BenchArgs, program: &[OsString], form: &str, size: u32) -> Result<Measurement> {
    let failure = |cause: &dyn std::fmt::Display| Error::run(format!("cannot run a trial: {cause}"));
    let numbers = [format!("--sizes={size}"), format!("--steps={}", args.steps), format!("--threads={}", args.threads)];
    let (file, words) = program.split_first().ok_or_else(|| failure(&"the program's own file is not known"))?;
    let mut trial = Command::new(file);
    trial.args(words).args(["bench", "--trial", form]).args(numbers).stdin(Stdio::null());
    let output = trial.output().map_err(|cause| failure(&cause))?;
    let complaint = String::from_utf8_lossy(&output.stderr);
    match output.status.code() {
        Some(0) => serde_json::from_slice(&output.stdout).map_err(|cause| failure(&cause)),
        Some(2) => Err(Error::input(complaint.trim().trim_start_matches("error: "))),
        _ => Err(failure(&format_args!("{}. {}", output.status, complaint.trim()))),
    }
}
