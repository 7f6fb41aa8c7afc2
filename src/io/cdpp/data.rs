//! Initial values (`.val`, `.map`), events (`.ev`) and colours (`.pal`).

use serde::{Deserialize, Serialize};

use super::macros::plain;
use super::sections::tuple;
use crate::base::error::{Result, Source};
use crate::io::warn;

/// A number, which CD++ reads in single precision, or NaN for `?`.
pub(crate) fn value(word: &str) -> Option<f64> {
    let number = || word.parse::<f64>().ok().map(|number| f64::from(number as f32)).filter(|number| number.is_finite());
    if word == "?" { Some(f64::NAN) } else { number() }
}

/// A time that is written as `hh:mm:ss:ms`. A fifth field is the fraction of a millisecond.
pub(crate) fn milliseconds(text: &str) -> Option<f64> {
    let fields: Vec<&str> = text.trim().split(':').collect();
    let (whole, rest) = fields.split_first_chunk::<4>()?;
    let fraction = match rest {
        [] => 0.0,
        [fraction] => fraction.parse().ok().filter(|fraction| (0.0..1.0).contains(fraction))?,
        _ => return None,
    };
    let scaled = |(field, unit): (&&str, f64)| field.parse::<u32>().ok().map(|count| f64::from(count) * unit);
    whole
        .iter()
        .zip([3_600_000.0, 60_000.0, 1000.0, 1.0])
        .map(scaled)
        .sum::<Option<f64>>()
        .map(|whole| whole + fraction)
}

/// The lines of a file of initial values, without comments. CD++ loses one that no line end follows.
fn lines(source: &Source, matters: impl Fn(&str) -> bool) -> impl Iterator<Item = &str> {
    let (read, lost) = source.text.split_at(source.text.rfind('\n').map_or(0, |end| end + 1));
    if matters(lost.trim()) {
        warn(format_args!(
            "the last line of {} has no line end, so it is left out, as CD++ leaves it out",
            source.name
        ));
    }
    read.lines().map(|line| line.split('%').next().unwrap_or_default().trim())
}

fn value_in(source: &Source, word: &str) -> Result<f64> {
    value(word).ok_or_else(|| source.error(word, "a number or `?` is needed here"))
}

/// Calls `each` with the place, the coordinates and the first `count` values of every line `(1, 2) = 3 4`.
pub(crate) fn cell_lines(
    source: &Source,
    count: usize,
    mut each: impl FnMut(&str, &[i32], Vec<f64>) -> Result<()>,
) -> Result<()> {
    for (cell, values) in lines(source, |lost| lost.contains('=')).filter_map(|line| line.split_once('=')) {
        let wrong = || source.error(cell, "a cell is needed here, as in `(3, 4) = 1`");
        let coordinates = tuple(cell.trim()).ok_or_else(wrong)?;
        let given =
            values.split_whitespace().take(count).map(|word| value_in(source, word)).collect::<Result<Vec<_>>>()?;
        if given.len() < count {
            return Err(source.error(cell, format!("this cell needs {count} value(s), and has {}", given.len())));
        }
        each(cell, &coordinates, given)?;
    }
    Ok(())
}

/// The first `count` values of a map, or all that it has.
pub(crate) fn map_values(source: &Source, count: usize) -> Result<Vec<f64>> {
    let is_short = source.text.split_whitespace().nth(count).is_none();
    let words = lines(source, |lost| is_short && !lost.is_empty()).filter_map(|line| line.split_whitespace().next());
    words.take(count).map(|word| value_in(source, word)).collect()
}

/// The time, the index among `ports` and the value of each event.
pub(crate) fn events(source: &Source, ports: &[&str]) -> Result<Vec<(f64, usize, f64)>> {
    let source = &Source { name: source.name.clone(), text: plain(&source.text) };
    let event = |words: &[&str]| {
        let &[time, port, given] = words else {
            return Err(source.error(words[0], "an event is a time, a port and a value"));
        };
        let time = milliseconds(time).ok_or_else(|| source.error(time, "a time is written as hh:mm:ss:ms"))?;
        let unknown = || source.error(port, format!("the model has no input `{port}`")).suggest(port, ports);
        Ok((time, ports.iter().position(|&known| known == port).ok_or_else(unknown)?, value_in(source, given)?))
    };
    source.text.split_whitespace().collect::<Vec<_>>().chunks(3).map(event).collect()
}

/// The colour of the values from `low` up to `high`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Band {
    pub(crate) low: f64,
    pub(crate) high: f64,
    pub(crate) color: [u8; 3],
}

/// A line has an interval and its colour, or else all colours come first and then all intervals.
pub(crate) fn palette(source: &Source) -> Result<Vec<Band>> {
    const MOST_BANDS: usize = 4096;
    let (mut intervals, mut colors) = (Vec::new(), Vec::new());
    let is_entry = |line: &&str| line.trim_start().starts_with(|first: char| "[-.0123456789".contains(first));
    for line in source.text.lines().filter(is_entry) {
        let words = line.split(|letter: char| letter.is_whitespace() || "[;,]".contains(letter));
        let numbers: Vec<f64> = words.filter(|word| !word.is_empty()).map_while(value).collect();
        let (interval, color) = numbers.split_at(if matches!(numbers.len(), 2 | 5) { 2 } else { 0 });
        let is_sound =
            interval.iter().all(|end| end.is_finite()) && color.iter().all(|part| (0.0..256.0).contains(part));
        if !matches!(numbers.len(), 2 | 3 | 5) || !is_sound || intervals.len().max(colors.len()) == MOST_BANDS {
            return Err(source.error(line, format!("a palette has up to {MOST_BANDS} lines such as `[0; 1] 255 0 0`")));
        }
        intervals.extend(interval.first_chunk::<2>().copied());
        colors.extend(color.first_chunk::<3>().map(|color| color.map(|part| part as u8)));
    }
    Ok(intervals.into_iter().zip(colors).map(|([low, high], color)| Band { low, high, color }).collect())
}
