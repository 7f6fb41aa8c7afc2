//! `cellspace view`.

use std::path::PathBuf;

use super::say;
use crate::base::error::Result;
use crate::render::{FrameChoice, LARGEST_SIZE, RunChoice, write_page};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace view runs/fire -o fire.html")]
pub(super) struct ViewArgs {
    /// Where to write the page
    #[arg(long, short, value_name = "FILE.html")]
    out: PathBuf,
    /// Keep only this field; may be repeated [default: all]
    #[arg(long, value_name = "NAME")]
    field: Vec<String>,
    #[command(flatten)]
    selection: RunChoice,
    #[command(flatten)]
    pace: FrameChoice,
    /// The most cells or blocks of cells along a side
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(16..=LARGEST_SIZE))]
    size: Option<i32>,
}

pub(super) fn run(args: &ViewArgs) -> Result<()> {
    say(write_page(&args.selection, &args.field, &args.pace, args.size, &args.out)?)
}
