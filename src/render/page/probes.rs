//! A run's probes as charts.

use serde_json::{Value as Json, json};

use super::curves::Thinned;
use crate::base::error::Result;
use crate::render::colors::{Scale, Steps};
use crate::render::source::RecordedSpace;

/// More would not be told apart.
const MOST_PROBES: usize = 20;

/// The times at which probes changed, and charts for each of `fields`; nothing if there are no probes.
pub(super) fn probes(source: &RecordedSpace, fields: &[usize], scales: &[Scale]) -> Result<Json> {
    let probes = &source.space.probes[..source.space.probes.len().min(MOST_PROBES)];
    if probes.is_empty() {
        return Ok(Json::Null);
    }
    // A point has its time, and then each field's value at each probe.
    let (mut points, mut point) = (Thinned::default(), vec![f64::NAN; 1 + fields.len() * probes.len()]);
    let mut move_on = |point: &mut Vec<f64>, time: f64| {
        if point[0] < time {
            points.push(point.clone());
        }
        point[0] = point[0].max(time);
    };
    for rows in source.run.probes(source.space, fields)? {
        let rows = rows?;
        for (row, (&time, position)) in rows.times.iter().zip(&rows.positions).enumerate() {
            let probe = position.x as usize;
            if probe < probes.len() {
                move_on(&mut point, source.units(time));
                let values = point[1 + probe..].iter_mut().step_by(probes.len());
                values.zip(&rows.columns).for_each(|(value, column)| *value = column.get(row).as_f64());
            }
        }
    }
    move_on(&mut point, source.units(source.end));
    points.push(point);
    let (points, stride) = points.finish();

    let charts = |(place, (&field, scale)): (usize, (&usize, &Scale))| {
        let name = &source.space.fields[field].name;
        let series = |probe: usize| {
            let values = points.iter().map(|point| point[1 + place * probes.len() + probe] - super::least(scale));
            let color = colorous::TABLEAU10[probe % colorous::TABLEAU10.len()].into_array();
            json!({ "name": probes[probe].name, "color": color, "values": Vec::from_iter(values), "hidden": false })
        };
        let band = |probe: usize| {
            let title = format!("{name} at {}", probes[probe].name);
            json!({ "title": title, "series": [series(probe)], "field": place })
        };
        match scale.steps {
            Steps::Classes { .. } => (0..probes.len()).map(band).collect(),
            Steps::Ramp { .. } => {
                let all = Vec::from_iter((0..probes.len()).map(series));
                vec![json!({ "title": name, "series": all, "isStepped": true })]
            }
        }
    };
    Ok(json!({
        "times": Vec::from_iter(points.iter().map(|point| point[0])),
        "stride": stride,
        "charts": Vec::from_iter(fields.iter().zip(scales).enumerate().map(charts)),
    }))
}
