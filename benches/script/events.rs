//! multiPDEVS and Cell-DEVS scripts, most of whose cells act in each round, against a scalar loop for each.
//!
//! A loop sends nothing and keeps no clocks: each cell reads its neighbours, without a branch.

use crate::board::{Edge, Fields, Task, Window, sweep};
use crate::case::Case;
use crate::loops::{CROSS, MOORE, least, stencil, total};

#[rustfmt::skip]
pub const CASES: [Case; 6] = [
    Case { name: "pile", rules: "benches/rules/pile.rhai", fields: &["grains"], steps: 40, plain: pile,
        keys: "initial.grains = { uniform = [0, 7] }" },
    Case { name: "sandpile", rules: "scenarios/sandpile.rhai", fields: &["grains"], steps: 40, plain: sandpile,
        keys: "initial.grains = { uniform = [0, 7] }" },
    Case { name: "spill", rules: "benches/rules/spill.rhai", fields: &["ground", "water"], steps: 20, plain: spill,
        keys: "initial.ground = { uniform = [0, 1] }\ninitial.water = { uniform = [0, 1] }" },
    Case { name: "woken", rules: "benches/rules/woken.rhai", fields: &["alive"], steps: 20, plain: life,
        keys: "initial.alive = { value = true, probability = 0.35 }" },
    Case { name: "published", rules: "benches/rules/published.rhai", fields: &["alive"], steps: 20, plain: life,
        keys: "initial.alive = { value = 1, probability = 0.35 }" },
    Case { name: "sir", rules: "benches/rules/sir.rhai", fields: &["p", "s", "i", "r"], steps: 20, plain: sir,
        keys: "initial.s = 0.9\ninitial.i = { uniform = [0, 0.1] }" },
];

/// Visits one cell after another.
#[inline(always)]
fn one_by_one(width: usize, mut visit: impl FnMut(usize)) {
    for x in 0..width {
        // SAFETY: this is no instruction at all. It only keeps the compiler from vectorising the loop.
        unsafe { std::arch::asm!("", options(nomem, nostack, preserves_flags)) };
        visit(x);
    }
}

stencil!(pile(1, Zero), |window: u8, [next]| {
    let (own, near, next) = (window.row(0, [0; 3]), window.rows(0, CROSS), &mut next[..window.width]);
    one_by_one(
        window.width,
        #[inline(always)]
        |x| next[x] = own[x] - 4 * u8::from(own[x] >= 4) + total(near, x, |grains| u8::from(grains >= 4)),
    );
});

stencil!(sandpile(1, Zero), |window: i64, [next]| {
    let (own, near, next) = (window.row(0, [0; 3]), window.rows(0, CROSS), &mut next[..window.width]);
    one_by_one(
        window.width,
        #[inline(always)]
        |x| next[x] = own[x] - 4 * i64::from(own[x] >= 4) + total(near, x, |grains| i64::from(grains >= 4)),
    );
});

stencil!(spill(1, Wrapped), |window: f64, [next_ground, next]| {
    let (ground, water, next) = (window.row(0, [0; 3]), window.row(1, [0; 3]), &mut next[..window.width]);
    let (grounds, waters) = (window.rows(0, CROSS), window.rows(1, CROSS));
    if window.step == 1 {
        next_ground.copy_from_slice(ground);
    }
    one_by_one(
        window.width,
        #[inline(always)]
        |x| {
            let (level, mut gained) = (ground[x] + water[x], 0.0);
            for (grounds, waters) in grounds.iter().zip(&waters) {
                let rise = least(grounds[x] + waters[x] - level, waters[x]);
                gained += if rise > -water[x] { rise } else { -water[x] };
            }
            next[x] = water[x] + 0.2 * gained;
        },
    );
});

stencil!(life(1, Wrapped), |window: u8, [next]| {
    let (own, near, next) = (window.row(0, [0; 3]), window.rows(0, MOORE), &mut next[..window.width]);
    one_by_one(
        window.width,
        #[inline(always)]
        |x| next[x] = u8::from(total(near, x, |alive| alive) | own[x] == 3),
    );
});

stencil!(sir(1, Zero), |window: f64, [next_p, next_s, next_i, next_r]| {
    const NEAR: [[isize; 2]; 5] = [[0, -1], [-1, 0], [0, 0], [1, 0], [0, 1]];
    let (p, i, s, r) = (window.rows(0, NEAR), window.rows(2, NEAR), window.row(1, [0; 3]), window.row(3, [0; 3]));
    let [next_s, next_i, next_r] =
        [&mut next_s[..window.width], &mut next_i[..window.width], &mut next_r[..window.width]];
    if window.step == 1 {
        next_p.copy_from_slice(p[2]);
    }
    one_by_one(
        window.width,
        #[inline(always)]
        |x| {
            let load =
                i[0][x] * p[0][x] + i[1][x] * p[1][x] + i[2][x] * p[2][x] + i[3][x] * p[3][x] + i[4][x] * p[4][x];
            let (caught, cured) = (s[x] * 0.8713 * least(0.6129 * load / p[2][x], 1.0), i[2][x] * 0.1937);
            let r = ((r[x] + cured) * 1000.0).round() / 1000.0;
            let i = ((i[2][x] + caught - cured) * 1000.0).round() / 1000.0;
            (next_s[x], next_i[x], next_r[x]) = (1.0 - i - r, i, r);
        },
    );
});
