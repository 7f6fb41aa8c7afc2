//! Exported values, against those that went in and those in the Parquet files.

use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::RowAccessor;

use crate::support::{GLIDER, Studio, heat};

#[test]
fn every_recording_gives_the_state_that_a_run_to_that_time_ends_in() {
    let (studio, scenario) = (Studio::new(), heat("size = [7, 5]", "{ uniform = [-1, 1] }"));
    studio.record("final", &scenario, "--until 2 --record final");
    let mut wanted = vec![vec![f64::NAN; 7]; 5];
    let file = File::open(studio.path("final/cells/part-0000-000000.parquet")).unwrap();
    for row in SerializedFileReader::new(file).unwrap().get_row_iter(None).unwrap().flatten() {
        wanted[row.get_int(3).unwrap() as usize][row.get_int(2).unwrap() as usize] = row.get_double(4).unwrap();
    }
    studio.record("changes", &scenario, "");
    studio.record("snapshots", &scenario, "--every 2");
    for arguments in ["final", "changes --time 2", "changes --time 2.5", "snapshots --time 2", "snapshots --time 3"] {
        assert_eq!(studio.matrix(arguments), wanted, "{arguments}");
    }
    assert_ne!(studio.matrix("changes"), wanted);
    assert!(studio.call("export snapshots --time 3 -o a.csv").contains("the one at 2 is used"));
}

#[test]
fn each_format_is_read_back_with_its_values_and_holes() {
    let studio = Studio::new();
    let header = "ncols 3\nnrows 2\nxllcorner 100\nyllcorner 50\ncellsize 10\nNODATA_value -9999\n";
    studio.write("in.asc", &format!("{header}0.1 -9999.0 3.0\n1e-300 5.0 -6.5\n"));
    studio.record("first", &heat("", "'in.asc'"), "--until 0");
    for file in ["a.tif", "a.asc", "a.csv"] {
        assert!(studio.call(&format!("export first -o {file}")).contains("No data: -9999"));
        studio.record("second", &heat("", &format!("{{ file = '{file}', nodata = -9999 }}")), "--until 0");
        assert_eq!(studio.matrix("second"), [[0.1, -9999.0, 3.0], [1e-300, 5.0, -6.5]], "{file}");
        assert!(studio.read("second/run.json").contains("\"cells\": 5"));
    }
    assert_eq!(studio.read("a.asc"), studio.read("in.asc"));
    studio.call("export first --region 1,0:2,0 -o part.asc");
    assert!(studio.read("part.asc").starts_with("ncols 2\nnrows 1\nxllcorner 110\nyllcorner 60\n"));
}

#[test]
fn a_sidecar_goes_with_the_raster_that_is_replaced_unless_another_file_may_need_it() {
    let (studio, system) = (Studio::new(), r#"PROJCS["Local",UNIT["metre",1]]"#);
    studio.write("in.asc", "ncols 1\nnrows 1\nxllcorner 100\nyllcorner 50\ncellsize 10\n7\n");
    studio.write("in.prj", system);
    studio.record("placed", &heat("", "'in.asc'"), "--until 0");
    studio.record("bare", &heat("size = [1, 1]", "1"), "--until 0");
    for call in ["export placed -o a.asc", "export placed -o a.tif", "export placed -o a.asc"] {
        assert!(!studio.call(call).contains("warning"), "{call}");
        assert_eq!(studio.read("a.prj"), system);
    }
    for call in ["export bare -o a.asc", "export bare -o a.tif", "export bare -o in.tif"] {
        assert!(studio.exits(2, call).contains(".prj would give"), "{call}");
    }
    std::fs::remove_file(studio.path("a.tif")).unwrap();
    studio.write("a.asc.aux.xml", "<PAMDataset/>");
    assert!(studio.call("export bare -o a.asc").contains("the old a.prj"));
    assert!(!studio.path("a.prj").exists() && !studio.path("a.asc.aux.xml").exists());

    studio.call("export bare -o b.tif");
    studio.write("b.tfw", "1\n0\n0\n-1\n5\n5\n");
    studio.call("export bare -o b.tif");
    assert!(!studio.path("b.tfw").exists());
}

#[test]
fn slices_and_regions_keep_their_axes() {
    let studio = Studio::new();
    let scenario = heat("size = [2, 3, 4]\norigin = [0, -1, 0]", "{ expression = 'x + 10 * (y + 1) + 100 * z' }");
    studio.record("cube", &scenario, "--until 0");
    assert_eq!(studio.matrix("cube"), [[200.0, 201.0], [210.0, 211.0], [220.0, 221.0]]);
    assert_eq!(studio.matrix("cube --slice y=-1"), [[0.0, 1.0], [100.0, 101.0], [200.0, 201.0], [300.0, 301.0]]);
    assert_eq!(studio.matrix("cube --slice x=1 --region 9,9,1:-9,0,0"), [[11.0, 21.0], [111.0, 121.0]]);
    studio.record("part", &format!("{scenario}[record]\nregion = {{ from = [1, 0, 3], to = [1, 1, 3] }}"), "--until 0");
    assert_eq!(studio.matrix("part"), [[311.0], [321.0]]);
}

#[test]
fn an_endless_plane_is_cropped_to_what_was_reached() {
    let studio = Studio::new();
    studio.write("glider.rle", GLIDER);
    for flags in ["", "--every 4"] {
        studio.call(&format!("run glider.rle --until 4 --out run --overwrite {flags}"));
        assert_eq!(studio.matrix("run"), [[0.0; 4], [0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0], [0.0, 1.0, 1.0, 1.0]]);
        assert_eq!(studio.matrix("run --time 0 --region -2,0:1,0"), [[0.0, 0.0, 0.0, 1.0]]);
    }
}

#[test]
fn a_graph_is_a_table_whose_names_stay_text() {
    let studio = Studio::new();
    let space = r#"edges = [["=1+1", "a,\"b"], ["-5", "Nîmes"]]"#;
    studio.record("run", &heat(space, "[0.5, { value = -2, cells = ['-5'] }]"), "--until 0");
    studio.call("export run -o out.csv");
    assert_eq!(studio.read("out.csv"), "cell,temperature\n'=1+1,0.5\n\"a,\"\"b\",0.5\n-5,-2.0\nNîmes,0.5\n");
}

#[test]
fn categories_are_exported_as_codes_that_are_listed() {
    let studio = Studio::new();
    let forest = "[model]\nname = 'forest'\n[space]\nsize = [3]\n[initial]\nstate = { matrix = [[2, 0, 1]] }";
    studio.record("run", forest, "--until 0");
    assert!(studio.call("export run -o a.csv").contains("Codes: 0 empty, 1 tree, 2 burning"));
    assert_eq!(studio.read("a.csv"), "2,0,1\n");
}
