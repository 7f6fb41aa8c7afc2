//! The scenarios and commands in the manual.

use std::fs;

use crate::support::{Folder, in_repository};

/// Follows a page: blocks under a line that ends in "`NAME`:" are saved as that file, and `cellspace` lines are run.
fn follow(page: &str) {
    let folder = Folder::new();
    folder.copy("scenarios", "scenarios").copy("data", "data");
    let text = fs::read_to_string(in_repository(page)).unwrap().replace("\r\n", "\n");
    let (parts, mut calls) = (text.split("```").collect::<Vec<_>>(), 0);
    for [before, block] in parts.as_chunks().0 {
        let (language, content) = block.split_once('\n').unwrap();
        match before.trim_end().strip_suffix("`:").and_then(|start| start.rsplit('`').next()) {
            Some(name) if language != "sh" => drop(folder.write(name, content)),
            _ => assert_ne!(language, "toml", "a scenario in {page} has no name, so it is not run:\n{content}"),
        }
        for line in content.replace("\\\n", " ").lines().filter_map(|line| line.strip_prefix("cellspace ")) {
            folder.ok(line.split(" # ").next().unwrap());
            calls += 1;
        }
    }
    assert!(calls > 2, "{page}");
}

#[test]
fn the_page_on_scenarios_works() {
    follow("docs/scenarios.md");
}

#[test]
fn the_page_on_landscapes_works() {
    follow("docs/landscapes.md");
}

#[test]
fn the_page_on_sweeps_works() {
    follow("docs/sweeps.md");
}

#[test]
fn the_page_on_semantics_works() {
    follow("docs/semantics.md");
}

#[test]
fn the_readme_works() {
    follow("README.md");
}

#[test]
fn the_page_on_feedback_works() {
    follow("docs/feedback.md");
}

#[test]
fn the_page_on_golly_works() {
    follow("docs/golly.md");
}

#[test]
fn the_page_on_state_diagrams_works() {
    follow("docs/state-diagrams.md");
}

#[test]
fn the_page_on_cdpp_works() {
    follow("docs/cdpp.md");
}
