//! Matrices of numbers, as spreadsheets, numpy, R and people write them.

use super::number::{Notation, counts_from, is_number};
use super::table::words;
use super::text::{check_fits, warn};
use crate::base::error::{Error, Result, Source};

/// What programs write where a number is missing. A line with one of these is data, and never a title or comment.
const MISSING: [&str; 11] = ["nan", "na", "n/a", "inf", "-inf", "null", "#n/a", "#div/0!", "#value!", "#ref!", "#num!"];

#[derive(Clone, Copy, PartialEq)]
enum Separator {
    Mark(char),
    Spaces,
}

impl Separator {
    fn of(line: &str) -> Self {
        let line = line.trim();
        let words = || words(line);
        // In `1.500, 2.250` the comma divides, although `1.500,` alone could be a number.
        let stands_alone = |word: &str| word.trim_matches(',') == word && is_number(word.trim_matches('"'));
        let commas_are_decimal = words().nth(1).is_some() && words().all(stands_alone);
        match [';', '|', ',', '\t']
            .into_iter()
            .find(|&mark| line.contains(mark) && !(mark == ',' && commas_are_decimal))
        {
            Some('\t') if line.split('\t').any(|cell| cell.trim().contains(' ')) => Self::Spaces,
            Some(mark) => Self::Mark(mark),
            None => Self::Spaces,
        }
    }

    /// Replaces `cells` with those of a line, without quotes, padding or empty ones at the end.
    fn split<'a>(self, line: &'a str, cells: &mut Vec<&'a str>) {
        let bare = |cell: &'a str| cell.trim().trim_matches('"').trim();
        cells.clear();
        let mut quoted = false;
        match self {
            Self::Spaces => cells.extend(words(line).map(bare)),
            Self::Mark(mark) => {
                let ends_cell = |letter: char| {
                    quoted ^= letter == '"';
                    letter == mark && !quoted
                };
                cells.extend(line.split(ends_cell).map(bare));
            }
        }
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    }

    fn cells(self, line: &str) -> Vec<&str> {
        let mut cells = Vec::new();
        self.split(line, &mut cells);
        cells
    }
}

fn stands_for_number(cell: &str) -> bool {
    is_number(cell) || MISSING.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

fn has_content(line: &&str) -> bool {
    let is_mark = |letter: char| letter.is_whitespace() || ",;|\"".contains(letter);
    let first = line.split(is_mark).find(|word| !word.is_empty());
    first.is_some_and(|word| !word.starts_with('#') || stands_for_number(word))
}

/// Whether a line above the numbers is a title or column names, and not a row with a slip in it.
fn is_heading(cells: &[&str], width: usize) -> bool {
    let numbers = cells.iter().filter(|cell| stands_for_number(cell)).count();
    let first = cells.iter().find(|cell| !cell.is_empty()).copied().unwrap_or_default();
    let is_slip = |cell: &str| cell.starts_with(|letter: char| letter.is_ascii_digit()) && !cell.contains(' ');
    let few_numbers = 2 * numbers < cells.len() || (cells.len() != width && numbers <= 2);
    few_numbers && !stands_for_number(first) && !is_slip(first)
}

/// Whether a line names all columns but the first, as pandas and R do when that one labels the rows.
fn labels_rows(cells: &[&str], width: usize) -> bool {
    match cells {
        ["", names @ ..] if cells.len() == width => {
            counts_from(0, names.iter().copied())
                || names.iter().all(|name| !name.is_empty() && !stands_for_number(name))
        }
        ["V1", ..] | ["X1", "X2", ..] => cells.len() + 1 == width,
        _ => false,
    }
}

/// The width of a matrix, and its numbers in reading order.
pub(crate) fn parse_matrix(source: &Source) -> Result<(usize, Vec<f64>)> {
    let mut lines: Vec<&str> = source.text.lines().filter(has_content).collect();
    let is_numeric = |line: &&&str| Separator::of(line).cells(line).iter().all(|cell| is_number(cell));
    let Some(&sample) = lines.iter().take(20).find(is_numeric).or(lines.last()) else {
        return Err(Error::input(format!("{} is empty: it has no numbers", source.name)));
    };
    let separator = Separator::of(sample);
    let full_width = separator.cells(sample).len();
    let (mut headings, mut labels) = (0, 0);
    for (line, next) in lines.iter().zip(&lines[1..]) {
        let cells = separator.cells(line);
        if matches!(cells[..], ["x", "y", _, ..] | ["X", "Y", _, ..]) {
            return Err(Error::input(format!("{} is a table with a row for each cell, not a matrix", source.name))
                .help("give a line for each row of the grid, with a number for each column"));
        }
        // R quotes the name of each column and row, and no number.
        let is_of_r = cells.len() + 1 == full_width
            && line.matches('"').count() == 2 * cells.len()
            && next.starts_with('"')
            && next.matches('"').count() == 2;
        // Without quotes, its rows count from 1. Between spaces, the names could be the words of a title.
        let is_of_bare_r = || {
            let labels =
                lines[headings + 1..].iter().map(|line| separator.cells(line).first().copied().unwrap_or_default());
            let are_names = cells.len() > 1 && cells.iter().all(|name| !name.is_empty() && !stands_for_number(name));
            separator != Separator::Spaces && cells.len() + 1 == full_width && are_names && counts_from(1, labels)
        };
        match is_of_r || is_of_bare_r() || labels_rows(&cells, full_width) {
            true => labels = 1,
            false if is_heading(&cells, full_width) => {}
            false => break,
        }
        headings += 1;
    }
    lines.drain(..headings);
    let margin = separator.cells(lines[0]).iter().take_while(|cell| cell.is_empty()).count();
    let rows = MatrixRows { source, lines, separator, labels, margin };
    let (width, numbers) = rows.numbers()?;
    if labels + margin == 0 && width > 1 && rows.lines.len() > 1 {
        rows.check_numbering(width, &numbers, headings > 0)?;
    }
    Ok((width, numbers))
}

struct MatrixRows<'a> {
    source: &'a Source,
    lines: Vec<&'a str>,
    separator: Separator,
    /// How many columns label the rows.
    labels: usize,
    /// How many columns on the left of the first row are empty.
    margin: usize,
}

impl MatrixRows<'_> {
    fn notation(&self) -> Notation {
        let commas_in_cells = if self.separator == Separator::Mark(',') { '"' } else { ',' };
        if !self.lines.iter().any(|line| line.contains(commas_in_cells)) {
            return Notation::Point;
        }
        let cells = self.lines.iter().flat_map(|line| self.separator.cells(line));
        Notation::of(cells, self.separator == Separator::Mark(';'))
    }

    /// pandas numbers the columns and rows, in a way that can also be a fair row or column of values.
    fn check_numbering(&self, width: usize, numbers: &[f64], has_heading: bool) -> Result<()> {
        let Self { source, lines, separator, .. } = self;
        let rows = || lines.iter().map(|line| separator.cells(line));
        let (top, left) = (separator.cells(lines[0]), || rows().map(|cells| cells[0]));
        let counts_rows = || counts_from(0, left()) || (has_heading && counts_from(1, left()));
        let (what, others, [skipped_rows, skipped_columns]) = match () {
            () if counts_from(0, top.iter().copied()) && (width > 2 || numbers.iter().any(|&number| number > 1.0)) => {
                ("row", "columns", [1, 0])
            }
            () if lines.len() > 2 && counts_rows() => ("column", "rows", [0, 1]),
            () => return Ok(()),
        };
        let remedy = format!("delete it if it numbers the {others}; if not, write its first number as `{}.0`", top[0]);
        let has_fraction = |cell: &&str| cell.contains(['.', ',']);
        if rows().skip(skipped_rows).all(|cells| cells[skipped_columns..].iter().all(has_fraction)) {
            return Err(source
                .error(top[0], format!("the first {what} counts, and is not written as the cells are"))
                .help(remedy));
        }
        warn(format_args!("the first {what} of {} counts, and is read as cells: {remedy}", source.name));
        Ok(())
    }

    fn numbers(&self) -> Result<(usize, Vec<f64>)> {
        let Self { source, lines, separator, .. } = self;
        let has_margin = |line: &&str| separator.cells(line).iter().take(self.margin).all(|cell| cell.is_empty());
        let skipped = if self.margin > 0 && lines.iter().all(has_margin) { self.margin } else { self.labels };
        let width = separator.cells(lines[0]).len().saturating_sub(skipped);
        if width == 0 {
            return Err(source.error(lines[0], "this row has no numbers"));
        }
        // Every number takes two bytes of text, so a long first row cannot claim more than the file holds.
        let count = width.saturating_mul(lines.len()).min(source.text.len() / 2 + 1);
        check_fits(&source.name, 8 * count as u64)?;
        let (notation, mut numbers, mut cells) = (self.notation(), Vec::with_capacity(count), Vec::new());
        for line in lines {
            separator.split(line, &mut cells);
            let cells = cells.get(skipped..).unwrap_or_default();
            for cell in cells {
                numbers.push(notation.parse(cell).map_err(|error| error.at(source, source.span_of(cell)))?);
            }
            if cells.len() != width {
                let cause =
                    format!("the matrix is ragged: this row has {} numbers, and the first has {width}", cells.len());
                return Err(source.error(line, cause));
            }
        }
        Ok((width, numbers))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<(usize, Vec<f64>)> {
        parse_matrix(&Source { name: "m.csv".into(), text: text.into() })
    }

    #[test]
    fn every_way_of_saving_gives_the_same_matrix() {
        for text in [
            "1.5,2,-3\n4,5,1006",
            "1.5, 2, -3,\n\n,,\n4, 5, 1.006e3,\n",
            "1.500, 2.000, -3.000\n4.000, 5.000, 1006.000\n",
            "1.5 ,2 ,-3\n4 ,5 ,1006\n",
            "Hot bed, 2024\n1,5;2;-3\n4;5;1.006,0\n",
            "sep=;\n1.5;2;\u{2212}3\n4;5;+1006\n",
            "# saved by numpy\n  1.5   2    -3\n  4     5  1006\n",
            "Bed of 2 rows\n1,5 2 -3\n4 5 1006\n",
            "1,5\t2\t-3\n4\t5\t1006\t\n",
            "\"1,5\",\"2\",\"-3\"\n\"4\",\"5\",\"1006\"\n",
            "1.5,2,-3\n4,5,\"1,006\"\n",
            ",0,1,2\n0,1.5,2,-3\n1,4,5,1006\n",
            "\"\",\"V1\",\"V2\",\"V3\"\n\"1\",1.5,2,-3\n\"2\",4,5,1006\n",
            ",,,\n,1.5,2,-3\n,4,5,1006\n",
            "a\tb\tc\n1\t1.5\t2\t-3\n2\t4\t5\t1006\n",
            "X1 X2 X3\n1 1.5 2 -3\n2 4 5 1006\n",
            "a,b,c\n1.5,2,-3\n4,5,1006\n",
        ] {
            assert_eq!(parse(text).unwrap(), (3, vec![1.5, 2.0, -3.0, 4.0, 5.0, 1006.0]), "{text}");
        }
    }

    #[test]
    fn a_slip_is_refused_at_its_place_and_never_taken_for_a_title() {
        for (text, cause, place) in [
            ("1,2,3\n4,5\n", "ragged", "m.csv:2:1"),
            ("1,2\n4,5,6\n", "ragged", "m.csv:2:1"),
            ("O,2,3\n4,5,6\n", "`O` is not", "m.csv:1:1"),
            ("1,x,y\n4,5,6\n", "`x` is not", "m.csv:1:3"),
            ("3O0\n300\n", "`3O0` is not", "m.csv:1:1"),
            ("nan,nan\n1,2\n", "`nan` is not", "m.csv:1:1"),
            ("#N/A,2\n1,2\n", "`#N/A` is not", "m.csv:1:1"),
            ("1,2,3\n4,,6\n", "missing", "m.csv:2:3"),
            (",2,3\n4,5,6\n", "missing", "m.csv:1:1"),
            ("1,2\n3,1e999\n", "finite", "m.csv:2:3"),
            ("1,234\t5\n6\t7\n", "thousands", "m.csv:1:1"),
            ("1,5;2.5\n", "decimal point", "m.csv:1:5"),
            ("a,b\nc,d\n", "`c` is not", "m.csv:2:1"),
            ("\n\n", "empty", "m.csv"),
        ] {
            let shown = parse(text).unwrap_err().to_string();
            assert!(shown.contains(cause) && shown.contains(place), "{text}: {shown}");
        }
    }
}
