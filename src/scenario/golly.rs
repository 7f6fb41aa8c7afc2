//! The rules of Golly that the built-in `life` does not compute itself, and where their files are found.

use std::path::{Path, PathBuf};

use super::context::Context;
use super::node::Node;
use super::rasters::Pictures;
use crate::base::error::{Error, Result};
use crate::io::{excerpt, extension, read_text};
use crate::models::catalog::Definition;
use crate::models::is_life_like;
use crate::rules::{GollyRule, GollySetting};

pub(super) const RULE_EXTENSIONS: [&str; 3] = ["rule", "table", "tree"];
const JVN_FAMILY: [&str; 3] = ["jvn29", "nobili32", "hutton32"];

impl Context<'_> {
    /// The model that takes the place of `life`, if the space that `table` describes has one of those rules.
    pub(super) fn with_golly_rule(
        &mut self,
        life: Definition,
        table: &Node,
        pictures: &Pictures<'_>,
    ) -> Result<Definition> {
        if !life.is_built_in || life.name != "life" {
            return Ok(life);
        }
        let (node, pattern) = (table.find("model.rule"), pictures.pattern());
        let in_pattern = pattern.and_then(|pattern| Some((&pattern.source, pattern.heading.rule.clone()?)));
        let written = match node {
            Some(node) => node.text().ok(),
            None => in_pattern.clone().map(|(source, span)| &source.text[span]),
        };
        let Some(name) = written.map(|name| name.trim().to_owned()).filter(|name| !is_life_like(name)) else {
            return Ok(life);
        };
        let is_usual = |entry: &Node| ["size", "origin", "boundary"].contains(&entry.key.as_str());
        let is_plain = pictures.size().is_none() && table.entries_of("space")?.iter().all(is_usual);
        let setting = GollySetting { is_odd: pattern.is_some_and(|pattern| pattern.heading.is_odd), is_plain };
        let beside = pattern.and_then(|pattern| Path::new(&pattern.source.name).parent());
        let rule = self.find_rule(&name, setting, beside).map_err(|error| match (node, in_pattern) {
            (None, Some((source, span))) => error.at(source, span),
            _ => node.unwrap_or(table).locate(error),
        })?;
        let neighborhood = rule.neighborhood();
        let mut definition = Definition::new(&life.name, &life.about, move |setup| rule.make(&name, setup));
        definition.parameters = life.parameters;
        Ok(definition.neighborhood(neighborhood).boundary(life.boundary))
    }

    /// A user's own files come before the rules that are built in, and those before an installed Golly's.
    fn find_rule(&mut self, name: &str, setting: GollySetting, beside: Option<&Path>) -> Result<GollyRule> {
        let fault = match GollyRule::parse(name, setting) {
            Ok(rule) => return Ok(rule),
            Err(fault) => fault,
        };
        let refusal = |why: &str| Error::input(format!("the rule {} is not supported: {why}", excerpt(name)));
        if name.contains(':') {
            return Err(refusal("only a pattern's rule names a grid").help("give `space.size` and `space.boundary`"));
        } else if name.is_empty() || name.contains(['/', '\\', ',']) {
            return Err(refusal(&fault));
        }
        let mut own = self.golly_rules.clone();
        own.extend(beside.into_iter().chain([self.scenario.folder()]).map(Path::to_owned));
        if let Some(rule) = self.read_rule_file(name, &own)?.or_else(|| GollyRule::named(name)) {
            return Ok(rule);
        }
        self.read_rule_file(name, &installed_folders(beside))?.ok_or_else(|| {
            let is_notation =
                name.starts_with("MAP") || name.get(1..2).is_some_and(|second| second.parse::<u8>().is_ok());
            match is_notation {
                true => refusal(&fault),
                false if JVN_FAMILY.contains(&name.to_lowercase().as_str()) => {
                    refusal("the JvN family is not built in")
                }
                false => {
                    Error::input(format!("there is no file with a table or a tree for the rule {}", excerpt(name)))
                        .help("put its .rule file beside the pattern, or name its folder with `--rules`")
                }
            }
        })
    }

    /// `places` are folders and files. A file may have only colours and icons, and is then passed over.
    fn read_rule_file(&mut self, name: &str, places: &[PathBuf]) -> Result<Option<GollyRule>> {
        for (place, kind) in places.iter().flat_map(|place| RULE_EXTENSIONS.map(|kind| (place, kind))) {
            let file = format!("{name}.{kind}");
            let path = if place.is_file() && place.ends_with(&file) { place.clone() } else { place.join(file) };
            if path.is_file() {
                self.add_input(&path);
                if let Some(rule) = GollyRule::read(&read_text(&path)?, &extension(&path))? {
                    return Ok(Some(rule));
                }
            }
        }
        Ok(None)
    }
}

/// Where Golly keeps its user's rules and its own. On Windows and macOS, its own lie beside its `Patterns`.
fn installed_folders(pattern_folder: Option<&Path>) -> Vec<PathBuf> {
    let in_home = [".golly/Rules", "Library/Application Support/Golly/Rules", "AppData/Roaming/Golly/Rules"];
    let mut folders: Vec<PathBuf> = in_home.iter().filter_map(|way| Some(std::env::home_dir()?.join(way))).collect();
    let pattern_folder = pattern_folder.and_then(|folder| Path::new(".").join(folder).canonicalize().ok());
    let collection = pattern_folder.iter().flat_map(|folder| folder.ancestors()).find(|up| up.ends_with("Patterns"));
    folders.extend(collection.map(|patterns| patterns.with_file_name("Rules")));
    folders.extend(["/usr/local/share/golly/Rules", "/usr/share/golly/Rules"].map(PathBuf::from));
    folders
}
