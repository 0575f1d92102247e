//! Covers all window lengths with spans. The metric is at most the sum of their Chernoff bounds.
//!
//! Spans start as the blocks of the ceiling, which bounds most of them well enough. The others get a twist and their
//! real MGF, and are halved while they matter and have much slack.

mod aim;
mod mixture;
mod span;

use aim::Aimer;
pub use mixture::{Component, Mixture};
use rayon::prelude::*;
use span::{Levels, Source, Span, theta_of};

use super::Likeliest;
use super::ceiling::Ceiling;
use super::lengths::Lengths;
use crate::fluid::System;
use crate::fluid::model::window::Window;
use crate::fluid::tables::Tables;
use crate::stats::SMALLEST;
use crate::watch::{Halt, Watch};

/// Halving a span with the slack s multiplies its bound by about 2 exp(-s / 2), and doubles its tables. So it is
/// halved above this slack, which leaves the next on average.
const MOST_SLACK: f64 = 2.2;
const USUAL_SLACK: f64 = 1.6;
/// An estimate needs no bounded weights. Its span may stay wide while the variance of theta X within it is under this.
const MOST_ROUGHNESS: f64 = 0.8;
/// Both limits grow by this for each unit that a span's exponent is under the likeliest one's.
const PER_DEFICIT: f64 = 0.3;
/// A block is halved at most this often, which makes its spans 0.4% wide.
const DEEPEST: u8 = 5;
/// A quick bound halves it only this often.
const QUICKEST: u8 = 1;
/// A span is left as it is if this many like it could be left out.
const NEGLIGIBLE_SPANS: f64 = 16.0;
/// The first spans to be aimed are those whose exponents by the ceiling are within this of the highest. Passes over
/// plain traces are made for those within the same of the likeliest.
const LEADING: f64 = 4.0;
/// The shortest windows are one span: for this share of the time that the buffer takes to drain, or else by their
/// peak, for this share of a stretch of constant rate over the root of the sources. Each has a slack of about 1.
const HEAD_OF_BUFFER: f64 = 1.0 / 16.0;
const HEAD_OF_LEVEL: f64 = 0.25;
/// No window is shorter than this share of a slot, which phases can still resolve, or longer than this many periods.
const SHORTEST_WINDOW: f64 = 1e-7;
const MOST_PERIODS: f64 = 64.0;
/// Bounded weights count a loss over a stretch in which the link sends at most this share of its buffer. Otherwise
/// it is at most this share of the likeliest window, and this many slots in continuous time and when slotted.
const STRETCH_OF_BUFFER: f64 = 0.25;
const STRETCH_OF_WINDOW: f64 = 0.3;
const STRETCH_SLOTS: [f64; 2] = [16.0, 128.0];
/// The buffer is ignored for a loss if that adds less than this to the exponent.
const BUFFER_MATTERS: f64 = 1.0;

/// From the least work to the most.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub enum Purpose {
    /// Only to find the likeliest window, from the histograms alone.
    Guess,
    /// A bound from the histograms alone, which is quick at any new capacity.
    QuickBound,
    Bound,
    /// To draw from, with few spans where the traffic is smooth.
    Estimate,
    /// To draw from, with bounded weights.
    Guarantee,
}

/// How much of the metric may be left out.
#[derive(Clone, Copy, Debug)]
pub enum Allowance {
    ShareOfGuess(f64),
    Fixed(f64),
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Step {
    Aim,
    Check,
    Halve,
}

pub struct Cover<'a> {
    ceiling: &'a Ceiling<'a>,
    aimer: Aimer<'a>,
    levels: Levels<'a>,
    purpose: Purpose,
    allowance: Allowance,
    /// Consecutive, shortest first.
    spans: Vec<Span>,
    /// No span holds a longer window.
    horizon: f64,
}

impl<'a> Cover<'a> {
    /// It stops as soon as the metric is known to be within `enough`.
    pub fn new(
        (system, ceiling): (&'a System, &'a Ceiling),
        (purpose, allowance): (Purpose, Allowance),
        enough: f64,
        tables: &'a Tables,
        watch: &Watch,
    ) -> Result<Self, Halt> {
        let (levels, aimer) =
            (Levels { system, stretch: 0.0, buffer: system.buffer }, Aimer::new(system, tables));
        let mut cover = Self { ceiling, aimer, levels, purpose, allowance, spans: Vec::new(), horizon: 0.0 };
        cover.lay_spans();
        if system.measures_loss {
            if system.buffer > 0.0 || !system.loses_by_rate() {
                cover.refine(Step::Check, 0.0, watch)?;
            }
            if cover.ignores_the_buffer(watch)? {
                return Ok(cover);
            }
            cover.levels.stretch = cover.stretch();
            cover.lay_spans();
        }
        cover.refine(if purpose == Purpose::Guess { Step::Aim } else { Step::Halve }, enough, watch)?;
        Ok(cover)
    }

    /// Adds a span for each block up to the longest window that matters.
    fn lay_spans(&mut self) {
        let (system, lengths) = (self.levels.system, Lengths { slotted: self.levels.system.slotted });
        let [shortest, longest] = system.overflowing_lengths();
        let span = |after, window, block| Span { after, window, block, depth: 0, aim: None };
        let mut block = self.spans.last().map_or(0, |last| last.block);
        if self.spans.is_empty() && !system.slotted {
            let by_sum = (HEAD_OF_BUFFER * system.buffer / system.capacity)
                .max(SHORTEST_WINDOW * system.shortest_slot());
            let by_peak = if system.has_jumps() || system.measures_loss { 0.0 } else { peak_length(system) };
            let head = by_sum.max(by_peak).min(longest);
            block = lengths.below(head.max(shortest));
            let window = if by_peak > by_sum { Window::Peak } else { Window::Sum };
            self.spans.extend(
                (lengths.time(block) > shortest).then(|| span(0.0, window(lengths.time(block)), block)),
            );
        } else if self.spans.is_empty() {
            block = (lengths.below(shortest) - 1).max(0);
        }
        let longest = longest.min(MOST_PERIODS * system.longest_period) + self.levels.lead();
        while self.spans.is_empty() || lengths.time(block) < longest {
            block += 1;
            self.spans.push(span(lengths.time(block - 1), Window::Sum(lengths.time(block)), block));
        }
        self.horizon = lengths.time(block);
    }

    /// With next to no buffer, a link loses about all that is above its capacity. One span then bounds that.
    fn ignores_the_buffer(&mut self, watch: &Watch) -> Result<bool, Halt> {
        let system = self.levels.system;
        if !system.loses_by_rate() {
            return Ok(false);
        }
        let window = if system.slotted { Window::Sum(1.0) } else { Window::Peak(peak_length(system)) };
        let levels = Levels { stretch: window.length(), buffer: 0.0, system };
        let mut span = Span { after: 0.0, window, block: i32::MIN / 2, depth: 0, aim: None };
        span.aim = Some(self.aimer.by_histograms(&levels, &span, f64::NEG_INFINITY, watch)?);
        if system.buffer > 0.0 && levels.log_chernoff(&span) > self.log_chernoff() + BUFFER_MATTERS {
            return Ok(false);
        }
        (self.levels, self.spans, self.horizon) = (levels, vec![span], f64::INFINITY);
        self.refine(Step::Check, 0.0, watch).map(|()| true)
    }

    /// The ticks over which a loss is counted. A longer stretch varies less, but its slack is that of a span as wide.
    fn stretch(&self) -> f64 {
        let (system, log_chernoff) = (self.levels.system, self.log_chernoff());
        let leading =
            || self.spans.iter().filter(|span| self.levels.log_chernoff(span) > log_chernoff - LEADING);
        let steepest = leading().filter_map(|span| span.aim).map(|aim| aim.theta()).fold(0.0, f64::max);
        let bounded =
            (1.0 / steepest).min(STRETCH_OF_BUFFER * system.buffer) / (system.capacity - system.trough);
        let slots = STRETCH_SLOTS[usize::from(system.slotted)] * system.shortest_slot();
        let is_smooth =
            self.purpose == Purpose::Estimate && leading().all(|span| self.is_smooth(span, log_chernoff));
        let smooth = self
            .likeliest()
            .filter(|_| is_smooth)
            .map_or(0.0, |found| slots.min(STRETCH_OF_WINDOW * found.time));
        let stretch = bounded.max(smooth).max(SHORTEST_WINDOW * system.shortest_slot());
        if system.slotted { stretch.min(slots).floor().max(1.0) } else { stretch.min(slots) }
    }

    /// Takes the steps up to `last`, the earliest kind first, until no span needs any.
    fn refine(&mut self, last: Step, enough: f64, watch: &Watch) -> Result<(), Halt> {
        while enough == 0.0 || self.bound() > enough {
            let (log_chernoff, bounds) = (self.log_chernoff(), self.log_bounds());
            let unaimed = self
                .spans
                .iter()
                .zip(&bounds)
                .filter(|(span, _)| span.aim.is_none())
                .map(|(_, &bound)| bound);
            let log_floor = match self.allowance() {
                0.0 => unaimed.fold(f64::MIN, f64::max).min(0.0) - LEADING,
                allowance => (allowance / NEGLIGIBLE_SPANS).ln(),
            };
            let step = |(span, &bound): (&Span, &f64)| {
                (bound > log_floor)
                    .then(|| self.step(span, [bound, log_floor, log_chernoff]))?
                    .filter(|&step| step <= last)
            };
            let steps: Vec<Option<Step>> = self.spans.iter().zip(&bounds).map(step).collect();
            let Some(&next) = steps.iter().flatten().min() else { break };
            let due: Vec<usize> = (0..steps.len()).filter(|&index| steps[index] == Some(next)).collect();
            let log_floor = if self.allowance() > 0.0 { log_floor } else { f64::NEG_INFINITY };
            let take = |&index: &usize| {
                watch.check().and_then(|()| self.take(next, &self.spans[index], log_floor, watch))
            };
            let done: Vec<Vec<Span>> = due.par_iter().map(take).collect::<Result<_, _>>()?;
            for (index, spans) in due.into_iter().zip(done).rev() {
                self.spans.splice(index..=index, spans);
            }
        }
        Ok(())
    }

    /// What a span that matters needs next.
    fn step(&self, span: &Span, [log_bound, log_floor, log_chernoff]: [f64; 3]) -> Option<Step> {
        let Some(aim) = span.aim else { return Some(Step::Aim) };
        let (own, slack) = (self.levels.log_chernoff(span), self.levels.slack(span));
        let is_worth_a_pass =
            self.purpose > Purpose::QuickBound && (self.aimer.has_ties || own > log_chernoff - LEADING);
        if aim.source == Source::Unchecked && is_worth_a_pass {
            return Some(Step::Check);
        }
        let own = own + self.levels.log_size(aim.theta());
        let is_worth_halving = match self.purpose {
            Purpose::Guess | Purpose::QuickBound | Purpose::Bound => {
                own + log_when_halved(span, slack).1 < log_bound - 2f64.ln()
            }
            // Four spans that can be left out are better than one that must be read.
            Purpose::Estimate => {
                !self.is_smooth(span, log_chernoff) || own + 0.25 * slack + 4f64.ln() < log_floor
            }
            Purpose::Guarantee => true,
        };
        (is_worth_halving
            && span.depth < if self.purpose == Purpose::QuickBound { QUICKEST } else { DEEPEST }
            && !self.is_tight(span, log_chernoff))
        .then_some(Step::Halve)
    }

    fn take(&self, step: Step, span: &Span, log_floor: f64, watch: &Watch) -> Result<Vec<Span>, Halt> {
        let (levels, aimer) = (&self.levels, &self.aimer);
        let with = |span: &Span, aim| Span { aim: Some(aim), ..*span };
        Ok(match (step, span.aim) {
            (Step::Check, Some(aim)) => vec![with(span, aimer.check(levels, span, aim, log_floor, watch)?)],
            (Step::Halve, _) => {
                let [first, second] = span.halves(levels.system.slotted);
                vec![with(&first, aimer.for_a_half(levels, [&first, span], log_floor, watch)?), second]
            }
            _ => vec![with(span, aimer.by_histograms(levels, span, log_floor, watch)?)],
        })
    }

    fn leeway(&self, span: &Span, log_chernoff: f64) -> f64 {
        PER_DEFICIT * (log_chernoff - self.levels.log_chernoff(span))
    }

    fn is_tight(&self, span: &Span, log_chernoff: f64) -> bool {
        self.levels.slack(span) <= MOST_SLACK + self.leeway(span, log_chernoff)
    }

    fn is_smooth(&self, span: &Span, log_chernoff: f64) -> bool {
        let roughness = span.aim.map_or(0.0, |aim| aim.theta().powi(2) * self.bridge(span));
        roughness <= MOST_ROUGHNESS + self.leeway(span, log_chernoff)
    }

    /// The variance of a Brownian path that strays from the span's chord as far as X does under its twist. A bridge
    /// has a quarter of its path's variance at the middle.
    fn bridge(&self, span: &Span) -> f64 {
        let widening = span.aim.map_or(1.0, |aim| aim.widening);
        if span.after == 0.0 {
            return f64::INFINITY;
        }
        4.0 * self.ceiling.bridge(span.block) * widening / f64::from(1 << span.depth)
    }

    /// The highest Chernoff exponent of any span that has been aimed.
    fn log_chernoff(&self) -> f64 {
        self.spans.iter().map(|span| self.levels.log_chernoff(span)).fold(f64::NEG_INFINITY, f64::max)
    }

    /// `None` if no span can overflow, or none has been aimed.
    pub fn likeliest(&self) -> Option<Likeliest> {
        let aimed =
            self.spans.iter().filter_map(|span| Some((self.levels.log_chernoff(span), span, span.aim?)));
        let (log_chernoff, span, aim) =
            aimed.filter(|found| found.0.is_finite()).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let deviation = self.ceiling.rate_deviation();
        Some(Likeliest::new(self.levels.system, span.window.length(), aim.theta(), log_chernoff, deviation))
    }

    /// The same as it would be after passes over the traces, about.
    pub fn guess(&self) -> Result<Option<Likeliest>, Halt> {
        if !self.aimer.has_ties {
            return Ok(self.likeliest());
        }
        let guess = |(span, aim): (&Span, span::Aim)| {
            let (twist, log_mgf) = self.aimer.guess(&self.levels, span, aim)?;
            let exponent = log_mgf - theta_of(twist) * self.levels.aimed(span, aim.log_mgfs.top);
            let (time, deviation) = (span.window.length(), self.ceiling.rate_deviation());
            Ok(Likeliest::new(self.levels.system, time, theta_of(twist), exponent.min(0.0), deviation))
        };
        let possible = self
            .spans
            .chunk_by(|a, b| a.block == b.block)
            .filter_map(<[Span]>::last)
            .filter(|span| self.levels.is_possible(span));
        let guesses: Vec<Likeliest> =
            possible.filter_map(|span| Some((span, span.aim?))).map(guess).collect::<Result<_, _>>()?;
        Ok(guesses.into_iter().max_by(|a, b| a.log_chernoff.total_cmp(&b.log_chernoff)))
    }

    /// It is 0 until a span has been aimed.
    fn allowance(&self) -> f64 {
        self.likeliest().map_or(0.0, |likeliest| match self.allowance {
            Allowance::ShareOfGuess(share) => (share * likeliest.log_guess.exp()).max(SMALLEST),
            Allowance::Fixed(allowance) => allowance,
        })
    }

    /// By span: about the logarithm of the lower of its two bounds on the metric.
    fn log_bounds(&self) -> Vec<f64> {
        let by_ceiling = self.by_ceiling();
        self.spans.iter().map(|span| by_ceiling(span).min(self.levels.log_bound(span))).collect()
    }

    /// About the logarithm of the ceiling's bound on the metric within a span.
    fn by_ceiling(&self) -> impl Fn(&Span) -> f64 {
        // A loss is about in proportion to the chance of overflow, so one search finds the factor for all spans.
        let chance = self.allowance().clamp(f64::EPSILON, 1.0);
        let chances = super::ceiling::Chances { at_a_moment: chance, for_a_bit: f64::INFINITY };
        let factor = self.ceiling.metric_within(chances) / chance;
        move |span| {
            let chances = self.ceiling.chances(self.ages(span));
            let for_a_bit = if self.levels.system.measures_loss { chances.for_a_bit } else { f64::INFINITY };
            for_a_bit.min(factor * chances.at_a_moment).ln()
        }
    }

    fn ages(&self, span: &Span) -> [f64; 2] {
        if self.horizon.is_infinite() { [0.0, f64::INFINITY] } else { self.levels.ages(span) }
    }

    /// A bound on the metric within the spans that are `counted`, by their index, and past the horizon. Each block is
    /// bounded by its spans or by the ceiling.
    fn bound_within(&self, counted: impl Fn(usize) -> bool) -> f64 {
        let (by_ceiling, mut first, mut sum) = (self.by_ceiling(), 0, 0.0);
        let beyond = self.horizon.is_finite().then(|| [self.horizon - self.levels.lead(), f64::INFINITY]);
        let mut ages: Vec<[f64; 2]> = Vec::new();
        let mut add = |next: [f64; 2]| match ages.last_mut().filter(|last| last[1] >= next[0]) {
            Some(last) => last[1] = next[1],
            None => ages.push(next),
        };
        for block in self.spans.chunk_by(|a, b| a.block == b.block) {
            let spans = block.iter().zip(first..).filter(|&(_, index)| counted(index));
            let own: f64 = spans.map(|(span, _)| self.levels.log_bound(span).exp()).sum();
            first += block.len();
            if own.ln() <= by_ceiling(&block[0]) {
                sum += own;
            } else {
                add([self.ages(&block[0])[0], self.ages(&block[block.len() - 1])[1]]);
            }
        }
        beyond.filter(|ages| ages[0] < self.levels.system.overflowing_lengths()[1]).into_iter().for_each(add);
        sum + self.ceiling.metric_within(ages.into_iter().map(|ages| self.ceiling.chances(ages)).sum())
    }

    /// The bound on the metric. It is 0 only if overflow is impossible.
    pub fn bound(&self) -> f64 {
        let is_possible =
            |span: &Span| self.levels.is_possible(span) && self.ceiling.may_overflow(self.ages(span));
        let least = if self.spans.iter().any(is_possible) { SMALLEST } else { 0.0 };
        self.bound_within(|_| true).clamp(least, 1.0)
    }
}

/// The length of a window that is taken by its peak.
fn peak_length(system: &System) -> f64 {
    let length = HEAD_OF_LEVEL * system.shortest_level() / (system.sources() as f64).sqrt();
    // Powers of 2 let more questions share their tables.
    length.log2().floor().exp2()
}

/// The spans that halving would make of one with this slack, and the logarithm of their bound over its Chernoff bound.
fn log_when_halved(span: &Span, slack: f64) -> (f64, f64) {
    let spans = (slack / USUAL_SLACK).clamp(1.0, f64::from(1 << (DEEPEST - span.depth)));
    (spans, spans.ln() + slack / spans)
}
