//! Larger than Life: birth and survival by the count of live cells in a wide neighbourhood.

use glam::IVec2;

use super::{GollyRule, SETTLE};

const FORM: &str = "a Larger than Life rule is written as in R5,C0,M1,S34..58,B34..45,NM or 5,34,45,34,58";
const LONGEST_RANGE: u32 = 500;
/// From this range on, a square is faster to count by rows and then by columns.
const LEAST_SPLIT_RANGE: i32 = 3;

/// `is_plain` allows for counting in two passes, which holes and sides with values would upset.
pub(super) fn parse(text: &str, is_plain: bool) -> Result<GollyRule, String> {
    let text = text.to_uppercase().replace(' ', "");
    let (numbers, shape) = match text.replace("..", ",").split(',').collect::<Vec<_>>()[..] {
        [range, born_from, born_to, from, to] => {
            ([range, "0", "1", from, to, born_from, born_to].map(|number| number.parse().ok()), 'M')
        }
        [range, states, middle, from, to, born_from, born_to, shape @ ("NM" | "NN" | "NC")] => {
            let keyed =
                [("R", range), ("C", states), ("M", middle), ("S", from), ("", to), ("B", born_from), ("", born_to)];
            (keyed.map(|(key, part)| part.strip_prefix(key)?.parse::<u32>().ok()), char::from(shape.as_bytes()[1]))
        }
        _ => return Err(FORM.to_owned()),
    };
    let [Some(range), Some(states), Some(middle @ 0..=1), Some(from), Some(to), Some(born_from), Some(born_to)] =
        numbers
    else {
        return Err(FORM.to_owned());
    };
    if !(1..=LONGEST_RANGE).contains(&range) || states > 256 {
        return Err(format!("a Larger than Life rule has a range from 1 to {LONGEST_RANGE}, and at most 256 states"));
    }
    let range = range as i32;
    let is_split = is_plain && shape == 'M' && range >= LEAST_SPLIT_RANGE;
    let is_near = |offset: &IVec2| match shape {
        _ if *offset == IVec2::ZERO => false,
        'N' => offset.abs().element_sum() <= range,
        'C' => offset.length_squared() <= range * (range + 1),
        _ => !is_split || offset.x == 0 || offset.y == 0,
    };
    let square = (-range..=range).flat_map(|y| (-range..=range).map(move |x| IVec2::new(x, y)));
    let count = match is_split {
        true => {
            "field(\"in_row\", 0, #{ min: 0, max: 2 * RANGE + 1, recorded: false });
phases([\"count_row\", \"decide\"]);
fn count_row(cell) {
    let alive = if cell.state == 1 { 1 } else { 0 };
    for near in cell.neighbors { if near.dy == 0 && near.state == 1 { alive += 1; } }
    cell.in_row = alive;
}
fn decide(cell) {
    let alive = cell.in_row;
    for near in cell.neighbors { if near.dx == 0 { alive += near.in_row; } }"
        }
        false => {
            "fn next(cell) {
    let alive = if cell.state == 1 { 1 } else { 0 };
    for near in cell.neighbors { if near.state == 1 { alive += 1; } }"
        }
    };
    // The count includes the cell itself.
    let [from, to] = [from, to].map(|limit| u64::from(limit) + u64::from(1 - middle));
    let functions = format!(
        "const RANGE = {range};\n{count}
    let is_born = alive >= {born_from} && alive <= {born_to};
    let survives = alive >= {from} && alive <= {to};
    settle(cell, if cell.state == 1 {{ survives }} else {{ is_born }});\n}}{SETTLE}"
    );
    Ok(GollyRule::counting(states.max(2) as u16, square.filter(is_near).collect(), functions))
}
