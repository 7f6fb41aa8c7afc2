//! Rasters as GeoTIFF and ESRI ASCII grids.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use tiff::TiffResult;
use tiff::encoder::colortype::{ColorType, Gray8, Gray32Float, Gray64Float, GrayI32};
use tiff::encoder::{
    Compression, DeflateLevel, DirectoryEncoder, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard, TiffValue,
};
use tiff::tags::Tag;

use super::georeference::Georeference;
use super::raster::Raster;
use super::samples::Samples;
use crate::base::error::{Error, Result};

/// Beyond this many cells, a file might pass the 4 GB that plain TIFF can address.
const MOST_CELLS_IN_PLAIN_TIFF: usize = 1 << 28;

/// Writes one band with Deflate, in the type of the raster's samples.
pub(crate) fn write_geotiff(path: &Path, raster: &Raster) -> Result<()> {
    let write = || -> TiffResult<()> {
        let mut file = BufWriter::new(File::create(path)?);
        match raster.len() > MOST_CELLS_IN_PLAIN_TIFF {
            true => write_band::<TiffKindBig>(&mut file, raster)?,
            false => write_band::<TiffKindStandard>(&mut file, raster)?,
        }
        Ok(file.flush()?)
    };
    write().map_err(|cause| Error::cannot_write(path, cause))
}

fn write_band<K: TiffKind>(file: &mut BufWriter<File>, raster: &Raster) -> TiffResult<()> {
    match &raster.samples {
        Samples::Bytes(values) => write_image::<Gray8, K>(file, raster, values),
        Samples::Ints(values) => write_image::<GrayI32, K>(file, raster, values),
        Samples::Singles(values) => write_image::<Gray32Float, K>(file, raster, values),
        Samples::Doubles(values) => write_image::<Gray64Float, K>(file, raster, values),
    }
}

fn write_image<C: ColorType, K: TiffKind>(
    file: &mut BufWriter<File>,
    raster: &Raster,
    values: &[C::Inner],
) -> TiffResult<()>
where
    [C::Inner]: TiffValue,
{
    let mut encoder =
        TiffEncoder::<_, K>::new_generic(file)?.with_compression(Compression::Deflate(DeflateLevel::Fast));
    let mut image = encoder.new_image::<C>(raster.width as u32, raster.height as u32)?;
    if let Some(marker) = raster.nodata {
        image.encoder().write_tag(Tag::GdalNodata, written(marker).as_str())?;
    }
    if let Some(georeference) = &raster.georeference {
        write_place(image.encoder(), georeference)?;
    }
    image.write_data(values)
}

fn write_place<K: TiffKind>(
    tags: &mut DirectoryEncoder<'_, &mut BufWriter<File>, K>,
    place: &Georeference,
) -> TiffResult<()> {
    let (corner, step) = (place.corner(), place.step());
    if step.x > 0.0 && step.y < 0.0 {
        tags.write_tag(Tag::ModelPixelScaleTag, &[step.x, -step.y, 0.0][..])?;
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, corner.x, corner.y, 0.0][..])?;
    } else {
        let matrix = [[step.x, 0.0, 0.0, corner.x], [0.0, step.y, 0.0, corner.y], [0.0; 4], [0.0, 0.0, 0.0, 1.0]];
        tags.write_tag(Tag::ModelTransformationTag, matrix.as_flattened())?;
    }
    let Some(keys) = place.geo_keys() else { return Ok(()) };
    tags.write_tag(Tag::GeoKeyDirectoryTag, &keys.directory[..])?;
    if !keys.doubles.is_empty() {
        tags.write_tag(Tag::GeoDoubleParamsTag, &keys.doubles[..])?;
    }
    // Keys point at bytes of the text, so each that TIFF does not allow is replaced by exactly one.
    let text: String = keys.text.bytes().map(|byte| if (1..128).contains(&byte) { byte.into() } else { '?' }).collect();
    if text.is_empty() { Ok(()) } else { tags.write_tag(Tag::GeoAsciiParamsTag, text.as_str()) }
}

/// The shortest text that reads back as the same number.
fn written(number: f64) -> String {
    if number.fract() == 0.0 && number.abs() < 2e9 { number.to_string() } else { format!("{number:?}") }
}

/// Writes an ESRI ASCII grid, and beside it the `.prj` file that the input had. With no place, cells are 1 wide.
pub(crate) fn write_ascii_grid(path: &Path, raster: &Raster) -> Result<()> {
    File::create(path)
        .and_then(|file| write_grid(BufWriter::new(file), raster))
        .map_err(|cause| Error::cannot_write(path, cause))?;
    let Some(wkt) = raster.georeference.as_ref().and_then(|place| place.wkt.as_ref()) else { return Ok(()) };
    let path = path.with_extension("prj");
    std::fs::write(&path, wkt).map_err(|cause| Error::cannot_write(&path, cause))
}

fn write_grid(mut to: impl Write, raster: &Raster) -> io::Result<()> {
    let Raster { width, height, .. } = *raster;
    let [left, across, _, top, _, down] =
        raster.georeference.as_ref().map_or([0.0, 1.0, 0.0, height as f64, 0.0, -1.0], |place| place.geotransform);
    let (west, south) = (left.min(left + width as f64 * across), top.min(top + height as f64 * down));
    writeln!(to, "ncols {width}\nnrows {height}\nxllcorner {west}\nyllcorner {south}")?;
    match (across.abs(), down.abs()) {
        (dx, dy) if (dx / dy - 1.0).abs() < 1e-12 => writeln!(to, "cellsize {dx}")?,
        (dx, dy) => writeln!(to, "dx {dx}\ndy {dy}")?,
    }
    let marker = raster.nodata.filter(|marker| !marker.is_nan());
    let marker =
        marker.or_else(|| (0..raster.len()).any(|index| raster.get(index).is_none()).then_some(f32::MIN.into()));
    if let Some(marker) = marker {
        writeln!(to, "NODATA_value {}", written(marker))?;
    }
    // GDAL takes a grid for whole numbers unless it meets a decimal point early on.
    let is_whole = matches!(raster.samples, Samples::Bytes(_) | Samples::Ints(_));
    let in_order = |place: usize, length: usize, forwards: bool| if forwards { place } else { length - 1 - place };
    for (y, x) in (0..height).flat_map(|y| (0..width).map(move |x| (y, x))) {
        let value = raster
            .get(in_order(y, height, down < 0.0) * width + in_order(x, width, across > 0.0))
            .or(marker)
            .unwrap_or_default();
        let end = if x + 1 == width { '\n' } else { ' ' };
        if is_whole { write!(to, "{value}{end}")? } else { write!(to, "{value:?}{end}")? }
    }
    to.flush()
}

#[cfg(test)]
mod tests {
    use glam::DVec2;

    use super::*;
    use crate::io::geo::ReadOptions;

    #[test]
    fn what_is_written_reads_back_with_its_values_holes_and_place() {
        let folder = tempfile::tempdir().unwrap();
        let place =
            Georeference::new(DVec2::new(-7.25, 100.0), DVec2::new(0.5, -2.0)).unwrap().shifted(DVec2::new(1.0, 2.0));
        let writers = [("a.tif", write_geotiff as fn(&Path, &Raster) -> Result<()>), ("a.asc", write_ascii_grid)];
        for (value, whole) in
            [(3.0, true), (255.0, true), (-9999.0, true), (5e12, true), (0.1, false), (-1e-300, false)]
        {
            let values = vec![0.0, value, f64::NAN, 1.0, 2.0, 4.0];
            let raster = Raster { georeference: Some(place.clone()), ..Raster::from_values(3, values, whole) };
            for (name, write) in writers {
                write(&folder.path().join(name), &raster).unwrap();
                let read = Raster::read(&folder.path().join(name), &ReadOptions::default()).unwrap();
                assert_eq!(
                    [0, 1, 2, 5].map(|index| read.get(index)),
                    [Some(0.0), Some(value), None, Some(4.0)],
                    "{name}"
                );
                assert!(read.nodata.is_some_and(f64::is_finite));
                assert_eq!(read.georeference.unwrap().geotransform, [-6.75, 0.5, 0.0, 96.0, 0.0, -2.0]);
            }
        }
    }
}
