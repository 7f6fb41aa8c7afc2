//! Golly's families of rules. Each is written out as a synchronous script with one field, `state`, and compiled as any
//! other script is.

mod larger;
mod notation;
mod table;
mod transitions;
mod tree;

use glam::IVec2;

use super::file::generated;
use crate::base::error::{Error, Result, Source};
use crate::io::excerpt;
use crate::models::catalog::Setup;
use crate::space::Blueprint;
use crate::topology::{Neighborhood, Topology};
use tree::RuleTree;

/// The eight neighbours, clockwise from the one above.
const RING: [IVec2; 8] = [
    IVec2::new(0, -1),
    IVec2::new(1, -1),
    IVec2::new(1, 0),
    IVec2::new(1, 1),
    IVec2::new(0, 1),
    IVec2::new(-1, 1),
    IVec2::new(-1, 0),
    IVec2::new(-1, -1),
];

/// Sets the state of a cell that is born or survives if it `lives`. Any other ages through the states above 1.
const SETTLE: &str = "
fn settle(cell, lives) {
    let state = cell.state;
    cell.state = if state <= 1 && lives { 1 } else if state == 0 || state == OLDEST { 0 } else { state + 1 };
}";

const WIRE_WORLD: &str = "
fn next(cell) {
    let heads = 0;
    for neighbor in cell.neighbors { if neighbor.state == 1 { heads += 1; } }
    cell.state = switch cell.state { 0 => 0, 1 => 2, 2 => 3, _ => if heads == 1 || heads == 2 { 1 } else { 3 } };
}";

/// Odd states are alive, 2 has lived, 3 to 5 are marked, and 6 is a wall that kills its neighbours.
const LIFE_HISTORY: &str = "
fn next(cell) {
    let alive = 0;
    let is_at_wall = false;
    for neighbor in cell.neighbors {
        alive += neighbor.state & 1;
        is_at_wall = is_at_wall || neighbor.state == 6;
    }
    let state = cell.state;
    let survives = !is_at_wall && (alive == 2 || alive == 3);
    cell.state = switch state {
        0 | 2 => if alive == 3 { 1 } else { state },
        4 => if alive == 3 { 3 } else { 4 },
        1 => if survives { 1 } else { 2 },
        3 | 5 => if survives { state } else { 4 },
        _ => 6,
    };
}";

/// A rule as the functions of a script.
pub(crate) struct GollyRule {
    states: u16,
    /// The neighbours that it reads.
    offsets: Vec<IVec2>,
    /// Whether it tells them apart. `functions` then has the state of each by its place in `offsets`, as `near_0(cell)`.
    is_directed: bool,
    functions: String,
    constants: toml::Table,
}

/// What a rule that is written in a notation depends on besides its text.
#[derive(Clone, Copy)]
pub(crate) struct GollySetting {
    /// The run starts in an odd generation.
    pub(crate) is_odd: bool,
    /// The space has the rule's own neighbourhood, no holes, and no values beyond its sides.
    pub(crate) is_plain: bool,
}

impl GollyRule {
    /// Reads a rule that its text spells out. The error says what is wrong with the text.
    pub(crate) fn parse(text: &str, setting: GollySetting) -> Result<Self, String> {
        if text.contains(',') { larger::parse(text, setting.is_plain) } else { notation::parse(text, setting.is_odd) }
    }

    /// The rules that need no file, though Golly has one for them.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let (states, functions) = match name.to_lowercase().as_str() {
            "wireworld" => (4, WIRE_WORLD),
            "lifehistory" => (7, LIFE_HISTORY),
            _ => return None,
        };
        Some(Self::counting(states, RING.into(), functions.to_owned()))
    }

    /// Reads the first table or tree of a `.rule` file, or one that is a file of its own. None if there is neither.
    pub(crate) fn read(source: &Source, extension: &str) -> Result<Option<Self>> {
        let mut lines = source.text.lines();
        let is_tree = match extension {
            "rule" => lines.find_map(|line| ["@TABLE", "@TREE"].iter().position(|section| line.starts_with(section))),
            _ => Some((extension == "tree").into()),
        };
        let Some(is_tree) = is_tree.map(|section| section == 1) else { return Ok(None) };
        let section = lines.take_while(|line| !line.starts_with('@'));
        let uncommented = section.filter_map(|line| line.split('#').next()).map(str::trim);
        let lines = uncommented.filter(|line| !line.is_empty());
        let tree = if is_tree { RuleTree::read(source, lines) } else { table::read(source, lines) };
        tree.map(|tree| Some(tree.into_rule())).map_err(|error| error.in_place(&source.name))
    }

    fn counting(states: u16, offsets: Vec<IVec2>, functions: String) -> Self {
        Self { states, offsets, is_directed: false, functions, constants: toml::Table::new() }
    }

    pub(crate) fn neighborhood(&self) -> Neighborhood {
        Neighborhood::Offsets(self.offsets.iter().map(|offset| offset.extend(0)).collect())
    }

    /// Compiles the rule called `name`. A graph with coordinates must list each cell's edges as its grid lists offsets.
    pub(crate) fn make(&self, name: &str, setup: &Setup<'_>) -> Result<Blueprint> {
        let oldest = self.states - 1;
        let mut text = format!("const OLDEST = {oldest};\nfield(\"state\", 0, #{{ min: 0, max: OLDEST }});\n");
        text += &self.functions;
        for (index, &offset) in self.offsets.iter().enumerate().filter(|_| self.is_directed) {
            let state = state_at(offset, setup.topology)
                .map_err(|lack| Error::input(format!("the rule {} needs {lack}", excerpt(name))).about_key("rule"))?;
            text += &format!("\nfn near_{index}(cell) {{ {state} }}");
        }
        let source = Source { name: format!("the rule {}", excerpt(name)), text };
        generated(source, &self.constants)?.make(&toml::Table::new(), setup.topology, setup.resolution)
    }
}

/// An expression for the state of a neighbour, or else what the space lacks.
fn state_at(offset: IVec2, topology: &Topology) -> Result<String, String> {
    let grid = topology.grid().filter(|grid| !grid.is_hexagonal()).ok_or("a square grid")?;
    let IVec2 { x, y } = offset;
    let index = grid.influencers().offsets.iter().position(|&known| known == offset.extend(0));
    let index = index.ok_or_else(|| format!("the offset ({x}, {y}) in `space.neighborhood`"))?;
    Ok(match topology {
        Topology::Grid(_) => {
            format!("let near = cell.neighbor({x}, {y}); if near.exists {{ near.state }} else {{ 0 }}")
        }
        Topology::Graph(_) => format!("cell.neighbors[{index}].state"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const SETTING: GollySetting = GollySetting { is_odd: false, is_plain: true };

    #[test]
    fn every_spelling_of_a_rule_gives_the_same_table() {
        let table = |text| GollyRule::parse(text, SETTING).unwrap().constants;
        for spelling in ["b2cekins12", "S12/B2-a", "12/2-a", "B2-a_S1ce2", "B2c2ekin/S12/C2"] {
            assert_eq!(table(spelling), table("B2-a/S12"), "{spelling}");
        }
        assert_ne!(table("B2a/S12"), table("B2-a/S12"));
        assert_eq!(table("B0123478/S01234678"), table("B3/S23"));
        assert_eq!(table("MAPAAD//w=="), table("MAPAAD//w/2"));
    }

    #[test]
    fn damaged_notations_are_read_or_refused() {
        let sound = ["B2-a3/S1e2", "12/2/3H", "W110", "MAPBBYWaA/3", "R2,C3,M1,S3..8,B3..5,NC", "2,3,4,3,5"];
        let (pieces, mut random) = (Vec::from_iter("09-/_,.=bshvwRNMé ".chars()), fastrand::Rng::with_seed(1));
        let refused = (0..600).filter(|round| {
            let mut letters = Vec::from_iter(sound[round % sound.len()].chars());
            for _ in 0..random.usize(1..3) {
                let at = random.usize(..letters.len());
                letters.splice(at..at + random.usize(..2), random.bool().then(|| pieces[random.usize(..pieces.len())]));
            }
            GollyRule::parse(&String::from_iter(letters), SETTING).is_err()
        });
        assert!((100..550).contains(&refused.count()));
    }

    #[test]
    fn a_table_that_stands_for_too_much_is_refused() {
        let all = Vec::from_iter((0..256).map(|state| state.to_string())).join(",");
        let heading = format!("n_states:256\nneighborhood:Moore\nsymmetries:rotate8\nvar a={{{all}}}\nvar b={{a}}");
        let text = format!("{heading}\nvar c={{a}}\nvar d={{a}}\na,a,b,b,c,c,d,d,0,a");
        let error = GollyRule::read(&Source { name: "t".into(), text }, "table").err().unwrap().to_string();
        assert!(error.contains("beyond the limits") && error.contains("t:8:1"), "{error}");
    }
}
