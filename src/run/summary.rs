//! What a finished run tells its caller.

use std::fmt;
use std::path::PathBuf;

use super::record::stored::RUN_FILE;
use super::record::{Aggregates, Manifest, Mode};
use crate::space::Transitions;

/// What a finished run came to. It prints as the lines with which `cellspace run` ends.
#[derive(Clone, Debug)]
pub struct Summary {
    pub(crate) manifest: Manifest,
    pub(crate) out: Option<PathBuf>,
    /// Each space's aggregates at the end.
    pub(crate) aggregates: Vec<Aggregates>,
}

impl Summary {
    /// The time at which the run ended.
    pub fn time(&self) -> f64 {
        self.manifest.reached.time
    }

    /// How many transitions were run.
    pub fn transitions(&self) -> Transitions {
        self.manifest.transitions
    }

    /// The warnings that the scenario and its run gave.
    pub fn warnings(&self) -> &[String] {
        &self.manifest.warnings
    }

    /// The last value in a column of the aggregates, such as `phase_burned`. With several spaces, put the space's name
    /// and a dot before it.
    pub fn aggregate(&self, name: &str) -> Option<f64> {
        let (space, name) = self.manifest.space_of(name).ok()?;
        self.aggregates[space].iter().find(|(column, _)| column == name).map(|(_, value)| value.as_f64())
    }
}

/// A count with its digits in groups of three.
fn grouped(count: u64) -> String {
    indicatif::HumanCount(count).to_string()
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Manifest { reached, seconds, transitions, spaces, ports, cells, rows, .. } = &self.manifest;
        let cells = match &spaces[..] {
            [] => String::new(),
            _ if spaces.iter().any(|space| space.grid.as_ref().is_some_and(|grid| grid.endless)) => {
                "an endless plane ".to_owned()
            }
            _ => format!("{} cells ", grouped(*cells)),
        };
        let count = grouped(transitions.internal + transitions.external + transitions.confluent);
        write!(f, "Ran {cells}to time {} in {:.2} s", reached.time, seconds.setup + seconds.simulate)?;
        write!(f, " ({count} transitions).")?;
        let Some(out) = &self.out else { return Ok(()) };
        write!(f, "\nOutput is in {}: {RUN_FILE}", out.display())?;
        match &spaces[..] {
            [] => {}
            [space] if space.mode == Mode::None => write!(f, ", aggregates/")?,
            [_] => write!(f, ", cells/ ({} rows), aggregates/", grouped(*rows))?,
            _ => write!(f, ", spaces/ ({} rows)", grouped(*rows))?,
        }
        if matches!(&spaces[..], [space] if !space.probes.is_empty()) {
            write!(f, ", probes/")?;
        }
        if ports.is_empty() { Ok(()) } else { write!(f, ", ports/") }
    }
}
