//! Threads of the pool that stay awake from one window to the next, and each keep to the same tiles.
//!
//! Left to the pool, they would fall asleep between windows, and waking them takes as long as a window does.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError, RwLock, TryLockError};
use std::time::{Duration, Instant};

/// For so long the leader keeps its core while it waits. On a busy machine it would not get it back for milliseconds.
const LEADERS_SPIN: Duration = Duration::from_micros(40);
/// A member that has waited for this long is idle, or shares its core. It naps, and may be woken on another.
const LONG_WAIT: Duration = Duration::from_micros(200);
const NAP: Duration = Duration::from_micros(20);

/// What each member does for a task, given its number.
type Duty<'a> = dyn Fn(usize) + Sync + 'a;

thread_local! {
    /// A model that uses the pool itself may come upon a call to serve, which would keep it from ever finishing.
    static IS_IN_A_CREW: Cell<bool> = const { Cell::new(false) };
}

#[derive(Default)]
pub(super) struct Crew {
    /// Counting the thread that hands out the tasks, which is number 0.
    pub(super) members: usize,
    /// A member holds a read lock for as long as it works on this.
    duty: RwLock<Option<&'static Duty<'static>>>,
    tasks_begun: AtomicUsize,
    is_dismissed: AtomicBool,
}

/// Runs when it is dropped, so also if a model panics.
struct Finally<F: Fn()>(F);

impl<F: Fn()> Drop for Finally<F> {
    fn drop(&mut self) {
        self.0();
    }
}

fn wait_as_leader(mut is_over: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_over() {
        if start.elapsed() < LEADERS_SPIN { std::hint::spin_loop() } else { std::thread::yield_now() }
    }
}

fn wait_as_member(is_over: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_over() {
        std::thread::yield_now();
        if start.elapsed() > LONG_WAIT {
            std::thread::sleep(NAP);
        }
    }
}

impl Crew {
    /// Calls `lead` with a crew of up to so many members. Nothing waits for those that the pool cannot spare.
    pub(super) fn gather(members: usize, lead: &mut dyn FnMut(&Self)) {
        let crew = &Self { members, ..Self::default() };
        rayon::in_place_scope(|scope| {
            let was_in_a_crew = IS_IN_A_CREW.replace(true);
            let _dismissal = Finally(|| {
                crew.is_dismissed.store(true, Ordering::Release);
                IS_IN_A_CREW.set(was_in_a_crew);
            });
            (1..members).for_each(|member| scope.spawn(move |_| crew.serve(member)));
            lead(crew);
        });
    }

    fn serve(&self, member: usize) {
        if IS_IN_A_CREW.replace(true) {
            return;
        }
        let (mut seen, _leave) = (0, Finally(|| IS_IN_A_CREW.set(false)));
        while !self.is_dismissed.load(Ordering::Acquire) {
            wait_as_member(|| {
                self.tasks_begun.load(Ordering::Acquire) != seen || self.is_dismissed.load(Ordering::Acquire)
            });
            seen = self.tasks_begun.load(Ordering::Acquire);
            if let Ok(duty) = self.duty.try_read() {
                duty.iter().for_each(|duty| duty(member));
            }
        }
    }

    /// Does `work` for each job. A member begins with its own part of them, and goes on to any that are left.
    pub(super) fn each<T: Send>(&self, jobs: impl Iterator<Item = T>, work: impl Fn(T) + Sync) {
        let jobs: Vec<_> = jobs.map(|job| Mutex::new(Some(job))).collect();
        let duty = |member: usize| {
            let (others, own) = jobs.split_at(member * jobs.len() / self.members);
            let unclaimed = |job: &Mutex<Option<T>>| job.lock().unwrap_or_else(PoisonError::into_inner).take();
            own.iter().chain(others.iter().rev()).filter_map(unclaimed).for_each(&work);
        };
        if jobs.len().min(self.members) > 1 { self.all_do(&duty) } else { duty(0) }
    }

    fn all_do(&self, duty: &Duty<'_>) {
        let _withdrawal = Finally(|| self.post(None));
        // SAFETY: members use the reference only under the read lock. It is withdrawn under the write lock before this
        // function returns or unwinds, so it never outlives what it borrows.
        self.post(Some(unsafe { std::mem::transmute::<&Duty<'_>, &'static Duty<'static>>(duty) }));
        self.tasks_begun.fetch_add(1, Ordering::Release);
        duty(0);
    }

    /// Waits until no member is at work.
    fn post(&self, duty: Option<&'static Duty<'static>>) {
        wait_as_leader(|| match self.duty.try_write() {
            Ok(mut posted) => {
                *posted = duty;
                true
            }
            Err(TryLockError::WouldBlock) => false,
            Err(TryLockError::Poisoned(_)) => unreachable!("nothing that can panic holds the write lock"),
        });
    }
}
