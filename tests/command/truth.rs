//! Other people's real files, against what GDAL reads in them. `CELLSPACE_SHARED` names the folder that holds `rasters`.

use serde_json::Value as Json;

use crate::support::{Folder, heat, read_csv};

fn shared(file: &str) -> String {
    format!("{}/rasters/{file}", std::env::var("CELLSPACE_SHARED").expect("CELLSPACE_SHARED is set"))
}

#[track_caller]
fn assert_close(ours: &Json, theirs: &str, tolerance: f64, what: &str) {
    match theirs.parse::<f64>() {
        Ok(number) if number.is_nan() => assert_eq!(ours, "NaN", "{what}"),
        Ok(number) => {
            assert!((ours.as_f64().unwrap() - number).abs() <= tolerance * number.abs(), "{what}: {ours} for {theirs}")
        }
        Err(_) => assert_eq!(ours.as_str().unwrap_or_default(), theirs.replace("nodata", ""), "{what}"),
    }
}

#[test]
#[ignore = "reads files that are not in the repository"]
fn every_raster_agrees_with_gdal() {
    let (folder, truths) = (Folder::new(), read_csv(&shared("truth.csv")));
    assert!(truths.len() > 20);
    for mut truth in truths {
        // This file defines its system key by key and names no code; GDAL's is a guess from its database.
        if truth["file"].contains("zion") {
            truth.insert("crs".into(), "UTM Zone 12, Northern Hemisphere".into());
        }
        let (file, band) = (shared(&truth["file"]), &truth["band"]);
        let [a, b] =
            ["a", "b"].map(|probe| format!("{},{}", truth[&format!("{probe}_col")], truth[&format!("{probe}_row")]));
        let facts: Json =
            serde_json::from_str(&folder.ok(&format!("inspect '{file}' --band {band} --cell {a} --cell {b} --json")))
                .unwrap();
        for key in ["width", "height", "nodata", "valid_cells", "min", "max", "crs"] {
            assert_close(&facts[key], &truth[key], 0.0, &format!("{key} of {file}"));
        }
        assert_close(&facts["sum"], &truth["sum"], 1e-11, &file);
        assert_close(&facts["values"][&a], &truth["a_value"], 0.0, &file);
        assert_close(&facts["values"][&b], &truth["b_value"], 0.0, &file);
        for (index, number) in truth["geotransform"].split(' ').enumerate() {
            assert_close(&facts["geotransform"][index], number, 1e-14, &file);
        }

        folder.write("s.toml", heat("", &format!("{{ file = '{file}', band = {band} }}")));
        if truth["valid_cells"] != "0" {
            folder.ok("run s.toml --until 0 --record none --out out --overwrite");
            assert_eq!(folder.json("out/run.json")["cells"].to_string(), truth["valid_cells"], "{file}");
            let totals = &folder.table("out/aggregates")[0];
            for key in ["min", "max", "sum"] {
                assert_close(
                    &totals[&format!("temperature_{key}")].parse::<f64>().unwrap().into(),
                    &truth[key],
                    1e-15,
                    &file,
                );
            }
        }
    }
}

#[test]
#[ignore = "reads files that are not in the repository"]
fn real_region_graphs_have_their_sizes() {
    let folder = Folder::new();
    for (file, size) in [
        ("us48.gal", "48 cells and 214"),
        ("us48_edges.csv", "48 cells and 214"),
        ("nc_counties.gal", "100 cells and 462"),
    ] {
        folder
            .write("s.toml", heat(&format!("edges = '{}'\ndirected = false", shared(&format!("regions/{file}"))), "1"));
        assert!(folder.ok("check s.toml").contains(size), "{file}");
    }
}
