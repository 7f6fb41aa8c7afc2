//! Checksums of the files that a run was built from, so that it is not resumed from different ones.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::monitor::{Log, Monitor};
use crate::io::{read_bytes, way_between};
use crate::run::record::InputFile;

/// The length and checksum of all that `from` holds.
pub(crate) fn checksum(from: impl Read) -> io::Result<(u64, u32)> {
    let (mut from, mut hasher, mut length) = (BufReader::with_capacity(1 << 18, from), crc32fast::Hasher::new(), 0);
    while let bytes @ [_, ..] = from.fill_buf()? {
        let count = bytes.len();
        hasher.update(bytes);
        from.consume(count);
        length += count as u64;
    }
    Ok((length, hasher.finalize()))
}

/// An input as it was when it was read. It has no relative path yet, since the run folder may not exist.
pub(super) fn describe(path: &Path, monitor: &Monitor) -> Result<InputFile> {
    if monitor.log().file(path).is_none() {
        monitor.lend(|| read_bytes(path))?;
    }
    let (bytes, crc32) = monitor.log().file(path).unwrap_or_default();
    let describe = || -> io::Result<InputFile> {
        // A link to a scenario keeps its own folder, against which the scenario's paths were resolved.
        let absolute = std::path::absolute(path)?;
        let folder = absolute.parent().unwrap_or(&absolute).canonicalize()?;
        let path = folder.join(absolute.file_name().unwrap_or_default()).to_string_lossy().into_owned();
        Ok(InputFile { path, relative_path: String::new(), bytes, crc32 })
    };
    describe().map_err(|cause| Error::cannot_read(path, cause))
}

/// Fills in the way to each input from the run folder.
pub(super) fn relate(inputs: &mut [InputFile], run_folder: &Path) -> Result<()> {
    let from = run_folder.canonicalize().map_err(|cause| Error::cannot_read(run_folder, cause))?;
    for input in inputs {
        input.relative_path = way_between(&from, input.path.as_ref()).to_string_lossy().into_owned();
    }
    Ok(())
}

/// Finds the main file, and checks that every input is as it was. The log holds later readers to the same bytes.
///
/// Inputs are first looked for where they lay from the run folder, so that a moved or copied project uses its own.
pub(super) fn locate(inputs: &[InputFile], run_folder: &Path, log: &mut Log) -> Result<Option<PathBuf>> {
    let Some(main) = inputs.first() else { return Ok(None) };
    let has_moved = run_folder.join(&main.relative_path).is_file();
    let place = |input: &InputFile| {
        let (moved, original) = (run_folder.join(&input.relative_path), PathBuf::from(&input.path));
        let is_kept = !input.relative_path.starts_with("..");
        match (has_moved || is_kept) && (moved.exists() || !original.exists()) {
            true => moved
                .parent()
                .and_then(|folder| Some(folder.canonicalize().ok()?.join(moved.file_name()?)))
                .unwrap_or(moved),
            false => original,
        }
    };
    for input in inputs {
        let path = place(input);
        if !path.is_file() {
            let cause = format!("the run was made from {}, which is not there any more", path.display());
            return Err(Error::input(cause).help("put the file back"));
        }
        let now = File::open(&path).and_then(checksum).map_err(|cause| Error::cannot_read(&path, cause))?;
        log.note_file(&path, (input.bytes, input.crc32))?;
        log.note_file(&path, now)?;
    }
    Ok(Some(place(main)))
}
