//! Distributions with parameters. Each is exact, takes a bounded time on average, and gives none for bad arguments.
//!
//! A method that rejects takes its further bits from the one draw that it is given, so it counts as one draw.

use super::{Draw, Seed, unit_interval};

/// Up to here floats hold every count, with bits to spare for the fraction that is rounded off.
const MOST_COUNT: f64 = 1e15;
/// Below this mean a count is found by summing its probabilities.
const SMALL_MEAN: f64 = 10.0;

pub(crate) const BAD_BINOMIAL: &str = "`binomial` needs 0 to 1e15 trials, and a probability from 0 to 1";
pub(crate) const BAD_POISSON: &str = "`poisson` needs a mean from 0 to 1e15";
pub(crate) const BAD_GAMMA: &str = "`gamma` needs a shape and a scale that are finite and at least 0";
pub(crate) const BAD_WEIGHTS: &str = "`choice` needs weights of at least 0, whose sum is finite and above 0";

impl Draw {
    /// The draw with this number among those that follow from this one, which is the first.
    fn sequel(self, number: u64) -> Self {
        if number == 0 { self } else { Seed(self.0[0]).draw(0, self.0[1], number) }
    }

    /// The number of successes in so many trials.
    pub(crate) fn binomial(self, trials: i64, probability: f64) -> Option<i64> {
        let n = trials as f64;
        if !(0.0..=MOST_COUNT).contains(&n) || !(0.0..=1.0).contains(&probability) {
            return None;
        }
        let p = probability.min(1.0 - probability);
        let (mean, q) = (n * p, 1.0 - p);
        let rarer = if mean < SMALL_MEAN {
            self.by_inversion(libm::exp(n * libm::log1p(-p)), |k| (n - k) / (k + 1.0) * (p / q))
        } else {
            let deviation = (mean * q).sqrt();
            let b = 1.15 + 2.53 * deviation;
            let hat = Hat {
                a: -0.0873 + 0.0248 * b + 0.01 * p,
                b,
                center: mean + 0.5,
                height: (2.83 + 5.1 / b) * deviation,
                sure_below: 0.92 - 4.2 / b,
            };
            let log_weight = |k: f64| log_poisson(k, mean) + log_poisson(n - k, n * q);
            self.under_hat(&hat, n, |k| log_weight(k) - log_weight(((n + 1.0) * p).floor()))
        };
        Some(if probability > 0.5 { trials - rarer } else { rarer })
    }

    pub(crate) fn poisson(self, mean: f64) -> Option<i64> {
        if !(0.0..=MOST_COUNT).contains(&mean) {
            return None;
        }
        if mean < SMALL_MEAN {
            return Some(self.by_inversion(libm::exp(-mean), |k| mean / (k + 1.0)));
        }
        let b = 0.931 + 2.53 * mean.sqrt();
        let hat = Hat {
            a: -0.059 + 0.02483 * b,
            b,
            center: mean + 0.43,
            height: 1.1239 + 1.1328 / (b - 3.4),
            sure_below: 0.9277 - 3.6224 / (b - 2.0),
        };
        Some(self.under_hat(&hat, 2.0 * MOST_COUNT, |k| log_poisson(k, mean)))
    }

    /// With mean `shape * scale`, by Marsaglia and Tsang's method.
    pub(crate) fn gamma(self, shape: f64, scale: f64) -> Option<f64> {
        if ![shape, scale].iter().all(|argument| (0.0..f64::INFINITY).contains(argument)) {
            return None;
        }
        if shape == 0.0 || scale == 0.0 {
            return Some(0.0);
        }
        let d = shape + if shape < 1.0 { 2.0 / 3.0 } else { -1.0 / 3.0 };
        (0..).step_by(2).find_map(|number| {
            let (x, [test, spare]) = (self.sequel(number).normal(), self.sequel(number + 1).0.map(unit_interval));
            let t = x / (3.0 * d.sqrt());
            // With v = (1 + t)^3 this is d (1 - v + ln v), in a form that keeps its digits for a large shape.
            let loss = || d * (3.0 * (libm::log1p(t) - t) - t * t * (3.0 + t));
            let is_kept =
                t > -1.0 && (test < 1.0 - 0.0331 * (x * x) * (x * x) || libm::log(test) < x * x / 2.0 + loss());
            let shrinking = || if shape < 1.0 { libm::exp(libm::log(1.0 - spare) / shape) } else { 1.0 };
            is_kept.then(|| d * (1.0 + t) * (1.0 + t) * (1.0 + t) * shrinking() * scale)
        })
    }

    /// An index, each as likely as its weight says.
    pub(crate) fn choice(self, weights: &[f64]) -> Option<usize> {
        let total = weights.iter().fold(0.0, |sum, weight| sum + weight);
        let is_sound = weights.iter().all(|&weight| weight >= 0.0) && total > 0.0 && total < f64::INFINITY;
        let (target, mut passed) = (self.uniform() * total, 0.0);
        let is_passed = |weight: &&f64| {
            passed += *weight;
            passed <= target
        };
        is_sound.then(|| weights[..weights.len() - 1].iter().take_while(is_passed).count())
    }

    /// `mass` is the probability of 0, and `ratio` takes that of a count to that of the next.
    fn by_inversion(self, mut mass: f64, ratio: impl Fn(f64) -> f64) -> i64 {
        // Rounding can leave the sum of all masses just short of the draw.
        const NEGLIGIBLE: f64 = 1e-20;
        let (mut rest, mut count) = (self.uniform(), 0);
        while rest >= mass {
            (rest, mass) = (rest - mass, mass * ratio(count as f64));
            if mass < NEGLIGIBLE {
                break;
            }
            count += 1;
        }
        count
    }

    /// Hörmann's transformed rejection, for a count from 0 to `most`.
    fn under_hat(self, hat: &Hat, most: f64, log_mass: impl Fn(f64) -> f64) -> i64 {
        let Hat { a, b, center, height, sure_below } = *hat;
        let try_once = |number| {
            let [u, v] = self.sequel(number).0.map(unit_interval);
            let (u, margin) = (u - 0.5, 0.5 - (u - 0.5).abs());
            let k = ((2.0 * a / margin + b) * u + center).floor();
            let is_under = || libm::log((1.0 - v) * height / (a / (margin * margin) + b)) <= log_mass(k);
            let is_sure = margin >= 0.07 && 1.0 - v <= sure_below;
            ((0.0..=most).contains(&k) && (is_sure || is_under())).then_some(k as i64)
        };
        (0..).find_map(try_once).expect("the tries have no end")
    }
}

/// A curve that lies above a distribution's masses, and is quick to draw from.
struct Hat {
    a: f64,
    b: f64,
    center: f64,
    height: f64,
    /// Away from the tails, a try below this needs no test.
    sure_below: f64,
}

/// The logarithm of the Poisson probability of `k`. Stirling's series spares large counts a difference of huge terms.
fn log_poisson(k: f64, mean: f64) -> f64 {
    if k < 30.0 {
        return k * libm::log(mean) - mean - libm::lgamma(k + 1.0);
    }
    let (excess, small) = (k - mean, 1.0 / (k * k));
    let series = (1.0 / 12.0 - small * (1.0 / 360.0 - small * (1.0 / 1260.0 - small / 1680.0))) / k;
    excess - k * libm::log1p(excess / mean) - libm::log(std::f64::consts::TAU * k) / 2.0 - series
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLES: usize = 40_000;

    fn sample<T>(shape: impl Fn(Draw) -> Option<T>) -> Vec<T> {
        (0..SAMPLES as u64).map(|cell| shape(Seed::new(11).draw(0, cell, 0)).unwrap()).collect()
    }

    /// Pearson's test against the masses of 0, 1, 2 and so on, with the rare counts pooled.
    #[track_caller]
    fn assert_follows(counts: &[i64], masses: impl Iterator<Item = f64>) {
        let mut bins: Vec<(f64, f64)> = masses.map(|mass| (mass * SAMPLES as f64, 0.0)).collect();
        counts.iter().for_each(|&count| bins[count as usize].1 += 1.0);
        let (mut common, rare): (Vec<_>, Vec<_>) = bins.into_iter().partition(|bin| bin.0 >= 10.0);
        common.push(rare.iter().fold((1.0, 1.0), |sum, bin| (sum.0 + bin.0, sum.1 + bin.1)));
        let statistic: f64 = common.iter().map(|(expected, seen)| (seen - expected).powi(2) / expected).sum();
        let freedom = common.len() as f64;
        assert!(statistic < freedom + 4.0 * (2.0 * freedom).sqrt(), "{statistic} for {freedom} bins");
    }

    /// For values that are close to normal, whose share within one deviation is then known too.
    #[track_caller]
    fn assert_normal(values: impl Iterator<Item = f64>, mean: f64, variance: f64) {
        let scores: Vec<f64> = values.map(|value| (value - mean) / variance.sqrt()).collect();
        let average = |of: fn(f64) -> f64| scores.iter().map(|&score| of(score)).sum::<f64>() / SAMPLES as f64;
        let found = [average(|z| z), average(|z| z * z) - 1.0, average(|z| f64::from(z.abs() < 1.0)) - 0.6827];
        assert!(found[0].abs() < 0.02 && found[1].abs() < 0.03 && found[2].abs() < 0.01, "{mean}: {found:?}");
    }

    fn log_factorial(k: i64) -> f64 {
        libm::lgamma(k as f64 + 1.0)
    }

    #[test]
    fn binomial_draws_follow_their_table() {
        for (n, p) in [(1, 0.3), (7, 0.5), (19, 0.52), (20, 0.5), (45, 0.75), (1000, 0.004), (1000, 0.011), (900, 0.6)]
        {
            let ways = |k| log_factorial(n) - log_factorial(k) - log_factorial(n - k);
            let mass = |k| (ways(k) + k as f64 * f64::ln(p) + (n - k) as f64 * f64::ln(1.0 - p)).exp();
            assert_follows(&sample(|draw| draw.binomial(n, p)), (0..=n).map(mass));
        }
    }

    #[test]
    fn poisson_draws_and_rare_successes_follow_their_table() {
        for mean in [0.01, 1.0, 9.99, 10.0, 31.4, 700.0] {
            let masses = || (0..1000).map(|k| (k as f64 * f64::ln(mean) - mean - log_factorial(k)).exp());
            assert_follows(&sample(|draw| draw.poisson(mean)), masses());
            assert_follows(&sample(|draw| draw.binomial(1 << 49, mean / (1_u64 << 49) as f64)), masses());
        }
    }

    #[test]
    fn gamma_draws_follow_the_distributions_that_have_a_closed_form() {
        let erlang = |x: f64| 1.0 - (-x).exp() * (1.0 + x + x * x / 2.0);
        let forms: [(f64, &dyn Fn(f64) -> f64); 3] =
            [(0.5, &|x| libm::erf(x.sqrt())), (1.0, &|x| 1.0 - (-x).exp()), (3.0, &erlang)];
        for (shape, below) in forms {
            let percentiles = sample(|draw| draw.gamma(shape, 2.5).map(|x| (100.0 * below(x / 2.5)) as i64));
            assert_follows(&percentiles, [0.01; 100].into_iter());
        }
    }

    #[test]
    fn huge_arguments_give_the_normal_limit() {
        for size in [1e6, 1e11, 1e15] {
            assert_normal(sample(|draw| draw.poisson(size)).into_iter().map(|k| k as f64), size, size);
            assert_normal(sample(|draw| draw.gamma(size, 1.0)).into_iter(), size, size);
            let successes = sample(|draw| draw.binomial(size as i64, 0.7));
            assert_normal(successes.into_iter().map(|k| k as f64), 0.7 * size, 0.21 * size);
        }
    }

    #[test]
    fn a_choice_follows_its_weights_and_never_takes_a_zero() {
        let weights = [0.0, 3.0, 0.0, 0.5, 1.5, 0.0];
        let chosen = sample(|draw| draw.choice(&weights).map(|index| index as i64));
        assert_follows(&chosen, weights.into_iter().map(|weight| weight / 5.0));
        assert_eq!([0, u64::MAX].map(|bits| Draw([bits; 2]).choice(&weights)), [Some(1), Some(4)]);
    }

    #[test]
    fn the_ends_are_certain_and_what_lies_beyond_is_refused() {
        for draw in [Draw([0; 2]), Draw([u64::MAX; 2]), Seed::new(1).draw(0, 0, 0)] {
            let certain = [draw.binomial(0, 0.5), draw.binomial(50, 0.0), draw.binomial(50, 1.0), draw.poisson(0.0)];
            assert_eq!(certain, [0, 0, 50, 0].map(Some));
            assert!((0..=3).contains(&draw.binomial(3, 0.5).unwrap()) && draw.poisson(9.0).unwrap() < 60);
            assert!((0..=99).contains(&draw.binomial(99, 0.5).unwrap()) && draw.gamma(1e-300, 1.0).unwrap() < 99.0);
            assert_eq!([draw.gamma(0.0, 1.0), draw.gamma(1.0, 0.0)], [Some(0.0); 2]);
            for bad in [-1.0, f64::NAN, f64::INFINITY] {
                assert_eq!([draw.binomial(5, bad), draw.poisson(bad), draw.binomial(-1, 0.5)], [None; 3]);
                assert_eq!([draw.gamma(bad, 1.0), draw.gamma(1.0, bad)], [None; 2]);
                assert_eq!([draw.choice(&[2.0, bad]), draw.choice(&[0.0]), draw.choice(&[])], [None; 3]);
            }
        }
    }
}
