//! Calling compiled code for a cell: gathering its lists, answering its requests, and reporting its faults.

use std::mem::MaybeUninit;

use super::words::Words;
use crate::script::form::{IS_IMMINENT, IS_PENDING, List, Request};
use crate::script::native::{Entries, Entry, Host, Raised, Routine};
use crate::space::{Cell, Site};

/// Lists up to this long are gathered on the stack.
const SHORT_LIST: usize = 32;

/// Room for one list.
pub(super) struct Room {
    near: [MaybeUninit<Entry>; SHORT_LIST],
    far: Vec<Entry>,
}

impl Room {
    #[inline(always)]
    pub(super) fn new() -> Self {
        Self { near: [const { MaybeUninit::uninit() }; SHORT_LIST], far: Vec::new() }
    }

    /// Takes at most `most` entries. The list lasts while the room stays where it is.
    #[inline(always)]
    pub(super) fn gather(&mut self, most: usize, entries: impl Iterator<Item = Entry>) -> Entries {
        let places = match most {
            ..=SHORT_LIST => &mut self.near[..],
            _ => {
                self.far.reserve(most);
                self.far.spare_capacity_mut()
            }
        };
        let length = entries.fold(
            0,
            #[inline(always)]
            |length, entry| {
                places[length].write(entry);
                length + 1
            },
        );
        Entries::new(places.as_ptr().cast(), length)
    }

    /// The cell's neighbours, if the routine looks at them.
    #[inline(always)]
    pub(super) fn neighbors<const N: usize>(&mut self, routine: &Routine, cell: &Cell<'_, Words<N>>) -> Entries {
        if !routine.needs.lists[List::Neighbors as usize] {
            return Entries::NONE;
        }
        let entries = cell.influencers().map(
            #[inline(always)]
            |near| Entry {
                record: near.state().address(),
                weight: if routine.needs.weights { near.weight() } else { 0.0 },
                index: near.index() as i64,
            },
        );
        self.gather(cell.influencer_count(), entries)
    }

    /// The cell's influencees, if the routine looks at them.
    #[inline(always)]
    pub(super) fn influencees(&mut self, routine: &Routine, site: &Site<'_>) -> Entries {
        if !routine.needs.lists[List::Influencees as usize] {
            return Entries::NONE;
        }
        let entries = site.influencees().map(|far| Entry {
            record: std::ptr::null(),
            weight: if routine.needs.weights { far.weight() } else { 0.0 },
            index: far.index() as i64,
        });
        self.gather(site.influencee_count(), entries)
    }
}

#[inline(always)]
pub(super) fn answer_for_site(site: &Site<'_>, request: Request, [first, second]: [u64; 2]) -> u64 {
    match request {
        Request::Time => site.time().to_bits(),
        Request::Elapsed => site.elapsed().to_bits(),
        Request::Remaining => site.remaining().to_bits(),
        Request::Coordinate => i64::from(site.position()[first as usize]) as u64,
        _ => answer_at_length(site, request, first, second),
    }
}

#[inline(never)]
fn answer_at_length(site: &Site<'_>, request: Request, first: u64, second: u64) -> u64 {
    match request {
        Request::Round => site.round().into(),
        Request::Id => site.id().index(),
        Request::Uniform => site.uniform().to_bits(),
        Request::Integer => site.integer(first as i64..=second as i64) as u64,
        Request::Normal => site.normal().to_bits(),
        Request::Exponential => site.exponential(1.0).to_bits(),
        Request::InfluenceeId => site.influencee(first as usize).map_or(u64::MAX, |far| far.id().index()),
        _ => unreachable!("the checker lets a function ask only what its caller can answer"),
    }
}

#[inline(never)]
pub(super) fn answer_for_cell<const N: usize>(cell: &Cell<'_, Words<N>>, request: Request, arguments: [u64; 2]) -> u64 {
    if !matches!(request, Request::NeighborElapsed | Request::NeighborId | Request::NeighborIsBoundary) {
        return answer_for_site(cell, request, arguments);
    }
    cell.influencer(arguments[0] as usize).map_or(0, |near| match request {
        Request::NeighborElapsed => near.elapsed().to_bits(),
        Request::NeighborId => near.id().map_or(u64::MAX, |id| id.index()),
        _ => near.is_boundary().into(),
    })
}

#[cold]
#[inline(never)]
pub(super) fn report(routine: &Routine, site: &Site<'_>, raised: Raised) {
    site.fail_with(routine.explain(raised));
}

/// Runs a routine for one cell. A fault stops the run, and leaves the target half filled.
///
/// # Safety
/// As for [`Routine::call`].
#[inline(always)]
pub(super) unsafe fn run(
    routine: &Routine,
    site: &Site<'_>,
    records: (*const u8, *mut u8),
    lists: &[Entries; 3],
    host: impl Host,
) {
    // Otherwise every cell would spin up to the limit.
    if routine.may_spin && site.has_failed() {
        return;
    }
    let flags = (u8::from(site.is_imminent()) * IS_IMMINENT) | (u8::from(site.is_pending()) * IS_PENDING);
    // SAFETY: the caller vouches for the arguments.
    if let Err(raised) = unsafe { routine.call(records.0, records.1, host, lists, flags) } {
        report(routine, site, raised);
    }
}
