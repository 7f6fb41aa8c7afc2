//! Rule trees, which ask for the state of one cell after another until the next state is known.

use glam::IVec2;

use super::{GollyRule, RING};
use crate::base::error::{Error, Result, Source};
use crate::io::excerpt;

/// The most branches of all nodes together, which is about what a script's constants may hold.
pub(super) const MOST_BRANCHES: usize = 1_000_000;
const KEYS: [&str; 3] = ["num_states", "num_neighbors", "num_nodes"];

pub(super) struct RuleTree {
    pub(super) states: u16,
    /// The cells in the order in which they are asked. The offset of the cell itself is zero.
    pub(super) order: Vec<IVec2>,
    /// For each of those, its nodes one after another, the first level having one. A node has a branch for each state,
    /// which is the number of a node of the next level, or in the last level the next state.
    pub(super) levels: Vec<Vec<u32>>,
}

impl RuleTree {
    /// Reads the lines of a `@TREE`, which are free of comments.
    pub(super) fn read<'a>(source: &Source, lines: impl Iterator<Item = &'a str>) -> Result<Self> {
        let mut lines = lines.peekable();
        let mut given = [None; 3];
        while let Some((key, value)) = lines.next_if(|line| line.contains('=')).and_then(|line| line.split_once('=')) {
            let unknown = || source.error(key, format!("a tree has no {}", excerpt(key))).suggest(key, KEYS);
            let index = KEYS.iter().position(|&known| known == key.trim()).ok_or_else(unknown)?;
            given[index] = Some((number(source, value.trim(), MOST_BRANCHES + 1)?, value));
        }
        let [Some((states, states_at)), Some((neighbors, neighbors_at)), Some((count, count_at))] = given else {
            return Err(Error::input(format!("a tree begins with {}", KEYS.join(", "))));
        };
        let places: &[usize] = match neighbors {
            4 => &[0, 6, 2, 4],
            8 => &[7, 1, 5, 3, 0, 6, 2, 4],
            _ => return Err(source.error(neighbors_at, "a tree has 4 or 8 neighbours")),
        };
        if !(2..=256).contains(&states) {
            return Err(source.error(states_at, "a rule has 2 to 256 states"));
        } else if count * states > MOST_BRANCHES {
            return Err(source.error(count_at, format!("the tree has more than the limit of {MOST_BRANCHES} branches")));
        }
        let order = places.iter().map(|&place| RING[place]).chain([IVec2::ZERO]).collect();
        let mut tree = Self { states: states as u16, order, levels: vec![Vec::new(); neighbors + 1] };
        let mut nodes = Vec::new();
        for line in lines.take(count + 1) {
            nodes.push(tree.read_node(source, line, &nodes)?);
        }
        match nodes.last() {
            _ if nodes.len() != count => Err(source.error(count_at, format!("the tree does not have {count} nodes"))),
            Some(&(0, root)) => {
                tree.levels[0].drain(..root as usize * states);
                Ok(tree)
            }
            _ => Err(source.error(count_at, format!("the last node must have the depth {}", neighbors + 1))),
        }
    }

    /// Gives the node's level and its number there, as `earlier` has them for the nodes before it.
    fn read_node(&mut self, source: &Source, line: &str, earlier: &[(usize, u32)]) -> Result<(usize, u32)> {
        let (states, words) = (usize::from(self.states), line.split_whitespace().collect::<Vec<_>>());
        let depth = number(source, words[0], self.levels.len() + 1)?;
        if depth == 0 || words.len() != states + 1 {
            return Err(source.error(line, format!("a node is a depth of at least 1, and then {states} numbers")));
        }
        let level = self.levels.len() - depth;
        for &word in &words[1..] {
            let branch = match word.parse().ok().and_then(|node: usize| earlier.get(node)) {
                _ if depth == 1 => number(source, word, states)? as u32,
                Some(&(below, node)) if below == level + 1 => node,
                _ => return Err(source.error(word, format!("this is not an earlier node of the depth {}", depth - 1))),
            };
            self.levels[level].push(branch);
        }
        Ok((level, (self.levels[level].len() / states - 1) as u32))
    }

    pub(super) fn into_rule(self) -> GollyRule {
        let Self { states, order, levels } = self;
        let (mut offsets, mut constants) = (Vec::new(), toml::Table::new());
        let mut functions = "fn next(cell) {\n    let node = 0;\n".to_owned();
        for (level, (&offset, branches)) in order.iter().zip(levels).enumerate() {
            let is_own = offset == IVec2::ZERO;
            let state = if is_own { "cell.state".to_owned() } else { format!("near_{}(cell)", offsets.len()) };
            offsets.extend((!is_own).then_some(offset));
            functions += &format!("    node = LEVEL_{level}[node + {state}];\n");
            // A branch holds where its node starts, which spares each cell a multiplication.
            let stride = if level + 1 == order.len() { 1 } else { states.into() };
            let starts = branches.into_iter().map(|branch| (branch * stride).into()).collect();
            constants.insert(format!("LEVEL_{level}"), toml::Value::Array(starts));
        }
        functions += "    cell.state = node;\n}";
        GollyRule { states, offsets, is_directed: true, functions, constants }
    }
}

/// The whole number below `end` in `word`, a slice of `source`.
pub(super) fn number(source: &Source, word: &str, end: usize) -> Result<usize> {
    let wrong = || source.error(word, format!("expected a whole number from 0 to {}, not {}", end - 1, excerpt(word)));
    word.parse().ok().filter(|&number| number < end).ok_or_else(wrong)
}
