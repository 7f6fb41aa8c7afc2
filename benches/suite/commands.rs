//! Whole runs through the command.

use crate::child::Desk;
use crate::work::stencils::soup;
use crate::{Scale, row};

const ALONE: &str = "--threads 1 --record none";

fn scenario(model: &str, side: usize, rest: &str) -> String {
    format!("model.name = '{model}'\nspace.size = [{side}, {side}]\n{rest}\n")
}

fn fire(side: usize) -> String {
    scenario("fire", side, "initial.temperature = { uniform = [301, 900] }")
}

fn life(model: &str, side: usize) -> String {
    scenario(model, side, "space.boundary = 'wrapped'\ninitial.state = { value = 1, probability = 0.35 }")
}

/// The weights of `scenarios/sir.toml`, with a quarter infected in the cells that `place` picks.
fn sir(side: usize, place: &str) -> String {
    let initial = format!("initial.s = [1, {{ value = 0.75, {place} }}]\ninitial.i = [0, {{ value = 0.25, {place} }}]");
    scenario("sir", side, &format!("space.weights = [0.3, 0.3, 1, 0.3, 0.3]\n{initial}"))
}

fn seconds(first: f64, second: f64) -> String {
    format!("{first:.3} s, {second:.3} s")
}

pub fn against_golly(scale: Scale) {
    let (desk, side) = (Desk::new(), scale.side(1024));
    let line = |y: usize| (0..side).map(|x| ['b', 'o'][usize::from(soup((y * side + x) as u64))]).collect::<String>();
    let body: Vec<String> = (0..side).map(line).collect();
    // QuickLife is made for the open plane. On a torus it must patch the edges at every generation.
    for (place, bounds) in [("a torus", format!(":T{side},{side}")), ("the open plane", String::new())] {
        let header = format!("#CXRLE Pos=-{0},-{0}\nx = {side}, y = {side}, rule = B3/S23{bounds}", side / 2);
        desk.write("soup.rle", &format!("{header}\n{}!\n", body.join("$\n")));
        let golly = || desk.program("bgolly", "-q -q -a QuickLife -m 1000 soup.rle".split(' '));
        if golly().is_none() {
            return println!("| Life against `bgolly` | not installed | |");
        }
        let ours = || desk.cellspace(&format!("run soup.rle --until 1000 --out out --overwrite {ALONE}")).seconds;
        let [theirs, ours, ratio] = scale.compare(5, || [golly().map_or(f64::NAN, |run| run.seconds), ours()]);
        let work = format!("Life soup, {side}², on {place}, 1,000 generations, whole process: speed against QuickLife");
        row(&work, &seconds(ours, theirs), ratio);
    }
}

pub fn against_modular(scale: Scale) {
    let (desk, side) = (Desk::new(), scale.side(512));
    let everywhere = scenario(
        "sir",
        side,
        "space.weights = [0.3, 0.3, 1, 0.3, 0.3]\ninitial.s = 0.9\ninitial.i = { uniform = [0, 0.1] }",
    );
    for (name, scenario, until) in [("SIR", everywhere, 30), ("Life", life("published-life", side), 60)] {
        let on = |engine: &str| desk.simulate(&scenario, &format!("--until {until} --engine {engine} {ALONE}"));
        let [modular, ecs, ratio] = scale.compare(3, || [on("modular"), on("ecs")]);
        row(&format!("{name} as Cell-DEVS, {side}²: speed against `--engine modular`"), &seconds(ecs, modular), ratio);
    }
}

pub fn recording(scale: Scale) {
    let (desk, side) = (Desk::new(), scale.side(1024));
    for (name, scenario, until, every) in [("fire", fire(side), 3, 1), ("Life", life("life", side), 3000, 100)] {
        let with = |record: &str| desk.simulate(&scenario, &format!("--threads 2 --until {until} {record}"));
        let [recorded, bare, ratio] = scale.compare(5, || [with(&format!("--every {every}")), with("--record none")]);
        row(
            &format!("{name}, {side}², two threads: time with a snapshot every 100 steps against none"),
            &seconds(recorded, bare),
            ratio,
        );
    }
}

pub fn outbreak(scale: Scale) {
    let (desk, until) = (Desk::new(), if scale.is_small { 5 } else { 400 });
    let within = |side: usize| {
        desk.simulate(&sir(side, &format!("cells = [[{0}, {0}]]", side / 2)), &format!("--until {until} {ALONE}"))
    };
    let [large, small, ratio] = scale.compare(9, || [within(10_240), within(1024)]);
    row("An SIR outbreak in 10,240² against 1024²: time", &seconds(large, small), ratio);
}

pub fn memory(scale: Scale) {
    let desk = Desk::new();
    let (fire_side, life_side) = (scale.side(2048), scale.side(10_000));
    for (name, scenario, side, until) in
        [("fire", fire(fire_side), fire_side, 0.1), ("Life", life("life", life_side), life_side, 100.0)]
    {
        let peak = desk.run(&scenario, &format!("--until {until} --record none")).peak_bytes;
        let [setup, simulate] = ["/seconds/setup", "/seconds/simulate"].map(|pointer| desk.reported(pointer));
        let figures = format!("{:.2} GB; {setup:.1} s to set up, {simulate:.1} s to time {until}", peak / 1e9);
        row(&format!("{name}, {side}², all threads: peak bytes a cell"), &figures, peak / (side * side) as f64);
    }
    desk.write("hotbed.csv", include_str!("../../scenarios/hotbed.csv"));
    let vast = desk.run(include_str!("../../scenarios/fire-vast.toml"), if scale.is_small { "--until 1" } else { "" });
    let figures = format!("{:.3} s to set up, {:.1} s in all", desk.reported("/seconds/setup"), vast.seconds);
    row("`fire-vast.toml`: peak MB", &figures, vast.peak_bytes / 1e6);
    let [long, short] = [2000, 200].map(|until| {
        desk.run(&life("life", scale.side(512)), &format!("--until {until} --record changes")).peak_bytes / 1e6
    });
    row(
        "Life with every change recorded, 2,000 steps against 200: peak memory",
        &format!("{long:.0} MB, {short:.0} MB"),
        long / short,
    );
}

/// Time and memory at one size and at ten times as many cells or edges.
pub fn growth(scale: Scale) {
    let desk = Desk::new();
    let sides = if scale.is_small { [95, 30] } else { [2214, 700] };
    let from_matrix = |side: usize| {
        desk.write("bed.csv", &format!("{}\n", vec!["400.5"; side].join(",")).repeat(side));
        desk.run("model.name = 'fire'\ninitial.temperature = 'bed.csv'", "--until 0.02 --every 0.01")
    };
    let from_edges = |side: usize| {
        let cells = side * side / 8;
        let edges = (0..4 * cells).map(|edge| format!("c{},c{}\n", edge / 4, (edge * 7919 + 1) % cells));
        desk.write("edges.csv", &format!("from,to\n{}", edges.collect::<String>()));
        desk.run("model.name = 'sir'\nspace.edges = 'edges.csv'", "--until 0 --record final")
    };
    let rendering = |side: usize| {
        from_matrix(side);
        desk.cellspace("render out -o out.gif")
    };
    let cases: [(&str, &dyn Fn(usize) -> crate::child::Finished); 3] = [
        ("Reading and recording a matrix", &from_matrix),
        ("Reading and recording a graph", &from_edges),
        ("Rendering", &rendering),
    ];
    for (name, run) in cases {
        let mut memory = 0.0;
        let [large, small, ratio] = scale.compare(3, || {
            let [large, small] = sides.map(run);
            memory = large.peak_bytes / small.peak_bytes;
            [large.seconds, small.seconds]
        });
        row(
            &format!("{name}, ten times as large: time"),
            &format!("{}; memory {memory:.1} times", seconds(large, small)),
            ratio,
        );
    }
}
