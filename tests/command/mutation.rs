//! Damaged copies of a file of each kind: every one is read or refused, and none makes a reader panic.

use std::fs;
use std::path::Path;

use cellspace::{Result, Scenario};

use crate::formats::{gif, npy};
use crate::ground::geotiff;

const TRIES: u64 = 200;
const PIECES: [&str; 24] = [
    "\n",
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "-",
    ".",
    "0",
    "9",
    "99999999999999999999",
    "1e308",
    "nan",
    "é",
    "\u{feff}",
    "#",
    "=",
    "$",
    "!",
    ":",
    "[",
    "]",
    "{",
    "}",
];

fn mutated(sound: &[u8], random: &mut fastrand::Rng) -> Vec<u8> {
    let mut bytes = sound.to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(..=bytes.len());
        let end = (at + random.usize(1..6)).min(bytes.len());
        match random.u8(..8) {
            0 => bytes.truncate(at),
            1 => drop(bytes.drain(at..end)),
            2 => bytes[at..end].fill(0xff),
            3..=5 => bytes[at..end].iter_mut().take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
            _ => drop(bytes.splice(at..at, PIECES[random.usize(..PIECES.len())].bytes())),
        }
    }
    bytes
}

fn read(scenario: &Path) -> Result<()> {
    Scenario::load(scenario)?.trial().map(drop)
}

/// Damages `name`, which the scenario `main` reads or is.
fn survives(main: &str, name: &str, sound: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let scenario = folder.path().join(if main.starts_with("[top]") { "s.ma" } else { "s.toml" });
    let file = folder.path().join(name);
    fs::write(&scenario, main).and_then(|()| fs::write(&file, sound)).unwrap();
    read(&scenario).unwrap();
    let mut refused = 0;
    for seed in 0..TRIES {
        fs::write(&file, mutated(sound, &mut fastrand::Rng::with_seed(seed))).unwrap();
        let outcome = std::panic::catch_unwind(|| read(&scenario).map_err(|error| error.to_string()));
        refused += u64::from(outcome.unwrap_or_else(|_| panic!("{name} with the seed {seed}")).is_err());
    }
    assert!(refused > TRIES / 10, "{name}: only {refused} were refused");
}

fn as_field(name: &str, sound: &[u8]) {
    survives(&format!("model.name = 'heat'\nrecord.mode = 'none'\ninitial.temperature = '{name}'"), name, sound);
}

#[test]
fn matrices_grids_and_patterns() {
    as_field("a.csv", b"Bed\n,0,1\n0,1.5,\"2\"\n1,3,4e1\n");
    as_field("b.csv", b"1,5;2\n3;4.000,5\n");
    as_field("a.asc", b"ncols 2\nnrows 2\nxllcenter 1\nyllcorner 2\ncellsize 3\nNODATA_value -1\n1 -1\n3.5 4\n");
    as_field("g.asc", b"north: 2\nsouth: 0\neast: 2\nwest: 0\nrows: 2\ncols: 2\n* 1\n2 3\n");
    as_field("a.rle", b"#CXRLE Pos=-2,-1\nx = 4, y = 3, rule = B3/S23:T12,9\nb2o$pA2.B2$o!");
}

#[test]
fn the_other_formats_of_golly() {
    let as_pattern = |name: &str, sound: &[u8]| {
        survives(&format!("model.name = 'life'\nrecord.mode = 'none'\ninitial.state = '{name}'"), name, sound);
    };
    as_pattern("a.mc", b"[M2]\n#R B3/S23\n#G 3\n$.*$**$\n4 0 1 1 0\n5 0 0 0 2\n");
    as_pattern("b.mc", b"[M2]\n#R /2/3\n1 0 2 1 0\n2 0 1 1 0\n");
    as_pattern("a.lif", b"#Life 1.05\n#R 23/3\n#P -1 2\n.*\n**\n4 -5\n");
    as_pattern("a.cells", b"!Name\n.O\n\n2O.\n");
    as_pattern("a.mcl", b"#MCell 4\n#RULE /2/30\n#BOARD 9x8\n#WRAP 1\n#L 2.A$\n#L aB\n");
    as_pattern("k.rle", b"x = 2, y = 2, rule = B3/S23:K4*+1,3\no$2o!");
}

#[test]
fn the_rules_of_golly() {
    let scenario = |rule: &str| format!("model = {{ name = 'life', rule = '{rule}' }}\nspace.size = [2, 2]");
    let table = b"@TABLE\nn_states:3\nneighborhood:vonNeumann\nsymmetries:rotate4\n010202\nvar a={1,2}\na,a,0,1,0,a\n";
    survives(&scenario("A"), "A.rule", table);
    let tree = b"@TREE\nnum_states=2\nnum_neighbors=4\nnum_nodes=5\n1 0 1\n2 0 0\n3 1 1\n4 2 2\n5 3 3\n";
    survives(&scenario("T"), "T.rule", tree);
}

#[test]
fn the_models_of_cdpp() {
    let model = |more: &str| {
        let space = "type : cell\ndim : (2,2)\nneighbors : (0,0) (0,1)\ninitialValue : 0\nlocalTransition : r";
        format!("[top]\ncomponents : s\n[s]\n{space}\n{more}\n[r]\nrule : {{ (0,1) + 1 }} 10 {{ not (0,0) > 2 }}\n")
    };
    let whole = model(
        "zone : r { (0,0)..(1,0) }\ninitialRowValue : 1 ?1\nStateVariables : v\nNeighborPorts : p\n\
         link : in in@s(0,1)\nportInTransition : in@s(0,1) r\n[top]\ncomponents : g@Generator\nlink : out@g in@s\n\
         [g]\ndistribution : constant\nvalue : 1\n[r]\nrule : { ~p := $v; } { $v := if(odd(time), 1, ?); } 5 { f }",
    );
    survives(&whole, "s.ma", whole.as_bytes());
    survives(&model("initialCellsValue : a.val"), "a.val", b"(0,1) = 2.5\n(1, 1) = ?\n");
    survives(&model("initialMapValue : a.map"), "a.map", b"1\n2.5\n?\n4\n");
    let library = b"#BeginMacro(One)\n[r]\nrule : 1 5 { (0,1) = 3 }\n#EndMacro\n";
    survives(&model("#include(a.inc)\n#Macro(one)"), "a.inc", library);
}

#[test]
fn binary_rasters() {
    for name in ["palette_tiles_lzw.tif", "big_endian_planes_float.tif", "bigtiff_mask_overviews.tif"] {
        as_field(
            name,
            &fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/command/rasters").join(name)).unwrap(),
        );
    }
    let own = geotiff([1.5, f64::NAN, 3.0, 4.0], &[1.0, 1.0, 0.0], 9.0, &[[3072, 2263], [4096, 6360]], &[]);
    survives("model.name = 'wildfire'\ninitial.elevation = 'own.tif'", "own.tif", &own);
    as_field("a.gif", &gif());
    as_field("a.npy", &npy("<i2", "True", "(2, 3)", &[1; 12]));

    let mut png = Vec::new();
    let mut encoder = png::Encoder::new(&mut png, 3, 2);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_depth(png::BitDepth::Two);
    encoder.set_palette(&[0, 0, 0, 9, 9, 9, 7, 7, 7]);
    encoder.set_trns(&[255, 0]);
    encoder.write_header().unwrap().write_image_data(&[0b0001_1000, 0b1000_0000]).unwrap();
    as_field("a.png", &png);
}

#[test]
fn graphs_and_tables() {
    let graph = |name: &str| format!("model.name = 'heat'\nspace = {{ edges = '{name}', directed = false }}");
    survives(&graph("e.csv"), "e.csv", b"Roads\nfrom,to,weight,relation\n\"a, b\",c,1.5,read\nc,d,2,\n");
    survives(&graph("r.gwt"), "r.gwt", b"0 3 a b\n1 2 0.5\n2 3 1\n");
    survives(&graph("n.txt"), "n.txt", b"1 2 {'weight': 0.5}\n2 3 {}\n");
    survives(&graph("r.txt"), "r.txt", b"\"from\" \"to\"\n\"1\" \"a b\" \"c\"\n\"2\" \"c\" \"d\"\n");
    survives(&graph("r.gal"), "r.gal", b"0 3 a b\n1 2\n2 3\n2 1\n1\n3 0\n\n");
    survives("model.name = 'sir'\nspace.cells = 'c.csv'", "c.csv", b"cell;p;i\na;10;0,5\nb;20;0\n");
    let lookup = "model.name = 'wildfire'\ninitial.fuel.matrix = [1, 2]\nlookup.fuel = 'f.csv'";
    survives(lookup, "f.csv", b"code,rate\n1,0.5\n2,3\n");
}

#[test]
fn scenarios() {
    let scenario = r#"until = 3
resolution = 0.5
model = { name = "heat", rate = 0.1 }
record = { every = 1, region = { from = [0, 0], to = [2, 2] } }
space = { size = [9, 8], origin = [-1, 0], neighborhood = "minkowski", range = 2, sides.top.temperature = 1 }
initial.temperature = [1, { normal = [0, 1], circle = { center = [2, 2], radius = 3 } }, { rle = "2o!", at = [1, 1] },
  { choice = { 1 = 2 }, polygon = [[0, 0], [3, 0], [0, 3]] }, { matrix = [[1]], at = [0, 0], cells = [[0, 0]] }]"#;
    survives(scenario, "s.toml", scenario.as_bytes());
}
