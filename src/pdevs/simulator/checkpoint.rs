//! Saving a simulator between rounds, and taking it up again.

use std::io::{Read, Write};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::time::{Resolution, Time};
use crate::pdevs::mail::Mail;
use crate::pdevs::model::{Coupled, NodeLinks, NodeRole, TreeNode};
use crate::pdevs::port::{Direction, PortId};
use crate::pdevs::ports::DeclaredPort;
use crate::pdevs::saved::{Saved, cannot_restore, cannot_save};
use crate::pdevs::{Component, CoupledModel, Select, Simulator};

const FORMAT_VERSION: u8 = 1;

#[derive(Serialize, Deserialize)]
struct SavedSimulator {
    resolution: Resolution,
    now: Time,
    rounds: u64,
    counts: [u64; 3],
    nodes: Vec<SavedNode>,
    injected: Vec<(Time, PortId, Vec<u8>)>,
}

#[derive(Serialize, Deserialize)]
struct SavedNode {
    generation: u32,
    parent: u32,
    name: Arc<str>,
    role: SavedRole,
    links: NodeLinks,
}

#[derive(Serialize, Deserialize)]
enum SavedRole {
    Vacant,
    Atomic { template: Option<u32>, last: Time, due: Time, state: Vec<u8> },
    Coupled { ports: Vec<(Arc<str>, Direction)>, select: Option<Select> },
}

fn has_no_state(what: &str) -> Error {
    Error::input(format!("{what} cannot be saved: it does not give its `state`"))
}

impl Simulator {
    /// Checks that every atomic, and every one that a template can add, has an [`Atomic::state`](crate::pdevs::Atomic::state).
    pub fn check_saveable(&mut self) -> Result<()> {
        let model = &mut self.model;
        let mut atomics = model.atomics.iter_mut();
        if let Some(node) = atomics.position(|atomic| atomic.as_mut().is_some_and(|atomic| atomic.state().is_none())) {
            return Err(has_no_state(&format!("`{}`", model.path_of(node as u32))));
        }
        match model.templates.iter().position(|make| make(&mut crate::pdevs::Ports::new()).state().is_none()) {
            Some(template) => Err(has_no_state(&format!("the atomic of template {}", template + 1))),
            None => Ok(()),
        }
    }

    /// Writes the clock, the structure, every atomic's state and the injected input that is still to come.
    pub fn save(&mut self, mut to: impl Write) -> Result<()> {
        if let Some(error) = &self.failed {
            return Err(error.clone());
        }
        self.check_saveable()?;
        let nodes = (0..self.model.nodes.len()).map(|index| self.saved_node(index)).collect::<Result<_>>()?;
        let mut injected = Vec::new();
        for (&time, bags) in &mut self.injected {
            for (port, bag) in bags {
                injected.push((time, *port, bag.save()?));
            }
        }
        let Self { now, rounds, counts, .. } = *self;
        let bytes = SavedSimulator { resolution: self.resolution(), now, rounds, counts, nodes, injected }.save()?;
        let parts: [&[u8]; 3] = [&[FORMAT_VERSION], &(bytes.len() as u64).to_le_bytes(), &bytes];
        parts.iter().try_for_each(|part| to.write_all(part)).map_err(cannot_save)
    }

    /// Takes up what [`Self::save`] wrote. The simulator must be new, and its model built as the saved one was.
    ///
    /// Observers and the halt condition stay as they are.
    pub fn restore(&mut self, mut from: impl Read) -> Result<()> {
        let mut head = [0; 9];
        from.read_exact(&mut head).map_err(cannot_restore)?;
        let [version, length @ ..] = head;
        if version != FORMAT_VERSION {
            return Err(cannot_restore(format_args!("its format is version {version}, not {FORMAT_VERSION}")));
        }
        let mut bytes = Vec::new();
        from.take(u64::from_le_bytes(length)).read_to_end(&mut bytes).map_err(cannot_restore)?;
        let saved: SavedSimulator = postcard::from_bytes(&bytes).map_err(cannot_restore)?;
        if saved.resolution != self.resolution() || saved.nodes.len() < self.model.nodes.len() {
            return Err(cannot_restore("it was saved from a different model"));
        }
        self.take_up(saved).inspect_err(|error| self.failed = Some(error.clone()))
    }

    fn saved_node(&mut self, index: usize) -> Result<SavedNode> {
        let TreeNode { generation, parent, name, ports, role } = &self.model.nodes[index];
        let role = match role {
            NodeRole::Vacant => SavedRole::Vacant,
            NodeRole::Atomic(template) => {
                let state = self.model.atomics[index].as_mut().and_then(|atomic| atomic.state());
                let state = state.ok_or_else(|| has_no_state(name))?.save()?;
                SavedRole::Atomic {
                    template: *template,
                    last: self.last[index],
                    due: self.agenda.due(index as u32),
                    state,
                }
            }
            NodeRole::Coupled(coupled) => SavedRole::Coupled {
                ports: ports.iter().map(|port| (port.name.clone(), port.direction)).collect(),
                select: coupled.select.clone(),
            },
        };
        let links = self.model.links[index].clone();
        Ok(SavedNode { generation: *generation, parent: *parent, name: name.clone(), role, links })
    }

    fn take_up(&mut self, saved: SavedSimulator) -> Result<()> {
        let count = saved.nodes.len();
        self.model.nodes.resize_with(count, || TreeNode::new(NodeRole::Vacant));
        self.model.atomics.resize_with(count, || None);
        self.model.links.resize_with(count, NodeLinks::default);
        self.model.passes_on.resize(count, false);
        self.model.vacant.clear();
        self.last.resize(count, Time::ZERO);
        for (index, node) in saved.nodes.into_iter().enumerate() {
            let name = node.name.clone();
            self.take_up_node(index, node, saved.now).map_err(|error| error.context(format_args!("`{name}`")))?;
        }
        self.model.list_children()?;
        self.model.check_links()?;
        self.injected.clear();
        for (time, port, bytes) in saved.injected {
            let carries = self.model.has_port(port).then(|| self.model.port(port).carries).flatten();
            let mut bag = (carries.ok_or_else(|| cannot_restore("input waits at a port of unknown type"))?.new_bag)();
            bag.restore(&bytes)?;
            self.injected.entry(time).or_default().push((port, bag));
        }
        (self.now, self.rounds, self.counts) = (saved.now, saved.rounds, saved.counts);
        self.mail = Mail::default();
        self.active.clear();
        Ok(())
    }

    fn take_up_node(&mut self, index: usize, node: SavedNode, now: Time) -> Result<()> {
        let SavedNode { generation, parent, name, role, links } = node;
        let model = &mut self.model;
        let fresh = std::mem::replace(&mut model.nodes[index], TreeNode::new(NodeRole::Vacant));
        let is_original = (fresh.generation, fresh.parent, &fresh.name) == (generation, parent, &name);
        let mut ports = if is_original { fresh.ports } else { Arc::default() };
        let mut atomic = model.atomics[index].take().filter(|_| is_original);
        self.agenda.set(index as u32, Time::NEVER);
        let role = match role {
            SavedRole::Vacant => {
                model.vacant.insert(index as u32);
                NodeRole::Vacant
            }
            SavedRole::Atomic { template, last, due, state } => {
                if let Some(template) = template {
                    model.ports.begin(Component { index: index as u32, generation });
                    atomic = Some(model.maker(template)?(&mut model.ports));
                    ports = model.ports.end()?;
                }
                let fits = (Time::ZERO..=now).contains(&last) && now <= due;
                let saved = atomic.as_mut().and_then(|atomic| atomic.state()).filter(|_| fits);
                saved.ok_or_else(|| cannot_restore("it has no such atomic"))?.restore(&state)?;
                model.atomics[index] = atomic;
                self.last[index] = last;
                self.agenda.set(index as u32, due);
                NodeRole::Atomic(template)
            }
            SavedRole::Coupled { ports: saved, select } => {
                let added = saved.into_iter().skip(ports.len());
                Arc::make_mut(&mut ports).extend(added.map(|(name, direction)| DeclaredPort {
                    name,
                    direction,
                    carries: None,
                }));
                NodeRole::Coupled(Box::new(Coupled { select, ..Coupled::default() }))
            }
        };
        model.links[index] = links;
        model.passes_on[index] = index != 0 && matches!(role, NodeRole::Coupled(_));
        model.nodes[index] = TreeNode { generation, parent, name, ports, role };
        Ok(())
    }
}

impl CoupledModel {
    fn list_children(&mut self) -> Result<()> {
        for index in 1..self.nodes.len() {
            let TreeNode { parent, name, role, .. } = &self.nodes[index];
            if matches!(role, NodeRole::Vacant) {
                continue;
            }
            let (parent, name) = (*parent as usize, name.clone());
            match self.nodes.get_mut(parent).map(|parent| &mut parent.role) {
                Some(NodeRole::Coupled(coupled)) => coupled.children.insert(name, index as u32),
                _ => return Err(cannot_restore("a component has no coupled model")),
            };
        }
        Ok(())
    }

    fn check_links(&self) -> Result<()> {
        let targets = self.links.iter().flat_map(|links| links.targets.iter().flatten().copied());
        let sources = self.links.iter().flat_map(|links| links.sources.iter().map(|&(port, _)| port));
        if targets.chain(sources).all(|port| self.has_port(port)) {
            return Ok(());
        }
        Err(cannot_restore("a coupling names a port that the model lacks"))
    }

    fn has_port(&self, port: PortId) -> bool {
        self.nodes.get(port.node as usize).is_some_and(|node| (port.index as usize) < node.ports.len())
    }
}
