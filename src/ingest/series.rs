//! Rates over time, in equal steps of which some may be missing.

use super::fault;
use super::options::{Missing, Values};
use super::reader::{Reader, Rows, bits, check_count};
use super::timing::{median, rounded};
use crate::error::Result;
use crate::traffic::Trace;
use crate::units::{Seconds, check_slot};

/// `rows` are in bits or bit/s, and NaN where the file gives no value.
pub fn read(mut rows: Rows, values: Values, reader: &mut Reader) -> Result<Trace> {
    rows.require_some()?;
    reader.read_as.values = Some(values);
    rows.sort();
    let step = step(&rows.times, reader)?;
    let mut steps = on_grid(rows, step)?;
    if values == Values::Counter {
        // A counter that falls was reset, and what passed in that step is unknown.
        steps = steps
            .windows(2)
            .map(|pair| if pair[1] < pair[0] { f64::NAN } else { pair[1] - pair[0] })
            .collect();
    } else if steps.len() >= 20 && steps.is_sorted() && steps[0] < steps[steps.len() - 1] {
        reader.warn("the values only ever rise: if they are a counter's readings, set values to counter");
    }
    mend(&mut steps, reader)?;
    let factor = if values == Values::Rates { step } else { 1.0 };
    let sizes = steps.iter().map(|&value| bits(value, factor).map_err(fault)).collect::<Result<_>>()?;
    Ok(Trace::Frames { sizes, slot: step })
}

fn step(times: &[f64], reader: &mut Reader) -> Result<f64> {
    let gaps: Vec<f64> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    if gaps.contains(&0.0) {
        return Err(fault("two rows have one time, so the file may hold several series: keep one"));
    }
    let timed = median(gaps.clone()).map(|usual| {
        // Where most steps are missing, the shortest gap is the step, and all others are multiples of it.
        let least = gaps.iter().copied().fold(usual, f64::min);
        let divides = gaps.iter().all(|gap| (gap / least - (gap / least).round()).abs() < 1e-4);
        if divides && least < 0.6 * usual { least } else { usual }
    });
    let timed = timed.map(|step| {
        let steps: f64 = gaps.iter().map(|gap| (gap / step).round().max(1.0)).sum();
        rounded((times[times.len() - 1] - times[0]) / steps)
    });
    if let Some((timed, given)) =
        timed.zip(reader.slot).filter(|(timed, given)| (timed / given - 1.0).abs() > 0.02)
    {
        let [timed, given] = [timed, given].map(Seconds);
        return Err(
            fault(format!("the file's steps are {timed} long, not {given}: leave slot out")).at("slot")
        );
    }
    reader.read_as.slot_from = Some(if reader.slot.is_some() { "request" } else { "times" }.into());
    let step =
        reader.slot.or(timed).ok_or_else(|| fault("the file does not give its step: set slot").at("slot"))?;
    check_slot(step, "slot")
}

fn on_grid(rows: Rows, step: f64) -> Result<Vec<f64>> {
    if rows.times.is_empty() {
        return Ok(rows.values);
    }
    let mut steps = vec![rows.values[0]];
    for (pair, &value) in rows.times.windows(2).zip(&rows.values[1..]) {
        let skipped = (((pair[1] - pair[0]) / step).round() as usize).saturating_sub(1);
        check_count(skipped.saturating_add(steps.len() + 1))?;
        steps.extend(std::iter::repeat_n(f64::NAN, skipped).chain([value]));
    }
    Ok(steps)
}

fn mend(steps: &mut Vec<f64>, reader: &mut Reader) -> Result<()> {
    let (missing, all) = (steps.iter().filter(|value| value.is_nan()).count(), steps.len());
    if missing == all {
        return Err(fault("no step has a value"));
    }
    let Some(first) = steps.iter().position(|value| value.is_nan()) else { return Ok(()) };
    let problem = format!("{missing} of {all} steps have no value, from step {}", first + 1);
    let remedy = match reader.options.missing.unwrap_or(if missing > 4 * all / 5 {
        Missing::Refuse
    } else {
        Missing::Fill
    }) {
        Missing::Refuse => {
            return Err(fault(format!("{problem}: set missing to fill, skip or zero")).at("missing"));
        }
        Missing::Skip => {
            steps.retain(|value| !value.is_nan());
            "they were left out"
        }
        Missing::Zero => {
            steps.iter_mut().for_each(|value| *value = value.max(0.0));
            "they were read as no traffic"
        }
        Missing::Fill => {
            let mut start = 0;
            for end in 0..=all {
                if steps.get(end).is_none_or(|value| !value.is_nan()) {
                    let sides = &steps[start.max(1) - 1..all.min(end + 1)];
                    let larger = sides.iter().copied().fold(0.0, f64::max);
                    steps[start..end].fill(larger);
                    start = end + 1;
                }
            }
            "each gap was filled with the larger value beside it (set missing to change that)"
        }
    };
    reader.warn(format!("{problem}: {remedy}"));
    Ok(())
}
