//! Chooses the window lengths of the mixture, and the twist for each.

use rayon::prelude::*;

use crate::fluid::System;
use crate::fluid::ceiling::{Block, Ceiling};
use crate::fluid::mgf::{Saddle, Twist, log_normal_tail, log_sum};
use crate::fluid::scales::window_spread;
use crate::fluid::tables::Tables;
use crate::stats::Goal;
use crate::watch::{Halt, Watch};

/// The bound's moments give the twists while those past the second add less than this to its exponent. Past it
/// they would twist too gently, and histograms are needed.
const MOST_SKEW: f64 = 2.5;
/// A window that cannot reach its level is twisted to this share of what it can reach.
const NEAR_PEAK: f64 = 0.98;
/// Blocks are left out while their bounds add up to this share of the error allowed.
const NEGLIGIBLE_SHARE: f64 = 0.1;
/// A block's crude bound is trusted if this many like it would be negligible.
const CRUDE_BLOCKS: f64 = 16.0;
/// The bound on the loss within an event is about this many times the truth.
const LOSS_SLACK: f64 = 20.0;
/// A bridge is given at least this share of the variance of a window of its length. The variances are upper
/// bounds, so a smaller difference between them may be noise.
const LEAST_BRIDGE: f64 = 0.1;
/// For a loss in continuous time, the shortest window stands for the present rate. It lasts this share of a
/// stretch of constant rate.
const PRESENT: f64 = 1.0 / 1024.0;
/// The windows that follow the busy period's start are this many lengths apart.
const EARLY_STEP: usize = 3;
/// The onset's window lasts at least this share of a stretch of constant rate. It is twisted only while its
/// squared correlation with the main window is under this, as otherwise the main twist has done the work.
const ONSET: f64 = 0.3;
const MOST_CORRELATION: f64 = 0.6;

#[derive(Clone, Copy, Debug)]
pub struct Window {
    /// In ticks.
    pub time: f64,
    /// The start of the block of lengths that ends here, if it has others to be walked.
    pub from: Option<f64>,
    pub theta: f64,
    /// The sum of W to which it is twisted.
    pub aim: f64,
    /// The logarithm of its Chernoff bound on passing `aim`, about. Minus infinity if it is only read.
    pub log_bound: f64,
    /// The variance of a Brownian path that strays from the block's chord as far as X does.
    pub bridge: f64,
    pub onset: Onset,
}

/// A second twist, on the traffic of the last moment. A link loses only while that is above its capacity.
#[derive(Clone, Copy, Debug, Default)]
pub struct Onset {
    pub theta: f64,
    pub aim: f64,
}

pub struct Windows {
    /// Shortest first.
    pub all: Vec<Window>,
    /// The index of the window that stands for the last moment.
    pub onset: usize,
    /// The logarithm of the sum of their bounds.
    pub log_total: f64,
    /// Bounds on the metric, and on its part in the blocks that were left out.
    pub ceiling: f64,
    pub neglected: f64,
}

impl Window {
    fn read_only(time: f64) -> Self {
        Self {
            time,
            from: None,
            theta: 0.0,
            aim: 0.0,
            log_bound: f64::NEG_INFINITY,
            bridge: 0.0,
            onset: Onset::default(),
        }
    }
}

impl Windows {
    /// `ceiling` is tightened, and overflow is possible in it.
    pub fn new(
        system: &System,
        ceiling: &mut Ceiling,
        goal: &Goal,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let by_moments =
            ceiling.dominant().is_some_and(|block| block.is_measured() && block.far_saddle().2 <= MOST_SKEW);
        let aim = |block: &Block| match by_moments {
            true => Ok(aim_by_moments(system, block)),
            false => aim_by_histograms(system, block, tables, watch),
        };
        let measured = |block: &Block| block.is_measured().then(|| aim(block)).transpose();
        let aimed: Vec<Option<(Window, f64)>> =
            ceiling.blocks.par_iter().map(measured).collect::<Result<_, _>>()?;
        let likeliest = aimed.iter().flatten().map(|(window, _)| window.log_bound).fold(f64::MIN, f64::max);
        let caution = if system.measures_loss { LOSS_SLACK } else { 1.0 };
        let allowance = log_normal_tail(-likeliest).exp() * NEGLIGIBLE_SHARE * goal.relative_error / caution;
        ceiling.measure_above(allowance / CRUDE_BLOCKS, watch)?;
        let (kept, left_out) = trim(ceiling, allowance);
        let numbers = ceiling.blocks[kept.start].index..=ceiling.blocks[kept.end - 1].index;
        ceiling.measure(|block| numbers.contains(&block.index), watch)?;

        let blocks = &ceiling.blocks[kept.clone()];
        let mut all = early_windows(system, ceiling, blocks[0].index);
        let first = all.len();
        for ((block, aimed), bridge) in blocks.iter().zip(&aimed[kept.clone()]).zip(bridges(ceiling, blocks))
        {
            let (window, widening) = aimed.map_or_else(|| aim(block), Ok)?;
            all.push(Window { bridge: bridge * widening, ..window });
        }
        let onset = all.iter().position(|window| window.time >= ONSET * system.shortest_level()).unwrap_or(0);
        if system.measures_loss {
            let last_moment = all[onset].time;
            for (window, block) in all[first..].iter_mut().zip(blocks) {
                twist_the_onset(system, ceiling, block, last_moment, window);
            }
        }
        let has_head = kept.start == 0 && !system.slotted;
        if has_head {
            all[first].from = Some(0.0);
        }
        let neglected = left_out + if has_head { 0.0 } else { ceiling.outside };
        Ok(Self {
            log_total: log_sum(all.iter().map(|window| window.log_bound)),
            all,
            onset,
            ceiling: ceiling.metric(),
            neglected: if system.measures_loss && neglected > 0.0 {
                ceiling.loss_within(neglected)
            } else {
                neglected
            },
        })
    }

    /// The same windows for direct simulation.
    pub fn untwisted(mut self) -> Self {
        for window in self.all.iter_mut().filter(|window| window.log_bound.is_finite()) {
            *window = Window { theta: 0.0, log_bound: 0.0, onset: Onset::default(), ..*window };
        }
        Self { log_total: log_sum(self.all.iter().map(|window| window.log_bound)), ..self }
    }

    /// The variance of theta X between two lengths, where it matters most. The weights spread as its exponential.
    pub fn roughness(&self) -> f64 {
        let share = |window: &Window| (window.log_bound - self.log_total).exp();
        self.all.iter().map(|window| share(window) * window.theta * window.theta * window.bridge).sum()
    }
}

/// The blocks to keep, and the sum of the bounds of those at either end that are not kept.
fn trim(ceiling: &Ceiling, allowance: f64) -> (std::ops::Range<usize>, f64) {
    let (mut kept, mut left_out) = (0..ceiling.blocks.len(), 0.0);
    let bound = |index: usize| ceiling.blocks[index].bound.alone();
    while kept.len() > 1 {
        // The windows before the first block are sampled with it.
        let first = bound(kept.start) + if kept.start == 0 { ceiling.outside } else { 0.0 };
        let last = bound(kept.end - 1);
        if left_out + first.min(last) > allowance {
            break;
        }
        if first < last {
            left_out += bound(kept.start);
            kept.start += 1;
        } else {
            left_out += last;
            kept.end -= 1;
        }
    }
    (kept, left_out)
}

/// The windows before block number `first` that are read and never drawn: its start, and for a loss the early part
/// of the busy period.
fn early_windows(system: &System, ceiling: &Ceiling, first: i32) -> Vec<Window> {
    let lengths = ceiling.lengths;
    let (earliest, step) = match (system.measures_loss, system.slotted) {
        (false, _) => (first, 1),
        (true, true) => (1, EARLY_STEP),
        (true, false) => (lengths.below(PRESENT * system.shortest_level()), EARLY_STEP),
    };
    let numbers = (earliest..first - 1).step_by(step << lengths.fineness).chain([first - 1]);
    numbers.map(|number| lengths.time(number)).filter(|&time| time > 0.0).map(Window::read_only).collect()
}

fn window_at(block: &Block) -> Window {
    let [from, time] = block.ends;
    Window { from: (from < time).then_some(from), ..Window::read_only(time) }
}

/// The window at a block's end, and how many times the twist widens its variance.
fn aim_by_moments(system: &System, block: &Block) -> (Window, f64) {
    if !block.is_measured() {
        return (window_at(block), 1.0);
    }
    let (theta, exponent, _) = block.far_saddle();
    let theta = if exponent < 0.0 { Twist::near(theta).theta() } else { 0.0 };
    let log_bound = block.exponents(block.pools(), theta)[1];
    (Window { theta, aim: system.level(block.ends[1]), log_bound, ..window_at(block) }, 1.0)
}

fn aim_by_histograms(
    system: &System,
    block: &Block,
    tables: &Tables,
    watch: &Watch,
) -> Result<(Window, f64), Halt> {
    let time = block.ends[1];
    let mut spreads = Vec::with_capacity(system.classes.len());
    for class in &system.classes {
        watch.check()?;
        spreads.push(window_spread(&class.shape, time * system.pace(&class.shape), system.slotted, tables));
    }
    let terms: Vec<_> =
        system.classes.iter().zip(&spreads).map(|(class, spread)| (class.count as f64, &**spread)).collect();
    let reach: f64 = terms.iter().map(|(count, spread)| count * spread.high).sum();
    let variance: f64 = terms.iter().map(|(count, spread)| count * spread.variance).sum();
    let level = system.level(time);
    // A window whose whole block is out of reach would only waste draws.
    let aim = if reach > level { level } else { NEAR_PEAK * reach };
    let in_reach = block.is_possible()
        && reach + (system.mean - system.trough) * (time - block.ends[0]) > system.level(block.ends[0]);
    let Some(saddle) = Saddle::find(&terms, aim).filter(|_| in_reach) else {
        return Ok((window_at(block), 1.0));
    };
    let theta = if saddle.theta > 0.0 { Twist::near(saddle.theta).theta() } else { 0.0 };
    let log_mgf: f64 = terms.iter().map(|(count, spread)| count * spread.twisted(theta).log_mgf).sum();
    let window = Window { theta, aim, log_bound: log_mgf - theta * aim, ..window_at(block) };
    Ok((window, (saddle.variance / variance).max(1.0)))
}

/// The loss is about proportional to the onset's excess x over the capacity, if that is positive. So the onset is
/// moved to the mode of x times its density, and the main twist is eased to keep its own aim. The sums are taken
/// to be normal, which decides the variance only.
fn twist_the_onset(system: &System, ceiling: &Ceiling, block: &Block, onset: f64, window: &mut Window) {
    let [from, to] = block.ends;
    if window.theta == 0.0 || to <= onset {
        return;
    }
    let lengths = ceiling.lengths;
    let (own, whole) = (ceiling.variance(lengths.below(onset * (1.0 + 1e-9))), block.sketch.variance[1]);
    let growth = if from < to {
        (whole - block.sketch.variance[0]) / (to - from)
    } else {
        whole - ceiling.variance(block.index - 1)
    };
    // Cov(W(s), W(t)) = (v(s) + v(t) - v(t - s)) / 2.
    let covariance = 0.5 * (own + growth * onset).max(0.0);
    let correlation = covariance * covariance / (own * whole);
    if correlation.is_nan() || correlation > MOST_CORRELATION {
        return;
    }
    let mean = covariance * window.aim / whole;
    let excess = ((mean - system.spare() * onset) / own.sqrt()).max(-1.0);
    let shift = 0.5 * ((excess * excess + 4.0).sqrt() - excess);
    // Powers of the root of 2 are close enough, and let more questions share their tables.
    let theta = (0.5 * (2.0 * (shift / (own.sqrt() * (1.0 - correlation))).log2()).round()).exp2();
    let eased = window.theta - theta * covariance / whole;
    if eased > 0.5 * window.theta {
        window.theta = Twist::near(eased).theta();
        window.onset = Onset { theta, aim: mean + theta * own * (1.0 - correlation) };
    }
}

/// A path with stationary steps strays from its chord over a length h, at the middle, with the variance
/// v(h / 2) - v(h) / 4. A Brownian bridge does so with a quarter of its own. Periodic traffic can stray more over
/// a shorter length, so each block takes the most up to its width.
fn bridges(ceiling: &Ceiling, blocks: &[Block]) -> Vec<f64> {
    let lengths = ceiling.lengths;
    let width = |block: &Block| block.ends[1] - block.ends[0];
    let mut next = if lengths.slotted { 2 } else { lengths.below(width(&blocks[0])) };
    let mut most = 0.0_f64;
    let bridge = |block: &Block| {
        while lengths.time(next) <= width(block) {
            let half = lengths.below(0.5 * lengths.time(next) * (1.0 + 1e-9));
            let [whole, part] = [next, half].map(|number| ceiling.variance(number));
            let scale = (lengths.time(next) / lengths.time(half)).powi(2);
            most = most.max(scale * part - whole).max(LEAST_BRIDGE * whole);
            next += 1;
        }
        if width(block) > 0.0 { most } else { 0.0 }
    };
    blocks.iter().map(bridge).collect()
}
