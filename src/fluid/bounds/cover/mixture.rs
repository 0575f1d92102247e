//! The mixture that a cover gives: a twisted law for each span that matters, drawn in proportion to its bound.

use rayon::prelude::*;

use super::aim::CLOSE;
use super::span::{Aim, Source, Span, Twist, theta_of, thetas_from};
use super::{Cover, MOST_SLACK, Purpose, log_when_halved};
use crate::fluid::bounds::Likeliest;
use crate::fluid::model::window::Window;
use crate::fluid::twists::laws::Twister;
use crate::fluid::twists::mgf::log_sum;
use crate::watch::{Halt, Watch};

/// A loss is guessed from this many windows within its stretch, and from windows this many times apart after it.
const WITHIN_THE_STRETCH: f64 = 12.0;
const WIDEST_STEP: f64 = 1.4;

/// One window. Its term in the mixture's density is exp(theta × its traffic + offset).
#[derive(Clone, Copy, Debug)]
pub struct Component {
    pub window: Window,
    pub theta: f64,
    pub offset: f64,
    /// The logarithm of that term's mean, or a little more. Minus infinity for a window that is only read.
    pub log_bound: f64,
    /// Its span holds the lengths after this one. They can overflow only if the window holds more than `lowest`.
    pub after: f64,
    pub lowest: f64,
    /// Unless the span is narrow: the variance of a Brownian path that strays from its chord as far as X does.
    pub bridge: Option<f64>,
    /// A longer window whose tables can propose its draws. Its own MGF is then never found, and `log_bound` stands for it,
    /// which only a guarantee may do.
    pub lender: Option<Window>,
}

pub struct Mixture<'a> {
    pub twister: &'a Twister<'a>,
    /// Shortest first.
    pub components: Vec<Component>,
    /// The logarithm of the sum of their bounds.
    pub log_total: f64,
    /// A bound on the metric within the spans that were left out.
    pub neglected: f64,
    /// A loss is that of the last so many ticks, and no older traffic than the second matters to it.
    pub stretch: [f64; 2],
    pub likeliest: Likeliest,
    /// At least the standard deviation of the total rate.
    pub rate_deviation: f64,
}

impl Component {
    fn read_only(length: f64) -> Self {
        Self {
            window: Window::Sum(length),
            theta: 0.0,
            offset: f64::NEG_INFINITY,
            log_bound: f64::NEG_INFINITY,
            after: length,
            lowest: f64::INFINITY,
            bridge: None,
            lender: None,
        }
    }
}

impl Cover<'_> {
    /// By span. The least bounds are left out while the allowance lasts.
    fn sampled(&self) -> Vec<bool> {
        let (bounds, mut left) = (self.log_bounds(), self.allowance());
        let mut order: Vec<usize> = (0..bounds.len()).collect();
        order.sort_by(|&a, &b| bounds[a].total_cmp(&bounds[b]));
        let mut sampled = vec![false; bounds.len()];
        for (rank, &index) in order.iter().enumerate() {
            left -= bounds[index].exp();
            let span = &self.spans[index];
            sampled[index] = (left < 0.0 || rank + 1 == order.len())
                && span.aim.is_some()
                && self.levels.is_possible(span);
        }
        sampled
    }

    /// About the sum of the bounds that a cover for a guarantee would have, and its spans.
    pub fn guarantee_needs(&self) -> (f64, f64) {
        let (system, mut total, mut count) = (self.levels.system, 0.0, 0.0);
        let Some(likeliest) = self.likeliest() else { return (0.0, 0.0) };
        let stretch = if system.slotted { 1.0 } else { 1.0 / (likeliest.theta * system.capacity) };
        let levels = super::Levels { stretch: self.levels.stretch.min(stretch), ..self.levels };
        for (span, _) in self.spans.iter().zip(self.sampled()).filter(|(_, is_sampled)| *is_sampled) {
            let theta = span.aim.map_or(0.0, |aim| aim.theta());
            let (spans, log_factor) = log_when_halved(span, levels.slack(span));
            let [of_width, of_both] = levels.gaps(span);
            total += (levels.log_chernoff(span)
                + log_factor
                + levels.log_size(theta)
                + theta * (of_both - of_width))
                .exp();
            count += spans / (1.0 + self.leeway(span, likeliest.log_chernoff) / MOST_SLACK);
        }
        (total, count)
    }

    /// `None` if no span can overflow.
    pub fn mixture(&self, watch: &Watch) -> Result<Option<Mixture<'_>>, Halt> {
        let (sampled, system) = (self.sampled(), self.levels.system);
        let Some(likeliest) = self.likeliest() else { return Ok(None) };
        let spans: Vec<(&Span, Aim)> = self
            .spans
            .iter()
            .zip(&sampled)
            .filter_map(|(span, &is_sampled)| Some((span, span.aim.filter(|_| is_sampled)?)))
            .collect();
        let component = |&(span, aim): &(&Span, Aim)| self.component(span, aim, &likeliest, watch);
        let needs_passes = self.aimer.has_ties || self.purpose == Purpose::Guarantee;
        let mut components: Vec<Component> = match needs_passes {
            true => spans.par_iter().map(component).collect::<Result<_, _>>()?,
            false => spans.iter().map(component).collect::<Result<_, _>>()?,
        };
        let Some(last) = components.last().map(|last| last.window.length()) else { return Ok(None) };
        let horizon = if self.horizon.is_finite() { last } else { system.memory() + last + 1.0 };
        components
            .extend(self.read_only(&components).into_iter().map(Component::read_only).collect::<Vec<_>>());
        components.sort_by(|a, b| {
            let is_sum = |component: &Component| matches!(component.window, Window::Sum(_));
            is_sum(a).cmp(&is_sum(b)).then(a.window.length().total_cmp(&b.window.length()))
        });
        components.dedup_by_key(|component| component.window);
        Ok(Some(Mixture {
            twister: &self.aimer.twister,
            log_total: log_sum(components.iter().map(|component| component.log_bound)),
            components,
            neglected: self.bound_within(|index| !sampled[index]),
            stretch: [self.levels.stretch, horizon],
            likeliest,
            rate_deviation: self.ceiling.rate_deviation(),
        }))
    }

    fn component(
        &self,
        span: &Span,
        mut aim: Aim,
        likeliest: &Likeliest,
        watch: &Watch,
    ) -> Result<Component, Halt> {
        let (levels, is_tight) = (&self.levels, self.is_tight(span, likeliest.log_chernoff));
        let is_wide =
            self.purpose == Purpose::Estimate && !is_tight && self.is_smooth(span, likeliest.log_chernoff);
        let [of_width, of_both] = levels.gaps(span);
        let has_long_stretch =
            likeliest.theta * (of_both - of_width) > MOST_SLACK && self.purpose == Purpose::Estimate;
        let level = match (is_wide, has_long_stretch) {
            (true, _) => levels.aimed(span, aim.log_mgfs.top),
            (false, true) => levels.aimed(span, aim.log_mgfs.top).min(levels.own(span) - of_width),
            (false, false) => levels.lowest(span),
        };
        if aim.source == Source::Pass && !is_tight && !is_wide {
            aim = self.aimer.by_passes(
                levels,
                span,
                (aim, level),
                ((aim.twist, f64::NEG_INFINITY), f64::NEG_INFINITY),
                watch,
            )?;
        }
        let lender = self.lender(span, aim, likeliest, watch)?;
        if let Some((_, twist)) = lender {
            aim = Aim {
                first: twist,
                twist,
                log_mgfs: self.aimer.mgfs.bound(span.window, &thetas_from(twist), watch)?,
                ..aim
            };
        }
        let lane = if lender.is_some() { 0 } else { levels.best(aim.first, &aim.log_mgfs.values, level).1 };
        let theta = theta_of(aim.first + lane as Twist);
        // The draws of a tie have weights, so its own law may have a higher MGF than any bound does.
        let log_mgf = if self.aimer.has_ties {
            self.aimer.twister.laws(span.window, theta, watch)?.log_mgf
        } else {
            aim.log_mgfs.values[lane]
        };
        let is_common = log_mgf >= theta * level && !levels.system.measures_loss;
        let (theta, log_mgf) = if is_common { (0.0, 0.0) } else { (theta, log_mgf) };
        // For an estimate, the loss of an overflow is about in inverse proportion to its length, as its twist is.
        let offset = levels.log_size(if has_long_stretch { likeliest.theta.powi(2) / theta } else { theta })
            - theta * level;
        Ok(Component {
            window: span.window,
            theta,
            offset,
            log_bound: log_mgf + offset,
            after: span.after,
            lowest: levels.lowest(span),
            bridge: is_wide.then(|| self.bridge(span)),
            lender: lender.map(|(window, _)| window),
        })
    }

    /// The last window of the span's block and its twist, if a pass shows the histograms to be close there. A guarantee
    /// has many spans to a block, and would otherwise make a pass for each.
    fn lender(
        &self,
        span: &Span,
        aim: Aim,
        likeliest: &Likeliest,
        watch: &Watch,
    ) -> Result<Option<(Window, Twist)>, Halt> {
        let last = &self.spans[self.spans.partition_point(|other| other.block <= span.block) - 1];
        let may_borrow = self.purpose == Purpose::Guarantee
            && aim.source == Source::Histograms
            && span.window != last.window;
        let Some(lent) = last.aim.filter(|lent| may_borrow && (lent.twist - aim.twist).abs() <= 1) else {
            return Ok(None);
        };
        let exact = self.aimer.twister.laws(last.window, lent.theta(), watch)?.log_mgf;
        let is_close = lent.log_mgf() - exact <= CLOSE + self.leeway(span, likeliest.log_chernoff);
        Ok(is_close.then_some((last.window, lent.twist)))
    }

    /// The lengths that an estimate reads beside its spans' own: where each wide span starts, or for a loss, enough to
    /// follow the queue by.
    fn read_only(&self, components: &[Component]) -> Vec<f64> {
        let (system, stretch) = (self.levels.system, self.levels.stretch);
        if self.purpose != Purpose::Estimate {
            return Vec::new();
        }
        if !system.measures_loss {
            return components.iter().filter(|span| span.bridge.is_some()).map(|span| span.after).collect();
        }
        let mut lengths: Vec<f64> = (1..=WITHIN_THE_STRETCH as u32)
            .map(|step| stretch * f64::from(step) / WITHIN_THE_STRETCH)
            .collect();
        let mut reached = stretch;
        for length in components.iter().map(|component| component.window.length()) {
            while reached * WIDEST_STEP < length {
                reached *= WIDEST_STEP;
                lengths.push(reached);
            }
            reached = reached.max(length);
        }
        lengths.into_iter().map(|length| if system.slotted { length.ceil() } else { length }).collect()
    }
}

impl Mixture<'_> {
    /// The same windows for direct simulation.
    pub fn untwisted(mut self) -> Self {
        for component in self.components.iter_mut().filter(|component| component.log_bound.is_finite()) {
            *component = Component { theta: 0.0, offset: 0.0, log_bound: 0.0, ..*component };
        }
        Self { log_total: log_sum(self.components.iter().map(|component| component.log_bound)), ..self }
    }
}
