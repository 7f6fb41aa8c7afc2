//! `cellspace new`.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::models::with_rules;
use super::say;
use crate::base::error::{Error, Result};
use crate::io::extension;
use crate::run::{RunOptions, in_pool};
use crate::scenario::template;

#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cellspace new fire\n  cellspace new life soup.toml")]
pub(super) struct NewArgs {
    /// The model, from `cellspace models`
    #[arg(default_value = "fire")]
    model: String,
    /// The file to write, or - for stdout [default: MODEL.toml]
    file: Option<PathBuf>,
    /// Add a script's cell models to the built-in ones
    #[arg(long, value_name = "FILE.rhai")]
    rules: Vec<PathBuf>,
}

pub(super) fn run(args: &NewArgs, options: RunOptions) -> Result<()> {
    let (model, file) = match &args.file {
        None if extension(args.model.as_ref()) == "toml" => ("fire", PathBuf::from(&args.model)),
        file => (args.model.as_str(), file.clone().unwrap_or_else(|| format!("{}.toml", args.model).into())),
    };
    let catalog = with_rules(options, &args.rules)?;
    let rules = args.rules.iter().map(|rules| from_folder_of(&file, rules)).collect::<Result<Vec<_>>>()?;
    let text = in_pool(Some(1), || template(catalog.find(model)?, &rules))?;
    if file == Path::new("-") {
        return say(text.trim_end());
    }
    let file = if file.extension().is_none() { file.with_extension("toml") } else { file };
    let write = |mut new: File| new.write_all(text.as_bytes()).inspect_err(|_| _ = std::fs::remove_file(&file));
    File::create_new(&file).and_then(write).map_err(|cause| match cause.kind() {
        ErrorKind::AlreadyExists => Error::input(format!("{} already exists", file.display()))
            .help(format!("name another file, as in `cellspace new {model} other.toml`")),
        _ => Error::cannot_write(&file, cause),
    })?;
    say(format_args!("Wrote {0}. Run it with `cellspace run {0}`.", file.display()))
}

fn from_folder_of(scenario: &Path, rules: &Path) -> Result<String> {
    let way = crate::io::from_folder(scenario.parent().unwrap_or(Path::new("")), rules);
    Ok(way.map_err(|cause| Error::cannot_write(scenario, cause))?.to_string_lossy().into_owned())
}
