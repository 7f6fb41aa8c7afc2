//! Parameters that follow a column of a table: `rain = { series = "rain.csv", column = "mm" }`.

use super::context::Context;
use super::node::Node;
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Kind, Value};
use crate::base::time::Time;
use crate::io::{Row, Table, warn};
use crate::run::TimeSeries;
use crate::space::Dials;

const KEYS: [&str; 5] = ["series", "column", "time", "interpolate", "every"];

impl<'a> Context<'a> {
    /// Reads the series for the dial with an index, whose parameter has this type and default.
    pub(super) fn series(
        &mut self,
        node: &'a Node,
        dial: usize,
        info: &FieldInfo,
        default: Value,
    ) -> Result<TimeSeries> {
        let table = Table::read(&self.path(node.allow(&KEYS)?.require("series")?)?)?;
        let time = table.require(node.read("time", Node::text)?.unwrap_or("time"))?;
        let column = match node.read("column", Node::text)? {
            Some(name) => table.require(name)?,
            None => evident_column(&table, time, &info.name)?,
        };
        let read = |row: Row<'_>| match row.number(time)? {
            units if units.is_finite() => Ok((units, row.value(column, info)?)),
            _ => Err(row.locate(time, Error::input("a time must be a finite number"))),
        };
        let mut rows = table.rows().map(read).collect::<Result<Vec<_>>>()?;
        rows.sort_by(|one, other| one.0.partial_cmp(&other.0).expect("the times are finite"));
        let &(first, _) = rows.first().ok_or_else(|| node.error(format!("{} has no rows", table.name())))?;
        if self.until.is_some_and(|until| self.settings.resolution.units(until) < first) {
            warn(format_args!(
                "{} starts at time {first}, after the run has ended, so `{}` keeps its default",
                table.name(),
                info.name
            ));
        }
        let is_interpolated = node.read("interpolate", Node::flag)?.unwrap_or(false);
        if is_interpolated && info.kind != Kind::Float {
            let error = node
                .require("interpolate")?
                .error(format!("`{}` must be {}, and so changes in steps", info.name, info.kind));
            return Err(error.help("a parameter is a float if its default has a decimal point"));
        }
        let every = node.read("every", |every| match every.time(self.settings.resolution)? {
            Time::ZERO => Err(every.expected("positive")),
            interval => Ok(interval),
        })?;
        Ok(TimeSeries { dial, rows, default, is_interpolated, every })
    }
}

/// Tries a model at the lowest and the highest value of a series, so that one which it refuses is found before the run.
pub(super) fn try_extremes(series: &TimeSeries, dials: &Dials, attempt: impl Fn() -> Result<()>) -> Result<()> {
    let by_value = |one: &&(f64, Value), other: &&(f64, Value)| one.1.as_f64().total_cmp(&other.1.as_f64());
    let first = dials.get(series.dial);
    for &(time, value) in series.rows.iter().min_by(by_value).into_iter().chain(series.rows.iter().max_by(by_value)) {
        dials.set(series.dial, value);
        attempt().map_err(|error| error.context(format_args!("in the row of the series for time {time}")))?;
    }
    dials.set(series.dial, first);
    Ok(())
}

/// The column that is named as the parameter is, or else the only one besides the time.
fn evident_column(table: &Table, time: usize, name: &str) -> Result<usize> {
    let others = table.header().cells().enumerate().filter(|&(column, heading)| column != time && !heading.is_empty());
    match (table.column(&[name])?, &others.collect::<Vec<_>>()[..]) {
        (Some(column), _) | (_, &[(column, _)]) => Ok(column),
        _ => table.require(name).map_err(|error| error.help("say which to take, as in `column = \"mm\"`")),
    }
}
