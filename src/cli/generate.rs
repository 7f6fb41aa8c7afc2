//! `cellspace generate`.

use std::path::PathBuf;

use super::flags::ScenarioFlags;
use super::say;
use crate::base::error::{Error, Result};
use crate::io::{extension, write_bytes};
use crate::run::{RunOptions, in_pool};
use crate::scenario::coupled;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace generate scenarios/crossing.toml light -o light.rhai")]
pub(super) struct GenerateArgs {
    #[command(flatten)]
    scenario: ScenarioFlags,
    /// The state diagram, such as `light` or `frame.server` [default: the only one]
    component: Option<String>,
    /// Where to write the script [default: stdout]
    #[arg(long, short, value_name = "FILE.rhai")]
    out: Option<PathBuf>,
}

pub(super) fn run(args: &GenerateArgs, options: RunOptions) -> Result<()> {
    if let Some(out) = args.out.as_ref().filter(|out| extension(out) != "rhai") {
        return Err(Error::input("a script is written as .rhai").in_place(out.display()));
    }
    let script = in_pool(Some(1), || {
        let network = coupled::network(&args.scenario.scenario(options)?)?;
        let diagrams: Vec<_> = network.diagrams().collect();
        let (file, names) = (args.scenario.file.display(), diagrams.iter().map(|(name, _)| name));
        match (&args.component, &diagrams[..]) {
            (_, []) => Err(Error::input(format!("{file} has no state diagram"))),
            (None, [(_, only)]) => Ok(only.to_script()),
            (None, _) => Err(Error::input(format!("{file} has several state diagrams; name one")).suggest("", names)),
            (Some(wanted), _) => match diagrams.iter().find(|(name, _)| name == wanted) {
                Some((_, diagram)) => Ok(diagram.to_script()),
                None => Err(Error::input(format!("{file} has no state diagram `{wanted}`")).suggest(wanted, names)),
            },
        }
    })?;
    let Some(out) = &args.out else { return say(script.trim_end()) };
    write_bytes(out, script.as_bytes())?;
    say(format_args!("Wrote {}", out.display()))
}
