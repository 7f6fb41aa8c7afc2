//! What the footers of a run's files say of their rows. Each is read once, unless its file changes.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use glam::IVec3;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::statistics::Statistics;
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::io::parquet::read::footer;

/// The places of the column `tick`, and of the first that says which cell a row is about.
const TICK_COLUMN: usize = 1;
const PLACE_COLUMN: usize = 2;

#[derive(Clone, Copy)]
pub(super) struct Synopsis {
    pub(super) rows: i64,
    pub(super) last_time: Option<Time>,
    /// The least and the greatest coordinates, if there are rows. Only the axes that the table has mean anything.
    pub(super) corners: Option<[IVec3; 2]>,
}

/// A file's length, and when it was last written.
type Stamp = (u64, Option<SystemTime>);

#[derive(Default)]
pub(super) struct Footers(Mutex<FxHashMap<PathBuf, (Stamp, Synopsis)>>);

impl Footers {
    pub(super) fn synopsis(&self, path: &Path) -> Result<Synopsis> {
        let file = fs::metadata(path).map_err(|cause| Error::cannot_read(path, cause))?;
        let stamp = (file.len(), file.modified().ok());
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(&(_, synopsis)) = known.get(path).filter(|(then, _)| *then == stamp) {
            return Ok(synopsis);
        }
        let footer = footer(path)?;
        let synopsis = Synopsis {
            rows: footer.file_metadata().num_rows(),
            last_time: footer.row_groups().iter().filter_map(last_time_in).max(),
            corners: footer.row_groups().iter().map(corners_of).reduce(enclosing),
        };
        known.insert(path.to_owned(), (stamp, synopsis));
        Ok(synopsis)
    }
}

pub(super) fn last_time_in(group: &RowGroupMetaData) -> Option<Time> {
    match group.columns().get(TICK_COLUMN)?.statistics()? {
        Statistics::Int64(ticks) => ticks.max_opt().map(|&tick| Time(tick)),
        _ => None,
    }
}

/// Along an axis that has no statistics, the rows may be anywhere.
fn corners_of(group: &RowGroupMetaData) -> [IVec3; 2] {
    let [mut min, mut max] = [IVec3::MIN, IVec3::MAX];
    for (axis, column) in group.columns().iter().skip(PLACE_COLUMN).take(3).enumerate() {
        if let Some(Statistics::Int32(known)) = column.statistics() {
            min[axis] = *known.min_opt().unwrap_or(&i32::MIN);
            max[axis] = *known.max_opt().unwrap_or(&i32::MAX);
        }
    }
    [min, max]
}

/// The corners of the box round two others.
pub(super) fn enclosing([min, max]: [IVec3; 2], [low, high]: [IVec3; 2]) -> [IVec3; 2] {
    [min.min(low), max.max(high)]
}
