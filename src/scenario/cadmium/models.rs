//! Each configuration's `model`, `config` and `delay`.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::cells::CellPlan;
use crate::base::error::{Error, Result};
use crate::models::catalog::Definition;
use crate::scenario::Context;
use crate::scenario::Node;
use crate::space::{Blueprint, Delay};
use crate::topology::CellId;

const DELAYS: [(&str, Delay); 3] =
    [("inertial", Delay::Inertial), ("transport", Delay::Transport), ("hybrid", Delay::Hybrid)];

/// What a configuration says about its cells' behaviour.
struct Behavior<'a> {
    json: &'a Node,
    definition: &'a Definition,
    parameters: toml::Table,
    delay: Delay,
}

/// One blueprint for all configurations, and the names of its models.
pub(super) fn read(context: &Context<'_>, cells: &CellPlan) -> Result<(Blueprint, String)> {
    let all = cells.configurations.iter().map(|it| Behavior::read(context, it)).collect::<Result<Vec<_>>>()?;
    let declared: BTreeSet<&str> = all.iter().flat_map(Behavior::declared).collect();
    all.iter().try_for_each(|behavior| behavior.check_keys(&declared))?;

    // An asymmetric file has a configuration for each cell, and most differ only in state and neighbours.
    let (mut distinct, mut by_key) = (Vec::<(&Behavior<'_>, Vec<CellId>)>::new(), FxHashMap::default());
    let mut group_of = Vec::new();
    for behavior in &all {
        let key = format!("{} {:?} {:?}", behavior.definition.name, behavior.delay, behavior.parameters);
        group_of.push(*by_key.entry(key).or_insert_with(|| {
            distinct.push((behavior, Vec::new()));
            distinct.len() - 1
        }));
    }
    cells.listed.iter().for_each(|(&cell, &configuration)| distinct[group_of[configuration as usize]].1.push(cell));

    let make = |behavior: &Behavior<'_>| {
        let made = behavior.definition.make(&behavior.parameters, &cells.topology, context.settings.resolution);
        made.map_err(|error| {
            let parameter = error.key().and_then(|key| behavior.json.get("config")?.get(key));
            parameter.unwrap_or(behavior.json).locate(error)
        })
    };
    let first = &all[0];
    let not_cell_devs = || first.error(format!("`{}` is not a Cell-DEVS model", first.definition.name));
    let base = make(first)?.0.into_cell_devs().ok_or_else(not_cell_devs)?;
    let others = distinct[1..].iter().map(|(behavior, cells)| Ok((make(behavior)?, behavior.delay, cells.clone())));
    let blueprint = base.configured(first.delay, others.collect::<Result<_>>()?).map_err(|index| {
        let other = distinct[index + 1].0;
        let cause = format!("`{}` cannot share a space with `{}`", other.definition.name, first.definition.name);
        other.error(cause).help("they must be Cell-DEVS models with the same fields, both scripted or of one Rust type")
    })?;
    let names: BTreeSet<&str> = all.iter().map(|behavior| behavior.definition.name.as_str()).collect();
    Ok((blueprint, Vec::from_iter(names).join("+")))
}

impl<'a> Behavior<'a> {
    fn read(context: &'a Context<'_>, json: &'a Node) -> Result<Self> {
        let definition = match json.get("model") {
            Some(model) => {
                // Cadmium's own examples ask for `SIR`.
                let (name, catalog) = (model.text()?, &context.catalog);
                catalog.find(name).or_else(|error| catalog.find(&name.to_lowercase()).map_err(|_| error)).map_err(
                    |error| {
                        let error = Error::input(error.message())
                            .help("give it in a script with `--rules`; `cellspace models` lists the rest");
                        model.locate(error)
                    },
                )
            }
            None => context.catalog.find("default").map_err(|_| {
                let error = Error::input(format!("`{}` has no `model`", json.key));
                json.locate(error.help("add one, or give `--set cells.default.model=NAME`"))
            }),
        };
        let delay = json.get("delay").map_or(Ok(Delay::Inertial), |delay| {
            let word = delay.text()?;
            let unknown =
                || Error::input(format!("there is no delay `{word}`")).suggest(word, DELAYS.map(|(name, _)| name));
            let found = DELAYS.into_iter().find(|&(name, _)| name == word);
            found.map(|(_, kind)| kind).ok_or_else(|| delay.locate(unknown()))
        });
        let mut behavior = Self { json, definition: definition?, parameters: toml::Table::new(), delay: delay? };
        if let Some(config) = json.get("config") {
            let (Definition { name, parameters, .. }, is_bare) = (behavior.definition, config.entries().is_err());
            match parameters.len() {
                0 if is_bare => {
                    config.pass_over(Error::input(format!("the model `{name}` has no use for a `config`")))?
                }
                2.. if is_bare => return Err(config.expected("an object, since the model has several parameters")),
                _ => {}
            }
            for parameter in parameters {
                if let Some(value) = if is_bare { Some(config) } else { config.get(&parameter.name) } {
                    if value.has_null() {
                        return Err(value.error("a parameter cannot have a null in it"));
                    }
                    behavior.parameters.insert(parameter.name.clone(), value.to_toml());
                }
            }
        }
        Ok(behavior)
    }

    fn declared(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.definition.parameters.iter().map(|parameter| parameter.name.as_str())
    }

    /// Cadmium's models pass over keys that they do not need, such as those inherited from another model's `config`.
    /// But an unknown key beside a missing one is a slip, or a sign that this is another model of the same name.
    fn check_keys(&self, declared_by_any: &BTreeSet<&str>) -> Result<()> {
        let missing: Vec<&str> = self.declared().filter(|&name| !self.parameters.contains_key(name)).collect();
        let given = self.json.get("config").into_iter().flat_map(Node::members);
        for value @ Node { key, .. } in given.filter(|value| !declared_by_any.contains(&*value.key)) {
            let cause = format!("the model `{}` has no parameter `{key}`", self.definition.name);
            if !missing.is_empty() {
                return Err(value.locate(Error::input(cause).suggest(key, missing)));
            }
            value.pass_over(Error::input(cause).suggest(key, self.declared()))?;
        }
        Ok(())
    }

    fn error(&self, cause: String) -> Error {
        self.json.get("model").unwrap_or(self.json).error(cause)
    }
}
