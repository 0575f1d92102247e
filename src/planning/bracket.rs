//! Values on either side of a target, and the one loop that closes in on it.

use super::{Axis, Family};
use crate::error::Result;
use crate::traffic::Shape;

/// Far more than halving any bracket takes.
const MOST_PROBES: usize = 60;
/// After so many steps in a row on one side of the target, the bracket is halved, in case the slope misleads.
const MOST_ON_ONE_SIDE: usize = 4;
/// Two probes give the slope if they should differ by this many times their error, and do by less than this in the
/// logarithm, past which the curve bends.
const SECANT_CLEARANCE: f64 = 3.0;
const SECANT_REACH: f64 = 5.0;
/// A slope may be off by this share of itself.
const SLOPE_ERROR: f64 = 0.7;
/// Two estimates of one risk seldom differ by this many times the half-width of their difference.
const AGREEMENT: f64 = 1.3;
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
    pub error: f64,
    /// Of the risk's logarithm. 0 if unknown.
    pub slope: f64,
    /// `None` if it is too rough to tell.
    pub is_safe: Option<bool>,
}

impl Probe {
    /// One that has no error, such as a bound.
    pub fn exact(value: f64, gap: f64, slope: f64) -> Self {
        Self { value, gap, error: 0.0, slope, is_safe: Some(gap <= 0.0) }
    }

    /// By about a standard error.
    pub fn seems_safe(&self) -> bool {
        self.gap + 0.5 * self.error <= 0.0
    }

    /// What it says of the risk at a `value` nearby.
    pub fn moved_to(&self, value: f64) -> Self {
        let rise = self.slope * (value - self.value);
        Self { value, gap: self.gap + rise, error: self.error.hypot(SLOPE_ERROR * rise), ..*self }
    }

    /// The mean of two estimates at one value, each weighed by its precision. If they disagree, the `earlier` is dropped.
    pub fn pooled_with(self, earlier: Self) -> Self {
        let error = self.error.hypot(earlier.error);
        if earlier.slope == 0.0 || self.error == 0.0 || (self.gap - earlier.gap).abs() > AGREEMENT * error {
            return self;
        }
        let gap = self.gap + (earlier.gap - self.gap) * (self.error / error).powi(2);
        Self { gap, error: self.error * earlier.error / error, ..self }
    }

    /// Where the risk meets the target. As in a normal tail, the root of -ln(risk) is taken to be straight.
    fn root(&self, target: f64) -> f64 {
        let (wanted, here) = ((-target.ln()).sqrt(), (-target.ln() - self.gap).max(0.0).sqrt());
        self.value - self.gap / self.slope * (2.0 * here / (here + wanted)).max(0.5)
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Bracket {
    pub safe: f64,
    pub risky: f64,
    /// With the best slope that is known there.
    pub last: Option<Probe>,
    pub target: f64,
    axis: Axis,
    /// No buffer at all may be enough, which halving would never find.
    may_need_no_buffer: bool,
}

impl Bracket {
    pub fn new(family: &Family, target: f64) -> Result<Self> {
        let ((safe, risky), axis) = (family.ends(target)?, family.axis);
        Ok(Self { safe, risky, last: None, axis, target, may_need_no_buffer: axis == Axis::Buffer })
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
        let peaks = family.allocation(Shape::reserved_peak_rate).filter(|&peaks| self.holds(peaks));
        self.allowed(
            self.risky
                + (peaks.unwrap_or(self.safe) - self.risky) * share * (100.0 / streams).min(1.0).sqrt(),
        )
    }

    /// Newton's method, kept within the bracket. `probe` is told where the target seems to lie, and looks there or nearby.
    /// It ends the search with `None`. Returns where the target then seems to lie.
    pub fn close_in(
        &mut self,
        mut value: f64,
        mut probe: impl FnMut(&Self, f64) -> Result<Option<Probe>>,
    ) -> Result<f64> {
        let mut on_one_side = 0;
        for _ in 0..MOST_PROBES {
            let Some(probe) = probe(self, value)? else { break };
            let is_on_the_same_side = self.last.is_some_and(|last| last.is_safe == probe.is_safe);
            on_one_side = if is_on_the_same_side { on_one_side % MOST_ON_ONE_SIDE + 1 } else { 1 };
            let probe = Probe { slope: self.best_slope(&probe), ..probe };
            self.narrow(probe);
            let root = probe.root(self.target);
            // An end may have been placed by a probe that is as good as on the target, and a count rounds to the next one inside.
            let step = (root - probe.value).abs();
            let is_here = probe.gap.abs() <= probe.error || (self.axis == Axis::Count && step < 1.0);
            value = match root {
                _ if is_here && step.is_finite() => root,
                _ if self.holds(root) && on_one_side < MOST_ON_ONE_SIDE => root,
                _ => self.middle(),
            };
        }
        Ok(value)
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

    /// The twist gives a rough slope. Two probes give a better one, if they are clearly apart but not far. Where the risk
    /// has stayed level against the twist's word, the slope is at most what their errors could hide.
    fn best_slope(&self, probe: &Probe) -> f64 {
        let Some(last) = self.last.filter(|last| last.slope != 0.0 && probe.slope != 0.0) else {
            return probe.slope;
        };
        let (rise, run) = ((probe.gap - last.gap).abs(), (probe.value - last.value).abs());
        let error = probe.error.hypot(last.error);
        match rise.max((last.slope * run).abs()) > SECANT_CLEARANCE * error && run > 0.0 {
            true if rise < SECANT_REACH => (rise.max(error) / run).copysign(probe.slope),
            true => probe.slope,
            false => last.slope,
        }
    }

    fn narrow(&mut self, probe: Probe) {
        self.last = Some(probe);
        let Some(is_safe) = probe.is_safe else { return };
        *(if is_safe { &mut self.safe } else { &mut self.risky }) = probe.value;
        self.may_need_no_buffer &= is_safe && probe.value > 0.0;
    }

    fn middle(&mut self) -> f64 {
        let middle = 0.5 * (self.safe + self.risky);
        match self.axis {
            Axis::Buffer if std::mem::take(&mut self.may_need_no_buffer) => 0.0,
            Axis::Buffer => middle.min((BUFFER_GROWTH * self.risky).max(FIRST_BUFFER * self.safe)),
            Axis::Capacity => middle.min(CAPACITY_GROWTH * self.risky),
            Axis::Count => middle,
        }
    }
}
