//! What the loops share: two padded arrays, of which each row is compiled for the widest SIMD that the CPU has.
#![expect(clippy::needless_range_loop, reason = "indices into slices of one length let bounds checks fall away")]

use fearless_simd::{Level, dispatch};

use crate::clock::seconds_of;

/// Each field's values, in reading order.
pub type Fields = Vec<Vec<f64>>;

/// A loop's task.
pub struct Task {
    pub size: [usize; 3],
    pub steps: usize,
    pub fields: Fields,
}

pub trait Number: Copy + Default {
    fn from_float(float: f64) -> Self;

    fn to_float(self) -> f64;
}

macro_rules! numbers {
    ($($number:ty),+) => {$(
        impl Number for $number {
            fn from_float(float: f64) -> Self {
                float as Self
            }

            fn to_float(self) -> f64 {
                self as f64
            }
        }
    )+};
}
numbers!(u8, i8, i64, f64);

#[derive(Clone, Copy, PartialEq)]
pub enum Edge {
    Wrapped,
    Zero,
}

/// The surroundings of one row. Each field has a padded row of its own, and those lie one after another.
#[derive(Clone, Copy)]
pub struct Window<'a, T> {
    values: &'a [T],
    first: usize,
    /// The distances to the next field, row and layer.
    strides: [usize; 3],
    pub width: usize,
    pub y: usize,
    /// From 1.
    pub step: usize,
}

impl<T: Copy> Window<'_, T> {
    /// A field along the row that lies at an offset.
    #[inline(always)]
    pub fn row(&self, field: usize, [dx, dy, dz]: [isize; 3]) -> &[T] {
        let shift = dx + dy * self.strides[1] as isize + dz * self.strides[2] as isize;
        &self.values[(self.first + field * self.strides[0]).wrapping_add_signed(shift)..][..self.width]
    }

    /// Some values of the first field, from the column `x` on.
    #[inline(always)]
    pub fn span<const N: usize>(&self, x: isize, dy: isize) -> &[T; N] {
        let first = self.first.wrapping_add_signed(x + dy * self.strides[1] as isize);
        self.values[first..].first_chunk().expect("the margin is wide enough")
    }

    /// The rows at several offsets in the plane.
    #[inline(always)]
    pub fn rows<const N: usize>(&self, field: usize, offsets: [[isize; 2]; N]) -> [&[T]; N] {
        let mut rows = [self.row(field, [0; 3]); N];
        for index in 0..N {
            rows[index] = self.row(field, [offsets[index][0], offsets[index][1], 0]);
        }
        rows
    }
}

/// Takes all steps, with `row` filling each field's next row. Returns the seconds that they took, and the last state.
#[inline(always)]
pub fn sweep<T: Number, const FIELDS: usize>(
    Task { size: [width, height, depth], steps, fields }: Task,
    (reach, edge): (usize, Edge),
    row: impl Fn(Window<'_, T>, [&mut [T]; FIELDS]),
) -> (f64, Fields) {
    // Rows start on a cache line, and their number of lines is odd, which spreads them over the cache's sets.
    let (line, deep) = (64 / size_of::<T>(), if depth > 1 { reach } else { 0 });
    let wide = (((width + 2 * reach).div_ceil(line) + 1) | 1) * line;
    let strides = [wide, FIELDS * wide, FIELDS * wide * (height + 2 * reach)];
    let mut buffers = [(); 2].map(|()| vec![T::default(); strides[2] * (depth + 2 * deep) + 2 * line]);
    let [mut now, mut next] = buffers.each_mut().map(|buffer| {
        let skipped = buffer.as_ptr().align_offset(64);
        &mut buffer[skipped..]
    });
    let start = |y: usize, z: usize| (z + deep) * strides[2] + (y + reach) * strides[1] + line;
    let place =
        |field: usize, cell: usize| start(cell / width % height, cell / width / height) + field * wide + cell % width;
    for (field, values) in fields.iter().enumerate() {
        values.iter().enumerate().for_each(|(cell, &value)| now[place(field, cell)] = T::from_float(value));
    }
    let seconds = seconds_of(|| {
        for step in 1..=steps {
            if edge == Edge::Wrapped {
                assert_eq!(depth, 1, "only planes are wrapped");
                for first in (0..height * FIELDS).map(|row| start(0, 0) + row * wide) {
                    now.copy_within(first..first + reach, first + width);
                    now.copy_within(first + width - reach..first + width, first - reach);
                }
                let (band, all) = (reach * strides[1], height * strides[1]);
                now.copy_within(band..2 * band, band + all);
                now.copy_within(all..all + band, 0);
            }
            for (y, z) in (0..depth).flat_map(|z| (0..height).map(move |y| (y, z))) {
                let window = Window { values: now, first: start(y, z), strides, width, y, step };
                let mut rows = next[start(y, z)..].chunks_mut(wide);
                let rows = std::array::from_fn(|_| &mut rows.next().expect("each field has a row")[..width]);
                dispatch!(Level::new(), _ => row(window, rows));
            }
            std::mem::swap(&mut now, &mut next);
        }
    });
    let values = |field| (0..width * height * depth).map(|cell| now[place(field, cell)].to_float()).collect();
    (seconds, (0..FIELDS).map(values).collect())
}

/// Fills a row. As an argument of its own, it is known to overlap nothing that is read.
#[inline(always)]
pub fn fill<T>(next: &mut [T], width: usize, value: impl Fn(usize) -> T) {
    let next = &mut next[..width];
    for x in 0..width {
        next[x] = value(x);
    }
}

/// Fills several rows, a few cells at a time. The width must be a multiple of that number.
#[inline(always)]
pub fn fill_all<const FIELDS: usize>(
    next: [&mut [f64]; FIELDS],
    width: usize,
    values: impl Fn(usize) -> [f64; FIELDS],
) {
    const BLOCK: usize = 64;
    let mut block = [[0.0; BLOCK]; FIELDS];
    for first in (0..width / BLOCK).map(|index| index * BLOCK) {
        assert!(first + BLOCK <= width && first < first + BLOCK);
        for x in 0..BLOCK {
            let values = values(first + x);
            for field in 0..FIELDS {
                block[field][x] = values[field];
            }
        }
        for field in 0..FIELDS {
            next[field][first..first + BLOCK].copy_from_slice(&block[field]);
        }
    }
}
