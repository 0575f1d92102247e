//! Each part's own loss. The parts of a link's traffic are its classes, and last its constant sources, if it has any.
//!
//! A part bears the loss in proportion to its rate at that moment. Its own loss is what it loses over what it sends.

use crate::fluid::model::system::System;
use crate::stats::{Goal, Range, Reading, Run, Stopped};
use crate::traffic::Class;

/// A stream is spiky if its peak is this many deviations of the whole traffic's rate above its mean.
const SPIKE: f64 = 3.0;

#[derive(Clone, Copy, Debug)]
pub struct Part {
    /// In bits per tick.
    pub mean: f64,
    /// Its share of the mean traffic, and its highest share of the traffic at a moment of loss.
    share: f64,
    most_share: f64,
}

impl Part {
    /// Its own loss is at most this many times the link's.
    pub fn most_own_loss(&self) -> f64 {
        self.most_share / self.share
    }
}

impl System {
    /// The rate of the constant sources.
    pub fn steady(&self) -> f64 {
        self.offered - self.mean
    }

    pub fn parts(&self) -> usize {
        self.classes.len() + usize::from(self.steady() > 0.0)
    }

    /// The part that holds the streams of `class`.
    pub fn part_of(&self, class: &Class) -> Option<usize> {
        // The system drops what ties nothing together and joins equal classes, so the nearest one is sought.
        let differences = |own: &Class| {
            let spread = class.spread.filter(|_| class.count > 1 || own.is_tied());
            [
                own.channel.is_some() && own.channel != class.channel,
                own.spread != spread,
                own.channel != class.channel,
                own.key_clock != class.key_clock,
                own.count != class.count,
            ]
        };
        let alike = self.classes.iter().enumerate().filter(|(_, own)| own.shape.id == class.shape.id);
        let varying = alike.min_by_key(|(_, own)| differences(own)).map(|(index, _)| index);
        varying.or((self.steady() > 0.0).then_some(self.classes.len()))
    }

    pub fn part(&self, index: usize) -> Part {
        let (mean, peak) = self.classes.get(index).map_or((self.steady(), self.steady()), |class| {
            let streams = class.count as f64 * self.pace(&class.shape);
            (streams * class.shape.mean, streams * class.shape.peak)
        });
        // The total rate is above the capacity whenever anything is lost, unless a port has held it back.
        let most_share =
            if self.port.is_some() { 1.0 } else { (peak / (self.capacity + self.steady())).min(1.0) };
        Part { mean, share: mean / self.offered, most_share }
    }

    /// The scores of a draw: the metric, and then each part's if they are wanted.
    pub fn outputs(&self) -> usize {
        1 + if self.apportions { self.parts() } else { 0 }
    }

    /// The most that any output can be, in times the metric.
    pub fn most_own_loss(&self) -> f64 {
        (0..self.outputs() - 1).map(|part| self.part(part).most_own_loss()).fold(1.0, f64::max)
    }

    /// Whether one stream's rare peak dwarfs the usual spread of all the traffic. Samples can then agree closely with
    /// each other before any has met it.
    pub fn is_spiky(&self) -> bool {
        self.spikes().contains(&true)
    }

    /// The same by class.
    pub fn spikes(&self) -> Vec<bool> {
        // A frame on a line is a spike only if it is one among the frames.
        let rate = |class: &Class| {
            let (shape, pace) = (&class.shape, self.pace(&class.shape));
            let (peak, variance) = match shape.line {
                Some(_) => (shape.frames.largest, shape.frames.square - shape.mean * shape.mean),
                None => (shape.peak, shape.variance),
            };
            ((peak - shape.mean) * pace, class.count as f64 * variance * pace * pace)
        };
        let variance: f64 = self.classes.iter().map(|class| rate(class).1).sum();
        self.classes.iter().map(|class| rate(class).0 > SPIKE * variance.max(0.0).sqrt()).collect()
    }

    /// A run with no samples, from bounds on the link as a whole.
    pub fn bounded(&self, floor: f64, ceiling: f64, goal: &Goal, stopped: Stopped) -> Run {
        let reading = |output: usize| {
            let range = self.range_of(Range { floor, ceiling, ..Range::SHARE }, output);
            Reading::between(range.floor, range.ceiling, goal.confidence)
        };
        Run { readings: (0..self.outputs()).map(reading).collect(), stopped }
    }

    /// The range of one output, from that of the metric. A part's score is what it loses over the link's mean traffic.
    pub fn range_of(&self, whole: Range, output: usize) -> Range {
        let Some(part) = output.checked_sub(1).map(|part| self.part(part)) else { return whole };
        Range {
            unit: whole.unit / part.share,
            floor: 0.0,
            ceiling: (whole.ceiling * part.most_own_loss()).min(1.0),
            ..whole
        }
    }
}
