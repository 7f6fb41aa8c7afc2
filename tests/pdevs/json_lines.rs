//! A coupled model driven by another program.

use std::io::{BufRead, BufReader, Write};

use crate::command::{Scratch, shipped, text};

const RUN: [&str; 4] = ["run", "echo.toml", "--json-lines", "--overwrite"];

fn echo() -> Scratch {
    let scratch = Scratch::new();
    scratch.write(
        "echo.toml",
        "inputs.ask = { n = 'int', side = ['buy', 's\"ell'] }\noutputs = ['answer']\n\
         couplings = ['ask -> desk.in', 'desk.out -> answer']\ncomponents.desk = { atomic = 'relay', delay = 2 }",
    );
    scratch
}

#[test]
fn a_file_of_lines_is_run_to_its_end() {
    let scratch = echo();
    let input = "\u{feff}{\"port\": \"ask\", \"n\": 1}\r\n\n{\"time\": 1.5, \"port\": \"ask\", \"side\": \"s\\\"ell\"}\n{\"port\": \"ask\", \"n\": 3}";
    let output = scratch.call(&RUN, input);
    let expected = [
        r#"{"time":2.0,"port":"answer","n":1,"side":"buy"}"#,
        r#"{"time":3.5,"port":"answer","n":0,"side":"s\"ell"}"#,
        r#"{"time":3.5,"port":"answer","n":3,"side":"buy"}"#,
    ];
    assert_eq!(Vec::from_iter(text(&output.stdout).lines()), expected, "{}", text(&output.stderr));
    assert_eq!(scratch.rows("runs/echo/ports/answer", &["time", "n"]), ["2,1", "3.5,0", "3.5,3"]);
}

#[test]
fn another_program_can_step_the_model() {
    let scratch = echo();
    let mut child = scratch.command(&[&RUN[..], &["--until=15"]].concat()).spawn().unwrap();
    let (mut stdin, mut lines) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (number, time) in [(1, 5), (2, 10), (3, 15)] {
        writeln!(stdin, "{{\"port\": \"ask\", \"n\": {number}}}\n{{\"time\": {time}}}").unwrap();
        assert!(
            lines
                .next()
                .unwrap()
                .unwrap()
                .starts_with(&format!("{{\"time\":{}.0,\"port\":\"answer\",\"n\":{number}", time - 3))
        );
        assert_eq!(lines.next().unwrap().unwrap(), format!("{{\"time\":{time}.0}}"));
    }
    assert!(child.wait().unwrap().success());
}

#[test]
fn in_real_time_a_line_is_answered_while_stdin_stays_open() {
    let scratch = echo();
    let mut child = scratch.command(&[&RUN[..], &["--realtime=200"]].concat()).spawn().unwrap();
    let (mut stdin, mut lines) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    let mut last = 0.0;
    for number in 1..=3 {
        writeln!(stdin, "{{\"port\": \"ask\", \"n\": {number}}}").unwrap();
        let answer: serde_json::Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
        assert!(answer["n"] == number && answer["time"].as_f64().unwrap() > last + 2.0, "{answer}");
        last = answer["time"].as_f64().unwrap();
    }
    drop(stdin);
    assert!(child.wait().unwrap().success());
}

#[test]
fn lines_address_the_cells_of_a_space() {
    let scratch = Scratch::new();
    scratch.write(
        "echo.toml",
        "until = 1.01\ninputs = ['light']\noutputs = ['lit']\ncouplings = ['light -> forest.in', 'forest.out -> lit']\n\
         components.forest = { model.name = 'fire', space.size = [4, 4] }",
    );
    let output = scratch.call(&RUN, r#"{"time": 1, "port": "light", "x": 3, "y": 2, "heat": 400}"#);
    assert_eq!(text(&output.stdout), "{\"time\":1.01,\"port\":\"lit\",\"x\":3,\"y\":2,\"temperature\":700.0}\n");
    scratch.refuse(&RUN, r#"{"port": "light", "x": 3}"#, &["stdin:1", "`x`, `y`"]);
}

#[test]
fn the_example_in_the_docs_prints_what_they_say() {
    let page = include_str!("../../docs/how-to/realtime.md");
    let mut example = page.lines().skip_while(|line| !line.contains("$ echo"));
    let input = example.next().unwrap().split('\'').nth(1).unwrap();
    let output = Scratch::new().call(&["run", &shipped("scenarios/ball.toml"), "--json-lines", "--until=2"], input);
    assert_eq!(text(&output.stdout).trim(), example.next().unwrap().trim());
}

#[test]
fn wrong_lines_are_refused_by_number() {
    let scratch = echo();
    for (line, cause) in [
        ("hello", "one JSON object"),
        ("[1]", "one JSON object"),
        (r#"{"n": 1}"#, "`port`"),
        (r#"{"port": "aks"}"#, "did you mean `ask`?"),
        (r#"{"port": "ask", "m": 1}"#, "no field `m`"),
        (r#"{"port": "ask", "n": 1.5}"#, "whole number"),
        (r#"{"port": "ask", "n": null}"#, "whole number"),
        (r#"{"time": "soon"}"#, "must be a number"),
        (r#"{"time": 3}"#, "comes after a line for 4"),
        (&" ".repeat(2 << 20), "at most"),
    ] {
        scratch.refuse(&RUN, &format!("{{\"time\": 4}}\n{line}\n"), &["stdin:2", cause]);
    }
    scratch.refuse(&[&RUN[..], &["--checkpoint-every=1"]].concat(), "", &["cannot be read again"]);
}
