//! The chance c(k) that a cluster is drawn from component k. The bounds give the first, and the scores then correct them.
//!
//! The variance is least if c(k) is in proportion to the root of the mean square of c(k) times the score from k. Each round's
//! chances are fixed before it is drawn, so it is unbiased whatever the rounds before it have shown.

use crate::stats::{Tally, running_shares};

/// This share always goes by the bounds, since a component that has scored nothing may only have been unlucky.
const BY_THE_BOUNDS: f64 = 0.4;

pub struct Chances {
    /// By component: ln c(k), and the chance that it or a shorter one is drawn.
    pub logs: Vec<f64>,
    pub shares: Vec<f64>,
    first_logs: Vec<f64>,
    /// In proportion to that mean square.
    squares: Vec<f64>,
}

impl Chances {
    pub fn new(logs: Vec<f64>) -> Self {
        let shares = running_shares(logs.iter().map(|log| log.exp()));
        Self { shares, first_logs: logs.clone(), squares: vec![0.0; logs.len()], logs }
    }

    /// Takes in one round's scores, by component.
    pub fn learn(&mut self, scores: &[Tally]) {
        for ((square, log), tally) in self.squares.iter_mut().zip(&self.logs).zip(scores) {
            *square += log.exp() * tally.squares;
        }
        let total: f64 = self.squares.iter().map(|square| square.sqrt()).sum();
        if total.is_normal() {
            let chance = |(first, square): (&f64, &f64)| {
                BY_THE_BOUNDS * first.exp() + (1.0 - BY_THE_BOUNDS) * square.sqrt() / total
            };
            self.logs = self.first_logs.iter().zip(&self.squares).map(chance).map(f64::ln).collect();
            self.shares = running_shares(self.logs.iter().map(|log| log.exp()));
        }
    }
}
