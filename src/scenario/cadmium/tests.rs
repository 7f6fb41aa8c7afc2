//! Cadmium's own results, on both engines. The models that they need besides `sir` are here.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::models::catalog::Catalog;
use crate::scenario::{Context, Scenario};
use crate::space::{AnySpace, Touched};
use crate::topology::{CellId, TileKey};
use crate::{Blueprint, Cell, CellDevs, Definition, Delay, Field, Result, Setup, Site, Time};

const ENGINES: [&str; 2] = ["ecs", "modular"];

enum Law {
    Mix {
        a: i64,
        c: i64,
        m: i64,
    },
    Life {
        birth: [i64; 2],
        survive: [i64; 2],
    },
    Wave,
    /// Uses all that a cell can ask of its engine.
    /// It publishes only a change of `v`.
    Curious,
}

struct Integers {
    law: Law,
    delays: Vec<f64>,
}

impl CellDevs for Integers {
    /// `v` and `n`.
    type State = [i64; 2];

    fn compute(&self, cell: &Cell<'_, [i64; 2]>) -> [i64; 2] {
        let [v, n] = *cell.state();
        let heard = || cell.influencers().map(|near| (near.state()[0], near.weight() as i64));
        let total: i64 = heard().map(|(v, weight)| v * weight).sum();
        match self.law {
            Law::Mix { a, c, m } => [(a * v + c + total).rem_euclid(m), n],
            Law::Life { birth, survive } => {
                let [low, high] = if v == 0 { birth } else { survive };
                [i64::from((low..=high).contains(&total)), n]
            }
            Law::Wave => heard()
                .map(|(v, weight)| v - weight)
                .max()
                .filter(|&best| best > v)
                .map_or([v, n], |best| [best, n + 1]),
            Law::Curious => {
                let clock =
                    (4.0 * (cell.time() + cell.elapsed() + cell.remaining().min(9.0))) as i64 + i64::from(cell.round());
                let places: usize = cell.influencers().map(|near| near.index()).sum();
                [(total + cell.integer(0..=3)).rem_euclid(7), clock + places as i64 + i64::from(cell.position().x)]
            }
        }
    }

    fn delay(&self, state: &[i64; 2], site: &Site<'_>) -> f64 {
        let is_sudden = matches!(self.law, Law::Curious) && site.uniform() < 0.05;
        if is_sudden { 0.0 } else { self.delays[state[0] as usize % self.delays.len()] }
    }

    fn publishes(&self, old: &[i64; 2], now: &[i64; 2]) -> bool {
        if matches!(self.law, Law::Curious) { now[0] != old[0] } else { now != old }
    }

    fn fields(&self) -> Vec<Field<[i64; 2]>> {
        let names = if matches!(self.law, Law::Wave | Law::Curious) { &["v", "n"][..] } else { &["v"] };
        let field = |(index, name): (usize, &&str)| {
            Field::int(
                name,
                i64::MIN..=i64::MAX,
                move |state: &[i64; 2]| state[index],
                move |state, value| state[index] = value,
            )
        };
        names.iter().enumerate().map(field).collect()
    }
}

fn catalog() -> Catalog {
    let define = |name, law: fn(&Setup<'_>) -> Result<Law>| {
        let make = move |setup: &Setup<'_>| {
            Ok(Blueprint::cell_devs(Integers { law: law(setup)?, delays: setup.get("delays")? }, Delay::Inertial))
        };
        Definition::new(name, "", make).parameter("delays", [1.0], "")
    };
    let mix = define("mix", |setup| Ok(Law::Mix { a: setup.get("a")?, c: setup.get("c")?, m: setup.get("m")? }));
    let life = define("life", |setup| Ok(Law::Life { birth: setup.get("birth")?, survive: setup.get("survive")? }));
    let mut catalog = crate::models::built_in();
    catalog.add(mix.parameter("a", 1, "").parameter("c", 0, "").parameter("m", 2, ""));
    catalog.add(life.parameter("birth", [3, 3], "").parameter("survive", [2, 3], ""));
    catalog.add(define("wave", |_| Ok(Law::Wave)));
    catalog.add(define("curious", |_| Ok(Law::Curious)));
    catalog
}

fn case(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/reference/cell-devs").join(name)
}

fn build(name: &str, engine: &str, changes: &[&str]) -> Box<dyn AnySpace> {
    let mut scenario = Scenario::load(case(name).join("scenario.json")).unwrap();
    scenario.options.models = catalog().definitions().to_vec();
    changes.iter().chain([&&*format!("engine={engine}")]).for_each(|change| scenario.assign(change).unwrap());
    let mut context = Context::new(&scenario).unwrap();
    let monitor = crate::Monitor::default();
    let (setup, warnings) = (monitor.lend(|| super::read(&mut context)).unwrap(), monitor.log().warnings.clone());
    // That case has a configuration for no cell.
    let doubts = usize::from(name == "04_moore2_configs");
    assert!(!changes.is_empty() || warnings.len() == doubts, "{warnings:?}");
    setup.blueprint.0.build(setup.plan).unwrap()
}

/// Rows by their kind, tick and cell.
type Rows = BTreeMap<(bool, i64, String), Vec<f64>>;

fn state(space: &dyn AnySpace, cell: CellId) -> Vec<f64> {
    let (tile, local) = space.tiling().locate(cell);
    let read = |(field, info): (usize, &crate::base::field::FieldInfo)| {
        let mut column = info.kind.new_column();
        space.read(tile, Some(&[local]), field, &mut column);
        column.get(0).as_f64()
    };
    space.schema().fields.iter().enumerate().map(read).collect()
}

/// The rows of the instants before `end`. The space is saved and made again after every `resume_every` instants.
fn trajectory(make: impl Fn() -> Box<dyn AnySpace>, end: f64, resume_every: usize) -> (Rows, Box<dyn AnySpace>) {
    let (mut space, mut touched) = (make(), Touched::default());
    let cells: Vec<CellId> = (0..space.topology().cell_count()).map(CellId).collect();
    let labels: Vec<String> =
        cells.iter().map(|&cell| space.topology().label(cell).replace(['(', ')', ' '], "")).collect();
    let mut states: Vec<Vec<f64>> = cells.iter().map(|&cell| state(&*space, cell)).collect();
    let mut rows: Rows =
        labels.iter().zip(&states).map(|(label, state)| ((false, 0, label.clone()), state.clone())).collect();
    let end = space.resolution().time(end).unwrap();
    for instant in 1.. {
        let Some(now) = space.next_time().filter(|&now| now < end) else { break };
        space.take_touched(&mut touched);
        space.run_until(now, &|_| false).unwrap();
        space.take_touched(&mut touched);
        for (index, &cell) in cells.iter().enumerate() {
            let (new, place): (_, (TileKey, u32)) = (state(&*space, cell), space.tiling().locate(cell));
            if std::mem::replace(&mut states[index], new.clone()) != new {
                assert!(touched.tiles.contains(&place.0) || touched.cells.contains(&place));
                rows.insert((true, now.ticks(), labels[index].clone()), new);
            }
        }
        if instant % resume_every == 0 {
            let mut saved = Vec::new();
            std::mem::replace(&mut space, make()).save(&mut saved).unwrap();
            space.restore_share(&mut &saved[..], crate::space::Share::WHOLE).unwrap();
        }
    }
    (rows, space)
}

fn expected(name: &str, fields: usize) -> Rows {
    let row = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        let (key, values) = cells.split_at(cells.len() - fields);
        let tick = (key[1].parse::<f64>().unwrap() * 1e6) as i64;
        ((key[0] == "change", tick, key[2..].join(",")), values.iter().map(|value| value.parse().unwrap()).collect())
    };
    std::fs::read_to_string(case(name).join("expected.csv")).unwrap().lines().skip(1).map(row).collect()
}

#[test]
fn all_ten_cases_match_cadmium_on_both_engines_across_checkpoints() {
    let index = std::fs::read_to_string(case("index.csv")).unwrap();
    assert_eq!(index.lines().count(), 11);
    for (line, engine) in index.lines().skip(1).flat_map(|line| ENGINES.map(|engine| (line, engine))) {
        let [name, _, end, tolerance, _, _, publications, _] = line.split(',').collect::<Vec<_>>()[..] else {
            panic!()
        };
        let (rows, space) = trajectory(|| build(name, engine, &[]), end.parse().unwrap(), 11);
        let (expected, tolerance) = (expected(name, space.schema().fields.len()), tolerance.parse::<f64>().unwrap());
        assert!(rows.keys().eq(expected.keys()), "{name} on {engine}");
        for ((key, ours), theirs) in rows.iter().zip(expected.values()) {
            assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= tolerance), "{name} on {engine}: {key:?}");
        }
        assert_eq!(space.transitions().internal.to_string(), publications, "{name} on {engine}");
    }
}

#[test]
fn the_engines_agree_on_draws_clocks_edits_and_output() {
    for name in ["05_minkowski_wrapped", "06_relative_absolute", "08_delay_inertial", "10_delay_hybrid"] {
        let [ecs, modular] = ENGINES.map(|engine| {
            let near = r#"cells.default.neighborhood=[{type="von_neumann", vicinity=2}]"#;
            let (rows, mut space) = trajectory(|| build(name, engine, &["cells.default.model=curious", near]), 4.0, 3);
            let cells = crate::space::TileCells::group(space.tiling(), &[CellId(3)]).remove(0);
            let edit = crate::space::TileEdit::uniform(&*space, 0, cells, crate::base::field::Value::Int(100));
            space.edit(0, &[edit]).unwrap();
            let mut output = Vec::new();
            while space.next_time().is_some_and(|time| time < Time::from_ticks(8_000_000)) {
                output.push((space.next_output().unwrap(), space.step().unwrap()));
            }
            assert!(rows.len() > 100 && output.len() > 3);
            (rows, output, space.transitions())
        });
        assert!(ecs == modular, "{name}");
    }
}

#[test]
fn a_negative_delay_and_an_endless_chain_name_a_cell_on_both_engines() {
    for engine in ENGINES {
        for (delays, cause) in [("[-1]", "negative"), ("[0]", "rounds")] {
            let changes = [&*format!("cells.default.config.delays={delays}"), "max_rounds=40"];
            let error =
                build("08_delay_inertial", engine, &changes).run_until(Time::from_ticks(1), &|_| false).unwrap_err();
            assert!(error.message().contains(cause) && error.message().contains(", 0)"), "{engine}: {error}");
        }
    }
}
