//! The parts of a scenario that are written in Rhai.

use std::path::Path;
use std::sync::Arc;

use super::area::{Footprint, SHAPES};
use super::layer::CellValues;
use super::node::Node;
use crate::base::error::{Error, Result};
use crate::base::field::FieldInfo;
use crate::io::extension;
use crate::models::catalog::Catalog;
use crate::rules::{InitialValue, load_rules};
use crate::topology::{CellId, Topology};

/// Adds the cell models of a rules file.
pub(super) fn add_rules(catalog: &mut Catalog, path: &Path) -> Result<()> {
    if extension(path) != "rhai" {
        return Err(Error::input(format!("{} is not a script (.rhai) with cell models", path.display()))
            .help("a scenario is named without a flag, and a model's parameters are changed with `--set`"));
    }
    let definitions = load_rules(path)?;
    if definitions.is_empty() {
        let help = "declare the cell's fields, as in `field(\"alive\", false);`";
        return Err(Error::input("the rules file declares no model").help(help).in_place(path.display()));
    }
    definitions.into_iter().for_each(|definition| catalog.add(definition));
    Ok(())
}

/// Compiles an expression of position. The caller places its errors.
pub(super) fn expression(text: &str, field: &FieldInfo, topology: &Topology, seed: u64) -> Result<CellValues> {
    let value = InitialValue::compile(text, field, topology, seed)?;
    let as_input = |error: Error| Error::input(error.message());
    Ok(Arc::new(move |cell, position| value.of(cell, position).map(Some).map_err(as_input)))
}

/// The cells of a shape, written as in a layer of `[initial]`, in reading order. An empty table stands for all.
pub(crate) fn cells_in(shape: &Node, topology: &Topology, most: u64) -> Result<Vec<CellId>> {
    let Footprint { boxes, test } = Footprint::read(shape.allow(&SHAPES)?, topology, None)?;
    let too_many = || Error::input(format!("this takes at most {most} cells at once")).help("give a smaller place");
    if shape.get("cells").is_none() && boxes.iter().map(|part| part.volume()).sum::<u64>() > most {
        return Err(too_many());
    }
    let bounds = topology.bounds();
    let positions = boxes.into_iter().flat_map(|part| part.positions());
    let cells = positions.map(|position| (CellId(bounds.index_of(position)), position));
    let is_inside = |&(cell, position): &(CellId, _)| {
        topology.contains(cell) && test.as_ref().is_none_or(|test| test(cell, position))
    };
    let mut cells: Vec<CellId> = cells.filter(is_inside).map(|(cell, _)| cell).collect();
    cells.sort_unstable();
    Ok(cells)
}
