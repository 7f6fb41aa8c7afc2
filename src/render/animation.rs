//! Animated GIFs in which each frame holds only the pixels that changed.

use std::borrow::Cow;
use std::io::Write;

use gif::{DisposalMethod, Encoder, EncodingError, Frame, Repeat};
use glam::IVec2;
use rustc_hash::FxHashMap;

use super::canvas::Canvas;
use super::colors::{ScreenColor, distance};

/// The first entry of each frame's palette lets the earlier frame show through.
const UNCHANGED: u8 = 0;
const MOST_COLORS: usize = 255;

pub(super) struct Animation<W: Write> {
    encoder: Encoder<W>,
    shown: Vec<ScreenColor>,
}

impl<W: Write> Animation<W> {
    pub(super) fn new(to: W, size: IVec2) -> Result<Self, EncodingError> {
        let mut encoder = Encoder::new(to, size.x as u16, size.y as u16, &[])?;
        encoder.set_repeat(Repeat::Infinite)?;
        Ok(Self { encoder, shown: Vec::new() })
    }

    /// Adds a frame that lasts `delay` hundredths of a second.
    pub(super) fn add(&mut self, canvas: Canvas, delay: u16) -> Result<(), EncodingError> {
        let width = canvas.size.x as usize;
        let is_new = |index: usize| self.shown.get(index) != Some(&canvas.pixels[index]);
        let (mut low, mut high) = ([usize::MAX; 2], [0; 2]);
        let mut uses = FxHashMap::<ScreenColor, usize>::default();
        for (y, row) in canvas.pixels.chunks_exact(width).enumerate() {
            for (x, &color) in row.iter().enumerate().filter(|(x, _)| is_new(y * width + x)) {
                (low, high) = ([low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]);
                *uses.entry(color).or_default() += 1;
            }
        }
        let low = if uses.is_empty() { high } else { low };
        let (palette, entries) = palette(uses);
        let indices = (low[1]..=high[1]).flat_map(|y| y * width + low[0]..=y * width + high[0]);
        let entry = |index| if is_new(index) { entries[&canvas.pixels[index]] } else { UNCHANGED };
        self.encoder.write_frame(&Frame {
            delay,
            dispose: DisposalMethod::Keep,
            transparent: Some(UNCHANGED).filter(|_| !self.shown.is_empty()),
            left: low[0] as u16,
            top: low[1] as u16,
            width: (high[0] - low[0] + 1) as u16,
            height: (high[1] - low[1] + 1) as u16,
            palette: Some(palette.into_flattened()),
            buffer: Cow::Owned(indices.map(entry).collect()),
            ..Frame::default()
        })?;
        self.shown = canvas.pixels;
        Ok(())
    }

    pub(super) fn finish(self) -> Result<(), EncodingError> {
        self.encoder.into_inner().map(drop)
    }
}

/// A palette, and each colour's entry in it. Of too many colours it takes, again and again, the one that is worst
/// served by those it has.
fn palette(uses: FxHashMap<ScreenColor, usize>) -> (Vec<ScreenColor>, FxHashMap<ScreenColor, u8>) {
    let mut wanted: Vec<_> = uses.into_iter().map(|(color, uses)| (color, uses.isqrt() as u64, 1 << 20, 0)).collect();
    let mut palette = vec![[0; 3]];
    while palette.len() <= MOST_COLORS.min(wanted.len()) {
        let worst = wanted.iter().max_by_key(|&&(color, weight, miss, _)| (weight * miss, color));
        let chosen = worst.map_or([0; 3], |worst| worst.0);
        for (color, _, miss, entry) in wanted.iter_mut().filter(|(color, _, miss, _)| distance(*color, chosen) < *miss)
        {
            (*miss, *entry) = (distance(*color, chosen), palette.len() as u8);
        }
        palette.push(chosen);
    }
    (palette, wanted.into_iter().map(|(color, _, _, entry)| (color, entry)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_palette_is_exact_while_it_can_be_and_close_after() {
        for (count, slack) in [(1, 0), (255, 0), (1024, 3)] {
            let colors: Vec<ScreenColor> = (0..count).map(|nth| [(nth / 4) as u8, (nth % 4) as u8, 0]).collect();
            let (palette, entries) = palette(colors.iter().map(|&color| (color, 1)).collect());
            assert!(palette.len() <= 256 && entries.values().all(|&entry| entry != UNCHANGED));
            for color in colors {
                let given = palette[usize::from(entries[&color])];
                assert!((0..3).all(|part| given[part].abs_diff(color[part]) <= slack), "{color:?} as {given:?}");
            }
        }
    }
}
