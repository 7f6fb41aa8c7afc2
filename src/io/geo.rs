//! Rasters and their place on the map: ASCII grids, GeoTIFF, pictures and arrays, without GDAL.

mod ascii;
mod bands;
mod epsg;
mod georeference;
mod geotiff;
mod gif;
mod keys;
mod npy;
mod png;
mod raster;
mod read;
mod samples;
mod sidecars;
mod wkt;
mod write;

pub(crate) use bands::parse_color;
pub(crate) use georeference::Georeference;
pub(crate) use raster::{Raster, ReadOptions};
pub(crate) use samples::Samples;
pub(crate) use write::{write_ascii_grid, write_geotiff};
