//! Whole counts in given proportions.

use std::collections::BinaryHeap;

/// Deals `total` out by Webster's method, under which no count falls as the total grows. Some weight is above 0.
pub fn apportion(total: usize, weights: &[f64]) -> Vec<usize> {
    // Rounding adds at most a half to each, so this deals too few.
    let most = weights.iter().copied().fold(0.0, f64::max);
    let per_weight =
        total.saturating_sub(weights.len()) as f64 / weights.iter().map(|weight| weight / most).sum::<f64>();
    let mut counts: Vec<usize> =
        weights.iter().map(|weight| (weight / most * per_weight).round() as usize).collect();
    // The bits of positive numbers are in their order. Of two equal claims, the earlier wins.
    let claim = |index: usize, count: usize| {
        ((weights[index] / most / (count as f64 + 0.5)).to_bits(), std::cmp::Reverse(index))
    };
    let mut claims: BinaryHeap<_> =
        counts.iter().enumerate().map(|(index, &count)| claim(index, count)).collect();
    for _ in counts.iter().sum::<usize>()..total {
        let Some((_, std::cmp::Reverse(index))) = claims.pop() else { break };
        counts[index] += 1;
        claims.push(claim(index, counts[index]));
    }
    counts
}

/// The largest count that `fits`, from `fitting` on and below `too_many`, to within the share `close` of it.
pub fn most_that_fit<E>(
    [mut fitting, mut too_many]: [f64; 2],
    close: f64,
    mut fits: impl FnMut(f64) -> Result<bool, E>,
) -> Result<f64, E> {
    while too_many - fitting > (close * fitting).max(1.0) {
        let middle = (0.5 * (fitting + too_many)).floor();
        *if fits(middle)? { &mut fitting } else { &mut too_many } = middle;
    }
    Ok(fitting)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_add_up_keep_their_proportions_and_never_fall() {
        let weights = [30.0, 0.0, 7.0, 7.0, 1.0, 55.0];
        assert_eq!(apportion(100, &weights), [30, 0, 7, 7, 1, 55]);
        for total in 0..500 {
            let [fewer, more] = [total, total + 1].map(|total| apportion(total, &weights));
            assert_eq!(fewer.iter().sum::<usize>(), total);
            assert!(fewer.iter().zip(&more).all(|(fewer, more)| fewer <= more));
            assert!(
                fewer
                    .iter()
                    .zip(weights)
                    .all(|(&count, weight)| (count as f64 - weight * total as f64 / 100.0).abs() < 1.5)
            );
        }
    }
}
