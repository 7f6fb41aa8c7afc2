//! Models of CD++. The expected values are worked out by hand from the language's rules.

use crate::support::{Folder, column, numbers};

const KEEP: &str = "rule : {(0,0)} 1 { t }";

/// One space `s`. Of a repeated key the first stands, so `keys` can replace the usual ones.
fn model(keys: &str, rules: &str) -> String {
    let usual = "dim : (1,2)\nneighbors : (0,0)\ninitialValue : 0\ndefaultDelayTime : 7\nlocalTransition : r";
    format!("[top]\ncomponents : s\n[s]\ntype : cell\n{keys}\n{usual}\n[r]\n{rules}\n")
}

fn with(text: &str) -> Folder {
    let folder = Folder::new();
    folder.write("m.ma", text);
    folder
}

/// "time:value" for each change of the cell (0, y) after time 0.
fn changes_in(folder: &Folder, table: &str, y: &str) -> String {
    let rows = folder.table(table).into_iter().filter(|row| row["y"] == y && row["time"] != "0");
    Vec::from_iter(rows.map(|row| format!("{}:{}", row["time"], row["value"]))).join(" ")
}

fn changes(folder: &Folder, flags: &str, y: &str) -> String {
    folder.ok(&format!("run m.ma --record changes --out out --overwrite {flags}"));
    changes_in(folder, "out/cells", y)
}

#[test]
fn operators_and_functions_have_the_meaning_of_cdpp() {
    let cases = [
        ("1 + 2 * 3 - -1", "8"),
        ("0.1", "0.10000000149011612"),
        ("1 / 0", "NaN"),
        ("? + 1", "NaN"),
        ("min(?, 1)", "NaN"),
        ("max(1, ?)", "NaN"),
        ("if(t or t and f, 1, 2)", "2"),
        ("if(not 1 = 2 and t, 1, 2)", "1"),
        ("if(1 = 1 + 0.000000001, 1, 2)", "1"),
        ("if(1 < 1 + 0.000000001, 1, 2)", "1"),
        ("if(? = ?, 1, 2) + if(? != 1, 10, 20) + if(? <= ?, 100, 200)", "111"),
        ("ifu(? < 1, 1, 2, 3)", "3"),
        ("if(not (? < 1), 1, 2)", "2"),
        ("ifu(? < 1 and f, 1, 2, 3) + ifu(? < 1 or t, 10, 20, 30)", "12"),
        ("trunc(-1.5)", "-2"),
        ("truncUpper(1.5) + round(2.5) + round(3.5)", "8"),
        ("remainder(-7, 3) + fractional(-1.25)", "-1.25"),
        ("power(2, 3)", "8"),
        ("power(-2, 2)", "NaN"),
        ("power(4, 0.5)", "NaN"),
        ("if(odd(-3) and even(4) and not odd(2.5), 1, 2)", "1"),
        ("undefCount + 10 * stateCount(5) + 100 * trueCount", "11"),
        ("cellPos(0) + time", "0"),
    ];
    let rule = |(y, (formula, _))| format!("rule : {{ {formula} }} 1 {{ cellPos(1) = {y} }}\n");
    let keys = format!("dim : (1,{})\ninitialValue : 5\nneighbors : (1,0)", cases.len());
    let rows =
        with(&model(&keys, &String::from_iter(cases.into_iter().enumerate().map(rule)))).finals("m.ma --until 1");
    assert_eq!(column(&rows, "value"), cases.map(|case| case.1));
}

/// The cell (0,1) counts to 3, every 10 ms. The cell (0,0) answers with `rules`.
fn listener(delay: &str, rules: &str) -> String {
    let clock = "rule : { min((0,0) + 1, 3) } 10 { cellPos(1) = 1 }";
    let keys = format!("delay : {delay}\nneighbors : (0,1)");
    changes(&with(&model(&keys, &format!("{clock}\n{rules}\n{KEEP}"))), "--until 200", "0")
}

#[test]
fn a_transport_delay_keeps_every_value_and_an_inertial_one_the_last() {
    let follows = "rule : {(0,1)} 25 { time <= 30 }";
    assert_eq!(listener("transport", follows), "35:1 45:2 55:3");
    assert_eq!(listener("inertial", follows), "55:3");
    assert_eq!(listener("inertial", "rule : 9 25 { (0,1) > 0 }"), "35:9");
    assert_eq!(listener("transport", "rule : {(0,1)} { 70.9 - 20 * (0,1) } { time <= 30 }"), "40:3 50:2 60:1");
}

#[test]
fn values_that_are_due_together_go_out_in_successive_rounds() {
    let rules = "rule : { (0,0) + 1 } 0 { cellPos(1) = 0 and (0,1) = 5 }
        rule : 5 20 { cellPos(1) = 1 and time = 0 }
        rule : 6 10 { cellPos(1) = 1 and time = 10 }
        rule : 1 10 { cellPos(1) = 2 }";
    let folder = with(&model("dim : (1,3)\nneighbors : (0,1)", &format!("{rules}\n{KEEP}")));
    assert_eq!(changes(&folder, "--until 50", "0"), "20:1");
    assert_eq!(changes_in(&folder, "out/cells", "1"), "20:6");
}

#[test]
fn a_cell_evaluates_only_when_it_hears_something() {
    let rules = format!("rule : {{(0,0) + 1}} 10 {{ cellPos(1) = 1 }}\nrule : 1 1 {{ time > 0 }}\n{KEEP}");
    assert_eq!(changes(&with(&model("", &rules)), "--until 00:00:00:50", "0"), "");
}

#[test]
fn the_quantum_holds_back_small_changes() {
    let rules = "rule : { (0,0) + 1 } 10 { cellPos(1) = 1 }\nrule : { (0,1) / 2 } 1 { t }";
    let folder = with(&model("neighbors : (0,1)", rules));
    assert_eq!(changes(&folder, "--until 45 --set quantum=1", "0"), "21:1 41:2");
}

#[test]
fn variables_are_private_and_ports_are_published() {
    let keys = "neighbors : (0,1)\nborder : wrapped\nStateVariables : a b\nStateValues : 1 0\nNeighborPorts : p
        initialVariablesValue : v.val";
    let rules = "rule : { ~p := $b; } { $a := $a + 1; $b := $a * 10; } 5 { time = 0 }\nrule : {(0,1)~p} 5 { t }";
    let folder = with(&model(keys, rules));
    let rows = folder.write("v.val", "(0,1) = 3 0\n").finals("m.ma --until 20");
    assert_eq!([numbers(&rows, "p"), numbers(&rows, "value")], [[20.0, 40.0], [40.0, 20.0]]);
}

#[test]
fn initial_values_apply_in_their_order() {
    let keys = "dim : (3,2)\ninitialValue : 9\ninitialCellsValue : A.VAL\ninitialRowValue : 0 1?\ninitialRow : 1 2.5 3";
    let folder = with(&model(keys, KEEP).replace('\n', " % remark\r\n"));
    folder.write("a.Val", "(1,1) = 7\r\nremark\r\n(1,1) = 8\r\n(2,1) = 4");
    assert_eq!(column(&folder.finals("m.ma --until 0"), "value"), ["1", "2.5", "9", "NaN", "8", "9"]);
    assert!(folder.ends_with(0, "check m.ma")[1].contains("has no line end"));
    folder.write("m.ma", model("dim : (2,2)\ninitialMapValue : a.map", KEEP)).write("a.map", "1\n2\n3\n4\n5\n");
    assert_eq!(column(&folder.finals("m.ma --until 0"), "value"), ["1", "3", "2", "4"]);
}

#[test]
fn an_undefined_value_is_not_warned_of_as_a_nan() {
    let [_, stderr] = with(&model("initialValue : 1", "rule : ? 1 { t }")).ends_with(0, "run m.ma --until 2");
    assert!(!stderr.contains("NaN"), "{stderr}");
}

#[test]
fn the_later_zone_wins_and_a_macro_can_be_set() {
    let keys = "#include(lib.inc)\ndim : (1,4)\nzone : a { (0,0)..(0,2) }\nzone : b { (0,1) }";
    let folder = with(&model(keys, "rule : 1 1 { t }\n[a]\nrule : 2 1 { t }\n[b]\nrule : #Macro(Level) 1 { t }"));
    folder.write("lib.inc", "#BeginMacro(level) 8\n3\n#EndMacro\n#BeginMacro(LEVEL)\n4\n#EndMacro\n");
    assert_eq!(column(&folder.finals("m.ma --until 1"), "value"), ["2", "3", "2", "1"]);
    assert_eq!(column(&folder.finals("m.ma --until 1 --set macros.level=6"), "value"), ["2", "6", "2", "1"]);
}

#[test]
fn an_event_runs_its_ports_rules_or_becomes_the_value() {
    let keys = "link : a in@s(0,0)\nlink : a in@s(0,1)\nportInTransition : in@s(0,1) twice";
    let rest = "[twice]\nrule : { 2 * portValue(thisPort) } 3 { t }\n[top]\nin : x\nlink : x a@s";
    let folder = with(&model(keys, &format!("{KEEP}\n{rest}")));
    folder.write("e.ev", "00:00:00:10 X 4\n00:00:01:00 x ?\n");
    assert_eq!(changes(&folder, "--set events=e.ev --until 2000", "0"), "17:4 1007:NaN");
    assert_eq!(changes_in(&folder, "out/cells", "1"), "13:8 1003:NaN");
    assert!(folder.ends_with(0, "check m.ma")[1].contains("--set events=e.ev"));
}

#[test]
fn a_generator_feeds_a_space_that_feeds_another() {
    let keys = "link : a in@s(0,0)\nlink : out@s(0,0) b\nlink : told@s(0,0) c";
    let rest = "[top]\ncomponents : g@Generator u\nlink : out@g a@s\nlink : b@s a@u\nlink : c@s d@u
        [g]\ndistribution : constant\nvalue : 2\ninitial : 5\nincrement : 3
        [u]\ntype : cell\ndim : (1,2)\nneighbors : (0,0)\ninitialValue : 0\ndefaultDelayTime : 00:00:00:100
        localTransition : keep\nlink : a in@u(0,0)\nlink : d in@u(0,1)\n[keep]";
    let rules = "rule : { (0,0) + send(told, 0 - (0,0)) } 1 { t }";
    let folder = with(&model(keys, &format!("{rules}\n{rest}\n{KEEP}")));
    folder.ok("run m.ma --until 3000 --record changes --out out");
    assert_eq!(changes_in(&folder, "out/spaces/s/cells", "0"), "7:5 2007:8");
    assert_eq!(changes_in(&folder, "out/spaces/u/cells", "0"), "107:5 2107:8");
    assert_eq!(changes_in(&folder, "out/spaces/u/cells", "1"), "107:-5 2107:-8");
    folder.ok("diagram m.ma -o m.dot");
    let drawing = std::fs::read_to_string(folder.path("m.dot")).unwrap();
    assert!(["generator", "space of s", "space of u"].iter().all(|part| drawing.contains(part)), "{drawing}");
}

#[test]
fn a_space_hears_its_own_output_through_a_link() {
    let keys = "initialRowValue : 0 30\nlink : out@s(0,0) b\nlink : a in@s(0,1)";
    let folder = with(&model(keys, &format!("rule : 4 1 {{ (0,0) = 3 }}\n{KEEP}\n[top]\nlink : b@s a@s")));
    assert_eq!(changes(&folder, "--until 100", "1"), "8:4");
}

#[test]
fn a_space_can_have_four_dimensions() {
    let keys = "dim : (2,1,2,3)\nneighbors : (0,0,0,0) (0,0,0,-1)\nborder : nowrapped";
    let rules = "rule : { cellPos(0) + 10 * cellPos(2) } 1 { (0,0,0,-1) = ? }\nrule : { (0,0,0,-1) + 100 } 1 { t }";
    let rows = with(&model(keys, rules).replace("neighbors : (0,0)\n", "")).finals("m.ma --until 9");
    let [x, z, w, values] = ["x", "z", "w", "value"].map(|name| numbers(&rows, name));
    assert_eq!(values, Vec::from_iter((0..12).map(|at| x[at] + 10.0 * z[at] + 100.0 * w[at])));
}

#[test]
fn draws_have_their_ranges_and_weights() {
    let rules = format!("rule : {{ randInt(2) + 10 * randomSign }} 1 {{ time = 0 and uniform(3, 4) >= 3 }}\n{KEEP}");
    let values = numbers(&with(&model("dim : (40,50)", &rules)).finals("m.ma --until 1"), "value");
    for (value, expected) in [(-10.0, 250), (-9.0, 500), (-8.0, 250), (10.0, 250), (11.0, 500), (12.0, 250)] {
        let count = values.iter().filter(|&&drawn| drawn == value).count();
        assert!(count.abs_diff(expected) < 70, "{value}: {count}");
    }
}

/// Reading `time` keeps a model from running as a cellular automaton.
#[test]
fn both_ways_to_run_agree_on_any_threads_and_across_a_resume() {
    let keys = "dim : (9,7)\nneighbors : (-1,0) (1,1) (0,-1)\ninitialRowValue : 3 0120?31\nzone : z { (5,2)..(6,9) }";
    let rules = "rule : { remainder((-1,0) + 2 * (1,1) + trueCount, 4) } 10 { (0,-1) < 3 and CONDITION }
        rule : {(0,-1)} 10 { (0,0) = ? }\nrule : {(0,0)} 3 { t }\n[z]\nrule : { undefCount + (0,-1) } 10 { t }";
    for border in ["wrapped", "nowrapped"] {
        let text = model(&format!("{keys}\nborder : {border}"), rules);
        let folder = with(&text.replace("CONDITION", "t"));
        folder.write("n.ma", text.replace("CONDITION", "time >= 0"));
        folder.ok("run m.ma --until 90 --out a --threads 1");
        folder.ok("run n.ma --until 40 --out b --threads 3 --checkpoint-every 20");
        folder.ok("resume b --until 90");
        let [stepped, by_events] =
            ["a", "b"].map(|run| folder.json(&format!("{run}/run.json"))["transitions"]["internal"].clone());
        assert!(stepped == 63 * 9 && by_events != stepped, "{stepped} {by_events}");
        let rows = |table| {
            Vec::from_iter(
                folder.table(table).iter().map(|row| ["time", "x", "y", "value"].map(|key| row[key].clone())),
            )
        };
        assert!(rows("a/cells").len() > 150);
        assert_eq!(rows("a/cells"), rows("b/cells"));
    }
}

#[test]
fn pictures_take_the_palette() {
    let folder = with(&model("initialRow : 0 1 2.5", KEEP));
    for palette in ["[0.5;1.5] 10 20 30\n[2;3] 200 0 9\n", "VALIDSAVEDFILE\n10,20,30\n200,0,9\n0.5,1.5\n2.0,3.0\n"] {
        folder.write("M.pal", palette).ok("run m.ma --until 1 --out out --overwrite");
        folder.ok("render out -o p.png --size 64");
        let mut decoder = png::Decoder::new(std::io::Cursor::new(std::fs::read(folder.path("p.png")).unwrap()));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info().unwrap();
        let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
        let samples = reader.next_frame(&mut pixels).unwrap().color_type.samples();
        for color in [[10, 20, 30], [200, 0, 9]] {
            assert!(pixels.chunks(samples).filter(|pixel| pixel[..3] == color).count() > 500, "{color:?}");
        }
    }
}

#[test]
fn faults_name_their_line_and_cause() {
    let deep = format!("rule : {{ {}1{} }} 1 {{ t }}", "(".repeat(300), ")".repeat(300));
    for (text, parts) in [
        (model("", "rule : { sqrtt(2) } 1 { t }"), ["m.ma:12", "`sqrt`"]),
        (model("", "rule : 1 { t }"), ["m.ma:12", "RESULT DELAY"]),
        (model("", "rule : { $v } 1 { t }"), ["m.ma:12", "no state variable `v`"]),
        (model("", &deep), ["m.ma:12", "200 levels"]),
        (model("dim : (99999,99999,99999)", KEEP), ["m.ma:5", "this space"]),
        (model("initialCellsValue : gone.val", KEEP), ["m.ma:5", "no file gone.val"]),
        (model("[top]\ncomponents : q@MyQueue", KEEP), ["m.ma:6", "`MyQueue`"]),
    ] {
        with(&text).refuses("check m.ma", &parts);
    }
    for (rules, cause) in [
        ("rule : 1 1 { (0,0) = 5 }", "no rule of `[r]` is true"),
        ("rule : {(4,4)} 1 { t }", "not among the `neighbors`"),
        ("rule : 1 {0 - 1} { t }", "delay is negative"),
    ] {
        let said = with(&model("", rules)).command("run m.ma --until 5").output().unwrap();
        assert!(!said.status.success() && String::from_utf8_lossy(&said.stderr).contains(cause), "{said:?}");
    }
    assert_eq!(changes(&with(&model("", "rule : 1 1 { ? > 0 }\nrule : {(4,4)} 1 { f }")), "--until 5", "0"), "");
}
