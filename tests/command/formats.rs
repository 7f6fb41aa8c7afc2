//! Rasters and graphs as other programs write them give what their plain twins do.

use std::io::Write;

use parquet::file::properties::WriterProperties;
use serde_json::{Value as Json, json};

use crate::ground::geotiff;
use crate::support::{Folder, heat};

const HEADER: &str = "ncols 2\nnrows 2\nxllcorner 1000\nyllcorner 4980\ncellsize 10\n";
const GRASS: &str = "north: 5000\nsouth:4980\neast: 1020\nwest: 1000\nrows: 2\ncols: 2\n";
const WITH_HOLE: [&str; 2] = ["2", "3 4"];

fn values(folder: &Folder, file: &str) -> Vec<String> {
    folder.picture(&heat("", &format!("'{file}'")), 0, "temperature")
}

#[track_caller]
fn assert_placed(folder: &Folder, file: &str) -> Json {
    let facts: Json = serde_json::from_str(&folder.ok(&format!("inspect {file} --json"))).unwrap();
    assert_eq!(facts["geotransform"], json!([1000.0, 10.0, 0.0, 5000.0, 0.0, -10.0]));
    facts
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).and_then(|()| encoder.finish()).unwrap()
}

pub fn npy(kind: &str, order: &str, shape: &str, values: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{kind}', 'fortran_order': {order}, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), values].concat()
}

/// Has the greys 9, 2, 3 and 4, of which the first is transparent.
pub fn gif() -> Vec<u8> {
    let mut encoder = gif::Encoder::new(Vec::new(), 2, 2, [[4; 3], [3; 3], [2; 3], [9; 3]].as_flattened()).unwrap();
    encoder.write_frame(&gif::Frame::from_indexed_pixels(2, 2, [3, 2, 1, 0], Some(3))).unwrap();
    encoder.into_inner().unwrap()
}

#[test]
fn a_marker_may_be_rounded_or_a_word() {
    let folder = Folder::new();
    for (declared, stored) in [
        ("-9999.9", "-9999.900390625"),
        ("-9999.900390625", "-9999.9"),
        ("1e20", "1.0000000200408773e20"),
        ("-3.4e+38", "-3.399999952e38"),
        ("-2147483647", "-2147483648"),
        ("null", "NULL"),
        ("NA", "NA"),
        ("-inf", "-Inf"),
        ("-1.#INF", "-1.#INF"),
    ] {
        folder.write("a.asc", format!("{HEADER}NODATA_value {declared}\n{stored} 2\n3 4"));
        assert_eq!(values(&folder, "a.asc"), WITH_HOLE, "{declared}");
    }
    folder.write("a.tif", geotiff([-99.98999786376953, 2.0, 3.0, 4.0], &[], 0.0, &[], &[(42113, "-99.99")]));
    assert_eq!(values(&folder, "a.tif"), WITH_HOLE);
    for (declared, close) in [("4294967295", "4294967294"), ("0", "0.000001"), ("-9999.9", "-9999.8")] {
        folder.write("a.asc", format!("{HEADER}NODATA_value {declared}\n{close} 2\n3 4"));
        assert_eq!(values(&folder, "a.asc")[0], format!("{close} 2"));
    }
}

#[test]
fn headers_of_grass_and_in_comments_give_place_and_holes() {
    let folder = Folder::new();
    let commented: String =
        format!("by hand\n{HEADER}NODATA_value -1").lines().map(|line| format!("# {line}\n")).collect();
    for text in [
        format!("{GRASS}* 2\n3 4"),
        format!("{GRASS}null: -1\ntype: int\nmultiplier: 0.5\n-1 4\n6 8"),
        format!("{commented}-1.00 2.00\n3.00 4.00"),
        format!("{commented}-1,2\n3,4"),
    ] {
        assert_eq!(values(folder.write("a.asc", &text), "a.asc"), WITH_HOLE, "{text}");
        assert_placed(&folder, "a.asc");
    }
    folder.write("a.asc", GRASS.replace("5000", "50N") + "1 2 3 4").refuses("inspect a.asc", &["a.asc:1:8", "`50N`"]);
}

#[test]
fn the_files_of_gdal_beside_a_raster_count() {
    let folder = Folder::new();
    folder.write("a.tiff", geotiff([255.0, 2.0, 3.0, 4.0], &[], 0.0, &[], &[]));
    assert_placed(folder.write("a.tiffw", "10 0 0 -10 1005 4995"), "a.tiff");
    let auxiliary = r#"<PAMDataset><SRS>PROJCS[&quot;a&quot;,AUTHORITY["EPSG","2263"]]</SRS>
        <GeoTransform> 1e3, 10, 0, 5e3, 0, -10</GeoTransform>
        <PAMRasterBand band="2"><NoDataValue>2</NoDataValue></PAMRasterBand>
        <PAMRasterBand band="1"><NoDataValue>2.55E+02</NoDataValue></PAMRasterBand></PAMDataset>"#;
    folder.write("a.tiffw", "1 0 0 -1 0 0").write("a.tiff.aux.xml", auxiliary);
    assert_eq!(assert_placed(&folder, "a.tiff")["crs"], "EPSG:2263");
    assert_eq!(values(&folder, "a.tiff"), WITH_HOLE);
    folder.write("a.tiff.msk", geotiff([255.0, 255.0, 0.0, 255.0], &[], 0.0, &[], &[]));
    assert_eq!(values(&folder, "a.tiff"), ["2", "4"]);
    assert_eq!(folder.json("out/run.json")["inputs"].as_array().unwrap().len(), 4);
    for damaged in [&auxiliary[..60], &"<a>".repeat(100_000)] {
        assert!(folder.write("a.tiff.aux.xml", damaged).ends_with(0, "check s.toml")[1].contains("is damaged"));
    }
    folder.write("a.tiff.msk", "1 1 1").refuses("check s.toml", &["its mask a.tiff.msk has 3 x 1 cells"]);
}

#[test]
fn an_alpha_band_after_bands_of_data_makes_holes() {
    use tiff::tags::ExtraSamples::{UnassociatedAlpha, Unspecified};
    let mut file = std::io::Cursor::new(Vec::new());
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut file).unwrap();
    let mut image = encoder.new_image::<tiff::encoder::colortype::Gray8>(2, 2).unwrap();
    image.extra_samples(&[Unspecified, Unspecified, UnassociatedAlpha]).unwrap();
    image.write_data([[1, 9, 9, 0], [2, 0, 0, 255], [3, 0, 0, 255], [4, 0, 0, 255]].as_flattened()).unwrap();
    assert_eq!(values(Folder::new().write("a.tif", file.into_inner()), "a.tif"), WITH_HOLE);
}

#[test]
fn a_negative_scale_is_north_up() {
    assert_placed(Folder::new().write("a.tif", geotiff([0.0; 4], &[10.0, -10.0, 0.0], 5000.0, &[], &[])), "a.tif");
}

#[test]
fn packed_files_are_read_as_plain_ones() {
    let (folder, grid) = (Folder::new(), format!("{HEADER}nan 2\n3 4"));
    let packed = gzip(grid.as_bytes());
    folder.write("a.asc.gz", &packed).write("a.prj", r#"PROJCS["Local"]"#);
    assert_eq!(values(&folder, "a.asc.gz"), WITH_HOLE);
    assert_eq!(assert_placed(&folder, "a.asc.gz")["crs"], "Local");
    assert_eq!(values(folder.write("b.zst", zstd::encode_all(grid.as_bytes(), 1).unwrap()), "b.zst"), WITH_HOLE);
    folder.write("a.asc.gz", &packed[..packed.len() - 3]).refuses("inspect a.asc.gz", &["a.asc.gz", "cut-off"]);
}

#[test]
fn arrays_pictures_and_frames_of_r_are_matrices() {
    let folder = Folder::new();
    for content in [
        npy("|i1", "False", "(2, 3)", &[1, 2, 3, 4, 5, 250]),
        npy(">i2", "True", "(2, 3)", [1, 4, 2, 5, 3, -6].map(i16::to_be_bytes).as_flattened()),
        npy("<f4", "False", "(1, 2, 3)", [1.0, 2.0, 3.0, 4.0, 5.0, -6.0].map(f32::to_le_bytes).as_flattened()),
        b"\"X1\" \"day 2\" \"X3\"\n\"1\" 1 2 3\n\"2\" 4 5 -6\n".into(),
        b"\"a\"\t\"b\"\t\"c\"\n\"Long Acre\"\t1\t2\t3\n\"Elm\"\t4\t5\t-6\n".into(),
    ] {
        assert_eq!(values(folder.write("a.dat", content), "a.dat"), ["1 2 3", "4 5 -6"]);
    }
    assert_eq!(values(folder.write("a.gif", gif()), "a.gif"), WITH_HOLE);
    for (content, cause) in [
        (npy("<c16", "False", "(1,)", &[0; 16]), "`<c16`"),
        (npy("|u1", "False", "(2, 2, 2)", &[0; 8]), "3 dimensions"),
        (npy("|u1", "False", "(2, 2)", &[0; 3]), "cut-off"),
        (npy("|u1", "False", "(99999999999, 99999999999)", &[]), "limits"),
    ] {
        folder.write("a.npy", content).refuses("inspect a.npy", &["a.npy", cause]);
    }
}

/// A graph's edges with their weights, and then the number of its cells.
fn graph(folder: &Folder, file: &str, content: impl AsRef<[u8]>) -> String {
    let cells =
        folder.write(file, content).write("s.toml", heat(&format!("edges = '{file}'"), "0")).finals("s.toml --until 0");
    let names = folder.table("out/layout/names.parquet");
    let name = |id: &String| &names.iter().find(|row| row["id"] == *id).unwrap()["cell"];
    let edges = folder.table("out/layout/edges.parquet");
    let mut edges: Vec<_> =
        edges.iter().map(|row| format!("{}>{}:{}", name(&row["from"]), name(&row["to"]), row["weight"])).collect();
    edges.sort();
    format!("{} {}", edges.join(" "), cells.len())
}

#[test]
fn edges_lead_the_way_that_their_program_means() {
    let folder = Folder::new();
    for (file, content) in [
        ("a.csv", "focal,neighbor,weight\n2,1,0.5\n3,2,1"),
        ("a.gwt", "0 3 layer KEY\n2 1 0.5\n3 2 1"),
        ("a.csv", "from,to,weight\n1,2.0,0.5\n2,3e+00,1"),
        ("a.edgelist", "#made.py\n1 2 {'color': 'red', 'weight': np.float64(0.5)}\n2 3 {}"),
        ("a.txt", "1,2,{'weight': 0.5, 'lanes': 2}\n2,3,{'lanes': 1}"),
        ("a.txt", "\"from\" \"to\" \"weight\"\n\"1\" 1 2 0.5\n\"2\" 2 3 1"),
        ("a.txt", "from to weight\n1 1 2 0.5\n2 2 3 1"),
        ("a.csv", "from,to,weight\n1,1,2,0.5\n2,2,3,1"),
        ("a.csv", "\"from\",\"to\",\"weight\"\n\"1\",1,2,0.5\n\"2\",2,3,1"),
    ] {
        assert_eq!(graph(&folder, file, content), "1>2:0.5 2>3:1 3", "{content}");
    }
    let ids = |id| std::sync::Arc::new(arrow_array::Int64Array::from(vec![id])) as arrow_array::ArrayRef;
    let batch = arrow_array::RecordBatch::try_from_iter([("focal", ids(2)), ("neighbor", ids(1))]).unwrap();
    let packed = WriterProperties::builder().set_compression(parquet::basic::Compression::GZIP(Default::default()));
    let mut writer = parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), Some(packed.build())).unwrap();
    writer.write(&batch).unwrap();
    assert_eq!(graph(&folder, "a.parquet", writer.into_inner().unwrap()), "1>2:1 2");
    assert_eq!(graph(&folder, "a.gwt.gz", gzip(b"2\n2 1 0.5")), "1>2:0.5 2");
    assert_eq!(graph(&folder, "a.csv", "focal,neighbor,weight\n2,1,0.5\n3,3,0"), "1>2:0.5 3");
    assert_eq!(graph(&folder, "a.csv", "from,to\n7,7.0\n7.1,7.10"), "7.1>7.10:1 7>7.0:1 4");
    assert_eq!(graph(&folder, "a.txt", "\"from\" \"to\"\n\"1\" \"Long Acre\" \"Elm\""), "Long Acre>Elm:1 2");
    assert_eq!(graph(&folder, "a.adjlist", "#made.py\n# \n1 2 3\n2\n3\n4"), "1>2:1 1>3:1 4");
    assert!(folder.ends_with(0, "check s.toml")[1].contains("set `space.directed`"));
    assert_eq!(folder.ends_with(0, "check s.toml --set space.directed=false")[1], "");
}

#[test]
fn faults_in_lists_of_neighbours_are_located() {
    let folder = Folder::new();
    for (file, content, parts) in [
        ("a.gwt", "2\n1 2", ["a.gwt:2:1", "a weight"]),
        ("a.gwt", "2\n1 2 0,5", ["a.gwt:2:5", "`0,5`"]),
        ("a.gwt", "1\n1 2 1", ["a.gwt:1:1", "names 2"]),
        ("a.gwt", "1 2 1", ["a.gwt:1:1", "must begin"]),
        ("a.adjlist", "(0, 0) (0, 1)", ["a.adjlist:1:1", "numbers or words"]),
        ("a.txt", "1 2 {}\nLong Acre 2 {}", ["a.txt:2:1", "two names"]),
        ("a.txt", "1 2 {'weight': None}", ["a.txt:1:16", "`None`"]),
    ] {
        folder
            .write(file, content)
            .write("s.toml", heat(&format!("edges = '{file}'"), "0"))
            .refuses("check s.toml", &parts);
    }
}
