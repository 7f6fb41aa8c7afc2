//! `cellspace export`.

use std::path::PathBuf;

use super::say;
use crate::base::error::Result;
use crate::render::{RunChoice, export};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cellspace export runs/wildfire --field arrival -o arrival.tif")]
pub(super) struct ExportArgs {
    /// Where to write it: GeoTIFF (.tif), an ESRI ASCII grid (.asc), or CSV (.csv)
    #[arg(long, short, value_name = "FILE.tif|asc|csv")]
    out: PathBuf,
    /// The field to write [default: the first that changes]
    #[arg(long, value_name = "NAME")]
    field: Option<String>,
    #[command(flatten)]
    selection: RunChoice,
}

pub(super) fn run(args: &ExportArgs) -> Result<()> {
    say(export(&args.selection, args.field.as_deref(), &args.out)?)
}
