//! Prints what the library has to say, and shows a progress bar if stderr is a terminal.

use std::io::{IsTerminal, Write, stderr, stdout};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::monitor::{Monitor, Notice};

const REDRAW_INTERVAL: Duration = Duration::from_millis(200);
const BAR_STEPS: f64 = 1e6;

type SharedBar = Arc<Mutex<Option<ProgressBar>>>;

pub(super) struct Terminal {
    pub(super) monitor: Monitor,
    bar: SharedBar,
}

/// Keeps the progress bar up to date until it is dropped.
pub(super) struct Drawing(Option<(Sender<()>, JoinHandle<()>)>);

impl Terminal {
    pub(super) fn new() -> Self {
        let (bar, printer) = (SharedBar::default(), Monitor::new(print));
        let shared = bar.clone();
        let monitor = Monitor::new(move |notice| {
            // Each run of a sweep gives its own warnings, which one log of them all says once.
            let print = || if let Notice::Warning(text) = notice { printer.warn(text) } else { printer.tell(notice) };
            shared.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map_or_else(print, |bar| bar.suspend(print));
        });
        Self { monitor, bar }
    }

    pub(super) fn show_time(&self, quiet: bool) -> Drawing {
        self.show(
            quiet,
            |now, end| if end.is_finite() { format!("time {now:.2} of {end}") } else { format!("time {now:.2}") },
        )
    }

    pub(super) fn show_runs(&self, quiet: bool) -> Drawing {
        self.show(quiet, |done, all| format!("{done} of {all} runs"))
    }

    fn show(&self, quiet: bool, label: fn(f64, f64) -> String) -> Drawing {
        if quiet || !stderr().is_terminal() {
            return Drawing(None);
        }
        let (monitor, shared, (alive, ended)) = (self.monitor.clone(), self.bar.clone(), channel());
        let draw = move |progress: Option<(f64, f64)>| {
            let mut bar = shared.lock().unwrap_or_else(PoisonError::into_inner);
            let Some((done, total)) = progress else {
                return bar.take().iter().for_each(ProgressBar::finish_and_clear);
            };
            let position = (done / total * BAR_STEPS) as u64;
            let bar = bar.get_or_insert_with(|| new_bar(total.is_finite(), position));
            bar.set_message(label(done, total));
            bar.set_position(position);
        };
        let thread = std::thread::Builder::new().spawn(move || {
            while ended.recv_timeout(REDRAW_INTERVAL) == Err(RecvTimeoutError::Timeout) {
                draw(monitor.progress());
            }
            draw(None);
        });
        Drawing(thread.ok().map(|thread| (alive, thread)))
    }
}

fn new_bar(has_end: bool, position: u64) -> ProgressBar {
    let template = if has_end { "{wide_bar} {percent:>3}%  {msg}  ETA {eta}" } else { "{msg}  {elapsed}" };
    let style = ProgressStyle::with_template(template).expect("the template is valid");
    let bar = ProgressBar::new(BAR_STEPS as u64).with_style(style).with_position(position);
    bar.reset_eta();
    bar
}

/// A reader that has had enough, such as `head`, is no reason to give up the runs.
fn print(notice: Notice<'_>) {
    _ = match notice {
        Notice::Output(text) => writeln!(stdout(), "{text}"),
        Notice::Remark(text) => writeln!(stderr(), "{text}"),
        Notice::Warning(text) => writeln!(stderr(), "warning: {text}"),
    };
}

impl Drop for Drawing {
    fn drop(&mut self) {
        if let Some((alive, thread)) = self.0.take() {
            drop(alive);
            _ = thread.join();
        }
    }
}
