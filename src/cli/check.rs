//! `cellspace check`.

use std::path::Path;

use super::flags::ScenarioFlags;
use super::say;
use crate::base::error::{Error, Result};
use crate::base::memory::{available, show_bytes};
use crate::base::time::Resolution;
use crate::io::{check_fits, extension, warn};
use crate::rules::load_rules;
use crate::run::{RunOptions, in_pool};
use crate::scenario::Node;
use crate::space::Estimate;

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
    in_pool(Some(1), || {
        let scenario = args.scenario.scenario(options)?;
        let job = scenario.job()?;
        job.advice.iter().for_each(warn);
        check_fits("the scenario", job.memory.at_start)
            .map_err(|error| error.in_place(args.scenario.file.display()))?;
        let limit = scenario.root.read("memory_limit", Node::bytes)?.filter(|&limit| limit < job.memory.at_start);
        if let Some([needed, limit]) = limit.map(|limit| [job.memory.at_start, limit].map(show_bytes)) {
            return Err(Error::input(format!("the scenario needs {needed} of memory, and `memory_limit` is {limit}")));
        }
        let end = job.until.map(|until| job.resolution.units(until).to_string());
        let mut lines = job.description;
        lines.push(format!("until: {}", end.as_deref().unwrap_or("nothing more is due")));
        lines.push(format!("memory: {}", describe_memory(job.memory)));
        say(format_args!("{} is valid.\n  {}", args.scenario.file.display(), lines.join("\n  ")))
    })
}

/// Only running a script can tell what its scenarios will be.
fn check_script(file: &Path) -> Result<()> {
    let mut lines = vec![format!("{} has valid syntax.", file.display())];
    for definition in load_rules(file)? {
        let blueprint = definition.sample(&toml::Table::new(), Resolution::default())?;
        lines.push(format!("  model: {} compiles", definition.name));
        lines.extend(blueprint.0.schema().remarks.iter().map(|remark| format!("  speed: {remark}")));
    }
    say(lines.join("\n"))
}

fn describe_memory(Estimate { at_start, at_most }: Estimate) -> String {
    let growth = match at_most {
        _ if at_most <= at_start => String::new(),
        _ if at_most > available() => ", growing with the area that is reached".to_owned(),
        _ => format!(", up to {} if every cell is reached", show_bytes(at_most)),
    };
    format!("about {} for cells at the start{growth} ({} is free)", show_bytes(at_start), show_bytes(available()))
}
