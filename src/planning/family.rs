//! Questions that differ in one quantity.

use std::convert::Infallible;

use serde::{Deserialize, Serialize};

use super::digits::{four_digits, four_digits_up};
use super::{apportion, most_that_fit};
use crate::error::{Error, Result, require};
use crate::fluid::tables::TableCache;
use crate::fluid::{self, Answer, Conditions, MAX_SOURCES, Method, Metric, Question};
use crate::stats::Goal;
use crate::traffic::Shape;
use crate::units::Buffer;
use crate::watch::Watch;

/// A link this many times the peaks over the target is busy for far less of the time than the target.
const AMPLE: f64 = 100.0;

/// The quantity that varies. Under the metric `delay`, `buffer` is the delay, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "snake_case")]
pub enum Axis {
    Capacity,
    Buffer,
    Count,
}

/// Whose count varies.
#[derive(Clone, Copy, Debug)]
pub enum Vary<'a> {
    One(usize),
    /// The total of the classes that have a weight above 0, in these proportions.
    Shares(&'a [f64]),
}

pub struct Family<'a> {
    pub question: Question,
    pub axis: Axis,
    pub vary: Vary<'a>,
    pub method: Method,
    /// Whether only what is proved with no samples counts.
    pub bounds_only: bool,
    pub cache: &'a TableCache,
}

impl<'a> Family<'a> {
    /// With the usual method. A count is that of the first class.
    pub fn new(question: Question, axis: Axis, cache: &'a TableCache) -> Self {
        Self { question, axis, vary: Vary::One(0), method: Method::Auto, bounds_only: false, cache }
    }

    pub fn at(&self, value: f64) -> Question {
        let mut question = self.question.clone();
        match self.axis {
            Axis::Capacity => question.capacity = value,
            Axis::Buffer if question.metric == Metric::Delay => question.buffer = Buffer::Time(value),
            Axis::Buffer => question.buffer = Buffer::Size(value),
            Axis::Count => match self.vary {
                Vary::One(index) => question.classes[index].count = value as usize,
                Vary::Shares(weights) => {
                    let counts = apportion(value as usize, weights).into_iter().zip(weights);
                    let varied =
                        question.classes.iter_mut().zip(counts).filter(|(_, (_, weight))| **weight > 0.0);
                    varied.for_each(|(class, (count, _))| class.count = count);
                }
            },
        }
        question
    }

    /// The nearest value that a plan can print.
    pub fn shown(&self, value: f64) -> f64 {
        if self.axis == Axis::Count { value.round() } else { four_digits(value) }
    }

    /// At `value`, by the family's method.
    pub fn risk(&self, value: f64, goal: &Goal, watch: &Watch) -> Result<Answer> {
        if self.bounds_only {
            return self.bound(value, goal, watch);
        }
        fluid::estimate(&self.at(value), self.method, goal, self.cache, watch)
    }

    /// What is known at `value` with no samples.
    pub fn bound(&self, value: f64, goal: &Goal, watch: &Watch) -> Result<Answer> {
        let bound = if self.bounds_only { fluid::tightest_bound } else { fluid::bound };
        bound(&self.at(value), goal, self.cache, watch)
    }

    /// The same with each sample raised by its margin.
    pub fn with_margin(&self) -> Result<Self> {
        match fluid::too_short(&self.at(1.0)) {
            Some(reason) => Err(Error::invalid("sample", reason)),
            None => Ok(Self { question: self.question.with_margin(), ..*self }),
        }
    }

    /// The value under which rates of `each` just fill the link.
    pub fn allocation(&self, each: fn(&Shape) -> f64) -> Option<f64> {
        match self.axis {
            Axis::Capacity => Some(self.question.total(each) + self.question.conditions.other_traffic),
            Axis::Buffer => None,
            Axis::Count => Some(self.fitting(self.question.mean_rate_at(1.0), each)),
        }
    }

    fn fitting(&self, capacity: f64, each: fn(&Shape) -> f64) -> f64 {
        let room = capacity - self.at(0.0).total(each);
        let by_average = (room / self.per_stream(each) + 1e-9).floor().max(0.0);
        if matches!(self.vary, Vary::One(_)) || by_average > MAX_SOURCES as f64 {
            return by_average;
        }
        // Whole counts are only near their shares.
        let fits = |count: f64| Ok::<_, Infallible>(self.at(count).total(each) <= capacity * (1.0 + 1e-12));
        let Ok(count) = most_that_fit([0.0, MAX_SOURCES as f64 + 1.0], 0.0, fits);
        count
    }

    /// Of an average one of the streams that vary.
    fn per_stream(&self, each: fn(&Shape) -> f64) -> f64 {
        let own = |index: usize| each(&self.question.classes[index].shape);
        match self.vary {
            Vary::One(index) => own(index),
            Vary::Shares(weights) => {
                weights.iter().enumerate().map(|(index, weight)| weight * own(index)).sum::<f64>()
                    / weights.iter().sum::<f64>()
            }
        }
    }

    /// The tightest value that `max_load` allows, if there is such a limit. A capacity has the four digits that a plan prints.
    pub fn load_limit(&self) -> Option<f64> {
        let (question, max_load) = (&self.question, self.at(MAX_SOURCES as f64).max_load()?);
        match self.axis {
            Axis::Capacity => {
                Some(four_digits_up((question.mean_rate() + question.conditions.other_traffic) / max_load))
            }
            Axis::Buffer => None,
            Axis::Count => Some(self.fitting(question.mean_rate_at(max_load), Shape::mean_rate)),
        }
    }

    /// The safest value, and the one past which no risk as low as `target` is possible.
    pub fn ends(&self, target: f64) -> Result<(f64, f64)> {
        let question = &self.question;
        // A link that loses a share of its traffic can be overloaded by that share.
        let carried = if question.metric == Metric::Loss { 1.0 - target } else { 1.0 };
        match self.axis {
            Axis::Capacity => {
                require(question.peak_rate() > 0.0, "sources", "send nothing, so any capacity will do")?;
                let Conditions { other_traffic, .. } = question.conditions;
                let enough =
                    question.peak_rate().min(self.ample_capacity(target)).min(question.conditions.port());
                let least = self.load_limit().unwrap_or(question.mean_rate() * carried + other_traffic);
                Ok(((enough + other_traffic).max(least), least))
            }
            Axis::Buffer => {
                let per_unit =
                    if question.metric == Metric::Delay { question.mean_rate_at(1.0) } else { 1.0 };
                Ok((question.total(|shape| shape.burst) / per_unit, 0.0))
            }
            Axis::Count => {
                require(
                    self.per_stream(Shape::mean_rate) > 0.0,
                    "vary",
                    "this source sends nothing, so any count will fit",
                )?;
                let allowed = MAX_SOURCES as f64 - self.at(0.0).total(|_| 1.0);
                let most = self.fitting(question.mean_rate_at(1.0) / carried, Shape::mean_rate);
                Ok((0.0, self.load_limit().unwrap_or(most).min(allowed) + 1.0))
            }
        }
    }

    /// A capacity that is safe for frames that come at once, which have no peak rate, if any capacity is. It holds all
    /// the bursts in its buffer, or else drains them long before the next frames come.
    fn ample_capacity(&self, target: f64) -> f64 {
        let question = &self.question;
        match question.buffer {
            _ if question.peak_rate().is_finite() => f64::INFINITY,
            Buffer::Time(delay) if delay > 0.0 => {
                question.mean_rate().max(question.total(|shape| shape.burst) / delay)
            }
            _ => (AMPLE * question.total(Shape::reserved_peak_rate) / target).min(crate::units::LARGEST),
        }
    }

    /// Whether more streams can lower the metric, by adding traffic that is seldom lost.
    pub fn can_dilute(&self) -> bool {
        self.axis == Axis::Count
            && self.question.metric == Metric::Loss
            && !self.question.worst_source
            && !self.bounds_only
    }

    /// Whether `value` asks more of the link than `other` does.
    pub fn is_tighter(&self, value: f64, other: f64) -> bool {
        if self.axis == Axis::Count { value > other } else { value < other }
    }

    pub fn slope_of(&self, value: f64, answer: &Answer) -> f64 {
        let found = &answer.diagnostics;
        self.slope(value, found.time_scale.unwrap_or(0.0), found.twist.unwrap_or(0.0))
    }

    /// About how fast the logarithm of the risk grows with the value, from the dominant window and twist.
    pub fn slope(&self, value: f64, time_scale: f64, twist: f64) -> f64 {
        let question = self.at(value);
        let waited = if let Buffer::Time(delay) = question.buffer { delay } else { 0.0 };
        match self.axis {
            Axis::Capacity => -twist * (time_scale + waited),
            Axis::Buffer if question.metric == Metric::Delay => -twist * question.capacity,
            Axis::Buffer => -twist,
            Axis::Count => {
                let own = self.per_stream(Shape::mean_rate);
                // Streams in step grow as one, as if the link and its buffer shrank.
                let in_step = question.classes.iter().any(|class| class.spread == Some(0.0));
                let buffer = if in_step { question.buffer.bits_at(question.capacity) } else { 0.0 };
                twist * (time_scale * question.capacity + buffer) * own / question.mean_rate().max(own)
            }
        }
    }
}
