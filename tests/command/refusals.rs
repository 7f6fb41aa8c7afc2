//! Wrong scenarios get a message with the place and the cause.

use crate::support::{Folder, heat};

#[test]
fn unknown_keys_are_located_and_get_a_suggestion() {
    let folder = Folder::new();
    let sound = heat("size = [2, 2]", "1");
    for (scenario, place, suggestion) in [
        (format!("untill = 3\n{sound}"), "s.toml:1:1", "until"),
        (sound.replace("rate", "rat"), "s.toml:3:1", "rate"),
        (sound.replace("heat", "haet"), "s.toml:2:8", "heat"),
        (sound.replace("temperature", "temprature"), "s.toml:7:1", "temperature"),
        (sound.replace("[initial]", "[intial]"), "s.toml:6:2", "initial"),
        (heat("size = [2, 2]\nneighbourhood = \"moore\"", "1"), "s.toml:6:1", "neighborhood"),
        (heat("size = [2, 2]\nboundary = \"wraped\"", "1"), "s.toml:6:12", "wrapped"),
        (heat("size = [2, 2]", "{ value = 1, cirle = 1 }"), "s.toml:7:28", "circle"),
        (format!("{sound}[record]\nfeilds = []"), "s.toml:9:1", "fields"),
        (format!("{sound}[record]\nfields = [\"temperatur\"]"), "s.toml:9:10", "temperature"),
    ] {
        folder.write("s.toml", scenario).refuses("check s.toml", &[place, &format!("did you mean `{suggestion}`?")]);
    }
    folder
        .write("s.toml", sound)
        .refuses("check s.toml --set model.rte=1", &["--set model.rte=1", "did you mean `rate`?"]);
}

#[test]
fn wrong_values_are_located() {
    let folder = Folder::new();
    folder.write("m.csv", "1,2,3\n4,5,6\n").write("ragged.csv", "1,2\n3\n").write("empty.csv", "");
    for (space, temperature, parts) in [
        ("size = [0, 2]", "1", ["s.toml:5:9", "from 1 to"]),
        ("size = [1e12, 2]", "1", ["s.toml:5:9", "from 1 to"]),
        ("size = 5", "1", ["s.toml:5:8", "[100, 80]"]),
        ("", "1", ["s.toml:4:2", "no size"]),
        ("size = [2, 2", "1", ["s.toml:", "not valid TOML"]),
        ("size = [5, 5]\nhexagonal = true\nboundary = \"wrapped\"", "1", ["s.toml:5:8", "even number of rows"]),
        ("size = [2, 2]\nrange = 100000", "1", ["s.toml:", "limit"]),
        ("size = [2, 2]\nweights = [1]", "1", ["s.toml:6:11", "4 finite weights"]),
        ("size = [2, 2]\nboundary = \"open\"\nsides.top.temperature = 1", "1", ["s.toml:7:7", "`fixed`"]),
        ("size = [2, 2]", "nan", ["s.toml:7:15", "must be a number"]),
        ("size = [2, 2]", "\"m.csv\"", ["3 x 2 cells, but the space has 2 x 2", "s.toml:7:15"]),
        ("size = [4, 4]", "{ file = \"m.csv\", at = [2, 0] }", ["does not fit", "s.toml:7:38"]),
        ("size = [2, 2]", "{ value = 1, cells = [[2, 0]] }", ["[0, 0] to [1, 1]", "s.toml:7:37"]),
        ("size = [2, 2]", "{ value = 1, box = { from = [5, 5], to = [6, 6] } }", ["holds no cell", "s.toml:7:34"]),
        ("size = [2, 2]", "{ value = 1, probability = 30 }", ["from 0 to 1", "s.toml:7:42"]),
        ("size = [2, 2]", "{ value = 1, uniform = [0, 1] }", ["cannot go with", "s.toml:7:28"]),
        ("size = [2, 2]", "[1, 2, 3, 4]", ["matrix", "s.toml:7:19"]),
        ("", "\"ragged.csv\"", ["ragged", "ragged.csv:2:1"]),
        ("", "\"empty.csv\"", ["empty.csv is empty", "s.toml:7:15"]),
        ("", "\"gone.csv\"", ["cannot read gone.csv", "s.toml:7:15"]),
    ] {
        folder.write("s.toml", heat(space, temperature)).refuses("run s.toml --until 1", &parts);
    }
    folder
        .write("life.toml", "model.name = \"life\"\ninitial.state = \"m.csv\"")
        .refuses("check life.toml", &["m.csv at x = 1, y = 0", "not 2"]);
    assert!(!folder.path("runs").exists());
}
