//! Reads a run folder back.

use std::collections::BTreeMap;
use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::IVec3;

use super::footers::{Footers, Synopsis, enclosing};
use super::layout::{self, StoredEdge};
use super::manifest::{Manifest, SpaceInfo, Status};
use super::parts::Destination;
use super::rows::{Decoder, RowStream};
use super::settings::Mode;
use super::table::Places;
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::io::parquet::read::verify;
use crate::topology::Region;

/// A run that is stored in a folder.
pub struct RunFolder {
    pub(crate) path: PathBuf,
    pub(crate) manifest: Manifest,
    footers: Footers,
}

impl RunFolder {
    /// Opens the folder of a run, finished or not.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let path = folder.as_ref().to_owned();
        Ok(Self { manifest: Manifest::read(&path)?, path, footers: Footers::default() })
    }

    /// Whether the run came to its end.
    pub fn is_complete(&self) -> bool {
        self.manifest.status == Status::Complete
    }

    /// The last time that the run is known to have reached.
    pub fn time(&self) -> f64 {
        self.manifest.reached.time
    }

    /// The space with this name, or else the first.
    pub(crate) fn space(&self, name: Option<&str>) -> Result<&SpaceInfo> {
        let spaces = &self.manifest.spaces;
        spaces.iter().find(|space| name.is_none_or(|name| space.name == name)).ok_or_else(|| match name {
            Some(name) => Error::input(format!("the run in {} has no space `{name}`", self.path.display()))
                .suggest(name, spaces.iter().map(|space| &space.name).filter(|name| !name.is_empty())),
            None if self.manifest.status == Status::Running && self.manifest.ports.is_empty() => {
                Error::input(format!("the run in {} has recorded no cells yet", self.path.display()))
            }
            None => Error::input(format!("the run in {} has no cell space", self.path.display())),
        })
    }

    /// The rows of cells in time order, with a column for each of `fields`, which index [`SpaceInfo::fields`].
    /// Most of the rows before `since` are passed over, but some of them may come.
    pub(crate) fn cells_since(&self, space: &SpaceInfo, fields: &[usize], since: Time) -> Result<RowStream> {
        let fields = fields.iter().map(|&field| space.fields[field].clone()).collect();
        let region = space.grid.as_ref().map(|grid| grid.region);
        let mut decoder = Decoder::new(space.places(), fields, region, self.names(space)?);
        decoder.since = since;
        Ok(RowStream::new(decoder, self.parts_since(&space.table("cells"), since)?))
    }

    /// The rows of aggregates, with a column for each of [`SpaceInfo::aggregates`].
    pub(crate) fn aggregates(&self, space: &SpaceInfo) -> Result<RowStream> {
        let decoder = Decoder::new(Places::None, space.aggregates.clone(), None, Vec::new());
        Ok(RowStream::new(decoder, self.parts(&space.table("aggregates"))?))
    }

    /// The rows of probes in time order, with a column for each of `fields`, which index [`SpaceInfo::fields`].
    pub(crate) fn probes(&self, space: &SpaceInfo, fields: &[usize]) -> Result<RowStream> {
        let fields = fields.iter().map(|&field| space.fields[field].clone()).collect();
        let names = space.probes.iter().map(|probe| probe.name.clone()).collect();
        Ok(RowStream::new(Decoder::new(Places::Probes, fields, None, names), self.parts(&space.table("probes"))?))
    }

    /// The names of cells in the order of their ids; empty on a grid, or if no cells were recorded.
    pub(crate) fn names(&self, space: &SpaceInfo) -> Result<Vec<String>> {
        if space.grid.is_some() || space.mode == Mode::None {
            return Ok(Vec::new());
        }
        layout::read_names(&self.path.join(&space.folder))
    }

    /// The edges between named cells.
    pub(crate) fn edges(&self, space: &SpaceInfo) -> Result<Vec<StoredEdge>> {
        match self.names(space)?.len() {
            0 => Ok(Vec::new()),
            ids => layout::read_edges(&self.path.join(&space.folder), ids as u64),
        }
    }

    /// The positions that hold no cell, as ascending ranges of places in reading order within the grid's bounds.
    pub(crate) fn holes(&self, space: &SpaceInfo) -> Result<Vec<Range<u64>>> {
        match space.grid.as_ref().filter(|grid| grid.has_holes && space.mode != Mode::None) {
            Some(grid) => layout::read_holes(&self.path.join(&space.folder), grid.bounds.volume()),
            None => Ok(Vec::new()),
        }
    }

    /// The smallest box round all rows of a grid, from the files' footers alone; none if there are no rows.
    pub(crate) fn extent(&self, space: &SpaceInfo) -> Result<Option<Region>> {
        let Some(grid) = &space.grid else { return Ok(None) };
        let corners = self.synopses_of_cells(space)?.filter_map(|synopsis| synopsis.corners).reduce(enclosing);
        Ok(corners.map(|[least, most]| {
            let (mut min, mut max) = (grid.region.min, grid.region.end() - 1);
            for axis in 0..grid.dimensions {
                (min[axis], max[axis]) = (least[axis].max(min[axis]), most[axis].min(max[axis]));
            }
            Region::new(min, max.saturating_sub(min).saturating_add(IVec3::ONE))
        }))
    }

    /// The time of the last row of cells, from the files' footers alone.
    pub(crate) fn last_time(&self, space: &SpaceInfo) -> Result<Option<Time>> {
        Ok(self.synopses_of_cells(space)?.filter_map(|synopsis| synopsis.last_time).max())
    }

    fn synopses_of_cells(&self, space: &SpaceInfo) -> Result<impl Iterator<Item = Synopsis>> {
        Ok(self.described_parts(&space.table("cells"))?.into_iter().flatten().map(|(_, synopsis)| synopsis))
    }

    /// Checks that every table has all of its rows, and that no page of it or of the layout is damaged.
    pub fn verify(&self) -> Result<()> {
        for table in self.manifest.table_folders() {
            self.parts(&table)?.iter().flatten().try_for_each(|part| verify(part))?;
        }
        let layout = self.manifest.spaces.iter().flat_map(|space| space.layout_paths(&self.path));
        layout.map(|[file, _]| file).try_for_each(|file| verify(&file))
    }

    /// Each rank's files of a table, in order.
    pub(crate) fn parts(&self, table: &str) -> Result<Vec<Vec<PathBuf>>> {
        self.parts_since(table, Time::ZERO)
    }

    /// The same, without the files that end before `since`.
    fn parts_since(&self, table: &str, since: Time) -> Result<Vec<Vec<PathBuf>>> {
        let wanted =
            |(path, synopsis): (_, Synopsis)| synopsis.last_time.is_none_or(|last| last >= since).then_some(path);
        Ok(self
            .described_parts(table)?
            .into_iter()
            .map(|parts| parts.into_iter().filter_map(wanted).collect())
            .collect())
    }

    fn described_parts(&self, table: &str) -> Result<Vec<Vec<(PathBuf, Synopsis)>>> {
        let folder = self.path.join(table);
        let mut counts = BTreeMap::new();
        for entry in fs::read_dir(&folder).map_err(|cause| Error::cannot_read(&folder, cause))? {
            let entry = entry.map_err(|cause| Error::cannot_read(&folder, cause))?;
            if let Some((rank, _)) = entry.file_name().to_str().and_then(Destination::parse) {
                *counts.entry(rank).or_insert(0) += 1;
            }
        }
        if counts.is_empty() {
            return Err(Error::cannot_read(&folder, "its files are missing"));
        }
        // Going by count makes a gap in the numbers an error about the missing file.
        let files = |(rank, count)| {
            let destination = Destination { folder: folder.clone(), rank };
            let paths = (0..count).map(|number| destination.part(number));
            paths.map(|path| self.footers.synopsis(&path).map(|synopsis| (path, synopsis))).collect()
        };
        let parts: Vec<Vec<_>> = counts.into_iter().map(files).collect::<Result<_>>()?;
        if let Some(expected) = self.manifest.final_rows(table) {
            let found: i128 = parts.iter().flatten().map(|(_, synopsis)| i128::from(synopsis.rows)).sum();
            if found != i128::from(expected) {
                let cause = format!("its files hold {found} rows, and run.json says that {expected} were written");
                return Err(Error::cannot_read(&folder, cause).help("a file is missing, or is from another run"));
            }
        }
        Ok(parts)
    }
}
