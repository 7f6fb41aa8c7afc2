//! Hands a scenario to the reader for its kind.

use crate::catalog::Catalog;
use crate::error::{Error, Result};
use crate::formats::extension;
use crate::job::Job;
use crate::ranks::Ranks;
use crate::scenario::{Context, Scenario};

/// Reads and checks a scenario. With `json_lines`, a coupled model's ports are stdin and stdout.
pub(super) fn load(scenario: &Scenario, catalog: &Catalog, json_lines: bool, ranks: &Ranks) -> Result<Job> {
    let mut context = Context::new(scenario, catalog)?;
    context.settings.ranks = ranks.clone();
    match extension(&scenario.file).as_str() {
        "rhai" => {
            Err(Error::input(format!("{} is a script, which only `cellspace run` takes", scenario.file.display())))
        }
        _ if json_lines => Err(Error::input("`--json-lines` needs a coupled model, with ports")),
        _ => Job::lone(context),
    }
}
