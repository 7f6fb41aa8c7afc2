//! The components of a cell's entity, and their columns as plain slices.

use std::ops::Deref;

use bevy_ecs::change_detection::ContiguousMut;
use bevy_ecs::prelude::*;
use bevy_ecs::system::{SystemParam, SystemParamItem, SystemState};
use bytemuck::TransparentWrapper;

use crate::base::field::Data;
use crate::base::time::Time;

/// The component that holds a cell's state. Systems can read it; only the model and edits change it.
#[derive(Component, TransparentWrapper)]
#[repr(transparent)]
pub struct State<S: Data>(pub(crate) S);

impl<S: Data> Deref for State<S> {
    type Target = S;

    fn deref(&self) -> &S {
        &self.0
    }
}

/// When a cell was last scheduled, or in Cell-DEVS when it last computed.
#[derive(Component, TransparentWrapper)]
#[repr(transparent)]
pub(crate) struct Last(pub(crate) Time);

/// When a cell is next due.
#[derive(Component, TransparentWrapper)]
#[repr(transparent)]
pub(crate) struct Next(pub(crate) Time);

/// The states of what has no entity: cells that nothing has reached, and fixed boundaries.
#[derive(Clone, Resource)]
pub(crate) struct Outside<S: Data> {
    pub(crate) background: S,
    pub(crate) sides: [S; 6],
}

/// A whole column without its wrapper. The engine keeps its own account of what changed, so bevy's is bypassed.
#[inline]
pub(crate) fn column<Inner, C: TransparentWrapper<Inner>>(column: ContiguousMut<'_, C>) -> &mut [Inner] {
    C::peel_slice_mut(ContiguousMut::bypass_change_detection_split(column).0)
}

/// Reads one component's column from outside a system.
pub(crate) struct ColumnReader<C: Component>(QueryState<&'static C>);

impl<C: Component> ColumnReader<C> {
    pub(crate) fn new(world: &mut World) -> Self {
        Self(world.query())
    }

    /// Must be called after the first spawn, and after users' systems.
    pub(crate) fn refresh(&mut self, world: &World) {
        self.0.update_archetypes(world);
    }

    /// Whether every entity with this component has always been in one table, and so has kept its row.
    pub(crate) fn is_whole(&self) -> bool {
        self.0.matched_tables().count() <= 1
    }

    pub(crate) fn components<'w>(&self, world: &'w World) -> &'w [C] {
        self.0.query_manual(world).contiguous_iter_inner().ok().and_then(|mut tables| tables.next()).unwrap_or_default()
    }

    pub(crate) fn column<'w, Inner>(&self, world: &'w World) -> &'w [Inner]
    where
        C: TransparentWrapper<Inner>,
    {
        C::peel_slice(self.components(world))
    }
}

/// The engine's own system parameters, outside a system.
pub(crate) fn access<'w, 's, P: SystemParam>(
    state: &'s mut SystemState<P>,
    world: &'w mut World,
) -> SystemParamItem<'w, 's, P> {
    state.get_mut(world).expect("the engine's resources are private, so nothing can have removed them")
}
