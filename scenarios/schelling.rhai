// Schelling's model of segregation: a household with too few neighbours like itself moves to any free cell.

boundary("wrapped");
agent_field("group", ["none", "red", "blue"]);
parameter("wanted", 0.5, "the least share of its neighbours that a household wants to be like itself");

fn act(cell) {
    let alike = cell.neighbors.count(|n| n.group == cell.group);
    if alike < wanted * cell.neighbors.count(|n| !n.is_free) { cell.move_anywhere(); }
}
