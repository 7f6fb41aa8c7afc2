//! `cellspace view`.

use super::say;
use crate::base::error::Result;
use crate::render::{PageRequest, write_page};

const EXAMPLES: &str = "\
Examples:
  cellspace view runs/fire -o fire.html
  cellspace view runs/flood -o flood.html --relief ground --over water";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct ViewArgs {
    #[command(flatten)]
    request: PageRequest,
}

pub(super) fn run(args: &ViewArgs) -> Result<()> {
    say(write_page(&args.request)?)
}
