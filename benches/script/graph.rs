//! Heat on a graph, as a script of each style against a product with a matrix in compressed rows, written as SciPy's is.

use std::fmt::Write;
use std::path::Path;

use cellspace::Scenario;
use rand_philox::splitmix64;

use crate::clock::{median, seconds_of};

/// Each cell has from 4 to 12 neighbours, anywhere in the graph.
fn neighbors(cell: usize, cells: usize) -> impl Iterator<Item = usize> {
    let (count, first) = (4 + splitmix64(cell as u64) % 9, splitmix64(!(cell as u64)));
    let mut others: Vec<usize> = (0..count).map(|index| splitmix64(first ^ index) as usize % cells).collect();
    others.sort_unstable();
    others.dedup();
    others.into_iter()
}

fn scenario(rules: &str, cells: usize, folder: &Path) -> cellspace::Result<Scenario> {
    let (mut names, mut edges) = ("cell\n".to_owned(), "from,to\n".to_owned());
    for cell in 0..cells {
        writeln!(names, "c{cell}").expect("a string has room");
        neighbors(cell, cells).for_each(|other| writeln!(edges, "c{other},c{cell}").expect("a string has room"));
    }
    let mut scenario = Scenario::parse("model.rate = 0.05\ninitial.temperature = { uniform = [0, 1] }")?;
    for (key, text) in [("cells", names), ("edges", edges)] {
        let path = folder.join(format!("{key}.csv"));
        std::fs::write(&path, text).expect("it can be written");
        scenario.set(&format!("space.{key}"), path)?;
    }
    scenario.options.threads = Some(1);
    scenario.set("model.name", rules)?;
    scenario.set("rules", Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/rules/{rules}.rhai")))?;
    Ok(scenario)
}

/// There are too few steps for any cell to come to rest.
pub fn compare(rules: &str, is_trial: bool) -> cellspace::Result<()> {
    let (folder, (cells, steps, turns)) =
        (tempfile::tempdir().expect("there is a folder"), if is_trial { (99, 3, 1) } else { (250_000, 12, 5) });
    let (mut starts, mut others, mut factors) = (vec![0], Vec::new(), Vec::new());
    for cell in 0..cells {
        let near: Vec<usize> = neighbors(cell, cells).collect();
        factors.extend(near.iter().map(|_| 0.05).chain([1.0 - 0.05 * near.len() as f64]));
        others.extend(near.into_iter().chain([cell]).map(|other| other as u32));
        starts.push(others.len());
    }
    let mut run = scenario(rules, cells, folder.path())?.trial()?;
    let (mut now, mut next, mut figures) = (run.read::<f64>("temperature")?, vec![0.0; cells], Vec::new());
    for turn in 1..=turns {
        // A Cell-DEVS cell takes its first step at time 0.
        let until = turn * steps - usize::from(rules == "heat-published");
        let scripted = seconds_of(|| run.run_to(until as f64).expect("the run succeeds"));
        let plain = seconds_of(|| {
            for _ in 0..steps {
                for (next, row) in next.iter_mut().zip(starts.windows(2).map(|ends| ends[0]..ends[1])) {
                    *next = others[row.clone()]
                        .iter()
                        .zip(&factors[row])
                        .map(|(&other, factor)| factor * now[other as usize])
                        .sum();
                }
                std::mem::swap(&mut now, &mut next);
            }
        });
        let ours = run.read::<f64>("temperature")?;
        assert!(
            ours.iter().zip(&now).all(|(ours, theirs)| (ours - theirs).abs() < 1e-9),
            "the script and the loop differ"
        );
        figures.push([1e9 * scripted / (cells * steps) as f64, 1e9 * plain / (cells * steps) as f64, scripted / plain]);
    }
    let [scripted, plain, ratio] = [0, 1, 2].map(|at| median(figures.iter().map(|turn| turn[at]).collect()));
    println!("| {rules}, on a graph | {scripted:.2} | {plain:.2} | {ratio:.2} |");
    Ok(())
}
