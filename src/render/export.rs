//! One field at one time, with every cell's exact value, for other programs.

use std::io::Write;
use std::path::Path;

use super::playback::Playback;
use super::source::{RecordedSpace, RunChoice};
use super::target::write_raster;
use super::window::{CrossSection, Window, refuse_coordinates};
use crate::base::error::{Error, Result};
use crate::base::field::{Kind, Value};
use crate::base::monitor::warn;
use crate::base::time::Time;
use crate::io::geo::{Georeference, Raster, write_ascii_grid, write_geotiff};
use crate::io::{check_fits, extension, write_whole};
use crate::run::record::GridInfo;
use crate::topology::Region;

/// A grid that leaves out its background is cropped to what was reached if it has more cells than this.
const MOST_CELLS_UNCROPPED: u64 = 1 << 26;
const MOST_CELLS: u64 = 1 << 32;
/// Beyond this, not every integer is a float.
const LARGEST_EXACT: u64 = 1 << 53;

/// Writes the file, and says what is in it.
pub(crate) fn export(choice: &RunChoice, field: Option<&str>, out: &Path) -> Result<String> {
    let format = extension(out);
    if !["tif", "tiff", "asc", "csv"].contains(&format.as_str()) {
        return Err(Error::input("a field is exported as .tif, .asc or .csv").in_place(out.display()));
    }
    let run = choice.open(out)?;
    let source = choice.source(&run)?;
    let (field, time) = (source.field(field)?, source.instant(choice.time, "--time")?);
    let info = &source.space.fields[field];
    let mut said = format!("Wrote {}: {} at time {}", out.display(), info.name, source.units(time));
    let Some(grid) = &source.space.grid else {
        if format != "csv" {
            return Err(Error::input("the cells of a graph make no raster").help("export them as .csv"));
        }
        refuse_coordinates(choice)?;
        return write_table(&source, field, time, out).map(|cells| format!("{said}, {cells} cells"));
    };
    let is_large = |region: Region| region.size.x as u64 * region.size.y as u64 > MOST_CELLS_UNCROPPED;
    let plane = CrossSection::new(&source, grid, choice, is_large, false)?;
    said += &format!(", {}", plane.describe());
    let raster = raster(&source, grid, plane, field, time)?;
    match format.as_str() {
        "csv" => write_matrix(out, &raster)?,
        "asc" => write_raster(out, &raster, &run, write_ascii_grid)?,
        _ => write_raster(out, &raster, &run, write_geotiff)?,
    }
    if let Kind::Category(names) = &info.kind {
        let codes: Vec<String> = names.iter().enumerate().map(|(code, name)| format!("{code} {name}")).collect();
        said += &format!("\nCodes: {}", codes.join(", "));
    }
    said.extend(raster.nodata.map(|marker| format!("\nNo data: {}", number(marker))));
    Ok(said)
}

fn raster(source: &RecordedSpace, grid: &GridInfo, plane: CrossSection, field: usize, time: Time) -> Result<Raster> {
    let (info, background) = (&source.space.fields[field], source.space.background[field]);
    let (cells, what) = (plane.region.volume(), format!("a raster of {}", plane.describe()));
    let smaller = |error: Error| error.help("choose a part with `--region`");
    if cells > MOST_CELLS {
        return Err(smaller(Error::input(format!("{what} is over the limit of {MOST_CELLS} cells"))));
    }
    check_fits(what, 12 * cells).map_err(smaller)?;
    if plane.hexagonal {
        warn("a raster has square cells, so odd rows lose their shift of half a cell");
    }
    let place = Georeference::of_run(source.space.georeference.as_ref()).filter(|_| plane.axes == [0, 1]);
    let georeference = place.map(|place| place.shifted(plane.flat(plane.region.min - grid.bounds.min).as_dvec2()));

    let window = Window::of_plane(plane);
    let width = window.size.x as usize;
    let is_inexact = |value| matches!(value, Value::Int(int) if int.unsigned_abs() > LARGEST_EXACT);
    let (mut values, mut inexact) = (vec![background.as_f64(); cells as usize], is_inexact(background));
    Playback::new(source, &[field], time)?.advance(time, |rows, row, _| {
        if let Some(spot) = window.spot(rows.positions[row]) {
            let value = rows.columns[0].get(row);
            values[window.place_of(spot)] = value.as_f64();
            inexact |= is_inexact(value);
        }
    })?;
    window.for_each_hole(source, |spot| values[window.place_of(spot)] = f64::NAN)?;
    if inexact && values.iter().any(|value| value.abs() >= LARGEST_EXACT as f64) {
        return Err(Error::input(format!("`{}` has whole numbers beyond 2^53, which a raster would round", info.name))
            .help("read them from the run's Parquet files"));
    }
    Ok(Raster { georeference, ..Raster::from_values(width, values, info.kind != Kind::Float) })
}

/// The shortest text that reads back as the same number.
fn number(value: f64) -> String {
    if value.fract() == 0.0 && value.abs() <= LARGEST_EXACT as f64 { value.to_string() } else { format!("{value:?}") }
}

/// A matrix such as a scenario reads, with the top row first.
fn write_matrix(path: &Path, raster: &Raster) -> Result<()> {
    write_whole(path, |file| {
        let mut write = |index: usize| {
            let end = if (index + 1).is_multiple_of(raster.width) { '\n' } else { ',' };
            write!(file, "{}{end}", number(raster.get(index).or(raster.nodata).unwrap_or(f64::NAN)))
        };
        (0..raster.len()).try_for_each(&mut write).map_err(|cause| Error::cannot_write(path, cause))
    })
}

/// A row for each named cell. Returns how many there are.
fn write_table(source: &RecordedSpace, field: usize, time: Time, path: &Path) -> Result<usize> {
    let (names, info) = (source.run.names(source.space)?, &source.space.fields[field]);
    let mut values = vec![(!source.space.changes_structure).then_some(source.space.background[field]); names.len()];
    Playback::new(source, &[field], time)?.advance(time, |rows, row, is_there| {
        values[rows.positions[row].x as usize] = is_there.then(|| rows.columns[0].get(row));
    })?;
    write_whole(path, |file| {
        let mut table = csv::Writer::from_writer(file);
        let rows = names.into_iter().zip(&values).filter_map(|(name, value)| Some([name, info.show((*value)?)]));
        let mut rows = [["cell".to_owned(), info.name.clone()]].into_iter().chain(rows);
        let written = rows.try_for_each(|row| table.write_record(row.map(as_text)));
        written.and_then(|()| Ok(table.flush()?)).map_err(|cause| Error::cannot_write(path, cause))
    })?;
    Ok(values.iter().flatten().count())
}

/// Puts an apostrophe before what a spreadsheet would run as a formula.
fn as_text(text: String) -> String {
    let is_formula = text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err();
    if is_formula { format!("'{text}") } else { text }
}
