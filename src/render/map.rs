//! Which block each pixel shows: squares, hexagons, or the discs of a network.

use glam::{IVec2, Vec2};

use super::blocks::Blocks;
use super::canvas::{Canvas, Font, INK, PAPER, index_in, label};
use super::colors::{ScreenColor, mixed};
use super::window::{Window, WindowForm};

const NOTHING: u32 = u32::MAX;
/// The most pixels along a block's side.
const LARGEST_BLOCK: i32 = 64;
/// The distance between rows of hexagons that are 1 wide.
const HEXAGON_ROW: f32 = 0.866_025_4;
const MOST_NAMES: usize = 100;

pub(super) struct Map {
    pub(super) size: IVec2,
    /// For each pixel.
    blocks: Vec<u32>,
    /// For each pixel, how much it is darkened by lines and names; empty if there are none.
    ink: Vec<f32>,
    /// Whether the blocks fill a rectangle.
    pub(super) is_boxed: bool,
}

impl Map {
    /// A map whose longer side is at most `room`, or one pixel for each block.
    pub(super) fn new(window: &Window, blocks: &Blocks, room: i32) -> Self {
        let scale = (room / blocks.count.max_element()).clamp(1, LARGEST_BLOCK);
        match &window.form {
            WindowForm::Network { names, edges, points } => Self::network(names, edges, points, room),
            WindowForm::Grid(plane) if plane.hexagonal && blocks.are_cells() && scale > 1 => {
                Self::hexagons(blocks, plane.region.min.y, scale)
            }
            _ => Self::boxes(blocks.count, IVec2::splat(scale)),
        }
    }

    /// A row for each of `times`. Cells are square unless that would make a sliver.
    pub(super) fn space_time(blocks: &Blocks, times: usize, room: i32) -> Self {
        let count = blocks.count.with_y(times as i32);
        let widest = (room / count).clamp(IVec2::ONE, IVec2::splat(LARGEST_BLOCK));
        Self::boxes(count, (room / 3 / count).clamp(IVec2::splat(widest.min_element()), widest))
    }

    fn boxes(count: IVec2, scale: IVec2) -> Self {
        let size = count * scale;
        let blocks = pixels(IVec2::ZERO, size).map(|at| (at.y / scale.y * count.x + at.x / scale.x) as u32).collect();
        Self { size, blocks, ink: Vec::new(), is_boxed: true }
    }

    /// Each pixel goes to the nearest centre. Rows whose y is odd lie half a cell to the right.
    fn hexagons(blocks: &Blocks, first_row: i32, scale: i32) -> Self {
        let count = blocks.count;
        let (width, top) = (scale as f32, HEXAGON_ROW * 2.0 / 3.0);
        let extent = Vec2::new(count.x as f32 + 0.5, (count.y - 1) as f32 * HEXAGON_ROW + 2.0 * top);
        let shift = |row: i32| 0.5 * ((row + first_row) & 1) as f32;
        let size = (extent * width).ceil().as_ivec2();
        let nearest = |pixel: IVec2| {
            let point = (pixel.as_vec2() + 0.5) / width - Vec2::new(0.5, top);
            let above = (point.y / HEXAGON_ROW).floor() as i32;
            let around = [above, above + 1].map(|row| {
                let left = (point.x - shift(row)).floor() as i32;
                let centre = |column: i32| Vec2::new(column as f32 + shift(row), row as f32 * HEXAGON_ROW);
                [left, left + 1].map(|column| (point.distance_squared(centre(column)), IVec2::new(column, row)))
            });
            let mut around = [around[0][0], around[0][1], around[1][0], around[1][1]];
            around.sort_by(|a, b| a.0.total_cmp(&b.0));
            let block = index_in(count, around[0].1)
                .filter(|&block| blocks.cells[block] > 0)
                .map_or(NOTHING, |block| block as u32);
            let from_border = (around[1].0 - around[0].0) / 2.0 * width;
            (block, if block == NOTHING || scale < 10 { 0.0 } else { 0.25 * steps(1.0 - from_border) })
        };
        let (blocks, ink) = pixels(IVec2::ZERO, size).map(nearest).unzip();
        Self { size, blocks, ink, is_boxed: false }
    }

    fn network(names: &[String], edges: &[[u32; 2]], points: &[Vec2], room: i32) -> Self {
        let span = (room as f32 * 0.9).min(160.0 * (names.len() as f32).sqrt());
        let radius = (disc_radius(points) * span).clamp(2.5, 14.0);
        let labels: Vec<String> = names.iter().filter(|_| names.len() <= MOST_NAMES).map(|name| label(name)).collect();
        let widest = labels.iter().map(|name| Font::SMALL.measure(name)).fold(IVec2::ZERO, IVec2::max).as_vec2();
        let margin = Vec2::new(radius.max(widest.x / 2.0), radius + widest.y) + 4.0;
        let centres: Vec<Vec2> = points.iter().map(|point| margin + point * span).collect();
        let size = (centres.iter().fold(Vec2::ZERO, |most, &centre| most.max(centre)) + margin).ceil().as_ivec2();
        let area = size.x as usize * size.y as usize;
        let mut map = Self { size, blocks: vec![NOTHING; area], ink: vec![0.0; area], is_boxed: false };
        for edge in edges {
            map.line(edge.map(|cell| centres[cell as usize]));
        }
        centres.iter().zip(0..).for_each(|(&centre, cell)| map.disc(cell, centre, radius));
        let mut taken: Vec<[Vec2; 2]> = centres.iter().map(|&centre| [centre, Vec2::splat(radius)]).collect();
        labels.iter().zip(&centres).for_each(|(name, &centre)| map.name(name, centre, radius, &mut taken));
        map
    }

    /// Writes a name below or above its disc, if it keeps clear of the boxes that are `taken`: centres and half sizes.
    fn name(&mut self, name: &str, centre: Vec2, radius: f32, taken: &mut Vec<[Vec2; 2]>) {
        let half = Font::SMALL.measure(name).as_vec2() / 2.0;
        let is_free =
            |at: &Vec2| taken.iter().all(|&[other, reach]| (at - other).abs().cmpge(reach + half - 2.0).any());
        let sides = [Vec2::Y, Vec2::NEG_Y].map(|side| centre + side * (radius + half.y));
        if let Some(at) = sides.into_iter().find(is_free) {
            Font::SMALL.trace(name, (at - half).as_ivec2(), |at, share| self.darken(at, share));
            taken.push([at, half + Vec2::X * 8.0]);
        }
    }

    fn darken(&mut self, at: IVec2, share: f32) {
        if let Some(index) = index_in(self.size, at) {
            self.ink[index] = self.ink[index].max(share);
        }
    }

    fn line(&mut self, [from, to]: [Vec2; 2]) {
        let length = (to - from).abs().max_element().ceil().max(1.0);
        let across = if (to - from).abs().max_position() == 0 { IVec2::Y } else { IVec2::X };
        let normal = (to - from).normalize_or_zero().perp();
        for step in 0..=length as i32 {
            let on = from.lerp(to, step as f32 / length).as_ivec2();
            for at in [on - across, on, on + across] {
                self.darken(at, 0.3 * steps(1.1 - (at.as_vec2() + 0.5 - from).dot(normal).abs()));
            }
        }
    }

    /// The outline hides the disc's jagged edge.
    fn disc(&mut self, cell: u32, centre: Vec2, radius: f32) {
        let reach = IVec2::splat(radius as i32 + 3);
        for at in pixels(centre.as_ivec2() - reach, 2 * reach) {
            let outside = (at.as_vec2() + 0.5).distance(centre) - radius;
            if let Some(index) = index_in(self.size, at).filter(|_| outside < 0.0) {
                (self.blocks[index], self.ink[index]) = (cell, 0.0);
            }
            self.darken(at, 0.85 * steps(1.15 - outside.abs()));
        }
    }

    /// Blocks beyond the end of `colors` stay blank.
    pub(super) fn paint(&self, canvas: &mut Canvas, corner: IVec2, colors: &[ScreenColor]) {
        let width = self.size.x as usize;
        let rows = canvas.pixels.chunks_exact_mut(canvas.size.x as usize).skip(corner.y as usize);
        for (y, (row, blocks)) in rows.zip(self.blocks.chunks_exact(width)).enumerate() {
            let row = &mut row[corner.x as usize..];
            for (pixel, &block) in row.iter_mut().zip(blocks) {
                *pixel = colors.get(block as usize).copied().unwrap_or(PAPER);
            }
            let ink = self.ink.get(y * width..(y + 1) * width).unwrap_or_default();
            row.iter_mut()
                .zip(ink)
                .filter(|(_, ink)| **ink > 0.0)
                .for_each(|(pixel, &ink)| *pixel = mixed(*pixel, INK, ink));
        }
    }
}

/// A radius at which most of the discs at `points` keep clear of each other.
pub(super) fn disc_radius(points: &[Vec2]) -> f32 {
    let others = |cell: usize| points.iter().enumerate().filter(move |&(other, _)| other != cell);
    let nearest = |cell: usize| others(cell).map(|(_, other)| other.distance(points[cell])).fold(1.0, f32::min);
    let mut gaps: Vec<f32> = (0..points.len()).map(nearest).collect();
    gaps.sort_by(f32::total_cmp);
    (0.28 * gaps[gaps.len() / 2]).clamp(0.006, 0.05)
}

/// Rounds a share to a few steps, which keeps a GIF's palette small.
fn steps(share: f32) -> f32 {
    (share.clamp(0.0, 1.0) * 6.0).round() / 6.0
}

fn pixels(corner: IVec2, size: IVec2) -> impl Iterator<Item = IVec2> {
    (0..size.y).flat_map(move |y| (0..size.x).map(move |x| corner + IVec2::new(x, y)))
}

/// How much each block faces a light in the top left, from -1 to 1, given its height.
pub(super) fn lighting(heights: &[f64], count: IVec2) -> Vec<f32> {
    let height = |at: IVec2| index_in(count, at).map(|index| heights[index]).filter(|height| height.is_finite());
    let rise = |at: IVec2, step: IVec2| match [at - step, at, at + step].map(height) {
        [Some(before), _, Some(after)] => (after - before) / 2.0,
        [Some(before), Some(after), None] | [None, Some(before), Some(after)] => after - before,
        _ => 0.0,
    };
    let rises: Vec<f64> = pixels(IVec2::ZERO, count).map(|at| rise(at, IVec2::X) + rise(at, IVec2::Y)).collect();
    let usual = (rises.iter().map(|rise| rise * rise).sum::<f64>() / rises.len() as f64).sqrt().max(1e-300);
    rises.iter().map(|rise| ((rise / usual / 2.0).tanh() * 16.0).round() as f32 / 16.0).collect()
}

pub(super) fn lit(color: ScreenColor, light: f32) -> ScreenColor {
    if light > 0.0 { mixed(color, PAPER, 0.3 * light) } else { mixed(color, [0; 3], -0.45 * light) }
}
