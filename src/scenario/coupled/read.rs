//! Reads the tables of a coupled scenario into a network, and a body for each of its members.

use std::collections::BTreeSet;

use super::library::{GeneratorPart, ProcessorPart, RelayPart, TransducerPart};
use super::network::{MemberKind, Network, ROOT, TieRules, check_name};
use super::part::{Part, PortSpec, Typing, own_ports};
use super::qss::QssPart;
use super::replay::ReplayPart;
use super::running::check_columns;
use super::scripted::ScriptedPart;
use super::space;
use super::states::DiagramPart;
use crate::base::error::{Error, Result};
use crate::base::random::{Seed, name_key};
use crate::io::{Table, read_text};
use crate::pdevs::Ports;
use crate::run::record::Places;
use crate::scenario::{Context, Item, Node, RUN_KEYS, SPACE_KEYS, SpaceSetup};

const COUPLED_KEYS: [&str; 6] = ["components", "couplings", "inputs", "outputs", "select", "layout"];
/// The keys of which a component has exactly one.
const KIND_KEYS: [&str; 5] = ["atomic", "states", "script", "model", "components"];
const ATOMICS: [&str; 7] = ["generator", "processor", "transducer", "relay", "replay", "sink", "qss"];

pub(in crate::scenario) enum Body {
    Coupled,
    Sink,
    Part(Box<dyn Part>),
    Space(Box<SpaceSetup>),
}

struct Reader<'a, 'c> {
    context: &'c mut Context<'a>,
    network: Network,
    /// Each member's body and table.
    bodies: Vec<(Body, &'a Node)>,
    /// None if the first fault ends the reading.
    faults: Option<Vec<(&'a Node, Error)>>,
}

/// What could be read of a model.
pub(super) struct Reading<'a> {
    pub(super) network: Network,
    pub(super) bodies: Vec<(Body, &'a Node)>,
    /// Each with the part that it is in.
    pub(super) faults: Vec<(&'a Node, Error)>,
}

pub(super) fn read(context: &mut Context<'_>) -> Result<(Network, Vec<Body>)> {
    let Reading { network, bodies, .. } =
        Reader { context, network: Network::default(), bodies: Vec::new(), faults: None }.read()?;
    Ok((network, bodies.into_iter().map(|(body, _)| body).collect()))
}

/// Leaves out each component, coupling or `select` that is at fault, and goes on.
pub(super) fn read_leniently<'a>(context: &mut Context<'a>) -> Result<Reading<'a>> {
    Reader { context, network: Network::default(), bodies: Vec::new(), faults: Some(Vec::new()) }.read()
}

/// Finds what is only wrong once the types are settled.
fn check_body(network: &Network, member: usize, body: &Body) -> Result<()> {
    match body {
        Body::Part(part) => part.build(&mut Ports::new(), &network.types_of(member)).map(drop),
        Body::Sink => check_columns(&network.types_of(member)[0]),
        Body::Coupled if member == ROOT => network.ports_of(ROOT, false).try_for_each(|port| {
            let name = &network.ports[port].spec.name;
            let is_namesake = |&child: &usize| network.members[child].name.to_lowercase() == name.to_lowercase();
            if network.members[ROOT].children.iter().any(is_namesake) {
                return Err(Error::input(format!("the output port `{name}` has the name of a component")));
            }
            check_columns(&network.types.of(port))
        }),
        _ => Ok(()),
    }
}

impl<'a> Reader<'a, '_> {
    fn read(mut self) -> Result<Reading<'a>> {
        let scenario = self.context.scenario;
        self.tolerate(&scenario.root, scenario.root.allow(&[&RUN_KEYS[..], &COUPLED_KEYS].concat()))?;
        self.coupled(ROOT, &super::title(scenario), &scenario.root)?;
        self.network.types.settle();
        for member in 0..self.bodies.len() {
            let (body, table) = &self.bodies[member];
            let (table, checked) = (*table, check_body(&self.network, member, body));
            self.tolerate(table, checked.map_err(|error| table.locate_key(error)))?;
        }
        Ok(Reading { network: self.network, bodies: self.bodies, faults: self.faults.unwrap_or_default() })
    }

    fn tolerate<T>(&mut self, part: &'a Node, outcome: Result<T>) -> Result<Option<T>> {
        match (outcome, &mut self.faults) {
            (Err(error), Some(faults)) => {
                faults.push((part, error));
                Ok(None)
            }
            (outcome, _) => outcome.map(Some),
        }
    }

    fn add(&mut self, parent: usize, name: &str, table: &'a Node, body: Body, caption: Vec<String>) -> Result<usize> {
        let (role, ports) = match &body {
            Body::Coupled => (MemberKind::Coupled, own_ports(table)?.into_iter().map(|(spec, _)| spec).collect()),
            Body::Sink => (MemberKind::Atomic { acts_alone: false }, vec![PortSpec::input("in", Typing::Inferred)]),
            Body::Part(part) => (MemberKind::Atomic { acts_alone: part.acts_alone() }, part.ports()),
            Body::Space(setup) => (MemberKind::Space, space::ports(setup, Places::of(&setup.plan.topology))),
        };
        if !self.bodies.is_empty() {
            check_name(name, "component or port").map_err(|error| table.locate_key(error))?;
        }
        let member = self.network.add(parent, name, role, caption, ports).map_err(|error| table.locate_key(error))?;
        if let Body::Part(part) = &body {
            self.network.members[member].diagram = part.diagram();
            for input in self.network.ports_of(member, true).collect::<Vec<_>>() {
                let name = |port: usize| &self.network.ports[port].spec.name;
                let outputs = self.network.ports_of(member, false);
                self.network.ports[input].answers =
                    outputs.filter(|&output| part.answers_at_once(name(input), name(output))).collect();
            }
        }
        self.bodies.push((body, table));
        Ok(member)
    }

    fn coupled(&mut self, parent: usize, name: &str, table: &'a Node) -> Result<()> {
        let member = self.add(parent, name, table, Body::Coupled, Vec::new())?;
        // By name, so that the order in the file decides nothing.
        let mut components: Vec<&Node> = table.require("components")?.entries()?.iter().collect();
        components.sort_by_key(|component| &component.key);
        let mut left_out = Vec::new();
        for component in components {
            let read = self.component(member, component);
            if self.tolerate(component, read)?.is_none() {
                left_out.push(component.key.as_str());
            }
        }
        let is_left_out = |end: &str| end.split_once('.').is_some_and(|(name, _)| left_out.contains(&name.trim()));
        for coupling in table.all_of("couplings") {
            let coupled = match coupling.text() {
                Ok(text) if text.split("->").any(is_left_out) => Ok(()),
                Ok(text) => self.network.couple(member, text).map_err(|error| coupling.locate(error)),
                Err(error) => Err(error.help("write it as \"component.port -> component.port\"")),
            };
            self.tolerate(coupling, coupled)?;
        }
        if let Some(select) = table.get("select").filter(|_| left_out.is_empty()) {
            self.network.members[member].ties = self.tolerate(select, self.ties(member, select))?;
        }
        Ok(())
    }

    fn component(&mut self, parent: usize, table: &'a Node) -> Result<()> {
        // A list that stands below a table's heading belongs to that table.
        if COUPLED_KEYS.contains(&table.key.as_str()) && matches!(table.item, Item::List(_)) {
            return Err(table.locate_key(misplaced(&table.key)));
        }
        let Some(kind) = table.one_of(&KIND_KEYS)? else {
            let error = Error::input(format!("`{}` does not say what it is", table.key));
            return Err(table.locate_key(error.help("give it `atomic`, `states`, `script`, `model` or `components`")));
        };
        if let Some(stray) = table.get("couplings").filter(|_| kind.key != "components") {
            return Err(stray.locate_key(misplaced("couplings")));
        }
        let outer = self.network.path(parent);
        let path = if parent == ROOT { table.key.clone() } else { format!("{outer}.{}", table.key) };
        let seed = Seed::new(self.context.settings.seed).draw(0, name_key(&path), 0).bits();
        let (body, caption) = match kind.key.as_str() {
            "components" => return self.coupled(parent, &table.key, table.allow(&COUPLED_KEYS)?),
            "model" => {
                let mut setup = self.context.space(&path, self.context.allow_beside_model(table, &SPACE_KEYS)?)?;
                setup.plan.settings.seed = seed;
                let caption = space::caption(&setup);
                (Body::Space(Box::new(setup)), caption)
            }
            "states" => (Body::Part(Box::new(DiagramPart::read(table, seed)?)), vec!["state diagram".to_owned()]),
            "script" => self.script(table, seed)?,
            _ => self.atomic(table)?,
        };
        self.add(parent, &table.key, table, body, caption).map(drop)
    }

    fn script(&mut self, table: &'a Node, seed: u64) -> Result<(Body, Vec<String>)> {
        let file = table.allow(&["script", "parameters"])?.require("script")?;
        let (path, given) = (self.context.path(file)?, table.entries_of("parameters")?);
        let parameters = given.iter().map(|entry| (entry.key.clone(), entry.to_toml())).collect();
        let part = read_text(&path)
            .and_then(|source| ScriptedPart::new(source, &parameters, seed))
            .map_err(|error| table.get("parameters").unwrap_or(file).locate_entry(error))?;
        Ok((
            Body::Part(Box::new(part)),
            [file.text()?.to_owned()].into_iter().chain(given.iter().map(show_setting)).collect(),
        ))
    }

    fn atomic(&mut self, table: &'a Node) -> Result<(Body, Vec<String>)> {
        let resolution = self.context.settings.resolution;
        let name = table.require("atomic")?.choice(&ATOMICS.map(|name| (name, name)))?;
        let settings = table.entries()?.iter().filter(|entry| entry.key != "atomic").map(show_setting);
        let mut caption: Vec<String> = [name.to_owned()].into_iter().chain(settings).collect();
        let part: Box<dyn Part> = match name {
            "generator" => Box::new(GeneratorPart::read(table, resolution)?),
            "processor" => Box::new(ProcessorPart::read(table, resolution)?),
            "transducer" => Box::new(TransducerPart::read(table, resolution)?),
            "relay" => Box::new(RelayPart::read(table, resolution)?),
            "replay" => {
                let path = self.context.path(table.allow(&["atomic", "file"])?.require("file")?)?;
                Box::new(ReplayPart::new(Table::read(&path)?, resolution)?)
            }
            "qss" => {
                let (part, equations) = QssPart::read(table)?;
                caption = equations;
                Box::new(part)
            }
            _ => return table.allow(&["atomic"]).map(|_| (Body::Sink, caption)),
        };
        Ok((Body::Part(part), caption))
    }

    fn ties(&self, member: usize, select: &Node) -> Result<TieRules> {
        let child = |name: &Node| self.network.child(member, name.text()?).map_err(|error| name.locate(error));
        let children = |list: &Node| {
            let children = list.list()?.iter().map(child).collect::<Result<Vec<_>>>()?;
            let is_distinct = BTreeSet::from_iter(&children).len() == children.len();
            is_distinct.then_some(children).ok_or_else(|| list.error("a component is listed twice"))
        };
        if let Item::List(_) = select.item {
            return Ok(TieRules { priority: children(select)?, rules: Vec::new() });
        }
        let priority = select.allow(&["priority", "rules"])?.read("priority", children)?.unwrap_or_default();
        let (mut rules, mut sets) = (Vec::new(), BTreeSet::new());
        for rule in select.all_of("rules") {
            let (imminent, choice) =
                (rule.allow(&["imminent", "choose"])?.require("imminent")?, rule.require("choose")?);
            let (set, winner) = (children(imminent)?, child(choice)?);
            if !set.contains(&winner) {
                return Err(choice.error("a rule must choose one of its imminent components"));
            } else if !sets.insert(BTreeSet::from_iter(set.clone())) {
                return Err(imminent.error("there is a rule for these components already"));
            }
            rules.push((set, winner));
        }
        Ok(TieRules { priority, rules })
    }
}

fn misplaced(key: &str) -> Error {
    Error::input(format!("`{key}` belongs to a coupled model")).help("move it up, above the headings of the components")
}

fn show_setting(node: &Node) -> String {
    format!("{} = {}", node.key, node.to_toml())
}
