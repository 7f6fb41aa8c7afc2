//! One field's value for each block, kept up to date as rows arrive.
//!
//! A row costs the same whatever the size of the space. Only a recording of changes needs each cell's last value, and
//! only where a cell has left the background.

use glam::IVec2;
use rustc_hash::FxHashMap;

use super::blocks::Blocks;
use super::colors::classes;
use super::source::RecordedSpace;
use crate::base::error::Result;
use crate::io::check_fits;
use crate::run::record::Mode;

const PATCH: i32 = 32;

pub(super) struct FieldLayer {
    background: f64,
    tally: Tally,
    earlier: Option<Earlier>,
}

/// What is kept for each block. Sums and counts leave out the cells in the background.
enum Tally {
    Cells(Vec<f64>),
    Sums(Vec<BlockSum>),
    /// Each block has a count for each of `kinds` values, from `least` up.
    Counts {
        least: f64,
        kinds: usize,
        counts: Vec<u32>,
    },
}

#[derive(Clone, Copy, Default)]
struct BlockSum {
    total: f64,
    finite: u32,
    others: u32,
}

impl FieldLayer {
    pub(super) fn new(source: &RecordedSpace, field: usize, blocks: &Blocks) -> Result<Self> {
        let (background, length) = (source.space.background[field].as_f64(), blocks.cells.len());
        let classes = classes(&source.space.fields[field]).filter(|_| !blocks.are_cells());
        check_fits(
            "the picture",
            length as u64 * classes.as_ref().map_or(32, |(_, names)| 16 + 4 * names.len() as u64),
        )?;
        let tally = match classes {
            _ if blocks.are_cells() => Tally::Cells(vec![background; length]),
            None => Tally::Sums(vec![BlockSum::default(); length]),
            Some((least, names)) => {
                Tally::Counts { least: least as f64, kinds: names.len(), counts: vec![0; length * names.len()] }
            }
        };
        let earlier = (source.space.mode == Mode::Changes && !blocks.are_cells()).then(Earlier::default);
        Ok(Self { background, tally, earlier })
    }

    pub(super) fn clear(&mut self) {
        match &mut self.tally {
            Tally::Cells(values) => values.fill(self.background),
            Tally::Sums(sums) => sums.fill(BlockSum::default()),
            Tally::Counts { counts, .. } => counts.fill(0),
        }
    }

    #[inline]
    pub(super) fn set(&mut self, spot: IVec2, block: usize, value: f64) {
        if let Tally::Cells(values) = &mut self.tally {
            return values[block] = value;
        }
        let (value, background) = (value as f32, self.background as f32);
        let before = self.earlier.as_mut().map_or(background, |earlier| earlier.replace(spot, value, background));
        for (value, change) in [(before, -1), (value, 1)] {
            if value.to_bits() != background.to_bits() {
                self.tally.count(block, value.into(), change);
            }
        }
    }

    /// Given how many `cells` each block has. One that has none gets NaN.
    pub(super) fn values(&self, cells: &[u64]) -> Vec<f64> {
        let mut values = match &self.tally {
            Tally::Cells(values) => values.clone(),
            Tally::Sums(sums) => sums.iter().zip(cells).map(|(sum, &cells)| sum.mean(cells, self.background)).collect(),
            Tally::Counts { least, kinds, counts } => {
                let background = ((self.background - least) as usize).min(kinds - 1);
                let standing_out = standing_out(counts, *kinds, background, cells);
                standing_out.map(|kind| least + kind as f64).collect()
            }
        };
        values.iter_mut().zip(cells).filter(|(_, cells)| **cells == 0).for_each(|(value, _)| *value = f64::NAN);
        values
    }
}

impl Tally {
    #[inline]
    fn count(&mut self, block: usize, value: f64, change: i32) {
        let changed = |count: &mut u32| *count = count.wrapping_add_signed(change);
        match self {
            Self::Cells(_) => {}
            Self::Sums(sums) if !value.is_finite() => changed(&mut sums[block].others),
            Self::Sums(sums) => {
                let sum = &mut sums[block];
                changed(&mut sum.finite);
                sum.total = if sum.finite == 0 { 0.0 } else { sum.total + value * f64::from(change) };
            }
            Self::Counts { least, kinds, counts } => {
                changed(&mut counts[block * *kinds + ((value - *least) as usize).min(*kinds - 1)]);
            }
        }
    }
}

impl BlockSum {
    fn mean(self, cells: u64, background: f64) -> f64 {
        match cells.saturating_sub(self.finite.into()) {
            _ if self.others > 0 => f64::NAN,
            0 => self.total / cells as f64,
            rest if rest == cells => background,
            rest => (self.total + rest as f64 * background) / cells as f64,
        }
    }
}

/// For each block, the class that is most frequent there compared with the whole frame. The plain majority would
/// hide a thin front or a lone glider.
fn standing_out(counts: &[u32], kinds: usize, background: usize, cells: &[u64]) -> impl Iterator<Item = usize> {
    let blocks = move || counts.chunks_exact(kinds).zip(cells);
    let completed = move |(counts, &cells): (&[u32], &u64), into: &mut [f64]| {
        into.iter_mut().zip(counts).for_each(|(into, &count)| *into = count.into());
        into[background] += cells as f64 - into.iter().sum::<f64>();
    };
    let (mut here, mut totals) = (vec![0.0; kinds], vec![1.0; kinds]);
    for block in blocks() {
        completed(block, &mut here);
        totals.iter_mut().zip(&here).for_each(|(total, count)| *total += count);
    }
    blocks().map(move |block| {
        completed(block, &mut here);
        let share = |kind: usize| here[kind] / totals[kind];
        (0..kinds).fold(background, |best, kind| if share(kind) > share(best) { kind } else { best })
    })
}

/// Each cell's last value, in square patches that are made when a cell in them leaves the background.
#[derive(Default)]
struct Earlier {
    places: FxHashMap<IVec2, usize>,
    patches: Vec<Box<[f32]>>,
    latest: Option<(IVec2, usize)>,
}

impl Earlier {
    #[inline]
    fn replace(&mut self, spot: IVec2, value: f32, background: f32) -> f32 {
        let (key, inner) = (spot / PATCH, spot % PATCH);
        let latest = self.latest.filter(|&(latest, _)| latest == key).map(|(_, place)| place);
        let place = match latest.or_else(|| self.places.get(&key).copied()) {
            Some(place) => place,
            None if value.to_bits() == background.to_bits() => return background,
            None => {
                self.places.insert(key, self.patches.len());
                self.patches.push(vec![background; (PATCH * PATCH) as usize].into());
                self.patches.len() - 1
            }
        };
        self.latest = Some((key, place));
        std::mem::replace(&mut self.patches[place][(inner.y * PATCH + inner.x) as usize], value)
    }
}
