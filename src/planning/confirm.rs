//! Confirms values near a boundary, with samples that the search never saw.
//!
//! Each value that is tried is tighter than all that have passed. So until one fails, a wrong value can pass only
//! if the first wrong one does, and the whole run of them takes one share of the risk 1 - confidence. After each
//! failure a new run starts, with a smaller share. With the safest value's, the shares add up to 1.

use super::search::{Boundary, four_digits};
use super::{Axis, Family};
use crate::error::Result;
use crate::fluid::{self, Answer, Method};
use crate::stats::Goal;
use crate::watch::Watch;

/// The first run's share of the risk, and the second's. Each later run has half that of the one before.
const FIRST_SHARE: f64 = 0.78;
const SECOND_SHARE: f64 = 0.1;
/// The tightest candidate stands this share on the safe side of the boundary, and each other this many times further.
const MARGIN: f64 = 0.006;
const WIDENING: f64 = 1.55;
const MOST_CANDIDATES: i32 = 20;
/// A risk this far under the target, in its logarithm, is quick to confirm.
const EASY_CLEARANCE: f64 = 0.06;
/// Where the risk changes fast, the margin shrinks to give this clearance.
const AMPLE_CLEARANCE: f64 = 2.0;
/// A confirmation gives up at a relative error of this share of the clearance, between these limits.
const ERROR_PER_CLEARANCE: f64 = 0.25;
const ERRORS: [f64; 2] = [0.0005, 0.02];
/// It leaves this share of the time to a looser candidate, unless a looser one has passed.
const TIME_KEPT: f64 = 0.3;
/// The search's estimates take the branches of the seed below this.
const FIRST_BRANCH: usize = 1 << 20;

/// The best value so far that is known to meet the target.
pub struct Confirmed<'a> {
    family: &'a Family<'a>,
    goal: Goal,
    pub value: f64,
    pub evidence: Answer,
    pub attempts: usize,
    failures: i32,
}

impl<'a> Confirmed<'a> {
    /// `goal` has the target, and `evidence` admits `value`.
    pub fn new(family: &'a Family<'a>, goal: &Goal, value: f64, evidence: Answer) -> Self {
        Self { family, goal: *goal, value, evidence, attempts: 0, failures: 0 }
    }

    /// Where the risk changes slowly, a tight value takes long to confirm, so looser ones are secured first. If the
    /// first fails, candidates move away from the boundary until one passes.
    pub fn approach(&mut self, boundary: Boundary, watch: &Watch) -> Result<()> {
        let is_costly = |&step: &i32| {
            let clearance = (boundary.slope * (self.candidate(boundary, step) - boundary.value)).abs();
            boundary.slope != 0.0 && clearance < EASY_CLEARANCE
        };
        let first = (0..MOST_CANDIDATES / 2).take_while(is_costly).count() as i32;
        let before = self.value;
        for step in (0..=first).rev().filter(|&step| step == first || step < 2 || step % 2 == 1) {
            let watch = if self.value == before { &watch.hurried(1.0 - TIME_KEPT) } else { watch };
            if self.attempt(boundary, step, watch)? == Some(false) {
                break;
            }
        }
        for step in first + 1..MOST_CANDIDATES {
            if self.value != before
                || self.attempt(boundary, step, &watch.hurried(1.0 - TIME_KEPT))?.is_none()
            {
                break;
            }
        }
        Ok(())
    }

    fn candidate(&self, Boundary { value, slope }: Boundary, step: i32) -> f64 {
        let tightest = MARGIN.min(AMPLE_CLEARANCE / (slope * value).abs());
        let margin = tightest * WIDENING.powi(step);
        match self.family.axis {
            Axis::Count => {
                // A count almost on the target would take long to confirm, and the one below is within one of it.
                let doubtful = if slope == 0.0 { 0.0 } else { (EASY_CLEARANCE / slope.abs()).min(0.5) };
                let count = value * (1.0 - margin);
                count.ceil().min((value - doubtful).floor() - f64::from(step))
            }
            // No share of 0 is a step, so these grow fourfold from a millionth of what is confirmed.
            _ if value == 0.0 => four_digits(self.value * 1e-6 * (4f64.powi(step) - 1.0)),
            _ => four_digits(value * (1.0 + margin)),
        }
    }

    /// Whether the candidate passed. `None` if it is no better than what is confirmed, or time is up.
    fn attempt(&mut self, boundary: Boundary, step: i32, watch: &Watch) -> Result<Option<bool>> {
        let (family, value) = (self.family, self.candidate(boundary, step));
        if !family.is_tighter(value, self.value) || watch.check().is_err() {
            return Ok(None);
        }
        self.attempts += 1;
        let share =
            if self.failures == 0 { FIRST_SHARE } else { SECOND_SHARE * 0.5f64.powi(self.failures - 1) };
        let clearance = (boundary.slope * (value - boundary.value)).abs();
        let goal = Goal {
            relative_error: (ERROR_PER_CLEARANCE * clearance).clamp(ERRORS[0], ERRORS[1]),
            confidence: 1.0 - share * (1.0 - self.goal.confidence),
            ..self.goal.branch(FIRST_BRANCH + self.attempts)
        };
        let answer = fluid::estimate(&family.at(value), Method::Auto, &goal, family.cache, watch)?;
        let passed = answer.admits();
        if passed {
            self.value = value;
            self.evidence = answer;
        } else {
            self.failures += 1;
        }
        Ok(Some(passed))
    }
}
