//! Lists of edges: a row for each, with two names and perhaps a weight.

use std::borrow::Cow;

use super::number::parse_number;
use super::table::{Row, Table};
use super::text::warn;
use crate::base::error::{Error, Result};

const TAILS: [&str; 9] = ["from", "source", "src", "origin", "tail", "from_id", "node1", "start", "focal"];
const HEADS: [&str; 11] =
    ["to", "target", "dst", "destination", "dest", "head", "to_id", "node2", "end", "neighbor", "neighbour"];
const WEIGHTS: [&str; 3] = ["weight", "weights", "vicinity"];

/// What an edge allows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum EdgeKind {
    Both,
    /// The head may read the tail.
    Read,
    /// The tail may suggest to the head.
    Suggest,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Edge<'a> {
    pub(crate) from: &'a str,
    pub(crate) to: &'a str,
    pub(crate) weight: f64,
    pub(crate) relation: EdgeKind,
}

/// What a file says of its graph.
pub(crate) enum GraphPart<'a> {
    /// A cell, which may have no edges.
    Cell(&'a str),
    Edge(Edge<'a>),
}

impl<'a> GraphPart<'a> {
    /// An edge that allows both reading and suggesting.
    pub(super) fn edge(from: &'a str, to: &'a str, weight: f64) -> Self {
        Self::Edge(Edge { from, to, weight, relation: EdgeKind::Both })
    }
}

/// Takes each part of a graph. The reader points its errors at the part.
pub(super) type AddPart<'a> = &'a mut dyn FnMut(GraphPart<'_>) -> Result<()>;

struct EdgeColumns {
    ends: [usize; 2],
    weight: Option<usize>,
    relation: Option<usize>,
}

pub(super) fn read_edges(table: &Table, add: AddPart<'_>) -> Result<()> {
    let first = table.header();
    let width = first.cells().count();
    // A data frame's row numbers have no name, or in Parquet this one.
    let is_index = |column: usize| matches!(first.text(column), "" | "Unnamed: 0" | "__index_level_0__");
    let named = (table.column(&TAILS)?, table.column(&HEADS)?);
    let is_focal = named.0.is_some_and(|column| first.text(column).eq_ignore_ascii_case("focal"));
    let (ends, has_header) = match named {
        // In PySAL's tables, the focal region reads its neighbours.
        (Some(focal), Some(neighbor)) if is_focal => ([neighbor, focal], true),
        (Some(from), Some(to)) => ([from, to], true),
        (None, None) if is_adjacency_matrix(table) => {
            let error = Error::input("this is an adjacency matrix, not a list of edges");
            return Err(first.locate(0, error.help("give a row for each edge, under the header `from,to,weight`")));
        }
        (None, None) if width >= 3 && is_index(0) => ([1, 2], true),
        (None, None) if width >= 2 => ([0, 1], is_header(table)),
        _ => return Err(first.locate(0, Error::input("a list of edges needs a header with both `from` and `to`"))),
    };
    let columns = match has_header {
        true => EdgeColumns { ends, weight: table.column(&WEIGHTS)?, relation: table.column(&["relation"])? },
        false => EdgeColumns { ends, weight: (width > 2).then_some(2), relation: None },
    };
    let is_used = |column| ends.contains(&column) || [columns.weight, columns.relation].contains(&Some(column));
    let mut unused = (0..width).filter(|&column| !is_used(column) && !is_index(column)).peekable();
    let file = table.name();
    if named.0.is_none() && has_header && unused.peek().is_some() {
        let [from, to] = ends.map(|column| first.text(column));
        warn(format_args!(
            "the edges of {file} lead from `{from}` to `{to}`; to choose, call two columns `from` and `to`"
        ));
    }
    let is_number = |column: &usize| table.rows().take(1).any(|row| row.is_number(*column));
    if let (None, Some(column)) = (columns.weight, unused.find(is_number)) {
        let name = first.text(column);
        warn(format_args!("every edge of {file} has weight 1; to use the column `{name}`, call it `weight`"));
    }
    let rows = || (!has_header).then_some(first).into_iter().chain(table.rows());
    let has_float_ids = has_float_ids(rows().flat_map(|row| ends.map(|column| row.text(column))));
    for row in rows() {
        let edge = columns.edge(row)?;
        let [from, to] = [edge.from, edge.to].map(|name| match has_float_ids && is_float(name) {
            true => Cow::from(parse_number(name).unwrap_or_default().to_string()),
            false => name.into(),
        });
        let mut add = |part| add(part).map_err(|error| row.locate(ends[usize::from(is_focal)], error));
        if is_focal {
            add(GraphPart::Cell(&to))?;
        }
        // PySAL writes a region without neighbours as its own, with no weight.
        if !(is_focal && from == to && edge.weight == 0.0) {
            add(GraphPart::Edge(Edge { from: &from, to: &to, ..edge }))?;
        }
    }
    Ok(())
}

fn is_float(name: &str) -> bool {
    name.contains('.') || name.contains("e+")
}

/// Whether all names are whole numbers, of which only some are written as floats: `2.0` by pandas, or `1e+05` by R.
fn has_float_ids<'a>(mut names: impl Iterator<Item = &'a str>) -> bool {
    let mut kinds = [false; 2];
    let is_whole = |name| {
        kinds[usize::from(is_float(name))] = true;
        parse_number(name).is_some_and(|number| number.fract() == 0.0)
    };
    names.all(is_whole) && kinds == [true; 2]
}

/// Whether a table is square, wider than an edge needs, and all numbers but for its labels.
fn is_adjacency_matrix(table: &Table) -> bool {
    let width = table.header().cells().count();
    width > 3
        && table.rows().len() + 1 == width
        && table.rows().all(|row| (1..width).all(|column| row.is_number(column)))
}

/// Judges a first row whose names are not the usual ones.
fn is_header(table: &Table) -> bool {
    let first = table.header();
    let names_numbers = |column| !first.is_number(column) && table.rows().all(|row| row.is_number(column));
    if (table.rows().len() > 0 && (0..3).any(names_numbers)) || first.text(2).eq_ignore_ascii_case("relation") {
        return true;
    }
    let ends = [first.text(0), first.text(1)];
    if !table.rows().any(|row| ends.contains(&row.text(0)) || ends.contains(&row.text(1))) {
        let file = table.name();
        warn(format_args!("the first row of {file} is read as an edge; a header has the names `from` and `to`"));
    }
    false
}

impl EdgeColumns {
    fn edge<'a>(&self, row: Row<'a>) -> Result<Edge<'a>> {
        if let Some(&column) = self.ends.iter().find(|&&column| row.text(column).is_empty()) {
            return Err(row.locate(column, Error::input("an edge needs a name at both ends")));
        }
        let relation = match self.relation.map(|column| (column, row.text(column).to_lowercase())) {
            None => EdgeKind::Both,
            Some((column, word)) => match word.as_str() {
                "" | "both" => EdgeKind::Both,
                "read" => EdgeKind::Read,
                "suggest" => EdgeKind::Suggest,
                _ => {
                    let error = Error::input(format!("there is no relation `{word}`"));
                    return Err(row.locate(column, error.suggest(&word, ["both", "read", "suggest"])));
                }
            },
        };
        let weight = self.weight.map_or(Ok(1.0), |column| row.number(column))?;
        Ok(Edge { from: row.text(self.ends[0]), to: row.text(self.ends[1]), weight, relation })
    }
}
