//! Random models of the event styles run the same in dense rounds, in lanes, as in sparse ones.

use glam::IVec3;

use super::effort;
use super::lanes::{Experiment, any_float, any_graph, any_topology};
use super::programs::Programs;
use crate::base::field::Value;
use crate::rules::form::Type::{self, Bool, Float, Int};

const FIELDS: &str = r#"field("i", 0); field("j", 0, #{ min: 0, max: 255 }); field("u", 0.0); field("v", 0.0);
    field("on", false); field("heard", per_neighbor(0.0));"#;
const OPENING: &str = "let i = cell.i; let j = cell.j; let u = cell.u; let v = cell.v;";

/// Writes values from the cell's fields, from `more`, and from a few things that only some cells share.
fn writer(random: &mut fastrand::Rng, more: &[(&str, Type)]) -> Programs {
    let particular = [("cell.uniform()", Float), ("cell.chance(0.5)", Bool), ("cell.elapsed", Float), ("cell.id", Int)];
    let some =
        particular.into_iter().chain([("cell.time", Float), ("cell.round", Int)]).filter(|_| random.u8(..3) == 0);
    let places: Vec<_> = some.chain(more.iter().copied()).map(|(name, of)| (name, of, false)).collect();
    Programs::new(random.u64(..), true).seeing(&places).seeing(&[("cell.on", Bool, false)])
}

fn any_multi(random: &mut fastrand::Rng) -> String {
    let clock = [("cell.is_imminent", Bool), ("cell.is_pending", Bool), ("min(cell.remaining, 9.0)", Float)];
    let mut acting = writer(random, &[("near", Int), ("cell.influencees.len", Int)]);
    let mut sending = writer(random, &[("far.index", Int), ("far.weight", Float), ("far.id", Int), ("near", Int)]);
    let taken = [("one.n", Int), ("one.b", Bool), ("one.weight", Float), ("one.producer", Int), ("at", Int)];
    let mut taking = writer(random, &[&clock[..], &taken, &[("cell.influencees.len", Int)]].concat());
    let mut waiting = writer(random, &[&clock[..], &[("near", Int)]].concat());
    let looks = [
        "let near = 1;",
        "let near = 0; for n in cell.neighbors { near += n.j & 3; }",
        "let near = 0; for n in cell.neighbors { if n.elapsed > 0.7 || n.is_boundary { near += n.i % 3; } }",
    ];
    let [before_acting, before_waiting] = [3, 2].map(|most| looks[random.usize(..most) * (4 - most)]);
    let suggestion = |writer: &mut Programs| {
        format!("#{{ n: {} % 5, x: {}, b: {} }}", writer.value(Int, 0), writer.value(Float, 0), writer.value(Bool, 1))
    };
    let calls = [
        format!("if {} {{ cell.suggest({}); }}", acting.value(Bool, 1), suggestion(&mut acting)),
        format!("if {} {{ cell.influencees.suggest({}); }}", acting.value(Bool, 1), suggestion(&mut acting)),
        format!(
            "for far in cell.influencees {{ if {} {{ far.suggest({}); }} }}",
            sending.value(Bool, 1),
            suggestion(&mut sending)
        ),
        format!(
            "if cell.influencees.len > 0 {{ cell.influencees[j % cell.influencees.len].suggest({}); }}",
            suggestion(&mut acting)
        ),
    ];
    format!(
        "{FIELDS}
        fn wakes_on_change() {{ {} }}
        fn time_advance(cell) {{ 
            {OPENING} {before_waiting}
            if {} {{ 1.0 }} else if cell.is_pending {{ cell.remaining }} else {{ 0.25 * (2 + j % 4) }}
        }}
        fn internal(cell) {{ {OPENING} {before_acting} {} }}
        fn react(cell, bag) {{
            {OPENING}
            for (one, at) in bag {{
                if one.is_own {{ cell.u = one.x; }} else {{ cell.heard[one.index] = one.x; }}
                if {} {{ cell.i += {}; cell.on = one.b; {} }}
            }}
            cell.j = (j + bag.len) % 256; cell.v = bag[j % bag.len].x;
        }}",
        random.u8(..4) == 0,
        waiting.value(Bool, 1),
        String::from_iter((0..3).map(|_| calls[random.usize(..calls.len())].as_str())),
        taking.value(Bool, 1),
        taking.value(Int, 0),
        ["", "break;"][random.usize(..2)],
    )
}

fn any_cell_devs(random: &mut fastrand::Rng) -> String {
    let heard = [("n.i", Int), ("n.j", Int), ("n.on", Bool), ("n.u", Float), ("n.weight", Float), ("n.elapsed", Float)];
    let mut hearing = writer(random, &heard);
    format!(
        "{FIELDS} delay_type(\"{}\"); {}
        fn delay(cell) {{ {OPENING} if {} {{ 0.5 }} else {{ 0.25 * (2 + j % 4) }} }}
        fn compute(cell) {{
            {OPENING}
            for n in cell.neighbors {{ if {} {{ cell.j = (cell.j + n.j) % 256; cell.u = {}; }} }}
            cell.on = {}; cell.i += j;
        }}",
        ["inertial", "transport", "hybrid"][random.usize(..3)],
        ["", "", "", "fn publishes(old, now) { old.j / 4 != now.j / 4 || now.on }"][random.usize(..4)],
        writer(random, &[]).value(Bool, 1),
        hearing.value(Bool, 2),
        hearing.value(Float, 1),
        writer(random, &[("cell.j", Int)]).value(Bool, 2),
    )
}

fn compare(write: fn(&mut fastrand::Rng) -> String, count: u64) {
    let (mut finished, mut in_lanes) = (0, 0);
    for seed in 0..count {
        let mut random = fastrand::Rng::with_seed(seed);
        let topology = if seed % 3 == 2 { any_graph(&mut random) } else { any_topology(&mut random) };
        let tile_size = [None, Some(IVec3::new(16, 8, 4)), Some(IVec3::new(8, 2, 1))][random.usize(..3)];
        let values = |most: Option<i64>| {
            let value = |_| most.map_or(any_float(&mut random, seed), |most| Value::Int(random.i64(0..=most)));
            (0..47).map(value).collect()
        };
        let initial = [Some(if seed % 3 == 0 { 34_000 } else { 9 }), Some(255), None, None, Some(1)].map(values).into();
        let (outcome, is_in_lanes) =
            Experiment { text: write(&mut random), topology, initial, steps: 2.0 }.run(tile_size);
        finished += u64::from(outcome.is_ok_and(|(_, transitions)| transitions.reaction > 0));
        in_lanes += u64::from(is_in_lanes);
    }
    assert!(finished > count / 3 && in_lanes > count / 3, "{finished} and {in_lanes} make a poor sample");
}

#[test]
fn random_multipdevs_models_in_lanes_agree_with_single_cells() {
    compare(any_multi, 24 * effort());
}

#[test]
fn random_cell_devs_models_in_lanes_agree_with_single_cells() {
    compare(any_cell_devs, 16 * effort());
}
