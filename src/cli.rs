//! The command line, for the `cellspace` binary and for programs that add models of their own.

mod bench;
mod check;
mod diagram;
mod edit;
mod export;
mod flags;
mod generate;
mod inspect;
mod models;
mod new;
mod render;
mod resume;
mod run;
mod signals;
mod sweep;
mod terminal;
mod view;

use std::ffi::OsString;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use terminal::Terminal;

use crate::base::error::{Error, ErrorKind, Result, is_panic_expected};
use crate::models::catalog::Definition;
use crate::run::RunOptions;
use crate::space::ranks::Ranks;

const EXAMPLES: &str = "\
Examples:
  cellspace new fire                      write a scenario to start from, fire.toml
  cellspace run fire.toml                 run it, into runs/fire
  cellspace render runs/fire -o fire.gif  watch it
  cellspace run glider.rle --until 500    run a Golly pattern
  cellspace models fire                   list a model's fields and parameters

Exit status: 0 done, 1 the run failed, 2 the input or the call is wrong.";

/// Large cell-space simulations with exact DEVS event semantics at array speed
#[derive(Parser)]
#[command(name = "cellspace", version, after_help = EXAMPLES)]
struct Call {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a scenario, a script or a pattern, and record it as Parquet
    Run(run::RunArgs),
    /// Go on with a run from its latest checkpoint
    Resume(resume::ResumeArgs),
    /// Run a scenario over values of its keys and over seeds
    Sweep(sweep::SweepArgs),
    /// Draw a run, as a PNG picture or an animated GIF
    Render(render::RenderArgs),
    /// Write a run as one web page to explore, which works offline
    View(view::ViewArgs),
    /// Write a field at one time as GeoTIFF, an ASCII grid or CSV
    Export(export::ExportArgs),
    /// Check a scenario and estimate its memory, without running it
    Check(check::CheckArgs),
    /// Write a commented scenario to start from
    New(new::NewArgs),
    /// List the models, or one model's fields and parameters
    Models(models::ModelsArgs),
    /// Describe a raster, a run or a sweep
    Inspect(inspect::InspectArgs),
    /// Draw a coupled scenario, as SVG or DOT
    Diagram(diagram::DiagramArgs),
    /// Draw, check and run a coupled model in the browser
    Edit(edit::EditArgs),
    /// Write a state diagram as an atomic script
    Generate(generate::GenerateArgs),
    /// Time the fire as multiPDEVS and as modular Cell-DEVS
    Bench(bench::BenchArgs),
}

impl Command {
    fn run(self, options: RunOptions, terminal: &Terminal, program: &[OsString]) -> Result<()> {
        if matches!(self, Self::Render(_) | Self::View(_) | Self::Export(_)) {
            signals::catch_signals(&options.monitor);
        }
        // Only runs are shared among ranks. The first does any other work alone.
        let alone = RunOptions { ranks: Ranks::default(), ..options.clone() };
        match self {
            Self::Run(args) => run::run(&args, options, terminal),
            Self::Resume(args) => resume::run(&args, &options, terminal),
            Self::Sweep(args) => sweep::run(&args, options, terminal),
            _ if !options.ranks.is_first() => Ok(()),
            Self::Render(args) => render::run(&args),
            Self::View(args) => view::run(&args),
            Self::Export(args) => export::run(&args),
            Self::Check(args) => check::run(&args, alone),
            Self::New(args) => new::run(&args, alone),
            Self::Diagram(args) => diagram::run(&args, alone),
            Self::Edit(args) => edit::run(&args, alone),
            Self::Generate(args) => generate::run(&args, alone),
            Self::Bench(args) => bench::run(&args, program),
            Self::Models(args) => models::run(&args, alone),
            Self::Inspect(args) => inspect::run(&args),
        }
    }
}

/// Runs the whole command line, with `models` beside the built-in ones. One with a built-in's name takes its place.
///
/// ```no_run
/// # fn my_model() -> cellspace::Definition { unimplemented!() }
/// fn main() -> std::process::ExitCode {
///     cellspace::cli::main([my_model()])
/// }
/// ```
pub fn main(models: impl IntoIterator<Item = Definition>) -> ExitCode {
    hide_expected_panics();
    let program = Vec::from_iter(std::env::current_exe().map(OsString::from));
    exit_status_of(&program, std::env::args_os().collect(), models.into_iter().collect()).into()
}

/// A damaged file must not look like a crash.
pub(crate) fn hide_expected_panics() {
    let usual_report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !is_panic_expected() {
            usual_report(panic)
        }
    }));
}

/// Runs a command line, whose first word is the program's name. `program` has the words that start another process of
/// it, which in the Python package are more than a file's name.
pub(crate) fn exit_status_of(program: &[OsString], words: Vec<OsString>, models: Vec<Definition>) -> u8 {
    let command = Call::parse_from(words).command;
    let ranks = match Ranks::join() {
        Ok(ranks) => ranks,
        Err(error) => return report(&error),
    };
    signals::survive_large_files();
    let terminal = Terminal::new();
    let monitor = terminal.monitor.clone();
    let options = RunOptions { models, monitor, ranks: ranks.clone(), ..RunOptions::default() };
    match ranks.agree(terminal.monitor.lend(|| command.run(options, &terminal, program))) {
        Ok(()) => 0,
        Err(error) if ranks.is_first() => report(&error),
        Err(error) => exit_status(&error),
    }
}

fn report(error: &Error) -> u8 {
    _ = writeln!(io::stderr(), "error: {error}");
    exit_status(error)
}

fn exit_status(error: &Error) -> u8 {
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}

/// Prints a result.
fn say(text: impl Display) -> Result<()> {
    unless_closed(writeln!(io::stdout(), "{text}"))
}

/// A reader of stdout that has seen enough, such as `head`, is no failure.
fn unless_closed(written: io::Result<()>) -> Result<()> {
    match written {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::cannot_write("the output".as_ref(), cause))
        }
        _ => Ok(()),
    }
}
