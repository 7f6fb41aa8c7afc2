//! One band of a raster in memory, from a file of any supported format.

use std::path::{Path, PathBuf};

use glam::{DVec2, IVec3};

use super::georeference::Georeference;
use super::samples::Samples;
use super::{ascii, geotiff, png, sidecars};
use crate::base::error::{Error, Result};
use crate::io::{check_fits, decode, extension, parse_matrix, read_bytes};

const LONGEST_SIDE: u64 = 1 << 29;
const MOST_CELLS: u64 = 1 << 32;
/// Programs round the largest 32-bit float in many ways when they use it to mark cells without data.
const NEARLY_LARGEST_SINGLE: f64 = 3.4e38;

#[derive(Clone, Debug)]
pub(crate) struct Raster {
    pub(crate) name: String,
    pub(crate) width: usize,
    pub(crate) height: usize,
    pub(crate) samples: Samples,
    /// The value that marks a cell without data. NaN always does.
    pub(crate) nodata: Option<f64>,
    pub(crate) georeference: Option<Georeference>,
    /// How the file stores it, for people.
    pub(crate) format: String,
    /// How many bands the file has.
    pub(crate) bands: usize,
    /// The other files that were read with it.
    pub(crate) sidecars: Vec<PathBuf>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// From 1.
    pub(crate) band: Option<usize>,
    /// Makes each cell the index of its colour in this list.
    pub(crate) colors: Option<Vec<[u8; 3]>>,
    /// Marks cells without data, besides what the file declares.
    pub(crate) nodata: Option<f64>,
}

/// Refuses the size that a header claims, before anything is allocated for it.
pub(super) fn check_size(name: &str, [width, height]: [u64; 2], bytes_per_cell: u64) -> Result<()> {
    let what = format!("{name}, with its {width} x {height} cells,");
    if width.min(height) == 0 || width.max(height) > LONGEST_SIDE || width * height > MOST_CELLS {
        return Err(Error::input(format!(
            "{what} is outside the limits of 1 to {MOST_CELLS} cells and {LONGEST_SIDE} a side"
        )));
    }
    check_fits(what, (width * height).saturating_mul(bytes_per_cell))
}

impl Raster {
    /// `width` is at least 1, and divides the number of samples.
    pub(crate) fn new(name: String, width: usize, samples: Samples) -> Self {
        let (height, format) = (samples.len() / width, "matrix of numbers".to_owned());
        Self { name, width, height, samples, nodata: None, georeference: None, format, bands: 1, sidecars: Vec::new() }
    }

    /// A raster for writing, from values in reading order with NaN where there is no data.
    /// It takes the narrowest type that holds them exactly, and a marker that is a number and none of them.
    pub(crate) fn from_values(width: usize, mut values: Vec<f64>, whole: bool) -> Self {
        let (min, max) = values.iter().fold((0.0_f64, 0.0_f64), |(min, max), &value| (min.min(value), max.max(value)));
        let are_bytes = whole && min >= 0.0 && max < 255.0;
        let markers = [255.0, -9999.0, f64::from(i32::MIN), f64::from(f32::MIN), f64::MIN];
        let marker = markers.into_iter().skip(usize::from(!are_bytes)).find(|marker| !values.contains(marker));
        let nodata = marker.filter(|_| values.iter().any(|value| value.is_nan()));
        values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = nodata.unwrap_or(f64::NAN));
        let samples = match () {
            () if are_bytes => Samples::Bytes(values.iter().map(|&value| value as u8).collect()),
            () if whole && values.iter().all(|&value| f64::from(value as i32) == value) => {
                Samples::Ints(values.iter().map(|&value| value as i32).collect())
            }
            () => Samples::Doubles(values),
        };
        Self { nodata, ..Self::new(String::new(), width, samples) }
    }

    /// Tells the format by the content. An error's key, if it has one, is the option at fault.
    pub(crate) fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let mut raster = Self::parse(path, read_bytes(path)?, options)?;
        sidecars::add(&mut raster, path)?;
        Ok(raster)
    }

    pub(super) fn parse(path: &Path, bytes: Vec<u8>, options: &ReadOptions) -> Result<Self> {
        let mut raster = match (&bytes[..], extension(path).as_str()) {
            ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) => geotiff::read(path, bytes, options)?,
            ([0x89, b'P', b'N', b'G', ..], _) => png::read(path, &bytes, options)?,
            (_, kind @ ("tif" | "tiff" | "png")) => {
                return Err(Error::cannot_read(path, format_args!("it does not begin as a .{kind} file does")));
            }
            _ => Self::parse_text(path, bytes, options)?,
        };
        if let Some(marker) = raster.nodata.filter(|marker| (NEARLY_LARGEST_SINGLE..3.41e38).contains(&marker.abs())) {
            raster.clear(|value| value * marker.signum() >= NEARLY_LARGEST_SINGLE);
        }
        if let Some(marker) = options.nodata.filter(|_| options.colors.is_none()) {
            let stored = if matches!(raster.samples, Samples::Singles(_)) { f64::from(marker as f32) } else { marker };
            raster.clear(|value| value == stored);
        }
        Ok(raster)
    }

    fn parse_text(path: &Path, bytes: Vec<u8>, options: &ReadOptions) -> Result<Self> {
        let source = decode(path, bytes)?;
        super::bands::check_band(&source.name, options, 1)?;
        if options.colors.is_some() {
            return Err(Error::input(format!("{} has numbers, and no colours", source.name)).about_key("colors"));
        }
        if ascii::has_header(&source.text) {
            return ascii::read(&source);
        }
        let (width, numbers) = parse_matrix(&source)?;
        Ok(Self::new(source.name, width, Samples::Doubles(numbers)))
    }

    fn clear(&mut self, is_marker: impl Fn(f64) -> bool) {
        for index in 0..self.len() {
            if is_marker(self.samples.get(index)) {
                self.samples.set(index, f64::NAN);
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.width * self.height
    }

    pub(crate) fn size(&self) -> IVec3 {
        IVec3::new(self.width as i32, self.height as i32, 1)
    }

    /// The value at a place in reading order, unless that cell has no data.
    #[inline]
    pub(crate) fn get(&self, index: usize) -> Option<f64> {
        let value = self.samples.get(index);
        (!value.is_nan() && Some(value) != self.nodata).then_some(value)
    }

    /// Whether the cells of both lie on each other, as far as their files tell.
    pub(crate) fn lines_up_with(&self, other: &Self) -> bool {
        let size = DVec2::new(self.width as f64, self.height as f64);
        let both = self.georeference.as_ref().zip(other.georeference.as_ref());
        self.size() == other.size() && both.is_none_or(|(own, other)| own.agrees_with(other, size))
    }

    pub(crate) fn describe_extent(&self) -> String {
        let Self { name, width, height, georeference, .. } = self;
        let place = georeference.as_ref().map_or(String::new(), |map| format!(" over {}", map.extent(*width, *height)));
        format!("{name} has {width} x {height} cells{place}")
    }
}
