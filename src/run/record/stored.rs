//! What the folders of runs and of sweeps have in common: versioned files, a lock, and parts that are theirs alone.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::base::error::{Error, Result};

pub(crate) const RUN_FILE: &str = "run.json";
pub(crate) const SWEEP_FILE: &str = "sweep.json";
pub(crate) const LOCK_FILE: &str = ".lock";
pub(crate) const CHECKPOINTS: &str = "checkpoints";
/// The folders that a run may make.
pub(crate) const RUN_FOLDERS: [&str; 7] = [CHECKPOINTS, "cells", "aggregates", "probes", "layout", "spaces", "ports"];

pub(crate) fn holds_a_sweep(folder: &Path) -> bool {
    folder.join(SWEEP_FILE).is_file() && !folder.join(RUN_FILE).exists()
}

/// Reads a JSON file with a `format_version`, which is looked at first because a later format may have any shape.
pub(crate) fn read_versioned<T: DeserializeOwned>(path: &Path, latest: u32) -> Result<T> {
    #[derive(Deserialize)]
    struct Versioned {
        format_version: u32,
    }
    let bytes = fs::read(path).map_err(|cause| Error::cannot_read(path, cause))?;
    let json = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes);
    let malformed = |cause| Error::cannot_read(path, cause);
    let Versioned { format_version } = serde_json::from_slice(json).map_err(malformed)?;
    if format_version > latest {
        return Err(later_format(path, format_version, latest));
    }
    serde_json::from_slice(json).map_err(malformed)
}

pub(crate) fn later_format(path: &Path, found: u32, latest: u32) -> Error {
    Error::cannot_read(path, format_args!("it has format {found}, and this version reads up to {latest}"))
        .help("install a later cellspace")
}

/// Keeps other writers out of a folder. The system releases the lock when the process ends, however it does.
pub(crate) fn lock_folder(folder: &Path) -> Result<File> {
    let lock = File::options().create(true).append(true).open(folder.join(LOCK_FILE));
    let lock = lock.map_err(|cause| Error::cannot_write(folder, cause))?;
    // Some cluster file systems have no locks at all, which must not stop runs there.
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        return Err(Error::input(format!("{} is in use by another process", folder.display()))
            .help("wait for that to end, or stop it"));
    }
    Ok(lock)
}

/// Refuses to replace the `parts` of a folder while one of them holds an input of what is about to run.
pub(crate) fn spare_inputs(folder: &Path, parts: &[&str], inputs: &[impl AsRef<Path>]) -> Result<()> {
    let Ok(folder) = folder.canonicalize() else { return Ok(()) };
    let is_inside = |input: &Path| {
        input.canonicalize().is_ok_and(|input| parts.iter().any(|part| input.starts_with(folder.join(part))))
    };
    match inputs.iter().map(AsRef::as_ref).find(|input| is_inside(input)) {
        Some(input) => Err(Error::input(format!("the input {} lies where the output would go", input.display()))
            .help("choose another `--out`, or copy the file elsewhere")),
        None => Ok(()),
    }
}

/// Takes a file or folder that is not there for an empty one.
pub(crate) fn unless_missing(outcome: io::Result<()>) -> io::Result<()> {
    outcome.or_else(|cause| if cause.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(cause) })
}

/// Removes a file or a folder, if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    unless_missing(if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) })
        .map_err(|cause| Error::cannot_write(path, cause))
}

/// Removes the files of a folder whose names are `own`, and then the folder, unless others are left in it.
pub(crate) fn remove_own(folder: &Path, is_own: impl Fn(&str) -> bool) -> Result<()> {
    let remove = || {
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            if entry.file_name().to_str().is_some_and(&is_own) && entry.file_type()?.is_file() {
                fs::remove_file(entry.path())?;
            }
        }
        _ = fs::remove_dir(folder);
        Ok(())
    };
    unless_missing(remove()).map_err(|cause| Error::cannot_write(folder, cause))
}

/// Whether a name is `pattern` with a number in place of each `#`.
pub(crate) fn is_numbered(name: &str, pattern: &str) -> bool {
    let mut pieces = pattern.split('#');
    let start = pieces.next().and_then(|start| name.strip_prefix(start));
    let rest = pieces.fold(start, |rest, piece| {
        let after = rest?.trim_start_matches(|letter: char| letter.is_ascii_digit());
        after.strip_prefix(piece).filter(|_| Some(after) != rest)
    });
    rest == Some("")
}

/// Waits until a file would survive a power cut.
pub(crate) fn sync_file(path: &Path) -> Result<()> {
    let synced = File::options().write(true).open(path).and_then(|file| file.sync_all());
    synced.map_err(|cause| Error::cannot_write(path, cause))
}

/// Makes the names in a folder last, on the systems that can.
pub(crate) fn sync_folder(folder: &Path) {
    _ = File::open(folder).and_then(|folder| folder.sync_all());
}
