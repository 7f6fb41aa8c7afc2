//! Grid scenarios. One neighbourhood for all cells makes a grid; anything else makes a graph with coordinates.

use std::collections::BTreeMap;

use glam::IVec3;
use rustc_hash::FxHashMap;

use super::cells::{Cells, Configuration, weight};
use super::json::{Content, Json, Reader};
use crate::base::error::{Error, Result};
use crate::base::memory;
use crate::topology::{Boundary, CellId, GraphBuilder, Grid, GridBuilder, Neighborhood, Reached, Topology};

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
/// What an edge takes while a graph is being made.
const BYTES_PER_EDGE: u64 = 80;

/// Whom a cell listens to, with the vicinities.
#[derive(Default, PartialEq)]
struct Hearing {
    /// Offsets by their z, y and x. On a torus those that reach one cell are one.
    relative: BTreeMap<[i32; 3], f64>,
    absolute: BTreeMap<CellId, f64>,
}

struct Lattice<'a> {
    reader: &'a Reader<'a>,
    builder: GridBuilder,
    grid: Grid,
}

pub(super) fn read(
    reader: &Reader<'_>,
    scenario: &Json,
    default: Configuration,
    others: Vec<Configuration>,
) -> Result<Cells> {
    let lattice = Lattice::new(reader, scenario)?;
    let (mut configurations, mut listed) = (vec![default], FxHashMap::default());
    for configuration in others {
        let index = configurations.len() as u32;
        let map = configuration.json.get("cell_map").map_or(Ok(&[][..]), |map| reader.list(map, "`cell_map`"))?;
        for place in map {
            if let Some(earlier) = listed.insert(lattice.cell(place)?, index).filter(|&earlier| earlier != index) {
                let (first, second) = (&configurations[earlier as usize].name, &configuration.name);
                return Err(reader.error(place, format!("this cell is listed by both `{first}` and `{second}`")));
            }
        }
        if map.is_empty() {
            reader.warn(format!("the configuration `{}` lists no cell, so it has no effect", configuration.name));
        } else {
            configurations.push(configuration);
        }
    }
    if listed.len() as u64 == lattice.grid.cell_count() {
        configurations.remove(0);
        listed = listed.into_iter().filter(|&(_, index)| index > 1).map(|(cell, index)| (cell, index - 1)).collect();
    }
    let hearings = configurations.iter().map(|it| lattice.hearing(&it.json)).collect::<Result<Vec<_>>>()?;
    let topology = lattice.topology(&hearings, &listed).map_err(|error| reader.locate(error, scenario))?;
    Ok(Cells { topology, configurations, listed })
}

impl<'a> Lattice<'a> {
    fn new(reader: &'a Reader<'a>, scenario: &Json) -> Result<Self> {
        reader.check_keys(scenario, &["shape", "origin", "wrapped"], "`scenario`")?;
        let shape = reader.required(scenario, "`scenario`", "shape")?;
        let size = reader.integers(shape, "`shape`")?.into_iter().map(u64::try_from).collect::<Result<Vec<_>, _>>();
        let size = size.map_err(|_| reader.error(shape, "`shape` cannot be negative"))?;
        let wraps = scenario.get("wrapped").map_or(Ok(false), |wrapped| reader.flag(wrapped, "`wrapped`"))?;
        let builder = Grid::builder(&size).boundary(if wraps { Boundary::Wrapped } else { Boundary::Open });
        let grid = builder.clone().build().map_err(|error| reader.locate(error, shape))?;
        let mut lattice = Self { reader, builder, grid };
        if let Some(origin) = scenario.get("origin") {
            lattice.builder = lattice.builder.clone().origin(lattice.vector(origin, "`origin`")?);
            lattice.grid = lattice.builder.clone().build().map_err(|error| reader.locate(error, origin))?;
        }
        Ok(lattice)
    }

    fn vector(&self, json: &Json, what: &str) -> Result<IVec3> {
        let (numbers, wanted) = (self.reader.integers(json, what)?, self.grid.dimensions());
        if numbers.len() != wanted {
            return Err(self.reader.error(json, format!("{what} must have {wanted} coordinates, as `shape` has")));
        }
        Ok(IVec3::from_array(std::array::from_fn(|axis| numbers.get(axis).copied().unwrap_or(0))))
    }

    fn cell(&self, json: &Json) -> Result<CellId> {
        self.grid.cell_at(self.vector(json, "a cell")?).ok_or_else(|| {
            let [first, last] = [0, self.grid.cell_count() - 1].map(|cell| self.grid.label(CellId(cell)));
            self.reader.error(json, format!("this cell is outside the grid, which runs from {first} to {last}"))
        })
    }

    fn hearing(&self, configuration: &Json) -> Result<Hearing> {
        let (reader, mut hearing) = (self.reader, Hearing::default());
        let items: Vec<&Json> = match configuration.get("neighborhood") {
            None => Vec::new(),
            Some(object @ Json { content: Content::Object(_), .. }) => object.members().map(|(_, item)| item).collect(),
            Some(list) => reader.list(list, "`neighborhood`")?.iter().collect(),
        };
        for item in items {
            let kind = reader.required(item, "an item of a `neighborhood`", "type")?;
            reader.check_keys(item, &["type", "vicinity", "range", "p", "neighbors"], "a neighbourhood")?;
            let vicinity = item.get("vicinity").map_or(Ok(0.0), |vicinity| weight(reader, vicinity))?;
            let listed = || reader.list(reader.required(item, "this neighbourhood", "neighbors")?, "`neighbors`");
            let offsets = match reader.text(kind, "`type`")? {
                "absolute" => {
                    for place in listed()? {
                        hearing.absolute.insert(self.cell(place)?, vicinity);
                    }
                    continue;
                }
                "relative" => listed()?.iter().map(|offset| self.offset(offset)).collect::<Result<_>>()?,
                _ => self.ball(item, kind)?,
            };
            hearing.relative.extend(offsets.into_iter().map(|offset| (self.key(offset), vicinity)));
        }
        Ok(hearing)
    }

    fn fits(&self, offset: IVec3) -> bool {
        offset.abs().cmplt(self.grid.bounds().size).all()
    }

    fn offset(&self, json: &Json) -> Result<IVec3> {
        let offset = Some(self.vector(json, "an offset")?).filter(|&offset| self.fits(offset));
        offset.ok_or_else(|| self.reader.error(json, "an offset must be shorter than the grid along each axis"))
    }

    /// The offsets of a neighbourhood that has a range, with its centre.
    fn ball(&self, item: &Json, kind: &Json) -> Result<Vec<IVec3>> {
        let (reader, size) = (self.reader, self.grid.bounds().size);
        let range = item.get("range").map_or(Ok(1.0), |range| reader.number(range, "`range`"))?;
        let across = f64::from(size.element_sum());
        let shape = match reader.text(kind, "`type`")? {
            "moore" | "chebyshev" | "chessboard" => Neighborhood::Moore(range.min(size.max_element().into()) as u32),
            "von_neumann" | "manhattan" | "taxicab" | "snake" => Neighborhood::VonNeumann(range.min(across) as u32),
            "euclidean" => Neighborhood::Minkowski { p: 2.0, range: range.min(across) },
            "minkowski" => {
                let p = reader.number(reader.required(item, "a Minkowski neighbourhood", "p")?, "`p`")?;
                Neighborhood::Minkowski { p: p.trunc(), range: range.min(across) }
            }
            "custom" => {
                let error = Error::input("`custom` is a neighbourhood of Cadmium v1").help("v2 calls it `relative`");
                return Err(reader.locate(error, kind));
            }
            other => {
                let error = Error::input(format!("there is no neighbourhood `{other}`")).suggest(other, TYPES);
                return Err(reader.locate(error, kind));
            }
        };
        let offsets = shape.offsets(self.grid.dimensions(), false);
        let offsets = offsets.map_err(|error| reader.locate(error, item.get("range").unwrap_or(item)))?;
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
        let first = &hearings[0];
        if first.absolute.is_empty() && hearings.iter().all(|hearing| hearing == first) {
            let offsets = Neighborhood::Offsets(first.relative.keys().map(offset).collect());
            let grid = self.builder.clone().neighborhood(offsets).weights(first.relative.values().copied().collect());
            return Ok(grid.build()?.into());
        }
        self.check_graph_size(hearings, listed)?;
        let mut graph = GraphBuilder::placed_on(self.grid.clone());
        for cell in (0..self.grid.cell_count()).map(CellId) {
            let (hearing, position) =
                (&hearings[listed.get(&cell).map_or(0, |&index| index as usize)], self.grid.position(cell));
            for (key, &vicinity) in &hearing.relative {
                if let Reached::Cell(reached) = self.grid.reach(position, offset(key))
                    && let Some(neighbor) = self.grid.cell_at(reached).filter(|it| !hearing.absolute.contains_key(it))
                {
                    graph.edge(neighbor, cell, vicinity);
                }
            }
            hearing.absolute.iter().for_each(|(&neighbor, &vicinity)| graph.edge(neighbor, cell, vicinity));
        }
        Ok(graph.build()?.into())
    }

    fn check_graph_size(&self, hearings: &[Hearing], listed: &FxHashMap<CellId, u32>) -> Result<()> {
        let edges = |index: u32| {
            let hearing = &hearings[index as usize];
            (1 + hearing.relative.len() + hearing.absolute.len()) as u64
        };
        let unlisted = (self.grid.cell_count() - listed.len() as u64).saturating_mul(edges(0));
        let bytes =
            listed.values().copied().map(edges).fold(unlisted, u64::saturating_add).saturating_mul(BYTES_PER_EDGE);
        if bytes <= memory::available() {
            return Ok(());
        }
        let cause = format!("listing every cell's neighbours needs {}, more than is free", memory::show_bytes(bytes));
        Err(Error::input(cause).help("a grid needs no such list if all its cells have one relative neighbourhood"))
    }
}
