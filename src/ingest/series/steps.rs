//! The slots of a trace, and what a series puts in each. A row covers the time that ends at its stamp.

use super::{Meaning, Series};
use crate::error::{Result, quoted};
use crate::ingest::fault;
use crate::ingest::options::{Missing, Values};
use crate::ingest::reader::{Reader, Rows, check_count};
use crate::ingest::timing::{gaps, median, rounded};
use crate::units::{Seconds, check_slot};

/// A poller is late by up to this share of its step, and its stamps may be rounded to a second.
const JITTER: f64 = 0.05;
/// Steps are even if at most this share of them is further off.
const MOST_STRAYS: f64 = 0.02;
/// Among uneven steps, one this many times the usual is an outage.
const OUTAGE: f64 = 4.0;
/// Uneven steps get slots of half the shortest, so that each fills one and no peak is averaged away.
/// This bounds the slots in a usual step.
const FINEST: f64 = 8.0;

pub struct Steps {
    pub slot: f64,
    pub count: usize,
    /// The time at which slot 0 starts.
    start: f64,
    /// The usual time from row to row. It is the slot if steps are even.
    step: f64,
    is_even: bool,
    /// Whether a counter's move over missing rows is spread over them, or left unknown.
    bridges: bool,
}

impl Steps {
    pub fn of(all: &[Series], meaning: Meaning, reader: &mut Reader) -> Result<Self> {
        let timed = common_step(all)?;
        let is_even = timed.is_none_or(|step| all.iter().all(|series| is_even(&series.rows.times, step)));
        if let Some((timed, given)) =
            timed.zip(reader.slot).filter(|(timed, given)| is_even && (timed / given - 1.0).abs() > 0.02)
        {
            let [timed, given] = [timed, given].map(Seconds);
            return Err(
                fault(format!("the file's steps are {timed} long, not {given}: leave slot out")).at("slot")
            );
        }
        reader.read_as.slot_from = Some(if reader.slot.is_some() { "request" } else { "times" }.into());
        let step = if is_even { reader.slot.or(timed) } else { timed };
        let step = step.ok_or_else(|| {
            let cause = if all[0].rows.times.is_empty() {
                "the file gives no times"
            } else {
                "one row with a value tells no step"
            };
            fault(format!("{cause}: set slot")).at("slot")
        })?;
        let times = || {
            all.iter()
                .flat_map(|series| series.rows.times.first().into_iter().chain(series.rows.times.last()))
        };
        let (first, last) =
            (times().copied().reduce(f64::min).unwrap_or(0.0), times().copied().fold(f64::MIN, f64::max));
        let lead = match meaning.values {
            Values::Counter => 0.0,
            _ => meaning.first_step.filter(|_| !is_even).unwrap_or(step),
        };
        let slot = match reader.slot {
            _ if is_even => step,
            Some(slot) => slot,
            None => {
                let shortest = all.iter().flat_map(|series| gaps(&series.rows.times)).fold(step, f64::min);
                let span = last - first + lead;
                span / (span / (0.5 * shortest).max(step / FINEST)).ceil()
            }
        };
        if !is_even {
            reader.warn(format!(
                "the steps are uneven, so each row was spread over the time since the row before, in slots of {}",
                Seconds(slot)
            ));
        }
        let bridges = matches!(reader.options.missing, None | Some(Missing::Fill));
        let mut steps =
            Self { slot: check_slot(slot, "slot")?, count: 0, start: first - lead, step, is_even, bridges };
        let ends = all.iter().filter_map(|series| steps.ends(&series.rows, meaning.values).last());
        steps.count = (ends.fold(0.0, f64::max) - 1e-6).ceil() as usize;
        check_count(steps.count)?;
        let skips = |series: &Series| gaps(&series.rows.times).any(|gap| gap > 1.5 * step);
        if meaning.values == Values::Counter && bridges && is_even && all.iter().any(skips) {
            reader.warn("some of the counter's readings are missing, so its moves were spread evenly over those steps");
        }
        Ok(steps)
    }

    /// Where each row ends, in slots. Even steps are counted one by one, so that no drift adds up.
    fn ends(&self, rows: &Rows, values: Values) -> impl Iterator<Item = f64> {
        let mut end = 0.0;
        (0..rows.values.len()).map(move |index| {
            end = match rows.times.get(index) {
                None => (index + usize::from(values != Values::Counter)) as f64,
                Some(time) if !self.is_even => (time - self.start) / self.slot,
                Some(time) if index == 0 => ((time - self.start) / self.slot).round(),
                Some(time) => end + ((time - rows.times[index - 1]) / self.slot).round().max(1.0),
            };
            end
        })
    }

    /// The bits in each slot, or NaN where less than half of it is known. A counter comes differenced.
    pub fn amounts(&self, rows: &Rows, values: Values) -> Vec<f64> {
        let (mut amounts, mut known) = (vec![0.0; self.count], vec![0.0; self.count]);
        let usual = self.step / self.slot;
        let mut before = 0.0;
        for (end, &value) in self.ends(rows, values).zip(&rows.values) {
            let since = end - std::mem::replace(&mut before, end);
            let is_whole = (values == Values::Counter && self.bridges)
                || since <= if self.is_even { 1.0 } else { OUTAGE * usual };
            if value.is_nan() || since <= 0.0 || (values == Values::Counter && !is_whole) {
                continue;
            }
            let length = if is_whole { since } else { usual };
            let per_slot = if values == Values::Rates { value * self.slot } else { value / length };
            for index in (end - length) as usize..(end.ceil() as usize).min(self.count) {
                let share = end.min(index as f64 + 1.0) - (end - length).max(index as f64);
                amounts[index] += share * per_slot;
                known[index] += share;
            }
        }
        let whole = |(amount, known): (f64, f64)| if known < 0.5 { f64::NAN } else { amount / known };
        amounts.into_iter().zip(known).map(whole).collect()
    }
}

fn common_step(all: &[Series]) -> Result<Option<f64>> {
    let mut timed = all.iter().filter_map(|series| Some((series, step_of(&series.rows.times)?)));
    let Some((longest, step)) = timed.clone().max_by_key(|(series, _)| series.rows.times.len()) else {
        return Ok(None);
    };
    // Two rows tell no step: those between them may be missing.
    match timed.find(|(series, other)| series.rows.times.len() > 2 && !(0.6..1.6).contains(&(other / step))) {
        Some((series, other)) => Err(fault(format!(
            "{} has steps of {} and {} of {}, so they cannot be summed: choose one",
            quoted(&longest.label),
            Seconds(step),
            quoted(&series.label),
            Seconds(other)
        ))
        .at("series")),
        None => Ok(Some(step)),
    }
}

fn step_of(times: &[f64]) -> Option<f64> {
    let usual = median(gaps(times).collect())?;
    // Where most steps are missing, the shortest gap is the step, and all others are multiples of it.
    let least = gaps(times).fold(usual, f64::min);
    let divides = gaps(times).all(|gap| (gap / least - (gap / least).round()).abs() < 1e-4);
    let is_common = 10 * gaps(times).filter(|&gap| gap < 1.5 * least).count() >= times.len() - 1;
    let step = if divides && is_common && least < 0.6 * usual { least } else { usual };
    let count = |step: f64| gaps(times).map(|gap| (gap / step).round().max(1.0)).sum::<f64>();
    let mean = rounded((times[times.len() - 1] - times[0]) / count(step));
    // A poller that is a second late at the end has not changed its step.
    let is_whole = step.fract() == 0.0 && gaps(times).all(|gap| gap.fract() == 0.0);
    let fits = is_whole && step >= 10.0 && (mean.round() - mean).abs() * count(step) <= JITTER * step;
    Some(if fits { mean.round() } else { mean })
}

fn is_even(times: &[f64], step: f64) -> bool {
    let tolerance = (JITTER * step).max(if step >= 10.0 { 1.01 } else { 0.0 });
    let strays = gaps(times).filter(|gap| (gap - (gap / step).round().max(1.0) * step).abs() > tolerance);
    strays.count() as f64 <= MOST_STRAYS * times.len() as f64
}
