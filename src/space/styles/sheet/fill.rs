//! Fills the planes that a program reads.

use bytemuck::cast_slice_mut;

use super::records::Taken;
use super::{Sheet, Sources};
use crate::base::time::{NEVER, Time};
use crate::space::layout::{Layout, Outline, Tile};
use crate::space::simd::with_avx2;
use crate::space::strip::{Feed, Lane, Plane, Program, count_along};
use crate::topology::{Graph, Topology};

/// Copies a flag for each local index into a plane. If there are none, all are set.
pub(super) fn own_flags(outline: &Outline, flags: &[u8], values: &mut [u8]) {
    for (locals, places) in outline.rows() {
        match flags.get(locals) {
            Some(flags) => values[places].copy_from_slice(flags),
            None => values[places].fill(1),
        }
    }
}

/// Clears the flags of holes and hubs.
pub(super) fn keep_lanes(outline: &Outline, flags: &mut [u8]) {
    for (locals, places) in outline.rows().filter(|_| !outline.is_in_lanes.is_empty()) {
        flags[places].iter_mut().zip(&outline.is_in_lanes[locals]).for_each(|(flag, is_in_lanes)| *flag &= is_in_lanes);
    }
}

/// Fills in what follows from each instant. In a dense round, most rows have only one.
#[inline(always)]
fn of_times<T: Copy>(outline: &Outline, [own, margin]: [&[Time]; 2], values: &mut [T], value: impl Fn(Time) -> T) {
    for (locals, places) in outline.rows() {
        let (times, values) = (&own[locals], &mut values[places]);
        if times.iter().fold(0, |odd, time| odd | (time.0 ^ times[0].0)) == 0 {
            values.fill(value(times[0]));
        } else {
            values.iter_mut().zip(times).for_each(|(to, &time)| *to = value(time));
        }
    }
    outline.margin.iter().zip(margin).for_each(|(&place, &time)| values[place as usize] = value(time));
}

/// Fills a plane that tells of a graph's cells or edges.
fn of_edges((layout, graph): (&Layout, &Graph), (tile, outline): (&Tile, &Outline), plane: Plane, values: &mut [u8]) {
    if let Plane::Exists | Plane::IsCell = plane {
        let degrees = &outline.degrees[usize::from(plane == Plane::IsCell)];
        for index in 0..degrees.iter().copied().max().unwrap_or(0) {
            let row = &mut values[outline.place_of_edge(0, index.into())..];
            row.iter_mut().zip(degrees).for_each(|(flag, &degree)| *flag = u8::from(index < degree));
        }
        return;
    }
    let values = cast_slice_mut::<u8, u64>(values);
    for local in (0..tile.len() as u32).filter(|&local| outline.is_in_lanes[local as usize] == 1) {
        let (cell, own) = (layout.id(tile, local), outline.spans[0].start + local as usize);
        match plane {
            Plane::Id => values[own] = cell.index(),
            Plane::DrawKey => values[own] = layout.draw_key(cell),
            Plane::Weight(toward) | Plane::EdgeEnd(toward) => {
                for (index, edge) in toward.edges(graph, cell).iter().enumerate() {
                    values[outline.place_of_edge(local, index)] =
                        if let Plane::Weight(_) = plane { edge.weight.to_bits() } else { edge.cell().index() };
                }
            }
            _ => unreachable!("the cells of a graph have no coordinates"),
        }
    }
}

impl Sheet<'_> {
    /// Fills the planes that `program` reads and that are not there yet, and tells whether its short integers fit.
    pub(super) fn fill(&mut self, program: &Program, sources: Sources<'_>) -> bool {
        let (mut own, mut published) = (Vec::new(), Vec::new());
        for &(Feed { plane, .. }, lane) in &program.feeds {
            let (bytes, true) = self.claim(plane, lane) else { continue };
            let taken = |column: usize| {
                let is_read_around = |(feed, _): &(Feed, Lane)| feed.plane == plane && feed.neighbor.is_some();
                let has_margin = self.outline.near > 0 || program.feeds.iter().any(is_read_around);
                Taken { offset: self.columns[column].offset as usize, lane, start: bytes.start, has_margin }
            };
            match plane {
                Plane::Column(column) | Plane::Short(column) => own.push(taken(column)),
                Plane::Published(column) => published.push(taken(column)),
                _ => self.fill_other(plane, lane, sources),
            }
        }
        self.take_fields(&own, sources.states) && self.take_fields(&published, sources.published)
    }

    /// Fills the plane of imminent cells, unless it is there.
    pub(in crate::space::styles) fn find_imminent(&mut self, sources: Sources<'_>) {
        if self.claim(Plane::IsImminent, Lane::U8).1 {
            self.fill_other(Plane::IsImminent, Lane::U8, sources);
        }
    }

    fn fill_other(&mut self, plane: Plane, lane: Lane, Sources { lasts, nexts, .. }: Sources<'_>) {
        let (bytes, outline, stage) = (self.claim(plane, lane).0, self.outline, self.stage);
        let (values, now, resolution) =
            (&mut self.room.planes.room(self.end)[bytes], stage.frame.now, stage.frame.resolution);
        let between = move |earlier: Time, later: Time| resolution.units(Time(later.0 - earlier.0));
        match plane {
            Plane::IsImminent => {
                with_avx2!(stage.simd, of_times(outline, nexts, values, |next| u8::from(next == now)));
                keep_lanes(outline, values);
            }
            Plane::IsPending => {
                with_avx2!(
                    stage.simd,
                    of_times(outline, nexts, values, |next| u8::from((next != now) & (next != Time::NEVER)))
                );
            }
            Plane::Elapsed => {
                with_avx2!(stage.simd, of_times(outline, lasts, cast_slice_mut(values), |last| between(last, now)))
            }
            Plane::Remaining => {
                let remaining = |next| if next == Time::NEVER { NEVER } else { between(now, next) };
                with_avx2!(stage.simd, of_times(outline, nexts, cast_slice_mut(values), remaining));
            }
            _ if let Topology::Graph(graph) = &stage.layout.topology => {
                of_edges((&stage.layout, graph), (self.tile, outline), plane, values);
            }
            Plane::Exists | Plane::IsCell => {
                own_flags(outline, &outline.is_in_lanes, values);
                for (&place, position) in outline.margin.iter().zip(&outline.positions) {
                    values[place as usize] = u8::from(plane == Plane::Exists || position.is_some());
                }
            }
            Plane::Coordinate(_) | Plane::Id | Plane::DrawKey => {
                let tiling = &stage.layout.tiling;
                for ((_, places), start) in outline.rows().zip(self.tile.region.row_starts()) {
                    count_along(tiling, plane, lane, start, lane.part_mut(values, places));
                }
                for (&place, position) in outline.margin.iter().zip(&outline.positions) {
                    let value = position.map_or(-1, |position| match plane {
                        Plane::Coordinate(axis) => position[axis].into(),
                        _ => tiling.cell_at(position).index() as i64,
                    });
                    lane.write(values, place as usize, value);
                }
            }
            _ => unreachable!("the others are results, or are set beforehand"),
        }
    }
}
