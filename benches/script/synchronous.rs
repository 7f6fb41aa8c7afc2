//! Varied synchronous scripts against a vectorised loop for each.

use crate::case::Case;
use crate::loops;

const HEAT: &str = "benches/rules/heat.rhai";

#[rustfmt::skip]
pub const CASES: [Case; 13] = [
    Case { name: "life", rules: "benches/rules/life.rhai", fields: &["alive"], steps: 500, plain: loops::life,
        keys: "initial.alive = { value = true, probability = 0.35 }" },
    Case { name: "cyclic", rules: "benches/rules/cyclic.rhai", fields: &["color"], steps: 150, plain: loops::cyclic,
        keys: "initial.color = { uniform = [0, 7] }" },
    Case { name: "brain", rules: "benches/rules/brain.rhai", fields: &["phase"], steps: 500, plain: loops::brain,
        keys: "initial.phase = { choice = { ready = 4, firing = 1 } }" },
    Case { name: "sand", rules: "benches/rules/sand.rhai", fields: &["grains"], steps: 100, plain: loops::sand,
        keys: "initial.grains = { uniform = [0, 6] }" },
    Case { name: "forest", rules: "benches/rules/forest.rhai", fields: &["cover"], steps: 40, plain: loops::forest,
        keys: "initial.cover = { value = 'tree', probability = 0.5 }" },
    Case { name: "ising", rules: "benches/rules/ising.rhai", fields: &["spin"], steps: 40, plain: loops::ising,
        keys: "initial.spin = { value = -1, probability = 0.5 }" },
    Case { name: "hexagons", rules: HEAT, fields: &["temperature"], steps: 100, plain: loops::hexagons,
        keys: "space.hexagonal = true\nspace.boundary = 'wrapped'\ninitial.temperature = { uniform = [0, 1] }" },
    Case { name: "cube", rules: HEAT, fields: &["temperature"], steps: 100, plain: loops::cube,
        keys: "space.boundary = 'fixed'\ninitial.temperature = { uniform = [0, 1] }" },
    Case { name: "islands", rules: HEAT, fields: &["temperature"], steps: 100, plain: loops::islands,
        keys: "initial.temperature = { uniform = [0, 1] }" },
    Case { name: "gray-scott", rules: "scenarios/gray-scott.rhai", fields: &["u", "v"], steps: 50, plain: loops::gray_scott,
        keys: "initial.v = { uniform = [0, 0.4] }" },
    Case { name: "flood", rules: "benches/rules/flood.rhai", steps: 20, plain: loops::flood,
        fields: &["ground", "water", "soil", "deepest", "worn"],
        keys: "initial.ground = { uniform = [0, 1] }\ninitial.water = { uniform = [0, 1] }" },
    Case { name: "fluid", rules: "benches/rules/fluid.rhai", steps: 10, plain: loops::fluid,
        fields: &["f_0", "f_1", "f_2", "f_3", "f_4", "f_5", "f_6", "f_7", "f_8"],
        keys: "initial.f_1 = { uniform = [0.1, 0.12] }" },
    Case { name: "lenia", rules: "benches/rules/lenia.rhai", fields: &["mass"], steps: 6, plain: loops::lenia,
        keys: "initial.mass = { uniform = [0, 0.7] }" },
];
