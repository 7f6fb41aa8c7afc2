//! The names by which a model's parts are known.

use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

/// An atomic or a coupled model within a [`CoupledModel`](super::CoupledModel).
///
/// Components are ordered as they were added, except that a new one takes the first place that a removal left free.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Component {
    pub(super) index: u32,
    /// Tells apart the components that have had this place.
    pub(super) generation: u32,
}

impl Component {
    pub(super) const ROOT: Self = Self { index: 0, generation: 0 };
}

/// An atomic of type `A` within a [`CoupledModel`](super::CoupledModel). Index the model or its simulator with it.
#[derive(Serialize, Deserialize)]
#[serde(bound = "")]
pub struct Handle<A>(pub(super) Component, pub(super) PhantomData<fn() -> A>);

typed_id!(Handle);

impl<A> From<Handle<A>> for Component {
    fn from(handle: Handle<A>) -> Self {
        handle.0
    }
}
