//! The commands in the manual.

use crate::support::Studio;

#[test]
fn the_page_on_pictures_works() {
    let studio = Studio::new();
    let calls = include_str!("../../docs/pictures.md").lines().filter_map(|line| line.strip_prefix("cellspace "));
    let said: Vec<String> = calls.map(|call| studio.call(&call.replace('\'', ""))).collect();
    assert!(said.iter().filter(|said| said.starts_with("Wrote ")).count() >= 6, "{said:?}");
}
