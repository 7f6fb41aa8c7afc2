//! State collisions on a 5 by 4 torus, against the trajectories that Quartz 0.3.2 computed.

use cellspace::unstable::{Path, Tuning};
use cellspace::{Bag, Boundary, Cell, Grid, Model, NEVER, Neighborhood, Site, SpaceBuilder, Suggestions};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Counter {
    v: u64,
    sigma: f64,
    /// The reference's row for the last reaction.
    row: String,
}

struct Collisions {
    zero_delay: bool,
}

impl Model for Collisions {
    type State = Counter;
    type Suggestion = u64;
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, Counter>) -> f64 {
        cell.state().sigma
    }

    fn internal(&self, cell: &Cell<'_, Counter>, suggest: &mut Suggestions<'_, u64>) {
        let m = cell.influencers().fold(cell.state().v + 1, |m, near| m + near.weight() as u64 * near.state().v) % 101;
        suggest.to_self(m);
        (1..=3).filter(|j| !(m + j).is_multiple_of(3)).for_each(|j| suggest.to(j as usize - 1, (m + 17 * j) % 101));
    }

    fn react(&self, cell: &mut Counter, site: &Site<'_>, bag: Bag<'_, u64>) {
        let (others, elapsed, left) = (bag.others().len(), site.elapsed(), site.remaining());
        let sum: u64 = bag.others().map(|other| (other.producer().index() + 1) * other.value()).sum();
        cell.v = (bag.own().copied().unwrap_or(cell.v + 7 * elapsed as u64) + sum) % 101;
        let action;
        (action, cell.sigma) = match (bag.own(), cell.v % 4) {
            (Some(m), _) => ("own", if m % 7 == 0 { NEVER } else { (2 + m % 8) as f64 }),
            _ if left == NEVER => ("wake", (1 + cell.v % 5) as f64),
            (_, 1) => ("hasten", if self.zero_delay && elapsed > 0.0 { 0.0 } else { (left / 2.0).ceil() }),
            (_, 2) => ("delay", left + 3.0),
            (_, 3) if others >= 2 => ("cancel", NEVER),
            _ => ("keep", left),
        };
        let elapsed = if action == "own" { String::new() } else { elapsed.to_string() };
        let (time, round, place) = (site.time(), site.round(), site.position());
        cell.row = format!(
            "{time},{round},{},{},{action},{others},{elapsed},{},{}",
            place.x,
            place.y,
            cell.v,
            time + cell.sigma
        );
    }
}

fn check(zero_delay: bool, expected: &str, counts: [u64; 2]) {
    let offsets = |list: &[[i32; 3]]| Neighborhood::Offsets(list.iter().map(|&offset| offset.into()).collect());
    let grid = Grid::builder(&[5, 4])
        .boundary(Boundary::Wrapped)
        .neighborhood(offsets(&[[-1, 0, 0], [1, 1, 0]]))
        .weights(vec![2.0, 3.0]);
    let grid = grid.influencees(offsets(&[[1, 0, 0], [0, 1, 0], [-2, -1, 0]])).build().unwrap();
    for path in [Path::Sparse, Path::Dense] {
        let builder = SpaceBuilder::model(Collisions { zero_delay }, grid.clone()).fill(|cell, _, state| {
            let id = cell.index();
            state.v = (37 * id * id + 11 * id + 5) % 101;
            state.sigma = if id % 4 == 3 { NEVER } else { (1 + 3 * id % 7) as f64 };
        });
        let mut space = builder
            .unstable_tuning(Tuning { path, tile_size: Some([2, 2, 1].into()), ..Tuning::default() })
            .build()
            .unwrap();
        let (mut rows, mut latest) = (Vec::new(), vec![String::new(); 20]);
        while space.next_time().is_some_and(|time| time <= crate::at(100.0)) {
            space.step().unwrap();
            for (id, latest) in (0..).zip(&mut latest) {
                let row = space.state(space.topology().cell_at([id % 5, id / 5, 0]).unwrap()).unwrap().row;
                if std::mem::replace(latest, row.clone()) != row {
                    rows.push(row);
                }
            }
        }
        assert_eq!(rows, expected.lines().skip(1).collect::<Vec<_>>());
        assert_eq!([space.transitions().internal, space.transitions().reaction], counts);
    }
}

#[test]
fn every_reaction_matches_quartz() {
    check(false, include_str!("../reference/collisions/expected.csv"), [312, 780]);
}

#[test]
fn every_reaction_matches_quartz_with_zero_delays() {
    check(true, include_str!("../reference/collisions/expected_zero_delay.csv"), [387, 1029]);
}
