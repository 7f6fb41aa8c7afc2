//! Graphs from edge lists and GAL files, with attributes from tables.

use std::sync::Arc;

use arrow_array::{ArrayRef, Float64Array, Int64Array, RecordBatch};
use parquet::arrow::ArrowWriter;

use crate::support::{Folder, heat};

/// Each cell's temperature after one step of diffusion at a rate of a quarter.
fn stepped(folder: &Folder, space: &str, temperature: &str) -> String {
    let rows = folder.write("s.toml", heat(space, temperature)).finals("s.toml --until 1");
    rows.iter().map(|row| format!("{}={}", row["cell"], row["temperature"])).collect::<Vec<_>>().join(" ")
}

const HOT_B: &str = "{ value = 8, cells = [\"b\"] }";

#[test]
fn edges_are_directed_unless_the_scenario_says_otherwise() {
    let folder = Folder::new();
    folder.write("e.csv", "from,to\na,b\nb,c\n").write("twice.csv", "from,to\na,b\nb,a\nb,c\n");
    assert_eq!(stepped(&folder, "edges = \"e.csv\"", HOT_B), "a=0 b=6 c=2");
    for file in ["e.csv", "twice.csv"] {
        assert_eq!(stepped(&folder, &format!("edges = \"{file}\"\ndirected = false"), HOT_B), "a=2 b=4 c=2");
    }
    folder.write("parallel.csv", "from,to\na,b\na,b\nb,a\nb,a\n");
    assert_eq!(stepped(&folder, "edges = \"parallel.csv\"\ndirected = false", HOT_B), "a=4 b=4");
}

#[test]
fn every_form_of_a_list_gives_the_same_graph() {
    let folder = Folder::new();
    for list in [
        "from,to,weight\na,b,1\nb,c,0.5",
        "Roads\nWeight;Target;Source\n1;b;a\n0,5;c;b\n",
        "a b 1\nb c 0.5\n",
        ",u,v,weight\n0,a,b,1.0\n1,b,c,0.5\n",
        "a,b,1\nb,c,.5",
    ] {
        assert_eq!(stepped(folder.write("e.csv", list), "edges = \"e.csv\"", HOT_B), "a=0 b=6 c=1", "{list}");
    }
    assert_eq!(stepped(&folder, "edges = [[\"a\", \"b\"], [\"b\", \"c\", 0.5]]", HOT_B), "a=0 b=6 c=1");
    folder.write("e.csv", "from,to,relation\na,b,read\nb,c,suggest");
    assert_eq!(stepped(&folder, "edges = \"e.csv\"", HOT_B), "a=0 b=6 c=0");
}

#[test]
fn a_gal_file_takes_attributes_from_csv_or_parquet() {
    let folder = Folder::new();
    folder
        .write("r.gal", "0 3 layer FIPS\n7 1\n8\n9 0\n\n8 1\n7\n")
        .write("a.csv", "name,FIPS,Temperature\nx,9,1\ny,8,8\nz,7,4\n");
    assert_eq!(stepped(&folder, "edges = \"r.gal\"", "{ file = \"a.csv\", key = \"FIPS\" }"), "7=5 9=1 8=7");
    assert_eq!(stepped(&folder, "edges = \"r.gal\"\ncells = \"a.csv\"\nkey = \"FIPS\"", "[]"), "9=1 8=7 7=5");

    let columns: [(&str, ArrayRef); 2] =
        [("id", Arc::new(Int64Array::from(vec![8, 7]))), ("may", Arc::new(Float64Array::from(vec![8.5, 4.5])))];
    let (batch, mut bytes) = (RecordBatch::try_from_iter(columns).unwrap(), Vec::new());
    let mut writer = ArrowWriter::try_new(&mut bytes, batch.schema(), None).unwrap();
    writer.write(&batch).and_then(|()| writer.close()).unwrap();
    folder.write("a.parquet", &bytes);
    assert_eq!(
        stepped(&folder, "edges = \"r.gal\"", "[2, { file = \"a.parquet\", column = \"may\" }]"),
        "7=5.5 9=2 8=7.5"
    );
    for place in 4..120 {
        let mut damaged = bytes.clone();
        damaged[place] ^= 0x16;
        let ended = folder.write("a.parquet", damaged).command("check s.toml").output().unwrap();
        assert!(
            matches!(ended.status.code(), Some(0 | 2)) && !String::from_utf8_lossy(&ended.stderr).contains("panicked"),
            "{ended:?}"
        );
    }
    folder.write("a.parquet", &bytes[..bytes.len() / 2]).refuses("check s.toml", &["cannot read a.parquet"]);
}

#[test]
fn faults_are_located_in_their_file() {
    let folder = Folder::new();
    folder.write("e.csv", "from,to\nOhio,Utah\n");
    for (file, content, space, temperature, parts) in [
        ("w.csv", "from,to,weight\na,b,heavy", "edges = \"w.csv\"", "1", ["w.csv:2:5", "`heavy`"]),
        ("h.csv", "from,to\na,b\nc,", "edges = \"h.csv\"", "1", ["h.csv:3:1", "both ends"]),
        ("o.csv", "to,weight\na,1", "edges = \"o.csv\"", "1", ["o.csv:1:1", "`from` and `to`"]),
        ("c.csv", "cell\nOhio", "edges = \"e.csv\"\ncells = \"c.csv\"", "1", ["e.csv:2:1", "`Utah`"]),
        ("d.csv", "cell\nOhio\nOhio", "cells = \"d.csv\"", "1", ["d.csv:3:1", "twice"]),
        ("a.csv", "cell,temperature\nOhoi,1", "edges = \"e.csv\"", "\"a.csv\"", ["a.csv:2:1", "did you mean `Ohio`?"]),
        ("k.csv", "from,to\na,b", "edges = \"k.csv\"\nkey = \"id\"", "1", ["s.toml:", "not a table"]),
        ("f.csv", "cell,temperature", "edges = \"e.csv\"", "{ file = \"f.csv\", fill = 0 }", ["s.toml:", "`fill`"]),
        ("n.gal", "2\n1 1\n3\n2 0", "edges = \"n.gal\"", "1", ["n.gal:3:1", "`3`"]),
        ("t.gal", "99999999999\n1 0", "edges = \"t.gal\"", "1", ["t.gal:1:1", "lists 1"]),
    ] {
        folder.write(file, content).write("s.toml", heat(space, temperature)).refuses("check s.toml", &parts);
    }
}
