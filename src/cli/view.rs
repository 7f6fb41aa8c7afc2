//! `cellspace view`.

use std::path::PathBuf;

use super::say;
use crate::base::error::Result;
use crate::render::{LARGEST_SIZE, Pace, Selection, write_page};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace view runs/fire -o fire.html")]
pub(super) struct Args {
    /// Where to write the page
    #[arg(long, short, value_name = "FILE.html")]
    out: PathBuf,
    /// Keep only this field; may be repeated [default: all]
    #[arg(long, value_name = "NAME")]
    field: Vec<String>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    pace: Pace,
    /// The most cells or blocks of cells along a side
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i32).range(16..=LARGEST_SIZE))]
    size: Option<i32>,
}

pub(super) fn run(args: &Args) -> Result<()> {
    say(write_page(&args.selection, &args.field, &args.pace, args.size, &args.out)?)
}
