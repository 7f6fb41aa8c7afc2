//! Requests from outside to stop: Ctrl-C, and the signals that batch systems send.

use std::sync::Once;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use signal_hook::consts::signal;
use signal_hook::low_level;

/// Wrappers such as `timeout` pass one request on twice, so only a later repeat means "stop at once".
const ECHO_MILLISECONDS: u64 = 1000;

/// When the first request came, in milliseconds from 1; zero if none has.
static FIRST_REQUEST: AtomicU64 = AtomicU64::new(0);

/// Whether the process has been asked to stop.
#[inline]
pub(crate) fn interrupted() -> bool {
    FIRST_REQUEST.load(Ordering::Relaxed) != 0
}

/// From now on, a signal makes [`interrupted`] true and leaves it to runs to stop. A second Ctrl-C ends the process.
pub(crate) fn catch_signals() {
    static CAUGHT: Once = Once::new();
    CAUGHT.call_once(|| {
        let start = Instant::now();
        let request = move || {
            let now = start.elapsed().as_millis() as u64 + 1;
            let earlier = FIRST_REQUEST.compare_exchange(0, now, Ordering::Relaxed, Ordering::Relaxed).err();
            earlier.is_some_and(|first| now > first + ECHO_MILLISECONDS)
        };
        on(signal::SIGINT, move || {
            if request() {
                low_level::exit(1);
            }
        });
        on(signal::SIGTERM, move || _ = request());
        #[cfg(unix)]
        {
            // `mpirun` passes this one on without killing the ranks a moment later.
            on(signal::SIGUSR1, move || _ = request());
            // With this caught, a write past the file size limit is an error like a full disk.
            on(signal::SIGXFSZ, || {});
        }
    });
}

fn on(signal: i32, action: impl Fn() + Send + Sync + 'static) {
    // SAFETY: the actions above only read the clock, use an atomic and call `_exit`, which are async-signal-safe.
    let registered = unsafe { low_level::register(signal, action) };
    // A signal that cannot be caught keeps its usual effect, which a run folder survives.
    drop(registered);
}
