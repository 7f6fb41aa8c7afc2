//! The graphical editor: a page, and the server on this machine that it talks to.
//!
//! The page holds the scenario's text and its history. It sends that text with each call: to have `edits` made in it
//! and be told what it then `describe`s, to save it to the `file`, or to make `runs` of it. So the server knows nothing
//! of drawing, and the page nothing of TOML's syntax or of what a valid model is.

mod describe;
mod edits;
mod file;
mod runs;
mod server;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::base::error::{Error, Result, Source};
use crate::base::monitor::Monitor;
use crate::io::extension;
use crate::run::{RunOptions, in_pool};
use crate::scenario::coupled::{Review, SteppedModel};
use crate::scenario::{Node, Scenario};
use edits::TextEdit;
use runs::Runner;

pub(crate) struct Editor {
    file: PathBuf,
    options: RunOptions,
    /// Held from looking at the file to replacing it.
    saving: Mutex<()>,
    runner: Runner,
    stepper: Mutex<Option<SteppedModel>>,
}

/// What the page can ask.
#[derive(Deserialize)]
#[serde(tag = "call", rename_all = "snake_case")]
enum PageCall {
    Open,
    /// Gives the new text and its tree. An edit that only moves things needs no review.
    Edit {
        text: String,
        edits: Vec<TextEdit>,
        reviews: bool,
    },
    /// `revision` is that of the file from which the text descends.
    Save {
        text: String,
        revision: String,
    },
    Preview {
        text: String,
        space: Vec<String>,
    },
    Run {
        text: String,
    },
    Progress,
    Stop,
    BeginSteps {
        text: String,
    },
    Step,
}

impl Editor {
    /// Starts to serve on a port of 127.0.0.1, any free one for 0. Also returns the page's address.
    pub(crate) fn start(file: &Path, port: u16, options: RunOptions) -> Result<(Arc<Self>, String)> {
        if extension(file) != "toml" {
            return Err(Error::input("the editor opens a scenario (.toml), new or old").in_place(file.display()));
        }
        file::read(file)?;
        let editor = Arc::new(Self {
            file: file.to_owned(),
            options,
            saving: Mutex::default(),
            runner: Runner::new(file),
            stepper: Mutex::default(),
        });
        server::listen(editor.clone(), port).map(|address| (editor, address))
    }

    /// Stops a run that is under way, and waits until its files are closed.
    pub(crate) fn close(&self) {
        self.runner.close();
    }

    fn answer(&self, call: PageCall) -> Result<Json> {
        // Each call reads the scenario's other files anew, so none shares a monitor's checksums with another.
        Monitor::default().lend(|| in_pool(Some(1), || self.dispatch(call)))
    }

    fn dispatch(&self, call: PageCall) -> Result<Json> {
        match call {
            PageCall::Open => {
                let (text, revision) = file::read(&self.file)?;
                let name = self.file.file_name().unwrap_or_default().to_string_lossy();
                Ok(json!({ "name": name, "text": text, "revision": revision }))
            }
            PageCall::Edit { text, edits, reviews } => {
                let text = if edits.is_empty() { text } else { edits::apply(&text, &edits)? };
                Ok(match self.scenario(&text) {
                    Ok(scenario) => {
                        let review = reviews.then(|| describe::review(&Review::of(&scenario)));
                        json!({ "text": text, "tree": describe::tree(&scenario.root), "review": review })
                    }
                    Err(error) => json!({ "text": text, "tree": null, "review": describe::unreadable(error) }),
                })
            }
            PageCall::Save { text, revision } => {
                let _saving = locked(&self.saving);
                Ok(json!({ "revision": file::save(&self.file, &text, &revision)? }))
            }
            PageCall::Preview { text, space } => self.runner.preview(self.scenario(&text)?, &space).map(|()| json!({})),
            PageCall::Run { text } => {
                let is_saved = file::read(&self.file).is_ok_and(|(saved, _)| saved == text) && self.file.exists();
                self.runner.start(self.scenario(&text)?, is_saved).map(|()| self.runner.progress())
            }
            PageCall::Progress => Ok(self.runner.progress()),
            PageCall::Stop => {
                self.runner.stop();
                Ok(self.runner.progress())
            }
            PageCall::BeginSteps { text } => {
                let stepper = SteppedModel::new(&self.scenario(&text)?)?;
                Ok(json!(locked(&self.stepper).insert(stepper).report()?))
            }
            PageCall::Step => {
                let mut stepper = locked(&self.stepper);
                let stepper = stepper.as_mut().ok_or_else(|| Error::input("stepping has not begun"))?;
                stepper.step()?;
                Ok(json!(stepper.report()?))
            }
        }
    }

    /// A text with neither a model nor components is a coupled model that has none yet.
    fn scenario(&self, text: &str) -> Result<Scenario> {
        let name = self.file.display().to_string();
        let mut root = Node::parse_document(Source { name: name.clone(), text: text.to_owned() })?;
        if root.get("model").is_none() && root.get("components").is_none() {
            root.set("components", Node::empty_table(&name))?;
        }
        let mut scenario = Scenario::new(&self.file, root);
        scenario.options = RunOptions { monitor: Monitor::default(), ..self.options.clone() };
        Ok(scenario)
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
