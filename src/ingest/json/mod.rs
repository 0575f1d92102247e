//! JSON of every kind. A plain array and the replies of ffprobe, Prometheus and iperf3 are read as streams.
//! Anything else is searched for a table.

mod iperf;
mod prometheus;
mod records;
mod stream;
mod tree;

use std::io::Read;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::error::Category;
use stream::{List, Number};

use super::ffprobe::{self, Entry};
use super::options::{Format, Values};
use super::reader::{Reader, Rows, bits};
use super::series::{self, Meaning, Series};
use super::{fault, table, timing};
use crate::error::{Error, Result};
use crate::traffic::Trace;

pub fn recognise(start: &str) -> bool {
    let start = start.trim_start();
    // Logs, ffprobe's sections and iperf's lines start with a bracket too.
    let is_item = |rest: &str| !rest.starts_with(char::is_alphabetic) || rest.starts_with("null");
    let is_iperf = start.starts_with("[ ID]");
    (start.strip_prefix('[').is_some_and(is_item) && !is_iperf) || start.starts_with('{')
}

pub fn is_ffprobe(start: &str) -> bool {
    let start: String = start.split_whitespace().collect();
    let has = |marks: &[&str]| marks.iter().any(|mark| start.contains(mark));
    start.starts_with('{')
        && has(&["\"packets\":[", "\"frames\":[", "\"packets_and_frames\":["])
        && has(&["size\":", "_time\":", "\":[]"])
}

pub fn read(start: &str, input: impl Read, reader: &mut Reader) -> Result<Trace> {
    let start: String = start.split_whitespace().collect();
    let has = |marks: &[&str]| marks.iter().any(|mark| start.contains(mark));
    if start.starts_with('[') && !start.starts_with("[[") && !start.starts_with("[{") {
        array(one(input, "a plain array of numbers")?, reader)
    } else if is_ffprobe(&start) {
        let Probe { packets, frames, packets_and_frames } = one(input, "ffprobe's output")?;
        let entries = packets.or(frames).or(packets_and_frames).map_or(Vec::new(), |list| list.0);
        ffprobe::finish(entries, "json", reader)
    } else if has(&["\"data\":{"])
        && has(&[
            "\"resultType\":",
            "\"result\":[{\"metric\":",
            "\"result\":[{\"values\":[[",
            "\"result\":[]",
        ])
    {
        prometheus::read(one(input, "the reply of Prometheus")?, reader)
    } else if has(&["\"intervals\":[", "{\"event\":\"start\"", "{\"event\":\"interval\""]) {
        iperf::read(input, reader)
    } else {
        let documents = tree::documents(input).map_err(|error| explain(error, "JSON"))?;
        let table = records::table(documents, reader)?;
        table::read(table, reader)
    }
}

#[derive(Deserialize)]
struct Probe {
    packets: Option<List<Entry>>,
    frames: Option<List<Entry>>,
    packets_and_frames: Option<List<Entry>>,
}

fn one<T: DeserializeOwned>(input: impl Read, what: &str) -> Result<T> {
    let mut json = serde_json::Deserializer::from_reader(input);
    let value = T::deserialize(&mut json).map_err(|error| explain(error, what))?;
    json.end().map(|()| value).map_err(|error| match error.classify() {
        Category::Syntax => fault(format!(
            "{what} ends before {}, and more follows: keep one export in a file",
            place(&error)
        )),
        _ => explain(error, what),
    })
}

fn place(error: &serde_json::Error) -> String {
    format!("line {}, column {}", error.line(), error.column())
}

/// The parser's own words are about Rust's types, so only its place is passed on.
fn explain(error: serde_json::Error, what: &str) -> Error {
    let place = place(&error);
    match (error.classify(), stream::unpacked(&error)) {
        (Category::Io, _) => std::io::Error::from(error).into(),
        (Category::Eof, _) => fault(format!("the JSON is cut short at {place}: export it again")),
        (Category::Syntax, _) => fault(format!("the JSON is damaged at {place}")),
        (Category::Data, Some(own)) => Error { message: format!("{} at {place}", own.message), ..own },
        (Category::Data, None) => {
            fault(format!("this starts as {what}, but is laid out otherwise at {place}"))
        }
    }
}

fn array(List(numbers): List<Number>, reader: &mut Reader) -> Result<Trace> {
    reader.read_as.format = Some(Format::JsonArray);
    let unit = reader.unit(None)?;
    let values = reader.options.values.or(unit.is_rate.then_some(Values::Rates));
    let size = |(index, Number(value)): (usize, Number)| match values {
        Some(_) if value.is_nan() => Ok(value),
        _ => bits(value, unit.factor).map_err(|problem| fault(format!("item {}: {problem}", index + 1))),
    };
    let rows =
        Rows { times: Vec::new(), values: numbers.into_iter().enumerate().map(size).collect::<Result<_>>()? };
    if reader.options.values.is_none()
        && series::counter::has_the_shape(&rows.values, series::counter::TELLING_READINGS)
    {
        reader.warn(series::counter::MAY_BE_A_COUNTER);
    }
    match values {
        Some(values) => series::read(
            vec![Series { label: String::new(), rows }],
            Meaning::of(values, unit.factor),
            reader,
        ),
        None => timing::frames(rows, None, reader),
    }
}
