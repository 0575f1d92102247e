//! How full a link is, out of what it can admit. That is well under its capacity wherever streams burst.

use crate::error::Result;
use crate::fluid::{self, Conditions, MAX_SOURCES, Question};
use crate::planning::{Family, most_that_fit};
use crate::stats::{Goal, Stopped};
use crate::traffic::Class;
use crate::watch::Watch;

/// The search ends within this share, which a bar cannot show.
const CLOSE: f64 = 0.01;
/// A rate is found in so many steps of the capacity.
const RATE_STEPS: f64 = 200.0;

/// The streams that the link holds, over the most that it would admit in the same proportions. It is found from
/// bounds and guesses, so that it needs no samples, and is then made to agree with the link's verdict.
pub fn fullness(link: &Family, is_over: bool, goal: &Goal, watch: &Watch) -> Result<f64> {
    let (question, held) = (&link.question, link.question.total(|_| 1.0));
    if question.mean_rate() == 0.0 {
        return Ok(0.0);
    }
    let fits = |streams: f64| fits(&scaled(question, streams / held), link, goal, watch);
    let by_mean = (held * question.mean_rate_at(question.max_load().unwrap_or(1.0)).max(0.0)
        / question.mean_rate())
    .floor()
    .min(MAX_SOURCES as f64)
        + 1.0;
    let fitting =
        most_that_fit(if is_over { [0.0, held.min(by_mean)] } else { [held, by_mean] }, CLOSE, fits)?;
    // Where not even one stream fits, half of one stands in, so that the share is finite and above 1.
    Ok(held / fitting.max(0.5))
}

/// The bit/s of other traffic beside which the present mix is still within its target. It is found like the fullness.
pub fn other_traffic_allowed(link: &Family, is_over: bool, goal: &Goal, watch: &Watch) -> Result<f64> {
    let (question, step) = (&link.question, link.question.capacity / RATE_STEPS);
    let present = question.conditions.other_traffic;
    let beside = |steps: f64| Question {
        conditions: Conditions { other_traffic: steps * step, ..question.conditions },
        ..question.clone()
    };
    let ends = if is_over { [0.0, (present / step).ceil()] } else { [(present / step).floor(), RATE_STEPS] };
    let steps = most_that_fit(ends, 0.0, |steps| fits(&beside(steps), link, goal, watch))?;
    Ok(if is_over { steps * step } else { present.max(steps * step) })
}

fn fits(
    question: &Question,
    &Family { cache, bounds_only, .. }: &Family,
    goal: &Goal,
    watch: &Watch,
) -> Result<bool> {
    if !question.is_within_max_load() {
        return Ok(false);
    }
    let bound = fluid::bound(question, &Goal { target: None, ..*goal }, cache, watch)?;
    // A link admits by a close bound, and otherwise by samples, which find about the guess.
    let is_known = bounds_only || bound.is_close || bound.stopped == Stopped::Exact;
    let risk =
        if is_known { bound.upper_bound } else { fluid::guess(question, cache, watch)?.log_risk.exp() };
    watch.check()?;
    Ok(goal.target.is_some_and(|target| risk <= target))
}

/// Rounding is carried from class to class, so that a catalogue of single viewers scales too.
fn scaled(question: &Question, factor: f64) -> Question {
    let (mut wanted, mut given) = (0.0, 0);
    let scale = |class: &Class| {
        wanted += factor * class.count as f64;
        let count = f64::round(wanted) as usize - given;
        given += count;
        Class { count, ..class.clone() }
    };
    Question { classes: question.classes.iter().map(scale).collect(), ..*question }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fluid::Metric;
    use crate::fluid::tests::oracles::periodic_cells;
    use crate::fluid::tests::{CACHE, cells, goal, question};

    #[test]
    fn it_is_near_the_share_of_the_exact_limit() {
        let limit = (0..100).rfind(|&count| periodic_cells(count, 100, 12) <= 1e-6).unwrap();
        for count in [0, 1, 20, limit, 90, 300] {
            let link = question(vec![cells(100, count)], 1.0, 12.0, Metric::Overflow);
            let goal = Goal { target: Some(1e-6), ..goal(0.1, 0) };
            let link = Family::new(link, crate::planning::Axis::Capacity, &CACHE);
            let found = fullness(&link, count > limit, &goal, &Watch::lasting(600.0)).unwrap();
            let share = count as f64 / limit as f64;
            assert!(
                (found - share).abs() <= 0.1 * share && (found > 1.0) == (count > limit),
                "{count}: {found}"
            );
        }
    }
}
