//! The shape of a coupled model from a file: its members, their ports and the couplings between them.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::packet::PacketType;
use super::part::PortSpec;
use super::states::StateDiagram;
use super::typing::Types;
use crate::base::error::{Error, Result};

/// The index of the outermost coupled model among the members.
pub(crate) const ROOT: usize = 0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum MemberKind {
    Coupled,
    Space,
    Atomic { acts_alone: bool },
}

/// How a coupled model breaks ties, in terms of members.
#[derive(Clone, Debug, Default)]
pub(crate) struct TieRules {
    pub(crate) priority: Vec<usize>,
    pub(crate) rules: Vec<(Vec<usize>, usize)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Submodel {
    pub(crate) name: String,
    pub(crate) parent: usize,
    pub(crate) role: MemberKind,
    /// What it is, in a few short lines.
    pub(crate) caption: Vec<String>,
    pub(crate) ports: std::ops::Range<usize>,
    pub(crate) children: Vec<usize>,
    /// The couplings inside it.
    pub(crate) couplings: Vec<Coupling>,
    pub(crate) ties: Option<TieRules>,
    pub(crate) diagram: Option<Arc<StateDiagram>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Socket {
    pub(crate) member: usize,
    pub(crate) spec: PortSpec,
    /// The outputs at which an atomic may answer this input with no delay.
    pub(super) answers: Vec<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum CouplingKind {
    Input,
    Output,
    Internal,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Coupling {
    pub(crate) from: usize,
    pub(crate) to: usize,
    pub(crate) kind: CouplingKind,
}

#[derive(Default)]
pub(crate) struct Network {
    /// Each comes after the coupled model that holds it.
    pub(crate) members: Vec<Submodel>,
    pub(crate) ports: Vec<Socket>,
    pub(crate) types: Types,
    by_name: FxHashMap<(usize, String), usize>,
    coupled: FxHashSet<Coupling>,
}

impl Network {
    /// Adds a member and returns its index. The first is the root, and its own parent.
    pub(crate) fn add(
        &mut self,
        parent: usize,
        name: &str,
        role: MemberKind,
        caption: Vec<String>,
        specs: Vec<PortSpec>,
    ) -> Result<usize> {
        let (member, mut names) = (self.members.len(), FxHashSet::default());
        if let Some(twice) = specs.iter().find(|spec| !names.insert(&spec.name)) {
            return Err(Error::input(format!("there are two ports called `{}`", twice.name)));
        }
        specs.iter().try_for_each(|spec| check_name(&spec.name, "component or port"))?;
        if member != ROOT {
            // Names become folders, and some file systems ignore case.
            if *self.by_name.entry((parent, name.to_lowercase())).or_insert(member) != member {
                return Err(Error::input(format!("there are two components called `{name}`, apart from case")));
            }
            self.members[parent].children.push(member);
        }
        self.types.add(&specs);
        let ports = self.ports.len()..self.ports.len() + specs.len();
        self.ports.extend(specs.into_iter().map(|spec| Socket { member, spec, answers: Vec::new() }));
        let (children, couplings) = (Vec::new(), Vec::new());
        self.members.push(Submodel {
            name: name.to_owned(),
            parent,
            role,
            caption,
            ports,
            children,
            couplings,
            ties: None,
            diagram: None,
        });
        Ok(member)
    }

    pub(crate) fn child(&self, coupled: usize, name: &str) -> Result<usize> {
        let found =
            self.by_name.get(&(coupled, name.to_lowercase())).filter(|&&child| self.members[child].name == name);
        found.copied().ok_or_else(|| {
            let names = self.members[coupled].children.iter().map(|&child| &self.members[child].name);
            Error::input(format!("{} has no component `{name}`", self.subject(coupled))).suggest(name, names)
        })
    }

    /// Adds a coupling such as `generator.out -> processor.in` to a coupled model. A bare name is a port of its own.
    pub(crate) fn couple(&mut self, coupled: usize, text: &str) -> Result<()> {
        let Some((from, to)) = text.split_once("->").filter(|(_, to)| !to.contains("->")) else {
            return Err(Error::input("a coupling has two ports with `->` between them")
                .help("write it as `component.port -> component.port`"));
        };
        let (from, to) = (self.end(coupled, from.trim(), true)?, self.end(coupled, to.trim(), false)?);
        self.connect(coupled, from, to)
    }

    /// The same for two ports that are known to be those of a coupled model or of its components.
    pub(crate) fn connect(&mut self, coupled: usize, from: usize, to: usize) -> Result<()> {
        let kind = match (self.ports[from].member, self.ports[to].member) {
            (source, target) if source == coupled && target == coupled => {
                return Err(
                    Error::input("an input cannot lead straight to an output").help("put a `relay` between them")
                );
            }
            (source, target) if source == target => {
                let cause = format!("{} cannot be coupled directly to itself", self.subject(source));
                return Err(Error::input(cause).help("put a `relay` in the loop"));
            }
            (source, _) if source == coupled => CouplingKind::Input,
            (_, target) if target == coupled => CouplingKind::Output,
            _ => CouplingKind::Internal,
        };
        let coupling = Coupling { from, to, kind };
        if !self.coupled.insert(coupling) {
            return Err(Error::input("this coupling is listed twice"));
        }
        self.types.unify(from, to).map_err(|[sent, taken]| {
            let [from, to] = [from, to].map(|port| self.port_path(port));
            Error::input(format!("`{from}` carries {sent}, but `{to}` carries {taken}"))
                .help("a `relay` can turn one type into another")
        })?;
        self.members[coupled].couplings.push(coupling);
        Ok(())
    }

    fn end(&self, coupled: usize, text: &str, is_source: bool) -> Result<usize> {
        let (member, name) = match text.split_once('.') {
            Some((component, port)) => (self.child(coupled, component.trim())?, port.trim()),
            None => (coupled, text),
        };
        let wants_input = is_source == (member == coupled);
        let candidates = || self.ports_of(member, wants_input);
        candidates().find(|&port| self.ports[port].spec.name == name).ok_or_else(|| {
            let [wanted, other] = if wants_input { ["input", "output"] } else { ["output", "input"] };
            let error = Error::input(format!("{} has no {wanted} port `{name}`", self.subject(member)));
            if self.ports_of(member, !wants_input).any(|port| self.ports[port].spec.name == name) {
                error.help(format!("`{name}` is an {other} port"))
            } else if member == coupled && self.child(coupled, name).is_ok() {
                error.help(format!("`{name}` is a component: name one of its ports, as `{name}.PORT`"))
            } else {
                error.suggest(name, candidates().map(|port| &self.ports[port].spec.name))
            }
        })
    }

    pub(crate) fn ports_of(&self, member: usize, inputs: bool) -> impl Iterator<Item = usize> {
        self.members[member].ports.clone().filter(move |&port| self.ports[port].spec.is_input == inputs)
    }

    pub(crate) fn couplings(&self) -> impl Iterator<Item = &Coupling> {
        self.members.iter().flat_map(|member| &member.couplings)
    }

    /// The state diagrams, each after its path.
    pub(crate) fn diagrams(&self) -> impl Iterator<Item = (String, &StateDiagram)> {
        (0..self.members.len()).filter_map(|member| Some((self.path(member), self.members[member].diagram.as_deref()?)))
    }

    /// The settled type of each of a member's ports.
    pub(crate) fn types_of(&self, member: usize) -> Vec<PacketType> {
        self.members[member].ports.clone().map(|port| self.types.of(port)).collect()
    }

    /// A member's name after those of the coupled models round it. The root's is empty.
    pub(crate) fn path(&self, member: usize) -> String {
        match &self.members[member] {
            _ if member == ROOT => String::new(),
            Submodel { parent: ROOT, name, .. } => name.clone(),
            Submodel { parent, name, .. } => format!("{}.{name}", self.path(*parent)),
        }
    }

    pub(crate) fn port_path(&self, port: usize) -> String {
        match &self.ports[port] {
            Socket { member: ROOT, spec, .. } => spec.name.clone(),
            Socket { member, spec, .. } => format!("{}.{}", self.path(*member), spec.name),
        }
    }

    fn subject(&self, member: usize) -> String {
        if member == ROOT { "the model".to_owned() } else { format!("`{}`", self.path(member)) }
    }

    /// What is probably a mistake: unconnected ports, loops that take no time, and components that nothing can set
    /// going. Each comes after its member.
    pub(crate) fn warnings(&self) -> Vec<(usize, String)> {
        let mut leads_to = vec![Vec::new(); self.ports.len()];
        let mut is_fed = vec![false; self.ports.len()];
        for coupling in self.couplings() {
            leads_to[coupling.from].push(coupling.to);
            is_fed[coupling.to] = true;
        }
        let mut warnings = Vec::new();
        for (port, Socket { member, spec, .. }) in self.ports.iter().enumerate() {
            let is_nested = *member != ROOT && self.members[*member].role == MemberKind::Coupled;
            let is_source = spec.is_input == (*member == ROOT);
            let (direction, path) = (if spec.is_input { "input" } else { "output" }, self.port_path(port));
            if !is_fed[port] && (is_nested || !is_source) {
                warnings.push((*member, format!("nothing is coupled to the {direction} port `{path}`")));
            }
            if leads_to[port].is_empty() && (is_nested || is_source) {
                warnings.push((*member, format!("the {direction} port `{path}` leads nowhere")));
            }
        }
        warnings.extend(self.instant_loops(&leads_to));
        for member in self.unreachable(&leads_to) {
            let path = self.path(member);
            warnings.push((member, format!("`{path}` is unreachable: it waits for input, and none can come")));
        }
        warnings
    }

    fn unreachable(&self, leads_to: &[Vec<usize>]) -> impl Iterator<Item = usize> {
        let waits = |member: &Submodel| member.role == MemberKind::Atomic { acts_alone: false };
        let mut is_idle: Vec<bool> = self.members.iter().map(waits).collect();
        let acting = (0..self.members.len())
            .filter(|&member| !is_idle[member] && self.members[member].role != MemberKind::Coupled);
        let mut open: Vec<usize> = acting.flat_map(|member| self.ports_of(member, false)).collect();
        open.extend(self.ports_of(ROOT, true));
        let mut is_seen = vec![false; self.ports.len()];
        while let Some(port) = open.pop() {
            if !std::mem::replace(&mut is_seen[port], true) {
                open.extend(&leads_to[port]);
                let member = self.ports[port].member;
                if std::mem::take(&mut is_idle[member]) {
                    open.extend(self.ports_of(member, false));
                }
            }
        }
        (0..self.members.len()).filter(move |&member| is_idle[member])
    }
}

pub(super) fn check_name(name: &str, what: &str) -> Result<()> {
    const LONGEST_NAME: usize = 64;
    let is_allowed = |letter: char| letter.is_alphanumeric() || matches!(letter, '_' | '-');
    if (1..=LONGEST_NAME).contains(&name.chars().count()) && name.chars().all(is_allowed) {
        return Ok(());
    }
    Err(Error::input(format!("`{name}` cannot be the name of a {what}"))
        .help(format!("use 1 to {LONGEST_NAME} letters, digits, `_` and `-`")))
}
