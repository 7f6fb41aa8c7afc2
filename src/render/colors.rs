//! From values to colours.

use colorous::Gradient;

use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::io::cdpp::Band;
use crate::io::geo::parse_color;

pub(super) type ScreenColor = [u8; 3];

/// For NaN and infinity.
pub(super) const NOT_FINITE: ScreenColor = [255, 0, 255];
const NEUTRAL: ScreenColor = [232, 230, 223];
/// Few enough for a GIF's palette to hold them and the text too.
pub(super) const LEVELS: usize = 200;
/// An integer field with at most this many values is shown as classes.
const MOST_NUMBERED_CLASSES: i64 = 10;
/// Ends of a range that differ by less than this share of their size differ only by rounding.
const NARROWEST_RANGE: f64 = 1e-9;
/// The share of its range over which a float on top goes from clear to solid.
const FADE: f64 = 0.125;

/// The usual colours of numbers that lie under another field, and on top of one: ground and water.
const GROUND: &str = "#dfe8c8,#e3d5ab,#a88f6c";
const WATER: &str = "#5cb8f0,#1f6fc4,#0a1f66";
const RAMPS: [(&str, Gradient); 11] = [
    ("viridis", colorous::VIRIDIS),
    ("magma", colorous::MAGMA),
    ("inferno", colorous::INFERNO),
    ("plasma", colorous::PLASMA),
    ("cividis", colorous::CIVIDIS),
    ("turbo", colorous::TURBO),
    ("greys", colorous::GREYS),
    ("blues", colorous::BLUES),
    ("greens", colorous::GREENS),
    ("reds", colorous::REDS),
    ("red-blue", colorous::RED_BLUE),
];

/// Classes that are called after a colour. White is kept apart from a blank.
const NAMED: [(&[&str], ScreenColor); 13] = [
    (&["red"], [214, 39, 40]),
    (&["green"], [44, 160, 44]),
    (&["blue"], [31, 100, 200]),
    (&["yellow"], [245, 215, 50]),
    (&["orange"], [255, 140, 20]),
    (&["purple", "violet"], [135, 80, 175]),
    (&["pink"], [245, 160, 190]),
    (&["brown"], [135, 85, 50]),
    (&["cyan"], [40, 200, 220]),
    (&["magenta"], [215, 50, 180]),
    (&["grey", "gray"], [140, 140, 140]),
    (&["black"], [20, 20, 20]),
    (&["white"], [248, 248, 248]),
];
/// An arbitrary colour whose [`distance`] from a named class's is less than this could be taken for it.
const ALIKE: u64 = 85 * 85;

/// Classes whose names suggest a colour.
const TELLING: [(&[&str], ScreenColor); 8] = [
    (&["burning", "fire", "infected", "infectious"], [240, 78, 35]),
    (&["burned", "burnt", "ash"], [62, 56, 58]),
    (&["warming", "exposed"], [250, 200, 90]),
    (&["unburned", "unburnt", "grass"], [163, 190, 128]),
    (&["tree", "forest"], [58, 128, 78]),
    (&["water", "susceptible"], [104, 160, 208]),
    (&["empty", "inactive", "false", "dead", "none", "0"], NEUTRAL),
    (&["true", "alive", "1"], [32, 58, 102]),
];

/// What the user has asked of one field's colours.
#[derive(Clone, Copy, Default)]
pub(super) struct ColorChoice<'a> {
    pub(super) colors: Option<&'a str>,
    pub(super) range: Option<&'a str>,
    pub(super) tier: Tier,
    /// The model's own colours.
    pub(super) palette: &'a [Band],
}

/// Where a field lies in its picture.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Tier {
    #[default]
    Alone,
    Under,
    Over,
}

/// The least value and a name for it and each one after, if the field has few values.
pub(super) fn classes(field: &FieldInfo) -> Option<(i64, Vec<String>)> {
    let (min, max) = field.kind.range()?;
    let are_few = max.saturating_sub(min) < MOST_NUMBERED_CLASSES && min.unsigned_abs() < 1 << 20;
    let names = || (min..=max).map(|value| field.show(Value::Int(value))).collect();
    (are_few || matches!(field.kind, Kind::Category(_))).then(|| (min, names()))
}

/// The colours of one field.
pub(super) struct Scale {
    pub(super) colors: Vec<ScreenColor>,
    pub(super) steps: Steps,
    /// If there are any, they colour the values, and `colors` only stands for them in the key.
    pub(super) bands: Vec<Band>,
    background: f64,
    is_on_top: bool,
    /// The least and greatest finite values seen.
    seen: [f64; 2],
    pub(super) saw_not_finite: bool,
}

pub(super) enum Steps {
    Classes { least: i64, names: Vec<String> },
    Ramp { given: Option<[f64; 2]>, whole: bool },
}

impl Scale {
    pub(super) fn new(field: &FieldInfo, background: Value, choice: ColorChoice<'_>) -> Result<Self> {
        let (background, ColorChoice { colors: chosen, range, tier, palette }) = (background.as_f64(), choice);
        let flag = |name: &str| format!("--{}{name}", if tier == Tier::Over { "over-" } else { "" });
        let given = range.map(parse_range).transpose().map_err(|error| error.in_place(flag("range")))?;
        let usual_ramp = match tier {
            Tier::Alone => RAMPS[0].0,
            Tier::Under => GROUND,
            Tier::Over => WATER,
        };
        let ends = || palette.iter().flat_map(|band| [band.low, band.high]);
        let span = [ends().fold(f64::MAX, f64::min), ends().fold(f64::MIN, f64::max)];
        let is_banded = field.kind == Kind::Float && chosen.or(range).is_none() && span[0] < span[1];
        let (colors, steps) = match classes(field) {
            _ if is_banded => {
                let color =
                    |level| color_in(palette, span[0] + (span[1] - span[0]) * (level as f64 + 0.5) / LEVELS as f64);
                (Ok((0..LEVELS).map(color).collect()), Steps::Ramp { given: Some(span), whole: false })
            }
            Some(_) if given.is_some() => {
                let cause = format!("`{}` is shown as classes, which have no range", field.name);
                return Err(Error::input(cause).in_place(flag("range")));
            }
            Some((least, names)) if chosen.is_none() && matches!(field.kind, Kind::Int { .. }) && names.len() > 2 => {
                (numbered_colors(names.len(), background == least as f64), Steps::Classes { least, names })
            }
            Some((least, names)) => (class_colors(&names, chosen), Steps::Classes { least, names }),
            None => {
                (ramp(chosen.unwrap_or(usual_ramp), LEVELS), Steps::Ramp { given, whole: field.kind != Kind::Float })
            }
        };
        let mut colors = colors.map_err(|error| error.in_place(flag("colors")))?;
        if tier == Tier::Under && chosen.is_none() && matches!(steps, Steps::Classes { .. }) {
            // What lies on top may have the same usual colours, and must stand out.
            colors.iter_mut().for_each(|color| *color = mixed(*color, [255; 3], 0.6));
        }
        Ok(Self {
            colors,
            bands: if is_banded { palette.to_vec() } else { Vec::new() },
            is_on_top: tier == Tier::Over,
            steps,
            background,
            seen: [f64::INFINITY, f64::NEG_INFINITY],
            saw_not_finite: false,
        })
    }

    /// Whether every frame must pass through [`Self::observe`] before one can be coloured.
    pub(super) fn depends_on_values(&self) -> bool {
        matches!(self.steps, Steps::Ramp { given: None, .. })
    }

    /// Takes note of the values of a frame's blocks that are `present`.
    pub(super) fn observe(&mut self, values: &[f64], present: &[bool]) {
        for (&value, _) in values.iter().zip(present).filter(|(_, present)| **present) {
            match value.is_finite() {
                true => self.seen = [self.seen[0].min(value), self.seen[1].max(value)],
                false => self.saw_not_finite = true,
            }
        }
    }

    /// A background of -1 below all other values usually means "not yet", and gets a colour of its own.
    pub(super) fn set_apart(&self) -> Option<(f64, ScreenColor)> {
        (self.depends_on_values() && self.background == -1.0 && self.seen[0] == -1.0).then_some((-1.0, NEUTRAL))
    }

    /// The values at the ends of the ramp, which differ.
    pub(super) fn range(&self) -> [f64; 2] {
        match (&self.steps, self.seen) {
            (&Steps::Ramp { given: Some(range), .. }, _) => range,
            (&Steps::Ramp { whole: true, .. }, [low, high]) if low < high => [low, high],
            (_, [low, high]) if high - low > NARROWEST_RANGE * low.abs() => [low, high],
            (_, [only, _]) if only.is_finite() && only + only.abs().max(1.0) < f64::MAX => {
                [only, only + only.abs().max(1.0)]
            }
            _ => [0.0, 1.0],
        }
    }

    /// If the field lies on top: the value at which it is clear, and how far from that it is solid.
    pub(super) fn clearing(&self) -> Option<[f64; 2]> {
        let [low, high] = self.range();
        let clearing = match self.steps {
            Steps::Ramp { whole: false, .. } if self.set_apart().is_none() && self.background.is_finite() => {
                [self.background, FADE * high - FADE * low]
            }
            _ => [self.background, 0.0],
        };
        self.is_on_top.then_some(clearing)
    }

    /// How much a value hides what lies under it, from 0 to 1 in a few steps. `opacityOf` in `data.js` is its twin.
    pub(super) fn opacity(&self) -> impl Fn(f64) -> f32 {
        let clearing = self.clearing();
        let [low, high] = if matches!(self.steps, Steps::Ramp { .. }) { self.range() } else { [f64::MIN, f64::MAX] };
        move |value| {
            let Some([clear, fade]) = clearing else { return 1.0 };
            // A range that leaves out the background hides all that is beyond the same end.
            let is_hidden = (clear < low && value < low) || (clear > high && value > high);
            match (value - clear).abs() {
                _ if value.is_nan() => f32::from(!clear.is_nan()),
                _ if is_hidden || value == clear => 0.0,
                apart => ((apart / fade).min(1.0) * 8.0).round() as f32 / 8.0,
            }
        }
    }

    pub(super) fn painter(&self) -> impl Fn(f64) -> ScreenColor {
        let ([low, high], apart, last) = (self.range(), self.set_apart(), self.colors.len() - 1);
        move |value| match (&self.steps, apart) {
            _ if !value.is_finite() => NOT_FINITE,
            _ if !self.bands.is_empty() => color_in(&self.bands, value),
            (Steps::Classes { least, .. }, _) => self.colors[((value - *least as f64) as usize).min(last)],
            (_, Some((apart, color))) if value == apart => color,
            _ => self.colors[((share_of(value, [low, high]) * LEVELS as f64) as usize).min(last)],
        }
    }
}

/// A band has its upper end only if no other has that value. `colorOf` in `data.js` does the same.
fn color_in(bands: &[Band], value: f64) -> ScreenColor {
    let within = bands.iter().find(|band| (band.low..band.high).contains(&value));
    within.or(bands.iter().find(|band| band.high == value)).map_or(NEUTRAL, |band| band.color)
}

/// How far a value lies along a range. Halving keeps the widest range finite.
pub(super) fn share_of(value: f64, [low, high]: [f64; 2]) -> f64 {
    (value / 2.0 - low / 2.0) / (high / 2.0 - low / 2.0)
}

pub(super) fn mixed(from: ScreenColor, to: ScreenColor, share: f32) -> ScreenColor {
    std::array::from_fn(|part| (f32::from(from[part]) * (1.0 - share) + f32::from(to[part]) * share + 0.5) as u8)
}

/// The square of the straight distance between two colours.
pub(super) fn distance(a: ScreenColor, b: ScreenColor) -> u64 {
    (0..3).map(|part| u64::from(a[part].abs_diff(b[part])).pow(2)).sum()
}

fn parse_range(text: &str) -> Result<[f64; 2]> {
    let number = |text: &str| text.trim().parse::<f64>().ok().filter(|number| number.is_finite());
    let ends = text.split_once(':').and_then(|(low, high)| Some([number(low)?, number(high)?]));
    ends.filter(|[low, high]| low < high)
        .ok_or_else(|| Error::input(format!("`{text}` is not a number and a greater one, such as 300:900")))
}

fn parse_list(text: &str) -> Result<Vec<ScreenColor>> {
    text.split(',').map(|color| parse_color(color.trim())).collect()
}

/// `count` colours along a named map, or along a list of colours.
fn ramp(choice: &str, count: usize) -> Result<Vec<ScreenColor>> {
    let shares = (0..count).map(|level| level as f64 / (count - 1).max(1) as f64);
    if choice.contains(',') {
        let stops = parse_list(choice)?;
        let last = stops.len() - 1;
        let color = |at: f64| mixed(stops[at as usize], stops[last.min(at as usize + 1)], at.fract() as f32);
        return Ok(shares.map(|share| color(share * last as f64)).collect());
    }
    let unknown =
        || Error::input(format!("there is no colour map `{choice}`")).suggest(choice, RAMPS.map(|ramp| ramp.0));
    let (_, gradient) = RAMPS.iter().find(|(name, _)| name.eq_ignore_ascii_case(choice)).ok_or_else(unknown)?;
    Ok(shares.map(|share| gradient.eval_continuous(share).into_array()).collect())
}

fn class_colors(names: &[String], choice: Option<&str>) -> Result<Vec<ScreenColor>> {
    match choice {
        Some(list) if list.contains(',') => {
            Some(parse_list(list)?).filter(|list| list.len() == names.len()).ok_or_else(|| {
                Error::input(format!("{} colours are needed, one for each of {}", names.len(), names.join(", ")))
            })
        }
        Some(name) => ramp(name, names.len()),
        None => Ok(default_colors(names)),
    }
}

/// Numbers have an order, which their colours keep.
fn numbered_colors(count: usize, starts_with_background: bool) -> Result<Vec<ScreenColor>> {
    let neutral = starts_with_background.then_some(NEUTRAL);
    Ok(neutral.into_iter().chain(ramp(RAMPS[0].0, count - usize::from(starts_with_background))?).collect())
}

/// A different colour for each class.
fn default_colors(names: &[String]) -> Vec<ScreenColor> {
    let mut unused = [&NAMED[..], &TELLING].concat();
    let telling = |name: &String| {
        let found = unused.iter().position(|(words, _)| words.iter().any(|word| word.eq_ignore_ascii_case(name)));
        found.map(|found| unused.swap_remove(found).1)
    };
    let telling: Vec<Option<ScreenColor>> = names.iter().map(telling).collect();
    let hues = (1..).map(|nth| {
        let hue = colorous::SINEBOW.eval_continuous((f64::from(nth) * 0.618_034).fract()).into_array();
        mixed(hue, [[255; 3], [0; 3]][nth as usize % 2], 0.35)
    });
    // Blue, orange and red come late, since the telling colours are like them.
    let start = if telling.iter().flatten().any(|&color| color != NEUTRAL) { 3 } else { 0 };
    let named: Vec<ScreenColor> =
        NAMED.iter().map(|named| named.1).filter(|&color| telling.contains(&Some(color))).collect();
    let usual = colorous::TABLEAU10.into_iter().cycle().skip(start).take(10).map(|color| color.into_array());
    let mut others = usual.filter(|&color| named.iter().all(|&named| distance(named, color) >= ALIKE)).chain(hues);
    telling.into_iter().filter_map(|color| color.or_else(|| others.next())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_class_has_a_colour_of_its_own() {
        let mut names: Vec<String> = (0..247).map(|class| class.to_string()).collect();
        names.extend(["empty", "dead", "fire", "burning", "Tree", "true", "red", "grey", "gray"].map(String::from));
        let mut colors = default_colors(&names);
        colors.sort_unstable();
        colors.dedup();
        assert_eq!(colors.len(), 256);
    }

    #[test]
    fn a_class_called_after_a_colour_has_it_and_no_other_class_does() {
        let colors = default_colors(&["red", "Green", "BLUE", "a", "b", "c", "d", "e"].map(String::from));
        for primary in 0..3 {
            let stands_out =
                |color: &ScreenColor| (0..3).all(|part| part == primary || color[primary] / 2 >= color[part]);
            assert!(stands_out(&colors[primary]));
            assert!(colors[3..].iter().all(|&other| distance(other, colors[primary]) >= ALIKE), "{colors:?}");
        }
    }
}
