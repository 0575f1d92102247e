//! The reply to a Prometheus range query.

use serde::Deserialize;
use serde::de::{Deserializer, Error as _};

use super::json::{List, Number};
use super::options::{Format, Values};
use super::reader::{Reader, Rows};
use super::{fault, series};
use crate::error::{Result, quoted};
use crate::traffic::Trace;

#[derive(Deserialize)]
pub struct Data {
    result: List<Series>,
}

#[derive(Deserialize)]
struct Series {
    #[serde(default, deserialize_with = "labels")]
    metric: String,
    values: Option<List<(Number, Number)>>,
}

/// Labels as `name=value,name=value`.
fn labels<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    struct Labels;

    impl<'de> serde::de::Visitor<'de> for Labels {
        type Value = String;

        fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("labels")
        }

        fn visit_map<A: serde::de::MapAccess<'de>>(self, mut labels: A) -> Result<String, A::Error> {
            let mut pairs = Vec::new();
            while let Some((name, value)) = labels.next_entry::<String, String>()? {
                pairs.push(format!("{name}={value}"));
                if pairs.len() > 1000 {
                    return Err(A::Error::custom("a series has more than 1000 labels"));
                }
            }
            Ok(pairs.join(","))
        }
    }

    deserializer.deserialize_map(Labels)
}

pub fn read(data: Data, reader: &mut Reader) -> Result<Trace> {
    reader.read_as.format = Some(Format::Prometheus);
    let chosen = choose(data.result.0, reader)?;
    let unit = reader.unit(None)?;
    // Functions such as rate() drop the name, so a name that ends so is a raw counter's.
    let raw = |label: &str| label.starts_with("__name__=") && label.ends_with("_total");
    let counter = chosen[0].metric.split(',').any(raw) && !unit.is_rate;
    let (mut points, count) = (Rows::default(), chosen.len());
    for series in chosen {
        let cure = "this is an instant query's reply: use query_range";
        for (Number(time), Number(value)) in series.values.ok_or_else(|| fault(cure))?.0 {
            if !time.is_finite() || value < 0.0 || (value * unit.factor).is_infinite() {
                return Err(fault(format!("the value {value} at time {time} is negative or not finite")));
            }
            points.push(Some((time * 1000.0).round()), value * unit.factor)?;
        }
    }
    points.sort();
    let (mut rows, mut start) = (Rows::default(), 0);
    for step in points.times.chunk_by(|a, b| a == b && count > 1) {
        // A sum that lacks a series is missing, not smaller.
        let sum =
            if step.len() == count { points.values[start..start + count].iter().sum() } else { f64::NAN };
        rows.push(Some((step[0] - points.times[0]) / 1000.0), sum)?;
        start += step.len();
    }
    series::read(
        rows,
        reader.options.values.unwrap_or(if counter { Values::Counter } else { Values::Rates }),
        reader,
    )
}

fn choose(mut all: Vec<Series>, reader: &mut Reader) -> Result<Vec<Series>> {
    if all.is_empty() {
        return Err(fault("the query matched no series"));
    }
    let list: Vec<String> = (1..)
        .zip(&all)
        .take(8)
        .map(|(number, series)| format!("{number} ({})", quoted(&series.metric)))
        .collect();
    let (count, wanted) = (all.len(), reader.options.series.as_deref().unwrap_or(""));
    if wanted == "sum" {
        reader.read_as.kept = Some(format!("the sum of {count} series"));
        return Ok(all);
    }
    let bare = wanted.replace(['"', '{', '}'], "");
    let whole_label = |series: &Series| {
        series.metric.split(',').any(|label| label == bare || label.ends_with(&format!("={bare}")))
    };
    match wanted.parse::<usize>() {
        Ok(number) if (1..=count).contains(&number) => all = vec![all.swap_remove(number - 1)],
        _ if all.iter().any(whole_label) && !bare.is_empty() => all.retain(whole_label),
        _ => all.retain(|series| series.metric.contains(&bare)),
    }
    if all.len() != 1 {
        let cure =
            format!("the reply has {count} series: set series to sum, or to one of {}", list.join(", "));
        return Err(fault(cure).at("series"));
    }
    reader.read_as.kept = Some(all[0].metric.chars().take(200).collect());
    Ok(all)
}
