// Water that each cell pushes to its lower neighbours, as multiPDEVS: two floats, and a suggestion for each neighbour.

neighborhood("von_neumann");
boundary("wrapped");
field("ground", 0.0);
field("water", 0.0);

fn time_advance(cell) { 1.0 }

fn internal(cell) {
    let lost = 0.0;
    for neighbor in cell.neighbors {
        let fall = cell.ground + cell.water - (neighbor.ground + neighbor.water);
        if fall > 0.0 {
            let flow = 0.2 * min(fall, cell.water);
            cell.influencee(neighbor.dx, neighbor.dy).suggest(flow);
            lost += flow;
        }
    }
    cell.suggest(-lost);
}

fn react(cell, bag) {
    for suggestion in bag { cell.water += suggestion.value; }
}
