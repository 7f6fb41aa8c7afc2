//! Rasters and their place on the map: ESRI ASCII grids, GeoTIFF and PNG, without GDAL.

mod ascii;
mod bands;
mod georeference;
mod geotiff;
mod keys;
mod png;
mod raster;
mod samples;
mod sidecars;
mod write;

pub(crate) use bands::parse_color;
pub(crate) use georeference::Georeference;
pub(crate) use raster::{Raster, ReadOptions};
pub(crate) use samples::Samples;
pub(crate) use write::{write_ascii_grid, write_geotiff};
