//! Who is due when. Atomics that are due together share a bucket, so a dense round does no sorting by time.

use std::collections::BTreeMap;

use crate::base::time::Time;

#[derive(Clone, Copy)]
struct Appointment {
    due: Time,
    bucket: u32,
    place: u32,
}

const PASSIVE: Appointment = Appointment { due: Time::NEVER, bucket: 0, place: 0 };

#[derive(Default)]
pub(super) struct Timetable {
    times: BTreeMap<Time, u32>,
    buckets: Vec<Vec<u32>>,
    spare: Vec<u32>,
    entries: Vec<Appointment>,
    /// The bucket last added to, which saves most look-ups.
    recent: Option<(Time, u32)>,
}

impl Timetable {
    pub(super) fn next_time(&self) -> Time {
        self.times.first_key_value().map_or(Time::NEVER, |(&time, _)| time)
    }

    #[inline]
    pub(super) fn due(&self, node: u32) -> Time {
        self.entries.get(node as usize).map_or(Time::NEVER, |entry| entry.due)
    }

    #[inline]
    pub(super) fn set(&mut self, node: u32, due: Time) {
        if self.due(node) == due {
            return;
        }
        if node as usize >= self.entries.len() {
            self.entries.resize(node as usize + 1, PASSIVE);
        }
        self.cancel(node);
        if due != Time::NEVER {
            let bucket = self.bucket(due);
            let members = &mut self.buckets[bucket as usize];
            self.entries[node as usize] = Appointment { due, bucket, place: members.len() as u32 };
            members.push(node);
        }
    }

    /// Those that are due first, in no order.
    pub(super) fn earliest(&self) -> &[u32] {
        self.times.first_key_value().map_or(&[], |(_, &bucket)| &self.buckets[bucket as usize])
    }

    /// Replaces `imminent` with those that are due at `now`, ascending, and takes them off the agenda.
    pub(super) fn take(&mut self, now: Time, imminent: &mut Vec<u32>) {
        imminent.clear();
        if let Some(&bucket) = self.times.get(&now) {
            imminent.append(&mut self.buckets[bucket as usize]);
            imminent.sort_unstable();
            imminent.iter().for_each(|&node| self.entries[node as usize] = PASSIVE);
            self.close(now, bucket);
        }
    }

    #[inline]
    fn cancel(&mut self, node: u32) {
        let Appointment { due, bucket, place } = std::mem::replace(&mut self.entries[node as usize], PASSIVE);
        if due == Time::NEVER {
            return;
        }
        let members = &mut self.buckets[bucket as usize];
        members.swap_remove(place as usize);
        if let Some(&moved) = members.get(place as usize) {
            self.entries[moved as usize].place = place;
        } else if members.is_empty() {
            self.close(due, bucket);
        }
    }

    #[inline]
    fn bucket(&mut self, due: Time) -> u32 {
        if let Some((_, bucket)) = self.recent.filter(|&(time, _)| time == due) {
            return bucket;
        }
        let bucket = *self.times.entry(due).or_insert_with(|| {
            self.spare.pop().unwrap_or_else(|| {
                self.buckets.push(Vec::new());
                self.buckets.len() as u32 - 1
            })
        });
        self.recent = Some((due, bucket));
        bucket
    }

    fn close(&mut self, time: Time, bucket: u32) {
        // Otherwise every bucket would in the end be as large as the largest round.
        self.buckets[bucket as usize].shrink_to(16);
        self.times.remove(&time);
        self.spare.push(bucket);
        self.recent.take_if(|&mut (recent, _)| recent == time);
    }
}
