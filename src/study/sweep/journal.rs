//! What became of each run. Every rank appends to a file of its own, a line of JSON at a time.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::dataset::Dataset;
use crate::base::error::{Error, Result};
use crate::base::field::Value;
use crate::io::{extension, from_folder};
use crate::run::checksum;
use crate::run::record::InputFile;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct RunEntry {
    pub(super) run: u64,
    /// None if the run is complete.
    pub(super) error: Option<String>,
    pub(super) time: Option<f64>,
    pub(super) seconds: f64,
    pub(super) aggregates: Vec<(String, Exact)>,
}

/// A value in a form that JSON keeps even if it is not finite.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Exact {
    Int(i64),
    FloatBits(u64),
}

impl From<Value> for Exact {
    fn from(value: Value) -> Self {
        match value {
            Value::Int(int) => Self::Int(int),
            Value::Float(float) => Self::FloatBits(float.to_bits()),
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum JournalLine {
    Run(RunEntry),
    /// A file that a complete run was built from. Its path starts from the scenario's folder.
    Input {
        path: PathBuf,
        crc32: u32,
    },
}

#[derive(Default)]
pub(super) struct SweepJournal {
    entries: BTreeMap<u64, RunEntry>,
    inputs: BTreeSet<(PathBuf, u32)>,
}

impl SweepJournal {
    pub(super) fn read(dataset: &Dataset, run_count: u64) -> Result<Self> {
        let (folder, mut journal) = (dataset.private("journal"), Self::default());
        let mut read = || -> io::Result<()> {
            for file in fs::read_dir(&folder)? {
                for line in BufReader::new(File::open(file?.path())?).split(b'\n') {
                    // A line that a kill has cut short counts for nothing, and its run is made again.
                    match serde_json::from_slice(&line?) {
                        Ok(JournalLine::Run(entry)) if entry.run < run_count && !journal.is_complete(entry.run) => {
                            journal.entries.insert(entry.run, entry);
                        }
                        Ok(JournalLine::Input { path, crc32 }) => _ = journal.inputs.insert((path, crc32)),
                        _ => {}
                    }
                }
            }
            Ok(())
        };
        read().map_err(|cause| Error::cannot_read(&folder, cause))?;
        Ok(journal)
    }

    /// In the order of the runs.
    pub(super) fn entries(&self) -> impl Iterator<Item = &RunEntry> + Clone {
        self.entries.values()
    }

    pub(super) fn complete(&self) -> impl Iterator<Item = &RunEntry> {
        self.entries().filter(|entry| entry.error.is_none())
    }

    pub(super) fn is_complete(&self, run: u64) -> bool {
        self.entries.get(&run).is_some_and(|entry| entry.error.is_none())
    }

    /// Refuses to mix runs from different versions of a file.
    pub(super) fn check_inputs(&self, scenario_folder: &Path) -> Result<()> {
        for (path, crc32) in &self.inputs {
            let path = scenario_folder.join(path);
            let now = File::open(&path).and_then(checksum).map_err(|cause| Error::cannot_read(&path, cause))?;
            if now.1 != *crc32 {
                return Err(changed(&path));
            }
        }
        Ok(())
    }

    /// Each rank holds its own runs to one version of a file, and this compares the ranks.
    pub(super) fn check_one_version(&self, scenario_folder: &Path) -> Result<()> {
        let twice = self.inputs.iter().zip(self.inputs.iter().skip(1)).find(|(one, next)| one.0 == next.0);
        twice.map_or(Ok(()), |((path, _), _)| Err(changed(&scenario_folder.join(path))))
    }
}

fn changed(path: &Path) -> Error {
    Error::input(format!("{} has changed since the sweep began", path.display()))
        .help("put back the file as it was, or start again with `--overwrite`")
}

pub(super) struct JournalWriter {
    path: PathBuf,
    file: File,
    scenario_folder: PathBuf,
    /// The checksum of each input of a complete run, by its path from the scenario's folder.
    noted: FxHashMap<PathBuf, u32>,
}

impl JournalWriter {
    pub(super) fn open(dataset: &Dataset, earlier: &SweepJournal, rank: usize, scenario_folder: &Path) -> Result<Self> {
        let path = dataset.private("journal").join(format!("{rank}.jsonl"));
        let file = File::options().create(true).append(true).open(&path);
        // The line feed ends whatever an earlier process left unfinished.
        let file = file
            .and_then(|mut file| file.write_all(b"\n").map(|()| file))
            .map_err(|cause| Error::cannot_write(&path, cause))?;
        Ok(Self {
            path,
            file,
            scenario_folder: scenario_folder.to_owned(),
            noted: earlier.inputs.iter().cloned().collect(),
        })
    }

    /// Notes the files that a complete run was built from, and refuses those that earlier runs had otherwise.
    pub(super) fn add_inputs(&mut self, inputs: &[InputFile]) -> Result<()> {
        // A TOML scenario is compared by its settings, so that its comments and replicates may change.
        let is_settings = inputs.first().is_some_and(|main| extension(main.path.as_ref()) == "toml");
        for &InputFile { ref path, crc32, .. } in &inputs[usize::from(is_settings)..] {
            let file = Path::new(path);
            let path = from_folder(&self.scenario_folder, file).map_err(|cause| Error::cannot_read(file, cause))?;
            match self.noted.get(&path).copied().unwrap_or(crc32) {
                earlier if earlier != crc32 => return Err(changed(file)),
                _ if self.noted.insert(path.clone(), crc32).is_none() => {
                    self.write(&JournalLine::Input { path, crc32 })?
                }
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn add(&mut self, entry: RunEntry) -> Result<()> {
        self.write(&JournalLine::Run(entry))
    }

    fn write(&mut self, line: &JournalLine) -> Result<()> {
        let text = serde_json::to_string(line).map_err(io::Error::from);
        let written = text.and_then(|text| self.file.write_all((text + "\n").as_bytes()));
        written.map_err(|cause| Error::cannot_write(&self.path, cause))
    }
}
