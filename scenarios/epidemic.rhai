// An SIR epidemic on a network, exact in continuous time: each person waits for an event at the rate of the moment.

field("health", ["susceptible", "infected", "recovered"]);
parameter("infection", 0.5, "the rate at which one infected neighbour infects");
parameter("recovery", 1.0, "the rate at which the infected recover");

// An exponential wait has no memory, so it can be drawn afresh whenever a neighbour changes.
fn wakes_on_change() { true }

fn time_advance(cell) {
    switch cell.health {
        "susceptible" => exponential(infection * cell.neighbors.count(|n| n.health == "infected")),
        "infected" => exponential(recovery),
        "recovered" => NEVER,
    }
}

fn internal(cell) { cell.suggest(); }
fn react(cell, bag) { cell.health = if cell.health == "susceptible" { "infected" } else { "recovered" }; }
