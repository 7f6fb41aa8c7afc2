//! Requests from outside to stop: Ctrl-C, and the signals that batch systems send.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use signal_hook::consts::signal;
use signal_hook::low_level;

use crate::base::monitor::Monitor;

/// Wrappers such as `timeout` pass one request on twice, so only a later repeat means "stop at once".
const ECHO_MILLISECONDS: u64 = 1000;

/// From now on, a signal stops the monitor and leaves it to the work to end. A second Ctrl-C ends the process.
pub(super) fn catch_signals(monitor: &Monitor) {
    /// When the first request came, in milliseconds from 1; zero if none has.
    static FIRST_REQUEST: AtomicU64 = AtomicU64::new(0);
    let (start, monitor) = (Instant::now(), monitor.clone());
    let request = move |signal: i32| {
        monitor.stop();
        let now = start.elapsed().as_millis() as u64 + 1;
        let earlier = FIRST_REQUEST.compare_exchange(0, now, Ordering::Relaxed, Ordering::Relaxed).err();
        if signal == signal::SIGINT && earlier.is_some_and(|first| now > first + ECHO_MILLISECONDS) {
            low_level::exit(1);
        }
    };
    #[cfg(unix)]
    // `mpirun` passes SIGUSR1 on without killing the ranks a moment later.
    let requests = [signal::SIGINT, signal::SIGTERM, signal::SIGUSR1];
    #[cfg(not(unix))]
    let requests = [signal::SIGINT, signal::SIGTERM];
    for signal in requests {
        let request = request.clone();
        on(signal, move || request(signal));
    }
}

/// Makes a write past the limit on a file's size an error, like a full disk.
pub(super) fn survive_large_files() {
    #[cfg(unix)]
    on(signal::SIGXFSZ, || {});
}

fn on(signal: i32, action: impl Fn() + Send + Sync + 'static) {
    // SAFETY: the actions above only read the clock, use atomics and call `_exit`, which are async-signal-safe.
    let registered = unsafe { low_level::register(signal, action) };
    // A signal that cannot be caught keeps its usual effect, which a run folder survives.
    drop(registered);
}
