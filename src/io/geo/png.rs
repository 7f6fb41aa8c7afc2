//! PNG pictures as rasters.

use std::io::Cursor;
use std::path::Path;

use png::{ColorType, Decoder, Limits};

use super::bands::{Image, Meaning};
use super::raster::{Raster, ReadOptions, check_size};
use super::samples::{Samples, unpack};
use crate::base::error::{Error, Result};

/// Deflate packs at most 1,032 bytes into one.
const BEST_COMPRESSION: usize = 1032;
/// The decoded picture, three bands, their colours and the result.
const BYTES_PER_CELL: u64 = 24;

pub(super) fn read(path: &Path, bytes: &[u8], options: &ReadOptions) -> Result<Raster> {
    let damaged = |cause: &dyn std::fmt::Display| {
        Error::cannot_read(path, format_args!("it is a damaged or cut-off PNG ({cause})"))
    };
    let name = path.display().to_string();
    let mut decoder = Decoder::new_with_limits(Cursor::new(bytes), Limits { bytes: 1 << 30 });
    let (width, height) = decoder.read_header_info().map_err(|cause| damaged(&cause))?.size();
    check_size(&name, [width.into(), height.into()], BYTES_PER_CELL)?;
    let mut reader = decoder.read_info().map_err(|cause| damaged(&cause))?;
    let length = reader.output_buffer_size().filter(|length| length / BEST_COMPRESSION <= bytes.len());
    let mut pixels =
        vec![0; length.ok_or_else(|| damaged(&format_args!("it is too short for {width} x {height} cells")))?];
    let frame = reader.next_frame(&mut pixels).map_err(|cause| damaged(&cause))?;
    if (frame.width, frame.height) != (width, height) {
        return Err(damaged(&"its first frame is not the whole picture"));
    }

    let (info, width) = (reader.info(), width as usize);
    let (count, bits) = (info.color_type.samples(), info.bit_depth as usize);
    let rows = || pixels.chunks_exact(frame.line_size);
    let band = |band: usize| rows().flat_map(move |row| (0..width).map(move |x| unpack(row, x * count + band, bits)));
    let is_opaque = |row: &[u8], x: usize| match (info.color_type, info.trns.as_deref()) {
        (ColorType::Indexed, Some(alphas)) => alphas.get(usize::from(unpack(row, x, bits))) != Some(&0),
        (_, Some(key)) => (0..count).any(|band| {
            (band + 1) * bits.max(8) > 8 * key.len()
                || unpack(row, x * count + band, bits) != unpack(key, band, bits.max(8))
        }),
        (_, None) => true,
    };
    // The transparency that is not a band of the file is decoded as one more.
    let decode = |index: usize| {
        Ok(match bits {
            _ if index == count => {
                Samples::Bytes(rows().flat_map(|row| (0..width).map(|x| is_opaque(row, x).into())).collect())
            }
            16 => Samples::Ints(band(index).map(i32::from).collect()),
            _ => Samples::Bytes(band(index).map(|value| value as u8).collect()),
        })
    };
    let table = || info.palette.as_deref().unwrap_or_default().as_chunks().0.to_vec();
    let (meaning, kind) = match info.color_type {
        ColorType::Grayscale | ColorType::GrayscaleAlpha => (Meaning::Values, "grey"),
        ColorType::Rgb | ColorType::Rgba => (Meaning::Rgb, "colour"),
        ColorType::Indexed => (Meaning::Indices { table: table(), are_codes: false }, "colour table"),
    };
    let alpha = if count % 2 == 0 { Some(count - 1) } else { info.trns.is_some().then_some(count) };
    let raster =
        Image { name, width, count, bits: bits as u32, meaning, alpha, nodata: None, decode }.choose(options)?;
    Ok(Raster { format: format!("PNG, {bits}-bit {kind}"), ..raster })
}
