//! Rasters and their place on the map: ESRI ASCII grids, GeoTIFF and PNG, without GDAL.

mod georeference;
mod raster;

pub(crate) use georeference::Georeference;
pub(crate) use raster::{Raster, ReadOptions, Samples, parse_color};
