//! Where a grid lies on the map.

use glam::DVec2;
use serde::{Deserialize, Serialize};

use super::keys::GeoKeys;
use super::{epsg, wkt};
use crate::base::error::{Error, Result};
use crate::io::warn;

/// Corners that differ by less than this share of a cell are the same; text formats round them.
const SLACK: f64 = 0.01;
/// At the equator, in metres.
const EARTH_RADIUS: f64 = 6_378_137.0;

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
    /// The system as text, from a `.prj` or `.aux.xml` file that came with the raster.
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

    pub(super) fn set_keys(&mut self, keys: Option<GeoKeys>) {
        (self.crs, self.keys) = (keys.as_ref().and_then(GeoKeys::system), keys);
    }

    pub(super) fn set_wkt(&mut self, text: &str) {
        (self.crs, self.wkt) = (wkt::system(text), Some(text.to_owned()).filter(|text| !text.is_empty()));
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
        let is_close = |cells: DVec2| (other.to_cells(self.to_map(cells)) - cells).abs().max_element() < SLACK;
        self.shares_system(other) && is_close(DVec2::ZERO) && is_close(size)
    }

    /// Whether the cells of both have one size and direction in one system, wherever they lie.
    pub(crate) fn has_cells_like(&self, other: &Self) -> bool {
        self.shares_system(other) && (self.step() / other.step() - 1.0).abs().max_element() < SLACK
    }

    /// Systems without a code have many names, so only their units are compared.
    fn shares_system(&self, other: &Self) -> bool {
        let has_one_unit = || (self.unit() / other.unit() - 1.0).abs() < SLACK;
        match (self.code(), other.code()) {
            (Some(own), Some(other)) => own == other,
            _ => self.crs.is_none() || other.crs.is_none() || has_one_unit(),
        }
    }

    pub(crate) fn describe_cells(&self) -> String {
        let system = self.crs.as_ref().map_or(String::new(), |crs| format!(" in {crs}"));
        format!("cells of {} by {}{system}", self.step().x, -self.step().y)
    }

    /// Makes the first cell of a grid of this size its north-western one, and says along which axes it was not.
    pub(super) fn turn_north_up(&mut self, size: DVec2) -> [bool; 2] {
        let (near, far, step) = (self.corner(), self.to_map(size), self.step());
        self.geotransform = [near.x.min(far.x), step.x.abs(), 0.0, near.y.max(far.y), 0.0, -step.y.abs()];
        [step.x < 0.0, step.y > 0.0]
    }

    /// The side on the ground of the cells of a grid of this size, in metres, which are the unit if none is named.
    pub(crate) fn cell_metres(&self, size: DVec2) -> Result<f64> {
        let (corner, far, step) = (self.corner(), self.to_map(size), self.step().abs());
        let cells = format!("the rasters' cells of {} by {}", step.x, step.y);
        let may_be_degrees = self.crs.is_none() && corner.x.abs() <= 360.0 && corner.y.abs() <= 90.0 + step.y;
        if self.is_geographic() || (may_be_degrees && step.x < 0.05) {
            return Err(Error::input(format!("{cells} are in degrees, not metres")));
        }
        if (step.x / step.y - 1.0).abs() > SLACK {
            return Err(Error::input(format!("{cells} are not square")));
        }
        let is_on_globe = may_be_degrees && far.x.abs() <= 360.0 + step.x && far.y.abs() <= 90.0 + step.y;
        // A plot that is measured from its own corner lies at 0, 0.
        if is_on_globe && step.x <= 5.0 && corner.min(far).length() > step.x {
            warn(format_args!("{cells} are taken for metres, but may be degrees; set `model.cell_size`, in metres"));
        }
        if !self.is_mercator() {
            return Ok(step.x * self.unit());
        }
        let side_at = |y: f64| step.x * self.unit() / libm::cosh(y * self.unit() / EARTH_RADIUS);
        let [top, middle, bottom] = [corner.y, corner.y.midpoint(far.y), far.y].map(side_at);
        if [top, bottom].iter().any(|side| (side / middle - 1.0).abs() > SLACK) {
            warn(format_args!(
                "in Mercator's projection {cells} go from {top:.1} to {bottom:.1} metres on the ground, \
                 and all are taken for {middle:.1}; reproject them, for example to UTM"
            ));
        }
        Ok(middle)
    }

    pub(crate) fn code(&self) -> Option<u32> {
        self.crs.as_ref()?.strip_prefix("EPSG:")?.parse().ok()
    }

    fn text(&self) -> Option<&str> {
        self.wkt.as_deref().or_else(|| self.keys.as_ref()?.wkt())
    }

    /// The length of the map's unit in metres.
    pub(super) fn unit(&self) -> f64 {
        let named = self.keys.as_ref().and_then(GeoKeys::unit).or_else(|| wkt::unit(self.text()?));
        named.or(self.code().map(epsg::unit_of)).filter(|_| !self.is_geographic()).unwrap_or(1.0)
    }

    /// The length of the unit of heights in metres, if the system has one.
    pub(super) fn height_unit(&self) -> Option<f64> {
        self.keys.as_ref().and_then(GeoKeys::height_unit).or_else(|| wkt::height_unit(self.text()?))
    }

    /// Keeps heights that have become metres from being exported with their former unit.
    pub(super) fn forget_heights(&mut self) {
        if self.height_unit().is_some_and(|unit| unit != 1.0) {
            let is_of_map = |line: &&str| !line.starts_with("Zunits");
            self.wkt =
                self.text().map(|text| Vec::from_iter(wkt::horizontal(text).lines().filter(is_of_map)).join("\n"));
            self.keys.iter_mut().for_each(GeoKeys::forget_heights);
        }
    }

    fn is_geographic(&self) -> bool {
        self.keys.as_ref().is_some_and(GeoKeys::is_geographic)
            || self.text().is_some_and(wkt::is_geographic)
            || self.code().is_some_and(epsg::is_geographic)
    }

    fn is_mercator(&self) -> bool {
        self.keys.as_ref().is_some_and(GeoKeys::is_mercator)
            || self.text().is_some_and(wkt::is_mercator)
            || self.code().is_some_and(epsg::is_mercator)
    }

    /// The coordinate system as GeoTIFF holds it.
    pub(super) fn geo_keys(&self) -> Option<GeoKeys> {
        let code = self.code().and_then(|code| code.try_into().ok());
        let own = self.keys.clone().filter(|_| self.wkt.is_none());
        own.or(code.map(|code| GeoKeys::for_code(code, self.is_geographic())))
            .or_else(|| GeoKeys::for_wkt(self.wkt.as_ref().filter(|wkt| wkt.contains('['))?))
    }
}
