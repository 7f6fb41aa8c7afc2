//! A step for a tile of a graph. Its cells are sorted by their number of neighbours, and those with the same number
//! share strips, in which they look like cells of a grid.

use std::collections::BTreeMap;

use bytemuck::{cast_slice, cast_slice_mut};

use super::gathered::{self, gather};
use super::rule::{ColumnPass, ColumnRoom, ColumnRule, FieldColumn, Near, Stepping, Variant};
use super::table::ByField;
use crate::space::layout::Tile;
use crate::space::strip::{Alerts, Feed, Lane, Plane};
use crate::topology::Graph;

/// Cells with the same number of neighbours.
struct Group {
    links: usize,
    locals: Vec<u32>,
    /// The table row of each cell's first neighbour, then of each one's second, and so on.
    rows: Vec<u32>,
    /// For each feed that is not a column, and so never changes, each cell's value.
    fixed: Vec<Vec<u64>>,
}

pub(super) struct GraphTile {
    groups: Vec<Group>,
    /// The next values of each column that may change.
    next: Vec<Vec<u64>>,
}

impl Group {
    fn new(round: &Stepping<'_, impl ColumnRule>, graph: &Graph, tile: &Tile, links: usize, locals: Vec<u32>) -> Self {
        let layout = &round.stage.layout;
        let row = |local, index| layout.influencer(tile, local, index).row().expect("a graph is spawned whole") as u32;
        let rows = (0..links).flat_map(|index| locals.iter().map(move |&local| row(local, index))).collect();
        let fixed = |&(Feed { plane, neighbor }, _): &(Feed, Lane)| {
            let value = |&local: &u32| {
                let id = layout.id(tile, local);
                match (plane, neighbor.map(|index| graph.reads().incoming.of(id)[index])) {
                    (Plane::Weight(_), Some(edge)) => Some(edge.weight.to_bits()),
                    (Plane::Id | Plane::EdgeEnd(_), edge) => Some(edge.map_or(id, |edge| edge.cell()).index()),
                    (Plane::DrawKey, _) => Some(layout.draw_key(id)),
                    _ => None,
                }
            };
            locals.iter().map_while(value).collect()
        };
        let fixed = round.program(Variant::plain(links)).iter().flat_map(|program| &program.feeds).map(fixed).collect();
        Self { links, locals, rows, fixed }
    }

    fn in_lanes<R: ColumnRule>(
        &self,
        round: &Stepping<'_, R>,
        tile: &Tile,
        (columns, next): (&[&[u8]], &mut [&mut [u8]]),
        room: &mut ColumnRoom,
    ) -> Option<Alerts> {
        let program = round.program(Variant::plain(self.links))?;
        let fill = |index: usize, cells: std::ops::Range<usize>, to: &mut [u8]| match program.feeds[index] {
            (Feed { plane: Plane::Column(column), neighbor: Some(link) }, lane) => {
                gather(lane, columns[column], &self.rows[link * self.locals.len()..][cells], 0, to);
            }
            (Feed { plane: Plane::Column(column), .. }, lane) => {
                gather(lane, lane.part(columns[column], tile.rows()), &self.locals[cells], 0, to);
            }
            _ => to.copy_from_slice(cast_slice(&self.fixed[index][cells])),
        };
        let mut machine = round.start(program, tile, &mut room.registers);
        gathered::run(&mut machine, &self.locals, &mut room.gathered, fill, next);
        Some(machine.report).filter(|report| !report.has_fault)
    }

    /// Tells whether any cell asked for time, place or chance.
    fn one_by_one<R: ColumnRule>(
        &self,
        round: &Stepping<'_, R>,
        (graph, tile): (&Graph, &Tile),
        (columns, next): (&[&[u8]], &mut [&mut [u8]]),
        records: &mut Vec<u64>,
    ) -> bool {
        let (rule, words, mut is_particular) = (round.rule, round.rule.words(), false);
        records.clear();
        records.resize((2 + self.links) * words, 0);
        let (target, records) = records.split_at_mut(words);
        let (own, near) = records.split_at_mut(words);
        for (place, &local) in self.locals.iter().enumerate() {
            for (column, values) in rule.columns().iter().zip(columns) {
                column.put_in_record(own, column.lane.read(values, tile.base + local as usize));
                let rows = self.rows.iter().skip(place).step_by(self.locals.len()).filter(|_| column.is_shared);
                for (record, &row) in near.chunks_exact_mut(words).zip(rows) {
                    column.put_in_record(record, column.lane.read(values, row as usize));
                }
            }
            let (site, edges) =
                (round.site(tile, local as usize), graph.reads().incoming.of(round.stage.layout.id(tile, local)));
            let neighbors = near.chunks_exact(words).zip(edges).enumerate();
            round.pass().next(
                &site,
                own,
                neighbors.map(|(index, (record, edge))| Near { record, index, weight: edge.weight }),
                target,
            );
            is_particular |= site.is_particular.get();
            for (column, values) in rule.columns().iter().zip(&mut *next).filter(|(_, values)| !values.is_empty()) {
                column.lane.write(values, local as usize, column.of_record(target));
            }
        }
        is_particular
    }
}

impl GraphTile {
    pub(super) fn new(round: &Stepping<'_, impl ColumnRule>, graph: &Graph, tile: &Tile) -> Self {
        let mut by_links = BTreeMap::<usize, Vec<u32>>::new();
        for local in tile.shape.cells() {
            by_links.entry(round.stage.layout.influencer_count(tile, local)).or_default().push(local);
        }
        let changes = |column: usize| {
            let programs = by_links.keys().map(|&links| round.program(Variant::plain(links)));
            programs.into_iter().any(|program| program.is_none_or(|program| program.changes(column)))
        };
        let room = |(index, column): (usize, &FieldColumn)| {
            vec![0; if changes(index) { (tile.len() * column.lane.bytes()).div_ceil(8) } else { 0 }]
        };
        let next = round.rule.columns().iter().enumerate().map(room).collect();
        Self {
            next,
            groups: by_links.into_iter().map(|(links, locals)| Group::new(round, graph, tile, links, locals)).collect(),
        }
    }

    /// Works out the next states, and tells whether any cell asked for time, place or chance.
    pub(super) fn advance<R: ColumnRule>(
        &mut self,
        round: &Stepping<'_, R>,
        graph: &Graph,
        tile: &Tile,
        columns: &[&[u8]],
        room: &mut ColumnRoom,
    ) -> bool {
        let mut next: ByField<&mut [u8]> = self.next.iter_mut().map(|values| cast_slice_mut(values)).collect();
        for ((next, now), column) in next.iter_mut().zip(columns).zip(round.rule.columns()) {
            let now = column.lane.part(now, tile.rows());
            next.get_mut(..now.len()).into_iter().for_each(|next| next.copy_from_slice(now));
        }
        self.groups.iter().fold(false, |so_far, group| {
            so_far
                | match group.in_lanes(round, tile, (columns, &mut next), room) {
                    Some(report) => report.is_particular,
                    None => group.one_by_one(round, (graph, tile), (columns, &mut next), &mut room.records),
                }
        })
    }

    /// Puts the next states in the tile's columns, and tells whether any has changed.
    pub(super) fn deliver(&self, columns: &mut [&mut [u8]]) -> bool {
        let mut has_changed = false;
        for (now, next) in columns.iter_mut().zip(&self.next).filter(|(_, next)| !next.is_empty()) {
            let next = &cast_slice(next)[..now.len()];
            has_changed = has_changed || **now != *next;
            now.copy_from_slice(next);
        }
        has_changed
    }
}
