//! The times at which a run is shown.

use super::source::{RecordedSpace, RunChoice};
use crate::base::error::{Error, Result};
use crate::base::time::Time;
use crate::run::record::Mode;

/// The rhythm of a recording of changes is judged from this many instants, or from this many rows if they hold a few.
const INSTANTS_JUDGED: usize = 2000;
const ROWS_JUDGED: usize = 1 << 22;

/// The flags that choose the frames of an animation.
#[derive(clap::Args, Default)]
pub(crate) struct FrameChoice {
    /// The time of the first frame
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    from: Option<f64>,
    /// The most frames
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(2..=10_000))]
    frames: Option<u16>,
}

impl FrameChoice {
    pub(super) fn is_given(&self) -> bool {
        self.from.is_some() || self.frames.is_some()
    }

    pub(super) fn frames(&self) -> Option<usize> {
        self.frames.map(usize::from)
    }
}

/// A span of a run, in ticks.
pub(super) struct Timeline {
    first: i64,
    last: i64,
    /// The longest interval of which the recorded instants are multiples.
    beat: i64,
}

impl Timeline {
    pub(super) fn new(source: &RecordedSpace, choice: &RunChoice, frame_choice: &FrameChoice) -> Result<Self> {
        let last = source.instant(choice.time, "--time")?;
        let start = if source.space.mode == Mode::Final { last } else { Time::ZERO };
        let first = frame_choice.from.map_or(Ok(start), |from| source.instant(Some(from), "--from"))?;
        if first > last {
            let [first, last] = [first, last].map(|time| source.units(time));
            return Err(Error::input(format!("the first time, {first}, is after the last, {last}")).in_place("--from"));
        }
        let beat = match source.space.mode {
            Mode::Changes => beat_of_changes(source, first, last)?,
            _ => source.snapshot_interval().unwrap_or(1),
        };
        Ok(Self { first: first.0, last: last.0, beat })
    }

    /// How many frames it takes to show every instant.
    pub(super) fn instants(&self) -> u64 {
        ((self.last - self.first) as u64).div_ceil(self.beat as u64) + 1
    }

    /// At most `most` times, which is at least 2: evenly spaced by a round number of beats, and then the last.
    pub(super) fn times(&self, most: usize) -> Vec<Time> {
        let least = (self.instants() - 1).div_ceil(most as u64 - 1);
        let round = (0..19).flat_map(|power| [1, 2, 3, 4, 5, 6, 8].map(|digit| digit * 10_u64.pow(power)));
        let step = round.into_iter().find(|&beats| beats >= least).unwrap_or(least).saturating_mul(self.beat as u64);
        let next = |time: &i64| time.checked_add_unsigned(step);
        let before_last = std::iter::successors(Some(self.first), next).take_while(|&time| time < self.last);
        before_last.chain([self.last]).map(Time).collect()
    }
}

fn beat_of_changes(source: &RecordedSpace, first: Time, last: Time) -> Result<i64> {
    let (mut beat, mut latest, mut instants, mut seen) = (0, Time::ZERO, 0, 0);
    for rows in source.run.cells_since(source.space, &[], first)? {
        let times = rows?.times;
        for instant in times.chunk_by(|a, b| a == b).map(|same| same[0]).filter(|&time| time <= last) {
            instants += usize::from(instant != latest);
            (beat, latest) = (greatest_common_divisor(beat, instant.0), instant);
        }
        seen += times.len();
        if times[times.len() - 1] > last || instants > INSTANTS_JUDGED || (instants >= 4 && seen > ROWS_JUDGED) {
            break;
        }
    }
    Ok(if beat > 0 { beat } else { (last.0 - first.0).max(1) })
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_both_ends_and_the_beat_and_are_never_too_many() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut wide = |bits: u32| random.i64(0..i64::MAX) >> random.u32(63 - bits..63);
            let (beat, last) = (wide(40) + 1, wide(63));
            let (timeline, most) = (Timeline { first: 0, last, beat }, random.usize(2..200));
            let times = timeline.times(most);
            assert!(times.len() <= most && times.is_sorted_by(|a, b| a < b));
            assert_eq!((times[0], times[times.len() - 1]), (Time::ZERO, Time(last)));
            assert!(times[..times.len() - 1].iter().all(|time| time.0 % beat == 0));
            assert_eq!(times.len() as u64 == timeline.instants(), timeline.instants() <= most as u64);
        }
    }
}
