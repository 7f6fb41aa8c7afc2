//! What rules can see and do, each on a space small enough to work out by hand.

use crate::command::Scratch;
use crate::support::printed;

/// The values of the field `v` in a row of four cells at `until`.
#[track_caller]
fn row(rules: &str, until: f64) -> String {
    let study =
        format!("print(scenario(#{{ until: {until:?}, space: #{{ size: [4] }} }}).trial().complete().values(\"v\"));");
    printed(&[rules, &study].concat()).concat()
}

#[test]
fn a_sum_may_start_as_an_integer() {
    let rules = r#"field("v", 1.5); fn next(cell) { let sum = 0; for n in cell.neighbors { sum += n.v; } sum / 2 }"#;
    assert_eq!(row(rules, 1.0), "[0.75, 1.5, 1.5, 0.75]");
}

#[test]
fn a_rule_knows_its_step_time_and_place() {
    let rules = r#"field("v", 0.0); parameter("dt", 0.25); fn step() { dt }
        fn next(cell) { cell.v = 100 * cell.x + cell.time + cell.elapsed + 10 * cell.id; }"#;
    assert_eq!(row(rules, 1.1), "[1.25, 111.25, 221.25, 331.25]");
}

#[test]
fn a_neighbour_at_an_offset_may_be_missing() {
    let rules = r#"field("v", 0); fn next(cell) {
        let side = cell.neighbor(if cell.x < 2 { -1 } else { 1 });
        if side.exists { side.id } else { -9 } }"#;
    assert_eq!(row(rules, 1.0), "[-9, 0, 3, -9]");
}

#[test]
fn constants_may_be_tables_of_any_shape() {
    let rules = r#"field("kind", ["b", "a"]); field("v", 0.0); field("other", ["a", "c"]);
        const FUELS = [#{ rate: 1, wet: true }, #{ rate: 2.5, wet: false }];
        const BY_NAME = #{ a: 10, b: 20 };
        parameter("matrix", [[1, 2], [3, 4]]);
        fn next(cell) {
            let fuel = FUELS[cell.x % 2];
            cell.kind = if fuel.wet { cell.kind } else { "a" };
            cell.v = fuel.rate + global::BY_NAME[cell.kind] + 100 * matrix[cell.x / 2][cell.x % 2];
            if cell.kind == cell.other { cell.v = -cell.v; }
        }"#;
    assert_eq!(row(rules, 1.0), "[121.0, -212.5, 321.0, -412.5]");
}

#[test]
fn states_of_every_size_work_in_every_style() {
    for length in [0, 2, 5, 10, 31] {
        let fields = format!("field(\"v\", 0); field(\"a\", {:?});", vec![1; length.max(1)]);
        let fields = if length == 0 { "field(\"v\", 0); const A = [1];".to_owned() } else { fields };
        let grow =
            if length == 0 { "cell.v += 2 * A[0];" } else { "cell.a[-1] *= 2; cell.v += cell.a[-1] / cell.a[0];" };
        let total = if length == 0 { "[4, 4, 4, 4]" } else { "[6, 6, 6, 6]" };
        assert_eq!(row(&format!("{fields} fn next(cell) {{ {grow} }}"), 2.0), total);
        assert_eq!(row(&format!("{fields} fn compute(cell) {{ {grow} }}"), 1.0), total);
        let timed = "fn time_advance(cell) { 1 } fn internal(cell) { cell.suggest(); }";
        assert_eq!(row(&format!("{fields} {timed} fn react(cell, bag) {{ {grow} }}"), 2.0), total);
    }
}

#[test]
fn a_loop_over_a_field_sees_its_elements_as_they_were() {
    for (length, element) in [(12, "1"), (300, "1"), (300, "1.0")] {
        let rules = format!(
            r#"let a = []; a.pad({length}, {element}); field("a", a); field("v", 0);
            fn last(list) {{ list[list.len() - 1] }}
            fn next(cell) {{
                let before = cell.a;
                for (each, at) in cell.a {{ cell.a[(at + 1) % cell.a.len()] += 1; cell.v += to_int(each); }}
                cell.v += to_int(1000 * last(before) + 10000 * last(cell.a));
            }}"#
        );
        assert_eq!(row(&rules, 1.0), format!("{:?}", [21000 + length; 4]));
    }
}

#[test]
fn suggestions_may_be_maps_of_different_shapes() {
    let rules = r#"field("v", 0.0);
        fn time_advance(cell) { if cell.time == 0 { 1 } else { NEVER } }
        fn internal(cell) {
            cell.suggest(#{ kind: "own", pair: [1, cell.x] });
            for far in cell.influencees { far.suggest(#{ kind: "gift", amount: 0.5 * far.dx, is_big: far.id > 1 }); }
        }
        fn react(cell, bag) {
            for s in bag {
                cell.v += switch s.kind { "own" => 100 * s.pair[1] + s.amount, "gift" => s.amount * s.dx * s.producer };
                if s.is_big { cell.v += 10; }
            }
        }"#;
    assert_eq!(row(rules, 5.0), "[-0.5, 99.0, 218.0, 309.0]");
}

#[test]
fn a_cell_can_wake_when_its_neighbour_changes() {
    let rules = r#"field("v", 0.0);
        fn wakes_on_change() { true }
        fn init(cell) { if cell.x == 0 { cell.v = 0.5; } }
        fn time_advance(cell) {
            for n in cell.neighbors { if cell.v == 0 && n.v > 0 { return 2; } }
            NEVER
        }
        fn internal(cell) { cell.suggest(cell.time + cell.neighbor(-1).elapsed / 10); }
        fn react(cell, bag) { cell.v = bag[0].value; }"#;
    assert_eq!(row(rules, 5.0), "[0.5, 2.2, 4.2, 0.0]");
}

#[test]
fn the_type_of_delay_decides_what_neighbours_hear() {
    // The left cell changes at 0, 1 and 2, and each change waits 2.5.
    let rules = |kind: &str| {
        format!(
            r#"field("v", 0); neighborhood([1]); delay_type("{kind}");
            fn compute(cell) {{ if cell.x == 0 {{ cell.v += 1; }} else if cell.x == 1 {{ cell.v = cell.neighbors[0].v; }} }}
            fn delay(cell) {{ 2.5 }}
            let run = scenario(#{{ space: #{{ size: [3] }} }}).trial();
            for time in 0..3 {{ run.run_to(time); run.set("v", time + 5, [2]); }}
            print(run.complete().get("v", 0));
            "#
        )
    };
    assert_eq!([printed(&rules("inertial")), printed(&rules("transport"))], [["2"], ["4"]]);
}

#[test]
fn rules_run_on_weighted_graphs() {
    let rules = r#"field("v", 1.0); fn next(cell) { let sum = 0.0; for n in cell.neighbors { sum += n.v * n.weight; } sum }
        let run = scenario(#{ until: 2, space: #{ edges: "roads.csv" } }).run();
        print([run.get("v", "hub"), run.get("v", "end"), run.cell("hub").cell, run.sum("v", ["hub", "end"])]);"#;
    let spokes: String = (0..40).map(|spoke| format!("s{spoke},hub,0.5\nhub,s{spoke},2\n")).collect();
    let scratch =
        Scratch::with(&[("model.rhai", rules), ("roads.csv", &format!("from,to,weight\n{spokes}hub,end,3\n"))]);
    assert_eq!(scratch.succeeds("run model.rhai").stdout, "[40.0, 60.0, \"hub\", 100.0]\n");
}

#[test]
fn draws_follow_their_distributions_whatever_the_threads() {
    let rules = r#"for name in ["u", "n", "e"] { field(name, 0.0); } field("k", 0); field("c", false);
        fn next(cell) { #{ u: uniform(2, 4), n: cell.normal(5, 2), e: cell.exponential(4), k: integer(1..4), c: chance(0.25) } }
        let run = scenario(#{ until: 1, space: #{ size: [150, 150] } }).run();
        for mean in [run.mean("u"), run.mean("n"), run.mean("e"), run.mean("k"), run.count("c", true) / 22500.0] { print(mean); }"#;
    let scratch = Scratch::with(&[("model.rhai", rules)]);
    let run = |flags: &str| scratch.succeeds(&format!("run model.rhai --record none --overwrite {flags}")).stdout;
    let means = run("--threads 1");
    for (mean, expected) in means.lines().zip([3.0, 5.0, 0.25, 2.0, 0.25]) {
        assert!((mean.parse::<f64>().unwrap() / expected - 1.0).abs() < 0.04, "{means}");
    }
    assert!(means == run("--threads 3") && means != run("--seed 1"));
}

#[test]
fn a_file_from_windows_gives_the_same_model() {
    let windows =
        format!("\u{feff}{}", "// é\nfield(\"v\", 3);\nfn next(cell) {\n\tcell.v * 2\n}\n".replace('\n', "\r\n"));
    assert_eq!(row(&windows, 1.0), "[6, 6, 6, 6]");
}

#[test]
fn the_last_suggestion_to_a_receiver_stands() {
    let to_all = "cell.influencees.suggest(1);";
    let to_right = "cell.influencee(1).suggest(10);";
    for (order, expected) in [([to_all, to_right], "[1, 11, 11, 10]"), ([to_right, to_all], "[1, 2, 2, 1]")] {
        let rules = format!(
            "field(\"v\", 0); fn time_advance(cell) {{ 1 }} fn internal(cell) {{ {} }}
            fn react(cell, bag) {{ for suggestion in bag {{ cell.v += suggestion.value; }} }}",
            order.concat()
        );
        assert_eq!(row(&rules, 1.0), expected);
    }
}

/// Arithmetic on a lone float takes two cells at a time, which a second field prevents.
#[test]
fn pairs_of_cells_get_what_single_ones_get() {
    let script = |more: &str| {
        format!(
            r#"field("v", 0.0); {more}
            fn next(cell) {{
                let sum = 0.1;
                for n in cell.neighbors {{ sum += n.weight * sqrt(abs(n.v - cell.v)) / 3.0; }}
                cell.v = -sum ** 2 * 0.3;
            }}
            let space = #{{ size: [71, 5], boundary: "wrapped", weights: [1, 0.5, 1, 2, -1, 1, 1, 0.25] }};
            print(scenario(#{{ until: 3, space: space, initial: #{{ v: #{{ uniform: [0, 1] }} }} }}).run().values("v"));"#
        )
    };
    assert_eq!(printed(&script("")), printed(&script(r#"field("unused", 0);"#)));
}

#[test]
fn a_bag_may_be_long() {
    let rules = r#"neighborhood("moore", 3); boundary("wrapped"); field("v", 0);
        fn time_advance(cell) { 1 }
        fn internal(cell) { cell.suggest(100); cell.influencees.suggest(1); }
        fn react(cell, bag) { for suggestion in bag { cell.v += suggestion.value; } }
        print(scenario(#{ until: 2, space: #{ size: [40, 40] } }).trial().complete().count("v", 296));"#;
    assert_eq!(printed(rules), ["1600"]);
}

#[test]
fn suggestions_follow_the_edges_of_a_graph() {
    let rules = r#"field("v", 1.0); field("heard", per_neighbor(0.0));
        fn time_advance(cell) { 1 }
        fn internal(cell) { for far in cell.influencees { far.suggest(cell.v + far.weight); } }
        fn react(cell, bag) { for s in bag { cell.v += s.value * s.weight; cell.heard[s.index] = s.value; } }
        print(scenario(#{ until: 1, space: #{ edges: "roads.csv" } }).run().cell("c"));"#;
    let scratch = Scratch::with(&[("model.rhai", rules), ("roads.csv", "from,to,weight\na,c,2\nb,c,3\n")]);
    let expected = r#"#{"cell": "c", "heard_0": 3.0, "heard_1": 4.0, "v": 19.0}"#;
    assert_eq!(scratch.succeeds("run model.rhai").stdout.trim_end(), expected);
}

/// A reaction that only goes through its bag reads the engine's slots, which asking for the time prevents.
#[test]
fn a_bag_in_slots_reads_as_one_in_a_list() {
    let script = |more: &str| {
        format!(
            r#"field("v", 0); field("heard", per_neighbor(0));
            fn time_advance(cell) {{ 1 }}
            fn internal(cell) {{
                if cell.v % 3 > 0 {{ cell.suggest(#{{ gift: 7, is_last: cell.v % 5 == 0 }}); }}
                if cell.v % 2 > 0 {{ cell.influencees.suggest(#{{ gift: cell.v, is_last: cell.v % 7 == 0 }}); }}
            }}
            fn react(cell, bag) {{
                {more}
                for (s, at) in bag {{
                    cell.v = (3 * cell.v + s.gift * (at + bag.len) + s.dx + 2) % 101;
                    if s.is_last {{ break; }} else if s.is_own {{ continue; }}
                    cell.heard[s.index] += s.gift;
                }}
                for s in bag {{ if !s.is_own {{ cell.v += cell.heard[s.index] % 2; }} }}
            }}
            for shape in ["von_neumann", [[1, 0], [0, -2], [1, 1]]] {{
                let plan = #{{ until: 4, space: #{{ size: [70, 40], neighborhood: shape }}, initial: #{{ v: #{{ uniform: [0, 100] }} }} }};
                print(scenario(plan).trial().complete().values("v"));
            }}"#
        )
    };
    assert!(printed(&script("")) == printed(&script("if cell.time < 0 { cell.v = 0; }")));
}

/// A computation reads neighbours where the engine has copied them out, unless it asks for anything such as the time.
#[test]
fn gathered_neighbours_read_as_those_in_a_list() {
    let script = |more: &str| {
        format!(
            r#"field("v", 0); neighborhood([[0, -1], [-1, 0], [0, 0], [1, 0], [0, 1]]);
            fn compute(cell) {{
                {more}
                let picked = cell.neighbors[cell.v % 5].v + cell.neighbor(1, 0).v;
                for n in cell.neighbors {{ picked += to_int(n.v * n.weight) + n.dy; }}
                abs(picked) % 101
            }}
            let space = #{{ size: [70, 40], boundary: "wrapped", weights: [1, 2, 0.5, 1, 3] }};
            print(scenario(#{{ until: 3, space: space, initial: #{{ v: #{{ uniform: [0, 100] }} }} }}).run().values("v"));"#
        )
    };
    assert!(printed(&script("")) == printed(&script("if cell.time < 0 { throw \"too early\"; }")));
}
