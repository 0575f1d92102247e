//! The reply to a Prometheus range query.

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::stream::{List, Number};
use super::tree::Node;
use crate::error::{Result, quoted};
use crate::ingest::fault;
use crate::ingest::options::{Format, Values};
use crate::ingest::reader::{Reader, Rows, check_count};
use crate::ingest::series::counter::{FEWEST_READINGS, MAY_BE_A_COUNTER, TELLING_READINGS, has_the_shape};
use crate::ingest::series::{self, Meaning, Series};
use crate::traffic::Trace;
use crate::units::Unit;

#[derive(Deserialize)]
pub struct Reply {
    data: Data,
    warnings: Option<Node>,
}

#[derive(Deserialize)]
struct Data {
    result: List<Member>,
}

#[derive(Deserialize)]
struct Member {
    #[serde(default)]
    metric: Labels,
    values: Option<List<(Number, Number)>>,
    histograms: Option<IgnoredAny>,
}

/// As `name=value,name=value`.
#[derive(Default, Deserialize)]
#[serde(from = "Node")]
struct Labels(String);

impl From<Node> for Labels {
    fn from(labels: Node) -> Self {
        let pairs = labels.fields().iter().map(|(name, value)| format!("{name}={}", value.cell()));
        Self(pairs.collect::<Vec<_>>().join(","))
    }
}

pub fn read(reply: Reply, reader: &mut Reader) -> Result<Trace> {
    reader.read_as.format = Some(Format::Prometheus);
    for warning in reply.warnings.iter().flat_map(Node::items).filter_map(Node::text).take(8) {
        reader.warn(format!("Prometheus warns: {}", quoted(warning)));
    }
    let mut members = reply.data.result.0;
    if members.is_empty() {
        return Err(fault("the query matched no series"));
    }
    if members.iter().all(|member| member.values.is_none()) {
        return Err(fault(match members[0].histograms {
            Some(_) => "the reply holds histograms: ask for histogram_sum(rate(...)) of them",
            None => "this is an instant query's reply: use query_range",
        }));
    }
    members.retain(|member| member.values.is_some());
    let series = |member: Member| {
        let (times, values) =
            member.values.into_iter().flat_map(|list| list.0).map(|(time, value)| (time.0, value.0)).unzip();
        Series { label: member.metric.0, rows: Rows { times, values } }
    };
    let mut chosen = series::choose(members.into_iter().map(series).collect(), reader)?;
    check_count(chosen.iter().map(|series| series.rows.values.len()).sum())?;
    let unit = reader.unit(None)?;
    let values = reader.options.values.map_or_else(|| values(&chosen, &unit, reader), Ok)?;
    let origin =
        chosen.iter().filter_map(|series| series.rows.times.first()).fold(f64::INFINITY, |a, &b| a.min(b));
    for Series { rows, .. } in &mut chosen {
        for (time, value) in rows.times.iter_mut().zip(&mut rows.values) {
            if !(-1e15..1e15).contains(time) || *value < 0.0 || (*value * unit.factor).is_infinite() {
                return Err(fault(format!("the value {value} at time {time} is negative or not finite")));
            }
            // Prometheus counts milliseconds.
            *time = ((*time - origin) * 1000.0).round() / 1000.0;
            *value *= unit.factor;
        }
    }
    series::read(chosen, Meaning::of(values, unit.factor), reader)
}

/// A reply does not say what was asked. Functions such as `rate` and `sum` drop the metric's name.
fn values(chosen: &[Series], unit: &Unit, reader: &mut Reader) -> Result<Values> {
    let name = chosen[0].label.split(',').find_map(|label| label.strip_prefix("__name__=")).unwrap_or("");
    let any_rises = |least| chosen.iter().any(|series| has_the_shape(&series.rows.values, least));
    if unit.is_rate {
        if name.ends_with("_total") || any_rises(TELLING_READINGS) {
            reader.warn(MAY_BE_A_COUNTER);
        }
        return Ok(Values::Rates);
    }
    // A recording rule's name has colons, and is most often a rate's.
    let is_named =
        !name.contains(':') && ["octets", "bytes"].iter().any(|word| name.to_lowercase().contains(word));
    if name.ends_with("_total") || (is_named && any_rises(FEWEST_READINGS) && name.ends_with("Octets")) {
        return Ok(Values::Counter);
    }
    // A rate is hardly ever whole in every step, and then rises in every one too.
    let is_whole = chosen
        .iter()
        .flat_map(|series| &series.rows.values)
        .all(|value| value.is_nan() || value.fract() == 0.0);
    if is_whole && any_rises(if is_named { FEWEST_READINGS } else { TELLING_READINGS }) {
        let cure = "the values almost never fall, as a counter's: set values to counter, or to rates if they are rates";
        return Err(fault(cure).at("values"));
    }
    reader.warn(format!(
        "the values were read as {0}/s, as rate() gives: for increase() over one step set values to sizes, \
         for a counter to counter, or else set unit to {0}/s",
        unit.name
    ));
    Ok(Values::Rates)
}
