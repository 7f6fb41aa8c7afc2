//! Functions that give the same bits on every platform, which the standard library's do not promise.
//!
//! Arithmetic, `sqrt`, `abs` and rounding are exact everywhere and need no replacement.

pub use libm::{atan2, cos, log as ln, pow, sin, tan};

/// e to the power `x`, within two units in the last place.
///
/// It has no branch, table or fused operation, so loops that call it vectorise and keep their bits.
#[inline(always)]
pub fn exp(x: f64) -> f64 {
    /// Adding this leaves a number's nearest integer in its low bits.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    /// ln 2 in two parts, the first short enough to multiply exactly.
    const LN_2_HIGH: f64 = 45426.0 / 65536.0;
    const LN_2_LOW: f64 = 1.428_606_820_309_417_3e-6;
    /// 1/2!, 1/3!, and so on.
    const C: [f64; 12] = {
        let (mut terms, mut factorial, mut n) = ([0.0; 12], 1.0, 0);
        while n < terms.len() {
            factorial *= (n + 2) as f64;
            terms[n] = 1.0 / factorial;
            n += 1;
        }
        terms
    };
    let x = x.clamp(-750.0, 710.0);
    let shifted = x * std::f64::consts::LOG2_E + ROUNDER;
    let doublings = shifted - ROUNDER;
    let r = (x - doublings * LN_2_HIGH) - doublings * LN_2_LOW;
    let r2 = r * r;
    let r4 = r2 * r2;
    let four_terms = |n: usize| (C[n] + C[n + 1] * r) + (C[n + 2] + C[n + 3] * r) * r2;
    let near_one = 1.0 + (r + r2 * (four_terms(0) + r4 * (four_terms(4) + r4 * four_terms(8))));
    // Two factors reach the subnormal numbers and infinity, which one cannot.
    let biased = shifted.to_bits().wrapping_sub(ROUNDER.to_bits()).wrapping_add(2 * 1023);
    let half = biased >> 1;
    near_one * f64::from_bits(half << 52) * f64::from_bits((biased - half) << 52)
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
