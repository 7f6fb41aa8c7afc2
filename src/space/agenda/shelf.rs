//! One tile's entries, for taking all those before some time at once.
//!
//! They lie unsorted in two lists. A pass over the short one for each taking, and now and then over the long one, costs
//! less than a heap does, whose every step waits for memory.

use crate::base::time::Time;
use crate::space::layout::Spot;

/// So many entries are looked at to choose a horizon.
const SAMPLES: usize = 16;

#[derive(Debug)]
pub(super) struct Shelf {
    /// The entries before `horizon`, and the rest.
    soon: Vec<(Time, Spot)>,
    later: Vec<(Time, Spot)>,
    horizon: Time,
    /// The time of the first entry of all, and of `later`.
    pub(super) first: Time,
    first_later: Time,
}

impl Default for Shelf {
    fn default() -> Self {
        let (soon, later, horizon) = Default::default();
        Self { soon, later, horizon, first: Time::NEVER, first_later: Time::NEVER }
    }
}

/// Moves the entries before `end` from one list to another, and returns the time of the first that stays.
fn move_before(end: Time, from: &mut Vec<(Time, Spot)>, into: &mut Vec<(Time, Spot)>) -> Time {
    // Each entry is copied both ways, since a branch on its time could not be predicted.
    const BLOCK: usize = 64;
    let (mut kept, mut first, mut block) = (0, Time::NEVER, [Default::default(); BLOCK]);
    for start in (0..from.len()).step_by(BLOCK) {
        let mut moved = 0;
        for index in start..from.len().min(start + BLOCK) {
            let entry = from[index];
            (from[kept], block[moved % BLOCK]) = (entry, entry);
            let goes = entry.0 < end;
            (kept, moved) = (kept + usize::from(!goes), moved + usize::from(goes));
            first = first.min(std::hint::select_unpredictable(goes, Time::NEVER, entry.0));
        }
        into.extend_from_slice(&block[..moved]);
    }
    from.truncate(kept);
    first
}

impl Shelf {
    pub(super) fn len(&self) -> usize {
        self.soon.len() + self.later.len()
    }

    #[inline]
    pub(super) fn push(&mut self, time: Time, spot: Spot) {
        self.first = self.first.min(time);
        if time < self.horizon {
            self.soon.push((time, spot));
        } else {
            self.first_later = self.first_later.min(time);
            self.later.push((time, spot));
        }
    }

    /// Appends the entries before `end` to `into`, in any order. `usual` is about how many are taken at a time.
    pub(super) fn take_before(&mut self, end: Time, usual: usize, into: &mut Vec<(Time, Spot)>) {
        if self.first_later < end {
            let mut samples: [_; SAMPLES] =
                std::array::from_fn(|index| self.later[index * self.later.len() / SAMPLES].0);
            samples.sort_unstable();
            // This share of the entries makes the passes over the two lists cost the same.
            let share = (2.0 * usual.max(1) as f32 / self.later.len() as f32).sqrt();
            self.horizon = end.max(samples[((share * SAMPLES as f32) as usize).min(SAMPLES - 1)]);
            self.first_later = move_before(self.horizon, &mut self.later, &mut self.soon);
        }
        self.first = move_before(end, &mut self.soon, into).min(self.first_later);
    }

    /// The cells that have an entry for `time`.
    pub(super) fn at(&self, time: Time) -> impl Iterator<Item = Spot> {
        let entries = if time < self.horizon { &self.soon } else { &self.later };
        entries.iter().filter(move |entry| entry.0 == time).map(|entry| entry.1)
    }

    pub(super) fn into_entries(self) -> impl Iterator<Item = (Time, Spot)> {
        self.soon.into_iter().chain(self.later)
    }
}
