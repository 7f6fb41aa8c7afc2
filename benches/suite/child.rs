//! Runs the command in a process of its own, so that its peak memory is its own too.

use std::process::{Command, ExitCode};
use std::time::Instant;

use cellspace::{Blueprint, Cell, CellDevs, Definition, Delay, Field, Neighborhood, Site};
use tempfile::TempDir;

/// Set in a child, which then is the command with one more model.
const CHILD: &str = "CELLSPACE_SUITE_CHILD";

/// Life in the usual Cell-DEVS form, where a cell hears itself so that it computes again after a change.
struct PublishedLife;

impl CellDevs for PublishedLife {
    type State = u8;

    #[inline(always)]
    fn compute(&self, cell: &Cell<'_, u8>) -> u8 {
        let alive: u8 = cell.neighbors().sum();
        (alive == 3 || (alive == 4 && *cell.state() == 1)).into()
    }

    #[inline]
    fn delay(&self, _: &u8, _: &Site<'_>) -> f64 {
        1.0
    }

    fn fields(&self) -> Vec<Field<u8>> {
        vec![Field::int("state", 0..=1, |&state: &u8| state.into(), |state, value| *state = value as u8)]
    }
}

pub fn serve() -> Option<ExitCode> {
    std::env::var_os(CHILD)?;
    let block = Neighborhood::Offsets((0..9).map(|index| [index % 3 - 1, index / 3 - 1, 0].into()).collect());
    let life = Definition::new("published-life", "Life as Cell-DEVS", |_| {
        Ok(Blueprint::cell_devs(PublishedLife, Delay::Inertial))
    });
    let status = cellspace::cli::main([life.neighborhood(block)]);
    // Only Linux has this file; elsewhere memory is reported as NaN.
    let report = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    println!("{}", report.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap_or("NaN"));
    Some(status)
}

pub struct Finished {
    /// The whole process.
    pub seconds: f64,
    pub peak_bytes: f64,
}

/// A folder for scenarios and their runs.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().expect("a scratch folder can be made"))
    }

    pub fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).expect("the scratch folder can be written");
    }

    /// None if the program is not installed.
    pub fn program<'a>(
        &self,
        program: impl AsRef<std::ffi::OsStr>,
        arguments: impl Iterator<Item = &'a str>,
    ) -> Option<Finished> {
        let start = Instant::now();
        let output = Command::new(program).args(arguments).env(CHILD, "1").current_dir(&self.0).output().ok()?;
        let seconds = start.elapsed().as_secs_f64();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let kilobytes = String::from_utf8_lossy(&output.stdout)
            .lines()
            .last()
            .and_then(|line| line.split_whitespace().next()?.parse().ok());
        Some(Finished { seconds, peak_bytes: kilobytes.unwrap_or(f64::NAN) * 1024.0 })
    }

    pub fn cellspace(&self, line: &str) -> Finished {
        self.program(std::env::current_exe().expect("this program has a path"), line.split_whitespace())
            .expect("this program can be started")
    }

    /// Runs a scenario into `out`.
    pub fn run(&self, scenario: &str, flags: &str) -> Finished {
        self.write("scenario.toml", scenario);
        self.cellspace(&format!("run scenario.toml --out out --overwrite {flags}"))
    }

    /// A number of the last run's `run.json`.
    pub fn reported(&self, pointer: &str) -> f64 {
        let text = std::fs::read_to_string(self.0.path().join("out/run.json")).expect("a run has finished");
        let manifest: serde_json::Value = serde_json::from_str(&text).expect("run.json is JSON");
        manifest.pointer(pointer).and_then(serde_json::Value::as_f64).expect("run.json has the number")
    }

    /// The seconds that a scenario takes without its set-up.
    pub fn simulate(&self, scenario: &str, flags: &str) -> f64 {
        self.run(scenario, flags);
        self.reported("/seconds/simulate")
    }
}
