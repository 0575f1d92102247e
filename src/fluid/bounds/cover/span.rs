//! A span of window lengths, and its Chernoff bound.
//!
//! Traffic only adds up. So if any window of the span overflows, the longest one holds more than the level of the
//! shortest. What that gives away, theta × capacity × the span's width, is its slack.

use std::f64::consts::E;

use crate::fluid::System;
use crate::fluid::bounds::histograms::{LANES, Lanes};
use crate::fluid::bounds::mgfs::LogMgfs;
use crate::fluid::model::window::Window;

/// Twists lie on a geometric grid, so that questions share their tables. Being half a step off costs about a fifth
/// more samples at 1e-6.
const TWISTS_PER_OCTAVE: f64 = 4.0;
/// Sums are doubted by this share, so that rounding never rules out a span.
const ROUNDING: f64 = 1e-12;
/// A twist to the very top would be endless. So it stops short by this share of the way from the mean.
const UNDER_THE_TOP: f64 = 0.1;

/// The number of a twist on the grid.
pub type Twist = i32;

pub fn theta_of(twist: Twist) -> f64 {
    const STEPS: [f64; 4] = [1.0, 1.189_207_115_002_721, std::f64::consts::SQRT_2, 1.681_792_830_507_429];
    STEPS[twist.rem_euclid(4) as usize]
        * f64::from_bits(((twist.div_euclid(4).clamp(-1000, 1000) + 1023) as u64) << 52)
}

pub fn twist_near(theta: f64) -> Twist {
    (theta.log2() * TWISTS_PER_OCTAVE).round().clamp(-2000.0, 2000.0) as Twist
}

pub fn thetas_from(first: Twist) -> Lanes {
    std::array::from_fn(|lane| theta_of(first + lane as Twist))
}

#[derive(Clone, Debug)]
pub struct Span {
    /// It holds the lengths after this one, up to its window's.
    pub after: f64,
    pub window: Window,
    /// The block of the grid of lengths that it was cut from, and how often that was halved.
    pub block: i32,
    pub depth: u8,
    pub aim: Option<Aim>,
}

/// What is known of the window's log MGF.
#[derive(Clone, Copy, Debug)]
pub struct Aim {
    /// Bounds on it, for the twists from `first` on.
    pub first: Twist,
    pub log_mgfs: LogMgfs,
    /// The twist that takes the window to its own level.
    pub twist: Twist,
    /// How many times that twist raises the window's variance.
    pub widening: f64,
    pub source: Source,
}

/// Where the log MGF at a span's own twist is from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The histograms, which a pass over the traces might still beat.
    Unchecked,
    /// The histograms, which are close.
    Histograms,
    Pass,
}

/// The levels that a span's window is held against, and what is bounded by passing them.
#[derive(Clone, Copy)]
pub struct Levels<'a> {
    pub system: &'a System,
    /// A loss is that of the last so many ticks. 0 stands for overflow.
    pub stretch: f64,
    /// It is 0 where a loss is bounded without regard to the buffer.
    pub buffer: f64,
}

impl Levels<'_> {
    /// How long before the present a loss of the stretch can have been.
    pub fn lead(&self) -> f64 {
        (self.stretch - f64::from(self.system.slotted)).max(0.0)
    }

    /// The ages of the overflows, or of the busy periods at a loss, that a span stands for.
    pub fn ages(&self, span: &Span) -> [f64; 2] {
        [span.after, span.window.length()].map(|length| (length - self.lead()).max(0.0))
    }

    /// The window overflows by itself if it holds more than this.
    pub fn own(&self, span: &Span) -> f64 {
        self.buffer + self.system.capacity * span.window.length()
    }

    /// What the width of the span takes off that, and what its width and the stretch do together.
    pub fn gaps(&self, span: &Span) -> [f64; 2] {
        let (Window::Sum(length), system) = (span.window, self.system) else { return [0.0; 2] };
        [span.after, self.ages(span)[0]]
            .map(|after| (system.capacity - system.trough) * (length - after - f64::from(system.slotted)))
    }

    /// Any overflow of the span has the window hold more than this, and any loss is at most what it holds above this.
    pub fn lowest(&self, span: &Span) -> f64 {
        self.own(span) - self.gaps(span)[1]
    }

    pub fn is_possible(&self, span: &Span) -> bool {
        let can_reach =
            |aim: Aim| aim.log_mgfs.top * (1.0 + ROUNDING) > self.lowest(span) + ROUNDING * self.own(span);
        (self.ages(span)[1] > 0.0 || matches!(span.window, Window::Peak(_))) && span.aim.is_none_or(can_reach)
    }

    /// The logarithm of the metric's bound over the Chernoff bound. For a loss, x <= exp(theta x) / (e theta).
    pub fn log_size(&self, theta: f64) -> f64 {
        if self.stretch > 0.0 { -(E * theta * self.stretch * self.system.offered).ln() } else { 0.0 }
    }

    /// The logarithm of the least bound on the metric for passing `level`, and its lane. Only the twist's part in the
    /// size decides between lanes, so a loss has it before its stretch is chosen.
    pub fn best(&self, first: Twist, log_mgfs: &Lanes, level: f64) -> (f64, usize) {
        let per_twist =
            if self.system.measures_loss { std::f64::consts::LN_2 / TWISTS_PER_OCTAVE } else { 0.0 };
        let exponent = |lane: usize| log_mgfs[lane] - theta_of(first + lane as Twist) * level;
        let cost = |lane: usize| exponent(lane) - per_twist * lane as f64;
        let lane = (1..LANES).fold(0, |best, lane| if cost(lane) < cost(best) { lane } else { best });
        (exponent(lane) + self.log_size(theta_of(first + lane as Twist)), lane)
    }

    /// The logarithm of the span's bound on the metric.
    pub fn log_bound(&self, span: &Span) -> f64 {
        match span.aim {
            _ if !self.is_possible(span) => f64::NEG_INFINITY,
            Some(aim) => self.best(aim.first, &aim.log_mgfs.values, self.lowest(span)).0,
            None => f64::INFINITY,
        }
    }

    /// The level that the span is twisted to: its own, or if the window cannot reach that, one near its top. The lowest level
    /// of a wide span can be under the mean, and would hide its slack.
    pub fn aimed(&self, span: &Span, top: f64) -> f64 {
        let near_the_top = top - UNDER_THE_TOP * (top - self.system.mean * span.window.length());
        if top > self.own(span) { self.own(span) } else { self.lowest(span).max(near_the_top) }
    }

    /// The logarithm of the Chernoff bound at that level, which is what a span with no width would have.
    pub fn log_chernoff(&self, span: &Span) -> f64 {
        let exponent = |aim: Aim| aim.log_mgf() - aim.theta() * self.aimed(span, aim.log_mgfs.top);
        span.aim.filter(|_| self.is_possible(span)).map_or(f64::NEG_INFINITY, exponent).min(0.0)
    }

    pub fn slack(&self, span: &Span) -> f64 {
        span.aim.map_or(0.0, |aim| aim.theta() * self.gaps(span)[0])
    }
}

impl Aim {
    pub fn theta(&self) -> f64 {
        theta_of(self.twist)
    }

    pub fn log_mgf(&self) -> f64 {
        self.log_mgfs.values[(self.twist - self.first) as usize]
    }
}

impl Span {
    /// Its halves. The first still has the aim of the whole, which is for another window.
    pub fn halves(&self, slotted: bool) -> [Self; 2] {
        let to = self.window.length();
        let middle = if self.after > 0.0 { (self.after * to).sqrt() } else { 0.5 * to };
        let middle = if slotted { middle.round().clamp(self.after + 1.0, to - 1.0) } else { middle };
        let half =
            |after: f64, to: f64| Self { after, window: Window::Sum(to), depth: self.depth + 1, ..*self };
        [half(self.after, middle), half(middle, to)]
    }
}
