//! A sweep's folder: one writer at a time, and each run's tables in a Hive partition.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::axis::label;
use super::design::Design;
use crate::base::error::{Error, Result};
use crate::base::random::name_key;
use crate::io::Draft;
use crate::run::record::stored::{RUN_FILE, SWEEP_FILE, is_numbered, lock_folder, read_versioned, remove};
use crate::run::record::{Manifest, remove_parts};
use crate::run::remove_run;
use crate::space::ranks::Ranks;

pub(super) const RUNS: &str = "runs.parquet";
pub(super) const STATISTICS: &str = "statistics";
/// Holds what is for the sweep itself: journals, final states and the runs under way.
const PRIVATE: &str = ".sweep";
pub(super) const RESULTS: [&str; 7] = [RUNS, "cells", "aggregates", "probes", "spaces", "ports", STATISTICS];

/// `sweep.json`: what decides each run's result.
#[derive(Serialize, Deserialize)]
pub(crate) struct Identity {
    format_version: u32,
    version: String,
    scenario: Json,
    /// Keys with their values, in order.
    pub(crate) vary: Vec<(String, Json)>,
    statistics: Vec<Json>,
    pub(crate) replicates: u64,
    #[serde(default)]
    same_seeds: bool,
    pub(crate) runs: u64,
}

impl Identity {
    /// It also stands for the journal and the final states.
    const FORMAT_VERSION: u32 = 1;

    pub(super) fn of(design: &Design) -> Self {
        Self {
            format_version: Self::FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            scenario: design.scenario.root.to_json(),
            vary: design.axes.iter().map(|axis| (axis.key.clone(), axis.to_json())).collect(),
            statistics: design.statistics.iter().map(|name| name.to_json()).collect(),
            replicates: design.replicates,
            same_seeds: design.same_seeds,
            runs: design.run_count(),
        }
    }

    pub(crate) fn read(folder: &Path) -> Result<Self> {
        read_versioned(&folder.join(SWEEP_FILE), Self::FORMAT_VERSION)
    }

    /// What keeps this sweep from going on with an earlier one.
    fn difference(&self, earlier: &Self) -> Option<&'static str> {
        let checks = [
            (self.scenario != earlier.scenario, "another scenario, seed or flags"),
            (self.vary != earlier.vary, "other values"),
            (self.same_seeds != earlier.same_seeds, "another choice of `same_seeds`"),
            (self.statistics != earlier.statistics, "other statistics"),
            (self.replicates < earlier.replicates, "more replicates"),
        ];
        checks.into_iter().find(|(differs, _)| *differs).map(|(_, what)| what)
    }
}

pub(super) struct Dataset {
    pub(super) path: PathBuf,
    _lock: Option<File>,
}

impl Dataset {
    /// Takes the folder for a new sweep, or for going on with the same one. The first rank does it for all.
    pub(super) fn open(path: &Path, identity: &Identity, overwrite: bool, ranks: &Ranks) -> Result<Self> {
        let claimed = if ranks.is_first() { Self::claim(path, identity, overwrite) } else { Ok(Self::unlocked(path)) };
        ranks.agree(claimed)
    }

    pub(super) fn unlocked(path: &Path) -> Self {
        Self { path: path.to_owned(), _lock: None }
    }

    fn claim(path: &Path, identity: &Identity, overwrite: bool) -> Result<Self> {
        let ours = || RESULTS.into_iter().map(|name| path.join(name));
        let earlier = || path.join(SWEEP_FILE).exists().then(|| Identity::read(path)).transpose();
        let is_new = earlier()?.is_none();
        let mut in_the_way = ours().filter(|_| is_new).chain([path.join(RUN_FILE)]);
        if let Some(found) = in_the_way.find(|found| found.exists()).or(path.is_file().then(|| path.to_owned())) {
            let cause = format!("{} is in the way, and is not from a sweep", found.display());
            return Err(Error::input(cause).help("choose another `--out`, or remove it yourself"));
        }
        let failed = |cause| Error::cannot_write(path, cause);
        fs::create_dir_all(path).map_err(failed)?;
        let lock = lock_folder(path)?;
        // Only this second look is safe from a race.
        match earlier()?.filter(|_| !overwrite).map(|earlier| identity.difference(&earlier)) {
            // The journal goes first, so that it never lists rows that are gone.
            None => {
                [PRIVATE, RUNS].into_iter().try_for_each(|old| remove(&path.join(old)))?;
                ours().try_for_each(|old| remove_results(&old))?;
            }
            Some(None) => {}
            Some(Some(what)) => {
                return Err(Error::input(format!("{} holds a sweep with {what}", path.display()))
                    .help("choose another `--out`, or replace it with `--overwrite`"));
            }
        }
        let dataset = Self { path: path.to_owned(), _lock: Some(lock) };
        remove(&dataset.private("work"))?;
        ["work", "journal", "final"]
            .iter()
            .try_for_each(|name| fs::create_dir_all(dataset.private(name)))
            .map_err(failed)?;
        let draft = dataset.draft(SWEEP_FILE);
        serde_json::to_vec_pretty(identity)
            .map_err(Into::into)
            .and_then(|json| fs::write(&draft.path, json))
            .map_err(failed)?;
        draft.publish()?;
        Ok(dataset)
    }

    pub(super) fn private(&self, name: &str) -> PathBuf {
        self.path.join(PRIVATE).join(name)
    }

    pub(super) fn work_folder(&self, run: u64) -> PathBuf {
        self.private("work").join(run.to_string())
    }

    /// Where a run's last state is kept for statistics.
    pub(super) fn final_state(&self, run: u64) -> PathBuf {
        self.private("final").join(run.to_string())
    }

    /// It lies where one that a kill has left is in nobody's way.
    pub(super) fn draft(&self, name: &str) -> Draft {
        Draft { path: self.private(name), target: self.path.join(name) }
    }

    /// Moves the tables of a finished run into their partitions.
    pub(super) fn take_tables(&self, design: &Design, run: u64, manifest: &Manifest) -> Result<()> {
        let partition = partition(design, run, 0..design.axes.len()).join(format!("run={run}"));
        for table in manifest.table_folders() {
            let (from, to) = (self.work_folder(run).join(&table), self.path.join(&table).join(&partition));
            remove_parts(&to)?;
            let move_parts = || {
                fs::create_dir_all(&to)?;
                fs::read_dir(&from)?
                    .try_for_each(|part| part.and_then(|part| fs::rename(part.path(), to.join(part.file_name()))))
            };
            move_parts().map_err(|cause| Error::cannot_write(&to, cause))?;
        }
        Ok(())
    }

    /// The folders that hold results.
    pub(super) fn folders(&self) -> Vec<String> {
        RESULTS.into_iter().filter(|name| self.path.join(name).is_dir()).map(str::to_owned).collect()
    }
}

/// Removes the tables and statistics of a sweep under one of its folders, and leaves what users have put there.
pub(super) fn remove_results(folder: &Path) -> Result<()> {
    let name_of = |folder: &Path| folder.file_name().unwrap_or_default().to_string_lossy().into_owned();
    if is_numbered(&name_of(folder), "run=#") {
        return remove_parts(folder);
    }
    if folder.ancestors().map(name_of).find(|name| !name.contains('=')).is_some_and(|name| name == STATISTICS) {
        remove_run(folder)?;
    }
    // The names of spaces and ports stand above the partitions.
    let holds_names = folder.ancestors().take(2).any(|above| above.ends_with("spaces")) || folder.ends_with("ports");
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) && (holds_names || name_of(&entry.path()).contains('=')) {
            remove_results(&entry.path())?;
        }
    }
    _ = fs::remove_dir(folder);
    Ok(())
}

/// The folders `column=value/...` of a run, for some of the axes.
pub(super) fn partition(design: &Design, run: u64, axes: impl Iterator<Item = usize>) -> PathBuf {
    let values = design.values(run);
    axes.map(|axis| format!("{}={}", design.axes[axis].column(), escaped(&label(&values[axis])))).collect()
}

/// A value as part of a folder's name. Readers of Hive partitions undo the percent signs.
fn escaped(value: &str) -> String {
    const LONGEST: usize = 50;
    let start = &value[..value.floor_char_boundary(LONGEST)];
    let is_plain = |place: usize, byte: u8| {
        byte.is_ascii_alphanumeric() || b"-_".contains(&byte) || (byte == b'.' && place + 1 < start.len())
    };
    let escape = |(place, byte): (usize, u8)| {
        if is_plain(place, byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") }
    };
    let rest = if start.len() < value.len() { format!("~{:016x}", name_key(value)) } else { String::new() };
    start.bytes().enumerate().map(escape).chain([rest]).collect()
}
