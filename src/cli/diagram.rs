//! `cellspace diagram`.

use std::path::PathBuf;

use super::flags::ScenarioFlags;
use super::say;
use crate::base::error::{Error, Result};
use crate::io::{extension, write_bytes};
use crate::run::{RunOptions, in_pool};
use crate::scenario::coupled;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace diagram scenarios/fire-crew.toml -o fire-crew.svg")]
pub(super) struct DiagramArgs {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// Where to write it: a picture (.svg), or a graph for Graphviz (.dot)
    #[arg(long, short, value_name = "FILE.svg|dot")]
    out: PathBuf,
}

pub(super) fn run(args: &DiagramArgs, options: RunOptions) -> Result<()> {
    let is_svg = match extension(&args.out).as_str() {
        "svg" => true,
        "dot" | "gv" => false,
        _ => return Err(Error::input("a diagram is written as .svg or .dot").in_place(args.out.display())),
    };
    if extension(&args.scenario.file) == "rhai" {
        let cause = format!("{} is a script, whose model is not known until it runs", args.scenario.file.display());
        return Err(Error::input(cause)
            .help("draw the scenario (.toml) that it loads, or one that names it under `rules` or `script`"));
    }
    let drawing = in_pool(Some(1), || {
        let network = coupled::network(&args.scenario.scenario(options)?)?;
        Ok(if is_svg { network.to_svg() } else { network.to_dot() })
    })?;
    write_bytes(&args.out, drawing.as_bytes())?;
    say(format_args!("Wrote {}", args.out.display()))
}
