//! Which events of a window can run now, and which must wait for those of other tiles.
//!
//! Two events can affect one another only if they are within *reach*. An event waits if anything within its reach lies
//! outside the tiles at hand, or if an event within its reach waits and is not later than itself.

use std::ops::Range;

use glam::IVec3;

use crate::base::time::Time;
use crate::space::layout::{Layout, Spot, Tile};
use crate::space::queue::Ticket;
use crate::topology::Region;

/// Waiting spreads among simultaneous events in any direction. If it still does after so many passes, all of them wait.
const MOST_PASSES: usize = 8;

/// Events in the order in which one thread runs them.
#[derive(Default)]
pub(super) struct Lineup {
    pub(super) cells: Vec<Spot>,
    /// Each round's time, and where its cells end. They ascend within a round.
    pub(super) rounds: Vec<(Time, usize)>,
}

impl Lineup {
    /// Adds events that are in ascending order.
    #[inline]
    fn extend(&mut self, events: &[(Time, Spot)]) {
        for round in events.chunk_by(|a, b| a.0 == b.0) {
            self.cells.extend(round.iter().map(|&(_, spot)| spot));
            self.rounds.push((round[0].0, self.cells.len()));
        }
    }
}

/// A bit for each position within reach of a waiting event. Positions share bits, which only makes more events wait.
#[derive(Default)]
struct Shadow(Vec<u64>);

impl Shadow {
    fn clear(&mut self, words: usize) {
        self.0.clear();
        self.0.resize(words.next_power_of_two(), 0);
    }

    /// Positions along y get consecutive words.
    #[inline(always)]
    fn word(&self, block: i32, y: i32, z: i32) -> usize {
        let scattered = block.wrapping_mul(0x2f6b_4e35).wrapping_add(z.wrapping_mul(0x61c8_8647)) >> 8;
        scattered.wrapping_add(y) as usize & (self.0.len() - 1)
    }

    #[inline(always)]
    fn covers(&self, position: IVec3) -> bool {
        self.0[self.word(position.x >> 6, position.y, position.z)] >> (position.x & 63) & 1 == 1
    }

    fn cast(&mut self, region: Region) {
        let (min, last) = (region.min, region.end() - 1);
        for block in min.x >> 6..=last.x >> 6 {
            let (low, high) = (min.x.max(block << 6) & 63, last.x.min(block << 6 | 63) & 63);
            let bits = u64::MAX << low & u64::MAX >> (63 - high);
            for z in min.z..=last.z {
                for y in min.y..=last.y {
                    let word = self.word(block, y, z);
                    self.0[word] |= bits;
                }
            }
        }
    }
}

/// A grid's layout, and how far events reach along its axes.
#[derive(Clone, Copy)]
pub(super) struct Reach<'a> {
    pub(super) layout: &'a Layout,
    pub(super) cells: IVec3,
}

impl Reach<'_> {
    /// Calls `visit` with boxes that make up all that is within reach of `position`.
    #[inline]
    fn visit(self, position: IVec3, mut visit: impl FnMut(Region)) {
        let Some(grid) = self.layout.topology.grid() else { return };
        let (around, bounds) = (Region::new(position, IVec3::ONE).grown(self.cells), self.layout.topology.bounds());
        match bounds.contains(around.min) && bounds.contains(around.end() - 1) {
            true => visit(around),
            false => grid.covered_by(around).for_each(visit),
        }
    }

    fn stays_in(self, position: IVec3, tiles: &Range<u32>) -> bool {
        let (layout, mut stays) = (self.layout, true);
        self.visit(position, |part| {
            stays &= layout.tiling.tiles_in(&part).all(|key| layout.find(key).is_none_or(|tile| tiles.contains(&tile)));
        });
        stays
    }
}

#[derive(Default)]
pub(super) struct Sieve {
    pub(super) order: Lineup,
    pub(super) waiting: Vec<(Time, Spot)>,
    shadow: Shadow,
    spare: Vec<(Time, Spot)>,
    simultaneous: Vec<(Time, Spot)>,
}

impl Sieve {
    pub(super) fn clear(&mut self) {
        self.order.cells.clear();
        self.order.rounds.clear();
        self.waiting.clear();
    }

    /// Gets ready for tiles that have so many events in all.
    pub(super) fn expect(&mut self, events: usize) {
        self.shadow.clear(2 * events);
    }

    /// Sifts the events of one tile, which ascend. Shadows of other tiles fall only where events wait anyway.
    pub(super) fn sift_tile(&mut self, reach: Reach<'_>, tile: &Tile, events: &[(Time, Spot)]) {
        let inner = tile.region.grown(-reach.cells);
        self.sift(reach, events, |spot| tile.position(spot.local()), |position| inner.contains(position));
    }

    /// Sifts the waiting events again, now that all of `tiles` are at hand.
    pub(super) fn sift_waiting(&mut self, reach: Reach<'_>, tiles: &Range<u32>) {
        let mut events = std::mem::replace(&mut self.waiting, std::mem::take(&mut self.spare));
        events.sort_unstable_by_key(|&(time, spot)| Ticket::new(time, spot));
        if tiles.len() == reach.layout.tiles.len() {
            self.order.extend(&events);
        } else {
            self.shadow.clear(4 * events.len());
            let position = |spot: Spot| reach.layout.tile(spot.tile()).position(spot.local());
            self.sift(reach, &events, position, |position| reach.stays_in(position, tiles));
        }
        events.clear();
        self.spare = events;
    }

    #[inline(always)]
    fn sift(
        &mut self,
        reach: Reach<'_>,
        events: &[(Time, Spot)],
        position: impl Fn(Spot) -> IVec3,
        stays_inside: impl Fn(IVec3) -> bool,
    ) {
        let Self { order, waiting, shadow, simultaneous, .. } = self;
        let mut goes = |event: (Time, Spot), pass: usize| {
            let position = position(event.1);
            let goes = pass < MOST_PASSES && !shadow.covers(position) && (pass > 0 || stays_inside(position));
            if !goes {
                reach.visit(position, |part| shadow.cast(part));
                waiting.push(event);
            }
            goes
        };
        for round in events.chunk_by(|a, b| a.0 == b.0) {
            if let [event] = *round {
                if goes(event, 0) {
                    order.cells.push(event.1);
                    order.rounds.push((event.0, order.cells.len()));
                }
                continue;
            }
            round.clone_into(simultaneous);
            for pass in 0.. {
                let before = simultaneous.len();
                simultaneous.retain(|&event| goes(event, pass));
                if simultaneous.len() == before {
                    break;
                }
            }
            order.extend(simultaneous);
        }
    }
}
