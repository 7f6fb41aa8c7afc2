//! `cellspace edit`.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use super::say;
use super::signals::catch_signals;
use crate::base::error::Result;
use crate::base::monitor::Notice;
use crate::editor::Editor;
use crate::run::RunOptions;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace edit scenarios/crossing.toml")]
pub(super) struct EditArgs {
    /// A scenario (.toml), which need not exist yet
    file: PathBuf,
    /// The port on 127.0.0.1 [default: any that is free]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Only print the address, and open no browser
    #[arg(long)]
    no_open: bool,
}

pub(super) fn run(args: &EditArgs, options: RunOptions) -> Result<()> {
    let monitor = options.monitor.clone();
    let (editor, address) = Editor::start(&args.file, args.port.unwrap_or(0), options)?;
    catch_signals(&monitor);
    say(&address)?;
    if !args.no_open && open_browser(&address).is_err() {
        monitor.warn("no browser could be started; open the address yourself");
    }
    monitor.tell(Notice::Remark("The editor is at that address until you press Ctrl-C."));
    while !monitor.is_stopped() {
        std::thread::sleep(Duration::from_millis(50));
    }
    editor.close();
    Ok(())
}

fn open_browser(address: &str) -> std::io::Result<()> {
    let opener = match std::env::consts::OS {
        "macos" => "open",
        "windows" => "explorer",
        _ => "xdg-open",
    };
    let mut child = Command::new(opener).arg(address).stdin(Stdio::null()).stdout(Stdio::null()).spawn()?;
    std::thread::spawn(move || child.wait());
    Ok(())
}
