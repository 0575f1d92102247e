//! Small exact solvers that share no code with the estimators.

use crate::stats::Streams;

/// P(queue > buffer) for `sources` that each send one cell per `period` to a server of one cell a slot,
/// by the ballot theorem.
pub fn periodic_cells(sources: usize, period: usize, buffer: usize) -> f64 {
    let log_factorial = |n: usize| libm::lgamma(n as f64 + 1.0);
    let term = |arrivals: usize| {
        let (window, others) = ((arrivals - buffer - 1) as f64, (sources - arrivals) as f64);
        let share = window / period as f64;
        let ways = log_factorial(sources) - log_factorial(arrivals) - log_factorial(sources - arrivals);
        (ways + arrivals as f64 * share.ln() + others * (-share).ln_1p()).exp()
            * (1.0 - others / (period as f64 - window))
    };
    (buffer + 2..=sources).map(term).sum()
}

/// The overflow probability and the loss ratio, over every combination of phases.
pub fn enumerate(traces: &[Vec<u32>], capacity: i64, buffer: i64) -> (f64, f64) {
    enumerate_with(traces, capacity, buffer, |_, _| {})
}

/// The share of its own bits that each source loses. A slot's loss is shared as its arrivals are.
pub fn enumerate_own(traces: &[Vec<u32>], capacity: i64, buffer: i64) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); traces.len()];
    enumerate_with(traces, capacity, buffer, |sizes, share| {
        sums.iter_mut().zip(sizes).for_each(|(sum, size)| *sum = (sum.0 + share * size, sum.1 + size));
    });
    sums.iter().map(|(lost, sent)| lost / f64::max(*sent, 1.0)).collect()
}

/// `look` gets each slot's sizes, and the share of them that is lost.
fn enumerate_with(
    traces: &[Vec<u32>],
    capacity: i64,
    buffer: i64,
    mut look: impl FnMut(&[f64], f64),
) -> (f64, f64) {
    let period = (1..).find(|period| traces.iter().all(|trace| period % trace.len() == 0)).unwrap();
    let combinations: usize = traces[1..].iter().map(Vec::len).product();
    let (mut above, mut lost, mut offered) = (0, 0, 0);
    let mut sizes = vec![0.0; period * traces.len()];
    for combination in 0..combinations {
        let mut rest = combination;
        for (source, trace) in traces.iter().enumerate().rev() {
            let shifted = trace.iter().cycle().skip(rest % trace.len());
            sizes[source..]
                .iter_mut()
                .step_by(traces.len())
                .zip(shifted)
                .for_each(|(size, bits)| *size = f64::from(*bits));
            rest /= trace.len();
        }
        let overloaded = sizes.iter().sum::<f64>() as i64 > capacity * period as i64;
        let (mut unbounded, mut bounded) = (0, if overloaded { buffer } else { 0 });
        for (slot, sizes) in sizes.chunks(traces.len()).cycle().take(2 * period).enumerate() {
            let bits = sizes.iter().sum::<f64>() as i64;
            unbounded = (unbounded + bits - capacity).max(0);
            bounded = (bounded + bits - capacity).max(0);
            if slot >= period {
                above += i64::from(overloaded || unbounded > buffer);
                lost += (bounded - buffer).max(0);
                offered += bits;
                look(sizes, (bounded - buffer).max(0) as f64 / bits.max(1) as f64);
            }
            bounded = bounded.min(buffer);
        }
    }
    (above as f64 / (period * combinations) as f64, lost as f64 / offered.max(1) as f64)
}

/// The loss ratio of `count` sources with no buffer, by convolution.
pub fn bufferless_loss(trace: &[u32], count: usize, capacity: usize) -> f64 {
    let mut load = vec![1.0];
    for _ in 0..count {
        let mut next = vec![0.0; load.len() + *trace.iter().max().unwrap() as usize];
        for (bits, chance) in load.iter().enumerate() {
            trace.iter().for_each(|&size| next[bits + size as usize] += chance / trace.len() as f64);
        }
        load = next;
    }
    let above = |level: usize| {
        load.iter().enumerate().map(|(bits, chance)| bits.saturating_sub(level) as f64 * chance).sum::<f64>()
    };
    above(capacity) / above(0)
}

/// Overflow and loss under continuous phases, by stepping time finely. Each source is its cumulative
/// traffic as a function of time, and all repeat after `period`. Returns means with 95% relative errors.
pub fn stepped(
    sources: &[&dyn Fn(f64) -> f64],
    period: f64,
    capacity: f64,
    buffer: f64,
    runs: usize,
) -> [(f64, f64); 2] {
    const STEPS: usize = 1500;
    let (step, mut random) = (period / STEPS as f64, Streams::new(77).random());
    let mut sums = [[0.0; 2]; 2];
    for _ in 0..runs {
        let mut arrivals = [0.0; STEPS];
        for source in sources {
            let phase = random.uniform() * period;
            (0..STEPS).for_each(|i| {
                arrivals[i] += source(phase + (i + 1) as f64 * step) - source(phase + i as f64 * step)
            });
        }
        let (mut unbounded, mut bounded, mut scores) = (0.0_f64, 0.0_f64, [0.0; 2]);
        for (index, bits) in arrivals.iter().cycle().take(2 * STEPS).enumerate() {
            unbounded = (unbounded + bits - capacity * step).max(0.0);
            bounded = (bounded + bits - capacity * step).max(0.0);
            if index >= STEPS {
                scores[0] += f64::from(unbounded > buffer + 1e-9) / STEPS as f64;
                scores[1] += (bounded - buffer).max(0.0);
            }
            bounded = bounded.min(buffer);
        }
        scores[1] /= arrivals.iter().sum::<f64>();
        (0..2).for_each(|i| sums[i] = [sums[i][0] + scores[i], sums[i][1] + scores[i] * scores[i]]);
    }
    sums.map(|[sum, squares]| (sum / runs as f64, 1.96 * (squares / (sum * sum) - 1.0 / runs as f64).sqrt()))
}
