//! A band's values, in a type no wider than they need.

/// Values in reading order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Samples {
    Bytes(Vec<u8>),
    Ints(Vec<i32>),
    Singles(Vec<f32>),
    Doubles(Vec<f64>),
}

impl Samples {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Bytes(values) => values.len(),
            Self::Ints(values) => values.len(),
            Self::Singles(values) => values.len(),
            Self::Doubles(values) => values.len(),
        }
    }

    #[inline]
    pub(super) fn get(&self, index: usize) -> f64 {
        match self {
            Self::Bytes(values) => values[index].into(),
            Self::Ints(values) => values[index].into(),
            Self::Singles(values) => values[index].into(),
            Self::Doubles(values) => values[index],
        }
    }

    /// Stores a value that the type can hold, or NaN, for which whole numbers are first widened.
    #[inline]
    pub(super) fn set(&mut self, index: usize, value: f64) {
        match self {
            Self::Bytes(_) | Self::Ints(_) if value.is_nan() => {
                self.widen();
                self.set(index, value);
            }
            Self::Bytes(values) => values[index] = value as u8,
            Self::Ints(values) => values[index] = value as i32,
            Self::Singles(values) => values[index] = value as f32,
            Self::Doubles(values) => values[index] = value,
        }
    }

    #[cold]
    fn widen(&mut self) {
        *self = match &*self {
            Self::Bytes(values) => Self::Singles(values.iter().map(|&value| value.into()).collect()),
            wider => Self::Doubles((0..wider.len()).map(|index| wider.get(index)).collect()),
        };
    }
}

/// The unsigned number of `bits` bits at a place in a row, where the first bit is the most significant.
#[inline]
pub(super) fn unpack(row: &[u8], place: usize, bits: usize) -> u16 {
    match bits {
        8 => row[place].into(),
        _ => (place * bits..(place + 1) * bits)
            .fold(0, |value, bit| value << 1 | u16::from(row[bit / 8] >> (7 - bit % 8) & 1)),
    }
}
