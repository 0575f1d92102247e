//! Finds where the risk meets a target: by a bound, by a guess, or by estimates.

use super::bracket::{Bracket, Probe};
use super::{Axis, Family};
use crate::error::{Code, Error, Result};
use crate::fluid::{self, Answer, Method};
use crate::stats::{Goal, Stopped};
use crate::watch::Watch;

/// The share of the value to which estimates find the boundary, and the share of a stream if that is more.
const RESOLUTION: f64 = 0.003;
const STREAM_RESOLUTION: f64 = 0.2;
/// Where the risk changes fast, it is found to within this in the logarithm.
const MOST_DOUBT: f64 = 0.7;
/// The bound is searched to the four digits that a plan prints.
const BOUND_RESOLUTION: f64 = 0.0005;
/// A guess is close enough within this of the target, in the logarithm. A thorough one costs more, and only sets a
/// curve's ends.
const CLOSE_GUESS: [f64; 2] = [0.7, 2.0];
/// The relative errors that a probe is asked for: about this share of the last gap, between these limits.
const PRECISION_PER_GAP: f64 = 0.25;
const ROUGHEST: f64 = 0.25;
const FINEST: f64 = 0.001;
/// A probe that was asked for nearly the precision needed is not made again.
const NEARLY: f64 = 1.3;
/// Two probes give the slope if they differ by this many times their doubt, and by less than this in the logarithm,
/// past which the curve bends. Probes closer than the last keep the earlier slope.
const SECANT_CLEARANCE: f64 = 4.0;
const SECANT_REACH: f64 = 4.0;
const SAME_SLOPE: f64 = 1.0;
/// No probe takes more than this share of the time that is left.
const PROBE_SHARE: f64 = 0.7;
/// The valley of a loss is searched at this relative error, until a count has this share of the target.
const VALLEY_ERROR: f64 = 0.03;
const VALLEY_CLEARANCE: f64 = 0.8;
const MOST_PROBES: usize = 60;

/// Where the boundary is thought to be, and the slope of the risk's logarithm there, or 0.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    pub value: f64,
    pub slope: f64,
}

/// People copy a plan's value as it is printed, so that must be the value that was confirmed.
pub fn four_digits(value: f64) -> f64 {
    crate::units::significant(value, 4)
}

/// The least value of four digits that is not under `value` by more than rounding.
pub fn four_digits_up(value: f64) -> f64 {
    let (near, step) = (four_digits(value), 10f64.powf(value.log10().floor() - 3.0));
    if near >= value * (1.0 - 1e-13) { near } else { four_digits(near + step) }
}

/// The best value inside `bracket` that the bound alone confirms, if there is one. Past the deadline it goes on
/// with what has been measured, which takes microseconds.
pub fn by_bound(
    family: &Family,
    mut bracket: Bracket,
    goal: &Goal,
    target: f64,
    watch: &Watch,
) -> Result<Option<f64>> {
    let (mut best, mut value) = (None, bracket.start(family));
    for _ in 0..MOST_PROBES {
        if bracket.is_closed(BOUND_RESOLUTION) {
            break;
        }
        if family.axis != Axis::Count {
            // A step too small for four digits takes the next value that they can show.
            let nudged =
                [1.0, 1.0 + BOUND_RESOLUTION, 1.0 - BOUND_RESOLUTION].map(|nudge| four_digits(value * nudge));
            let Some(shown) = nudged.into_iter().find(|&value| bracket.holds(value) || value == 0.0) else {
                break;
            };
            value = shown;
        }
        let answer = fluid::bound(&family.at(value), &Goal { target: None, ..*goal }, family.cache, watch)?;
        let probe = Probe {
            value,
            gap: (answer.upper_bound / target).ln(),
            doubt: 0.0,
            slope: family.slope_of(value, &answer),
        };
        best = if probe.gap <= 0.0 { Some(value) } else { best };
        bracket.narrow(&probe);
        value = bracket.next(&probe);
    }
    Ok(best)
}

/// From guesses that cost no samples. It can be off by a factor of ten in risk.
pub fn by_guess(
    family: &Family,
    mut bracket: Bracket,
    start: f64,
    target: f64,
    thorough: bool,
    watch: &Watch,
) -> Result<f64> {
    let mut value = start;
    for _ in 0..MOST_PROBES {
        if bracket.is_closed(BOUND_RESOLUTION) {
            break;
        }
        let guess = match fluid::guess(&family.at(value), family.cache, watch) {
            Err(error) if error.code == Code::DeadlineExceeded => return Ok(value),
            other => other?,
        };
        let slope = family.slope(value, guess.time_scale, guess.twist);
        let probe = Probe { value, gap: guess.log_risk - target.ln(), doubt: 0.0, slope };
        if probe.gap.abs() <= CLOSE_GUESS[usize::from(thorough)] {
            return Ok(value);
        }
        bracket.narrow(&probe);
        value = bracket.next(&probe);
    }
    Ok(bracket.safe)
}

/// A count whose loss is clearly under the target, or else about the one whose loss is least.
///
/// The bits lost are convex in the count and the bits sent are linear, so their ratio has one valley.
pub fn least_loss(family: &Family, bracket: Bracket, goal: &Goal, target: f64, watch: &Watch) -> Result<f64> {
    let loss = |count: f64| {
        let goal = Goal { relative_error: VALLEY_ERROR, target: None, ..goal.branch(count as usize) };
        let answer = fluid::estimate(
            &family.at(count),
            Method::Auto,
            &goal,
            family.cache,
            &watch.hurried(PROBE_SHARE),
        )?;
        watch.check()?;
        Ok::<_, Error>(answer.interval.high)
    };
    let (mut low, mut high) = (bracket.safe, bracket.risky - 1.0);
    let mut best = (loss(low)?, low);
    while low < high && best.0 > VALLEY_CLEARANCE * target {
        let third = ((high - low) / 3.0).floor();
        let [near, far] = [low + third, high - third];
        let [first, second] = [(loss(near)?, near), (loss(far)?, far)];
        best = [first, second].into_iter().fold(best, |best, next| if next.0 < best.0 { next } else { best });
        if first.0 < second.0 { high = far - 1.0 } else { low = near + 1.0 }
    }
    Ok(best.1)
}

/// Which side of the target a value is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Safe,
    Risky,
    /// The risk is as good as on the target, or time ran out.
    Unknown,
}

/// A search by estimates.
pub struct Search<'a> {
    family: &'a Family<'a>,
    target: f64,
    goal: Goal,
    pub bracket: Bracket,
    pub estimates: usize,
}

impl<'a> Search<'a> {
    pub fn new(family: &'a Family<'a>, bracket: Bracket, goal: &Goal, target: f64) -> Self {
        Self { family, target, goal: *goal, bracket, estimates: 0 }
    }

    /// Newton's method, with estimates that grow more precise as they near the target.
    pub fn follow_slope(&mut self, start: f64, watch: &Watch) -> Result<Boundary> {
        let (mut value, mut precision, mut last) = (start, ROUGHEST, None::<Probe>);
        for _ in 0..MOST_PROBES {
            if last.is_some_and(|last| self.bracket.is_closed(self.resolution_at(&last) / last.value))
                || self.bracket.is_closed(0.0)
            {
                break;
            }
            value = self.bracket.allowed(value);
            let (probe, hurried) = self.estimate(value, precision, watch)?;
            let probe = with_best_slope(probe, last);
            let needed = (self.resolution_at(&probe) * probe.slope.abs()).clamp(FINEST, ROUGHEST);
            let is_precise = precision <= NEARLY * needed || probe.doubt <= needed;
            self.bracket.narrow(&probe);
            if let Some(value) = self.boundary_near(&probe).filter(|_| is_precise || hurried) {
                return Ok(self.boundary(value, probe.slope));
            }
            value = self.bracket.next(&probe);
            if watch.check().is_err() {
                return Ok(self.boundary(value, probe.slope));
            }
            precision = (PRECISION_PER_GAP * probe.gap.abs().max(probe.doubt)).clamp(needed, ROUGHEST);
            last = Some(probe);
        }
        Ok(self.boundary(self.bracket.safe, last.map_or(0.0, |last| last.slope)))
    }

    /// Halves the bracket, for a risk that moves in steps and so misleads Newton's method.
    pub fn bisect(&mut self, watch: &Watch) -> Result<Boundary> {
        for _ in 0..MOST_PROBES {
            if self.bracket.is_closed(RESOLUTION) {
                break;
            }
            let value = self.bracket.halve();
            if self.side_of(value, watch)? == Side::Unknown {
                break;
            }
        }
        Ok(self.boundary(self.bracket.safe, 0.0))
    }

    /// Estimates ever more precisely until the target is outside the interval, and narrows the bracket.
    pub fn side_of(&mut self, value: f64, watch: &Watch) -> Result<Side> {
        let mut precision = ROUGHEST;
        while precision >= FINEST {
            let (probe, hurried) = self.estimate(value, precision, watch)?;
            self.bracket.narrow(&probe);
            if probe.is_clear() {
                return Ok(if probe.gap < 0.0 { Side::Safe } else { Side::Risky });
            }
            if hurried || probe.doubt == 0.0 {
                break;
            }
            precision = 0.5 * probe.gap.abs().clamp(0.5 * probe.doubt, probe.doubt).min(precision);
        }
        Ok(Side::Unknown)
    }

    fn boundary(&self, value: f64, slope: f64) -> Boundary {
        Boundary { value, slope }
    }

    fn resolution_at(&self, probe: &Probe) -> f64 {
        let share = (RESOLUTION * probe.value).min(MOST_DOUBT / probe.slope.abs());
        share.max(if self.family.axis == Axis::Count { STREAM_RESOLUTION } else { 0.0 })
    }

    /// The boundary, if the probe is on it or within two steps of the resolution.
    fn boundary_near(&self, probe: &Probe) -> Option<f64> {
        let half_a_stream = if self.family.axis == Axis::Count { 0.5 } else { 0.0 };
        let root = probe.root(self.target);
        let is_near = (root - probe.value).abs() <= (2.0 * self.resolution_at(probe)).max(half_a_stream);
        if is_near { Some(root) } else { (probe.gap.abs() <= probe.doubt).then_some(probe.value) }
    }

    /// Also returns whether the deadline cut the estimate short.
    fn estimate(&mut self, value: f64, relative_error: f64, watch: &Watch) -> Result<(Probe, bool)> {
        self.estimates += 1;
        let family = self.family;
        let goal =
            Goal { relative_error, confidence: 0.95, target: None, ..self.goal.branch(self.estimates) };
        let answer = fluid::estimate(
            &family.at(value),
            family.method,
            &goal,
            family.cache,
            &watch.hurried(PROBE_SHARE),
        )?;
        Ok((self.probe(value, &answer), answer.stopped == Stopped::Deadline))
    }

    fn probe(&self, value: f64, answer: &Answer) -> Probe {
        let (low, high) = (answer.interval.low, answer.interval.high);
        match answer.estimate.filter(|_| low > 0.0) {
            Some(risk) => {
                let (gap, doubt) = ((risk / self.target).ln(), 0.5 * (high / low).ln());
                Probe { value, gap, doubt, slope: self.family.slope_of(value, answer) }
            }
            // An interval from 0 says something only if all of it is under the target.
            None => {
                let doubt = if high <= self.target { 0.0 } else { f64::INFINITY };
                Probe { value, gap: (high / self.target).ln(), doubt, slope: 0.0 }
            }
        }
    }
}

/// The twist gives a rough slope. Two probes give a better one, if they are clearly apart but not far.
fn with_best_slope(probe: Probe, last: Option<Probe>) -> Probe {
    let Some(last) = last.filter(|last| last.slope != 0.0 && probe.slope != 0.0) else { return probe };
    let rise = (probe.gap - last.gap).abs();
    let secant = (probe.gap - last.gap) / (probe.value - last.value);
    let is_telling = rise > SECANT_CLEARANCE * probe.doubt.hypot(last.doubt) && rise < SECANT_REACH;
    if is_telling && secant.is_finite() && secant * probe.slope > 0.0 {
        Probe { slope: secant, ..probe }
    } else if rise < SAME_SLOPE {
        Probe { slope: last.slope, ..probe }
    } else {
        probe
    }
}
