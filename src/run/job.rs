//! The beginning of a run: its options, its folder and its first `run.json`.

use std::path::PathBuf;
use std::time::Instant;

use super::driver::Run;
use super::folder::{Folder, folder_name};
use super::inputs;
use super::output::Output;
use super::pacing::{self, WallClock};
use super::simulation::{RecordedPort, Simulation};
use crate::base::error::{Error, Result};
use crate::base::time::{Resolution, Time};
use crate::run::record::stored::{RUN_FOLDERS, spare_inputs};
use crate::run::record::{Manifest, Moment, PortInfo, Seconds, SpaceInfo, Status, Subject, round_interval};
use crate::space::Transitions;
use crate::space::ranks::Ranks;

/// How a run is made and where it goes.
#[derive(Clone, Debug)]
pub(crate) struct RunOptions {
    /// Without a folder, nothing is written.
    pub(crate) out: Option<PathBuf>,
    /// Whether an earlier run in the folder may be replaced.
    pub(crate) overwrite: bool,
    /// Without an end, the run lasts until nothing more is due.
    pub(crate) until: Option<Time>,
    pub(crate) resolution: Resolution,
    pub(crate) seed: u64,
    /// The resolved scenario: all that is needed, besides `inputs`, to build the simulation again.
    pub(crate) scenario: serde_json::Value,
    /// Every file that the simulation is built from, the main one first.
    pub(crate) inputs: Vec<PathBuf>,
    pub(crate) checkpoint_every: Option<Time>,
    /// False if the scenario alone does not decide the run, as when a script steers it.
    pub(crate) resumable: bool,
    /// Time units to a second of wall time.
    pub(crate) realtime: Option<f64>,
    /// Shows no progress bar.
    pub(crate) quiet: bool,
    /// The processes that share the run; the space must have been given the same.
    pub(crate) ranks: Ranks,
    /// When setting up began.
    pub(crate) started: Instant,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self {
            out: None,
            overwrite: false,
            until: None,
            resolution: Resolution::default(),
            seed: 0,
            scenario: serde_json::Value::Null,
            inputs: Vec::new(),
            checkpoint_every: None,
            resumable: true,
            realtime: None,
            quiet: false,
            ranks: Ranks::default(),
            started: Instant::now(),
        }
    }
}

impl RunOptions {
    fn check(&self) -> Result<()> {
        self.realtime.map_or(Ok(()), pacing::check_scale)?;
        if self.ranks.count() > 1 && (self.realtime.is_some() || !self.resumable) {
            return Err(not_distributed(if self.resumable { "a run in real time" } else { "a scenario script" }));
        }
        match self.checkpoint_every {
            Some(every) if every <= Time::ZERO => Err(Error::input("`--checkpoint-every` must be positive")),
            Some(_) if !self.resumable => Err(Error::input("a run that a script steers cannot have checkpoints")
                .help("leave out `--checkpoint-every`, or put the whole run in a scenario file")),
            _ => Ok(()),
        }
    }

    fn manifest(&self) -> Manifest {
        let moment = |tick| Moment { time: self.resolution.units(tick), tick };
        Manifest {
            format_version: Manifest::FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            status: Status::Running,
            error: None,
            seed: self.seed,
            resolution: self.resolution,
            until: self.until.map(moment),
            reached: Moment::default(),
            cells: 0,
            transitions: Transitions::default(),
            seconds: Seconds::default(),
            rows: 0,
            threads: rayon::current_num_threads(),
            ranks: self.ranks.count(),
            traffic: Vec::new(),
            resumable: self.resumable,
            checkpoint_every: self.checkpoint_every.map(moment),
            checkpoint: None,
            scenario: self.scenario.clone(),
            inputs: Vec::new(),
            spaces: Vec::new(),
            ports: Vec::new(),
        }
    }
}

fn not_distributed(what: &str) -> Error {
    Error::input(format!("{what} cannot be split over MPI ranks"))
        .help("only a lone grid space can; leave out `mpirun`")
}

impl<S: Simulation + ?Sized> Run<S> {
    /// Begins a run of what `build` makes. If that fails, the folder is left as it was found.
    pub(crate) fn start(options: RunOptions, build: impl FnOnce() -> Result<(Box<S>, Vec<Subject>)>) -> Result<Self> {
        options.check()?;
        let mut manifest = options.manifest();
        // Reading the inputs first leaves only a moment in which the folder exists without its manifest.
        if let Some(out) = options.out.as_deref().filter(|_| options.ranks.is_first()) {
            spare_inputs(out, &RUN_FOLDERS, &options.inputs)?;
            manifest.inputs = options.inputs.iter().map(|input| inputs::describe(input)).collect::<Result<_>>()?;
        }
        let claimed =
            options.out.as_deref().map(|out| Folder::claim(out, options.overwrite, &options.ranks)).transpose()?;
        let prepare = || {
            if let Some((folder, holds_a_run)) = claimed.as_ref().filter(|_| options.ranks.is_first()) {
                inputs::relate(&mut manifest.inputs, &folder.path)?;
                if !holds_a_run {
                    // A run that is killed during a long set-up can then be resumed too.
                    folder.save(&manifest)?;
                }
            }
            manifest.inputs = options.ranks.gather(std::mem::take(&mut manifest.inputs))?.swap_remove(0);
            let (mut simulation, subjects) = build()?;
            describe(&mut manifest, simulation.as_mut(), &subjects, claimed.is_some())?;
            options.ranks.meet().map(|()| (simulation, subjects))
        };
        let (simulation, subjects) = match prepare() {
            Ok(built) => built,
            Err(error) => {
                claimed.into_iter().filter(|(_, holds_a_run)| !holds_a_run).for_each(|(folder, _)| folder.give_back());
                return Err(error);
            }
        };
        if let Some((folder, _)) = &claimed {
            folder.replace_run(&manifest)?;
        }
        let output = claimed.map(|(folder, _)| Output::new(folder, round_interval(options.until, options.resolution)));
        let mut run = Self::begin(simulation, subjects, manifest, output, None, &options)?;
        if let Some(scale) = options.realtime {
            run.pace(Box::new(WallClock(Instant::now())), scale);
        }
        Ok(run)
    }
}

/// Checks that the simulation can be recorded and saved as asked, and enters its spaces and ports in the manifest.
pub(super) fn describe(
    manifest: &mut Manifest,
    simulation: &mut (impl Simulation + ?Sized),
    subjects: &[Subject],
    has_output: bool,
) -> Result<()> {
    if manifest.ranks > 1 && !simulation.is_distributed() {
        return Err(not_distributed("a graph or a coupled model"));
    }
    match simulation.check_saveable() {
        Err(error) if manifest.checkpoint_every.is_some() => return Err(error),
        saveable => manifest.resumable &= saveable.is_ok(),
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
        let folder = match subjects {
            [_] => String::new(),
            _ => format!("spaces/{}", folder_name(&subject.name, &mut taken)),
        };
        manifest.spaces.push(SpaceInfo::new(space, subject, folder)?);
    }
    manifest.cells = manifest.spaces.iter().fold(0, |cells, space| space.cells.saturating_add(cells));
    taken.clear();
    let port = |RecordedPort { name, names_cells, fields }| PortInfo {
        folder: format!("ports/{}", folder_name(&name, &mut taken)),
        name,
        names_cells,
        fields,
    };
    manifest.ports = simulation.ports().into_iter().map(port).collect();
    Ok(())
}
