// Drossel and Schwabl's forest fire: draws, and early returns.

neighborhood("von_neumann");
boundary("wrapped");
field("cover", ["bare", "tree", "fire"]);

fn next(cell) {
    if cell.cover == "fire" { return "bare"; }
    if cell.cover == "bare" { return if cell.chance(0.02) { "tree" } else { "bare" }; }
    for neighbor in cell.neighbors { if neighbor.cover == "fire" { return "fire"; } }
    if cell.chance(0.0001) { "fire" } else { "tree" }
}
