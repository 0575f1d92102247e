//! The expected loss of given arrival times under exponential service, by carrying the distribution
//! of the queue's length from one arrival to the next.

use crate::watch::{Halt, Watch};

/// exp(-700) is near the smallest number that a float holds.
const UNDERFLOW: f64 = 700.0;
/// The Poisson terms further than this many deviations below the mean are under 1e-146.
const DEVIATIONS: f64 = 26.0;
/// Chances below this are dropped, which keeps the work to the lengths that can occur.
const NEGLIGIBLE: f64 = 1e-300;
/// Numbers of departures this much less likely than the likeliest are dropped.
const UNLIKELY: f64 = 1e-30;

/// About how many multiplications [`expected_losses`] takes.
pub fn cost(times: &[f64], rate: f64, places: usize) -> f64 {
    let departures = rate * times[times.len() - 1] / times.len() as f64;
    // The Poisson terms that matter lie within about 12 deviations of the mean, and are never under 25.
    let terms = 25.0 + 24.0 * departures.sqrt();
    times.len() as f64 * places as f64 * (places as f64).min(terms)
}

/// The queue starts empty.
pub fn expected_losses(times: &[f64], rate: f64, places: usize, watch: &Watch) -> Result<f64, Halt> {
    let mut chances = vec![1.0];
    let mut next = Vec::new();
    let mut poisson = Vec::new();
    let mut lost = 0.0;
    let mut before = 0.0;
    let mut work = 0;
    for (index, &time) in times.iter().enumerate() {
        let fewest = departures(rate * (time - before), chances.len() - 1, &mut poisson);
        // `next[n]` is the chance of n after this arrival. The empty queue takes what the others leave.
        next.clear();
        next.resize(chances.len() + 1, 0.0);
        for (gone, weight) in (fewest..).zip(&poisson) {
            next[2..]
                .iter_mut()
                .zip(&chances[gone + 1..])
                .for_each(|(next, chance)| *next += weight * chance);
        }
        next[1] = (1.0 - next.iter().sum::<f64>()).max(0.0);
        if next.len() > places + 1 {
            lost += next[places + 1];
            next[places] += next[places + 1];
            next.pop();
        }
        while next.len() > 2 && next[next.len() - 1] < NEGLIGIBLE {
            next.pop();
        }
        std::mem::swap(&mut chances, &mut next);
        before = time;
        work = work + 30 + chances.len() * (1 + poisson.len());
        if work > 1 << 20 {
            work = 0;
            watch.check()?;
            watch.report(index as f64 / times.len() as f64);
        }
    }
    Ok(lost)
}

/// Fills `chances` with the Poisson probabilities of the counts below `limit` that matter, and returns
/// the first of those counts.
fn departures(mean: f64, limit: usize, chances: &mut Vec<f64>) -> usize {
    chances.clear();
    // Where the chance of no departure underflows, the start moves up toward the mean.
    let first = if mean < UNDERFLOW { 0 } else { (mean - DEVIATIONS * mean.sqrt()) as usize };
    let log_first =
        if first == 0 { -mean } else { first as f64 * mean.ln() - mean - libm::lgamma(first as f64 + 1.0) };
    let mut chance = log_first.exp();
    for count in first..limit {
        if chance < UNLIKELY && count as f64 > mean {
            break;
        }
        chances.push(chance);
        chance *= mean / (count + 1) as f64;
    }
    first
}
