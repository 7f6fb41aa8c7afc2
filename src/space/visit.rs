//! The quickest way to each cell's influencers, for single cells and for whole tiles.

use fearless_simd::{Level, dispatch};

use super::cell::{Around, Readable};
use super::layout::{Layout, Link, Tile};
use super::shape::Class;
use crate::base::field::Data;

impl<'a, S: Data> Readable<'a, S> {
    #[inline(always)]
    pub(crate) fn interior(self, row: usize, deltas: &'a [i32]) -> Around<'a, S> {
        Around::Offsets { states: self.states, lasts: self.lasts, present: &[], center: row, deltas }
    }

    #[inline(always)]
    pub(crate) fn around(self, tile: &'a Tile, local: u32) -> Around<'a, S> {
        match tile.class(local) {
            Class::Interior(odd) => self.interior(tile.base + local as usize, tile.shape.reads(odd)),
            _ => Around::Anywhere(self),
        }
    }

    /// Calls `visit` for each border cell of a tile.
    #[inline(always)]
    pub(crate) fn visit_border(self, layout: &'a Layout, tile: &'a Tile, mut visit: impl FnMut(u32, Around<'a, S>)) {
        let links = layout.border_links(tile);
        if links.len() == 0 {
            return tile.shape.border.iter().for_each(|&local| visit(local, Around::Anywhere(self)));
        }
        for (&local, links) in tile.shape.border.iter().zip(links) {
            visit(local, Around::Linked(self, links));
        }
    }

    /// Calls `visit` for each cell of a tile. It is compiled apart for the interior and the border.
    #[inline(always)]
    pub(crate) fn visit_tile(self, layout: &'a Layout, tile: &'a Tile, mut visit: impl FnMut(u32, Around<'a, S>)) {
        for (run, odd) in &tile.shape.runs {
            let deltas = tile.shape.reads(*odd);
            for local in run.clone() {
                visit(local, self.interior(tile.base + local as usize, deltas));
            }
        }
        self.visit_border(layout, tile, visit);
    }
}

/// Sets `heard` to one flag for each cell of `tile`: whether any of its influencers has its flag set in `flags`.
/// Cells without an entity count as `unspawned`.
pub(crate) fn mark_readers(layout: &Layout, tile: &Tile, flags: &[bool], unspawned: bool, heard: &mut Vec<bool>) {
    heard.clear();
    heard.resize(tile.len(), false);
    let shape = &tile.shape;
    for (span, odd) in &shape.spans {
        for &delta in shape.reads(*odd) {
            let (heard, first) = (&mut heard[span.start as usize..span.end as usize], tile.base + span.start as usize);
            dispatch!(Level::new(), _ => or_into(heard, &flags[first.wrapping_add_signed(delta as isize)..]));
        }
    }
    let is_set = |link: Link| link.of(flags).map_or_else(|| unspawned && link == Link::UNSPAWNED, |&flag| flag);
    let outline = layout.graph_outline(tile);
    if let Some(outline) = outline {
        let mut links = &outline.links[..];
        for (heard, &degree) in heard.iter_mut().zip(&outline.degrees[0]) {
            *heard = links.split_off(..degree.into()).unwrap_or_default().iter().any(|&link| is_set(link));
        }
    }
    let mut links = layout.border_links(tile);
    for &local in outline.map_or(&shape.border, |outline| &outline.hubs) {
        heard[local as usize] = match links.next() {
            Some(links) => links.iter().fold(false, |any, &link| any | is_set(link)),
            None => {
                (0..layout.influencer_count(tile, local)).any(|index| is_set(layout.influencer(tile, local, index)))
            }
        };
    }
}

#[inline(always)]
fn or_into(sums: &mut [bool], flags: &[bool]) {
    sums.iter_mut().zip(flags).for_each(|(sum, &flag)| *sum |= flag);
}

/// This rank's tiles that may read any of `tiles`, ascending.
pub(crate) fn reading_tiles(layout: &Layout, tiles: impl ExactSizeIterator<Item = u32>) -> Vec<u32> {
    let is_owned = |&tile: &u32| layout.tile(tile).is_owned;
    let is_most = tiles.len() * 16 >= layout.tiles.len();
    let readers = tiles.flat_map(|tile| &layout.tile(tile).readers).copied();
    if is_most {
        let mut is_reader = vec![false; layout.tiles.len()];
        readers.for_each(|tile| is_reader[tile as usize] = true);
        return (0..)
            .zip(is_reader)
            .filter_map(|(tile, is_reader)| is_reader.then_some(tile))
            .filter(is_owned)
            .collect();
    }
    let mut readers: Vec<u32> = readers.filter(is_owned).collect();
    readers.sort_unstable();
    readers.dedup();
    readers
}
