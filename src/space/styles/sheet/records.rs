//! Copies fields between records and planes, a row at a time, so that its records stay in the first cache.

use bytemuck::{cast_slice, cast_slice_mut};

use super::Sheet;
use crate::space::simd::with_avx2;
use crate::space::strip::{Lane, Plane, Program, with_integer};

/// A field that is wanted as a plane.
pub(super) struct Taken {
    /// Its first byte in a record.
    pub(super) offset: usize,
    pub(super) lane: Lane,
    /// The plane's first byte.
    pub(super) start: usize,
    pub(super) has_margin: bool,
}

/// How far the byte at an offset in a record is from the low end of its word.
#[inline(always)]
fn shift_of(offset: usize) -> usize {
    8 * if cfg!(target_endian = "little") { offset % 8 } else { 7 - offset % 8 }
}

/// Calls `visit` with each value and the word `at` of its record. For records of one word the loop is vectorised.
#[inline(always)]
fn with_words<T>(values: &mut [T], (records, words, at): (&[u64], usize, usize), mut visit: impl FnMut(&mut T, u64)) {
    if words == 1 {
        return values.iter_mut().zip(records).for_each(|(value, &word)| visit(value, word));
    }
    let (fours, rest) = values.as_chunks_mut::<4>();
    for (four, records) in fours.iter_mut().zip(records.chunks_exact(4 * words)) {
        (0..4).for_each(|index| visit(&mut four[index], records[index * words + at]));
    }
    let rest = rest.iter_mut().zip(records[4 * fours.len() * words..].chunks_exact(words));
    rest.for_each(|(value, record)| visit(value, record[at]));
}

/// Calls `visit` with the word `at` of each record, and its value.
#[inline(always)]
fn with_words_mut<T: Copy>(
    values: &[T],
    (records, words, at): (&mut [u64], usize, usize),
    visit: impl Fn(&mut u64, T),
) {
    if words == 1 {
        return records.iter_mut().zip(values).for_each(|(word, &value)| visit(word, value));
    }
    let (fours, rest) = values.as_chunks::<4>();
    for (four, records) in fours.iter().zip(records.chunks_exact_mut(4 * words)) {
        (0..4).for_each(|index| visit(&mut records[index * words + at], four[index]));
    }
    let rest = rest.iter().zip(records[4 * fours.len() * words..].chunks_exact_mut(words));
    rest.for_each(|(&value, record)| visit(&mut record[at], value));
}

/// Copies a field of each record to `values`. The result is zero unless a short integer did not fit.
#[inline(always)]
fn take(&Taken { offset, lane, .. }: &Taken, records: &[u64], words: usize, values: &mut [u8]) -> u64 {
    let (from, shift, mut beyond) = ((records, words, offset / 8), shift_of(offset), 0);
    match lane {
        Lane::U8 => with_words(values, from, |value, word| *value = (word >> shift) as u8),
        Lane::I16 => with_words(cast_slice_mut(values), from, |value: &mut i16, word| {
            (*value, beyond) = (word as i16, beyond | word.wrapping_sub(i16::MIN as u64));
        }),
        Lane::I32 => with_words(cast_slice_mut(values), from, |value: &mut i32, word| *value = word as i32),
        Lane::I64 | Lane::F64 => with_words(cast_slice_mut(values), from, |value, word| *value = word),
    }
    beyond >> 16
}

impl Sheet<'_> {
    /// Fills planes from the records of the tile, and of its margin if there are any. Tells whether all values fit.
    pub(super) fn take_fields(&mut self, fields: &[Taken], [own, margin]: [&[u64]; 2]) -> bool {
        if fields.is_empty() {
            return true;
        }
        let (outline, words) = (self.outline, own.len() / self.tile.len());
        let (planes, gathered) =
            (self.room.planes.room(self.end), self.room.registers.room(8 * (margin.len() / words)));
        with_avx2!(self.stage.simd, {
            let mut beyond = 0;
            for (locals, places) in outline.rows() {
                let records = &own[locals.start * words..locals.end * words];
                for field in fields {
                    self.upcoming.get_mut().take_turn();
                    beyond |=
                        take(field, records, words, field.lane.part_mut(&mut planes[field.start..], places.clone()));
                }
            }
            for field @ &Taken { lane, start, .. } in fields.iter().filter(|field| field.has_margin) {
                let gathered = lane.part_mut(gathered, 0..margin.len() / words);
                beyond |= take(field, margin, words, gathered);
                with_integer!(lane, T => {
                    let values = cast_slice_mut::<u8, T>(lane.part_mut(&mut planes[start..], 0..outline.places));
                    for (&place, &value) in outline.margin.iter().zip(cast_slice(gathered)) {
                        values[place as usize] = value;
                    }
                });
            }
            beyond == 0
        })
    }

    /// Puts the values that `program` has given the columns in the tile's records.
    pub(in crate::space::styles) fn store(&mut self, program: &Program, records: &mut [u64]) {
        let changes = program.results.iter().filter_map(|&(plane, lane, _)| match plane {
            Plane::Changed(column) => Some((&self.columns[column], lane, self.get(plane, lane))),
            _ => None,
        });
        let (changes, words): (Vec<_>, _) = (changes.collect(), records.len() / self.tile.len());
        with_avx2!(self.stage.simd, {
            for (locals, places) in self.outline.rows() {
                let records = &mut records[locals.start * words..locals.end * words];
                for &(column, lane, values) in &changes {
                    self.upcoming.borrow_mut().take_turn();
                    let (offset, values) = (column.offset as usize, lane.part(values, places.clone()));
                    let (to, shift) = ((&mut *records, words, offset / 8), shift_of(offset));
                    match column.lane {
                        Lane::U8 => {
                            with_words_mut(values, to, |word, value| {
                                *word = *word & !(255 << shift) | u64::from(value) << shift
                            });
                        }
                        _ => {
                            with_integer!(lane, T => with_words_mut(cast_slice(values), to, |word, value: T| *word = value as u64))
                        }
                    }
                }
            }
        });
        self.forget_states();
    }
}
