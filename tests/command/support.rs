//! A scratch folder in which the binary runs, and readers of what it writes.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::Value as Json;
use tempfile::TempDir;

/// A table's row, with every value as text.
pub type Row = BTreeMap<String, String>;

pub struct Folder(TempDir);

pub fn in_repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    /// Copies the files of one of the repository's folders.
    pub fn copy(&self, from: &str, to: &str) -> &Self {
        for file in fs::read_dir(in_repository(from)).unwrap().map(Result::unwrap).filter(|file| file.path().is_file())
        {
            self.write(&format!("{to}/{}", file.file_name().display()), fs::read(file.path()).unwrap());
        }
        self
    }

    /// The words of `line` are split at spaces, except between single quotes.
    pub fn command(&self, line: &str) -> Command {
        let mut quoted = false;
        let ends_word = |letter: char| {
            quoted ^= letter == '\'';
            letter == ' ' && !quoted
        };
        let mut command = Command::new(env!("CARGO_BIN_EXE_cellspace"));
        command.args(line.split(ends_word).filter(|word| !word.is_empty()).map(|word| word.replace('\'', "")));
        command.current_dir(self.0.path());
        command
    }

    #[track_caller]
    pub fn ends_with(&self, status: i32, line: &str) -> [String; 2] {
        let Output { status: ended, stdout, stderr } = self.command(line).output().unwrap();
        let said = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(ended.code(), Some(status), "{line}\n{}{}", said[0], said[1]);
        said
    }

    /// The stdout of a call that succeeds.
    #[track_caller]
    pub fn ok(&self, line: &str) -> String {
        self.ends_with(0, line)[0].clone()
    }

    /// Checks that a call is refused as wrong input, with a message that has all of `parts`.
    #[track_caller]
    pub fn refuses(&self, line: &str, parts: &[&str]) {
        let [stdout, stderr] = self.ends_with(2, line);
        assert!(
            stdout.is_empty() && parts.iter().all(|part| stderr.contains(part)),
            "{line}: wanted {parts:?} in\n{stderr}"
        );
    }

    /// Every cell at the end of `run ARGUMENTS`, whose output stays in `out`.
    #[track_caller]
    pub fn finals(&self, arguments: &str) -> Vec<Row> {
        self.ok(&format!("run {arguments} --record final --out out --overwrite"));
        let mut rows = self.table("out/cells");
        rows.sort_by_key(|row| ["z", "y", "x"].map(|axis| row.get(axis).map(|along| along.parse::<i64>().unwrap())));
        rows
    }

    /// A field at time `until` of a scenario, as a line of words for each row of cells.
    #[track_caller]
    pub fn picture(&self, scenario: &str, until: u32, field: &str) -> Vec<String> {
        let rows = self.write("s.toml", scenario).finals(&format!("s.toml --until {until}"));
        rows.chunk_by(|a, b| (a.get("y"), a.get("z")) == (b.get("y"), b.get("z")))
            .map(|line| column(line, field).join(" "))
            .collect()
    }

    pub fn json(&self, name: &str) -> Json {
        serde_json::from_slice(&fs::read(self.path(name)).unwrap()).unwrap()
    }

    /// The rows of a Parquet file, or of all below a folder, with Hive partitions as columns.
    pub fn table(&self, name: &str) -> Vec<Row> {
        read_table(&self.path(name), &Row::new())
    }
}

fn read_table(path: &Path, partitions: &Row) -> Vec<Row> {
    if path.is_dir() {
        let mut partitions = partitions.clone();
        partitions.extend(
            path.file_name().unwrap().to_str().unwrap().split_once('=').map(|(key, value)| (key.into(), value.into())),
        );
        let mut inside: Vec<PathBuf> = fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()).collect();
        inside.sort();
        return inside.iter().flat_map(|path| read_table(path, &partitions)).collect();
    }
    let text = |field: &Field| match field {
        Field::Str(text) => text.clone(),
        Field::Double(number) => number.to_string(),
        other => other.to_string(),
    };
    let file = SerializedFileReader::new(File::open(path).unwrap()).unwrap();
    let rows = file.get_row_iter(None).unwrap().map(Result::unwrap);
    rows.map(|row| {
        row.get_column_iter().map(|(name, field)| (name.clone(), text(field))).chain(partitions.clone()).collect()
    })
    .collect()
}

pub fn read_csv(path: &str) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().deserialize().map(Result::unwrap).collect()
}

pub fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

pub fn numbers(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row[name].parse().unwrap()).collect()
}

/// A scenario of the heat model, whose one field holds any number.
pub fn heat(space: &str, temperature: &str) -> String {
    format!("[model]\nname = \"heat\"\nrate = 0.25\n[space]\n{space}\n[initial]\ntemperature = {temperature}\n")
}
