//! Scenario scripts: Rhai that builds scenarios, starts runs, and reads and changes their cells.

mod arguments;
mod cells;
mod edits;
mod runs;
mod scenarios;
mod tables;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rhai::{Dynamic, NativeCallContext};

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::monitor::Notice;
use crate::io::read_text;
use crate::rules::{
    Declarations, Script, engine, register_own_draws, share_constants, stop_when, to_toml, with_deep_stack,
};
use crate::run::RunOptions;
use crate::scenario::{Node, Scenario};
use runs::Steered;

type Flags = dyn Fn(&mut Scenario) -> Result<()> + Send + Sync;

/// What the command line hands to a script.
pub(crate) struct Launch {
    pub(crate) file: PathBuf,
    pub(crate) arguments: Vec<String>,
    /// For each of its runs.
    pub(crate) options: RunOptions,
    /// The folder under which all of the script's output goes.
    pub(crate) out: PathBuf,
    /// Whether a recorded run ends without a remark.
    pub(crate) quiet: bool,
    /// Applies the flags to each scenario that the script makes.
    pub(crate) flags: Box<Flags>,
}

struct Study {
    launch: Launch,
    script: Arc<Script>,
    /// The length and checksum of the script as it was read.
    contents: (u64, u32),
    declarations: Declarations,
    /// The runs that the script may still hold.
    runs: Mutex<Vec<Arc<Mutex<Steered>>>>,
    /// The folders and files that it has written.
    written: Mutex<Vec<PathBuf>>,
    has_acted: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a script to its end, in the current pool and with the monitor of its options lent.
pub(crate) fn run(launch: Launch) -> Result<()> {
    let monitor = launch.options.monitor.clone();
    let source = read_text(&launch.file)?;
    let script = Arc::new(with_deep_stack(|| Script::parse(source))?);
    let (declarations, has_acted) = (Declarations::default(), AtomicBool::new(false));
    let contents = monitor.log().file(&launch.file).unwrap_or_default();
    let study = Arc::new(Study {
        launch,
        script,
        contents,
        declarations,
        runs: Mutex::default(),
        written: Mutex::default(),
        has_acted,
    });

    let mut engine = engine();
    engine.set_max_operations(0);
    let printer = study.clone();
    stop_when(&mut engine, move || monitor.is_stopped());
    engine.on_print(move |text| {
        printer.has_acted.store(true, Ordering::Relaxed);
        printer.launch.options.monitor.tell(Notice::Output(text));
    });
    let all = Dynamic::from_iter(study.launch.arguments.iter().cloned());
    share_constants(&mut engine, rhai::Map::from([("ARGUMENTS".into(), all)]));
    study.declarations.register(&mut engine);
    arguments::register(&mut engine, &study.script, &study.launch.arguments)?;
    register_own_draws(&mut engine, study.seed()?);
    scenarios::register(&mut engine, &study);
    runs::register(&mut engine);
    cells::register(&mut engine, &study.script);
    tables::register(&mut engine, &study);

    let outcome = engine.run_ast(&study.script.ast).map_err(|error| study.script.explain(*error, ErrorKind::Run));
    study.end(outcome)
}

impl Study {
    /// The seed of the script's own draws, which only the flags can give.
    fn seed(&self) -> Result<u64> {
        let mut flags = Scenario::new(&self.launch.file, Node::empty_table("the flags"));
        (self.launch.flags)(&mut flags)?;
        Ok(flags.root.read("seed", |node| node.integer(0..=u64::MAX))?.unwrap_or(0))
    }

    fn end(&self, outcome: Result<()>) -> Result<()> {
        let runs = std::mem::take(&mut *lock(&self.runs));
        let outcome = outcome.and_then(|()| runs.iter().try_for_each(|run| lock(run).finish()));
        if let Err(error) = &outcome {
            runs.iter().for_each(|run| lock(run).run.fail(error));
        } else if !self.has_acted.load(Ordering::Relaxed) {
            let help = "end it with `scenario(#{ ... }).run();`, or name it in a scenario file with `rules = \"...\"`";
            return Err(Error::input("the script starts no run and prints nothing")
                .help(help)
                .in_place(&self.script.source.name));
        }
        outcome
    }

    /// Takes a place under the output folder, once. An empty name stands for that folder itself.
    fn claim(&self, name: &str) -> Result<PathBuf> {
        let is_plain = |letter: char| letter.is_alphanumeric() || "-_=.,+ ".contains(letter);
        if !name.is_empty()
            && !name.split('/').all(|part| part.chars().all(is_plain) && !part.starts_with('.') && !part.is_empty())
        {
            return Err(Error::input(format!("\"{name}\" is not a name inside the output folder"))
                .help("use letters, digits and `-_=.,+`, with `/` between folders, and start none with a dot"));
        }
        let path = if name.is_empty() { self.launch.out.clone() } else { self.launch.out.join(name) };
        let mut written = lock(&self.written);
        if written.contains(&path) {
            return Err(Error::input(format!("the script has written {} already", path.display()))
                .help("give each run a name of its own, as in start(`seed-${seed}`), or use trial()"));
        }
        written.push(path.clone());
        self.has_acted.store(true, Ordering::Relaxed);
        Ok(path)
    }

    /// A path that the script gives, which starts from its folder.
    fn beside(&self, path: &str) -> PathBuf {
        self.launch.file.parent().unwrap_or(Path::new("")).join(path)
    }
}

/// A script's value as a scenario's setting. Its errors name the call in which it was given.
fn setting(call: &NativeCallContext<'_>, value: &Dynamic) -> Result<Node> {
    let position = call.call_position();
    let (line, column) = (position.line().unwrap_or(0), position.position().unwrap_or(0));
    let place = format!("{}:{line}:{column}", call.global_runtime_state().source().unwrap_or("the script"));
    Ok(Node::from_toml(&to_toml(value)?, &place))
}
