//! Typed ports.

use std::marker::PhantomData;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Component;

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
