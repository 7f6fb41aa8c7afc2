use std::fs;
use std::path::Path;

use fastrand::Rng;
use glam::IVec3;

use super::recording::{END, job, random_case, run_with_checkpoints, start, tables};
use super::replay::{Assignment, Replay};
use crate::base::error::Result;
use crate::base::field::Value;
use crate::base::time::Time;
use crate::run::record::{Recording, RunFolder};
use crate::topology::{CellId, Graph, Grid, Region};

#[test]
fn the_files_of_several_ranks_are_merged_in_time_order() {
    let (mut replay, mut random) =
        (Replay::new(Grid::builder(&[9]).build().unwrap().into(), IVec3::ONE), Rng::with_seed(2));
    let assignment =
        |step| Assignment { time: Time(step / 3), cell: CellId(random.u64(..9)), field: 6, value: Value::Int(step) };
    replay.assignments = (0..100).map(assignment).collect();
    let scratch = tempfile::tempdir().unwrap();
    let record = |name: &str, region| {
        let out = scratch.path().join(name);
        run_with_checkpoints(&out, job(&replay, &Recording { region, ..Recording::default() }, Some(END)), 15);
        out
    };
    let (whole, merged) = (record("whole", None), record("merged", None));
    for rank in 0..3 {
        let band = record(&format!("band{rank}"), Some(Region::new([3 * rank, 0, 0], [3, 1, 1])));
        for name in fs::read_dir(band.join("cells")).unwrap().map(|entry| entry.unwrap().file_name()) {
            let renamed = name.to_str().unwrap().replace("part-0000", &format!("part-000{rank}"));
            fs::rename(band.join("cells").join(name), merged.join("cells").join(renamed)).unwrap();
        }
    }
    assert_eq!(tables(&merged), tables(&whole));
    let folder = RunFolder::open(&merged).unwrap();
    let space = folder.space(None).unwrap();
    assert_eq!(folder.last_time(space).unwrap(), Some(Time(33)));
    let late = folder.cells_since(space, &[], Time(16)).unwrap().flat_map(|rows| rows.unwrap().times);
    let expected = tables(&whole)[0].iter().map(|row| Time(row.0)).filter(|&time| time > Time(15)).collect::<Vec<_>>();
    assert_eq!(late.collect::<Vec<_>>(), expected);
    fs::remove_file(merged.join("cells/part-0001-000000.parquet")).unwrap();
    assert!(read_all(&merged).unwrap_err().message().contains("part-0001-000000.parquet"));
}

fn read_all(out: &Path) -> Result<()> {
    let folder = RunFolder::open(out)?;
    let space = folder.space(None)?;
    folder.edges(space).and(folder.holes(space)).and(folder.extent(space))?;
    let fields: Vec<usize> = (0..space.fields.len()).collect();
    folder.cells_since(space, &fields, Time::ZERO)?.chain(folder.aggregates(space)?).try_for_each(|rows| rows.map(drop))
}

#[test]
fn a_damaged_folder_is_read_or_refused() {
    let mut refusals = 0;
    for seed in 0..8 {
        let (mut random, out) = (Rng::with_seed(seed), tempfile::tempdir().unwrap());
        start(out.path(), &random_case(&mut random).0, &Recording::default(), Some(END)).complete().unwrap();
        for path in ["run.json", "cells/part-0000-000000.parquet"].map(|name| out.path().join(name)) {
            let sound = fs::read(&path).unwrap();
            for _ in 0..60 {
                let (mut bytes, place) = (sound.clone(), random.usize(..sound.len()));
                match random.u8(..8) {
                    0 => bytes.truncate(place),
                    _ if bytes[place].is_ascii_digit() => drop(bytes.splice(place..place, *b"99999999")),
                    _ => bytes[place] ^= 1 << random.u8(..8),
                }
                fs::write(&path, bytes).unwrap();
                refusals += usize::from(read_all(out.path()).is_err());
            }
            fs::write(&path, sound).unwrap();
        }
    }
    assert!(refusals > 300, "{refusals}");
}

#[test]
fn the_reader_gives_holes_names_edges_and_the_extent() {
    let open = |replay: &Replay, skip_background, look: &dyn Fn(&RunFolder)| {
        let out = tempfile::tempdir().unwrap();
        start(out.path(), replay, &Recording { skip_background, ..Recording::default() }, Some(END))
            .complete()
            .unwrap();
        look(&RunFolder::open(out.path()).unwrap());
    };
    let grid = Grid::builder(&[3, 2]).mask([false, true, false, false, true, true]).build().unwrap();
    let mut replay = Replay::new(grid.into(), IVec3::ONE);
    replay.set(CellId(5), 0, Value::Float(2.0));
    open(&replay, true, &|folder| {
        let space = folder.space(None).unwrap();
        assert_eq!(folder.holes(space).unwrap(), [0..1, 2..4]);
        assert_eq!(folder.extent(space).unwrap(), Some(Region::new([2, 1, 0], [1; 3])));
        assert_eq!(space.background, replay.schema.defaults);
    });
    let mut graph = Graph::builder();
    let (a, b) = (graph.cell("a"), graph.cell("b"));
    graph.edge(b, a, 0.5);
    open(&Replay::new(graph.build().unwrap().into(), IVec3::ONE), false, &|folder| {
        let space = folder.space(None).unwrap();
        assert_eq!(folder.names(space).unwrap(), ["a", "b"]);
        let edges = folder.edges(space).unwrap().into_iter().map(|link| (link.from, link.to, link.weight));
        assert_eq!(edges.collect::<Vec<_>>(), [(1, 0, 0.5)]);
    });
}
