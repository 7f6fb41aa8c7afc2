//! Rule tables: transitions with variables and symmetries, of which the first that matches decides.

use std::collections::BTreeMap;
use std::rc::Rc;

use glam::IVec2;

use super::RING;
use super::transitions::{StateSet, Symmetry, Transitions};
use super::tree::{RuleTree, number};
use crate::base::error::{Error, Result, Source};
use crate::io::excerpt;

const KEYS: [&str; 3] = ["n_states", "neighborhood", "symmetries"];
/// Each has its places in [`RING`], in the order in which a transition lists them.
const NEIGHBORHOODS: [(&str, &[usize]); 4] = [
    ("vonNeumann", &[0, 2, 4, 6]),
    ("Moore", &[0, 1, 2, 3, 4, 5, 6, 7]),
    ("hexagonal", &[0, 2, 3, 4, 6, 7]),
    ("oneDimensional", &[6, 2]),
];

struct TableReader<'a> {
    source: &'a Source,
    states: usize,
    neighbors: usize,
    /// The states of each, in the order in which they are written.
    variables: BTreeMap<&'a str, StateSet>,
    transitions: Transitions,
}

/// Reads the lines of a `@TABLE`, which are free of comments.
pub(super) fn read<'a>(source: &'a Source, lines: impl Iterator<Item = &'a str>) -> Result<RuleTree> {
    let (settings, lines): (Vec<&str>, Vec<&str>) = lines.partition(|line| line.contains(':'));
    let mut given = [None; 3];
    for (key, value) in settings.iter().filter_map(|line| line.split_once(':')) {
        let unknown = || source.error(key, format!("a table has no {}", excerpt(key))).suggest(key, KEYS);
        given[KEYS.iter().position(|&known| known == key.trim()).ok_or_else(unknown)?] = Some(value.trim());
    }
    let [Some(states), Some(shape), Some(symmetry)] = given else {
        return Err(Error::input(format!("a table begins with {}", KEYS.join(", "))));
    };
    let states = states
        .parse()
        .ok()
        .filter(|states| (2..=256).contains(states))
        .ok_or_else(|| source.error(states, "a rule has 2 to 256 states"))?;
    let &(_, places) = NEIGHBORHOODS.iter().find(|known| known.0 == shape).ok_or_else(|| {
        let cause = format!("the neighbourhood {} is not supported", excerpt(shape));
        source.error(shape, cause).suggest(shape, NEIGHBORHOODS.map(|known| known.0))
    })?;
    let symmetry = read_symmetry(symmetry, places.len()).ok_or_else(|| {
        source.error(symmetry, format!("the neighbourhood `{shape}` has no symmetry {}", excerpt(symmetry)))
    })?;
    let transitions = Transitions::new(states as u16, symmetry);
    let mut reader = TableReader { source, states, neighbors: places.len(), variables: BTreeMap::new(), transitions };
    for line in lines {
        match line.strip_prefix("var").filter(|rest| rest.starts_with([' ', '\t'])) {
            Some(definition) => reader.read_variable(definition)?,
            None => reader.read_transition(line)?,
        }
    }
    let order = [IVec2::ZERO].into_iter().chain(places.iter().map(|&place| RING[place])).collect();
    reader.transitions.into_tree(order)
}

fn read_symmetry(name: &str, neighbors: usize) -> Option<Symmetry> {
    let (turns, is_mirrored) = match (name, neighbors) {
        ("permute", _) => return Some(Symmetry::AnyOrder),
        ("none", _) => (1, false),
        ("reflect", 2) => (2, false),
        ("reflect_horizontal", 4 | 8) => (1, true),
        _ => (name.strip_prefix("rotate")?.trim_end_matches("reflect").parse().ok()?, name.ends_with("reflect")),
    };
    if !neighbors.is_multiple_of(turns) {
        return None;
    }
    let turned = |turn: usize| (0..neighbors).map(move |place| (place + turn * neighbors / turns) % neighbors);
    let mirrored = |turn: usize| turned(turn).map(|place| (neighbors - place) % neighbors).collect();
    let images = (0..turns).map(|turn| turned(turn).collect());
    Some(Symmetry::Orders(images.chain((0..turns).filter(|_| is_mirrored).map(mirrored)).collect()))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split([',', ' ', '\t', '=', '{', '}']).filter(|word| !word.is_empty())
}

impl<'a> TableReader<'a> {
    /// The states that a variable or a number stands for.
    fn states_of(&self, word: &str) -> Result<StateSet> {
        match self.variables.get(word) {
            Some(states) => Ok(states.clone()),
            None if word.starts_with(|first: char| first.is_ascii_digit()) => {
                Ok(Rc::new([number(self.source, word, self.states)? as u8]))
            }
            None => Err(self.source.error(word, format!("no variable {} comes before this", excerpt(word)))),
        }
    }

    fn read_variable(&mut self, definition: &'a str) -> Result<()> {
        let (mut words, mut states, mut is_listed) = (words(definition), Vec::new(), [false; 256]);
        let name = words.next();
        for word in words {
            let is_new = |state: &&u8| !std::mem::replace(&mut is_listed[usize::from(**state)], true);
            states.extend(self.states_of(word)?.iter().filter(is_new));
        }
        let empty = || self.source.error(definition, "a variable is written as in `var a={1,2}`");
        self.variables.insert(name.filter(|_| !states.is_empty()).ok_or_else(empty)?, states.into());
        Ok(())
    }

    /// A variable that is named twice stands for the same state both times, so each of its states makes a transition.
    fn read_transition(&mut self, line: &'a str) -> Result<()> {
        let length = self.neighbors + 2;
        let is_digits = self.states <= 10 && line.bytes().all(|letter| letter.is_ascii_digit());
        let words: Vec<&str> =
            if is_digits { line.matches(|_| true).take(length).collect() } else { words(line).take(length).collect() };
        if words.len() < length {
            let cause = format!("a transition has {length} entries: the cell, its neighbours and its next state");
            return Err(self.source.error(line, cause));
        }
        let mut entries: Vec<StateSet> = words.iter().map(|word| self.states_of(word)).collect::<Result<_>>()?;
        let is_bound = |(word, states): &(&str, StateSet)| {
            states.len() > 1 && words.iter().filter(|other| *other == word).count() > 1
        };
        // Where two of those match, Golly takes the first, with the variables changing in the order of their names.
        let bound: BTreeMap<&str, StateSet> = words.iter().copied().zip(entries.clone()).filter(is_bound).collect();
        let next = words[length - 1];
        if entries[length - 1].len() > 1 && !bound.contains_key(next) {
            return Err(self.source.error(next, "a variable for the next state must also be among the inputs"));
        }
        for mut choice in 0..bound.values().map(|states| states.len() as u64).product() {
            for (name, states) in &bound {
                let state: StateSet = Rc::new([states[(choice % states.len() as u64) as usize]]);
                entries
                    .iter_mut()
                    .zip(&words)
                    .filter(|(_, word)| *word == name)
                    .for_each(|(entry, _)| *entry = state.clone());
                choice /= states.len() as u64;
            }
            let added = self.transitions.add(&entries[..length - 1], entries[length - 1][0]);
            added.map_err(|error| error.at(self.source, self.source.span_of(line)))?;
        }
        Ok(())
    }
}
