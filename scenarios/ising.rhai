// The Ising magnet by Metropolis's method, on the two colours of a chessboard in turn. ising.toml runs it.

neighborhood("von_neumann");
boundary("wrapped");
field("spin", 1, #{ min: -1, max: 1 });
parameter("temperature", 2.0, "order is lost above 2.269");
global("magnetisation", 0.0);
phases(["black", "white"]);

fn black(cell) { if is_even(cell.x + cell.y) { flip(cell); } }
fn white(cell) { if is_odd(cell.x + cell.y) { flip(cell); } }

fn flip(cell) {
    let around = 0;
    for neighbor in cell.neighbors { around += neighbor.spin; }
    if chance(exp(-2.0 * cell.spin * around / temperature)) { cell.spin = -cell.spin; }
}

fn after_step(space) { space.magnetisation = space.mean("spin"); }
