//! The tree of components: atomics, and coupled models that hold them.

mod coupling;
mod select;

use std::any::Any;
use std::collections::BTreeSet;
use std::marker::PhantomData;
use std::ops::{Index, IndexMut};
use std::sync::Arc;

use rustc_hash::FxHashMap;

pub(super) use coupling::NodeLinks;
pub use select::Select;

use super::port::{AnyPort, Direction};
use super::ports::{DeclaredPort, duplicate_port};
use super::{Atomic, Component, Handle, In, Message, Out, Ports};
use crate::base::error::{Error, Result};
use crate::base::time::Resolution;

pub(super) type MakeAtomic = dyn Fn(&mut Ports) -> Box<dyn Atomic> + Send + Sync;

#[derive(Default)]
pub(super) struct Coupled {
    pub(super) children: FxHashMap<Arc<str>, u32>,
    pub(super) select: Option<Select>,
}

pub(super) enum NodeRole {
    Vacant,
    /// With the template that it was made from, if it was added during the run.
    Atomic(Option<u32>),
    Coupled(Box<Coupled>),
}

pub(super) struct TreeNode {
    pub(super) generation: u32,
    pub(super) parent: u32,
    pub(super) name: Arc<str>,
    pub(super) ports: Arc<Vec<DeclaredPort>>,
    pub(super) role: NodeRole,
}

impl TreeNode {
    pub(super) fn new(role: NodeRole) -> Self {
        Self { generation: 0, parent: 0, name: Arc::default(), ports: Arc::default(), role }
    }
}

/// A coupled model, with all that is nested in it.
pub struct CoupledModel {
    pub(super) nodes: Vec<TreeNode>,
    // These three run beside `nodes`, so that a round reads only what it needs.
    pub(super) atomics: Vec<Option<Box<dyn Atomic>>>,
    pub(super) links: Vec<NodeLinks>,
    /// True for a nested coupled model, whose ports hand messages on.
    pub(super) passes_on: Vec<bool>,
    pub(super) vacant: BTreeSet<u32>,
    pub(super) templates: Vec<Arc<MakeAtomic>>,
    pub(super) has_select: bool,
    pub(super) resolution: Resolution,
    pub(super) max_rounds: u32,
    pub(super) ports: Ports,
}

impl Default for CoupledModel {
    fn default() -> Self {
        Self::new()
    }
}

impl CoupledModel {
    /// The outermost coupled model.
    pub const ROOT: Component = Component::ROOT;

    /// An empty model.
    pub fn new() -> Self {
        Self {
            nodes: vec![TreeNode::new(NodeRole::Coupled(Box::default()))],
            atomics: vec![None],
            links: vec![NodeLinks::default()],
            passes_on: vec![false],
            vacant: BTreeSet::new(),
            templates: Vec::new(),
            has_select: false,
            resolution: Resolution::default(),
            max_rounds: 100_000,
            ports: Ports::new(),
        }
    }

    /// Sets how long a tick is.
    pub fn set_resolution(&mut self, resolution: Resolution) {
        self.resolution = resolution;
    }

    /// Sets the most rounds at one instant before the run is stopped as endless, in place of 100,000.
    pub fn set_max_rounds(&mut self, rounds: u32) {
        self.max_rounds = rounds;
    }

    /// Adds an atomic to a coupled model. `make` declares its ports and returns it.
    pub fn add<A: Atomic>(
        &mut self,
        parent: Component,
        name: &str,
        make: impl FnOnce(&mut Ports) -> A,
    ) -> Result<Handle<A>> {
        let component = self.add_boxed(parent, name, |ports| Ok(Box::new(make(ports))))?;
        Ok(Handle(component, PhantomData))
    }

    pub(crate) fn add_boxed(
        &mut self,
        parent: Component,
        name: &str,
        make: impl FnOnce(&mut Ports) -> Result<Box<dyn Atomic>>,
    ) -> Result<Component> {
        self.ports.begin(self.next_component());
        let atomic = make(&mut self.ports)?;
        let ports = self.ports.end().map_err(|error| error.context(format_args!("`{name}`")))?;
        let component = self.insert(parent, name, ports, NodeRole::Atomic(None))?;
        self.atomics[component.index as usize] = Some(atomic);
        Ok(component)
    }

    /// Adds an empty coupled model to another.
    pub fn add_coupled(&mut self, parent: Component, name: &str) -> Result<Component> {
        self.insert(parent, name, Arc::default(), NodeRole::Coupled(Box::default()))
    }

    /// Gives a coupled model an input port.
    pub fn input<T: Message>(&mut self, coupled: Component, name: &str) -> Result<In<T>> {
        Ok(In(self.add_port(coupled, DeclaredPort::new::<T>(name.into(), Direction::In))?, PhantomData))
    }

    /// Gives a coupled model an output port.
    pub fn output<T: Message>(&mut self, coupled: Component, name: &str) -> Result<Out<T>> {
        Ok(Out(self.add_port(coupled, DeclaredPort::new::<T>(name.into(), Direction::Out))?, PhantomData))
    }

    /// The component of a coupled model that has this name.
    pub fn find(&self, coupled: Component, name: &str) -> Option<Component> {
        match &self.node(coupled).ok()?.role {
            NodeRole::Coupled(coupled) => coupled.children.get(name).map(|&index| self.component(index)),
            _ => None,
        }
    }

    /// A handle to a component, if it exists and is an atomic of type `A`.
    pub fn handle<A: Atomic>(&self, component: Component) -> Option<Handle<A>> {
        self.get::<A>(component).map(|_| Handle(component, PhantomData))
    }

    /// A component's name, after those of the coupled models round it: `frame.generator`. Empty if it is gone.
    pub fn path(&self, component: Component) -> String {
        self.node(component).map_or_else(|_| String::new(), |_| self.path_of(component.index))
    }

    /// The number of atomics.
    pub fn atomic_count(&self) -> usize {
        self.nodes.iter().filter(|node| matches!(node.role, NodeRole::Atomic(_))).count()
    }

    #[inline]
    pub(crate) fn get<A: Atomic>(&self, component: Component) -> Option<&A> {
        self.node(component).ok()?;
        let atomic: &dyn Any = self.atomics[component.index as usize].as_deref()?;
        atomic.downcast_ref()
    }

    pub(crate) fn get_mut<A: Atomic>(&mut self, component: Component) -> Option<&mut A> {
        self.node(component).ok()?;
        let atomic: &mut dyn Any = self.atomics[component.index as usize].as_deref_mut()?;
        atomic.downcast_mut()
    }

    pub(super) fn path_of(&self, index: u32) -> String {
        let mut names: Vec<&str> = self.lineage(index).map(|index| &*self.nodes[index as usize].name).collect();
        names.reverse();
        names.join(".")
    }

    /// A node and the coupled models round it, innermost first, without the root.
    pub(super) fn lineage(&self, index: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(index), |&index| Some(self.nodes[index as usize].parent))
            .take_while(|&index| index != 0)
    }

    #[inline]
    pub(super) fn component(&self, index: u32) -> Component {
        Component { index, generation: self.nodes[index as usize].generation }
    }

    #[inline]
    pub(super) fn node(&self, component: Component) -> Result<&TreeNode> {
        let is_it =
            |node: &&TreeNode| node.generation == component.generation && !matches!(node.role, NodeRole::Vacant);
        let node = self.nodes.get(component.index as usize).filter(is_it);
        node.ok_or_else(|| Error::input("the component has been removed, or belongs to another model"))
    }

    pub(super) fn coupled_mut(&mut self, component: Component) -> Result<&mut Coupled> {
        self.node(component)?;
        let TreeNode { role, name, .. } = &mut self.nodes[component.index as usize];
        match role {
            NodeRole::Coupled(coupled) => Ok(coupled),
            _ => Err(Error::input(format!("`{name}` is an atomic, not a coupled model"))),
        }
    }

    fn next_component(&self) -> Component {
        let fresh = Component { index: self.nodes.len() as u32, generation: 0 };
        self.vacant.first().map_or(fresh, |&index| self.component(index))
    }

    fn insert(
        &mut self,
        parent: Component,
        name: &str,
        ports: Arc<Vec<DeclaredPort>>,
        role: NodeRole,
    ) -> Result<Component> {
        let (component, name) = (self.next_component(), Arc::<str>::from(name));
        let siblings = &mut self.coupled_mut(parent)?.children;
        if siblings.contains_key(&name) {
            return Err(Error::input(format!("there are two components called `{name}`")));
        }
        siblings.insert(name.clone(), component.index);
        let is_coupled = matches!(role, NodeRole::Coupled(_));
        let node = TreeNode { generation: component.generation, parent: parent.index, name, ports, role };
        if self.vacant.pop_first().is_some() {
            self.nodes[component.index as usize] = node;
        } else {
            self.nodes.push(node);
            self.atomics.push(None);
            self.links.push(NodeLinks::default());
            self.passes_on.push(false);
        }
        self.passes_on[component.index as usize] = is_coupled;
        Ok(component)
    }

    fn add_port(&mut self, component: Component, port: DeclaredPort) -> Result<AnyPort> {
        self.coupled_mut(component)?;
        let ports = Arc::make_mut(&mut self.nodes[component.index as usize].ports);
        if ports.iter().any(|known| known.name == port.name) {
            return Err(duplicate_port(&port.name));
        }
        ports.push(port);
        Ok(AnyPort { component, index: ports.len() as u32 - 1 })
    }
}

const NO_SUCH_ATOMIC: &str = "the atomic has been removed, is restructuring, or belongs to another model";

impl<A: Atomic> Index<Handle<A>> for CoupledModel {
    type Output = A;

    #[inline]
    fn index(&self, handle: Handle<A>) -> &A {
        self.get(handle.0).expect(NO_SUCH_ATOMIC)
    }
}

impl<A: Atomic> IndexMut<Handle<A>> for CoupledModel {
    fn index_mut(&mut self, handle: Handle<A>) -> &mut A {
        self.get_mut(handle.0).expect(NO_SUCH_ATOMIC)
    }
}
