//! Moves the clocks of a tile's cells, many at once.

use bytemuck::cast_slice;

use super::Sheet;
use crate::base::time::{NEVER, Time};
use crate::space::frame::Phase;
use crate::space::simd::with_avx2;
use crate::space::site::DueTimes;
use crate::space::strip::{Lane, Plane};

/// The bits of a few delays, each with the time that it leads to. A dense round seldom has more.
type KnownDelays = [(u64, Time); 3];

/// Gives the flagged cells whose delay is known their next time, and tells whether there are others.
#[inline(always)]
fn set_known(known: KnownDelays, flags: &[u8], delays: &[u64], nexts: &mut [Time]) -> bool {
    let mut unknown = 0;
    for ((next, &flag), &delay) in nexts.iter_mut().zip(flags).zip(delays) {
        let (mut due, mut is_known, is_flagged) = (0, 0, -i64::from(flag));
        for (bits, time) in known {
            let is_it = -i64::from(bits == delay);
            (due, is_known) = (due | is_it & time.0, is_known | is_it);
        }
        next.0 ^= (next.0 ^ due) & is_known & is_flagged;
        unknown |= is_flagged & !is_known;
    }
    unknown != 0
}

impl Sheet<'_> {
    /// Sets the clocks of the cells that have a flag to now.
    pub(in crate::space::styles) fn stamp(&self, plane: Plane, clocks: &mut [Time]) {
        let now = self.stage.frame.now;
        with_avx2!(self.stage.simd, {
            for (locals, flags) in self.flags(plane) {
                self.upcoming.borrow_mut().take_turn();
                for (clock, &flag) in clocks[locals].iter_mut().zip(flags) {
                    clock.0 ^= (clock.0 ^ now.0) & -i64::from(flag);
                }
            }
        });
    }

    /// Schedules the cells that have a flag after the delays that a program has given them.
    pub(in crate::space::styles) fn schedule(&self, plane: Plane, phase: Phase, nexts: &mut [Time]) {
        let (stage, all_delays) = (self.stage, cast_slice::<u8, u64>(self.get(Plane::Delay, Lane::F64)));
        let (mut known, mut due_times): (KnownDelays, _) = ([(NEVER.to_bits(), Time::NEVER); 3], DueTimes::new());
        for ((locals, flags), (_, places)) in self.flags(plane).zip(self.outline.rows()) {
            self.upcoming.borrow_mut().take_turn();
            let (delays, nexts, tried) = (&all_delays[places], &mut nexts[locals.clone()], known);
            if !with_avx2!(stage.simd, set_known(tried, flags, delays, nexts)) {
                continue;
            }
            let is_among = |known: KnownDelays, delay: u64| known.iter().any(|&(bits, _)| bits == delay);
            for index in (0..nexts.len()).filter(|&index| flags[index] != 0 && !is_among(tried, delays[index])) {
                let site = stage.site(self.tile, (locals.start + index) as u32, phase, stage.frame.now, nexts[index]);
                nexts[index] = due_times.after(&site, f64::from_bits(delays[index]));
                if due_times.remembers(delays[index]) && !is_among(known, delays[index]) {
                    known = [known[0], known[2], (delays[index], nexts[index])];
                }
            }
        }
    }
}
