//! A component for each field, registered at run time, and their columns as bytes.

use std::alloc::Layout;
use std::cell::UnsafeCell;
use std::ptr::NonNull;

use bevy_ecs::component::{ComponentCloneBehavior, ComponentDescriptor, ComponentId, StorageType};
use bevy_ecs::prelude::*;
use bevy_ecs::ptr::OwningPtr;
use bevy_ecs::storage::TableId;
use smallvec::SmallVec;

use crate::space::core::Core;
use crate::space::layout::Tile;
use crate::space::strip::{Lane, with_integer};

/// Something for each field.
pub(super) type ByField<T> = SmallVec<[T; 6]>;

pub(super) struct FieldTable {
    components: Vec<ComponentId>,
    lanes: Vec<Lane>,
    /// None until there is a cell.
    table: Option<TableId>,
}

impl FieldTable {
    pub(super) fn new(world: &mut World, lanes: impl Iterator<Item = Lane>) -> Self {
        let lanes: Vec<Lane> = lanes.collect();
        let register = |(index, lane): (usize, &Lane)| {
            let (name, layout) = (format!("field {index}"), with_integer!(lane, T => Layout::new::<T>()));
            let (storage, cloning) = (StorageType::Table, ComponentCloneBehavior::Ignore);
            // SAFETY: the component is a plain number, which any thread may hold and nothing needs to drop.
            let descriptor = unsafe {
                ComponentDescriptor::new_with_layout(name, storage, layout, None, true, false, cloning, None)
            };
            world.register_component_with_descriptor(descriptor)
        };
        Self { components: lanes.iter().enumerate().map(register).collect(), lanes, table: None }
    }

    /// Adds rows in which every field is zero.
    pub(super) fn spawn(&mut self, world: &mut World, count: usize) {
        let mut zero = 0_u64;
        let zero = NonNull::from(&mut zero).cast();
        for _ in 0..count {
            let mut cell = world.spawn_empty();
            // SAFETY: the components are of this world, and each copies at most the eight bytes of the zero.
            unsafe { cell.insert_by_ids(&self.components, self.components.iter().map(|_| OwningPtr::new(zero))) };
            self.table = Some(cell.location().table_id);
        }
    }

    fn address(&self, world: &World, field: usize) -> *mut [u8] {
        let table = self.table.and_then(|table| world.storages().tables.get(table));
        let column = table.and_then(|table| Some((table.get_column(self.components[field])?, table.entity_count())));
        with_integer!(self.lanes[field], T => {
            // SAFETY: the component has the layout of this type, and the column has a value for each entity.
            let values = column.map_or(&[][..], |(column, count)| unsafe { column.get_data_slice::<T>(count as usize) });
            std::ptr::slice_from_raw_parts_mut(UnsafeCell::raw_get(values.as_ptr()).cast(), size_of_val(values))
        })
    }

    pub(super) fn column<'w>(&self, world: &'w World, field: usize) -> &'w [u8] {
        // SAFETY: nothing can change a column while the world is borrowed.
        unsafe { &*self.address(world, field) }
    }

    pub(super) fn columns<'w>(&self, world: &'w World) -> ByField<&'w [u8]> {
        (0..self.lanes.len()).map(|field| self.column(world, field)).collect()
    }

    pub(super) fn columns_mut<'w>(&self, world: &'w mut World) -> (&'w Core, ByField<&'w mut [u8]>) {
        // SAFETY: the world is borrowed for this alone, and the columns lie apart from each other and from the core.
        let columns = (0..self.lanes.len()).map(|field| unsafe { &mut *self.address(world, field) }).collect();
        (world.resource(), columns)
    }

    /// The parts of the columns that belong to each of `tiles`, which must ascend.
    pub(super) fn carve<'a>(
        &self,
        mut columns: ByField<&'a mut [u8]>,
        tiles: impl Iterator<Item = &'a Tile>,
    ) -> impl Iterator<Item = ByField<&'a mut [u8]>> {
        let mut passed = 0;
        tiles.map(move |tile| {
            let skipped = tile.base - std::mem::replace(&mut passed, tile.rows().end);
            let cut = |(rest, lane): (&mut &'a mut [u8], &Lane)| {
                let part;
                (part, *rest) = std::mem::take(rest)[skipped * lane.bytes()..].split_at_mut(tile.len() * lane.bytes());
                part
            };
            columns.iter_mut().zip(&self.lanes).map(cut).collect()
        })
    }
}
