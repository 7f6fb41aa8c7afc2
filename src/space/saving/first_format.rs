//! Reads format 1, which held the tiles of that release and its packed states of scripts, as the present format.
//!
//! All that is known of that layout is here, so that the engine is free to have another.

use std::collections::HashMap;

use glam::IVec3;
use serde::de::DeserializeOwned;

use super::preamble::{Preamble, SavedBox};
use crate::base::error::Result;
use crate::base::field::{Column, FieldInfo, Kind, Value};
use crate::space::block::{Block, Records, SavedQueue, encode, unfit};
use crate::space::settings::{Share, Style};
use crate::topology::{Region, SavedGraph, Topology};

fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T> {
    let value;
    (value, *bytes) = postcard::take_from_bytes(bytes).map_err(unfit)?;
    Ok(value)
}

/// The numbers of categories' names, which were given in the order of first use: by the state, and then by the input.
#[derive(Default)]
pub(super) struct Numbering(HashMap<String, i64>);

/// Where a script's field lay in its record.
pub(super) struct PackedField {
    info: FieldInfo,
    offset: usize,
    is_byte: bool,
    /// For a category, the number of each name.
    numbers: Vec<i64>,
}

impl PackedField {
    fn value(&self, words: &[u64]) -> Result<Value> {
        // Zeros at the end were left out.
        let word = words.get(self.offset / 8).copied().unwrap_or(0);
        let int = if self.is_byte { word.to_le_bytes()[self.offset % 8].into() } else { word.cast_signed() };
        Ok(match self.info.kind {
            Kind::Float => Value::Float(f64::from_bits(word)),
            Kind::Category(_) => {
                let index = self.numbers.iter().position(|&number| number == int);
                Value::Int(index.ok_or_else(|| unfit(format_args!("`{}` has an unknown name", self.info.name)))? as i64)
            }
            _ => Value::Int(int),
        })
    }
}

/// How one state or message was written.
pub(super) enum RecordForm {
    /// As its type still writes it. The function passes over one.
    Own(fn(&mut &[u8]) -> Result<()>),
    /// As a list of 64-bit words.
    Packed(Vec<PackedField>),
}

impl RecordForm {
    /// For a type that has these fields if it is a script's.
    pub(super) fn of<T: DeserializeOwned>(scripted: Vec<FieldInfo>, numbering: &mut Numbering) -> Self {
        if scripted.is_empty() {
            Self::Own(|bytes| take::<T>(bytes).map(drop))
        } else {
            Self::packed(scripted, numbering)
        }
    }

    /// Fields of eight bytes came first, and then those of one.
    fn packed(fields: Vec<FieldInfo>, Numbering(known): &mut Numbering) -> Self {
        let unplaced = |info: FieldInfo| {
            let names: &[String] = if let Kind::Category(names) = &info.kind { names } else { &[] };
            let number = |name: &String| {
                let next = known.len() as i64;
                *known.entry(name.clone()).or_insert(next)
            };
            let numbers: Vec<i64> = names.iter().map(number).collect();
            let is_byte = matches!(info.kind.range(), Some((0.., ..256))) && numbers.iter().all(|&number| number < 256);
            PackedField { info, offset: 0, is_byte, numbers }
        };
        let (mut fields, mut end): (Vec<_>, _) = (fields.into_iter().map(unplaced).collect(), 0);
        for (is_byte, width) in [(false, 8), (true, 1)] {
            for field in fields.iter_mut().filter(|field| field.is_byte == is_byte) {
                (field.offset, end) = (end, end + width);
            }
        }
        Self::Packed(fields)
    }

    fn collector(&self) -> Collector<'_> {
        let fields = if let Self::Packed(fields) = self { fields.as_slice() } else { &[] };
        let columns = fields.iter().map(|field| (field.info.name.clone(), field.info.kind.new_column())).collect();
        Collector { encoding: self, count: 0, bytes: Vec::new(), columns }
    }

    fn take_list(&self, bytes: &mut &[u8]) -> Result<Records> {
        let mut collector = self.collector();
        (0..take::<usize>(bytes)?).try_for_each(|_| collector.take(bytes))?;
        collector.finish()
    }
}

/// Gathers states or messages that lie among other things.
struct Collector<'a> {
    encoding: &'a RecordForm,
    count: usize,
    bytes: Vec<u8>,
    columns: Vec<(String, Column)>,
}

impl Collector<'_> {
    fn take(&mut self, bytes: &mut &[u8]) -> Result<()> {
        self.count += 1;
        match self.encoding {
            RecordForm::Own(pass_over) => {
                let before = *bytes;
                pass_over(bytes)?;
                self.bytes.extend_from_slice(&before[..before.len() - bytes.len()]);
            }
            RecordForm::Packed(fields) => {
                let words: Vec<u64> = take(bytes)?;
                for (field, (_, column)) in fields.iter().zip(&mut self.columns) {
                    column.extend(std::iter::once(field.value(&words)?));
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> Result<Records> {
        Ok(match self.encoding {
            RecordForm::Own(_) => Records::Whole([encode(&self.count)?, self.bytes].concat()),
            RecordForm::Packed(_) => Records::Fields(self.columns),
        })
    }
}

pub(super) struct Migration {
    pub(super) style: Style,
    pub(super) state: RecordForm,
    pub(super) input: RecordForm,
}

impl Migration {
    pub(super) fn preamble(&self, mut bytes: &[u8], topology: &Topology, share: Share) -> Result<Preamble> {
        let bytes = &mut bytes;
        let (cells, tile_size, now, round, transitions) = take(bytes)?;
        let (mut addresses, mut inputs) = (Vec::new(), self.input.collector());
        for _ in 0..take::<usize>(bytes)? {
            let (time, count): (_, usize) = take(bytes)?;
            for _ in 0..count {
                addresses.push((time, take(bytes)?));
                inputs.take(bytes)?;
            }
        }
        let (tiles, graph): (Vec<u64>, Option<SavedGraph>) = take(bytes)?;
        let bounds = graph.as_ref().map_or(topology.bounds(), SavedGraph::bounds);
        let last_axis = topology.grid().map_or(0, |grid| grid.dimensions() - 1);
        let boxes = boxes_of_tiles(&tiles, IVec3::from_array(tile_size), bounds, last_axis, share)
            .ok_or_else(|| unfit("the space has another size"))?;
        let ((evidence, resting), inputs) = (Default::default(), inputs.finish()?);
        Ok(Preamble { cells, now, round, transitions, evidence, resting, addresses, inputs, graph, boxes })
    }

    pub(super) fn block(&self, mut bytes: &[u8]) -> Result<Block> {
        let bytes = &mut bytes;
        let mut block = Block { states: self.state.take_list(bytes)?, ..Block::default() };
        if self.style == Style::CellDevs {
            block.published = self.state.take_list(bytes)?;
            let mut queued = self.state.collector();
            for place in 0..take::<usize>(bytes)? {
                if take::<bool>(bytes)? {
                    let mut times = Vec::new();
                    for _ in 0..take::<usize>(bytes)? {
                        times.push(take(bytes)?);
                        queued.take(bytes)?;
                    }
                    block.queues.push(SavedQueue { place, times, private_at: take(bytes)? });
                }
                // The number of the cell's configuration, which follows from its id.
                take::<u32>(bytes)?;
            }
            block.queued = queued.finish()?;
        }
        if self.style != Style::Synchronous {
            (block.lasts, block.nexts) = take(bytes)?;
        }
        Ok(block)
    }
}

/// Tiles were numbered in reading order, and dealt out to the ranks in bands along the last axis. A rank also saved its
/// copies of its neighbours' tiles, which were up to date only at their borders: those get an empty box.
fn boxes_of_tiles(tiles: &[u64], size: IVec3, bounds: Region, axis: usize, share: Share) -> Option<Vec<SavedBox>> {
    let all = Region::new(IVec3::ZERO, (size.min_element() > 0).then(|| (bounds.size - 1) / size + 1)?);
    let of_tile = |&tile: &u64| {
        let place = (tile < all.volume()).then(|| all.position_of(tile))?;
        let is_own = place[axis] as usize * share.count / all.size[axis] as usize == share.index;
        let region = Region::new(bounds.min + place * size, size).intersection(&bounds);
        Some(if is_own { SavedBox::new(region, bounds) } else { SavedBox::default() })
    };
    tiles.iter().map(of_tile).collect()
}
