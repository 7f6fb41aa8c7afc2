// Griffeath's cyclic automaton: one byte, and 48 neighbours.

neighborhood("moore", 3);
boundary("wrapped");
field("color", 0, #{ min: 0, max: 7 });

fn next(cell) {
    let successor = (cell.color + 1) % 8;
    let ahead = 0;
    for neighbor in cell.neighbors { if neighbor.color == successor { ahead += 1; } }
    if ahead >= 5 { cell.color = successor; }
}
