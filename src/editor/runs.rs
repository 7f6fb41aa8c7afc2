//! Runs from the page, one at a time, and what it shows of them.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::thread::JoinHandle;

use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int32Type, Int64Type};
use arrow_array::{ArrayRef, RecordBatch};
use serde_json::{Value as Json, json};

use super::{describe, locked};
use crate::base::error::{Error, Result};
use crate::base::memory::show_bytes;
use crate::base::monitor::Monitor;
use crate::io::parquet::read::{Batches, Wanted, footer};
use crate::render::{PageRequest, write_page};
use crate::run::record::{PortTable, RunFolder};
use crate::run::{Job, in_pool};
use crate::scenario::{Node, Scenario};

/// How many of a port's rows the page gets.
const MOST_ROWS: usize = 500;
/// A space that needs more memory has no preview.
const LARGEST_PREVIEW: u64 = 256 << 20;
/// One instant has no use for the viewer's clock and charts.
const PREVIEW_STYLE: &str = "<style>aside section + section, #stretch-choice, #play, #time, #speed { display: none } \
    body { grid-template: 'header header' auto 'warnings warnings' auto 'main aside' minmax(0, 1fr) / minmax(0, 1fr) 200px; \
    height: 100vh } #clock { flex: 1 }</style>";
const PLAYER_FILE: &str = "view.html";

pub(super) struct Runner {
    /// `runs/` and the file's name, beside the file.
    usual_folder: PathBuf,
    /// The folder of the first run that began, which later ones replace.
    own_folder: Arc<OnceLock<PathBuf>>,
    latest: Mutex<Option<PageRun>>,
    /// Held while one is made, since all are made in one folder.
    preview: Mutex<Option<String>>,
}

struct PageRun {
    monitor: Monitor,
    thread: JoinHandle<()>,
    outcome: Arc<Mutex<Option<Json>>>,
}

impl Runner {
    pub(super) fn new(file: &Path) -> Self {
        let usual_folder = file.with_file_name("runs").join(file.file_stem().unwrap_or_default());
        Self { usual_folder, own_folder: Arc::default(), latest: Mutex::default(), preview: Mutex::default() }
    }

    pub(super) fn start(&self, mut scenario: Scenario, is_saved: bool) -> Result<()> {
        let mut latest = locked(&self.latest);
        if latest.as_ref().is_some_and(|run| !run.thread.is_finished()) {
            return Err(Error::input("a run is under way").help("stop it first"));
        }
        scenario.options.overwrite = self.own_folder.get().is_some();
        let folder = self.own_folder.get().cloned().unwrap_or_else(|| free_folder(&self.usual_folder));
        let (monitor, outcome) = (scenario.options.monitor.clone(), Arc::<Mutex<Option<Json>>>::default());
        let (own_folder, shared) = (self.own_folder.clone(), outcome.clone());
        let work = move || {
            let outcome = run(&scenario, is_saved, &folder, &own_folder);
            *locked(&shared) = Some(outcome);
        };
        let thread = std::thread::Builder::new().stack_size(8 << 20).spawn(work);
        let thread = thread.map_err(|cause| Error::run(format!("cannot start a thread: {cause}")))?;
        *latest = Some(PageRun { monitor, thread, outcome });
        Ok(())
    }

    pub(super) fn stop(&self) {
        locked(&self.latest).iter().for_each(|run| run.monitor.stop());
    }

    pub(super) fn close(&self) {
        self.stop();
        _ = locked(&self.latest).take().map(|run| run.thread.join());
    }

    /// How far the latest run has come, and its `outcome` once it has one.
    pub(super) fn progress(&self) -> Json {
        let latest = locked(&self.latest);
        let Some(run) = &*latest else { return json!({}) };
        let crash = || json!({ "error": describe::failure(&Error::run("the run has crashed; see the terminal")) });
        let outcome = run.thread.is_finished().then(|| locked(&run.outcome).clone().unwrap_or_else(crash));
        let (time, end) = run.monitor.progress().unzip();
        json!({ "time": time, "end": end, "outcome": outcome })
    }

    /// The viewer's page for the latest preview or run.
    pub(super) fn page(&self, is_preview: bool) -> Option<String> {
        if is_preview {
            return locked(&self.preview).clone();
        }
        fs::read_to_string(self.own_folder.get()?.join(PLAYER_FILE)).ok()
    }

    /// Makes the page of one space at time 0. `keys` lead to its table.
    pub(super) fn preview(&self, mut scenario: Scenario, keys: &[String]) -> Result<()> {
        let (root, key) = (&mut scenario.root, keys.join("."));
        if !keys.is_empty() {
            // It stays at its path, which decides its seed.
            let space = root.find(&key).cloned().ok_or_else(|| Error::input(format!("there is no `{key}`")))?;
            for other in ["components", "couplings", "inputs", "outputs", "select"] {
                root.remove(other);
            }
            root.set(&key, space)?;
        }
        for (key, value) in [("until", json!(0)), ("record.mode", json!("changes"))] {
            root.set(key, Node::from_json(&value, "the preview"))?;
        }
        let mut job = without_main_file(scenario.job()?);
        if job.memory.at_most > LARGEST_PREVIEW {
            scenario.root.set("record.skip_background", Node::from_json(&json!(true), "the preview"))?;
            job = without_main_file(scenario.job()?);
        }
        if job.memory.at_start > LARGEST_PREVIEW {
            return Err(Error::input(format!("a space of over {} has no preview", show_bytes(LARGEST_PREVIEW))));
        }
        let mut preview = locked(&self.preview);
        let runs = self.usual_folder.parent().unwrap_or(&self.usual_folder);
        let (had_runs, folder) = (runs.exists(), free_folder(&runs.join(format!(".preview-{}", std::process::id()))));
        let page = job.start(Some(&folder)).and_then(|mut run| run.complete()).and_then(|_| write_player(&folder));
        let page = page.and_then(|page| fs::read_to_string(&page).map_err(|cause| Error::cannot_read(&page, cause)));
        _ = fs::remove_dir_all(&folder);
        _ = (!had_runs).then(|| fs::remove_dir(runs));
        page.map(|page| *preview = Some(page + PREVIEW_STYLE))
    }
}

fn free_folder(usual: &Path) -> PathBuf {
    let numbered = (2..).map(|number| {
        let mut name = usual.as_os_str().to_owned();
        name.push(format!("-{number}"));
        PathBuf::from(name)
    });
    [usual.to_owned()].into_iter().chain(numbered).find(|folder| !folder.exists()).expect("numbers have no end")
}

/// A job from text that the file does not hold. Its `run.json` still has the whole scenario.
fn without_main_file(mut job: Job) -> Job {
    job.inputs.remove(0);
    Job { has_main_file: false, resumable: false, ..job }
}

/// Runs a scenario, and describes what it recorded even if it failed or was stopped.
fn run(scenario: &Scenario, is_saved: bool, folder: &Path, own_folder: &OnceLock<PathBuf>) -> Json {
    let (mut outcome, mut has_begun) = (json!({}), false);
    let ended = in_pool(None, || {
        let job = scenario.job()?;
        let mut run = if is_saved { job } else { without_main_file(job) }.start(Some(folder))?;
        has_begun = true;
        own_folder.get_or_init(|| folder.to_owned());
        run.complete()
    });
    let shown = if has_begun { show_results(folder, &mut outcome) } else { Ok(()) };
    match ended.and_then(|summary| shown.map(|()| summary)) {
        Ok(summary) => outcome["summary"] = json!(summary.to_string()),
        Err(error) => outcome["error"] = describe::failure(&error),
    }
    outcome
}

fn show_results(folder: &Path, outcome: &mut Json) -> Result<()> {
    let run = RunFolder::open(folder)?;
    outcome["warnings"] = json!(run.manifest.warnings);
    outcome["tables"] = run.manifest.ports.iter().map(|port| table(&run, port)).collect::<Result<_>>()?;
    if !run.manifest.spaces.is_empty() {
        outcome["player"] = json!({ "error": write_player(folder).err().as_ref().map(describe::failure) });
    }
    Ok(())
}

fn write_player(folder: &Path) -> Result<PathBuf> {
    let page = folder.join(PLAYER_FILE);
    write_page(&PageRequest::whole(folder, &page)).map(|_| page)
}

fn table(run: &RunFolder, port: &PortTable) -> Result<Json> {
    let fields = port.fields.iter().map(|field| field.name.as_str());
    let columns: Vec<&str> = ["time"].into_iter().chain(port.names_cells.then_some("cell")).chain(fields).collect();
    let (mut rows, mut count) = (Vec::new(), 0);
    for part in run.parts(&port.folder)?.iter().flatten() {
        count += footer(part)?.file_metadata().num_rows();
        let mut batches = Batches::open(part, &|_| Wanted::Plain, &|_| true)?;
        while rows.len() < MOST_ROWS
            && let Some(batch) = batches.next_batch()?
        {
            let wanted = batch.num_rows().min(MOST_ROWS - rows.len());
            rows.extend((0..wanted).map(|index| row(&batch, &columns, index)));
        }
    }
    Ok(json!({ "name": port.name, "columns": columns, "rows": rows, "count": count }))
}

fn row(batch: &RecordBatch, columns: &[&str], index: usize) -> Vec<String> {
    let show = |column: &ArrayRef| {
        (column.as_primitive_opt::<Float64Type>().map(|floats| floats.value(index).to_string()))
            .or_else(|| Some(column.as_primitive_opt::<Int64Type>()?.value(index).to_string()))
            .or_else(|| Some(column.as_primitive_opt::<Int32Type>()?.value(index).to_string()))
            .or_else(|| Some(column.as_boolean_opt()?.value(index).to_string()))
            .or_else(|| Some(column.as_string_opt::<i32>()?.value(index).to_owned()))
    };
    columns.iter().map(|name| batch.column_by_name(name).and_then(show).unwrap_or_default()).collect()
}
