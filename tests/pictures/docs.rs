//! The commands of the gallery.

use crate::support::Studio;

#[test]
fn the_gallery_can_be_made_again() {
    let (studio, page) = (Studio::new(), include_str!("../../docs/start/gallery.md").replace("\\\n", " "));
    for call in page.lines().filter_map(|line| line.strip_prefix("cellspace ")) {
        // The start of each run is enough to show that the commands are right.
        let mut words: Vec<&str> = call.split_whitespace().collect();
        if let Some(flag) = words.iter().position(|word| ["--until", "--time"].contains(word)) {
            words.drain(flag..flag + 2);
        }
        words.extend(["--until", "2"].iter().filter(|_| call.starts_with("run ")));
        studio.call(&words.join(" ").replace('\'', ""));
    }
    for picture in page.split("](gallery/").skip(1).map(|rest| rest.split_once(')').unwrap().0) {
        assert!(studio.path(picture).is_file(), "no command makes {picture}");
    }
}
