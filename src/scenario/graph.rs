//! The `[space]` table of a graph.

use rustc_hash::FxHashMap;

use super::area::name_of;
use super::attributes;
use super::context::Context;
use super::node::{Item, Node};
use crate::base::error::{Error, Result};
use crate::base::monitor::warn;
use crate::io::{Edge, EdgeKind, GraphPart, Table, read_graph};
use crate::topology::{CellId, Graph, GraphBuilder, Topology};

pub(super) fn is_described_by(shape: &Node) -> bool {
    ["edges", "cells", "graph"].iter().any(|key| shape.get(key).is_some())
}

/// The graph, and the table of its cells with the column that names them, if it has one.
pub(super) fn read<'a>(context: &mut Context<'a>, shape: &'a Node) -> Result<(Topology, Option<(Table, usize)>)> {
    if let Some(name) = shape.get("graph") {
        return Ok((generate(shape, name, context.settings.seed)?.into(), None));
    }
    shape.allow(&["edges", "directed", "cells", "key"])?;
    let directed = shape.read("directed", Node::flag)?.unwrap_or(true);
    let mut collector =
        EdgeCollector { builder: Graph::builder(), directed, listed: None, mirrored: FxHashMap::default() };
    let table = shape.read("cells", |cells| collector.add_cells(context, cells, shape.get("key")))?.flatten();
    if let (None, Some(key)) = (&table, shape.get("key")) {
        return Err(key.locate_key(Error::input("`key` names a column of `cells`, which is not a table here")));
    }
    if let Some(edges) = shape.get("edges") {
        collector.add_edges(context, edges, shape.get("directed").is_some()).map_err(|error| edges.locate(error))?;
    }
    let graph = collector.builder.build().map_err(|error| shape.locate_key(error))?;
    Ok((graph.into(), table))
}

fn generate(shape: &Node, name: &Node, seed: u64) -> Result<Graph> {
    let families: [(&str, (&str, &[&str])); 4] = [
        ("ring", ("ring", &[])),
        ("small_world", ("small_world", &["rewiring", "seed"])),
        ("scale_free", ("scale_free", &["seed"])),
        ("random", ("random", &["seed"])),
    ];
    let (family, own_keys) = name.choice(&families)?;
    shape.allow(&[&["graph", "size", "degree"], own_keys].concat())?;
    let size = match shape.require("size")?.one_or_more() {
        [size] => size.integer(1..=i32::MAX as u32)?,
        _ => return Err(shape.require("size")?.expected("the number of cells")),
    };
    let seed = shape.read("seed", |seed| seed.integer(0..=u64::MAX))?.unwrap_or(seed);
    let degree = shape.require("degree")?;
    let whole_degree = || degree.integer(0..=u32::MAX);
    let graph = match family {
        "ring" => Graph::ring(size, whole_degree()?),
        "small_world" => Graph::small_world(size, whole_degree()?, shape.require("rewiring")?.number()?, seed),
        "scale_free" => Graph::scale_free(size, whole_degree()?, seed),
        _ => Graph::random(size, degree.number()?, seed),
    };
    graph.map_err(|error| shape.locate_entry(error))
}

struct EdgeCollector {
    builder: GraphBuilder,
    directed: bool,
    /// How many cells the scenario lists, if it does; edges then name no others.
    listed: Option<u64>,
    /// The edges that were added as the way back of another, and have not been listed: their last weight and count.
    mirrored: FxHashMap<(CellId, CellId, EdgeKind), (f64, u32)>,
}

impl EdgeCollector {
    fn add_cells<'a>(
        &mut self,
        context: &mut Context<'a>,
        cells: &'a Node,
        key: Option<&Node>,
    ) -> Result<Option<(Table, usize)>> {
        self.listed = Some(0);
        if let Item::List(names) = &cells.item {
            names.iter().try_for_each(|name| self.list(&name_of(name)?).map_err(|error| name.locate(error)))?;
            return Ok(None);
        }
        let table = Table::read(&context.path(cells)?)?;
        let column = attributes::key_column(&table, key)?;
        table.rows().try_for_each(|row| self.list(row.text(column)).map_err(|error| row.locate(column, error)))?;
        let last = table.rows().last().map(|row| row.text(column));
        if let Some(name) = last.filter(|name| ["total", "totals", "sum"].contains(&name.to_lowercase().as_str())) {
            warn(format_args!("the last row of {}, `{name}`, is read as a cell", table.name()));
        }
        Ok(Some((table, column)))
    }

    fn list(&mut self, name: &str) -> Result<()> {
        if name.is_empty() {
            return Err(Error::input("a cell needs a name"));
        }
        let index = self.builder.cell(name).index();
        if self.listed.replace(index + 1) != Some(index) {
            return Err(Error::input(format!("the cell `{name}` is listed twice")));
        }
        Ok(())
    }

    fn cell(&mut self, name: &str) -> Result<CellId> {
        let cell = self.builder.cell(name);
        if self.listed.is_some_and(|listed| cell.index() >= listed) {
            return Err(Error::input(format!("`{name}` is not among the `cells` of the space"))
                .help("list it there, or choose the column of names with `key`"));
        }
        Ok(cell)
    }

    /// `is_told` says whether the scenario has a `directed`.
    fn add_edges<'a>(&mut self, context: &mut Context<'a>, edges: &'a Node, is_told: bool) -> Result<()> {
        if let Item::List(list) = &edges.item {
            return list.iter().try_for_each(|edge| self.add_written(edge).map_err(|error| edge.locate(error)));
        }
        read_graph(&context.path(edges)?, is_told, &mut |part| match part {
            GraphPart::Cell(name) => self.cell(name).map(drop),
            GraphPart::Edge(edge) => self.add(edge),
        })
    }

    fn add_written(&mut self, edge: &Node) -> Result<()> {
        let (from, to, weight) = match edge.list()? {
            [from, to] => (from, to, 1.0),
            [from, to, weight] => (from, to, weight.number()?),
            _ => return Err(edge.error("an edge is [from, to] or [from, to, weight]")),
        };
        self.add(Edge { from: &name_of(from)?, to: &name_of(to)?, weight, relation: EdgeKind::Both })
    }

    fn add(&mut self, edge: Edge<'_>) -> Result<()> {
        let Edge { weight, relation, .. } = edge;
        let (from, to) = (self.cell(edge.from)?, self.cell(edge.to)?);
        // An undirected edge that is listed from both ends is still one edge.
        if !self.directed
            && let Some((earlier, unlisted @ 1..)) = self.mirrored.get_mut(&(from, to, relation))
        {
            *unlisted -= 1;
            let differs = || Error::input(format!("this undirected edge has the weight {earlier} the other way round"));
            return (*earlier == weight).then_some(()).ok_or_else(differs);
        }
        let link = match relation {
            EdgeKind::Both => GraphBuilder::edge,
            EdgeKind::Read => GraphBuilder::read_edge,
            EdgeKind::Suggest => GraphBuilder::suggest_edge,
        };
        link(&mut self.builder, from, to, weight);
        if !self.directed && from != to {
            link(&mut self.builder, to, from, weight);
            let back = self.mirrored.entry((to, from, relation)).or_default();
            *back = (weight, back.1 + 1);
        }
        Ok(())
    }
}
