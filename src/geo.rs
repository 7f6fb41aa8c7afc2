//! Georeferenced rasters.
