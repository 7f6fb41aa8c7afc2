//! Small scenarios of every style.

/// Synchronous and random, on several tiles.
pub const FOREST: &str = r#"
seed = 3
space = { size = [150, 20], boundary = "wrapped" }
model = { name = "forest", growth = 0.02, lightning = 0.002 }
initial.state = { value = "tree", probability = 0.5 }
"#;

/// multiPDEVS in push form.
pub const FIRE: &str = r#"
space.size = [24, 18]
model.name = "fire"
initial.temperature = { value = 700, box = { from = [9, 7], to = [13, 10] } }
"#;

/// Zero-delay rounds.
pub const PARTICLES: &str = r#"
space = { size = [14, 12], boundary = "wrapped" }
model.name = "particles"
initial.occupied = { value = true, probability = 0.3 }
"#;

/// One event at a time, with others pending.
pub const WILDFIRE: &str = r#"
space.size = [30, 30]
model = { name = "wildfire", cell_size = 1, wind_speed = 2, wind_from = 200 }
initial = { rate = { uniform = [0.1, 0.3] }, phase = { value = "burning", cells = [[12, 20]] } }
"#;

/// Cell-DEVS on a graph.
pub const SIR: &str = r#"
space = { edges = [["a", "a"], ["b", "b"], ["c, <d>", "c, <d>"], ["a", "b"], ["b", "c, <d>"]], directed = false }
model.name = "sir"
initial = { p = 1000, s = [1, { value = 0.9, cells = ["a"] }], i = { value = 0.1, cells = ["a"] } }
"#;

pub const GLIDER: &str = "x = 3, y = 3, rule = B3/S23\nbo$2bo$3o!\n";

/// A fire and a crew in a loop, with a second space beside them and a sink.
pub const COUPLED: &str = r#"
couplings = ["wood.out -> crew.in", "crew.out -> wood.in", "wood.out -> reports.in"]
components.crew = { atomic = "relay", delay = 0.75, set = { water = 1000 } }
components.reports.atomic = "sink"

[components.wood]
model = { name = "fire", conduction = 0.02, retention = 0.921, combustion = 12 }
space.size = [9, 8]
initial.temperature = { value = 900, box = { from = [3, 3], to = [5, 5] } }

[components.pond]
model = { name = "life" }
space.size = [5, 5]
initial.state = { value = 1, box = { from = [1, 2], to = [3, 2] } }
"#;

pub const PILE_RULES: &str = r#"
neighborhood("von_neumann");
field("grains", 0);
fn time_advance(cell) { if cell.grains >= 4 { 1.5 } else { NEVER } }
fn internal(cell) {
    cell.suggest(-4);
    for neighbor in cell.influencees { neighbor.suggest(1); }
}
fn react(cell, bag) { for suggestion in bag { cell.grains += suggestion.value; } }
"#;

/// Needs [`PILE_RULES`] as `pile.rhai`.
pub const PILE: &str = r#"
rules = "pile.rhai"
space.size = [9, 9]
model.name = "pile"
initial.grains = { value = 200, cells = [[4, 4]] }
"#;

/// Cell-DEVS with several outputs on their way at any time.
pub const TIDE_RULES: &str = r#"
delay_type("transport");
field("level", 0);
fn delay(cell) { 0.5 + 0.75 * (cell.level % 4).to_float() }
fn compute(cell) {
    let sum = cell.level;
    for neighbor in cell.neighbors { sum += neighbor.level; }
    cell.level = sum % 7;
}
"#;

/// Needs [`TIDE_RULES`] as `tide.rhai`.
pub const TIDE: &str = r#"
rules = "tide.rhai"
space = { size = [7, 6], boundary = "wrapped" }
model.name = "tide"
initial.level = { uniform = [1, 6], probability = 0.1 }
"#;
