//! Couplings between ports, and the way of a message along them.

use std::any::TypeId;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::base::error::{Error, Result};
use crate::pdevs::port::{AnyPort, Direction, PortId};
use crate::pdevs::ports::DeclaredPort;
use crate::pdevs::{Component, CoupledModel, In, Message, Out, Port};

/// A node's couplings. They are not flattened, so a change of structure costs only what it touches.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(in crate::pdevs) struct NodeLinks {
    /// Where each port leads, as far as the last port that leads anywhere.
    pub(in crate::pdevs) targets: Vec<SmallVec<[PortId; 2]>>,
    /// The ports that lead here, each with the index of the port that it reaches.
    pub(in crate::pdevs) sources: Vec<(PortId, u32)>,
}

impl CoupledModel {
    /// Couples two ports that carry the same type.
    ///
    /// That is an output to a sibling's input, a coupled model's input to its component's input, or a component's
    /// output to its coupled model's output.
    ///
    /// ```
    /// # use cellspace::pdevs::CoupledModel;
    /// let mut model = CoupledModel::new();
    /// let inner = model.add_coupled(CoupledModel::ROOT, "inner")?;
    /// let (from, to) = (model.input::<u32>(CoupledModel::ROOT, "in")?, model.input::<u32>(inner, "in")?);
    /// model.couple(from, to)?;
    /// # Ok::<(), cellspace::Error>(())
    /// ```
    ///
    /// Ports of different types do not compile:
    ///
    /// ```compile_fail,E0271
    /// # use cellspace::pdevs::CoupledModel;
    /// let mut model = CoupledModel::new();
    /// let inner = model.add_coupled(CoupledModel::ROOT, "inner")?;
    /// let (from, to) = (model.input::<u32>(CoupledModel::ROOT, "in")?, model.input::<f64>(inner, "in")?);
    /// model.couple(from, to)?;
    /// # Ok::<(), cellspace::Error>(())
    /// ```
    pub fn couple<P: Port>(&mut self, from: P, to: impl Port<Message = P::Message>) -> Result<()> {
        self.link(self.checked(from)?, self.checked(to)?)
    }

    /// The number of couplings, at all levels.
    pub fn coupling_count(&self) -> usize {
        self.links.iter().map(|links| links.sources.len()).sum()
    }

    /// Couples two ports, each given by its component and name, that both carry `T`.
    pub(crate) fn couple_named<T: Message>(&mut self, from: (Component, &str), to: (Component, &str)) -> Result<()> {
        self.link(self.named::<T>(from)?.id(), self.named::<T>(to)?.id())
    }

    pub(crate) fn input_named<T: Message>(&self, component: Component, name: &str) -> Result<In<T>> {
        Ok(In(self.named::<T>((component, name))?, PhantomData))
    }

    pub(crate) fn output_named<T: Message>(&self, component: Component, name: &str) -> Result<Out<T>> {
        Ok(Out(self.named::<T>((component, name))?, PhantomData))
    }

    fn named<T: Message>(&self, (component, name): (Component, &str)) -> Result<AnyPort> {
        let index = self.node(component)?.ports.iter().position(|port| &*port.name == name);
        let index = index.ok_or_else(|| Error::input(format!("`{}` has no port `{name}`", self.path(component))))?;
        let port = AnyPort { component, index: index as u32 };
        self.checked(In::<T>(port, PhantomData)).map(|_| port)
    }

    pub(in crate::pdevs) fn checked<P: Port>(&self, port: P) -> Result<PortId> {
        let port = port.erased();
        let fits =
            |info: &&DeclaredPort| info.carries.is_none_or(|carries| carries.type_id == TypeId::of::<P::Message>());
        let info = self.node(port.component)?.ports.get(port.index as usize).filter(fits);
        info.map(|_| port.id()).ok_or_else(|| Error::input("the port belongs to another model"))
    }

    pub(in crate::pdevs) fn port(&self, port: PortId) -> &DeclaredPort {
        &self.nodes[port.node as usize].ports[port.index as usize]
    }

    fn refusal(&self, verb: &str, from: PortId, to: PortId, cause: &str) -> Error {
        let [from, to] = [from, to].map(|port| match port.node {
            0 => self.port(port).name.to_string(),
            node => format!("{}.{}", self.path_of(node), self.port(port).name),
        });
        Error::input(format!("cannot {verb} `{from}` to `{to}`: {cause}"))
    }

    fn link(&mut self, from: PortId, to: PortId) -> Result<()> {
        if let Some(cause) = self.fault(from, to) {
            return Err(self.refusal("couple", from, to, cause));
        }
        let targets = &mut self.links[from.node as usize].targets;
        if let Some(missing) = (from.index as usize + 1).checked_sub(targets.len()) {
            targets.reserve_exact(missing);
            targets.resize_with(from.index as usize + 1, SmallVec::new);
        }
        targets[from.index as usize].push(to);
        self.links[to.node as usize].sources.push((from, to.index));
        Ok(())
    }

    fn fault(&self, from: PortId, to: PortId) -> Option<&'static str> {
        let parent = |port: PortId| (port.node != 0).then(|| self.nodes[port.node as usize].parent);
        let is_near = match (self.port(from).direction, self.port(to).direction) {
            (Direction::Out, Direction::In) if from.node == to.node => {
                return Some("a component cannot be coupled directly to itself");
            }
            (Direction::In, Direction::Out) => return Some("an input cannot lead straight to an output"),
            (Direction::Out, Direction::In) => parent(from) == parent(to),
            (Direction::In, Direction::In) => parent(to) == Some(from.node),
            (Direction::Out, Direction::Out) => parent(from) == Some(to.node),
        };
        if !is_near {
            return Some(
                "a coupling leads from an output to a sibling's input, from a coupled model's input to its \
                 component's, or from a component's output to its coupled model's",
            );
        }
        self.is_linked(from, to).then_some("they are coupled already")
    }

    fn is_linked(&self, from: PortId, to: PortId) -> bool {
        let (targets, sources) = (self.targets(from), &self.links[to.node as usize].sources);
        if targets.len() < sources.len() { targets.contains(&to) } else { sources.contains(&(from, to.index)) }
    }

    pub(in crate::pdevs) fn decouple(&mut self, from: PortId, to: PortId) -> Result<()> {
        if !self.is_linked(from, to) {
            return Err(self.refusal("remove the coupling from", from, to, "there is none"));
        }
        self.unlink(from, to);
        Ok(())
    }

    fn unlink(&mut self, from: PortId, to: PortId) {
        if let Some(targets) = self.links[from.node as usize].targets.get_mut(from.index as usize) {
            targets.retain(|target| *target != to);
        }
        self.links[to.node as usize].sources.retain(|&source| source != (from, to.index));
    }

    /// Removes every coupling from or to a node.
    pub(in crate::pdevs) fn isolate(&mut self, node: u32) {
        let NodeLinks { targets, sources } = std::mem::take(&mut self.links[node as usize]);
        for (index, targets) in (0..).zip(targets) {
            targets.into_iter().for_each(|to| self.unlink(PortId { node, index }, to));
        }
        sources.into_iter().for_each(|(from, index)| self.unlink(from, PortId { node, index }));
    }

    #[inline]
    fn targets(&self, port: PortId) -> &[PortId] {
        self.links[port.node as usize].targets.get(port.index as usize).map_or(&[], |targets| targets)
    }

    /// Visits each port that a message from `port` reaches, once for each way there, and says whether it ends there.
    #[inline(always)]
    pub(in crate::pdevs) fn follow(
        &self,
        mut port: PortId,
        stack: &mut Vec<PortId>,
        mut visit: impl FnMut(PortId, bool),
    ) {
        loop {
            for &target in self.targets(port) {
                let passes_on = self.passes_on[target.node as usize];
                visit(target, !passes_on);
                if passes_on {
                    stack.push(target);
                }
            }
            let Some(next) = stack.pop() else { return };
            port = next;
        }
    }
}
