//! The manual: its examples work, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use crate::support::{Folder, in_repository, numbers};

/// The gallery's runs are long, so the tests of pictures shorten them. The figures are measured with optimised builds.
const NOT_FOLLOWED: [&str; 2] = ["gallery.md", "performance.md"];

/// The name of a listing: a comment in its first line, or the "`NAME`:" that ends the text before it.
fn file_name<'a>(before: &'a str, listing: &'a str) -> Option<&'a str> {
    let comment = ["// ", "# "].iter().find_map(|mark| listing.lines().next()?.strip_prefix(mark));
    let named = comment.or_else(|| before.trim_end().strip_suffix("`:")?.rsplit('`').next());
    named.filter(|name| name.contains('.') && !name.contains(' '))
}

/// Follows a page in a folder that has the shipped scenarios, and gives that folder and the number of commands.
/// Listings are saved, the commands of `sh` blocks succeed, and those of `console` blocks also say what is shown.
fn follow(page: &Path) -> (Folder, usize) {
    let (folder, mut commands) = (Folder::new(), 0);
    folder.copy("scenarios", "scenarios").copy("data", "data");
    let text = fs::read_to_string(page).unwrap().replace("\r\n", "\n").replace("\\\n", " ");
    for [before, block] in text.split("```").collect::<Vec<_>>().as_chunks().0 {
        let (language, content) = block.split_once('\n').unwrap();
        let calls: Vec<(&str, &str)> = match (language, file_name(before, content)) {
            ("sh", _) => content.lines().filter_map(|line| Some((line.strip_prefix("cellspace ")?, ""))).collect(),
            ("console", _) => {
                content.split("$ cellspace ").skip(1).map(|call| call.split_once('\n').unwrap()).collect()
            }
            (_, Some(name)) => {
                folder.write(name, content);
                continue;
            }
            ("toml" | "rhai", None) => panic!("a listing in {} has no name:\n{content}", page.display()),
            _ => continue,
        };
        for (call, shown) in calls {
            let status = if shown.starts_with("error") { 2 } else { 0 };
            let said = folder.ends_with(status, call.split(" # ").next().unwrap()).concat();
            let is_said = |part: &str| said.contains(part.trim_end());
            assert!(shown.split("...\n").all(is_said), "{}: {call}\n{said}", page.display());
            commands += 1;
        }
    }
    (folder, commands)
}

fn follow_all(folder: &str) {
    let mut pages = pages_under(Path::new(&in_repository(folder)));
    pages.retain(|page| !NOT_FOLLOWED.iter().any(|name| page.ends_with(name)));
    assert!(pages.iter().map(|page| follow(page).1).sum::<usize>() >= pages.len());
}

#[test]
fn the_readme_works() {
    assert!(follow(Path::new(&in_repository("README.md"))).1 > 2);
}

#[test]
fn the_first_pages_work() {
    follow_all("docs/start");
}

#[test]
fn the_how_to_pages_work() {
    follow_all("docs/how-to");
}

#[test]
fn the_reference_works() {
    follow_all("docs/reference");
}

#[test]
fn the_coupled_examples_send_what_they_should() {
    let follow = |page: &str| follow(Path::new(&in_repository(&format!("docs/{page}.md")))).0;
    let coupled = follow("how-to/coupled");
    assert_eq!(numbers(&coupled.table("runs/jobs/ports/done"), "time"), [3.0, 7.0, 11.0, 15.0, 19.0]);
    assert_eq!(numbers(&coupled.table("runs/factory/ports/store"), "time"), [10.0, 13.0, 16.0, 19.0]);
    assert_eq!(numbers(&follow("how-to/atomics").table("runs/queue/ports/done"), "waited")[..4], [4.0, 6.0, 8.0, 10.0]);
    assert_eq!(follow("how-to/continuous").table("runs/tank/ports/alarms").len(), 6);
    assert_eq!(follow("reference/components").table("runs/turns/ports/log").len(), 12);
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
