//! The Cell-DEVS round. All listeners of a cell have heard the same, so no message is sent: each cell shows what it
//! last published, and its listeners read that.

mod delay;
mod lanes;
mod running;
mod sparse;
mod sweep;

use std::sync::Arc;
use std::sync::atomic::Ordering;

use bevy_ecs::change_detection::ContiguousMut;
use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;
use bytemuck::TransparentWrapper;

use crate::base::field::Data;
use crate::base::time::Time;
use crate::space::agenda::Earliest;
use crate::space::bands::CAN_SPLIT;
use crate::space::cell::Readable;
use crate::space::components::{Last, Next, Outside, State, column};
use crate::space::core::Core;
use crate::space::flags::as_words;
use crate::space::layout::Spot;
use crate::space::model::CellDevs;
use crate::space::parallel::{PerThread, carve, each};
use crate::space::simd::with_avx2;
use crate::space::site::Stage;
use crate::space::styles::sheet::SheetRoom;
use crate::space::visit::{mark_readers, reading_tiles};
pub(crate) use delay::Backlog;
pub use delay::Configurations;
pub(crate) use running::Publishing;
use sweep::{CellDevsSweep, Private, publish_due, stamp};

/// Cells whose delay has run out publish.
fn publish<C: CellDevs>(mut cells: CellDevsAccess<C>) {
    let mut round = cells.round();
    if round.core.due.is_dense { round.publish_by_tile() } else { round.publish_listed() }
}

/// Cells that heard anything compute, and schedule what changed.
fn compute<C: CellDevs>(mut cells: CellDevsAccess<C>) {
    let mut round = cells.round();
    if round.core.due.is_dense {
        round.compute_by_tile()
    } else {
        round.compute_listed()
    }
    round.core.close(round.nexts);
}

/// What a cell last published.
#[derive(Component, TransparentWrapper)]
#[repr(transparent)]
struct Published<S: Data>(S);

#[derive(Resource)]
struct CellDevsWork<C: CellDevs> {
    configurations: Arc<Configurations<C>>,
    /// By row, whether a cell published in this round; all false between rounds.
    fresh: Vec<bool>,
    /// The tiles that have a flag set in `fresh`.
    fresh_tiles: Vec<u32>,
    /// The tiles that computed in the last dense round, whose clocks other ranks have yet to see.
    computed_tiles: Vec<u32>,
    heard: PerThread<(Vec<bool>, SheetRoom)>,
    listeners: Vec<Spot>,
}

type CellDevsColumns<S> =
    (&'static mut State<S>, &'static mut Published<S>, &'static mut Backlog<S>, &'static mut Last, &'static mut Next);

#[derive(SystemParam)]
struct CellDevsAccess<'w, 's, C: CellDevs> {
    core: ResMut<'w, Core>,
    work: ResMut<'w, CellDevsWork<C>>,
    outside: Res<'w, Outside<<C as CellDevs>::State>>,
    cells: Query<'w, 's, CellDevsColumns<<C as CellDevs>::State>>,
}

impl<C: CellDevs> CellDevsAccess<'_, '_, C> {
    fn round(&mut self) -> CellDevsRound<'_, C> {
        let table = self.cells.contiguous_iter_mut().ok().and_then(|mut tables| tables.next());
        let columns = table.map(|(states, published, backlogs, lasts, nexts)| {
            let backlogs = ContiguousMut::bypass_change_detection_split(backlogs).0;
            (column(states), column(published), backlogs, column(lasts), column(nexts))
        });
        let (states, published, backlogs, lasts, nexts) = columns.unwrap_or_default();
        let (core, work, outside) = (&mut *self.core, &mut *self.work, &*self.outside);
        CellDevsRound { core, work, outside, states, published, backlogs, lasts, nexts }
    }
}

struct CellDevsRound<'a, C: CellDevs> {
    core: &'a mut Core,
    work: &'a mut CellDevsWork<C>,
    outside: &'a Outside<C::State>,
    states: &'a mut [C::State],
    published: &'a mut [C::State],
    backlogs: &'a mut [Backlog<C::State>],
    /// When each cell last computed.
    lasts: &'a mut [Time],
    nexts: &'a mut [Time],
}

/// Whether this is the round in which every cell publishes its initial state, those without an entity too.
fn is_first_round(stage: &Stage) -> bool {
    stage.frame.now == Time::ZERO && stage.frame.round == 0
}

impl<C: CellDevs> CellDevsRound<'_, C> {
    fn publish_by_tile(&mut self) {
        let Core { stage, due, transitions, bands, .. } = &mut *self.core;
        let (layout, now, tiles, states) = (&stage.layout, stage.frame.now, &due.tiles, &*self.states);
        let CellDevsWork { configurations, fresh, fresh_tiles, computed_tiles, .. } = &mut *self.work;
        let have_backlogs = configurations.have_backlogs() || stage.frame.has_withheld.load(Ordering::Relaxed);
        fresh.resize(states.len(), false);
        let shown = carve(self.published, layout, tiles).zip(carve(fresh, layout, tiles));
        let queued = carve(self.backlogs, layout, tiles).zip(carve(self.nexts, layout, tiles));
        let mut jobs: Vec<_> = tiles
            .iter()
            .zip(shown.zip(queued))
            .map(|(&tile, parts)| (&states[layout.tile(tile).rows()], parts, 0))
            .collect();
        each(&mut jobs, layout, 2.0, |(states, ((published, fresh), (backlogs, nexts)), count)| {
            let backlogs = have_backlogs.then_some(&mut **backlogs);
            *count = with_avx2!(stage.simd, publish_due(now, states, published, backlogs, nexts, fresh));
        });
        transitions.internal += jobs.iter().map(|&(.., count)| count).sum::<u64>();
        fresh_tiles.clone_from(tiles);
        if CAN_SPLIT && let Some(bands) = bands {
            computed_tiles.extend(tiles);
            computed_tiles.sort_unstable();
            computed_tiles.dedup();
            let shown = |row: usize| (self.lasts[row], fresh[row].then(|| self.published[row].clone()));
            for (spot, (last, state)) in bands.share(stage, computed_tiles, shown) {
                self.lasts[layout.row(spot)] = last;
                let Some(state) = state else { continue };
                (self.published[layout.row(spot)], fresh[layout.row(spot)]) = (state, true);
                if fresh_tiles.last() != Some(&spot.tile()) {
                    fresh_tiles.push(spot.tile());
                }
            }
        }
    }

    fn compute_by_tile(&mut self) {
        let path = self.core.asked_path();
        let woken = std::mem::take(&mut self.core.is_woken).then(|| self.core.owned_tiles());
        let Core { stage, agenda, transitions, journal, .. } = &mut *self.core;
        let CellDevsWork { configurations, fresh, fresh_tiles, computed_tiles: tiles, heard, .. } = &mut *self.work;
        let (stage, readable) = (&*stage, Readable { states: &*self.published, lasts: &[], outside: self.outside });
        let (layout, lasts) = (&stage.layout, &*self.lasts);
        let is_woken = woken.is_some();
        *tiles = woken.unwrap_or_else(|| reading_tiles(layout, fresh_tiles.iter().copied()));
        let parts = carve(self.states, layout, tiles).zip(carve(self.backlogs, layout, tiles));
        let parts = tiles.iter().map(|&tile| layout.tile(tile)).zip(parts.zip(carve(self.nexts, layout, tiles)));
        let mut jobs: Vec<_> = parts
            .map(|(tile, ((states, backlogs), nexts))| {
                (tile, Private { states, backlogs, nexts, lasts: &lasts[tile.rows()] }, Vec::new(), Earliest::NEVER)
            })
            .collect();
        each(&mut jobs, layout, 4.0, |(tile, cells, listeners, earliest)| {
            let (heard, room) = &mut *heard.get();
            mark_readers(layout, tile, fresh, is_first_round(stage), heard);
            if is_woken {
                tile.shape.cells().for_each(|local| heard[local as usize] = true);
            }
            CellDevsSweep { configurations, stage, tile, readable, lasts, computed_at: &|row| lasts[row], heard }
                .compute(cells, path, room);
            (*listeners, *earliest) = (as_words(heard).collect(), Earliest::of(cells.nexts));
        });
        let mut listeners: Vec<Vec<u64>> = Vec::with_capacity(jobs.len());
        for (tile, _, bits, earliest) in jobs {
            agenda.reschedule_tile(tile.index, earliest);
            listeners.push(bits);
        }
        transitions.reaction += listeners.iter().flatten().map(|bits| u64::from(bits.count_ones())).sum::<u64>();
        if configurations.read_elapsed() {
            move_clocks(stage, self.lasts, tiles, &listeners);
        }
        fresh_tiles.iter().for_each(|&tile| fresh[layout.tile(tile).rows()].fill(false));
        journal.note_tiles(tiles);
    }
}

/// Notes that the `listeners` of each tile have computed now.
fn move_clocks(stage: &Stage, lasts: &mut [Time], tiles: &[u32], listeners: &[Vec<u64>]) {
    let mut jobs: Vec<_> = carve(lasts, &stage.layout, tiles).zip(listeners).collect();
    each(&mut jobs, &stage.layout, 0.3, |(lasts, listeners)| stamp(lasts, listeners, stage.frame.now));
}
