//! Output that is whole or not there at all: it is written under another name, and then takes the old file's place.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};

/// The file that will become `target`. It is removed unless it is published.
pub(crate) struct Draft {
    pub(crate) path: PathBuf,
    pub(crate) target: PathBuf,
}

impl Draft {
    /// A hidden draft beside the target, or beside the file to which that links. The folder is made if need be.
    pub(crate) fn of(target: &Path) -> Result<Self> {
        target.parent().map_or(Ok(()), fs::create_dir_all).map_err(|cause| Error::cannot_write(target, cause))?;
        let target = target.canonicalize().ok().filter(|_| target.is_symlink()).unwrap_or_else(|| target.to_owned());
        let mut name = OsString::from(".");
        name.push(target.file_name().unwrap_or_default());
        let path = target.with_file_name(name).with_added_extension(format!("{}.tmp", std::process::id()));
        Ok(Self { path, target })
    }

    pub(crate) fn publish(self) -> Result<()> {
        let publish = || {
            // A power cut must not take the old file and leave nothing of the new.
            if let Ok(old) = fs::metadata(&self.target) {
                File::options().write(true).open(&self.path)?.sync_all()?;
                _ = fs::set_permissions(&self.path, old.permissions());
            }
            fs::rename(&self.path, &self.target)
        };
        publish().map_err(|cause| Error::cannot_write(&self.target, cause))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}

/// Writes a file through a [`Draft`].
pub(crate) fn write_whole<T>(path: &Path, write: impl FnOnce(&mut BufWriter<File>) -> Result<T>) -> Result<T> {
    let (draft, failed) = (Draft::of(path)?, |cause| Error::cannot_write(path, cause));
    let mut file = BufWriter::new(File::create(&draft.path).map_err(failed)?);
    let result = write(&mut file)?;
    file.flush().map_err(failed)?;
    drop(file);
    draft.publish().map(|()| result)
}

pub(crate) fn write_bytes(path: &Path, bytes: &[u8]) -> Result<()> {
    write_whole(path, |file| file.write_all(bytes).map_err(|cause| Error::cannot_write(path, cause)))
}
