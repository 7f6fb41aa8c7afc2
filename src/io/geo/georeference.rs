//! Where a grid lies on the map.

use glam::DVec2;
use serde::{Deserialize, Serialize};

use super::keys::GeoKeys;
use super::sidecars;
use crate::base::error::{Error, Result};

/// Corners that differ by less than this share of a cell are the same; text formats round them.
const SLACK: f64 = 0.01;

/// A grid's place on the map, as `run.json` stores it. The grid is not rotated.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Georeference {
    /// In GDAL's order: left x, cell width, 0, top y, 0, and the cell height, negative if north is up.
    pub(crate) geotransform: [f64; 6],
    /// Such as `EPSG:32611`, or the system's name if it has no code.
    pub(crate) crs: Option<String>,
    /// The GeoTIFF keys that define the system, kept for writing it again.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) keys: Option<GeoKeys>,
    /// The text of the `.prj` file that came with the raster.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) wkt: Option<String>,
}

impl Georeference {
    /// `step` leads from the outer `corner` of the first cell to its opposite one.
    pub(super) fn new(corner: DVec2, step: DVec2) -> Result<Self> {
        if !corner.is_finite() || !step.is_finite() || step.abs().min_element() == 0.0 {
            return Err(Error::input(format!("a raster cannot lie at {corner} with cells of {step}")));
        }
        Ok(Self { geotransform: [corner.x, step.x, 0.0, corner.y, 0.0, step.y], crs: None, keys: None, wkt: None })
    }

    /// What a space in `run.json` holds. It places the first cell of the grid's bounds.
    pub(crate) fn of_run(stored: Option<&serde_json::Value>) -> Option<Self> {
        Self::deserialize(stored?).ok()
    }

    /// The place of a part of the grid that begins this many cells from its corner.
    pub(crate) fn shifted(mut self, cells: DVec2) -> Self {
        [self.geotransform[0], self.geotransform[3]] = self.to_map(cells).to_array();
        self
    }

    pub(super) fn corner(&self) -> DVec2 {
        DVec2::new(self.geotransform[0], self.geotransform[3])
    }

    pub(super) fn step(&self) -> DVec2 {
        DVec2::new(self.geotransform[1], self.geotransform[5])
    }

    /// The map coordinates of a point that is measured in cells from the grid's outer corner.
    pub(crate) fn to_map(&self, cells: DVec2) -> DVec2 {
        self.corner() + cells * self.step()
    }

    pub(crate) fn to_cells(&self, point: DVec2) -> DVec2 {
        (point - self.corner()) / self.step()
    }

    pub(crate) fn extent(&self, width: usize, height: usize) -> String {
        let (near, far) = (self.corner(), self.to_map(DVec2::new(width as f64, height as f64)));
        let (min, max) = (near.min(far), near.max(far));
        let system = self.crs.as_ref().map_or(String::new(), |crs| format!(" in {crs}"));
        format!("x {} to {}, y {} to {}{system}", min.x, max.x, min.y, max.y)
    }

    /// Whether two grids of this many cells lie on each other.
    pub(super) fn agrees_with(&self, other: &Self, size: DVec2) -> bool {
        let code = |of: &Self| of.crs.clone().filter(|crs| crs.starts_with("EPSG:"));
        let is_close = |cells: DVec2| (other.to_cells(self.to_map(cells)) - cells).abs().max_element() < SLACK;
        code(self).zip(code(other)).is_none_or(|(a, b)| a == b) && is_close(DVec2::ZERO) && is_close(size)
    }

    /// The side of a cell in metres. Units that the files do not name are taken for metres.
    pub(crate) fn cell_metres(&self) -> Result<f64> {
        let (corner, step) = (self.corner().abs(), self.step().abs());
        let looks_like_degrees = self.crs.is_none() && step.x < 0.05 && corner.x <= 360.0 && corner.y <= 90.0;
        if self.is_geographic() || looks_like_degrees {
            return Err(Error::input(format!(
                "the rasters' cells of {} by {} are in degrees, not metres",
                step.x, step.y
            )));
        }
        if (step.x / step.y - 1.0).abs() > SLACK {
            return Err(Error::input(format!("the rasters' cells of {} by {} are not square", step.x, step.y)));
        }
        let unit = self.keys.as_ref().and_then(GeoKeys::foot).or_else(|| sidecars::unit(self.wkt.as_ref()?));
        Ok(step.x * unit.unwrap_or(1.0))
    }

    fn is_geographic(&self) -> bool {
        self.keys.as_ref().is_some_and(GeoKeys::is_geographic)
            || self.wkt.as_deref().is_some_and(sidecars::is_geographic)
    }

    /// The coordinate system as GeoTIFF holds it.
    pub(super) fn geo_keys(&self) -> Option<GeoKeys> {
        let code = self.crs.as_ref().and_then(|crs| crs.strip_prefix("EPSG:")?.parse().ok());
        let own = self.keys.clone().filter(|_| self.wkt.is_none());
        own.or(code.map(|code| GeoKeys::for_code(code, self.is_geographic())))
            .or_else(|| GeoKeys::for_wkt(self.wkt.as_ref().filter(|wkt| wkt.contains('['))?))
    }
}
