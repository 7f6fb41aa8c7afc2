//! A Cell-DEVS model's functions without the ECS, for the modular engine. The model sees exactly the same there.

use std::sync::atomic::{AtomicI64, Ordering};

use super::cell::{Around, Cell};
use super::components::Outside;
use super::frame::Phase;
use super::layout::Spot;
use super::rounding::Rounding;
use super::site::{Site, Stage};
use super::{CellDevs, SpaceBuilder};
use crate::base::error::Result;
use crate::base::field::Data;
use crate::base::time::Time;
use crate::topology::{CellId, Tiling, Topology};

/// What lies along one of a cell's offsets or edges.
pub(crate) enum Heard<S> {
    Cell(CellId),
    Boundary(S),
    Nothing,
}

/// Where and when a detached cell computes.
#[derive(Clone, Copy)]
pub(crate) struct Occasion {
    pub(crate) spot: Spot,
    pub(crate) now: Time,
    /// How many rounds have already run at `now`.
    pub(crate) round: u32,
    /// When the cell last computed.
    pub(crate) last: Time,
    /// Its next publication.
    pub(crate) next: Time,
}

pub(crate) struct Detached<S: Data> {
    stage: Stage,
    outside: Outside<S>,
    /// 0, 1, 2, ...: where each neighbour is in a cell's list of heard states.
    places: Vec<i32>,
    /// By row, when each cell last computed before this round. No message tells its listeners that.
    computed_at: Vec<AtomicI64>,
}

impl<S: Data> Detached<S> {
    /// Also returns every position's initial state, by cell id.
    pub(crate) fn new<I: Data, O: Data>(builder: &SpaceBuilder<S, I, O>) -> Result<(Self, Vec<S>)> {
        let (mut stage, outside) = (builder.groundwork().stage(), builder.outside());
        let mut states = vec![outside.background.clone(); stage.layout.topology.bounds().volume() as usize];
        for job in builder.groundwork().jobs(&stage.layout, stage.layout.tiling.keys()) {
            let painted = builder.paint_tile(&stage, &job)?.unwrap_or_default();
            let layout = &mut stage.layout;
            layout.add(job.key, true);
            for (position, state) in layout.tiling.region(job.key).positions().zip(painted) {
                states[layout.tiling.cell_at(position).0 as usize] = state;
            }
        }
        stage.frame.check()?;
        let layout = &mut stage.layout;
        layout.index_graph();
        let places = (0..layout.topology.most_influencers() as i32).collect();
        let computed_at = (0..layout.row_count()).map(|_| AtomicI64::new(0)).collect();
        Ok((Self { stage, outside, places, computed_at }, states))
    }

    pub(crate) fn topology(&self) -> &Topology {
        &self.stage.layout.topology
    }

    pub(crate) fn tiling(&self) -> &Tiling {
        &self.stage.layout.tiling
    }

    pub(crate) fn background(&self) -> &S {
        &self.outside.background
    }

    pub(crate) fn spot(&self, cell: CellId) -> Spot {
        self.stage.layout.spot(cell).unwrap_or_default()
    }

    pub(crate) fn cell(&self, spot: Spot) -> CellId {
        self.stage.layout.id_of(spot)
    }

    /// A cell's neighbourhood, one item for each offset or edge.
    pub(crate) fn neighborhood(&self, spot: Spot) -> impl Iterator<Item = Heard<S>> {
        let (layout, local) = (&self.stage.layout, spot.local());
        let tile = layout.tile(spot.tile());
        (0..layout.influencer_count(tile, local)).map(move |index| match layout.influencer_id(tile, local, index) {
            Some(cell) => Heard::Cell(cell),
            None => layout
                .influencer(tile, local, index)
                .outside(&self.outside)
                .cloned()
                .map_or(Heard::Nothing, Heard::Boundary),
        })
    }

    #[inline(always)]
    fn site(&self, at: Occasion, phase: Phase) -> Site<'_> {
        let mut site =
            self.stage.site(self.stage.layout.tile(at.spot.tile()), at.spot.local(), phase, at.last, at.next);
        (site.now, site.round) = (at.now, at.round);
        site
    }

    /// The local computation: the new state, and when it is due if it is published. `heard` follows
    /// [`Self::neighborhood`]; `present` is false where that has nothing, and may be empty if it never has.
    #[inline(always)]
    pub(crate) fn compute<C: CellDevs<State = S>>(
        &self,
        model: &C,
        at: Occasion,
        state: &S,
        heard: &[S],
        present: &[bool],
    ) -> (S, Option<Time>) {
        let around =
            Around::Offsets { states: heard, lasts: &[], present, center: 0, deltas: &self.places[..heard.len()] };
        let computed_at = |row: usize| Time(self.computed_at[row].load(Ordering::Relaxed));
        let next = model.compute(&Cell { site: self.site(at, Phase::Transition).among(&computed_at), state, around });
        let due = self.due(model, [state, &next], at, Phase::TimeAdvance);
        (next, due)
    }

    /// Notes, between rounds, when a cell last computed.
    pub(crate) fn note_computation(&self, spot: Spot, time: Time) {
        self.computed_at[self.stage.layout.row(spot)].store(time.0, Ordering::Relaxed);
    }

    pub(crate) fn rounding(&self) -> &Rounding {
        &self.stage.frame.rounding
    }

    /// When a state that was set from outside is due, if it is published in place of the old one.
    pub(crate) fn due_after_edit<C: CellDevs<State = S>>(
        &self,
        model: &C,
        states: [&S; 2],
        at: Occasion,
    ) -> Option<Time> {
        self.due(model, states, at, Phase::Schedule)
    }

    #[inline(always)]
    fn due<C: CellDevs<State = S>>(&self, model: &C, [old, now]: [&S; 2], at: Occasion, phase: Phase) -> Option<Time> {
        let site = self.site(at, phase);
        model.publishes_at(old, now, &site).then(|| site.due_after(model.delay(now, &site)))
    }

    /// The fault that a model's function has raised, if any has.
    pub(crate) fn check(&self) -> Result<()> {
        self.stage.frame.check()
    }
}
