//! The coupled model of cells, as a space that can be run, recorded and saved like any other.

use std::io::{Read, Write};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use rustc_hash::FxHashSet;

use super::cell::{CellAtomic, Commons};
use crate::base::error::{Error, Result};
use crate::base::field::{Column, Field, Value, values};
use crate::base::time::{Resolution, Time};
use crate::pdevs::{Component, Handle, Simulator, Transition};
use crate::space::{AnySpace, CellDevs, Observable, Schema, Share, Spot, TileEdit, Touched, Transitions};
use crate::topology::{CellId, TileKey, Tiling, Topology};

pub(super) struct ModularSpace<C: CellDevs> {
    /// Locked only because saving a simulator needs it mutable, and saving a space does not.
    simulator: RwLock<Simulator>,
    commons: Arc<Commons<C>>,
    cells: Vec<Option<Handle<CellAtomic<C>>>>,
    schema: Schema,
    fields: Vec<Field<C::State>>,
    background: Vec<Value>,
    computations: u64,
    /// None until somebody asks.
    touched: Option<FxHashSet<Spot>>,
}

fn unlocked(simulator: &mut RwLock<Simulator>) -> &mut Simulator {
    simulator.get_mut().unwrap_or_else(PoisonError::into_inner)
}

fn in_order_of_ids(mut output: Vec<(CellId, Vec<Value>)>) -> Vec<(CellId, Vec<Value>)> {
    output.sort_unstable_by_key(|&(cell, _)| cell);
    output
}

/// Every tile is there, in the order of the keys.
fn as_touched(spots: FxHashSet<Spot>) -> Touched {
    let mut cells: Vec<_> = spots.into_iter().map(|spot| (TileKey(spot.tile().into()), spot.local())).collect();
    cells.sort_unstable();
    Touched { cells, ..Touched::default() }
}

impl<C: CellDevs> ModularSpace<C> {
    pub(super) fn new(
        simulator: Simulator,
        commons: Arc<Commons<C>>,
        cells: Vec<Option<Handle<CellAtomic<C>>>>,
        schema: Schema,
    ) -> Self {
        let fields = commons.configurations.get(0).0.fields();
        let background = values(&fields, commons.detached.background());
        Self {
            simulator: RwLock::new(simulator),
            commons,
            cells,
            schema,
            fields,
            background,
            computations: 0,
            touched: None,
        }
    }

    fn simulator(&self) -> RwLockReadGuard<'_, Simulator> {
        self.simulator.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn handle(&self, cell: CellId) -> Result<Handle<CellAtomic<C>>> {
        let handle = self.cells.get(cell.0 as usize).copied().flatten();
        handle.ok_or_else(|| Error::input(format!("the space has no cell number {}", cell.index())))
    }
}

impl<C: CellDevs> Observable for ModularSpace<C> {
    fn topology(&self) -> &Topology {
        self.commons.detached.topology()
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn resolution(&self) -> Resolution {
        self.simulator().resolution()
    }

    fn tiling(&self) -> &Tiling {
        self.commons.detached.tiling()
    }

    fn live_tiles(&self) -> Vec<TileKey> {
        self.tiling().keys()
    }

    fn background(&self) -> &[Value] {
        &self.background
    }

    fn read(&self, tile: TileKey, locals: Option<&[u32]>, field: usize, into: &mut Column) {
        let (simulator, region) = (self.simulator(), self.tiling().region(tile));
        let value = |position| match self.cells[self.tiling().cell_at(position).0 as usize] {
            Some(cell) => (self.fields[field].get)(simulator[cell].private()),
            None => self.background[field],
        };
        match locals {
            Some(locals) => into.extend(locals.iter().map(|&local| value(region.position_of(local.into())))),
            None => into.extend(region.positions().map(value)),
        }
    }

    fn take_touched(&mut self, touched: &mut Touched) {
        *touched = as_touched(self.touched.replace(FxHashSet::default()).unwrap_or_default());
    }

    fn warnings(&self) -> Vec<String> {
        let moved = self.commons.detached.rounding().moved();
        moved.warning(self.computations, self.resolution(), self.now()).into_iter().collect()
    }
}

impl<C: CellDevs> AnySpace for ModularSpace<C> {
    fn now(&self) -> Time {
        self.simulator().now()
    }

    fn next_time(&self) -> Option<Time> {
        self.simulator().next_time()
    }

    fn step(&mut self) -> Result<Option<Time>> {
        self.commons.detached.check()?;
        let simulator = unlocked(&mut self.simulator);
        let time = simulator.step()?;
        let cell = |component: Component| simulator.model().get::<CellAtomic<C>>(component);
        for (component, _) in simulator.active().filter(|_| time.is_some()) {
            if let Some(cell) = cell(component).filter(|cell| cell.has_computed) {
                self.computations += 1;
                cell.show_clock();
                self.touched.iter_mut().for_each(|touched| _ = touched.insert(cell.spot));
            }
        }
        self.commons.detached.check().map(|()| time)
    }

    fn run_until(&mut self, until: Time, pause: &(dyn Fn(Time) -> bool + Sync)) -> Result<()> {
        while self.next_time().is_some_and(|time| time <= until) {
            self.step()?;
            if self.next_time().is_some_and(|next| next > self.now() && next <= until) && pause(self.now()) {
                return Ok(());
            }
        }
        unlocked(&mut self.simulator).run_until(until)
    }

    fn transitions(&self) -> Transitions {
        let internal =
            [Transition::Internal, Transition::Confluent].map(|kind| self.simulator().transition_count(kind));
        Transitions { internal: internal.iter().sum(), reaction: self.computations, ..Transitions::default() }
    }

    fn inject(&mut self, _: Time, _: Option<CellId>, _: &[Value]) -> Result<()> {
        Err(Error::input("the model takes no input"))
    }

    fn next_output(&mut self) -> Result<Vec<(CellId, Vec<Value>)>> {
        let simulator = self.simulator();
        let cell = |component| simulator.model().get::<CellAtomic<C>>(component);
        let mut output = Vec::new();
        for cell in simulator.earliest().filter_map(cell) {
            output.push((self.commons.detached.cell(cell.spot), values(&self.fields, cell.next_publication())));
        }
        Ok(in_order_of_ids(output))
    }

    fn edit(&mut self, field: usize, edits: &[TileEdit]) -> Result<()> {
        let (tiling, mut values) = (self.tiling(), Vec::new());
        for edit in edits {
            let area = tiling.region(edit.cells.tile);
            edit.for_each(|local, value| values.push((tiling.cell_at(area.position_of(local as u64)), value)));
        }
        values.sort_unstable_by_key(|&(cell, _)| cell);
        for (cell, value) in values {
            let (handle, simulator) = (self.handle(cell)?, unlocked(&mut self.simulator));
            let (now, round) = (simulator.now(), simulator.rounds());
            let cell = simulator.get_mut::<CellAtomic<C>>(handle.into()).expect("cells stay");
            let mut state = cell.private().clone();
            (self.fields[field].set)(&mut state, value);
            if let Some(touched) = &mut self.touched {
                touched.insert(cell.spot);
            }
            let due = cell.edit(state, now, round);
            simulator.schedule(handle.into(), due);
        }
        self.commons.detached.check()
    }

    fn save(&self, to: &mut dyn Write) -> Result<()> {
        to.write_all(&self.computations.to_le_bytes())
            .map_err(|cause| Error::run(format!("cannot save the space: {cause}")))?;
        self.simulator.write().unwrap_or_else(PoisonError::into_inner).save(to)
    }

    fn restore_share(&mut self, from: &mut dyn Read, share: Share) -> Result<()> {
        if share.count > 1 {
            return Err(Error::input("the modular engine cannot take up what several ranks saved"));
        }
        let mut count = [0; 8];
        from.read_exact(&mut count).map_err(|cause| Error::input(format!("cannot restore the space: {cause}")))?;
        self.computations = u64::from_le_bytes(count);
        let simulator = unlocked(&mut self.simulator);
        simulator.restore(from)?;
        self.cells.iter().flatten().for_each(|&cell| simulator[cell].show_clock());
        Ok(())
    }
}
