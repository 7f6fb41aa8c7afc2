//! ESRI ASCII grids.

use glam::DVec2;

use super::georeference::Georeference;
use super::raster::{Raster, check_size};
use super::samples::Samples;
use crate::base::error::{Error, Result, Source};
use crate::io::{excerpt, parse_number};

const KEYS: [&str; 11] = [
    "ncols",
    "nrows",
    "xllcorner",
    "yllcorner",
    "xllcenter",
    "yllcenter",
    "cellsize",
    "dx",
    "dy",
    "nodata_value",
    "nodata",
];

fn known_key(word: &str) -> Option<&'static str> {
    KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(word))
}

/// Whether one of the first lines is a key of the header, so that no header is ever taken for a matrix's title.
pub(super) fn has_header(text: &str) -> bool {
    let mut first_words =
        text.lines().filter_map(|line| line.split([' ', '\t', ',', ';']).find(|word| !word.is_empty()));
    first_words.by_ref().take(8).any(|word| known_key(word).is_some_and(|key| key.len() > 2))
}

struct Header<'a> {
    source: &'a Source,
    /// Each key with its value as written.
    entries: Vec<(&'static str, &'a str)>,
}

impl<'a> Header<'a> {
    fn word(&self, key: &str) -> Option<&'a str> {
        self.entries.iter().find(|(known, _)| *known == key).map(|&(_, word)| word)
    }

    fn missing(&self, key: &str) -> Error {
        Error::input(format!("the header of this ASCII grid has no `{key}`")).in_place(&self.source.name)
    }

    /// The value of the first of `keys` that is there.
    fn number(&self, keys: &[&str], wanted: &str, is_valid: fn(f64) -> bool) -> Result<f64> {
        let (key, word) =
            keys.iter().find_map(|key| Some((key, self.word(key)?))).ok_or_else(|| self.missing(keys[0]))?;
        let number = parse_number(word).filter(|&number| is_valid(number));
        number.ok_or_else(|| refusal(self.source, word, &format!("`{key}` must be {wanted}, not")))
    }

    fn georeference(&self, height: f64) -> Result<Georeference> {
        let side = |key| self.number(&["cellsize", key], "a positive number", |side| side > 0.0);
        let step = DVec2::new(side("dx")?, side("dy")?);
        let edge = |keys: [&str; 2], side: f64| {
            let to_corner = if self.word(keys[0]).is_some() { 0.0 } else { side / 2.0 };
            Ok::<_, Error>(self.number(&keys, "a number", |_| true)? - to_corner)
        };
        let (left, bottom) = (edge(["xllcorner", "xllcenter"], step.x)?, edge(["yllcorner", "yllcenter"], step.y)?);
        Georeference::new(DVec2::new(left, bottom + height * step.y), step.with_y(-step.y))
            .map_err(|error| error.in_place(&self.source.name))
    }
}

fn refusal(source: &Source, word: &str, cause: &str) -> Error {
    let error = source.error(word, format!("{cause} {}", excerpt(word)));
    if word.contains(',') { error.help("an ASCII grid has decimal points, and spaces between numbers") } else { error }
}

#[inline]
fn sample(source: &Source, word: &str) -> Result<f64> {
    let not_a_number = || word.trim_start_matches('-').eq_ignore_ascii_case("nan").then_some(f64::NAN);
    parse_number(word).or_else(not_a_number).ok_or_else(|| refusal(source, word, "expected a number, not"))
}

pub(super) fn read(source: &Source) -> Result<Raster> {
    let mut words = source.text.split_whitespace().peekable();
    let mut header = Header { source, entries: Vec::new() };
    while let Some(word) =
        words.next_if(|word| word.starts_with(char::is_alphabetic) && !word.eq_ignore_ascii_case("nan"))
    {
        let unknown = || {
            source.error(word, format!("the header of an ASCII grid has no key {}", excerpt(word))).suggest(word, KEYS)
        };
        let key = known_key(word).ok_or_else(unknown)?;
        if header.word(key).is_some() {
            return Err(source.error(word, format!("`{key}` is given twice")));
        }
        header.entries.push((key, words.next().ok_or_else(|| source.error(word, format!("`{key}` has no value")))?));
    }
    let length = |key| header.number(&[key], "a whole number from 1", |length| length >= 1.0 && length.fract() == 0.0);
    let (width, height) = (length("ncols")?, length("nrows")?);
    let georeference = Some(header.georeference(height)?);
    let nodata = header.word("nodata_value").or(header.word("nodata")).map(|word| sample(source, word)).transpose()?;

    let declared = format!("the header declares {width} x {height} cells");
    if 2.0 * width * height > source.text.len() as f64 {
        let cause = format!("{declared}, and the file is too short for them");
        return Err(source.error(header.entries[0].1, cause).help("it may be cut off"));
    }
    check_size(&source.name, [width as u64, height as u64], 8)?;
    let count = width as usize * height as usize;
    let mut values = Vec::with_capacity(count);
    for word in words.by_ref().take(count) {
        values.push(sample(source, word)?);
    }
    if let Some(word) = words.next() {
        return Err(source.error(word, format!("{declared}, and the file has more")));
    }
    if values.len() < count {
        let last = source.text.split_whitespace().next_back().unwrap_or_default();
        return Err(source
            .error(last, format!("{declared}, and the file ends after {}", values.len()))
            .help("it may be cut off"));
    }
    let format = "ESRI ASCII grid".to_owned();
    Ok(Raster {
        nodata,
        georeference,
        format,
        ..Raster::new(source.name.clone(), width as usize, Samples::Doubles(values))
    })
}
