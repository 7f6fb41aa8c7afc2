//! A map with its title, time, legend and notes.

use glam::IVec2;

use super::canvas::{Canvas, FAINT_INK, Font, INK, label};
use super::colors::{LEVELS, NOT_FINITE, Scale, ScreenColor, Steps, share_of};
use super::map::Map;

const MARGIN: i32 = 16;
const HEADER: i32 = 30;
const LINE: i32 = 22;
const SWATCH: i32 = 16;
const BORDER: ScreenColor = [187; 3];

/// The words round a map.
pub(super) struct Captions {
    pub(super) field: String,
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
    pub(super) fn new(map: Map, scale: &Scale, captions: &Captions) -> Self {
        let marks = if captions.has_time_axis { time_marks(&captions.times, map.size.y) } else { Vec::new() };
        let axis = widest(marks.iter().map(|(_, text)| text), Font::SMALL) + if marks.is_empty() { 0 } else { 10 };
        let corner = IVec2::new(MARGIN + axis, MARGIN + HEADER);
        let legend = Legend::new(scale, map.size.y);
        let legend_corner = corner + IVec2::new(map.size.x + MARGIN, 0);

        let (field, model) = (label(&captions.field), label(&captions.model));
        let clocks: Vec<String> = alike(&captions.times).iter().map(|time| format!("t = {time}")).collect();
        let model_corner = IVec2::new(corner.x + Font::BOLD.measure(&field).x + 12, MARGIN);
        let (titles_end, clock) = (model_corner.x + Font::LARGE.measure(&model).x, widest(&clocks, Font::LARGE));
        let clock_corner = IVec2::new((corner.x + map.size.x - clock).max(titles_end + MARGIN), MARGIN);

        let notes_corner = corner + IVec2::new(0, map.size.y.max(legend.size.y) + 8);
        let ends =
            [legend_corner.x + legend.size.x, clock_corner.x + clock, corner.x + widest(&captions.notes, Font::SMALL)];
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
        legend.draw(&mut backdrop, legend_corner);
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
struct Legend<'a> {
    size: IVec2,
    ramp: &'a [ScreenColor],
    bar_height: i32,
    marks: Vec<(i32, String)>,
    swatches: Vec<(IVec2, ScreenColor, String)>,
}

impl<'a> Legend<'a> {
    fn new(scale: &'a Scale, room: i32) -> Self {
        let mut legend = Self { size: IVec2::ZERO, ramp: &[], bar_height: 0, marks: Vec::new(), swatches: Vec::new() };
        let mut entries: Vec<(ScreenColor, String)> = Vec::new();
        match &scale.steps {
            Steps::Classes { names, .. } => {
                entries.extend(scale.colors.iter().copied().zip(names.iter().map(|name| label(name))))
            }
            &Steps::Ramp { whole, .. } => {
                let (range, height) = (scale.range(), room.clamp(120, 320));
                let values = round_values(range, height / 40, whole);
                let down = |&value: &f64| ((1.0 - share_of(value, range)) * f64::from(height - 1)).round() as i32;
                legend.marks = values.iter().map(down).zip(alike(&values)).collect();
                (legend.ramp, legend.bar_height) = (&scale.colors, height);
                legend.size =
                    IVec2::new(SWATCH + 9 + widest(legend.marks.iter().map(|(_, text)| text), Font::SMALL), height + 8);
                entries.extend(scale.set_apart().map(|(value, color)| (color, value.to_string())));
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
        legend
    }

    fn draw(&self, canvas: &mut Canvas, corner: IVec2) {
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

/// The multiples within a range of a round step, which divides it into at most `parts`.
fn round_values([low, high]: [f64; 2], parts: i32, whole: bool) -> Vec<f64> {
    let least = (high / f64::from(parts) - low / f64::from(parts)).max(if whole { 1.0 } else { 1e-300 });
    let power = least.log10().floor() as i32;
    // Going through text gives the float nearest to the decimal, which prints as that decimal.
    let decimal = |digits: i64| format!("{digits}e{power}").parse().unwrap_or(f64::NAN);
    let digit = [1, 2, 5].into_iter().find(|&digit| decimal(digit) >= least).unwrap_or(10);
    let first = (low / decimal(digit)).floor().clamp(-1e17, 1e17) as i64;
    let multiples = (0..=i64::from(parts) + 1).map(|nth| decimal((first + nth) * digit));
    let values: Vec<f64> = multiples.filter(|value| (low..=high).contains(value)).collect();
    if values.len() >= 2 || whole && !values.is_empty() { values } else { vec![low, high] }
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
}
