//! Strips of cells that do not lie side by side, whose feeds are copied together first.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use crate::space::simd::Prefetcher;
use crate::space::strip::{Aligned, CACHE_LINE, LANE_GROUP, Lane, Machine, Plane, Strip, with_integer};

/// Fills `to` with the values of `from` at `places`, each moved by `delta`.
pub(super) fn gather(lane: Lane, from: &[u8], places: &[u32], delta: i32, to: &mut [u8]) {
    with_integer!(lane, T => {
        let (from, to) = (cast_slice::<u8, T>(from), cast_slice_mut::<u8, T>(to));
        to.iter_mut().zip(places).for_each(|(to, place)| *to = from[place.wrapping_add_signed(delta) as usize]);
    });
}

/// Runs the cells with these local indices, and puts their results in a tile's columns.
///
/// `fill` is given a feed's index, the range of `locals` that a strip holds, and the bytes for their values.
pub(super) fn run(
    machine: &mut Machine<'_>,
    locals: &[u32],
    room: &mut Aligned,
    fill: impl Fn(usize, Range<usize>, &mut [u8]),
    columns: &mut [&mut [u8]],
) {
    let program = machine.program;
    let longest = program.length.min(locals.len().next_multiple_of(LANE_GROUP));
    let (mut starts, mut end) = (Vec::with_capacity(program.feeds.len()), 0);
    for (_, lane) in &program.feeds {
        starts.push(end);
        end += (longest * lane.bytes()).next_multiple_of(CACHE_LINE) + CACHE_LINE;
    }
    let planes = room.room(end);
    for (first, locals) in (0..).step_by(program.length).zip(locals.chunks(program.length)) {
        let length = locals.len().next_multiple_of(LANE_GROUP);
        for (index, (&(feed, lane), &start)) in program.feeds.iter().zip(&starts).enumerate() {
            let (used, spare) = planes[start..][..length * lane.bytes()].split_at_mut(locals.len() * lane.bytes());
            spare.fill(0);
            match feed.plane {
                Plane::Counts => used.fill(1),
                _ => fill(index, first..first + locals.len(), used),
            }
        }
        machine.run(&Strip { planes, starts: &starts, first: 0, length }, &mut Prefetcher::default());
        for (column, lane, values) in machine.columns() {
            with_integer!(lane, T => {
                let to = cast_slice_mut::<u8, T>(columns[column]);
                locals.iter().zip(cast_slice(values)).for_each(|(&local, &value)| to[local as usize] = value);
            });
        }
    }
}
