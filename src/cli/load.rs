//! Hands a scenario to the reader for its kind.

use crate::base::error::{Error, Result};
use crate::io::extension;
use crate::models::catalog::Catalog;
use crate::scenario::job::{self, Job};
use crate::scenario::{Context, Scenario, SpaceSetup};
use crate::scenario::{cadmium, coupled};
use crate::space::ranks::Ranks;

/// Reads and checks a scenario. With `json_lines`, a coupled model's ports are stdin and stdout.
pub(super) fn load(scenario: &Scenario, catalog: &Catalog, json_lines: bool, ranks: &Ranks) -> Result<Job> {
    refuse_script(scenario)?;
    load_settings(scenario, catalog, json_lines, ranks)
}

fn refuse_script(scenario: &Scenario) -> Result<()> {
    if extension(&scenario.file) == "rhai" {
        return Err(Error::input(format!(
            "{} is a script, which only `run` and `check` take",
            scenario.file.display()
        )));
    }
    Ok(())
}

/// As [`load`], but also for a scenario that a script has made.
pub(super) fn load_settings(scenario: &Scenario, catalog: &Catalog, json_lines: bool, ranks: &Ranks) -> Result<Job> {
    let mut context = Context::new(scenario, catalog)?;
    context.settings.ranks = ranks.clone();
    match json_lines {
        _ if coupled::is_described_by(scenario) => coupled::load(context, json_lines),
        true => Err(Error::input("`--json-lines` needs a coupled model, with ports")),
        false => lone_space(&mut context).map(|setup| Job::of_space(context, setup)),
    }
}

/// The space of a scenario that is not a coupled model.
pub(super) fn lone_space(context: &mut Context<'_>) -> Result<SpaceSetup> {
    if extension(&context.scenario.file) == "json" { cadmium::read(context) } else { job::lone_space(context) }
}
