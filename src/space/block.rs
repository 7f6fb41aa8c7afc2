//! The cells of a box as they are stored, whatever the tiles and the engine's own storage are.

use std::any::Any;
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};
use crate::base::field::{Column, Data, Field, FieldInfo};
use crate::base::time::Time;
use crate::space::layout::Layout;
use crate::topology::Region;

pub(super) fn encode(value: &(impl Serialize + ?Sized)) -> Result<Vec<u8>> {
    postcard::to_stdvec(value).map_err(|cause| Error::run(format!("cannot save the model's state: {cause}")))
}

pub(super) fn decode<T: DeserializeOwned>(saved: &[u8]) -> Result<T> {
    postcard::from_bytes(saved).map_err(unfit)
}

pub(super) fn unfit(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the saved state does not fit this model: {cause}"))
}

/// Each list has an item for every position of the box in reading order, or is empty if the style has no such thing.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Block {
    pub(crate) states: Records,
    pub(crate) lasts: Vec<Time>,
    pub(crate) nexts: Vec<Time>,
    pub(crate) published: Records,
    /// Only for the Cell-DEVS cells with more than one publication pending.
    pub(crate) queues: Vec<SavedQueue>,
    /// The states in those queues, one queue after another.
    pub(crate) queued: Records,
}

impl Block {
    /// The form that can be written.
    pub(super) fn packed(self) -> Result<Self> {
        Ok(Self {
            states: self.states.packed()?,
            published: self.published.packed()?,
            queued: self.queued.packed()?,
            ..self
        })
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SavedQueue {
    /// The cell's place in the box.
    pub(crate) place: usize,
    /// When its private state is due.
    pub(crate) private_at: Time,
    /// When each of its earlier states is due, latest first.
    pub(crate) times: Vec<Time>,
}

/// A list of states or messages.
#[derive(Serialize, Deserialize)]
pub(crate) enum Records {
    /// Those of a script, which are their fields and nothing else.
    Fields(Vec<(String, Column)>),
    /// Those of a Rust model, as a sequence in the form that their type gives them. Fields may show only a part of
    /// such a state, and may not be able to set it.
    Whole(#[serde(with = "in_one_piece")] Vec<u8>),
    /// The same before they are packed. Serde may lose parts of a state, which a move within the run must not.
    #[serde(skip)]
    Unpacked(Box<dyn AnyItems>),
}

/// A `Vec` of some type.
pub(crate) trait AnyItems: Any {
    fn encode(&self) -> Result<Vec<u8>>;

    fn equals(&self, other: &dyn Any) -> bool;
}

impl<T: Data> AnyItems for Vec<T> {
    fn encode(&self) -> Result<Vec<u8>> {
        encode(self)
    }

    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
}

/// Serde would otherwise copy the bytes one at a time.
mod in_one_piece {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(super) fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(bytes)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
        <&[u8]>::deserialize(deserializer).map(<[u8]>::to_vec)
    }
}

pub(super) fn are_scripted<T>(fields: &[Field<T>]) -> bool {
    matches!(fields.first(), Some(Field { is_scripted: true, .. }))
}

impl Default for Records {
    fn default() -> Self {
        Self::Fields(Vec::new())
    }
}

impl Records {
    pub(crate) fn of<T: Data>(items: &[T], fields: &[Field<T>]) -> Result<Self> {
        if !are_scripted(fields) {
            return Ok(Self::Unpacked(Box::new(items.to_vec())));
        }
        let mut columns = Vec::new();
        for field in fields {
            let mut column = field.info.kind.new_column();
            (field.read)(items, &mut column);
            columns.push((field.info.name.clone(), column));
        }
        Ok(Self::Fields(columns))
    }

    /// The form that can be written.
    pub(super) fn packed(self) -> Result<Self> {
        if let Self::Unpacked(items) = &self { items.encode().map(Self::Whole) } else { Ok(self) }
    }

    /// False if the two differ by their type's own equality, which may see more than their packed forms show.
    pub(super) fn may_equal(&self, other: &Self) -> bool {
        !matches!((self, other), (Self::Unpacked(own), Self::Unpacked(others)) if !own.equals(&**others))
    }

    /// The items again, of which there must be `count`.
    pub(crate) fn items<T: Data>(&self, fields: &[Field<T>], count: usize) -> Result<Vec<T>> {
        let items = match self {
            _ if count == 0 => Vec::new(),
            Self::Whole(bytes) => decode(bytes)?,
            Self::Unpacked(items) => (&**items as &dyn Any).downcast_ref().cloned().unwrap_or_default(),
            Self::Fields(_) if fields.is_empty() => return Err(unfit("it is from a script, or from another style")),
            Self::Fields(_) => {
                let mut items = vec![T::default(); count];
                for field in fields {
                    let column = self.column(&field.info, count)?;
                    for (index, item) in items.iter_mut().enumerate() {
                        (field.set)(item, column.get(index));
                    }
                }
                items
            }
        };
        check_count(items.len(), count)?;
        Ok(items)
    }

    /// A field's `count` values, all of which it can hold.
    pub(crate) fn column(&self, field: &FieldInfo, count: usize) -> Result<&Column> {
        let columns = if let Self::Fields(columns) = self { columns.as_slice() } else { &[] };
        let (_, column) = columns
            .iter()
            .find(|(name, _)| *name == field.name)
            .ok_or_else(|| unfit(format_args!("it has no field `{}`", field.name)))?;
        check_count(column.len(), count)?;
        let fits = match (column, field.kind.range()) {
            (Column::Floats(_), range) => range.is_none(),
            (_, None) => false,
            (_, Some((min, max))) => (0..count).all(|index| (min..=max).contains(&column.get(index).as_i64())),
        };
        if fits { Ok(column) } else { Err(unfit(format_args!("`{}` must be {}", field.name, field.kind))) }
    }
}

fn check_count(found: usize, wanted: usize) -> Result<()> {
    if found == wanted { Ok(()) } else { Err(unfit(format_args!("it has {found} values in place of {wanted}"))) }
}

/// Where the cells of a block go. Those that this rank does not hold go nowhere.
pub(crate) struct Placement {
    /// The number of positions in the block.
    pub(crate) count: usize,
    /// Each stretch's first place in the block, ascending, and its table rows.
    pub(crate) stretches: Vec<(usize, Range<usize>)>,
}

impl Placement {
    pub(super) fn new(layout: &Layout, region: Region) -> Self {
        let mut stretches = Vec::new();
        for tile in layout.tiling.tiles_in(&region).filter_map(|key| layout.find(key)).map(|tile| layout.tile(tile)) {
            let shared = tile.region.intersection(&region);
            for start in shared.row_starts() {
                let row = tile.base + tile.region.index_of(start) as usize;
                stretches.push((region.index_of(start) as usize, row..row + shared.size.x as usize));
            }
        }
        stretches.sort_unstable_by_key(|&(first, _)| first);
        Self { count: region.volume() as usize, stretches }
    }

    /// Copies a value for each position of the block into a whole column.
    pub(crate) fn scatter<T: Clone>(&self, values: &[T], column: &mut [T]) -> Result<()> {
        check_count(values.len(), self.count)?;
        for (first, rows) in &self.stretches {
            column[rows.clone()].clone_from_slice(&values[*first..][..rows.len()]);
        }
        Ok(())
    }

    pub(crate) fn row(&self, place: usize) -> Option<usize> {
        let (first, rows) = self.stretches[..self.stretches.partition_point(|&(first, _)| first <= place)].last()?;
        rows.clone().nth(place - first)
    }
}
