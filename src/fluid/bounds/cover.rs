//! A bound from the real distribution of the traffic, for bursts and few sources, where the ceiling's moments are loose.
//!
//! Traffic only adds up. So if any window of a span of lengths overflows, the longest one holds more than the level of the
//! shortest, and Chernoff's inequality bounds that. What this gives away, theta × capacity × the span's width, is its slack.
//! Each block of the ceiling is halved while it has much slack, and counts by the lower of the two bounds.

use std::f64::consts::E;
use std::sync::Arc;

use super::ceiling::{Ceiling, Piece};
use super::histograms::{Histograms, LANES, Lanes, PREPARED_LENGTHS, bounding_length};
use super::spreads::log_mgfs_within;
use crate::fluid::model::system::System;
use crate::fluid::model::timing::Timing;
use crate::fluid::tables::Tables;
use crate::simd::{lanes, smaller};
use crate::stats::SMALLEST;
use crate::traffic::Class;
use crate::watch::{Halt, Watch};

/// Halving a span with the slack s multiplies its bound by about 2 exp(-s / 2). So it pays above this slack.
const MOST_SLACK: f64 = 2.2;
/// A block is halved at most this often, which makes its spans 0.4% wide.
const DEEPEST: i32 = 5;
/// A span is left as it is if its bound is under this share of the likeliest window's, or of what is enough.
const NEGLIGIBLE: f64 = 0.02;
/// The best twist is sought among eight at a time, which are these many times apart in turn.
const TWIST_RATIOS: [f64; 3] = [4.0, std::f64::consts::SQRT_2, 1.1];

/// The lengths after `after`, up to `length`, in ticks.
#[derive(Clone, Copy)]
struct Span {
    after: f64,
    length: f64,
}

#[derive(Clone, Copy)]
struct Chernoff {
    /// On the metric within the span, and what it would be with no slack.
    bound: f64,
    tight: f64,
    theta: f64,
}

pub struct Cover<'a> {
    system: &'a System,
    blocks: Vec<Piece>,
    /// By class: its histograms, how many sources it counts as, and how many streams each of those is.
    histograms: Vec<Arc<Histograms>>,
    sources: Vec<(f64, f64)>,
    /// If not, long windows keep the ceiling's bound, and streams with a spread are bounded as if they were in step.
    is_thorough: bool,
    watch: &'a Watch,
}

impl<'a> Cover<'a> {
    pub fn new(system: &'a System, ceiling: &Ceiling, tables: &Tables, watch: &'a Watch) -> Self {
        let histograms =
            system.classes.iter().map(|class| Histograms::cached(&class.shape, tables)).collect();
        let sources = system.as_if_independent();
        Self { system, blocks: ceiling.by_block(), histograms, sources, is_thorough: false, watch }
    }

    pub fn thorough(self) -> Self {
        Self { is_thorough: true, ..self }
    }

    /// A bound on the metric, which is 0 only if overflow is impossible. It does no work that a bound of `enough` does not need.
    pub fn bound(&self, enough: f64) -> Result<f64, Halt> {
        let (mut negligible, mut aimed, mut total) = (NEGLIGIBLE * enough, Vec::new(), 0.0);
        let longest = if self.is_thorough {
            f64::INFINITY
        } else {
            PREPARED_LENGTHS as f64 * self.system.shortest_slot()
        };
        for block in &self.blocks {
            let span = Span { after: block.after, length: block.length };
            if block.bound <= negligible || span.length >= longest {
                total += block.bound;
                continue;
            }
            let whole = self.chernoff(span, 1.0 / self.system.burst, &TWIST_RATIOS)?;
            negligible = negligible.max(NEGLIGIBLE * whole.tight.min(block.bound));
            aimed.push((span, whole, block.bound));
        }
        for (span, whole, by_ceiling) in aimed {
            // The narrowest spans would still have this much.
            let best = (whole.bound / whole.tight).powf(0.5f64.powi(DEEPEST)) * whole.tight;
            let depth = if best >= by_ceiling || by_ceiling <= negligible { DEEPEST } else { 0 };
            total += self.halved(span, whole, depth, negligible)?.min(by_ceiling);
        }
        Ok(if total > 0.0 { total.clamp(SMALLEST, 1.0) } else { 0.0 })
    }

    /// Whether the sources' peaks pass the level of some window. If not, the bound may well show that overflow is impossible.
    pub fn reaches_a_level(&self) -> bool {
        let System { buffer, capacity, .. } = *self.system;
        let mut lengths = self.blocks.iter().map(|block| block.length).filter(|length| length.is_finite());
        lengths.any(|length| self.top(length) > buffer + capacity * length)
    }

    /// The lower of the span's bound and the sum of its halves'.
    fn halved(&self, span: Span, whole: Chernoff, depth: i32, negligible: f64) -> Result<f64, Halt> {
        if whole.bound <= negligible || whole.bound <= MOST_SLACK.exp() * whole.tight || depth == DEEPEST {
            return Ok(whole.bound);
        }
        let middle = 0.5 * (span.after + span.length);
        let middle = if self.system.slotted { middle.floor() } else { middle };
        let mut sum = 0.0;
        for half in [Span { length: middle, ..span }, Span { after: middle, ..span }] {
            sum += self.halved(
                half,
                self.chernoff(half, whole.theta, &TWIST_RATIOS[1..])?,
                depth + 1,
                negligible,
            )?;
        }
        Ok(sum.min(whole.bound))
    }

    /// The best twist for the span's own length is sought around `theta`.
    ///
    /// The bits that are lost within a time d, after busy periods in the span, are at most what a window that is d longer
    /// holds above the span's level. And x <= exp(theta x) / (e theta). A slot's loss needs no longer window.
    fn chernoff(&self, span: Span, mut theta: f64, ratios: &[f64]) -> Result<Chernoff, Halt> {
        let system = self.system;
        let shortest = span.after + f64::from(system.slotted);
        let [own, lowest] = [span.length, shortest].map(|length| system.buffer + system.capacity * length);
        let mut found = Chernoff { bound: 0.0, tight: 0.0, theta };
        for ratio in ratios {
            let stretch = if system.slotted { 1.0 } else { 1.0 / (theta * system.capacity) };
            let is_longer = system.measures_loss && !system.slotted && Some(ratio) == ratios.last();
            let thetas: Lanes = lanes(|lane| theta * ratio.powi(lane as i32 - 3));
            let window = span.length + if is_longer { stretch } else { 0.0 };
            let top = self.top(window);
            if top <= lowest {
                return Ok(Chernoff { bound: 0.0, tight: 0.0, theta });
            }
            let log_mgfs = self.log_mgfs(window, &thetas)?;
            let size = |lane: usize| {
                if system.measures_loss { -(E * thetas[lane] * stretch * system.offered).ln() } else { 0.0 }
            };
            let least = |level: f64| {
                let exponents =
                    (0..LANES).map(|lane| (log_mgfs[lane] - thetas[lane] * level + size(lane), thetas[lane]));
                exponents.fold((f64::INFINITY, theta), |best, next| if next.0 < best.0 { next } else { best })
            };
            let (log_tight, best) = least(own);
            found = Chernoff {
                bound: least(lowest).0.exp().max(SMALLEST),
                tight: if top > own { log_tight.exp() } else { 0.0 },
                theta: best,
            };
            theta = best;
        }
        Ok(found)
    }

    /// At least all the traffic in a window.
    fn top(&self, window: f64) -> f64 {
        let of_class = |(class, histograms): (&Class, &Arc<Histograms>)| {
            let (shape, length) = (&*class.shape, window * self.system.pace(&class.shape));
            class.count as f64
                * histograms
                    .whole_frames(shape, bounding_length(shape, length))
                    .top()
                    .min(shape.peak * length)
        };
        self.system.classes.iter().zip(&self.histograms).map(of_class).sum()
    }

    /// At least ln E exp(theta A) for all the traffic A in a window.
    fn log_mgfs(&self, window: f64, thetas: &Lanes) -> Result<Lanes, Halt> {
        let mut total = [0.0; LANES];
        for ((class, histograms), &(count, scale)) in
            self.system.classes.iter().zip(&self.histograms).zip(&self.sources)
        {
            self.watch.check()?;
            let (shape, thetas) = (&*class.shape, thetas.map(|theta| scale * theta));
            let length = window * self.system.pace(shape);
            let frames = histograms.whole_frames(shape, bounding_length(shape, length));
            let mut own = frames.log_mgf(&thetas);
            // By Jensen's inequality, a window that kept the rate of one moment bounds it too.
            if shape.is_paced() && length < 1.0 {
                let by_rate =
                    histograms.whole_frames(shape, 1.0).log_mgf(&thetas.map(|theta| theta * length));
                own = lanes(|lane| smaller(own[lane], by_rate[lane]));
            }
            if let Timing::Within(spread) = self.system.timing(class)
                && self.is_thorough
            {
                let by_spread = log_mgfs_within(shape, length, spread, class.count as f64, &thetas);
                own = lanes(|lane| smaller(own[lane], by_spread[lane]));
            }
            total = lanes(|lane| total[lane] + count * own[lane]);
        }
        Ok(total)
    }
}
