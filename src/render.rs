//! Recorded runs as pictures, pages and rasters.
//!
//! A `source` is one space of a run folder, and a `window` the flat part of it that is shown. Its rows are played back
//! (`replay`) to the times of a `timeline`, into `frames` of `blocks` of cells that are few enough to draw. From there
//! `picture` makes PNG and GIF files and `page` an HTML file. `export` keeps every cell.

mod animation;
mod arrange;
mod blocks;
mod canvas;
mod colors;
mod export;
mod figure;
mod frames;
mod layer;
mod map;
mod page;
mod picture;
mod replay;
mod source;
mod timeline;
mod window;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

pub(crate) use export::export;
pub(crate) use page::write_page;
pub(crate) use picture::{Request, write_picture};
pub(crate) use source::Selection;
pub(crate) use timeline::Pace;

use crate::error::{Error, Result};

/// The longest side that a map may be asked to have, in pixels.
pub(crate) const LARGEST_SIZE: i64 = 8192;

fn make_folder_of(path: &Path) -> Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all).map_err(|cause| Error::cannot_write(path, cause))
}

/// Writes a file under another name first, so that a failure leaves an earlier one as it was.
fn write_whole<T>(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> Result<T>) -> Result<T> {
    make_folder_of(path)?;
    let unfinished = path.with_added_extension(format!("{}.tmp", std::process::id()));
    let failed = |cause| Error::cannot_write(path, cause);
    let write_and_rename = || {
        let mut file = BufWriter::new(File::create(&unfinished).map_err(failed)?);
        let result = write(&mut file)?;
        file.flush().map_err(failed)?;
        drop(file);
        fs::rename(&unfinished, path).map_err(failed).map(|()| result)
    };
    write_and_rename().inspect_err(|_| _ = fs::remove_file(&unfinished))
}
