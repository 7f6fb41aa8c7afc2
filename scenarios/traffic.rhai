// Nagel and Schreckenberg's traffic on a ring road, as multiPDEVS. Jams come from nothing but dawdling.
// The study measures the flow at several densities, and records one run.
//
//     cellspace run scenarios/traffic.rhai

const FASTEST = 5;
const EMPTY = -1;

neighborhood([1, 2, 3, 4, 5]);
boundary("wrapped");
field("speed", EMPTY, #{ min: EMPTY, max: FASTEST, about: "-1 where there is no car" });
parameter("dawdling", 0.3, "the chance that a driver slows down for no reason");

fn time_advance(cell) { if cell.speed == EMPTY { NEVER } else { 1.0 } }

fn internal(cell) {
    let speed = min(cell.speed + 1, FASTEST);
    for ahead in cell.neighbors {
        if ahead.speed != EMPTY { speed = min(speed, ahead.dx - 1); }
    }
    if speed > 0 && cell.chance(dawdling) { speed -= 1; }
    if speed == 0 {
        cell.suggest(0);
    } else {
        cell.suggest(EMPTY);
        cell.influencee(speed).suggest(speed);
    }
}

fn react(cell, bag) {
    for suggestion in bag { cell.speed = suggestion.value; }
}

let length = argument("length", 1000);
// A car looks ahead, and moves ahead too.
let road = scenario(#{ until: 500, space: #{ size: [length], influencees: [[1], [2], [3], [4], [5]] } });
let flows = [];
for density in [0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 0.8] {
    road.set("initial.speed", #{ value: 0, probability: density });
    let run = if density == 0.2 { road.run() } else { road.trial().complete() };
    let flow = (run.sum("speed") + run.count("speed", EMPTY)).to_float() / length;
    flows.push([density, flow]);
    print(`density ${density}: ${flow} cars pass a point in a step`);
}
save_table("flows.csv", ["density", "flow"], flows);
