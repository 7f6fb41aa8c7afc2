//! Plays a recording forwards.

use super::source::RecordedSpace;
use crate::base::error::Result;
use crate::base::time::Time;
use crate::run::record::{Mode, RowStream, StoredRows};

pub(super) struct Playback {
    stream: RowStream,
    mode: Mode,
    /// The column that says whether a row's cell is there, if one does.
    presence: Option<usize>,
    rows: StoredRows,
    taken: usize,
}

impl Playback {
    /// No time before `first` will be asked for.
    pub(super) fn new(source: &RecordedSpace, fields: &[usize], first: Time) -> Result<Self> {
        let mode = source.space.mode;
        let since = if mode == Mode::Snapshots { first } else { Time::ZERO };
        let marker = source.presence_field();
        let stream = source.run.cells_since(source.space, &[fields, marker.as_slice()].concat(), since)?;
        Ok(Self { stream, mode, presence: marker.map(|_| fields.len()), rows: StoredRows::default(), taken: 0 })
    }

    /// Gives `apply` each row that leads to the state at `time`, and whether its cell is there rather than removed.
    /// Those are the changes since the last call, or the snapshot.
    pub(super) fn advance(&mut self, time: Time, mut apply: impl FnMut(&StoredRows, usize, bool)) -> Result<()> {
        let earliest = if self.mode == Mode::Snapshots { time } else { Time::ZERO };
        loop {
            let times = &self.rows.times;
            let start = times.partition_point(|&row| row < earliest).max(self.taken);
            self.taken = times.partition_point(|&row| row <= time).max(start);
            for row in start..self.taken {
                let is_there = self.presence.is_none_or(|column| self.rows.columns[column].get(row).as_i64() != 0);
                apply(&self.rows, row, is_there);
            }
            if self.taken < times.len() {
                return Ok(());
            }
            let Some(rows) = self.stream.next().transpose()? else { return Ok(()) };
            (self.rows, self.taken) = (rows, 0);
        }
    }
}
