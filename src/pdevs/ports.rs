//! The ports that a component has declared.

use std::any::TypeId;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::mail::{AnyBag, new_bag};
use super::port::{AnyPort, Direction};
use super::{Component, In, Message, Out};
use crate::base::error::{Error, Result};

#[derive(Clone)]
pub(super) struct DeclaredPort {
    pub(super) name: Arc<str>,
    pub(super) direction: Direction,
    /// Unknown for a port that a checkpoint brought back to a coupled model; such a port only passes messages on.
    pub(super) carries: Option<Carries>,
}

#[derive(Clone, Copy)]
pub(super) struct Carries {
    pub(super) type_id: TypeId,
    pub(super) new_bag: fn() -> Box<dyn AnyBag>,
}

impl DeclaredPort {
    pub(super) fn new<T: Message>(name: Arc<str>, direction: Direction) -> Self {
        Self { name, direction, carries: Some(Carries { type_id: TypeId::of::<T>(), new_bag: new_bag::<T> }) }
    }

    fn key(&self) -> (&str, Direction, Option<TypeId>) {
        (&self.name, self.direction, self.carries.map(|carries| carries.type_id))
    }
}

impl PartialEq for DeclaredPort {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for DeclaredPort {}

impl Hash for DeclaredPort {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// Where a new atomic declares its ports.
pub struct Ports {
    owner: Component,
    declared: Vec<DeclaredPort>,
    // Atomics with the same ports share one list of them.
    names: FxHashSet<Arc<str>>,
    lists: FxHashSet<Arc<Vec<DeclaredPort>>>,
}

impl Ports {
    /// Ports of no model yet. By themselves they serve to try out an atomic's constructor.
    pub(crate) fn new() -> Self {
        Self { owner: Component::ROOT, declared: Vec::new(), names: FxHashSet::default(), lists: FxHashSet::default() }
    }

    /// Declares an input port.
    pub fn input<T: Message>(&mut self, name: &str) -> In<T> {
        In(self.declare::<T>(name, Direction::In), PhantomData)
    }

    /// Declares an output port.
    pub fn output<T: Message>(&mut self, name: &str) -> Out<T> {
        Out(self.declare::<T>(name, Direction::Out), PhantomData)
    }

    fn declare<T: Message>(&mut self, name: &str, direction: Direction) -> AnyPort {
        let name = self.names.get(name).cloned().unwrap_or_else(|| {
            let name = Arc::<str>::from(name);
            self.names.insert(name.clone());
            name
        });
        self.declared.push(DeclaredPort::new::<T>(name, direction));
        AnyPort { component: self.owner, index: self.declared.len() as u32 - 1 }
    }

    pub(super) fn begin(&mut self, owner: Component) {
        self.owner = owner;
        self.declared.clear();
    }

    pub(super) fn end(&mut self) -> Result<Arc<Vec<DeclaredPort>>> {
        if let Some(known) = self.lists.get(&self.declared) {
            return Ok(known.clone());
        }
        let mut seen = FxHashSet::default();
        if let Some(twice) = self.declared.iter().find(|port| !seen.insert(&port.name)) {
            return Err(duplicate_port(&twice.name));
        }
        let list = Arc::new(self.declared.clone());
        self.lists.insert(list.clone());
        Ok(list)
    }
}

pub(super) fn duplicate_port(name: &str) -> Error {
    Error::input(format!("there are two ports called `{name}`"))
}
