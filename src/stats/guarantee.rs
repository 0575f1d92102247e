//! Bounds on a mean that hold at every sample size at once, by betting (Waudby-Smith and Ramdas,
//! "Estimating means of bounded random variables by betting").
//!
//! If the mean is `m`, a gambler who multiplies their capital by `(1 + g z) / (1 + g m)` for each
//! score `z` plays a fair game, and by Ville's inequality ever reaches `1 / risk` with probability at
//! most `risk`. Means at which they have reached it are ruled out. The capital is spread over fixed
//! stakes `g`, and each logarithm is bounded below by a quadratic, so two sums are all the state.
//!
//! A recombining cluster holds several equally valid sets of independent scores. The tally's weighted
//! sums give the geometric mean of their capitals, which is at most their mean, itself a fair game.

use super::Tally;

/// Stakes on a low mean, and the share of the capital on each. Rare events need the bold ones.
const LOW_STAKES: [(f64, f64); 9] = [
    (0.99, 0.25),
    (0.85, 0.25),
    (0.6, 0.15),
    (0.3, 0.1),
    (0.12, 0.07),
    (0.04, 0.06),
    (0.012, 0.05),
    (0.003, 0.04),
    (0.0005, 0.03),
];

/// Stakes on a high mean are the powers of 3 in this range, with equal shares.
const HIGH_STAKES: std::ops::Range<i32> = -7..13;

/// For scores in `[0, 1]`. It is ever below the mean with probability at most `risk`.
pub fn upper(tally: &Tally, risk: f64) -> f64 {
    // Fan's inequality: ln(1 - g z) >= -g z + (ln(1 - g) + g) z² on [0, 1].
    let bets =
        LOW_STAKES.map(|(g, share)| (-g, share.ln() - g * tally.sum + ((-g).ln_1p() + g) * tally.squares));
    let first_ruled_out = alone(&bets, tally, risk).fold(1.0, f64::min);
    edge(&bets, tally, risk, first_ruled_out, tally.mean().min(first_ruled_out))
}

/// For scores that are not negative. It is ever above the mean with probability at most `risk`.
pub fn lower(tally: &Tally, risk: f64) -> f64 {
    if tally.sum == 0.0 {
        return 0.0;
    }
    let log_share = -(HIGH_STAKES.len() as f64).ln();
    let bet = |g: f64| (g, log_share + g * tally.sum - 0.5 * g * g * tally.squares);
    let bets: Vec<_> = HIGH_STAKES.map(|power| bet(3f64.powi(power))).collect();
    let last_ruled_out = alone(&bets, tally, risk).fold(0.0, f64::max);
    edge(&bets, tally, risk, last_ruled_out, tally.mean().max(last_ruled_out))
}

/// The mean at which each bet would reach `1 / risk` with no help from the others.
fn alone(bets: &[(f64, f64)], tally: &Tally, risk: f64) -> impl Iterator<Item = f64> {
    bets.iter().map(move |(stake, log_gain)| ((log_gain + risk.ln()) / tally.draws).exp_m1() / stake)
}

/// Moves `ruled_out` toward `plausible` as far as the whole capital allows.
fn edge(bets: &[(f64, f64)], tally: &Tally, risk: f64, mut ruled_out: f64, mut plausible: f64) -> f64 {
    for _ in 0..12 {
        let mean = 0.5 * (ruled_out + plausible);
        let capital =
            |(stake, log_gain): &(f64, f64)| (log_gain - tally.draws * (stake * mean).ln_1p()).exp();
        if bets.iter().map(capital).sum::<f64>() * risk >= 1.0 { ruled_out = mean } else { plausible = mean }
    }
    ruled_out
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::Streams;

    /// Each side may fail in 5% of runs. More than 40 of 400 has a false-alarm rate under 2e-5.
    #[test]
    fn bounds_survive_a_look_after_every_few_samples() {
        for chance in [0.002, 0.05, 0.6] {
            let (mut too_low, mut too_high) = (0, 0);
            for seed in 0..400 {
                let (mut random, mut tally) = (Streams::new(seed).random(), Tally::default());
                let (mut lowest_upper, mut highest_lower) = (1.0, 0.0);
                for _ in 0..100 {
                    (0..20).for_each(|_| tally.add(f64::from(random.uniform() < chance)));
                    lowest_upper = upper(&tally, 0.05).min(lowest_upper);
                    highest_lower = lower(&tally, 0.05).max(highest_lower);
                }
                too_low += usize::from(lowest_upper < chance);
                too_high += usize::from(highest_lower > chance);
            }
            assert!(too_low <= 40 && too_high <= 40, "{chance}: {too_low} {too_high}");
        }
    }

    #[test]
    fn no_hits_give_about_the_rule_of_three() {
        let mut tally = Tally::default();
        (0..1000).for_each(|_| tally.add(0.0));
        assert!((0.003..0.005).contains(&upper(&tally, 0.05)));
        assert_eq!(lower(&tally, 0.05), 0.0);
    }
}
