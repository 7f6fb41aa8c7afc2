//! Functions that give the same bits on every platform, which the standard library's do not promise.
//!
//! Arithmetic, `sqrt`, `abs` and rounding are exact everywhere and need no replacement.

pub use libm::{atan2, cos, log as ln, pow, sin, tan};

/// How many equal steps [`exp`] takes through each doubling.
const STEPS: usize = 256;

/// 2 to the power of each step, summed in fixed point so that no platform's rounding enters.
const POWERS: [f64; STEPS] = {
    const ONE: u128 = 1 << 62;
    const LN_2: u128 = 3_196_577_161_300_663_915;
    let (mut powers, mut step) = ([0.0; STEPS], 0);
    while step < STEPS {
        let (x, mut sum, mut term, mut n) = (LN_2 * step as u128 / STEPS as u128, 0, ONE, 1);
        while term > 0 {
            (sum, term, n) = (sum + term, term * x / ONE / n, n + 1);
        }
        powers[step] = sum as f64 / ONE as f64;
        step += 1;
    }
    powers
};

/// e to the power `x`, within two units in the last place. It uses no fused operation.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    if x.abs() > EXP_REACH { exp_near_the_ends(x) } else { exp_within_reach(x) }
}

/// How far from 0 [`exp_within_reach`] is right.
pub(crate) const EXP_REACH: f64 = 700.0;

/// It has no branch, so a loop over it vectorises.
#[inline(always)]
pub(crate) fn exp_within_reach(x: f64) -> f64 {
    /// Adding this leaves a number's nearest integer in its low bits.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    /// One step of ln 2 in two parts, the first short enough to multiply exactly.
    const STEP_HIGH: f64 = 45426.0 / 65536.0 / STEPS as f64;
    const STEP_LOW: f64 = 1.428_606_820_309_417_3e-6 / STEPS as f64;
    let shifted = x * (std::f64::consts::LOG2_E * STEPS as f64) + ROUNDER;
    let steps = shifted - ROUNDER;
    let rest = (x - steps * STEP_HIGH) - steps * STEP_LOW;
    let doublings = (shifted.to_bits() / STEPS as u64) << 52;
    let power = f64::from_bits(POWERS[shifted.to_bits() as usize % STEPS].to_bits().wrapping_add(doublings));
    let square = rest * rest;
    power + power * (rest + square * ((0.5 + rest * (1.0 / 6.0)) + square * (1.0 / 24.0)))
}

#[cold]
fn exp_near_the_ends(x: f64) -> f64 {
    libm::exp(x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn exp_is_within_two_units_of_the_reference() {
        let mut random = fastrand::Rng::with_seed(1);
        for scale in [1e-9, 1.0, 30.0, 745.0] {
            for _ in 0..20_000 {
                let x = (2.0 * random.f64() - 1.0) * scale;
                assert!(exp(x).to_bits().abs_diff(libm::exp(x).to_bits()) <= 2, "{x}");
            }
        }
    }

    #[test]
    fn exp_handles_the_ends() {
        assert_eq!([0.0, -800.0, 800.0].map(exp), [1.0, 0.0, f64::INFINITY]);
        assert_eq!([f64::NEG_INFINITY, f64::INFINITY].map(exp), [0.0, f64::INFINITY]);
        assert!(exp(f64::NAN).is_nan());
    }
}
