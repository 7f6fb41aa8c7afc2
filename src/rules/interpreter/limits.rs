//! The limits of interpreted scripts, and the watch that keeps them.
//!
//! Rhai's own limits on size measure a whole array after each `push`, yet miss what is assigned to a new key. It has
//! none on depth, though it copies, prints and drops values by recursion. So values are surveyed here, now and then.

use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use rhai::{Dynamic, EvalAltResult, EvalContext, FnPtr, Position};
use rustc_hash::FxHashMap;

use crate::base::error::{Error, Result};
use crate::base::memory;

pub(crate) const MOST_NESTING: usize = 128;
pub(crate) const MOST_CALL_LEVELS: usize = 48;
pub(crate) const MOST_LEVELS: usize = 64;
pub(crate) const MOST_ELEMENTS: usize = 1 << 20;
const MOST_TEXT_BYTES: usize = 1 << 24;
/// For code that must end soon: the top of a rules file, or one function of an atomic.
pub(crate) const MOST_OPERATIONS: u64 = 10_000_000;
/// For the same code, since one operation can copy a million elements.
const MOST_SECONDS: u64 = 30;
/// How much stack the interpreter may take on any thread; pools have twice as much.
const MOST_STACK_BYTES: usize = 4 << 20;
/// A script stops when less than this is free, which is more than it can take between two beats.
const RESERVED_BYTES: u64 = 512 << 20;

/// The bounds on the operations between two surveys. Each adds at most a level, and a stack holds that many.
const SHORTEST_INTERVAL: u64 = 64;
const LONGEST_INTERVAL: u64 = 1 << 15;
/// Few operations can take much memory only by taking time, so beats of the clock bring on a survey too.
const BEAT_MILLISECONDS: u64 = 20;
/// A survey visits several times as many values in a beat.
const VISITS_A_BEAT: u64 = 1 << 18;

pub(crate) type Outcome<T> = Result<T, Box<EvalAltResult>>;

/// Carries one of our errors through the interpreter, which adds the place in the script.
impl From<Error> for Box<EvalAltResult> {
    fn from(error: Error) -> Self {
        EvalAltResult::ErrorRuntime(Dynamic::from(error), Position::NONE).into()
    }
}

thread_local! {
    /// The operations that this thread has run, and the beats that have passed in them.
    static WORK: Cell<[u64; 2]> = const { Cell::new([0; 2]) };
    static STACK_TOP: Cell<usize> = const { Cell::new(0) };
    /// The limit that the running script has passed. It is kept, since `dedup` and printing swallow errors.
    static BREACH: RefCell<Option<Error>> = const { RefCell::new(None) };
}

/// Ends the running script in a way that it cannot catch.
pub(super) fn breach(error: Error) -> Box<EvalAltResult> {
    BREACH.set(Some(error.clone()));
    EvalAltResult::ErrorTerminated(Dynamic::from(error), Position::NONE).into()
}

/// What a value holds, with all that is inside it.
#[derive(Clone, Copy, Default)]
pub(super) struct Holdings {
    pub(super) elements: usize,
    pub(super) entries: usize,
    pub(super) text_bytes: usize,
}

impl Holdings {
    pub(super) fn of(value: &Dynamic) -> Result<Self> {
        let mut survey = Survey::default();
        survey.variable(value, 0).map(|(_, holdings)| holdings)
    }

    /// Without what is inside its parts.
    #[inline]
    fn at_top_of(value: &Dynamic) -> Self {
        let none = Self::default();
        match () {
            () if value.is_shared() => none,
            () if value.is_array() => Self { elements: value.as_array_ref().map_or(0, |items| items.len()), ..none },
            () if value.is_map() => Self { entries: value.as_map_ref().map_or(0, |map| map.len()), ..none },
            () if value.is_blob() => Self { elements: value.as_blob_ref().map_or(0, |bytes| bytes.len()), ..none },
            () => Self { text_bytes: value.as_immutable_string_ref().map_or(0, |text| text.len()), ..none },
        }
    }

    /// With `copies` of `other` added.
    #[inline]
    pub(super) fn with(self, copies: usize, other: Self) -> Self {
        let add = |own: usize, more: usize| own.saturating_add(more.saturating_mul(copies));
        Self {
            elements: add(self.elements, other.elements),
            entries: add(self.entries, other.entries),
            text_bytes: add(self.text_bytes, other.text_bytes),
        }
    }

    #[inline]
    pub(super) fn check(self) -> Result<()> {
        let cause = match () {
            () if self.elements > MOST_ELEMENTS => format!("an array passes the limit of {MOST_ELEMENTS} elements"),
            () if self.entries > MOST_ELEMENTS => format!("a map passes the limit of {MOST_ELEMENTS} elements"),
            () if self.text_bytes > MOST_TEXT_BYTES => format!("text passes the limit of {MOST_TEXT_BYTES} bytes"),
            () => return Ok(()),
        };
        Err(Error::run(cause).help("all that is inside one value counts together"))
    }
}

/// Refuses a value that holds too much, or whose arrays, maps and closures lie too deep in each other.
pub(crate) fn check_nesting(value: &Dynamic) -> Result<()> {
    Holdings::of(value).map(drop)
}

#[derive(Default)]
struct Survey {
    visited: u64,
    /// Those of the variable that is being surveyed, so far.
    holdings: Holdings,
    /// The heights of captured variables, by address. Many closures may hold one, and it may hold them in turn.
    captured: FxHashMap<usize, usize>,
}

impl Survey {
    fn variable(&mut self, value: &Dynamic, above: usize) -> Result<(usize, Holdings)> {
        let outer = std::mem::take(&mut self.holdings);
        let height = self.height(value, above)?;
        let holdings = std::mem::replace(&mut self.holdings, outer);
        holdings.check().map(|()| (height, holdings))
    }

    /// How many levels there are in a value that lies under `above` others.
    fn height(&mut self, value: &Dynamic, above: usize) -> Result<usize> {
        if value.is_shared() {
            // One that is being changed is surveyed by the function that holds it.
            let Some(inner) = value.read_lock::<Dynamic>() else { return Ok(0) };
            let address = std::ptr::from_ref::<Dynamic>(&inner).addr();
            if let Some(&height) = self.captured.get(&address) {
                return within_limit(above + height).map(|()| height);
            }
            self.captured.insert(address, 0);
            let (height, _) = self.variable(&inner, above)?;
            self.captured.insert(address, height);
            return Ok(height);
        }
        self.holdings = self.holdings.with(1, Holdings::at_top_of(value));
        if let Ok(items) = value.as_array_ref() {
            self.height_over(items.iter(), above)
        } else if let Ok(map) = value.as_map_ref() {
            self.height_over(map.values(), above)
        } else if let Some(closure) = value.read_lock::<FnPtr>() {
            self.height_over(closure.iter_curry(), above)
        } else {
            Ok(0)
        }
    }

    fn height_over<'a>(&mut self, parts: impl Iterator<Item = &'a Dynamic>, above: usize) -> Result<usize> {
        within_limit(above + 1)?;
        let mut height = 1;
        for part in parts {
            self.visited += 1;
            if part.is_shared() || !(part.is_int() || part.is_float()) {
                height = height.max(1 + self.height(part, above + 1)?);
            }
        }
        Ok(height)
    }
}

fn within_limit(levels: usize) -> Result<()> {
    match levels {
        ..=MOST_LEVELS => Ok(()),
        _ => Err(Error::run(format!("arrays, maps and closures nest deeper than the limit of {MOST_LEVELS} levels"))
            .help("keep a long chain in one array")),
    }
}

/// Surveys the running function's variables now and then: the more they hold, the less often.
pub(super) struct Watch {
    /// The work at the last survey, and how much may follow. Each level of calls has its own, so that a function is
    /// surveyed however busy its helpers are.
    levels: [[[AtomicU64; 2]; 2]; MOST_CALL_LEVELS + 1],
}

impl Watch {
    pub(super) fn new() -> Self {
        Self { levels: std::array::from_fn(|_| Default::default()) }
    }

    /// `used` is the variable that the script is about to use, whose own length costs nothing to check.
    pub(super) fn look(&self, context: &EvalContext<'_, '_, '_, '_, '_, '_>, used: Option<&Dynamic>) -> Outcome<()> {
        used.map_or(Ok(()), |value| Holdings::at_top_of(value).check()).map_err(breach)?;
        let [last, interval] = &self.levels[context.call_level().min(MOST_CALL_LEVELS)];
        let work = WORK.get();
        if (0..2).all(|kind| work[kind].wrapping_sub(last[kind].load(Relaxed)) < interval[kind].load(Relaxed)) {
            return Ok(());
        }
        let (mut survey, variables) = (Survey::default(), context.scope().iter_raw().map(|(_, _, value)| value));
        variables
            .chain(context.this_ptr())
            .try_for_each(|value| survey.variable(value, 0).map(drop))
            .map_err(breach)?;
        // The survey's own time may make one beat.
        let waits = [survey.visited.clamp(SHORTEST_INTERVAL, LONGEST_INTERVAL), 2 + survey.visited / VISITS_A_BEAT];
        for kind in 0..2 {
            last[kind].store(work[kind], Relaxed);
            interval[kind].store(waits[kind], Relaxed);
        }
        Ok(())
    }
}

/// Follows one interpreter from operation to operation.
pub(super) struct Pulse {
    must_end_soon: bool,
    started: Instant,
    /// In milliseconds since then.
    last_beat: AtomicU64,
    /// How long the present call has run, without the time in which the process was suspended.
    milliseconds: AtomicU64,
    /// The memory that was free at its first beat.
    free_at_first: AtomicU64,
}

impl Pulse {
    pub(super) fn new(must_end_soon: bool) -> Self {
        let [last_beat, milliseconds, free_at_first] = Default::default();
        Self { must_end_soon, started: Instant::now(), last_beat, milliseconds, free_at_first }
    }

    /// The limit that has been passed, if any. `operations` counts from 1 in each call from outside.
    pub(super) fn take(&self, operations: u64) -> Option<Error> {
        let (here, now) = (std::ptr::from_ref(&operations).addr(), || self.started.elapsed().as_millis() as u64);
        WORK.with(|work| work.update(|[operations, beats]| [operations + 1, beats]));
        STACK_TOP.set(STACK_TOP.get().max(here));
        if operations == 1 {
            BREACH.set(None);
            self.last_beat.store(now(), Relaxed);
            self.milliseconds.store(0, Relaxed);
        }
        if STACK_TOP.get() - here > MOST_STACK_BYTES {
            BREACH.set(Some(Error::run("calls and expressions nest too deeply")));
        }
        // To double a value takes at least three operations.
        if operations.is_multiple_of(4)
            && let passed @ BEAT_MILLISECONDS.. = now().saturating_sub(self.last_beat.load(Relaxed))
        {
            _ = self.beat(passed).map_err(breach);
            self.last_beat.store(now(), Relaxed);
        }
        BREACH.with_borrow(Clone::clone)
    }

    fn beat(&self, passed: u64) -> Result<()> {
        WORK.with(|work| work.update(|[operations, beats]| [operations, beats + 1]));
        let (before, free) = (self.milliseconds.fetch_add(passed.min(1000), Relaxed), memory::available());
        if before == 0 {
            self.free_at_first.store(free, Relaxed);
        }
        if free < RESERVED_BYTES.min(self.free_at_first.load(Relaxed) / 3) {
            return Err(Error::run(format!(
                "the script is running out of memory: {} is free",
                memory::show_bytes(free)
            )));
        }
        if self.must_end_soon && before > 1000 * MOST_SECONDS {
            return Err(Error::run(format!("this seems endless: it passed the limit of {MOST_SECONDS} seconds")));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    /// The limit that a call passes in so many pauses of over a second, none of which counts for more than one.
    fn after_pauses(pulse: &Pulse, pauses: u64) -> Option<Error> {
        pulse.take(1).or_else(|| {
            (1..=pauses).find_map(|pause| {
                pulse.last_beat.store(0, Relaxed);
                pulse.take(4 * pause)
            })
        })
    }

    #[test]
    fn each_call_that_must_end_soon_has_thirty_seconds() {
        let started = Instant::now() - Duration::from_secs(2);
        let [hurried, unhurried] = [true, false].map(|must_end_soon| Pulse { started, ..Pulse::new(must_end_soon) });
        let error = after_pauses(&hurried, 32).unwrap();
        assert!(error.message().contains("the limit of 30 seconds"), "{error}");
        assert!(after_pauses(&hurried, 30).is_none());
        assert!(after_pauses(&unhurried, 32).is_none());
    }
}
