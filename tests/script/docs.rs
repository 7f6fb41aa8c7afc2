//! The examples in the docs: each listing is saved under the name in its first line, and each session is replayed.

use crate::command::Scratch;

fn replay(page: &str) -> Scratch {
    let (scratch, mut commands) = (Scratch::with(&[]), 0);
    for (language, text) in page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
        if language != "console" {
            scratch.write(text.lines().next().unwrap().trim_start_matches(['/', '#', ' ']), text);
            continue;
        }
        for (arguments, shown) in text.split("$ cellspace ").skip(1).map(|call| call.split_once('\n').unwrap()) {
            let ended = scratch.spawn(arguments).wait().expect(if shown.starts_with("error") { 2 } else { 0 }, "");
            let said = [ended.stdout, ended.stderr].concat();
            assert!(said.contains(shown.trim_end()), "{arguments}:\n{said}");
            commands += 1;
        }
    }
    assert!(commands > 1);
    scratch
}

#[test]
fn the_tutorial_runs_as_written() {
    let scratch = replay(include_str!("../../docs/start/tutorial.md"));
    assert_eq!(std::fs::read_to_string(scratch.path("runs/spreads/burned.csv")).unwrap().lines().count(), 10);
}

#[test]
fn the_pages_for_newcomers_run_as_written() {
    replay(include_str!("../../docs/start/concepts.md"));
    replay(include_str!("../../docs/start/idioms.md"));
}

#[test]
fn the_page_on_agents_runs_as_written() {
    replay(include_str!("../../docs/how-to/agents.md"));
}

#[test]
fn the_reference_runs_as_written() {
    let done = replay(include_str!("../../docs/reference/script-reference.md")).table("runs/queue/ports/done");
    let first = done.numbers("time")[0];
    assert_eq!(done.numbers("time")[..4], [0.0, 4.0, 8.0, 12.0].map(|later| first + later));
    assert_eq!(done.numbers("waited")[..4], [4.0, 6.0, 8.0, 10.0]);
}
