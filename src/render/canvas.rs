//! Pixels, boxes and text.

use glam::IVec2;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::colors::{ScreenColor, mixed};

pub(super) const PAPER: ScreenColor = [255; 3];
pub(super) const INK: ScreenColor = [34; 3];
pub(super) const FAINT_INK: ScreenColor = [102; 3];
/// Longer names are cut short.
const LONGEST_LABEL: usize = 32;

#[derive(Clone)]
pub(super) struct Canvas {
    pub(super) size: IVec2,
    pub(super) pixels: Vec<ScreenColor>,
}

#[derive(Clone, Copy)]
pub(super) struct Font(FontWeight, RasterHeight);

impl Font {
    pub(super) const SMALL: Self = Self(FontWeight::Regular, RasterHeight::Size16);
    pub(super) const LARGE: Self = Self(FontWeight::Regular, RasterHeight::Size20);
    pub(super) const BOLD: Self = Self(FontWeight::Bold, RasterHeight::Size20);

    pub(super) fn measure(self, text: &str) -> IVec2 {
        IVec2::new((text.chars().count() * get_raster_width(self.0, self.1)) as i32, self.1.val() as i32)
    }

    /// Calls `cover` with each pixel of `text` and how much of it is inked, in sixteen steps from 0 to 1.
    pub(super) fn trace(self, text: &str, corner: IVec2, mut cover: impl FnMut(IVec2, f32)) {
        let glyph = |letter| get_raster(letter, self.0, self.1);
        let glyphs = text.chars().filter_map(|letter| glyph(letter).or_else(|| glyph(char::REPLACEMENT_CHARACTER)));
        for (glyph, left) in glyphs.zip((0..).step_by(self.measure(" ").x as usize)) {
            for (row, y) in glyph.rows().zip(0..) {
                for (&ink, x) in row.iter().zip(left..).filter(|(ink, _)| **ink >= 16) {
                    cover(corner + IVec2::new(x, y), f32::from(ink / 16) / 15.0);
                }
            }
        }
    }
}

/// A user's name for something, at a length that fits a picture.
pub(super) fn label(name: &str) -> String {
    match name.char_indices().nth(LONGEST_LABEL) {
        Some((end, _)) => format!("{}...", &name[..end]),
        None => name.to_owned(),
    }
}

/// The place of a pixel in reading order, if it is inside `size`.
pub(super) fn index_in(size: IVec2, at: IVec2) -> Option<usize> {
    (at.cmpge(IVec2::ZERO) & at.cmplt(size)).all().then(|| at.y as usize * size.x as usize + at.x as usize)
}

impl Canvas {
    pub(super) fn new(size: IVec2) -> Self {
        Self { size, pixels: vec![PAPER; size.x as usize * size.y as usize] }
    }

    pub(super) fn fill(&mut self, corner: IVec2, size: IVec2, color: ScreenColor) {
        let inside = (0..size.y).flat_map(|y| (0..size.x).map(move |x| corner + IVec2::new(x, y)));
        inside.filter_map(|at| index_in(self.size, at)).for_each(|index| self.pixels[index] = color);
    }

    pub(super) fn write(&mut self, text: &str, corner: IVec2, font: Font, color: ScreenColor) {
        font.trace(text, corner, |at, share| {
            if let Some(index) = index_in(self.size, at) {
                self.pixels[index] = mixed(self.pixels[index], color, share);
            }
        });
    }
}
