//! A place for every suggestion that can be made on a graph, which cells in lanes and single cells share.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use bytemuck::{cast_slice, cast_slice_mut};

use crate::space::layout::{Layout, Outline, Spot, Tile};
use crate::space::strip::{Lane, Plane, Toward, with_integer};
use crate::space::styles::columns::FieldColumn;
use crate::space::styles::sheet::Sheet;
use crate::space::suggest::OWN_SLOT;
use crate::topology::Graph;

/// How a tile's planes and the mailbox's entries go together.
struct TileRoutes {
    /// The place and the entry of each suggestion that a cell in lanes can make.
    sent: Vec<[u32; 2]>,
    /// The place of each of the tile's entries. Those of hubs have one that is not read.
    places: Vec<u32>,
}

/// A cell has an entry for its own suggestion, and one for each slot. Only one cell writes to each, so the atomics need
/// no order. A tile's entries lie in the order of their producers, so that both ends go through memory in runs.
pub(super) struct Mailbox {
    /// By row, where the cell's part of `entries` begins; and at the end their number.
    firsts: Vec<u32>,
    entries: Vec<u32>,
    is_filled: Vec<AtomicBool>,
    /// Each part of a suggestion, with its values.
    parts: Vec<(FieldColumn, Vec<AtomicU64>)>,
    routes: Vec<TileRoutes>,
}

fn zeros<T: Default>(count: u32) -> Vec<T> {
    std::iter::repeat_with(T::default).take(count as usize).collect()
}

/// The places of a cell and of its edges; none for a hub or a hole.
fn places_of(outline: &Outline, local: u32) -> impl Iterator<Item = u32> {
    let edges = (0..).map(move |index| outline.place_of_edge(local, index));
    let count = if outline.is_in_lanes[local as usize] == 1 { usize::MAX } else { 0 };
    std::iter::once(outline.place(local)).chain(edges).take(count).map(|place| place as u32)
}

impl Mailbox {
    pub(super) fn new(layout: &Layout, graph: &Graph, parts: &[FieldColumn]) -> Self {
        let (mut firsts, mut count) = (vec![0], 0);
        for (tile, local) in layout.tiles.iter().flat_map(|tile| (0..tile.len() as u32).map(move |local| (tile, local)))
        {
            count += 1 + Toward::Producers.edges(graph, layout.id(tile, local)).len() as u32;
            firsts.push(count);
        }
        let parts = parts.iter().map(|part| (part.clone(), zeros(count))).collect();
        let entries = zeros(count);
        let mut mailbox = Self { firsts, entries, is_filled: zeros(count), parts, routes: Vec::new() };
        let mut free = Vec::from_iter(layout.tiles.iter().map(|tile| mailbox.firsts[tile.base]));
        let sent = Vec::from_iter(layout.tiles.iter().map(|tile| mailbox.give_entries(layout, tile, &mut free)));
        let routes = |(tile, sent)| TileRoutes { sent, places: mailbox.places(layout, tile) };
        mailbox.routes = layout.tiles.iter().zip(sent).map(routes).collect();
        mailbox
    }

    /// Gives each suggestion that a tile's cells can make the next `free` entry of the tile that it goes to.
    fn give_entries(&mut self, layout: &Layout, tile: &Tile, free: &mut [u32]) -> Vec<[u32; 2]> {
        let (outline, mut sent) = (layout.outline(tile, 1), Vec::new());
        for local in tile.shape.cells() {
            let influencees = (0..).map_while(|index| layout.influencee(tile, local, index));
            let mut places = places_of(outline, local);
            for address in std::iter::once((Spot::new(tile.index, local), OWN_SLOT)).chain(influencees) {
                let (index, free) = (self.index(layout, address), &mut free[address.0.tile() as usize]);
                (self.entries[index], *free) = (*free, *free + 1);
                sent.extend(places.next().map(|place| [place, self.entries[index]]));
            }
        }
        sent.sort_unstable_by_key(|&[_, entry]| entry);
        sent
    }

    fn places(&self, layout: &Layout, tile: &Tile) -> Vec<u32> {
        let (outline, own) = (layout.outline(tile, 1), self.part(tile.rows()));
        let mut places = vec![0; own.len()];
        for (local, row) in (0..).zip(tile.rows()) {
            for (&entry, place) in self.entries[self.part(row..row + 1)].iter().zip(places_of(outline, local)) {
                places[entry as usize - own.start] = place;
            }
        }
        places
    }

    /// Where these rows are in `entries`. For a whole tile, those are also the entries that it has.
    fn part(&self, rows: Range<usize>) -> Range<usize> {
        self.firsts[rows.start] as usize..self.firsts[rows.end] as usize
    }

    /// Where a slot of a cell is in `entries`.
    fn index(&self, layout: &Layout, (to, slot): (Spot, u32)) -> usize {
        self.firsts[layout.row(to)] as usize + slot.wrapping_sub(OWN_SLOT) as usize
    }

    /// Takes one suggestion, for a slot of a cell.
    pub(super) fn post(&self, layout: &Layout, address: (Spot, u32), record: &[u64]) {
        let entry = self.entries[self.index(layout, address)] as usize;
        self.is_filled[entry].store(true, Relaxed);
        self.parts.iter().for_each(|(part, values)| values[entry].store(part.of_record(record) as u64, Relaxed));
    }

    /// Takes all that a tile's transitions have left in its planes.
    pub(super) fn post_planes(&self, tile: &Tile, sheet: &Sheet<'_>) {
        let (routes, flags) = (&self.routes[tile.index as usize].sent, sheet.get(Plane::Suggested(0, None), Lane::U8));
        let mut room = [[0; 2]; 256];
        for routes in routes.chunks(room.len()) {
            // A branch on each flag could not be predicted.
            let mut count = 0;
            for &route in routes {
                room[count % room.len()] = route;
                count += usize::from(flags[route[0] as usize]);
            }
            room[..count].iter().for_each(|&[_, entry]| self.is_filled[entry as usize].store(true, Relaxed));
            for (index, (part, values)) in self.parts.iter().enumerate() {
                with_integer!(part.lane, T => {
                    let plane = cast_slice::<u8, T>(sheet.get(Plane::Suggested(0, Some(index)), part.lane));
                    for &[place, entry] in &room[..count] {
                        values[entry as usize].store(plane[place as usize] as u64, Relaxed);
                    }
                });
            }
        }
    }

    /// Lays out what the cells of a tile were suggested.
    pub(super) fn fill_planes(&self, tile: &Tile, sheet: &mut Sheet<'_>) {
        let (places, entries) = (&self.routes[tile.index as usize].places, self.part(tile.rows()));
        let flags = sheet.get_mut(Plane::Suggested(0, None), Lane::U8);
        flags.fill(0);
        for (&place, is_filled) in places.iter().zip(&self.is_filled[entries.clone()]) {
            flags[place as usize] = is_filled.load(Relaxed).into();
        }
        for (index, (part, values)) in self.parts.iter().enumerate() {
            let plane = sheet.get_mut(Plane::Suggested(0, Some(index)), part.lane);
            // A boolean is taken to be 0 or 1 even where there is no edge.
            if part.lane == Lane::U8 {
                plane.fill(0);
            }
            with_integer!(part.lane, T => {
                let plane = cast_slice_mut::<u8, T>(plane);
                for (&place, value) in places.iter().zip(&values[entries.clone()]) {
                    plane[place as usize] = value.load(Relaxed) as T;
                }
            });
        }
    }

    /// The slot of each suggestion to the cell in a row, with a function that copies it to a record.
    pub(super) fn read(&self, row: usize) -> impl Iterator<Item = (u32, impl Fn(&mut [u64]))> {
        let slots = (0_u32..).map(|index| index.wrapping_add(OWN_SLOT));
        let entries = self.entries[self.part(row..row + 1)].iter().map(|&entry| entry as usize);
        let filled = entries.zip(slots).filter(|&(entry, _)| self.is_filled[entry].load(Relaxed));
        filled.map(move |(entry, slot)| {
            let copy = move |record: &mut [u64]| {
                self.parts
                    .iter()
                    .for_each(|(part, values)| part.put_in_record(record, values[entry].load(Relaxed) as i64));
            };
            (slot, copy)
        })
    }

    pub(super) fn clear(&self, tile: &Tile) {
        self.is_filled[self.part(tile.rows())].iter().for_each(|is_filled| is_filled.store(false, Relaxed));
    }
}
