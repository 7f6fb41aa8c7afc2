//! Whether and when a scripted Cell-DEVS cell publishes, for states of any length.

use super::Compiler;
use super::calls::{Room, answer_for_site, aside, run};
use crate::base::error::Result;
use crate::rules::check::Role;
use crate::rules::form::{Function, Operand};
use crate::rules::native::{Entries, Entry, NO_LISTS, Routine, Vicinity};
use crate::space::Site;

enum OutputDelay {
    Constant(f64),
    Computed(Box<Routine>),
}

pub(super) struct Publication {
    /// The length of a state.
    words: usize,
    delay: OutputDelay,
    publishes: Option<Box<Routine>>,
    pub(super) lookahead: f64,
}

impl Publication {
    pub(super) fn new(compiler: &mut Compiler<'_>, delay: &Function) -> Result<Self> {
        let delay = match delay.constant() {
            Some(Operand::Float(delay)) => OutputDelay::Constant(delay),
            _ => OutputDelay::Computed(compiler.native(delay, Vicinity::Lists)?.into()),
        };
        let lookahead = match (compiler.lookahead()?, &delay) {
            (Some(promised), _) => promised,
            (None, &OutputDelay::Constant(delay)) => delay.max(0.0),
            (None, OutputDelay::Computed(_)) => 0.0,
        };
        let publishes = compiler.compile(Role::Publishes)?.map(Box::new);
        Ok(Self { words: compiler.setting.state.words, delay, publishes, lookahead })
    }

    #[inline(always)]
    pub(super) fn delay(&self, state: &[u64], site: &Site<'_>) -> f64 {
        let routine = match &self.delay {
            OutputDelay::Constant(delay) => return *delay,
            OutputDelay::Computed(routine) => routine,
        };
        let mut delay = 1.0_f64;
        let records = (state[..self.words].as_ptr().cast(), (&raw mut delay).cast());
        aside(site, |site| {
            let host = |request, arguments| answer_for_site(site, request, arguments);
            // SAFETY: the function reads a state and stores one float.
            unsafe { run(routine, site, records, &NO_LISTS, host) };
        });
        delay
    }

    /// What the script's `publishes` says, if it has one.
    #[inline(always)]
    pub(super) fn verdict(&self, old: &[u64], now: &[u64], site: &Site<'_>) -> Option<bool> {
        let routine = self.publishes.as_deref()?;
        Some(aside(site, |site| ask(routine, [&old[..self.words], &now[..self.words]], site)))
    }
}

#[inline(never)]
fn ask(publishes: &Routine, [old, now]: [&[u64]; 2], site: &Site<'_>) -> bool {
    let (mut verdict, mut room) = (0_u64, Room::new());
    let old = room.gather(1, [old].into_iter(), |old| Entry { record: old.as_ptr().cast(), weight: 0.0, index: 0 });
    let records = (now.as_ptr().cast(), (&raw mut verdict).cast());
    // SAFETY: the function reads a state and a message that is a state, and stores one boolean.
    unsafe { run(publishes, site, records, &[Entries::NONE, Entries::NONE, old], |_, _| 0) };
    verdict != 0
}
