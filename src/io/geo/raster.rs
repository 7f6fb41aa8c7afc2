//! One band of a raster in memory.

use std::path::PathBuf;

use glam::{DVec2, IVec3};

use super::georeference::Georeference;
use super::keys::GeoKeys;
use super::samples::Samples;
use crate::base::error::{Error, Result};
use crate::io::{check_fits, warn};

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
    /// A GeoTIFF's coordinate system, until it is known which file gives the place.
    pub(crate) keys: Option<GeoKeys>,
    /// The length in metres of the values' unit, if the file says that they are lengths or heights.
    pub(crate) unit: Option<f64>,
    /// The scale and offset that the file declares. They are not applied.
    pub(crate) scaling: [f64; 2],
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
        Self {
            name,
            width,
            height,
            samples,
            nodata: None,
            georeference: None,
            keys: None,
            unit: None,
            scaling: [1.0, 0.0],
            format,
            bands: 1,
            sidecars: Vec::new(),
        }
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

    /// Takes the data from cells that hold a marker, also where one of the two has been through a 32-bit float.
    pub(super) fn clear(&mut self, marker: f64) {
        let (single, has_floats) =
            (f64::from(marker as f32), matches!(self.samples, Samples::Singles(_) | Samples::Doubles(_)));
        // Whole numbers that are close to a whole marker may be codes. For others this is GDAL's tolerance.
        let is_exact = (marker.fract() == 0.0 && marker.abs() < 1e15) || marker.is_infinite();
        let tolerance = if is_exact { 0.0 } else { 4.0 * f64::from(f32::EPSILON) * marker.abs() };
        let is_largest = (NEARLY_LARGEST_SINGLE..3.41e38).contains(&marker.abs());
        let is_rounded = |value: f64| {
            value == single
                || (value - marker).abs() < tolerance
                || (is_largest && value * marker.signum() >= NEARLY_LARGEST_SINGLE)
        };
        for index in 0..self.len() {
            if self.get(index).is_some_and(|value| value == marker || (has_floats && is_rounded(value))) {
                self.samples.set(index, f64::NAN);
            }
        }
    }

    /// Makes the raster what a model of the ground takes it for: north is up, east is right, and heights are metres.
    pub(crate) fn fit_to_ground(&mut self, is_height: bool) {
        let Self { width, height, .. } = *self;
        let mut is_turned = [false; 2];
        if let Some(place) = &mut self.georeference {
            is_turned = place.turn_north_up(DVec2::new(width as f64, height as f64));
            place.forget_heights();
            if is_height && self.unit.is_none() && place.unit() != 1.0 {
                warn(format_args!(
                    "the cells of {} are not in metres, but its heights name no unit and are taken for metres; \
                     name it with `gdal_edit -units ft` or `-units m`",
                    self.name
                ));
            }
        }
        let unit = self.unit.filter(|_| is_height).unwrap_or(1.0);
        if is_turned.contains(&true) || unit != 1.0 {
            let along = |at: usize, length: usize, axis: usize| if is_turned[axis] { length - 1 - at } else { at };
            let value = |index| self.get(along(index / width, height, 1) * width + along(index % width, width, 0));
            let values = (0..self.len()).map(|index| value(index).map_or(f64::NAN, |value| value * unit));
            (self.samples, self.nodata) = (Samples::Doubles(values.collect()), None);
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
