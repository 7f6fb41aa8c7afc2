//! What a picture needs of a topology and `run.json` is too small for: names, edges and holes.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};

use crate::base::error::{Error, Result};
use crate::io::Draft;
use crate::io::parquet::read::{Batches, Wanted, column};
use crate::io::parquet::{cannot_write, write_batches};
use crate::topology::{CellId, Graph, Topology};

const ROWS_AT_A_TIME: usize = 1 << 16;

/// An edge of a graph, from a cell to one that reads it. Cells are given by their ids.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StoredEdge {
    pub(crate) from: u64,
    pub(crate) to: u64,
    pub(crate) weight: f64,
}

pub(super) fn write(folder: &Path, topology: &Topology) -> Result<()> {
    let ids = || (0..topology.bounds().volume()).map(CellId);
    if let (Topology::Graph(graph), None) = (topology, topology.grid()) {
        write_file(folder, "names", ids(), |cells| {
            let names = StringArray::from_iter_values(cells.iter().map(|&cell| graph.name(cell)));
            vec![("id", whole_numbers(cells, |cell| cell.0)), ("cell", Arc::new(names))]
        })?;
        write_file(folder, "edges", ids().flat_map(|cell| links_to(graph, cell)), |links| {
            let weights = Arc::new(Float64Array::from_iter_values(links.iter().map(|link| link.weight)));
            let (from, to) = (whole_numbers(links, |link| link.from), whole_numbers(links, |link| link.to));
            vec![("from", from), ("to", to), ("weight", weights)]
        })?;
    } else if topology.has_holes() {
        let mut holes = ids().filter(|&cell| !topology.contains(cell)).map(|cell| cell.0).peekable();
        let runs = std::iter::from_fn(|| {
            let mut run = holes.next().map(|first| first..first + 1)?;
            while holes.next_if_eq(&run.end).is_some() {
                run.end += 1;
            }
            Some(run)
        });
        write_file(folder, "holes", runs, |runs| {
            vec![("start", whole_numbers(runs, |run| run.start)), ("end", whole_numbers(runs, |run| run.end))]
        })?;
    }
    Ok(())
}

fn links_to(graph: &Graph, cell: CellId) -> impl Iterator<Item = StoredEdge> {
    let edges = graph.reads().incoming.of(cell).iter();
    edges.map(move |edge| StoredEdge { from: edge.other.into(), to: cell.0, weight: edge.weight })
}

fn whole_numbers<T>(rows: &[T], number: impl Fn(&T) -> u64) -> ArrayRef {
    Arc::new(Int64Array::from_iter_values(rows.iter().map(|row| number(row) as i64)))
}

fn write_file<T>(
    folder: &Path,
    name: &str,
    rows: impl Iterator<Item = T>,
    columns: impl Fn(&[T]) -> Vec<(&'static str, ArrayRef)>,
) -> Result<()> {
    let [target, path] = paths(folder, name);
    fs::create_dir_all(folder.join("layout")).map_err(|cause| Error::cannot_write(&target, cause))?;
    let draft = Draft { path, target };
    let written = write_batches(&draft.path, rows, ROWS_AT_A_TIME, |rows| RecordBatch::try_from_iter(columns(rows)));
    written.map_err(|cause| cannot_write(&draft.target, cause)).and_then(|()| draft.publish())
}

/// A file of the layout in a space's folder, and its draft.
pub(super) fn paths(folder: &Path, name: &str) -> [PathBuf; 2] {
    [format!("{name}.parquet"), format!(".{name}.tmp")].map(|file| folder.join("layout").join(file))
}

pub(super) fn read_names(folder: &Path) -> Result<Vec<String>> {
    read_file(folder, "names", |batch| {
        column::<StringArray>(batch, "cell")?.iter().map(|name| name.map(str::to_owned)).collect()
    })
}

pub(super) fn read_edges(folder: &Path, ids: u64) -> Result<Vec<StoredEdge>> {
    read_file(folder, "edges", |batch| {
        let (from, to) = (column::<Int64Array>(batch, "from")?, column::<Int64Array>(batch, "to")?);
        let weights = column::<Float64Array>(batch, "weight")?;
        let link =
            |row| StoredEdge { from: from.value(row) as u64, to: to.value(row) as u64, weight: weights.value(row) };
        (0..batch.num_rows()).map(link).map(|link| (link.from.max(link.to) < ids).then_some(link)).collect()
    })
}

pub(super) fn read_holes(folder: &Path, ids: u64) -> Result<Vec<Range<u64>>> {
    read_file(folder, "holes", |batch| {
        let (start, end) = (column::<Int64Array>(batch, "start")?, column::<Int64Array>(batch, "end")?);
        let runs = (0..batch.num_rows()).map(|row| start.value(row) as u64..end.value(row) as u64);
        runs.map(|run| (run.start < run.end && run.end <= ids).then_some(run)).collect()
    })
}

fn read_file<T>(folder: &Path, name: &str, rows: impl Fn(&RecordBatch) -> Option<Vec<T>>) -> Result<Vec<T>> {
    let [path, _] = paths(folder, name);
    let (mut batches, mut all) = (Batches::open(&path, &|_| Wanted::Plain, &|_| true)?, Vec::new());
    while let Some(batch) = batches.next_batch()? {
        all.extend(rows(&batch).ok_or_else(|| Error::cannot_read(&path, "it does not agree with run.json"))?);
    }
    Ok(all)
}
