//! The forest-fire automaton of Drossel and Schwabl.

use crate::{Blueprint, Definition, Field, Neighborhood, Rule, View};

const EMPTY: u8 = 0;
const TREE: u8 = 1;
const BURNING: u8 = 2;

struct Forest {
    growth: f64,
    lightning: f64,
}

impl Rule for Forest {
    type State = u8;

    #[inline(always)]
    fn next(&self, cell: &View<'_, u8>) -> u8 {
        let (chance, is_near_fire) =
            (cell.uniform(), cell.neighbors().fold(false, |any, &near| any | (near == BURNING)));
        match *cell.state() {
            EMPTY if chance < self.growth => TREE,
            TREE if is_near_fire || chance < self.lightning => BURNING,
            TREE => TREE,
            _ => EMPTY,
        }
    }

    fn fields(&self) -> Vec<Field<u8>> {
        vec![Field::category("state", &["empty", "tree", "burning"], |&state| state, |state, index| *state = index)]
    }
}

pub(super) fn definition() -> Definition {
    Definition::new("forest", "trees that grow at random, and fires that lightning starts", |setup| {
        Ok(Blueprint::rule(Forest {
            growth: setup.number("growth", 0.0..=1.0)?,
            lightning: setup.number("lightning", 0.0..=1.0)?,
        }))
    })
    .neighborhood(Neighborhood::VonNeumann(1))
    .parameter("growth", 0.01, "chance that an empty cell grows a tree in a step")
    .parameter("lightning", 0.00001, "chance that a tree is struck in a step")
    .example(
        25.0,
        &[("state", r#"[{ value = "tree", probability = 0.7 }, { value = "burning", cells = [[32, 32]] }]"#)],
    )
}
