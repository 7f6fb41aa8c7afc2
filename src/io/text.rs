//! The one place where users' files become text, and the shaping of text for them.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::base::error::{Error, Result, Source};
use crate::base::memory;
use crate::base::monitor::Monitor;
pub(crate) use crate::base::monitor::warn;

/// Needs below this are not worth asking the system about.
const SURELY_FITS: u64 = 32 << 20;
/// The most that is read from a pipe or device, which tells no length.
const LONGEST_STREAM: u64 = 1 << 30;

/// Refuses `what` if it needs more bytes than the machine has free.
pub(crate) fn check_fits(what: impl std::fmt::Display, bytes: u64) -> Result<()> {
    let free = if bytes > SURELY_FITS { memory::available() } else { u64::MAX };
    if bytes <= free {
        return Ok(());
    }
    let [needed, free] = [bytes, free].map(memory::show_bytes);
    Err(Error::input(format!("{what} needs {needed} of memory, and {free} is free")))
}

/// Reads a whole file, and notes its checksum for the run that is being set up.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let failed = |cause| Error::cannot_read(path, cause);
    let file = File::open(path).map_err(failed)?;
    let length = file.metadata().map_err(failed)?.len();
    check_fits(format_args!("reading {}", path.display()), length.saturating_mul(2))?;
    let (mut bytes, limit) = (Vec::with_capacity(length as usize), length.max(LONGEST_STREAM));
    file.take(limit + 1).read_to_end(&mut bytes).map_err(failed)?;
    if bytes.len() as u64 > limit {
        return Err(Error::cannot_read(path, format_args!("it is a stream of over {}", memory::show_bytes(limit))));
    }
    Monitor::current().log().note_file(path, (bytes.len() as u64, crc32fast::hash(&bytes)))?;
    Ok(bytes)
}

/// Reads a text file in UTF-8, UTF-16 or Windows-1252. All lines of the result end in a line feed alone.
pub(crate) fn read_text(path: &Path) -> Result<Source> {
    decode(path, read_bytes(path)?)
}

pub(crate) fn decode(path: &Path, bytes: Vec<u8>) -> Result<Source> {
    let marked = Encoding::for_bom(&bytes).or_else(|| Some((unmarked_utf16(&bytes)?, 0)));
    let mut guessed = false;
    let mut text = match marked {
        Some((encoding, mark)) => encoding
            .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
            .ok_or_else(|| Error::cannot_read(path, format_args!("it is not valid {}", encoding.name())))?
            .into_owned(),
        None => String::from_utf8(bytes).or_else(|invalid| {
            guessed = true;
            legacy_text(path, invalid.as_bytes())
        })?,
    };
    if text.contains('\0') || text.starts_with("PK\x03\x04") {
        return Err(Error::cannot_read(path, "it is not text in UTF-8 or UTF-16").help("save it as plain text or CSV"));
    }
    if guessed {
        warn(format_args!("{} is not {}, and is read as Windows-1252", path.display(), UTF_8.name()));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Tools that add a mark do not always look for an earlier one, and DOS ends files with Ctrl-Z.
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    text.truncate(text.trim_end_matches('\x1a').len());
    Ok(Source { name: path.display().to_string(), text })
}

/// Text that is not UTF-8 is taken for Windows-1252, unless it is mostly UTF-8 and so has been damaged.
fn legacy_text(path: &Path, bytes: &[u8]) -> Result<String> {
    let sound: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|letter| !letter.is_ascii()).count()).sum();
    if sound < bytes.utf8_chunks().filter(|chunk| !chunk.invalid().is_empty()).count() {
        return Ok(WINDOWS_1252.decode_without_bom_handling(bytes).0.into_owned());
    }
    let line = bytes.utf8_chunks().next().map_or(0, |chunk| chunk.valid().matches('\n').count()) + 1;
    Err(Error::cannot_read(path, format_args!("line {line} has a byte that is not UTF-8, as the rest is")))
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = bytes[..bytes.len().min(512)].as_chunks::<2>().0;
    let mostly_zero = |side: usize| 2 * pairs.iter().filter(|pair| pair[side] == 0).count() > pairs.len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| mostly_zero(side)).map(|(_, encoding)| encoding)
}

impl Source {
    /// Where `part`, a slice of this text, lies in it.
    pub(crate) fn span_of(&self, part: &str) -> Range<usize> {
        let start = (part.as_ptr() as usize).saturating_sub(self.text.as_ptr() as usize);
        start..start + part.len()
    }

    /// An error that points at `part`, a slice of this text.
    pub(crate) fn error(&self, part: &str, cause: impl Into<String>) -> Error {
        Error::input(cause).at(self, self.span_of(part))
    }
}

/// The beginning of a user's text, short enough for a message.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let start = &text[..text.floor_char_boundary(LONGEST)];
    format!("`{}{}`", start.replace(char::is_control, " "), if start.len() < text.len() { "..." } else { "" })
}

/// Lines whose cells start below one another.
pub(crate) fn aligned<const N: usize>(indent: &str, rows: &[[String; N]]) -> String {
    /// A longer cell pushes the rest of its own line along, and leaves the others alone.
    const WIDEST: usize = 44;
    let width =
        |column: usize| rows.iter().map(|row| row[column].chars().count()).filter(|&width| width <= WIDEST).max();
    let widths: [usize; N] = std::array::from_fn(|column| width(column).unwrap_or(0));
    let line = |row: &[String; N]| {
        let cells: Vec<String> = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}")).collect();
        format!("{indent}{}", cells.join("  ").trim_end())
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
        let saved: [Vec<u8>; 6] = [
            "\u{feff}é,1\r\n2\r\n".into(),
            "é,1\r2\r\x1a".into(),
            b"\xe9,1\n2\n".into(),
            utf16("\u{feff}é,1\r\n2\r\n", u16::to_le_bytes),
            utf16("\u{feff}é,1\n2\n", u16::to_be_bytes),
            utf16("é,1\n2\n", u16::to_le_bytes),
        ];
        for bytes in saved {
            assert_eq!(decode(Path::new("a"), bytes).unwrap().text, "é,1\n2\n");
        }
        assert!(decode(Path::new("a"), b"PK\x03\x04\x14\0\0\0sheet".into()).is_err());
        assert!(decode(Path::new("a"), b"\xc3\xa9\n\xe9".into()).unwrap_err().message().contains("line 2"));
    }
}
