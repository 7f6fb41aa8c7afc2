//! Files that were packed with gzip or Zstandard, which are read as the plain ones.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::extension;
use super::text::{check_fits, read_bytes};
use crate::base::error::{Error, Result};

/// The name that a file had before it was packed.
pub(crate) fn unpacked_name(path: &Path) -> PathBuf {
    if matches!(extension(path).as_str(), "gz" | "zst") { path.with_extension("") } else { path.to_owned() }
}

/// Tells a packed file by its content. Since it tells no true length, free memory is checked as it grows.
pub(crate) fn read_unpacked(path: &Path) -> Result<Vec<u8>> {
    let packed = read_bytes(path)?;
    let damaged = |cause| Error::cannot_read(path, format_args!("it is a damaged or cut-off archive ({cause})"));
    let mut stream: Box<dyn Read> = match packed[..] {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(&packed[..])),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => Box::new(zstd::Decoder::with_buffer(&packed[..]).map_err(damaged)?),
        _ => return Ok(packed),
    };
    let mut bytes = Vec::new();
    loop {
        let more = bytes.len().max(1 << 16) as u64;
        check_fits(format_args!("unpacking {}", path.display()), 4 * more)?;
        if (stream.by_ref().take(more).read_to_end(&mut bytes).map_err(damaged)? as u64) < more {
            return Ok(bytes);
        }
    }
}
