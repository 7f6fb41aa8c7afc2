//! What a script does with scenarios: make, load, change and start them.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use rhai::{Dynamic, Engine, Map, NativeCallContext};

use super::runs::{RunHandle, Steered};
use super::{Study, lock, setting};
use crate::base::error::{Error, Result};
use crate::io::{extension, warn};
use crate::models::catalog::Catalog;
use crate::rules::{Outcome, definitions, from_toml, with_deep_stack};
use crate::run::Run;
use crate::scenario::{Item, Node, Scenario};

impl Study {
    fn with_flags(&self, mut scenario: Scenario) -> Outcome<Scenario> {
        (self.launch.flags)(&mut scenario)?;
        Ok(scenario)
    }

    /// The catalog with the models that the script has declared so far. If there is just one, it is the default.
    fn catalog(&self, call: &NativeCallContext<'_>, scenario: &mut Scenario) -> Result<Catalog> {
        let constants =
            call.global_runtime_state().constants.as_ref().and_then(|constants| Some(constants.read().ok()?.clone()));
        let constants = constants.iter().flatten().map(|(name, value)| (name.as_str(), value));
        let own = with_deep_stack(|| definitions(&self.script, &self.launch.file, &self.declarations, constants))?;
        let root = &mut scenario.root;
        let names_model = root.get("components").or_else(|| root.get("model")?.get("name")).is_some();
        if let [only] = &own[..]
            && !names_model
            && extension(&scenario.file) != "json"
        {
            root.set("model.name", setting(call, &only.name.clone().into())?)?;
        }
        let mut catalog = self.launch.catalog.clone();
        own.into_iter().for_each(|definition| catalog.add(definition));
        Ok(catalog)
    }

    /// Starts a run that writes to the folder `name` under the output folder, or else nothing.
    fn start(&self, call: &NativeCallContext<'_>, mut scenario: Scenario, name: Option<&str>) -> Result<RunHandle> {
        self.finish_abandoned_runs()?;
        let (started, catalog) = (Instant::now(), self.catalog(call, &mut scenario)?);
        let job = (self.launch.load)(&scenario, &catalog)?;
        if !self.has_acted.swap(true, Ordering::Relaxed) || name.is_some() {
            job.warnings.iter().for_each(warn);
        }
        let mut options = self.options(job.options, name.map(|name| self.claim(name)).transpose()?);
        options.started = started;
        let (until, is_announced, mut spaces) = (options.until, name.is_some() && !options.quiet, Vec::new());
        let build =
            || (job.build)().inspect(|(_, subjects)| spaces.extend(subjects.iter().map(|space| space.name.clone())));
        let run = Run::start(options, build)?;
        let steered = Arc::new(Mutex::new(Steered { run, until, spaces, is_announced, is_finished: false }));
        lock(&self.runs).push(steered.clone());
        Ok(RunHandle { steered, space: None })
    }

    /// A run that the script can no longer reach ends where it is, so that a loop over runs holds one at a time.
    fn finish_abandoned_runs(&self) -> Result<()> {
        lock(&self.runs).extract_if(.., |run| Arc::strong_count(run) == 1).try_for_each(|run| lock(&run).finish())
    }
}

fn get(scenario: &mut Scenario, key: &str) -> Dynamic {
    let child = |node: &'_ Node, key: &str| match &node.item {
        Item::List(elements) => elements.get(key.parse::<usize>().ok()?).cloned(),
        _ => node.get(key).cloned(),
    };
    let found = key.split('.').try_fold(scenario.root.clone(), |node, key| child(&node, key));
    found.map_or(Dynamic::UNIT, |node| from_toml(&node.to_toml()))
}

/// Adds a layer over those that a field has.
fn paint(scenario: &mut Scenario, field: &str, layer: Node) -> Result<()> {
    let below = scenario.root.get("initial").and_then(|initial| initial.get(field));
    let mut layers = layer.clone();
    layers.item = Item::List(below.map_or(&[][..], Node::one_or_more).iter().cloned().chain([layer]).collect());
    scenario.root.set(&format!("initial.{field}"), layers)
}

pub(super) fn register(engine: &mut Engine, study: &Arc<Study>) {
    engine.register_type_with_name::<Scenario>("scenario");
    let [builder, loader] = [study.clone(), study.clone()];
    engine.register_fn("scenario", move |call: NativeCallContext<'_>, settings: Map| {
        builder.with_flags(Scenario { file: builder.launch.file.clone(), root: setting(&call, &settings.into())? })
    });
    engine.register_fn("load", move |path: &str| match loader.beside(path) {
        path if extension(&path) == "rhai" => {
            Err(Error::input("a script cannot be loaded").help("name a rules file in a scenario's `rules`").into())
        }
        path => loader.with_flags(Scenario::open(&path)?),
    });
    engine.register_fn("get", get);
    engine.register_fn(
        "set",
        |call: NativeCallContext<'_>, scenario: &mut Scenario, key: &str, value: Dynamic| -> Outcome<()> {
            Ok(scenario.root.set(key, setting(&call, &value)?)?)
        },
    );
    engine.register_fn(
        "paint",
        |call: NativeCallContext<'_>, scenario: &mut Scenario, field: &str, layer: Dynamic| -> Outcome<()> {
            Ok(paint(scenario, field, setting(&call, &layer)?)?)
        },
    );

    for (function, completes) in [("start", false), ("run", true)] {
        let study = study.clone();
        let named = move |call: NativeCallContext<'_>, scenario: &mut Scenario, name: &str| -> Outcome<RunHandle> {
            let handle = study.start(&call, scenario.clone(), Some(name))?;
            if completes {
                lock(&handle.steered).complete()?;
            }
            Ok(handle)
        };
        engine.register_fn(function, named.clone());
        engine.register_fn(function, move |call: NativeCallContext<'_>, scenario: &mut Scenario| {
            named(call, scenario, "")
        });
    }
    let study = study.clone();
    engine.register_fn("trial", move |call: NativeCallContext<'_>, scenario: &mut Scenario| -> Outcome<RunHandle> {
        Ok(study.start(&call, scenario.clone(), None)?)
    });
}
