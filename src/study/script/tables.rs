//! The CSV files that a script reads and writes.

use std::sync::Arc;

use rhai::{Array, Dynamic, Engine, Map};

use super::Study;
use crate::base::error::{Error, Result};
use crate::base::monitor::Log;
use crate::io::{Row, Table, extension, write_whole};
use crate::rules::Outcome;

/// A column holds integers if all of its cells do, or else floats if all do, or else text. Empty cells hold nothing.
fn read(table: &Table) -> Result<Array> {
    let names: Vec<&str> = table.header().cells().collect();
    let mut rows = vec![Map::new(); table.rows().len()];
    for (column, &name) in names.iter().enumerate().filter(|(_, name)| !name.is_empty()) {
        table.require(name)?;
        let filled = || table.rows().filter(|row| !row.text(column).is_empty());
        let int = |row: Row<'_>| row.text(column).parse::<i64>().ok();
        let (is_int, is_number) = (filled().all(|row| int(row).is_some()), filled().all(|row| row.is_number(column)));
        for (row, map) in table.rows().zip(&mut rows) {
            let value = match row.text(column) {
                "" => Dynamic::UNIT,
                _ if is_int => int(row).unwrap_or(0).into(),
                _ if is_number => row.number(column)?.into(),
                text => text.into(),
            };
            map.insert(name.into(), value);
        }
    }
    Ok(rows.into_iter().map(Dynamic::from_map).collect())
}

fn as_cell(value: &Dynamic) -> String {
    match (value.as_float(), value.to_string()) {
        (Ok(float), _) => format!("{float:?}"),
        // A spreadsheet would take such text for a formula.
        (_, text) if value.is_string() && text.starts_with(['=', '+', '-', '@', '\t', '\r']) => format!("'{text}"),
        (_, text) => text,
    }
}

fn save(study: &Study, name: &str, header: &[Dynamic], rows: &[Dynamic]) -> Result<()> {
    let cells = |row: &Dynamic| match (row.as_array_ref(), row.as_map_ref()) {
        (Ok(values), _) if values.len() == header.len() => Ok(values.iter().map(as_cell).collect()),
        (_, Ok(map)) => {
            Ok(header.iter().map(|name| map.get(name.to_string().as_str()).map_or_else(String::new, as_cell)).collect())
        }
        _ => Err(Error::input(format!("each row must be a map, or an array of {} values, not {row}", header.len()))),
    };
    let rows: Vec<Vec<String>> = rows.iter().map(cells).collect::<Result<_>>()?;
    if extension(name.as_ref()) != "csv" {
        return Err(Error::input(format!("a table's name must end in .csv, which \"{name}\" does not")));
    }
    let path = study.claim(name)?;
    if path.exists() && !study.launch.options.overwrite {
        let help = "choose another `--out`, or replace it with `--overwrite`";
        return Err(Error::input(format!("{} exists already", path.display())).help(help));
    }
    write_whole(&path, |file| {
        let mut writer = csv::Writer::from_writer(file);
        let mut write = || -> csv::Result<()> {
            writer.write_record(header.iter().map(as_cell))?;
            rows.iter().try_for_each(|row| writer.write_record(row))?;
            Ok(writer.flush()?)
        };
        write().map_err(|cause| Error::cannot_write(&path, cause))
    })
}

pub(super) fn register(engine: &mut Engine, study: &Arc<Study>) {
    let [reader, of_maps, of_arrays] = [(); 3].map(|()| study.clone());
    engine.register_fn("read_table", move |path: &str| -> Outcome<Array> {
        let path = reader.beside(path);
        if !["csv", "tsv", "parquet"].contains(&extension(&path).as_str()) {
            return Err(Error::input("a script can only read tables that end in .csv, .tsv or .parquet").into());
        }
        // A script may read a table again after it has changed.
        let monitor = reader.launch.options.monitor.with_log(Log::default());
        Ok(read(&monitor.lend(|| Table::read(&path))?)?)
    });
    engine.register_fn("save_table", move |name: &str, rows: Array| -> Outcome<()> {
        let maps = rows.iter().filter_map(|row| row.as_map_ref().ok());
        let keys: std::collections::BTreeSet<_> = maps.flat_map(|map| Vec::from_iter(map.keys().cloned())).collect();
        Ok(save(&of_maps, name, &Vec::from_iter(keys.iter().map(|key| key.as_str().into())), &rows)?)
    });
    engine.register_fn("save_table", move |name: &str, header: Array, rows: Array| -> Outcome<()> {
        Ok(save(&of_arrays, name, &header, &rows)?)
    });
}
