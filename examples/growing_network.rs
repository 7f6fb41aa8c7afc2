//! A network that grows by preferential attachment, and whose members leave again.
//!
//! Each member recruits after a random wait. The newcomer links to its recruiter and to one of the recruiter's
//! friends, which favours those who have many.
//!
//!     cargo run --release --example growing_network -- run examples/growing_network.toml

use std::process::ExitCode;

use cellspace::{Bag, Blueprint, Cell, Changes, Definition, Field, Model, Site, Suggestions};
use serde::{Deserialize, Serialize};

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Member {
    recruits: i64,
    /// As counted at its last recruitment.
    friends: i64,
}

struct Network {
    rate: f64,
    most_recruits: i64,
}

impl Model for Network {
    type State = Member;
    type Suggestion = ();
    type Input = ();
    type Output = ();

    fn time_advance(&self, cell: &Cell<'_, Member>) -> f64 {
        cell.exponential(self.rate)
    }

    fn internal(&self, _: &Cell<'_, Member>, suggest: &mut Suggestions<'_, ()>) {
        suggest.to_self(());
    }

    fn react(&self, member: &mut Member, site: &Site<'_>, _: Bag<'_, ()>) {
        *member = Member { recruits: member.recruits + 1, friends: site.influencee_count() as i64 };
    }

    fn changes_structure(&self) -> bool {
        true
    }

    fn restructure(&self, cell: &Cell<'_, Member>, changes: &mut Changes<Member>) {
        let name = cell.name_of(cell.id());
        if cell.state().recruits == self.most_recruits {
            return changes.remove_cell(name);
        }
        let newcomer = format!("{name}.{}", cell.state().recruits + 1);
        changes.add_cell(&newcomer, Member::default());
        let friend = cell.influencee(cell.integer(0..=cell.influencee_count().max(1) as i64 - 1) as usize);
        for known in [name].into_iter().chain(friend.map(|friend| cell.name_of(friend.id()))) {
            changes.add_edge(known, &newcomer, 1.0);
            changes.add_edge(&newcomer, known, 1.0);
        }
    }

    fn fields(&self) -> Vec<Field<Member>> {
        vec![
            Field::int(
                "recruits",
                0..=1000,
                |member: &Member| member.recruits,
                |member, count| member.recruits = count,
            ),
            Field::int(
                "friends",
                0..=i64::MAX,
                |member: &Member| member.friends,
                |member, count| member.friends = count,
            ),
        ]
    }
}

fn main() -> ExitCode {
    let network = Definition::new("network", "members who recruit and then leave", |setup| {
        let most_recruits = setup.number("most_recruits", 0.0..=999.0)? as i64;
        Ok(Blueprint::model(Network { rate: setup.number("rate", 1e-9..=1e9)?, most_recruits }))
    });
    let network = network.parameter("rate", 1.0, "recruits for each time unit");
    cellspace::cli::main([network.parameter("most_recruits", 4, "a member leaves after this many")])
}
