//! Numbers as spreadsheets write them, with a decimal point or a decimal comma.

use super::text::excerpt;
use crate::base::error::{Error, Result};

/// A finite number with a decimal point.
#[inline]
pub(crate) fn parse_number(text: &str) -> Option<f64> {
    let with_typographic_minus = || text.contains('\u{2212}').then(|| text.replace('\u{2212}', "-").parse().ok())?;
    text.parse().ok().or_else(with_typographic_minus).filter(|number: &f64| number.is_finite())
}

/// What a file's numbers show about the comma. One file has one convention.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Notation {
    Point,
    Comma,
    /// Every comma could be a decimal mark or could group thousands.
    Unclear,
}

impl Notation {
    /// Judges by the cells of a file. Semicolons between cells are the sign of a decimal comma.
    pub(super) fn of<'a>(cells: impl Iterator<Item = &'a str>, semicolons: bool) -> Self {
        let mut notation = Self::Point;
        let mut points = false;
        for cell in cells.filter(|cell| cell.contains([',', '.'])) {
            match (read(cell, '.', ',').is_some(), read(cell, ',', '.').is_some()) {
                (false, true) if cell.contains(',') => return Self::Comma,
                (true, true) if cell.contains(',') => notation = if semicolons { Self::Comma } else { Self::Unclear },
                (true, false) => points = true,
                _ => {}
            }
        }
        if points && notation == Self::Unclear { Self::Point } else { notation }
    }

    #[inline]
    pub(super) fn parse(self, cell: &str) -> Result<f64> {
        let number = match self {
            Self::Point => parse_number(cell).or_else(|| read(cell, '.', ',')),
            Self::Comma => read(cell, ',', '.'),
            Self::Unclear => parse_number(cell),
        };
        number.ok_or_else(|| self.refusal(cell))
    }

    #[cold]
    fn refusal(self, cell: &str) -> Error {
        let shown = excerpt(cell);
        match self {
            _ if cell.is_empty() => Error::input("a number is missing"),
            Self::Comma if is_number(cell) => {
                Error::input(format!("{shown} has a decimal point, but other numbers here have a decimal comma"))
            }
            Self::Unclear if is_number(cell) => {
                Error::input(format!("the comma in {shown} could be a decimal mark or could group thousands"))
                    .help("write numbers with a decimal point and no grouping")
            }
            _ => Error::input(format!("{shown} is not a finite number")),
        }
    }
}

/// Whether a cell is a number in either notation.
pub(super) fn is_number(cell: &str) -> bool {
    read(cell, '.', ',').or_else(|| read(cell, ',', '.')).is_some()
}

/// Whether cells are written `first`, `first + 1` and so on.
pub(super) fn counts_from<'a>(first: usize, cells: impl IntoIterator<Item = &'a str>) -> bool {
    cells.into_iter().zip(first..).all(|(cell, index)| cell.parse() == Ok(index))
}

/// Reads a number with this decimal mark, whose whole part may be in groups of three.
fn read(cell: &str, decimal: char, group: char) -> Option<f64> {
    let is_group = |letter: char| letter == group || matches!(letter, '\u{a0}' | '\u{202f}' | '\'' | '\u{2019}');
    let (whole, fraction) = cell.split_once(decimal).unwrap_or((cell, ""));
    if let Some((first, rest)) = whole.split_once(is_group) {
        let first = first.trim_start_matches(['-', '+', '\u{2212}']);
        let is_triple = |digits: &str| digits.len() == 3 && digits.bytes().all(|digit| digit.is_ascii_digit());
        if !(1..=3).contains(&first.len()) || first.starts_with('0') || !rest.split(is_group).all(is_triple) {
            return None;
        }
    }
    let mark = if whole.len() < cell.len() { "." } else { "" };
    parse_number(&[&whole.replace(is_group, ""), mark, fraction].concat())
}
