//! A space that plays back a list of assignments.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Write};

use glam::IVec3;

use crate::base::error::Result;
use crate::base::field::{Column, FieldInfo, Kind, Value};
use crate::base::time::{Resolution, Time};
use crate::run::Simulation;
use crate::space::{Observable, Schema, Touched};
use crate::topology::{CellId, TileKey, Tiling, Topology};

#[derive(Clone, Copy)]
pub(super) struct Assignment {
    pub(super) time: Time,
    pub(super) cell: CellId,
    pub(super) field: usize,
    pub(super) value: Value,
}

#[derive(Clone)]
pub(super) struct Replay {
    pub(super) topology: Topology,
    pub(super) schema: Schema,
    tiling: Tiling,
    pub(super) assignments: Vec<Assignment>,
    done: usize,
    now: Time,
    states: BTreeMap<CellId, Vec<Value>>,
    touched: BTreeSet<(TileKey, u32)>,
}

/// A field of every kind and width.
fn schema() -> Schema {
    let kinds = [
        Kind::Float,
        Kind::Bool,
        Kind::Category(["dry", "", "bäume, \"wet\""].map(String::from).into()),
        Kind::Int { min: 0, max: 15 },
        Kind::Int { min: 0, max: 255 },
        Kind::Int { min: -70_000, max: 5 },
        Kind::INT,
    ];
    let defaults = kinds.iter().map(|kind| kind.range().map_or(Value::Float(0.1), |_| Value::Int(1))).collect();
    let field = |(kind, name)| FieldInfo::new(format!("{name}"), kind);
    Schema { fields: kinds.into_iter().zip('a'..).map(field).collect(), defaults, ..Schema::default() }
}

impl Replay {
    pub(super) fn new(topology: Topology, tile_size: IVec3) -> Self {
        let (assignments, done, now, states, touched) = Default::default();
        let tiling = Tiling::new(&topology, tile_size);
        Self { topology, schema: schema(), tiling, assignments, done, now, states, touched }
    }

    pub(super) fn cells(&self) -> impl Iterator<Item = CellId> {
        self.topology.cells()
    }

    pub(super) fn state(&self, cell: CellId) -> &[Value] {
        self.states.get(&cell).unwrap_or(&self.schema.defaults)
    }

    pub(super) fn set(&mut self, cell: CellId, field: usize, value: Value) {
        self.states.entry(cell).or_insert_with(|| self.schema.defaults.clone())[field] = value;
        self.touched.insert(self.tiling.locate(cell));
    }
}

impl Observable for Replay {
    fn topology(&self) -> &Topology {
        &self.topology
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn resolution(&self) -> Resolution {
        Resolution::default()
    }

    fn tiling(&self) -> &Tiling {
        &self.tiling
    }

    fn live_tiles(&self) -> Vec<TileKey> {
        self.states.keys().map(|&cell| self.tiling.locate(cell).0).collect::<BTreeSet<_>>().into_iter().collect()
    }

    fn background(&self) -> &[Value] {
        &self.schema.defaults
    }

    fn read(&self, tile: TileKey, locals: Option<&[u32]>, field: usize, into: &mut Column) {
        let area = self.tiling.region(tile);
        let locals = locals.map_or_else(|| (0..area.volume() as u32).collect(), <[u32]>::to_vec);
        let cells = locals.into_iter().map(|local| self.tiling.cell_at(area.position_of(local.into())));
        into.extend(cells.map(|cell| self.state(cell)[field]));
    }

    /// Each tile is reported whole at some instants and cell by cell at others.
    fn take_touched(&mut self, touched: &mut Touched) {
        let is_whole = |&(tile, _): &(TileKey, u32)| (tile.0 + self.done as u64).is_multiple_of(2);
        let (whole, cells): (Vec<_>, _) = std::mem::take(&mut self.touched).into_iter().partition(is_whole);
        *touched = Touched { tiles: whole.into_iter().map(|(tile, _)| tile).collect(), cells, released: Vec::new() };
        touched.tiles.dedup();
    }
}

impl Simulation for Replay {
    fn now(&self) -> Time {
        self.now
    }

    fn next_time(&self) -> Option<Time> {
        self.assignments.get(self.done).map(|next| next.time)
    }

    fn run_until(&mut self, until: Time, _pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        while let Some(&next) = self.assignments.get(self.done).filter(|next| next.time <= until) {
            self.set(next.cell, next.field, next.value);
            self.done += 1;
        }
        self.now = until;
        Ok(())
    }

    fn space(&mut self, _index: usize) -> &mut dyn Observable {
        self
    }

    fn save(&mut self, to: &mut dyn Write) -> Result<()> {
        serde_json::to_writer(to, &self.now).unwrap();
        Ok(())
    }

    fn restore(&mut self, from: &mut dyn Read, _: crate::space::Share) -> Result<()> {
        self.run_until(serde_json::from_reader(from).unwrap(), &|_| false)
    }
}
