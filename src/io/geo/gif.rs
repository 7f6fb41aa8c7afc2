//! GIF pictures as rasters. An animation gives its first frame.

use std::path::Path;

use super::bands::{Image, Meaning};
use super::raster::{Raster, ReadOptions, check_size};
use super::samples::Samples;
use crate::base::error::{Error, Result};

/// The decoded picture, its transparency, its colours and the result.
const BYTES_PER_CELL: u64 = 16;

pub(super) fn read(path: &Path, bytes: &[u8], options: &ReadOptions) -> Result<Raster> {
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::cannot_read(path, format_args!("it is a damaged or cut-off GIF ({cause})"))
    };
    let (name, mut decoder) = (path.display().to_string(), gif::Decoder::new(bytes).map_err(|cause| damaged(&cause))?);
    let (width, height) = (decoder.width(), decoder.height());
    check_size(&name, [width.into(), height.into()], BYTES_PER_CELL)?;
    let frame = decoder.next_frame_info().map_err(|cause| damaged(&cause))?;
    let frame = frame.filter(|frame| (frame.width, frame.height) == (width, height));
    let transparent = frame.ok_or_else(|| damaged(&"its first frame is not the whole picture"))?.transparent;
    let table = decoder.palette().map_err(|cause| damaged(&cause))?.as_chunks().0.to_vec();
    let mut pixels = vec![0; decoder.buffer_size()];
    decoder.read_into_buffer(&mut pixels).map_err(|cause| damaged(&cause))?;

    // Transparency is decoded as a second band.
    let decode = |band: usize| {
        let value = |&index: &u8| if band == 0 { index } else { u8::from(Some(index) != transparent) };
        Ok(Samples::Bytes(pixels.iter().map(value).collect()))
    };
    let (meaning, alpha) = (Meaning::Indices { table, are_codes: false }, transparent.map(|_| 1));
    let bands = Image { name, width: width.into(), count: 1, bits: 8, meaning, alpha, nodata: None, decode };
    Ok(Raster { format: "GIF".to_owned(), ..bands.choose(options)? })
}
