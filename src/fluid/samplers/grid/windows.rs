//! Chooses the window lengths of the mixture.

use std::ops::Range;

use rayon::prelude::*;

use super::aim::{Aimer, twist_the_onset};
use super::law::Laws;
use super::window::{Onset, Window};
use crate::fluid::System;
use crate::fluid::bounds::ceiling::{Block, Ceiling};
use crate::fluid::tables::Tables;
use crate::fluid::twists::mgf::{log_normal_tail, log_sum};
use crate::stats::Goal;
use crate::watch::{Halt, Watch};

/// Blocks are left out while their bounds add up to this share of the error allowed.
const NEGLIGIBLE_SHARE: f64 = 0.1;
/// A block's crude bound is trusted if this many like it would be negligible.
const CRUDE_BLOCKS: f64 = 16.0;
/// The bound on the loss within an event is about this many times the truth.
const LOSS_SLACK: f64 = 20.0;
/// For a loss in continuous time, the shortest window stands for the present rate. It lasts this share of a
/// stretch of constant rate.
const PRESENT: f64 = 1.0 / 1024.0;
/// The windows that follow the busy period's start are this many lengths apart.
const EARLY_STEP: usize = 3;
/// The onset's window lasts at least this share of a stretch of constant rate.
const ONSET: f64 = 0.3;

pub struct Windows {
    /// Shortest first.
    pub all: Vec<Window>,
    /// The index of the window that stands for the last moment.
    pub onset: usize,
    /// The logarithm of the sum of their bounds.
    pub log_total: f64,
    /// About the metric, if each window's sum were normal under its twist.
    pub expected: f64,
    /// Bounds on the metric, and on its part in the blocks that were left out.
    pub ceiling: f64,
    pub neglected: f64,
    /// A covering run counts the metric up to this. What a loss has above it is in `neglected`.
    pub most: f64,
}

impl Windows {
    /// For an estimate. `ceiling` is tightened, and overflow is possible in it.
    pub fn new(
        system: &System,
        ceiling: &mut Ceiling,
        goal: &Goal,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let aimer = Aimer::new(system, ceiling, tables, watch);
        let measured = |block: &Block| block.is_measured().then(|| aimer.window(block, 0.0)).transpose();
        let aimed: Vec<Option<Window>> = ceiling.blocks.par_iter().map(measured).collect::<Result<_, _>>()?;
        let likeliest = aimed.iter().flatten().map(|window| window.log_bound).fold(f64::MIN, f64::max);
        let caution = if system.measures_loss { LOSS_SLACK } else { 1.0 };
        let allowance = log_normal_tail(-likeliest).exp() * NEGLIGIBLE_SHARE * goal.relative_error / caution;
        let (kept, left_out) = notable_blocks(ceiling, allowance, watch)?;

        let blocks = &ceiling.blocks[kept.clone()];
        let mut all = early_windows(system, ceiling, blocks[0].index);
        let (first, by_size) = (all.len(), system.measures_loss && system.is_spiky());
        for (block, aimed) in blocks.iter().zip(&aimed[kept.clone()]) {
            all.push(match aimed {
                _ if by_size => aimer.window_by_size(block)?,
                Some(window) => *window,
                None => aimer.window(block, 0.0)?,
            });
        }
        let onset = all.iter().position(|window| window.time >= ONSET * system.shortest_level()).unwrap_or(0);
        if system.measures_loss && !by_size {
            let last_moment = all[onset].time;
            for (window, block) in all[first..].iter_mut().zip(blocks) {
                twist_the_onset(system, ceiling, block, last_moment, window);
            }
        }
        // The windows before the first block are walked with it.
        let has_head = kept.start == 0 && !system.slotted;
        if has_head {
            all[first].from = Some(0.0);
        }
        let expected = ceiling.typical(log_normal_tail(-likeliest).exp());
        Ok(Self {
            onset,
            expected,
            ..Self::of(all, ceiling, left_out + if has_head { 0.0 } else { ceiling.outside })
        })
    }

    /// For a covering run. About `allowance` of the metric may be left out for each of three reasons: blocks that
    /// are not sampled, rises past the margins, and losses above the most that a score counts.
    pub fn covering(
        system: &System,
        ceiling: &mut Ceiling,
        allowance: f64,
        tables: &Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let most = if system.measures_loss { ceiling.loss_seldom_passed(allowance) } else { 1.0 };
        let (kept, mut left_out) = notable_blocks(ceiling, allowance / most, watch)?;
        // The block before the first is left out, but its end is the first one's start.
        let anchors = usize::from(kept.start > 0);
        let (aimer, blocks) =
            (Aimer::new(system, ceiling, tables, watch), &ceiling.blocks[kept.start - anchors..kept.end]);
        let each = allowance / most / blocks.len() as f64;
        // A block needs its own end lowered by its margin, and the end of the one before unless the margin is sure.
        let (mut margins, mut lowered) = (vec![0.0; anchors], vec![0.0_f64; blocks.len()]);
        for (index, block) in blocks.iter().enumerate().skip(anchors) {
            let (sure, likely) = (block.fall(system), block.rise_seldom_passed(system, each));
            margins.push(if index > 0 && likely < sure { likely } else { sure });
            lowered[index] = margins[index];
            if margins[index] < sure {
                lowered[index - 1] = lowered[index - 1].max(likely);
                left_out += each;
            }
        }
        let window = |((block, &lowered), &margin)| {
            let mut window = Window { margin, ..aimer.window(block, lowered)? };
            // A group's draws have weights, which the unit must cover.
            if system.has_spread() && window.log_bound.is_finite() {
                let laws = Laws::new(system, &window, 0.0, tables, watch)?;
                window.log_bound = laws.log_bound + laws.log_most_weight;
            }
            Ok(window)
        };
        let all = blocks.par_iter().zip(&lowered).zip(&margins).map(window).collect::<Result<_, Halt>>()?;
        let neglected =
            most * (left_out + ceiling.outside) + if system.measures_loss { allowance } else { 0.0 };
        Ok(Self { neglected, most, ..Self::of(all, ceiling, 0.0) })
    }

    /// `left_out` bounds the chance of an overflow that the windows miss.
    fn of(all: Vec<Window>, ceiling: &Ceiling, left_out: f64) -> Self {
        let log_total = log_sum(all.iter().map(|window| window.log_bound));
        Self {
            all,
            onset: 0,
            expected: 0.0,
            log_total,
            ceiling: ceiling.metric(),
            neglected: ceiling.metric_within(left_out),
            most: 1.0,
        }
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

/// Measures the blocks that must be sampled. Returns them, and the sum of the bounds of the others.
fn notable_blocks(ceiling: &mut Ceiling, allowance: f64, watch: &Watch) -> Result<(Range<usize>, f64), Halt> {
    ceiling.measure_above(allowance / CRUDE_BLOCKS, watch)?;
    let (kept, left_out) = trim(ceiling, allowance);
    let numbers = ceiling.blocks[kept.start].index - 1..=ceiling.blocks[kept.end - 1].index;
    ceiling.measure(|block| numbers.contains(&block.index), watch)?;
    Ok((kept, left_out))
}

/// Drops the lesser of the two end blocks while the allowance lasts.
fn trim(ceiling: &Ceiling, allowance: f64) -> (Range<usize>, f64) {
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
