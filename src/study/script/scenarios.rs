//! What a script does with scenarios: make, load, change and start them.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use rhai::{Dynamic, Engine, Map, NativeCallContext};

use super::runs::{RunHandle, Steered};
use super::{Study, lock, setting};
use crate::base::error::{Error, Result};
use crate::io::extension;
use crate::rules::{Outcome, definitions, from_toml, with_deep_stack};
use crate::scenario::Scenario;

impl Study {
    fn with_flags(&self, mut scenario: Scenario) -> Outcome<Scenario> {
        scenario.options = self.launch.options.clone();
        (self.launch.flags)(&mut scenario)?;
        Ok(scenario)
    }

    /// Adds the models that the script has declared so far. If there is just one, it is the default.
    fn add_models(&self, call: &NativeCallContext<'_>, scenario: &mut Scenario) -> Result<()> {
        let constants =
            call.global_runtime_state().constants.as_ref().and_then(|constants| Some(constants.read().ok()?.clone()));
        let constants = constants.iter().flatten().map(|(name, value)| (name.as_str(), value));
        let own = with_deep_stack(|| definitions(&self.script, &self.launch.file, &self.declarations, constants))?;
        let root = &mut scenario.root;
        let names_model = root.get("components").or_else(|| root.get("model")?.get("name")).is_some();
        if let [only] = &own[..]
            && !names_model
            && !["json", "ma"].contains(&extension(&scenario.file).as_str())
        {
            root.set("model.name", setting(call, &only.name.clone().into())?)?;
        }
        scenario.options.models.extend(own);
        Ok(())
    }

    /// Starts a run that writes to the folder `name` under the output folder, or else nothing.
    fn start(&self, call: &NativeCallContext<'_>, mut scenario: Scenario, name: Option<&str>) -> Result<RunHandle> {
        self.finish_abandoned_runs()?;
        self.add_models(call, &mut scenario)?;
        let (mut job, script) = (scenario.job()?, &self.launch.file);
        self.has_acted.store(true, Ordering::Relaxed);
        job.resumable = false;
        job.inputs.extend((!job.inputs.contains(script)).then(|| script.clone()));
        job.options.monitor.log().note_file(script, self.contents)?;
        let run = job.start(name.map(|name| self.claim(name)).transpose()?.as_deref())?;
        let audience = (name.is_some() && !self.launch.quiet).then(|| scenario.options.monitor.clone());
        let steered = Arc::new(Mutex::new(Steered { run, audience, is_finished: false }));
        lock(&self.runs).push(steered.clone());
        Ok(RunHandle { steered, space: None })
    }

    /// A run that the script can no longer reach ends where it is, so that a loop over runs holds one at a time.
    fn finish_abandoned_runs(&self) -> Result<()> {
        lock(&self.runs).extract_if(.., |run| Arc::strong_count(run) == 1).try_for_each(|run| lock(&run).finish())
    }
}

pub(super) fn register(engine: &mut Engine, study: &Arc<Study>) {
    engine.register_type_with_name::<Scenario>("scenario");
    let [builder, loader] = [study.clone(), study.clone()];
    engine.register_fn("scenario", move |call: NativeCallContext<'_>, settings: Map| {
        builder.with_flags(Scenario::new(&builder.launch.file, setting(&call, &settings.into())?))
    });
    engine.register_fn("load", move |path: &str| match loader.beside(path) {
        path if extension(&path) == "rhai" => {
            Err(Error::input("a script cannot be loaded").help("name a rules file in a scenario's `rules`").into())
        }
        path => loader.with_flags(Scenario::load(path)?),
    });
    engine.register_fn("get", |scenario: &mut Scenario, key: &str| {
        scenario.root.find(key).map_or(Dynamic::UNIT, |node| from_toml(&node.to_toml()))
    });
    engine.register_fn(
        "set",
        |call: NativeCallContext<'_>, scenario: &mut Scenario, key: &str, value: Dynamic| -> Outcome<()> {
            Ok(scenario.root.set(key, setting(&call, &value)?)?)
        },
    );
    engine.register_fn(
        "paint",
        |call: NativeCallContext<'_>, scenario: &mut Scenario, field: &str, layer: Dynamic| -> Outcome<()> {
            Ok(scenario.root.push(&format!("initial.{field}"), setting(&call, &layer)?)?)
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
