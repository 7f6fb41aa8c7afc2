// Conway's Life as multiPDEVS: a cell wakes when a neighbour changes, and is due only if it will change itself.

boundary("wrapped");
field("alive", false);

fn lives(cell) {
    let around = 0;
    for neighbor in cell.neighbors { if neighbor.alive { around += 1; } }
    around == 3 || (around == 2 && cell.alive)
}

fn wakes_on_change() { true }

fn time_advance(cell) { if lives(cell) != cell.alive { 1.0 } else { NEVER } }

fn internal(cell) { cell.suggest(!cell.alive); }

fn react(cell, bag) { cell.alive = bag[0].value; }
