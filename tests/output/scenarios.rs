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

pub const GLIDER: &str = "x = 3, y = 3, rule = B3/S23\nbo$2bo$3o!\n";

/// Cell-DEVS on a graph.
pub const SIR: &str = include_str!("fixtures/sir/scenario.toml");

/// A fire and a crew in a loop, with a second space beside them and a sink.
pub const COUPLED: &str = include_str!("fixtures/coupled/scenario.toml");

/// A scripted sandpile, and its `pile.rhai`.
pub const PILE: &str = include_str!("fixtures/pile/scenario.toml");
pub const PILE_RULES: &str = include_str!("fixtures/pile/pile.rhai");

/// Scripted Cell-DEVS with several outputs on their way at any time, and its `tide.rhai`.
pub const TIDE: &str = include_str!("fixtures/tide/scenario.toml");
pub const TIDE_RULES: &str = include_str!("fixtures/tide/tide.rhai");
