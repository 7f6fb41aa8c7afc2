//! The files that lie beside a raster to place it: world files, and `.prj` files with a coordinate system as WKT.

use std::path::{Path, PathBuf};

use glam::DVec2;

use super::georeference::Georeference;
use super::raster::Raster;
use crate::error::{Error, Result};
use crate::formats::{extension, parse_number, read_text};

fn beside(raster: &Path, extensions: &[&str]) -> Option<PathBuf> {
    let both_cases = extensions.iter().flat_map(|&extension| [extension.to_owned(), extension.to_uppercase()]);
    both_cases.map(|extension| raster.with_extension(extension)).find(|path| path.is_file())
}

/// Fills in what the raster's own file does not say.
pub(super) fn add(raster: &mut Raster, path: &Path) -> Result<()> {
    let world_files: &[&str] = match extension(path).as_str() {
        "png" => &["pgw", "pngw", "wld"],
        "tif" | "tiff" => &["tfw", "tifw", "wld"],
        _ => &[],
    };
    if let (None, Some(file)) = (&raster.georeference, beside(path, world_files)) {
        raster.georeference = Some(read_world_file(&file)?);
        raster.sidecars.push(file);
    }
    let unnamed = raster.georeference.as_mut().filter(|georeference| georeference.crs.is_none());
    if let (Some(georeference), Some(file)) = (unnamed, beside(path, &["prj"])) {
        let wkt = read_text(&file)?.text.trim().to_owned();
        georeference.crs = system(&wkt);
        georeference.wkt = Some(wkt).filter(|wkt| !wkt.is_empty());
        raster.sidecars.push(file);
    }
    Ok(())
}

fn read_world_file(path: &Path) -> Result<Georeference> {
    let source = read_text(path)?;
    let number = |word| {
        parse_number(word).ok_or_else(|| source.error(word, "a world file has only numbers, with decimal points"))
    };
    let placed = match source.text.split_whitespace().map(number).collect::<Result<Vec<_>>>()?[..] {
        [width, 0.0, 0.0, height, x, y] => {
            Georeference::new(DVec2::new(x - width / 2.0, y - height / 2.0), DVec2::new(width, height))
        }
        _ => Err(Error::input(
            "a world file has six numbers, of which the second and third are 0 unless the grid is rotated",
        )),
    };
    placed.map_err(|error| error.in_place(&source.name))
}

/// The EPSG code of the whole system, which comes last, or else its name, which comes first.
fn system(wkt: &str) -> Option<String> {
    let code = wkt
        .rsplit_once("[\"EPSG\",")
        .and_then(|(_, rest)| rest.strip_suffix("]]")?.trim().trim_matches('"').parse::<u32>().ok());
    code.map(|code| format!("EPSG:{code}")).or_else(|| wkt.split('"').nth(1).map(str::to_owned))
}

pub(super) fn is_geographic(wkt: &str) -> bool {
    wkt.starts_with("GEOG")
}

/// The length of a projected system's unit in metres.
pub(super) fn unit(wkt: &str) -> Option<f64> {
    parse_number(wkt.rsplit_once("UNIT[")?.1.split([',', ']']).nth(1)?.trim()).filter(|&metres| metres > 0.0)
}
