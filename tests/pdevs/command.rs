//! Runs the binary in a scratch folder, and reads what it wrote.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use parquet::file::reader::SerializedFileReader;
use parquet::record::Field;

pub struct Scratch(tempfile::TempDir);

pub fn shipped(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: &str) -> &Self {
        std::fs::write(self.path(name), text).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_cellspace"));
        command
            .args(arguments)
            .current_dir(&self.0)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn call(&self, arguments: &[&str], stdin: &str) -> Output {
        let mut child = self.command(arguments).spawn().unwrap();
        // A call that is refused does not read its input.
        _ = child.stdin.take().unwrap().write_all(stdin.as_bytes());
        child.wait_with_output().unwrap()
    }

    pub fn succeed(&self, arguments: &[&str]) -> Output {
        let output = self.call(arguments, "");
        assert!(output.status.success(), "{arguments:?}: {}", text(&output.stderr));
        output
    }

    /// Runs a file into the folder `out`, in place of what is there.
    pub fn run(&self, file: &str, flags: &[&str]) -> Output {
        self.succeed(&[&["run", file, "--out", "out", "--overwrite"], flags].concat())
    }

    /// Checks that a call is refused as wrong, with a message that has all of `parts`.
    pub fn refuse(&self, arguments: &[&str], stdin: &str, parts: &[&str]) {
        let output = self.call(arguments, stdin);
        let message = text(&output.stderr);
        assert!(
            output.status.code() == Some(2) && parts.iter().all(|part| message.contains(part)),
            "{parts:?}: {message}"
        );
    }

    /// Each row of a Parquet file or folder, as these columns with commas between them.
    pub fn rows(&self, table: &str, columns: &[&str]) -> Vec<String> {
        let mut files = match std::fs::read_dir(self.path(table)) {
            Ok(entries) => entries.map(|entry| entry.unwrap().path()).collect(),
            Err(_) => vec![self.path(table)],
        };
        files.sort();
        let show = |field: &Field| match field {
            Field::Double(number) => number.to_string(),
            Field::Str(text) => text.clone(),
            other => other.to_string(),
        };
        let rows = files.iter().flat_map(|file| SerializedFileReader::new(File::open(file).unwrap()).unwrap());
        let line = |row: parquet::record::Row| {
            let cell = |name: &&str| show(row.get_column_iter().find(|(column, _)| column == name).expect(name).1);
            columns.iter().map(cell).collect::<Vec<_>>().join(",")
        };
        rows.map(|row| line(row.unwrap())).collect()
    }
}
