//! Finds where the risk meets a target: by Newton's method on its logarithm, inside a bracket.

use super::{Axis, Family};
use crate::error::{Code, Result};
use crate::fluid;
use crate::stats::{Goal, Stopped};
use crate::watch::Watch;

/// The share of the value to which the boundary is found.
const RESOLUTION: f64 = 0.003;
const ROUGHEST: f64 = 0.25;
const MOST_PROBES: usize = 50;

#[derive(Clone, Copy, Debug)]
struct Probe {
    value: f64,
    /// The logarithm of the risk over the target, with the half-width of its interval.
    gap: f64,
    doubt: f64,
    slope: f64,
    /// Whether the deadline cut its estimate short.
    hurried: bool,
}

pub struct Search<'a> {
    family: &'a Family<'a>,
    target: f64,
    /// Values known to be on either side.
    safe: f64,
    risky: f64,
    pub estimates: usize,
    /// Whether the deadline cut an estimate short.
    pub hurried: bool,
}

/// Where the boundary is thought to be, and the slope of the risk's logarithm there.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub value: f64,
    pub slope: f64,
}

impl<'a> Search<'a> {
    pub fn new(family: &'a Family<'a>, target: f64) -> Result<Self> {
        let (safe, risky) = family.ends(target)?;
        Ok(Self { family, target, safe, risky, estimates: 0, hurried: false })
    }

    /// From bounds alone. It can be off by a factor of ten in risk.
    pub fn roughly(&self, watch: &Watch) -> Result<f64> {
        let family = self.family;
        // Long windows need large tables, so the search starts where short ones matter.
        let along = match family.axis {
            Axis::Capacity => 0.15,
            Axis::Buffer => 0.0,
            Axis::Count => 0.4,
        };
        let start = self.risky + (self.safe - self.risky) * along;
        let probe = |value: f64, _| {
            let guess = fluid::guess(&family.at(value), family.cache, watch)?;
            let slope = family.slope(value, guess.time_scale, guess.twist);
            Ok(Probe { value, gap: guess.log_risk - self.target.ln(), doubt: 0.0, slope, hurried: false })
        };
        Ok(self.solve(start, 0.7, probe)?.value)
    }

    pub fn closely(&mut self, goal: &Goal, watch: &Watch) -> Result<Boundary> {
        let (family, start) = (self.family, self.roughly(watch)?);
        let (mut estimates, mut any_hurried) = (0, false);
        let probe = |value: f64, relative_error: f64| {
            watch.check()?;
            estimates += 1;
            let goal = Goal { relative_error, confidence: 0.95, target: None, ..goal.branch(estimates) };
            let watch = watch.step(estimates.min(4), 5).hurried(0.7);
            let answer = fluid::estimate(&family.at(value), family.method, &goal, family.cache, &watch)?;
            let hurried = answer.stopped == Stopped::Deadline;
            any_hurried |= hurried;
            let (found, interval) = (&answer.diagnostics, answer.interval);
            let slope = family.slope(value, found.time_scale.unwrap_or(0.0), found.twist.unwrap_or(0.0));
            Ok(match answer.estimate.filter(|_| interval.low > 0.0) {
                Some(risk) => Probe {
                    value,
                    gap: (risk / self.target).ln(),
                    doubt: 0.5 * (interval.high / interval.low).ln(),
                    slope,
                    hurried,
                },
                None => {
                    Probe { value, gap: (interval.high / self.target).ln(), doubt: 0.0, slope: 0.0, hurried }
                }
            })
        };
        let boundary = self.solve(start, 0.0, probe);
        (self.estimates, self.hurried) = (estimates, any_hurried || watch.check().is_err());
        boundary
    }

    /// A probe within `enough` of the target, in the logarithm, ends the search at once.
    fn solve(
        &self,
        start: f64,
        enough: f64,
        mut probe: impl FnMut(f64, f64) -> Result<Probe>,
    ) -> Result<Boundary> {
        let whole = self.family.axis == Axis::Count;
        let (mut safe, mut risky) = (self.safe, self.risky);
        let mut try_no_buffer = self.family.axis == Axis::Buffer;
        let (mut next, mut precision, mut last) = (start, ROUGHEST, None::<Probe>);
        for round in 0..MOST_PROBES {
            if (safe - risky).abs() <= if whole { 1.0 } else { RESOLUTION * safe } {
                break;
            }
            let value = if whole { next.round().clamp(safe + 1.0, risky - 1.0) } else { next };
            let mut now = match probe(value, precision) {
                Err(error) if error.code == Code::DeadlineExceeded => {
                    return Ok(Boundary { value, slope: last.map_or(0.0, |last| last.slope) });
                }
                other => other?,
            };
            if let Some(last) = last.filter(|last| last.slope != 0.0 && now.slope != 0.0) {
                let (rise, secant) =
                    ((now.gap - last.gap).abs(), (now.gap - last.gap) / (now.value - last.value));
                if rise > 4.0 * now.doubt.hypot(last.doubt)
                    && rise < 4.0
                    && secant * now.slope > 0.0
                    && secant.is_finite()
                {
                    now.slope = secant;
                } else if rise < 1.0 {
                    now.slope = last.slope;
                }
            }
            let newton = value - now.gap / now.slope;
            let unit = if whole { (RESOLUTION * value).max(0.2) } else { RESOLUTION * value };
            let needed = (unit * now.slope.abs()).clamp(0.001, ROUGHEST);
            let near = (newton - value).abs() <= if whole { (2.0 * unit).max(0.5) } else { 2.0 * unit };
            let settled = now.gap.abs() <= now.doubt.max(enough) || (near && enough == 0.0);
            if settled && (precision <= 1.3 * needed || now.doubt <= needed || now.hurried) {
                return Ok(Boundary {
                    value: if newton.is_finite() && near { newton } else { value },
                    slope: now.slope,
                });
            }
            if now.gap.abs() > 1.5 * now.doubt {
                *(if now.gap < 0.0 { &mut safe } else { &mut risky }) = value;
                try_no_buffer &= now.gap < 0.0 && value > 0.0;
            }
            // Every few rounds the bracket is halved, in case the slope misleads.
            let inside = (newton - safe) * (newton - risky) < 0.0 && round % 6 != 5;
            next = match inside {
                // A step that overshoots toward a full link would build tables of long windows for nothing.
                true if self.family.axis != Axis::Buffer && (newton - value) / (self.risky - value) > 0.5 => {
                    0.5 * (value + self.risky)
                }
                true => newton,
                false if std::mem::take(&mut try_no_buffer) => 0.0,
                false if self.family.axis == Axis::Buffer => {
                    (0.5 * (safe + risky)).min((4.0 * risky).max(1e-4 * safe))
                }
                false => 0.5 * (safe + risky),
            };
            precision = (0.25 * now.gap.abs().max(now.doubt)).clamp(needed, ROUGHEST);
            last = Some(now);
        }
        Ok(Boundary { value: safe, slope: 0.0 })
    }
}
