// The built-in `heat`.

neighborhood("von_neumann");
field("temperature", 0.0);
parameter("rate", 0.1);

fn next(cell) {
    let flow = 0.0;
    for neighbor in cell.neighbors { flow += neighbor.weight * (neighbor.temperature - cell.temperature); }
    cell.temperature += rate * flow;
}
