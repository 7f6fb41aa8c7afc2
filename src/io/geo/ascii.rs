//! ASCII grids, as ESRI and GRASS define them.

use glam::DVec2;

use super::georeference::Georeference;
use super::raster::{Raster, check_size};
use super::samples::Samples;
use crate::base::error::{Error, Result, Source};
use crate::io::{excerpt, parse_number};

const ESRI_KEYS: [&str; 11] = [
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
const GRASS_KEYS: [&str; 9] = ["north", "south", "east", "west", "rows", "cols", "null", "type", "multiplier"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Esri,
    /// With ESRI's header behind `#`, as `numpy.savetxt` writes it.
    Commented,
    Grass,
}

impl Dialect {
    /// Judges by the first lines, so that no header is ever taken for a matrix's title.
    pub(super) fn of(text: &str) -> Option<Self> {
        const HEADER_LINES: usize = 16;
        let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty()).take(HEADER_LINES);
        let begins =
            |line: &str, start: &str| line.get(..start.len()).is_some_and(|word| word.eq_ignore_ascii_case(start));
        let has = |start: &&str| lines().any(|line| begins(line.trim_start_matches(['#', ' ']), start));
        let mut first_words =
            lines().filter_map(|line| line.split([' ', '\t', ',', ';']).find(|word| !word.is_empty()));
        match () {
            () if first_words.any(|word| word.len() > 2 && Self::Esri.key(word).is_some()) => Some(Self::Esri),
            () if ["ncols", "nrows", "xllc"].iter().all(has) => Some(Self::Commented),
            () => ["north:", "cols:"].iter().all(has).then_some(Self::Grass),
        }
    }

    fn keys(self) -> &'static [&'static str] {
        if self == Self::Grass { &GRASS_KEYS } else { &ESRI_KEYS }
    }

    fn key(self, word: &str) -> Option<&'static str> {
        self.keys().iter().copied().find(|key| key.eq_ignore_ascii_case(word))
    }

    /// The words of the header and the cells. A comment counts only if it begins with a key.
    fn words(self, text: &str) -> impl DoubleEndedIterator<Item = &str> {
        let mark = match self {
            Self::Esri => ' ',
            Self::Commented => ',',
            Self::Grass => ':',
        };
        let split = move |line| {
            str::split(line, move |letter: char| letter == mark || letter.is_whitespace())
                .filter(|word| !word.is_empty())
        };
        let lines = text.lines().filter_map(move |line| match line.trim_start().strip_prefix("# ") {
            Some(comment) => self.key(split(comment).next()?).filter(|_| self != Self::Esri).map(|_| comment),
            None => Some(line).filter(|line| line.trim() != "#"),
        });
        lines.flat_map(split)
    }
}

struct GridHeader<'a> {
    source: &'a Source,
    /// Each key with its value as written.
    entries: Vec<(&'static str, &'a str)>,
}

impl<'a> GridHeader<'a> {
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

    fn place_of_grass(&self, size: DVec2) -> Result<Georeference> {
        let [west, north, east, south] =
            ["west", "north", "east", "south"].map(|key| self.number(&[key], "a number", |_| true));
        let corner = DVec2::new(west?, north?);
        Georeference::new(corner, (DVec2::new(east?, south?) - corner) / size)
    }

    fn place_of_esri(&self, height: f64) -> Result<Georeference> {
        let side = |key| self.number(&["cellsize", key], "a positive number", |side| side > 0.0);
        let step = DVec2::new(side("dx")?, side("dy")?);
        let edge = |keys: [&str; 2], side: f64| {
            let to_corner = if self.word(keys[0]).is_some() { 0.0 } else { side / 2.0 };
            Ok::<_, Error>(self.number(&keys, "a number", |_| true)? - to_corner)
        };
        let (left, bottom) = (edge(["xllcorner", "xllcenter"], step.x)?, edge(["yllcorner", "yllcenter"], step.y)?);
        Georeference::new(DVec2::new(left, bottom + height * step.y), step.with_y(-step.y))
    }
}

fn refusal(source: &Source, word: &str, cause: &str) -> Error {
    let error = source.error(word, format!("{cause} {}", excerpt(word)));
    if word.contains(',') { error.help("an ASCII grid has decimal points, and spaces between numbers") } else { error }
}

fn is_nan(word: &str) -> bool {
    word.trim_start_matches('-').eq_ignore_ascii_case("nan")
}

pub(super) fn read(source: &Source, dialect: Dialect) -> Result<Raster> {
    let mut words = dialect.words(&source.text).peekable();
    let mut header = GridHeader { source, entries: Vec::new() };
    let is_grass = dialect == Dialect::Grass;
    // The marker may be a word, and so may the first cell.
    let mut marker = is_grass.then_some("*");
    let is_blank = |word: &str, marker: Option<&str>| {
        is_nan(word) || marker.is_some_and(|marker| marker.eq_ignore_ascii_case(word))
    };
    while let Some(word) = words.next_if(|word| word.starts_with(char::is_alphabetic) && !is_blank(word, marker)) {
        let unknown = || {
            let cause = format!("the header of an ASCII grid has no key {}", excerpt(word));
            source.error(word, cause).suggest(word, dialect.keys())
        };
        let key = dialect.key(word).ok_or_else(unknown)?;
        if header.word(key).is_some() {
            return Err(source.error(word, format!("`{key}` is given twice")));
        }
        header.entries.push((key, words.next().ok_or_else(|| source.error(word, format!("`{key}` has no value")))?));
        marker = ["nodata_value", "nodata", "null"].iter().find_map(|key| header.word(key)).or(marker);
    }
    let length = |keys| header.number(keys, "a whole number from 1", |length| length >= 1.0 && length.fract() == 0.0);
    let (width, height) = (length(&["ncols", "cols"])?, length(&["nrows", "rows"])?);
    let place = if is_grass { header.place_of_grass(DVec2::new(width, height)) } else { header.place_of_esri(height) };
    let georeference = Some(place.map_err(|error| error.in_place(&source.name))?);
    let is_word = |marker: &str| marker.contains('#') || !marker.contains(|letter: char| letter.is_ascii_digit());
    let number = |word| parse_number(word).ok_or_else(|| refusal(source, word, "expected a number, not"));
    let nodata = marker.map(|word| if is_word(word) { Ok(f64::NAN) } else { number(word) }).transpose()?;
    let multiplier = header.word("multiplier").map_or(Ok(1.0), number)?;
    let sample = |word| match parse_number(word) {
        Some(value) if Some(value) == nodata => Ok(value),
        Some(value) => Ok(value * multiplier),
        None => {
            if is_blank(word, marker) {
                Ok(f64::NAN)
            } else {
                number(word)
            }
        }
    };

    let declared = format!("the header declares {width} x {height} cells");
    if 2.0 * width * height > source.text.len() as f64 {
        let cause = format!("{declared}, and the file is too short for them");
        return Err(source.error(header.entries[0].1, cause).help("it may be cut off"));
    }
    check_size(&source.name, [width as u64, height as u64], 8)?;
    let count = width as usize * height as usize;
    let mut values = Vec::with_capacity(count);
    for word in words.by_ref().take(count) {
        values.push(sample(word)?);
    }
    if let Some(word) = words.next() {
        return Err(source.error(word, format!("{declared}, and the file has more")));
    }
    if values.len() < count {
        let last = dialect.words(&source.text).next_back().unwrap_or_default();
        return Err(source
            .error(last, format!("{declared}, and the file ends after {}", values.len()))
            .help("it may be cut off"));
    }
    let format = format!("{} ASCII grid", if is_grass { "GRASS" } else { "ESRI" });
    Ok(Raster {
        nodata,
        georeference,
        format,
        ..Raster::new(source.name.clone(), width as usize, Samples::Doubles(values))
    })
}
