// Nagel and Schreckenberg's traffic on a ring road with a signal, which input turns red and green.

const FASTEST = 5;
const EMPTY = -1;

neighborhood([1, 2, 3, 4, 5]);
boundary("wrapped");
field("speed", EMPTY, #{ min: EMPTY, max: FASTEST, about: "-1 where there is no car" });
field("signal", ["none", "green", "red"]);
input_field("stop", false);
parameter("dawdling", 0.1, "the chance that a driver slows down for no reason");

fn time_advance(cell) { if cell.speed == EMPTY { NEVER } else { 1.0 } }

fn internal(cell) {
    let speed = min(cell.speed + 1, FASTEST);
    for ahead in cell.neighbors {
        if ahead.speed != EMPTY || ahead.signal == "red" { speed = min(speed, ahead.dx - 1); }
    }
    if speed > 0 && cell.chance(dawdling) { speed -= 1; }
    if speed == 0 {
        cell.suggest(#{ speed: 0 });
    } else {
        cell.suggest(#{ speed: EMPTY });
        cell.influencee(speed).suggest(#{ speed: speed });
    }
}

fn takes_input(cell) { cell.signal != "none" }

fn external(cell, inputs) {
    for input in inputs { cell.suggest(#{ switches: true, stop: input.stop }); }
}

fn react(cell, bag) {
    for suggestion in bag {
        if !suggestion.switches {
            cell.speed = suggestion.speed;
        } else if suggestion.stop {
            cell.signal = "red";
        } else {
            cell.signal = "green";
        }
    }
}
