//! Cells as entities, for users' systems.

use bevy_ecs::entity::Entities;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use glam::IVec3;

use super::components::State;
use super::core::Core;
use crate::base::field::Data;
use crate::topology::{CellId, Topology};

/// A system parameter that tells where the entities with a [`State<S>`] are, and how they are related.
///
/// Cells that nothing has reached may have no entity yet; see [`SpaceBuilder::spawn_all`](super::SpaceBuilder::spawn_all).
/// A hole in a masked grid has an entity as a placeholder, but no id.
#[derive(SystemParam)]
pub struct Cells<'w, 's, S: Data> {
    core: Res<'w, Core>,
    entities: &'w Entities,
    table: Query<'w, 's, Entity, With<State<S>>>,
}

impl<S: Data> Cells<'_, '_, S> {
    fn rows(&self) -> &[Entity] {
        self.table.contiguous_iter().ok().and_then(|mut tables| tables.next()).unwrap_or_default()
    }

    fn topology(&self) -> &Topology {
        &self.core.stage.layout.topology
    }

    /// The current time, in the model's units.
    pub fn time(&self) -> f64 {
        self.core.stage.frame.time()
    }

    /// The cell that an entity is.
    pub fn id(&self, entity: Entity) -> Option<CellId> {
        let (layout, row) = (&self.core.stage.layout, self.entities.get_spawned(entity).ok()?.table_row.index());
        let cell = (self.rows().get(row) == Some(&entity)).then(|| layout.id_of(layout.spot_of_row(row)))?;
        self.topology().contains(cell).then_some(cell)
    }

    /// The entity of a cell.
    pub fn entity(&self, cell: CellId) -> Option<Entity> {
        let layout = &self.core.stage.layout;
        let spot = self.topology().contains(cell).then(|| layout.spot(cell))??;
        self.rows().get(layout.row(spot)).copied()
    }

    /// The coordinates of a cell's entity.
    pub fn position(&self, entity: Entity) -> Option<IVec3> {
        self.id(entity).map(|cell| self.topology().position(cell))
    }

    /// The entities of the cells that `entity` may read, in order.
    pub fn influencers(&self, entity: Entity) -> impl Iterator<Item = Entity> {
        self.id(entity)
            .into_iter()
            .flat_map(|cell| self.topology().influencers(cell))
            .filter_map(|cell| self.entity(cell))
    }

    /// The entities of the cells to which `entity` may suggest, in order.
    pub fn influencees(&self, entity: Entity) -> impl Iterator<Item = Entity> {
        self.id(entity)
            .into_iter()
            .flat_map(|cell| self.topology().influencees(cell))
            .filter_map(|cell| self.entity(cell))
    }
}
