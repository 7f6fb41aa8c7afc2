//! The components of a model, and which cells each source of values reaches through the links.

use std::collections::BTreeSet;

use super::CdppFile;
use crate::base::error::{Error, Result};
use crate::io::cdpp::{Section, tuple, words};

const MOST_COMPONENTS: usize = 256;
const MOST_LINKS: usize = 1 << 14;
/// They are the names of a category.
const MOST_SIGNALS: usize = 256;
/// The name of the outermost component, and of the source of its input.
pub(super) const TOP: &str = "top";

/// `port@component`, or `port@space(1,2)` for a cell.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct LinkEnd<'a> {
    pub(super) port: &'a str,
    pub(super) component: &'a str,
    pub(super) cell: Option<Vec<i32>>,
}

impl<'a> LinkEnd<'a> {
    /// A port without a component is one of `section`.
    pub(super) fn read(file: &CdppFile<'a>, section: &Section<'a>, word: &'a str) -> Result<Self> {
        let (name, cell) = word.split_at(word.find('(').unwrap_or(word.len()));
        let (port, component) = name.split_once('@').unwrap_or((name, section.name));
        let wrong = || file.text.error(word, "a port of a cell is written as in `in@space(3,4)`");
        Ok(Self { port, component, cell: (!cell.is_empty()).then(|| tuple(cell).ok_or_else(wrong)).transpose()? })
    }
}

/// An input of the model, or an output of a generator or a space.
pub(super) struct SignalRoute<'a> {
    pub(super) from: LinkEnd<'a>,
    /// The ports of cells that it reaches.
    pub(super) to: Vec<LinkEnd<'a>>,
}

#[derive(Default)]
pub(super) struct Wiring<'a> {
    pub(super) spaces: Vec<&'a Section<'a>>,
    pub(super) generators: Vec<&'a Section<'a>>,
    /// A message names one by its place here.
    pub(super) signals: Vec<SignalRoute<'a>>,
    pub(super) links: Vec<[LinkEnd<'a>; 2]>,
}

impl<'a> Wiring<'a> {
    pub(super) fn read(file: &'a CdppFile<'a>) -> Result<Self> {
        let top = file
            .sections
            .get(TOP)
            .ok_or_else(|| Error::input("the model has no section `[top]`").in_place(&file.text.main.name))?;
        let (mut found, mut waiting, mut seen) = (Self::default(), vec![top], BTreeSet::from([TOP]));
        while let Some(section) = waiting.pop() {
            for word in section.words("components") {
                let (name, class) = word.split_once('@').unwrap_or((word, ""));
                if !["", "generator"].contains(&class) {
                    let class = file
                        .text
                        .main
                        .text
                        .get(file.text.in_main(class))
                        .filter(|written| written.eq_ignore_ascii_case(class))
                        .unwrap_or(class);
                    let refusal =
                        file.text.error(word, format!("`{name}` is of the class `{class}`, which needs its own C++"));
                    return Err(refusal.help("of the atomic models, only Generator is built in"));
                } else if !seen.insert(name) || seen.len() > MOST_COMPONENTS {
                    return Err(file
                        .text
                        .error(name, format!("a model has up to {MOST_COMPONENTS} components, each listed once")));
                }
                let part = file.section(name)?;
                match class {
                    "" if part.word("type") == Some("cell") => found.spaces.push(part),
                    "" => {}
                    _ => found.generators.push(part),
                }
                waiting.extend(class.is_empty().then_some(part));
            }
            for link in section.all("link") {
                let ends =
                    words(link).take(2).map(|word| LinkEnd::read(file, section, word)).collect::<Result<Vec<_>>>()?;
                let wrong =
                    || file.text.error(link.trim(), format!("a model has up to {MOST_LINKS} links, each of two ports"));
                found.links.push(ends.try_into().ok().filter(|_| found.links.len() < MOST_LINKS).ok_or_else(wrong)?);
            }
        }
        if let Some(stray) = found.links.iter().flatten().find(|end| !seen.contains(end.component)) {
            file.text.warn(
                stray.component,
                format_args!("there is no component `{}`, so this link carries nothing", stray.component),
            );
        }
        let own = |component, port| LinkEnd { port, component, cell: None };
        let of_spaces =
            found.links.iter().filter(|[from, to]| from.cell.is_some() && to.cell.is_none()).map(|[_, to]| to.clone());
        let of_generators = found.generators.iter().map(|generator| own(generator.name, "out"));
        let signals: BTreeSet<_> =
            top.words("in").map(|port| own(TOP, port)).chain(of_generators).chain(of_spaces).collect();
        if signals.len() > MOST_SIGNALS {
            return Err(file
                .text
                .error(top.name, format!("a model has at most {MOST_SIGNALS} ports that values come from")));
        }
        found.signals = signals.into_iter().map(|from| SignalRoute { to: found.reached_from(&from), from }).collect();
        Ok(found)
    }

    fn reached_from(&self, origin: &LinkEnd<'a>) -> Vec<LinkEnd<'a>> {
        let (mut waiting, mut reached) = (vec![origin], BTreeSet::new());
        while let Some(end) = waiting.pop() {
            let onward = self.links.iter().filter(|[from, _]| from == end).map(|[_, to]| to);
            waiting.extend(onward.filter(|&to| reached.insert(to) && to.cell.is_none()));
        }
        reached.into_iter().filter(|end| end.cell.is_some()).cloned().collect()
    }

    pub(super) fn signal_names(&self) -> Vec<String> {
        let name = |SignalRoute { from: LinkEnd { port, component, .. }, .. }: &SignalRoute<'_>| match *component {
            TOP => (*port).to_owned(),
            _ => format!("{port}@{component}"),
        };
        self.signals.iter().map(name).collect()
    }

    /// The pairs of components of which the first reaches cells of the second.
    pub(super) fn wires(&self) -> BTreeSet<[&'a str; 2]> {
        self.signals
            .iter()
            .flat_map(|SignalRoute { from, to }| to.iter().map(|to| [from.component, to.component]))
            .collect()
    }
}
