//! The scenarios and commands in the manual.

use std::fs;
use std::path::{Path, PathBuf};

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
    follow("docs/reference/scenarios.md");
}

#[test]
fn the_page_on_landscapes_works() {
    follow("docs/how-to/landscapes.md");
}

#[test]
fn the_page_on_sweeps_works() {
    follow("docs/how-to/sweeps.md");
}

#[test]
fn the_page_on_semantics_works() {
    follow("docs/reference/semantics.md");
}

#[test]
fn the_readme_works() {
    follow("README.md");
}

#[test]
fn the_page_on_feedback_works() {
    follow("docs/how-to/feedback.md");
}

#[test]
fn the_page_on_golly_works() {
    follow("docs/start/golly.md");
}

#[test]
fn the_page_on_state_diagrams_works() {
    follow("docs/how-to/state-diagrams.md");
}

#[test]
fn the_page_on_cdpp_works() {
    follow("docs/start/cdpp.md");
}

fn pages_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let files = entries.flat_map(|path| if path.is_dir() { pages_under(&path) } else { vec![path] });
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// A page without its fenced blocks.
fn prose(page: &Path) -> String {
    fs::read_to_string(page).unwrap().split("```").step_by(2).collect()
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.chars().filter(|&letter| letter.is_alphanumeric() || letter == '-' || letter == '_').collect()
}

#[test]
fn every_link_leads_somewhere_and_the_index_lists_every_page() {
    let root = PathBuf::from(env!("CARGO_MANIFEST_DIR"));
    let (manual, index) = (pages_under(&root.join("docs")), root.join("docs/README.md"));
    let others = ["README.md", "CONTRIBUTING.md", "data/README.md"].map(|name| root.join(name));
    let (mut broken, mut listed) = (Vec::new(), vec![index.clone()]);
    for page in manual.iter().chain(&others) {
        let text = prose(page);
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, part) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.parent().unwrap().join(file) };
            let has_part = || prose(&target).lines().any(|line| line.starts_with('#') && anchor(line) == part);
            if !(target.exists() && (part.is_empty() || has_part())) {
                broken.push(format!("{}: {link}", page.display()));
            }
            if *page == index {
                listed.push(target);
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    let unlisted: Vec<_> = manual.iter().filter(|page| !listed.contains(page)).collect();
    assert!(unlisted.is_empty(), "{unlisted:#?}");
}
