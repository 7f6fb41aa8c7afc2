//! Calling compiled code for a cell: gathering its lists, answering its requests, and reporting its faults.

use std::mem::{ManuallyDrop, MaybeUninit};

use super::words::Words;
use crate::base::field::Data;
use crate::rules::form::{IS_IMMINENT, IS_PENDING, List, Request};
use crate::rules::native::{Entries, Entry, Host, Routine};
use crate::space::{Cell, Site};

/// Lists up to this long are gathered on the stack.
pub(super) const SHORT_LIST: usize = 32;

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
    pub(super) fn gather<T>(
        &mut self,
        most: usize,
        items: impl Iterator<Item = T>,
        entry: impl Fn(T) -> Entry,
    ) -> Entries {
        let places = match most {
            ..=SHORT_LIST => &mut self.near[..],
            _ => {
                self.far.reserve(most);
                self.far.spare_capacity_mut()
            }
        };
        let mut length = 0;
        for item in items {
            places[length].write(entry(item));
            length += 1;
        }
        Entries::new(places.as_ptr().cast(), length)
    }

    /// The cell's neighbours, each of at least so many `words`, if the routine looks at them.
    #[inline(always)]
    pub(super) fn neighbors<S: Data + AsRef<[u64]>>(
        &mut self,
        routine: &Routine,
        cell: &Cell<'_, S>,
        words: usize,
    ) -> Entries {
        if !routine.needs.lists[List::Neighbors as usize] {
            return Entries::NONE;
        }
        self.gather(
            cell.influencer_count(),
            cell.influencers(),
            #[inline(always)]
            |near| Entry {
                record: near.state().as_ref()[..words].as_ptr().cast(),
                weight: if routine.needs.weights { near.weight() } else { 0.0 },
                index: near.index() as i64,
            },
        )
    }

    /// The cell's influencees, if the routine looks at them.
    #[inline(always)]
    pub(super) fn influencees(&mut self, routine: &Routine, site: &Site<'_>) -> Entries {
        if !routine.needs.lists[List::Influencees as usize] {
            return Entries::NONE;
        }
        self.gather(site.influencee_count(), site.influencees(), |far| Entry {
            record: std::ptr::null(),
            weight: if routine.needs.weights { far.weight() } else { 0.0 },
            index: far.index() as i64,
        })
    }
}

#[inline(always)]
pub(super) fn answer_for_site(site: &Site<'_>, request: Request, [first, second]: [u64; 2]) -> u64 {
    match request {
        Request::Time => site.time().to_bits(),
        Request::Elapsed => site.elapsed().to_bits(),
        Request::Coordinate => i64::from(site.position()[first as usize]) as u64,
        _ => answer_at_length(site, request, first, second),
    }
}

#[inline(never)]
fn answer_at_length(site: &Site<'_>, request: Request, first: u64, second: u64) -> u64 {
    match request {
        Request::Round => site.round().into(),
        Request::Id => site.id().index(),
        _ if request.is_draw() => request.drawn(site.draw(), [first, second]),
        Request::NeighborVicinity => site.numbered_vicinity(first as usize, second as usize).unwrap_or(0.0).to_bits(),
        Request::InfluenceeId => site.influencee(first as usize).map_or(u64::MAX, |far| far.id().index()),
        _ => unreachable!("the checker lets a function ask only what its caller can answer"),
    }
}

#[inline(never)]
pub(super) fn answer_for_cell<S: Data>(cell: &Cell<'_, S>, request: Request, arguments: [u64; 2]) -> u64 {
    if !matches!(request, Request::NeighborElapsed | Request::NeighborId | Request::NeighborIsBoundary) {
        return answer_for_site(cell, request, arguments);
    }
    cell.influencer(arguments[0] as usize).map_or(0, |near| match request {
        Request::NeighborElapsed => near.elapsed().to_bits(),
        Request::NeighborId => near.id().map_or(u64::MAX, |id| id.index()),
        _ => near.is_boundary().into(),
    })
}

/// Runs a routine for one cell. A fault stops the run, and leaves the target half filled.
///
/// # Safety
/// As for [`Routine::call`].
#[inline(always)]
pub(super) unsafe fn run<A>(
    routine: &Routine,
    site: &Site<'_>,
    records: (*const u8, *mut u8),
    around: &A,
    host: impl Host,
) {
    // Otherwise every cell would spin up to the limit.
    if routine.may_spin && site.has_failed() {
        return;
    }
    // SAFETY: the caller vouches for the arguments.
    if let Err(raised) = unsafe { routine.call(records.0, records.1, host, around, schedule(routine, site)) } {
        site.fail_with(routine.explain(raised));
    }
}

/// As [`run`], for a routine that [is plain](Routine::is_plain).
///
/// # Safety
/// As for [`Routine::call`], and the routine must be plain.
#[inline(always)]
pub(super) unsafe fn run_plain<A>(
    routine: &Routine,
    site: &Site<'_>,
    (state, target): (*const u8, *mut u8),
    around: *const A,
) {
    let ((flags, remaining), no_line) = (schedule(routine, site), std::ptr::null_mut());
    // SAFETY: the caller vouches for the arguments, and a plain routine makes no requests.
    let outcome = unsafe { routine.enter(state, target, no_line, around.cast(), (flags, remaining)) };
    if let Err(raised) = outcome {
        site.fail_with(routine.explain(raised));
    }
}

/// The cell's flags, and the time until its pending event.
#[inline(always)]
fn schedule(routine: &Routine, site: &Site<'_>) -> (u64, f64) {
    let flags = (u8::from(site.is_imminent()) * IS_IMMINENT) | (u8::from(site.is_pending()) * IS_PENDING);
    (flags.into(), if !site.is_imminent() && routine.needs.remaining { site.remaining() } else { 0.0 })
}

/// Hands `work` a copy of a cell or a site, and passes back what it was asked.
///
/// If the original's address were ever taken, the engine's loops would have to keep it in memory for every cell, also
/// for the routines that need nothing of it. The count of draws is not passed back, so each call needs a fresh site.
#[inline(always)]
pub(super) fn aside<'a, T: Copyable<'a>, R>(original: &T, work: impl FnOnce(&T) -> R) -> R {
    // SAFETY: cells and sites hold only shared references and plain values, and the copy is never dropped.
    let copy = ManuallyDrop::new(unsafe { std::ptr::read(original) });
    let (result, from, to) = (work(&copy), copy.site(), original.site());
    to.is_particular.set(from.is_particular.get());
    to.looked_around.set(from.looked_around.get());
    result
}

pub(super) trait Copyable<'a> {
    fn site(&self) -> &Site<'a>;
}

impl<'a> Copyable<'a> for Site<'a> {
    #[inline(always)]
    fn site(&self) -> &Self {
        self
    }
}

impl<'a, const N: usize> Copyable<'a> for Cell<'a, Words<N>> {
    #[inline(always)]
    fn site(&self) -> &Site<'a> {
        self
    }
}
