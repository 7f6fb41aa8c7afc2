//! Tables with named columns, from CSV as people save it, or from Parquet.

use std::path::Path;

use csv::{ReaderBuilder, StringRecord};
use rustc_hash::FxHashSet;

use super::compressed::read_unpacked;
use super::number::{Notation, counts_from, is_number};
use super::text::{decode, excerpt, warn};
use crate::base::error::{Error, Result, Source};
use crate::base::field::{FieldInfo, Kind, Value};

/// How many lines are looked at to find the separator.
const SAMPLE_LINES: usize = 50;

/// A header and rows of trimmed text. Titles, comments and blank rows are left out.
pub(crate) struct Table {
    /// Has no text if the file is not text.
    source: Source,
    /// The cells of all rows, the header first.
    cells: StringRecord,
    lines: Vec<RowExtent>,
    notation: Notation,
}

#[derive(Clone, Copy)]
struct RowExtent {
    first_cell: usize,
    width: usize,
    /// The byte of the text at which it starts, or else its number.
    place: usize,
}

/// A row of a [`Table`]. Cells past its end are empty.
#[derive(Clone, Copy)]
pub(crate) struct Row<'a> {
    table: &'a Table,
    line: RowExtent,
}

impl Table {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::from_bytes(path, read_unpacked(path)?)
    }

    pub(super) fn from_bytes(path: &Path, bytes: Vec<u8>) -> Result<Self> {
        if bytes.starts_with(b"PAR1") {
            return super::parquet::read::text_table(path, bytes);
        }
        Self::parse(decode(path, bytes)?)
    }

    pub(super) fn new(name: String) -> Self {
        let source = Source { name, text: String::new() };
        Self { source, cells: StringRecord::new(), lines: Vec::new(), notation: Notation::Point }
    }

    /// Adds a row, unless it is blank.
    pub(super) fn push<'a>(&mut self, place: usize, cells: impl Iterator<Item = &'a str>) {
        let (first_cell, mut width) = (self.cells.len(), 0);
        for (index, cell) in cells.map(str::trim).enumerate() {
            // The CSV reader sees no quotes that come after padding.
            let cell = cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell);
            self.cells.push_field(cell);
            width = if cell.is_empty() { width } else { index + 1 };
        }
        if width > 0 {
            self.lines.push(RowExtent { first_cell, width, place });
        }
    }

    pub(crate) fn parse(source: Source) -> Result<Self> {
        let mut table = Self::new(source.name.clone());
        let separator = separator(&source.text);
        match separator {
            Some(separator) => table.push_records(&source, separator)?,
            None => (source.text.lines().filter(|line| !is_remark(line)))
                .for_each(|line| table.push(source.span_of(line).start, words(line))),
        }
        table.source = source;
        if table.lines.is_empty() {
            return Err(Error::input(format!("{} is empty", table.source.name)));
        }
        let titles = (0..table.lines.len().min(SAMPLE_LINES)).take_while(|&line| table.is_title(line)).count();
        table.lines.drain(..titles);
        table.head_row_names(separator == Some(b','));
        table.notation = Notation::of(table.cells.iter(), separator == Some(b';'));
        table.check_widths()?;
        Ok(table)
    }

    fn push_records(&mut self, source: &Source, separator: u8) -> Result<()> {
        let text = &source.text;
        let mut builder = ReaderBuilder::new();
        let mut reader = builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
        let mut record = StringRecord::new();
        while reader.read_record(&mut record).map_err(|cause| Error::cannot_read(source.name.as_ref(), cause))? {
            let (start, end) = (record.position().map_or(0, csv::Position::byte), reader.position().byte());
            let written = text.get(start as usize..end as usize).unwrap_or_default().trim_start_matches('\n');
            if record.as_slice().contains('\n') && written.matches('"').count() % 2 == 1 {
                return Err(source.error(written, "a quotation mark in this row is never closed"));
            }
            if !is_remark(written) {
                self.push(source.span_of(written).start, record.iter());
            }
        }
        Ok(())
    }

    /// A title is narrower than the column names that follow it.
    fn is_title(&self, line: usize) -> bool {
        let width = self.lines[line].width;
        let mut later = self.lines[line + 1..].iter().take(SAMPLE_LINES).map(|&line| Row { table: self, line });
        let wider = later.find(|row| row.line.width != width).filter(|row| row.line.width > width);
        wider.is_some_and(|row| {
            let is_next = row.line.place == self.lines[line + 1].place;
            (width == 1 || is_next) && !row.cells().any(is_number)
        })
    }

    /// R's `write.table` leaves out the heading of the rows' names. This gives them an empty one.
    fn head_row_names(&mut self, has_commas: bool) {
        let mut names = FxHashSet::default();
        let has_name = |row: Row<'_>| row.line.width == self.lines[0].width + 1 && names.insert(row.text(0).to_owned());
        if self.rows().len() == 0 || !self.rows().all(has_name) {
            return;
        }
        // Between commas, a cell too many is more often half of a number.
        let is_quoted = |line: &RowExtent| self.source.text[line.place..].starts_with('"');
        let is_evident =
            self.lines.iter().all(is_quoted) && (!has_commas || self.rows().take(1).all(|row| row.text(0) == "1"));
        if !is_evident {
            if !self.has_row_numbers() || (has_commas && self.may_have_decimal_commas()) {
                return;
            }
            warn(format_args!(
                "the rows of {} have one cell more than its header, so the first is taken for the row's number, as R \
                 writes it; `row.names = FALSE` leaves that out",
                self.name()
            ));
        }
        let header: Vec<String> = self.header().cells().map(str::to_owned).collect();
        self.push(self.lines[0].place, std::iter::once("").chain(header.iter().map(String::as_str)));
        self.lines.swap_remove(0);
    }

    /// Whether the rows begin with 1, 2, 3 and so on, under a header that has no number.
    fn has_row_numbers(&self) -> bool {
        counts_from(1, self.rows().map(|row| row.text(0))) && !self.header().cells().any(is_number)
    }

    fn may_have_decimal_commas(&self) -> bool {
        let numbers = || self.rows().flat_map(|row| row.cells().skip(1)).filter(|cell| is_number(cell));
        numbers().next().is_some() && !numbers().any(|number| number.contains('.'))
    }

    fn check_widths(&self) -> Result<()> {
        let width = self.header().line.width;
        let Some(row) = self.rows().find(|row| row.line.width > width) else { return Ok(()) };
        let cause = format!("this row has {} cells, and the first has {width}", row.line.width);
        let help = "give each column a heading (in R, save with `row.names = FALSE`), and put quotes round a cell that \
                    has the separator in it";
        Err(row.locate(width, Error::input(cause).help(help)))
    }

    pub(crate) fn name(&self) -> &str {
        &self.source.name
    }

    pub(crate) fn header(&self) -> Row<'_> {
        Row { table: self, line: self.lines[0] }
    }

    /// The rows below the header.
    pub(crate) fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + Clone {
        self.lines[1..].iter().map(|&line| Row { table: self, line })
    }

    /// The column with the earliest of `names` that any has, whatever its case. Two of that name are refused.
    pub(crate) fn column(&self, names: &[&str]) -> Result<Option<usize>> {
        let (header, plain) = (self.header(), |name: &str| name.to_lowercase().replace([' ', '-'], "_"));
        for name in names {
            let mut found = (0..header.line.width).filter(|&column| plain(header.text(column)) == plain(name));
            match (found.next(), found.next()) {
                (_, Some(again)) => {
                    return Err(header.locate(again, Error::input(format!("two columns are called `{name}`"))));
                }
                (Some(column), _) => return Ok(Some(column)),
                _ => {}
            }
        }
        Ok(None)
    }

    pub(crate) fn require(&self, name: &str) -> Result<usize> {
        let missing = || Error::input(format!("the table has no column `{name}`")).suggest(name, self.header().cells());
        self.column(&[name])?.ok_or_else(|| self.header().locate(0, missing()))
    }
}

fn is_remark(line: &str) -> bool {
    line.starts_with("# ") || line.trim_end() == "#" || line.starts_with("sep=")
}

/// The parts of a line that spaces divide, except between quotes.
pub(super) fn words(line: &str) -> impl Iterator<Item = &str> {
    let (mut is_quoted, has_pairs) = (false, line.matches('"').count().is_multiple_of(2));
    let ends_word = move |letter: char| {
        is_quoted ^= has_pairs && letter == '"';
        letter.is_whitespace() && !is_quoted
    };
    line.split(ends_word).filter(|word| !word.is_empty())
}

/// The mark that most lines have outside quotes; none if only spaces divide the lines evenly.
fn separator(text: &str) -> Option<u8> {
    let lines: Vec<&str> =
        text.lines().filter(|line| !line.trim().is_empty() && !is_remark(line)).take(SAMPLE_LINES).collect();
    let has = |line: &str, mark: u8| line.split('"').step_by(2).any(|bare| bare.as_bytes().contains(&mark));
    let count = |mark: u8| lines.iter().filter(|line| has(line, mark)).count();
    // The last of equals wins, and a comma beside another mark is a decimal one.
    let mark = [b',', b'|', b'\t', b';'].into_iter().max_by_key(|&mark| count(mark))?;
    let counts: Vec<usize> = lines.iter().map(|line| words(line).count()).collect();
    let (&first, &last) = (counts.first()?, counts.last()?);
    let begins_as_r =
        lines[0].starts_with('"') || (first > 1 && lines.get(1).is_some_and(|line| line.starts_with("1 ")));
    let heads_row_names = begins_as_r && first + 1 == last;
    let is_even = last > 1 && (first == last || heads_row_names) && counts[1..].iter().all(|&count| count == last);
    (2 * count(mark) >= lines.len() || !is_even).then_some(mark)
}

impl<'a> Row<'a> {
    pub(crate) fn text(&self, column: usize) -> &'a str {
        if column < self.line.width { &self.table.cells[self.line.first_cell + column] } else { "" }
    }

    pub(crate) fn cells(self) -> impl Iterator<Item = &'a str> + Clone {
        (0..self.line.width).map(move |column| self.text(column))
    }

    /// Whether a cell is written as a number.
    pub(crate) fn is_number(&self, column: usize) -> bool {
        is_number(self.text(column))
    }

    pub(crate) fn number(&self, column: usize) -> Result<f64> {
        self.table.notation.parse(self.text(column)).map_err(|error| self.locate(column, error))
    }

    /// A cell as a value of `field`: a number, a category's name, `true` or `false`.
    pub(crate) fn value(&self, column: usize, field: &FieldInfo) -> Result<Value> {
        let text = self.text(column);
        let value = match (text.parse(), &field.kind) {
            (_, Kind::Category(names)) if names.iter().any(|name| name == text) => field.accept_word(text),
            (Ok(whole), _) => field.accept(Value::Int(whole)),
            (_, Kind::Category(_) | Kind::Bool) if !is_number(text) => field.accept_word(text),
            _ => field.accept(Value::Float(self.number(column)?)),
        };
        value.map_err(|error| self.locate(column, error))
    }

    /// Points an error at a cell.
    pub(crate) fn locate(&self, column: usize, error: Error) -> Error {
        let source = &self.table.source;
        if source.text.is_empty() {
            let name = excerpt(self.table.header().text(column));
            return match self.line.place {
                0 => error.in_place(&source.name),
                row => error.in_place(format_args!("{}, row {row}, column {name}", source.name)),
            };
        }
        let mut span = self.line.place..self.line.place;
        for cell in self.cells().take(column + 1) {
            let line = source.text[span.end..].lines().next().unwrap_or_default();
            if let Some(offset) = line.find(cell) {
                span = span.end + offset..span.end + offset + cell.len();
            }
        }
        error.at(source, span)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> Result<Table> {
        Table::parse(Source { name: "t.csv".into(), text: text.into() })
    }

    #[test]
    fn every_way_of_saving_gives_the_same_rows() {
        for text in [
            "time,who\n1.5,a\n4,b",
            "Events of May\n\nTime , Who,\n1.5, \"a\",\n,,\n4,b,\n",
            "sep=;\nEvents;\ntime;who\n1,5;a\n4;b\n",
            "# by hand, today\nwho\ttime\na\t1,5\nb\t4\n",
            "time  who\n 1.5  a\n 4    b\n",
            "time who\n1 1.5 a\n2 4 b\n",
            "time\twho\n1\t1.5\ta\n2\t4\tb\n",
            "time;who\n1;1,5;a\n2;4;b\n",
            "time,who\n1,1.5,a\n2,4,b\n",
        ] {
            let table = parse(text).unwrap();
            let (time, who) = (table.require("time").unwrap(), table.require("who").unwrap());
            let rows: Vec<_> = table.rows().map(|row| (row.number(time).unwrap(), row.text(who))).collect();
            assert_eq!(rows, [(1.5, "a"), (4.0, "b")], "{text}");
        }
    }

    #[test]
    fn faults_are_refused_at_their_cell() {
        for (text, place) in [
            ("who,time\n\n11,1x\n", "t.csv:3:4"),
            ("who,time\na,1,5\n", "t.csv:2:5"),
            ("time,rain\n1,0,5\n2,3,5\n", "t.csv:2:5"),
            ("time\train\n1\t0\t5\n3\t4\t6\n", "t.csv:2:5"),
            ("who,time\n\"a,1\nb,2\n", "t.csv:2:1"),
            ("time,Time\n1,2\n", "t.csv:1:6"),
        ] {
            let first_time = |table: Table| table.rows().next().unwrap().number(table.require("time")?);
            let shown = parse(text).and_then(first_time).unwrap_err().to_string();
            assert!(shown.contains(place), "{shown}");
        }
    }
}
