//! The formats of files: text, tables, graphs, rasters, Golly's patterns, CD++'s files and Parquet.

pub(crate) mod cdpp;
mod compressed;
mod draft;
mod edges;
mod events;
pub(crate) mod geo;
mod golly;
mod matrix;
mod neighbors;
mod number;
pub(crate) mod parquet;
mod table;
mod text;

use std::path::{Component, Path, PathBuf};

pub(crate) use compressed::{read_unpacked, unpacked_name};
pub(crate) use draft::{Draft, write_bytes, write_whole};
pub(crate) use edges::{Edge, EdgeKind, GraphPart};
pub(crate) use events::EventColumns;
pub use events::read_events;
pub(crate) use golly::{BoundedGrid, Pattern, PatternFormat, Seam};
pub(crate) use matrix::parse_matrix;
pub(crate) use neighbors::read_graph;
pub(crate) use number::parse_number;
pub(crate) use table::{Row, Table};
pub(crate) use text::{aligned, check_fits, decode, excerpt, read_bytes, read_text, warn};

/// A file's extension in lower case; empty if it has none.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The relative path that leads from the folder `from` to `to`. Both must be canonical.
pub(crate) fn way_between(from: &Path, to: &Path) -> PathBuf {
    let shared = from.components().zip(to.components()).take_while(|(a, b)| a == b).count();
    from.components().skip(shared).map(|_| Component::ParentDir).chain(to.components().skip(shared)).collect()
}

/// The relative path that leads from `folder` to `file`. The folders of both must exist.
pub(crate) fn from_folder(folder: &Path, file: &Path) -> std::io::Result<PathBuf> {
    let canonical = |folder: &Path| Path::new(".").join(folder).canonicalize();
    let way = way_between(&canonical(folder)?, &canonical(file.parent().unwrap_or(Path::new("")))?);
    Ok(way.join(file.file_name().unwrap_or_default()))
}
