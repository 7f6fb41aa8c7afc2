//! `cellspace check`.

use std::path::Path;

use super::flags::ScenarioFlags;
use super::say;
use crate::base::error::Result;
use crate::io::extension;
use crate::rules::load_rules;
use crate::run::{RunOptions, in_pool};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace check scenarios/life.toml --set 'space.size=[20000, 20000]'")]
pub(super) struct CheckArgs {
    #[command(flatten)]
    scenario: ScenarioFlags,
}

pub(super) fn run(args: &CheckArgs, options: RunOptions) -> Result<()> {
    if extension(&args.scenario.file) == "rhai" {
        return check_script(&args.scenario.file);
    }
    args.scenario.warn_of_unused();
    let lines = in_pool(Some(1), || args.scenario.scenario(options)?.check())?;
    say(format_args!("{} is valid.\n  {}", args.scenario.file.display(), lines.join("\n  ")))
}

/// Only running a script can tell what its scenarios will be.
fn check_script(file: &Path) -> Result<()> {
    let mut lines = vec![format!("{} has valid syntax.", file.display())];
    for definition in load_rules(file)? {
        let schema = definition.schema()?;
        lines.push(format!("  model: {} compiles", definition.name));
        lines.extend(schema.remarks.iter().map(|remark| format!("  speed: {remark}")));
    }
    say(lines.join("\n"))
}
