//! A map with its title, time, legend and notes.

use glam::IVec2;

use super::canvas::{Canvas, FAINT_INK, Font, INK, PAPER, label};
use super::colors::{LEVELS, NOT_FINITE, Scale, ScreenColor, Steps, mixed, share_of};
use super::map::Map;

const MARGIN: i32 = 16;
const HEADER: i32 = 30;
const LINE: i32 = 22;
const SWATCH: i32 = 16;
const MOST_PARTS: i32 = 12;
const BORDER: ScreenColor = [187; 3];

/// The words round a map.
pub(super) struct Captions {
    /// The base first, and then the one on top if there is one.
    pub(super) fields: Vec<String>,
    pub(super) model: String,
    pub(super) notes: Vec<String>,
    /// For each frame.
    pub(super) times: Vec<f64>,
    /// Whether the map has a row for each of the times.
    pub(super) has_time_axis: bool,
}

pub(super) struct Figure {
    /// Everything that is the same in each frame.
    backdrop: Canvas,
    map: Map,
    corner: IVec2,
    clock_corner: IVec2,
    clocks: Vec<String>,
}

impl Figure {
    pub(super) fn new(map: Map, scales: &[Scale], captions: &Captions) -> Self {
        let marks = if captions.has_time_axis { time_marks(&captions.times, map.size.y) } else { Vec::new() };
        let axis = widest(marks.iter().map(|(_, text)| text), Font::SMALL) + if marks.is_empty() { 0 } else { 10 };
        let corner = IVec2::new(MARGIN + axis, MARGIN + HEADER);
        let names = Vec::from_iter(captions.fields.iter().rev().map(|name| label(name)));
        let (mut legends, mut legends_end) = (Vec::new(), corner + map.size);
        for (scale, name) in scales.iter().rev().zip(&names) {
            let legend = Legend::new(scale, Some(name.as_str()).filter(|_| names.len() > 1), map.size.y);
            let legend_corner = corner.with_x(legends_end.x + MARGIN);
            legends_end = legends_end.max(legend_corner + legend.size);
            legends.push((legend, legend_corner));
        }

        let (field, model) = (names.join(" over "), label(&captions.model));
        let clocks: Vec<String> = alike(&captions.times).iter().map(|time| format!("t = {time}")).collect();
        let model_corner = IVec2::new(corner.x + Font::BOLD.measure(&field).x + 12, MARGIN);
        let (titles_end, clock) = (model_corner.x + Font::LARGE.measure(&model).x, widest(&clocks, Font::LARGE));
        let clock_corner = IVec2::new((corner.x + map.size.x - clock).max(titles_end + MARGIN), MARGIN);

        let notes_corner = corner.with_y(legends_end.y + 8);
        let ends = [legends_end.x, clock_corner.x + clock, corner.x + widest(&captions.notes, Font::SMALL)];
        let size =
            IVec2::new(ends.into_iter().fold(0, i32::max), notes_corner.y + 18 * captions.notes.len() as i32 - 6);
        let mut backdrop = Canvas::new(size + MARGIN);

        backdrop.write(&field, corner.with_y(MARGIN), Font::BOLD, INK);
        backdrop.write(&model, model_corner, Font::LARGE, FAINT_INK);
        if map.is_boxed {
            backdrop.fill(corner - 1, map.size + 2, BORDER);
        }
        for (y, text) in &marks {
            backdrop.fill(corner + IVec2::new(-5, *y), IVec2::new(4, 1), FAINT_INK);
            backdrop.write(text, corner + IVec2::new(-8 - Font::SMALL.measure(text).x, y - 8), Font::SMALL, FAINT_INK);
        }
        legends.iter().for_each(|(legend, corner)| legend.draw(&mut backdrop, *corner));
        for (note, line) in captions.notes.iter().zip(0..) {
            backdrop.write(note, notes_corner + IVec2::new(0, 18 * line), Font::SMALL, FAINT_INK);
        }
        Self { backdrop, map, corner, clock_corner, clocks }
    }

    pub(super) fn size(&self) -> IVec2 {
        self.backdrop.size
    }

    /// A frame, given a colour for each block.
    pub(super) fn draw(&self, frame: usize, colors: &[ScreenColor]) -> Canvas {
        let mut canvas = self.backdrop.clone();
        self.map.paint(&mut canvas, self.corner, colors);
        canvas.write(&self.clocks[frame], self.clock_corner, Font::LARGE, INK);
        canvas
    }
}

fn widest<'a>(texts: impl IntoIterator<Item = &'a String>, font: Font) -> i32 {
    texts.into_iter().map(|text| font.measure(text).x).max().unwrap_or(0)
}

/// A colour bar if the field has one, and below it swatches in as many columns as they need.
#[derive(Default)]
struct Legend<'a> {
    size: IVec2,
    heading: Option<&'a str>,
    ramp: Vec<ScreenColor>,
    bar_height: i32,
    marks: Vec<(i32, String)>,
    swatches: Vec<(IVec2, ScreenColor, String)>,
}

impl<'a> Legend<'a> {
    fn new(scale: &Scale, heading: Option<&'a str>, room: i32) -> Self {
        let (mut legend, opacity) = (Self { heading, ..Self::default() }, scale.opacity());
        let mut entries: Vec<(ScreenColor, String)> = Vec::new();
        match &scale.steps {
            Steps::Classes { names, least } => {
                let shown =
                    scale.colors.iter().zip(names).zip(*least..).filter(|&(_, class)| opacity(class as f64) > 0.0);
                entries.extend(shown.map(|((&color, name), _)| (color, label(name))))
            }
            &Steps::Ramp { whole, .. } => {
                let (range, height) = (scale.range(), room.clamp(120, 320));
                let values = round_values(range, height / 40, whole);
                let down = |&value: &f64| ((1.0 - share_of(value, range)) * f64::from(height - 1)).round() as i32;
                legend.marks = values.iter().map(down).zip(alike(&values)).collect();
                let seen = |(level, &color): (usize, &ScreenColor)| {
                    let share = (level as f64 + 0.5) / LEVELS as f64;
                    mixed(PAPER, color, opacity(range[0] * (1.0 - share) + range[1] * share))
                };
                (legend.ramp, legend.bar_height) = (scale.colors.iter().enumerate().map(seen).collect(), height);
                legend.size =
                    IVec2::new(SWATCH + 9 + widest(legend.marks.iter().map(|(_, text)| text), Font::SMALL), height + 8);
                entries.extend(
                    scale
                        .set_apart()
                        .filter(|&(value, _)| opacity(value) > 0.0)
                        .map(|(value, color)| (color, value.to_string())),
                );
                entries.extend(scale.saw_not_finite.then(|| (NOT_FINITE, "NaN, inf".to_owned())));
            }
        }
        let mut corner = IVec2::new(0, legend.size.y + if legend.ramp.is_empty() { 0 } else { 8 });
        for column in entries.chunks((room / LINE).max(16) as usize) {
            let width = SWATCH + 8 + widest(column.iter().map(|(_, name)| name), Font::SMALL);
            let placed = column
                .iter()
                .zip(0..)
                .map(|((color, name), row)| (corner + IVec2::Y * LINE * row, *color, name.clone()));
            legend.swatches.extend(placed);
            legend.size = legend.size.max(corner + IVec2::new(width, LINE * column.len() as i32));
            corner.x += width + MARGIN;
        }
        if let Some(heading) = heading {
            legend.size = IVec2::new(legend.size.x.max(Font::SMALL.measure(heading).x), legend.size.y + HEADER);
        }
        legend
    }

    fn draw(&self, canvas: &mut Canvas, mut corner: IVec2) {
        if let Some(heading) = self.heading {
            canvas.write(heading, corner, Font::SMALL, FAINT_INK);
            corner.y += HEADER;
        }
        for y in 0..self.bar_height {
            let level = (self.bar_height - 1 - y) as usize * (LEVELS - 1) / (self.bar_height - 1) as usize;
            canvas.fill(corner + IVec2::Y * y, IVec2::new(SWATCH, 1), self.ramp[level]);
        }
        for (y, text) in &self.marks {
            canvas.fill(corner + IVec2::new(SWATCH, *y), IVec2::new(4, 1), FAINT_INK);
            canvas.write(text, corner + IVec2::new(SWATCH + 9, y - 8), Font::SMALL, INK);
        }
        for (at, color, name) in &self.swatches {
            canvas.fill(corner + at, IVec2::splat(SWATCH), BORDER);
            canvas.fill(corner + at + 1, IVec2::splat(SWATCH - 2), *color);
            canvas.write(name, corner + at + IVec2::X * (SWATCH + 8), Font::SMALL, INK);
        }
    }
}

/// Round times, each with the middle of the row of pixels that shows it.
fn time_marks(times: &[f64], height: i32) -> Vec<(i32, String)> {
    let rows = round_values([0.0, times.len() as f64 - 0.5], (height / 50).max(2), true);
    let values: Vec<f64> = rows.iter().map(|&row| times[row as usize]).collect();
    let down = |row: &f64| ((row + 0.5) * f64::from(height) / times.len() as f64) as i32;
    rows.iter().map(down).zip(alike(&values)).collect()
}

/// The multiples within a range of a round step, which divides it into at most `parts` if two marks fit then.
fn round_values([low, high]: [f64; 2], parts: i32, whole: bool) -> Vec<f64> {
    let least = (high / f64::from(parts) - low / f64::from(parts)).max(if whole { 1.0 } else { 1e-300 });
    let power = least.log10().floor() as i32;
    // Going through text gives the float nearest to the decimal, which prints as that decimal.
    let decimal = |digits: i64| format!("{digits}e{power}").parse().unwrap_or(f64::NAN);
    let digit = [1, 2, 5].into_iter().find(|&digit| decimal(digit) >= least).unwrap_or(10);
    let first = (low / decimal(digit)).floor().clamp(-1e17, 1e17) as i64;
    let multiples = (0..=i64::from(parts) + 1).map(|nth| decimal((first + nth) * digit));
    let values: Vec<f64> = multiples.filter(|value| (low..=high).contains(value)).collect();
    match values.len() {
        2.. => values,
        1 if whole => values,
        // A step that leaves fewer than two marks is over half of the range, so the next finer leaves few enough.
        _ if parts < MOST_PARTS => round_values([low, high], parts + 1, whole),
        _ => vec![low, high],
    }
}

/// Numbers with as many decimals as the longest needs, or with exponents if that would be too long.
fn alike(numbers: &[f64]) -> Vec<String> {
    let largest = numbers.iter().fold(0.0, |most, number| number.abs().max(most));
    if largest != 0.0 && !(1e-4..1e10).contains(&largest) {
        return numbers.iter().map(|number| if *number == 0.0 { "0".into() } else { format!("{number:e}") }).collect();
    }
    let decimals = |number: &f64| number.to_string().split_once('.').map_or(0, |(_, decimals)| decimals.len());
    let decimals = numbers.iter().map(decimals).max().unwrap_or(0);
    numbers.iter().map(|number| format!("{number:.decimals$}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn marks_are_round_and_written_alike() {
        let marks = |range, whole| alike(&round_values(range, 5, whole)).join(" ");
        assert_eq!(marks([0.0, 1.0], false), "0.0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(marks([0.0, 1.0], true), "0 1");
        assert_eq!(marks([-1.0, 1439.7], false), "0 500 1000");
        assert_eq!(marks([0.07, 0.31], false), "0.10 0.15 0.20 0.25 0.30");
        assert_eq!(marks([0.0, 3e-9], false), "0 1e-9 2e-9 3e-9");
        assert_eq!(marks([f64::MIN, f64::MAX], false), "-1e308 0 1e308");
    }

    #[test]
    fn every_range_gets_a_few_short_marks() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let low = (random.f64() - 0.5) * 10_f64.powi(random.i32(-12..12));
            let range = [low, low + low.abs() * (0.1 + 3.0 * random.f64())];
            let marks = alike(&round_values(range, random.i32(3..=8), false));
            let digits =
                |mark: &String| mark.split('e').next().unwrap().replace('.', "").trim_matches(['-', '0']).len();
            assert!((2..=9).contains(&marks.len()) && marks.iter().all(|mark| digits(mark) <= 3), "{marks:?}");
        }
    }
}
