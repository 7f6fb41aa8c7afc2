//! Rules of each style on hexagonal and three-dimensional grids, against a calculation from the cells' positions.

use crate::command::Scratch;

const MODULUS: i64 = 1009;
const STEPS: usize = 3;

/// The time of the first step, and functions that add up the neighbours' values, each by a factor for its offset.
const STYLES: [(usize, &str); 4] = [
    (1, "fn next(cell) { let sum = cell.v; for n in cell.neighbors { sum += n.v * factor(n); } sum % 1009 }"),
    (
        1,
        "fn next(cell) {
            let sum = cell.v;
            for offset in OFFSETS {
                let n = cell.neighbor(offset[0], offset[1], offset[2]);
                if n.exists { sum += n.v * factor(n); }
            }
            sum % 1009
        }",
    ),
    (
        0,
        "field(\"turns\", 0);
        fn compute(cell) {
            for n in cell.neighbors { cell.v += n.v * factor(n); }
            cell.v %= 1009;
            cell.turns += 1;
        }",
    ),
    (
        1,
        "fn time_advance(cell) { 1 }
        fn internal(cell) { cell.influencees.suggest(cell.v); }
        fn react(cell, bag) { for s in bag { cell.v += s.value * factor(s); } cell.v %= 1009; }",
    ),
];

struct Lattice {
    keys: &'static str,
    size: [i64; 3],
    offsets: Vec<[i64; 3]>,
    /// The position that an offset leads to, before any wrapping.
    beside: fn([i64; 3], [i64; 3]) -> [i64; 3],
}

impl Lattice {
    fn expected(&self, wraps: bool) -> Vec<i64> {
        let [width, height, depth] = self.size;
        let positions = Vec::from_iter(
            (0..width * height * depth).map(|id| [id % width, id / width % height, id / width / height]),
        );
        let mut values: Vec<i64> = positions.iter().map(|[x, y, z]| (x * x + 7 * y + 31 * z * x) % MODULUS).collect();
        for _ in 0..STEPS {
            let share = |at: [i64; 3], offset @ [dx, dy, dz]: [i64; 3]| {
                let near = (self.beside)(at, offset);
                let inside @ [x, y, z] = [0, 1, 2].map(|axis| near[axis].rem_euclid(self.size[axis]));
                i64::from(wraps || near == inside)
                    * values[(x + width * (y + height * z)) as usize]
                    * (14 + dx + 3 * dy + 9 * dz)
            };
            let around = |at| self.offsets.iter().map(|&offset| share(at, offset)).sum::<i64>();
            values = positions.iter().zip(&values).map(|(&at, own)| (own + around(at)) % MODULUS).collect();
        }
        values
    }

    fn assert_every_style_agrees(&self) {
        let Self { keys, offsets, .. } = self;
        for boundary in ["open", "wrapped"] {
            let expected = format!("{:?}\n", self.expected(boundary == "wrapped"));
            for (first_step, functions) in STYLES {
                let until = first_step + STEPS - 1;
                let script = format!(
                    r#"field("v", 0); const OFFSETS = {offsets:?};
                    fn factor(other) {{ 14 + other.dx + 3 * other.dy + 9 * other.dz }}
                    {functions}
                    let initial = #{{ v: #{{ expression: "(x * x + 7 * y + 31 * z * x) % 1009" }} }};
                    let plan = scenario(#{{ until: {until}, space: #{{ {keys}, boundary: "{boundary}" }}, initial: initial }});
                    print(plan.trial().complete().values("v"));"#
                );
                let found = Scratch::with(&[("model.rhai", &script)]).succeeds("run model.rhai --threads 2").stdout;
                assert!(found == expected, "{keys}, {boundary}: {functions}");
            }
        }
    }
}

#[test]
fn rules_agree_with_the_geometry_of_hexagons() {
    // In half cells, a centre lies at twice its column, and one more in an odd row.
    let beside = |[x, y, _]: [i64; 3], [dx, dy, _]: [i64; 3]| {
        let halves = 2 * x + y.rem_euclid(2) + 2 * dx + dy;
        [halves.div_euclid(2), y + dy, 0]
    };
    let offsets = vec![[0, -1, 0], [1, -1, 0], [-1, 0, 0], [1, 0, 0], [-1, 1, 0], [0, 1, 0]];
    Lattice { keys: "size: [71, 12], hexagonal: true", size: [71, 12, 1], offsets, beside }.assert_every_style_agrees();
}

#[test]
fn rules_agree_with_the_geometry_of_cubes() {
    let beside = |at: [i64; 3], offset: [i64; 3]| [0, 1, 2].map(|axis| at[axis] + offset[axis]);
    for (keys, most_axes) in [("size: [19, 7, 6]", 3), (r#"size: [19, 7, 6], neighborhood: "von_neumann""#, 1)] {
        let cube = (0..27).map(|at| [at % 3 - 1, at / 3 % 3 - 1, at / 9 - 1]);
        let is_near = |offset: &[i64; 3]| (1..=most_axes).contains(&offset.iter().filter(|&&along| along != 0).count());
        Lattice { keys, size: [19, 7, 6], offsets: cube.filter(is_near).collect(), beside }.assert_every_style_agrees();
    }
}

#[test]
fn the_memory_that_is_checked_includes_the_margins_of_a_far_reach() {
    let megabytes = |reach: u32| {
        let rule = format!(
            "field(\"v\", 1.0); neighborhood([[{reach}, {reach}]]); fn next(cell) {{ cell.v += cell.neighbors[0].v; }}"
        );
        let scenario =
            "until = 1\nrules = 'm.rhai'\nmodel.name = 'm'\nspace = { size = [1024, 1024], boundary = 'wrapped' }";
        let said = Scratch::with(&[("m.rhai", &rule), ("s.toml", scenario)]).succeeds("check s.toml").stdout.clone();
        said.split_once("memory: about ").unwrap().1.split_once(" MB").unwrap().0.parse::<f64>().unwrap()
    };
    assert!(megabytes(400) > 4.0 * megabytes(1));
}
