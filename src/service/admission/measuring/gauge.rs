//! From a link's recent measurements to the traffic that no booking explains.
//!
//! The level is the largest sample of a recent window, so it rises at once and falls slowly (Jamin, Danzig, Shenker and
//! Zhang, 1997). A sample is never below 0, so a quiet scene discounts no booking. Time is that of the measurements, so the
//! level stands while none come.

use serde::{Deserialize, Serialize};

use super::bookings::Bookings;
use crate::service::admission::model::{Alert, Cause, Measured, Measurement};
use crate::units::Rate;

/// A mean over this many seconds shows what one measurement is too noisy for, and still comes within a few.
pub const QUICK: f64 = 3.0;
/// The level is held for this many seconds, and a gap that lasts as long raises an alert.
pub const LASTING: f64 = 30.0;
/// Shorter measurements are joined, which bounds how many are kept.
const SHORTEST_SAMPLE: f64 = 0.5;
/// The streams may stray by this many deviations, and by this share, which allows for the error of a transport.
const DEVIATIONS: f64 = 3.0;
const MODEL_ERROR: f64 = 0.005;
/// Beyond that, the level grows this many times as fast as the excess, until it is all of it. So a stray sample costs little,
/// and clear traffic gets its whole room.
const STEEPNESS: f64 = 3.0;
/// A link that sends this share of its capacity may be holding players back.
const SATURATED: f64 = 0.97;
/// A gap must also pass this share of the bookings, and this share of the capacity.
const NOTABLE_GAP: [f64; 2] = [0.02, 0.005];
/// Admission takes the level in steps of this share of the capacity, so that verdicts can be used again.
const LEVEL_STEP: f64 = 0.005;
/// A gap of up to this many times what headers would add is put down to them.
const HEADERS_LEEWAY: f64 = 1.3;

/// All but `seconds` are rates in bit/s.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Sample {
    seconds: f64,
    sent: f64,
    dropped: f64,
    booked: f64,
    /// What a counter of its own shows to be other traffic, and what is beyond that and the bookings. The second can be negative.
    other: f64,
    excess: f64,
    /// The traffic beside the bookings that is sure.
    level: f64,
}

/// The samples of the last [`LASTING`] seconds, oldest first.
#[derive(Default, Serialize, Deserialize)]
pub struct Gauge {
    samples: Vec<Sample>,
    counts_other_traffic: bool,
    counts_drops: bool,
    /// At the last measurement.
    booked: f64,
    /// The bits that new players may still fetch ahead.
    owed: f64,
}

/// A lasting gap, in bit/s.
pub struct Gap {
    /// Beyond the bookings and the fixed `other_traffic`, and the part of that which is known to be other traffic.
    whole: f64,
    other: Option<f64>,
}

/// The mean of the samples, weighed by their times, with the highest level.
fn joined(samples: &[Sample]) -> Sample {
    let seconds: f64 = samples.iter().map(|sample| sample.seconds).sum();
    let mean = |rate: fn(&Sample) -> f64| {
        samples.iter().map(|sample| sample.seconds * rate(sample)).sum::<f64>() / seconds
    };
    Sample {
        seconds,
        sent: mean(|sample| sample.sent),
        dropped: mean(|sample| sample.dropped),
        booked: mean(|sample| sample.booked),
        other: mean(|sample| sample.other),
        excess: mean(|sample| sample.excess),
        level: samples.iter().map(|sample| sample.level).fold(0.0, f64::max),
    }
}

impl Gauge {
    /// The fewest of the newest samples that cover about so many seconds, or else all.
    fn last(&self, seconds: f64) -> &[Sample] {
        let mut covered = 0.0;
        let is_enough = |sample: &Sample| {
            covered += sample.seconds;
            covered >= seconds - 0.25 * SHORTEST_SAMPLE
        };
        &self.samples[self.samples.iter().rposition(is_enough).unwrap_or(0)..]
    }

    pub fn add(&mut self, measurement: &Measurement, bookings: &Bookings, capacity: f64) {
        let Measurement { seconds, bits, dropped_bits, other_bits } = *measurement;
        let [sent, dropped, other] =
            [Some(bits), dropped_bits, other_bits].map(|bits| bits.unwrap_or(0.0) / seconds);
        // A viewer who left during the measurement was still in it.
        let booked = bookings.mean.max(std::mem::replace(&mut self.booked, bookings.mean));
        // TCP sends what was dropped again, so that is no further traffic.
        let excess = sent + if bookings.is_over_tcp { 0.0 } else { dropped } - other - booked;
        // A full link lets players fill their buffers only slowly. Once it has room to spare, they are done.
        self.owed = if sent >= SATURATED * capacity { self.owed.max(bookings.buffers) } else { 0.0 };
        let ahead = bookings.filling.max(self.owed / seconds).min(excess.max(0.0));
        self.owed = (self.owed - ahead * seconds).max(0.0);
        let excess = excess - ahead;
        let sure = |excess: f64, deviation: f64| {
            let excess = excess - MODEL_ERROR * booked;
            excess.min(STEEPNESS * (excess - DEVIATIONS * deviation)).max(0.0)
        };
        let level = other + sure(excess, bookings.deviations[0]);
        let sample = Sample { seconds, sent, dropped, booked, other, excess, level };
        let short = self.samples.pop_if(|last| last.seconds < SHORTEST_SAMPLE);
        self.samples.push(short.map_or(sample, |short| joined(&[short, sample])));
        self.samples = self.last(LASTING).to_vec();
        (self.counts_other_traffic, self.counts_drops) = (other_bits.is_some(), dropped_bits.is_some());
        for (window, deviation) in [QUICK, LASTING].into_iter().zip(&bookings.deviations[1..]) {
            let mean = joined(self.last(window));
            // A mean lags, so it must not hold the level up once the traffic has ended.
            let level = other + sure(mean.excess, *deviation).min(excess.max(0.0));
            let newest = self.samples.last_mut().filter(|_| mean.seconds >= window - SHORTEST_SAMPLE);
            newest.into_iter().for_each(|newest| newest.level = newest.level.max(level));
        }
    }

    /// The bit/s that admission leaves free.
    pub fn level(&self, capacity: f64) -> f64 {
        (joined(&self.samples).level / (LEVEL_STEP * capacity) - 1e-9).ceil().max(0.0) * LEVEL_STEP * capacity
    }

    /// `fixed` is the link's `other_traffic`, unless that is measured.
    pub fn read(&self, capacity: f64, fixed: Option<f64>) -> Measured {
        let (recent, fixed) = (joined(self.last(QUICK)), fixed.unwrap_or(0.0));
        Measured {
            load: Some(recent.sent / capacity),
            booked_load: Some((recent.booked + fixed) / capacity),
            dropped: self.counts_drops.then_some(recent.dropped),
            unexplained: (joined(&self.samples).level - fixed).max(0.0),
            age: 0.0,
            alert: None,
            warnings: Vec::new(),
        }
    }

    /// A gap that each third of the window shows, so that one burst is none.
    pub fn gap(&self, bookings: &Bookings, capacity: f64, fixed: Option<f64>) -> Option<Gap> {
        // Other traffic that is counted by itself and allowed for is no fault.
        let other = |sample: &Sample| fixed.map_or(0.0, |fixed| sample.other - fixed);
        let (whole, gap) = (joined(&self.samples), |sample: &Sample| sample.excess + other(sample));
        let notable =
            DEVIATIONS * bookings.deviations[2] + NOTABLE_GAP[0] * whole.booked + NOTABLE_GAP[1] * capacity;
        let mut thirds = self.samples.chunks(self.samples.len().div_ceil(3).max(1));
        let lasts = whole.seconds >= LASTING - SHORTEST_SAMPLE
            && thirds.all(|third| gap(&joined(third)) > 0.25 * notable);
        (lasts && gap(&whole) > notable)
            .then(|| Gap { whole: gap(&whole), other: self.counts_other_traffic.then(|| other(&whole)) })
    }
}

impl Gap {
    pub fn alert(&self, bookings: &Bookings, capacity: f64, has_uncounted_viewers: bool) -> Alert {
        let by_headers = HEADERS_LEEWAY * bookings.uncounted + DEVIATIONS * bookings.deviations[2];
        let (cause, likely) = match self.other {
            Some(other) if other > 0.5 * self.whole => {
                (Cause::OtherTraffic, "That is other traffic: raise other_traffic, or set it to measured")
            }
            _ if bookings.uncounted > 0.0 && self.whole <= by_headers => (
                Cause::NoTransport,
                "That is about what headers add, and some of its traces have no transport: give them one",
            ),
            other if other.is_some() || has_uncounted_viewers => (
                Cause::UncountedViewers,
                "The likely cause is viewers who are not counted: see that each stream passes a gate, and has a trace that is like it",
            ),
            _ => (
                Cause::OtherTraffic,
                "The likely cause is other traffic, or else viewers who pass no gate: set other_traffic to its rate, or to measured",
            ),
        };
        let (gap, percent) = (Rate(crate::units::significant(self.whole, 2)), 100.0 * self.whole / capacity);
        Alert {
            cause,
            message: format!(
                "the link has carried {gap} more than is booked, or {percent:.0}% of its capacity, for half a minute. {likely}"
            ),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steady(mean: f64) -> Bookings {
        Bookings { mean, deviations: [2.0, 1.0, 0.2], ..Bookings::default() }
    }

    fn feed(gauge: &mut Gauge, bookings: &Bookings, count: usize, bits: f64, other_bits: Option<f64>) {
        (0..count).for_each(|_| {
            gauge.add(&Measurement { seconds: 1.0, bits, dropped_bits: None, other_bits }, bookings, 100.0)
        });
    }

    #[test]
    fn the_level_rises_at_once_and_falls_after_half_a_minute() {
        let (mut gauge, bookings) = (Gauge::default(), steady(50.0));
        feed(&mut gauge, &bookings, 40, 50.0, None);
        feed(&mut gauge, &bookings, 1, 55.0, None);
        assert_eq!(gauge.level(100.0), 0.0);
        feed(&mut gauge, &bookings, 1, 80.0, None);
        assert_eq!(gauge.level(100.0), 30.0);
        feed(&mut gauge, &bookings, 3, 80.0, None);
        assert_eq!(gauge.level(100.0), 30.0);
        assert!(gauge.gap(&bookings, 100.0, None).is_none());
        feed(&mut gauge, &bookings, 29, 20.0, None);
        assert_eq!(gauge.level(100.0), 30.0);
        feed(&mut gauge, &bookings, 1, 20.0, None);
        assert_eq!(gauge.level(100.0), 0.0);
        // A quiet scene would hide this from any count but its own.
        feed(&mut gauge, &bookings, 1, 50.0, Some(30.0));
        assert_eq!(gauge.level(100.0), 30.0);
    }

    #[test]
    fn a_lasting_gap_names_its_likely_cause() {
        let cause = |bookings: Bookings, bits, other, fixed| {
            let mut gauge = Gauge::default();
            feed(&mut gauge, &bookings, 30, bits, other);
            Some(gauge.gap(&bookings, 100.0, fixed)?.alert(&bookings, 100.0, false).cause)
        };
        let bare = || Bookings { uncounted: 8.0, ..steady(50.0) };
        assert_eq!(cause(bare(), 51.0, None, Some(0.0)), None);
        assert_eq!(cause(bare(), 55.0, None, Some(0.0)), Some(Cause::NoTransport));
        assert_eq!(cause(bare(), 80.0, None, Some(0.0)), Some(Cause::OtherTraffic));
        assert_eq!(cause(bare(), 80.0, None, Some(30.0)), None);
        assert_eq!(cause(steady(50.0), 80.0, Some(0.0), Some(0.0)), Some(Cause::UncountedViewers));
        assert_eq!(cause(steady(50.0), 80.0, Some(30.0), Some(0.0)), Some(Cause::OtherTraffic));
        assert_eq!(cause(steady(50.0), 80.0, Some(30.0), None), None);
        assert_eq!(cause(Bookings { filling: 90.0, ..steady(50.0) }, 100.0, None, Some(0.0)), None);
    }

    #[test]
    fn players_fill_their_buffers_for_as_long_as_the_link_is_full_and_no_longer() {
        let mut gauge = Gauge::default();
        feed(&mut gauge, &Bookings { filling: 800.0, buffers: 600.0, ..steady(90.0) }, 1, 100.0, None);
        feed(&mut gauge, &steady(90.0), 50, 100.0, None);
        assert!(gauge.level(100.0) == 0.0 && gauge.gap(&steady(90.0), 100.0, None).is_none());
        feed(&mut gauge, &steady(90.0), 1, 90.0, None);
        feed(&mut gauge, &steady(90.0), 1, 100.0, None);
        assert_eq!(gauge.level(100.0), 10.0);
    }

    #[test]
    fn what_is_kept_is_bounded() {
        let mut gauge = Gauge::default();
        let brief = Measurement { seconds: 0.01, bits: 0.5, dropped_bits: None, other_bits: None };
        (0..10_000).for_each(|_| gauge.add(&brief, &steady(50.0), 100.0));
        assert!((60..=62).contains(&gauge.samples.len()));
    }
}
