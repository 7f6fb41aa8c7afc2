// People leave a building. Each walks to the free neighbour that is nearest to an exit, and a draw settles who gets it.

agent_field("person", false);
field("floor", ["open", "wall", "exit"]);
field("distance", 1e6, #{ about: "the length of the way to the nearest exit", recorded: false });

// Word of the way out spreads from the exits, a cell in each step.
fn next(cell) {
    if cell.floor == "exit" { cell.distance = 0; }
    if cell.floor != "open" { return; }
    for n in cell.neighbors { cell.distance = min(cell.distance, n.distance + hypot(n.dx, n.dy)); }
}

fn act(cell) {
    if cell.floor != "open" { cell.person = false; }
    else { cell.move_to(cell.neighbors.best(|n| -n.distance, |n| n.is_free && n.distance < cell.distance)); }
}

fn after_step(space) { if space.count("person", true) == 0 { space.stop(); } }
