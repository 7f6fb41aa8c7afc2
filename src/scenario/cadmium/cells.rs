//! Which cells a scenario has, who listens to whom, and which configuration each cell uses.

use rustc_hash::FxHashMap;

use super::grid;
use super::states::flatten;
use crate::base::error::{Error, Result};
use crate::scenario::{Item, Node};
use crate::topology::{CellId, Graph, NamedNumbers, Topology, Vicinities};

const KEYS: [&str; 9] = ["model", "cell_type", "delay", "state", "config", "neighborhood", "cell_map", "eic", "eoc"];

pub(super) struct CellPlan {
    pub(super) topology: Topology,
    /// The entries of `cells` that some cell uses, each with `default` merged in.
    pub(super) configurations: Vec<Node>,
    /// The configuration of each cell that does not use the first.
    pub(super) listed: FxHashMap<CellId, u32>,
}

/// The keys in `replacing` take nothing from the default's if a configuration has them.
pub(super) fn read(root: &Node, replacing: &[&str]) -> Result<CellPlan> {
    let entries = root.require("cells")?;
    let default = entries.get("default").map_or_else(|| Ok(root.emptied("default")), renamed)?;
    let mut others = Vec::new();
    for entry in entries.entries()? {
        let name = entry.key.as_str();
        entry.pass_over_others(&KEYS, "a cell's configuration")?;
        if entry.is_setting() && name != "default" && !is_whole(entry) {
            let in_file = entries.members().iter().filter(|other| !other.is_setting()).map(|other| &other.key);
            let error = Error::input(format!("`cells` has no configuration `{name}`"))
                .help("a new one needs its `cell_map` or `neighborhood`, and something that sets it apart");
            return Err(entry.locate(error.suggest(name, in_file)));
        }
        if entry.get("eic").or(entry.get("eoc")).is_some() {
            root.warn("`eic` and `eoc` have no effect, since the scenario runs by itself");
        }
        if name != "default" {
            let is_inherited = |part: &&Node| !replacing.contains(&&*part.key) || entry.get(&part.key).is_none();
            let inherited = Item::Table(default.members().iter().filter(is_inherited).cloned().collect());
            others.push(Node { item: inherited, ..default.emptied("") }.patched(&renamed(entry)?)?);
        }
    }
    // Some asymmetric files have a `scenario` too, for a viewer.
    match root.get("scenario").filter(|_| !others.iter().any(names_its_neighbors)) {
        Some(scenario) => grid::read(scenario, default, others),
        None if others.is_empty() || default.get("neighborhood").is_some_and(is_list) => {
            let error = Error::input("there is no `scenario` with the grid's `shape`");
            Err(root.locate(error.help("or name each cell in `cells`, for an asymmetric scenario")))
        }
        None => {
            let unused = || Error::input("the file names each cell, and its `scenario` has no effect");
            let mut settings = root.get("scenario").into_iter().flat_map(Node::members).filter(|it| it.is_setting());
            settings.try_for_each(|setting| setting.pass_over(unused()))?;
            asymmetric(others)
        }
    }
}

/// Whether an entry that settings added is a configuration of its own, and not a change to a misspelt one.
fn is_whole(entry: &Node) -> bool {
    entry.get("cell_map").or(entry.get("neighborhood")).is_some() && entry.members().len() > 1
}

/// An entry with `cell_type` spelt `model`, so that either overrides the default's.
fn renamed(entry: &Node) -> Result<Node> {
    match (entry.get("model"), entry.get("cell_type")) {
        (old, Some(model)) if old.is_none_or(|old| model.is_setting() && !old.is_setting()) => {
            entry.merged(&[Node { key: "model".to_owned(), ..model.clone() }], |_, model| Ok(Some(model.clone())))
        }
        _ => Ok(entry.clone()),
    }
}

fn is_list(json: &Node) -> bool {
    matches!(json.item, Item::List(_))
}

fn names_its_neighbors(configuration: &Node) -> bool {
    let is_item = |json: &Node| json.get("type").is_some_and(|kind| matches!(kind.item, Item::Text(_)));
    let neighborhood = configuration.get("neighborhood").filter(|neighborhood| !is_item(neighborhood));
    neighborhood.into_iter().flat_map(Node::members).any(|entry| !is_item(entry))
}

fn asymmetric(configurations: Vec<Node>) -> Result<CellPlan> {
    let (mut graph, mut vicinities) = (Graph::builder(), Vicinities::default());
    let cells: FxHashMap<&str, CellId> =
        configurations.iter().map(|cell| (&*cell.key, graph.cell(&cell.key))).collect();
    for cell in &configurations {
        vicinities.begin_cell();
        let neighborhood = cell.require("neighborhood")?.entries();
        for vicinity in
            neighborhood.map_err(|error| error.help("without a `scenario`, each cell names its neighbours"))?
        {
            let (name, neighbor) = (cell.key.as_str(), vicinity.key.as_str());
            let unknown = || {
                let error = Error::input(format!("`{name}` listens to `{neighbor}`, which is not a cell"));
                vicinity.locate(error.suggest(neighbor, configurations.iter().map(|cell| &cell.key)))
            };
            let Closeness { weight, numbers } = Closeness::read(vicinity)?;
            graph.edge(*cells.get(neighbor).ok_or_else(unknown)?, cells[name], weight);
            vicinities.add(&numbers);
        }
    }
    let listed = (1..configurations.len() as u32).map(|index| (CellId(index.into()), index)).collect();
    Ok(CellPlan { topology: Topology::from(graph.build()?).with_vicinities(vicinities), configurations, listed })
}

/// What a vicinity says.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Closeness {
    pub(super) weight: f64,
    pub(super) numbers: NamedNumbers,
}

impl Closeness {
    /// The weight of an object is the product of its own numbers, and 0 if it has none.
    pub(super) fn read(vicinity: &Node) -> Result<Self> {
        let Item::Table(members) = &vicinity.item else {
            let weight = vicinity.number().map_err(|_| vicinity.expected("a number, or an object of numbers"))?;
            return Ok(Self { weight, ..Self::default() });
        };
        let (mut parts, mut numbers) = (Vec::new(), Vec::new());
        members.iter().for_each(|member| flatten(member.key.clone(), member, &mut parts));
        for (name, part) in parts {
            match part.number().or_else(|_| part.flag().map(f64::from)) {
                Ok(number) => numbers.push((name, number)),
                Err(_) => part.pass_over(Error::input(format!("a vicinity's `{name}` is not a number")))?,
            }
        }
        let weight =
            members.iter().filter_map(|member| member.number().ok()).reduce(|product, factor| product * factor);
        match weight.unwrap_or(0.0) {
            weight if weight.is_finite() => Ok(Self { weight, numbers: numbers.into() }),
            _ => Err(vicinity.error("the product of these numbers, which is the neighbour's weight, is too large")),
        }
    }
}
