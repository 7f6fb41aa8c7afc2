//! `cellspace render`.

use super::say;
use crate::base::error::Result;
use crate::render::{Request, write_picture};

const EXAMPLES: &str = "\
Examples:
  cellspace render runs/fire -o fire.gif
  cellspace render runs/fire -o heat.png --field temperature --time 30 --colors inferno";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    #[command(flatten)]
    request: Request,
}

pub(super) fn run(args: &Args) -> Result<()> {
    say(write_picture(&args.request)?)
}
