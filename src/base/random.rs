//! Random draws that are pure functions of where and when they are made.

use rand_philox::{philox4x32_10, splitmix64};

/// A seed, scrambled so that neighbouring seeds share no keys.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed(u64);

impl Seed {
    pub(crate) fn new(seed: u64) -> Self {
        Self(splitmix64(seed))
    }

    /// The draw that belongs to these three numbers.
    #[inline]
    pub(crate) fn draw(self, stream: u64, first: u64, second: u64) -> Draw {
        let halves = |word: u64| [word as u32, (word >> 32) as u32];
        let ([a, b], [c, d]) = (halves(first), halves(second));
        let [a, b, c, d] = philox4x32_10([a, b, c, d], halves(self.0 ^ stream)).map(u64::from);
        Draw([a | b << 32, c | d << 32])
    }
}

/// 128 random bits.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Draw([u64; 2]);

impl Draw {
    pub(crate) fn bits(self) -> u64 {
        self.0[0]
    }

    /// From 0 up to but not including 1.
    #[inline]
    pub(crate) fn uniform(self) -> f64 {
        unit_interval(self.0[0])
    }

    /// From `low` to `high` inclusive. With 128 bits to scale, the bias is below 2^-64.
    #[inline]
    pub(crate) fn integer(self, low: i64, high: i64) -> i64 {
        let count = u128::from(high.abs_diff(low)) + 1;
        let [upper, lower] = self.0.map(|word| u128::from(word) * count);
        low.wrapping_add(((upper + (lower >> 64)) >> 64) as i64)
    }

    /// With mean 1.
    #[inline]
    pub(crate) fn exponential(self) -> f64 {
        0.0 - libm::log(1.0 - self.uniform())
    }

    /// With mean 0 and standard deviation 1, by the Box-Muller transform.
    pub(crate) fn normal(self) -> f64 {
        (2.0 * self.exponential()).sqrt() * libm::cos(std::f64::consts::TAU * unit_interval(self.0[1]))
    }
}

#[inline]
fn unit_interval(bits: u64) -> f64 {
    (bits >> 11) as i64 as f64 / (1_u64 << 53) as f64
}

/// A number that stands for a name in draws, the same on every platform.
pub(crate) fn name_key(name: &str) -> u64 {
    name.bytes().fold(name.len() as u64, |key, byte| splitmix64(key ^ u64::from(byte)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean_and_variance(sample: impl Fn(Draw) -> f64) -> (f64, f64) {
        let values: Vec<f64> = (0..20_000).map(|cell| sample(Seed::new(7).draw(0, cell, 0))).collect();
        let mean = values.iter().sum::<f64>() / 20_000.0;
        (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 20_000.0)
    }

    #[test]
    fn distributions_have_their_moments() {
        let cases = [
            (mean_and_variance(Draw::uniform), (0.5, 1.0 / 12.0)),
            (mean_and_variance(Draw::normal), (0.0, 1.0)),
            (mean_and_variance(Draw::exponential), (1.0, 1.0)),
            (mean_and_variance(|draw| draw.integer(-1, 1) as f64), (0.0, 2.0 / 3.0)),
        ];
        for ((mean, variance), (true_mean, true_variance)) in cases {
            assert!((mean - true_mean).abs() < 0.03 * f64::sqrt(true_variance), "{mean}");
            assert!((variance / true_variance - 1.0).abs() < 0.06, "{variance}");
        }
    }

    #[test]
    fn integers_reach_both_ends_of_the_widest_range() {
        assert_eq!(Draw([0, 0]).integer(i64::MIN, i64::MAX), i64::MIN);
        assert_eq!(Draw([u64::MAX; 2]).integer(i64::MIN, i64::MAX), i64::MAX);
        assert_eq!(Draw([u64::MAX; 2]).integer(3, 3), 3);
    }
}
