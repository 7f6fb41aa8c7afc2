//! The one file that is edited. A revision names the bytes that it held at some time.

use std::fs;
use std::io::{ErrorKind, Write};
use std::path::Path;

use super::server::MOST_BYTES;
use crate::base::error::{Error, Result};
use crate::io::{decode, write_whole};

const BYTE_ORDER_MARK: &str = "\u{feff}";

/// None if there is no such file yet.
fn bytes(path: &Path) -> Result<Option<Vec<u8>>> {
    match fs::metadata(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Ok(found) if !found.is_file() => Err(Error::cannot_read(path, "it is not a plain file")),
        Ok(found) if found.len() > MOST_BYTES / 4 => {
            Err(Error::cannot_read(path, format_args!("the editor takes up to {} bytes", MOST_BYTES / 4)))
        }
        _ => fs::read(path).map(Some).map_err(|cause| Error::cannot_read(path, cause)),
    }
}

fn revision_of(bytes: Option<&[u8]>) -> String {
    bytes.map_or("new".to_owned(), |bytes| format!("{}-{:08x}", bytes.len(), crc32fast::hash(bytes)))
}

/// The text, which is empty for a new file, and its revision.
pub(super) fn read(path: &Path) -> Result<(String, String)> {
    let bytes = bytes(path)?;
    let revision = revision_of(bytes.as_deref());
    Ok((decode(path, bytes.unwrap_or_default())?.text, revision))
}

/// Replaces the file if it is still at `revision`, and returns the new one. It keeps its kind of line ends.
pub(super) fn save(path: &Path, text: &str, revision: &str) -> Result<String> {
    let unchanged_bytes = || match bytes(path)? {
        now if revision_of(now.as_deref()) == revision => Ok(now),
        _ => {
            Err(Error::input(format!("{} has changed on disk since it was opened, and was not saved", path.display()))
                .help("reload it; Undo then brings back your version"))
        }
    };
    let old = unchanged_bytes()?;
    if old.clone().is_some_and(|old| decode(path, old).is_ok_and(|old| old.text == text)) {
        return Ok(revision.to_owned());
    } else if fs::metadata(path).is_ok_and(|found| found.permissions().readonly()) {
        return Err(Error::cannot_write(path, "it is read-only"));
    }
    let old = old.unwrap_or_default();
    let mark = if old.starts_with(BYTE_ORDER_MARK.as_bytes()) { BYTE_ORDER_MARK } else { "" };
    let line_end = if old.windows(2).any(|pair| pair == b"\r\n") { "\r\n" } else { "\n" };
    let new = format!("{mark}{}", text.replace("\r\n", "\n").replace('\n', line_end));
    write_whole(path, |draft| {
        draft.write_all(new.as_bytes()).map_err(|cause| Error::cannot_write(path, cause))?;
        unchanged_bytes()
    })?;
    Ok(revision_of(Some(new.as_bytes())))
}
