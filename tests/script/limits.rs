//! No interpreted script aborts the process or outlasts its limits.

use crate::support::{attempt, printed};

const ROW: &str = "let row = []; row.pad(300000, 0);";
const TEXT: &str = r#"let text = "x"; text.pad(4000000, "xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx");"#;

#[track_caller]
fn assert_stopped(script: &str, cause: &str) {
    attempt(script, "").expect(1, cause).expect(1, "model.rhai:1:");
}

#[test]
fn an_array_or_map_cannot_grow_past_the_limit_by_any_way() {
    for growth in [
        "let rows = #{}; for i in 0..100000 { rows[`row ${i}`] = row; }",
        "loop { try { row += row; } catch {} }",
        "row.pad(1048000, 0); loop { row.push(1); }",
        "print((|all| all.len).call(row + row + row + row));",
        "[].pad(1 << 62, [1, 2, 3]);",
        "[].pad(4, row);",
        "blob(1 << 40);",
        "blob().pad(1 << 40, 0);",
        "row.sort(|a, b| { [].pad(1 << 40, 0); 0 }); print(1);",
    ] {
        assert_stopped(&format!("{ROW} {growth}"), "the limit of 1048576 elements");
    }
}

#[test]
fn text_is_measured_before_it_is_built() {
    for growth in [
        r#"text.sub_string(0, 9999).replace("x", text);"#,
        r#"text.sub_string(0, 9999).replace('x', text);"#,
        r#"text.pad(1 << 40, 'x');"#,
        "loop { text += text; }",
        "let all = [text]; for i in 0..14 { all += all; } print(all);",
        "let all = [text, text, text, text, text]; let shown = `${all}`; print(1);",
        "throw [text, text, text, text, text];",
    ] {
        assert_stopped(&format!("{TEXT} {growth}"), "the limit of 16777216 bytes");
    }
    assert_stopped(&format!("{TEXT} text.to_chars();"), "the limit of 1048576 elements");
    assert_stopped(r#""a".pad(5, "");"#, "never end");
}

#[test]
fn guarded_functions_give_what_they_always_did() {
    let script = r#"const ALL = #{ a: [1, "b", 2.0] }; print(ALL); print(`${ALL.a} ` + ALL.to_json());
        let text = "a-b"; text.replace('-', "=="); text.pad(6, "xyz"); print([text.split("=="), text.split_rev('=', 2)]);
        let row = [1]; row.pad(3, [0]); row.pad(-1, 0); print([row, blob(2, 7).len(), "a b".split(), "ab".to_chars()]);"#;
    let wanted = [
        r#"#{"a": [1, "b", 2.0]}"#,
        r#"[1, "b", 2.0] {"a":[1,"b",2.0]}"#,
        r#"[["a", "bxy"], ["bxy", "a="]]"#,
        r#"[[1, [0], [0]], 2, ["a", "b"], [a, b]]"#,
    ];
    assert_eq!(printed(script), wanted);
}

#[test]
fn a_sort_that_contradicts_itself_or_fails_is_an_error_at_its_place() {
    let attempt = |call: &str| attempt(&format!("let row = []; for i in 0..200 {{ row.push(i); }}\nrow.{call};"), "");
    for name in ["sort", "sort_by", "order", "order_by"] {
        let ended = attempt(&format!("{name}(|a, b| integer(-1, 1))")).expect(1, "contradict each other");
        assert!(!ended.expect(1, "model.rhai:2:5").stderr.contains("panic"));
    }
    attempt("sort(|a, b| a / 0)").expect(1, "model.rhai:2:19");
    attempt("sort(|a, b| [a, b])").expect(2, "cannot give an array");
}

#[test]
fn a_sort_goes_by_the_sign_of_any_number_and_puts_nan_last() {
    let script = r#"fn falling(a, b) { b - a } let row = [0.5, 0.25, 0.75];
        print([row.order(|a, b| a - b), row.order_by(|a, b| a > b), row.order(|a, b| if a < b { -1 })]);
        row.sort("falling"); print(row);
        row = []; for i in 0..200 { row.push(if i % 3 == 0 { NEVER - NEVER } else { to_float(i * 37 % 200) }); }
        let falling = row.order_desc(); row.sort();
        print([row[0] < row[132], row[133].is_nan(), falling[0] == row[132], falling[133].is_nan(), row.len]);"#;
    let wanted = [
        "[[0.25, 0.5, 0.75], [0.75, 0.5, 0.25], [0.25, 0.5, 0.75]]",
        "[0.75, 0.5, 0.25]",
        "[true, true, true, true, 200]",
    ];
    assert_eq!(printed(script), wanted);
}

#[test]
fn code_without_variables_cannot_nest_this_past_the_limit() {
    let doubling: String =
        (0..30).map(|level| format!("fn f{level}() {{ this.f{0}(); this.f{0}() }} ", level + 1)).collect();
    for functions in [
        "fn f0() { loop { this = [this]; } }",
        "fn f0() { while this.push([this.pop()]) == () {} }",
        "fn f0() { for i in 0..1 << 40 { switch 1 { 1 => this = #{ next: take(this) } } } }",
        &format!("fn f0() {{ {} }}", "this = [[[take(this)]]]; ".repeat(1000)),
        &format!("{doubling} fn f30() {{ if this.push([this.pop()]) == () {{}} }}"),
    ] {
        assert_stopped(&format!("{functions} [].f0();"), "the limit of 64 levels");
    }
}

#[test]
fn code_with_this_keeps_its_values_and_the_places_of_its_errors() {
    let script = "fn none() {} fn twice() { this.push(1); `${this.len}`; this } print([none(), [0].twice()]);
        field(\"v\", 0); fn next(cell) { 7 } print(scenario(#{ until: 1, space: #{ size: [1] } }).run().values(\"v\"));";
    assert_eq!(printed(script), ["[(), [0, 1]]", "[7]"]);
    attempt("fn f() { this.push(1); loop { this.push(2); this.psuh(3); } } [].f();", "").expect(2, "model.rhai:1:50");
}

#[test]
fn a_range_may_end_at_the_last_integer() {
    let script = "field(\"n\", 0);
        fn turns(near) {
            let turns = 0;
            for k in range(near, 9223372036854775807, 5) { turns += 1; }
            for k in range(-near, -9223372036854775807, -6) { turns += 10; }
            for k in near..=9223372036854775807 { turns += 100; }
            turns
        }
        fn next(cell) { turns(9223372036854775800 + cell.n) }
        print([turns(9223372036854775800), scenario(#{ until: 1, space: #{ size: [1] } }).run().get(\"n\", 0)]);";
    assert_eq!(printed(script), ["[822, 822]"]);
}
