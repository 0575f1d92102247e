//! The intervals of `iperf3 --json` and `--json-stream`.

use std::io::Read;

use serde::Deserialize;

use super::explain;
use super::stream::List;
use super::tree::Node;
use crate::error::{Result, quoted};
use crate::ingest::fault;
use crate::ingest::options::{Format, Values};
use crate::ingest::reader::{Reader, Rows, bits, check_count};
use crate::ingest::series::{self, Meaning, Series};
use crate::ingest::timing::median;
use crate::traffic::Trace;

const DIRECTIONS: [&str; 2] = ["forward", "reverse"];
/// UDP's and IPv4's.
const HEADER_BYTES: f64 = 28.0;

/// A whole test, or one line of a stream.
#[derive(Deserialize)]
struct Document {
    intervals: Option<List<Interval>>,
    event: Option<String>,
    data: Option<Node>,
    error: Option<Node>,
}

/// Its sum in each direction.
#[derive(Deserialize)]
#[serde(from = "Node")]
struct Interval(Vec<Sum>);

impl From<Node> for Interval {
    /// Before version 3.10, both directions were called `sum`.
    fn from(interval: Node) -> Self {
        let named = |key: &'static str| interval.fields().iter().filter(move |field| *field.0 == *key);
        let sums = named("sum").chain(named("sum_bidir_reverse"));
        Self(sums.take(DIRECTIONS.len()).map(|field| Sum::of(&field.1)).collect())
    }
}

struct Sum {
    start: f64,
    length: f64,
    /// What was sent, where the report tells. NaN if it gives no amount.
    bytes: f64,
    /// Of UDP, with those that were lost.
    packets: f64,
    lost: f64,
    omitted: bool,
}

impl Sum {
    fn of(sum: &Node) -> Self {
        let number = |key| sum.get(key).number();
        let start = number("start").unwrap_or(f64::NAN);
        let length = number("end").unwrap_or(f64::NAN) - start;
        // The interval after the omitted ones reports too long a time, and so too low a rate.
        let length =
            number("seconds").filter(|seconds| (seconds / length - 1.0).abs() < 0.1).unwrap_or(length);
        let bytes = number("bytes").or(number("bits_per_second").map(|rate| rate * length / 8.0));
        let [packets, lost] = ["packets", "lost_packets"].map(|key| number(key).unwrap_or(0.0));
        let omitted = sum.get("omitted").text() == Some("true");
        Self { start, length, bytes: bytes.unwrap_or(f64::NAN), packets, lost, omitted }
    }
}

pub fn read(input: impl Read, reader: &mut Reader) -> Result<Trace> {
    reader.counts_bytes(Format::Iperf3)?;
    let intervals = intervals(input, reader)?;
    let directions = intervals.iter().map(|interval| interval.0.len()).max().unwrap_or(0);
    let sums = |direction: usize| intervals.iter().filter_map(move |interval| interval.0.get(direction));
    let step = step(sums(0).filter(|sum| !sum.omitted).collect())?;
    let labelled = |label: &&str| Series { label: label.to_string(), rows: Rows::default() };
    let mut all: Vec<Series> = DIRECTIONS[..directions].iter().map(labelled).collect();
    if directions > 1 && reader.options.series.is_none() {
        reader.warn(
            "the test ran both ways, and the reverse direction was left out: set series to reverse or to sum",
        );
        all.truncate(1);
    }
    let mut chosen = series::choose(all, reader)?;
    for series in &mut chosen {
        series.rows = rows(sums(usize::from(series.label == DIRECTIONS[1])).collect(), step, reader)?;
    }
    let kept = reader.read_as.kept.take().filter(|_| directions > 1);
    reader.read_as.kept = Some(kept.map_or("payload".into(), |kept| format!("payload, {kept}")));
    if chosen[0].rows.values.len() == 1 {
        reader.slot.get_or_insert(step);
    }
    series::read(chosen, Meaning::of(Values::Rates, 1.0), reader)
}

fn intervals(input: impl Read, reader: &mut Reader) -> Result<Vec<Interval>> {
    let (mut intervals, mut failure) = (Vec::new(), None);
    for document in serde_json::Deserializer::from_reader(input).into_iter::<Document>() {
        let Document { intervals: whole, event, data, error } =
            document.map_err(|error| explain(error, "iperf3's report"))?;
        if !intervals.is_empty() && (whole.is_some() || event.as_deref() == Some("start")) {
            return Err(fault("the file holds several of iperf3's tests: keep one in a file"));
        }
        intervals.extend(whole.into_iter().flat_map(|list| list.0));
        match event.as_deref() {
            Some("interval") => intervals.extend(data.map(Interval::from)),
            Some("error") => failure = data,
            _ => failure = error.or(failure),
        }
        check_count(intervals.len())?;
    }
    match failure.as_ref().and_then(Node::text).map(quoted) {
        Some(said) if intervals.is_empty() => {
            return Err(fault(format!("the file holds an error, not traffic: {said}")));
        }
        Some(said) => reader.warn(format!("the test ended with an error: {said}")),
        None => {}
    }
    Ok(intervals)
}

fn step(mut sums: Vec<&Sum>) -> Result<f64> {
    // The last interval may be a sliver.
    sums.truncate(sums.len().saturating_sub(1).max(1));
    let usual = median(sums.iter().map(|sum| sum.length).collect()).filter(|&usual| usual > 0.0);
    let usual = usual.ok_or_else(|| fault("the test has no intervals that were not omitted"))?;
    // The timer is a little off in each interval, and the step that was asked for is a round number.
    Ok(format!("{usual:.1e}")
        .parse::<f64>()
        .ok()
        .filter(|step| (step / usual - 1.0).abs() < 0.01)
        .unwrap_or(usual))
}

fn rows(mut sums: Vec<&Sum>, step: f64, reader: &mut Reader) -> Result<Rows> {
    let all = sums.len();
    sums.retain(|sum| !sum.omitted);
    if sums.len() < all {
        reader.warn(format!("{} omitted intervals were left out", all - sums.len()));
    }
    if sums.len() > 1 && sums.pop_if(|last| last.length < 0.5 * step).is_some() {
        reader.warn("the last interval is much shorter than the others, and was left out");
    }
    let total = |part: fn(&Sum) -> f64| sums.iter().map(|sum| part(sum)).sum::<f64>();
    let (packets, lost) = (total(|sum| sum.packets), total(|sum| sum.lost.max(0.0)));
    // All of a UDP test's datagrams have one size.
    let datagram = Some(total(|sum| sum.bytes) / (packets - total(|sum| sum.lost)))
        .filter(|size| size.is_finite() && *size > 0.0);
    if let Some(datagram) = datagram {
        if lost > 0.0 {
            reader.warn(format!(
                "this is the receiver's report, so its {lost} lost packets were added to give what was sent"
            ));
        }
        reader.warn(format!(
            "iperf3 counts payload only: UDP and IPv4 headers add {:.1}% to these datagrams",
            100.0 * HEADER_BYTES / datagram
        ));
    }
    let mut rows = Rows::default();
    for (number, sum) in (1..).zip(&sums) {
        let seconds = if (sum.length / step - 1.0).abs() < 0.01 { step } else { sum.length };
        let sent = sum.bytes + sum.lost * datagram.unwrap_or(0.0);
        let rate = bits(8.0 * sent / seconds, 1.0)
            .map_err(|problem| fault(format!("interval {number}: {problem}")))?;
        let next = rows.times.last().map_or(0.0, |last| (last / step).round() + 1.0);
        rows.push(Some(step * ((sum.start - sums[0].start) / step).round().max(next).min(next + 1e9)), rate)?;
    }
    Ok(rows)
}
