//! All that a run writes: a recorder for each space, a table for each port, and checkpoints that agree with them.

use super::checkpoint::{Checkpoints, Header, fingerprint};
use super::folder::Folder;
use super::record::stored::{sync_file, sync_folder};
use super::record::{Aggregates, Destination, Manifest, Places, Recorder, Subject, TableShape, TableWriter, Written};
use super::simulation::Simulation;
use crate::base::error::Result;
use crate::base::time::Time;
use crate::space::AnySpace;

pub(super) struct Output {
    pub(super) folder: Folder,
    recorders: Vec<Recorder>,
    ports: Vec<TableWriter>,
    round_interval: Time,
    /// See [`Header::retired`].
    retired: Vec<Vec<Written>>,
}

/// Every table of a run, in the order in which checkpoints count their files.
pub(super) fn destinations(folder: &Folder, manifest: &Manifest) -> Vec<Destination> {
    let rank = folder.ranks.rank();
    manifest.table_folders().map(|table| Destination { folder: folder.path.join(table), rank }).collect()
}

impl Output {
    pub(super) fn new(folder: Folder, round_interval: Time) -> Self {
        Self { folder, recorders: Vec::new(), ports: Vec::new(), round_interval, retired: Vec::new() }
    }

    /// Opens the tables: empty, or cut back to where a checkpoint left them.
    pub(super) fn open(
        &mut self,
        manifest: &Manifest,
        simulation: &mut dyn Simulation,
        subjects: &[Subject],
        from: Option<&Header>,
    ) -> Result<()> {
        let written = |table: usize| from.map_or(Written::default(), |header| header.tables[table]);
        let (Folder { path, ranks, .. }, interval, mut opened) = (&self.folder, self.round_interval, 0);
        for (index, (info, subject)) in manifest.spaces.iter().zip(subjects).enumerate() {
            let (space, tables) =
                (simulation.space(index), Vec::from_iter((opened..).take(info.tables().count()).map(written)));
            opened += tables.len();
            let mut recorder = Recorder::open(path, ranks, info, space, &subject.recording, interval, &tables)?;
            if let Some(header) = from {
                recorder.resume(space, header.tick, header.arrears.as_deref())?;
            }
            self.recorders.push(recorder);
        }
        let port_tables = destinations(&self.folder, manifest).into_iter().enumerate().skip(opened);
        for (port, (index, destination)) in manifest.ports.iter().zip(port_tables) {
            let places = if port.names_cells { Places::Names } else { Places::None };
            let table = TableShape { resolution: manifest.resolution, places, fields: port.fields.clone() };
            self.ports.push(TableWriter::open(destination, table, written(index), false)?);
        }
        if let Some(header) = from.filter(|_| ranks.is_first()) {
            self.retired.clone_from(&header.retired);
            for (index, table) in destinations(&self.folder, manifest).iter().enumerate() {
                let parts = |rank: usize| self.retired.get(rank - ranks.count())?.get(index).map(|table| table.parts);
                table.cut_back_from_rank(ranks.count(), |rank| parts(rank).unwrap_or(0))?;
            }
        }
        Ok(())
    }

    pub(super) fn needs_every_instant(&self) -> bool {
        self.recorders.iter().any(Recorder::needs_every_instant)
    }

    /// Whether the aggregates of this instant hold a NaN that those before them did not.
    pub(super) fn has_new_nan(&self, now: Time) -> bool {
        self.recorders.iter().any(|recorder| recorder.new_nan_at == Some(now))
    }

    /// The next time that gets rows whether or not anything happens then.
    pub(super) fn next_stop(&self) -> Time {
        self.recorders.iter().map(Recorder::next_stop).min().unwrap_or(Time::NEVER)
    }

    /// As [`Recorder::run_spell`], for a space that is the whole simulation.
    pub(super) fn run_spell(
        &mut self,
        space: &mut dyn AnySpace,
        until: Time,
        recorded: &mut Option<Time>,
    ) -> Result<()> {
        self.recorders[0].run_spell(space, until, recorded)
    }

    /// Records an instant whose rounds are over.
    pub(super) fn record(&mut self, simulation: &mut dyn Simulation, now: Time) -> Result<()> {
        for (index, recorder) in self.recorders.iter_mut().enumerate() {
            recorder.record(simulation.space(index), now)?;
        }
        self.drain_ports(simulation)
    }

    fn drain_ports(&mut self, simulation: &mut dyn Simulation) -> Result<()> {
        let mut outcome = Ok(());
        for (index, writer) in self.ports.iter_mut().enumerate() {
            simulation.drain_port(index, &mut |time, cell, values| {
                if outcome.is_ok() {
                    outcome = writer.push_row(time, cell, values);
                }
            });
        }
        outcome
    }

    /// Adds the rows that only the end of a run gets, and returns each space's last aggregates.
    pub(super) fn finish(&mut self, simulation: &mut dyn Simulation) -> Result<Vec<Aggregates>> {
        let now = simulation.now();
        let recorders = self.recorders.iter_mut().enumerate();
        recorders.map(|(index, recorder)| recorder.finish(simulation.space(index), now)).collect()
    }

    fn writers(&mut self) -> impl Iterator<Item = &mut TableWriter> {
        self.recorders.iter_mut().flat_map(Recorder::writers).chain(&mut self.ports)
    }

    /// Puts every row so far in a closed file. A table that fails does not keep the others from closing.
    pub(super) fn flush(&mut self, simulation: &mut dyn Simulation) -> Result<()> {
        let drained = self.drain_ports(simulation);
        let spaces =
            self.recorders.iter_mut().enumerate().map(|(index, recorder)| recorder.flush(simulation.space(index)));
        spaces.chain(self.ports.iter_mut().map(TableWriter::flush)).fold(drained, Result::and)
    }

    /// The rows in each table's closed files.
    pub(super) fn rows(&mut self) -> Vec<u64> {
        let mut rows: Vec<u64> = self.writers().map(|writer| writer.written().rows).collect();
        for tables in &self.retired {
            rows.iter_mut().zip(tables).for_each(|(rows, table)| *rows += table.rows);
        }
        rows
    }

    /// Waits until the closed files and the layout would survive a power cut.
    pub(super) fn sync(&mut self, manifest: &Manifest) -> Result<()> {
        self.writers().try_for_each(TableWriter::sync)?;
        let spaces = manifest.spaces.iter().filter(|_| self.folder.ranks.is_first());
        for [file, _] in spaces.flat_map(|space| space.layout_paths(&self.folder.path)) {
            sync_file(&file)?;
            file.ancestors().skip(1).take(2).for_each(sync_folder);
        }
        Ok(())
    }

    /// Saves the instant that was last recorded.
    pub(super) fn checkpoint(&mut self, manifest: &Manifest, simulation: &mut dyn Simulation) -> Result<()> {
        self.flush(simulation)?;
        self.sync(manifest)?;
        let header = Header {
            tick: simulation.now(),
            run: fingerprint(manifest),
            tables: self.writers().map(|writer| writer.written()).collect(),
            retired: self.retired.clone(),
            ranks: Some(self.folder.ranks.count()),
            round_interval: self.round_interval,
            seconds: manifest.seconds,
            // Only a lone space can be changed.
            arrears: manifest
                .has_changes_after(simulation.now())
                .then(|| self.recorders[0].arrears(simulation.space(0))),
        };
        let checkpoints = Checkpoints::new(&self.folder);
        checkpoints.write(&header, simulation)?;
        // The older ones are needed until every rank has this one.
        self.folder.ranks.meet()?;
        checkpoints.remove_old()
    }
}
