//! One band of a raster in memory, from a file of any supported format.

use std::path::Path;

use glam::{DVec2, IVec3};

use super::georeference::Georeference;
use crate::error::{Error, Result};
use crate::formats::{decode, parse_matrix, read_bytes};

/// Values in reading order, in the narrowest type that holds them exactly.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Samples {
    Bytes(Vec<u8>),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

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

impl Raster {
    pub(crate) fn new(name: String, width: usize, samples: Samples) -> Self {
        let length = match &samples {
            Samples::Bytes(values) => values.len(),
            Samples::Singles(values) => values.len(),
            Samples::Doubles(values) => values.len(),
        };
        let format = "matrix of numbers".to_owned();
        Self { name, width, height: length / width, samples, nodata: None, georeference: None, format, bands: 1 }
    }

    pub(crate) fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let source = decode(path, read_bytes(path)?)?;
        let (width, numbers) = parse_matrix(&source)?;
        Ok(Self { nodata: options.nodata, ..Self::new(source.name, width, Samples::Doubles(numbers)) })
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
        let value = match &self.samples {
            Samples::Bytes(values) => values[index].into(),
            Samples::Singles(values) => values[index].into(),
            Samples::Doubles(values) => values[index],
        };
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

/// Reads `#rrggbb` or `#rgb`.
pub(crate) fn parse_color(text: &str) -> Result<[u8; 3]> {
    let digits: Option<Vec<u8>> =
        text.trim_start_matches('#').chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect();
    match digits.as_deref() {
        Some(&[r, g, b]) => Ok([r, g, b].map(|digit| 17 * digit)),
        Some(&[r, r2, g, g2, b, b2]) => Ok([16 * r + r2, 16 * g + g2, 16 * b + b2]),
        _ => Err(Error::input(format!("`{text}` is not a colour such as \"#228b22\""))),
    }
}
