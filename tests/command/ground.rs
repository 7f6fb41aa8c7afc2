//! A model of the ground gets metres and north up, whatever the rasters' system.

use std::io::Cursor;

use tiff::encoder::TiffEncoder;
use tiff::encoder::colortype::Gray64Float;
use tiff::tags::Tag;

use crate::support::{Folder, heat, numbers};

const SURVEY_FOOT: f64 = 1200.0 / 3937.0;
const FEET: &str = r#"PROJCS["a [b]",GEOGCS["c",UNIT["Degree",0.017]],UNIT["Foot",0.3048]]"#;

/// A GeoTIFF of 2 x 2 cells. It has no place if `scale` is empty.
pub fn geotiff(values: [f64; 4], scale: &[f64], north: f64, keys: &[[u16; 2]], texts: &[(u16, &str)]) -> Vec<u8> {
    let mut file = Cursor::new(Vec::new());
    let mut encoder = TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<Gray64Float>(2, 2).unwrap();
    let tags = image.encoder();
    if !scale.is_empty() {
        tags.write_tag(Tag::ModelPixelScaleTag, scale).unwrap();
        tags.write_tag(Tag::ModelTiepointTag, &[0.0, 0.0, 0.0, 1000.0, north, 0.0][..]).unwrap();
    }
    let entries = keys.iter().flat_map(|&[key, value]| [key, 0, 1, value]);
    let directory: Vec<u16> = [1, 1, 1, keys.len() as u16].into_iter().chain(entries).collect();
    tags.write_tag(Tag::GeoKeyDirectoryTag, &directory[..]).unwrap();
    texts.iter().for_each(|&(tag, text)| tags.write_tag(Tag::from_u16_exhaustive(tag), text).unwrap());
    image.write_data(&values).unwrap();
    file.into_inner()
}

fn hill(keys: &[[u16; 2]], texts: &[(u16, &str)]) -> Vec<u8> {
    geotiff([100.0, 200.0, 300.0, 400.0], &[10.0, 10.0, 0.0], 5000.0, keys, texts)
}

fn grid(corner: [f64; 2], side: f64) -> String {
    format!("ncols 2\nnrows 2\nxllcorner {}\nyllcorner {}\ncellsize {side}\n100 200\n300 400\n", corner[0], corner[1])
}

fn wildfire(file: &str) -> String {
    format!("until = 0\nmodel.name = 'wildfire'\ninitial.elevation = '{file}'\nrecord.fields = ['elevation']")
}

/// Checks the lengths in metres of the cells of `file`, and of the unit of its heights.
#[track_caller]
fn assert_metres(folder: &Folder, file: &str, wanted: [f64; 2]) {
    let height = numbers(&folder.write("s.toml", wildfire(file)).finals("s.toml"), "elevation")[0];
    let found = [folder.json("out/run.json")["scenario"]["model"]["cell_size"].as_f64().unwrap(), height / 100.0];
    assert!((0..2).all(|part| (found[part] / wanted[part] - 1.0).abs() < 1e-9), "{found:?}, not {wanted:?}");
}

fn warnings(folder: &Folder, scenario: String) -> String {
    folder.write("s.toml", scenario).ends_with(0, "check s.toml")[1].clone()
}

#[test]
fn the_keys_of_a_geotiff_give_units_by_name_or_by_code() {
    let folder = Folder::new();
    for (keys, wanted) in [
        (&[[3072, 32611]][..], [10.0, 1.0]),
        (&[[3072, 2263]], [10.0 * SURVEY_FOOT, 1.0]),
        (&[[3072, 6559]], [3.048, 1.0]),
        (&[[3072, 6558]], [10.0, 1.0]),
        (&[[3072, 32767], [3076, 9036]], [10_000.0, 1.0]),
        (&[[3072, 2263], [3076, 9001]], [10.0, 1.0]),
        (&[[3072, 32611], [4096, 8228]], [10.0, 0.3048]),
        (&[[3072, 2222], [4096, 32767], [4099, 9003]], [3.048, SURVEY_FOOT]),
    ] {
        assert_metres(folder.write("a.tif", hill(keys, &[])), "a.tif", wanted);
    }
    let unit = r#"<GDALMetadata><Item name="UNITTYPE" sample="0" role="unittype">US survey foot</Item></GDALMetadata>"#;
    assert_metres(folder.write("a.tif", hill(&[], &[(42112, unit)])), "a.tif", [10.0, SURVEY_FOOT]);
    assert_eq!(folder.picture(&heat("", "'a.tif'"), 0, "temperature"), ["100 200", "300 400"]);
}

#[test]
fn each_form_of_text_gives_units_that_survive_an_export() {
    let folder = Folder::new();
    folder.write("a.asc", grid([1000.0, 5000.0], 10.0));
    let coded = r#"PROJCS["a",UNIT["ft",0.3048,AUTHORITY["EPSG","9002"]],AUTHORITY["EPSG","2222"]]"#;
    for (system, wanted) in [
        (FEET.to_owned(), [3.048, 1.0]),
        (coded.to_owned(), [3.048, 1.0]),
        (format!(r#"{FEET},VERTCS["d",UNIT["Meter",1.0]]"#), [3.048, 1.0]),
        (format!(r#"COMPD_CS["e",{coded},VERT_CS["d",UNIT["ft",0.3048]],AUTHORITY["EPSG","8700"]]"#), [3.048, 0.3048]),
        (
            r#"PROJCRS["a",BASEGEOGCRS["c",ANGLEUNIT["degree",0.017]],AXIS["x",LENGTHUNIT["km",1000]]]"#.into(),
            [1e4, 1.0],
        ),
    ] {
        assert_metres(folder.write("a.prj", system), "a.asc", wanted);
        folder.ok("export out -o b.tif");
        assert_metres(&folder, "b.tif", wanted);
    }
    assert_metres(folder.write("a.prj", "Projection UTM\nZunits FEET\nUnits METERS"), "a.asc", [10.0, SURVEY_FOOT]);
    assert!(warnings(folder.write("a.prj", FEET), wildfire("a.asc")).contains("heights name no unit"));
}

#[test]
fn degrees_are_not_taken_for_metres_in_silence() {
    let folder = Folder::new();
    assert!(warnings(folder.write("a.asc", grid([-75.0, 40.0], 0.25)), wildfire("a.asc")).contains("may be degrees"));
    assert_eq!(warnings(folder.write("a.asc", grid([0.0, 0.0], 0.25)), wildfire("a.asc")), "");
    let compound = r#"COMPD_CS["a",GEOGCS["b",UNIT["degree",0.017]],VERT_CS["c",UNIT["metre",1]]]"#;
    folder.write("a.prj", compound).refuses("check s.toml", &["in degrees", "model.cell_size"]);
}

#[test]
fn cells_of_web_mercator_are_half_as_long_at_sixty_degrees() {
    let (folder, north) = (Folder::new(), 6_378_137.0 * 3_f64.sqrt().asinh());
    let mercator = |side: f64| geotiff([100.0; 4], &[side, side, 0.0], north + side, &[[3072, 3857]], &[]);
    assert_metres(folder.write("a.tif", mercator(10.0)), "a.tif", [5.0, 1.0]);
    assert!(warnings(folder.write("a.tif", mercator(2e5)), wildfire("a.tif")).contains("Mercator"));
    let system =
        |method: &str| format!(r#"PROJCS["a",PROJECTION["{method}"],PARAMETER["False_Northing",0.0],UNIT["m",1]]"#);
    folder.write("b.asc", grid([0.0, -north - 10.0], 10.0));
    assert_metres(folder.write("b.prj", system("Mercator_Auxiliary_Sphere")), "b.asc", [5.0, 1.0]);
    assert_metres(folder.write("b.prj", system("Transverse_Mercator")), "b.asc", [10.0, 1.0]);
}

#[test]
fn north_is_up_for_a_model_of_the_ground_and_other_models_keep_the_rows_of_the_file() {
    let folder = Folder::new();
    folder.write("a.tif", geotiff([1.0, 2.0, 3.0, 4.0], &[], 0.0, &[[3072, 32611]], &[]));
    for (world, wanted) in [("10 0 0 10 5 5", ["3 4", "1 2"]), ("-10 0 0 -10 15 15", ["2 1", "4 3"])] {
        assert_eq!(folder.write("a.tfw", world).picture(&wildfire("a.tif"), 0, "elevation"), wanted);
        let place = &folder.json("out/run.json")["spaces"][0]["georeference"];
        assert_eq!(place["geotransform"], serde_json::json!([0.0, 10.0, 0.0, 20.0, 0.0, -10.0]));
        assert_eq!(place["crs"], "EPSG:32611");
        assert_eq!(folder.picture(&heat("", "'a.tif'"), 0, "temperature"), ["1 2", "3 4"]);
    }
}

#[test]
fn a_raster_that_is_put_at_a_place_has_cells_like_the_others() {
    let (folder, scenario) = (Folder::new(), heat("", "['a.tif', { file = 'b.tif', at = [0, 0] }]"));
    let inset = |side: f64, keys| geotiff([0.0; 4], &[side, side, 0.0], 7000.0, keys, &[]);
    folder.write("a.tif", hill(&[[3072, 32611]], &[]));
    assert_eq!(warnings(folder.write("b.tif", inset(10.0, &[[3072, 32611]])), scenario.clone()), "");
    assert!(warnings(folder.write("b.tif", inset(1.0, &[])), scenario).contains("cell for cell"));
    folder.write("b.tif", inset(10.0, &[[3072, 32612]])).refuses("check s.toml", &["EPSG:32611", "EPSG:32612"]);
    folder.write("b.tif", inset(20.0, &[[3072, 32611]])).refuses("check s.toml", &["cells of 10 by 10", "of 20 by 20"]);
}

#[test]
fn a_compound_system_lines_up_with_its_horizontal_part() {
    let folder = Folder::new();
    let compound = r#"COMPD_CS["a",PROJCS["b",AUTHORITY["EPSG","28992"]],VERT_CS["c"],AUTHORITY["EPSG","7415"]]"#;
    folder.write("a.tif", hill(&[[3072, 28992]], &[])).write("b.asc", grid([1000.0, 4980.0], 10.0));
    assert_eq!(warnings(folder.write("b.prj", compound), heat("", "['a.tif', 'b.asc']")), "");
    folder.write("b.prj", FEET).refuses("check s.toml", &["do not line up"]);
}
