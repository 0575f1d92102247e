//! The intervals of `iperf3 --json`.

use serde::Deserialize;

use super::fault;
use super::options::{Format, Values};
use super::reader::{Reader, Rows, bits};
use super::series;
use super::timing::median;
use crate::error::Result;
use crate::traffic::Trace;

#[derive(Deserialize)]
pub struct Interval {
    sum: Sum,
}

#[derive(Deserialize)]
struct Sum {
    start: f64,
    end: f64,
    seconds: Option<f64>,
    bytes: Option<f64>,
    bits_per_second: Option<f64>,
    #[serde(default)]
    omitted: bool,
}

pub fn read(intervals: &[Interval], reader: &mut Reader) -> Result<Trace> {
    reader.counts_bytes(Format::Iperf3)?;
    let sums: Vec<&Sum> = intervals.iter().map(|interval| &interval.sum).filter(|sum| !sum.omitted).collect();
    if sums.len() < intervals.len() {
        reader.warn(format!("{} omitted intervals were left out", intervals.len() - sums.len()));
    }
    let length = |sum: &Sum| sum.end - sum.start;
    let usual = median(sums.iter().map(|sum| length(sum)).collect()).filter(|&usual| usual > 0.0);
    let usual = usual.ok_or_else(|| fault("the test has no intervals that were not omitted"))?;
    // The timer is a little off in each interval, and the step that was asked for is a round number.
    let step = format!("{usual:.1e}")
        .parse::<f64>()
        .ok()
        .filter(|step| (step / usual - 1.0).abs() < 0.01)
        .unwrap_or(usual);
    let mut rows = Rows::default();
    for (index, sum) in sums.iter().enumerate() {
        // The test ends with a sliver of an interval, whose rate means nothing.
        if index > 0 && index + 1 == sums.len() && length(sum) < 0.5 * step {
            reader.warn("the last interval is much shorter than the others, and was left out");
            continue;
        }
        // The interval after the omitted ones reports too long a time, and so too low a rate.
        let seconds =
            sum.seconds.filter(|seconds| (seconds / length(sum) - 1.0).abs() < 0.1).unwrap_or(length(sum));
        let whole = (seconds / step - 1.0).abs() < 0.01;
        let rate =
            sum.bytes.map(|bytes| 8.0 * bytes / if whole { step } else { seconds }).or(sum.bits_per_second);
        let rate = bits(rate.unwrap_or(f64::NAN), 1.0)
            .map_err(|problem| fault(format!("interval {}: {problem}", index + 1)))?;
        let next = rows.times.last().map_or(0.0, |last| (last / step).round() + 1.0);
        rows.push(Some(step * ((sum.start - sums[0].start) / step).round().clamp(next, next + 1e9)), rate)?;
    }
    if rows.values.len() == 1 {
        reader.slot.get_or_insert(step);
    }
    series::read(rows, Values::Rates, reader)
}
