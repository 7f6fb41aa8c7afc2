//! The initial values of a space: of its cells, and of their state variables.

use rustc_hash::FxHashMap;

use super::CdppFile;
use super::lattice::Lattice;
use crate::base::error::{Result, Source};
use crate::io::cdpp::{Section, cell_lines, map_values};
use crate::io::warn;
use crate::scenario::Context;
use crate::topology::CellId;

/// The same number of values for every cell.
pub(super) struct InitialValues {
    pub(super) usual: Vec<f64>,
    pub(super) given: FxHashMap<CellId, Vec<f64>>,
}

impl InitialValues {
    fn add_file(&mut self, source: &Source, lattice: &Lattice) -> Result<()> {
        let mut outside = Vec::new();
        cell_lines(source, self.usual.len(), |place, coordinates, values| {
            match lattice.cell(coordinates) {
                Some(cell) => _ = self.given.insert(cell, values),
                None if coordinates.len() == lattice.size.len() => outside.push(place.trim().to_owned()),
                None => return Err(source.error(place, format!("the space has {} dimensions", lattice.size.len()))),
            }
            Ok(())
        })?;
        if let Some(first) = outside.first() {
            let (file, count) = (&source.name, outside.len());
            warn(format_args!(
                "{file} names {count} cell(s) outside the space, which are left out; the first is {first}"
            ));
        }
        Ok(())
    }

    fn add_row(&mut self, file: &CdppFile<'_>, lattice: &Lattice, row: &str, values: Vec<f64>) -> Result<()> {
        let number = row.parse().ok().filter(|_| lattice.size.len() == 2);
        let number = number
            .ok_or_else(|| file.text.error(row, "this must be the number of a row, in a space of two dimensions"))?;
        if values.len() != lattice.size[1] as usize || lattice.cell(&[number, 0]).is_none() {
            let ([rows, columns], count) = ([lattice.size[0], lattice.size[1]], values.len());
            file.text.warn(
                row,
                format_args!(
                    "row {number} has {count} values, and the space {rows} rows of {columns}; those that fit are set"
                ),
            );
        }
        let cells =
            (0..).zip(values).filter_map(|(column, value)| Some((lattice.cell(&[number, column])?, vec![value])));
        self.given.extend(cells);
        Ok(())
    }
}

pub(super) fn values<'a>(
    context: &mut Context<'_>,
    file: &CdppFile<'a>,
    section: &Section<'a>,
    lattice: &Lattice,
) -> Result<InitialValues> {
    let usual = section
        .word("initialvalue")
        .ok_or_else(|| file.text.error(section.name, "this space has no `initialValue`"))?;
    let mut start = InitialValues { usual: vec![file.value(usual)?], given: FxHashMap::default() };
    for mut words in section.all("initialrow").map(str::split_whitespace) {
        let Some(row) = words.next() else { continue };
        start.add_row(file, lattice, row, words.map(|word| file.value(word)).collect::<Result<_>>()?)?;
    }
    for mut words in section.all("initialrowvalue").map(str::split_whitespace) {
        let Some(row) = words.next() else { continue };
        let digits = words.next().unwrap_or_default().chars();
        start.add_row(
            file,
            lattice,
            row,
            digits.map(|digit| digit.to_digit(10).map_or(f64::NAN, f64::from)).collect(),
        )?;
    }
    if let Some(source) = file.data(context, section, "initialcellsvalue")? {
        start.add_file(&source, lattice)?;
    }
    if let Some(source) = file.data(context, section, "initialmapvalue")? {
        let (values, count) = (map_values(&source, lattice.count() as usize)?, lattice.count());
        if (values.len() as u64) < count {
            warn(format_args!("{} has {} values for {count} cells", source.name, values.len()));
        }
        // The last coordinate changes fastest there, and the first in the ids of cells.
        let mirrored = Lattice { size: lattice.size.iter().rev().copied().collect() };
        for (place, value) in (0..).zip(values) {
            let coordinates = Vec::from_iter(mirrored.coordinates(CellId(place)).into_iter().rev());
            start.given.extend(lattice.cell(&coordinates).map(|cell| (cell, vec![value])));
        }
    }
    Ok(start)
}

pub(super) fn variables<'a>(
    context: &mut Context<'_>,
    file: &CdppFile<'a>,
    section: &Section<'a>,
    lattice: &Lattice,
) -> Result<InitialValues> {
    let count = section.words("statevariables").count();
    let mut usual = section.words("statevalues").map(|word| file.value(word)).collect::<Result<Vec<_>>>()?;
    if let Some(first) = section.word("statevalues").filter(|_| usual.len() != count) {
        file.text.warn(first, format_args!("these are {} values for {count} state variables", usual.len()));
    }
    usual.resize(count, f64::NAN);
    let mut start = InitialValues { usual, given: FxHashMap::default() };
    file.data(context, section, "initialvariablesvalue")?.map_or(Ok(()), |source| start.add_file(&source, lattice))?;
    Ok(start)
}
