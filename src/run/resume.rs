//! Takes up a run where its latest sound checkpoint left it.

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::checkpoint::{Checkpoints, Header, Intact, fingerprint};
use super::driver::Run;
use super::folder::Folder;
use super::inputs::locate;
use super::job::{Job, describe};
use super::output::{Output, destinations};
use super::record::stored::{RUN_FILE, holds_a_sweep};
use super::record::{Manifest, Seconds, Status, round_interval};
use crate::base::error::{Error, Result};
use crate::base::monitor::{Log, warn};
use crate::base::time::Time;
use crate::space::ranks::Ranks;

/// A run folder that has been locked and found fit to go on. Nothing in it has been changed yet.
pub(crate) struct Resumption {
    folder: Folder,
    pub(crate) manifest: Manifest,
    /// Where the file that the run was started from is now.
    pub(crate) main_file: Option<PathBuf>,
    /// What the run's inputs must hold.
    pub(crate) log: Log,
    until: Option<Time>,
    started: Instant,
}

impl Resumption {
    /// `until` takes the place of the end that the run had.
    pub(crate) fn open(path: &Path, until: Option<f64>, ranks: &Ranks) -> Result<Self> {
        let started = Instant::now();
        if holds_a_sweep(path) {
            return Err(Error::input(format!("{} holds a sweep, not a single run", path.display()))
                .help("give its `cellspace sweep` command again, which skips the runs that are complete"));
        }
        if !path.join(RUN_FILE).exists() {
            return Err(Error::input(format!(
                "there is no run to resume: {} is missing",
                path.join(RUN_FILE).display()
            ))
            .help("a run that was killed while reading its scenario has written nothing; repeat `cellspace run`"));
        }
        // Reading first leaves no lock file beside a file that is not a manifest.
        Manifest::read(path)?;
        let folder = Folder::lock(path, ranks)?;
        ranks.meet()?;
        let manifest = Manifest::read(path)?;
        if !manifest.resumable {
            return Err(Error::input(format!("the run in {} cannot be resumed", path.display()))
                .help("a script or JSON Lines steered it, or it has a part whose state cannot be saved"));
        }
        let mut log = Log::default();
        let main_file = locate(&manifest.inputs, path, &mut log)?;
        let until = until.map(|until| manifest.resolution.time(until).map_err(|error| error.in_place("--until")));
        let until = until.transpose()?.or(manifest.until.map(|until| until.tick));
        Ok(Self { folder, manifest, main_file, log, until, started })
    }

    pub(crate) fn path(&self) -> &Path {
        &self.folder.path
    }

    /// Whether the run has already come to the end that is asked for.
    pub(crate) fn is_complete(&self) -> bool {
        let Manifest { status, until, reached, .. } = &self.manifest;
        *status == Status::Complete && [until.map(|until| until.tick), Some(reached.tick)].contains(&self.until)
    }

    /// Restores the simulation of a job that has been made afresh from the manifest and the main file.
    pub(crate) fn resume(self, Job { build, options, .. }: Job) -> Result<Run> {
        options.check_realtime()?;
        let checkpoints = Checkpoints::new(&self.folder);
        let checkpoint = self.choose(&checkpoints)?;
        let Self { folder, mut manifest, until, started, .. } = self;
        let mut log = options.monitor.log();
        manifest.warnings.retain(|earlier| !log.warnings.contains(earlier));
        log.warnings.splice(..0, manifest.warnings.clone());
        drop(log);
        let mut built = options.monitor.lend(build)?;
        manifest.checkpoint_every = options.checkpoint_interval(manifest.resolution)?.or(manifest.checkpoint_every);
        manifest.until = until.map(|until| manifest.timestamp(until));
        manifest.ranks = folder.ranks.count();
        describe(&mut manifest, &mut built, true)?;
        if let Some(checkpoint) = &checkpoint {
            check_tables(checkpoint, &folder, &manifest)?;
            checkpoint.restore(built.0.as_mut())?;
        }

        folder.ranks.meet()?;

        let header = checkpoint.map(|checkpoint| checkpoint.header);
        (manifest.format_version, manifest.status, manifest.error) = (Manifest::FORMAT_VERSION, Status::Running, None);
        (manifest.version, manifest.threads) = (env!("CARGO_PKG_VERSION").to_owned(), rayon::current_num_threads());
        manifest.checkpoint = header.as_ref().map(|header| manifest.timestamp(header.tick));
        manifest.reached = manifest.checkpoint.unwrap_or_default();
        manifest.seconds = header.as_ref().map_or(Seconds::default(), |header| header.seconds);
        if let Some(header) = &header {
            // In this order, a kill at any point leaves no status or checkpoint that counts on rows which are gone.
            folder.save(&manifest)?;
            checkpoints.remove_after(header.tick)?;
            folder.ranks.meet()?;
        } else {
            folder.replace_run(&manifest)?;
        }
        manifest.seconds.setup += started.elapsed().as_secs_f64();
        let interval =
            header.as_ref().map_or(round_interval(until, manifest.resolution), |header| header.round_interval);
        Run::begin(built, manifest, Some(Output::new(folder, interval)), header.as_ref(), &options)
    }

    /// The latest checkpoint that is not damaged, or none if the run has to start again.
    fn choose(&self, checkpoints: &Checkpoints) -> Result<Option<Intact>> {
        let (ranks, manifest) = (&self.folder.ranks, &self.manifest);
        let mut times = ranks.gather(checkpoints.times()?)?.swap_remove(0);
        times.retain(|&time| manifest.resumable_from.is_none_or(|from| time >= from.tick));
        if manifest.status == Status::Complete {
            self.check_not_past(manifest.reached.tick)?;
            if times.is_empty() {
                let cause = format!("the run in {} is complete and has no checkpoint", self.folder.path.display());
                return Err(Error::input(cause).help("a run can be extended if it was made with `--checkpoint-every`"));
            }
        }
        for (place, &time) in times.iter().enumerate() {
            let damaged = match checkpoints.open(time, manifest)? {
                Err(damaged) => damaged,
                Ok(checkpoint) => {
                    self.check_not_past(time)?;
                    if checkpoint.header.run == fingerprint(manifest) {
                        return Ok(Some(checkpoint));
                    }
                    let file = self.folder.path.join(RUN_FILE);
                    let cause = format!("the scenario in {} has changed since the checkpoint was made", file.display());
                    return Err(Error::input(cause).help("put back the file as it was, or start a new run"));
                }
            };
            let remedy = match times.get(place + 1) {
                Some(&earlier) => format!("falling back to the one at time {}", manifest.resolution.units(earlier)),
                None if manifest.resumable_from.is_some() => break,
                None => "starting again from time 0".to_owned(),
            };
            if ranks.is_first() {
                warn(format_args!("the checkpoint {} is damaged or missing; {remedy}", damaged.display()));
            }
        }
        manifest.resumable_from.map_or(Ok(None), |from| {
            Err(Error::input(format!(
                "a program changed cells at time {}, and no sound checkpoint holds that",
                from.time
            ))
            .in_place(self.folder.path.display()))
        })
    }

    fn check_not_past(&self, reached: Time) -> Result<()> {
        let Some(until) = self.until.filter(|&until| until < reached) else { return Ok(()) };
        let [reached, until] = [reached, until].map(|time| self.manifest.resolution.units(time));
        Err(Error::input(format!("the run has reached time {reached} and cannot go back to {until}"))
            .in_place("--until"))
    }
}

/// Checks that the rows up to a checkpoint are still there.
fn check_tables(checkpoint: &Intact, run_folder: &Folder, manifest: &Manifest) -> Result<()> {
    let destinations = destinations(run_folder, manifest);
    if destinations.len() != checkpoint.header.tables.len() {
        return Err(Error::cannot_read(&checkpoint.path, "it is from a run with other spaces or ports"));
    }
    let Header { tables, retired, .. } = &checkpoint.header;
    let mut ranks = [(run_folder.ranks.rank(), tables)].into_iter().chain((run_folder.ranks.count()..).zip(retired));
    let verified = ranks.try_for_each(|(rank, tables)| {
        destinations.iter().zip(tables).try_for_each(|(table, &written)| table.of_rank(rank).verify(written))
    });
    verified.map_err(|error| error.help("the rows up to the checkpoint must be as the run left them"))
}
