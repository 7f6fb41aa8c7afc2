//! The rasters and patterns of a grid. They are read first, because the grid's size and holes follow from them.

use std::sync::Arc;

use glam::{IVec3, Vec3Swizzles};
use rustc_hash::FxHashMap;

use super::context::Context;
use super::grid::lengths;
use super::layer::{self, Stroke};
use super::node::{Item, Node};
use crate::base::error::{Error, Result, Source};
use crate::base::field::{FieldInfo, Value};
use crate::io::geo::{Georeference, Raster, ReadOptions, Samples, parse_color};
use crate::io::{Pattern, warn};
use crate::models::catalog::Definition;
use crate::topology::{Grid, Region};

pub(super) enum Picture {
    Raster(Arc<Raster>),
    Pattern(Pattern),
}

/// Each picture with the layer that names it.
#[derive(Default)]
pub(super) struct Pictures<'a> {
    read: Vec<(&'a Node, Picture)>,
    /// Where each layer is among those, by its address.
    index: FxHashMap<usize, usize>,
    mask: Option<&'a Node>,
    /// The raster that gives the grid its place on the map.
    anchor: Option<Arc<Raster>>,
}

impl<'a> Pictures<'a> {
    /// A model with a `cell_size` is one of the ground, where directions and lengths have a meaning.
    pub(super) fn read(context: &mut Context<'a>, table: &'a Node, model: &Definition) -> Result<Self> {
        let fields = table.entries_of("initial")?;
        let mask = table.get("space").and_then(|shape| shape.get("mask"));
        Self { mask, ..Self::default() }.with(context, fields.iter().flat_map(Node::one_or_more).chain(mask), model)
    }

    /// Those of a repaint, which must fit the grid that these have made. A cell without data keeps its value.
    pub(super) fn later(
        &self,
        context: &mut Context<'a>,
        fields: &[&'a Node],
        model: &Definition,
        grid: &Grid,
    ) -> Result<Self> {
        let is_anchor =
            |(_, raster): &(_, &Arc<Raster>)| self.anchor.as_ref().is_some_and(|anchor| Arc::ptr_eq(anchor, raster));
        let read = self.covering().filter(is_anchor).map(|(layer, raster)| (layer, Picture::Raster(raster.clone())));
        let layers = fields.iter().flat_map(|field| field.one_or_more());
        let pictures = Self { read: read.collect(), ..Self::default() }.with(context, layers, model)?;
        pictures.covering().try_for_each(|(layer, raster)| check_size(layer, raster, grid))?;
        Ok(pictures)
    }

    fn with(
        self,
        context: &mut Context<'a>,
        layers: impl Iterator<Item = &'a Node>,
        model: &Definition,
    ) -> Result<Self> {
        let (mut pictures, is_ground) = (self, model.parameters.iter().any(|parameter| parameter.name == "cell_size"));
        for layer in layers {
            let source = layer::source(layer)?;
            let picture = match source.kind {
                "file" => read_file(context, layer, source.node, is_ground)?,
                "rle" => Picture::Pattern(Pattern::parse_rle(Source {
                    name: format!("`rle` of `{}`", layer.key),
                    text: source.node.text()?.to_owned(),
                })?),
                "matrix" => Picture::Raster(Arc::new(written_matrix(source.node)?)),
                _ => continue,
            };
            pictures.index.insert(std::ptr::from_ref(layer).addr(), pictures.read.len());
            pictures.read.push((layer, picture));
        }
        let placed = pictures.covering().filter_map(|(_, raster)| Some((raster, raster.georeference.as_ref()?)));
        pictures.anchor = placed.min_by_key(|(_, place)| place.crs.is_none()).map(|(raster, _)| raster.clone());
        pictures.check_alignment()?;
        pictures.check_insets()?;
        Ok(pictures)
    }

    pub(super) fn of(&self, layer: &Node) -> Option<&Picture> {
        self.index.get(&std::ptr::from_ref(layer).addr()).map(|&index| &self.read[index].1)
    }

    fn rasters(&self) -> impl Iterator<Item = (&'a Node, &Arc<Raster>)> {
        self.read.iter().filter_map(|(layer, picture)| match picture {
            Picture::Raster(raster) => Some((*layer, raster)),
            Picture::Pattern(_) => None,
        })
    }

    /// The rasters that cover the whole grid, as all do that are not put `at` a place.
    fn covering(&self) -> impl Iterator<Item = (&'a Node, &Arc<Raster>)> {
        self.rasters().filter(|(layer, _)| layer.get("at").is_none())
    }

    pub(super) fn size(&self) -> Option<[u64; 2]> {
        self.covering().next().map(|(_, raster)| [raster.width as u64, raster.height as u64])
    }

    /// The first pattern, whose rule and bounds stand where the scenario gives none.
    pub(super) fn pattern(&self) -> Option<&Pattern> {
        self.read
            .iter()
            .find_map(|(_, picture)| if let Picture::Pattern(pattern) = picture { Some(pattern) } else { None })
    }

    /// That of the first raster that names its coordinate system, or else of the first that has a position.
    pub(super) fn georeference(&self) -> Option<&Georeference> {
        self.anchor.as_ref()?.georeference.as_ref()
    }

    /// The side of a cell on the ground, if the rasters have a place.
    pub(super) fn cell_metres(&self) -> Option<Result<f64>> {
        Some(self.georeference()?.cell_metres(self.anchor.as_ref()?.size().truncate().as_dvec2()))
    }

    /// A raster that is put `at` a place may come from anywhere, but its cells must be like the others.
    fn check_insets(&self) -> Result<()> {
        let placed =
            || self.rasters().filter_map(|(layer, raster)| Some((layer, raster, raster.georeference.as_ref()?)));
        let first = placed().min_by_key(|(layer, _, place)| (layer.get("at").is_some(), place.code().is_none()));
        let Some((_, base, grid)) = first else { return Ok(()) };
        for (layer, raster, place) in placed().filter(|(.., place)| !place.has_cells_like(grid)) {
            let cause = format!(
                "{} has {}, but {} has {}",
                base.name,
                grid.describe_cells(),
                raster.name,
                place.describe_cells()
            );
            // A small grid that was typed as a stamp has a header of no meaning.
            match place.crs {
                Some(_) => return Err(layer.locate(Error::input(cause).help("resample one onto the other's grid"))),
                None => warn(format_args!("{cause}; it is painted cell for cell")),
            }
        }
        Ok(())
    }

    fn check_alignment(&self) -> Result<()> {
        for (index, (layer, raster)) in self.covering().enumerate() {
            if let Some((_, other)) = self.covering().take(index).find(|(_, other)| !raster.lines_up_with(other)) {
                let cause =
                    format!("the layers do not line up: {}, but {}", other.describe_extent(), raster.describe_extent());
                return Err(layer.locate(Error::input(cause).help("resample one onto the other's grid")));
            }
        }
        Ok(())
    }

    /// Which positions hold a cell, if not all do. Also checks that the rasters have the grid's size.
    pub(super) fn mask(&self, grid: &Grid) -> Result<Option<Vec<bool>>> {
        if let Some(mask) = self.mask.filter(|&mask| !self.covering().any(|(layer, _)| std::ptr::eq(layer, mask))) {
            return Err(mask.expected("a raster or matrix of the grid's size"));
        }
        let mut present: Option<Vec<bool>> = None;
        for (layer, raster) in self.covering() {
            check_size(layer, raster, grid)?;
            let is_mask = self.mask.is_some_and(|mask| std::ptr::eq(mask, layer));
            let is_hole = |index: &usize| raster.get(*index).is_none_or(|value| is_mask && value == 0.0);
            if layer.get("fill").is_none() {
                (0..raster.len())
                    .filter(is_hole)
                    .for_each(|hole| present.get_or_insert_with(|| vec![true; raster.len()])[hole] = false);
            }
            if present.as_ref().is_some_and(|present| !present.contains(&true)) {
                let cause = format!("no cell is left in the space: {} has no data for any", raster.name);
                return Err(layer
                    .locate(Error::input(cause).help("give such cells a value with { file = \"...\", fill = ... }")));
            }
        }
        Ok(present)
    }
}

fn check_size(layer: &Node, raster: &Raster, grid: &Grid) -> Result<()> {
    if raster.size() == grid.bounds().size {
        return Ok(());
    }
    let size = lengths(grid, " x ");
    let cause = format!("{} has {} x {} cells, but the space has {size}", raster.name, raster.width, raster.height);
    let remedy = match raster.size().yxz() == grid.bounds().size {
        true => "a size is [columns, rows], the other way round from an array's shape; swap it, or leave it out",
        false => "leave out `space.size`, or place it with { file = \"...\", at = \"center\" }",
    };
    Err(layer.locate(Error::input(cause).help(remedy)))
}

fn read_file<'a>(context: &mut Context<'a>, layer: &'a Node, file: &'a Node, is_ground: bool) -> Result<Picture> {
    let path = context.path(file)?;
    if Pattern::is_named_by(&path) {
        layer::allow_options(layer, &[], "a pattern")?;
        return Pattern::read(&path).map(Picture::Pattern);
    }
    layer::allow_options(layer, &["band", "nodata", "fill", "colors"], "a raster; it is for the tables of a graph")?;
    layer.read("colors", |_| layer.one_of(&["colors", "nodata"]))?;
    let color = |entry: &Node| parse_color(&entry.key).map_err(|error| entry.locate_key(error));
    let options = ReadOptions {
        band: layer.read("band", |band| band.integer(1..=usize::from(u16::MAX)))?,
        colors: layer.read("colors", |colors| colors.entries()?.iter().map(color).collect())?,
        nodata: layer.read("nodata", Node::number)?,
    };
    let mut raster = Raster::read(&path, &options).map_err(|error| layer.locate_entry(error))?;
    if is_ground {
        raster.fit_to_ground(layer.key == "elevation" && options.colors.is_none());
    }
    raster.sidecars.iter().for_each(|sidecar| context.add_input(sidecar));
    Ok(Picture::Raster(Arc::new(raster)))
}

fn written_matrix(node: &Node) -> Result<Raster> {
    let is_one_row = node.list()?.first().is_none_or(|first| !matches!(first.item, Item::List(_)));
    let rows = if is_one_row { std::slice::from_ref(node) } else { node.list()? };
    let (width, mut numbers) = (rows[0].list()?.len(), Vec::new());
    for row in rows {
        if row.list()?.len() != width || width == 0 {
            return Err(row.error("the rows of a matrix have the same length, of at least 1"));
        }
        row.list()?.iter().try_for_each(|number| number.number().map(|number| numbers.push(number)))?;
    }
    Ok(Raster::new("the matrix".to_owned(), width, Samples::Doubles(numbers)))
}

/// Paints a raster with its top left cell at `corner`, after checking that the field can hold its values.
pub(super) fn stroke(
    layer: &Node,
    raster: &Arc<Raster>,
    corner: IVec3,
    field: &FieldInfo,
    grid: &Grid,
) -> Result<Stroke> {
    let region = Region::new(corner, raster.size());
    if region.intersection(&grid.bounds()) != region {
        let cause = format!(
            "{} has {} x {} cells, and does not fit into the space there",
            raster.name, raster.width, raster.height
        );
        return Err(layer.get("at").unwrap_or(layer).error(cause));
    }
    let fill = layer.read("fill", |fill| fill.value(field))?;
    let of_colors: Option<Vec<Value>> =
        layer.read("colors", |colors| colors.entries()?.iter().map(|entry| entry.value(field)).collect())?;
    let (field, shared) = (field.clone(), raster.clone());
    let value = move |index: usize| match (shared.get(index), &of_colors) {
        (None, _) => Ok(fill),
        (Some(color), Some(values)) => Ok(Some(values[color as usize])),
        (Some(number), None) => field.accept(Value::Float(number)).map(Some),
    };
    for index in 0..raster.len() {
        if let Err(error) = value(index)
            && grid.cell_at(region.position_of(index as u64)).is_some()
        {
            let (x, y) = (index % raster.width, index / raster.width);
            return Err(layer.locate(error.context(format_args!("{} at x = {x}, y = {y}", raster.name))));
        }
    }
    // What the field cannot hold lies in holes, as was just checked.
    Ok(Stroke {
        region,
        brush: Arc::new(move |_, position| Ok(value(region.index_of(position) as usize).unwrap_or(None))),
    })
}
