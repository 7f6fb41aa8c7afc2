//! Sums of floats without rounding, so that the result does not depend on the order of the terms.

use serde::{Deserialize, Serialize};

const DIGIT_BITS: u32 = 32;
/// Enough for the largest float taken 2^64 times, and a sign.
const DIGITS: usize = 70;
const FRACTION_BITS: u32 = 52;
/// Halves of this many significands, each shifted by less than a window, add up within 63 bits.
const TOGETHER: usize = 1024;
const WINDOW_BITS: u32 = 21;
/// Floats of more different sizes than so many windows hold are added one by one.
const MOST_WINDOWS: u32 = 4;
/// The bit at which an infinity or NaN would start.
const BEYOND: u32 = 0x7fe;

/// A fixed-point number in units of the smallest subnormal float. Digits may overflow their 32 bits until it is read.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct ExactSum {
    digits: Vec<i128>,
    /// The sum of the infinite and NaN terms.
    beyond: f64,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self { digits: vec![0; DIGITS], beyond: 0.0 }
    }
}

/// A finite float as a signed whole number and the bit at which it starts.
#[inline(always)]
fn split(value: f64) -> (i64, u32) {
    let bits = value.to_bits();
    let exponent = (bits >> FRACTION_BITS) as u32 & 0x7ff;
    let magnitude = (bits & ((1 << FRACTION_BITS) - 1) | u64::from(exponent > 0) << FRACTION_BITS) as i64;
    (if value.is_sign_negative() { -magnitude } else { magnitude }, exponent.max(1) - 1)
}

impl ExactSum {
    #[inline(always)]
    pub(super) fn add_all(&mut self, values: &[f64]) {
        for values in values.chunks(TOGETHER) {
            let (mut lowest, mut highest) = (BEYOND, 0);
            for &value in values {
                let bit = split(value).1;
                (lowest, highest) = (lowest.min(if value == 0.0 { BEYOND } else { bit }), highest.max(bit));
            }
            if highest == BEYOND || highest >= lowest + MOST_WINDOWS * WINDOW_BITS {
                self.add_one_by_one(values);
                continue;
            }
            for start in (lowest..highest + 1).step_by(WINDOW_BITS as usize) {
                let (mut high, mut low) = (0, 0);
                for &value in values {
                    let (whole, bit) = split(value);
                    let shift = u64::from(bit.wrapping_sub(start));
                    let whole = if shift < WINDOW_BITS.into() { whole } else { 0 };
                    high += (whole >> DIGIT_BITS) << (shift % 64);
                    low += (whole & ((1 << DIGIT_BITS) - 1)) << (shift % 64);
                }
                self.add_at(high, start + DIGIT_BITS);
                self.add_at(low, start);
            }
        }
        self.carry();
    }

    /// Neighbours mostly share an exponent, and then their significands add up in a register.
    fn add_one_by_one(&mut self, values: &[f64]) {
        let (mut run, mut run_bit) = (0, 0);
        for &value in values {
            if !value.is_finite() {
                self.beyond += value;
                continue;
            }
            let (whole, bit) = split(value);
            if bit != run_bit && whole != 0 {
                self.add_at(std::mem::take(&mut run), run_bit);
                run_bit = bit;
            }
            run += whole;
        }
        self.add_at(run, run_bit);
    }

    pub(super) fn add_copies(&mut self, value: f64, copies: u64) {
        if value.is_finite() {
            let (whole, bit) = split(value);
            let product = i128::from(whole) * i128::from(copies);
            self.add_at(product as i64 & i64::MAX, bit);
            self.add_at((product >> 63) as i64, bit + 63);
        } else if copies > 0 {
            self.beyond += value;
        }
    }

    #[inline]
    fn add_at(&mut self, whole: i64, bit: u32) {
        self.digits[(bit / DIGIT_BITS) as usize] += i128::from(whole) << (bit % DIGIT_BITS);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.digits.iter_mut().zip(&other.digits).for_each(|(digit, more)| *digit += more);
        self.beyond += other.beyond;
    }

    /// Takes out terms that were added. That fails unless they are finite.
    pub(super) fn remove(&mut self, part: &Self) -> Option<()> {
        self.digits.iter_mut().zip(&part.digits).for_each(|(digit, less)| *digit -= less);
        part.beyond.is_finite().then_some(())
    }

    /// Leaves 32 bits in each digit but the last, which has the sign.
    fn carry(&mut self) {
        for place in 0..DIGITS - 1 {
            self.digits[place + 1] += self.digits[place] >> DIGIT_BITS;
            self.digits[place] &= (1 << DIGIT_BITS) - 1;
        }
    }

    /// The float nearest to the sum; ties go to the even one.
    pub(super) fn rounded(mut self) -> f64 {
        if !self.beyond.is_finite() {
            return if self.beyond.is_nan() { f64::NAN } else { self.beyond };
        }
        self.carry();
        let negative = self.digits[DIGITS - 1] < 0;
        if negative {
            self.digits.iter_mut().for_each(|digit| *digit = -*digit);
            self.carry();
        }
        let top = self.digits.iter().rposition(|&digit| digit != 0).unwrap_or(0);
        let low = top.saturating_sub(2);
        let leading = self.digits[low..=top].iter().rev().fold(0, |number, &digit| number << DIGIT_BITS | digit);
        // The three leading digits hold over 64 bits, so the lowest can stand for all that lies below.
        let sticky = i128::from(self.digits[..low].iter().any(|&digit| digit != 0));
        let magnitude = libm::scalbn((leading | sticky) as f64, (low as u32 * DIGIT_BITS) as i32 - 1074);
        if negative { -magnitude } else { magnitude }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sum(values: &[f64]) -> f64 {
        let mut sum = ExactSum::default();
        sum.add_all(values);
        sum.rounded()
    }

    #[test]
    fn nothing_is_lost_to_rounding_or_overflow_on_the_way() {
        assert_eq!(sum(&[1e16, 1.0, -1e16]), 1.0);
        assert_eq!(sum(&[f64::MAX, f64::MAX, -f64::MAX, 5e-324, -f64::MAX]), 5e-324);
        assert_eq!(sum(&[0.1; 10]), 1.0);
        assert_eq!(sum(&[-1.0, -f64::EPSILON / 2.0]), -1.0);
        assert_eq!(sum(&[-1.0, -f64::EPSILON / 2.0, -1e-300]), -1.0 - f64::EPSILON);
        assert_eq!(sum(&[2.0 - f64::EPSILON; 4096]), 4096.0 * (2.0 - f64::EPSILON));
        assert_eq!(sum(&[f64::MAX, f64::MAX]), f64::INFINITY);
        assert_eq!(sum(&[1.0, f64::NEG_INFINITY]), f64::NEG_INFINITY);
        assert!(sum(&[f64::INFINITY, f64::NEG_INFINITY]).is_nan());
    }

    #[test]
    fn floats_of_any_spread_of_sizes_cancel_exactly() {
        let mut random = fastrand::Rng::with_seed(2);
        for spread in (0..120).step_by(3) {
            let base = random.i32(-1070..900);
            let mut term = || {
                libm::scalbn(
                    2.0 - random.f64() * random.f64(),
                    base + spread - random.i32(0..=spread).min(random.i32(0..=spread)),
                )
            };
            let (mut terms, kept) = (Vec::from_iter((0..1500).map(|_| term())), -term());
            terms.push(kept);
            let mut total = ExactSum::default();
            total.add_all(&terms);
            terms[..1500].iter().for_each(|&term| total.add_copies(-term, 1));
            assert_eq!(total.rounded(), kept, "{spread} bits from {base}");
        }
    }

    #[test]
    fn sums_and_copies_round_as_one_float_operation_does() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let a = f64::from_bits(random.u64(..));
            let b = a * (random.f64() - 0.5) * 2_f64.powi(random.i32(-70..70));
            let copies = random.u64(1..1 << 53) << random.u32(..8);
            if a.is_finite() && b.is_finite() {
                assert_eq!(sum(&[a, b]), a + b, "{a:e} + {b:e}");
                let (mut product, mut empty) = (ExactSum::default(), ExactSum::default());
                product.add_copies(a, copies);
                empty.merge(&product);
                assert_eq!(empty.rounded(), a * copies as f64, "{a:e} * {copies}");
            }
        }
    }
}
