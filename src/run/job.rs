//! A scenario of any kind that has been read and checked, and how its run begins.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::driver::Run;
use super::folder::{Folder, folder_name};
use super::inputs;
use super::options::{RunOptions, not_distributed};
use super::output::Output;
use super::record::stored::{RUN_FOLDERS, spare_inputs};
use super::record::{Manifest, PortTable, Seconds, SpaceInfo, Status, Subject, Timestamp, round_interval};
use super::simulation::{RecordedPort, Simulation};
use crate::base::error::Result;
use crate::base::field::FieldInfo;
use crate::base::time::{Resolution, Time};
use crate::space::{Estimate, Transitions};

/// A simulation, and how each of its spaces is recorded.
pub(crate) type Built = (Box<dyn Simulation>, Vec<Subject>);

pub(crate) struct Job {
    /// Its monitor has the log of this job alone.
    pub(crate) options: RunOptions,
    /// Without an end, the run lasts until nothing more is due.
    pub(crate) until: Option<Time>,
    pub(crate) resolution: Resolution,
    pub(crate) seed: u64,
    /// The resolved scenario: all that is needed, besides `inputs`, to build the simulation again.
    pub(crate) scenario: serde_json::Value,
    /// Every file that the simulation is built from, the main one first if there is one.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) has_main_file: bool,
    /// False if the scenario alone does not decide the run, as when a script steers it.
    pub(crate) resumable: bool,
    /// When setting up began.
    pub(crate) started: Instant,
    pub(crate) memory: Estimate,
    /// Lines for `check`.
    pub(crate) description: Vec<String>,
    /// Warnings that only `check` gives.
    pub(crate) advice: Vec<String>,
    /// Each space's name and fields, in the order of the subjects.
    pub(crate) fields: Vec<(String, Vec<FieldInfo>)>,
    /// Takes the memory, so it is not called for `check`.
    pub(crate) build: Box<dyn FnOnce() -> Result<Built>>,
}

impl Job {
    pub(crate) fn new(build: impl FnOnce() -> Result<Built> + 'static) -> Self {
        Self {
            options: RunOptions::default(),
            until: None,
            resolution: Resolution::default(),
            seed: 0,
            scenario: serde_json::Value::Null,
            inputs: Vec::new(),
            has_main_file: false,
            resumable: true,
            started: Instant::now(),
            memory: Estimate { at_start: 0, at_most: 0 },
            description: Vec::new(),
            advice: Vec::new(),
            fields: Vec::new(),
            build: Box::new(build),
        }
    }

    /// For a run that nobody steers.
    pub(crate) fn warn_if_endless(&self) {
        if self.until.is_none() && !self.fields.is_empty() {
            let warning =
                "with no `until`, a run goes on until nothing more is due, which may be never; Ctrl-C stops it";
            self.options.monitor.warn(warning);
        }
    }

    /// Begins the run, which writes nothing unless it has a folder. If that fails, the folder is left as it was found.
    pub(crate) fn start(self, out: Option<&Path>) -> Result<Run> {
        let mut manifest = self.manifest()?;
        let Self { options, inputs, build, started, .. } = self;
        let RunOptions { ranks, monitor, .. } = &options;
        // Describing the inputs first leaves only a moment in which the folder exists without its manifest.
        if let Some(out) = out.filter(|_| ranks.is_first()) {
            spare_inputs(out, &RUN_FOLDERS, &inputs)?;
            manifest.inputs = inputs.iter().map(|input| inputs::describe(input, monitor)).collect::<Result<_>>()?;
        }
        let claimed = out.map(|out| Folder::claim(out, options.overwrite, ranks)).transpose()?;
        let prepare = || {
            if let Some((folder, holds_a_run)) = claimed.as_ref().filter(|_| ranks.is_first()) {
                inputs::relate(&mut manifest.inputs, &folder.path)?;
                if !holds_a_run {
                    // A run that is killed during a long set-up can then be resumed too.
                    folder.save(&manifest)?;
                }
            }
            manifest.inputs = ranks.gather(std::mem::take(&mut manifest.inputs))?.swap_remove(0);
            let mut built = monitor.lend(build)?;
            describe(&mut manifest, &mut built, claimed.is_some())?;
            ranks.meet().map(|()| built)
        };
        let built = match prepare() {
            Ok(built) => built,
            Err(error) => {
                claimed.into_iter().filter(|(_, holds_a_run)| !holds_a_run).for_each(|(folder, _)| folder.give_back());
                return Err(error);
            }
        };
        if let Some((folder, _)) = &claimed {
            monitor.lend(|| folder.replace_run(&manifest))?;
        }
        let interval = round_interval(manifest.until.map(|until| until.tick), manifest.resolution);
        let output = claimed.map(|(folder, _)| Output::new(folder, interval));
        manifest.seconds.setup = started.elapsed().as_secs_f64();
        Run::begin(built, manifest, output, None, &options)
    }

    fn manifest(&self) -> Result<Manifest> {
        self.options.check_realtime()?;
        Ok(Manifest {
            format_version: Manifest::FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            status: Status::Running,
            error: None,
            warnings: Vec::new(),
            seed: self.seed,
            resolution: self.resolution,
            until: self.until.map(|until| Timestamp::new(until, self.resolution)),
            reached: Timestamp::default(),
            cells: 0,
            transitions: Transitions::default(),
            seconds: Seconds::default(),
            rows: 0,
            tables: Default::default(),
            threads: rayon::current_num_threads(),
            ranks: self.options.ranks.count(),
            traffic: Vec::new(),
            resumable: self.resumable,
            checkpoint_every: self.options.checkpoint_interval(self.resolution)?,
            checkpoint: None,
            resumable_from: None,
            scenario: self.scenario.clone(),
            has_main_file: self.has_main_file,
            inputs: Vec::new(),
            spaces: Vec::new(),
            ports: Vec::new(),
        })
    }
}

/// Checks that the simulation can be recorded and saved as asked, and enters its spaces and ports in the manifest.
pub(super) fn describe(manifest: &mut Manifest, (simulation, subjects): &mut Built, has_output: bool) -> Result<()> {
    if manifest.ranks > 1 && !simulation.is_distributed() {
        return Err(not_distributed("a graph or a coupled model"));
    }
    match simulation.check_saveable() {
        Err(error) if manifest.checkpoint_every.is_some() => return Err(error),
        saveable => manifest.resumable &= saveable.is_ok(),
    }
    // A run that was begun without a table of its output goes on without one.
    let may_add_ports = manifest.spaces.is_empty() || !manifest.ports.is_empty();
    if has_output && may_add_ports && subjects.iter().any(|subject| subject.recording.output) {
        simulation.listen();
    }
    let mut taken = Vec::new();
    manifest.spaces.clear();
    for (index, subject) in subjects.iter().enumerate() {
        let space = simulation.space(index);
        if has_output {
            subject.recording.check(
                space.topology(),
                &space.schema().fields,
                manifest.until.map(|until| until.tick),
            )?;
        }
        let folder = match subjects[..] {
            [_] => String::new(),
            _ => format!("spaces/{}", folder_name(&subject.name, &mut taken)),
        };
        manifest.spaces.push(SpaceInfo::new(space, subject, folder)?);
    }
    manifest.cells = manifest.spaces.iter().fold(0, |cells, space| space.cells.saturating_add(cells));
    taken.clear();
    let port = |RecordedPort { name, names_cells, fields }| PortTable {
        folder: format!("ports/{}", folder_name(&name, &mut taken)),
        name,
        names_cells,
        fields,
    };
    manifest.ports = simulation.ports().into_iter().map(port).collect();
    Ok(())
}
