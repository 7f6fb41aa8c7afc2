//! The pixels of PNG and GIF files.

use crate::support::{BLUE, BLUE_RED, Image, RED, SOUP, Studio, WHITE, heat};

#[test]
fn each_cell_has_its_colour_in_the_picture_and_in_each_frame() {
    let studio = Studio::new();
    for (flags, every) in [("", 1), ("--every 3", 3)] {
        studio.record("run", SOUP, flags);
        let frames = studio.gif(&format!("run --size 80 {BLUE_RED}"));
        assert_eq!(frames.len(), 12 / every + 1);
        for (frame, time) in frames.iter().zip((0..).step_by(every)) {
            assert_eq!(frame.reds(2), studio.matrix(&format!("run --time {time}")), "{flags} at {time}");
        }
        assert!(frames[frames.len() - 1] == studio.png(&format!("run --size 80 {BLUE_RED}")));
    }
    let some = studio.gif(&format!("run --size 80 --from 3 --until 9 --frames 2 {BLUE_RED}"));
    let wanted = [3, 9].map(|time| studio.matrix(&format!("run --time {time}")));
    assert_eq!(some.iter().map(|frame| frame.reds(2)).collect::<Vec<_>>(), wanted);
}

#[test]
fn the_time_and_the_legend_are_drawn() {
    let studio = Studio::new();
    studio.record("still", &heat("size = [20, 20]", "1"), "--every 2");
    let frames = studio.gif("still --size 20");
    assert!(frames[0].map() == frames[1].map() && frames[0] != frames[1]);
    assert!(studio.png(&format!("still --size 20 {BLUE_RED}")).pixels.contains(&RED));
}

#[test]
fn numbers_run_along_the_colour_map_and_holes_stay_blank() {
    let studio = Studio::new();
    studio.write("in.csv", "10,15,20,-9\n");
    studio.record("run", &heat("", "{ file = 'in.csv', nodata = -9 }"), "--until 0");
    let colors = |flags: &str| {
        let image = studio.png(&format!("run --size 40 --region 0,0:3,0 {flags}"));
        image.map()[0].iter().copied().step_by(10).collect::<Vec<_>>()
    };
    assert_eq!(colors(BLUE_RED), [BLUE, [128, 0, 127], RED, WHITE]);
    assert_eq!(colors(&format!("{BLUE_RED} --range -5:15")), [[192, 0, 63], RED, RED, WHITE]);
    assert_eq!(colors("")[0], [0x44, 0x01, 0x54]);
}

#[test]
fn an_animation_has_one_range_for_all_frames() {
    let studio = Studio::new();
    studio.record("run", &heat("size = [5, 5]", "[0, { value = 9, cells = [[2, 2]] }]"), "");
    let frames = studio.gif(&format!("run --size 20 {BLUE_RED}"));
    assert_eq!(frames.iter().map(|frame| frame.reds(4)[2][2]).collect::<Vec<_>>(), [1.0, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn a_lone_glider_survives_scaling_down_and_leaves_no_trail() {
    let studio = Studio::new();
    let scenario = "until = 80\n[model]\nname = 'life'\n[space]\nsize = [320, 320]\n\
        [initial]\nstate = { rle = 'bo$2bo$3o!', at = [103, 53] }\n[record]\nskip_background = true";
    for flags in ["", "--every 80"] {
        studio.record("run", scenario, flags);
        let frames = studio.gif(&format!("run --size 32 --frames 2 {BLUE_RED}"));
        let lit = |frame: &Image| (0..).zip(frame.reds(1).concat()).filter(|at| at.1 > 0.0).map(|at| at.0).collect();
        assert_eq!(frames.iter().map(lit).collect::<Vec<Vec<i32>>>(), [[5 * 32 + 10], [7 * 32 + 12]]);
    }
}

#[test]
fn a_line_of_cells_is_drawn_with_time_running_down() {
    let studio = Studio::new();
    let rule = "field(\"on\", false);\nfn next(cell) { let on = 0; for other in cell.neighbors { if other.on { on += 1; } } \
        cell.on = on == 1; }";
    studio.write("ninety.rhai", rule);
    let scenario = "until = 15\nrules = 'ninety.rhai'\n[model]\nname = 'ninety'\n[space]\nsize = [33]\n\
        [initial]\non = { value = true, cells = [[16]] }";
    studio.record("run", scenario, "");
    // Rule 90 draws the odd numbers in Pascal's triangle.
    let is_on = |time: i32, x: i32| (x + time) % 2 == 0 && x.abs() <= time && ((x + time) / 2) & !time == 0;
    let wanted: Vec<Vec<f64>> = (0..16).map(|time| (-16..=16).map(|x| is_on(time, x).into()).collect()).collect();
    assert_eq!(studio.png(&format!("run --size 66 {BLUE_RED}")).reds(2), wanted);
    let frames = studio.gif(&format!("run --size 66 {BLUE_RED}"));
    assert_eq!((frames[15].reds(2), frames[3].reds(2).concat().iter().sum::<f64>()), (wanted, 9.0));
}

/// After a step of heat, the neighbours of a hot cell are warm. They must be just the hexagons that touch it.
#[test]
fn hexagons_touch_their_six_neighbours() {
    let studio = Studio::new();
    for (origin, hot) in [("[0, 0]", "[2, 1]"), ("[0, 0]", "[3, 2]"), ("[-3, -1]", "[0, 0]"), ("[-3, -1]", "[-1, 1]")] {
        let space = format!("size = [6, 4]\nhexagonal = true\norigin = {origin}");
        studio.record("run", &heat(&space, &format!("[0, {{ value = 1, cells = [{hot}] }}]")), "--until 1");
        let [before, after] =
            [0, 1].map(|time| studio.png(&format!("run --time {time} --size 240 --range 0:0.01 {BLUE_RED}")));
        let on_map = |at: &usize| at % before.width < 270;
        let hot: Vec<usize> = (0..before.pixels.len()).filter(on_map).filter(|&at| before.pixels[at] == RED).collect();
        let mean =
            |part: &dyn Fn(usize) -> usize| hot.iter().map(|&at| part(at) as f64).sum::<f64>() / hot.len() as f64;
        let (x, y) = (mean(&|at| at % before.width), mean(&|at| at / before.width));
        for angle in (0..6).map(|sixth| f64::from(sixth * 60).to_radians()) {
            let at = (y + 40.0 * angle.sin()) as usize * before.width + (x + 40.0 * angle.cos()) as usize;
            assert_eq!((before.pixels[at], after.pixels[at]), (BLUE, RED), "{origin} at {angle}");
        }
        let warm = (0..after.pixels.len()).filter(on_map).filter(|&at| after.pixels[at] == RED).count();
        assert_eq!((warm as f64 / hot.len() as f64).round(), 7.0);
    }
}

#[test]
fn each_cell_of_a_graph_is_drawn_whatever_its_size() {
    let studio = Studio::new();
    for cells in [1, 12, 1500] {
        let edges: String = (0..cells).map(|cell| format!("c{cell},c{}\n", (cell + 1) % cells)).collect();
        studio.write("ring.csv", &format!("from,to\n{edges}"));
        studio.record("run", &heat("edges = 'ring.csv'", "[0, { value = 1, cells = ['c0'] }]"), "--until 0");
        let area = |range: &str| {
            let image = studio.png(&format!("run --size 400 --range {range} {BLUE_RED}"));
            image.pixels.iter().filter(|&&pixel| pixel == RED).count() as f64
        };
        let (none, one, all) = (area("5:6"), area("0:1"), area("-2:-1"));
        let drawn = (all - none) / (one - none);
        assert!((drawn / f64::from(cells) - 1.0).abs() < if cells > 12 { 1e-9 } else { 0.04 }, "{drawn} of {cells}");
    }
}

#[test]
fn relief_lights_the_slopes_that_face_the_top_left() {
    let studio = Studio::new();
    studio.record("run", &heat("", "{ matrix = [[0, 1, 2, 1, 0], [0, 1, 2, 1, 0]] }"), "--until 0");
    let image = studio.png("run --size 20 --colors #888,#888 --relief temperature");
    let [west, ridge, east] = [4, 8, 12].map(|x| image.map()[0][x][0]);
    assert!(west > ridge && ridge == 0x88 && east < ridge);
}
