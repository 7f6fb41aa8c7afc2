field("alive", false);

fn next(cell) {
    let around = 0;
    for neighbor in cell.neighbors { if neighbor.alive { around += 1; } }
    cell.alive = around == 3 || (around == 2 && cell.alive);
}
