//! A model of your own, with the whole `cellspace` command line round it.
//!
//! ```sh
//! cargo run --release --example own_command -- new majority
//! cargo run --release --example own_command -- run majority.toml --set model.quorum=4
//! ```

use std::process::ExitCode;

use cellspace::{Blueprint, Definition, Field, Rule, View};

/// A cell says yes if enough of its neighbourhood does, itself included.
struct Majority {
    quorum: u8,
}

impl Rule for Majority {
    type State = u8;

    #[inline]
    fn next(&self, cell: &View<'_, u8>) -> u8 {
        let ayes = cell.neighbors().fold(*cell.state(), |ayes, &vote| ayes.saturating_add(vote));
        u8::from(ayes >= self.quorum)
    }

    fn fields(&self) -> Vec<Field<u8>> {
        vec![Field::bool("yes", |&vote| vote == 1, |vote, yes| *vote = yes.into())]
    }
}

fn main() -> ExitCode {
    let majority = Definition::new("majority", "cells that vote as their neighbours do", |setup| {
        Ok(Blueprint::rule(Majority { quorum: setup.get("quorum")? }))
    });
    cellspace::cli::main([majority.parameter("quorum", 5, "the votes that win a cell over")])
}
