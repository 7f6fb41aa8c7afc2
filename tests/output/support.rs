//! Runs the command in a scratch folder, and reads its tables a row at a time.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_cellspace");

pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn with(files: &[(&str, &str)]) -> Self {
        let scratch = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| scratch.write(name, text));
        scratch
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn spawn(&self, arguments: &str) -> Running {
        Running(Some(self.command(PROGRAM).args(arguments.split_whitespace()).spawn().unwrap()))
    }

    /// Runs the command so that no file can grow past `kibibytes`.
    pub fn with_file_limit(&self, kibibytes: u64, arguments: &str) -> Ended {
        self.under_limit(&format!("-f {}", 2 * kibibytes), arguments)
    }

    pub fn under_limit(&self, limit: &str, arguments: &str) -> Ended {
        let script = format!("ulimit {limit}; exec \"$0\" {arguments}");
        self.command("sh").args(["-c", &script, PROGRAM]).output().unwrap().into()
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &str) -> Ended {
        self.spawn(arguments).wait().expect(0, "")
    }

    #[track_caller]
    pub fn refuses(&self, arguments: &str, cause: &str) {
        self.spawn(arguments).wait().expect(2, cause);
    }

    pub fn manifest(&self, folder: &str) -> serde_json::Value {
        serde_json::from_slice(&fs::read(self.path(folder).join("run.json")).unwrap()).unwrap()
    }

    pub fn table(&self, folder: &str) -> Table {
        Table::read(&self.path(folder))
    }

    /// The files of a folder, in the order of their names.
    pub fn files(&self, folder: &str) -> Vec<PathBuf> {
        files(&self.path(folder))
    }

    #[track_caller]
    pub fn assert_same_tables(&self, expected: &str, found: &str, tables: &[&str]) {
        for table in tables {
            let [a, b] = [expected, found].map(|folder| self.table(&format!("{folder}/{table}")));
            assert!(!a.rows.is_empty(), "{expected}/{table} is empty");
            assert!(a == b, "{found}/{table} ({} rows) differs from {expected} ({})", b.rows.len(), a.rows.len());
        }
        let [a, b] = [expected, found].map(|folder| self.manifest(folder));
        for key in ["status", "transitions", "rows", "reached"] {
            assert_eq!(a[key], b[key], "{key}");
        }
    }
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

/// A process that does not outlive its test.
pub struct Running(Option<Child>);

impl Running {
    fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    pub fn wait(mut self) -> Ended {
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }

    pub fn signal(&mut self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child().id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Waits until `condition` holds or the process has ended.
    #[track_caller]
    pub fn until(&mut self, condition: impl Fn() -> bool) {
        let start = Instant::now();
        while !condition() && self.child().try_wait().unwrap().is_none() {
            assert!(start.elapsed() < Duration::from_secs(300), "the process is stuck");
            std::thread::sleep(Duration::from_micros(500));
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(mut child) = self.0.take() {
            child.kill().unwrap();
            child.wait().unwrap();
        }
    }
}

pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ended {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: output.status.code(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }
}

impl Ended {
    #[track_caller]
    pub fn expect(self, code: i32, message: &str) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        assert!(self.stderr.contains(message), "no `{message}` in: {}", self.stderr);
        self
    }
}

/// A value in a table. Floats compare by their bits.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Datum {
    Int(i64),
    Float(u64),
    Text(String),
    Bool(bool),
}

impl Datum {
    pub fn number(&self) -> f64 {
        match *self {
            Self::Int(int) => int as f64,
            Self::Float(bits) => f64::from_bits(bits),
            _ => panic!("{self:?} is not a number"),
        }
    }
}

/// Every file of a dataset, with the rows sorted.
#[derive(Debug, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Datum>>,
}

/// The fields of each cell of a plane.
pub type Frame = BTreeMap<(i64, i64), Vec<Datum>>;

impl Table {
    pub fn read(folder: &Path) -> Self {
        let datum = |field: Field| match field {
            Field::Int(int) => Datum::Int(int.into()),
            Field::Long(int) => Datum::Int(int),
            Field::Double(float) => Datum::Float(float.to_bits()),
            Field::Str(text) => Datum::Text(text),
            Field::Bool(is) => Datum::Bool(is),
            other => panic!("{other:?} has a type that runs do not write"),
        };
        let mut table = Self { columns: Vec::new(), rows: Vec::new() };
        for path in files(folder) {
            let file = SerializedFileReader::new(File::open(&path).unwrap()).unwrap();
            let columns = file.metadata().file_metadata().schema().get_fields();
            table.columns = columns.iter().map(|column| column.name().to_owned()).collect();
            let rows = file.into_iter().map(|row| row.unwrap().into_columns());
            table.rows.extend(rows.map(|row| row.into_iter().map(|(_, field)| datum(field)).collect()));
        }
        table.rows.sort();
        table
    }

    pub fn numbers(&self, column: &str) -> Vec<f64> {
        let index = self.columns.iter().position(|name| name == column).unwrap();
        self.rows.iter().map(|row| row[index].number()).collect()
    }

    pub fn times(&self) -> Vec<f64> {
        let mut times = self.numbers("time");
        times.dedup();
        times
    }

    /// The rows of each instant, for a plane. No cell may have two.
    pub fn frames(&self) -> Vec<(f64, Frame)> {
        let frame = |rows: &[Vec<Datum>]| {
            let cell = |row: &Vec<Datum>| ((row[2].number() as i64, row[3].number() as i64), row[4..].to_vec());
            let frame: Frame = rows.iter().map(cell).collect();
            assert_eq!(frame.len(), rows.len(), "a cell has two rows at {:?}", rows[0][1]);
            (rows[0][0].number(), frame)
        };
        self.rows.chunk_by(|a, b| a[1] == b[1]).map(frame).collect()
    }
}
