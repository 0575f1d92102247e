//! Values on either side of a target, and Newton's steps between them.

use super::{Axis, Family};
use crate::error::Result;
use crate::traffic::Shape;

/// A probe moves the bracket only if the target is this many half-widths of its interval away.
const CLEAR: f64 = 1.5;
/// Every so many steps the bracket is halved, in case the slope misleads.
const HALVE_EVERY: usize = 6;
/// A buffer's safe end is the sum of all bursts, far above any answer. So a step with no slope to go by multiplies
/// the risky end by this, or starts at this share of the safe end.
const BUFFER_GROWTH: f64 = 4.0;
const FIRST_BUFFER: f64 = 1e-4;
/// A capacity's safe end can be as far off, so such a step multiplies its risky end by this at most.
const CAPACITY_GROWTH: f64 = 2.0;
/// For 100 streams, the answer lies about this far from the risky end toward the safe one. The share falls as the
/// root of the count.
const CAPACITY_START: f64 = 0.1;
const COUNT_START: f64 = 0.4;

/// What was learnt of the risk at one value.
#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub value: f64,
    /// The logarithm of the risk over the target, and the half-width of its interval.
    pub gap: f64,
    pub doubt: f64,
    /// Of the risk's logarithm. 0 if unknown.
    pub slope: f64,
}

impl Probe {
    pub fn is_clear(&self) -> bool {
        self.gap.abs() > CLEAR * self.doubt
    }

    /// Where the risk meets the target. As in a normal tail, the root of -ln(risk) is taken to be straight.
    pub fn root(&self, target: f64) -> f64 {
        let (wanted, here) = ((-target.ln()).sqrt(), (-target.ln() - self.gap).max(0.0).sqrt());
        self.value - self.gap / self.slope * (2.0 * here / (here + wanted)).max(0.5)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    pub safe: f64,
    pub risky: f64,
    axis: Axis,
    target: f64,
    steps: usize,
    /// No buffer at all may be enough, which halving would never find.
    may_need_no_buffer: bool,
}

impl Bracket {
    pub fn new(family: &Family, target: f64) -> Result<Self> {
        let ((safe, risky), axis) = (family.ends(target)?, family.axis);
        Ok(Self { safe, risky, axis, target, steps: 0, may_need_no_buffer: axis == Axis::Buffer })
    }

    /// Long windows take long to measure, so a search starts where short ones matter.
    pub fn start(&self, family: &Family) -> f64 {
        let streams = family.at(self.risky).total(|_| 1.0);
        let share = match self.axis {
            Axis::Capacity => CAPACITY_START,
            Axis::Buffer => 0.0,
            Axis::Count => COUNT_START,
        };
        // A fast line's peak rate says nothing of the answer.
        let safe = family
            .allocation(Shape::reserved_peak_rate)
            .filter(|&peaks| self.holds(peaks))
            .unwrap_or(self.safe);
        self.allowed(self.risky + (safe - self.risky) * share * (100.0 / streams).min(1.0).sqrt())
    }

    /// Whether its ends are neighbouring counts, or within `resolution` of each other as a share.
    pub fn is_closed(&self, resolution: f64) -> bool {
        (self.safe - self.risky).abs() <= if self.axis == Axis::Count { 1.0 } else { resolution * self.safe }
    }

    pub fn holds(&self, value: f64) -> bool {
        (value - self.safe) * (value - self.risky) < 0.0
    }

    /// A count is whole, and strictly inside.
    pub fn allowed(&self, value: f64) -> f64 {
        if self.axis == Axis::Count {
            value.round().min(self.risky - 1.0).max(self.safe + 1.0)
        } else {
            value
        }
    }

    pub fn narrow(&mut self, probe: &Probe) {
        if probe.is_clear() || probe.doubt == 0.0 {
            *(if probe.gap <= 0.0 { &mut self.safe } else { &mut self.risky }) = probe.value;
            self.may_need_no_buffer &= probe.gap <= 0.0 && probe.value > 0.0;
        }
    }

    /// The value to try after `probe`.
    pub fn next(&mut self, probe: &Probe) -> f64 {
        self.steps += 1;
        let root = probe.root(self.target);
        // A count just outside the bracket rounds to its neighbour inside.
        let is_useful = self.holds(root) || (self.axis == Axis::Count && (root - probe.value).abs() < 1.0);
        if is_useful && !self.steps.is_multiple_of(HALVE_EVERY) { self.allowed(root) } else { self.halve() }
    }

    pub fn halve(&mut self) -> f64 {
        let middle = 0.5 * (self.safe + self.risky);
        match self.axis {
            Axis::Buffer if std::mem::take(&mut self.may_need_no_buffer) => 0.0,
            Axis::Buffer => middle.min((BUFFER_GROWTH * self.risky).max(FIRST_BUFFER * self.safe)),
            Axis::Capacity => middle.min(CAPACITY_GROWTH * self.risky),
            Axis::Count => self.allowed(middle),
        }
    }
}
