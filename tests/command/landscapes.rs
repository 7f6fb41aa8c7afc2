//! Fields from rasters: no data, classes, alignment and map coordinates.

use serde_json::{Value as Json, json};

use crate::support::{Folder, column, heat};

fn grid(west: u32, cells: &str) -> String {
    format!("ncols 3\nnrows 2\nxllcorner {west}\nyllcorner 500\ncellsize 10\nNODATA_value -1\n{cells}\n")
}

fn picture(width: u32, color: png::ColorType, pixels: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, width, (pixels.len() / color.samples()) as u32 / width);
    encoder.set_color(color);
    encoder.write_header().unwrap().write_image_data(pixels).unwrap();
    bytes
}

#[test]
fn cells_without_data_are_outside_the_space_unless_they_are_filled() {
    let folder = Folder::new();
    folder.write("a.asc", grid(100, "1 -1 3\n4 5 6"));
    assert_eq!(folder.picture(&heat("", "\"a.asc\""), 0, "temperature"), ["1 3", "4 5 6"]);
    let run = folder.json("out/run.json");
    assert_eq!(run["cells"], 5);
    assert_eq!(run["spaces"][0]["georeference"]["geotransform"], json!([100.0, 10.0, 0.0, 520.0, 0.0, -10.0]));
    assert_eq!(
        folder.picture(&heat("", "{ file = \"a.asc\", fill = 9, nodata = 6 }"), 0, "temperature"),
        ["1 9 3", "4 5 9"]
    );
    folder
        .write("a.asc", grid(100, "-1 -1 -1\n-1 -1 -1"))
        .write("s.toml", heat("", "\"a.asc\""))
        .refuses("check s.toml", &["no cell is left"]);
}

#[test]
fn points_and_regions_can_be_in_map_coordinates() {
    let folder = Folder::new();
    folder.write("a.asc", grid(100, "0 0 0\n0 0 0"));
    let with = |shape: &str| heat("", &format!("[\"a.asc\", {{ value = 1, coordinates = \"map\", {shape} }}]"));
    for (shape, wanted) in [
        ("cells = [[129.9, 500.1], [100, 520]]", ["1 0 0", "0 0 1"]),
        ("box = { from = [110, 500], to = [130, 510] }", ["0 0 0", "0 1 1"]),
        ("circle = { center = [105, 515], radius = 10 }", ["1 1 0", "1 0 0"]),
        ("polygon = [[110, 520], [130, 520], [130, 499]]", ["0 1 1", "0 0 1"]),
    ] {
        assert_eq!(folder.picture(&with(shape), 0, "temperature"), wanted, "{shape}");
    }
    let region = "[record]\nregion = { from = [120, 500], to = [130, 520], coordinates = \"map\" }";
    assert_eq!(folder.picture(&(heat("", "\"a.asc\"") + region), 0, "x"), ["2", "2"]);
    folder.write("s.toml", with("cells = [[1, 1]]")).refuses("check s.toml", &["x 100 to 130, y 500 to 520"]);
}

const WILDFIRE: &str = r#"
model.name = "wildfire"
initial = { elevation = "z.asc", fuel = "fuel.asc", phase = { value = "burning", cells = [[0, 0]] } }
lookup.fuel = "fuels.csv"
record.fields = ["rate", "arrival"]
"#;

#[test]
fn a_lookup_table_turns_codes_into_fields_and_the_raster_gives_the_cell_size() {
    let folder = Folder::new();
    folder
        .write("z.asc", grid(100, "0 0 0\n0 0 0"))
        .write("fuel.asc", grid(100, "7 7 8\n8 8 -1"))
        .write("s.toml", WILDFIRE);
    let rows = folder.write("fuels.csv", "name;code;rate\ngrass;7;2,5\nlake;8;0\n").finals("s.toml --until 9");
    assert_eq!(column(&rows, "rate"), ["2.5", "2.5", "0", "0", "0"]);
    assert_eq!(column(&rows, "arrival"), ["0", "4", "-1", "-1", "-1"]);
    assert_eq!(column(&folder.finals("s.toml --until 0 --set initial.fuel=8"), "rate"), ["0"; 6]);
    let numbered = folder.write("numbered.csv", ",class,rate\n0,1,2.5\n1,2,0\n");
    let call = "check s.toml --set initial.fuel=1 --set lookup.fuel=numbered.csv";
    assert!(numbered.ends_with(0, call)[1].contains("may only number the rows"));
    folder.write("numbered.csv", "code,fuel,rate\n1,grass,2.5\n").refuses(call, &["from the column `fuel`", "`grass`"]);

    folder.write("z.prj", r#"PROJCS["State Plane",UNIT["Foot",0.3048]]"#).finals("s.toml --until 0");
    assert_eq!(folder.json("out/run.json")["scenario"]["model"]["cell_size"], 3.048);
    folder
        .write("z.prj", r#"GEOGCS["WGS 84",UNIT["degree",0.017]]"#)
        .refuses("check s.toml", &["degrees", "model.cell_size"]);
    folder
        .write("fuels.csv", "code,rate\n7,1\n")
        .refuses("check s.toml --set model.cell_size=1", &["(2, 0)", "code 8 has no row in fuels.csv"]);
}

#[test]
fn layers_that_do_not_line_up_are_refused_with_both_extents() {
    let folder = Folder::new();
    folder
        .write("z.asc", grid(100, "0 0 0\n0 0 0"))
        .write("fuel.asc", grid(105, "7 7 7\n7 7 7"))
        .write("s.toml", WILDFIRE);
    folder.refuses(
        "check s.toml",
        &["z.asc has 3 x 2 cells over x 100 to 130", "fuel.asc has 3 x 2 cells over x 105 to 135"],
    );
}

#[test]
fn a_png_gives_grey_levels_or_classes() {
    let folder = Folder::new();
    folder
        .write("grey.png", picture(2, png::ColorType::Grayscale, &[0, 50, 100, 255]))
        .write("grey.pgw", "2\n0\n0\n-2\n11\n19\n");
    assert_eq!(folder.picture(&heat("", "\"grey.png\""), 0, "temperature"), ["0 50", "100 255"]);
    assert_eq!(
        folder.json("out/run.json")["spaces"][0]["georeference"]["geotransform"],
        json!([10.0, 2.0, 0.0, 20.0, 0.0, -2.0])
    );

    folder.write("map.png", picture(3, png::ColorType::Rgba, &[0, 128, 0, 255, 1, 2, 3, 0, 255, 0, 0, 255]));
    let forest = |colors: &str| format!("model.name = \"forest\"\ninitial.state = {{ file = \"map.png\"{colors} }}");
    assert_eq!(
        folder.picture(&forest(r##", colors = { "#008000" = "tree", "#f00" = "burning" }"##), 0, "state"),
        ["tree burning"]
    );
    folder
        .write("s.toml", forest(r##", colors = { "#008000" = "tree" }"##))
        .refuses("check s.toml", &["#ff0000 at x = 2, y = 0"]);
    folder.write("s.toml", forest("")).refuses("check s.toml", &["in colour", "#008000"]);
}

#[test]
fn geotiffs_from_gdal_give_their_values_holes_and_place() {
    let folder = Folder::new();
    folder.copy("tests/command/rasters", ".");
    // Each was written by GDAL with (x + 3 y) % 7 in its last band, and no data where x = y.
    for (file, band) in
        [("palette_tiles_lzw.tif", 1), ("big_endian_planes_float.tif", 2), ("bigtiff_mask_overviews.tif", 1)]
    {
        let rows = folder
            .write("s.toml", heat("", &format!("{{ file = \"{file}\", band = {band} }}")))
            .finals("s.toml --until 0");
        let wanted = (0..18).flat_map(|y| (0..20).filter(move |&x| x != y).map(move |x| ((x + 3 * y) % 7).to_string()));
        assert_eq!(column(&rows, "temperature"), wanted.collect::<Vec<_>>(), "{file}");
        let facts: Json = serde_json::from_str(&folder.ok(&format!("inspect {file} --json"))).unwrap();
        assert_eq!(
            (&facts["crs"], &facts["geotransform"]),
            (&json!("EPSG:32611"), &json!([1000.0, 30.0, 0.0, 9000.0, 0.0, -30.0]))
        );
    }
    folder.refuses("inspect palette_tiles_lzw.tif --band 2", &["no band 2"]);
}

#[test]
fn damaged_and_absurd_files_are_refused_at_once() {
    let folder = Folder::new();
    let sound = grid(100, "1 2 3\n4 5 6");
    for (content, parts) in [
        (sound.replace("cellsize 10", "cellsize 1,5"), ["a.asc:5:10", "`1,5`"]),
        (sound.replace(" 6", ""), ["a.asc:8:3", "ends after 5"]),
        (sound.replace(" 6", " 6 7"), ["a.asc:8:7", "has more"]),
        (sound.replace("ncols 3", "ncols 4000000000"), ["a.asc:1:7", "too short"]),
        (sound.replace("nrows", "nrow"), ["a.asc:2:1", "did you mean `nrows`?"]),
    ] {
        folder.write("a.asc", content).refuses("inspect a.asc", &parts);
    }
    let mut huge = picture(1, png::ColorType::Grayscale, &[0]);
    folder.write("cut.png", &huge[..45]).refuses("inspect cut.png", &["cut.png", "cut-off"]);
    huge[16..24].copy_from_slice(&[0, 16, 0, 0, 0, 16, 0, 0]);
    let checksum = crc32fast::hash(&huge[12..29]);
    huge[29..33].copy_from_slice(&checksum.to_be_bytes());
    folder.write("huge.png", huge).refuses("inspect huge.png", &["1048576 x 1048576 cells", "limits"]);
    let tiff = std::fs::read(folder.copy("tests/command/rasters", ".").path("palette_tiles_lzw.tif")).unwrap();
    folder.write("cut.tif", &tiff[..tiff.len() - 20]).refuses("inspect cut.tif", &["cut.tif", "cut-off"]);
}

#[test]
fn inspect_describes_a_run() {
    let folder = Folder::new();
    folder.write("a.asc", grid(100, "1 2 3\n4 5 6")).picture(&heat("", "\"a.asc\""), 2, "temperature");
    let said = folder.ok("inspect out");
    assert!(
        ["complete", "heat", "3 x 2", "x 100 to 130", "temperature"].iter().all(|fact| said.contains(fact)),
        "{said}"
    );
}
