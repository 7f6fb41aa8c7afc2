//! The coupled model of cells, as a space that can be run, recorded and saved like any other.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use rustc_hash::FxHashSet;

use super::cell::{CellAtomic, Shared};
use crate::base::error::{Error, Result};
use crate::base::field::{Column, Field, Value};
use crate::base::time::{Resolution, Time};
use crate::pdevs::{Component, Handle, Simulator, Transition};
use crate::space::{AnySpace, CellDevs, Observable, Schema, Share, Spot, Touched, Transitions};
use crate::topology::{CellId, TileKey, Tiling, Topology};

pub(super) struct ModularSpace<C: CellDevs> {
    /// Locked only because saving a simulator needs it mutable, and saving a space does not.
    simulator: RwLock<Simulator>,
    shared: Arc<Shared<C>>,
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

impl<C: CellDevs> ModularSpace<C> {
    pub(super) fn new(
        simulator: Simulator,
        shared: Arc<Shared<C>>,
        cells: Vec<Option<Handle<CellAtomic<C>>>>,
        schema: Schema,
    ) -> Self {
        let fields = shared.configurations.get(0).0.fields();
        let background = fields.iter().map(|field| (field.get)(shared.detached.background())).collect();
        Self {
            simulator: RwLock::new(simulator),
            shared,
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
        self.shared.detached.topology()
    }

    fn schema(&self) -> &Schema {
        &self.schema
    }

    fn resolution(&self) -> Resolution {
        self.simulator().resolution()
    }

    fn tiling(&self) -> &Tiling {
        self.shared.detached.tiling()
    }

    fn live_tiles(&self) -> Vec<TileKey> {
        (0..self.tiling().count()).map(TileKey).collect()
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
        // Every tile is there, in the order of the keys.
        let spots = self.touched.replace(FxHashSet::default()).into_iter().flatten();
        *touched = Touched {
            tiles: Vec::new(),
            cells: spots.map(|spot| (TileKey(spot.tile().into()), spot.local())).collect(),
        };
        touched.cells.sort_unstable();
    }

    fn warnings(&self) -> Vec<String> {
        let moved = self.shared.detached.rounding().moved();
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
        self.shared.detached.check()?;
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
        self.shared.detached.check().map(|()| time)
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
        let publication = |cell: &CellAtomic<C>| {
            let values = self.fields.iter().map(|field| (field.get)(cell.next_publication())).collect();
            (self.shared.detached.cell(cell.spot), values)
        };
        let mut output: Vec<_> =
            simulator.earliest().filter_map(|cell| simulator.model().get(cell)).map(publication).collect();
        output.sort_unstable_by_key(|&(cell, _)| cell);
        Ok(output)
    }

    fn edit(&mut self, edits: &[(CellId, usize, Value)]) -> Result<()> {
        let mut states = BTreeMap::new();
        for &(cell, field, value) in edits {
            let handle = self.handle(cell)?;
            let state =
                states.entry(Component::from(handle)).or_insert_with(|| self.simulator()[handle].private().clone());
            (self.fields[field].set)(state, value);
        }
        let simulator = unlocked(&mut self.simulator);
        let (now, round) = (simulator.now(), simulator.rounds());
        for (component, state) in states {
            let cell = simulator.get_mut::<CellAtomic<C>>(component).expect("cells stay");
            self.touched.iter_mut().for_each(|touched| _ = touched.insert(cell.spot));
            let due = cell.edit(state, now, round);
            simulator.schedule(component, due);
        }
        self.shared.detached.check()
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
