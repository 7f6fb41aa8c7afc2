// Rain runs downhill and leaves at the edge of the map. Depths are in metres, and a step is a minute. It is not
// calibrated. rain.toml runs it.

neighborhood("von_neumann");
field("elevation", 0.0);
field("water", 0.0);
field("to", per_neighbor(0.0), #{ recorded: false });
field("leaving", 0.0, #{ recorded: false });
parameter("rain", 0.0, "millimetres an hour");
global("discharge", 0.0, "what left in the last minute, in millimetres over the whole map");
global("drained", 0.0, "all that has left, likewise");
phases(["flow", "settle"]);

fn flow(cell) {
    for neighbor in cell.neighbors {
        let drop = cell.elevation + cell.water - neighbor.elevation - neighbor.water;
        cell.to[neighbor.index] = clamp(drop / 8.0, 0.0, cell.water / 4.0);
    }
}

fn settle(cell) {
    for neighbor in cell.neighbors { cell.water += neighbor.to[3 - neighbor.index] - cell.to[neighbor.index]; }
    cell.water += rain / 60000.0;
    cell.leaving = if cell.neighbors.len < 4 { cell.water } else { 0.0 };
    cell.water -= cell.leaving;
}

fn after_step(space) {
    space.discharge = 1000.0 * space.mean("leaving");
    space.drained += space.discharge;
}
