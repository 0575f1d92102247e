//! Finds where the risk meets a target with no samples: by a bound, or by the saddlepoint's guess.

use super::Family;
use super::bracket::{Bracket, Probe};
use crate::error::{Code, Error, Result};
use crate::fluid::{self, Method};
use crate::stats::Goal;
use crate::watch::Watch;

/// A bound is searched to the four digits that a plan prints.
const RESOLUTION: f64 = 0.0005;
/// A guess is seldom right to better than this in the logarithm, so one more of Newton's steps from there is enough.
const CLOSE_GUESS: f64 = 2.5;
/// The valley of a loss is searched at this relative error, until a count has this share of the target.
const VALLEY_ERROR: f64 = 0.03;
const VALLEY_CLEARANCE: f64 = 0.8;

/// The best value that the bound alone confirms, or else the bracket's safe end. Past the deadline it goes on with what has
/// been measured, which takes microseconds.
pub fn by_bound(family: &Family, mut bracket: Bracket, goal: &Goal, watch: &Watch) -> Result<f64> {
    bracket.close_in(bracket.start(family), |bracket, value| {
        // A step too small for four digits takes the next value that they can show.
        let nudged = [1.0, 1.0 + RESOLUTION, 1.0 - RESOLUTION]
            .map(|nudge| family.shown(bracket.allowed(value * nudge)));
        let value = nudged.into_iter().find(|&value| bracket.holds(value) || value == 0.0);
        let Some(value) = value.filter(|_| !bracket.is_closed(RESOLUTION)) else { return Ok(None) };
        // With no target a bound is as tight as it gets, which steers better. With one it is what a link would find.
        let answer = family.bound(
            value,
            &Goal { target: goal.target.filter(|_| family.bounds_only), ..*goal },
            watch,
        )?;
        Ok(Some(Probe::exact(
            value,
            (answer.upper_bound / bracket.target).ln(),
            family.slope_of(value, &answer),
        )))
    })?;
    Ok(bracket.safe)
}

/// From guesses that cost no samples. It can be off by a factor of ten in risk.
pub fn by_guess(family: &Family, mut bracket: Bracket, start: f64, watch: &Watch) -> Result<f64> {
    bracket.close_in(start, |bracket, value| {
        let is_close = bracket.last.is_some_and(|last| last.gap.abs() <= CLOSE_GUESS && last.slope != 0.0);
        if is_close || bracket.is_closed(RESOLUTION) {
            return Ok(None);
        }
        let value = bracket.allowed(value);
        let guess = match fluid::guess(&family.at(value), family.cache, watch) {
            Err(error) if error.code == Code::DeadlineExceeded => return Ok(None),
            other => other?,
        };
        let slope = family.slope(value, guess.time_scale, guess.twist);
        Ok(Some(Probe::exact(value, guess.log_risk - bracket.target.ln(), slope)))
    })
}

/// A count whose loss is clearly under the target, or else about the one whose loss is least.
///
/// The bits lost are convex in the count and the bits sent are linear, so their ratio has one valley.
pub fn least_loss(family: &Family, bracket: Bracket, goal: &Goal, watch: &Watch) -> Result<f64> {
    let loss = |count: f64| {
        let goal = Goal { relative_error: VALLEY_ERROR, target: None, ..goal.branch(count as usize) };
        let answer = fluid::estimate(&family.at(count), Method::Auto, &goal, family.cache, watch)?;
        watch.check()?;
        Ok::<_, Error>(answer.interval.high)
    };
    let (mut low, mut high) = (bracket.safe, bracket.risky - 1.0);
    let mut best = (loss(low)?, low);
    while low < high && best.0 > VALLEY_CLEARANCE * bracket.target {
        let third = ((high - low) / 3.0).floor();
        let [near, far] = [low + third, high - third];
        let [first, second] = [(loss(near)?, near), (loss(far)?, far)];
        best = [first, second].into_iter().fold(best, |best, next| if next.0 < best.0 { next } else { best });
        if first.0 < second.0 { high = far - 1.0 } else { low = near + 1.0 }
    }
    Ok(best.1)
}
