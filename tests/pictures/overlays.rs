//! One field over another, and the field that is shown when none is named.

use serde_json::json;

use crate::support::{BLUE, Color, RED, Studio, frames};

/// A walker goes round a ring of cells, past a wall, and leaves every aggregate as it was.
const RULES: &str = r#"
    neighborhood([[-1, 0]]); field("level", 1.0); field("wall", false); field("walker", false); field("water", 0.0);
    fn next(cell) { for other in cell.neighbors { cell.walker = other.walker; } }
"#;
const HALL: &str = "until = 2\nrules = 'hall.rhai'\nmodel.name = 'hall'\nspace.boundary = 'wrapped'\n[initial]\n\
    wall = { matrix = [[0, 0, 1, 1], [0, 0, 0, 0]] }\nwalker = { value = true, cells = [[0, 0]] }\n\
    water = { matrix = [[0, 0.5, 4, 8], [0, 0, 0, 0]] }";

fn hall(flags: &str) -> Studio {
    let studio = Studio::new();
    studio.write("hall.rhai", RULES);
    studio.record("run", HALL, flags);
    studio
}

fn top_row(studio: &Studio, flags: &str) -> Vec<Color> {
    studio.png(&format!("run --size 40 {flags}")).map()[0].iter().copied().step_by(10).collect()
}

#[test]
fn the_default_field_changes_even_if_its_aggregates_do_not() {
    for (flags, field) in [("", "walker"), ("--every 2", "walker"), ("--record final", "wall")] {
        let said = hall(flags).call("render run -o out.png");
        assert!(said.contains(&format!(": {field} at time 2")), "{flags}: {said}");
    }
}

#[test]
fn the_field_on_top_is_clear_where_it_has_its_background_value() {
    let (studio, green) = (hall(""), [0, 255, 0]);
    let plan = "--field wall --colors #00f,#0f0";
    assert_eq!(top_row(&studio, &format!("{plan} --over walker --over-colors #fff,#f00")), [BLUE, BLUE, RED, green]);
    let water = format!("{plan} --over water --over-colors #f00,#f00");
    assert_eq!(top_row(&studio, &water), [BLUE, [128, 0, 128], RED, RED]);
    assert_eq!(top_row(&studio, &format!("{water} --over-range 5:8")), [BLUE, BLUE, green, RED]);
    assert!(studio.call("render run -o out.gif --over walker").contains("walker over level"));
    assert!(studio.exits(2, "render run -o out.png --over walker --over-range 0:1").contains("--over-range"));
    assert!(studio.exits(2, "view run -o out.html --over waker").contains("did you mean `walker`?"));
}

#[test]
fn a_page_takes_the_colours_the_relief_and_the_field_on_top() {
    let studio = hall("");
    let mut space =
        studio.page("run --field water --colors #00f,#f00 --range 1:2 --over walker --relief water")[0].take();
    let opening = &space["fields"][space["firstField"].as_u64().unwrap() as usize];
    assert_eq!((&opening["name"], &opening["scale"]["range"]), (&json!("water"), &json!([1.0, 2.0])));
    assert_eq!(opening["scale"]["colors"][0], json!(BLUE));
    assert_eq!(space["fields"][space["onTop"]["field"].as_u64().unwrap() as usize]["name"], "walker");
    space["fields"][0]["film"] = space["lights"].take();
    let (level, lights) = (16.0, &frames(&space, 0)[0]);
    assert!(lights[1] > level && lights[7] < level, "{lights:?}");
}
