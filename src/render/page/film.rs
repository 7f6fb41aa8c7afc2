//! A field's frames, packed for a page. `unpack` in `data.js` undoes it.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};
use flate2::Compression;
use flate2::write::ZlibEncoder;
use serde_json::{Value as Json, json};

use crate::base::field::FieldInfo;
use crate::render::colors::classes;

/// Up to here, every integer is a 32-bit float.
const LARGEST_EXACT: i64 = 1 << 24;

/// How a value is stored, and in how many bytes.
#[derive(Clone, Copy)]
pub(super) enum Sample {
    Byte = 1,
    Single = 4,
    Double = 8,
}

impl Sample {
    pub(super) fn of(field: &FieldInfo) -> Self {
        match field.kind.range() {
            _ if classes(field).is_some() => Self::Byte,
            Some((min, max)) if min < -LARGEST_EXACT || max > LARGEST_EXACT => Self::Double,
            _ => Self::Single,
        }
    }

    fn bits(self, value: f64) -> u64 {
        match self {
            Self::Byte => (value as u8).into(),
            Self::Single => (value as f32).to_bits().into(),
            Self::Double => value.to_bits(),
        }
    }
}

/// Each frame is its exclusive or with the one before: the lowest byte of every value, then the next, and so on.
/// That leaves long runs of zeros for Deflate.
pub(super) struct Film {
    sample: Sample,
    before: Vec<u64>,
    packed: ZlibEncoder<Vec<u8>>,
}

impl Film {
    pub(super) fn new(sample: Sample) -> Self {
        Self { sample, before: Vec::new(), packed: ZlibEncoder::new(Vec::new(), Compression::new(3)) }
    }

    pub(super) fn add(&mut self, values: impl Iterator<Item = f64>) {
        let now: Vec<u64> = values.map(|value| self.sample.bits(value)).collect();
        self.before.resize(now.len(), 0);
        for byte in 0..self.sample as usize {
            let changes = now.iter().zip(&self.before).map(|(now, before)| ((now ^ before) >> (8 * byte)) as u8);
            self.packed.write_all(&changes.collect::<Vec<_>>()).expect("writing to memory cannot fail");
        }
        self.before = now;
    }

    pub(super) fn finish(self) -> Json {
        let packed = self.packed.finish().expect("writing to memory cannot fail");
        json!({ "bytes": self.sample as u8, "packed": BASE64_STANDARD.encode(packed) })
    }
}
