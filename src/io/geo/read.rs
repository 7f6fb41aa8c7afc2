//! From a file of any supported format, and those beside it, to a raster.

use std::path::Path;

use super::bands::{check_band, hide};
use super::raster::{Raster, ReadOptions};
use super::samples::Samples;
use super::sidecars::{self, Auxiliary};
use super::{ascii, geotiff, gif, npy, png};
use crate::base::error::{Error, Result};
use crate::io::{decode, extension, parse_matrix, read_unpacked, unpacked_name, warn};

impl Raster {
    /// Tells the format by the content. An error's key, if it has one, is the option at fault.
    pub(crate) fn read(path: &Path, options: &ReadOptions) -> Result<Self> {
        let (bytes, plain) = (read_unpacked(path)?, unpacked_name(path));
        let auxiliary = Auxiliary::read(&plain, options.band.unwrap_or(1))?;
        let mut raster = parse(path, bytes, &ReadOptions { nodata: auxiliary.nodata, ..options.clone() })?;
        if options.colors.is_none() {
            let own = raster.nodata;
            raster.nodata = auxiliary.nodata.or(own);
            [own, auxiliary.nodata, options.nodata].into_iter().flatten().for_each(|marker| raster.clear(marker));
        }
        sidecars::add(&mut raster, &plain, auxiliary)?;
        if let Some(file) = sidecars::with_suffix(&plain, "msk") {
            apply_mask(&mut raster, &file, options.band)?;
        }
        if let [scale, offset] = raster.scaling
            && raster.scaling != [1.0, 0.0]
        {
            warn(format_args!(
                "{} is read as stored, without its scale of {scale} and offset of {offset}; \
                 `gdal_translate -unscale` applies them",
                raster.name
            ));
        }
        Ok(raster)
    }
}

fn parse(path: &Path, bytes: Vec<u8>, options: &ReadOptions) -> Result<Raster> {
    let raster = match (&bytes[..], extension(path).as_str()) {
        ([b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..], _) => return geotiff::read(path, bytes, options),
        ([0x89, b'P', b'N', b'G', ..], _) => return png::read(path, &bytes, options),
        ([b'G', b'I', b'F', b'8', ..], _) => return gif::read(path, &bytes, options),
        ([0x93, b'N', b'U', b'M', b'P', b'Y', ..], _) => npy::read(path, &bytes)?,
        (_, kind @ ("tif" | "tiff" | "png" | "gif" | "npy")) => {
            return Err(Error::cannot_read(path, format_args!("it does not begin as a .{kind} file does")));
        }
        _ => parse_text(path, bytes)?,
    };
    check_band(&raster.name, options, 1)?;
    match options.colors {
        Some(_) => Err(Error::input(format!("{} has numbers, and no colours", raster.name)).about_key("colors")),
        None => Ok(raster),
    }
}

fn parse_text(path: &Path, bytes: Vec<u8>) -> Result<Raster> {
    let source = decode(path, bytes)?;
    if let Some(dialect) = ascii::Dialect::of(&source.text) {
        return ascii::read(&source, dialect);
    }
    let (width, numbers) = parse_matrix(&source)?;
    Ok(Raster::new(source.name, width, Samples::Doubles(numbers)))
}

/// GDAL's file of masks is a TIFF with one band for all of the raster's, or with one for each.
fn apply_mask(raster: &mut Raster, file: &Path, band: Option<usize>) -> Result<()> {
    let bytes = read_unpacked(file)?;
    let of_band = |band| parse(file, bytes.clone(), &ReadOptions { band, ..ReadOptions::default() });
    let mask = of_band(band).or_else(|_| of_band(Some(1)))?;
    if mask.size() != raster.size() {
        let cause = format!("{}, but its mask {}", raster.describe_extent(), mask.describe_extent());
        return Err(Error::input(cause).help("remove the mask if it is left from an earlier raster"));
    }
    hide(&mut raster.samples, &mask.samples);
    raster.sidecars.push(file.to_owned());
    Ok(())
}
