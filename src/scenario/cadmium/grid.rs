//! Grid scenarios. One neighbourhood for all cells makes a grid; anything else makes a graph with coordinates.

use std::collections::BTreeMap;

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::cells::{CellPlan, Closeness};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::scenario::{Item, Node};
use crate::topology::{Boundary, CellId, GraphBuilder, Grid, GridBuilder, Neighborhood, Reached, Topology, Vicinities};

const TYPES: [&str; 11] = [
    "moore",
    "chebyshev",
    "chessboard",
    "von_neumann",
    "manhattan",
    "taxicab",
    "snake",
    "minkowski",
    "euclidean",
    "relative",
    "absolute",
];

/// Whom a cell listens to, with the vicinities.
#[derive(Default, PartialEq)]
struct Hearing {
    /// Offsets by their z, y and x. On a torus those that reach one cell are one.
    relative: BTreeMap<[i32; 3], Closeness>,
    absolute: BTreeMap<CellId, Closeness>,
}

struct GridReader {
    builder: GridBuilder,
    grid: Grid,
}

pub(super) fn read(scenario: &Node, default: Node, others: Vec<Node>) -> Result<CellPlan> {
    let reader = GridReader::new(scenario)?;
    let (mut configurations, mut listed) = (vec![default], FxHashMap::default());
    for configuration in others {
        let index = configurations.len() as u32;
        let map = configuration.get("cell_map").map_or(Ok(&[][..]), |map| map.list())?;
        for place in map {
            if let Some(earlier) = listed.insert(reader.cell(place)?, index).filter(|&earlier| earlier != index) {
                let (first, second) = (&configurations[earlier as usize].key, &configuration.key);
                return Err(place.error(format!("this cell is listed by both `{first}` and `{second}`")));
            }
        }
        if map.is_empty() {
            configuration
                .warn(&format!("the configuration `{}` lists no cell, so it has no effect", configuration.key));
        } else {
            configurations.push(configuration);
        }
    }
    if listed.len() as u64 == reader.grid.cell_count() {
        configurations.remove(0);
        listed = listed.into_iter().filter(|&(_, index)| index > 1).map(|(cell, index)| (cell, index - 1)).collect();
    }
    let hearings = configurations.iter().map(|it| reader.hearing(it)).collect::<Result<Vec<_>>>()?;
    let topology = reader.topology(&hearings, &listed).map_err(|error| scenario.locate(error))?;
    Ok(CellPlan { topology, configurations, listed })
}

fn integers(list: &Node) -> Result<Vec<i32>> {
    list.list()?.iter().map(|item| item.integer(-(1 << 29)..=1 << 29)).collect()
}

impl GridReader {
    fn new(scenario: &Node) -> Result<Self> {
        scenario.pass_over_others(&["shape", "origin", "wrapped"], "`scenario`")?;
        let shape = scenario.require("shape")?;
        let size = integers(shape)?.into_iter().map(u64::try_from).collect::<Result<Vec<_>, _>>();
        let size = size.map_err(|_| shape.error("`shape` cannot be negative"))?;
        let wraps = scenario.get("wrapped").map_or(Ok(false), |wrapped| wrapped.flag())?;
        let builder = Grid::builder(&size).boundary(if wraps { Boundary::Wrapped } else { Boundary::Open });
        let grid = builder.clone().build().map_err(|error| shape.locate(error))?;
        let mut reader = Self { builder, grid };
        if let Some(origin) = scenario.get("origin") {
            reader.builder = reader.builder.clone().origin(reader.vector(origin, "`origin`")?);
            reader.grid = reader.builder.clone().build().map_err(|error| origin.locate(error))?;
        }
        Ok(reader)
    }

    fn vector(&self, json: &Node, what: &str) -> Result<IVec3> {
        let (numbers, wanted) = (integers(json)?, self.grid.dimensions());
        if numbers.len() != wanted {
            return Err(json.error(format!("{what} must have {wanted} coordinates, as `shape` has")));
        }
        Ok(IVec3::from_array(std::array::from_fn(|axis| numbers.get(axis).copied().unwrap_or(0))))
    }

    fn cell(&self, json: &Node) -> Result<CellId> {
        self.grid.cell_at(self.vector(json, "a cell")?).ok_or_else(|| {
            let [first, last] = [0, self.grid.cell_count() - 1].map(|cell| self.grid.label(CellId(cell)));
            json.error(format!("this cell is outside the grid, which runs from {first} to {last}"))
        })
    }

    fn hearing(&self, configuration: &Node) -> Result<Hearing> {
        let mut hearing = Hearing::default();
        let items = match configuration.get("neighborhood") {
            None => &[][..],
            Some(Node { item: Item::Table(items), .. }) => items,
            Some(list) => list.list()?,
        };
        for item in items {
            let kind = item.require("type")?;
            item.pass_over_others(&["type", "vicinity", "range", "p", "neighbors"], "a neighbourhood")?;
            let vicinity = item.get("vicinity").map(Closeness::read).transpose()?.unwrap_or_default();
            let listed = || item.require("neighbors")?.list();
            let offsets = match kind.text()? {
                "absolute" => {
                    for place in listed()? {
                        hearing.absolute.insert(self.cell(place)?, vicinity.clone());
                    }
                    continue;
                }
                "relative" | "custom" => listed()?.iter().map(|offset| self.offset(offset)).collect::<Result<_>>()?,
                _ => self.ball(item, kind)?,
            };
            hearing.relative.extend(offsets.into_iter().map(|offset| (self.key(offset), vicinity.clone())));
        }
        Ok(hearing)
    }

    fn fits(&self, offset: IVec3) -> bool {
        offset.abs().cmplt(self.grid.bounds().size).all()
    }

    fn offset(&self, json: &Node) -> Result<IVec3> {
        let offset = Some(self.vector(json, "an offset")?).filter(|&offset| self.fits(offset));
        offset.ok_or_else(|| json.error("an offset must be shorter than the grid along each axis"))
    }

    /// The offsets of a neighbourhood that has a range, with its centre.
    fn ball(&self, item: &Node, kind: &Node) -> Result<Vec<IVec3>> {
        let size = self.grid.bounds().size;
        let range = item.get("range").map_or(Ok(1.0), |range| range.number())?;
        let across = f64::from(size.element_sum());
        let shape = match kind.text()? {
            "moore" | "chebyshev" | "chessboard" => Neighborhood::Moore(range.min(size.max_element().into()) as u32),
            "von_neumann" | "manhattan" | "taxicab" | "snake" => Neighborhood::VonNeumann(range.min(across) as u32),
            "euclidean" => Neighborhood::Minkowski { p: 2.0, range: range.min(across) },
            "minkowski" => {
                let p = item.require("p")?.number()?;
                Neighborhood::Minkowski { p: p.trunc(), range: range.min(across) }
            }
            other => {
                let error = Error::input(format!("there is no neighbourhood `{other}`")).suggest(other, TYPES);
                return Err(kind.locate(error));
            }
        };
        let offsets = shape.offsets(self.grid.dimensions(), false);
        let offsets = offsets.map_err(|error| item.get("range").unwrap_or(item).locate(error))?;
        Ok(offsets.into_iter().chain([IVec3::ZERO]).filter(|&offset| self.fits(offset)).collect())
    }

    fn key(&self, offset: IVec3) -> [i32; 3] {
        let size = self.grid.bounds().size;
        let wraps = self.grid.boundaries()[0] == Boundary::Wrapped;
        let shortest = if wraps { (offset + size / 2).rem_euclid(size) - size / 2 } else { offset };
        [shortest.z, shortest.y, shortest.x]
    }

    fn topology(&self, hearings: &[Hearing], listed: &FxHashMap<CellId, u32>) -> Result<Topology> {
        let offset = |&[z, y, x]: &[i32; 3]| IVec3::new(x, y, z);
        let (first, mut vicinities) = (&hearings[0], Vicinities::default());
        if first.absolute.is_empty() && hearings.iter().all(|hearing| hearing == first) {
            let offsets = Neighborhood::Offsets(first.relative.keys().map(offset).collect());
            let weights = first.relative.values().map(|vicinity| vicinity.weight).collect();
            let grid = self.builder.clone().neighborhood(offsets).weights(weights).build()?;
            first.relative.values().for_each(|vicinity| vicinities.add(&vicinity.numbers));
            return Ok(Topology::from(grid).with_vicinities(vicinities));
        }
        self.check_graph_size(hearings, listed)?;
        let mut graph = GraphBuilder::placed_on(self.grid.clone());
        for cell in (0..self.grid.cell_count()).map(CellId) {
            let (hearing, position) =
                (&hearings[listed.get(&cell).map_or(0, |&index| index as usize)], self.grid.position(cell));
            vicinities.begin_cell();
            let mut listen = |neighbor: CellId, vicinity: &Closeness| {
                graph.edge(neighbor, cell, vicinity.weight);
                vicinities.add(&vicinity.numbers);
            };
            for (key, vicinity) in &hearing.relative {
                if let Reached::Cell(reached) = self.grid.reach(position, offset(key))
                    && let Some(neighbor) = self.grid.cell_at(reached).filter(|it| !hearing.absolute.contains_key(it))
                {
                    listen(neighbor, vicinity);
                }
            }
            hearing.absolute.iter().for_each(|(&neighbor, vicinity)| listen(neighbor, vicinity));
        }
        Ok(Topology::from(graph.build()?).with_vicinities(vicinities))
    }

    fn check_graph_size(&self, hearings: &[Hearing], listed: &FxHashMap<CellId, u32>) -> Result<()> {
        let edges = |index: u32| {
            let hearing = &hearings[index as usize];
            (1 + hearing.relative.len() + hearing.absolute.len()) as u64
        };
        let unlisted = (self.grid.cell_count() - listed.len() as u64).saturating_mul(edges(0));
        let bytes = listed
            .values()
            .copied()
            .map(edges)
            .fold(unlisted, u64::saturating_add)
            .saturating_mul(GraphBuilder::BYTES_PER_EDGE);
        if bytes <= memory::available() {
            return Ok(());
        }
        let cause = format!("listing every cell's neighbours needs {}, more than is free", memory::show_bytes(bytes));
        Err(Error::input(cause).help("a grid needs no such list if all its cells have one relative neighbourhood"))
    }
}
