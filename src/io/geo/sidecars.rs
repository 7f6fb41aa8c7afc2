//! The files that lie beside a raster to place it: world files, `.prj` files, and GDAL's `.aux.xml`.

use std::path::{Path, PathBuf};

use glam::DVec2;
use roxmltree::{Document, Node};

use super::georeference::Georeference;
use super::raster::Raster;
use super::wkt;
use crate::base::error::{Error, Result};
use crate::io::{extension, parse_number, read_text, warn};

fn in_either_case(extension: &str, name: impl Fn(String) -> PathBuf) -> Option<PathBuf> {
    [extension.to_owned(), extension.to_uppercase()].into_iter().map(name).find(|path| path.is_file())
}

/// The file whose name is the raster's with another extension.
fn with_extension(raster: &Path, extension: &str) -> Option<PathBuf> {
    in_either_case(extension, |extension| raster.with_extension(extension))
}

/// The file whose name is the raster's whole name and more.
pub(super) fn with_suffix(raster: &Path, suffix: &str) -> Option<PathBuf> {
    in_either_case(suffix, |suffix| raster.with_added_extension(suffix))
}

/// What GDAL and ArcGIS keep in an `.aux.xml` file. It overrules the raster's own file, as it does for them.
#[derive(Default, PartialEq)]
pub(super) struct Auxiliary {
    file: PathBuf,
    pub(super) nodata: Option<f64>,
    place: Option<Georeference>,
    system: Option<String>,
    unit: Option<f64>,
    scaling: [Option<f64>; 2],
}

fn text_of<'a>(parent: Node<'a, '_>, tag: &str) -> Option<&'a str> {
    parent.children().find(|child| child.has_tag_name(tag))?.text().map(str::trim).filter(|text| !text.is_empty())
}

impl Auxiliary {
    /// Says nothing if there is no such file. `band` counts from 1.
    pub(super) fn read(raster: &Path, band: usize) -> Result<Self> {
        let Some(file) = with_suffix(raster, "aux.xml") else { return Ok(Self::default()) };
        let source = read_text(&file)?;
        let document = match parse_shallow(&source.text) {
            Ok(document) => document,
            Err(cause) => {
                warn(format_args!("{} is damaged, and is passed over: {cause}", source.name));
                return Ok(Self::default());
            }
        };
        let root = document.root_element();
        let is_band = |node: &Node<'_, '_>| {
            node.has_tag_name("PAMRasterBand") && node.attribute("band") == Some(&band.to_string())
        };
        let of_band = |tag| text_of(root.children().find(is_band)?, tag);
        let number = |word: &str| word.trim().parse().map_err(|_| source.error(word.trim(), "expected a number"));
        let place = |numbers: &str| match numbers.split(',').map(number).collect::<Result<Vec<f64>>>()?[..] {
            [x, width, 0.0, y, 0.0, height] => Georeference::new(DVec2::new(x, y), DVec2::new(width, height)),
            _ => Err(source
                .error(numbers, "expected six numbers, of which the third and fifth are 0 unless the grid is rotated")),
        };
        let of_arcgis = || text_of(root.descendants().find(|node| node.has_tag_name("SpatialReference"))?, "WKT");
        Ok(Self {
            nodata: of_band("NoDataValue").map(number).transpose()?,
            place: text_of(root, "GeoTransform")
                .map(place)
                .transpose()
                .map_err(|error| error.in_place(&source.name))?,
            system: text_of(root, "SRS").or_else(of_arcgis).map(str::to_owned),
            unit: of_band("UnitType").and_then(wkt::unit_named),
            scaling: ["Scale", "Offset"].map(|tag| parse_number(of_band(tag)?)),
            file,
        })
    }
}

/// The parser goes down by recursion, so deep nesting is refused before it.
fn parse_shallow(xml: &str) -> Result<Document<'_>, String> {
    const MOST_LEVELS: usize = 64;
    let mut levels = 0_usize;
    for tag in xml.split('<').skip(1).filter(|tag| !tag.starts_with(['?', '!']) && !tag.trim_end().ends_with("/>")) {
        levels = if tag.starts_with('/') { levels.saturating_sub(1) } else { levels + 1 };
        if levels > MOST_LEVELS {
            return Err(format!("it nests deeper than {MOST_LEVELS} levels"));
        }
    }
    Document::parse(xml).map_err(|cause| cause.to_string())
}

/// Gives a raster its place, coordinate system and unit, from whichever file has them.
pub(super) fn add(raster: &mut Raster, path: &Path, auxiliary: Auxiliary) -> Result<()> {
    // Viewers write such a file for statistics alone, and it is then no input.
    if auxiliary != (Auxiliary { file: auxiliary.file.clone(), ..Auxiliary::default() }) {
        raster.sidecars.push(auxiliary.file);
    }
    raster.scaling = [0, 1].map(|part| auxiliary.scaling[part].unwrap_or(raster.scaling[part]));
    let mut place = auxiliary.place.or(raster.georeference.take());
    if let (None, Some(file)) = (&place, world_file(path)) {
        place = Some(read_world_file(&file)?);
        raster.sidecars.push(file);
    }
    if let Some(place) = &mut place {
        place.set_keys(raster.keys.take());
        // ArcGIS repeats the raster's own system without its code.
        let differs =
            |text: &str| wkt::system(text).is_some_and(|new| new.starts_with("EPSG:") && Some(new) != place.crs);
        match (auxiliary.system, with_extension(path, "prj")) {
            (Some(text), _) if place.crs.is_none() || differs(&text) => {
                place.keys = None;
                place.set_wkt(&text);
            }
            (_, Some(file)) if place.crs.is_none() => {
                place.set_wkt(read_text(&file)?.text.trim());
                raster.sidecars.push(file);
            }
            _ => {}
        }
    }
    raster.unit = auxiliary.unit.or(raster.unit).or_else(|| place.as_ref()?.height_unit());
    raster.georeference = place;
    Ok(())
}

fn world_file(raster: &Path) -> Option<PathBuf> {
    let extensions: &[&str] = match extension(raster).as_str() {
        "png" => &["pgw", "pngw", "wld"],
        "gif" => &["gfw", "gifw", "wld"],
        "tif" | "tiff" => &["tfw", "tifw", "tiffw", "wld"],
        _ => &[],
    };
    extensions.iter().find_map(|extension| with_extension(raster, extension))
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
