//! Random draws that are pure functions of where and when they are made.

mod distributions;

use rand_philox::{philox4x32_10, splitmix64};

pub(crate) use distributions::{BAD_BINOMIAL, BAD_GAMMA, BAD_POISSON, BAD_WEIGHTS};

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

/// Draws that follow each other, for work that is done in one order.
pub(crate) struct Sequence {
    seed: Seed,
    count: u64,
}

impl Sequence {
    pub(crate) fn new(seed: u64) -> Self {
        Self { seed: Seed::new(seed), count: 0 }
    }

    pub(crate) fn draw(&mut self) -> Draw {
        self.count += 1;
        self.seed.draw(0, self.count, 0)
    }

    /// From 0 up to but not including `count`, which is not 0.
    pub(crate) fn below(&mut self, count: u64) -> u64 {
        self.draw().integer(0, count as i64 - 1) as u64
    }
}

/// The draws of all cells in one function at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Roller {
    pub(crate) seed: Seed,
    /// Its low bits are left for the number of a draw.
    pub(crate) stream: u64,
    pub(crate) tick: u64,
}

impl Roller {
    /// A cell's draw with this number.
    #[inline(always)]
    pub(crate) fn roll(self, key: u64, number: u32) -> Draw {
        self.seed.draw(self.stream | u64::from(number), key, self.tick)
    }

    /// The same, written so that a loop over cells vectorises: each word of Philox has a lane of 64 bits, whose upper
    /// half is ignored until the end.
    #[inline(always)]
    pub(crate) fn roll_in_lanes(self, key: u64, number: u32) -> Draw {
        let (low, secret) = (|word: u64| word & 0xffff_ffff, self.seed.0 ^ (self.stream | u64::from(number)));
        let mut words = [key, key >> 32, self.tick, self.tick >> 32];
        macro_rules! rounds {
            ($($round:literal)+) => {$(
                let (first, second) = (low(words[0]) * 0xD251_1F53, low(words[2]) * 0xCD9E_8D57);
                let keys = [secret.wrapping_add($round * 0x9E37_79B9), (secret >> 32) + $round * 0xBB67_AE85];
                words = [second >> 32 ^ words[1] ^ keys[0], second, first >> 32 ^ words[3] ^ keys[1], first];
            )+};
        }
        rounds!(0 1 2 3 4 5 6 7 8 9);
        Draw([low(words[0]) | words[1] << 32, low(words[2]) | words[3] << 32])
    }
}

/// 128 random bits.
#[derive(Clone, Copy, Debug, Default)]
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

    /// The same without a conversion from 64 bits, which few CPUs have in lanes. Both parts and their sum are exact.
    #[inline(always)]
    pub(crate) fn uniform_in_lanes(self) -> f64 {
        let above = |start: f64, bits: u64| f64::from_bits(start.to_bits() | bits) - start;
        above(1.0, self.0[0] >> 12) + above(0.5, self.0[0] >> 11 & 1)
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
    fn the_forms_for_lanes_give_the_same_bits() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..1000 {
            let roller = Roller { seed: Seed::new(random.u64(..)), stream: random.u64(..) << 29, tick: random.u64(..) };
            let (key, number) = (random.u64(..), random.u32(..1 << 29));
            let draw = roller.roll(key, number);
            assert_eq!(draw.0, roller.roll_in_lanes(key, number).0);
            assert_eq!(draw.uniform().to_bits(), draw.uniform_in_lanes().to_bits());
        }
    }

    #[test]
    fn integers_reach_both_ends_of_the_widest_range() {
        assert_eq!(Draw([0, 0]).integer(i64::MIN, i64::MAX), i64::MIN);
        assert_eq!(Draw([u64::MAX; 2]).integer(i64::MIN, i64::MAX), i64::MAX);
        assert_eq!(Draw([u64::MAX; 2]).integer(3, 3), 3);
    }
}
