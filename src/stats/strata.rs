//! Stratified choices: the draws of a round share out a distribution evenly, and each is still independent.
//!
//! The bounds by betting hold for such draws too. Their fair means differ, but average to the true one, and a
//! product of factors 1 + g × mean is at most that of their average.

use super::Random;

/// For each weight, its share of the total with those before it.
pub fn running_shares(weights: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut total = 0.0;
    let add = |weight: f64| {
        total += weight;
        total
    };
    let sums: Vec<f64> = weights.map(add).collect();
    sums.iter().map(|sum| sum / total).collect()
}

/// An index drawn from part number `stratum` of `strata` equal parts of the distribution.
pub fn stratified(running_shares: &[f64], [stratum, strata]: [usize; 2], random: &mut Random) -> usize {
    let place = ((stratum as f64 + random.uniform()) / strata as f64).min(1f64.next_down());
    running_shares.partition_point(|&share| share <= place)
}
