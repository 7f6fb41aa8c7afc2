// Ising's magnet, on the black and the white squares in turn: position, time, `exp` and a draw.

neighborhood("von_neumann");
boundary("wrapped");
field("spin", 1, #{ min: -1, max: 1 });
parameter("temperature", 2.2);

fn next(cell) {
    if (cell.x + cell.y + cell.time.to_int()) % 2 == 1 { return; }
    let around = 0;
    for neighbor in cell.neighbors { around += neighbor.spin; }
    if cell.uniform() < exp(-2.0 * (cell.spin * around) / temperature) { cell.spin = -cell.spin; }
}
