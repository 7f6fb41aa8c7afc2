//! Arrays as `numpy.save` writes them.

use std::path::Path;

use super::raster::{Raster, check_size};
use super::samples::Samples;
use crate::base::error::{Error, Result};
use crate::io::excerpt;

/// Splits a file into its header, which is a Python dictionary, and its values.
fn split(bytes: &[u8]) -> Option<(&str, &[u8])> {
    let (length, rest) = bytes.get(8..)?.split_at_checked(if bytes[6] == 1 { 2 } else { 4 })?;
    let (header, values) = rest.split_at_checked(length.iter().rfold(0, |sum, &byte| sum << 8 | usize::from(byte)))?;
    Some((str::from_utf8(header).ok()?, values))
}

pub(super) fn read(path: &Path, bytes: &[u8]) -> Result<Raster> {
    let damaged = || Error::cannot_read(path, "it is a damaged or cut-off NumPy array");
    let (header, values) = split(bytes).ok_or_else(damaged)?;
    let entry = |key: &str, end: char| {
        let rest = header.split_once(&format!("'{key}':")).ok_or_else(damaged)?.1;
        Ok::<_, Error>(rest.split(end).next().unwrap_or_default().trim_matches([' ', '\'', '(']))
    };
    let (kind, by_columns) = (entry("descr", ',')?, entry("fortran_order", ',')? == "True");
    let (size, decode): (usize, fn(u64) -> f64) = match kind.get(1..).unwrap_or_default() {
        "b1" | "u1" => (1, |bits| bits as f64),
        "u2" => (2, |bits| bits as f64),
        "u4" => (4, |bits| bits as f64),
        "u8" => (8, |bits| bits as f64),
        "i1" => (1, |bits| (bits as i8).into()),
        "i2" => (2, |bits| (bits as i16).into()),
        "i4" => (4, |bits| (bits as i32).into()),
        "i8" => (8, |bits| bits as i64 as f64),
        "f4" => (4, |bits| f32::from_bits(bits as u32).into()),
        "f8" => (8, f64::from_bits),
        _ => {
            let cause = format_args!("its elements are of the type {}", excerpt(kind));
            return Err(Error::cannot_read(path, cause).help("save booleans, integers, or floats of 32 or 64 bits"));
        }
    };
    let shape = entry("shape", ')')?.split([',', ' ', 'L']).filter(|length| !length.is_empty());
    let [width, height] = match shape.map(str::parse).collect::<Result<Vec<u64>, _>>().map_err(|_| damaged())?[..] {
        [width] => [width, 1],
        [height, width] | [1, height, width] | [height, width, 1] => [width, height],
        ref shape => {
            let cause = format_args!("it has {} dimensions", shape.len());
            return Err(Error::cannot_read(path, cause).help("save one array of rows and columns, such as `bands[0]`"));
        }
    };
    let name = path.display().to_string();
    check_size(&name, [width, height], 8)?;
    let (width, height) = (width as usize, height as usize);
    if values.len() != width * height * size {
        return Err(damaged());
    }
    let value = |index: usize| {
        let place = if by_columns { index % width * height + index / width } else { index };
        let (digits, shift_in) = (values[place * size..][..size].iter(), |sum, &byte| sum << 8 | u64::from(byte));
        decode(if kind.starts_with('>') { digits.fold(0, shift_in) } else { digits.rfold(0, shift_in) })
    };
    let samples = Samples::Doubles((0..width * height).map(value).collect());
    Ok(Raster { format: format!("NumPy array, {kind}"), ..Raster::new(name, width, samples) })
}
