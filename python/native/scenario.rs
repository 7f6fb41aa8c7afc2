//! A scenario, and the runs and sweeps that start from it.

use std::num::NonZero;
use std::path::{Path, PathBuf};

use pyo3::prelude::*;

use super::calls::{Caller, briefly};
use super::run::HeldRun;
use super::setting;
use crate::base::memory::available;
use crate::run::{RunOptions, in_pool};
use crate::scenario::{Node, Scenario};
use crate::study::sweep::{Common, Design, Sweep};

/// Those of [`RunOptions`] that Python can set, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub(super) struct Choices {
    threads: Option<usize>,
    overwrite: bool,
    checkpoint_every: Option<f64>,
    realtime: Option<f64>,
}

impl Choices {
    pub(super) fn options(self, caller: &Caller) -> RunOptions {
        let (Self { threads, overwrite, checkpoint_every, realtime }, monitor) = (self, caller.monitor.clone());
        RunOptions { threads, overwrite, checkpoint_every, realtime, monitor, ..RunOptions::default() }
    }
}

/// It never changes, so any number of threads can start runs from it.
#[pyclass(frozen, name = "Scenario", module = "cellspace._native")]
pub(super) struct HeldScenario(Scenario);

impl HeldScenario {
    fn with(&self, options: RunOptions, run_folder: PathBuf) -> Scenario {
        let mut scenario = self.0.clone();
        (scenario.options, scenario.run_folder) = (options, run_folder);
        scenario
    }
}

#[pymethods]
impl HeldScenario {
    #[new]
    fn new(py: Python<'_>, file: Option<PathBuf>) -> PyResult<Self> {
        let empty = || Ok(Scenario::new(Path::new(""), Node::empty_table("the scenario")));
        briefly(py, || file.map_or_else(empty, Scenario::load).map(Self))
    }

    /// Without a key, all settings.
    fn get(&self, key: Option<&str>) -> Option<String> {
        key.map_or(Some(&self.0.root), |key| self.0.root.find(key)).map(|node| node.to_json().to_string())
    }

    /// A copy in which a key is set, or has one more element.
    fn changed(&self, key: &str, json: &str, adds: bool, place: &str) -> PyResult<Self> {
        let (mut scenario, change) = (self.0.clone(), if adds { Node::push } else { Node::set });
        change(&mut scenario.root, key, setting(json, place)?)?;
        Ok(Self(scenario))
    }

    /// What `cellspace check` says.
    fn check(&self, py: Python<'_>, caller: &Caller, choices: Choices, kept: PathBuf) -> PyResult<Vec<String>> {
        let scenario = self.with(choices.options(caller), kept);
        caller.watch(py, || {
            in_pool(Some(1), || {
                let job = scenario.job()?;
                job.advice.iter().for_each(|advice| caller.monitor.warn(advice));
                Ok(job.description)
            })
        })
    }

    /// `folder` has the files that the scenario names as `$run/...`, and gets the output unless this is a trial.
    fn start(
        &self,
        py: Python<'_>,
        caller: &Caller,
        choices: Choices,
        folder: PathBuf,
        trial: bool,
    ) -> PyResult<HeldRun> {
        let scenario = self.with(choices.options(caller), folder.clone());
        caller.watch(py, || if trial { scenario.trial() } else { scenario.start(folder) }).map(HeldRun::from)
    }

    fn sweep(
        &self,
        py: Python<'_>,
        caller: &Caller,
        choices: Choices,
        out: PathBuf,
        memory: Option<&str>,
    ) -> PyResult<()> {
        let RunOptions { threads, overwrite, monitor, ranks, .. } = choices.options(caller);
        let options = RunOptions { monitor: monitor.without_progress(), ..RunOptions::default() };
        let scenario = self.with(options, out.clone());
        caller.watch(py, || {
            let sweep = Sweep {
                design: Design::new(scenario, Vec::new(), Common { words: Vec::new(), keys: Vec::new() })?,
                threads: threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, NonZero::get)),
                memory: memory.map_or(Ok(available() / 5 * 4), |size| Node::from_flag(size, "memory").bytes())?,
                out,
                overwrite,
                monitor,
                ranks,
            };
            sweep.run()?.map_or(Ok(()), |summary| summary.check())
        })
    }
}
