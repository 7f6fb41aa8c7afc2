//! Coupled scenario files, from the command line.

use crate::command::{Scratch, shipped, text};
use crate::gpt;

const TWO_FIRES: &str = r#"
until = 1
couplings = ["match.out -> west.in", "west.out -> far.in"]
[components]
match = { atomic = "replay", file = "match.csv" }
west = { model = { name = "fire" }, space = { size = [4, 3] } }
[components.far]
inputs = ["in"]
couplings = ["in -> spark.in", "spark.out -> east.in", "east.out -> log.in"]
components.spark = { atomic = "relay", delay = 0.5, set = { heat = 400 } }
components.east = { model = { name = "fire" }, space = { size = [3, 3] } }
components.log = { atomic = "sink" }
"#;

fn two_fires() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("two.toml", TWO_FIRES).write("match.csv", "time,x,y,heat\n0.1,2,1,500\n");
    scratch
}

#[test]
fn efp_matches_xdevs() {
    let scratch = Scratch::new();
    for case in gpt::cases() {
        let keys = [
            "frame.components.generator.period",
            "processor.service_time",
            "frame.components.transducer.observation_time",
        ];
        let flags: Vec<String> =
            keys.iter().zip(case.times).map(|(key, time)| format!("--set=components.{key}={time}")).collect();
        scratch.run(&shipped("scenarios/efp.toml"), &Vec::from_iter(flags.iter().map(String::as_str)));
        assert_eq!(scratch.rows("out/ports/finished", &["id"]), Vec::from_iter(case.jobs.iter().map(u64::to_string)));
        assert_eq!(scratch.rows("out/ports/finished", &["time"]).pop(), Some(case.last_done.to_string()));
        let ([generated, processed], time) = (case.window.map(|count| count as f64), case.times[2]);
        assert_eq!(
            scratch.rows("out/ports/report", &["time", "generated", "processed", "acceptance", "throughput"]),
            [format!("{time},{generated},{processed},{},{}", processed / generated, processed / time)]
        );
    }
}

#[test]
fn the_crew_changes_how_much_burns() {
    let scratch = Scratch::new();
    let [quick, late] = [&[][..], &["--set=components.crew.delay=60"]].map(|flags| {
        scratch.run(&shipped("scenarios/fire-crew.toml"), &[flags, &["--until=16", "--record=none"]].concat());
        scratch.rows("out/ports/reports", &["x", "y"]).len()
    });
    assert!(quick > 50 && 2 * late > 3 * quick, "{quick} and {late}");
    assert_eq!(text(&scratch.succeed(&["check", &shipped("scenarios/fire-crew.toml")]).stderr), "");
}

#[test]
fn spaces_talk_across_levels_and_record_side_by_side() {
    let scratch = two_fires();
    scratch.run("two.toml", &["--record=final"]);
    // A cell reports at its first step after ignition.
    assert_eq!(
        scratch.rows("out/ports/far.log", &["time", "x", "y", "addressed", "temperature"]),
        ["0.62,2,1,true,700"]
    );
    for (space, cells) in [("west", 12), ("far.east", 9)] {
        let rows = scratch.rows(&format!("out/spaces/{space}/cells"), &["x", "y", "phase"]);
        assert!(rows.len() == cells && rows.contains(&"2,1,burning".to_owned()), "{rows:?}");
    }
}

#[test]
fn a_resumed_run_has_the_rows_of_an_unbroken_one() {
    let scratch = two_fires();
    let tables = || {
        let cells = |space: &str| {
            scratch.rows(&format!("out/spaces/{space}/cells"), &["tick", "x", "y", "phase", "temperature"])
        };
        [cells("west"), cells("far.east"), scratch.rows("out/ports/far.log", &["tick", "temperature"])]
    };
    scratch.run("two.toml", &[]);
    let unbroken = tables();
    // The spark is under way at the first end.
    scratch.run("two.toml", &["--until=0.3", "--checkpoint-every=0.25"]);
    scratch.succeed(&["resume", "out", "--until=0.7"]);
    scratch.succeed(&["resume", "out", "--until=1", "--threads=1"]);
    assert!(tables() == unbroken);
}

#[test]
fn select_decides_which_jobs_are_lost() {
    let scratch = Scratch::new();
    scratch.run(&shipped("scenarios/classic.toml"), &[]);
    assert_eq!(scratch.rows("out/ports/finished", &["id"]), ["0", "2", "4", "6", "8"]);
    scratch.run(&shipped("scenarios/classic.toml"), &[r#"--set=select.priority=["processor", "generator"]"#]);
    assert_eq!(scratch.rows("out/ports/finished", &["id"]), Vec::from_iter((0..9).map(|id| id.to_string())));
}

#[test]
fn the_order_of_a_file_decides_nothing() {
    let scratch = Scratch::new();
    scratch.write("a.csv", "time,n\n1,10\n").write("b.csv", "time,n\n1,20\n");
    for [first, second] in [["a", "b"], ["b", "a"]] {
        let source = |name| format!("{name} = {{ atomic = 'replay', file = '{name}.csv' }}\n");
        let couplings = format!("couplings = ['{first}.out -> log.in', '{second}.out -> log.in']\n");
        scratch.write(
            "order.toml",
            &format!("{couplings}[components]\nlog.atomic = 'sink'\n{}{}", source(first), source(second)),
        );
        scratch.run("order.toml", &[]);
        assert_eq!(scratch.rows("out/ports/log", &["n"]), ["10", "20"]);
    }
}

#[test]
fn a_cell_devs_space_publishes_the_same_from_either_engine() {
    let scratch = Scratch::new();
    let file = "until = 3\ncouplings = ['town.out -> log.in']\n[components]\nlog.atomic = 'sink'\n\
                town = { model.name = 'sir', space.size = [3, 2], initial = { s = 0.9, i = 0.1 } }";
    let [ecs, modular] = ["--engine=ecs", "--engine=modular"].map(|engine| {
        scratch.write("town.toml", file).run("town.toml", &[engine]);
        scratch.rows("out/ports/log", &["time", "x", "y", "i"])
    });
    assert!(ecs.len() == 24 && ecs == modular, "{ecs:?} {modular:?}");
}

#[test]
fn check_warns_of_loose_ends_and_run_does_not() {
    let scratch = Scratch::new();
    scratch.write(
        "loose.toml",
        "until = 1\ncouplings = ['a.out -> b.in', 'b.out -> a.in', 'clock.out -> box.in']\n[components]\n\
         a.atomic = 'relay'\nb.atomic = 'relay'\nclock = { atomic = 'generator', period = 1 }\n\
         box = { inputs = ['in'], components.log.atomic = 'sink' }",
    );
    let warnings = text(&scratch.succeed(&["check", "loose.toml"]).stderr);
    let expected = [
        "`box.in` leads nowhere",
        "input port `box.log.in`",
        "input port `clock.stop`",
        "`a` is unreachable",
        "`b` is unreachable",
        "`box.log` is unreachable",
    ];
    assert!(warnings.lines().count() == 6 && expected.iter().all(|part| warnings.contains(part)), "{warnings}");
    assert_eq!(text(&scratch.run("loose.toml", &[]).stderr), "");
}

#[test]
fn the_ball_of_the_shipped_scenario_bounces_on_time() {
    let scratch = Scratch::new();
    scratch.run(&shipped("scenarios/ball.toml"), &["--until=2", "--checkpoint-every=1"]);
    scratch.succeed(&["resume", "out", "--until=4"]);
    let (times, fall) = (scratch.rows("out/ports/bounce", &["time"]), (20.0_f64 / 9.81).sqrt());
    assert_eq!(times.len(), 2);
    assert!(
        times.iter().zip([fall, 2.6 * fall]).all(|(time, exact)| (time.parse::<f64>().unwrap() - exact).abs() < 1e-5)
    );
}
