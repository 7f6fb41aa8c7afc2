//! A run's aggregates as charts.

use serde_json::{Value as Json, json};

use crate::base::error::Result;
use crate::base::field::{FieldInfo, Kind, Value};
use crate::render::colors::{Scale, ScreenColor};
use crate::render::source::RecordedSpace;

const MOST_POINTS: usize = 2000;
const SUM: ScreenColor = [50, 100, 170];
const EXTREMES: [(&str, ScreenColor); 2] = [("min", [60, 150, 140]), ("max", [225, 110, 40])];

/// The times of the aggregates, and charts for each of `fields`. A vast background would flatten the other counts, so
/// its own is hidden at first if the space `is_cropped`.
pub(super) fn curves(source: &RecordedSpace, fields: &[usize], scales: &[Scale], is_cropped: bool) -> Result<Json> {
    let (rows, stride) = thinned_rows(source)?;
    let column = |column: usize| rows.iter().map(|row| row.get(1 + column).copied()).collect::<Vec<_>>();
    let series = |name: &str, color: ScreenColor, at: usize, hidden: bool| {
        let values = column(at);
        json!({ "name": name, "color": color, "values": values, "hidden": hidden })
    };
    let charts = |(&field, scale): (&usize, &Scale)| {
        let (info, background) = (&source.space.fields[field], source.space.background[field].as_i64());
        let first = source.aggregate_owners().take_while(|&owner| owner < field).count();
        let chart =
            |what: &str, series: Vec<Json>| json!({ "title": format!("{}: {what}", info.name), "series": series });
        if source.presence_field() == Some(field) {
            return Vec::new();
        }
        if matches!(info.kind, Kind::Category(_) | Kind::Bool) {
            let count = |(&color, class): (&ScreenColor, i64)| {
                let name = info.show(Value::Int(class));
                series(&name, color, first + class as usize, is_cropped && class == background)
            };
            return vec![chart("cells in each class", scale.colors.iter().zip(0..).map(count).collect())];
        }
        let extremes = EXTREMES.iter().zip(first + 1..).map(|(&(name, color), at)| series(name, color, at, false));
        vec![chart("sum", vec![series("sum", SUM, first, false)]), chart("least and greatest", extremes.collect())]
    };
    let mut charts: Vec<Vec<Json>> = fields.iter().zip(scales).map(charts).collect();
    let mut globals = Vec::new();
    for (at, FieldInfo { name, .. }) in
        source.space.aggregates.iter().enumerate().skip(source.aggregate_owners().count())
    {
        let chart = |title: &str| json!({ "title": title, "series": [series(name, SUM, at, false)] });
        match source.space.changes_structure && name == "cells" {
            true => charts.iter_mut().for_each(|charts| charts.push(chart("cells that exist"))),
            false => globals.push(chart(name)),
        }
    }
    Ok(json!({
        "times": rows.iter().map(|row| row[0]).collect::<Vec<_>>(),
        "stride": stride,
        "charts": charts,
        "globals": globals,
    }))
}

/// The rows of aggregates that are charted, each with its time first, and their stride.
fn thinned_rows(source: &RecordedSpace) -> Result<(Vec<Vec<f64>>, usize)> {
    let mut points = Thinned::default();
    for rows in source.run.aggregates(source.space)? {
        let rows = rows?;
        for (row, &time) in rows.times.iter().enumerate() {
            let values = rows.columns.iter().map(|column| column.get(row).as_f64());
            points.push([source.units(time)].into_iter().chain(values).collect());
        }
    }
    Ok(points.finish())
}

/// Keeps every so many points of a chart, and the last.
#[derive(Default)]
pub(super) struct Thinned {
    kept: Vec<Vec<f64>>,
    last: Option<Vec<f64>>,
    halvings: u32,
    seen: usize,
}

impl Thinned {
    pub(super) fn push(&mut self, point: Vec<f64>) {
        self.last = Some(point);
        self.kept.extend(self.last.take_if(|_| self.seen.is_multiple_of(1 << self.halvings)));
        self.seen += 1;
        if self.kept.len() > MOST_POINTS {
            self.kept = self.kept.drain(..).step_by(2).collect();
            self.halvings += 1;
        }
    }

    /// The points, and how many each stands for.
    pub(super) fn finish(mut self) -> (Vec<Vec<f64>>, usize) {
        self.kept.extend(self.last);
        (self.kept, 1 << self.halvings)
    }
}
