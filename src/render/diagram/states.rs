//! A state diagram as SVG. Its states stand in a row, and each arrow has a level of its own: above the row, or below it
//! if it leads back.

use glam::{DVec2, dvec2};

use super::layout::{LINE, NOTE_SIZE, PAD, TITLE_SIZE, text_width};
use super::shortened;
use super::svg::{FAINT, INK, smoothed, text};
use crate::scenario::coupled::states::{Arrow, StateDiagram};

const STATE_HEIGHT: f64 = 46.0;
/// Between the ends of arrows on one state.
const PITCH: f64 = 16.0;
/// Between states, and before the first; the mark of the initial state fits in.
const GAP: f64 = 44.0;
pub(super) const ARROWHEAD: &str = "<marker id=\"to-state\" markerUnits=\"userSpaceOnUse\" markerWidth=\"9\" \
    markerHeight=\"8\" refX=\"9\" refY=\"4\" orient=\"auto\"><path d=\"M0 0L9 4L0 8Z\" fill=\"#30363d\"/></marker>\n";

pub(super) fn label(arrow: &Arrow) -> Vec<String> {
    arrow.label().iter().map(|line| shortened(line)).collect()
}

/// Draws a diagram from `corner`, and also returns the opposite one.
pub(super) fn draw(title: &str, diagram: &StateDiagram, corner: DVec2) -> (String, DVec2) {
    let is_above = |arrow: &Arrow| arrow.from <= arrow.to;
    let depth = |arrow: &Arrow| 14.0 + LINE * arrow.label().len().max(1) as f64;
    let above: f64 = diagram.arrows.iter().filter(|arrow| is_above(arrow)).map(depth).sum();
    let top = corner.y + 40.0 + above;
    let mut svg = text(title, corner + dvec2(0.0, 20.0), TITLE_SIZE, INK, " font-weight=\"bold\"");

    // For each state and side, how far the ends of arrows have come in from the left and from the right.
    let (mut taken, mut right) = (Vec::new(), corner.x);
    for (index, state) in diagram.states.iter().enumerate() {
        let ends = diagram.arrows.iter().flat_map(|arrow| [arrow.from, arrow.to]).filter(|&end| end == index).count();
        let time = shortened(&state.label());
        let width = text_width(&state.name, TITLE_SIZE).max(text_width(&time, NOTE_SIZE)).max(PITCH * ends as f64);
        let (left, width) = (right + GAP, width + 2.0 * PAD);
        svg += &format!(
            "<rect class=\"state\" x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{STATE_HEIGHT}\" ry=\"14\" \
             fill=\"#fff8e3\" stroke=\"#9a7414\"/>\n"
        );
        svg += &text(&state.name, dvec2(left + PAD, top + 20.0), TITLE_SIZE, INK, "");
        svg += &text(&time, dvec2(left + PAD, top + 36.0), NOTE_SIZE, FAINT, "");
        if index == diagram.initial {
            let start = dvec2(left - 28.0, top + STATE_HEIGHT / 2.0);
            svg += &format!("<circle cx=\"{:.1}\" cy=\"{:.1}\" r=\"4\" fill=\"#30363d\"/>\n", start.x, start.y);
            svg += &line(&[start, start.with_x(left)], false);
        }
        taken.push([[left + 4.0, left + width - 4.0]; 2]);
        right = left + width;
    }

    // Short arrows take the inner levels.
    let mut arrows: Vec<&Arrow> = diagram.arrows.iter().collect();
    arrows.sort_by_key(|arrow| arrow.from.abs_diff(arrow.to));
    let (mut reach, mut labels) = ([top, top + STATE_HEIGHT], String::new());
    for arrow in arrows {
        let side = usize::from(!is_above(arrow));
        let [from, to] = [arrow.from, arrow.to].map(|state| {
            // Left ends come in from the right, so that an outer arrow crosses no inner one's label there.
            let is_left_end = usize::from(state == arrow.from.min(arrow.to));
            taken[state][side][is_left_end] += [PITCH, -PITCH][is_left_end];
            dvec2(taken[state][side][is_left_end], top + STATE_HEIGHT * side as f64)
        });
        let level = reach[side] + [-18.0, 18.0][side];
        reach[side] += [-1.0, 1.0][side] * depth(arrow);
        svg += &line(&[from, from.with_y(level), to.with_y(level), to], arrow.on.is_none());
        let lines = label(arrow);
        let first = if side == 0 { level - 5.0 - LINE * (lines.len() as f64 - 1.0) } else { level + 13.0 };
        for (row, words) in (0..).zip(&lines) {
            let at = dvec2(from.x.min(to.x) + 6.0, first + LINE * f64::from(row));
            labels += &text(words, at, NOTE_SIZE, INK, " stroke=\"white\" stroke-width=\"4\" paint-order=\"stroke\"");
            right = right.max(at.x + text_width(words, NOTE_SIZE));
        }
    }
    (svg + &labels, dvec2(right, reach[1] + LINE))
}

fn line(points: &[DVec2], is_dashed: bool) -> String {
    let (path, dashes) = (smoothed(points), if is_dashed { " stroke-dasharray=\"6 4\"" } else { "" });
    format!(
        "<path d=\"{path}\" fill=\"none\" stroke=\"#30363d\" stroke-width=\"1.5\"{dashes} marker-end=\"url(#to-state)\"/>\n"
    )
}
