//! The `[initial]` table: each field's background value, and the layers that are painted over it in order.

use std::sync::Arc;

use glam::IVec3;

use super::area::{Coordinates, Footprint};
use super::context::Context;
use super::layer::{self, CellValues, Dice, Stroke};
use super::lookup::Lookup;
use super::node::{Item, Node};
use super::rasters::{self, Picture, Pictures};
use super::sample::Sampler;
use super::{attributes, pattern, scripted};
use crate::base::error::{Error, Result};
use crate::base::field::{FieldInfo, Value};
use crate::base::random::{Seed, name_key};
use crate::io::Table;
use crate::space::{Assignments, Layer};
use crate::topology::{Grid, Topology};

/// Codes are checked before the run in layers of up to this many cells, and in larger ones as they are painted.
const MOST_CHECKED: u64 = 1 << 28;

pub(super) struct InitialState<'a, 'b> {
    pub(super) context: &'b mut Context<'a>,
    pub(super) space: &'b str,
    pub(super) model: &'b str,
    pub(super) topology: &'b Topology,
    pub(super) fields: &'b [FieldInfo],
    pub(super) pictures: &'b Pictures<'a>,
    pub(super) background: Assignments,
    pub(super) layers: Vec<Layer>,
}

/// What a key of `[initial]` sets: a field, the fields that a lookup table fills from its codes, or both.
struct Target {
    info: FieldInfo,
    field: Option<usize>,
    lookup: Option<Arc<Lookup>>,
}

impl<'a, 'b> InitialState<'a, 'b> {
    /// Paints the columns of a graph's table of `cells`, and then the `initial` entries of `table`.
    pub(super) fn paint(mut self, table: &'a Node, cells: Option<(Table, usize)>) -> Result<(Assignments, Vec<Layer>)> {
        if let Some((cells, key)) = cells {
            for (field, column) in attributes::field_columns(&cells, key, self.fields)? {
                let brush = attributes::brush(&cells, [key, column], &self.fields[field], self.topology)?;
                self.push(field, &Stroke { region: self.topology.bounds(), brush });
            }
        }
        let entries = table.entries_of("initial")?;
        let lookups = table.entries_of("lookup")?;
        self.paint_entries(&Vec::from_iter(entries), table)?;
        if let Some(unused) = lookups.iter().find(|lookup| entries.iter().all(|entry| entry.key != lookup.key)) {
            let error = Error::input(format!("`initial` gives no codes for `{}`", unused.key));
            return Err(unused.locate_key(error.suggest(&unused.key, entries.iter().map(|entry| &entry.key))));
        }
        Ok((self.background, self.layers))
    }

    /// Paints the layers of each entry, with the lookup tables that `table` names.
    pub(super) fn paint_entries(&mut self, entries: &[&'a Node], table: &'a Node) -> Result<()> {
        let lookups = table.entries_of("lookup")?;
        let targets: Vec<Target> = entries.iter().map(|entry| self.target(entry, lookups)).collect::<Result<_>>()?;
        for (entry, target) in entries.iter().zip(&targets) {
            let mut sampler = Sampler::new(self.topology);
            for (index, layer) in entry.one_or_more().iter().enumerate() {
                self.add(target, layer, index, &mut sampler)?;
            }
        }
        Ok(())
    }

    fn target(&mut self, entry: &Node, lookups: &'a [Node]) -> Result<Target> {
        let field = self.fields.iter().position(|field| field.name == entry.key);
        let info = field.map_or_else(|| Lookup::code_field(&entry.key), |field| self.fields[field].clone());
        let lookup = match lookups.iter().find(|lookup| lookup.key == entry.key) {
            Some(file) => {
                let table = Table::read(&self.context.path(file)?)?;
                Some(Arc::new(Lookup::new(&table, &info, self.fields)?))
            }
            None if field.is_some() => None,
            None => {
                let known = self.fields.iter().map(|field| &field.name).chain(lookups.iter().map(|lookup| &lookup.key));
                let error = Error::input(format!("the model `{}` has no field `{}`", self.model, entry.key));
                return Err(entry.locate_key(error.suggest(&entry.key, known)));
            }
        };
        Ok(Target { info, field, lookup })
    }

    fn add(&mut self, target: &Target, layer: &'a Node, index: usize, sampler: &mut Sampler<'_>) -> Result<()> {
        let source = layer::source(layer)?;
        let is_constant = source.kind == "value" && !matches!(&layer.item, Item::Table(entries) if entries.len() > 1);
        if is_constant && index > 0 {
            let error = Error::input("a value for all cells hides the layers before it");
            return Err(layer.locate(error.help("put it first, or write numbers for each cell as { matrix = [...] }")));
        }
        if is_constant {
            return self.set_background(target, source.node.value(&target.info)?).map_err(|error| layer.locate(error));
        }
        let stream = name_key(&format!("initial {} {}", self.space, target.info.name));
        let dice = Dice { seed: Seed::new(self.context.settings.seed), stream, layer: index as u64 };
        let strokes = self.strokes(layer, &target.info, dice)?;
        let mut strokes = self.restricted(strokes, layer, dice)?;
        if let Some(count) = layer.get("count") {
            layer.one_of(&["count", "probability"])?;
            strokes = sampler.choose(strokes, count, dice.seed_for_cells())?;
        }
        for stroke in strokes {
            if let Some(field) = target.field {
                self.push(field, &stroke);
            }
            if let Some(lookup) = &target.lookup {
                self.push_looked_up(lookup, &stroke).map_err(|error| layer.locate(error))?;
            }
        }
        Ok(())
    }

    fn set_background(&mut self, target: &Target, value: Value) -> Result<()> {
        let mut assignments: Assignments = target.field.map(|field| (field, value)).into_iter().collect();
        if let Some(lookup) = &target.lookup {
            assignments.extend(lookup.fields.iter().copied().zip(lookup.row(value)?.iter().copied()));
        }
        // What is written later wins, also over a lookup table or a table of cells.
        self.layers.retain(|layer| assignments.iter().all(|&(field, _)| field != layer.field));
        self.background.extend(assignments);
        Ok(())
    }

    fn push(&mut self, field: usize, stroke: &Stroke) {
        let brush = stroke.brush.clone();
        self.layers.push(Layer {
            field,
            region: stroke.region,
            paint: Box::new(move |cell, position| brush(cell, position)),
        });
    }

    fn push_looked_up(&mut self, lookup: &Arc<Lookup>, codes: &Stroke) -> Result<()> {
        for position in codes.region.positions().take_while(|_| codes.region.volume() <= MOST_CHECKED) {
            let Some(cell) = self.topology.cell_at(position) else { continue };
            if let Some(code) = (codes.brush)(cell, position)? {
                lookup.row(code).map_err(|error| error.context(format_args!("cell {}", self.topology.label(cell))))?;
            }
        }
        for (column, &field) in lookup.fields.iter().enumerate() {
            let (lookup, code) = (lookup.clone(), codes.brush.clone());
            let paint =
                move |cell, position| code(cell, position)?.map(|code| Ok(lookup.row(code)?[column])).transpose();
            self.layers.push(Layer { field, region: codes.region, paint: Box::new(paint) });
        }
        Ok(())
    }

    /// A layer's values, before its shape and probability are applied.
    fn strokes(&mut self, layer: &'a Node, field: &FieldInfo, dice: Dice) -> Result<Vec<Stroke>> {
        if let (Some(picture), Some(grid)) = (self.pictures.of(layer), self.topology.grid()) {
            return self.place(picture, layer, field, grid);
        }
        let layer::LayerSource { kind, node } = layer::source(layer)?;
        let brush: CellValues = match kind {
            "value" => {
                let value = node.value(field)?;
                Arc::new(move |_, _| Ok(Some(value)))
            }
            "uniform" => dice.uniform(node, field)?,
            "normal" => dice.normal(node, field)?,
            "binomial" | "poisson" | "gamma" => dice.unbounded(node, field)?,
            "choice" => dice.choice(node, field)?,
            "expression" => self.expression(node, field, dice)?,
            "file" => {
                layer::allow_options(layer, &["column", "key"], "the table of a graph; it is for rasters")?;
                let table = Table::read(&self.context.path(node)?)?;
                let key = attributes::key_column(&table, layer.get("key"))?;
                let column = table.require(layer.read("column", Node::text)?.unwrap_or(&field.name))?;
                attributes::brush(&table, [key, column], field, self.topology)?
            }
            _ => return Err(node.error(format!("`{kind}` is for grids, and this space is a graph"))),
        };
        Ok(vec![Stroke { region: self.topology.bounds(), brush }])
    }

    fn expression(&self, node: &Node, field: &FieldInfo, dice: Dice) -> Result<CellValues> {
        let evaluate = scripted::expression(node.text()?, field, self.topology, dice.seed())
            .map_err(|error| node.locate(error))?;
        let (node, topology) = (node.clone(), self.topology.clone());
        Ok(Arc::new(move |cell, position| {
            evaluate(cell, position)
                .map_err(|error| node.locate(error.context(format_args!("cell {}", topology.label(cell)))))
        }))
    }

    fn place(&self, picture: &Picture, layer: &Node, field: &FieldInfo, grid: &Grid) -> Result<Vec<Stroke>> {
        let bounds = grid.bounds();
        let corner = |size: IVec3, usual: IVec3| match layer.get("at") {
            None => Ok(usual),
            Some(at @ Node { item: Item::Text(_), .. }) => {
                at.choice(&[("center", bounds.min + bounds.size / 2 - size / 2)])
            }
            Some(at) => Coordinates::of(layer, self.topology, self.pictures.georeference())?.position(at),
        };
        match picture {
            Picture::Raster(raster) => {
                Ok(vec![rasters::stroke(layer, raster, corner(raster.size(), bounds.min)?, field, grid)?])
            }
            Picture::Pattern(read) => {
                pattern::strokes(read, corner(read.size.extend(1), pattern::corner(read, grid))?, field, bounds)
            }
        }
    }

    /// Keeps strokes to the layer's shape and probability.
    fn restricted(&self, strokes: Vec<Stroke>, layer: &Node, dice: Dice) -> Result<Vec<Stroke>> {
        if !matches!(layer.item, Item::Table(_)) {
            return Ok(strokes);
        }
        let area = Footprint::read(layer, self.topology, self.pictures.georeference())?;
        let probability = layer.read("probability", |node| {
            Some(node.number()?)
                .filter(|chance| (0.0..=1.0).contains(chance))
                .ok_or_else(|| node.expected("from 0 to 1"))
        })?;
        let mut kept = Vec::new();
        for Stroke { region, mut brush } in strokes {
            if let Some(probability) = probability {
                brush = dice.thinned(brush, probability);
            }
            if let Some(test) = area.test.clone() {
                brush =
                    Arc::new(move |cell, position| if test(cell, position) { brush(cell, position) } else { Ok(None) });
            }
            let regions = area.boxes.iter().map(|part| part.intersection(&region)).filter(|part| part.volume() > 0);
            kept.extend(regions.map(|region| Stroke { region, brush: brush.clone() }));
        }
        Ok(kept)
    }
}
