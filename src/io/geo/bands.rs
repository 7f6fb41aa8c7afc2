//! What GeoTIFF and pictures share: choosing a band, transparency, and turning colours into classes.

use rustc_hash::FxHashMap;

use super::raster::{Raster, ReadOptions};
use super::samples::Samples;
use crate::base::error::{Error, Result};

pub(super) type Color = [u8; 3];

/// What an image's bands stand for.
pub(super) enum Meaning {
    /// Numbers, or levels of grey.
    Values,
    /// The first three are red, green and blue.
    Rgb,
    /// The first holds places in a table of colours, which in a GIS file are also class codes.
    Indices { table: Vec<Color>, are_codes: bool },
}

/// An image whose bands have not been decoded yet.
pub(super) struct Image<F> {
    pub(super) name: String,
    pub(super) width: usize,
    pub(super) count: usize,
    pub(super) bits: u32,
    pub(super) meaning: Meaning,
    /// The band that is 0 where there is no data.
    pub(super) alpha: Option<usize>,
    pub(super) nodata: Option<f64>,
    /// Decodes a band, counted from 0.
    pub(super) decode: F,
}

/// Reads `#rrggbb` or `#rgb`.
pub(crate) fn parse_color(text: &str) -> Result<Color> {
    let digits: Option<Vec<u8>> =
        text.trim_start_matches('#').chars().map(|digit| Some(digit.to_digit(16)? as u8)).collect();
    match digits.as_deref() {
        Some(&[r, g, b]) => Ok([r, g, b].map(|digit| 17 * digit)),
        Some(&[r, r2, g, g2, b, b2]) => Ok([16 * r + r2, 16 * g + g2, 16 * b + b2]),
        _ => Err(Error::input(format!("`{text}` is not a colour such as \"#228b22\""))),
    }
}

fn show([red, green, blue]: Color) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub(super) fn check_band(name: &str, options: &ReadOptions, count: usize) -> Result<()> {
    match options.band {
        Some(band) if !(1..=count).contains(&band) => {
            Err(Error::input(format!("{name} has no band {band}: it has {count}, counted from 1")).about_key("band"))
        }
        Some(_) if options.colors.is_some() => Err(Error::input("`band` cannot go with `colors`").about_key("band")),
        _ => Ok(()),
    }
}

impl<F: FnMut(usize) -> Result<Samples>> Image<F> {
    pub(super) fn choose(mut self, options: &ReadOptions) -> Result<Raster> {
        check_band(&self.name, options, self.count)?;
        let is_picture = matches!(self.meaning, Meaning::Rgb | Meaning::Indices { are_codes: false, .. });
        let (samples, nodata) = match (&options.colors, options.band) {
            (Some(listed), _) => {
                self.nodata = options.nodata.or(self.nodata);
                (self.classes(listed)?, None)
            }
            (None, None) if is_picture => (self.levels()?, None),
            (None, band) => (self.band(band.map_or(0, |band| band - 1))?, self.nodata),
        };
        Ok(Raster { nodata, bands: self.count, ..Raster::new(self.name, self.width, samples) })
    }

    /// A band, with NaN where the image is transparent.
    fn band(&mut self, band: usize) -> Result<Samples> {
        let mut samples = (self.decode)(band)?;
        if let Some(alpha) = self.alpha.filter(|&alpha| alpha != band) {
            hide(&mut samples, &(self.decode)(alpha)?);
        }
        Ok(samples)
    }

    /// Each cell's colour, unless it has no data.
    fn colors(&mut self) -> Result<Vec<Option<Color>>> {
        let mut bands = vec![self.band(0)?];
        if matches!(self.meaning, Meaning::Rgb) {
            bands.extend([(self.decode)(1)?, (self.decode)(2)?]);
        }
        let to_byte = 255.0 / (2_f64.powi(self.bits as i32) - 1.0);
        let color = |index: usize| {
            let values = [0, 1, 2].map(|channel| bands[channel % bands.len()].get(index));
            if values[0].is_nan() || values.iter().all(|&value| Some(value) == self.nodata) {
                return None;
            }
            Some(match &self.meaning {
                Meaning::Indices { table, .. } => table.get(values[0] as usize).copied().unwrap_or_default(),
                _ => values.map(|value| (value * to_byte).round() as u8),
            })
        };
        Ok((0..bands[0].len()).map(color).collect())
    }

    fn classes(&mut self, listed: &[Color]) -> Result<Samples> {
        let colors = self.colors()?;
        let classes: FxHashMap<Color, f32> =
            listed.iter().enumerate().map(|(class, &color)| (color, class as f32)).collect();
        let class = |(index, color): (usize, &Option<Color>)| match color {
            None => Ok(f32::NAN),
            Some(color) => classes.get(color).copied().ok_or_else(|| {
                let (x, y) = (index % self.width, index / self.width);
                let cause =
                    format!("{} has the colour {} at x = {x}, y = {y}, which is not listed", self.name, show(*color));
                Error::input(cause).help(format!("it has {}", commonest(&colors))).about_key("colors")
            }),
        };
        colors.iter().enumerate().map(class).collect::<Result<_>>().map(Samples::Singles)
    }

    /// The levels of a picture that is stored in colour but is all grey.
    fn levels(&mut self) -> Result<Samples> {
        let colors = self.colors()?;
        if colors.iter().flatten().any(|&[red, green, blue]| red != green || green != blue) {
            return Err(Error::input(format!("{} is in colour, with {}", self.name, commonest(&colors)))
                .help("give each colour a value with `colors = { \"#228b22\" = ... }`, or choose a `band`")
                .about_key("colors"));
        }
        match self.meaning {
            Meaning::Rgb if self.bits > 8 => self.band(0),
            _ => Ok(Samples::Singles(
                colors.iter().map(|color| color.map_or(f32::NAN, |[level, ..]| level.into())).collect(),
            )),
        }
    }
}

/// Puts NaN wherever `mask` is 0.
pub(super) fn hide(samples: &mut Samples, mask: &Samples) {
    (0..mask.len()).filter(|&index| mask.get(index) == 0.0).for_each(|index| samples.set(index, f64::NAN));
}

fn commonest(colors: &[Option<Color>]) -> String {
    const MOST_LISTED: usize = 12;
    let mut counts = FxHashMap::<Color, usize>::default();
    colors.iter().flatten().for_each(|&color| *counts.entry(color).or_default() += 1);
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_unstable_by_key(|&(color, count)| (std::cmp::Reverse(count), color));
    let listed: Vec<String> = counts.iter().take(MOST_LISTED).map(|&(color, _)| show(color)).collect();
    let rest = counts.len() - listed.len();
    format!("{}{}", listed.join(", "), if rest > 0 { format!(" and {rest} more") } else { String::new() })
}
