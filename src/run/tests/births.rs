//! Recording a graph whose cells come and go, on the real engine.

use std::collections::BTreeMap;
use std::path::Path;

use super::recording::tables;
use crate::base::time::Time;
use crate::run::record::{Mode, Recording, RunFolder, Subject};
use crate::run::{Built, Job, LoneSpace, Resumption};
use crate::space::ranks::Ranks;
use crate::space::{Plan, Settings};
use crate::{Bag, Blueprint, Cell, Changes, Field, Graph, Model, Result, Site, Suggestions};

const UNIT: i64 = 1_000_000;

/// At each step a cell brings three of 9,000 names to life, or back to it, and it leaves at the age of two.
struct Brood;

impl Model for Brood {
    type State = u8;
    type Suggestion = ();
    type Input = ();
    type Output = ();

    fn time_advance(&self, _: &Cell<'_, u8>) -> f64 {
        1.0
    }

    fn internal(&self, _: &Cell<'_, u8>, suggest: &mut Suggestions<'_, ()>) {
        suggest.to_self(());
    }

    fn react(&self, age: &mut u8, _: &Site<'_>, _: Bag<'_, ()>) {
        *age += 1;
    }

    fn changes_structure(&self) -> bool {
        true
    }

    fn restructure(&self, cell: &Cell<'_, u8>, changes: &mut Changes<u8>) {
        if *cell.state() >= 2 {
            return changes.remove_cell(cell.name_of(cell.id()));
        }
        (0..3).for_each(|_| changes.add_cell(cell.integer(0..=8999).to_string(), 0));
    }

    fn fields(&self) -> Vec<Field<u8>> {
        vec![Field::int("age", 0..=9, |&age: &u8| age.into(), |age, value| *age = value as u8)]
    }
}

fn built(mode: Mode) -> Result<Built> {
    let mut graph = Graph::builder();
    graph.cell("first");
    let (topology, settings) = (graph.build()?.into(), Settings::default());
    let plan = Plan { topology, settings, background: Vec::new(), sides: Default::default(), layers: Vec::new() };
    let every = Some(Time(UNIT));
    let recording = Recording { mode, every, aggregate_every: every, ..Recording::default() };
    Ok((
        Box::new(LoneSpace(crate::run::Governed::build(Blueprint::model(Brood), plan, Default::default())?)),
        vec![Subject { recording, ..Subject::default() }],
    ))
}

fn record(out: &Path, mode: Mode, until: i64) {
    let job = Job { until: Some(Time(until * UNIT)), ..Job::new(move || built(mode)) };
    super::recording::run_with_checkpoints(out, job, 100 * UNIT);
}

#[test]
fn births_and_removals_are_changes_and_survive_a_checkpoint() {
    let [changes, snapshots, split] = [(); 3].map(|()| tempfile::tempdir().unwrap());
    record(changes.path(), Mode::Changes, 11);
    record(snapshots.path(), Mode::Snapshots, 11);
    let ([rows, aggregates], [expected, _]) = (tables(changes.path()), tables(snapshots.path()));
    let mut present = BTreeMap::new();
    for ((rows, expected), aggregates) in
        rows.chunk_by(|a, b| a.0 == b.0).zip(expected.chunk_by(|a, b| a.0 == b.0)).zip(&aggregates)
    {
        for (_, position, values) in rows {
            match values[..] {
                [age, 1] => assert_ne!(present.insert(*position, age), Some(age)),
                _ => assert!(present.remove(position).is_some() && values[..] == [0, 0]),
            }
        }
        assert_eq!(present, expected.iter().map(|(_, position, values)| (*position, values[0])).collect());
        assert_eq!(aggregates.2.last(), Some(&(present.len() as u64)));
    }
    let folder = RunFolder::open(changes.path()).unwrap();
    assert_eq!(aggregates.len(), 12);
    assert!((2000..folder.names(folder.space(None).unwrap()).unwrap().len()).contains(&present.len()));

    record(split.path(), Mode::Changes, 6);
    let resumption = Resumption::open(split.path(), Some(11.0), &Ranks::default()).unwrap();
    resumption.resume(Job::new(move || built(Mode::Changes))).unwrap().complete().unwrap();
    assert!(tables(split.path()) == [rows, aggregates]);
}
