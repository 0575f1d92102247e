//! Finds a tight value by estimates, and confirms it with samples that the search never saw.
//!
//! Estimates close in on the target until one of them, which is not safe, lies just past a candidate on the safe
//! side. The candidate is then put to a decision. However many decisions it takes, they share the risk 1 - confidence.

use super::bracket::{Bracket, Probe};
use super::digits::{four_digits, four_digits_down};
use super::{Axis, Family};
use crate::error::Result;
use crate::fluid::{self, Answer, Method};
use crate::stats::{Goal, Stopped, share_of_try};
use crate::watch::Watch;

/// A candidate stands this share on the safe side of the target.
const MARGIN: f64 = 0.008;
/// It stands nearer if the risk's logarithm falls by more than this within the margin. If it falls by less than the second,
/// which takes many samples to see, it stands further off.
const AMPLE_CLEARANCE: f64 = 1.0;
const LEAST_CLEARANCE: f64 = 0.14;
/// That is up to this many times as far, which leaves room within 2% for the error in where the target was placed.
const MOST_STRETCH: f64 = 1.7;
/// Streams that have less of the link than this share are taken to have that much.
const LEAST_SHARE: f64 = 0.1;
/// On the edge of a cliff the risk is hard to estimate, and this little further off it is easy.
const LEAST_MARGIN: f64 = 0.002;
/// A value is tight if one that is its margin and this share tighter, or the next count, is not safe.
const LEEWAY: f64 = 0.0035;
/// A plan warns if it may be this share from the best.
const WORTH_A_WARNING: f64 = 0.02;
/// A candidate that is tight is put to a decision if it keeps this share of its margin.
const LEAST_OF_MARGIN: f64 = 0.6;
/// The relative error that is asked for, as a share of how far the risk is expected to be from the target.
const ERROR_PER_GAP: f64 = 0.6;
/// An interval is narrow if it places the target to within this share of the margin.
const NARROW: f64 = 0.7;
/// Of the precision that is wanted, at most this share is left to earlier estimates.
const MOST_KNOWN: f64 = 0.6;
/// It does not matter how far a risk is under this share of the target.
const FAR_UNDER: f64 = 0.05;
const ROUGHEST: f64 = 0.25;
const FINEST: f64 = 0.002;
/// A capacity needs a finer one than this only where the risk stays level, so that less capacity may be just as good.
const LEVEL: f64 = 0.02;
/// A count can lie as near the target as it likes. A link would leave one undecided that takes more than this to tell.
const FINEST_FOR_A_COUNT: f64 = 0.04;

/// A value that meets the target, and what shows that.
pub struct Confirmed {
    pub value: f64,
    pub evidence: Answer,
}

/// How near the best a confirmed value is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finish {
    Tight,
    /// Samples could not show that a tighter value is over the target.
    Unproven,
    OutOfTime,
}

pub struct Sampled {
    pub best: Confirmed,
    pub finish: Finish,
    /// Where the target seems to lie.
    pub boundary: f64,
    pub estimates: usize,
}

struct Search<'a> {
    family: &'a Family<'a>,
    goal: &'a Goal,
    target: f64,
    watch: &'a Watch,
    /// The least relative error that is asked for.
    finest: f64,
    best: Confirmed,
    estimates: usize,
    decisions: u32,
    /// The tightest value whose estimate was under the target, unless that of a looser one has since been over it.
    seemed_to_meet: Option<f64>,
    /// Whether the risky end is only a value at which too few samples showed the event, or the risk is level at the target.
    is_unsure: bool,
    /// The last probe, with all that the earlier ones add to it.
    last: Option<Probe>,
}

/// Improves on `best`, which is the bracket's safe end, from a guess at the `boundary`. `goal` has the `target`.
pub fn tighten(
    family: &Family,
    mut bracket: Bracket,
    best: Confirmed,
    boundary: f64,
    goal: &Goal,
    watch: &Watch,
) -> Result<Sampled> {
    let target = bracket.target;
    let mut search = Search {
        family,
        goal,
        target,
        watch,
        finest: if family.axis == Axis::Count { FINEST_FOR_A_COUNT } else { FINEST },
        best,
        estimates: 0,
        decisions: 0,
        seemed_to_meet: None,
        is_unsure: false,
        last: None,
    };
    let boundary = bracket.close_in(boundary, |bracket, boundary| search.step(bracket, boundary))?;
    // Where the risk stays level just under the target, the risky end passes values that may well meet it.
    let mut seeming = bracket;
    seeming.safe = search.best.value;
    seeming.risky = search.seemed_to_meet.unwrap_or(bracket.risky);
    let seems_tight = search.is_tight(&seeming) || seeming.is_closed(WORTH_A_WARNING);
    let finish = match search.is_tight(&bracket) && seems_tight && !search.is_unsure {
        true => Finish::Tight,
        false if watch.check().is_err() => Finish::OutOfTime,
        false => Finish::Unproven,
    };
    Ok(Sampled { best: search.best, finish, boundary, estimates: search.estimates })
}

impl Search<'_> {
    /// In the value's own unit, where the risk has this `slope`.
    fn margin(&self, value: f64, slope: f64) -> f64 {
        // More streams count by the share of the capacity that they use, or of the traffic if most is not theirs. Equal frames
        // make the risk fall in steps of the buffer, so a level stretch there excuses nothing.
        let stretch = match self.family.axis {
            Axis::Capacity => MOST_STRETCH,
            Axis::Count => {
                let (all, others) = (self.family.at(value), self.family.at(0.0).mean_rate());
                MOST_STRETCH / all.load().min(1.0 - others / all.mean_rate()).clamp(LEAST_SHARE, 1.0)
            }
            Axis::Buffer => 1.0,
        };
        let widest = (LEAST_CLEARANCE / slope.abs()).clamp(MARGIN * value, stretch * MARGIN * value);
        if slope == 0.0 {
            MARGIN * value
        } else {
            widest.min(AMPLE_CLEARANCE / slope.abs()).max(LEAST_MARGIN * value)
        }
    }

    /// The loosest value that is tight.
    fn reach(&self, &Bracket { risky, last, .. }: &Bracket) -> f64 {
        let width =
            self.margin(risky, last.map_or(0.0, |last| last.slope)).max(MARGIN * risky) + LEEWAY * risky;
        if self.family.axis == Axis::Count {
            risky - width.floor().max(1.0)
        } else {
            four_digits_down(risky + width)
        }
    }

    fn is_tight(&self, bracket: &Bracket) -> bool {
        !self.family.is_tighter(self.reach(bracket), self.best.value)
    }

    /// Puts a candidate to a decision if there is one, and else estimates at the `boundary`.
    fn step(&mut self, bracket: &Bracket, boundary: f64) -> Result<Option<Probe>> {
        self.last = bracket.last;
        if let Some(Probe { value, gap, .. }) = bracket.last {
            let is_tightest = self.seemed_to_meet.is_none_or(|known| self.family.is_tighter(value, known));
            if (gap < 0.0) == is_tightest {
                self.seemed_to_meet = (gap < 0.0).then_some(value);
            }
        }
        if self.is_tight(bracket) || self.watch.check().is_err() {
            return Ok(None);
        }
        let family = self.family;
        let Some(last) = bracket.last else {
            let just_past =
                boundary * if family.axis == Axis::Count { 1.0 + LEAST_MARGIN } else { 1.0 - LEAST_MARGIN };
            return match family.load_limit().filter(|&limit| family.is_tighter(just_past, limit)) {
                Some(limit) => self.decide(limit, ROUGHEST),
                None => self.estimate(bracket.allowed(just_past), ROUGHEST),
            };
        };
        let margin = self.margin(boundary, last.slope);
        let looser = |a: f64, b: f64| if family.is_tighter(a, b) { b } else { a };
        let aside = |margin: f64| match family.axis {
            Axis::Count => (boundary - margin).floor(),
            _ => four_digits(boundary + margin),
        };
        let reach = self.reach(bracket);
        // A value that an estimate has found safe needs no margin. One that a decision has since refused is behind the risky end.
        let was_seen =
            family.is_tighter(bracket.risky, bracket.safe) && !family.is_tighter(reach, bracket.safe);
        let most_error = if last.is_safe.is_none() { ERROR_PER_GAP * last.error } else { ROUGHEST };
        let error_for = |gap: f64| (ERROR_PER_GAP * gap).min(most_error);
        let gap_at = |value: f64| (last.slope * (value - boundary)).abs();
        if was_seen || !family.is_tighter(reach, aside(LEAST_OF_MARGIN * margin)) {
            let wanted =
                looser(aside(margin), if was_seen { family.shown(bracket.safe) } else { bracket.risky });
            let candidate =
                if family.is_tighter(wanted, reach) && wanted != bracket.risky { wanted } else { reach };
            return self.decide(candidate, error_for(gap_at(candidate)));
        }
        // The boundary is known only to a part of the step that led to it.
        let value = bracket.allowed(boundary);
        let expected = (last.slope * margin).abs().max(0.25 * last.gap.abs()).max(gap_at(value));
        // It adds to what is known there already.
        let (wanted, known) = (error_for(expected), last.moved_to(value).error);
        self.estimate(value, wanted / (1.0 - (wanted / known).powi(2).min(MOST_KNOWN)).sqrt())
    }

    fn estimate(&mut self, value: f64, error: f64) -> Result<Option<Probe>> {
        let goal = Goal { target: None, negligible: FAR_UNDER * self.target, ..*self.goal };
        let answer = self.sample(value, self.family.method, error, goal)?;
        let probe = self.probe(value, &answer);
        // An interval that holds the target tells on which side it lies only if it is so narrow that this hardly matters.
        let is_narrow = probe.error <= NARROW * probe.slope.abs() * self.margin(value, probe.slope)
            || error <= self.finest;
        let is_safe = (probe.gap.abs() > probe.error || is_narrow).then_some(probe.seems_safe());
        Ok((answer.stopped != Stopped::Deadline).then_some(Probe { is_safe, ..probe }))
    }

    fn decide(&mut self, value: f64, error: f64) -> Result<Option<Probe>> {
        let share = share_of_try(self.decisions);
        self.decisions += 1;
        let goal = Goal { confidence: 1.0 - share * (1.0 - self.goal.confidence), ..*self.goal };
        let answer = self.sample(value, Method::Auto, error, goal)?;
        let probe = self.probe(value, &answer);
        // One that seems safe is worth a more precise decision.
        let is_promising = !answer.admits() && probe.seems_safe() && probe.error > 0.0 && error > self.finest;
        let probe = Probe { is_safe: (!is_promising).then_some(answer.admits()), ..probe };
        if answer.admits() {
            self.best = Confirmed { value, evidence: answer };
        } else if answer.stopped == Stopped::Deadline {
            return Ok(None);
        }
        Ok(Some(probe))
    }

    fn sample(&mut self, value: f64, method: Method, error: f64, goal: Goal) -> Result<Answer> {
        self.estimates += 1;
        let goal = Goal { relative_error: error.clamp(self.finest, ROUGHEST), ..goal.branch(self.estimates) };
        let watch = self.watch.step(self.estimates.min(3), 4);
        fluid::estimate(&self.family.at(value), method, &goal, self.family.cache, &watch)
    }

    fn probe(&mut self, value: f64, answer: &Answer) -> Probe {
        let (low, high, slope) =
            (answer.interval.low, answer.interval.high, self.family.slope_of(value, answer));
        let risk = answer.estimate.filter(|_| low > 0.0);
        if high > self.target && answer.stopped != Stopped::Deadline {
            let is_level =
                self.family.axis == Axis::Capacity && low <= self.target && answer.relative_error < LEVEL;
            self.is_unsure = risk.is_none() || is_level;
        }
        // An interval from 0 can only be taken at its high end.
        let Some(risk) = risk else { return Probe::exact(value, (high / self.target).ln(), 0.0) };
        let own =
            Probe { error: 0.5 * (high / low).ln(), ..Probe::exact(value, (risk / self.target).ln(), slope) };
        self.last.map_or(own, |last| own.pooled_with(last.moved_to(value)))
    }
}
