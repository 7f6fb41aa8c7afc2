//! Typed, named ports.

use std::any::TypeId;
use std::hash::{Hash, Hasher};
use std::marker::PhantomData;
use std::sync::Arc;

use rustc_hash::FxHashSet;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::mail::{AnyBag, new_bag};
use super::{Component, CoupledModel};
use crate::base::error::{Error, Result};

/// What ports carry. Serde lets injected messages that are still to come cross a checkpoint.
pub trait Message: Send + Sync + Serialize + DeserializeOwned + 'static {}

impl<T: Send + Sync + Serialize + DeserializeOwned + 'static> Message for T {}

/// An [`In`] or an [`Out`].
pub trait Port: Copy + sealed::Sealed {
    /// What the port carries.
    type Message: Message;
}

pub(super) mod sealed {
    use super::{Component, Deserialize, Serialize};

    /// A port of any type and direction.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
    pub struct AnyPort {
        pub(crate) component: Component,
        /// The port's place in its component's order of declaration.
        pub(crate) index: u32,
    }

    pub trait Sealed {
        fn erased(self) -> AnyPort;
    }
}

pub(super) use sealed::AnyPort;

impl AnyPort {
    #[inline]
    pub(super) fn id(self) -> PortId {
        PortId { node: self.component.index, index: self.index }
    }
}

/// A port of a component that is known to exist.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct PortId {
    pub(super) node: u32,
    pub(super) index: u32,
}

macro_rules! port_type {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Serialize, Deserialize)]
        #[serde(bound = "")]
        pub struct $name<T>(pub(super) AnyPort, pub(super) PhantomData<fn() -> T>);

        typed_id!($name);

        impl<T> sealed::Sealed for $name<T> {
            fn erased(self) -> AnyPort {
                self.0
            }
        }

        impl<T: Message> Port for $name<T> {
            type Message = T;
        }
    };
}

port_type!(
    /// An input port for messages of type `T`.
    In
);
port_type!(
    /// An output port for messages of type `T`.
    Out
);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(super) enum Direction {
    In,
    Out,
}

#[derive(Clone)]
pub(super) struct PortInfo {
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

impl PortInfo {
    pub(super) fn new<T: Message>(name: Arc<str>, direction: Direction) -> Self {
        Self { name, direction, carries: Some(Carries { type_id: TypeId::of::<T>(), new_bag: new_bag::<T> }) }
    }

    fn key(&self) -> (&str, Direction, Option<TypeId>) {
        (&self.name, self.direction, self.carries.map(|carries| carries.type_id))
    }
}

impl PartialEq for PortInfo {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Eq for PortInfo {}

impl Hash for PortInfo {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key().hash(state);
    }
}

/// Where a new atomic declares its ports.
pub struct Ports {
    owner: Component,
    declared: Vec<PortInfo>,
    // Atomics with the same ports share one list of them.
    names: FxHashSet<Arc<str>>,
    lists: FxHashSet<Arc<Vec<PortInfo>>>,
}

impl Ports {
    /// Ports of no model yet. By themselves they serve to try out an atomic's constructor.
    pub(crate) fn new() -> Self {
        Self {
            owner: CoupledModel::ROOT,
            declared: Vec::new(),
            names: FxHashSet::default(),
            lists: FxHashSet::default(),
        }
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
        self.declared.push(PortInfo::new::<T>(name, direction));
        AnyPort { component: self.owner, index: self.declared.len() as u32 - 1 }
    }

    pub(super) fn begin(&mut self, owner: Component) {
        self.owner = owner;
        self.declared.clear();
    }

    pub(super) fn end(&mut self) -> Result<Arc<Vec<PortInfo>>> {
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
