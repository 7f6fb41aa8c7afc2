//! The progress bar, shown only on a terminal.

use std::fmt::Write;
use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressState, ProgressStyle};

use crate::base::time::{Resolution, Time};
use crate::io::warn;

pub(super) struct Progress(Option<ProgressBar>);

impl Progress {
    pub(super) fn new(quiet: bool, resolution: Resolution, now: Time, until: Option<Time>) -> Self {
        if quiet || !std::io::stderr().is_terminal() {
            return Self(None);
        }
        let template = match until {
            Some(until) => {
                format!("{{wide_bar}} {{percent:>3}}%  time {{time}} of {}  ETA {{eta}}", resolution.units(until))
            }
            None => "{spinner} time {time}  {elapsed}".to_owned(),
        };
        let time = move |state: &ProgressState, to: &mut dyn Write| {
            _ = write!(to, "{:.2}", resolution.units(Time(state.pos() as i64)));
        };
        let style = ProgressStyle::with_template(&template).expect("the template is valid").with_key("time", time);
        let bar = ProgressBar::new(until.unwrap_or(Time::MAX).ticks() as u64).with_style(style);
        bar.set_position(now.ticks() as u64);
        bar.reset_eta();
        bar.enable_steady_tick(Duration::from_millis(200));
        Self(Some(bar))
    }

    #[inline]
    pub(super) fn show(&self, now: Time) {
        if let Some(bar) = &self.0 {
            bar.set_position(now.ticks() as u64);
        }
    }

    /// Prints a line to stderr without tearing the bar.
    pub(super) fn warn(&self, warning: &str) {
        match &self.0 {
            Some(bar) => bar.suspend(|| warn(warning)),
            None => warn(warning),
        }
    }

    pub(super) fn clear(&mut self) {
        if let Some(bar) = self.0.take() {
            bar.finish_and_clear();
        }
    }
}
