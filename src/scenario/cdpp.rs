//! Models of CD++ (`.ma`).

mod initial;
mod lattice;
mod links;
mod network;
mod sources;
mod space;

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::coupled::network::Network;
use super::coupled::{self, Body};
use super::{Context, Item, Node, RUN_KEYS};
use crate::base::error::{Error, Result, Source};
use crate::io::cdpp::{Band, ModelText, Section, find_file, palette, sections, value};
use crate::io::{extension, read_text, warn};
use crate::run::Job;
use links::Wiring;

/// What CD++ takes from its command line, and the macros, which a sweep may want to vary.
const OWN_KEYS: [&str; 4] = ["events", "quantum", "palette", "macros"];

/// The main file, divided into its sections.
struct CdppFile<'a> {
    text: &'a ModelText,
    sections: FxHashMap<&'a str, Section<'a>>,
    folder: &'a Path,
}

impl<'a> CdppFile<'a> {
    /// The section with a name that stands in the text.
    fn section(&self, name: &'a str) -> Result<&Section<'a>> {
        let mut known = Vec::from_iter(self.sections.keys());
        known.sort_unstable();
        self.sections
            .get(name)
            .ok_or_else(|| self.text.error(name, format!("there is no section `[{name}]`")).suggest(name, known))
    }

    fn value(&self, word: &str) -> Result<f64> {
        value(word).ok_or_else(|| self.text.error(word, "a number or `?` is needed here"))
    }

    /// The file that a key of a section names, if it has that key.
    fn data(&self, context: &mut Context<'_>, section: &Section<'a>, key: &str) -> Result<Option<Source>> {
        let Some(name) = section.word(key) else { return Ok(None) };
        let path = find_file(self.folder, name).map_err(|error| self.text.locate(name, error))?;
        context.add_input(&path);
        read_text(&path).map(Some)
    }
}

pub(super) fn job(mut context: Context<'_>) -> Result<Job> {
    let (network, mut bodies) = read(&mut context)?;
    match bodies.pop() {
        Some(Body::Space(only)) if bodies.len() == 1 => Ok(context.job_of_space(*only)),
        last => coupled::job(context, network, bodies.into_iter().chain(last).collect()),
    }
}

/// The model as a flat network, and a body for each member.
pub(super) fn read(context: &mut Context<'_>) -> Result<(Network, Vec<Body>)> {
    let scenario = context.scenario;
    let keys = scenario.root.allow(&[&RUN_KEYS[..], &OWN_KEYS].concat())?;
    let macros = keys.entries_of("macros")?.iter().map(given_macro).collect::<Result<_>>()?;
    let text = &ModelText::read(&scenario.file, macros)?;
    text.libraries.iter().for_each(|library| context.add_input(library));
    let file = CdppFile { text, sections: sections(&text.text), folder: scenario.folder() };
    let links = Wiring::read(&file)?;
    let quantum = keys.read("quantum", Node::positive)?;
    let (colors, mut spaces) = (colors(context)?, Vec::new());
    for &section in &links.spaces {
        let mut setup = space::read(context, &file, section, &links, quantum)?;
        setup.subject.palette.clone_from(&colors);
        spaces.push(setup);
    }
    let sources = sources::read(context, &file, &links)?;
    if spaces.is_empty() {
        return Err(Error::input("the model has no component of `type : cell`").in_place(&text.main.name));
    }
    network::flat(&coupled::title(scenario), sources, spaces, &links)
}

fn given_macro(node: &Node) -> Result<(String, Source)> {
    let text = if let Item::Text(text) = &node.item { text.clone() } else { node.number()?.to_string() };
    Ok((node.key.clone(), Source { name: format!("`macros.{}`", node.key), text }))
}

/// The files beside the model that have an extension, the one with the model's name first.
fn beside(model: &Path, wanted: &str) -> Vec<(bool, PathBuf)> {
    let folder = Path::new(".").join(model.parent().unwrap_or(Path::new("")));
    let paths =
        folder.read_dir().into_iter().flatten().filter_map(|entry| Some(model.with_file_name(entry.ok()?.file_name())));
    let stem = |path: &Path| path.file_stem().unwrap_or_default().to_ascii_lowercase();
    let mut found =
        Vec::from_iter(paths.filter(|path| extension(path) == wanted).map(|path| (stem(&path) != stem(model), path)));
    found.sort();
    found
}

/// The palette that is asked for, or else the one with the model's name, or else the only one beside it.
fn colors(context: &mut Context<'_>) -> Result<Vec<Band>> {
    let scenario = context.scenario;
    if let Some(node) = scenario.root.get("palette") {
        return palette(&read_text(&context.path(node)?)?);
    }
    let ([(false, path), ..] | [(_, path)]) = &beside(&scenario.file, "pal")[..] else { return Ok(Vec::new()) };
    Ok(read_text(path).and_then(|source| palette(&source)).unwrap_or_else(|error| {
        warn(format_args!("pictures will not use {}: {}", path.display(), error.message()));
        Vec::new()
    }))
}
