//! Holds what a link really carries against what is booked on it.

mod bookings;
mod gauge;

use std::sync::Arc;
use std::time::{Duration, Instant};

use bookings::Bookings;
use gauge::Gauge;
use serde::{Deserialize, Serialize};

use super::AdmissionControl;
use super::history::recently;
use super::model::{LinkSettings, Measured, Measurement, Tally};
use super::verdicts::Mix;
use crate::error::{Result, require};
use crate::planning::Family;
use crate::service::pool::{Priority, overloaded};
use crate::service::{from_json, id_at, millis, seconds, to_json};
use crate::store::{GaugeRow, Holding, Millis};
use crate::units::{Rate, Seconds};

const SECONDS: std::ops::RangeInclusive<f64> = 0.01..=3600.0;
/// A port may be faster than its link is said to be, but not by more than this.
const MOST_TIMES_THE_CAPACITY: f64 = 100.0;
/// Measurements have stopped if none has come for this many seconds, and for so many times as long as the last one took.
const STALE_SECONDS: f64 = 10.0;
const STALE_INTERVALS: f64 = 3.0;
/// A player of segments fetches ahead for this long after it starts.
const FILLING: Duration = Duration::from_secs(25);
const PATIENCE: Duration = Duration::from_secs(5);

/// The last reading, as it is stored.
#[derive(Serialize, Deserialize)]
struct Reading {
    time: Millis,
    seconds: f64,
    measured: Measured,
}

impl Measurement {
    fn check(&self, capacity: f64) -> Result<()> {
        require(SECONDS.contains(&self.seconds), "seconds", "must be from 0.01 to 3600")?;
        for (field, bits) in
            [("bits", Some(self.bits)), ("dropped_bits", self.dropped_bits), ("other_bits", self.other_bits)]
        {
            let rate = bits.unwrap_or(0.0) / self.seconds;
            require(
                rate >= 0.0,
                field,
                "must not be negative: after a counter is reset, skip one measurement",
            )?;
            let message = format_args!(
                "gives {}, which is over {MOST_TIMES_THE_CAPACITY} times the capacity: send the bits of one interval, and not a counter's reading",
                Rate(rate)
            );
            require(rate <= MOST_TIMES_THE_CAPACITY * capacity, field, message)?;
        }
        let is_a_part = self.other_bits.unwrap_or(0.0) <= self.bits + self.dropped_bits.unwrap_or(0.0);
        require(is_a_part, "other_bits", "is a part of bits, and cannot be more")
    }
}

/// What a link shows of the reading that is stored as `body`.
pub fn measured(body: Option<&str>, settings: &LinkSettings, now: Millis) -> Result<Option<Measured>> {
    let Some(Reading { time, seconds: interval, mut measured }) = body.map(from_json).transpose()? else {
        return Ok(None);
    };
    measured.age = seconds(now - time).max(0.0);
    if measured.age > STALE_SECONDS.max(STALE_INTERVALS * interval) {
        let (age, level) = (Seconds(measured.age.round()), Rate(measured.unexplained));
        let standing = match settings.is_measured() {
            true => format!(
                ", so the last level of other traffic stands, and the promise holds only while that stays under {level}"
            ),
            false => String::new(),
        };
        let warnings = vec![format!("no measurement has come for {age}{standing}")];
        measured =
            Measured { load: None, booked_load: None, dropped: None, alert: None, warnings, ..measured };
    }
    Ok(Some(measured))
}

impl AdmissionControl {
    pub async fn measure(&self, link: &str, measurement: Measurement) -> Result<Measured> {
        let (mix, started) = (Arc::new(self.mix(link).await?.0), Instant::now());
        let capacity = mix.settings.capacity.0;
        measurement.check(capacity)?;
        let (bookings, now) = (self.bookings(link, &mix, measurement.seconds).await?, (self.clock)());
        while started.elapsed() < PATIENCE {
            let before = self.store.gauge(link).await?;
            let mut gauge: Gauge =
                before.as_ref().map_or(Ok(Gauge::default()), |before| from_json(&before.samples))?;
            gauge.add(&measurement, &bookings, capacity);
            let fixed = if mix.settings.is_measured() { None } else { Some(mix.other_traffic()) };
            let mut measured = gauge.read(capacity, fixed);
            if let Some(gap) = gauge.gap(&bookings, capacity, fixed) {
                measured.alert =
                    Some(gap.alert(&bookings, capacity, self.has_uncounted_viewers(link, now).await?));
            }
            let body =
                to_json(&Reading { time: now, seconds: measurement.seconds, measured: measured.clone() })?;
            let row =
                GaugeRow { level: gauge.level(capacity).ceil() as i64, body, samples: to_json(&gauge)? };
            if self.store.put_gauge(link, before.as_ref().map_or("", |before| &before.samples), &row).await? {
                let (load, dropped) = (
                    measurement.bits / measurement.seconds / capacity,
                    measurement.dropped_bits.unwrap_or(0.0),
                );
                self.history.note_measurement(
                    link,
                    [measurement.seconds, load, dropped, measured.unexplained],
                    now,
                );
                return Ok(measured);
            }
        }
        Err(overloaded())
    }

    async fn bookings(&self, link: &str, mix: &Arc<Mix>, seconds: f64) -> Result<Bookings> {
        let new = self.store.new_places(link, &id_at((self.clock)() - millis(FILLING))).await?;
        let mut counted = std::collections::HashSet::new();
        let filling = |held: &Holding| {
            new.get(&held.trace).filter(|_| counted.insert(held.trace.clone())).map_or(0, |count| *count)
        };
        let filling: Vec<i64> = mix.holdings.iter().map(filling).collect();
        let work = move |link: Family, _: &_| Ok(Bookings::of(&link.question, &filling, seconds, link.cache));
        self.judge
            .study(mix, &self.judge.pool.ticket(Priority::Estimate)?, Instant::now() + PATIENCE, work)
            .await
    }

    /// Whether one of the link's gates has lately been asked for a stream that has no trace.
    async fn has_uncounted_viewers(&self, link: &str, now: Millis) -> Result<bool> {
        for (gate, outcome, _) in self.store.gate_outcomes(recently(now)).await? {
            if outcome == Tally::NoTrace.name()
                && self.known_gate(&gate).await.is_ok_and(|gate| gate.lane.iter().any(|own| own == link))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
