//! The files that lie beside a raster to place it: world files, and `.prj` files with a coordinate system as WKT.

use std::path::{Path, PathBuf};

use glam::DVec2;

use super::georeference::Georeference;
use super::keys::SURVEY_FOOT;
use super::raster::Raster;
use crate::base::error::{Error, Result};
use crate::io::{extension, parse_number, read_text};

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

pub(super) fn is_geographic(prj: &str) -> bool {
    prj.starts_with("GEOG") || keyword(prj, "Projection").is_some_and(|name| name.eq_ignore_ascii_case("geographic"))
}

/// The length of a projected system's unit in metres.
pub(super) fn unit(prj: &str) -> Option<f64> {
    if keyword(prj, "Units").is_some_and(|unit| unit.eq_ignore_ascii_case("feet")) {
        return Some(SURVEY_FOOT);
    }
    // A compound system ends with the unit of its heights.
    let horizontal = prj.split(",VERT").next()?;
    parse_number(horizontal.rsplit_once("UNIT[")?.1.split([',', ']']).nth(1)?.trim()).filter(|&metres| metres > 0.0)
}

/// A value in the older form of a `.prj` file, which ArcGIS writes beside ASCII grids: a keyword on each line.
fn keyword<'a>(prj: &'a str, key: &str) -> Option<&'a str> {
    prj.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_horizontal_unit_is_found_in_each_form() {
        let feet = r#"PROJCS["a",GEOGCS["b",UNIT["Degree",0.017]],UNIT["Foot",0.3048]]"#;
        assert_eq!(unit(feet), Some(0.3048));
        assert_eq!(unit(&format!(r#"{feet},VERTCS["c",UNIT["Meter",1.0]]"#)), Some(0.3048));
        assert_eq!(unit("Projection    STATEPLANE\nZunits        NO\nUnits         FEET"), Some(SURVEY_FOOT));
        assert_eq!(unit("Projection    UTM\nZunits        FEET\nUnits         METERS"), None);
        assert!(is_geographic("Projection    GEOGRAPHIC\nUnits         DD") && !is_geographic(feet));
    }
}
