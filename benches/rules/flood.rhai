// Rain that runs downhill, soaks in and wears the ground away: five floats, with branches.

neighborhood("von_neumann");
boundary("wrapped");
field("ground", 0.0);
field("water", 0.0);
field("soil", 0.0);
field("deepest", 0.0);
field("worn", 0.0);

fn next(cell) {
    let level = cell.ground + cell.water;
    let gained = 0.0;
    let lost = 0.0;
    for neighbor in cell.neighbors {
        let fall = neighbor.ground + neighbor.water - level;
        if fall > 0.0 { gained += min(fall, neighbor.water); } else { lost += min(-fall, cell.water); }
    }
    cell.water += 0.2 * (gained - lost) + 0.001;
    if cell.soil < 1.0 {
        let soaked = min(cell.water, 0.01 / (1.0 + cell.soil));
        cell.soil += soaked;
        cell.water -= soaked;
    }
    cell.deepest = max(cell.deepest, cell.water);
    if lost > 0.1 { cell.worn += 0.01 * sqrt(lost); }
}
