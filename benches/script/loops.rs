//! Each rule of `benches/rules` as a loop of its own, written so that the compiler vectorises it.
#![expect(clippy::needless_range_loop, reason = "indices into slices of one length let bounds checks fall away")]

use crate::board::{Edge, Fields, Task, Window, fill, fill_all, sweep};

pub const MOORE: [[isize; 2]; 8] = [[-1, -1], [0, -1], [1, -1], [-1, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];
pub const CROSS: [[isize; 2]; 4] = [[0, -1], [-1, 0], [1, 0], [0, 1]];

/// The first uniform draw of a cell at a step, from seed 0: Philox, with a lane of 64 bits for each word.
#[inline(always)]
fn uniform(cell: usize, step: usize) -> f64 {
    const TRANSITION: u64 = 3 << 29;
    let (low, key, tick) =
        (|word: u64| word & 0xffff_ffff, rand_philox::splitmix64(0) ^ TRANSITION, step as u64 * 1_000_000);
    let mut words = [cell as u64, 0, tick, tick >> 32];
    macro_rules! rounds {
        ($($round:literal)+) => {$(
            let (first, second) = (low(words[0]) * 0xD251_1F53, low(words[2]) * 0xCD9E_8D57);
            let keys = [low(key) + $round * 0x9E37_79B9, (key >> 32) + $round * 0xBB67_AE85];
            words = [second >> 32 ^ words[1] ^ keys[0], second, first >> 32 ^ words[3] ^ keys[1], first];
        )+};
    }
    rounds!(0 1 2 3 4 5 6 7 8 9);
    f64::from_bits(1_f64.to_bits() | (low(words[0]) | words[1] << 32) >> 12) - 1.0
}

/// Good to about twelve digits between -700 and 700, with no table and no branch.
#[inline(always)]
fn exp(x: f64) -> f64 {
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let rest = x - (shifted - ROUNDER) * std::f64::consts::LN_2;
    let mut sum = 1.0;
    for term in [10.0, 9.0, 8.0, 7.0, 6.0, 5.0, 4.0, 3.0, 2.0, 1.0] {
        sum = 1.0 + sum * (rest * (1.0 / term));
    }
    f64::from_bits(sum.to_bits().wrapping_add(shifted.to_bits() << 52))
}

#[inline(always)]
pub fn total<T: Copy, S: std::ops::Add<Output = S>, const N: usize>(
    rows: [&[T]; N],
    x: usize,
    term: impl Fn(T) -> S,
) -> S {
    let mut sum = term(rows[0][x]);
    for index in 1..N {
        sum = sum + term(rows[index][x]);
    }
    sum
}

#[inline(always)]
pub fn least(x: f64, y: f64) -> f64 {
    if x < y { x } else { y }
}

/// Defines a loop from its reach, its edges, and the code for a row.
macro_rules! stencil {
    ($name:ident($reach:expr, $edge:ident), |$window:ident: $number:ty, $next:pat_param| $row:block) => {
        pub fn $name(task: Task) -> (f64, Fields) {
            sweep(
                task,
                ($reach, Edge::$edge),
                #[inline(always)]
                |$window: Window<'_, $number>, $next| $row,
            )
        }
    };
}
pub(crate) use stencil;

stencil!(life(1, Wrapped), |window: u8, [next]| {
    let (own, near) = (window.row(0, [0; 3]), window.rows(0, MOORE));
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| u8::from(total(near, x, |alive| alive) | own[x] == 3),
    );
});

stencil!(cyclic(3, Wrapped), |window: u8, [next]| {
    let (own, mut sums) = (window.row(0, [0; 3]), [[0_u8; 1024]; 2]);
    let [mut ahead, mut more] = sums.each_mut().map(|sums| &mut sums[..window.width]);
    for dy in -3..=3 {
        let near = window.rows(0, [[-3, dy], [-2, dy], [-1, dy], [0, dy], [1, dy], [2, dy], [3, dy]]);
        let before = &ahead[..window.width];
        fill(
            more,
            window.width,
            #[inline(always)]
            |x| before[x] + total(near, x, |color| u8::from(color == (own[x] + 1) & 7)),
        );
        std::mem::swap(&mut ahead, &mut more);
    }
    let ahead = &ahead[..window.width];
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| (own[x] + u8::from(ahead[x] >= 5)) & 7,
    );
});

stencil!(brain(1, Zero), |window: u8, [next]| {
    let (own, near) = (window.row(0, [0; 3]), window.rows(0, MOORE));
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| {
            let fires = (own[x] == 0) & (total(near, x, |phase| phase & 1) == 2);
            u8::from(fires) | (own[x] & 1) << 1
        },
    );
});

stencil!(sand(1, Zero), |window: i64, [next]| {
    let (own, near) = (window.row(0, [0; 3]), window.rows(0, CROSS));
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| own[x] - 4 * i64::from(own[x] >= 4) + total(near, x, |grains| i64::from(grains >= 4)),
    );
});

stencil!(forest(1, Wrapped), |window: u8, [next]| {
    let (own, near, mut draws) = (window.row(0, [0; 3]), window.rows(0, CROSS), [0.0; 1024]);
    fill(
        &mut draws,
        window.width,
        #[inline(always)]
        |x| uniform(window.y * window.width + x, window.step),
    );
    let draws = &draws[..window.width];
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| {
            let catches = (total(near, x, |cover| cover & 2) > 0) | (draws[x] < 0.0001);
            u8::from((own[x] == 0) & (draws[x] < 0.02)) | (u8::from(own[x] == 1) * (1 + u8::from(catches)))
        },
    );
});

// Only every other cell draws, and the nine chances are worked out beforehand.
stencil!(ising(1, Wrapped), |window: i8, [next]| {
    let (own, near, mut draws) = (window.row(0, [0; 3]), window.rows(0, CROSS), [0.0; 512]);
    let (first, chances) = ((window.y + window.step) % 2, [0.0, 1.0, 2.0, 3.0, 4.0].map(|cost| exp(-2.0 * cost / 2.2)));
    fill(
        &mut draws,
        window.width / 2,
        #[inline(always)]
        |x| uniform(window.y * window.width + 2 * x + first, window.step),
    );
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| (own[x] * total(near, x, |spin| spin)).max(0),
    );
    for ((next, own), draw) in next.as_chunks_mut::<2>().0.iter_mut().zip(own.as_chunks::<2>().0).zip(draws) {
        let flips = draw < chances[next[first] as usize];
        *next = *own;
        next[first] *= 1 - 2 * i8::from(flips);
    }
});

stencil!(hexagons(1, Wrapped), |window: f64, [next]| {
    let (own, odd) = (window.row(0, [0; 3]), (window.y % 2) as isize);
    let near = window.rows(0, [[odd - 1, -1], [odd, -1], [-1, 0], [1, 0], [odd - 1, 1], [odd, 1]]);
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| own[x] + 0.1 * total(near, x, |heat| heat - own[x]),
    );
});

stencil!(cube(1, Zero), |window: f64, [next]| {
    let (own, [a, b, c, d]) = (window.row(0, [0; 3]), window.rows(0, CROSS));
    let near = [window.row(0, [0, 0, -1]), a, b, c, d, window.row(0, [0, 0, 1])];
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| own[x] + 0.1 * total(near, x, |heat| heat - own[x]),
    );
});

// The second field is 1 where there is a cell.
stencil!(islands(1, Zero), |window: f64, [next, still_there]| {
    let (own, near, there) = (window.row(0, [0; 3]), window.rows(0, CROSS), window.rows(1, CROSS));
    let is_there = window.row(1, [0; 3]);
    if window.step == 1 {
        still_there.copy_from_slice(is_there);
    }
    fill(
        next,
        window.width,
        #[inline(always)]
        |x| {
            let mut flow = 0.0;
            for index in 0..4 {
                flow += there[index][x] * (near[index][x] - own[x]);
            }
            (own[x] + 0.1 * flow) * is_there[x]
        },
    );
});

stencil!(gray_scott(1, Wrapped), |window: f64, [next_u, next_v]| {
    let (u, v, near_u, near_v) =
        (window.row(0, [0; 3]), window.row(1, [0; 3]), window.rows(0, CROSS), window.rows(1, CROSS));
    fill(
        next_u,
        window.width,
        #[inline(always)]
        |x| u[x] + (0.16 * total(near_u, x, |near| near - u[x]) - u[x] * (v[x] * v[x]) + 0.037 * (1.0 - u[x])),
    );
    fill(
        next_v,
        window.width,
        #[inline(always)]
        |x| v[x] + (0.08 * total(near_v, x, |near| near - v[x]) + u[x] * (v[x] * v[x]) - (0.037 + 0.06) * v[x]),
    );
});

stencil!(flood(1, Wrapped), |window: f64, next| {
    let ([ground, water], [soil, deepest]) =
        ([window.row(0, [0; 3]), window.row(1, [0; 3])], [window.row(2, [0; 3]), window.row(3, [0; 3])]);
    let (worn, grounds, waters) = (window.row(4, [0; 3]), window.rows(0, CROSS), window.rows(1, CROSS));
    fill_all(
        next,
        window.width,
        #[inline(always)]
        |x| {
            let (level, mut gained, mut lost) = (ground[x] + water[x], 0.0, 0.0);
            for index in 0..4 {
                let fall = grounds[index][x] + waters[index][x] - level;
                gained += if fall > 0.0 { least(fall, waters[index][x]) } else { 0.0 };
                lost += if fall > 0.0 { 0.0 } else { least(-fall, water[x]) };
            }
            let wet = water[x] + (0.2 * (gained - lost) + 0.001);
            let soaked = if soil[x] < 1.0 { least(wet, 0.01 / (1.0 + soil[x])) } else { 0.0 };
            let wear = if lost > 0.1 { 0.01 * f64::sqrt(lost) } else { 0.0 };
            [ground[x], wet - soaked, soil[x] + soaked, -least(-deepest[x], soaked - wet), worn[x] + wear]
        },
    );
});

stencil!(fluid(1, Wrapped), |window: f64, next| {
    const STEPS: [[isize; 2]; 9] = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1], [1, 1], [-1, 1], [-1, -1], [1, -1]];
    let mut arriving = [window.row(0, [0; 3]); 9];
    for k in 0..9 {
        arriving[k] = window.row(k, [-STEPS[k][0], -STEPS[k][1], 0]);
    }
    fill_all(
        next,
        window.width,
        #[inline(always)]
        |x| {
            let mut f = [0.0; 9];
            for k in 0..9 {
                f[k] = arriving[k][x];
            }
            let density = total(arriving, x, |part| part);
            let u = (f[1] - f[3] + f[5] - f[6] - f[7] + f[8]) / density;
            let v = (f[2] - f[4] + f[5] + f[6] - f[7] - f[8]) / density;
            let (still, alongs) = (1.0 - 1.5 * (u * u + v * v), [0.0, u, v, -u, -v, u + v, v - u, -u - v, u - v]);
            for k in 0..9 {
                let share = if k == 0 {
                    4.0 / 9.0
                } else if k < 5 {
                    1.0 / 9.0
                } else {
                    1.0 / 36.0
                };
                f[k] += 0.8 * (share * density * (still + alongs[k] * (3.0 + 4.5 * alongs[k])) - f[k]);
            }
            f
        },
    );
});

pub fn lenia(task: Task) -> (f64, Fields) {
    const BLOCK: usize = 32;
    let weight = |dx: isize, dy: isize| {
        if (dx, dy) == (0, 0) { 0.0 } else { exp(-0.5 * ((dx as f64).hypot(dy as f64) - 3.0).powi(2)) }
    };
    let weights: [[f64; 11]; 11] =
        std::array::from_fn(|y| std::array::from_fn(|x| weight(x as isize - 5, y as isize - 5)));
    let scale = 1.0 / weights.as_flattened().iter().sum::<f64>();
    sweep(
        task,
        (5, Edge::Wrapped),
        #[inline(always)]
        |window: Window<'_, f64>, [next]| {
            for (first, next) in (0..).step_by(BLOCK).zip(next.as_chunks_mut::<BLOCK>().0) {
                let mut sensed = [0.0; BLOCK];
                for (dy, weights) in (-5..).zip(&weights) {
                    let span = window.span::<{ BLOCK + 10 }>(first as isize - 5, dy);
                    for dx in 0..11 {
                        for x in 0..BLOCK {
                            sensed[x] += weights[dx] * span[dx + x];
                        }
                    }
                }
                *next = sensed;
            }
            for (next, own) in next.iter_mut().zip(window.row(0, [0; 3])) {
                let off = (*next * scale - 0.3) * 10.0;
                *next = least(-least(-(own + 0.1 * (2.0 * exp(-0.5 * off * off) - 1.0)), 0.0), 1.0);
            }
        },
    )
}
