//! A model that misbehaves stops the run with its cell and time.

use cellspace::unstable::{Path, Tuning};
use cellspace::{Bag, Cell, ErrorKind, Grid, Model, NEVER, Site, SpaceBuilder, Suggestions};

use crate::{at, on_threads};

/// Cells from x = 3 on wait for 1, and then for `later`.
struct Waiter {
    later: f64,
    peeks: bool,
}

impl Model for Waiter {
    type State = bool;
    type Suggestion = ();
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, bool>) -> f64 {
        match *cell.state() {
            true if self.peeks => cell.neighbors().count() as f64,
            true => self.later,
            false if cell.position().x >= 3 => 1.0,
            false => NEVER,
        }
    }

    fn internal(&self, _: &Cell<'_, bool>, suggest: &mut Suggestions<'_, ()>) {
        suggest.to_self(());
    }

    fn react(&self, has_waited: &mut bool, _: &Site<'_>, _: Bag<'_, ()>) {
        *has_waited = true;
    }

    fn time_advance_is_local(&self) -> bool {
        true
    }
}

fn fails_with(later: f64, peeks: bool, expected: &str) {
    for (threads, path) in [(1, Path::Sparse), (1, Path::Dense), (7, Path::Dense)] {
        let tuning = Tuning { path, tile_size: Some([2, 2, 1].into()), eager_threads: true, ..Tuning::default() };
        let builder = SpaceBuilder::model(Waiter { later, peeks }, Grid::builder(&[9, 5]).build().unwrap());
        let mut space = builder.max_rounds(50).unstable_tuning(tuning).build().unwrap();
        let error = on_threads(threads, || space.run_until(at(9.0)).unwrap_err());
        assert!(error.message().contains(expected), "{error}");
        assert_eq!(error.kind(), ErrorKind::Run);
        assert_eq!(space.step().unwrap_err().message(), error.message());
    }
}

#[test]
fn a_bad_delay_names_the_first_cell_and_the_time() {
    fails_with(-2.0, false, "in the time advance of cell (3, 0) at time 1: the delay -2 is negative");
    fails_with(f64::NAN, false, "cell (3, 0) at time 1: the delay is NaN");
    fails_with(1e13, false, "cell (3, 0) at time 1: the delay 1e13 overflows the clock");
}

#[test]
fn an_endless_chain_of_zero_delays_names_its_cells() {
    fails_with(
        0.0,
        false,
        "time stands still at 1: after 50 zero-delay rounds these cells are due again: (3, 0), (4, 0)",
    );
}

#[test]
fn a_time_advance_that_is_not_as_local_as_promised_is_caught() {
    fails_with(1.0, true, "cell (3, 0) at time 1: it reads an influencer");
}

#[test]
fn a_space_that_cannot_fit_is_refused_before_it_is_allocated() {
    let grid = Grid::builder(&[1_000_000, 1_000_000]).build().unwrap();
    let error = SpaceBuilder::model(Waiter { later: 1.0, peeks: false }, grid).build().err().unwrap();
    assert!(error.message().starts_with("the space does not fit: 1000000000000 cells"), "{error}");
    assert_eq!(error.kind(), ErrorKind::Input);
}
