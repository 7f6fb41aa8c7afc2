//! Patterns with a letter or a line for each cell: Life 1.05, Life 1.06 and plain text.

use glam::IVec2;

use super::{FURTHEST, Heading, PatternFormat, Stretch, add_cells, whole};
use crate::base::error::{Result, Source};
use crate::io::excerpt;

/// Life 1.05 has pictures, each of which a `#P` line places. Life 1.06 has each live cell's coordinates.
pub(super) fn read_life(source: &Source, heading: &mut Heading) -> Result<Vec<Stretch>> {
    let (mut runs, mut at) = (Vec::new(), IVec2::ZERO);
    for line in source.text.lines().map(str::trim) {
        if let Some(corner) = line.strip_prefix("#P") {
            at = if corner.is_empty() { at } else { point(source, corner)? };
        } else if let Some(rule) = line.strip_prefix("#R") {
            heading.read_rule(source, rule)?;
        } else if line.starts_with(|first: char| first == '-' || first.is_ascii_digit()) {
            add_cells(&mut runs, point(source, line)?, 1, 1).map_err(|cause| source.error(line, cause))?;
        } else if !line.is_empty() && !line.starts_with('#') {
            add_row(source, line, at, &mut runs)?;
            at.y += 1;
        }
    }
    heading.format = PatternFormat::Other;
    Ok(heading.place(runs))
}

/// One picture, with comments after `!`.
pub(super) fn read_picture(source: &Source, heading: &mut Heading) -> Result<Vec<Stretch>> {
    let mut runs = Vec::new();
    for (y, line) in (0..).zip(source.text.lines().filter(|line| !line.starts_with('!'))) {
        add_row(source, line.trim_end(), IVec2::new(0, y), &mut runs)?;
    }
    heading.format = PatternFormat::Other;
    Ok(runs)
}

fn point(source: &Source, text: &str) -> Result<IVec2> {
    match text.split_whitespace().collect::<Vec<_>>()[..] {
        [x, y] => Ok(IVec2::new(whole(source, x, -FURTHEST)?, whole(source, y, -FURTHEST)?)),
        _ => Err(source.error(text, format!("expected x and y, not {}", excerpt(text.trim())))),
    }
}

/// A number repeats the letter after it, as in David Bell's form of plain text.
fn add_row(source: &Source, line: &str, mut at: IVec2, runs: &mut Vec<Stretch>) -> Result<()> {
    for piece in line.split_inclusive(|letter: char| !letter.is_ascii_digit()) {
        let (count, letter) = piece.split_at(piece.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(0));
        let length = if count.is_empty() { 1 } else { whole(source, count, 1)? };
        match letter {
            "." | " " => {}
            "*" | "O" | "o" => add_cells(runs, at, length, 1).map_err(|cause| source.error(piece, cause))?,
            _ => {
                let cause = format!("{} has no meaning here in a pattern", excerpt(letter));
                return Err(source.error(letter, cause).help("dead cells are `.`, and live ones `O` or `*`"));
            }
        }
        at.x = at.x.saturating_add(length);
    }
    Ok(())
}
