// A sandpile as multiPDEVS: one byte, suggesting to four neighbours. Grains fall off the open edges.

neighborhood("von_neumann");
field("grains", 0, #{ min: 0, max: 255 });

fn time_advance(cell) { if cell.grains >= 4 { 1.0 } else { NEVER } }

fn internal(cell) {
    cell.suggest(-4);
    for neighbor in cell.influencees { neighbor.suggest(1); }
}

fn react(cell, bag) {
    for suggestion in bag { cell.grains += suggestion.value; }
}
