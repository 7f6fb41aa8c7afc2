//! Dynamic structure: components and couplings that come and go between rounds.

use std::marker::PhantomData;
use std::ops::{Deref, Index, IndexMut};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::atomic::due_after;
use super::model::{MakeAtomic, NodeRole, TreeNode};
use super::{Atomic, Component, CoupledModel, Handle, In, Message, Out, Port, Ports, Simulator};
use crate::base::error::{Error, Result};
use crate::base::time::Time;

/// A way to make atomics of type `A` during a run. A checkpoint brings them back through it too.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Template<A>(u32, PhantomData<fn() -> A>);

typed_id!(Template);

impl CoupledModel {
    /// Registers a kind of atomic for [`Structure::add`].
    pub fn template<A: Atomic>(&mut self, make: impl Fn(&mut Ports) -> A + Send + Sync + 'static) -> Template<A> {
        self.templates.push(Arc::new(move |ports| Box::new(make(ports))));
        Template(self.templates.len() as u32 - 1, PhantomData)
    }

    pub(super) fn maker(&self, template: u32) -> Result<Arc<MakeAtomic>> {
        let make = self.templates.get(template as usize).cloned();
        make.ok_or_else(|| Error::input("the template belongs to another model"))
    }
}

/// The model, as an atomic may change it in [`Atomic::restructure`]. It can be read as a [`CoupledModel`].
///
/// Changes take effect at once, so an atomic sees those of the atomics before it. While it makes them, it cannot
/// reach itself through the model.
pub struct Structure<'a> {
    simulator: &'a mut Simulator,
    actor: Component,
    parent: Component,
    added: &'a mut Vec<Component>,
    reschedules: bool,
}

impl Structure<'_> {
    /// The atomic that makes the changes.
    pub fn this(&self) -> Component {
        self.actor
    }

    /// The coupled model that holds it.
    pub fn parent(&self) -> Component {
        self.parent
    }

    /// Has the atomic's time advance asked again after its changes. Otherwise its schedule stays.
    pub fn reschedule(&mut self) {
        self.reschedules = true;
    }

    /// Adds an atomic. It starts when all changes of this round are made, so it can still be set up by indexing.
    pub fn add<A: Atomic>(&mut self, parent: Component, name: &str, template: Template<A>) -> Result<Handle<A>> {
        let model = &mut self.simulator.model;
        let make = model.maker(template.0)?;
        let component = model.add_boxed(parent, name, |ports| Ok(make(ports)))?;
        model.nodes[component.index as usize].role = NodeRole::Atomic(Some(template.0));
        self.added.push(component);
        Ok(Handle(component, PhantomData))
    }

    /// As [`CoupledModel::add_coupled`].
    pub fn add_coupled(&mut self, parent: Component, name: &str) -> Result<Component> {
        self.simulator.model.add_coupled(parent, name)
    }

    /// As [`CoupledModel::input`].
    pub fn input<T: Message>(&mut self, coupled: Component, name: &str) -> Result<In<T>> {
        self.simulator.model.input(coupled, name)
    }

    /// As [`CoupledModel::output`].
    pub fn output<T: Message>(&mut self, coupled: Component, name: &str) -> Result<Out<T>> {
        self.simulator.model.output(coupled, name)
    }

    /// As [`CoupledModel::couple`].
    pub fn couple<P: Port>(&mut self, from: P, to: impl Port<Message = P::Message>) -> Result<()> {
        self.simulator.model.couple(from, to)
    }

    /// Removes a coupling.
    pub fn decouple<P: Port>(&mut self, from: P, to: impl Port<Message = P::Message>) -> Result<()> {
        let model = &mut self.simulator.model;
        model.decouple(model.checked(from)?, model.checked(to)?)
    }

    /// Removes a component with all that it holds, its couplings, and its pending events and input.
    pub fn remove(&mut self, component: impl Into<Component>) -> Result<()> {
        let (component, Simulator { model, agenda, injected, .. }) = (component.into(), &mut *self.simulator);
        if component == CoupledModel::ROOT {
            return Err(Error::input("the outermost model cannot be removed"));
        }
        let node = model.node(component)?;
        let (parent, name) = (model.component(node.parent), node.name.clone());
        model.coupled_mut(parent)?.children.remove(&name);
        let mut doomed = vec![component.index];
        while let Some(index) = doomed.pop() {
            let node = &mut model.nodes[index as usize];
            let vacancy = TreeNode { generation: node.generation.wrapping_add(1), ..TreeNode::new(NodeRole::Vacant) };
            if let NodeRole::Coupled(coupled) = std::mem::replace(node, vacancy).role {
                doomed.extend(coupled.children.values());
            }
            model.isolate(index);
            model.atomics[index as usize] = None;
            model.vacant.insert(index);
            agenda.set(index, Time::NEVER);
            injected.retain(|_, bags| {
                bags.retain(|(port, _)| port.node != index);
                !bags.is_empty()
            });
        }
        Ok(())
    }
}

impl Deref for Structure<'_> {
    type Target = CoupledModel;

    fn deref(&self) -> &CoupledModel {
        &self.simulator.model
    }
}

impl<A: Atomic> Index<Handle<A>> for Structure<'_> {
    type Output = A;

    fn index(&self, handle: Handle<A>) -> &A {
        &self.simulator.model[handle]
    }
}

impl<A: Atomic> IndexMut<Handle<A>> for Structure<'_> {
    fn index_mut(&mut self, handle: Handle<A>) -> &mut A {
        &mut self.simulator.model[handle]
    }
}

impl Simulator {
    /// Lets each of `actors` change the structure, in order, and then starts the atomics that they added.
    pub(super) fn restructure(&mut self, mut actors: Vec<Component>) -> Result<()> {
        // A new atomic may ask for changes as it starts; that chain is bounded like one of rounds.
        for _ in 0..=self.model.max_rounds {
            if actors.is_empty() {
                return Ok(());
            }
            let mut added = Vec::new();
            actors.into_iter().try_for_each(|actor| self.let_act(actor, &mut added))?;
            added.retain(|&component| self.model.node(component).is_ok());
            added.sort_unstable();
            actors = self.start(added.iter().map(|component| component.index))?;
        }
        Err(self.endless(actors.iter().map(|actor| actor.index)))
    }

    fn let_act(&mut self, actor: Component, added: &mut Vec<Component>) -> Result<()> {
        let Ok(node) = self.model.node(actor) else { return Ok(()) };
        let (parent, name) = (self.model.component(node.parent), node.name.clone());
        let Some(mut atomic) = self.model.atomics[actor.index as usize].take() else { return Ok(()) };
        let mut structure = Structure { simulator: self, actor, parent, added, reschedules: false };
        let mut outcome = atomic.restructure(&mut structure);
        let reschedules = structure.reschedules;
        if self.model.node(actor).is_err() {
            return outcome.map_err(|error| self.failure_in(&name, error));
        }
        if reschedules && outcome.is_ok() {
            let due = due_after(self.resolution(), self.now, atomic.time_advance());
            outcome = due.map(|due| self.agenda.set(actor.index, due));
        }
        self.model.atomics[actor.index as usize] = Some(atomic);
        outcome.map_err(|error| self.failure((actor.index, error)))
    }
}
