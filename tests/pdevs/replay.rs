//! Events from a file, and messages to one.

use cellspace::atomics::{Replay, Sink, read_events};
use cellspace::pdevs::{CoupledModel, Simulator, Transition};
use cellspace::{Field, Result};

use crate::command::{Scratch, text};

const FILE: &str = "couplings = ['source.out -> log.in']\n[components]\nlog.atomic = 'sink'\n\
                    source = { atomic = 'replay', file = 'events.csv' }";

#[test]
fn the_last_two_events_may_share_a_time() -> Result<()> {
    let scratch = Scratch::new();
    let fields = || vec![Field::float("size", |&size: &f64| size, |slot, size| *slot = size)];
    for events in
        ["time,size\n1,0.5\n4,2\n4,3", "time,size\n1,0.5\n4,2\n4,3\n", "\u{feff}Size;Time\r\n2;4\r\n0,5;1\r\n3;4\r\n"]
    {
        scratch.write("events.csv", events);
        let (mut model, events) = (CoupledModel::new(), read_events(scratch.path("events.csv"), &fields())?);
        let source = model.add(CoupledModel::ROOT, "source", |ports| Replay::new(ports, events))?;
        let sink =
            model.add(CoupledModel::ROOT, "sink", |ports| Sink::new(ports, scratch.path("log.parquet"), fields()))?;
        model.couple(model[source].output, model[sink].input)?;
        let mut simulator = Simulator::new(model)?;
        assert!(simulator.check_saveable().is_err());
        simulator.run()?;
        simulator[sink].close()?;
        assert_eq!(scratch.rows("log.parquet", &["time", "size"]), ["1,0.5", "4,2", "4,3"]);
        assert_eq!(simulator.transition_count(Transition::External), 2);
    }
    Ok(())
}

#[test]
fn a_file_gives_its_own_type_when_nothing_else_does() {
    let scratch = Scratch::new();
    scratch.write("replay.toml", FILE);
    scratch
        .write("events.csv", "time,cell,n,w,ok,who\n1,mill,1,1,true,bo\n4,,2,2.5,FALSE,al\n4,inn,3,3,true,bo")
        .run("replay.toml", &[]);
    let columns = ["time", "cell", "n", "w", "ok", "who"];
    assert_eq!(
        scratch.rows("out/ports/log", &columns),
        ["1,mill,1,1,true,bo", "4,,2,2.5,false,al", "4,inn,3,3,true,bo"]
    );
    scratch.write("events.csv", "time,x,y\n1,3,-4\n2,,").run("replay.toml", &[]);
    assert_eq!(scratch.rows("out/ports/log", &["x", "y", "addressed"]), ["3,-4,true", "0,0,false"]);
    scratch.write("events.csv", "time,n\n").run("replay.toml", &[]);
    assert!(scratch.rows("out/ports/log", &["n"]).is_empty());
}

#[test]
fn wrong_events_are_refused_at_their_cell() {
    let scratch = Scratch::new();
    scratch.write(
        "replay.toml",
        &FILE.replace("log.atomic = 'sink'", "log = { model.name = 'fire', space.size = [3, 3] }"),
    );
    for (events, parts) in [
        ("time,haet\n1,5", ["events.csv:1:6", "did you mean `heat`?"]),
        ("time,heat,watre\n1,5,2", ["events.csv:1:11", "did you mean `water`?"]),
        ("time,degrees\n1,5", ["events.csv:1:6", "no field `degrees`"]),
        ("when,heat\n1,5", ["events.csv:1", "no column `time`"]),
        ("time,x,heat\n1,1,5", ["events.csv:1", "no column `y`"]),
        ("time,heat\n1,5\n-2,5", ["events.csv:3:1", "negative"]),
        ("time,heat\n1e-9,5", ["events.csv:2:1", "whole number of ticks"]),
        ("time,heat\n1,5\n2,hot", ["events.csv:3:3", "hot"]),
        ("time,x,y\n1,0.5,1", ["events.csv:2:3", "whole number"]),
    ] {
        scratch.write("events.csv", events).refuse(&["check", "replay.toml"], "", &parts);
    }
    let output = scratch.write("events.csv", "time,heat,note\n1,5,dry").run("replay.toml", &["--until=0"]);
    assert_eq!(text(&output.stderr).matches("`note` of events.csv is not used").count(), 1);
}
