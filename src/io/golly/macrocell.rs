//! Macrocell files: a quadtree in which equal squares are written once. A few lines can stand for any number of cells,
//! so those are counted before any is listed.

use super::{Heading, PatternFormat, Stretch, add_cells, letters};
use crate::base::error::{Result, Source};
use crate::io::{check_fits, excerpt};

/// The root's side is at most 2 to this power.
const MOST_LEVELS: u32 = 62;
const MOST_LIVE_CELLS: u64 = 1 << 27;
/// The level of a picture of 8 by 8 cells.
const PICTURE_LEVEL: u32 = 3;

enum Content {
    /// A bit for each cell, in reading order.
    Picture(u64),
    /// In reading order: states at level 1, and above it squares by their number from 1, or 0 for an empty one.
    Quarters([u32; 4]),
}

struct Square {
    /// Its side is 2 to this power.
    level: u32,
    live_cells: u64,
    content: Content,
}

pub(super) fn read(source: &Source, heading: &mut Heading) -> Result<Vec<Stretch>> {
    let (mut squares, mut last) = (Vec::new(), "");
    for line in source.text.lines().map(str::trim).filter(|line| !line.is_empty()).skip(1) {
        if let Some(rule) = line.strip_prefix("#R") {
            heading.read_rule(source, rule)?;
        } else if let Some(generation) = line.strip_prefix("#G") {
            heading.read_generation(generation);
        } else if !line.starts_with('#') {
            let is_picture = line.starts_with(['.', '*', '$']);
            squares.push(if is_picture { read_picture(source, line)? } else { read_quarters(source, line, &squares)? });
            last = line;
        }
    }
    let mut runs = Vec::new();
    if let Some(root) = squares.last() {
        if root.live_cells > MOST_LIVE_CELLS {
            return Err(
                source.error(last, format!("the pattern has more than the limit of {MOST_LIVE_CELLS} live cells"))
            );
        }
        check_fits(format_args!("the pattern in {}", source.name), 4 * root.live_cells * size_of::<Stretch>() as u64)?;
        // The bottom right quarter starts at (0, 1).
        let corner = [0, 1].map(|middle| middle - (1 << (root.level - 1)));
        root.list(&squares, corner, &mut runs).map_err(|cause| source.error(last, cause))?;
    }
    heading.format = PatternFormat::Other;
    Ok(heading.place(runs))
}

fn read_picture(source: &Source, line: &str) -> Result<Square> {
    let (mut bits, mut x, mut y) = (0_u64, 0_usize, 0_usize);
    for (written, letter) in letters(line) {
        match letter {
            '$' => (x, y) = (0, y + 1),
            '.' => x += 1,
            '*' if x < 8 && y < 8 => (bits, x) = (bits | 1 << (8 * y + x), x + 1),
            '*' => return Err(source.error(written, "this cell lies outside its square of 8 by 8")),
            _ => return Err(source.error(written, format!("expected `.`, `*` or `$`, not {}", excerpt(written)))),
        }
    }
    Ok(Square { level: PICTURE_LEVEL, live_cells: bits.count_ones().into(), content: Content::Picture(bits) })
}

fn read_quarters(source: &Source, line: &str, earlier: &[Square]) -> Result<Square> {
    let numbers: Option<Vec<u32>> = line.split_whitespace().take(5).map(|word| word.parse().ok()).collect();
    let Some(&[level @ 1..=MOST_LEVELS, a, b, c, d]) = numbers.as_deref() else {
        return Err(source.error(line, format!("expected a level from 1 to {MOST_LEVELS} and four whole numbers")));
    };
    let mut live_cells = 0_u64;
    for quarter in [a, b, c, d].into_iter().filter(|&quarter| quarter != 0) {
        live_cells = live_cells.saturating_add(match earlier.get(quarter as usize - 1) {
            _ if level == 1 && quarter <= 255 => 1,
            _ if level == 1 => return Err(source.error(line, "a state is at most 255")),
            Some(square) if square.level == level - 1 => square.live_cells,
            _ => {
                return Err(source.error(line, format!("no square {quarter} of level {} comes before this", level - 1)));
            }
        });
    }
    Ok(Square { level, live_cells, content: Content::Quarters([a, b, c, d]) })
}

impl Square {
    fn list(&self, squares: &[Self], [x, y]: [i64; 2], runs: &mut Vec<Stretch>) -> Result<(), String> {
        let add = |runs: &mut _, cell: [i64; 2], state| {
            add_cells(runs, cell.map(|along| along.try_into().unwrap_or(i32::MAX)).into(), 1, state)
        };
        match self.content {
            _ if self.live_cells == 0 => {}
            Content::Picture(bits) => {
                for place in (0..64).filter(|place| bits >> place & 1 == 1) {
                    add(runs, [x + place % 8, y + place / 8], 1)?;
                }
            }
            Content::Quarters(quarters) => {
                let half = 1 << (self.level - 1);
                for (place, quarter) in (0..).zip(quarters).filter(|&(_, quarter)| quarter != 0) {
                    let corner = [x + place % 2 * half, y + place / 2 * half];
                    match self.level {
                        1 => add(runs, corner, quarter as u8)?,
                        _ => squares[quarter as usize - 1].list(squares, corner, runs)?,
                    }
                }
            }
        }
        Ok(())
    }
}
