// A sandpile that topples in step: an integer of 64 bits, with fixed edges.

neighborhood("von_neumann");
boundary("fixed");
field("grains", 0);

fn next(cell) {
    if cell.grains >= 4 { cell.grains -= 4; }
    for neighbor in cell.neighbors { if neighbor.grains >= 4 { cell.grains += 1; } }
}
