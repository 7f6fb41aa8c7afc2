//! A script against a loop for the same rule, which must end in the same state.

use std::path::Path;

use cellspace::Scenario;

use crate::board::{Fields, Task};
use crate::clock::{median, seconds_of};

pub struct Case {
    pub name: &'static str,
    pub rules: &'static str,
    pub fields: &'static [&'static str],
    /// More of the scenario.
    pub keys: &'static str,
    pub steps: usize,
    pub plain: fn(Task) -> (f64, Fields),
}

/// Ragged land over about three quarters of the grid.
fn is_land(x: usize, y: usize) -> bool {
    (x as f64 / 9.0).sin() + (y as f64 / 13.0).cos() + ((x * y) as f64 / 5000.0).sin() > -0.9
}

impl Case {
    fn scenario(&self, [width, height, depth]: [usize; 3], folder: &Path) -> cellspace::Result<Scenario> {
        let (rules, mut scenario) =
            (Path::new(env!("CARGO_MANIFEST_DIR")).join(self.rules), Scenario::parse(self.keys)?);
        scenario.options.threads = Some(1);
        scenario.set("model.name", rules.file_stem().and_then(|stem| stem.to_str()))?.set("rules", &rules)?;
        scenario
            .set("space.size", &[width, height, depth][..if depth > 1 { 3 } else { 2 }])?
            .set("until", self.steps)?;
        if self.name == "islands" {
            let line = |y| Vec::from_iter((0..width).map(|x| if is_land(x, y) { "1" } else { "0" })).join(",") + "\n";
            std::fs::write(folder.join("land.csv"), String::from_iter((0..height).map(line)))
                .expect("it can be written");
            scenario.set("space.mask", folder.join("land.csv"))?;
        }
        Ok(scenario)
    }

    /// The nanoseconds of a cell's step in the script and in the loop.
    fn measure(&self, scenario: &Scenario, size: [usize; 3], steps: usize) -> cellspace::Result<[f64; 2]> {
        let mut run = scenario.trial()?;
        let read = |run: &mut cellspace::Run| -> cellspace::Result<Fields> {
            let without_holes =
                |values: Vec<f64>| values.into_iter().map(|value| if value.is_nan() { 0.0 } else { value }).collect();
            self.fields.iter().map(|field| run.read(field).map(without_holes)).collect()
        };
        let (mut fields, cells) = (read(&mut run)?, size.iter().product::<usize>());
        let counts = |cell: usize| self.name != "islands" || is_land(cell % size[0], cell / size[0]);
        fields.extend((self.name == "islands").then(|| (0..cells).map(|cell| f64::from(counts(cell))).collect()));
        // A Cell-DEVS cell takes its first step at time 0.
        let until = steps - usize::from(matches!(self.name, "sir" | "published"));
        let scripted = seconds_of(|| run.run_to(until as f64).expect("the run succeeds"));
        let (plain, expected) = (self.plain)(Task { size, steps, fields });
        for (ours, theirs) in read(&mut run)?.iter().zip(&expected) {
            let odd = (0..cells).find(|&cell| counts(cell) && (ours[cell] - theirs[cell]).abs() > 1e-8);
            assert_eq!(odd, None, "{}: the script and the loop differ in a cell", self.name);
        }
        Ok([scripted, plain].map(|seconds| 1e9 * seconds / (cells * steps) as f64))
    }
}

pub fn compare(cases: &[Case], is_trial: bool, is_chosen: impl Fn(&str) -> bool) {
    let (folder, mut logarithms) = (tempfile::tempdir().expect("there is a folder for temporary files"), Vec::new());
    println!("\n| Rule | Script, ns | Loop, ns | Ratio |\n|---|---|---|---|");
    for case in cases.iter().filter(|case| is_chosen(case.name)) {
        let size = match (is_trial, case.name) {
            (true, "cube") => [64, 4, 4],
            (true, _) => [64, 12, 1],
            (false, "cube") => [256, 64, 64],
            (false, _) => [1024, 1024, 1],
        };
        let (scenario, (turns, steps)) =
            (case.scenario(size, folder.path()), if is_trial { (1, 3) } else { (5, case.steps) });
        let turn = |_| case.measure(scenario.as_ref().map_err(Clone::clone)?, size, steps);
        let turns: Vec<[f64; 2]> =
            (0..turns).map(turn).collect::<cellspace::Result<_>>().unwrap_or_else(|error| panic!("{error}"));
        let figures: [fn(&[f64; 2]) -> f64; 3] = [|turn| turn[0], |turn| turn[1], |turn| turn[0] / turn[1]];
        let [scripted, plain, ratio] = figures.map(|figure| median(turns.iter().map(figure).collect()));
        println!("| {} | {scripted:.2} | {plain:.2} | {ratio:.2} |", case.name);
        logarithms.push(ratio.ln());
    }
    if logarithms.len() > 1 {
        println!("| Geometric mean | | | {:.2} |", (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp());
    }
}
