//! `cellspace render`.

use super::say;
use crate::base::error::Result;
use crate::render::{PictureRequest, write_picture};

const EXAMPLES: &str = "\
Examples:
  cellspace render runs/fire -o fire.gif
  cellspace render runs/fire -o heat.png --field temperature --time 30 --colors inferno
  cellspace render runs/flood -o flood.gif --relief ground --over water";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct RenderArgs {
    #[command(flatten)]
    request: PictureRequest,
}

pub(super) fn run(args: &RenderArgs) -> Result<()> {
    say(write_picture(&args.request)?)
}
