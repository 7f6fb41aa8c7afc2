// Conway's Life: one boolean.

boundary("wrapped");
field("alive", false);

fn next(cell) {
    let around = 0;
    for neighbor in cell.neighbors { if neighbor.alive { around += 1; } }
    around == 3 || (around == 2 && cell.alive)
}
