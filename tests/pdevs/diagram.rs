//! `cellspace diagram`.

use crate::command::{Scratch, shipped};

fn draw(scratch: &Scratch, file: &str, out: &str) -> String {
    scratch.succeed(&["diagram", file, "-o", out]);
    scratch.read(out)
}

/// The left, top, right and bottom of each member's box.
fn boxes(svg: &str) -> Vec<[f64; 4]> {
    let edges = |line: &str| {
        let [x, y, width, height] = [1, 3, 5, 7].map(|part| line.split('"').nth(part).unwrap().parse::<f64>().unwrap());
        [x, y, x + width, y + height]
    };
    svg.lines().filter(|line| line.contains(" rx=")).map(edges).collect()
}

#[test]
fn each_kind_of_coupling_has_its_line() {
    let scratch = Scratch::new();
    let (svg, dot) = (
        draw(&scratch, &shipped("scenarios/efp.toml"), "a.svg"),
        draw(&scratch, &shipped("scenarios/efp.toml"), "a.dot"),
    );
    for (class, style, count) in [("input", "dotted", 1), ("output", "dashed", 3), ("internal", "solid", 5)] {
        // One more is in the legend.
        assert_eq!(svg.matches(&format!("class=\"{class}\"")).count(), count + 1);
        assert_eq!(dot.matches(&format!("style={style}")).count(), count);
    }
    assert_eq!(svg, include_str!("../../docs/how-to/efp.svg").replace('\r', ""));
}

#[test]
fn spaces_and_select_flags_are_shown() {
    let scratch = Scratch::new();
    for (file, parts) in [
        ("scenarios/fire-crew.toml", ["64 × 48 cells", "von Neumann, range 1"]),
        (
            "scenarios/classic.toml",
            ["select {generator, processor, transducer}: transducer", "select generator &#62; processor"],
        ),
        ("tests/reference/cell-devs/02_sir_graph/scenario.json", ["graph of 7 cells", "up to 4 neighbours"]),
    ] {
        for drawing in ["a.svg", "a.dot"].map(|out| draw(&scratch, &shipped(file), out)) {
            assert!(parts.iter().all(|part| drawing.contains(part)), "{drawing}");
        }
    }
    scratch.refuse(&["diagram", &shipped("scenarios/efp.toml"), "-o", "a.png"], "", &[".svg or .dot"]);
}

#[test]
fn markup_in_names_stays_text() {
    let scratch = Scratch::new();
    scratch.write(
        "a&b.toml",
        "inputs.p = { '<script>' = ['\"', ']]>'] }\ncouplings = ['p -> s.in']\ncomponents.s.atomic = 'sink'",
    );
    for drawing in ["a.svg", "a.dot"].map(|out| draw(&scratch, "a&b.toml", out)) {
        assert!(drawing.contains("&#60;script&#62;") && !drawing.contains("<script") && !drawing.contains("a&b"));
    }
}

#[test]
fn the_boxes_of_random_networks_nest_or_lie_apart() {
    let scratch = Scratch::new();
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let pairs: std::collections::BTreeSet<_> = (0..2 * seed).map(|_| (random.u8(..8), random.u8(..8))).collect();
        let couplings: Vec<String> =
            pairs.iter().filter(|(a, b)| a != b).map(|(a, b)| format!("c{a}.out -> c{b}.in")).collect();
        let nested = "{ inputs = ['in'], outputs = ['out'], couplings = ['in -> r.in', 'r.out -> out'], components.r.atomic = 'relay' }";
        let component =
            |index| format!("c{index} = {}\n", if index % 4 == 0 { nested } else { "{ atomic = 'relay' }" });
        scratch.write(
            "net.toml",
            &format!("couplings = {couplings:?}\n[components]\n{}", String::from_iter((0..8).map(component))),
        );
        let boxes = boxes(&draw(&scratch, "net.toml", "net.svg"));
        let mut nestings = 0;
        for (index, a) in boxes.iter().enumerate() {
            for b in &boxes[index + 1..] {
                let is_inside = a[0] < b[0] && a[1] < b[1] && b[2] < a[2] && b[3] < a[3];
                assert!(is_inside || a[2] < b[0] || b[2] < a[0] || a[3] < b[1] || b[3] < a[1], "seed {seed}");
                nestings += usize::from(is_inside);
            }
        }
        assert_eq!((boxes.len(), nestings), (11, 12), "seed {seed}");
    }
}
