//! The draws of a [`Site`] that have parameters, or that pick among things.

use super::site::Site;
use crate::base::random::{BAD_BINOMIAL, BAD_GAMMA, BAD_POISSON, BAD_WEIGHTS};

pub(crate) const BAD_SCORE: &str = "`best` needs scores that are not NaN";

/// Bad arguments stop the run.
impl Site<'_> {
    fn or_fail<T: Default>(&self, drawn: Option<T>, cause: &str) -> T {
        drawn.unwrap_or_else(|| {
            self.fail(cause);
            T::default()
        })
    }

    /// A draw of the number of successes in 0 to 10^15 trials.
    pub fn binomial(&self, trials: i64, probability: f64) -> i64 {
        self.or_fail(self.draw().binomial(trials, probability), BAD_BINOMIAL)
    }

    /// A draw from the Poisson distribution with a mean of 0 to 10^15.
    pub fn poisson(&self, mean: f64) -> i64 {
        self.or_fail(self.draw().poisson(mean), BAD_POISSON)
    }

    /// A draw from the gamma distribution with mean `shape * scale`.
    pub fn gamma(&self, shape: f64, scale: f64) -> f64 {
        self.or_fail(self.draw().gamma(shape, scale), BAD_GAMMA)
    }

    /// A draw of an index into `weights`, each as likely as its weight says.
    pub fn choice(&self, weights: &[f64]) -> usize {
        self.or_fail(self.draw().choice(weights), BAD_WEIGHTS)
    }

    /// One of `candidates` at random, such as a neighbour that passes a `filter`; none if there are none.
    pub fn pick<T>(&self, candidates: impl IntoIterator<Item = T>) -> Option<T> {
        self.best(candidates, |_| 0.0)
    }

    /// The candidate with the highest score. A draw settles a tie.
    pub fn best<T>(&self, candidates: impl IntoIterator<Item = T>, score: impl Fn(&T) -> f64) -> Option<T> {
        let (mut chosen, mut top, mut ties) = (None, f64::NEG_INFINITY, 0.0);
        for candidate in candidates {
            let score = self.or_fail(Some(score(&candidate)).filter(|score| !score.is_nan()), BAD_SCORE);
            if score >= top {
                (ties, top) = (if score > top { 1.0 } else { ties + 1.0 }, score);
                if ties == 1.0 || self.uniform() * ties < 1.0 {
                    chosen = Some(candidate);
                }
            }
        }
        chosen
    }
}
