//! Patterns in the formats that Golly reads, placed where Golly places them.

mod macrocell;
mod mcell;
mod plain;
mod rle;
mod surface;

use std::ops::Range;
use std::path::Path;

use glam::IVec2;

use super::text::{decode, excerpt};
use super::{extension, read_unpacked, unpacked_name};
use crate::base::error::{Result, Source};
pub(crate) use surface::{BoundedGrid, Seam};

const EXTENSIONS: [&str; 6] = ["rle", "mc", "lif", "life", "cells", "mcl"];
/// The furthest that a pattern reaches along an axis, and the furthest that it lies from the origin.
const FURTHEST: i32 = 1 << 28;

/// A row of cells in one state other than 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stretch {
    /// From the top left corner of the pattern's box.
    pub(crate) start: IVec2,
    pub(crate) length: i32,
    pub(crate) state: u8,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum PatternFormat {
    #[default]
    Rle,
    MCell,
    Other,
}

#[derive(Debug)]
pub(crate) struct Pattern {
    pub(crate) source: Source,
    pub(crate) heading: Heading,
    /// The box that the heading declares, or else the one that the cells fill.
    pub(crate) size: IVec2,
    pub(crate) runs: Vec<Stretch>,
}

/// What a file says besides its cells.
#[derive(Debug, Default)]
pub(crate) struct Heading {
    pub(crate) format: PatternFormat,
    pub(crate) size: Option<IVec2>,
    /// Golly's coordinates of the top left corner.
    pub(crate) position: Option<IVec2>,
    /// Where the rule is written, without its suffix.
    pub(crate) rule: Option<Range<usize>>,
    pub(crate) bounds: Option<BoundedGrid>,
    /// The pattern was saved in an odd generation, which matters to a rule whose background flashes.
    pub(crate) is_odd: bool,
}

impl Pattern {
    /// Whether a file has the name of a pattern, packed or not.
    pub(crate) fn is_named_by(path: &Path) -> bool {
        EXTENSIONS.contains(&extension(&unpacked_name(path)).as_str())
    }

    /// The first line tells the format, since the extensions of old collections often do not.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let (source, kind) = (decode(path, read_unpacked(path)?)?, extension(&unpacked_name(path)));
        let reader = match source.text.trim_start() {
            text if text.starts_with("[M") => macrocell::read,
            text if text.starts_with("#MCell") => mcell::read,
            text if text.starts_with("#Life 1.0") && !text.contains("\nx = ") => plain::read_life,
            _ if kind == "rle" => rle::read,
            text if text.starts_with("#P") || text.starts_with("#Life") => plain::read_life,
            text if text.starts_with('!') || kind == "cells" => plain::read_picture,
            _ => rle::read,
        };
        Self::read_with(reader, source)
    }

    pub(crate) fn parse_rle(source: Source) -> Result<Self> {
        Self::read_with(rle::read, source)
    }

    fn read_with(reader: fn(&Source, &mut Heading) -> Result<Vec<Stretch>>, source: Source) -> Result<Self> {
        let mut heading = Heading::default();
        let runs = reader(&source, &mut heading)?;
        let size = heading.size.filter(|size| size.min_element() > 0).unwrap_or_else(|| filled(&runs).end);
        Ok(Self { source, heading, size, runs })
    }
}

impl Heading {
    /// Reads a rule with the suffix for its grid, as in `B3/S23:T20,10`. Both are slices of `source`.
    fn read_rule(&mut self, source: &Source, written: &str) -> Result<()> {
        let written = written.trim();
        let starts_remark = |&(at, _): &(usize, _)| written[at..].trim_start().starts_with(char::is_alphabetic);
        let end = written.match_indices([' ', '\t']).find(starts_remark).map_or(written.len(), |(at, _)| at);
        let written = written[..end].trim_end_matches(',');
        let (rule, suffix) = written.split_once(':').unwrap_or((written, ""));
        self.rule = Some(source.span_of(rule.trim())).filter(|span| !span.is_empty());
        if !suffix.trim().is_empty() {
            self.bounds = BoundedGrid::read(source, suffix.trim(), rule)?;
        }
        Ok(())
    }

    fn read_generation(&mut self, written: &str) {
        let last_digit = written.trim_start().bytes().take_while(u8::is_ascii_digit).last();
        self.is_odd = last_digit.is_some_and(|digit| digit % 2 == 1);
    }

    /// Makes cells in Golly's coordinates start from their own top left corner.
    fn place(&mut self, mut runs: Vec<Stretch>) -> Vec<Stretch> {
        let corner = filled(&runs).start;
        runs.iter_mut().for_each(|run| run.start -= corner);
        self.position = Some(corner);
        runs
    }
}

/// The box around all cells.
fn filled(runs: &[Stretch]) -> Range<IVec2> {
    let start = runs.iter().map(|run| run.start).reduce(IVec2::min);
    let end = runs.iter().map(|run| run.start + IVec2::new(run.length, 1)).reduce(IVec2::max);
    start.unwrap_or_default()..end.unwrap_or_default()
}

/// Adds live cells to the last run if they continue it. The error is for the caller to place.
fn add_cells(runs: &mut Vec<Stretch>, start: IVec2, length: i32, state: u8) -> Result<(), String> {
    if start.min_element() < -FURTHEST || start.saturating_add(IVec2::new(length, 1)).max_element() > FURTHEST {
        return Err(format!("the pattern reaches further than the limit of {FURTHEST} cells"));
    }
    match runs.last_mut() {
        Some(last) if last.state == state && last.start + IVec2::X * last.length == start => last.length += length,
        _ => runs.push(Stretch { start, length, state }),
    }
    Ok(())
}

/// The whole number in `text`, a slice of `source`.
fn whole(source: &Source, text: &str, least: i32) -> Result<i32> {
    text.trim().parse().ok().filter(|number| (least..=FURTHEST).contains(number)).ok_or_else(|| {
        source.error(text, format!("expected a whole number from {least} to {FURTHEST}, not {}", excerpt(text)))
    })
}

/// The letters of a text, each as a slice for errors to point at.
fn letters(text: &str) -> impl Iterator<Item = (&str, char)> {
    let slices = text.matches(|letter: char| !letter.is_whitespace());
    slices.map(|written| (written, written.chars().next().unwrap_or_default()))
}
