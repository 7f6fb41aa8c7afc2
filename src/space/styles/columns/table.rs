//! A component for each field, registered at run time, and their columns as bytes.
//!
//! bevy keeps eight bytes of change ticks for each component of each cell, which would make a long array of bytes nine
//! times as large. So only the first few fields of one byte are components, and the others are columns of a resource.

use std::alloc::Layout;
use std::cell::UnsafeCell;
use std::ptr::NonNull;
use std::sync::atomic::AtomicU8;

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

const MOST_BYTE_COMPONENTS: usize = 4;

#[derive(Resource)]
struct MoreBytes(Vec<Vec<AtomicU8>>);

/// Where a field's column is.
#[derive(Clone, Copy)]
enum Home {
    Component(ComponentId),
    MoreBytes(usize),
}

/// For each field, its index among [`MoreBytes`] if it is no component.
fn more_bytes(lanes: impl Iterator<Item = Lane>) -> impl Iterator<Item = Option<usize>> {
    lanes.scan(0_usize, |bytes, lane| {
        *bytes += usize::from(lane == Lane::U8);
        Some(bytes.checked_sub(MOST_BYTE_COMPONENTS + 1).filter(|_| lane == Lane::U8))
    })
}

/// How many of the fields are components.
pub(super) fn count_components(lanes: impl Iterator<Item = Lane>) -> usize {
    more_bytes(lanes).filter(Option::is_none).count()
}

pub(super) struct FieldTable {
    homes: Vec<Home>,
    components: Vec<ComponentId>,
    lanes: Vec<Lane>,
    /// None until there is a cell.
    table: Option<TableId>,
}

impl FieldTable {
    pub(super) fn new(world: &mut World, lanes: impl Iterator<Item = Lane>) -> Self {
        let lanes: Vec<Lane> = lanes.collect();
        let mut register = |index: usize, lane: Lane| {
            let (name, layout) = (format!("field {index}"), with_integer!(lane, T => Layout::new::<T>()));
            let (storage, cloning) = (StorageType::Table, ComponentCloneBehavior::Ignore);
            // SAFETY: the component is a plain number, which any thread may hold and nothing needs to drop.
            let descriptor = unsafe {
                ComponentDescriptor::new_with_layout(name, storage, layout, None, true, false, cloning, None)
            };
            world.register_component_with_descriptor(descriptor)
        };
        let (mut homes, mut components, mut more) = (Vec::new(), Vec::new(), Vec::new());
        for (index, place) in more_bytes(lanes.iter().copied()).enumerate() {
            homes.push(place.map_or_else(|| Home::Component(register(index, lanes[index])), Home::MoreBytes));
            match homes[index] {
                Home::Component(component) => components.push(component),
                Home::MoreBytes(_) => more.push(Vec::new()),
            }
        }
        world.insert_resource(MoreBytes(more));
        Self { homes, components, lanes, table: None }
    }

    /// Adds rows in which every field is zero.
    pub(super) fn spawn(&mut self, world: &mut World, count: usize) {
        for column in &mut world.resource_mut::<MoreBytes>().0 {
            column.resize_with(column.len() + count, AtomicU8::default);
        }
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
        let component = match self.homes[field] {
            Home::Component(component) => component,
            Home::MoreBytes(index) => {
                // Atomics may be changed through a shared reference, as the values of a component may.
                let values = &world.resource::<MoreBytes>().0[index];
                return std::ptr::slice_from_raw_parts_mut(values.as_ptr().cast_mut().cast(), values.len());
            }
        };
        let table = self.table.and_then(|table| world.storages().tables.get(table));
        let column = table.and_then(|table| Some((table.get_column(component)?, table.entity_count())));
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
